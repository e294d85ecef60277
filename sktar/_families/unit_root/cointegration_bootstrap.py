"""Enders and Siklos's (2001) test statistics, and their two bootstraps."""

import numpy as np

from sktar._families.unit_root.adf import DickeyFuller, ThresholdFits, detrend
from sktar._families.unit_root.null import NullModel, check_not_exact, linear_fit, linear_system
from sktar._utils.typing import Floats

_ADVICE = "A series may be explosive or I(2): take logarithms, or lower the order"


class CointegrationBootstrap:
    """Simulates Φ under no cointegration, and the symmetry statistic under linear adjustment.

    `table` holds y and x as columns, and `z` the residuals of their long-run relation.
    """

    def __init__(
        self,
        design: DickeyFuller,
        table: Floats,
        z: Floats,
        magnitude: float,
        trend: str,
        threshold: float | None,
    ) -> None:
        self.design = design
        self.trend = trend
        self.threshold = threshold
        order = len(design.shared)
        k = table.shape[1]

        # The null of symmetry is a linear autoregression of z.
        fit = linear_fit(z[:, None], order, magnitude)
        check_not_exact(fit.residuals, z, magnitude, "An autoregression fits the deviations")
        rho = np.minimum(fit.coef[0, :, :1], 0)
        system = linear_system(np.zeros(1), rho, fit.coef[0, :, 1:], order + 1)
        shocks = fit.residuals - fit.residuals.mean()
        start = design.initial_values(z, order + 1)[:, None]
        self.symmetric = NullModel(system, start, shocks, _ADVICE)

        # The null of no cointegration is a VAR in the differences of the scaled y and x.
        scales = np.abs(np.diff(table[~np.isnan(z)], axis=0)).mean(axis=0)
        scaled = (table - table[0]) / scales
        size = float(np.nanmax(np.abs(table / scales)))
        fit = linear_fit(scaled, order, size, trend="c", level=False)
        system = linear_system(fit.intercept[0], np.zeros((k, k)), fit.coef[0], order + 1)
        start = design.initial_values(scaled, order + 1)
        self.integrated = NullModel(system, start, fit.residuals, _ADVICE)
        self.y_scale = float(scales[0])
        self.x_basis = np.linalg.qr(detrend(scaled.T[1:], trend, design.observed).T)[0]

    def fit(self, z: Floats, magnitude: float) -> ThresholdFits:
        """Fit the threshold model to deviations of shape (n_series, length)."""
        if self.threshold is None:
            return self.design.fit(z, magnitude)
        return self.design.fit(z, magnitude, self.design.count_below(z, self.threshold, magnitude))

    def statistics(self, fits: ThresholdFits) -> tuple[Floats, Floats]:
        """Return Φ and the symmetry statistic of each fit."""
        low = fits.t_low[:, 0]
        high = fits.t_high[:, 0]
        r = fits.correlation[:, 0]
        phi = (low**2 + (high - r * low) ** 2 / np.maximum(1 - r**2, 1e-15)) / 2
        dof = self.design.n_obs - self.design.n_terms - 1
        return phi, dof * np.maximum(fits.linear_rss / fits.rss[:, 0] - 1, 0)

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        """Return the two statistics, in an array of shape (count, 2)."""
        length = self.design.length
        observed = self.design.observed
        paths = detrend(self.integrated.draw(rng, count, length), self.trend, observed)
        basis = np.linalg.qr(paths[:, 1:].swapaxes(1, 2))[0]
        z = self.y_scale * (paths[:, :1] - paths[:, :1] @ basis @ basis.swapaxes(1, 2))[:, 0]
        phi = self.statistics(self.fit(z, float(np.abs(z).max())))[0]
        # With x fixed, the residuals of the re-estimated relation are those of the errors on x.
        errors = detrend(self.symmetric.draw(rng, count, length)[:, 0], self.trend, observed)
        z = errors - errors @ self.x_basis @ self.x_basis.T
        return np.column_stack([phi, self.statistics(self.fit(z, float(np.abs(z).max())))[1]])
