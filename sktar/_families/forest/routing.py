"""Sending rows down a tree, and evaluating the equations of its leaves."""

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints


@kernel
def route(table: Floats, column: Ints, threshold: Floats, left: Ints, nodes: Ints) -> None:
    """Put the leaf of each row in `nodes`. A right child follows the left; a leaf has none."""
    for i in range(len(table)):
        node = 0
        while left[node] >= 0:
            node = left[node] + (table[i, column[node]] > threshold[node])
        nodes[i] = node


@kernel
def add_equations(
    table: Floats, regressors: Ints, leaves: Ints, coef: Floats, limits: Floats, out: Floats
) -> None:
    """Add the value of each row's equations, held within their limits.

    Parameters
    ----------
    table : ndarray of shape (n, n_columns)
        The rows.
    regressors : ndarray of shape (k,)
        The columns that the equations read.
    leaves : ndarray of shape (n,)
        The equations of each row.
    coef : ndarray of shape (n_leaves, 1 + k, r)
        The intercepts, then the slopes.
    limits : ndarray of shape (n_leaves, 2, r)
        The least and the greatest value.
    out : ndarray of shape (n, r)
        Updated in place.
    """
    n_responses = out.shape[1]
    values = np.empty(n_responses)
    for i in range(len(table)):
        leaf = np.uint64(leaves[i])
        for r in range(n_responses):
            values[r] = coef[leaf, 0, r]
        for j in range(len(regressors)):
            entry = table[i, regressors[j]]
            for r in range(n_responses):
                values[r] += coef[leaf, j + 1, r] * entry
        for r in range(n_responses):
            out[i, r] += min(max(values[r], limits[leaf, 0, r]), limits[leaf, 1, r])
