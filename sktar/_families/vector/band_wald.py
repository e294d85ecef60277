"""Seo's Wald statistic for adjustment outside a band, at every pair of edges."""

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Bools, Floats, Ints

#: This share of a column's squared length is rounding, once it is fitted on the others.
_ROUNDING = 1e-15


@kernel
def largest_band_wald(
    term: Floats, basis: Floats, n_terms: int, allowed: Bools, least: int, split_indices: Ints
) -> float:
    """Maximise the Wald statistic of two added columns: a term below a band, and above it.

    Running sums give each column's projection on the basis. With M the products of the
    two columns less their fit on the null's regressors, and G the products of their
    projections on its residuals, the statistic over n is the trace of (M - G)⁻¹G. A pair
    of edges thus costs one short dot product.

    Parameters
    ----------
    term : ndarray of shape (n,)
        The error-correction term, ascending.
    basis : ndarray of shape (c, n)
        Orthonormal rows, in the same order: the null's regressors, then its residuals.
    n_terms : int
        How many of them are regressors.
    allowed : ndarray of shape (n + 1,)
        Where a cut may fall.
    least : int
        The fewest rows in each of the three regimes.
    cuts : ndarray of shape (2,)
        Receives the rows below each edge at the first maximum.

    Returns
    -------
    float
        The statistic, or -1 if there is no room for a band.
    """
    width, n = basis.shape
    # Entry 0 is for the rows below a cut, and entry 1 for those above it.
    sums = np.zeros((2, width, n + 1))
    left = np.zeros((2, n + 1))
    shown = np.zeros((2, n + 1))
    for side in range(2):
        length = 0.0
        for step in range(n):
            row = n - 1 - step if side else step
            split_index = row + 1 - side
            before = row + side
            length += term[row] * term[row]
            rest = length
            for j in range(width):
                total = sums[side, j, before] + term[row] * basis[j, row]
                sums[side, j, split_index] = total
                rest -= total * total
                shown[side, split_index] += total * total if j >= n_terms else 0.0
            left[side, split_index] = max(rest, _ROUNDING * length + 1e-140)

    best = -1.0
    overlap = np.empty(n + 1)
    cross = np.empty(n + 1)
    for low in range(least, n - 2 * least + 1):
        if not allowed[low]:
            continue
        start = np.uint64(low + least)
        stop = np.uint64(n - least + 1)
        for high in range(start, stop):
            overlap[high] = cross[high] = 0.0
        for j in range(width):
            total = sums[0, j, low]
            target = overlap if j < n_terms else cross
            for high in range(start, stop):
                target[high] += total * sums[1, j, high]
        own = left[0, low]
        seen = shown[0, low]
        for high in range(start, stop):
            joint = overlap[high] + cross[high]
            product = own * left[1, high]
            top = left[1, high] * seen + 2.0 * joint * cross[high] + own * shown[1, high]
            cross[high] = max(n * top / max(product - joint * joint, _ROUNDING * product), 0.0)
        for high in range(start, stop):
            if cross[high] > best and allowed[high]:
                best = cross[high]
                split_indices[0] = low
                split_indices[1] = high
    return best
