"""Detection of level shifts and additive outliers in the errors of exponential smoothing.

The statistics are those of Chen and Liu (1993). The gain (the smoothing parameter α) is chosen
jointly with the break.
"""

import numpy as np

from sktar._utils.typing import Floats
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.smoothing import run_smoothing

_GAINS = np.array([0.03, 0.15, 0.35, 0.65, 1.0])
#: The critical t-ratios of a level shift and of an outlier.
_SHIFT_T_RATIO = 6.0
_OUTLIER_T_RATIO = 7.0
#: A shift that has lasted this many observations is taken to be permanent.
_PERMANENT_AFTER = 8
_MIN_OBS = 12


def find_break(values: Floats) -> tuple[int, float | None, float] | None:
    """Return the most significant break in a seasonally adjusted series, or None if none is.

    A break is a position, a level shift (None for an outlier) and its probability of lasting.
    """
    from scipy.signal import lfilter

    n = np.count_nonzero(~np.isnan(values))
    if n < _MIN_OBS:
        return None
    complete = filled(values)
    # The drift is a median of differences at this lag, because few of them span a shift.
    lag = max(len(values) // 8, 1)
    settings = np.zeros((len(_GAINS), 5))
    settings[:, 0] = _GAINS
    settings[:, 3] = np.median(complete[lag:] - complete[:-lag]) / lag
    errors = run_smoothing(values, settings)[0]
    # A unit shift adds 1, 1 - α, (1 - α)², ... to the errors; an outlier adds their differences.
    pairs = zip(_GAINS, errors, strict=True)
    sums = np.array([lfilter([1], [1, gain - 1], row[::-1])[::-1] for gain, row in pairs])
    decay = (1 - _GAINS[:, None]) ** 2
    sizes = (1 - decay ** np.arange(len(values), 0, -1)) / (1 - decay)
    reductions = np.zeros((2, *errors.shape))
    reductions[0, :, 1:] = (sums**2 / sizes)[:, 1:]
    outlier_errors = errors[:, :-1] - _GAINS[:, None] * sums[:, 1:]
    reductions[1, :, :-1] = outlier_errors**2 / (1 + _GAINS[:, None] ** 2 * sizes[:, 1:])
    reductions[:, :, np.isnan(values)] = 0.0
    rss = np.square(errors).sum(axis=1)
    remaining_rss = rss[:, None] - reductions
    kind, row, position = np.unravel_index(remaining_rss.argmin(), remaining_rss.shape)
    min_rss = remaining_rss[kind, row, position]
    critical = _OUTLIER_T_RATIO if kind else _SHIFT_T_RATIO
    if rss.min() - min_rss <= critical**2 * min_rss / (n - 3):
        return None
    if kind or not position:
        return int(position), None, 1.0
    # A high gain indicates a non-stationary series, in which every jump is permanent.
    persistence = np.clip(2 * _GAINS[row] - 0.3, 0, 1)
    seen = min((len(values) - position - 1) / (_PERMANENT_AFTER - 1), 1)
    shift = sums[row, position] / sizes[row, position]
    return int(position), float(shift), float(1 - (1 - persistence) * (1 - seen))
