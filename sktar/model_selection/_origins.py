"""The data, fits and forecasts of a regressor and its baselines in a backtest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.least_squares.fit import LeastSquaresFit, least_squares_fit
from sktar._base.least_squares.future import encoded_inputs
from sktar._design.forms import default_max_lag
from sktar._dynamics.base import simulator_of
from sktar._dynamics.forecast import forecast_table
from sktar._dynamics.simulation import Simulator
from sktar._input.columns import matching_names
from sktar._input.encoding import (
    CATEGORIES,
    Categories,
    as_frame,
    kind_of,
    labels_to_row_numbers,
    restore_labels,
)
from sktar._input.numbers import check_finite
from sktar._input.series import TimeSeries, align, complete_span, lag_matrix, lag_names
from sktar._utils.random import generator
from sktar._utils.typing import Data, Floats, Ints
from sktar._utils.validation import is_sequence
from sktar._utils.warnings import ThresholdWarning, collect_warnings
from sktar.model_selection._baselines import linear, naive


def read_exog(
    exog: Data, regressor: ThresholdEstimator, series: TimeSeries, remedy: str | None
) -> tuple[Floats, tuple[str, ...], dict[str, pd.Series]]:
    """Align `exog` with the series; return its values, names, and categorical and date columns."""
    if exog is None:
        return np.empty((len(series.values), 0)), (), {}
    exog, labels = labels_to_row_numbers(_drop_unusable_columns(exog, regressor), "exog")
    table, given = align(exog, series, "exog")
    rows = complete_span(table)
    if not rows.stop:
        raise ValueError("exog has no complete row at the dates of y. Fill it in.")
    check_finite(table[rows], "exog", time_labels(series)[rows], given, nan_remedy=remedy)
    columns = tuple(map(str, given))
    names = series.name if series.values.ndim == 2 else None
    if len({*columns, *lag_names(100, names)}) < len(columns) + 100 * len(names or [None]):
        raise ValueError(f"exog needs distinct names that are not names of lags; got {given}.")
    return table, columns, labels


def _drop_unusable_columns(exog: Data, regressor: ThresholdEstimator) -> Data:
    """Drop the non-numeric or incomplete columns of `exog` that the estimator does not use."""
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


def time_labels(series: TimeSeries) -> pd.Index:
    """Return the labels of a series, or the positions that its values had in the input."""
    return pd.RangeIndex(series.length)[series.span] if series.index is None else series.index


class FittedModels(NamedTuple):
    """The models fitted at one origin of a backtest, and the warnings from fitting them."""

    #: The estimator's simulator, then the baselines'. For a forecaster, the baselines by series.
    simulators: Any
    caught: list[ThresholdWarning]
    #: The fitted forecaster, or a regressor's fit if it has exogenous variables or time terms.
    fit: Any
    origin: int = 0


@dataclass(frozen=True)
class Backtest:
    """A backtest's data and options. A forecast origin is a number of known observations."""

    estimator: Any
    #: The series, of shape (n, n_series), and their names if there are several.
    values: Floats
    names: tuple[Any, ...] | None
    #: The exogenous variables, of shape (n, n_exog), and their names.
    exog: Floats
    exog_names: tuple[str, ...]
    #: The number of lags in the estimator's X; None if it is fitted to the series itself.
    n_lags: int | None
    window: int | None
    #: The forecast steps to score, in increasing order.
    horizons: Ints
    levels: tuple[float, ...]
    method: str
    n_paths: int
    #: Combined with an origin, this seeds the forecasts from that origin.
    entropy: int
    #: The categorical and date columns by name. `exog` holds row numbers in their place.
    labels: dict[str, pd.Series]
    #: The time index, if the fits may need it for trend or seasonal terms.
    index: pd.Index | None

    def _frame(self, exog: Floats) -> pd.DataFrame:
        """Return rows of `exog` as a DataFrame, with their categories and dates restored."""
        return restore_labels(pd.DataFrame(exog, columns=self.exog_names), self.labels)

    @cached_property
    def _regressors(self) -> tuple[Floats, tuple[str, ...]]:
        """The linear baseline's exogenous regressors and their names, with dummies and no dates."""
        if not self.labels:
            return self.exog, self.exog_names
        blocks = [np.empty((len(self.exog), 0))]
        for j, (name, column) in enumerate(self._frame(self.exog).items()):
            if name not in self.labels:
                blocks.append(self.exog[:, [j]])
            elif kind_of(column) == CATEGORIES:
                levels, dummies = Categories.of(j, column).encode(column, "exog")
                blocks.append(np.where(np.isnan(levels)[:, None], np.nan, dummies[:, 1:]))
        table = np.hstack(blocks)
        return table, tuple(f"exog_{j}" for j in range(table.shape[1]))

    def _training_rows(self, origin: int) -> slice:
        return slice(max(0, origin - (self.window or origin)), origin)

    def _fit_clone(self, rows: slice) -> tuple[Any, list[ThresholdWarning]]:
        """Fit a clone to the window `rows`; return it (or its best estimator) and its warnings."""
        try:
            with collect_warnings() as caught:
                fitted = clone(self.estimator).fit(*self._training_data(rows))
        except ValueError as error:
            error.add_note(f"In the backtest's fit to values {rows.start} to {rows.stop - 1} of y.")
            raise
        return getattr(fitted, "best_estimator_", fitted), caught

    def fit(self, origin: int) -> FittedModels:
        """Fit the estimator and both baselines to the training window at an origin."""
        rows = self._training_rows(origin)
        values = self.values[rows]
        fitted, caught = self._fit_clone(rows)
        fit = least_squares_fit(fit_of(fitted), "backtest")
        if fit.specification.clusters is not None:
            raise ValueError(
                "backtest follows one series through time, but the observations belong to several "
                "entities. Fit the earlier periods and score the later ones, as cross_val_score "
                "does with splits by period; or backtest a forecaster on the long frame."
            )
        simulator = simulator_of(fit.model)
        sources = [fit.specification.terms.roles.names[j] for j in fit.checks.input_sources]
        time_terms = self._time_term_names(fit)
        if unknown := [name for name in sources if name not in self.exog_names]:
            raise ValueError(
                f"The fitted model treats {unknown} as exogenous variables, so it cannot be "
                "iterated forward. Use an autoregression such as SETARRegressor, or omit n_lags."
            )
        max_lag = max(default_max_lag(len(values)), simulator.system.n_lags)
        # The linear baseline gets the same trend and seasonal terms as the estimator.
        regressors, names = self._regressors
        regressors = np.hstack([regressors[rows], self._time_columns(fit, rows)])
        baselines = linear(values, regressors, (*names, *time_terms), max_lag), naive(values)
        return FittedModels((simulator, *baselines), caught, fit if sources or time_terms else None)

    @staticmethod
    def _time_term_names(fit: LeastSquaresFit | None) -> tuple[str, ...]:
        """Return the names of the trend and seasonal terms that the estimator added to X."""
        return () if fit is None else fit.specification.terms.roles.names[fit.checks.width :]

    def _time_columns(self, fit: LeastSquaresFit | None, rows: slice) -> Floats:
        names = self._time_term_names(fit)
        if fit is None or not names or self.index is None:
            return np.empty((rows.stop - rows.start, 0))
        timeline = fit.checks.timeline
        return timeline.columns(names, timeline.time_counter_within(self.index, rows))

    def _training_data(self, rows: slice) -> tuple[Any, ...]:
        """Return the arguments of the estimator's ``fit`` for the training window `rows`."""
        if self.n_lags is None:
            return (self._target(rows),)
        lags = [lag_matrix(self.values[rows], self.n_lags)] if self.n_lags else []
        exog = self.exog[rows][self.n_lags :]
        # Skip the initial NaN of an exogenous variable that the user has lagged.
        first = int(np.isnan(exog).any(axis=1).argmin())
        rows = slice(rows.start + self.n_lags + first, rows.stop)
        index = None if self.index is None else self.index[rows]
        columns = [*lag_names(self.n_lags, self.names), *self.exog_names]
        X = pd.DataFrame(np.hstack([*lags, exog])[first:], index, columns)
        return restore_labels(X, self.labels), self._target(rows)

    def _target(self, rows: slice) -> Any:
        index = None if self.index is None else self.index[rows]
        if self.names is not None:
            return pd.DataFrame(self.values[rows], index, self.names)
        return self.values[rows, 0] if index is None else pd.Series(self.values[rows, 0], index)

    def run(
        self, task: tuple[list[int], FittedModels | None]
    ) -> tuple[list[Floats | None], list[ThresholdWarning]]:
        """Forecast from each origin of `task`, first fitting the models if `task` holds none."""
        origins, given = task
        fits = given or self.fit(origins[0])
        caught = [] if given else fits.caught
        return [self._forecast(fits, origin, caught) for origin in origins], caught

    def _future_exog(self, simulator: Simulator, fits: FittedModels, rows: slice) -> Floats:
        """Return the exogenous variables at `rows`, in the order that `simulator` takes them."""
        table, names = self._regressors
        table = table[rows]
        time_terms = self._time_term_names(fits.fit)
        if fits.fit is not None and self.labels and simulator is fits.simulators[0]:
            frame = self._frame(self.exog[rows]).set_axis(range(rows.start, rows.stop))
            given = [name for name in simulator.system.inputs if name not in time_terms]
            table = encoded_inputs(fits.fit, given, frame, None)[given].to_numpy(dtype=float)
            names = tuple(given)
        table = np.hstack([table, self._time_columns(fits.fit, rows)])
        return table[:, [(*names, *time_terms).index(name) for name in simulator.system.inputs]]

    def _n_available_steps(self, origin: int) -> int:
        """Count the consecutive steps after an origin that are in the sample with `exog` known."""
        exog = self.exog[origin : origin + self.horizons[-1]]
        return int(np.append(np.isnan(exog).any(axis=1), True).argmax())

    def _scored_steps(self, origin: int) -> Ints:
        """Return the horizons that can be scored from an origin, counted from 0."""
        return self.horizons[self.horizons <= self._n_available_steps(origin)] - 1

    def _forecast(
        self, fits: FittedModels, origin: int, caught: list[ThresholdWarning]
    ) -> Floats | None:
        """Return the three models' forecasts from an origin; None if missing values prevent them.

        The result has shape (n_models, n_horizons_scored, n_series, n_columns).
        """
        steps = self._scored_steps(origin)
        depth = max(simulator.system.n_lags for simulator in fits.simulators)
        if not len(steps) or np.isnan(self.values[origin - depth : origin]).any():
            return None
        rows = slice(origin, origin + self._n_available_steps(origin))
        tables = []
        for simulator in fits.simulators:
            start = self.values[origin - simulator.system.n_lags : origin]
            exog = self._future_exog(simulator, fits, rows)
            simulator.check_size(len(exog), self.n_paths)
            is_estimator = simulator is fits.simulators[0]
            with collect_warnings() as raised:
                table = self._simulate(simulator, start, exog, origin)
                if is_estimator and fits.fit is not None:
                    fits.fit.checks.check_inputs(exog, table)
            caught += raised if is_estimator else []
            tables.append(table[steps, :, : 2 + 2 * len(self.levels)])
        return np.stack(tables)

    def _simulate(self, simulator: Simulator, start: Floats, exog: Floats, origin: int) -> Floats:
        rng = generator(self.entropy, origin)
        return forecast_table(simulator, start, exog, self.levels, self.method, self.n_paths, rng)
