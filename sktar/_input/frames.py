"""Frames that hold their dates in a column: one series, or several."""

import datetime
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.conversion import from_polars, polars_dtypes
from sktar._input.numbers import index_of, to_floats
from sktar._time.calendar import TIMES, is_calendar, parse_index
from sktar._time.labels import looks_like_date, refuse_separators
from sktar._time.periods import with_periods
from sktar._utils.typing import Data, Floats

#: Numbers are dates only under such a name: a price of 1999 is no year.
_TIME_NAME = re.compile(
    r"\s*(date|ds|time|t|period|year|yr|quarter|month|day|yyyymm(dd)?|index|Unnamed: 0)\s*",
    re.IGNORECASE,
)
ID_NAME = re.compile(r"(.*[_ ])?id|series", re.IGNORECASE)
_NO_HEADER = re.compile(r"Unnamed: \d+")
NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*([eE][-+]?\d+)?\s*")


def as_series(data: Data, name: str, keep: Collection[Any] = ()) -> Data:
    """Return input that stands for series, indexed by its dates. Refuse a misread file.

    Columns named in `keep` are values, whatever they hold.
    """
    if isinstance(data, np.ndarray):
        return data
    if isinstance(data, pd.Series):
        data = with_periods(data)
    else:
        data = with_dates(data, name, keep)
        if not isinstance(data, pd.DataFrame):
            return data
        _refuse_spare_columns(data, name, keep)
    index = data.index
    if isinstance(index.name, str) and index.name[:1].isdigit():
        _refuse_lost_row(data, name)
    return data


def series_values(data: Data, name: str) -> Floats:
    """Convert series to float64. If that fails, a fault in their labels is the likelier cause."""
    try:
        return to_floats(data, name)
    except ValueError:
        if (index := index_of(data)) is not None:
            parse_index(index, name)
        raise


def with_dates(data: Data, name: str, keep: Collection[Any] = (), *, numbers: bool = True) -> Data:
    """Make a frame's one column of dates its index. Anything else is returned as it is.

    Without `numbers`, a column such as ``year`` stays a column, as a regressor should.
    """
    data = with_periods(data, keep, columns=numbers)
    frame = as_pandas(data)
    if frame is None or isinstance(frame.index, TIMES) or frame.index.nlevels > 1:
        return data
    found = date_columns(frame, name, keep, numbers)
    if len(found) != 1 or holds_dates(frame.index, name):
        return data
    dates = pd.Index(frame.iloc[:, found[0]])
    if frame.shape[1] == 1 or (dates.dtype.kind in "iuf" and dates.dropna().has_duplicates):
        return data
    return frame.iloc[:, np.arange(frame.shape[1]) != found[0]].set_axis(dates)


def as_pandas(data: Data) -> pd.DataFrame | None:
    """Return a pandas frame, or convert a polars frame that may hold dates; else None."""
    if isinstance(data, pd.DataFrame):
        return data
    if all(dtype.is_numeric() and not named_time(c) for c, dtype in polars_dtypes(data).items()):
        return None
    return from_polars(data, categories=False)


def date_columns(frame: pd.DataFrame, name: str, keep: Collection[Any], numbers: bool) -> list[int]:
    """Return the positions of the columns of dates, or failing those of numbers that are dates."""
    dated, numbered = [], []
    for j, (column, dtype) in enumerate(zip(frame.columns, frame.dtypes.tolist(), strict=True)):
        if dtype.kind in "iufb":
            if numbers and named_time(column) and column not in keep:
                numbered.append(j)
        elif column in keep or ID_NAME.fullmatch(str(column)):
            continue
        elif holds_dates(pd.Index(frame.iloc[:, j]), name):
            dated.append(j)
    return dated or [j for j in numbered if counts_dates(pd.Index(frame.iloc[:, j]).dropna())]


def named_time(column: Any) -> bool:
    return isinstance(column, str) and bool(_TIME_NAME.fullmatch(column))


def counts_dates(labels: pd.Index) -> bool:
    """Tell whether numbers are years or packed dates, and not values of about that size."""
    dates = parse_index(labels, "")
    if isinstance(dates, TIMES) or not is_calendar(dates):
        return isinstance(dates, TIMES)
    gaps = np.diff(np.unique(dates))
    if isinstance(labels.name, str) and labels.name.strip().lower() in ("year", "yr"):
        return True
    return len(gaps) > 0 and bool(np.isclose(gaps, np.median(gaps), rtol=0.05).mean() > 0.8)


def holds_dates(labels: pd.Index, name: str) -> bool:
    """Tell whether most of some labels are dates, or text that spells them."""
    if labels.dtype.kind in "mM" or isinstance(labels, pd.PeriodIndex):
        return True
    if labels.dtype.kind in "iufb":
        return False
    labels = labels.dropna()
    sample = labels[:: max(len(labels) // 20, 1)].tolist()
    if sample:
        refuse_separators(sample[len(sample) // 2], name)
    numeric = named_time(labels.name)
    return 2 * sum(_is_date(label, numeric) for label in sample) > len(sample)


def _is_date(label: Any, numeric: bool) -> bool:
    """Tell whether a cell is a date. Text that could be a value is one only if `numeric`."""
    if isinstance(label, (datetime.date, pd.Period)):
        return True
    if not looks_like_date(label):
        return False
    head = label.split()[0]
    if head.count(".") < 2 and NUMBER.fullmatch(head) and not re.search(r"\d{4}\s|\s\d{4}", label):
        return numeric
    return True


def _refuse_lost_row(data: Any, name: str) -> None:
    first = data.name if isinstance(data, pd.Series) else next(iter(data.columns), None)
    if looks_like_date(data.index.name) and isinstance(first, str) and NUMBER.fullmatch(first):
        raise ValueError(
            f"The header of {name} is {data.index.name!r}, {first!r}, which is a row of data. "
            "Use read_csv(..., header=None)."
        )


def _refuse_spare_columns(frame: pd.DataFrame, name: str, keep: Collection[Any]) -> None:
    """Refuse the columns that a separator too many, or saved row numbers, leave in a file."""
    columns = frame.columns.tolist()
    if not columns:
        parse_index(frame.index, name)
        raise ValueError(
            f"{name} has no column of values (0 samples). If it comes from a file, check the "
            "separator: read_csv(..., sep=...)."
        )
    for j, column in enumerate(columns):
        if not isinstance(column, str) or len(columns) == 1 or column in keep:
            continue
        if _NO_HEADER.fullmatch(column):
            parse_index(frame.index, name)
            refuse_empty_columns(frame, name)
            if frame.iloc[:, j].dtype.kind == "i" and (np.diff(frame.iloc[:, j]) == 1).all():
                raise ValueError(
                    f"Column {column!r} of {name} only numbers the rows. Drop it, or use "
                    "read_csv(..., index_col=0)."
                )
        elif column.strip().lower() == "date" and frame.iloc[:, j].dtype.kind in "iuf":
            refuse_empty_columns(frame, name)
            raise ValueError(
                f"Column {column!r} of {name} holds numbers such as {frame.iloc[:1, j].tolist()}, "
                "not dates. Drop it, or turn a spreadsheet's day numbers into dates with "
                "read_csv(..., converters=...). If decimal commas split the values in two, save "
                "the file with semicolons and use read_csv(..., sep=';', decimal=',')."
            )


def refuse_empty_columns(data: Data, name: str) -> None:
    """Name the first column of a frame that holds no value."""
    if not isinstance(data, pd.DataFrame) or not len(data):
        return
    for column in data.columns[data.isna().all().to_numpy()]:
        raise ValueError(
            f"Column {column!r} of {name} is empty: it has no observed values. Drop it. If each "
            "line of a file ends in a separator, use read_csv(..., usecols=...) or index_col=False."
        )
