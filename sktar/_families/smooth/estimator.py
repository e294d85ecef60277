"""The smooth transition autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.piecewise import check_split
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._design.regression import Regression
from sktar._dynamics.base import frozen
from sktar._families.smooth.linearity import TaylorTest
from sktar._families.smooth.model import TRANSITIONS, SmoothTransitionModel
from sktar._families.smooth.search import Transition, smooth_search
from sktar._families.smooth.transition import transition_weight, weight_derivatives
from sktar._intervals.coefficients import Equations, normal_bounds
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.distributions import likelihood_ratio_law
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval, interval_from_ends
from sktar._search.options import search_options
from sktar._search.solution import Solution
from sktar._storage import record, storable
from sktar._utils.formatting import format_value
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_optional_int


class SmoothFit(LeastSquaresFit["SmoothSpecification"]):
    """A smooth transition. Its `details` are the `Transition`."""

    model: SmoothTransitionModel
    details: Transition

    interval_methods = ("normal",)

    def validate(self) -> None:
        super().validate()
        if not isinstance(self.details, Transition):
            raise ValueError("its fit lacks a Transition")

    def repeated_search(self) -> LeastSquaresSpecification:
        """Hold the threshold variable and the order, since each pair is a descent of its own."""
        specification = self.specification.with_regimes(self.n_regimes)
        return specification.with_variable(self.variable).with_order(max(self.orders))

    def attributes(self) -> dict[str, object]:
        """Add the speed."""
        return {"speed_": self.model.speed if self.n_regimes > 1 else np.nan} | super().attributes()

    def equations(self) -> Equations:
        """Return both equations, then the speed and the centre by their derivatives."""
        if self.n_regimes == 1:
            return super().equations()
        model = self.model
        regimes = self.regimes()
        coef = np.column_stack([self.intercept, self.coef[:, 0]])
        gaps = (regimes.values - model.thresholds[0]) / model.scale
        weight = transition_weight(model.transition, gaps, model.speed)
        equations = regimes.equations(coef, self.residuals, np.column_stack([1 - weight, weight]))
        # A step has no derivatives; columns of zeros make its two errors NaN.
        derivatives = np.zeros((len(gaps), 2))
        if not self.details.sharp:
            change = coef[1] - coef[0]
            effects = change[0] + change[1:] @ regimes.regression.columns[:-1]
            derivatives = weight_derivatives(model.transition, gaps, model.speed) * effects[:, None]
        return replace(
            equations,
            labels=[*equations.labels, ("transition", "speed"), ("transition", "threshold")],
            estimates=np.append(equations.estimates, [model.speed, model.thresholds[0]]),
            lines=[
                *equations.lines,
                *range(len(equations.magnitudes), len(equations.magnitudes) + 2),
            ],
            derivatives=derivatives / [model.speed, model.scale],
        )

    def coef_table(
        self, level: float, covariance: Covariance, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the table, in which the speed is positive and has no test."""
        table = super().coef_table(level, covariance, threshold_level)
        if self.n_regimes > 1:
            speed, error = table.iloc[-2, :2]
            bounds = np.exp(np.clip(normal_bounds(np.log(speed), error / speed, level), -700, 700))
            # At a speed of zero the centre is undefined, so z is not normal.
            table.iloc[-2, 2:] = [np.nan, np.nan, *bounds]
        return table

    @cached_property
    def has_intervals(self) -> bool:
        return self.n_regimes > 1 and not np.isnan(self.equations().standard_errors(CLASSICAL)[-1])

    def interval_by(self, method: str, options: IntervalOptions) -> ThresholdInterval:
        if not self.has_intervals:
            raise ValueError(
                "The threshold has no standard error, since the fit is linear or in effect a "
                "sharp threshold. Use SETARRegressor and its threshold_interval."
            )
        check_split(self, 0 if options.split is None else options.split)
        if options.covariance.kind == "hac":
            raise ValueError(
                "robust must be True or False for the centre of a transition; got 'hac'. The last "
                "line of coef_table(robust='hac') gives its HAC interval."
            )
        return super().interval_by(method, options)

    def interval(
        self, split: int | None, level: float, covariance: Covariance
    ) -> ThresholdInterval:
        """Return the normal interval of the centre; a point if that has no standard error."""
        centre = self.model.thresholds[0]
        error = np.nan_to_num(
            self.equations().standard_errors(WHITE if covariance.eta else CLASSICAL)[-1]
        )
        method = "robust standard error" if covariance.eta else "standard error"
        ends = normal_bounds(centre, error, level)
        if (limits := self.specification.options.threshold_range) is not None:
            ends = tuple(np.clip(ends, *limits))
        return interval_from_ends(
            centre, *ends, level, method, self.sample, self.interval_values(split)
        )

    def plausible_delays(
        self, split: int | None, level: float, covariance: Covariance
    ) -> dict[int, ThresholdInterval]:
        """Return the interval of each delay that the likelihood ratio does not reject."""
        critical = likelihood_ratio_law.ppf(level)
        near = {
            delay: rival for delay, (rival, rise) in self.delay_fits.items() if rise <= critical
        }
        return {delay: rival.interval(split, level, covariance) for delay, rival in near.items()}

    def regressors(self) -> Floats:
        return self.equations().design(None).columns

    @property
    def report(self) -> LeastSquaresReport:
        return SmoothReport(self)


class SmoothReport(LeastSquaresReport[SmoothFit]):
    """Describes the transition function."""

    is_continuous = True

    caveat = (
        "These intervals are too narrow, as they leave out the search for the transition; "
        "coef_table(method='bootstrap') allows for it."
    )

    def rules(self, variable: str | None = None) -> list[str]:
        """Word the regimes by the weight, or by where a `variable` gives each the most."""
        if self.fit.n_regimes == 1:
            return ["all rows"]
        if variable is None:
            return ["G <= 0.5", "G > 0.5"]
        centre = format_value(self.decode(self.fit.model.thresholds)[0])
        sides = (
            ("below", "above") if self.fit.model.transition == "logistic" else ("near", "far from")
        )
        return [f"{variable} {side} {centre}" for side in sides]

    def term_notes(self) -> list[str]:
        """Say what the speed is measured in."""
        if self.fit.n_regimes == 1:
            return []
        kind = self.fit.model.transition
        return [f"The speed of the {kind} transition is for a standardised threshold variable."]

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Word the weight."""
        if self.fit.n_regimes == 1:
            return []
        model = self.fit.model
        threshold = self.decode(model.thresholds)[0]
        speed, centre, scale = map(format_value, (model.speed, threshold, model.scale))
        logistic = model.transition == "logistic"
        weight = f"1 / (1 + exp(-{speed} z))" if logistic else f"1 - exp(-{speed} z^2)"
        note = (
            f"The prediction gives regime 1 the {model.transition} weight G = {weight}, and regime "
            f"0 the rest. z is the distance of {self.variable_name()} from {centre}, in units of "
            f"its standard deviation {scale}."
        )
        return [
            f"{note} The fit is in effect a sharp threshold." if self.fit.details.sharp else note
        ]

    def takes_regimes_as_known(self) -> bool:
        """Tell whether the transition is in effect a step."""
        return self.fit.details.sharp


@record("SmoothSpecification", "sample terms plan transition")
@dataclass(frozen=True)
class SmoothSpecification(LeastSquaresSpecification):
    """The search for a "logistic" or "exponential" `transition`."""

    transition: str

    fit_type = SmoothFit

    def search(self, regression: Regression) -> Solution:
        """Find the transition and its two equations."""
        solution, found = smooth_search(regression, self.options, self.transition)
        return replace(solution, details=found)

    def model(self, solution: Solution) -> SmoothTransitionModel:
        """Give the equations their transition."""
        assert isinstance(solution.details, Transition)
        # A row belongs to neither regime alone, so both draw on all the residuals.
        residuals = frozen(solution.estimate.residuals[:, 0].copy())
        return SmoothTransitionModel._smoothing(
            super().model(solution),
            transition=self.transition,
            speed=solution.details.speed,
            scale=solution.details.scale,
            residuals=(residuals,) * len(solution.estimate.orders),
        )

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the LM test against a Taylor expansion of the transition."""
        options = options if options.statistic_given else replace(options, statistic="lm")
        allowed = {
            "statistic": ("lm",),
            "functional": ("sup",),
            "bootstrap": ("fixed_wild", "fixed"),
        }
        options.require("SmoothTransitionRegressor", null_regimes=(1,), **allowed)
        return TaylorTest(self, options)


@storable
class SmoothTransitionRegressor(LeastSquaresRegressor):
    """Smooth transition autoregression (LSTAR, ESTAR), by nonlinear least squares.

    The prediction blends two autoregressions of one order, with weights 1 - G and G. With
    z the distance of the threshold variable from the threshold, in its own standard
    deviations, G is ``1 / (1 + exp(-speed * z))`` or ``1 - exp(-speed * z**2)``.

    A grid over speeds and thresholds ranks the delays and orders, and the best few are
    refined. The logistic fit is never worse than the sharp threshold of the same order,
    and warns when it comes to one.

    Parameters
    ----------
    order : int or None, default=None
        The order of both equations. None chooses it from 0 to `max_lag`.
    transition : {"logistic", "exponential"}, default="logistic"
        Regime 0 lies at low values of the threshold variable, or near the threshold.
    trim : float or int, default=0.15
        The least share, or number, of rows on each side of the threshold.
    max_lag, delay, max_delay, criterion, form, threshold_variable, threshold_column
        As in `SETARRegressor`.
    lag_columns, switching, fit_intercept, missing
        As in `SETARRegressor`.
    lags, seasonal, trend, window, regress_on_threshold
        As in `SETARRegressor`.
    threshold_range : (low, high) or None, default=None
        The limits of the centre; None leaves an end open.

    Attributes
    ----------
    speed_ : float
        The speed, which does not depend on the units of the data. NaN if the rows could
        carry only a linear model.
    thresholds_ : ndarray of shape (1,)
        The centre of the transition.
    regime_counts_ : ndarray of shape (2,)
        The rows in which each equation has the greater weight.
    aic_, bic_ : float
        The criteria, which count the speed and the threshold as coefficients.
    model_ : SmoothTransitionModel
        The fitted model.
    intercept_, coef_, term_names_, orders_, delay_, threshold_column_, n_regimes_
        As in `SETARRegressor`.
    sigma_, rss_, n_obs_, n_features_in_, feature_names_in_
        As in `SETARRegressor`.

    Notes
    -----
    `coef_table` ends with "speed" and "threshold", under the regime "transition". The speed has
    no z or p-value; use ``linearity_test``. The errors allow for the estimation of those two,
    unless the fit is in effect sharp: then they have NaN, and the others take them as known.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> y = np.log10(sktar.datasets.load_lynx())
    >>> model = sktar.SmoothTransitionRegressor(order=2).fit(y)
    >>> model.delay_, model.thresholds_.round(2), round(model.speed_, 1)
    (2, array([3.34]), 6.2)
    """

    def __init__(
        self,
        order: int | None = None,
        *,
        transition: str = "logistic",
        max_lag: int | None = None,
        delay: int | Sequence[int] | None = None,
        max_delay: int | None = None,
        trim: float | int = 0.15,
        criterion: str = "aic",
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: Any = None,
        lag_columns: Any = None,
        switching: str | Sequence[str] | None = None,
        fit_intercept: bool = True,
        missing: str = "raise",
        lags: int | Sequence[int] | None = None,
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        window: int | None = None,
        regress_on_threshold: bool = False,
        threshold_range: tuple[Any, Any] | None = None,
    ) -> None:
        self.order = order
        self.transition = transition
        self.max_lag = max_lag
        self.delay = delay
        self.max_delay = max_delay
        self.trim = trim
        self.criterion = criterion
        self.form = form
        self.threshold_variable = threshold_variable
        self.threshold_column = threshold_column
        self.lag_columns = lag_columns
        self.switching = switching
        self.fit_intercept = fit_intercept
        self.missing = missing
        self.lags = lags
        self.seasonal = seasonal
        self.trend = trend
        self.window = window
        self.regress_on_threshold = regress_on_threshold
        self.threshold_range = threshold_range

    def _lag_options(self) -> LagOptions:
        return LagOptions.check(
            self.order,
            self.max_lag,
            self.delay,
            self.max_delay,
            self.form,
            self.threshold_variable,
            self.threshold_column,
            self.lags,
            self.window,
        )

    def _term_options(self) -> TermOptions:
        return TermOptions(
            self.fit_intercept,
            self.seasonal,
            self.trend,
            self.lag_columns,
            self.regress_on_threshold,
        )

    def _specify(self, X: Data, y: Data) -> SmoothSpecification:
        transition = check_choice("transition", self.transition, TRANSITIONS)
        check_optional_int("order", self.order, 0)
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        if not terms.intercept and (self.order == 0 or not terms.names):
            raise ValueError("The equations have no terms. Raise the order, or fit an intercept.")
        options = search_options(
            sample,
            terms,
            order=lags.order,
            shared=terms.shared(self.switching),
            trim=self.trim,
            criterion=self.criterion,
            threshold_range=self.threshold_range,
        )
        return SmoothSpecification(sample, terms, options, transition)

    def predict_weight(self, X: Data) -> Floats:
        """Return the weight G of regime 1 in each row's prediction.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Rows like those of the fit.

        Returns
        -------
        ndarray of shape (n_rows,)
            Weights from 0 to 1. With ``missing="drop"``, NaN for a row that holds NaN.
        """
        table, gaps = self._read_new(X)
        fit = self._fitted()
        states = fit.states(table)
        weights = fit.system.upper_weight(states) if fit.n_regimes > 1 else np.zeros(len(states))
        return weights if gaps is None else np.where(gaps, np.nan, weights)
