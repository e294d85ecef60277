"""Read many series at once from a wide frame, a long frame or a mapping."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.frames import (
    ID_NAME,
    NUMBER,
    as_pandas,
    date_columns,
    holds_dates,
    is_time_name,
    numbers_are_dates,
    with_periods,
)
from sktar._time.calendar import parse_index
from sktar._utils.each_series import SeriesCollection
from sktar._utils.typing import Data


def series_names(names: pd.Index) -> pd.Index:
    """Return the index of series names, itself named "series" if it has no name."""
    return names.rename("series") if names.names == [None] else names


def read_wide_frame(frame: Data, name: str) -> SeriesCollection:
    """Read a frame or array with one series in each column, or a mapping from names to series."""
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        frame = pd.DataFrame(frame, copy=False)
    if isinstance(frame, (pd.Series, pd.DataFrame)):
        # Report a bad index once here, instead of as a failure of every series.
        parse_index(frame.index, name)
    if isinstance(frame, pd.DataFrame):
        panel = SeriesCollection(frame.columns, len(frame), lambda part: frame.iloc[:, part])
    elif isinstance(frame, Mapping) or hasattr(frame, "columns"):
        keys = list(frame if isinstance(frame, Mapping) else frame.columns)
        length = max((_length(frame[key]) for key in keys), default=0)
        names = pd.Index(keys)
        panel = SeriesCollection(names, length, lambda part: {k: frame[k] for k in keys[part]})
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


def split_long_frame(
    data: Data, name: str, *, attributes: bool = False
) -> tuple[pd.Index, list[pd.DataFrame]] | None:
    """Split a long frame (several series stacked, with an id) into one time-indexed frame per id.

    Return the ids, in order of first appearance, and the frames; None for any other input. With
    `attributes`, if a column has a name such as ``id``, other text columns are data and not ids.
    """
    data = with_periods(data)
    if isinstance(data, pd.Series) and data.index.nlevels > 1:
        data = data.to_frame()
    frame = as_pandas(data)
    if frame is None:
        return None
    has_levels = frame.index.nlevels > 1
    parts = _from_levels(frame, name) if has_levels else _from_columns(frame, name, attributes)
    if parts is None:
        return None
    ids, times, values = parts
    if ids.isna().any(axis=None):
        raise ValueError(
            f"{name} lacks an id at position {int(ids.isna().any(axis=1).argmax())}. Fill in the "
            "id, or drop that row."
        )
    keys = pd.MultiIndex.from_frame(ids) if ids.shape[1] > 1 else pd.Index(ids.iloc[:, 0])
    codes, names = keys.factorize()
    times = parse_index(times, name)
    # Dates are sorted when they are read, but step numbers would keep the order given.
    order = np.lexsort([times, codes] if times.dtype.kind in "if" else [codes])
    values = values.set_axis(times).iloc[order]
    stops = np.bincount(codes).cumsum()
    groups = [values.iloc[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
    return names.set_names(keys.names), groups


_Parts = tuple[pd.DataFrame, pd.Index, pd.DataFrame]


def _from_levels(frame: pd.DataFrame, name: str) -> _Parts:
    """Return the series ids, times and values of a frame; the most time-like level is the time."""
    levels = [frame.index.get_level_values(j) for j in range(frame.index.nlevels)]
    time = max(range(len(levels)), key=lambda j: (*_time_score(levels[j], name), j))
    ids = frame.index.droplevel(time).to_frame(index=False)
    return ids.rename(columns={0: None}) if ids.shape[1] == 1 else ids, levels[time], frame


def _time_score(level: pd.Index, name: str) -> tuple[bool, ...]:
    """Return a sort key that is largest for the index level most likely to hold the time."""
    numeric = level.dtype.kind in "iuf"
    return (
        not ID_NAME.fullmatch(str(level.name)),
        level.dtype.kind == "M" or is_time_name(level.name),
        holds_dates(level, name),
        numeric and numbers_are_dates(level.dropna()),
        numeric,
    )


def _from_columns(frame: pd.DataFrame, name: str, attributes: bool) -> _Parts | None:
    times = frame.index
    if ID_NAME.fullmatch(str(times.name)) or not holds_dates(times, name):
        found = date_columns(frame, name, (), True)
        named = [j for j, column in enumerate(frame.columns) if is_time_name(column)]
        if len(found) != 1:
            found = [j for j in named if j in found or not found]
        if len(found) == 1:
            times = pd.Index(frame.iloc[:, found[0]])
            frame = frame.iloc[:, np.arange(frame.shape[1]) != found[0]]
            if frame.index.name not in (None, *frame.columns) and frame.index.has_duplicates:
                frame = frame.reset_index()
        elif not is_time_name(times.name):
            return None
    if frame.shape[1] < 2 or frame.columns.has_duplicates:
        return None
    ids = (attributes and _named_id(frame, times)) or _id_columns(frame, times)
    return (frame[ids], times, frame.drop(columns=ids)) if ids else None


def _named_id(frame: pd.DataFrame, times: pd.Index) -> list[Any]:
    """Return the first column with an id-like name that, with the times, identifies each row."""
    named = [column for column in frame.columns if ID_NAME.fullmatch(str(column))]
    repeated = [column for column in named if frame[column].duplicated().any()]
    unique = [c for c in repeated if pd.MultiIndex.from_arrays([frame[c], times]).is_unique]
    return unique[:1] or [column for column in named if column == "unique_id"]


def _id_columns(frame: pd.DataFrame, times: pd.Index) -> list[Any]:
    """Return the columns that identify the series of each row; none for a wide frame."""
    repeated = 4 * times.nunique() <= 3 * len(times)
    if not repeated and frame.shape[1] > 2:
        return []
    few = [column for column in frame.columns if 2 * frame[column].nunique() <= len(frame)]
    few = [column for column in few if not is_time_name(column)]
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
