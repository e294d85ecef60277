"""Weighted least squares for free regimes, where the weights are not all whole numbers.

Everything is that of the ordinary regression whose rows are multiplied by the roots of their
weights. Whole weights need none of this, as `Sample.complete` repeats their rows.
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
    """A weighted fit. Its residuals are plain, and its model's are those of an average weight."""

    def regression(self) -> Regression:
        """Return the fitted rows with their weights."""
        return replace(super().regression(), weights=self.sample.relative_weights())

    def equations(self) -> Equations:
        """Return the equations of the scaled rows."""
        plain = super().equations()
        roots = self.regression().roots()

        def design(thresholds: Floats | None) -> Design:
            rows = plain.design(thresholds)
            return rows._replace(columns=rows.columns * roots, target=rows.target * roots[:, 0])

        return replace(plain, residuals=plain.residuals * roots[:, 0], design=design)

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of a threshold, which has no robust form."""
        if eta:
            raise ValueError(
                "The robust likelihood ratio of a threshold is not available with a fractional "
                "sample_weight. Leave robust out, or use threshold_interval(method='subsampling')."
            )
        return super().likelihood(split, eta)

    @property
    def report(self) -> LeastSquaresReport:
        return WeightedReport(self)


class WeightedReport(PiecewiseReport[WeightedFit]):
    """Says that the fit is weighted."""

    def threshold_covariance(self, covariance: Covariance) -> Covariance:
        return CLASSICAL

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Word the intervals, and say that they are not robust if that was asked."""
        notes = super().threshold_notes(level, covariance)
        if covariance.eta and self.fit.has_intervals:
            notes.append("With a fractional sample_weight, a threshold's interval is not robust.")
        return notes

    def term_notes(self) -> list[str]:
        """Say that the fit is weighted."""
        return ["The fit is weighted least squares, and sigma is that of a row of average weight."]


@record("WeightedSpecification", "sample terms plan")
@dataclass(frozen=True)
class WeightedSpecification(PiecewiseSpecification):
    """The search for free regimes in a sample with relative weights."""

    fit_type = WeightedFit

    def regression(self) -> Regression:
        """Lay out the complete rows with their weights."""
        return replace(super().regression(), weights=self.sample.relative_weights())

    def build_fit(self, solution: Solution) -> LeastSquaresFit:
        """Adopt a solution, whose residuals are those of the scaled rows."""
        fit = super().build_fit(solution)
        weights = self.sample.relative_weights()
        return fit if weights is None else replace(fit, residuals=fit.residuals / weights**0.5)

    def null(self, options: SearchOptions) -> LeastSquaresSpecification:
        """Return the null hypothesis, with the same weights."""
        return replace(self, options=options)
