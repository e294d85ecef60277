"""The range that a user confines simulated paths to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sktar._input.columns import find_series
from sktar._utils.typing import Floats
from sktar._utils.validation import is_number, is_sequence
from sktar._utils.warnings import ForecastWarning, warn


def check_bounds(bounds: Any, names: tuple[Any, ...] | None) -> Floats | None:
    """Return the least and the greatest value of each series, of shape (2, n_series), or None."""
    if bounds is None:
        return None
    if not isinstance(bounds, Mapping) or names is None:
        return np.column_stack([_ends(bounds, names)] * len(names or [None]))
    table = np.column_stack([_ends((None, None), names)] * len(names))
    for name, pair in bounds.items():
        (column,) = find_series("bounds", [name], names)
        table[:, column] = _ends(pair, names)
    return table


def _ends(pair: Any, names: tuple[Any, ...] | None) -> tuple[float, float]:
    """Read (low, high), with infinity for an open side."""
    ends = list(pair) if is_sequence(pair) and not isinstance(pair, (Mapping, set)) else []
    if len(ends) != 2 or not all(map(_is_end, ends)):
        several = f" Each series may have its own: {{{names[0]!r}: (0, None)}}." if names else ""
        raise ValueError(
            "bounds must be (low, high), each a number or None for an open side, such as "
            f"(0, None); got {pair!r}.{several}"
        )
    low = -np.inf if ends[0] is None else float(ends[0])
    high = np.inf if ends[1] is None else float(ends[1])
    if low >= high:
        raise ValueError(f"bounds=(low, high) needs low below high; got {pair!r}.")
    return low, high


def _is_end(value: Any) -> bool:
    infinite = isinstance(value, (float, np.floating)) and bool(np.isinf(value))
    return value is None or is_number(value) or infinite


def warn_if_outside(start: Floats, bounds: Floats | None) -> None:
    """Warn if the values that paths start from, NaN where unknown, contradict their bounds."""
    if bounds is not None and (outside := (start < bounds[0]) | (start > bounds[1])).any():
        warn(
            ForecastWarning,
            "start_outside_bounds",
            f"The series holds {start[outside][-1]:g} just before the first step, which is outside "
            "bounds. Give bounds in the units of the series that was fitted, such as its logs.",
        )
