"""Base classes for the fits and reports of the band, continuous and kink models."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from sktar._base.least_squares.fit import LeastSquaresT
from sktar._base.least_squares.piecewise import PiecewiseFit
from sktar._base.least_squares.report import LeastSquaresFitT, LeastSquaresReport
from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import ThresholdModel, regime_boundaries
from sktar._intervals.coefficients import Equations
from sktar._intervals.covariance import Covariance
from sktar._intervals.regimes import Regimes
from sktar._utils.typing import Floats, Ints


class ContinuousThresholdFit(PiecewiseFit[LeastSquaresT]):
    """A fit whose thresholds may lie anywhere between the observed values."""

    model: ThresholdModel

    interval_methods = ("likelihood_ratio",)

    def boundaries(self) -> Floats:
        """Return, for each threshold, the largest value that belongs to the regime below it."""
        return regime_boundaries(self.model.thresholds, self.model.ties, self.model.tolerance)

    def labels(self, regression: Regression) -> Ints:
        """Return the regime of each observation."""
        return self.boundaries().searchsorted(regression.variables[0])

    def regressors(self) -> Floats:
        return self.equations().design(None).columns


class AdjustmentFit(ContinuousThresholdFit[LeastSquaresT]):
    """A fitted autoregression in which Δy adjusts towards an attractor."""

    @property
    def slopes(self) -> Floats:
        """The coefficients of each regime's equation for Δy."""
        slopes = self.coef[:, 0].copy()
        if self.specification.terms.form == "level":
            slopes[:, 0] -= 1.0
        return slopes

    def linear_equations(self) -> Equations:
        """Return the equation of the linear model that is fitted if no split is feasible."""
        regression = replace(self.regression(), intercept=True)
        regimes = Regimes(regression, self.specification.options, self.orders[:1], np.empty(0))
        equations = regimes.equations(np.hstack([self.intercept, self.slopes]), self.residuals)
        return replace(equations, labels=[("all", term) for _, term in equations.labels])


class ContinuousThresholdReport(LeastSquaresReport[LeastSquaresFitT]):
    """A report on a fit whose standard errors can allow for the estimation of the thresholds."""

    #: What the model calls its thresholds, such as "the kinks".
    thresholds_name: ClassVar[str]

    def takes_regimes_as_known(self) -> bool:
        return False

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        note = self.errors_note(covariance)
        if self.fit.n_regimes > 1 and not self.takes_regimes_as_known():
            note += f" They allow for the estimation error of {self.thresholds_name}."
        return [note]
