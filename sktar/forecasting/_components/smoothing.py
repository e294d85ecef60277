"""Candidates that smooth exponentially: a local level, with no trend, a drift or a damped slope."""

from itertools import product
from typing import NamedTuple

import numpy as np

from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.kernel import smooth

_GAINS = (0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 1.0)
_LEVEL = np.array([(alpha, 0, 0, 0, 0) for alpha in _GAINS], dtype=float)
_DAMPED = np.array(
    list(product(_GAINS[2::2], (0.01, 0.05, 0.12, 0.25, 0.5), (0.8, 0.9, 0.97), [0], [0]))
)
#: A short trending series mistakes its level for a fixed line, so a gain α costs this times -ln α.
_SLOW_GAIN = 2.0
#: A value's weight in the recent drift falls by this factor with each cycle.
_MEMORY = 0.9
#: The share of the fitted growth rate that is carried on.
_GROWTH = 0.6


@record("Smoothing", "name n_coefficients settings logs")
class Smoothing(NamedTuple):
    """A fitted recursion; `settings` is a row of `smooth`'s, for the values or their `logs`."""

    name: str
    n_coefficients: float
    settings: Floats
    logs: bool

    def means(self, values: Floats, origins: Ints, steps: int, draws: object) -> Floats:
        """Forecast from the values up to each origin; return shape (n_origins, steps)."""
        _, levels, slopes = run(np.log(values) if self.logs else values, self.settings[None])[:, 0]
        ahead = np.arange(1, steps + 1)
        damping, drift = self.settings[2:4]
        moves = slopes[origins, None] * np.cumsum(damping**ahead) + drift * ahead
        if not self.logs:
            return levels[origins, None] + moves
        # Growth goes on along its tangent once it has reached a factor e.
        return np.exp(levels[origins, None] + np.minimum(moves, 1)) * np.maximum(moves, 1)


def run(values: Floats, settings: Floats) -> Floats:
    """Return the errors, levels and slopes of `smooth`, of shape (3, n_settings, n)."""
    out = np.empty((3, len(settings), len(values)))
    smooth(np.array(values, float), np.array(settings, float, order="C"), out)
    return out


def slope_of(values: Floats, memory: float = 1.0) -> float:
    """Return the slope of a line through the observed values; older ones count `memory` less."""
    times = np.flatnonzero(~np.isnan(values))
    weights = memory ** (times[-1] - times)
    centred = times - weights @ times / weights.sum()
    spread = (weights * centred) @ centred
    return float((weights * centred) @ (values[times] - values[times[-1]]) / (spread or 1.0))


def _best(values: Floats, grid: Floats, drift: float = 0.0, slope: float = 0.0) -> Floats:
    """Return the settings of a grid with the least squared error."""
    grid = grid + np.array([0, 0, 0, drift, slope])
    errors = run(values, grid)[0]
    rss = np.einsum("ij,ij->i", errors, errors) + 1e-300
    penalty = _SLOW_GAIN * np.log(grid[:, 0]) if drift or slope else 0.0
    return grid[np.argmin(np.count_nonzero(~np.isnan(values)) * np.log(rss) - penalty)].copy()


def no_change() -> Smoothing:
    """Return the candidate that repeats the last value."""
    return Smoothing("last value", 0.0, _LEVEL[-1].copy(), False)


def smoothings(values: Floats, period: int) -> list[Smoothing]:
    """Fit the candidates to a series without a season, which had one of some `period`."""
    recent = slope_of(values, _MEMORY ** (1 / min(period, 12)))
    first = slope_of(values[: max(10, 2 * period)])
    found = [
        Smoothing("local level", 1.0, _best(values, _LEVEL), False),
        Smoothing("level with drift", 2.0, _best(values, _LEVEL, recent), False),
        Smoothing("damped trend", 3.0, _best(values, _DAMPED, slope=first), False),
    ]
    if np.nanmin(values) > 0:
        logs = np.log(values)
        settings = _best(logs, _LEVEL, _GROWTH * slope_of(logs))
        return [*found, Smoothing("level with damped growth", 1.5, settings, True)]
    settings = _best(values, _LEVEL, slope_of(values) / 2)
    return [*found, Smoothing("level with half the drift", 1.5, settings, False)]
