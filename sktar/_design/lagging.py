"""Build X and y from a series: its lags, exogenous variables, and trend and seasonal terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.time_terms import clock_of, time_columns, time_names
from sktar._input.encoding import labels_to_row_numbers, restore_labels
from sktar._input.exog_lags import attach_recent_exog, exog_name
from sktar._input.frames import as_series
from sktar._input.numbers import to_floats
from sktar._input.series import (
    TimeSeries,
    align,
    check_lag_size,
    complete_span,
    index_by_dates_like,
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
    """Build a table of lags X and a target y from a series, for any scikit-learn workflow.

    Dated input is sorted, and missing values at either end are trimmed. A missing value inside
    the series stays as NaN in every row that uses it, so no lag skips over a gap.

    Parameters
    ----------
    series : array-like of shape (n,) or (n, n_series)
        One series, or several as the columns of a table. A column of dates becomes the index.
    n_lags : int or sequence of int
        The number of lags, or the lags themselves, such as ``[1, 2, 12]``.
    exog : array-like of shape (n,) or (n, n_exog), default=None
        Exogenous regressors or threshold variables. They are taken at the date of the
        target, so shift any that are not known by then. pandas objects are aligned with
        a pandas series by index; anything else must have the series' length. Categorical,
        text and date columns are kept unchanged, and `X` is then a DataFrame.
    exog_lags : int or sequence of int, default=0
        The lag or lags of `exog` to include, named like ``z[t-1]``; lag 0 keeps the name. A
        forecast takes past values from the training data, and needs only the later ones.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The seasonal periods; "auto" infers them from the dates. An integer period of up to 24
        gets dummies such as ``season[12]_2``, for all seasons but the first. Any other period
        gets up to four Fourier pairs, such as ``sin[52.18]_1`` and ``cos[52.18]_1``.
    trend : bool, default=False
        Whether to add a linear trend ``trend[t]``, which counts time steps (since 1970 for
        regular dates). Estimators recognise trend and seasonal columns by name: the regimes
        share their coefficients unless `switching` names them, and forecasts extend them.

    Returns
    -------
    X : DataFrame or ndarray of shape (n_rows, n_columns)
        Columns ``lag_1``, ``lag_2``, ... (``<series>_lag_1``, ... for several series), then
        `exog`, the seasonal terms and the trend. It is a DataFrame for a pandas series, and
        whenever the columns can only be identified by name. If it is an array that includes
        `exog`, pass `lag_columns` to the estimator to say which columns are lags.
    y : Series, DataFrame or ndarray of shape (n_rows,) or (n_rows, n_series)
        The target y[t] of each row of `X`.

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
    return make_lag_table(series, n_lags, exog, exog_lags, seasonal, trend, named=False)


def make_lag_table(
    series: Data,
    n_lags: Any,
    exog: Data,
    exog_lags: Any = 0,
    seasonal: Any = None,
    trend: Any = False,
    *,
    named: bool = True,
) -> tuple[Any, Any]:
    """Build the table of lags X and the target y; with `named`, X is always a DataFrame."""
    lags = _check_lags("n_lags", n_lags, 1)
    shifts = _check_lags("exog_lags", exog_lags, 0)
    if exog is None and shifts != [0]:
        raise ValueError(f"exog_lags={exog_lags!r} needs exog. Pass the variables to lag as exog.")
    series = as_series(series, "series")
    shape = getattr(series, "shape", None) or to_floats(series, "series").shape
    several = len(shape) == 2 and shape[1] > 1
    parsed = read_series(series, "series", nan_remedy=None, several=several)
    depth = lags[-1]
    X = np.array(lag_matrix(parsed.values, depth, "series"), order="F")
    names = lag_names(depth, parsed.name if several else None)
    if is_sequence(n_lags):
        selected = np.arange(len(names)).reshape(depth, -1)[np.subtract(lags, 1)].ravel()
        X = X[:, selected]
        names = [names[j] for j in selected]
    rows = slice(None)
    recent: dict[str, Floats] = {}
    exog, labels = labels_to_row_numbers(index_by_dates_like(parsed, exog, "exog"), "exog")
    if exog is not None:
        exog_values, sources = align(exog, parsed, "exog")
        extra = _shifted(exog_values, shifts)[depth:]
        names += [exog_name(str(name), lag) for name in sources for lag in shifts]
        rows = complete_span(extra)
        if not rows.stop:
            raise ValueError("exog has no complete row at the dates of the series. Fill it in.")
        X = np.hstack([X, extra])
        latest = exog_values[depth + rows.stop - shifts[0] : depth + rows.stop].T
        recent = {str(name): values for name, values in zip(sources, latest, strict=True)}
        recent = {name: each for name, each in recent.items() if len(each) and name not in labels}
        labels = {exog_name(name, lag): each for name, each in labels.items() for lag in shifts}
    if seasonal is not None or trend is not False:
        added = time_names(seasonal, trend, parsed.index, len(parsed.values))
        X = np.hstack([X, time_columns(added, _time_counter(parsed)[depth:])])
        names += added
        named = True
    if len(set(names)) < len(names):
        raise ValueError(f"The column names {names} are not unique. Rename the columns of exog.")
    y = parsed.values[depth:][rows]
    if parsed.index is None and not (named or labels or is_sequence(n_lags) or shifts != [0]):
        return X[rows], y
    index = pd.RangeIndex(len(parsed.values)) if parsed.index is None else parsed.index
    index = index[depth:][rows]
    frame = restore_labels(pd.DataFrame(X[rows], index=index, columns=names), labels)
    if recent:
        attach_recent_exog(frame, recent)
    return frame, label_values(y, None if parsed.index is None else index, parsed.name)


def listed_lags(n_lags: Any) -> list[int]:
    """Expand `n_lags`, a number of lags or a sequence of lags, into a sorted list of lags."""
    lags = _check_lags("n_lags", n_lags, 1)
    check_lag_size(lags[-1], lags[-1], 1)
    return lags if is_sequence(n_lags) else list(range(1, lags[0] + 1))


def _check_lags(option: str, value: Any, minimum: int) -> list[int]:
    given = list(value) if is_sequence(value) and len(value) else [value]
    return sorted({check_int(option, each, minimum, ", or a sequence of them") for each in given})


def _shifted(table: Floats, lags: list[int]) -> Floats:
    """Return the given lags of each column, with NaN where a lag precedes the first row."""
    out = np.full((*table.shape, len(lags)), np.nan)
    for j, lag in enumerate(lags):
        out[lag:, :, j] = table[: max(len(table) - lag, 0)]
    return out.reshape(len(table), -1)


def _time_counter(series: TimeSeries) -> Any:
    clock = clock_of(series.index)
    if clock is None or series.index is None:
        return np.arange(len(series.values))
    return clock(series.index)
