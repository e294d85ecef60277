"""The specification, fit and summary of a smooth transition autoregression."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sktar._base.fit import check_split
from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.regression import Regression
from sktar._dynamics.base import read_only
from sktar._families.smooth.linearity import TaylorTest
from sktar._families.smooth.model import SmoothTransitionModel
from sktar._families.smooth.search import Transition, smooth_search
from sktar._families.smooth.transition import transition_weight, weight_derivatives
from sktar._intervals.coefficients import Equations, normal_bounds
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.distributions import likelihood_ratio_law
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval, interval_from_bounds
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._utils.formatting import format_value
from sktar._utils.typing import Floats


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
