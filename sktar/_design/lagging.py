"""Rows of a series' past, of outside series and of time terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.time_terms import clock_of, time_columns, time_names
from sktar._input.encoding import number_labels, restore_labels
from sktar._input.exog_lags import exog_name, note_recent
from sktar._input.frames import as_series
from sktar._input.numbers import to_floats
from sktar._input.series import (
    TimeSeries,
    align,
    check_lag_size,
    complete_span,
    dated_like,
    label_values,
    lag_matrix,
    lag_names,
    read_series,
)
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_int, is_sequence


def make_lags(
    series: Data,
    n_lags: int | Sequence[int],
    *,
    exog: Data = None,
    exog_lags: int | Sequence[int] = 0,
    seasonal: float | Sequence[float] | str | None = None,
    trend: bool = False,
) -> tuple[Any, Any]:
    """Turn a series into rows of its past, for any scikit-learn workflow.

    Dated input is sorted, and missing values at either end are trimmed. A gap inside
    stays as NaN in the rows that touch it, so no row spans the gap.

    Parameters
    ----------
    series : array-like of shape (n,) or (n, n_series)
        The series, or several in the columns of a table. A column of dates is their index.
    n_lags : int or sequence of int
        How many past values each row holds, or the lags themselves, such as ``[1, 2, 12]``.
    exog : array-like of shape (n,) or (n, n_exog), optional
        Other regressors or threshold variables. A row takes them at the date of its
        target, so shift any that are not known by then. pandas objects are aligned with
        a pandas series by index; anything else must have the series' length. Columns of
        categories, text or dates stay as they are, and make `X` a frame.
    exog_lags : int or sequence of int, default=0
        The lag or lags of `exog` to take, named ``z[t-1]``; lag 0 keeps the name. A forecast
        reads their past from the rows, and asks only for the values that it lacks.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal means; "auto" takes the calendar's. A whole period of up to 24
        gets dummies such as ``season[12]_2``, for all but its first season. Any other gets up to
        four Fourier pairs, such as ``sin[52.18]_1`` and ``cos[52.18]_1``.
    trend : bool, default=False
        Whether to add ``trend[t]``, which counts steps: since 1970 for regular dates. Estimators
        know these columns and the seasonal ones by name. The regimes share them unless
        `switching` names them, and a forecast continues them.

    Returns
    -------
    X : DataFrame or ndarray of shape (n_rows, n_columns)
        Columns ``lag_1``, ``lag_2``, ... (``<series>_lag_1``, ... for several series),
        then `exog`, the seasons and the trend. It is a frame for a pandas series, and for
        columns that only their names explain. An array has no names, so tell an estimator
        which of its columns are lags with `lag_columns` if there is `exog`.
    y : Series, DataFrame or ndarray of shape (n_rows,) or (n_rows, n_series)
        The value that follows each row.

    Examples
    --------
    >>> from sktar import make_lags
    >>> X, y = make_lags([1, 2, 3, 4], 2)
    >>> X
    array([[2., 1.],
           [3., 2.]])
    >>> y
    array([3., 4.])
    """
    return lagged_rows(series, n_lags, exog, exog_lags, seasonal, trend, named=False)


def lagged_rows(
    series: Data,
    n_lags: Any,
    exog: Data,
    exog_lags: Any = 0,
    seasonal: Any = None,
    trend: Any = False,
    *,
    named: bool = True,
) -> tuple[Any, Any]:
    """Do the work of `make_lags`; with `named`, the rows are always a frame."""
    lags = _listed("n_lags", n_lags, 1)
    shifts = _listed("exog_lags", exog_lags, 0)
    if exog is None and shifts != [0]:
        raise ValueError(f"exog_lags={exog_lags!r} has no series to lag. Pass them as exog.")
    series = as_series(series, "series")
    shape = getattr(series, "shape", None) or to_floats(series, "series").shape
    several = len(shape) == 2 and shape[1] > 1
    read = read_series(series, "series", nan_remedy=None, several=several)
    depth = lags[-1]
    X = np.array(lag_matrix(read.values, depth, "series"), order="F")
    names = lag_names(depth, read.name if several else None)
    if is_sequence(n_lags):
        picked = np.arange(len(names)).reshape(depth, -1)[np.subtract(lags, 1)].ravel()
        X = X[:, picked]
        names = [names[j] for j in picked]
    rows = slice(None)
    recent: dict[str, Floats] = {}
    exog, labels = number_labels(dated_like(read, exog, "exog"), "exog")
    if exog is not None:
        outside, sources = align(exog, read, "exog")
        extra = _shifted(outside, shifts)[depth:]
        names += [exog_name(str(name), lag) for name in sources for lag in shifts]
        rows = complete_span(extra)
        if not rows.stop:
            raise ValueError("exog has no complete row at the dates of the series. Fill it in.")
        X = np.hstack([X, extra])
        latest = outside[depth + rows.stop - shifts[0] : depth + rows.stop].T
        recent = {str(name): values for name, values in zip(sources, latest, strict=True)}
        recent = {name: each for name, each in recent.items() if len(each) and name not in labels}
        labels = {exog_name(name, lag): each for name, each in labels.items() for lag in shifts}
    if seasonal is not None or trend is not False:
        added = time_names(seasonal, trend, read.index, len(read.values))
        X = np.hstack([X, time_columns(added, _ticks(read)[depth:])])
        names += added
        named = True
    if len(set(names)) < len(names):
        raise ValueError(f"The columns {names} hold a name twice. Rename those of exog.")
    y = read.values[depth:][rows]
    if read.index is None and not (named or labels or is_sequence(n_lags) or shifts != [0]):
        return X[rows], y
    index = (pd.RangeIndex(len(read.values)) if read.index is None else read.index)[depth:][rows]
    frame = restore_labels(pd.DataFrame(X[rows], index=index, columns=names), labels)
    if recent:
        note_recent(frame, recent)
    return frame, label_values(y, None if read.index is None else index, read.name)


def listed_lags(n_lags: Any) -> list[int]:
    """Return each lag that `n_lags` stands for, in increasing order."""
    lags = _listed("n_lags", n_lags, 1)
    check_lag_size(lags[-1], lags[-1], 1)
    return lags if is_sequence(n_lags) else list(range(1, lags[0] + 1))


def _listed(option: str, value: Any, least: int) -> list[int]:
    given = list(value) if is_sequence(value) and len(value) else [value]
    return sorted({check_int(option, each, least, ", or a sequence of them") for each in given})


def _shifted(table: Floats, lags: list[int]) -> Floats:
    """Return each column at each lag, with NaN before its start."""
    out = np.full((*table.shape, len(lags)), np.nan)
    for j, lag in enumerate(lags):
        out[lag:, :, j] = table[: max(len(table) - lag, 0)]
    return out.reshape(len(table), -1)


def _ticks(series: TimeSeries) -> Any:
    clock = clock_of(series.index)
    if clock is None or series.index is None:
        return np.arange(len(series.values))
    return clock(series.index)
