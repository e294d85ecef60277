"""Caner and Hansen's (2001) test statistics, and their three bootstraps."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sktar._dynamics.base import simulator_of
from sktar._dynamics.stability import spectral_radius
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import DickeyFuller, ThresholdFits, detrend, with_gaps
from sktar._families.unit_root.null import (
    EXPLOSIVE_ADVICE,
    NullModel,
    check_not_exact,
    linear_fit,
    linear_system,
    value_range,
    warn_if_nonstationary,
)
from sktar._utils.typing import Floats, Ints


class CanerHansenStatistics(NamedTuple):
    """The test statistics of several series, one per row. Large values reject the null."""

    #: The Wald statistic for a threshold at each delay, and then at the estimated delay.
    wald: Floats
    #: For each group of terms, the Wald test of equality across regimes at the estimated delay.
    equality: Floats
    #: R1, R2, -t1 and -t2, of shape (n_series, 4, n_delays + 1), with delays ordered as in `wald`.
    unit_root: Floats
    #: The negated t-ratio of the linear ADF regression, of shape (n_series,).
    adf: Floats


@dataclass(frozen=True)
class CanerHansenTests:
    """Computes Caner and Hansen's test statistics for observed or simulated series."""

    design: DickeyFuller
    #: The deterministic terms: "c" or "ct".
    trend: str
    #: The groups of switching terms, by position, whose equality across regimes is tested.
    groups: tuple[tuple[int, ...], ...] = ()
    #: For a known threshold, the size of the low regime at each delay; otherwise -1.
    n_low: int | Ints = -1

    def fit(self, series: Floats, all_delays: bool = True) -> ThresholdFits:
        """Detrend series of shape (n_series, length), and fit them with `DickeyFuller.fit`."""
        # Detrending affects only the tests of the intercept and the trend, which would
        # otherwise depend on the level and the drift of the series.
        magnitude = float(np.nanmax(np.abs(series)))
        centred = detrend(series, self.trend, self.design.observed)
        return self.design.fit(centred, magnitude, self.n_low, all_delays)

    def statistics(self, fits: ThresholdFits) -> CanerHansenStatistics:
        """Return the test statistics of the fitted series."""
        wald = self.design.n_obs * np.maximum(fits.linear_rss[:, None] / fits.rss - 1, 0)
        t = -np.array([fits.t_low, fits.t_high])
        table = np.stack([wald, (np.maximum(t, 0) ** 2).sum(0), (t**2).sum(0), *t], axis=1)
        table = np.dstack([table, table[np.arange(len(table)), :, fits.best]])
        equality = np.empty((len(table), len(self.groups)))
        for j, group in enumerate(map(list, self.groups)):
            covariances = fits.covariances[:, group][..., group]
            equality[:, j] = _wald(fits.differences[:, group], covariances)
        return CanerHansenStatistics(table[:, 0], equality, table[:, 1:], -fits.linear_t)


def _wald(differences: Floats, covariances: Floats) -> Floats:
    """Return d'V⁻¹d for each row d of `differences`, with covariance V; NaN if d holds NaN."""
    known = ~np.isnan(differences).any(axis=1)
    out = np.full(len(differences), np.nan)
    if differences.shape[1] == 1:
        return np.divide(differences[:, 0] ** 2, covariances[:, 0, 0], out=out, where=known)
    inverses = np.linalg.pinv(covariances[known], hermitian=True)
    out[known] = np.einsum("bi,bij,bj->b", differences[known], inverses, differences[known])
    return out


def linear_nulls(values: Floats, order: int, tests: CanerHansenTests) -> tuple[NullModel, ...]:
    """Return the fitted linear autoregression, unrestricted and with a unit root imposed."""
    observed = tests.design.observed
    series = with_gaps(detrend(values, tests.trend, observed), observed)[:, None]
    magnitude = float(np.nanmax(np.abs(values)))
    options: dict[str, Any] = {"trend": tests.trend, "n_lags": tests.design.n_lags}
    fit = linear_fit(series, order, magnitude, **options)
    check_not_exact(fit.residuals, value_range(values), magnitude, "A linear autoregression fits y")

    def model(rho: float, slopes: Floats, shocks: Floats) -> NullModel:
        system = linear_system(np.zeros(1), np.array([[rho]]), slopes[None], order + 1)
        return NullModel(system, tests.design.initial_values(series), shocks, EXPLOSIVE_ADVICE)

    slopes = fit.coef[0, 0, 1 : order + 1]
    unrestricted = model(min(fit.coef[0, 0, 0], 0.0), slopes, fit.residuals)
    if spectral_radius(slopes[None]) >= 1:
        # In a strongly cyclical series, Δy is stable only because of the y[t-1] term. Setting
        # that coefficient to zero would give explosive paths, so refit without it.
        fit = linear_fit(series, order, magnitude, level=False, **options)
        slopes = fit.coef[0, 0, :order]
        warn_if_nonstationary(slopes[None])
    return unrestricted, model(0.0, slopes, fit.residuals)


def threshold_null(values: Floats, fitted: SETARRegressor, design: DickeyFuller) -> NullModel:
    """Return the fitted threshold model with a unit root imposed on both regimes.

    y[t-1] and the trend are held at their means rather than at zero, so that the
    intercepts do not depend on the origin of the series or of time.
    """
    model = fitted.model_
    intercept = model.intercept + model.coef[:, 0] * design.lag(values, 1).mean()
    time = design.lag(np.arange(len(values), dtype=float), 0)
    intercept = intercept + model.exog_coef.sum(axis=1) * time.mean()
    imposed = ThresholdModel(
        coef=model.coef[:, 1:],
        thresholds=model.thresholds,
        intercept=intercept,
        delay=model.delay,
        form="difference",
        threshold_variable="change",
        tolerance=model.tolerance,
    )
    start = design.initial_values(values - np.nanmean(values))[:, None]
    shocks = np.asarray(fitted.residuals_)[:, None]
    return NullModel(simulator_of(imposed).system, start, shocks, "Use bootstrap='unidentified'")


@dataclass(frozen=True)
class CanerHansenBootstrap:
    """The bootstrap of `unit_root_test`; a replication simulates one series per null model."""

    tests: CanerHansenTests
    #: The linear model, unrestricted and with a unit root, and optionally `threshold_null`.
    nulls: tuple[NullModel, ...]

    @property
    def _widths(self) -> list[int]:
        columns = len(self.tests.design.delays) + 1
        return [columns, len(self.tests.groups), 4 * columns, 1]

    @property
    def width(self) -> int:
        """The number of statistics in one replication."""
        return len(self.nulls) * sum(self._widths)

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        """Run `count` replications; the statistics have shape (count, n_nulls, n_statistics)."""
        parts = []
        for null in self.nulls:
            series = null.draw(rng, count, self.tests.design.length)[:, 0]
            # Only the last null model is used for the unit-root tests at each delay.
            found = self.tests.statistics(self.tests.fit(series, all_delays=null is self.nulls[-1]))
            parts.append(np.hstack([each.reshape(count, -1) for each in found]))
        return np.stack(parts, axis=1)

    def unpack(self, draws: Floats) -> list[CanerHansenStatistics]:
        """Split the flattened replications into the statistics under each null model."""
        found = []
        for part in draws.swapaxes(0, 1):
            wald, equality, tests, adf = np.split(part, np.cumsum(self._widths[:-1]), axis=1)
            unit_root = tests.reshape(len(part), 4, -1)
            found.append(CanerHansenStatistics(wald, equality, unit_root, adf[:, 0]))
        return found
