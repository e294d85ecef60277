"""Out-of-sample evaluation of forecasts from a rolling origin."""

import datetime
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import get_tags

from sktar._base.estimator import ThresholdEstimator, lag_options
from sktar._dynamics.forecast import check_levels, series_level, summary_columns
from sktar._dynamics.simulation import METHODS
from sktar._input.series import DROP_REMEDY, TimeSeries, read_series
from sktar._utils.parallel import check_n_jobs, progress_bar, run_tasks
from sktar._utils.random import seed_from
from sktar._utils.typing import Data, Floats, Ints, Seed
from sktar._utils.validation import check_choice, check_int, check_ints, check_optional_int
from sktar._utils.warnings import ThresholdWarning, emit_warning, merge_warnings
from sktar.forecasting._base import Forecaster
from sktar.model_selection._forecasters import ForecasterBacktest, read_forecaster_data
from sktar.model_selection._origins import Backtest, read_exog, time_labels
from sktar.model_selection._scores import MODELS, BacktestResult, score

#: The number of origins in one parallel task, when the model is fitted only once.
_CHUNK = 32
_NO_FORECASTS = "Gaps in y or exog leave no forecast to score. Fill them in, or lower initial."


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
    """Score forecasts from a rolling origin against a linear and a no-change baseline.

    The linear baseline is an autoregression with an intercept and `exog`, its order chosen
    by AIC. Both baselines are refitted whenever the estimator is, to the same observations,
    and all three models are scored on the same targets.

    Parameters
    ----------
    estimator : estimator
        An sktar regressor or forecaster, or a search such as ``GridSearchCV`` over one; a
        search over a regressor needs `n_lags`. It is cloned.
    y : array-like of shape (n,) or (n, n_series)
        The series, or several for a multivariate estimator. For a forecaster, many series may
        be given in any format that its ``fit`` accepts, and each gets its own baselines.
    initial : int or date
        The number of observations known at the first origin; or, for a series indexed by
        dates or periods, the last date known.
    horizon : int or sequence of int, default=1
        Score steps 1 to `horizon`, or the steps listed.
    step : int, default=1
        The number of observations between successive origins.
    window : int or None, default=None
        The length of the rolling training window. None uses an expanding window.
    refit : bool or int, default=True
        True fits at every origin, False only at the first, and an integer k at every k-th.
        `ThresholdForecaster` refits its local models at every origin regardless.
    exog : array-like of shape (n,) or (n, n_exog), default=None
        Exogenous regressors and threshold variables, aligned with `y` by index or position.
        Forecasts use their actual values, so shift any that would not have been known.
    n_lags : int or None, default=None
        Fit to ``make_lags(y, n_lags, exog=exog)``. None fits to the series itself, or
        with `exog` takes the lags that the estimator's orders and delays need.
    levels : float or sequence of float, default=(0.8, 0.95)
        The coverage of each equal-tailed forecast interval.
    method : {"bootstrap", "gaussian", "skeleton"}, default="bootstrap"
        The simulated innovations are resampled residuals, normal draws, or zero (which gives
        no intervals). A forecaster accepts only the default.
    n_paths : int, default=2000
        The number of simulated paths for each forecast.
    random_state : int, Generator, RandomState or None, default=None
        The seed. The result does not depend on `n_jobs` or the joblib backend.
    n_jobs : int or None, default=None
        The number of joblib workers.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    BacktestResult
        The ``scores`` by model and horizon, and all the ``forecasts``.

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
    if is_forecaster := isinstance(regressor, Forecaster):
        if n_lags is not None or method != "bootstrap":
            raise ValueError(
                "A forecaster has its own lags and its own kind of intervals. Leave out n_lags and "
                f"method; got n_lags={n_lags!r} and method={method!r}."
            )
        remedy = None
        series, frames = read_forecaster_data(y, exog)
        build: Any = partial(ForecasterBacktest, frames=frames)
        exog = None
    else:
        build = Backtest
        remedy = None if regressor.missing == "drop" else DROP_REMEDY
        several = get_tags(regressor).target_tags.multi_output
        series = read_series(y, nan_remedy=remedy, several=several)
    n = len(series.values)
    initial = _count_known(initial, series.index)
    window = check_optional_int("window", window, 2)
    horizons = _horizons(horizon, initial, n)
    table, exog_names, labels = read_exog(exog, regressor, series, remedy)
    n_lags = check_optional_int("n_lags", n_lags, 1)
    if n_lags is None and not is_forecaster:
        n_lags = _default_lags(regressor, exog, min(initial, window or initial))
    skeleton = check_choice("method", method, METHODS) == "skeleton"
    coverages = check_levels(levels)
    n_paths = check_int("n_paths", n_paths, 1)
    setup = build(
        estimator,
        series.values.reshape(n, -1),
        series.name if series.values.ndim == 2 else None,
        table,
        exog_names,
        n_lags,
        window,
        horizons,
        () if skeleton else coverages,
        method,
        1 if skeleton else n_paths,
        seed_from(random_state),
        labels,
        time_labels(series) if _may_have_time_terms(estimator) else None,
    )
    stop = n - np.isnan(table[::-1]).any(axis=1).argmin()
    origins = range(initial, stop - horizons[0] + 1, check_int("step", step, 1))
    if not origins:
        raise ValueError(_NO_FORECASTS)
    flag = isinstance(refit, (bool, np.bool_))
    every = int(refit) if flag else check_int("refit", refit, 1, ", True or False")
    tables: list[Floats | None] = []
    caught: list[ThresholdWarning] = []
    with progress_bar(progress, len(origins), "Backtest") as report:
        # Origins that share a fit form one task. Without refitting, the only fit is made here.
        fits = None if every else setup.fit(origins[0])
        caught += fits.caught if fits else []
        size = every or _CHUNK
        tasks = ((list(origins[k : k + size]), fits) for k in range(0, len(origins), size))
        for found, raised in run_tasks(setup.run, tasks, check_n_jobs(n_jobs)):
            tables += found
            caught += raised
            report(len(found))
    if caught:
        opening = f"The backtest's fits and forecasts gave {len(caught)} warning(s)"
        emit_warning(merge_warnings(opening, caught))
    forecasts = _forecast_frame(setup, series, origins, tables)
    return BacktestResult(score(forecasts, setup.levels), forecasts)


def _regressor(estimator: Any, n_lags: int | None) -> Any:
    """Return the estimator itself or, for a search such as GridSearchCV, its base estimator."""
    if isinstance(estimator, (ThresholdEstimator, Forecaster)):
        return estimator
    inner = getattr(estimator, "estimator", None)
    refits = getattr(estimator, "refit", False)
    if not isinstance(inner, (ThresholdEstimator, Forecaster)) or not refits:
        raise TypeError(
            "estimator must be a regressor of sktar, such as SETARRegressor(), a forecaster, or a "
            f"search over one that refits; got {estimator!r}. For a Pipeline or any other "
            "regressor, pass PipelineForecaster(estimator, n_lags)."
        )
    if n_lags is None and not isinstance(inner, Forecaster):
        raise ValueError("A search over a regressor needs n_lags, the number of lags in X.")
    return inner


def _default_lags(regressor: ThresholdEstimator, exog: Data, n_values: int) -> int | None:
    """Return the number of lags to build for a regressor; None to fit it to the series itself."""
    lags = lag_options(regressor)
    if exog is not None:
        return 0 if lags is None else lags.resolve_for_length(n_values)[1]
    if lags is None:
        raise ValueError(f"{type(regressor).__name__} uses no lags; pass its regressors as exog=.")
    return None


def _may_have_time_terms(estimator: Any) -> bool:
    """Tell whether the fits need the time index, because they may have trend or seasonal terms."""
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


def _forecast_frame(
    setup: Backtest, series: TimeSeries, origins: range, tables: list[Floats | None]
) -> pd.DataFrame:
    made = [(t, table) for t, table in zip(origins, tables, strict=True) if table is not None]
    pairs = [(t - 1, h) for t, table in made for h in setup.horizons[: table.shape[1]]]
    last, ahead = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    actual = setup.values[last + ahead]
    if np.isnan(actual).all():
        raise ValueError(_NO_FORECASTS)
    table = np.concatenate([table for _, table in made], axis=1)
    # The no-change forecast is NaN only for a series that was skipped at that origin.
    scored = ~np.isnan(actual + table[-1, :, :, 0])
    model, row, column = np.nonzero(np.broadcast_to(scored, table.shape[:3]))
    index = time_labels(series)
    frame = pd.DataFrame(
        {
            "model": np.array(MODELS)[model],
            "origin": index[last[row]],
            "horizon": ahead[row],
            "target": index[(last + ahead)[row]],
            **{level.name: level[column] for level in series_level(setup.names)},
            "actual": actual[row, column],
            **dict(zip(summary_columns(setup.levels), table[model, row, column].T, strict=True)),
        }
    )
    return frame.drop(columns="median") if setup.method == "skeleton" else frame
