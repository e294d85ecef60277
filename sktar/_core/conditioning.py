"""Centring and scaling of the design matrix before its QR factorisation."""

import math

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Bools, Floats, Ints

#: A column's rounding error is taken as this share of its largest distance from its centre ...
NOISE_SPREAD = 1e-11
#: ... plus this share of the magnitude of the numbers that the column was computed from.
NOISE_ROUNDING = 16 * float(np.finfo(np.float64).eps)


@kernel_on_demand(passes=4)
def condition(
    columns: Floats,
    picks: Ints,
    centred: Bools,
    magnitudes: Floats,
    n_terms: int,
    rows: Floats,
    moments: Floats,
) -> None:
    """Build the centred and scaled design matrix from chosen columns.

    Scales are powers of two, so scaling is exact. Responses, and so sums of squares, are unscaled.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n)
        One column of the regression in each row of the array.
    picks : ndarray of shape (c,)
        The columns to take, in order; -1 is a column of ones.
    centred : ndarray of shape (c,)
        Whether to subtract each one's mean.
    magnitudes : ndarray of shape (n_columns,)
        For a column of differences, the magnitude of the numbers subtracted; otherwise zero.
    n_terms : int
        How many of the chosen columns are regressors; the rest are responses.
    rows : ndarray of shape (n, c)
        Receives the design matrix.
    moments : ndarray of shape (3, c)
        Receives each column's centre, the factor that it was multiplied by, and its
        floor: the square of its rounding error after scaling.
    """
    n, width = rows.shape
    for j in range(width):
        pick = picks[j]
        total = float(n)
        low = high = 1.0
        size = 0.0
        if pick >= 0:
            total = 0.0
            low, high = np.inf, -np.inf
            size = magnitudes[pick]
            for i in range(n):
                total += columns[pick, i]
                low, high = min(low, columns[pick, i]), max(high, columns[pick, i])
        centre = min(max(total / n, low), high) if centred[j] else 0.0
        spread = max(high - centre, centre - low)
        scale = 1.0
        if j < n_terms and spread > 1e-290:
            scale = math.ldexp(1.0, 1 - math.frexp(spread)[1])
        noise = (NOISE_SPREAD * spread + NOISE_ROUNDING * max(size, max(high, -low))) * scale
        moments[0, j] = centre
        moments[1, j] = scale
        moments[2, j] = max(noise * noise, 1e-300)
    for start in range(0, n, 256):
        for j in range(width):
            pick = picks[j]
            centre = moments[0, j]
            scale = moments[1, j]
            for i in range(np.uint64(start), np.uint64(min(start + 256, n))):
                rows[i, j] = 1.0 if pick < 0 else (columns[pick, i] - centre) * scale


@kernel_on_demand(passes=3)
def restore_units(
    slopes: Floats, picks: Ints, moments: Floats, intercept: Floats, coef: Floats
) -> None:
    """Convert coefficients on the columns that `condition` built to the units of the data.

    `slopes` has shape (n_regimes, n_responses, n_terms); `picks` and `moments` are the arrays that
    were passed to `condition`. `intercept`, of shape (n_regimes, n_responses), receives the
    intercepts. `coef`, of shape (n_regimes, n_responses, n_columns), receives the rest at `picks`.
    """
    n_regimes, n_responses, n_terms = slopes.shape
    for regime in range(n_regimes):
        for r in range(n_responses):
            constant = 0.0
            shift = 0.0
            for j in range(n_terms):
                slope = slopes[regime, r, j] * moments[1, j]
                shift += slope * moments[0, j]
                if picks[j] < 0:
                    constant = slope
                else:
                    coef[regime, r, picks[j]] = slope
            intercept[regime, r] = constant + (moments[0, n_terms + r] - shift)
