"""The sweep for regimes that share some coefficients.

The columns run: switching terms, shared terms, responses. The trailing block of a
regime's factor then describes the shared terms and responses once that regime's own
terms are taken out, and merging the regimes' blocks gives the joint fit.
"""

import numpy as np

from sktar._core.givens import add_factor, add_row, back_substitute
from sktar._core.jit import kernel
from sktar._utils.typing import Floats


@kernel
def trailing_blocks(rows: Floats, floors: Floats, factor: Floats, out: Floats) -> None:
    """Fold rows into a factor, and keep its trailing block after each.

    Parameters
    ----------
    rows : ndarray of shape (n, c)
        The rows, in the order to fold them.
    floors : ndarray of shape (c,)
        The squared rounding noise of each column.
    factor : ndarray of shape (c, c)
        Updated in place.
    out : ndarray of shape (n, b, b)
        Receives the last b rows and columns of the factor.
    """
    width = rows.shape[1]
    size = out.shape[1]
    row = np.empty(width)
    for i in range(rows.shape[0]):
        for j in range(width):
            row[j] = rows[i, j]
        add_row(factor, row, 1.0, floors)
        for j in range(size):
            for k in range(size):
                out[i, j, k] = factor[width - size + j, width - size + k]


@kernel
def merge_blocks(blocks: Floats, floors: Floats, n_shared: int, out: Floats) -> None:
    """Fit the shared terms to all regimes at once, and sum each regime's squares at that fit.

    Parameters
    ----------
    blocks : ndarray of shape (n_splits, n_regimes, b, b)
        The trailing blocks of every regime, for each split.
    floors : ndarray of shape (b,)
        The squared rounding noise of the trailing columns.
    n_shared : int
        How many of those are shared terms; the rest are responses.
    out : ndarray of shape (n_regimes, n_splits)
        Receives each regime's residual sum of squares.
    """
    n_splits, n_regimes, size, _ = blocks.shape
    places = np.empty(size, np.int64)
    for j in range(size):
        places[j] = j
    joint = np.empty((size, size))
    row = np.empty(size)
    coef = np.empty(size)
    for split in range(n_splits):
        for j in range(size):
            for k in range(size):
                joint[j, k] = blocks[split, 0, j, k]
        for regime in range(n_regimes):
            out[regime, split] = 0.0
            if regime:
                add_factor(joint, blocks[split, regime], places, floors, row)
        for response in range(n_shared, size):
            back_substitute(joint, n_shared, response, coef)
            for j in range(n_shared, size):
                coef[j] = -1.0 if j == response else 0.0
            for regime in range(n_regimes):
                for j in range(response + 1):
                    value = coef[j]
                    for k in range(j + 1, response + 1):
                        value += blocks[split, regime, j, k] * coef[k]
                    out[regime, split] += blocks[split, regime, j, j] * value * value
