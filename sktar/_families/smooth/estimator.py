"""The smooth transition estimator, with its specification, fit and report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.fit import check_split
from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._design.regression import Regression
from sktar._dynamics.base import read_only
from sktar._families.smooth.linearity import TaylorTest
from sktar._families.smooth.model import TRANSITIONS, SmoothTransitionModel
from sktar._families.smooth.search import Transition, smooth_search
from sktar._families.smooth.transition import transition_weight, weight_derivatives
from sktar._intervals.coefficients import Equations, normal_bounds
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.distributions import likelihood_ratio_law
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval, interval_from_bounds
from sktar._search.options import search_options
from sktar._search.solution import Solution
from sktar._storage import record, storable
from sktar._utils.formatting import format_value
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_optional_int


class SmoothFit(LeastSquaresFit["SmoothSpecification"]):
    """A fitted smooth transition autoregression. `details` holds its `Transition`."""

    model: SmoothTransitionModel
    details: Transition

    interval_methods = ("normal",)

    def validate(self) -> None:
        super().validate()
        if not isinstance(self.details, Transition):
            raise ValueError("its fit lacks a Transition")

    def repeated_search(self) -> LeastSquaresSpecification:
        """Fix the threshold variable and the order in bootstrap refits, to keep them fast."""
        specification = self.specification.with_regimes(self.n_regimes)
        return specification.with_variable(self.variable).with_order(max(self.orders))

    def attributes(self) -> dict[str, object]:
        return {"speed_": self.model.speed if self.n_regimes > 1 else np.nan} | super().attributes()

    def equations(self) -> Equations:
        """Return both equations, with the derivatives by speed and centre as extra regressors."""
        if self.n_regimes == 1:
            return super().equations()
        model = self.model
        regimes = self.regimes()
        coef = np.column_stack([self.intercept, self.coef[:, 0]])
        z = (regimes.values - model.thresholds[0]) / model.scale
        weight = transition_weight(model.transition, z, model.speed)
        equations = regimes.equations(coef, self.residuals, np.column_stack([1 - weight, weight]))
        # A step function has no derivatives; zero columns make the two standard errors NaN.
        derivatives = np.zeros((len(z), 2))
        if not self.details.sharp:
            change = coef[1] - coef[0]
            effects = change[0] + change[1:] @ regimes.regression.columns[:-1]
            derivatives = weight_derivatives(model.transition, z, model.speed) * effects[:, None]
        width = len(equations.magnitudes)
        return replace(
            equations,
            labels=[*equations.labels, ("transition", "speed"), ("transition", "threshold")],
            estimates=np.append(equations.estimates, [model.speed, model.thresholds[0]]),
            lines=[*equations.lines, width, width + 1],
            derivatives=derivatives / [model.speed, model.scale],
        )

    def coef_table(
        self, level: float, covariance: Covariance, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the coefficient table; the speed has a log-scale interval and no z test."""
        table = super().coef_table(level, covariance, threshold_level)
        if self.n_regimes > 1:
            speed, error = table.iloc[-2, :2]
            bounds = np.exp(np.clip(normal_bounds(np.log(speed), error / speed, level), -700, 700))
            # At a speed of zero the centre is not identified, so z is not normal.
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
                "row of coef_table(robust='hac') gives its HAC interval."
            )
        return super().interval_by(method, options)

    def interval(
        self, split: int | None, level: float, covariance: Covariance
    ) -> ThresholdInterval:
        """Return the normal interval of the centre, or a point if it has no standard error."""
        centre = self.model.thresholds[0]
        errors = self.equations().standard_errors(WHITE if covariance.eta else CLASSICAL)
        method = "robust standard error" if covariance.eta else "standard error"
        ends = normal_bounds(centre, np.nan_to_num(errors[-1]), level)
        if (limits := self.specification.options.threshold_range) is not None:
            ends = tuple(np.clip(ends, *limits))
        values = self.interval_values(split)
        return interval_from_bounds(centre, *ends, level, method, self.sample, values)

    def plausible_delays(
        self, split: int | None, level: float, covariance: Covariance
    ) -> dict[int, ThresholdInterval]:
        """Return the interval of each delay that the likelihood ratio does not reject."""
        critical = likelihood_ratio_law.ppf(level)
        return {
            delay: fit.interval(split, level, covariance)
            for delay, (fit, likelihood_ratio) in self.delay_fits.items()
            if likelihood_ratio <= critical
        }

    def regressors(self) -> Floats:
        return self.equations().design(None).columns

    @property
    def report(self) -> LeastSquaresReport:
        return SmoothReport(self)


class SmoothReport(LeastSquaresReport[SmoothFit]):
    """The summary text of a smooth transition fit."""

    is_continuous = True

    caveat = (
        "These intervals are too narrow, as they ignore the estimation of the transition; "
        "coef_table(method='bootstrap') allows for it."
    )

    def rules(self, variable: str | None = None) -> list[str]:
        """Describe the regimes by the weight G, or by the value of a named `variable`."""
        if self.fit.n_regimes == 1:
            return ["all rows"]
        if variable is None:
            return ["G <= 0.5", "G > 0.5"]
        centre = format_value(self.decode(self.fit.model.thresholds)[0])
        logistic = self.fit.model.transition == "logistic"
        sides = ("below", "above") if logistic else ("near", "far from")
        return [f"{variable} {side} {centre}" for side in sides]

    def term_notes(self) -> list[str]:
        if self.fit.n_regimes == 1:
            return []
        kind = self.fit.model.transition
        return [f"The speed of the {kind} transition is for a standardised threshold variable."]

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Describe the fitted transition function."""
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
        if self.fit.details.sharp:
            note += " The fit is in effect a sharp threshold."
        return [note]

    def takes_regimes_as_known(self) -> bool:
        return self.fit.details.sharp


@record("SmoothSpecification", "sample terms plan transition")
@dataclass(frozen=True)
class SmoothSpecification(LeastSquaresSpecification):
    """The specification of a smooth model with a "logistic" or "exponential" `transition`."""

    transition: str

    fit_type = SmoothFit

    def search(self, regression: Regression) -> Solution:
        return smooth_search(regression, self.options, self.transition)

    def model(self, solution: Solution) -> SmoothTransitionModel:
        assert isinstance(solution.details, Transition)
        # Every observation mixes both regimes, so both resample from all the residuals.
        residuals = read_only(solution.estimate.residuals[:, 0].copy())
        return SmoothTransitionModel._from_sharp(
            super().model(solution),
            transition=self.transition,
            speed=solution.details.speed,
            scale=solution.details.scale,
            residuals=(residuals,) * len(solution.estimate.orders),
        )

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the LM test against a Taylor expansion of the transition."""
        options = options if options.statistic_given else replace(options, statistic="lm")
        bootstraps = ("fixed_wild", "fixed")
        allowed = {"statistic": ("lm",), "functional": ("sup",), "bootstrap": bootstraps}
        options.require("SmoothTransitionRegressor", null_regimes=(1,), **allowed)
        return TaylorTest(self, options)


@storable
class SmoothTransitionRegressor(LeastSquaresRegressor):
    """Smooth transition autoregression (LSTAR, ESTAR), by nonlinear least squares.

    The prediction averages two autoregressions of the same order, with weights 1 - G and G.
    With z the distance of the threshold variable from the threshold, in standard
    deviations, G is ``1 / (1 + exp(-speed * z))`` or ``1 - exp(-speed * z**2)``.

    A grid over speeds and thresholds ranks the delays and orders, and the best few are
    refined. The logistic fit is never worse than the sharp threshold model of the same order,
    and a warning is issued if it is in effect that model.

    Parameters
    ----------
    order : int or None, default=None
        The order of both equations. None chooses it from 0 to `max_lag`.
    transition : {"logistic", "exponential"}, default="logistic"
        The function G. Regime 0 lies at low values of the threshold variable ("logistic"), or
        near the threshold ("exponential").
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`, or
        ``min(12, max(1, n // 20))`` for a series of n values.
    delay : int, sequence of int or None, default=None
        The delay d, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search. None uses the largest order.
    trim : float or int, default=0.15
        The minimum fraction, or number, of observations on each side of the threshold.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that selects the order and the delay.
    form : {"level", "difference", "adf"}, default="level"
        Regress y on its lags, Δy on lagged Δy, or Δy on y[t-1] and lagged Δy.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        The argument of G: y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d], ``abs(y[t-d])``, or the
        mean of `window` values that end at y[t-d].
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` to use as the threshold variable instead, or several to search.
    lag_columns : sequence, mapping or None, default=None
        The columns of `X` that hold lags 1, 2, ..., or a mapping from lag to column. None takes
        those named ``lag_k`` or ``lagk``, or else all numeric columns. The rest are exogenous.
    switching : str, sequence of str or None, default=None
        The terms that differ between the equations, such as "intercept" or "lag_1". None lets
        all differ except the seasonal terms and the trend.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations with NaN are left out of the fit and predicted as NaN.
    lags : int, sequence of int or None, default=None
        The lags to use as regressors and as default delays, such as ``[1, 2, 12]``, or their count.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal terms to add. "auto" infers them from the time index.
    trend : bool, default=False
        Whether to add a linear trend.
    window : int or None, default=None
        The number of values averaged when ``threshold_variable="mean"``.
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is also a regressor.
    threshold_range : (low, high) or None, default=None
        The limits of the centre of the transition. None leaves an end open.

    Attributes
    ----------
    speed_ : float
        The speed, which does not depend on the units of the data. NaN if no split was feasible,
        so that a linear model was fitted.
    thresholds_ : ndarray of shape (1,)
        The centre of the transition.
    delay_, threshold_column_ : int, str or None
        The selected delay and threshold column; None where they do not apply.
    intercept_, orders_, sigma_ : ndarray of shape (2,)
        The intercept, order and residual standard deviation of each regime.
    coef_ : ndarray of shape (2, n_terms)
        The coefficients of each equation.
    term_names_ : ndarray of shape (n_terms,)
        The names of the columns of `coef_`.
    regime_counts_ : ndarray of shape (2,)
        The number of observations in which each equation has the greater weight.
    n_regimes_, n_obs_, n_features_in_ : int
        The number of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares, and criteria that count the speed and threshold as parameters.
    model_ : SmoothTransitionModel
        The fitted model.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of `X`, if it had any.

    Notes
    -----
    `coef_table` ends with "speed" and "threshold", under the regime "transition". The speed has
    no z or p-value; use ``linearity_test``. The standard errors allow for the estimation of both.
    If the fit is in effect a sharp threshold, both are taken as known and have NaN standard errors.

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
        lags = self.order, self.max_lag, self.delay, self.max_delay
        variable = self.threshold_variable, self.threshold_column
        return LagOptions.check(*lags, self.form, *variable, self.lags, self.window)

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
            The observations, with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows,)
            Weights from 0 to 1. With ``missing="drop"``, NaN for a row with NaN.
        """
        table, gaps = self._read_new(X)
        fit = self._fitted()
        states = fit.states(table)
        weights = fit.system.upper_weight(states) if fit.n_regimes > 1 else np.zeros(len(states))
        return weights if gaps is None else np.where(gaps, np.nan, weights)
