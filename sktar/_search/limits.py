"""Checks of `threshold_range` and `term_regimes`, and of outliers in the threshold variable."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sktar._utils.typing import Bools, Floats
from sktar._utils.validation import is_int, is_number, is_sequence
from sktar._utils.warnings import DataWarning

#: The terms that `term_regimes` restricts: each name, and whether each regime has the term.
Confined = tuple[tuple[str, tuple[bool, ...]], ...]


def check_threshold_range(value: Any) -> tuple[float, float] | None:
    """Validate `threshold_range` and return (low, high), with infinity for an end that is None."""
    if value is None:
        return None
    ends = list(value) if is_sequence(value) else []
    if len(ends) == 2:
        low = -math.inf if ends[0] is None else ends[0]
        high = math.inf if ends[1] is None else ends[1]
        numeric = all(is_number(x) or (isinstance(x, float) and math.isinf(x)) for x in (low, high))
        if numeric and low <= high:
            return float(low), float(high)
    raise ValueError(
        "threshold_range must be (low, high) with low <= high, where None leaves an end open; "
        f"got {value!r}."
    )


def overlaps(gaps: Floats, ends: tuple[float, float]) -> Bools:
    """Mark the intervals of candidate thresholds, the columns of `gaps`, that overlap `ends`."""
    return np.asarray((gaps.max(axis=0) >= ends[0]) & (gaps.min(axis=0) <= ends[1]))


def check_confined(regimes_of: Mapping[str, Any], n_regimes: int | None) -> Confined:
    """Validate the regimes that `term_regimes` gives each term; `n_regimes` is None for "auto"."""
    confined = []
    for name, given in sorted(regimes_of.items()):
        if n_regimes is None:
            raise ValueError(
                "term_regimes refers to regimes by index, so the number of regimes must be known. "
                "Pass an integer for n_regimes instead of 'auto'."
            )
        regimes = list(given) if is_sequence(given) else [given]
        if not regimes or not all(is_int(j) and -n_regimes <= j < n_regimes for j in regimes):
            raise ValueError(
                f"term_regimes must give {name!r} one or more of the regimes 0 to "
                f"{n_regimes - 1}, or -1 for the last; got {given!r}."
            )
        has = tuple(j in regimes or j - n_regimes in regimes for j in range(n_regimes))
        if not all(has):
            confined.append((name, has))
    return tuple(confined)


def outlier_warning(values: Floats) -> DataWarning | None:
    """Return a warning if an outlier in the sorted `values` is so large that the rest look tied."""
    low = values.item(len(values) // 10)
    high = values.item(-1 - len(values) // 10)
    outlier = max(values.item(0), values.item(-1), key=abs)
    if low == high or abs(outlier) < 1e10 * max(-low, high):
        return None
    return DataWarning(
        f"The threshold variable holds {outlier:g}, while most values lie between {low:.4g} and "
        f"{high:.4g}, so rounding hides the differences among them. If that outlier is a code for "
        "missing data, replace it with NaN and pass missing='drop'; otherwise take logarithms.",
        code="extreme_value",
    )
