"""Read the future values of exogenous variables from the `exog` argument."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.encoding import named_frame
from sktar._input.frames import index_by_dates
from sktar._input.numbers import check_finite, index_of, to_floats
from sktar._time.calendar import is_time_index, parse_index, refuse_duplicates
from sktar._utils.formatting import format_label
from sktar._utils.typing import Data, Floats

NAN_REMEDY = "Fill it in: a value is needed at every step"
#: The possible column orders of an `exog` without names. The first of the right length is used.
Layouts = Sequence[Sequence[str]]


def read_future_exog(
    exog: Data,
    names: Sequence[str],
    steps: int,
    dates: pd.Index | None = None,
    layouts: Layouts = (),
) -> Floats:
    """Return the exogenous variables `names` at each forecast step, of shape (steps, len(names)).

    Unnamed columns are taken to be in one of the orders in `layouts`. Rows are matched to the
    `dates` of the steps if `exog` has an index, or else by position.
    """
    if not names:
        if exog is not None:
            raise ValueError("exog was given, but the model has no exogenous variables. Omit it.")
        return np.empty((steps, 0))
    layouts = layouts or [names]
    if exog is None:
        raise ValueError(
            f"The model needs values of {list(layouts[0])} at each of the {steps} step(s). Pass "
            "them as exog=, in columns of those names."
        )
    exog = index_by_dates(as_table(exog, names, steps), "exog", names, numbers=False)
    labels = list(getattr(exog, "columns", [getattr(exog, "name", None) or None]))
    given = list(map(str, labels))
    if any(isinstance(label, str) for label in labels) or set(names) <= set(given):
        frame = future_frame(exog, names, [given], steps)
        table = to_floats(select_columns(frame, names), "exog")
    else:
        table = _unnamed_columns(to_floats(exog, "exog"), names, steps, layouts)
    index = index_of(exog)
    if index is not None and len(index) == len(table):
        table, index = select_dates(table, index, dates)
    else:
        index = None  # A Series that holds several variables is one row, and has no dates.
    if len(table) != steps:
        raise ValueError(
            f"exog has {len(table)} row(s), but {list(names)} are needed at {steps} step(s). "
            "Pass one row for each step."
        )
    check_finite(table, "exog", index, names, nan_remedy=NAN_REMEDY)
    return table


def _unnamed_columns(table: Floats, names: Sequence[str], steps: int, layouts: Layouts) -> Floats:
    """Select `names` from an array by position; building a frame would double the forecast time."""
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


def as_table(exog: Data, names: Sequence[str] = (), steps: int | None = None) -> Data:
    """Convert a dict, or a Series with one value per name, to a frame; return others as is."""
    if isinstance(exog, Mapping):
        try:
            return pd.DataFrame(dict(exog))
        except ValueError as error:
            needs = f"{steps} value(s)" if steps else "to be a sequence, all of one length"
            raise ValueError(f"Each entry of exog needs {needs}: {error}.") from error
    if isinstance(exog, pd.Series) and steps in (None, 1):
        return exog.rename(str).to_frame().T if set(names) <= set(map(str, exog.index)) else exog
    return exog


def future_frame(
    exog: Data, names: Sequence[str], layouts: Layouts = (), steps: int | None = None
) -> pd.DataFrame:
    """Return `exog` as a frame. Unnamed columns get the names in `layouts` of the same length."""
    exog = as_table(exog, names, steps)
    frame = named_frame(exog, names[0])
    if frame is None:
        cells = np.asarray(exog) if isinstance(exog, np.ndarray) else np.array(exog, dtype=object)
        cells = cells if cells.ndim in (1, 2) else to_floats(exog, "exog").ravel()
        frame = pd.DataFrame(cells, columns=exog.columns if is_named(exog) else None)
    matching = [layout for layout in layouts or [names] if len(layout) == frame.shape[1]]
    return frame.set_axis(list(matching[0]), axis=1) if matching and not is_named(frame) else frame


def given_exog_names(exog: Data) -> list[Any]:
    """Return the variable names in `exog`: its columns or keys, or a Series' name and labels."""
    if isinstance(exog, pd.Series):
        return [exog.name, *(exog.index if exog.index.dtype.kind == "O" else ())]
    return list(exog if isinstance(exog, Mapping) else getattr(exog, "columns", ()))


def is_named(exog: Data) -> bool:
    """Tell whether `exog` identifies its variables by name: some column or key is a string."""
    return any(isinstance(name, str) for name in given_exog_names(exog))


def _position(frame: pd.DataFrame, name: str) -> int | None:
    """Return the position of the only column called `name`, or None.

    The column may lack the prefix that a ColumnTransformer added to `name`.
    """
    given = list(map(str, frame.columns))
    if name not in given:
        name = name.removeprefix("remainder__").removeprefix("passthrough__")
    return given.index(name) if given.count(name) == 1 else None


def select_columns(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return the columns of `exog` with these names, in this order."""
    if frame.columns.tolist() == list(names):
        return frame
    positions: list[Any] = [_position(frame, name) for name in names]
    if absent := [name for name, j in zip(names, positions, strict=True) if j is None]:
        raise ValueError(
            f"The model needs values of {absent}, but exog has the columns "
            f"{frame.columns.tolist()}. Pass one column of each name."
        )
    return frame.take(positions, axis=1)


def select_dates(table: Any, index: pd.Index, dates: pd.Index | None) -> tuple[Any, pd.Index]:
    """Return the rows of `exog` at `dates`, and their index; all rows if it has no such labels."""
    index = parse_index(index, "exog")
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        order = index.argsort(kind="stable")
        table, index = table[order], index[order]
    if dates is None:
        return table, index
    dated = is_time_index(index) and is_time_index(dates)
    if dated:
        refuse_duplicates(index, "exog")
    rows = index.get_indexer(dates) if index.is_unique else np.full(len(dates), -1)
    if (rows >= 0).all():
        return table[rows], dates
    if dated:
        raise ValueError(
            f"exog has no row for {format_label(dates[np.argmin(rows)])}; the steps run from "
            f"{format_label(dates[0])} to {format_label(dates[-1])}. Add it, or pass "
            "exog.reset_index(drop=True) to match the rows by position."
        )
    return table, index


def fill_exog_path(
    path: Floats, exog: Data, name: str, steps: int, labels: pd.Index | None
) -> None:
    """Copy the values that `exog` gives for the variable `name` into `path`, in place.

    `path` covers some past dates and then `steps` future ones. Values are matched to its time
    `labels` if possible, and otherwise start at the first forecast step.
    """
    if exog is None:
        return
    frame = future_frame(index_by_dates(exog, "exog", [name], numbers=False), [name])
    if (position := _position(frame, name)) is None:
        return
    values = to_floats(frame.iloc[:, position], "exog")
    index = parse_index(frame.index, "exog")
    if labels is not None and index.is_unique and not isinstance(exog, (np.ndarray, list, tuple)):
        rows = index.get_indexer(labels)
        is_default = isinstance(index, pd.RangeIndex) and not index.start and len(index) <= steps
        if is_time_index(index) or ((rows >= 0).any() and not is_default):
            found = np.where(rows < 0, np.nan, values[rows])
            np.copyto(path, found, where=~np.isnan(found))
            return
    if len(values) > steps:
        raise ValueError(
            f"exog has {len(values)} row(s) of {name!r} for {steps} step(s). Pass at most one row "
            "per step, or index exog like the series to include earlier values."
        )
    path[-steps:][: len(values)] = values
