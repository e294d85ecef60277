"""What the forecasters share: one series or many in, the usual frame out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from sktar._dynamics.bounds import check_bounds
from sktar._dynamics.forecast import MAX_STEPS, check_levels, summary_columns
from sktar._dynamics.simulation import MAX_PATHS, MAX_VALUES
from sktar._dynamics.starts import future_labels
from sktar._input.columns import find_series
from sktar._input.history import History
from sktar._storage import Storable
from sktar._storage.checks import check_array, check_length
from sktar._time.calendar import is_calendar
from sktar._utils.each_series import Workers, for_each
from sktar._utils.parallel import check_n_jobs
from sktar._utils.random import entropy_of
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_flag, check_int, check_size
from sktar.forecasting._components.inputs import (
    Past,
    SeriesInput,
    members_of,
    read_member,
    with_exog,
)


class Request(NamedTuple):
    """The checked options of a forecast."""

    steps: int
    levels: tuple[float, ...]
    n_paths: int
    entropy: int


class Job(NamedTuple):
    """One series to forecast.

    Attributes
    ----------
    fitted : object or None
        What the forecaster holds for it; None for a series that it was not fitted to.
    member : SeriesInput
        Its history, whose `y` is None to go on from the fit, and its outside series.
    bounds : ndarray of shape (2,) or None
        The range that the user gave it.
    """

    fitted: Any
    member: SeriesInput
    bounds: Floats | None


class Forecast(NamedTuple):
    """The `summary_columns` at each step, their labels, and the series that they continue."""

    table: Floats
    dates: pd.Index | None
    past: Past


def dates_after(past: Past, steps: int) -> pd.Index | None:
    """Return the labels of the steps, or None if those of the series cannot be continued."""
    return future_labels(History(past.values, past.index), steps)


class Forecaster(Storable, BaseEstimator, ABC):
    """A forecaster with a fit for each series, each of which holds that series as `past`."""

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
    def _forecaster(self, request: Request) -> Callable[[Job], Forecast]:
        """Return a picklable function that forecasts one series."""

    @abstractmethod
    def _attributes(self) -> dict[str, Any]:
        """Return the fitted attributes that follow from the fits."""

    def _pooled(self, fits: list[Any]) -> dict[str, Any]:
        """Return the stored attributes that follow from all the series' fits together."""
        return {"_fits": tuple(fits)}

    def _workers(self) -> Workers:
        progress = None if self.progress is None else check_flag("progress", self.progress)
        return Workers(check_n_jobs(self.n_jobs), progress)

    def fit(self, y: Data, exog: Data = None) -> Self:
        """Fit one series, or each of many.

        Parameters
        ----------
        y : array-like, DataFrame or mapping
            One series; a frame or 2-D array with one in each column; a mapping from names to
            series; or a long frame, with the columns ``unique_id``, ``ds`` and ``y`` or with a
            two-level index. Further columns of a long frame are outside series. Values and
            dates may be missing.
        exog : array-like, DataFrame or mapping, optional
            Outside series, taken at the date of the value that they explain. For many series:
            a table that all share, a long frame, a mapping from their names to tables, or a
            frame of attributes with a row for each series.

        Returns
        -------
        self
            The fitted forecaster. Of many series, one that fails is listed in ``failures_``,
            with a warning. If all fail, the forecaster is left as it was.
        """
        work = self._fitter()
        workers = self._workers()
        names, members = members_of(y, exog)
        length = max(np.size(member.y) for member in members) if names is not None else 0
        fits, errors = for_each(work, members, names, length, workers, "Fitting")
        stored = self._pooled(list(fits.values()))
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
            How far ahead; at most 1e6.
        history : array-like, DataFrame or mapping, optional
            The series to continue instead, in any form that `fit` takes.
        exog : array-like, DataFrame or mapping, optional
            The outside series at each step, in any form that `fit` takes. Dated rows are
            found by date. One that never changed in a series' fit is not needed.
        levels : float or sequence of float, default=(0.8, 0.95)
            The coverage of each equal-tailed interval.
        bounds : (low, high), mapping or None, default=None
            A range that the series cannot leave; None leaves a side open. Many series share
            one pair, or a mapping gives some of them their own, by name.
        n_paths : int, default=2000
            The number of simulated paths: at most 1e6, with at most 1e8 values for a series.
        random_state : int, Generator, RandomState or None
            The seed. None takes the forecaster's own.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, .... The index continues
            that of the series, or counts steps from 1. Many series add a first level with
            their names.
        """
        names, found = self._forecasts(steps, history, exog, levels, bounds, n_paths, random_state)
        return _frame(names, found, check_levels(levels))

    def _forecasts(
        self,
        steps: int,
        history: Data = None,
        exog: Data = None,
        levels: Any = (0.8, 0.95),
        bounds: Any = None,
        n_paths: int = 2000,
        random_state: Seed = None,
    ) -> tuple[pd.Index | None, list[Forecast]]:
        self._check_fitted()
        request = Request(
            check_int("steps", steps, 1),
            check_levels(levels),
            check_int("n_paths", n_paths, 1),
            entropy_of(self.random_state if random_state is None else random_state),
        )
        what = f"A forecast of {steps} step(s) on {n_paths} path(s)"
        check_size(steps, MAX_STEPS, "steps", what, "Ask for fewer steps")
        check_size(n_paths, MAX_PATHS, "paths", what, "Lower n_paths")
        check_size(int(steps) * int(n_paths), MAX_VALUES, "values", what, "Ask for fewer of either")
        names, members, fits = self._to_continue(history, exog)
        limits = check_bounds(bounds, None if names is None else tuple(names))
        ranges = [None] * len(fits) if limits is None else limits.T
        jobs = list(map(Job, fits, members, ranges))
        work = self._forecaster(request)
        found, _ = for_each(work, jobs, names, steps, self._workers(), "Forecasting")
        return None if names is None else names[list(found)], list(found.values())

    def _to_continue(
        self, history: Data, exog: Data
    ) -> tuple[pd.Index | None, list[SeriesInput], Sequence[Any]]:
        """Return the names of the series to forecast, what is given of each, and their fits."""
        own = self._names
        if history is None and own is not None:
            return own, with_exog([SeriesInput(None)] * len(own), own, exog), self._fits
        names, members = members_of(history, exog, "history")
        if names is None and own is None:
            return None, members, self._fits
        known = {} if own is None else dict(zip(own.tolist(), self._fits, strict=True))
        keys = [getattr(history, "name", None)] if names is None else names.tolist()
        return names, members, [known.get(key) for key in keys]

    def score(self, y: Data, exog: Data = None) -> float:
        """Return minus the mean absolute scaled error of a forecast of the values that came next.

        Parameters
        ----------
        y : array-like, DataFrame or mapping
            The values after the end of each series, matched by date if they have dates.
        exog : array-like, DataFrame or mapping, optional
            The outside series at each step, as for `forecast`.

        Returns
        -------
        float
            Each series' mean error, over its mean change in the fit, averaged and negated. So
            more is better, as ``GridSearchCV`` expects.
        """
        self._check_fitted()
        names, members, fits = self._to_continue(y, exog)
        if None in fits and (names is None or not set(names) & set(self.failures_)):
            raise ValueError("y holds a series that was not fitted. Pass those of the fit.")
        kept = [j for j, fit in enumerate(fits) if fit is not None]
        request = Request(0, (), 2000, entropy_of(self.random_state))
        work = partial(_scaled_error, self._forecaster, request)
        jobs = [Job(fits[j], members[j], None) for j in kept]
        names = None if names is None else names[kept]
        scores, _ = for_each(work, jobs, names, 0, Workers(1, False), "Scoring")
        return -float(np.mean(list(scores.values())))

    def _by_series(self, values: Any) -> Any:
        """Return the value of one series, or those of many as a Series."""
        return values[0] if self._names is None else pd.Series(values, self._names)

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")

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
            raise ValueError(f"its {type(self).__name__} holds only a part of a fit")
        if self.__sklearn_is_fitted__():
            check_length(
                "the list of fits", self._fits, 1 if self._names is None else len(self._names)
            )
            for fit in self._fits:
                check_array("a series", fit.past.values, float, None)
                if fit.past.index is not None:
                    check_length("the index", fit.past.index, len(fit.past.values))


def _scaled_error(
    forecaster: Callable[[Request], Callable[[Job], Forecast]], request: Request, job: Job
) -> float:
    actual = read_member(SeriesInput(job.member.y))[0]
    past = job.fitted.past
    rows = _steps_to(past, actual)
    work = forecaster(request._replace(steps=int(rows[-1]) + 1))
    mean = work(job._replace(member=job.member._replace(y=None))).table[rows, 0]
    changes = np.abs(np.diff(past.values[~np.isnan(past.values)]))
    return float(
        np.nanmean(np.abs(mean - actual.values)) / (changes.mean() if changes.any() else 1)
    )


def _steps_to(past: Past, later: Past) -> Any:
    """Return how many steps lie between the end of a series and each of some later values."""
    n = len(later.values)
    dates = dates_after(past, n + len(past.values))
    if dates is None or later.index is None:
        return np.arange(n)
    if is_calendar(later.index) and later.index[0] < dates[0]:
        raise ValueError(
            f"y starts at {later.index[0]}, but the forecast at {dates[0]}. Pass the values that "
            "follow the fit; in a search, use cv=TimeSeriesSplit()."
        )
    # Holidays are not foreseen, so only the start is found by its date.
    return max(dates.get_indexer(later.index[:1])[0], 0) + np.arange(n)


def _frame(
    names: pd.Index | None, found: list[Forecast], levels: tuple[float, ...]
) -> pd.DataFrame:
    steps = pd.RangeIndex(1, len(found[0].table) + 1, name="step")
    index, *later = (steps if each.dates is None else each.dates for each in found)
    if names is not None:
        ids = names.repeat(len(steps))
        arrays = [ids.get_level_values(j) for j in range(ids.nlevels)]
        index = pd.MultiIndex.from_arrays([*arrays, index.append(later)])
    return pd.DataFrame(np.vstack([each.table for each in found]), index, summary_columns(levels))


def forecast_one(
    forecaster: Forecaster, series: Any, steps: int, history: Data, **options: Any
) -> tuple[pd.DataFrame, Past]:
    """Forecast one series, by name or position. Return also what the forecast continues."""
    forecaster._check_fitted()
    if history is None and forecaster._names is not None:
        position = find_series("series", series, forecaster._names.tolist())[0]
        names, fits = forecaster._names[[position]], (forecaster._fits[position],)
        forecaster = copy(forecaster)
        forecaster.__dict__.update(_names=names, _fits=fits)
        series = None
    names, found = forecaster._forecasts(steps, history, **options)
    keys = [found[0].past.name] if names is None else names.tolist()
    position = find_series("series", series, keys)[0]
    frame = _frame(None, [found[position]], check_levels(options.get("levels", (0.8, 0.95))))
    return frame, replace(found[position].past, name=keys[position])


def forecast_tables(forecaster: Forecaster, steps: int, **options: Any) -> dict[Any, Floats]:
    """Return the forecast of each series as an array, by name; None names a single series."""
    names, found = forecaster._forecasts(steps, **options)
    keys = [None] if names is None else names.tolist()
    return {key: each.table for key, each in zip(keys, found, strict=True)}
