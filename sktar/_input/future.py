"""The values that a model's outside inputs take over the steps of a simulation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.frames import with_dates
from sktar._input.numbers import check_finite, index_of, to_floats
from sktar._time.calendar import is_calendar, parse_index, refuse_duplicates
from sktar._utils.formatting import show_label
from sktar._utils.typing import Data, Floats


def read_inputs(
    exog: Data,
    names: Sequence[str],
    steps: int,
    dates: pd.Index | None = None,
    layouts: Sequence[Sequence[str]] = (),
) -> Floats:
    """Return the inputs at each step, of shape (steps, len(names)).

    Parameters
    ----------
    exog : array-like, mapping or None
        What the user passed. Named columns are found by name.
    names : sequence of str
        The inputs that the model reads.
    steps : int
        The number of steps.
    dates : pandas.Index, optional
        Their labels, by which a pandas `exog` is aligned.
    layouts : sequence of sequences of str
        What the columns of an unnamed table may be, told apart by their number. The
        default is `names`.
    """
    if not names:
        if exog is not None:
            raise ValueError("exog was given, but the model reads no outside series. Leave it out.")
        return np.empty((steps, 0))
    layouts = layouts or [names]
    if exog is None:
        raise _lacking(layouts[0], steps)
    if isinstance(exog, Mapping):
        try:
            exog = pd.DataFrame(dict(exog))
        except ValueError as error:
            raise ValueError(f"Each entry of exog needs {steps} value(s): {error}.") from error
    if isinstance(exog, pd.Series) and steps == 1 and set(names) <= set(map(str, exog.index)):
        # One row of a frame.
        exog = exog.to_frame().T
    exog = with_dates(exog, "exog", names, numbers=False)
    table, index = _columns(exog, names, steps, layouts), index_of(exog)
    if index is not None:
        # Several inputs in a flat Series are one row, which its labels do not date.
        table, index = at_dates(table, index, dates) if len(index) == len(table) else (table, None)
    if len(table) != steps:
        raise ValueError(
            f"exog has {len(table)} row(s), but {list(names)} are needed at {steps} step(s). "
            "Pass one row for each step."
        )
    remedy = "Every step needs its value, so fill it in"
    check_finite(table, "exog", index, names, nan_remedy=remedy)
    return table


def find_input(name: str, given: list[str]) -> int | None:
    """Return the position of the one column for an input, if there is one.

    A column that a ColumnTransformer only passed along may go by its earlier name.
    """
    if name not in given:
        name = name.removeprefix("remainder__").removeprefix("passthrough__")
    return given.index(name) if given.count(name) == 1 else None


def _lacking(names: Sequence[str], steps: int) -> ValueError:
    return ValueError(
        f"The model needs values of {list(names)} at each of the {steps} step(s). Pass them as "
        "exog=, in columns of those names."
    )


def _columns(
    exog: Data, names: Sequence[str], steps: int, layouts: Sequence[Sequence[str]]
) -> Floats:
    labels = list(getattr(exog, "columns", [getattr(exog, "name", None) or None]))
    given = list(map(str, labels))
    places = [find_input(name, given) for name in names]
    if None not in places:
        if hasattr(exog, "columns"):
            exog = exog[[labels[place] for place in places if place is not None]]
        return to_floats(exog, "exog").reshape(-1, len(names))
    if any(isinstance(label, str) for label in labels):
        raise _lacking([name for name in names if find_input(name, given) is None], steps)
    table = to_floats(exog, "exog")
    shape = table.shape
    if table.ndim < 2:
        table = table.reshape(1, -1) if steps == 1 and len(names) > 1 else table.reshape(-1, 1)
    for layout in layouts:
        if table.shape[1:] == (len(layout),):
            return table[:, [layout.index(name) for name in names]]
    raise ValueError(
        f"exog has shape {shape}, but the model needs {steps} row(s) of the columns "
        f"{list(layouts[0])}, in that order."
    )


def at_dates(table: Any, index: pd.Index, dates: pd.Index | None) -> tuple[Any, pd.Index]:
    """Pick the rows at some labels. Rows that are merely numbered may go by position."""
    index = parse_index(index, "exog")
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        order = index.argsort(kind="stable")
        table, index = table[order], index[order]
    if dates is None:
        return table, index
    dated = is_calendar(index) and is_calendar(dates)
    if dated:
        refuse_duplicates(index, "exog")
    rows = index.get_indexer(dates) if index.is_unique else np.full(len(dates), -1)
    if (rows >= 0).all():
        return table[rows], dates
    if dated:
        raise ValueError(
            f"exog has no row for {show_label(dates[np.argmin(rows)])}; the steps run from "
            f"{show_label(dates[0])} to {show_label(dates[-1])}. Add it, or pass "
            "exog.reset_index(drop=True) to match the rows by position."
        )
    return table, index
