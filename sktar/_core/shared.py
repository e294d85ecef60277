"""Arranged regressions for regimes that share some coefficients.

The columns are the switching terms, the shared terms and the responses, in that order. The trailing
block of a regime's QR factor then describes the shared terms and responses with that regime's
switching terms partialled out, and merging the regimes' blocks gives the joint fit.
"""

import numpy as np

from sktar._core.givens import add_factor, add_row, back_substitute
from sktar._core.jit import kernel
from sktar._utils.typing import Floats


@kernel
def trailing_blocks(rows: Floats, floors: Floats, factor: Floats, out: Floats) -> None:
    """Update a (c, c) QR factor in place with each of n `rows`, and store its trailing blocks.

    `out`, of shape (n, b, b), receives the last b rows and columns of the factor after each update.
    `floors` holds the squared rounding error of each column.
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
    """Fit the shared terms to all regimes at once, and compute each regime's sum of squares.

    Parameters
    ----------
    blocks : ndarray of shape (n_splits, n_regimes, b, b)
        The trailing block of every regime's QR factor, for each split.
    floors : ndarray of shape (b,)
        The squared rounding error of the trailing columns.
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
