"""Kernels that assign observations to leaves and evaluate the regressions of the leaves."""

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints


@kernel
def find_leaves(table: Floats, column: Ints, threshold: Floats, left: Ints, nodes: Ints) -> None:
    """Write each row's leaf to `nodes`. A node's right child is ``left + 1``; a leaf has -1."""
    for i in range(len(table)):
        node = 0
        while left[node] >= 0:
            node = left[node] + (table[i, column[node]] > threshold[node])
        nodes[i] = node


@kernel
def add_leaf_predictions(
    table: Floats, regressors: Ints, leaves: Ints, coef: Floats, limits: Floats, out: Floats
) -> None:
    """Add to `out` the prediction of each row's leaf, clipped to the limits of that leaf.

    Row i of `table` uses ``coef[leaves[i]]``, of shape (1 + k, r): the intercepts, then the slopes
    of the k columns in `regressors`. ``limits[leaves[i]]`` holds the r minima, then the r maxima.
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
