"""A fitted tree stored as arrays, and the function that fits one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sktar._families.forest.growth import grow
from sktar._families.forest.options import TreeOptions
from sktar._families.forest.routing import add_leaf_predictions, find_leaves
from sktar._families.forest.shrinkage import NodeRegressions, shrink
from sktar._families.forest.table import PresortedData, TreeLayout
from sktar._storage import record
from sktar._storage.checks import check_array
from sktar._utils.typing import Bools, Floats, Ints

#: A leaf may predict beyond the range of its fitted values by this fraction of that range.
RANGE_MARGIN = 0.1
#: A further margin, in standard deviations of the response, since smooth data give narrow leaves.
STD_MARGIN = 0.5


@record("Tree", "column threshold left counts coef limits explained")
class Tree(NamedTuple):
    """A fitted tree, with its nodes numbered level by level from the root, 0."""

    #: The column that each node is split on; -1 for a leaf.
    column: Ints
    #: The largest value that goes to each node's left child.
    threshold: Floats
    #: Each node's left child; -1 for a leaf. The right child has the next number.
    left: Ints
    #: The number of observations in each node.
    counts: Floats
    #: The intercepts and slopes of the leaves in node order, of shape (n_leaves, 1 + k, r).
    coef: Floats
    #: The minimum and maximum prediction of each leaf, of shape (n_leaves, 2, r).
    limits: Floats
    #: The sum of squares explained by each column, divided by the total weight.
    explained: Floats

    def apply(self, table: Floats) -> Ints:
        """Return the node number of the leaf that each row falls in."""
        nodes = np.empty(len(table), np.int64)
        find_leaves(_read_only(table), self.column, self.threshold, self.left, nodes)
        return nodes

    def add_predictions(self, table: Floats, layout: TreeLayout, out: Floats) -> None:
        """Add this tree's prediction for each row of `table` to `out`, in place."""
        leaves = ((self.left < 0).cumsum() - 1)[self.apply(table)]
        regressors = np.array(layout.regressors, np.int64)
        add_leaf_predictions(_read_only(table), regressors, leaves, self.coef, self.limits, out)

    def check(self, layout: TreeLayout) -> None:
        """Raise an error if a loaded tree is inconsistent, since the kernels check no bounds."""
        check_array("a tree's column", self.column, np.int64, None)
        split = self.column != -1
        n_nodes = 1 + 2 * int(split.sum())
        n_leaves = (n_nodes + 1) // 2
        n_responses = len(layout.responses)
        check_array("a tree's column", self.column, np.int64, n_nodes)
        check_array("a tree's left", self.left, np.int64, n_nodes)
        shapes = {
            "threshold": (n_nodes,),
            "counts": (n_nodes,),
            "coef": (n_leaves, 1 + len(layout.regressors), n_responses),
            "limits": (n_leaves, 2, n_responses),
            "explained": (len(layout.names),),
        }
        for name, shape in shapes.items():
            check_array(f"a tree's {name}", getattr(self, name), float, *shape)
            if not np.isfinite(getattr(self, name)).all():
                raise ValueError(f"a tree's {name} holds NaN or infinity")
        for column in np.setdiff1d(self.column[split], layout.threshold_columns)[:1]:
            raise ValueError(f"a tree splits on column {column}, not a threshold variable")
        wrong = (self.left != _left_children(split)) | (split & (self.left <= np.arange(n_nodes)))
        for node in np.flatnonzero(wrong)[:1]:
            raise ValueError(f"node {node} of a tree has the wrong child, {self.left[node]}")


def _left_children(split: Bools) -> Ints:
    return np.where(split, 2 * split.cumsum() - 1, -1)


def fit_tree(
    data: PresortedData,
    options: TreeOptions,
    rng: np.random.Generator,
    drawn: Bools | None = None,
    report: Callable[[int], Any] = lambda percent: None,
) -> Tree:
    """Grow a tree and fit its leaves, calling `report` with each increase in percent done."""
    nodes = []
    leaves = []
    explained = np.zeros(len(data.layout.names))
    std = _response_std(data, drawn)
    parents = None
    reported = 0
    for level in grow(data, options, rng, drawn):
        equations = shrink(level, parents, data.floors, options.shrinkage)
        if parents is None:
            total = level.counts[0]
            weight = level.factors[0, 0, 0]
            explained[list(data.layout.regressors)] = _linear_shares(level.factors[0], equations)
        split = level.column >= 0
        np.add.at(explained, level.column[split], level.gain[split] / weight)
        nodes.append((level.column, level.threshold, level.counts))
        coef = _in_original_units(equations.coef[~split], data)
        leaves.append((coef, _limits(coef, level.leaf_rows, level.leaf_sizes, data, std)))
        parents = NodeRegressions(*(each[split].repeat(2, axis=0) for each in equations))
        # A node of n observations has about log(n / min_size) levels below it.
        remaining = level.counts[split] @ np.log(level.counts[split] / (2 * options.min_size))
        percent = int(100 * (1 - remaining / (total * np.log(max(total / options.min_size, 2)))))
        report(percent - reported)
        reported = percent
    column, threshold, counts = map(np.concatenate, zip(*nodes, strict=True))
    coef, limits = map(np.concatenate, zip(*leaves, strict=True))
    return Tree(column, threshold, _left_children(column >= 0), counts, coef, limits, explained)


def _linear_shares(factor: Floats, root: NodeRegressions) -> Floats:
    """Divide the root's explained variance among regressors, by squared standardised slope."""
    n_terms = len(factor)
    slopes = root.coef[0, 1:]
    fitted = (np.triu(factor[1:, 1:n_terms], 1) + np.eye(n_terms - 1)) @ slopes
    variance = factor.diagonal()[1:] @ (fitted**2).sum(axis=1) / factor[0, 0]
    sizes = ((slopes * root.std[0, :, None]) ** 2).sum(axis=1)
    return sizes / sizes.sum() * variance if sizes.any() else sizes


def _in_original_units(coef: Floats, data: PresortedData) -> Floats:
    """Convert coefficients from the centred and scaled units to those of the data."""
    n_terms = data.n_terms
    coef = coef * data.scales[:n_terms, None]
    coef[:, 0] += data.centres[n_terms:] - data.centres[:n_terms] @ coef
    return coef


def _response_std(data: PresortedData, drawn: Bools | None) -> Floats:
    """Return the weighted standard deviation of each response over a tree's observations."""
    rows = slice(None) if drawn is None else drawn
    sqrt_weights = data.rows[rows, :1]
    responses = data.rows[rows, data.n_terms :]
    weight = (sqrt_weights**2).sum()
    deviations = responses - sqrt_weights * (sqrt_weights * responses).sum(axis=0) / weight
    return np.sqrt((deviations**2).sum(axis=0) / weight)


def _read_only(table: Floats) -> Floats:
    """Return a read-only view, so that numba compiles one version for numpy and pandas input."""
    view = table.view()
    view.setflags(write=False)
    return view


def _limits(coef: Floats, rows: Ints, sizes: Ints, data: PresortedData, std: Floats) -> Floats:
    """Return each leaf's prediction limits: the range of its fitted values, plus the margins."""
    limits = np.full((len(coef), 2, coef.shape[2]), [[-np.inf], [np.inf]])
    fitted = np.zeros((len(rows), coef.shape[2]))
    regressors = np.array(data.layout.regressors, np.int64)
    leaves = np.arange(len(coef)).repeat(sizes)
    add_leaf_predictions(_read_only(data.X[rows]), regressors, leaves, coef, limits, fitted)
    low = np.minimum.reduceat(fitted, sizes.cumsum() - sizes)
    high = np.maximum.reduceat(fitted, sizes.cumsum() - sizes)
    margin = RANGE_MARGIN * (high - low) + STD_MARGIN * std
    return np.stack([low - margin, high + margin], axis=1)
