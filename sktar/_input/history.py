"""The past values that a simulation starts from, taken from a series or the training sample."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.frames import index_by_dates
from sktar._input.sample import Sample
from sktar._input.series import read_series
from sktar._time.calendar import in_time_order, is_time_index, parse_index
from sktar._utils.typing import Bools, Data, Floats, Ints

#: How many of the latest observations are checked for being consecutive in time.
_N_CHECKED = 24


@dataclass(frozen=True)
class History:
    """Past values of shape (n, n_series), oldest first and NaN where unknown.

    The index, if there is one, ends with the last value but may differ in length.
    """

    values: Floats
    index: pd.Index | None = None


def read_history(
    history: Data,
    n_lags: int,
    names: tuple[Any, ...] | None,
    name: str = "history",
    nan_remedy: str | None = None,
) -> History:
    """Validate the past values passed as `history`: one series, or one for each of `names`."""
    history = index_by_dates(history, "history", names or ())
    columns = list(getattr(history, "columns", ()))
    if names is not None and any(isinstance(column, str) for column in columns):
        if set(names) <= set(columns):
            history = history[list(names)]
        elif names != default_names(len(names)):
            raise ValueError(f"{name} needs the columns {list(names)}, but has {columns}.")
    series = read_series(history, name, nan_remedy=nan_remedy, several=names is not None)
    values = series.values.reshape(len(series.values), -1)
    if names is not None and values.shape[1] != len(names):
        raise ValueError(
            f"{name} has {values.shape[1]} column(s); pass one for each of {list(names)}."
        )
    if len(values) < n_lags:
        raise ValueError(
            f"history has {len(values)} value(s), but the model reads {n_lags} lag(s). Pass at "
            "least that many values, oldest first."
        )
    return History(values, series.index)


def default_names(n_series: int) -> tuple[str, ...]:
    """Return the names y0, y1, ... for series that have none."""
    return tuple(f"y{j}" for j in range(n_series))


def series_names_of(sample: Sample) -> tuple[Hashable, ...] | None:
    """Return the names of a sample's targets, or None if y is one-dimensional."""
    if sample.y.ndim == 1:
        return None
    names = sample.target_name
    return names if isinstance(names, tuple) else default_names(sample.y.shape[1])


def latest_history(sample: Sample, lag_columns: Ints) -> History:
    """Return the last values of the training series, up to its last observed target.

    `lag_columns`, of shape (n_lags, n_series), gives the column of X for each lag, or -1 if none.
    """
    rows, index = _rows_in_time_order(sample, lag_columns)
    if sample.keep is not None:
        targets = sample.y.reshape(len(sample.y), -1)[rows]
        stop = np.flatnonzero(~np.isnan(targets).any(axis=1) & (rows >= 0))[-1] + 1
        rows, index = rows[:stop], None if index is None else index[:stop]
    windows = _windows(sample, lag_columns, rows[-len(lag_columns) - _N_CHECKED :])
    consecutive, tested = _check_consecutive(windows, lag_columns)
    if np.count_nonzero(~consecutive) > 0.25 * np.count_nonzero(tested):
        raise ValueError(
            "The lags in X are not the earlier values of y, so the end of the series is unknown. "
            "If the rows were only shuffled, pass the series as history=. If X was rescaled, holds "
            "other series, or has its lags in another order (see lag_columns), the model cannot "
            "use its forecasts as lags: use PipelineForecaster, or unscaled rows from make_lags."
        )
    _fill_missing_lags(windows, consecutive)
    return History(windows[-1, : len(lag_columns)][::-1], index)


def row_histories(sample: Sample, lag_columns: Ints) -> tuple[Floats, Ints]:
    """Return the history of each observation whose lags are all known, and its row in X.

    The histories have shape (n, n_lags, n_series), oldest value first.
    """
    skips_lags = (lag_columns < 0).any()
    rows = _rows_in_time_order(sample, lag_columns)[0] if skips_lags else np.arange(len(sample.y))
    windows = _windows(sample, lag_columns, rows)
    if skips_lags:
        _fill_missing_lags(windows, _check_consecutive(windows, lag_columns)[0])
    usable = (rows >= 0) & ~np.isnan(windows).any(axis=(1, 2))
    if sample.keep is not None:
        usable &= sample.keep[rows]
    if not usable.any():
        raise ValueError(
            "X skips some lags and its rows are not consecutive, so no observation has all of its "
            "lags known. Pass the series as history=."
        )
    return windows[usable, :0:-1], rows[usable]


def _rows_in_time_order(sample: Sample, lag_columns: Ints) -> tuple[Ints, pd.Index | None]:
    """Return the rows of X from oldest to newest (-1 for a skipped date), and their time labels."""
    rows, index = np.arange(len(sample.y)), sample.index
    if index is None or isinstance(index, pd.MultiIndex):
        return rows, None
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return rows, index
    index = parse_index(index, "X")
    if is_time_index(index):
        if not index.is_unique or index.hasnans:
            if len(lag_columns):
                raise ValueError(
                    "Some dates of X are repeated or missing, so its rows are not one series. "
                    "Pass the series to start from as history=."
                )
            return rows, None
        slots, index = in_time_order(np.arange(1.0, len(rows) + 1), index, "X")
        return np.fmax(slots, 0).astype(np.int64) - 1, index
    if index.dtype.kind == "i" and not index.is_monotonic_increasing:
        # The integer index of shuffled rows restores their order, if the lags confirm it.
        order = index.argsort()
        consecutive, tested = _check_consecutive(_windows(sample, lag_columns, order), lag_columns)
        if tested.any() and consecutive.all():
            return order, index[order]
    return rows, index


def _windows(sample: Sample, lag_columns: Ints, rows: Ints) -> Floats:
    """Return each row's target and lags, of shape (n, 1 + n_lags, n_series), newest first."""
    windows = np.empty((len(rows), 1 + len(lag_columns), lag_columns.shape[1]))
    windows[:, 0] = sample.y[rows].reshape(len(rows), -1)
    windows[:, 1:] = np.where(lag_columns < 0, np.nan, sample.X[rows][:, lag_columns])
    windows[rows < 0] = np.nan
    return windows


def _check_consecutive(windows: Floats, lag_columns: Ints) -> tuple[Bools, Bools]:
    """Return two masks: rows whose lags do not contradict y, and rows where that was tested."""
    present = (lag_columns[:, 0] >= 0).tolist()
    gap = np.full(len(windows), np.nan)
    if any(present):
        lag = present.index(True) + 1
        earlier = windows[:-lag, 0, 0]
        # X may have passed through float32 while y did not.
        gap[lag:] = np.abs(windows[lag:, lag, 0] - earlier) - 1e-6 * np.abs(earlier)
    return ~(gap > 0), gap == gap


def _fill_missing_lags(windows: Floats, consecutive: Bools) -> None:
    """Fill in missing lags in place: lag k of a row is lag k - 1 of the row just before it."""
    if np.isnan(windows).any():
        for lag in range(1, windows.shape[1]):
            lacking = np.isnan(windows[1:, lag]) & consecutive[1:, None]
            np.copyto(windows[1:, lag], windows[:-1, lag - 1], where=lacking)
