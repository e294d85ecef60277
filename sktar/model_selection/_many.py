"""Fit an estimator separately to each of many series."""

from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import get_tags

from sktar._base.estimator import ThresholdEstimator
from sktar._input.frames import index_by_dates
from sktar._input.many_series import read_wide_frame, series_names, split_long_frame
from sktar._utils.each_series import SeriesCollection, SeriesResult, Workers, run_per_series
from sktar._utils.typing import Data
from sktar._utils.validation import check_choice, check_flag
from sktar._utils.warnings import FailedSeriesWarning, warn
from sktar.forecasting._base import Forecaster

_FIRST = ("n_obs", "n_regimes", "delay", "threshold_", "order_")
_LAST = ("warning", "error", "estimator")


def fit_many(
    estimator: Any,
    frame: Data,
    *,
    n_jobs: int | None = None,
    errors: str = "record",
    return_estimator: bool = False,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit an estimator to each of many series, and tabulate the results.

    Parameters
    ----------
    estimator : estimator
        An autoregression or a forecaster of this package. It is cloned for each series.
    frame : DataFrame, ndarray of shape (n, n_series) or mapping
        One series in each column, or under each key. Series may start and end at different
        dates. For an estimator of several series, each value of a mapping is a frame.
        A long frame, with columns of ids, dates and values or with a two-level index,
        gives one series for each id.
    n_jobs : int or None, default=None
        The number of joblib workers. The result does not depend on it.
    errors : {"record", "raise"}, default="record"
        What to do if a series cannot be fitted. "record" puts the error in the table, and
        gives one warning for all such series; "raise" raises the error.
    return_estimator : bool, default=False
        Whether to add a column ``estimator`` of fitted estimators, which keep their training data.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    DataFrame
        A row for each series: ``n_obs``, ``n_regimes``, ``delay``, ``threshold_0``, ...,
        ``order_0``, ..., the estimator's other scalar attributes (``rss``, ``aic``, ...), and
        the text of any ``warning`` and ``error``, which is otherwise missing. A forecaster has
        no regimes, delay, thresholds or orders.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.model_selection import fit_many
    >>> series = {"lynx": np.log10(sktar.datasets.load_lynx()), "flat": np.ones(50)}
    >>> table = fit_many(sktar.SETARRegressor(order=2), series)
    >>> table["threshold_0"].round(4).to_dict()
    {'lynx': 3.3101, 'flat': nan}
    >>> table.loc["flat", "error"][:25]
    'ValueError: y is constant'
    """
    forecasts = isinstance(estimator, Forecaster)
    if not forecasts and not (
        isinstance(estimator, ThresholdEstimator) and "order" in estimator.get_params()
    ):
        raise TypeError(
            "estimator must be an autoregression of sktar, such as SETARRegressor(), or a "
            f"forecaster; got {estimator!r}."
        )
    raises = check_choice("errors", errors, ("record", "raise")) == "raise"
    keep = check_flag("return_estimator", return_estimator)
    panel = _read_panel(frame, estimator)
    # get_params takes most of the time of a clone, so it is called once for all series.
    work = partial(_fit, type(estimator), clone(estimator).get_params(deep=False), keep)
    outcomes = run_per_series(work, panel, Workers(n_jobs, progress), "Fitting", raises=raises)
    always = (*_FIRST[: 1 if forecasts else 3], *_LAST[: 3 if keep else 2])
    table = _table(outcomes, panel.names, always)
    failed = table["error"].dropna()
    if len(failed):
        warn(
            FailedSeriesWarning,
            "failed_series",
            f"{len(failed)} of {len(table)} series could not be fitted; see the column 'error'. "
            f"The first is {failed.index[:1].tolist()[0]!r}: {failed.iloc[0]}",
        )
    return table


def _read_panel(frame: Data, estimator: Any) -> SeriesCollection:
    """Split a mapping, a wide frame or a long frame (a row per id and date) into its series."""
    if (split := split_long_frame(frame, "frame")) is None:
        return read_wide_frame(index_by_dates(frame, "frame"), "frame")
    names, frames = split
    if not frames:
        raise ValueError("frame holds no series. Pass a row for each id and date.")
    columns = frames[0].columns.tolist()
    if len(columns) != 1 and not get_tags(estimator).target_tags.multi_output:
        raise ValueError(
            f"Besides its ids and dates, frame has the columns {columns}, but "
            f"{type(estimator).__name__} fits one series. Keep one of them."
        )
    keys = names.tolist()
    return SeriesCollection(
        series_names(names),
        max(map(len, frames)),
        lambda part: dict(zip(keys[part], frames[part], strict=True)),
    )


def _fit(kind: type, parameters: dict[str, Any], keep: bool, series: Data) -> dict[str, Any]:
    """Fit one series, and return its thresholds, orders and fitted scalars as Python numbers."""
    fitted = kind(**deepcopy(parameters)).fit(series)
    row = {"estimator": fitted} if keep else {}
    for name, value in vars(fitted).items():
        if name in ("thresholds_", "orders_"):
            row |= {f"{name[:-2]}_{j}": item for j, item in enumerate(np.ravel(value).tolist())}
        elif name.endswith("_") and not name.startswith("_") and name != "n_features_in_":
            value = value.item() if isinstance(value, np.generic) else value
            if isinstance(value, (int, float)):
                row[name[:-1]] = value
    return row


def _table(outcomes: list[SeriesResult], names: pd.Index, always: tuple[str, ...]) -> pd.DataFrame:
    def rank(key: str) -> int:
        if key in _LAST:
            return len(_FIRST) + 1 + _LAST.index(key)
        return next((j for j, start in enumerate(_FIRST) if key.startswith(start)), len(_FIRST))

    rows = [
        {**(row or {}), "warning": " ".join(map(str, caught)) or None, "error": error}
        for row, error, caught in outcomes
    ]
    keys = dict.fromkeys(always) | {key: None for row in rows for key in row}
    columns = {}
    for key in sorted(keys, key=rank):
        values = [row.get(key) for row in rows]
        kinds = frozenset(map(type, values)) - {type(None)}
        # Nullable dtypes keep integer columns as integers when a failed series leaves NaN.
        dtype = "boolean" if kinds == {bool} else "float64" if float in kinds else "Int64"
        columns[key] = pd.Series(values, dtype=object if key in _LAST else dtype)
    return pd.DataFrame(columns).set_axis(names)
