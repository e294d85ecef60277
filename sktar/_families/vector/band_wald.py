"""Seo's (2006) Wald statistic for adjustment outside a band, at every pair of thresholds."""

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Bools, Floats, Ints

#: A column's residual sum of squares below this fraction of its total is rounding error.
_ROUNDING = 1e-15


@kernel
def largest_band_wald(
    term: Floats, basis: Floats, n_terms: int, allowed: Bools, min_size: int, split_indices: Ints
) -> float:
    """Maximise the Wald statistic of two added columns: `term` below a band, and above it.

    Let M be the cross-products of the two columns' residuals on the null's regressors, and G those
    of their projections on the null's residuals. The statistic is n tr((M - G)⁻¹G). Running sums
    give the projections, so each pair of thresholds costs one short dot product.

    Parameters
    ----------
    term : ndarray of shape (n,)
        The error-correction term, in ascending order.
    basis : ndarray of shape (c, n)
        Orthonormal rows, sorted like `term`: the null's `n_terms` regressors, then its residuals.
    allowed : ndarray of shape (n + 1,)
        Whether each split index is allowed.
    min_size : int
        The minimum size of each of the three regimes.
    split_indices : ndarray of shape (2,)
        Output: the two split indices at the first maximum.

    Returns
    -------
    float
        The statistic, or -1 if no band is feasible.
    """
    width, n = basis.shape
    # Entry 0 is for the observations below a split, and entry 1 for those above it.
    # `rest` holds the diagonal of M - G, and `g` that of G.
    sums = np.zeros((2, width, n + 1))
    rest = np.zeros((2, n + 1))
    g = np.zeros((2, n + 1))
    for side in range(2):
        length = 0.0
        for step in range(n):
            row = n - 1 - step if side else step
            split_index = row + 1 - side
            before = row + side
            length += term[row] * term[row]
            remainder = length
            for j in range(width):
                total = sums[side, j, before] + term[row] * basis[j, row]
                sums[side, j, split_index] = total
                remainder -= total * total
                g[side, split_index] += total * total if j >= n_terms else 0.0
            rest[side, split_index] = max(remainder, _ROUNDING * length + 1e-140)

    best = -1.0
    overlap = np.empty(n + 1)
    cross = np.empty(n + 1)
    for low in range(min_size, n - 2 * min_size + 1):
        if not allowed[low]:
            continue
        start = np.uint64(low + min_size)
        stop = np.uint64(n - min_size + 1)
        for high in range(start, stop):
            overlap[high] = cross[high] = 0.0
        for j in range(width):
            total = sums[0, j, low]
            target = overlap if j < n_terms else cross
            for high in range(start, stop):
                target[high] += total * sums[1, j, high]
        rest_low = rest[0, low]
        g_low = g[0, low]
        for high in range(start, stop):
            joint = overlap[high] + cross[high]
            product = rest_low * rest[1, high]
            numerator = rest[1, high] * g_low + 2.0 * joint * cross[high] + rest_low * g[1, high]
            determinant = max(product - joint * joint, _ROUNDING * product)
            cross[high] = max(n * numerator / determinant, 0.0)
        for high in range(start, stop):
            if cross[high] > best and allowed[high]:
                best = cross[high]
                split_indices[0] = low
                split_indices[1] = high
    return best
