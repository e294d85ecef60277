"""Weighted least squares for threshold regression with fractional sample weights.

All results are those of ordinary least squares on observations multiplied by the square roots of
their weights. Integer weights are handled by `Sample.complete`, which repeats the observations.
"""

from dataclasses import dataclass, replace

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.piecewise import (
    PiecewiseFit,
    PiecewiseReport,
    PiecewiseSpecification,
)
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._design.regression import Regression
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import CLASSICAL, Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._utils.typing import Floats


class WeightedFit(PiecewiseFit):
    """A weighted least-squares fit. Its residuals are unweighted; sigma is for average weight."""

    def regression(self) -> Regression:
        return replace(super().regression(), weights=self.sample.relative_weights())

    def equations(self) -> Equations:
        """Return the equations with each observation scaled by the square root of its weight."""
        plain = super().equations()
        scales = self.regression().sqrt_weights()

        def design(thresholds: Floats | None) -> Design:
            rows = plain.design(thresholds)
            return rows._replace(columns=rows.columns * scales, target=rows.target * scales[:, 0])

        return replace(plain, residuals=plain.residuals * scales[:, 0], design=design)

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        if eta:
            raise ValueError(
                "The robust likelihood ratio of a threshold is not available with a fractional "
                "sample_weight. Omit robust, or use threshold_interval(method='subsampling')."
            )
        return super().likelihood(split, eta)

    @property
    def report(self) -> LeastSquaresReport:
        return WeightedReport(self)


class WeightedReport(PiecewiseReport[WeightedFit]):
    def threshold_covariance(self, covariance: Covariance) -> Covariance:
        return CLASSICAL

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        notes = super().threshold_notes(level, covariance)
        if covariance.eta and self.fit.has_intervals:
            notes.append("With a fractional sample_weight, a threshold's interval is not robust.")
        return notes

    def term_notes(self) -> list[str]:
        return ["The fit is weighted least squares; sigma is for an observation of average weight."]


@record("WeightedSpecification", "sample terms plan")
@dataclass(frozen=True)
class WeightedSpecification(PiecewiseSpecification):
    """The threshold search for a sample with fractional weights."""

    fit_type = WeightedFit

    def regression(self) -> Regression:
        return replace(super().regression(), weights=self.sample.relative_weights())

    def build_fit(self, solution: Solution) -> LeastSquaresFit:
        """Build the fit, and undo the scaling of the residuals by the weights."""
        fit = super().build_fit(solution)
        weights = self.sample.relative_weights()
        return fit if weights is None else replace(fit, residuals=fit.residuals / weights**0.5)

    def null(self, options: SearchOptions) -> LeastSquaresSpecification:
        return replace(self, options=options)
