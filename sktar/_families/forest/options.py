"""The parameters that a tree and a forest share, and the limits on a tree's size."""

import math
from typing import Any, NamedTuple

import numpy as np

from sktar._families.forest.table import Table
from sktar._search.criteria import CRITERIA
from sktar._utils.validation import check_choice, check_optional_int, is_int, is_number
from sktar._utils.warnings import DataWarning, warn
from sktar._utils.work import check_work

#: With ``min_samples_leaf="auto"``, the least share of a node that each child takes.
AUTO_TRIM = 0.1
#: The most bytes that the rows and one growing tree may take.
MAX_BYTES = 16e9
_LIGHTER = (
    "Name fewer regressors, set max_features or max_depth, or give each tree of a forest fewer "
    "rows with max_samples"
)


class Options(NamedTuple):
    """How a tree grows.

    Attributes
    ----------
    max_depth : float
        The most splits above a leaf; may be infinite.
    least : float
        The fewest observations in a leaf.
    trim : float
        The least share of a node's observations in each child.
    n_tried : int
        How many threshold variables a node tries.
    shrinkage : float or None
        The weight of the parent's equation, in observations; None estimates it for each node.
    criterion : str or None
        What a split must lower.
    """

    max_depth: float
    least: float
    trim: float
    n_tried: int
    shrinkage: float | None
    criterion: str | None

    @classmethod
    def of(cls, estimator: Any, table: Table, share: float = 1.0) -> "Options":
        """Check an estimator's parameters, for trees on some `share` of the rows of a table."""
        layout = table.layout
        max_depth = check_optional_int("max_depth", estimator.max_depth, 0)
        counts = table.counts
        n_obs = share * counts.sum()
        if _is_auto(estimator.min_samples_leaf):
            least = max(2 * (1 + len(layout.regressors)), 5)
            trim = AUTO_TRIM
        else:
            least = count_of("min_samples_leaf", estimator.min_samples_leaf, n_obs, "'auto', ")
            trim = 0.0
        criterion = estimator.criterion
        options = cls(
            math.inf if max_depth is None else max_depth,
            least,
            trim,
            _n_tried(estimator.max_features, len(layout.threshold_columns)),
            _shrinkage(estimator.shrinkage),
            None if criterion is None else check_choice("criterion", criterion, CRITERIA),
        )
        options._check_size(table, share)
        typical = np.median(counts[counts > 0])
        if trim and typical >= max(least, 10):
            warn(
                DataWarning,
                "large_whole_weights",
                f"Whole numbers in sample_weight repeat their rows, here typically {typical:g} "
                "times, so that one row can fill a leaf. If they are relative weights, such as "
                "populations, pass sample_weight / sample_weight.sum().",
            )
        return options

    def _check_size(self, table: Table, share: float) -> None:
        layout = table.layout
        n_obs = len(table.X)
        n_terms = 1 + len(layout.regressors)
        width = n_terms + len(layout.responses)
        n_leaves = max(min(share * n_obs / self.least, 2 ** min(self.max_depth, 60)), 1)
        n_passes = (2 * self.n_tried * math.log2(n_leaves) + 1) * share * n_obs
        work = n_passes * row_work(n_terms, width) + 10 * n_leaves * n_terms**2 * width
        check_work(work, f"A tree on {n_obs:,} rows and {n_terms - 1} regressors", _LIGHTER)
        per_row = (
            table.X.shape[1] + 3 * width + 3 * len(layout.threshold_columns) + 2 * self.n_tried
        )
        size = 8 * (n_obs * per_row + 4 * n_leaves * n_terms * width)
        if size > MAX_BYTES:
            raise ValueError(
                f"A tree on {n_obs:,} rows of this width may take {size / 1e9:.0f} GB, past the "
                f"limit of {MAX_BYTES / 1e9:.0f}. Name fewer regressors and threshold_columns, or "
                "fit a forest to each part of the rows and average their predictions."
            )


def row_work(n_terms: int, width: int) -> float:
    """Return the steps that a pass takes for one row."""
    return 10 + 0.15 * n_terms * (width - n_terms / 2)


def count_of(name: str, value: Any, total: float, also: str = "") -> int:
    """Return a number that was given as such, or as a share of a total, rounded up."""
    if is_int(value) and value >= 1:
        return int(value)
    if is_number(value) and 0 < value <= 1:
        # 0.7 * 100 is a shade off 70 in floating point.
        return max(math.ceil(value * total - 1e-9), 1)
    raise ValueError(
        f"{name} must be {also}an integer of at least 1, or a share above 0 and up to 1.0; "
        f"got {value!r}."
    )


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _n_tried(max_features: Any, n_variables: int) -> int:
    if max_features is None:
        return n_variables
    if isinstance(max_features, str) and max_features in ("sqrt", "log2"):
        return max(int(getattr(math, max_features)(n_variables)), 1)
    count = count_of("max_features", max_features, n_variables, "None, 'sqrt', 'log2', ")
    return min(count, n_variables)


def _shrinkage(value: Any) -> float | None:
    if _is_auto(value):
        return None
    if not is_number(value) or value < 0:
        raise ValueError(
            f"shrinkage must be 'auto', or a number of observations of at least 0; got {value!r}."
        )
    return float(value)
