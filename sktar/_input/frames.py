"""Find the dates among the columns of a frame of series, and detect badly parsed CSV files."""

import datetime
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.conversion import from_polars, polars_dtypes
from sktar._input.numbers import index_of, to_floats
from sktar._time.calendar import TIME_INDEX_TYPES, is_time_index, parse_index
from sktar._time.labels import (
    MONTH_NUMBERS,
    YEARS,
    looks_like_date,
    periods_from_parts,
    refuse_separators,
)
from sktar._utils.typing import Data, Floats

#: A numeric column is read as dates only under one of these names, since 1999 may be a price.
_TIME_NAME = re.compile(
    r"\s*(date|ds|time|t|period|year|yr|quarter|month|day|yyyymm(dd)?|index|Unnamed: 0)\s*",
    re.IGNORECASE,
)
ID_NAME = re.compile(r"(.*[_ ])?id|series", re.IGNORECASE)
_NO_HEADER = re.compile(r"Unnamed: \d+")
NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*([eE][-+]?\d+)?\s*")
_YEAR = ("year", "yr")
_PER_YEAR = {"quarter": 4, "qtr": 4, "month": 12}
_PERIOD_NAMES = {4: {f"q{number}": number for number in range(1, 5)}, 12: MONTH_NUMBERS}


def as_series(data: Data, name: str) -> Data:
    """Return one or several series indexed by their dates; reject a badly parsed CSV file."""
    if isinstance(data, np.ndarray):
        return data
    data = index_by_dates(data, name)
    if isinstance(data, pd.DataFrame):
        _refuse_extra_columns(data, name)
    elif not isinstance(data, pd.Series):
        return data
    header = data.index.name
    if isinstance(header, str) and header[:1].isdigit() and looks_like_date(header):
        first = data.name if isinstance(data, pd.Series) else next(iter(data.columns))
        if isinstance(first, str) and NUMBER.fullmatch(first):
            raise ValueError(
                f"The header of {name} is {header!r}, {first!r}, which is a row of data. "
                "Use read_csv(..., header=None)."
            )
    return data


def series_values(data: Data, name: str) -> Floats:
    """Convert series to float64. If that fails and the index is invalid too, report the index."""
    try:
        return to_floats(data, name)
    except ValueError:
        if (index := index_of(data)) is not None:
            parse_index(index, name)
        raise


def index_by_dates(
    data: Data, name: str, keep: Collection[Any] = (), *, numbers: bool = True
) -> Data:
    """If a frame has exactly one column of dates, make it the index; return other input as is.

    Columns named in `keep` stay columns, as do numeric ones such as ``year`` if `numbers` is False.
    """
    data = with_periods(data, keep, columns=numbers)
    frame = as_pandas(data)
    if frame is None or isinstance(frame.index, TIME_INDEX_TYPES) or frame.index.nlevels > 1:
        return data
    found = date_columns(frame, name, keep, numbers)
    if len(found) != 1 or holds_dates(frame.index, name):
        return data
    dates = pd.Index(frame.iloc[:, found[0]])
    if frame.shape[1] == 1 or (dates.dtype.kind in "iuf" and dates.dropna().has_duplicates):
        return data
    return frame.iloc[:, np.arange(frame.shape[1]) != found[0]].set_axis(dates)


def with_periods(data: Data, keep: Collection[Any] = (), *, columns: bool = True) -> Data:
    """Combine a year and a quarter or month into a PeriodIndex; return other data unchanged.

    Each may be a level of the index or, if `columns` is True, a column that is not named in `keep`.
    """
    if not isinstance(data, (pd.Series, pd.DataFrame)) or not len(data):
        return data
    index = data.index
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        return data
    labels = data.columns if columns and data.ndim == 2 and data.columns.is_unique else ()
    named = [c for c in labels if _normalized(c) in (*_YEAR, *_PER_YEAR) and c not in keep]
    if index.nlevels + len(named) < 2:
        return data
    parts = [index.get_level_values(j) for j in range(index.nlevels)]
    parts += [pd.Index(data[each]) for each in named]
    years = [j for j, part in enumerate(parts) if _normalized(part.name) in _YEAR]
    years = [j for j in years if _are_whole(parts[j], *YEARS)]
    within = {j: found for j, part in enumerate(parts) if (found := _within_a_year(part))}
    if len(years) != 1 or len(within) != 1:
        return data
    ((place, (per_year, numbers)),) = within.items()
    year = parts[years[0]].to_numpy(int)
    periods = periods_from_parts(year, numbers.to_numpy(int), per_year, "date")
    used = {years[0], place}
    # A single index without duplicates only numbers the rows; other levels identify the series.
    ids = [
        part
        for j, part in enumerate(parts[: index.nlevels])
        if j not in used and (index.nlevels > 1 or part.has_duplicates)
    ]
    joined = data.set_axis(pd.MultiIndex.from_arrays([*ids, periods]) if ids else periods)
    dropped = [named[j - index.nlevels] for j in used if j >= index.nlevels]
    return joined.drop(columns=dropped) if dropped else joined


def _normalized(name: Any) -> str:
    return str(name).strip().lower()


def _are_whole(part: pd.Index, low: int, high: int) -> bool:
    return part.dtype.kind in "iuf" and bool(part.isin(range(low, high + 1)).all())


def _within_a_year(part: pd.Index) -> tuple[int, pd.Index] | None:
    """If `part` holds quarters or months, return 4 or 12 and their numbers; otherwise None."""
    if part.dtype.kind in "iuf":
        count = _PER_YEAR.get(_normalized(part.name))
        return (count, part) if count and _are_whole(part, 1, count) else None
    codes, labels = part.factorize(use_na_sentinel=False)
    words = list(map(_normalized, labels))
    for count, numbers in _PERIOD_NAMES.items():
        if set(words) <= set(numbers):
            return count, pd.Index([numbers[word] for word in words]).take(codes)
    return None


def as_pandas(data: Data) -> pd.DataFrame | None:
    """Return a pandas frame, or a polars frame with possible dates, as pandas; otherwise None."""
    if isinstance(data, pd.DataFrame):
        return data
    if all(dtype.is_numeric() and not is_time_name(c) for c, dtype in polars_dtypes(data).items()):
        return None
    return from_polars(data, categories=False)


def date_columns(frame: pd.DataFrame, name: str, keep: Collection[Any], numbers: bool) -> list[int]:
    """Return the positions of date columns or, if there are none, of numbers that encode dates."""
    dated, numbered = [], []
    for j, (column, dtype) in enumerate(zip(frame.columns, frame.dtypes.tolist(), strict=True)):
        if dtype.kind in "iufb":
            if numbers and is_time_name(column) and column not in keep:
                numbered.append(j)
        elif column in keep or ID_NAME.fullmatch(str(column)):
            continue
        elif holds_dates(pd.Index(frame.iloc[:, j]), name):
            dated.append(j)
    return dated or [j for j in numbered if numbers_are_dates(pd.Index(frame.iloc[:, j]).dropna())]


def is_time_name(column: Any) -> bool:
    return isinstance(column, str) and bool(_TIME_NAME.fullmatch(column))


def numbers_are_dates(labels: pd.Index) -> bool:
    """Tell whether numbers are years or dates such as 202412, and not values of similar size."""
    dates = parse_index(labels, "")
    if isinstance(dates, TIME_INDEX_TYPES) or not is_time_index(dates):
        return isinstance(dates, TIME_INDEX_TYPES)
    gaps = np.diff(np.unique(dates))
    if isinstance(labels.name, str) and _normalized(labels.name) in _YEAR:
        return True
    return len(gaps) > 0 and bool(np.isclose(gaps, np.median(gaps), rtol=0.05).mean() > 0.8)


def holds_dates(labels: pd.Index, name: str) -> bool:
    """Tell whether most of the labels are dates, or dates written as text."""
    if labels.dtype.kind in "mM" or isinstance(labels, pd.PeriodIndex):
        return True
    if labels.dtype.kind in "iufb":
        return False
    labels = labels.dropna()
    sample = labels[:: max(len(labels) // 20, 1)].tolist()
    if sample:
        refuse_separators(sample[len(sample) // 2], name)
    numeric = is_time_name(labels.name)
    return 2 * sum(_is_date(label, numeric) for label in sample) > len(sample)


def _is_date(label: Any, numeric: bool) -> bool:
    """Tell whether a value is a date. Text such as "1999" counts only if `numeric` is True."""
    if isinstance(label, (datetime.date, pd.Period)):
        return True
    if not looks_like_date(label):
        return False
    head = label.split()[0]
    if head.count(".") < 2 and NUMBER.fullmatch(head) and not re.search(r"\d{4}\s|\s\d{4}", label):
        return numeric
    return True


def _refuse_extra_columns(frame: pd.DataFrame, name: str) -> None:
    """Reject columns that come from a CSV file's extra separators or saved row numbers."""
    columns = frame.columns.tolist()
    if not columns:
        parse_index(frame.index, name)
        raise ValueError(
            f"{name} has no column of values (0 samples). If it comes from a file, check the "
            "separator: read_csv(..., sep=...)."
        )
    for j, column in enumerate(columns):
        if not isinstance(column, str) or len(columns) == 1:
            continue
        if _NO_HEADER.fullmatch(column):
            parse_index(frame.index, name)
            refuse_empty_columns(frame, name)
            if frame.iloc[:, j].dtype.kind == "i" and (np.diff(frame.iloc[:, j]) == 1).all():
                raise ValueError(
                    f"Column {column!r} of {name} only numbers the rows. Drop it, or use "
                    "read_csv(..., index_col=0)."
                )
        elif _normalized(column) == "date" and frame.iloc[:, j].dtype.kind in "iuf":
            refuse_empty_columns(frame, name)
            raise ValueError(
                f"Column {column!r} of {name} holds numbers such as {frame.iloc[:1, j].tolist()}, "
                "not dates. Drop it, or turn a spreadsheet's day numbers into dates with "
                "read_csv(..., converters=...). If decimal commas split the values in two, save "
                "the file with semicolons and use read_csv(..., sep=';', decimal=',')."
            )


def refuse_empty_columns(data: Data, name: str) -> None:
    """Raise an error that names the first column of a frame whose values are all missing."""
    if not isinstance(data, pd.DataFrame) or not len(data):
        return
    for column in data.columns[data.isna().all().to_numpy()]:
        raise ValueError(
            f"Column {column!r} of {name} is empty: it has no observed values. Drop it. If each "
            "line of a file ends in a separator, use read_csv(..., usecols=...) or index_col=False."
        )
