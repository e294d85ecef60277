"""Out-of-sample evaluation from a moving origin."""

import datetime
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import get_tags

from sktar._base.estimator import ThresholdEstimator, lag_options
from sktar._dynamics.forecast import check_levels, series_level, summary_columns
from sktar._dynamics.simulation import METHODS
from sktar._input.columns import matching_names
from sktar._input.encoding import as_frame, number_labels
from sktar._input.numbers import check_finite
from sktar._input.series import (
    DROP_REMEDY,
    TimeSeries,
    align,
    complete_span,
    lag_names,
    read_series,
)
from sktar._utils.parallel import check_n_jobs, progress_bar, run_tasks
from sktar._utils.random import entropy_of
from sktar._utils.typing import Data, Floats, Ints, Seed
from sktar._utils.validation import (
    check_choice,
    check_int,
    check_ints,
    check_optional_int,
    is_sequence,
)
from sktar._utils.warnings import ThresholdWarning, issue, summarize
from sktar.forecasting._base import Forecaster
from sktar.model_selection._forecasters import ForecasterBacktest, read_collection
from sktar.model_selection._origins import Backtest, Competitors
from sktar.model_selection._scores import MODELS, BacktestResult, score

#: The origins in one task when they all share a fit.
_CHUNK = 32
_NOTHING = "Gaps in y or exog leave no forecast to score. Fill them in, or lower initial."


def backtest(
    estimator: Any,
    y: Data,
    *,
    initial: Any,
    horizon: int | Sequence[int] = 1,
    step: int = 1,
    window: int | None = None,
    refit: bool | int = True,
    exog: Data = None,
    n_lags: int | None = None,
    levels: float | Sequence[float] = (0.8, 0.95),
    method: str = "bootstrap",
    n_paths: int = 2000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResult:
    """Score forecasts from a moving origin, beside a linear and a no-change forecast.

    The linear model is an autoregression with an intercept and `exog`, its order chosen
    by AIC. Both baselines are fitted when the estimator is, to the same values, and all
    three are scored on the same targets.

    Parameters
    ----------
    estimator : estimator
        A regressor or a forecaster of this package, or a search such as ``GridSearchCV``
        over one; a search over a regressor needs `n_lags`. It is cloned.
    y : array-like of shape (n,) or (n, n_series)
        The series, or several for an estimator that takes several. A forecaster takes many in
        any of its forms, and each series then has baselines of its own.
    initial : int or date
        The number of values known at the first origin; or, for a series indexed by dates
        or periods, the last date known.
    horizon : int or sequence of int, default=1
        Score steps 1 to `horizon`, or the steps listed.
    step : int, default=1
        The distance between origins.
    window : int or None, default=None
        Fit to this many of the latest values. None takes all, so the sample expands.
    refit : bool or int, default=True
        Fit at every origin, only at the first, or at every so many. `ThresholdForecaster`
        fits its local models at every origin all the same.
    exog : array-like of shape (n,) or (n, n_exog), optional
        Exogenous regressors and outside threshold variables, as for `make_lags`, or for a
        forecaster as for its ``fit``.
        Forecasts use their actual values, so shift any that would not have been known.
    n_lags : int or None, default=None
        Fit to ``make_lags(y, n_lags, exog=exog)``. None fits to the series itself, or
        with `exog` takes the lags that the estimator's orders and delays need.
    levels, method, n_paths
        As for ``forecast``.
    random_state : int, Generator, RandomState or None
        The seed. The result does not depend on `n_jobs` or the joblib backend.
    n_jobs : int or None, default=None
        The number of joblib workers.
    progress : bool or None, default=None
        Whether to show a progress bar. None does in a terminal or notebook.

    Returns
    -------
    BacktestResult
        The ``scores`` and every one of the ``forecasts``.

    Examples
    --------
    >>> import sktar
    >>> from sktar.model_selection import backtest
    >>> model = sktar.SETARRegressor(order=(7, 11), delay=3, thresholds=30.6)
    >>> result = backtest(model, sktar.datasets.load_sunspots(), initial=221, refit=False)
    >>> result.scores["mae"].xs(1, level="horizon").round(2).to_dict()
    {'threshold': 11.37, 'linear': 13.0, 'naive': 23.29}
    """
    regressor = _regressor(estimator, n_lags)
    if forecasts_itself := isinstance(regressor, Forecaster):
        _refuse_idle_options(n_lags, method)
        remedy = None
        series, frames = read_collection(y, exog)
        build: Any = partial(ForecasterBacktest, frames=frames)
        exog = None
    else:
        build = Backtest
        remedy = None if regressor.missing == "drop" else DROP_REMEDY
        several = get_tags(regressor).target_tags.multi_output
        series = read_series(y, nan_remedy=remedy, several=several)
    n = len(series.values)
    names = series.name if series.values.ndim == 2 else None
    initial = _count_known(initial, series.index)
    window = check_optional_int("window", window, 2)
    horizons = _horizons(horizon, initial, n)
    exog, labels = number_labels(_without_junk(exog, regressor), "exog")
    table, exog_names = _outside(exog, series, names, remedy)
    n_lags = check_optional_int("n_lags", n_lags, 1)
    if n_lags is None and not forecasts_itself:
        n_lags = _default_lags(regressor, exog, min(initial, window or initial))
    skeleton = check_choice("method", method, METHODS) == "skeleton"
    coverages = check_levels(levels)
    n_paths = check_int("n_paths", n_paths, 1)
    design = build(
        estimator,
        series.values.reshape(n, -1),
        names,
        table,
        exog_names,
        n_lags,
        window,
        horizons,
        () if skeleton else coverages,
        method,
        1 if skeleton else n_paths,
        entropy_of(random_state),
        labels,
        _labels(series) if _may_have_time_terms(estimator) else None,
    )
    stop = n - np.isnan(table[::-1]).any(axis=1).argmin()
    origins = range(initial, stop - horizons[0] + 1, check_int("step", step, 1))
    if not origins:
        raise ValueError(_NOTHING)
    flag = isinstance(refit, (bool, np.bool_))
    every = int(refit) if flag else check_int("refit", refit, 1, ", True or False")
    tables: list[Floats | None] = []
    notes: list[ThresholdWarning] = []
    with progress_bar(progress, len(origins), "Backtest") as report:
        tasks = _tasks(design, origins, every, notes)
        for found, raised in run_tasks(design.run, tasks, check_n_jobs(n_jobs)):
            tables += found
            notes += raised
            report(len(found))
    if notes:
        issue(summarize(f"The backtest's fits and forecasts gave {len(notes)} warning(s)", notes))
    forecasts = _forecast_frame(design, series, origins, tables)
    return BacktestResult(score(forecasts, design.levels), forecasts)


def _regressor(estimator: Any, n_lags: int | None) -> Any:
    """Return the estimator, or the one that it searches over."""
    if isinstance(estimator, (ThresholdEstimator, Forecaster)):
        return estimator
    inner = getattr(estimator, "estimator", None)
    refits = getattr(estimator, "refit", False)
    if isinstance(inner, Forecaster) and refits:
        return inner
    if not isinstance(inner, ThresholdEstimator) or not refits:
        raise TypeError(
            "estimator must be a regressor of sktar, such as SETARRegressor(), a forecaster, or a "
            f"search over one that refits; got {estimator!r}. For a Pipeline or any other "
            "regressor, pass PipelineForecaster(estimator, n_lags)."
        )
    if n_lags is None:
        raise ValueError("A search is fitted to rows of lags; say how many with n_lags=.")
    return inner


def _refuse_idle_options(n_lags: Any, method: Any) -> None:
    if n_lags is not None or method != "bootstrap":
        raise ValueError(
            "A forecaster has its own lags and its own kind of intervals. Leave out n_lags and "
            f"method; got n_lags={n_lags!r} and method={method!r}."
        )


def _default_lags(regressor: ThresholdEstimator, exog: Data, n_values: int) -> int | None:
    """Return the lags in the rows that a regressor gets; None if it gets the series."""
    lags = lag_options(regressor)
    if exog is not None:
        return 0 if lags is None else lags.for_series(n_values)[1]
    if lags is None:
        raise ValueError(f"{type(regressor).__name__} reads no lags; pass its columns as exog=.")
    return None


def _may_have_time_terms(estimator: Any) -> bool:
    """Tell whether the fits need labels: for their seasons or trend, or for a search's."""
    options = estimator.get_params()
    searches = not isinstance(estimator, ThresholdEstimator)
    trending = bool(options.get("trend")) or options.get("long_run") == "trend"
    return searches or trending or options.get("seasonal") is not None


def _count_known(initial: Any, index: pd.Index | None) -> int:
    dated = isinstance(initial, (str, datetime.date, pd.Period, np.datetime64))
    if dated and isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        try:
            initial = int(index.slice_locs(end=initial)[1])
        except (KeyError, TypeError, ValueError):
            raise ValueError(
                f"initial={initial!r} is not a date like those of y, such as '{index[0]}'. Pass "
                "one of those, or a number of values."
            ) from None
    return check_int("initial", initial, 2, ", or a date within a dated series")


def _horizons(horizon: Any, initial: int, n: int) -> Ints:
    checked = check_ints("horizon", horizon, 1) or check_int("horizon", horizon, 1)
    furthest = checked if isinstance(checked, int) else max(checked)
    if initial + furthest > n:
        raise ValueError(
            f"initial={initial} and a horizon of {furthest} need {initial + furthest} values, but "
            f"y has {n}. Lower one of them; an integer initial counts values, and is not a year."
        )
    return np.arange(1, furthest + 1) if isinstance(checked, int) else np.unique(checked)


def _without_junk(exog: Data, regressor: ThresholdEstimator) -> Data:
    """Leave out the columns of text or with gaps that an estimator's named columns exclude."""
    options = regressor.get_params()
    given = [options.get("regressors"), options.get("threshold_column")]
    frame = as_frame(exog)
    if frame is None or any(each is None for each in given):
        return exog
    named = [name for each in given for name in (each if is_sequence(each) else [each])]
    if not all(isinstance(name, str) for name in named):
        return exog
    used = {each for name in named for each in matching_names(name, list(map(str, frame)))}
    kept = [
        name
        for name, column in frame.items()
        if str(name) in used or (column.dtype.kind in "fiub" and column.notna().all())
    ]
    return exog if len(kept) == frame.shape[1] else exog[kept]


def _outside(
    exog: Data, series: TimeSeries, names: tuple[Any, ...] | None, remedy: str | None
) -> tuple[Floats, tuple[str, ...]]:
    if exog is None:
        return np.empty((len(series.values), 0)), ()
    table, labels = align(exog, series, "exog")
    rows = complete_span(table)
    if not rows.stop:
        raise ValueError("exog has no complete row at the dates of y. Fill it in.")
    check_finite(table[rows], "exog", _labels(series)[rows], labels, nan_remedy=remedy)
    columns = tuple(map(str, labels))
    if len({*columns, *lag_names(100, names)}) < len(columns) + 100 * len(names or [None]):
        raise ValueError(f"The columns of exog need distinct names, unlike lags'; got {labels}.")
    return table, columns


def _labels(series: TimeSeries) -> pd.Index:
    """Return the labels of a series, or the positions that its values had in the input."""
    return pd.RangeIndex(series.length)[series.span] if series.index is None else series.index


def _tasks(
    design: Backtest, origins: range, every: int, notes: list[ThresholdWarning]
) -> Iterator[tuple[list[int], Competitors | None]]:
    """Group the origins that share a fit; with `every` zero, make the only fit now."""
    fits = None if every else design.fit(origins[0])
    size = every or _CHUNK
    notes += fits.notes if fits else []
    return ((list(origins[k : k + size]), fits) for k in range(0, len(origins), size))


def _forecast_frame(
    design: Backtest, series: TimeSeries, origins: range, tables: list[Floats | None]
) -> pd.DataFrame:
    made = [(t, table) for t, table in zip(origins, tables, strict=True) if table is not None]
    pairs = [(t - 1, h) for t, table in made for h in design.horizons[: table.shape[1]]]
    last, ahead = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    actual = design.values[last + ahead]
    if np.isnan(actual).all():
        raise ValueError(_NOTHING)
    table = np.concatenate([table for _, table in made], axis=1)
    # The no-change forecast is missing only where a series took no part.
    scored = ~np.isnan(actual + table[-1, :, :, 0])
    model, row, column = np.nonzero(np.broadcast_to(scored, table.shape[:3]))
    index = _labels(series)
    frame = pd.DataFrame(
        {
            "model": np.array(MODELS)[model],
            "origin": index[last[row]],
            "horizon": ahead[row],
            "target": index[(last + ahead)[row]],
            **{level.name: level[column] for level in series_level(design.names)},
            "actual": actual[row, column],
            **dict(zip(summary_columns(design.levels), table[model, row, column].T, strict=True)),
        }
    )
    return frame.drop(columns="median") if design.method == "skeleton" else frame
