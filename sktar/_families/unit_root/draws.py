"""Caner and Hansen's statistics, and the three bootstraps that they are compared with."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sktar._dynamics.base import simulator_of
from sktar._dynamics.stability import largest_root
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import DickeyFuller, Fits, detrend, with_gaps
from sktar._families.unit_root.null import (
    NullModel,
    extent,
    linear_fit,
    linear_system,
    refuse_exact,
)
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import MisspecificationWarning, warn

DIFFERENCE_REMEDY = (
    "The series may be explosive or integrated twice: test its logarithm or its changes"
)


class Statistics(NamedTuple):
    """The statistics of several series. Each rejects when it is large.

    Attributes
    ----------
    wald : ndarray of shape (n_series, n_delays + 1)
        The test for a threshold at each delay, and last at the series' best delay.
    equality : ndarray of shape (n_series, n_groups)
        The tests that a group of terms does not switch, at the best delay.
    roots : ndarray of shape (n_series, 4, n_delays + 1)
        R1, R2, -t1 and -t2, laid out like `wald`.
    adf : ndarray of shape (n_series,)
        The negative of the linear t-ratio.
    """

    wald: Floats
    equality: Floats
    roots: Floats
    adf: Floats


@dataclass(frozen=True)
class TestStatistics:
    """All that is computed from a series, observed or simulated.

    Attributes
    ----------
    design : DickeyFuller
        The regression.
    trend : {"c", "ct"}
        The deterministic terms.
    groups : tuple of tuple of int
        The sets of switching terms whose equality is tested.
    n_low : int or ndarray of shape (n_delays,)
        For a known threshold, the rows below it; else -1.
    """

    design: DickeyFuller
    trend: str
    groups: tuple[tuple[int, ...], ...] = ()
    n_low: int | Ints = -1

    def fit(self, series: Floats, every: bool = True) -> Fits:
        """Fit series of shape (n_series, length); see `DickeyFuller.fit`."""
        # Only the tests of the intercept and the trend notice the detrending: without
        # it they would depend on the level and the drift.
        magnitude = float(np.nanmax(np.abs(series)))
        centred = detrend(series, self.trend, self.design.seen)
        return self.design.fit(centred, magnitude, self.n_low, every)

    def statistics(self, fits: Fits) -> Statistics:
        """Turn fits into test statistics."""
        wald = self.design.n_obs * np.maximum(fits.linear_rss[:, None] / fits.rss - 1, 0)
        t = -np.array([fits.t_low, fits.t_high])
        table = np.stack([wald, (np.maximum(t, 0) ** 2).sum(0), (t**2).sum(0), *t], axis=1)
        table = np.dstack([table, table[np.arange(len(table)), :, fits.best]])
        equality = np.empty((len(table), len(self.groups)))
        for j, group in enumerate(map(list, self.groups)):
            equality[:, j] = _quadratic(fits.gaps[:, group], fits.covariances[:, group][..., group])
        return Statistics(table[:, 0], equality, table[:, 1:], -fits.linear_t)


def _quadratic(gaps: Floats, covariances: Floats) -> Floats:
    """Return Wald statistics; NaN where a gap is."""
    known = ~np.isnan(gaps).any(axis=1)
    out = np.full(len(gaps), np.nan)
    if gaps.shape[1] == 1:
        return np.divide(gaps[:, 0] ** 2, covariances[:, 0, 0], out=out, where=known)
    inverses = np.linalg.pinv(covariances[known], hermitian=True)
    out[known] = np.einsum("bi,bij,bj->b", gaps[known], inverses, gaps[known])
    return out


def linear_nulls(
    values: Floats, order: int, battery: TestStatistics
) -> tuple[NullModel, NullModel]:
    """Return the linear autoregression as fitted, and with a unit root imposed."""
    seen = battery.design.seen
    series = with_gaps(detrend(values, battery.trend, seen), seen)[:, None]
    magnitude = float(np.nanmax(np.abs(values)))
    options: dict[str, Any] = {"trend": battery.trend, "n_lags": battery.design.n_lags}
    fit = linear_fit(series, order, magnitude, **options)
    refuse_exact(fit.residuals, extent(values), magnitude, "A linear autoregression fits y")

    def model(pull: float, slopes: Floats, shocks: Floats) -> NullModel:
        system = linear_system(np.zeros(1), np.array([[pull]]), slopes[None], order + 1)
        return NullModel(system, battery.design.start(series), shocks, DIFFERENCE_REMEDY)

    pull = fit.coef[0, 0, 0]
    slopes = fit.coef[0, 0, 1 : order + 1]
    shocks = fit.residuals
    unrestricted = model(min(pull, 0.0), slopes, shocks)
    if largest_root(slopes[None]) >= 1:
        # In a strongly cyclical series it is y[t-1] that holds the changes in check, and
        # dropping it would give explosive paths instead of a unit root.
        fit = linear_fit(series, order, magnitude, level=False, **options)
        slopes = fit.coef[0, 0, :order]
        shocks = fit.residuals
        if largest_root(slopes[None]) >= 1:
            warn(
                MisspecificationWarning,
                "nonstationary_changes",
                f"The changes of y are not stationary, which the test assumes. "
                f"{DIFFERENCE_REMEDY}.",
            )
    return unrestricted, model(0.0, slopes, shocks)


def threshold_null(values: Floats, fitted: SETARRegressor, design: DickeyFuller) -> NullModel:
    """Return the fitted threshold model with a unit root imposed on both regimes.

    y[t-1] and the trend are frozen at their means instead of at zero, so that the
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
    start = design.start(values - np.nanmean(values))[:, None]
    shocks = np.asarray(fitted.residuals_)[:, None]
    return NullModel(simulator_of(imposed).system, start, shocks, "Use bootstrap='unidentified'")


@dataclass(frozen=True)
class Replicator:
    """Draws replications; each holds one series from each null model.

    Attributes
    ----------
    battery : TestStatistics
        What to compute.
    nulls : tuple of NullModel
        The unrestricted model, the linear unit root, and perhaps the threshold unit root.
    """

    battery: TestStatistics
    nulls: tuple[NullModel, ...]

    @property
    def _widths(self) -> list[int]:
        columns = len(self.battery.design.delays) + 1
        return [columns, len(self.battery.groups), 4 * columns, 1]

    @property
    def width(self) -> int:
        """The numbers that one replication gives."""
        return len(self.nulls) * sum(self._widths)

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        """Return the statistics, flattened to shape (count, n_nulls, n_statistics)."""
        battery = self.battery
        parts = []
        for null in self.nulls:
            # The unit-root tests by delay are compared with the last model only.
            series = null.draw(rng, count, battery.design.length)[:, 0]
            fits = battery.fit(series, every=null is self.nulls[-1])
            parts.append(np.hstack([each.reshape(count, -1) for each in battery.statistics(fits)]))
        return np.stack(parts, axis=1)

    def unpack(self, draws: Floats) -> list[Statistics]:
        """Return the statistics under each null model."""
        found = []
        for part in draws.swapaxes(0, 1):
            wald, equality, roots, adf = np.split(part, np.cumsum(self._widths[:-1]), axis=1)
            found.append(Statistics(wald, equality, roots.reshape(len(part), 4, -1), adf[:, 0]))
        return found
