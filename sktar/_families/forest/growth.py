"""Find the splits of one tree by least squares, one level at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sktar._families.forest.options import TreeOptions, row_work
from sktar._families.forest.splits import best_splits, feasible_splits, partition
from sktar._families.forest.sweeps import FIRST, LENGTH, NODE, OUTPUT, STEP, VARIABLE, sweep_nodes
from sktar._families.forest.table import PresortedData
from sktar._search.criteria import OBJECTIVE_TIE, penalty
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.work import interruptible


class Level(NamedTuple):
    """The nodes at one depth. The next level holds the two children of each split node."""

    #: The number of observations in each node, and the RSS of its regression.
    counts: Floats
    rss: Floats
    #: The first 1 + k rows of each node's QR factor, in the form of `sktar._core.givens`.
    factors: Floats
    #: The column that each node is split on; -1 for a leaf.
    column: Ints
    #: The largest value that goes to the left child, and the reduction in RSS; 0 for a leaf.
    threshold: Floats
    gain: Floats
    #: The row indices of the leaves, concatenated, and the number of rows in each leaf.
    leaf_rows: Ints
    leaf_sizes: Ints


def grow(
    data: PresortedData, options: TreeOptions, rng: np.random.Generator, drawn: Bools | None = None
) -> Iterator[Level]:
    """Yield the levels of a tree grown on all observations, or on those marked in `drawn`."""
    order = data.order.copy() if drawn is None else np.array([o[drawn[o]] for o in data.order])
    bounds = np.array([[0, order.shape[1]]])
    sums = np.empty((2 * options.n_tried, order.shape[1]))
    rounding = data.floors[data.n_terms :].sum()
    depth = 0
    while len(bounds):
        sizes = bounds[:, 1] - bounds[:, 0]
        positions = np.arange(sizes.sum()) + np.repeat(bounds[:, 1] - sizes.cumsum(), sizes)
        rows = order[0, positions]
        counts = np.add.reduceat(data.counts[rows], sizes.cumsum() - sizes)
        min_size = np.maximum(options.min_size, options.trim * counts - 1e-9)
        min_size[(counts < 2 * min_size) | (depth >= options.max_depth)] = np.inf
        tried = np.full((len(bounds), options.n_tried, 3), -1)
        preferred = np.tile(np.arange(len(order)), (len(bounds), 1))
        if options.n_tried < len(order):
            preferred = rng.permuted(preferred, axis=1)
        feasible_splits(order, data.ranks, data.counts, bounds, min_size, preferred, tried)

        passes = _passes(bounds, tried)
        factors = np.zeros((len(bounds), data.n_terms, len(data.floors)))
        work = passes[:, LENGTH].sum() * row_work(*factors.shape[1:])
        interruptible(work, sweep_nodes, data.rows, data.floors, order, passes, sums, factors)
        rss = sums[0, bounds[:, 1] - 1]
        best = rss.copy()
        found = np.full((len(bounds), 2), -1)
        ties = OBJECTIVE_TIE * rss + sizes * rounding
        best_splits(order, data.ranks, tried, sums, ties, best, found)
        split = (found[:, 0] >= 0) & (best < rss * _max_ratio(options.criterion, factors, counts))

        column = np.full(len(bounds), -1)
        threshold = np.zeros(len(bounds))
        variables, indices = found[split].T
        column[split] = columns = np.array(data.layout.threshold_columns)[variables]
        below = data.X[order[variables, indices - 1], columns]
        above = data.X[order[variables, indices], columns]
        threshold[split] = (below + above) / 2
        gain = np.where(split, rss - best, 0.0)
        leaf_rows = rows[np.repeat(~split, sizes)]
        yield Level(counts, rss, factors, column, threshold, gain, leaf_rows, sizes[~split])

        partition(order, len(data.rows), bounds[split], found[split])
        starts, stops = bounds[split].T
        bounds = np.column_stack([starts, indices, indices, stops]).reshape(-1, 2)
        depth += 1


def _passes(bounds: Ints, tried: Ints) -> Ints:
    """List the arranged regressions that `sweep_nodes` must run for the nodes of one level.

    For each threshold variable that a node tries, one runs upwards to the last feasible split and
    one downwards to the first.
    """
    start, stop = bounds[:, :1], bounds[:, 1:]
    passes = np.full((*tried.shape[:2], 2, 6), -1)
    passes[..., VARIABLE] = tried[..., :1]
    passes[..., STEP] = (1, -1)
    passes[..., OUTPUT] = np.arange(2 * tried.shape[1]).reshape(-1, 2)
    up, down = passes[:, :, 0], passes[:, :, 1]
    up[..., FIRST] = start
    up[..., LENGTH] = tried[..., 2] - start
    down[..., FIRST] = stop - 1
    down[..., LENGTH] = stop - tried[..., 1]
    # The first pass of every node covers all its observations, to give the fit without a split.
    whole = passes[:, 0, 0]
    whole[:, VARIABLE] = np.maximum(whole[:, VARIABLE], 0)
    whole[:, LENGTH] = (stop - start)[:, 0]
    whole[:, NODE] = np.arange(len(bounds))
    needed = passes[..., VARIABLE] >= 0
    # Large nodes go first, and a node's passes run together, while its rows are in the cache.
    sizes = np.broadcast_to((stop - start)[..., None], passes.shape[:3])[needed]
    return passes[needed][np.argsort(-sizes, kind="stable")]


def _max_ratio(criterion: str | None, factors: Floats, counts: Floats) -> Floats | float:
    """Return the fraction of a node's RSS that a split must go below to lower the criterion."""
    if criterion is None:
        return 1.0
    rank = np.count_nonzero(np.diagonal(factors, axis1=1, axis2=2), axis=1)
    extra_penalty = penalty(criterion, 2 * rank + 1, counts) - penalty(criterion, rank, counts)
    return np.exp(-extra_penalty / counts)
