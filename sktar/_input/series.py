"""Validate a time series, build its matrix of lags, and align other data with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.frames import as_series, index_by_dates, refuse_empty_columns, series_values
from sktar._input.numbers import check_finite, index_of, to_floats
from sktar._time.calendar import in_time_order, is_time_index, parse_index, refuse_duplicates
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_size

#: The maximum number of entries in a matrix of lags (8 GB).
MAX_LAG_CELLS = 10**9
DROP_REMEDY = "Fill it in, or pass missing='drop' to leave out the observations that depend on it"


@dataclass(frozen=True)
class TimeSeries:
    """A validated series, oldest first, with missing values trimmed from both ends."""

    #: A copy of the values, of shape (n,) or (n, n_series), with NaN at any gap.
    values: Floats
    index: pd.Index | None
    #: The name of one series, or a tuple of the column names of several.
    name: Any
    #: The position of `values` in the untrimmed series.
    span: slice
    #: The length of the untrimmed series.
    length: int
    has_gaps: bool
    #: The index as the user passed it, before sorting.
    given_index: pd.Index | None


def read_series(
    data: Data, name: str = "y", *, nan_remedy: str | None = DROP_REMEDY, several: bool = False
) -> TimeSeries:
    """Validate a series, sort it by date and trim missing values from its ends.

    `data` may be a table with one column of values, and optionally one of dates. With `several`,
    each column is a series and the values are always 2-D. Errors refer to the data as `name`. A gap
    inside the series raises an error that advises `nan_remedy`, or stays NaN if that is None.
    """
    data = as_series(data, name)
    values = series_values(data, name)
    index = index_of(data)
    label = getattr(data, "name", None)
    columns = getattr(data, "columns", None)
    if values.ndim not in (1, 2) or (values.ndim == 2 and values.shape[1] != 1 and not several):
        raise ValueError(
            f"{name} must be one series, but has shape {values.shape}. Select one column, for "
            "example with read_csv(..., usecols=...), or add exogenous variables with "
            "make_lags(series, n_lags, exog=...)."
        )
    if several:
        values = values[:, None] if values.ndim == 1 else values
        if columns is not None:
            label = tuple(columns)
        else:
            label = tuple(f"y{j}" if label is None else label for j in range(values.shape[1]))
    elif values.ndim == 2:
        values, label = values[:, 0], None if columns is None else columns[0]
    if index is not None:
        values, index = in_time_order(values, index, name)
    span = slice(0, len(values))
    length = len(values)
    has_gaps = False
    if check_finite(values, name, index, columns, nan_remedy=None):
        span = complete_span(values)
        has_gaps = bool(np.isnan(values[span]).any())
        if has_gaps:
            labels = pd.Index([f"position {i}" for i in range(length)]) if index is None else index
            remedy = nan_remedy and _gap_remedy(nan_remedy, index, length - len(data))
            check_finite(values[span], name, labels[span], columns, nan_remedy=remedy)
        values, index = values[span], None if index is None else index[span]
    if not values.size:
        refuse_empty_columns(data, name)
        raise ValueError(
            f"{name} has no observed values (0 samples). Pass a series of numbers. If each line "
            "of its file ends in a separator, use read_csv(..., index_col=False)."
        )
    values = np.array(values, order="C")
    return TimeSeries(values, index, label, span, length, has_gaps, index_of(data))


def complete_span(table: Floats) -> slice:
    """Return the slice from the first to the last row without NaN; it is empty if there is none."""
    complete = np.flatnonzero(~np.isnan(table).any(axis=tuple(range(1, table.ndim))))
    return slice(complete[0], complete[-1] + 1) if len(complete) else slice(0, 0)


def _gap_remedy(remedy: str, index: pd.Index | None, n_absent: int) -> str:
    if n_absent > 0:
        return (
            f"The index skips {n_absent} date(s) of its calendar, which count as missing. "
            f"{remedy}. If the values are in fact consecutive, use .reset_index(drop=True)"
        )
    if isinstance(index, pd.DatetimeIndex) and set(index.day_of_week) == set(range(5)):
        return (
            f"{remedy}. If the gaps are market holidays, remove them with .dropna(): trading days "
            "count as consecutive"
        )
    return remedy


def read_training_series(y: Data, missing: Any, several: bool = False) -> TimeSeries:
    """Read a series to fit or test; reject a constant one, and gaps unless missing="drop"."""
    drop = check_choice("missing", missing, ("raise", "drop")) == "drop"
    series = read_series(y, nan_remedy=None if drop else DROP_REMEDY, several=several)
    table = series.values.reshape(len(series.values), -1)
    for j in range(table.shape[1]):
        column = table[:, j]
        if len(column) > 1 and column[0] == column[-1] and np.nanmin(column) == np.nanmax(column):
            which = "y" if table.shape[1] == 1 else f"Column {series.name[j]!r} of y"
            raise ValueError(
                f"{which} is constant (every value is {column[0]:g}), so it has no dynamics to "
                "fit. Pass a series with at least two distinct values."
            )
    return series


def lag_names(n_lags: int, series_names: tuple[Any, ...] | None = None) -> list[str]:
    """Return the names of lag columns: ``lag_1``, or ``<series>_lag_1`` for several series."""
    prefixes = [""] if series_names is None else [f"{name}_" for name in series_names]
    return [f"{prefix}lag_{lag}" for lag in range(1, n_lags + 1) for prefix in prefixes]


def check_lag_size(n_lags: int, n_obs: int, n_series: int) -> None:
    """Raise an error if a matrix of lags would have more than `MAX_LAG_CELLS` entries."""
    what = f"A table of {n_lags} lags of {n_obs} rows"
    remedy = "Use fewer lags or a shorter series"
    check_size(n_lags * n_obs * n_series, MAX_LAG_CELLS, "numbers", what, remedy)


def lag_matrix(values: Floats, n_lags: int, name: str = "y") -> Floats:
    """Return the matrix of lags (lag 1 of each series, then lag 2, ...) for ``values[n_lags:]``.

    Each column of the result is contiguous. For one series it is a read-only view.
    """
    n = len(values) - n_lags
    if n < 1:
        raise ValueError(
            f"{name} has {len(values)} sample(s), but {n_lags} lag(s) need at least "
            f"{n_lags + 1}. Pass a longer series, or lower the order, max_lag or delay."
        )
    table = values.reshape(len(values), -1).T
    check_lag_size(n_lags, n, len(table))
    if values.ndim == 1 and n_lags:
        values, size = np.ascontiguousarray(values), values.itemsize
        view = np.ndarray((n, n_lags), values.dtype, values, (n_lags - 1) * size, (size, -size))
        view.flags.writeable = False
        return view
    out = np.empty((n_lags, len(table), n))
    for lag in range(1, n_lags + 1):
        out[lag - 1] = table[:, n_lags - lag : len(values) - lag]
    return out.reshape(-1, n).T


def index_by_dates_like(series: TimeSeries, other: Data, name: str) -> Data:
    """If the series has dates and `other` has a column of dates, make that column its index."""
    dated = series.index is not None and is_time_index(series.index)
    return index_by_dates(other, name, numbers=False) if dated else other


def align(other: Data, series: TimeSeries, name: str) -> tuple[Floats, list[Any]]:
    """Align other data with a series: by index if both are pandas objects, else by position.

    Return an array with one row per value of the series, NaN where `other` lacks the label, and its
    column names, which default to `name` or ``<name>_0``, ``<name>_1``, ...
    """
    other = index_by_dates_like(series, other, name)
    values = to_floats(other, name)
    index = index_of(other)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a series or a table, but has shape {values.shape}.")
    if values.ndim == 1:
        label = getattr(other, "name", None)
        values, names = values[:, None], [name if label is None or label == "" else label]
    else:
        names = list(getattr(other, "columns", [f"{name}_{j}" for j in range(values.shape[1])]))
    check_finite(values, name, index, names, nan_remedy=None)
    given = series.given_index
    if index is None or given is None or series.index is None or index.equals(given):
        length = series.length if given is None else len(given)
        if len(values) != length:
            raise ValueError(
                f"{name} has {len(values)} rows but the series has {length}. Pass one row "
                "for each value, or pandas objects, which are aligned by their index."
            )
        if given is not None:
            values = in_time_order(values, given, name)[0]
        return values[series.span], names
    index = parse_index(index, name)
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)) and index.hasnans:
        values, index = in_time_order(values, index, name)
    refuse_duplicates(index, name)
    try:
        rows = index.get_indexer(series.index)
    except TypeError:
        rows = np.full(len(series.index), -1)
    if (rows < 0).all():
        raise ValueError(
            f"The index of {name} ({index.dtype}) has no label in common with that of the series "
            f"({series.index.dtype}). Give both the same kind of dates."
        )
    return np.where(rows[:, None] < 0, np.nan, values[rows]), names


def label_values(values: Floats, index: pd.Index | None, name: Any) -> Any:
    """Return values as a Series or frame with this index, or unchanged if `index` is None."""
    if index is None:
        return values
    if values.ndim == 2:
        return pd.DataFrame(values, index=index, columns=name and list(name))
    return pd.Series(values, index=index, name=name)
