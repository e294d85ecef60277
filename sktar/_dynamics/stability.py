"""Whether simulated paths are on their way to infinity, or already far from the data.

No test on one regime's roots can tell: a regime may be explosive yet always throw its
paths into another. So the noise-free recursion is followed instead.
"""

import numpy as np
from scipy.linalg.lapack import dgeev

from sktar._dynamics.system import System
from sktar._utils.typing import Bools, Floats
from sktar._utils.warnings import ForecastWarning

EXPLOSION = ForecastWarning(
    "Some simulated paths of this model explode, within these steps or after them, so its means "
    "and bounds cannot be trusted far ahead; fit fewer regimes or lags, or the changes of the "
    "series.",
    code="explosive_paths",
)
#: Growth is compared over two spans of this many steps.
_SPAN = 300
#: The most paths that are followed.
_FOLLOWED = 64
#: The end of an interval may lie this many times as far from the data as a mean.
_INTERVAL_REACH = 4.0


class ObservedRange:
    """The range of each series in a fit's `targets`, of shape (n,) or (n, n_series)."""

    def __init__(self, targets: Floats) -> None:
        table = targets.reshape(len(targets), -1)
        self.n_obs = len(table)
        self.ends = np.array([np.fmin.reduce(table), np.fmax.reduce(table)])
        self.centre = self.ends.mean(axis=0)[:, None]
        self.near = 1.5 * np.ptp(self.ends, axis=0)[:, None]

    def warning(self, start: Floats, summaries: Floats) -> ForecastWarning | None:
        """Word the warning for a forecast far outside both the data and its own `start`.

        `summaries`, of shape (n_steps, n_series, n_columns), holds the mean and then quantiles.
        A mean may leave the range by its width, and by twice what a line across the sample
        would add on the way.
        """
        # Nearly every forecast passes here, before the dearer test.
        if (np.abs(summaries - self.centre) <= self.near).all():
            return None
        known = np.vstack([start, self.ends])
        low = np.fmin.reduce(known)[:, None]
        high = np.fmax.reduce(known)[:, None]
        # The forecast of a constant series strays by rounding alone.
        width = high - low + 1e-9 * np.abs(high)
        steps = np.arange(1, len(summaries) + 1)[:, None, None]
        reach = np.tile(width * (1 + 2 * steps / self.n_obs), summaries.shape[2])
        reach[:, :, 1:] *= _INTERVAL_REACH
        far = ~((low - reach <= summaries) & (summaries <= high + reach))
        if not far.any():
            return None
        mean_is_far = far[:, :, 0].any()
        what = "forecast" if mean_is_far else "forecast's interval"
        step, series, column = np.argwhere(far[:, :, :1] if mean_is_far else far)[-1]
        return ForecastWarning(
            f"The {what} reaches {summaries[step, series, column]:.4g} at step {step + 1}, far "
            f"outside the values seen, {low[series, 0]:.4g} to {high[series, 0]:.4g}. Unless the "
            "series should grow so, fit fewer regimes or lags, or its changes, or pass bounds.",
            code="forecast_out_of_range",
        )


def largest_root(slopes: Floats) -> float:
    """Return the size of a linear autoregression's slowest mode; `slopes` has a row per series."""
    count, width = slopes.shape
    if not width:
        return 0.0
    companion = np.eye(width, k=-count)
    companion[:count] = slopes
    # numpy's eigvals spends longer on its checks than on a matrix of this size.
    return float(np.hypot(*dgeev(companion, compute_vl=0, compute_vr=0)[:2]).max())


def can_explode(system: System) -> bool:
    """Tell whether the recursion diverges from some far-away start.

    An outside threshold variable can end any regime, so with one the answer is no.
    """
    stop = 1 + system.n_lags * system.n_series
    # Slopes whose sizes sum to at most one cannot enlarge the largest value in the state.
    if np.abs(system.coef[:, :, 1:stop]).sum(axis=2).max() <= 1 or system.rule[stop:].any():
        return False
    starts = np.random.default_rng(0).standard_normal((system.n_lags, system.n_series, 16))
    starts[:, :, :4] = starts[0, :, :4]
    reach = 1e6 * (system.size + np.abs(system.boundaries).max(initial=0.0) or 1.0)
    windows = reach * np.concatenate([starts, -starts], axis=2)
    return bool(_diverges(system, windows, np.zeros(len(system.inputs))).any())


def overflowed(system: System, start: Floats, end: Floats, inputs: Floats) -> bool:
    """Tell whether paths have already left every scale that their start and inputs set."""
    size = system.size + np.abs(start).max(initial=0.0)
    if system.inputs:
        size += np.abs(system.coef[:, :, -inputs.shape[1] :] * np.abs(inputs).max(axis=0)).max()
    return not np.abs(end).max(initial=0.0) <= 1e12 * size


def trapped(system: System, end: Floats, inputs: Floats) -> bool:
    """Tell whether the outermost paths, of shape (n_lags, n_series, n_paths), would diverge."""
    order = end[-1].sum(axis=0).argsort()
    outermost = np.union1d(order[: _FOLLOWED // 2], order[-_FOLLOWED // 2 :])
    return bool(_diverges(system, end[:, :, outermost], inputs[-1]).any())


def _diverges(system: System, windows: Floats, inputs: Floats) -> Bools:
    draws = np.zeros((2 * _SPAN, *windows.shape[1:]))
    paths = system.advance(windows, draws, np.tile(inputs, (2 * _SPAN, 1)))[0]
    with np.errstate(all="ignore"):
        early, late = np.abs(paths - windows[-1]).reshape(2, -1, paths.shape[2]).max(axis=1)
        # A drift doubles its distance over the second span, and a drifting drift quadruples it.
        return ~np.isfinite(late) | (late > 8 * early + 100 * system.size)
