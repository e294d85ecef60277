"""Lags of exogenous variables, which are recognised by column names such as ``z[t-1]``."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sktar._utils.typing import Data, Floats

_NAME = re.compile(r"(?:remainder__|passthrough__)?(.+)\[t-([1-9]\d*)\]")
_KEY = "sktar_recent"


def exog_name(name: str, lag: int) -> str:
    """Return the column name for a lag of an exogenous variable; lag 0 keeps the plain name."""
    return f"{name}[t-{lag}]" if lag else name


def parse_exog_lag(name: str) -> tuple[str, int]:
    """Split a column name such as ``z[t-1]`` into the exogenous variable and its lag."""
    match = _NAME.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, 0)


def attach_recent_exog(X: pd.DataFrame, recent: dict[str, Floats]) -> None:
    """Store in ``X.attrs`` the exogenous values that are too recent to appear as lags in X."""
    values = {name: tuple(each.tolist()) for name, each in recent.items()}
    X.attrs[_KEY] = (_row_as_text(X, -1), values)


def recent_values(X: Data) -> dict[str, Floats] | None:
    """Return the latest exogenous values kept in ``X.attrs``; None if X's last row has changed."""
    if not isinstance(X, pd.DataFrame) or _KEY not in X.attrs or not len(X):
        return None
    row, values = X.attrs[_KEY]
    newest = 0 if X.index.is_monotonic_decreasing else -1
    cells = _row_as_text(X, newest)
    if any(row.get(name, cell) != cell for name, cell in cells.items()):
        return None
    return {name: np.array(each, dtype=float) for name, each in values.items()}


def _row_as_text(X: pd.DataFrame, row: int) -> dict[str, Any]:
    cells = {str(name): str(column.iloc[row]) for name, column in X.items()}
    return cells | {"": str(X.index[row])}
