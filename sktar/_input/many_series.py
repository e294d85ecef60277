"""Many series at once: in the columns of a wide frame, in a mapping, or in a long frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.frames import (
    ID_NAME,
    NUMBER,
    as_pandas,
    counts_dates,
    date_columns,
    holds_dates,
    named_time,
)
from sktar._time.calendar import parse_index
from sktar._time.periods import with_periods
from sktar._utils.each_series import Panel
from sktar._utils.typing import Data


def series_names(names: pd.Index) -> pd.Index:
    """Call an unnamed index of series "series"."""
    return names.rename("series") if names.names == [None] else names


def wide_panel(frame: Data, name: str) -> Panel:
    """Read a frame with a series in each column, or a mapping."""
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        frame = pd.DataFrame(frame, copy=False)
    if isinstance(frame, (pd.Series, pd.DataFrame)):
        # A fault of the index would be recorded against every series.
        parse_index(frame.index, name)
    if isinstance(frame, pd.DataFrame):
        panel = Panel(frame.columns, len(frame), lambda part: frame.iloc[:, part])
    elif isinstance(frame, Mapping) or hasattr(frame, "columns"):
        keys = list(frame if isinstance(frame, Mapping) else frame.columns)
        length = max((_length(frame[key]) for key in keys), default=0)
        panel = Panel(pd.Index(keys), length, lambda part: {key: frame[key] for key in keys[part]})
    else:
        raise TypeError(
            f"{name} must be a frame or 2-D array with one series in each column, or a mapping "
            f"from names to series; got {type(frame).__name__}."
        )
    if not len(panel.names):
        raise ValueError(f"{name} holds no series. Pass one in each column.")
    return panel._replace(names=series_names(panel.names))


def _length(series: Any) -> int:
    try:
        return len(series)
    except TypeError:
        return 0


def split_panel(
    data: Data, name: str, *, attributes: bool = False
) -> tuple[pd.Index, list[pd.DataFrame]] | None:
    """Cut a long frame, or one with a two-level index, into a dated frame for each id.

    Return the ids, in order of first appearance, and the frames; None for any other input.
    With `attributes`, a column that is named as an id is the only one, though others hold text.
    """
    data = with_periods(data)
    if isinstance(data, pd.Series) and data.index.nlevels > 1:
        data = data.to_frame()
    frame = as_pandas(data)
    if frame is None:
        return None
    if frame.index.nlevels > 1:
        parts: _Parts | None = _from_levels(frame, name)
    else:
        parts = _from_columns(frame, name, attributes)
    if parts is None:
        return None
    ids, times, values = parts
    if ids.isna().any(axis=None):
        raise ValueError(
            f"{name} lacks an id at position {int(ids.isna().any(axis=1).argmax())}. Give that "
            "row one, or drop it."
        )
    keys = pd.MultiIndex.from_frame(ids) if ids.shape[1] > 1 else pd.Index(ids.iloc[:, 0])
    codes, names = keys.factorize()
    times = parse_index(times, name)
    # Dates are sorted when they are read, but step numbers would keep the order given.
    order = np.lexsort([times, codes] if times.dtype.kind in "if" else [codes])
    values = values.set_axis(times).iloc[order]
    stops = np.bincount(codes).cumsum()
    frames = [values.iloc[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
    return names.set_names(keys.names), frames


_Parts = tuple[pd.DataFrame, pd.Index, pd.DataFrame]


def _from_levels(frame: pd.DataFrame, name: str) -> _Parts:
    """Take the level that is most plainly time, by default the last; the others are the id."""
    levels = [frame.index.get_level_values(j) for j in range(frame.index.nlevels)]
    time = max(range(len(levels)), key=lambda j: (*_signs_of_time(levels[j], name), j))
    ids = frame.index.droplevel(time).to_frame(index=False)
    return ids.rename(columns={0: None}) if ids.shape[1] == 1 else ids, levels[time], frame


def _signs_of_time(level: pd.Index, name: str) -> tuple[bool, ...]:
    """Return the signs that a level of an index is time, the strongest first."""
    numeric = level.dtype.kind in "iuf"
    return (
        not ID_NAME.fullmatch(str(level.name)),
        level.dtype.kind == "M" or named_time(level.name),
        holds_dates(level, name),
        numeric and counts_dates(level.dropna()),
        numeric,
    )


def _from_columns(frame: pd.DataFrame, name: str, attributes: bool) -> _Parts | None:
    times = frame.index
    if ID_NAME.fullmatch(str(times.name)) or not holds_dates(times, name):
        found = date_columns(frame, name, (), True)
        named = [j for j, column in enumerate(frame.columns) if named_time(column)]
        if len(found) != 1:
            found = [j for j in named if j in found or not found]
        if len(found) == 1:
            times = pd.Index(frame.iloc[:, found[0]])
            frame = frame.iloc[:, np.arange(frame.shape[1]) != found[0]]
            if frame.index.name not in (None, *frame.columns) and frame.index.has_duplicates:
                frame = frame.reset_index()
        elif not named_time(times.name):
            return None
    if frame.shape[1] < 2 or frame.columns.has_duplicates:
        return None
    ids = (attributes and _named_id(frame, times)) or _id_columns(frame, times)
    return (frame[ids], times, frame.drop(columns=ids)) if ids else None


def _named_id(frame: pd.DataFrame, times: pd.Index) -> list[Any]:
    """Return the first column that is named as an id, and with the times tells all rows apart."""
    named = [column for column in frame.columns if ID_NAME.fullmatch(str(column))]
    repeated = [column for column in named if frame[column].duplicated().any()]
    apart = [each for each in repeated if pd.MultiIndex.from_arrays([frame[each], times]).is_unique]
    return apart[:1] or [column for column in named if column == "unique_id"]


def _id_columns(frame: pd.DataFrame, times: pd.Index) -> list[Any]:
    """Return the columns that say which series a row is of; none for a wide frame."""
    repeated = 4 * times.nunique() <= 3 * len(times)
    if not repeated and frame.shape[1] > 2:
        return []
    few = [column for column in frame.columns if 2 * frame[column].nunique() <= len(frame)]
    few = [column for column in few if not named_time(column)]
    named = [column for column in few if ID_NAME.fullmatch(str(column)) or _is_text(frame[column])]
    if named or not repeated:
        return named if len(named) < frame.shape[1] else []
    for column in sorted(few, key=lambda column: frame[column].nunique()):
        if pd.MultiIndex.from_arrays([frame[column], times]).is_unique:
            return [column]
    return []


def _is_text(column: pd.Series) -> bool:
    """Tell whether a column holds names, and not numbers that were read as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    cells = column.dropna().unique()[:20] if column.dtype.kind in "OU" else ()
    words = [cell for cell in cells if isinstance(cell, str) and not NUMBER.fullmatch(cell)]
    return 2 * len(words) > len(cells)
