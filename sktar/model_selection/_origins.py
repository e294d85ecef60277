"""The work of a backtest at its origins: fit, then forecast beside the baselines."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from sktar._base.estimator import fit_of
from sktar._base.least_squares.fit import LeastSquaresFit, least_squares_fit
from sktar._base.least_squares.future import encoded_inputs
from sktar._design.forms import default_max_lag
from sktar._dynamics.base import simulator_of
from sktar._dynamics.forecast import forecast_table, regime_shares
from sktar._dynamics.simulation import Simulator
from sktar._input.encoding import CATEGORIES, Categories, kind_of, restore_labels
from sktar._input.series import lag_matrix, lag_names
from sktar._utils.random import generator
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import ThresholdWarning, collect_warnings
from sktar.model_selection._baselines import linear, naive


class Competitors(NamedTuple):
    """The simulated models, the fit's warnings, the fit if it is needed, and its origin."""

    simulators: Any
    notes: list[ThresholdWarning]
    fit: Any
    origin: int = 0


@dataclass(frozen=True)
class Backtest:
    """A checked backtest. An origin is the number of values known at it.

    Attributes
    ----------
    estimator : estimator
        What is cloned for each fit.
    values : ndarray of shape (n, n_series)
        The series.
    names : tuple or None
        The names of several series.
    exog : ndarray of shape (n, n_exog)
        The outside series.
    exog_names : tuple of str
        Their names.
    n_lags : int or None
        The lags in the rows that the estimator gets; None if it gets the series.
    window : int or None
        The most values that a fit sees.
    horizons : ndarray of shape (n_horizons,)
        The increasing steps to keep.
    levels, method, n_paths
        As for a forecast.
    entropy : int
        With an origin, the seed of its forecasts.
    labels : dict
        By name, the outside series of categories or dates. `exog` holds their row numbers.
    index : pandas.Index or None
        The labels that the fits get, if they may have seasons or a trend.
    """

    estimator: Any
    values: Floats
    names: tuple[Any, ...] | None
    exog: Floats
    exog_names: tuple[str, ...]
    n_lags: int | None
    window: int | None
    horizons: Ints
    levels: tuple[float, ...]
    method: str
    n_paths: int
    entropy: int
    labels: dict[str, pd.Series]
    index: pd.Index | None = None

    def _frame(self, exog: Floats) -> pd.DataFrame:
        """Return rows of `exog` as the user gave them."""
        return restore_labels(pd.DataFrame(exog, columns=self.exog_names), self.labels)

    @cached_property
    def _regressors(self) -> tuple[Floats, tuple[str, ...]]:
        """The outside series of the linear baseline and their names: dummies, and no dates."""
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

    @staticmethod
    @contextmanager
    def fitting(rows: slice) -> Iterator[list[ThresholdWarning]]:
        """Gather the warnings of a fit, and say in its error which values it had."""
        try:
            with collect_warnings() as notes:
                yield notes
        except ValueError as error:
            error.add_note(f"In the backtest's fit to values {rows.start} to {rows.stop - 1} of y.")
            raise

    def fit(self, origin: int) -> Competitors:
        """Fit the three models to what is known at an origin."""
        rows = slice(max(0, origin - (self.window or origin)), origin)
        values = self.values[rows]
        with self.fitting(rows) as notes:
            fitted = clone(self.estimator).fit(*self._training_data(rows))
        fit = least_squares_fit(fit_of(getattr(fitted, "best_estimator_", fitted)), "backtest")
        if fit.specification.clusters is not None:
            raise ValueError(
                "backtest follows one series through time, but these rows belong to several "
                "entities. Fit the earlier periods and score the later ones, as cross_val_score "
                "does with splits by period; or backtest a forecaster on the long frame."
            )
        simulator = simulator_of(fit.model)
        sources = [fit.specification.terms.roles.names[j] for j in fit.checks.input_sources]
        timed = self._added(fit)
        unknown = [name for name in sources if name not in self.exog_names]
        if unknown:
            raise ValueError(
                f"The fitted model treats {unknown} as outside series, so it cannot feed its "
                "forecasts back. Use an autoregression such as SETARRegressor, or omit n_lags."
            )
        max_lag = max(default_max_lag(len(values)), simulator.system.n_lags)
        regressors, names = self._regressors
        regressors = np.hstack([regressors[rows], self._time_columns(fit, timed, rows)])
        baselines = linear(values, regressors, (*names, *timed), max_lag), naive(values)
        return Competitors((simulator, *baselines), notes, fit if sources or timed else None)

    @staticmethod
    def _added(fit: LeastSquaresFit | None) -> tuple[str, ...]:
        """Name the time terms that the estimator added. The linear baseline gets them too."""
        return () if fit is None else fit.specification.terms.roles.names[fit.checks.width :]

    def _time_columns(
        self, fit: LeastSquaresFit | None, names: tuple[str, ...], rows: slice
    ) -> Floats:
        if fit is None or not names or self.index is None:
            return np.empty((rows.stop - rows.start, 0))
        timeline = fit.checks.timeline
        return timeline.columns(names, timeline.ticks_within(self.index, rows))

    def _training_data(self, known: slice) -> tuple[Any, ...]:
        values = self.values[known]
        exog = self.exog[known]

        def labels(count: int) -> pd.Index | None:
            return None if self.index is None else self.index[known.stop - count : known.stop]

        def target(rows: Floats) -> Any:
            if self.names is not None:
                return pd.DataFrame(rows, labels(len(rows)), self.names)
            return rows[:, 0] if self.index is None else pd.Series(rows[:, 0], labels(len(rows)))

        if self.n_lags is None:
            return (target(values),)
        lags = [lag_matrix(values, self.n_lags)] if self.n_lags else []
        # A shifted outside series starts late.
        first = np.isnan(exog[self.n_lags :]).any(axis=1).argmin()
        X = np.hstack([*lags, exog[self.n_lags :]])[first:]
        columns = [*lag_names(self.n_lags, self.names), *self.exog_names]
        frame = restore_labels(pd.DataFrame(X, labels(len(X)), columns), self.labels)
        return frame, target(values[self.n_lags + first :])

    def run(
        self, task: tuple[list[int], Competitors | None]
    ) -> tuple[list[Floats | None], list[ThresholdWarning]]:
        """Forecast from some origins that share a fit, which is made at the first if not given."""
        origins, given = task
        fits = given or self.fit(origins[0])
        notes = [] if given else fits.notes
        return [self._forecast(fits, origin, notes) for origin in origins], notes

    def _inputs(self, simulator: Simulator, fits: Competitors, rows: slice) -> Floats:
        """Return the inputs of one of the competitors at some rows."""
        table, names = self._regressors
        table = table[rows]
        timed = self._added(fits.fit)
        if fits.fit is not None and self.labels and simulator is fits.simulators[0]:
            frame = self._frame(self.exog[rows]).set_axis(range(rows.start, rows.stop))
            given = [name for name in simulator.system.inputs if name not in timed]
            table = encoded_inputs(fits.fit, given, frame, None)[given].to_numpy(dtype=float)
            names = tuple(given)
        table = np.hstack([table, self._time_columns(fits.fit, timed, rows)])
        return table[:, [(*names, *timed).index(name) for name in simulator.system.inputs]]

    def _n_known(self, origin: int) -> int:
        """Count the steps after an origin that lie in the series and have their outside values."""
        exog = self.exog[origin : origin + self.horizons[-1]]
        return int(np.append(np.isnan(exog).any(axis=1), True).argmax())

    def _reached(self, origin: int) -> Ints:
        """Return the horizons that can be scored from an origin, counted from 0."""
        return self.horizons[self.horizons <= self._n_known(origin)] - 1

    def _forecast(
        self, fits: Competitors, origin: int, notes: list[ThresholdWarning]
    ) -> Floats | None:
        """Return shape (n_models, n_reached, n_series, n_columns); None if a gap prevents it."""
        steps = self._reached(origin)
        depth = max(simulator.system.n_lags for simulator in fits.simulators)
        if not len(steps) or np.isnan(self.values[origin - depth : origin]).any():
            return None
        tables = []
        for simulator in fits.simulators:
            rng = generator(self.entropy, origin)
            start = self.values[origin - simulator.system.n_lags : origin]
            fit = fits.fit if simulator is fits.simulators[0] else None
            inputs = self._inputs(simulator, fits, slice(origin, origin + self._n_known(origin)))
            simulator.check_size(len(inputs), self.n_paths)
            with collect_warnings() as raised:
                table = forecast_table(
                    simulator, start, inputs, self.levels, self.method, self.n_paths, rng
                )
                if fit is not None:
                    fit.checks.check_inputs(inputs, regime_shares(table, fit.system) > 0)
            if simulator is fits.simulators[0]:
                notes += raised
            tables.append(table[steps, :, : 2 + 2 * len(self.levels)])
        return np.stack(tables)
