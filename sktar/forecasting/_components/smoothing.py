"""Exponential smoothing candidates: a local level with no trend, a drift or a damped trend."""

from itertools import product
from typing import NamedTuple

import numpy as np

from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.kernel import smooth

_GAINS = (0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 1.0)
_LEVEL = np.array([(alpha, 0, 0, 0, 0) for alpha in _GAINS], dtype=float)
_SLOPE_GAINS = (0.01, 0.05, 0.12, 0.25, 0.5)
_DAMPED = np.array(list(product(_GAINS[2::2], _SLOPE_GAINS, (0.8, 0.9, 0.97), [0], [0])))
#: A small gain (smoothing parameter) α has a penalty of this times -ln α, because in a short
#: trending series it is easy to mistake a changing level for a fixed line.
_SMALL_GAIN_PENALTY = 2.0
#: In the estimate of the recent drift, weights fall by this factor per seasonal cycle.
_DRIFT_DISCOUNT = 0.9
#: The fraction of the estimated growth rate that is extrapolated.
_GROWTH_DAMPING = 0.6


@record("Smoothing", "name n_coefficients settings logs")
class Smoothing(NamedTuple):
    """A fitted exponential smoothing model of a series or, if `logs`, of its logarithms."""

    name: str
    n_coefficients: float
    #: The level gain, slope gain, damping, drift and first slope.
    settings: Floats
    logs: bool

    def means(self, values: Floats, origins: Ints, steps: int, n_paths: int, seed: int) -> Floats:
        """Forecast from the values up to each origin; return shape (n_origins, steps)."""
        series = np.log(values) if self.logs else values
        _, levels, slopes = run_smoothing(series, self.settings[None])[:, 0]
        ahead = np.arange(1, steps + 1)
        damping, drift = self.settings[2:4]
        moves = slopes[origins, None] * np.cumsum(damping**ahead) + drift * ahead
        if not self.logs:
            return levels[origins, None] + moves
        # After growing by a factor e, the forecast continues linearly so that it cannot explode.
        return np.exp(levels[origins, None] + np.minimum(moves, 1)) * np.maximum(moves, 1)


def run_smoothing(values: Floats, settings: Floats) -> Floats:
    """Smooth a series with each row of `settings`; return the errors, levels and slopes."""
    out = np.empty((3, len(settings), len(values)))
    smooth(np.array(values, float), np.array(settings, float, order="C"), out)
    return out


def slope_of(values: Floats, discount: float = 1.0) -> float:
    """Return the slope of a weighted linear trend; weights fall by `discount` per step back."""
    times = np.flatnonzero(~np.isnan(values))
    weights = discount ** (times[-1] - times)
    centred = times - weights @ times / weights.sum()
    weighted = weights * centred
    return float(weighted @ (values[times] - values[times[-1]]) / (weighted @ centred or 1.0))


def _best_settings(values: Floats, grid: Floats, drift: float = 0.0, slope: float = 0.0) -> Floats:
    """Return the smoothing parameters in `grid` with the minimum penalised squared error."""
    grid = grid + np.array([0, 0, 0, drift, slope])
    errors = run_smoothing(values, grid)[0]
    rss = np.einsum("ij,ij->i", errors, errors) + 1e-300
    penalty = _SMALL_GAIN_PENALTY * np.log(grid[:, 0]) if drift or slope else 0.0
    return grid[np.argmin(np.count_nonzero(~np.isnan(values)) * np.log(rss) - penalty)].copy()


def smoothings(values: Floats, period: int) -> list[Smoothing]:
    """Fit the smoothing candidates to a series that was seasonally adjusted for `period`."""
    recent = slope_of(values, _DRIFT_DISCOUNT ** (1 / min(period, 12)))
    first = slope_of(values[: max(10, 2 * period)])
    found = [
        Smoothing("local level", 1.0, _best_settings(values, _LEVEL), False),
        Smoothing("level with drift", 2.0, _best_settings(values, _LEVEL, recent), False),
        Smoothing("damped trend", 3.0, _best_settings(values, _DAMPED, slope=first), False),
    ]
    if np.nanmin(values) > 0:
        logs = np.log(values)
        settings = _best_settings(logs, _LEVEL, _GROWTH_DAMPING * slope_of(logs))
        return [*found, Smoothing("level with damped growth", 1.5, settings, True)]
    settings = _best_settings(values, _LEVEL, slope_of(values) / 2)
    return [*found, Smoothing("level with half the drift", 1.5, settings, False)]
