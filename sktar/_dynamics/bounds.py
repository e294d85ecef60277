"""Validation of `bounds`, the range to which simulated paths are restricted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sktar._input.columns import find_series
from sktar._utils.typing import Floats
from sktar._utils.validation import is_number, is_sequence
from sktar._utils.warnings import ForecastWarning, warn


def check_bounds(bounds: Any, names: tuple[Any, ...] | None) -> Floats | None:
    """Return the lower and upper bound of each series, of shape (2, n_series), or None."""
    if bounds is None:
        return None
    if not isinstance(bounds, Mapping) or names is None:
        return np.column_stack([_check_pair(bounds, names)] * len(names or [None]))
    table = np.column_stack([_check_pair((None, None), names)] * len(names))
    for name, pair in bounds.items():
        (column,) = find_series("bounds", [name], names)
        table[:, column] = _check_pair(pair, names)
    return table


def _check_pair(pair: Any, names: tuple[Any, ...] | None) -> tuple[float, float]:
    """Validate one (low, high) pair, replacing None with infinity."""
    ends = list(pair) if is_sequence(pair) and not isinstance(pair, (Mapping, set)) else []
    if len(ends) != 2 or not all(map(_is_bound, ends)):
        several = f" For bounds by series, pass {{{names[0]!r}: (0, None)}}." if names else ""
        raise ValueError(
            "bounds must be (low, high), each a number or None for an open side, such as "
            f"(0, None); got {pair!r}.{several}"
        )
    low = -np.inf if ends[0] is None else float(ends[0])
    high = np.inf if ends[1] is None else float(ends[1])
    if low >= high:
        raise ValueError(f"bounds=(low, high) needs low below high; got {pair!r}.")
    return low, high


def _is_bound(value: Any) -> bool:
    infinite = isinstance(value, (float, np.floating)) and bool(np.isinf(value))
    return value is None or is_number(value) or infinite


def warn_if_outside(start: Floats, bounds: Floats | None) -> None:
    """Warn if a starting value of the simulated paths is outside the bounds; NaN is ignored."""
    if bounds is not None and (outside := (start < bounds[0]) | (start > bounds[1])).any():
        warn(
            ForecastWarning,
            "start_outside_bounds",
            f"The forecast starts from the value {start[outside][-1]:g}, which is outside bounds. "
            "Give bounds in the units of the fitted series (in logs, if you fitted logs).",
        )
