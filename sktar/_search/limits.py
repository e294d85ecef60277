"""The options that narrow a search: a range for the thresholds, and regimes for a term."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sktar._utils.typing import Bools, Floats
from sktar._utils.validation import is_int, is_number, is_sequence
from sktar._utils.warnings import DataWarning

#: Each confined term, and whether each regime has it.
Confined = tuple[tuple[str, tuple[bool, ...]], ...]


def check_threshold_range(value: Any) -> tuple[float, float] | None:
    """Return the two ends of a `threshold_range`; one that is None is infinite."""
    if value is None:
        return None
    ends = list(value) if is_sequence(value) else []
    if len(ends) == 2:
        low = -math.inf if ends[0] is None else ends[0]
        high = math.inf if ends[1] is None else ends[1]
        if _is_end(low) and _is_end(high) and low <= high:
            return float(low), float(high)
    raise ValueError(
        "threshold_range must be (low, high) with low <= high, where None leaves an end open; "
        f"got {value!r}."
    )


def _is_end(value: Any) -> bool:
    return is_number(value) or (isinstance(value, float) and math.isinf(value))


def in_range(values: Floats, tolerances: Floats, ends: tuple[float, float]) -> Bools:
    """Mark the values of each threshold variable that lie between two ends, or tie with one."""
    margins = tolerances[:, None]
    return np.asarray((values >= ends[0] - margins) & (values <= ends[1] + margins))


def overlaps(gaps: Floats, ends: tuple[float, float]) -> Bools:
    """Mark the gaps, with their own two ends in a column each, that reach into a range."""
    return np.asarray((gaps.max(axis=0) >= ends[0]) & (gaps.min(axis=0) <= ends[1]))


def check_confined(regimes_of: Mapping[str, Any], n_regimes: int | None) -> Confined:
    """Check the regimes that `term_regimes` gives some terms; None regimes are to be chosen."""
    confined = []
    for name, given in sorted(regimes_of.items()):
        if n_regimes is None:
            raise ValueError(
                "term_regimes names regimes by their position, so their number must be known. "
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
    """Note a sorted threshold variable whose ends are so large that the rest round to ties."""
    low = values.item(len(values) // 10)
    high = values.item(-1 - len(values) // 10)
    wildest = max(values.item(0), values.item(-1), key=abs)
    if low == high or abs(wildest) < 1e10 * max(-low, high):
        return None
    return DataWarning(
        f"The threshold variable holds {wildest:g}, though most of it lies between {low:.4g} and "
        f"{high:.4g}, so rounding hides the differences among the rest. If that value marks a "
        "missing one, replace it with NaN and pass missing='drop'; otherwise take logarithms.",
        code="extreme_value",
    )
