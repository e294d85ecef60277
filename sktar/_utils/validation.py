"""Checks of parameters, with errors that say what is allowed."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, wraps
from types import NoneType
from typing import Any, TypeGuard, TypeVar

import numpy as np

from sktar._utils.typing import Floats

Checked = TypeVar("Checked")
#: Immutable parameter types, which are safe as cache keys. A frozenset holds validated names.
_IMMUTABLE = frozenset({type(None), bool, int, float, str, frozenset})


def is_int(value: Any) -> bool:
    """Tell whether a value is a Python or numpy integer, and not a bool."""
    return isinstance(value, (int, np.integer)) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    """Tell whether a value is a finite real number, and not a bool."""
    return is_int(value) or (isinstance(value, (float, np.floating)) and math.isfinite(value))


def is_sequence(value: object) -> TypeGuard[Any]:
    """Tell whether a value is a collection of values rather than one."""
    # The concrete types come first, because a test against `Iterable` is several times slower.
    iterable = not isinstance(value, (int, str, bytes, NoneType)) and isinstance(value, Iterable)
    return iterable and getattr(value, "ndim", 1) > 0


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """Validate that a parameter is one of the `choices`, and return it."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Validate that a parameter is True or False, and return it."""
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_int(name: str, value: Any, minimum: int, also: str = "") -> int:
    """Validate an integer of at least `minimum`. The error appends `also` as other valid values."""
    if not is_int(value) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}{also}; got {value!r}.")
    return int(value)


def check_optional_int(name: str, value: Any, minimum: int) -> int | None:
    """Validate a parameter that is None or an integer of at least `minimum`."""
    return None if value is None else check_int(name, value, minimum, ", or None")


def check_ints(name: str, value: Any, minimum: int) -> int | tuple[int, ...] | None:
    """Validate a parameter that is None, or one or several integers of at least `minimum`."""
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
    """Validate a finite number greater than `above`, and return it as a float."""
    if not is_number(value) or value <= above:
        bound = f" above {above:g}" if math.isfinite(above) else ""
        raise ValueError(f"{name} must be a finite number{bound}; got {value!r}.")
    return float(value)


def check_level(name: str, value: Any) -> float:
    """Validate a probability strictly between 0 and 1, and return it as a float."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.95; got {value!r}.")
    return float(value)


def check_size(size: float, limit: float, unit: str, what: str, remedy: str) -> None:
    """Raise an error that describes `what` and advises `remedy` if `size` exceeds `limit`."""
    if size > limit:
        raise ValueError(f"{what} is past the limit of {limit:g} {unit}. {remedy}.")


def check_trim(value: Any) -> float | int:
    """Validate the minimum regime size: a share (float) or a number of observations (int)."""
    if is_int(value) and value >= 1:
        return int(value)
    if is_number(value) and 0 < value < 0.5:
        return float(value)
    raise ValueError(
        "trim must be a share strictly between 0 and 0.5, or a number of observations as an "
        f"integer of at least 1; got {value!r}."
    )


def trim_size(trim: float | int, n: int) -> int:
    """Return the minimum number of observations per regime, for `trim` and a sample of size `n`."""
    # Allow for rounding error, which can put a product such as 0.07 * 100 just above an integer.
    return trim if isinstance(trim, int) else max(1, math.ceil(trim * n - 1e-9))


def check_thresholds(value: Any) -> Floats:
    """Validate one or more finite, increasing thresholds, and return them as an array."""
    items = list(value) if is_sequence(value) else [value]
    if not all(map(is_number, items)) or np.any(np.diff(np.array(items, dtype=float)) <= 0):
        raise ValueError(f"thresholds must be finite numbers in increasing order; got {value!r}.")
    return np.array(items, dtype=float)


def cached(check: Callable[..., Checked]) -> Callable[..., Checked]:
    """Cache a parameter check with an immutable result, since backtests and searches repeat it.

    Only immutable arguments are cached, and their type is part of the key, as 1 == 1.0 == True.
    """
    cached = lru_cache(typed=True)(check)

    @wraps(check)
    def checked(*values: Any, **named: Any) -> Checked:
        immutable = _IMMUTABLE.issuperset(map(type, (*values, *named.values())))
        return (cached if immutable else check)(*values, **named)

    return checked
