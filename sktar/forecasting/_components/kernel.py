"""The recursion of exponential smoothing."""

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats

#: The values that are smoothed backwards to find the first level.
_BACKCAST = 30


@kernel
def smooth(values: Floats, settings: Floats, out: Floats) -> None:
    """Run Holt's damped recursion, with a fixed drift, at each of many settings.

    Parameters
    ----------
    values : ndarray of shape (n,)
        The series. The first is observed; a NaN after it leaves the state to run on.
    settings : ndarray of shape (n_settings, 5)
        The level's gain α, the slope's gain as a share of α, the slope's damping, the drift
        and the first slope.
    out : ndarray of shape (3, n_settings, n)
        Receives the one-step error at each value, and the level and the slope after it.
    """
    for row in range(len(settings)):
        alpha = settings[row, 0]
        beta = settings[row, 1]
        damping = settings[row, 2]
        drift = settings[row, 3]
        slope = settings[row, 4]
        level = 0.0
        seen = 0
        for t in range(min(len(values) - 1, _BACKCAST), -1, -1):
            if not np.isnan(values[t]):
                seen += 1
                level += max(alpha, 1 / seen) * (values[t] - level)
            level -= drift + slope
        for t in range(len(values)):
            slope *= damping
            level += slope + drift
            error = 0.0 if np.isnan(values[t]) else values[t] - level
            level += alpha * error
            slope += alpha * beta * error
            out[0, row, t] = error
            out[1, row, t] = level
            out[2, row, t] = slope
