"""Detection of explosive paths, and of forecasts far outside the range of the data.

The roots of each regime do not determine stability: an explosive regime may always send its
paths into a stable one. So the skeleton of the whole model is iterated instead.
"""

import numpy as np
from scipy.linalg.lapack import dgeev

from sktar._dynamics.system import System
from sktar._utils.typing import Bools, Floats
from sktar._utils.warnings import ForecastWarning

EXPLOSION_WARNING = ForecastWarning(
    "Some simulated paths of this model explode, within the horizon or after it, so long-horizon "
    "means and intervals are unreliable; fit fewer regimes or lags, or difference the series.",
    code="explosive_paths",
)
#: Growth is compared over two spans of this many steps.
_SPAN = 300
#: The maximum number of paths that are tested for divergence.
_MAX_TESTED = 64
#: An interval bound may lie this many times as far outside the data as a mean, without a warning.
_INTERVAL_MARGIN = 4.0


class ObservedRange:
    """The range of each series in a fit's `targets`, of shape (n,) or (n, n_series)."""

    def __init__(self, targets: Floats) -> None:
        table = targets.reshape(len(targets), -1)
        self.n_obs = len(table)
        self.ends = np.array([np.fmin.reduce(table), np.fmax.reduce(table)])
        self.centre = self.ends.mean(axis=0)[:, None]
        self.near = 1.5 * np.ptp(self.ends, axis=0)[:, None]

    def warning(self, start: Floats, summaries: Floats) -> ForecastWarning | None:
        """Return a warning if a forecast is far outside the range of the data and of `start`.

        `summaries`, of shape (n_steps, n_series, n_columns), holds the mean and then quantiles.
        A mean may exceed the range by its width, plus twice the growth over the horizon of a
        linear trend that crosses the range once in the sample.
        """
        # Nearly every forecast passes this quick test, which avoids the slower one below.
        if (np.abs(summaries - self.centre) <= self.near).all():
            return None
        known = np.vstack([start, self.ends])
        low = np.fmin.reduce(known)[:, None]
        high = np.fmax.reduce(known)[:, None]
        # The small addition allows for rounding error in the forecast of a constant series.
        width = high - low + 1e-9 * np.abs(high)
        steps = np.arange(1, len(summaries) + 1)[:, None, None]
        margin = np.tile(width * (1 + 2 * steps / self.n_obs), summaries.shape[2])
        margin[:, :, 1:] *= _INTERVAL_MARGIN
        far = ~((low - margin <= summaries) & (summaries <= high + margin))
        if not far.any():
            return None
        mean_is_far = far[:, :, 0].any()
        what = "forecast" if mean_is_far else "forecast's interval"
        step, series, column = np.argwhere(far[:, :, :1] if mean_is_far else far)[-1]
        return ForecastWarning(
            f"The {what} reaches {summaries[step, series, column]:.4g} at step {step + 1}, far "
            f"outside the values seen, {low[series, 0]:.4g} to {high[series, 0]:.4g}. If that is "
            "implausible, fit fewer regimes or lags, difference the series, or pass bounds.",
            code="forecast_out_of_range",
        )


def spectral_radius(slopes: Floats) -> float:
    """Return the spectral radius of the companion matrix; `slopes` has a row for each series."""
    count, width = slopes.shape
    if not width:
        return 0.0
    companion = np.eye(width, k=-count)
    companion[:count] = slopes
    # LAPACK is called directly, because numpy's input checks dominate for such small matrices.
    return float(np.hypot(*dgeev(companion, compute_vl=0, compute_vr=0)[:2]).max())


def can_explode(system: System) -> bool:
    """Tell whether the skeleton diverges from any of several very large starting values.

    Return False for an exogenous threshold variable, which can end any regime.
    """
    stop = 1 + system.n_lags * system.n_series
    slopes = system.coef[:, :, 1:stop]
    # Slopes whose absolute values sum to at most one cannot increase the largest lagged value.
    if np.abs(slopes).sum(axis=2).max() <= 1 or system.threshold_coef[stop:].any():
        return False
    starts = np.random.default_rng(0).standard_normal((system.n_lags, system.n_series, 16))
    starts[:, :, :4] = starts[0, :, :4]
    distance = 1e6 * (system.size + np.abs(system.boundaries).max(initial=0.0) or 1.0)
    windows = distance * np.concatenate([starts, -starts], axis=2)
    return bool(_diverges(system, windows, np.zeros(len(system.inputs))).any())


def will_diverge(system: System, end: Floats, exog: Floats) -> bool:
    """Tell whether the skeleton diverges if continued from the most extreme simulated paths."""
    order = end[-1].sum(axis=0).argsort()
    outermost = np.union1d(order[: _MAX_TESTED // 2], order[-_MAX_TESTED // 2 :])
    return bool(_diverges(system, end[:, :, outermost], exog[-1]).any())


def _diverges(system: System, windows: Floats, exog: Floats) -> Bools:
    draws = np.zeros((2 * _SPAN, *windows.shape[1:]))
    paths = system.advance(windows, draws, np.tile(exog, (2 * _SPAN, 1)))[0]
    with np.errstate(all="ignore"):
        early, late = np.abs(paths - windows[-1]).reshape(2, -1, paths.shape[2]).max(axis=1)
        # Over the second span, a linear trend doubles the distance and a quadratic quadruples it.
        return ~np.isfinite(late) | (late > 8 * early + 100 * system.size)
