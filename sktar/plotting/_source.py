"""What the plots read from a fitted estimator, or from a model built by hand."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.covariance_options import threshold_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.least_squares.fit import least_squares_fit
from sktar._base.reporting import WITH_REGIMES, threshold_variable_name
from sktar._dynamics.base import RegimeModel, simulator_of
from sktar._input.columns import find_series
from sktar._input.history import series_names_of
from sktar._intervals.result import ThresholdInterval
from sktar._time.calendar import is_calendar, parse_index
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_level


@dataclass(frozen=True)
class Rows:
    """The fitted rows of one series, oldest first; or those of several `Runs`, each in turn.

    Attributes
    ----------
    index : pandas.Index
        Their times, or their positions if the labels are not times.
    order : ndarray of shape (n,)
        Where each is among the estimator's own rows, such as those of ``residuals_``.
    states : ndarray of shape (n, width)
        What the model reads.
    y, residuals, variable : ndarray of shape (n,)
        The series, its residuals and the threshold variable.
    regimes : ndarray of shape (n,)
        The regimes.
    gaps : ndarray
        The rows that follow one that was dropped, or that start a run.
    joined : bool
        Whether the rows are a series, and not a cross-section.
    """

    index: pd.Index
    order: Ints
    states: Floats
    y: Floats
    residuals: Floats
    variable: Floats
    regimes: Ints
    gaps: Ints
    joined: bool


class PlotSource:
    """An estimator or model, with one of its series picked.

    Parameters
    ----------
    model : estimator or model
        What the user passed.
    series : name, int or None
        The series, by name or position; None is the first.
    needs_rows : bool
        Whether a model alone, which holds no data, is refused.
    """

    def __init__(self, model: Any, series: Any = None, *, needs_rows: bool = True) -> None:
        self.fit = None
        if isinstance(model, ThresholdEstimator):
            self.fit = least_squares_fit(fit_of(model), "this plot")
        if self.fit is None and (needs_rows or not isinstance(model, RegimeModel)):
            also = "" if needs_rows else ", or a model"
            raise TypeError(
                f"This plot takes a fitted {WITH_REGIMES}{also}; got a {type(model).__name__}. "
                "Of a Pipeline pass pipeline[-1], and of a search its best_estimator_. "
                "plot_tree draws a tree, and plot_forecast a forecaster."
            )
        self.origin = model
        self.model: Any = self.fit.model if self.fit else model
        self.system = simulator_of(self.model).system
        self.n_regimes = len(self.system.coef)
        #: The names of the series, if results have an axis for them.
        own = getattr(self.model, "series_names", None) if self.system.n_series > 1 else None
        self.several = series_names_of(self.fit.sample) if self.fit else own
        self.names = self.several or (self.fit.report.name if self.fit else "y",)
        self.column = find_series("series", series, self.names)[0]
        self.name = str(self.names[self.column])

    def require_dynamics(self, what: str) -> None:
        """Refuse a regression that reads no past of its own target."""
        if self.system.inputs and not self.system.n_lags:
            raise ValueError(
                f"This {type(self.origin).__name__} reads no lags of its target, so it has no "
                f"{what}. Fit an autoregression, such as SETARRegressor."
            )

    def variable_name(self) -> str:
        """Write the threshold variable."""
        return (
            self.fit.report.variable_name()
            if self.fit
            else threshold_variable_name(self.model, self.name)
        )

    def mark_dates(self, axis: Any) -> None:
        """Show an axis of the threshold variable as dates, if it holds them.

        matplotlib counts dates as the model does, in days since 1970.
        """
        if self.fit is not None and self.fit.dates is not None:
            axis.axis_date(self.fit.dates.zone)

    def regime_labels(self, rules: bool = True) -> list[str]:
        """Name each regime, with its rule if `rules` is true and the estimator words one."""
        labels = [f"regime {j}" for j in range(self.n_regimes)]
        if self.n_regimes == 1:
            return ["one regime"]
        if self.fit is None or not rules:
            return labels
        return [
            f"{name}: {rule}" for name, rule in zip(labels, self.fit.report.rules(), strict=True)
        ]

    def intervals(self, level: Any, robust: Any) -> list[ThresholdInterval]:
        """Return the interval of each threshold that has one."""
        if level is None or self.fit is None:
            return []
        return self.fit.report.intervals(
            check_level("level", level), threshold_covariance(self.fit.specification, robust)
        )

    def rows(self) -> Rows:
        """Return the rows of the fit."""
        assert self.fit is not None
        sample = self.fit.sample
        system = self.system
        runs = self.fit.runs()
        index, timeline = (
            (runs.times, runs.rows) if runs else timeline_of(sample.index, len(sample.y))
        )
        kept = np.ones(len(sample.y), bool) if sample.keep is None else sample.keep
        places = np.flatnonzero(kept[timeline])
        rows = timeline[places]
        order = sample.first_copies()[(kept.cumsum() - 1)[rows]]
        states = self.fit.states(sample.X[rows])
        # A system with one regime has no rule, but its search had a threshold variable.
        several = self.n_regimes > 1
        variable = (
            system.threshold_values(states)
            if several
            else self.fit.regression().variables[0][order]
        )
        return Rows(
            index[places],
            order,
            states,
            sample.y.reshape(len(kept), -1)[rows, self.column],
            self.fit.residuals.reshape(len(self.fit.residuals), -1)[order, self.column],
            variable,
            system.regimes(states),
            runs.starts if runs else np.flatnonzero(np.diff(places) > 1) + 1,
            system.n_lags > 0 or not system.inputs or is_calendar(index),
        )


def timeline_of(index: pd.Index | None, count: int) -> tuple[pd.Index, Ints]:
    """Return the times of some rows in ascending order, and the row at each."""
    if index is not None:
        # Rows that were fitted as a table may have any labels.
        with suppress(ValueError):
            index = parse_index(index, "X")
            if (index.dtype.kind == "i" or is_calendar(index)) and not index.hasnans:
                order = index.argsort(kind="stable")
                return index[order], order
    return pd.RangeIndex(count, name="row"), np.arange(count)
