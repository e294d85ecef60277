"""The base classes of estimators that are fitted by least squares."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from sktar._base.estimator import ThresholdEstimator
from sktar._base.fit import Fit
from sktar._base.least_squares.diagnostics import warn_if_misspecified
from sktar._base.least_squares.fit import LeastSquaresFit, least_squares_fit
from sktar._base.least_squares.future import continue_time_terms, future_inputs
from sktar._base.least_squares.resampling import refit_ensemble
from sktar._base.mixins import ThresholdIntervalMixin, ThresholdRegressorMixin
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._dynamics.base import simulator_of
from sktar._dynamics.checks import PredictionChecks
from sktar._dynamics.ensemble import RefitSimulator
from sktar._dynamics.methods import SimulationMixin
from sktar._dynamics.simulation import Simulator
from sktar._input.history import History, latest_history, row_histories, series_names_of
from sktar._input.series import label_values
from sktar._utils.typing import Bools, Data, Floats


class ForecastMixin(SimulationMixin, ThresholdEstimator):
    """Provides forecasts, simulation and impulse responses, which start from the training data."""

    _fit: LeastSquaresFit

    def _fitted(self) -> LeastSquaresFit:
        return least_squares_fit(super()._fitted(), "forecasts")

    @property
    def _simulator(self) -> Simulator:
        return simulator_of(self._fitted().model)

    def _series_names(self) -> tuple[Hashable, ...] | None:
        return series_names_of(self._fitted().sample)

    def _simulation_checks(self) -> PredictionChecks:
        checks = self._fit.checks
        checks.check_lags(declared=self._term_options().lag_columns is not None)
        return checks

    def _refits(self, n_boot: int, rng: np.random.Generator) -> RefitSimulator:
        return refit_ensemble(self._fit, n_boot, rng)

    def _training_history(self, n_lags: int = 0) -> History:
        return latest_history(self._fit.sample, self._fit.checks.lag_columns_up_to(n_lags))

    def _training_windows(
        self, steps: int = 1, exog: Data = None, n_lags: int = 0
    ) -> tuple[Floats, Floats]:
        checks = self._fit.checks
        starts, rows = row_histories(checks.sample, checks.lag_columns_up_to(n_lags))
        if exog is None:
            values = checks.sample.X[rows][:, None, checks.exog_columns]
        else:
            values = self._inputs(exog, steps)[None]
        return starts, continue_time_terms(self._fit, values, rows, steps, exog)

    def _inputs(
        self, exog: Data, steps: int, dates: pd.Index | None = None, history: Data = None
    ) -> Floats:
        past = None if history is None else self._history(history)
        return future_inputs(self._fit, exog, steps, dates, past)


class LeastSquaresRegressor(ForecastMixin, ThresholdIntervalMixin, ThresholdRegressorMixin):
    """A least-squares regressor, with residuals, threshold intervals and forecasts."""

    def _diagnose(self, fit: Fit) -> None:
        searched = least_squares_fit(fit, "residuals").searched
        warn_if_misspecified(searched.specification, searched.residuals)

    def _read_new(self, X: Data) -> tuple[Floats, Bools | None]:
        table, gaps = super()._read_new(X)
        if (fit := self._fit).system.inputs:
            fit.checks.warn_if_unidentified(fit.states(table if gaps is None else table[~gaps]))
        return table, gaps

    @property
    def residuals_(self) -> Floats | pd.Series | pd.DataFrame:
        """The residual of each fitted observation, with its index if the input was pandas."""
        _, residuals, index = _targets_and_residuals(self._fitted())
        return label_values(residuals, index, self._fit.sample.target_name)

    @property
    def fitted_values_(self) -> Floats | pd.Series | pd.DataFrame:
        """The fitted value of each observation in levels, with its index for pandas input."""
        targets, residuals, index = _targets_and_residuals(self._fitted())
        return label_values(targets - residuals, index, self._fit.sample.target_name)


def _targets_and_residuals(fit: LeastSquaresFit) -> tuple[Floats, Floats, pd.Index | None]:
    """Return the targets, residuals and index of each complete observation, even of weight 0."""
    sample = fit.sample
    if sample.weights is None:
        return sample.complete()[1], fit.residuals.copy(), sample.complete_index()
    residuals = sample.y - fit.fitted_means()
    residuals[sample.fitted] = fit.residuals
    rows = ~np.isnan(sample.weights)
    return sample.y[rows], residuals[rows], None if sample.index is None else sample.index[rows]


class Autoregressor(LeastSquaresRegressor):
    """A least-squares regressor whose lags and terms are set by parameters of the usual names.

    A subclass that lacks one of these parameters overrides the method that reads it.
    """

    def _lag_options(self) -> LagOptions:
        orders_and_delays = self.order, self.max_lag, self.delay, self.max_delay
        variable = self.threshold_variable, self.threshold_column
        return LagOptions.check(*orders_and_delays, self.form, *variable, self.lags, self.window)

    def _term_options(self) -> TermOptions:
        deterministic = self.fit_intercept, self.seasonal, self.trend
        return TermOptions(*deterministic, self.lag_columns, self.regress_on_threshold)
