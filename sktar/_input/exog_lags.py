"""Lags of outside series: columns that are known by names such as ``z[t-1]``."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sktar._utils.typing import Data, Floats

_NAME = re.compile(r"(?:remainder__|passthrough__)?(.+)\[t-([1-9]\d*)\]")
_KEY = "sktar_recent"


def exog_name(name: str, lag: int) -> str:
    """Name a lag of an outside series; lag 0 keeps the name."""
    return f"{name}[t-{lag}]" if lag else name


def exog_lag(name: str) -> tuple[str, int]:
    """Return the outside series and the lag that a column's name stands for."""
    match = _NAME.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, 0)


def note_recent(X: pd.DataFrame, recent: dict[str, Floats]) -> None:
    """Attach to rows the values of each outside series that follow the last one they hold."""
    values = {name: tuple(each.tolist()) for name, each in recent.items()}
    X.attrs[_KEY] = (_cells(X, -1), values)


def recent_values(X: Data) -> dict[str, Floats] | None:
    """Return what `note_recent` attached, unless the rows now end elsewhere or were changed."""
    if not isinstance(X, pd.DataFrame) or _KEY not in X.attrs:
        return None
    row, values = X.attrs[_KEY]
    newest = 0 if X.index.is_monotonic_decreasing else -1
    if not len(X) or any(row.get(name, cell) != cell for name, cell in _cells(X, newest).items()):
        return None
    return {name: np.array(each, dtype=float) for name, each in values.items()}


def _cells(X: pd.DataFrame, row: int) -> dict[str, Any]:
    cells = {str(name): str(column.iloc[row]) for name, column in X.items()}
    return cells | {"": str(X.index[row])}
