"""The base class of the forecasters, which handles one series or many."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sktar._dynamics.bounds import check_bounds
from sktar._dynamics.forecast import MAX_STEPS, check_levels, summary_columns
from sktar._dynamics.simulation import MAX_PATHS, MAX_VALUES
from sktar._input.columns import find_series
from sktar._storage import Storable
from sktar._storage.checks import check_array, check_length
from sktar._time.calendar import is_time_index
from sktar._utils.each_series import Workers, map_series
from sktar._utils.parallel import check_n_jobs
from sktar._utils.random import seed_from
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_flag, check_int, check_size
from sktar.forecasting._components.inputs import ObservedSeries, SeriesInput, add_exog, split_series


class ForecastTask(NamedTuple):
    """One series to forecast, with the validated options of the forecast."""

    #: The fitted model of the series; None if the forecaster was not fitted to it.
    fitted: Any
    #: Its history and exogenous variables. If `y` is None, the fitted series is continued.
    data: SeriesInput
    #: The lower and upper bound that the user gave for it.
    bounds: Floats | None
    steps: int
    levels: tuple[float, ...]
    n_paths: int
    entropy: int


class SeriesForecast(NamedTuple):
    """One series' forecast (a row of mean and quantiles per step), its dates and its history."""

    table: Floats
    dates: pd.Index | None
    observed: ObservedSeries


class Forecaster(Storable, BaseEstimator, ABC):
    """Base class of the forecasters, which keep a separate fitted model for each series."""

    _stored = {"names": "_names", "fits": "_fits", "failures": "failures_"}  # noqa: RUF012
    _names: pd.Index | None
    _fits: tuple[Any, ...]
    n_jobs: int | None
    progress: bool | None
    random_state: Seed

    @abstractmethod
    def _fitter(self) -> Callable[[SeriesInput], Any]:
        """Check the parameters, and return a picklable function that fits one series."""

    @abstractmethod
    def _forecaster(self) -> Callable[[ForecastTask], SeriesForecast]:
        """Return a picklable function that forecasts one series."""

    @abstractmethod
    def _attributes(self) -> dict[str, Any]:
        """Return the public fitted attributes, which are computed from the stored fits."""

    def _fitted_state(self, fits: list[Any]) -> dict[str, Any]:
        """Return the private attributes for `fit` to set, given the fitted model of each series."""
        return {"_fits": tuple(fits)}

    def _workers(self) -> Workers:
        progress = None if self.progress is None else check_flag("progress", self.progress)
        return Workers(check_n_jobs(self.n_jobs), progress)

    def fit(self, y: Data, exog: Data = None) -> Self:
        """Fit one series, or each of many.

        Parameters
        ----------
        y : array-like, DataFrame or mapping
            One series; a frame or 2-D array with one series per column; a mapping from names to
            series; or a long frame, with the columns ``unique_id``, ``ds`` and ``y`` or with a
            two-level index. Further columns of a long frame are exogenous variables. Values and
            dates may be missing.
        exog : array-like, DataFrame or mapping, default=None
            Exogenous variables, at the same dates as the values that they explain. For many
            series: one table shared by all, a long frame, a mapping from series names to tables,
            or a frame of static attributes with one row per series.

        Returns
        -------
        self
            The fitted forecaster. With many series, any that fails is listed in ``failures_``,
            with a warning. If all fail, an error is raised and the forecaster is unchanged.
        """
        work = self._fitter()
        workers = self._workers()
        names, inputs = split_series(y, exog)
        length = max(np.size(data.y) for data in inputs) if names is not None else 0
        fits, errors = map_series(work, inputs, names, length, workers, "Fitting")
        stored = self._fitted_state(list(fits.values()))
        names = None if names is None else names[list(fits)]
        self.__dict__.update(stored, _names=names, failures_=errors)
        self.__dict__.update(self._attributes())
        return self

    def forecast(
        self,
        steps: int,
        *,
        history: Data = None,
        exog: Data = None,
        levels: float | Sequence[float] = (0.8, 0.95),
        bounds: Any = None,
        n_paths: int = 2000,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Forecast each series from its last observed value, with intervals.

        Parameters
        ----------
        steps : int
            The number of steps ahead; at most 1e6.
        history : array-like, DataFrame or mapping, default=None
            The series to continue instead of the fitted ones: one series, a wide or long frame,
            or a mapping from names to series.
        exog : array-like, DataFrame or mapping, default=None
            The exogenous variables at each step: one table, a long frame, or a mapping from
            series names to tables. Dated rows are matched by date. A variable that was constant
            in the fit of a series may be omitted.
        levels : float or sequence of float, default=(0.8, 0.95)
            The coverage of each equal-tailed interval.
        bounds : (low, high), mapping or None, default=None
            Lower and upper limits of the series; None means no limit on that side. For many
            series, one pair for all or a mapping from some of their names to pairs.
        n_paths : int, default=2000
            The number of simulated paths: at most 1e6, with ``steps * n_paths`` at most 1e8.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the simulated paths. None uses the forecaster's `random_state`.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, .... The index continues
            that of the series, or counts steps from 1. With many series, a first index level
            holds their names.
        """
        names, found = self._forecasts(steps, history, exog, levels, bounds, n_paths, random_state)
        return _frame(names, found, levels)

    def _forecasts(
        self,
        steps: int,
        history: Data = None,
        exog: Data = None,
        levels: Any = (0.8, 0.95),
        bounds: Any = None,
        n_paths: int = 2000,
        random_state: Seed = None,
    ) -> tuple[pd.Index | None, list[SeriesForecast]]:
        check_is_fitted(self)
        options = (
            check_int("steps", steps, 1),
            check_levels(levels),
            check_int("n_paths", n_paths, 1),
            seed_from(self.random_state if random_state is None else random_state),
        )
        what = f"A forecast of {steps} step(s) on {n_paths} path(s)"
        check_size(steps, MAX_STEPS, "steps", what, "Ask for fewer steps")
        check_size(n_paths, MAX_PATHS, "paths", what, "Lower n_paths")
        check_size(int(steps) * int(n_paths), MAX_VALUES, "values", what, "Lower steps or n_paths")
        names, inputs, fits = self._to_continue(history, exog)
        limits = check_bounds(bounds, None if names is None else tuple(names))
        ranges = [None] * len(fits) if limits is None else limits.T
        series = zip(fits, inputs, ranges, strict=True)
        tasks = [ForecastTask(fit, data, limit, *options) for fit, data, limit in series]
        work = self._forecaster()
        found, _ = map_series(work, tasks, names, steps, self._workers(), "Forecasting")
        return None if names is None else names[list(found)], list(found.values())

    def _to_continue(
        self, history: Data, exog: Data
    ) -> tuple[pd.Index | None, list[SeriesInput], Sequence[Any]]:
        """Return the names, the input data and the fitted models of the series to forecast."""
        own = self._names
        if history is None and own is not None:
            return own, add_exog([SeriesInput(None)] * len(own), own, exog), self._fits
        names, inputs = split_series(history, exog, "history")
        if names is None and own is None:
            return None, inputs, self._fits
        known = {} if own is None else dict(zip(own.tolist(), self._fits, strict=True))
        keys = [getattr(history, "name", None)] if names is None else names.tolist()
        return names, inputs, [known.get(key) for key in keys]

    def score(self, y: Data, exog: Data = None) -> float:
        """Return the negative mean absolute scaled error (MASE) on the values after the fit.

        Parameters
        ----------
        y : array-like, DataFrame or mapping
            The values after the end of each series, matched by date if they have dates.
        exog : array-like, DataFrame or mapping, default=None
            The exogenous variables at each step, up to the last value of `y`.

        Returns
        -------
        float
            The mean absolute error of each series over its mean absolute change in the fit,
            averaged over the series and negated. Higher is better, as ``GridSearchCV`` expects.
        """
        check_is_fitted(self)
        names, inputs, fits = self._to_continue(y, exog)
        if None in fits and (names is None or not set(names) & set(self.failures_)):
            raise ValueError("y contains a series that was not fitted. Pass only fitted series.")
        kept = [j for j, fit in enumerate(fits) if fit is not None]
        entropy = seed_from(self.random_state)
        work = partial(_scaled_error, self._forecaster())
        tasks = [ForecastTask(fits[j], inputs[j], None, 0, (), 2000, entropy) for j in kept]
        names = None if names is None else names[kept]
        scores, _ = map_series(work, tasks, names, 0, Workers(1, False), "Scoring")
        return -float(np.mean(list(scores.values())))

    def _by_series(self, values: Any) -> Any:
        """Return the only value for a single series, or a Series by name for many."""
        return values[0] if self._names is None else pd.Series(values, self._names)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fits")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.one_d_array = True
        return tags

    def _derived(self) -> set[str]:
        return set(self._attributes()) if self.__sklearn_is_fitted__() else set()

    def _restore(self, fields: dict[str, Any]) -> None:
        super()._restore(fields)
        if self.__sklearn_is_fitted__():
            self.__dict__.update(self._attributes())

    def _check_stored(self) -> None:
        if len({hasattr(self, name) for name in self._stored.values()}) > 1:
            raise ValueError(f"its {type(self).__name__} has only some of the fitted attributes")
        if self.__sklearn_is_fitted__():
            n_series = 1 if self._names is None else len(self._names)
            check_length("the list of fits", self._fits, n_series)
            for fit in self._fits:
                check_array("a series", fit.observed.values, float, None)
                if fit.observed.index is not None:
                    check_length("the index", fit.observed.index, len(fit.observed.values))


def _scaled_error(forecast: Callable[[ForecastTask], SeriesForecast], task: ForecastTask) -> float:
    """Return the mean absolute scaled error of one series' forecast of `task.data.y`."""
    actual = SeriesInput(task.data.y).read()[0]
    observed = task.fitted.observed
    rows = _forecast_rows(observed, actual)
    task = task._replace(data=task.data._replace(y=None), steps=int(rows[-1]) + 1)
    mean = forecast(task).table[rows, 0]
    changes = np.abs(np.diff(observed.values[~np.isnan(observed.values)]))
    scale = changes.mean() if changes.any() else 1
    return float(np.nanmean(np.abs(mean - actual.values)) / scale)


def _forecast_rows(observed: ObservedSeries, later: ObservedSeries) -> Any:
    """Return the forecast step, counted from 0, of each value of `later` after `observed`."""
    n = len(later.values)
    dates = observed.future_labels(n + len(observed.values))
    if dates is None or later.index is None:
        return np.arange(n)
    if is_time_index(later.index) and later.index[0] < dates[0]:
        raise ValueError(
            f"y starts at {later.index[0]}, before the first forecast at {dates[0]}. Pass the "
            "values that follow the fit; in a parameter search, use cv=TimeSeriesSplit()."
        )
    # Future dates do not allow for holidays, so only the first value is matched by date.
    return max(dates.get_indexer(later.index[:1])[0], 0) + np.arange(n)


def _frame(names: pd.Index | None, found: list[SeriesForecast], levels: Any) -> pd.DataFrame:
    steps = pd.RangeIndex(1, len(found[0].table) + 1, name="step")
    index, *later = (steps if each.dates is None else each.dates for each in found)
    if names is not None:
        ids = names.repeat(len(steps))
        arrays = [ids.get_level_values(j) for j in range(ids.nlevels)]
        index = pd.MultiIndex.from_arrays([*arrays, index.append(later)])
    columns = summary_columns(check_levels(levels))
    return pd.DataFrame(np.vstack([each.table for each in found]), index, columns)


def forecast_one(
    forecaster: Forecaster, series: Any, steps: int, history: Data, **options: Any
) -> tuple[pd.DataFrame, ObservedSeries]:
    """Forecast one series, chosen by name or position; return the forecast and its history."""
    check_is_fitted(forecaster)
    if history is None and forecaster._names is not None:
        position = find_series("series", series, forecaster._names.tolist())[0]
        names, fits = forecaster._names[[position]], (forecaster._fits[position],)
        forecaster = copy(forecaster)
        forecaster.__dict__.update(_names=names, _fits=fits)
        series = None
    names, found = forecaster._forecasts(steps, history, **options)
    keys = [found[0].observed.name] if names is None else names.tolist()
    position = find_series("series", series, keys)[0]
    frame = _frame(None, [found[position]], options.get("levels", (0.8, 0.95)))
    return frame, replace(found[position].observed, name=keys[position])


def forecast_tables(forecaster: Forecaster, steps: int, **options: Any) -> dict[Any, Floats]:
    """Return the forecast of each series as an array, by name; a single series has the key None."""
    names, found = forecaster._forecasts(steps, **options)
    keys = [None] if names is None else names.tolist()
    return {key: each.table for key, each in zip(keys, found, strict=True)}
