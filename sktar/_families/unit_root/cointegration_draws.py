"""Enders and Siklos's statistics, and the two bootstraps that they are compared with."""

from dataclasses import dataclass

import numpy as np

from sktar._families.unit_root.adf import DickeyFuller, Fits, detrend
from sktar._families.unit_root.null import (
    NullModel,
    extent,
    linear_fit,
    linear_system,
    refuse_exact,
)
from sktar._utils.typing import Floats

_REMEDY = "A series may be explosive or integrated twice: take logarithms, or lower the order"


@dataclass(frozen=True)
class Replicator:
    """Draws Φ without cointegration, and the symmetry statistic with linear adjustment.

    Attributes
    ----------
    walks : NullModel
        A vector autoregression of the changes of y and x, each divided by its scale.
    unit : float
        The scale of y.
    deviations : NullModel
        A linear autoregression of the deviations.
    basis : ndarray of shape (length, n_series)
        Orthonormal columns that span the detrended x.
    """

    design: DickeyFuller
    trend: str
    threshold: float | None
    walks: NullModel
    unit: float
    deviations: NullModel
    basis: Floats

    @classmethod
    def of(
        cls,
        design: DickeyFuller,
        table: Floats,
        z: Floats,
        magnitude: float,
        trend: str,
        threshold: float | None,
    ) -> "Replicator":
        """Fit both null models."""
        order = len(design.shared)
        k = table.shape[1]
        fit = linear_fit(z[:, None], order, magnitude)
        refuse_exact(fit.residuals, extent(z), magnitude, "An autoregression fits the deviations")
        pull = np.minimum(fit.coef[0, :, :1], 0)
        slopes = fit.coef[0, :, 1:]
        system = linear_system(np.zeros(1), pull, slopes, order + 1)
        shocks = fit.residuals - fit.residuals.mean()
        deviations = NullModel(system, design.start(z, order + 1)[:, None], shocks, _REMEDY)

        units = np.abs(np.diff(table[~np.isnan(z)], axis=0)).mean(axis=0)
        scaled = (table - table[0]) / units
        size = float(np.nanmax(np.abs(table / units)))
        fit = linear_fit(scaled, order, size, trend="c", level=False)
        system = linear_system(fit.intercept[0], np.zeros((k, k)), fit.coef[0], order + 1)
        walks = NullModel(system, design.start(scaled, order + 1), fit.residuals, _REMEDY)
        basis = np.linalg.qr(detrend(scaled.T[1:], trend, design.seen).T)[0]
        return cls(design, trend, threshold, walks, float(units[0]), deviations, basis)

    def fit(self, z: Floats, magnitude: float) -> Fits:
        """Fit the threshold model to deviations of shape (n_series, length)."""
        if self.threshold is None:
            return self.design.fit(z, magnitude)
        return self.design.fit(z, magnitude, self.design.rows_below(z, self.threshold, magnitude))

    def statistics(self, fits: Fits) -> tuple[Floats, Floats]:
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
        seen = self.design.seen
        paths = detrend(self.walks.draw(rng, count, length), self.trend, seen)
        basis = np.linalg.qr(paths[:, 1:].swapaxes(1, 2))[0]
        apart = self.unit * (paths[:, :1] - paths[:, :1] @ basis @ basis.swapaxes(1, 2))[:, 0]
        # With x held fixed, estimating the relation again projects the new errors off it.
        errors = detrend(self.deviations.draw(rng, count, length)[:, 0], self.trend, seen)
        tied = errors - errors @ self.basis @ self.basis.T
        phi = self.statistics(self.fit(apart, float(np.abs(apart).max())))[0]
        return np.column_stack([phi, self.statistics(self.fit(tied, float(np.abs(tied).max())))[1]])
