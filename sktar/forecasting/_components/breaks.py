"""Level shifts and single wild values, found in the errors of exponential smoothing.

The statistics are Chen and Liu's (1993), with the gain chosen together with the break.
"""

from typing import NamedTuple

import numpy as np

from sktar._utils.typing import Floats
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.smoothing import run

_GAINS = np.array([0.03, 0.15, 0.35, 0.65, 1.0])
#: The t-ratios that a shift and a wild value need.
_SHIFT = 6.0
_WILD = 7.0
#: The values after which a shift is sure to last, and the least length that is searched.
_SURE = 8
_SHORTEST = 12


class Break(NamedTuple):
    """Where a break is; the shift there, or None for a wild value; and its chance of lasting."""

    position: int
    shift: float | None
    chance: float = 1.0


def find_break(values: Floats) -> Break | None:
    """Return the clearest break in a series without a season, if one is beyond doubt."""
    from scipy.signal import lfilter

    n = np.count_nonzero(~np.isnan(values))
    if n < _SHORTEST:
        return None
    whole = filled(values)
    # Few pairs of values this far apart straddle a shift, so their median ignores it.
    apart = max(len(values) // 8, 1)
    settings = np.zeros((len(_GAINS), 5))
    settings[:, 0] = _GAINS
    settings[:, 3] = np.median(whole[apart:] - whole[:-apart]) / apart
    errors = run(values, settings)[0]
    # A unit shift leaves the errors 1, 1 - α, (1 - α)², ..., and a wild value their differences.
    sums = np.array(
        [lfilter([1], [1, a - 1], row[::-1])[::-1] for a, row in zip(_GAINS, errors, strict=True)]
    )
    decay = (1 - _GAINS[:, None]) ** 2
    sizes = (1 - decay ** np.arange(len(values), 0, -1)) / (1 - decay)
    gains = np.zeros((2, *errors.shape))
    gains[0, :, 1:] = (sums**2 / sizes)[:, 1:]
    wild = errors[:, :-1] - _GAINS[:, None] * sums[:, 1:]
    gains[1, :, :-1] = wild**2 / (1 + _GAINS[:, None] ** 2 * sizes[:, 1:])
    gains[:, :, np.isnan(values)] = 0.0
    rss = np.square(errors).sum(axis=1)
    left = rss[:, None] - gains
    kind, row, position = np.unravel_index(left.argmin(), left.shape)
    least = left[kind, row, position]
    if rss.min() - least <= (_WILD if kind else _SHIFT) ** 2 * least / (n - 3):
        return None
    if kind or not position:
        return Break(int(position), None)
    # In a series that wanders, every move lasts. In one that keeps its level, few do.
    wandering = np.clip(2 * _GAINS[row] - 0.3, 0, 1)
    seen = min((len(values) - position - 1) / (_SURE - 1), 1)
    shift = sums[row, position] / sizes[row, position]
    return Break(int(position), float(shift), float(1 - (1 - wandering) * (1 - seen)))
