"""Checks of values that were read from a file. `load` adds the file's name to their errors."""

from collections.abc import Container, Iterable
from typing import Any

import numpy as np


def check_fields(tag: str, fields: Container[str], required: Iterable[str]) -> None:
    """Raise an error if a required field is missing, instead of letting it take its default."""
    for name in required:
        if name not in fields:
            raise ValueError(f"its {tag} lacks the field {name!r}")


def check_array(name: str, value: Any, dtype: Any, *shape: int | None) -> None:
    """Raise an error unless `value` is an array of this dtype and shape (None: any length)."""
    if not isinstance(value, np.ndarray):
        raise ValueError(f"{name} is a {type(value).__name__} instead of an array")
    # The default integer has 32 bits on some systems.
    if value.dtype != dtype and not (dtype is int and value.dtype == np.int32):
        raise ValueError(f"{name} has the dtype {value.dtype} instead of {np.dtype(dtype)}")
    pairs = zip(value.shape, shape, strict=False)
    if value.ndim != len(shape) or any(wanted not in (None, found) for found, wanted in pairs):
        expected = str(shape).replace("None", "any")
        raise ValueError(f"{name} has the shape {value.shape} instead of {expected}")


def check_length(name: str, value: Any, *lengths: int) -> None:
    """Raise an error unless the length of `value` is one of `lengths`."""
    if len(value) not in lengths:
        wanted = " or ".join(map(str, lengths))
        raise ValueError(f"{name} has {len(value)} entries instead of {wanted}")


def check_range(name: str, values: Iterable[Any], first: int, last: float = np.inf) -> None:
    """Raise an error unless all values are integers from `first` to `last`."""
    for value in values:
        if not isinstance(value, (int, np.integer)) or not first <= value <= last:
            raise ValueError(f"{name} holds {value!r} instead of an integer from {first} to {last}")


def check_same_layout(name: str, value: Any, pattern: Any) -> None:
    """Raise an error unless `value` matches `pattern`; arrays match by dtype and shape alone."""
    if isinstance(pattern, np.ndarray):
        check_array(name, value, pattern.dtype, *pattern.shape)
    elif isinstance(pattern, tuple):
        if not isinstance(value, tuple):
            raise ValueError(f"{name} is a {type(value).__name__} instead of a tuple")
        check_length(name, value, len(pattern))
        for item, like in zip(value, pattern, strict=True):
            check_same_layout(name, item, like)
    elif value != pattern:
        raise ValueError(f"{name} is {value!r} instead of {pattern!r}")
