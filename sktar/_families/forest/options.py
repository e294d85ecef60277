"""The parameters that a tree and a forest share, and the limits on a tree's size."""

import math
from typing import Any

import numpy as np

from sktar._families.forest.table import TrainingData
from sktar._search.criteria import CRITERIA
from sktar._utils.validation import check_choice, check_optional_int, is_int, is_number
from sktar._utils.warnings import DataWarning, warn
from sktar._utils.work import check_work

#: With ``min_samples_leaf="auto"``, the minimum fraction of a node in each of its children.
AUTO_TRIM = 0.1
#: The memory limit, in bytes, for the data and one growing tree.
MAX_BYTES = 16e9
_ADVICE = "Name fewer regressors, set max_features or max_depth, or lower a forest's max_samples"


class TreeOptions:
    """The checked parameters of an estimator, for trees grown on a `share` of the observations."""

    def __init__(self, estimator: Any, table: TrainingData, share: float = 1.0) -> None:
        layout = table.layout
        max_depth = check_optional_int("max_depth", estimator.max_depth, 0)
        self.max_depth = math.inf if max_depth is None else max_depth
        counts = table.counts
        leaf_size = estimator.min_samples_leaf
        # A child needs `min_size` observations, and the fraction `trim` of its parent's.
        if _is_auto(leaf_size):
            self.min_size = max(2 * (1 + len(layout.regressors)), 5)
            self.trim = AUTO_TRIM
        else:
            n_obs = share * counts.sum()
            self.min_size = check_count("min_samples_leaf", leaf_size, n_obs, "'auto', ")
            self.trim = 0.0
        #: The number of threshold variables that each node tries.
        self.n_tried = _n_tried(estimator.max_features, len(layout.threshold_columns))
        #: The weight of the parent's equation, in observations; None estimates it for each node.
        self.shrinkage = None if _is_auto(estimator.shrinkage) else _shrinkage(estimator.shrinkage)
        #: The information criterion that a split must lower, or None.
        self.criterion = estimator.criterion
        if self.criterion is not None:
            check_choice("criterion", self.criterion, CRITERIA)
        self._check_size(table, share)
        typical = np.median(counts[counts > 0])
        if self.trim and typical >= max(self.min_size, 10):
            warn(
                DataWarning,
                "large_whole_weights",
                "Integer values of sample_weight count as repeated observations, here typically "
                f"{typical:g}, so a single row can fill a leaf. If they are relative weights, such "
                "as populations, pass sample_weight / sample_weight.sum().",
            )

    def _check_size(self, table: TrainingData, share: float) -> None:
        layout = table.layout
        n_obs = len(table.X)
        n_terms = 1 + len(layout.regressors)
        width = n_terms + len(layout.responses)
        n_leaves = max(min(share * n_obs / self.min_size, 2 ** min(self.max_depth, 60)), 1)
        n_passes = (2 * self.n_tried * math.log2(n_leaves) + 1) * share * n_obs
        work = n_passes * row_work(n_terms, width) + 10 * n_leaves * n_terms**2 * width
        check_work(work, f"A tree on {n_obs:,} observations and {n_terms - 1} regressors", _ADVICE)
        n_variables = len(layout.threshold_columns)
        per_row = table.X.shape[1] + 3 * width + 3 * n_variables + 2 * self.n_tried
        size = 8 * (n_obs * per_row + 4 * n_leaves * n_terms * width)
        if size > MAX_BYTES:
            raise ValueError(
                f"A tree on {n_obs:,} observations may need {size / 1e9:.0f} GB, past the limit of "
                f"{MAX_BYTES / 1e9:.0f} GB. Name fewer regressors and threshold_columns, or fit "
                "forests to subsets of the observations and average their predictions."
            )


def row_work(n_terms: int, width: int) -> float:
    """Estimate the cost of updating a QR factor with one observation."""
    return 10 + 0.15 * n_terms * (width - n_terms / 2)


def check_count(name: str, value: Any, total: float, also: str = "") -> int:
    """Return an integer parameter as it is, or a fraction of `total` rounded up."""
    if is_int(value) and value >= 1:
        return int(value)
    if is_number(value) and 0 < value <= 1:
        # The tolerance stops rounding error in the product from adding one to the count.
        return max(math.ceil(value * total - 1e-9), 1)
    raise ValueError(
        f"{name} must be {also}an integer of at least 1, or a fraction above 0 and up to 1.0; "
        f"got {value!r}."
    )


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _n_tried(max_features: Any, n_variables: int) -> int:
    if max_features is None:
        return n_variables
    if isinstance(max_features, str) and max_features in ("sqrt", "log2"):
        return max(int(getattr(math, max_features)(n_variables)), 1)
    count = check_count("max_features", max_features, n_variables, "None, 'sqrt', 'log2', ")
    return min(count, n_variables)


def _shrinkage(value: Any) -> float:
    if not is_number(value) or value < 0:
        raise ValueError(
            f"shrinkage must be 'auto', or a number of observations of at least 0; got {value!r}."
        )
    return float(value)
