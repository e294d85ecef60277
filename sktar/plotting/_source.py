"""The data that plots take from a fitted estimator, or from a model with given parameters."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.covariance_options import threshold_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.formatting import SUPPORTED_MODEL
from sktar._base.least_squares.fit import least_squares_fit
from sktar._dynamics.base import RegimeModel, simulator_of
from sktar._input.columns import find_series
from sktar._input.history import series_names_of
from sktar._intervals.result import ThresholdInterval
from sktar._time.calendar import is_time_index, parse_index
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_level


@dataclass(frozen=True)
class Observations:
    """The observations of a fit, oldest first; for a panel, those of each entity in turn."""

    #: The time labels, or positions if the labels are not times.
    index: pd.Index
    #: The position of each observation in the estimator's arrays, such as ``residuals_``.
    order: Ints
    #: The lags and exogenous variables that the model uses, with one row per observation.
    states: Floats
    y: Floats
    residuals: Floats
    #: The threshold variable.
    variable: Floats
    regimes: Ints
    #: The positions of observations that follow a dropped one, or that start a new entity.
    gaps: Ints
    #: Whether the observations are a time series, and not a cross-section.
    is_time_series: bool


class PlotSource:
    """A fitted estimator or a model, with one series selected by name or position.

    If `series` is None, the first is selected. With `needs_data`, a model is refused, because
    only a fitted estimator has observations.
    """

    def __init__(self, model: Any, series: Any = None, *, needs_data: bool = True) -> None:
        self.fit: Any = None
        if isinstance(model, ThresholdEstimator):
            self.fit = least_squares_fit(fit_of(model), "this plot")
        if self.fit is None and (needs_data or not isinstance(model, RegimeModel)):
            also = "" if needs_data else ", or a model"
            raise TypeError(
                f"This plot takes a fitted {SUPPORTED_MODEL}{also}; got a {type(model).__name__}. "
                "For a Pipeline pass pipeline[-1], and for a parameter search its best_estimator_. "
                "Use plot_tree for a tree, and plot_forecast for a forecaster."
            )
        self.subject = model
        self.model: Any = self.fit.model if self.fit else model
        self.system = simulator_of(self.model).system
        self.n_regimes = len(self.system.coef)
        own = getattr(self.model, "series_names", None) if self.system.n_series > 1 else None
        #: The names of the series of a multivariate model; None for a univariate one.
        self.multivariate_names = series_names_of(self.fit.sample) if self.fit else own
        self.names = self.multivariate_names or (self.fit.report.name if self.fit else "y",)
        self.column = find_series("series", series, self.names)[0]
        self.name = str(self.names[self.column])

    def require_dynamics(self, what: str) -> None:
        """Raise an error if the model is a regression without lags of its target."""
        if self.system.inputs and not self.system.n_lags:
            raise ValueError(
                f"This {type(self.subject).__name__} uses no lags of its target, so it has no "
                f"{what}. Fit an autoregression, such as SETARRegressor."
            )

    def variable_name(self) -> str:
        """Return the name of the threshold variable of a fitted estimator."""
        return self.fit.report.variable_name()

    def mark_dates(self, axis: Any) -> None:
        """Format an axis as dates, if the threshold variable is a date.

        No conversion is needed, because both matplotlib and the model count days since 1970.
        """
        if self.fit.dates is not None:
            axis.axis_date(self.fit.dates.zone)

    def regime_labels(self, rules: bool = True) -> list[str]:
        """Return a label for each regime; with `rules`, a fitted estimator's rules are included."""
        if self.n_regimes == 1:
            return ["one regime"]
        if self.fit is None or not rules:
            return [f"regime {j}" for j in range(self.n_regimes)]
        return [f"regime {j}: {rule}" for j, rule in enumerate(self.fit.report.rules())]

    def intervals(self, level: Any, robust: Any) -> list[ThresholdInterval]:
        """Return the confidence interval of each threshold that has one, unless `level` is None."""
        if level is None:
            return []
        level = check_level("level", level)
        covariance = threshold_covariance(self.fit.specification, robust)
        return self.fit.report.intervals(level, covariance)

    def observations(self) -> Observations:
        """Return the observations of a fitted estimator, in time order."""
        sample = self.fit.sample
        system = self.system
        runs = self.fit.runs()
        n = len(sample.y)
        index, timeline = (runs.times, runs.rows) if runs else timeline_of(sample.index, n)
        kept = np.ones(n, bool) if sample.keep is None else sample.keep
        places = np.flatnonzero(kept[timeline])
        rows = timeline[places]
        order = sample.first_repeats()[(kept.cumsum() - 1)[rows]]
        states = self.fit.states(sample.X[rows])
        if self.n_regimes > 1:
            variable = system.threshold_values(states)
        else:
            # A one-regime model has no threshold variable, so use the first that was searched.
            variable = self.fit.regression().variables[0][order]
        return Observations(
            index[places],
            order,
            states,
            sample.y.reshape(n, -1)[rows, self.column],
            self.fit.residuals.reshape(len(self.fit.residuals), -1)[order, self.column],
            variable,
            system.regimes(states),
            runs.starts if runs else np.flatnonzero(np.diff(places) > 1) + 1,
            system.n_lags > 0 or not system.inputs or is_time_index(index),
        )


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
