"""The splits of one tree, found level by level by least squares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sktar._families.forest.cuts import best_cuts, cut_limits, partition
from sktar._families.forest.options import Options, row_work
from sktar._families.forest.sweeps import FIRST, LENGTH, LINE, NODE, STEP, VARIABLE, sweep_nodes
from sktar._families.forest.table import SortedRows
from sktar._search.criteria import OBJECTIVE_TIE, penalty
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.work import interruptible


class Level(NamedTuple):
    """The nodes at one depth. The next level holds the two children of each that is split.

    Attributes
    ----------
    counts, rss : ndarray of shape (n_nodes,)
        The observations in each node, and the sum of squares of its own regression.
    factors : ndarray of shape (n_nodes, 1 + k, 1 + k + r)
        The leading lines of each node's triangular factor; see `sktar._core.givens`.
    column : ndarray of shape (n_nodes,)
        The column of the table that each is split on; -1 for a leaf.
    threshold, gain : ndarray of shape (n_nodes,)
        The greatest value that goes left, and the fall in the sum of squares; 0 for a leaf.
    leaf_rows, leaf_sizes : ndarray
        The rows of the leaves, one leaf after another, and how many each has.
    """

    counts: Floats
    rss: Floats
    factors: Floats
    column: Ints
    threshold: Floats
    gain: Floats
    leaf_rows: Ints
    leaf_sizes: Ints


def grow(
    data: SortedRows, options: Options, rng: np.random.Generator, drawn: Bools | None = None
) -> Iterator[Level]:
    """Yield the levels of a tree on all the rows, or on those that were `drawn`."""
    order = data.order.copy() if drawn is None else np.array([o[drawn[o]] for o in data.order])
    bounds = np.array([[0, order.shape[1]]])
    sums = np.empty((2 * options.n_tried, order.shape[1]))
    noise = data.floors[data.n_terms :].sum()
    depth = 0
    while len(bounds):
        sizes = bounds[:, 1] - bounds[:, 0]
        rows = order[0, _positions(bounds)]
        counts = np.add.reduceat(data.counts[rows], sizes.cumsum() - sizes)
        least = np.maximum(options.least, options.trim * counts - 1e-9)
        least[(counts < 2 * least) | (depth >= options.max_depth)] = np.inf
        tried = np.full((len(bounds), options.n_tried, 3), -1)
        preferred = np.tile(np.arange(len(order)), (len(bounds), 1))
        if options.n_tried < len(order):
            preferred = rng.permuted(preferred, axis=1)
        cut_limits(order, data.ranks, data.counts, bounds, least, preferred, tried)

        passes = _passes(bounds, tried)
        factors = np.zeros((len(bounds), data.n_terms, len(data.floors)))
        work = passes[:, LENGTH].sum() * row_work(*factors.shape[1:])
        interruptible(work, sweep_nodes, data.rows, data.floors, order, passes, sums, factors)
        rss = sums[0, bounds[:, 1] - 1]
        best = rss.copy()
        found = np.full((len(bounds), 2), -1)
        best_cuts(order, data.ranks, tried, sums, OBJECTIVE_TIE * rss + sizes * noise, best, found)
        split = (found[:, 0] >= 0) & (best < rss * _bar(options.criterion, factors, counts))

        column = np.full(len(bounds), -1)
        threshold = np.zeros(len(bounds))
        variables, cuts = found[split].T
        column[split] = columns = np.array(data.layout.threshold_columns)[variables]
        below = data.X[order[variables, cuts - 1], columns]
        above = data.X[order[variables, cuts], columns]
        threshold[split] = (below + above) / 2
        gain = np.where(split, rss - best, 0.0)
        leaf_rows = rows[np.repeat(~split, sizes)]
        yield Level(counts, rss, factors, column, threshold, gain, leaf_rows, sizes[~split])

        partition(order, len(data.rows), bounds[split], found[split])
        bounds = np.column_stack([bounds[split, 0], cuts, cuts, bounds[split, 1]]).reshape(-1, 2)
        depth += 1


def _positions(bounds: Ints) -> Ints:
    """List the positions of some nodes' rows, one node after another."""
    sizes = bounds[:, 1] - bounds[:, 0]
    return np.arange(sizes.sum()) + np.repeat(bounds[:, 1] - sizes.cumsum(), sizes)


def _passes(bounds: Ints, tried: Ints) -> Ints:
    """List a pass upwards to each variable's last cut, and one downwards to its first."""
    start = bounds[:, :1]
    stop = bounds[:, 1:]
    passes = np.full((*tried.shape[:2], 2, 6), -1)
    passes[..., VARIABLE] = tried[..., :1]
    passes[..., STEP] = (1, -1)
    passes[..., LINE] = np.arange(2 * tried.shape[1]).reshape(-1, 2)
    up = passes[:, :, 0]
    up[..., FIRST] = start
    up[..., LENGTH] = tried[..., 2] - start
    down = passes[:, :, 1]
    down[..., FIRST] = stop - 1
    down[..., LENGTH] = stop - tried[..., 1]
    # The first pass of every node, split or not, runs on to its end, and so fits the node itself.
    whole = passes[:, 0, 0]
    whole[:, VARIABLE] = np.maximum(whole[:, VARIABLE], 0)
    whole[:, LENGTH] = (stop - start)[:, 0]
    whole[:, NODE] = np.arange(len(bounds))
    needed = passes[passes[..., VARIABLE] >= 0]
    # Large nodes go first, and a node's passes run together, while its rows are in the cache.
    sizes = np.broadcast_to((stop - start)[..., None], passes.shape[:3])[passes[..., VARIABLE] >= 0]
    return needed[np.argsort(-sizes, kind="stable")]


def _bar(criterion: str | None, factors: Floats, counts: Floats) -> Floats | float:
    """Return the share of its sum of squares that a node's split must fall below."""
    if criterion is None:
        return 1.0
    rank = np.count_nonzero(np.diagonal(factors, axis1=1, axis2=2), axis=1)
    charge = penalty(criterion, 2 * rank + 1, counts) - penalty(criterion, rank, counts)
    return np.exp(-charge / counts)
