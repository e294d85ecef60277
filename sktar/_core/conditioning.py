"""Centring and scaling of the columns before they are factored."""

import math

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Bools, Floats, Ints

#: What a row adds to a column is noise below this share of the column's spread ...
NOISE_SPREAD = 1e-11
#: ... plus this share of the numbers that the column was computed from.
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
    """Lay chosen columns out as rows, centred and scaled.

    Scales are powers of two, so scaling rounds nothing. Responses keep their units, and
    sums of squares with them.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n)
        One column of the regression in each row of the array.
    picks : ndarray of shape (c,)
        The columns to take, in order; -1 is a column of ones.
    centred : ndarray of shape (c,)
        Whether to subtract each one's mean.
    magnitudes : ndarray of shape (n_columns,)
        The size of the numbers that a column is a difference of, or zero.
    n_terms : int
        How many of the picks are regressors; the rest are responses.
    rows : ndarray of shape (n, c)
        Receives the result.
    moments : ndarray of shape (3, c)
        Receives each column's centre, the factor that it was multiplied by, and its
        floor: the square of its rounding noise after scaling.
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
    """Undo `condition` in the coefficients of a regression on its rows.

    Parameters
    ----------
    slopes : ndarray of shape (n_regimes, n_responses, n_terms)
        The coefficients on the conditioned columns.
    picks, moments : ndarray
        As in `condition`.
    intercept : ndarray of shape (n_regimes, n_responses)
        Receives the intercepts.
    coef : ndarray of shape (n_regimes, n_responses, n_columns)
        Receives the other coefficients, at their picks.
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
