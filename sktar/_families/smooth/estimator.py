"""The smooth transition autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.estimator import RegimeRegressor, fit_of
from sktar._base.fit import Fit
from sktar._base.resampling import interval_over_delays
from sktar._base.specification import Specification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.regression import Regression
from sktar._design.tables import known_range
from sktar._dynamics.base import frozen
from sktar._families.smooth.linearity import TaylorTest
from sktar._families.smooth.model import TRANSITIONS, SmoothTransitionModel
from sktar._families.smooth.search import Transition, smooth_search
from sktar._families.smooth.transition import transition_weight, weight_derivatives
from sktar._intervals.coefficients import Equations, normal_bounds
from sktar._intervals.distributions import likelihood_ratio_law
from sktar._intervals.result import ThresholdInterval, interval_from_ends
from sktar._search.solution import Solution
from sktar._storage import record, storable
from sktar._utils.formatting import format_value
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_flag, check_level, check_optional_int


class SmoothFit(Fit):
    """A smooth transition. Its `details` are the `Transition`."""

    is_continuous = True
    narrow_note = (
        "These intervals are too narrow, as they leave out the search for the transition; "
        "coef_table(method='bootstrap') allows for it."
    )

    def repeated_search(self) -> Specification:
        """Hold the threshold variable and the order, since each pair is a descent of its own."""
        specification = self.specification.with_regimes(self.n_regimes)
        return specification.with_variable(self.variable).with_options(order=max(self.orders))

    def attributes(self) -> dict[str, Any]:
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
        self, level: float, eta: str | None, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the table, in which the speed is positive and has no test."""
        table = super().coef_table(level, eta, threshold_level)
        if self.n_regimes > 1:
            speed, error = table.iloc[-2, :2]
            bounds = np.exp(np.clip(normal_bounds(np.log(speed), error / speed, level), -700, 700))
            # At a speed of zero the centre is undefined, so z is not normal.
            table.iloc[-2, 2:] = [np.nan, np.nan, *bounds]
        return table

    @cached_property
    def has_intervals(self) -> bool:  # type: ignore[override]
        return self.n_regimes > 1 and not np.isnan(self.equations().standard_errors(False)[-1])

    def interval(self, split: Any, level: float, robust: Any) -> ThresholdInterval:
        """Return the normal interval of the centre; a point if that has no standard error."""
        centre = self.model.thresholds[0]
        error = np.nan_to_num(self.equations().standard_errors(bool(robust))[-1])
        method = "robust standard error" if robust else "standard error"
        ends = normal_bounds(centre, error, level)
        if (limits := self.specification.options.threshold_range) is not None:
            ends = tuple(np.clip(ends, *limits))
        return interval_from_ends(
            centre, *ends, level, method, self.sample, self.interval_values(split)
        )

    def rivals_inside(self, split: Any, level: float, robust: Any) -> dict[int, ThresholdInterval]:
        """Return the interval of each delay that the likelihood ratio does not reject."""
        critical = likelihood_ratio_law.ppf(level)
        near = {delay: rival for delay, (rival, rise) in self.rivals.items() if rise <= critical}
        return {delay: rival.interval(split, level, robust) for delay, rival in near.items()}

    def regressors(self) -> Floats:
        return self.equations().design(None).columns

    def rules(self, variable: str | None = None) -> list[str]:
        """Word the regimes by the weight, or by where a `variable` gives each the most."""
        if self.n_regimes == 1:
            return ["all rows"]
        if variable is None:
            return ["G <= 0.5", "G > 0.5"]
        centre = format_value(self.decode(self.model.thresholds)[0])
        sides = ("below", "above") if self.model.transition == "logistic" else ("near", "far from")
        return [f"{variable} {side} {centre}" for side in sides]

    def robust_for_thresholds(self, robust: Any) -> Any:
        return robust

    def term_notes(self) -> list[str]:
        """Say what the speed is measured in."""
        if self.n_regimes == 1:
            return []
        kind = self.model.transition
        return [f"The speed of the {kind} transition is for a standardised threshold variable."]

    def threshold_notes(self, level: float, robust: Any) -> list[Any]:
        """Word the weight."""
        if self.n_regimes == 1:
            return []
        model = self.model
        threshold = self.decode(model.thresholds)[0]
        speed, centre, scale = map(format_value, (model.speed, threshold, model.scale))
        logistic = model.transition == "logistic"
        weight = f"1 / (1 + exp(-{speed} z))" if logistic else f"1 - exp(-{speed} z^2)"
        note = (
            f"The prediction gives regime 1 the {model.transition} weight G = {weight}, and regime "
            f"0 the rest. z is the distance of {self.variable_name()} from {centre}, in units of "
            f"its standard deviation {scale}."
        )
        return [f"{note} The fit is in effect a sharp threshold." if self.details.sharp else note]

    def takes_regimes_as_known(self) -> bool:
        """Tell whether the transition is in effect a step."""
        return self.details.sharp


@record("SmoothSpecification", "sample terms plan transition")
@dataclass(frozen=True)
class SmoothSpecification(Specification):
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
class SmoothTransitionRegressor(RegimeRegressor):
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

    def _specify(self, X: Data, y: Data) -> SmoothSpecification:
        transition = check_choice("transition", self.transition, TRANSITIONS)
        check_optional_int("order", self.order, 0)
        sample, terms = self._read_terms(X, y)
        if not terms.intercept and (self.order == 0 or not terms.names):
            raise ValueError("The equations have no terms. Raise the order, or fit an intercept.")
        ends = known_range(self.threshold_range, sample, terms)
        options = self._plan(terms, threshold_range=ends)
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
        states, gaps = self._states(X)
        fit = fit_of(self)
        weights = fit.system.upper_weight(states) if fit.n_regimes > 1 else np.zeros(len(states))
        return weights if gaps is None else np.where(gaps, np.nan, weights)

    def threshold_interval(
        self, level: float = 0.95, robust: bool = False, *, over_delays: bool = False
    ) -> ThresholdInterval:
        """Return the normal confidence interval for the centre of the transition.

        Parameters
        ----------
        level, robust
            As in `coef_table`.
        over_delays : bool, default=False
            Whether to give the joint set over the delays searched. False takes the delay as
            known, and warns if the data do not reject another.

        Returns
        -------
        ThresholdInterval
            The interval, which has no likelihood-ratio curve.
        """
        fit = fit_of(self)
        level = check_level("level", level)
        if not fit.has_intervals:
            raise ValueError(
                "The threshold has no standard error, since the fit is linear or in effect a "
                "sharp threshold. Use SETARRegressor and its threshold_interval."
            )
        return interval_over_delays(fit, 0, level, check_flag("robust", robust), over_delays)
