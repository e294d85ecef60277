"""Kernels that find each node's feasible splits and its best split, and partition its rows.

Row v of `order` lists the observations node by node, each node sorted by threshold variable v.
A node occupies the positions ``bounds[node, 0]`` to ``bounds[node, 1]`` in every row of `order`.
Split index t sends the observations before position t to the left child. ``ranks[v, i]`` is the
rank of observation i in variable v; tied values share a rank, and no split separates them.
"""

from typing import Any

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints


@kernel
def _smallest_side(
    order: Ints, ranks: Ints, counts: Floats, start: int, stop: int, step: Any, min_size: float
) -> int:
    """Count the rows from `start` to the first split with `min_size` observations on that side.

    If there is no such split, count the rows up to `stop`.
    """
    passed = 0.0
    for place in range(start, stop, step):
        passed += counts[order[place]]
        if passed >= min_size and ranks[order[place]] != ranks[order[place + step]]:
            return abs(place - start) + 1
    return abs(stop - start) + 1


@kernel
def feasible_splits(
    order: Ints,
    ranks: Ints,
    counts: Floats,
    bounds: Ints,
    min_size: Floats,
    preferred: Ints,
    tried: Ints,
) -> None:
    """Choose the threshold variables that each node tries, and find their feasible splits.

    `counts` is the number of observations that each row represents, and `min_size` is each node's
    minimum child size (infinite if it is not to be split). A node takes the first variables in
    ``preferred[node]`` that have a feasible split. `tried`, of shape (n_nodes, n_tried, 3),
    receives each one with its first and last feasible split index. Unused slots are unchanged.
    """
    for node in range(len(bounds)):
        start = bounds[node, 0]
        stop = bounds[node, 1]
        slot = 0
        for variable in preferred[node]:
            if slot == tried.shape[1] or min_size[node] == np.inf:
                break
            rows = order[variable]
            rank = ranks[variable]
            if rank[rows[start]] == rank[rows[stop - 1]]:
                continue
            size = min_size[node]
            below = _smallest_side(rows, rank, counts, start, stop - 1, np.int64(1), size)
            above = _smallest_side(rows, rank, counts, stop - 1, start, np.int64(-1), size)
            if below + above <= stop - start:
                tried[node, slot, 0] = variable
                tried[node, slot, 1] = start + below
                tried[node, slot, 2] = stop - above
                slot += 1


@kernel
def best_splits(
    order: Ints, ranks: Ints, tried: Ints, rss: Floats, ties: Floats, best: Floats, found: Ints
) -> None:
    """Find the split of each node with the minimum RSS; among ties, the first.

    Parameters
    ----------
    tried : ndarray of shape (n_nodes, n_tried, 3)
        The output of `feasible_splits`. The variable of an unused slot is -1.
    rss : ndarray of shape (2 * n_tried, m)
        For each slot, the cumulative RSS of the ascending pass, then of the descending pass.
    ties : ndarray of shape (n_nodes,)
        The tolerance within which two values of the RSS count as equal.
    best : ndarray of shape (n_nodes,)
        The RSS that a split must improve on. Overwritten with the RSS of the best split.
    found : ndarray of shape (n_nodes, 2)
        Receives the variable and the split index, if some split improves on `best`.
    """
    for node in range(len(tried)):
        for slot in range(tried.shape[1]):
            variable = tried[node, slot, 0]
            if variable < 0:
                break
            rows = order[variable]
            rank = ranks[variable]
            to_beat = best[node] - ties[node]
            for split in range(tried[node, slot, 1], tried[node, slot, 2] + 1):
                total = rss[2 * slot, np.uint64(split - 1)] + rss[2 * slot + 1, np.uint64(split)]
                if total < to_beat and rank[rows[split - 1]] != rank[rows[split]]:
                    best[node] = total
                    to_beat = total - ties[node]
                    found[node, 0] = variable
                    found[node, 1] = split


@kernel
def partition(order: Ints, n_obs: int, bounds: Ints, found: Ints) -> None:
    """Reorder each node in place so that its left child comes first and both stay sorted.

    No column is therefore sorted twice. `found` holds each node's variable and split index.
    """
    goes_right = np.empty(n_obs, np.uint8)
    spare = np.empty(order.shape[1], np.int64)
    for node in range(len(bounds)):
        start = bounds[node, 0]
        stop = bounds[node, 1]
        split = found[node, 1]
        for place in range(start, stop):
            goes_right[order[found[node, 0], place]] = place >= split
        for variable in range(len(order)):
            rows = order[variable]
            left = start
            right = np.int64(0)
            for place in range(start, stop):
                # Write to both sides, because a branch here would be mispredicted half the time.
                row = rows[np.uint64(place)]
                side = np.int64(goes_right[np.uint64(row)])
                rows[np.uint64(left)] = row
                spare[np.uint64(right)] = row
                left += 1 - side
                right += side
            for i in range(right):
                rows[np.uint64(split + i)] = spare[np.uint64(i)]
