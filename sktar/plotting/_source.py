"""The data that plots take from a fitted estimator, or from a model with given parameters."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.covariance_options import threshold_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.formatting import SUPPORTED_MODEL
from sktar._base.least_squares.fit import LeastSquaresFit, least_squares_fit
from sktar._dynamics.base import RegimeModel, simulator_of
from sktar._dynamics.system import System
from sktar._input.columns import find_series
from sktar._input.history import series_names_of
from sktar._intervals.result import ThresholdInterval
from sktar._time.calendar import is_time_index, parse_index
from sktar._utils.typing import Ints
from sktar._utils.validation import check_level


class Observations:
    """The observations of a fit, oldest first; for a panel, those of each entity in turn.

    `y` and `residuals` are those of one series, and `variable` is the threshold variable.
    """

    def __init__(self, fit: LeastSquaresFit, system: System, column: int) -> None:
        sample = fit.sample
        runs = fit.runs()
        n = len(sample.y)
        index, timeline = (runs.times, runs.rows) if runs else timeline_of(sample.index, n)
        kept = np.ones(n, bool) if sample.keep is None else sample.keep
        places = np.flatnonzero(kept[timeline])
        rows = timeline[places]
        #: The time labels, or positions if the labels are not times.
        self.index = index[places]
        #: The position of each observation in the estimator's arrays, such as ``residuals_``.
        self.order = sample.first_repeats()[(kept.cumsum() - 1)[rows]]
        #: The lags and exogenous variables that the model uses, with one row per observation.
        self.states = fit.states(sample.X[rows])
        self.y = sample.y.reshape(n, -1)[rows, column]
        self.residuals = fit.residuals.reshape(len(fit.residuals), -1)[self.order, column]
        if len(system.coef) > 1:
            self.variable = system.threshold_values(self.states)
        else:
            # A one-regime model has no threshold variable, so use the first that was searched.
            self.variable = fit.regression().variables[0][self.order]
        self.regimes = system.regimes(self.states)
        #: The positions of observations that follow a dropped one, or that start a new entity.
        self.gaps = runs.starts if runs else np.flatnonzero(np.diff(places) > 1) + 1
        self.is_time_series = system.n_lags > 0 or not system.inputs or is_time_index(index)


class PlotSource:
    """A fitted estimator or a model to plot, with one series selected (by default the first).

    Only an estimator `has_data`, and with it a `fit`. With `needs_data`, a model is refused.
    """

    def __init__(self, model: Any, series: Any = None, *, needs_data: bool = True) -> None:
        self.has_data = isinstance(model, ThresholdEstimator)
        if self.has_data:
            self.fit: LeastSquaresFit = least_squares_fit(fit_of(model), "this plot")
        elif needs_data or not isinstance(model, RegimeModel):
            also = "" if needs_data else ", or a model"
            raise TypeError(
                f"This plot takes a fitted {SUPPORTED_MODEL}{also}; got a {type(model).__name__}. "
                "For a Pipeline pass pipeline[-1], and for a parameter search its best_estimator_. "
                "Use plot_tree for a tree, and plot_forecast for a forecaster."
            )
        self.subject = model
        self.model: Any = self.fit.model if self.has_data else model
        self.system = simulator_of(self.model).system
        self.n_regimes = len(self.system.coef)
        own = getattr(self.model, "series_names", None) if self.system.n_series > 1 else None
        #: The names of the series of a multivariate model; None for a univariate one.
        self.multivariate_names = series_names_of(self.fit.sample) if self.has_data else own
        self.names = self.multivariate_names or (self.fit.report.name if self.has_data else "y",)
        self.column = find_series("series", series, self.names)[0]
        self.name = str(self.names[self.column])

    @cached_property
    def observations(self) -> Observations:
        """The observations of a fitted estimator, in time order."""
        return Observations(self.fit, self.system, self.column)

    def require_dynamics(self, what: str) -> None:
        """Raise an error if the model is a regression without lags of its target."""
        if self.system.inputs and not self.system.n_lags:
            raise ValueError(
                f"This {type(self.subject).__name__} uses no lags of its target, so it has no "
                f"{what}. Fit an autoregression, such as SETARRegressor."
            )

    def mark_dates(self, axis: Any) -> None:
        """Format an axis as dates, if the threshold variable is a date.

        No conversion is needed, because both matplotlib and the model count days since 1970.
        """
        if self.fit.dates is not None:
            axis.axis_date(self.fit.dates.zone)

    def regime_labels(self, rules: bool = True) -> list[str]:
        """Return a label for each regime; with `rules`, an estimator's include the conditions."""
        if self.n_regimes == 1:
            return ["one regime"]
        if not (self.has_data and rules):
            return [f"regime {j}" for j in range(self.n_regimes)]
        return [f"regime {j}: {rule}" for j, rule in enumerate(self.fit.report.rules())]

    def intervals(self, level: Any, robust: Any) -> list[ThresholdInterval]:
        """Return the confidence interval of each threshold that has one, unless `level` is None."""
        if level is None:
            return []
        level = check_level("level", level)
        covariance = threshold_covariance(self.fit.specification, robust)
        return self.fit.report.intervals(level, covariance)


def timeline_of(index: pd.Index | None, count: int) -> tuple[pd.Index, Ints]:
    """Return the sorted time labels of `count` observations, and the order that sorts them."""
    if index is not None:
        # The index of a regression's X need not hold times.
        with suppress(ValueError):
            index = parse_index(index, "X")
            if (index.dtype.kind == "i" or is_time_index(index)) and not index.hasnans:
                order = index.argsort(kind="stable")
                return index[order], order
    return pd.RangeIndex(count, name="row"), np.arange(count)
