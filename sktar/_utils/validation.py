"""Checks of parameters, with errors that say what is allowed."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

from sktar._utils.typing import Floats

Checked = TypeVar("Checked")
#: The types of option that cannot change. A frozenset is one of checked names.
_PLAIN = frozenset({type(None), bool, int, float, str, frozenset})


def is_int(value: Any) -> bool:
    """Tell whether a value is a Python or numpy integer, and not a bool."""
    return isinstance(value, (int, np.integer)) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    """Tell whether a value is a finite real number, and not a bool."""
    return is_int(value) or (isinstance(value, (float, np.floating)) and math.isfinite(value))


def is_sequence(value: Any) -> bool:
    """Tell whether a value is a collection of values rather than one."""
    iterable = isinstance(value, Iterable) and not isinstance(value, (str, bytes))
    return iterable and getattr(value, "ndim", 1) > 0


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return an option that is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return an option that is True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_int(name: str, value: Any, minimum: int, also: str = "") -> int:
    """Return an integer of at least `minimum`; `also` words what else the caller accepts."""
    if not is_int(value) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}{also}; got {value!r}.")
    return int(value)


def check_optional_int(name: str, value: Any, minimum: int) -> int | None:
    """Return None, or an integer of at least `minimum`."""
    return None if value is None else check_int(name, value, minimum, ", or None")


def check_ints(name: str, value: Any, minimum: int) -> int | tuple[int, ...] | None:
    """Return None, one integer or a tuple of integers, each of at least `minimum`."""
    if value is None:
        return None
    also = ", a sequence of them, or None"
    if is_int(value) or not is_sequence(value):
        return check_int(name, value, minimum, also)
    values = tuple(check_int(name, item, minimum, also) for item in value)
    if not values:
        raise ValueError(f"{name} is empty; pass at least one integer, or None.")
    return values


def check_number(name: str, value: Any, above: float = -math.inf) -> float:
    """Return a finite number that exceeds `above`."""
    if not is_number(value) or value <= above:
        bound = f" above {above:g}" if math.isfinite(above) else ""
        raise ValueError(f"{name} must be a finite number{bound}; got {value!r}.")
    return float(value)


def check_level(name: str, value: Any) -> float:
    """Return a probability strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.95; got {value!r}.")
    return float(value)


def check_size(size: float, limit: float, unit: str, what: str, remedy: str) -> None:
    """Refuse a request whose size is past a limit. Both are counted in `unit`."""
    if size > limit:
        raise ValueError(f"{what} is past the limit of {limit:g} {unit}. {remedy}.")


def check_trim(value: Any) -> float | int:
    """Return the least size of a regime: a share as a float, or rows as an int."""
    if is_int(value) and value >= 1:
        return int(value)
    if is_number(value) and 0 < value < 0.5:
        return float(value)
    raise ValueError(
        "trim must be a share strictly between 0 and 0.5, or a number of rows as an integer "
        f"of at least 1; got {value!r}."
    )


def trim_size(trim: float | int, n: int) -> int:
    """Return the rows that a checked `trim` demands of each regime, out of `n`."""
    # 0.15 * 100 is a shade above 15 in floating point.
    return trim if isinstance(trim, int) else max(1, math.ceil(trim * n - 1e-9))


def check_thresholds(value: Any) -> Floats:
    """Return one or more thresholds as an increasing array."""
    items = list(value) if is_sequence(value) else [value]
    if not all(map(is_number, items)) or np.any(np.diff(np.array(items, dtype=float)) <= 0):
        raise ValueError(f"thresholds must be finite numbers in increasing order; got {value!r}.")
    return np.array(items, dtype=float)


def cached(check: Callable[..., Checked]) -> Callable[..., Checked]:
    """Keep the immutable results of a check of options, which backtests and searches repeat.

    Only plain values are looked up, and by type too, since 1, 1.0 and True are equal as keys.
    """
    cached = lru_cache(typed=True)(check)

    @wraps(check)
    def checked(*values: Any) -> Checked:
        return (cached if _PLAIN.issuperset(map(type, values)) else check)(*values)

    return checked
