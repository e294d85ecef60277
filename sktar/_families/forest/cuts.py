"""Where the nodes of a level may be cut, which cut is best, and the children's sorted rows.

A node is a range of positions, `bounds`, in every line of `order`. The cut at position t puts
the rows before t on the left. Tied values have the same rank, and no cut separates them.
"""

from typing import Any

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints


@kernel
def _outermost_cut(
    order: Ints, ranks: Ints, counts: Floats, start: int, stop: int, step: Any, least: float
) -> int:
    """Count the rows from `start` to the first cut past `least`, or to `stop` if there is none."""
    passed = 0.0
    for place in range(start, stop, step):
        passed += counts[order[place]]
        if passed >= least and ranks[order[place]] != ranks[order[place + step]]:
            return abs(place - start) + 1
    return abs(stop - start) + 1


@kernel
def cut_limits(
    order: Ints,
    ranks: Ints,
    counts: Floats,
    bounds: Ints,
    least: Floats,
    preferred: Ints,
    tried: Ints,
) -> None:
    """Take, for each node, the first threshold variables that can be cut.

    Parameters
    ----------
    order : ndarray of shape (n_variables, m)
        The rows of each node in ascending order of each variable.
    ranks : ndarray of shape (n_variables, n)
        The rank of each row's value.
    counts : ndarray of shape (n,)
        How many observations each row stands for.
    bounds : ndarray of shape (n_nodes, 2)
        Where each node starts and stops.
    least : ndarray of shape (n_nodes,)
        The fewest observations in a child; infinite for a node that stays whole.
    preferred : ndarray of shape (n_nodes, n_variables)
        The order in which each node takes the variables.
    tried : ndarray of shape (n_nodes, n_tried, 3)
        Receives each variable taken, and its first and last cut. Spare slots are left alone.
    """
    for node in range(len(bounds)):
        start = bounds[node, 0]
        stop = bounds[node, 1]
        slot = 0
        for variable in preferred[node]:
            if slot == tried.shape[1] or least[node] == np.inf:
                break
            line = order[variable]
            rank = ranks[variable]
            if rank[line[start]] == rank[line[stop - 1]]:
                continue
            below = _outermost_cut(line, rank, counts, start, stop - 1, np.int64(1), least[node])
            above = _outermost_cut(line, rank, counts, stop - 1, start, np.int64(-1), least[node])
            if below + above <= stop - start:
                tried[node, slot, 0] = variable
                tried[node, slot, 1] = start + below
                tried[node, slot, 2] = stop - above
                slot += 1


@kernel
def best_cuts(
    order: Ints, ranks: Ints, tried: Ints, rss: Floats, ties: Floats, best: Floats, found: Ints
) -> None:
    """Find the cut of each node with the least sum of squares; of equals, the first.

    Parameters
    ----------
    order, ranks, tried
        As in `cut_limits`; the variable of a spare slot is -1.
    rss : ndarray of shape (2 * n_tried, m)
        For each slot, the sums of squares of the pass upwards, and of that downwards.
    ties : ndarray of shape (n_nodes,)
        Sums of squares that differ by no more than this are equal.
    best : ndarray of shape (n_nodes,)
        The sum of squares to beat. Receives that of the cut.
    found : ndarray of shape (n_nodes, 2)
        Receives the variable and the cut, if there is one that beats it.
    """
    for node in range(len(tried)):
        for slot in range(tried.shape[1]):
            variable = tried[node, slot, 0]
            if variable < 0:
                break
            line = order[variable]
            bar = best[node] - ties[node]
            for cut in range(tried[node, slot, 1], tried[node, slot, 2] + 1):
                total = rss[2 * slot, np.uint64(cut - 1)] + rss[2 * slot + 1, np.uint64(cut)]
                if total < bar and ranks[variable, line[cut - 1]] != ranks[variable, line[cut]]:
                    best[node] = total
                    bar = total - ties[node]
                    found[node, 0] = variable
                    found[node, 1] = cut


@kernel
def partition(order: Ints, n_obs: int, bounds: Ints, found: Ints) -> None:
    """Move each left child's rows to the front of its parent's, in place, keeping their order.

    That is why no column is sorted more than once. `found` holds each node's variable and cut.
    """
    goes_right = np.empty(n_obs, np.uint8)
    spare = np.empty(order.shape[1], np.int64)
    for node in range(len(bounds)):
        start = bounds[node, 0]
        stop = bounds[node, 1]
        cut = found[node, 1]
        for place in range(start, stop):
            goes_right[order[found[node, 0], place]] = place >= cut
        for variable in range(len(order)):
            line = order[variable]
            left = start
            right = np.int64(0)
            for place in range(start, stop):
                # Each row is written to both sides, as a branch here is mispredicted half the time.
                row = line[np.uint64(place)]
                side = np.int64(goes_right[np.uint64(row)])
                line[np.uint64(left)] = row
                spare[np.uint64(right)] = row
                left += 1 - side
                right += side
            for i in range(right):
                line[np.uint64(cut + i)] = spare[np.uint64(i)]
