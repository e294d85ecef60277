"""Base classes for models with sharp thresholds and an unrestricted equation in each regime."""

from dataclasses import dataclass, replace
from typing import ClassVar

from sktar._base.fit import check_split
from sktar._base.formatting import interval_as_dates, interval_note
from sktar._base.least_squares.fit import LeastSquaresFit, LeastSquaresT
from sktar._base.least_squares.report import LeastSquaresFitT, LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import ManyRegimeTest, TwoRegimeTest, nested_options
from sktar._intervals.covariance import CLASSICAL, Covariance
from sktar._intervals.likelihood import ProfileLikelihood, StepLikelihood
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval, format_bounds
from sktar._intervals.smoothed import smoothed_interval
from sktar._intervals.subsampling import subsampling_interval
from sktar._storage import record
from sktar._utils.formatting import format_distinct


class PiecewiseFit(LeastSquaresFit[LeastSquaresT]):
    """A fit with threshold intervals from Hansen's (1997) likelihood ratio."""

    interval_methods: ClassVar[tuple[str, ...]] = ("likelihood_ratio", "subsampling", "smoothed")

    @property
    def report(self) -> LeastSquaresReport:
        return PiecewiseReport(self)

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        split = check_split(self, split)
        return StepLikelihood(self.regimes(), split, eta)

    @property
    def has_intervals(self) -> bool:
        return self.n_estimated > 0

    def interval_by(self, method: str, options: IntervalOptions) -> ThresholdInterval:
        split = check_split(self, 0 if options.split is None else options.split)
        if method == "likelihood_ratio":
            return super().interval_by(method, options)
        if options.over_delays:
            raise ValueError("over_delays=True needs method='likelihood_ratio'.")
        arguments = self.regimes(), split, self.sample, options.level
        if method == "smoothed":
            return smoothed_interval(*arguments, options.bandwidth)
        return subsampling_interval(*arguments, options.block_size, options.progress)


class PiecewiseReport(LeastSquaresReport[LeastSquaresFitT]):
    """A `Report` whose summary shows the likelihood-ratio interval of each threshold."""

    def threshold_covariance(self, covariance: Covariance) -> Covariance:
        return covariance if self.fit.specification.options.variance == "common" else CLASSICAL

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        fit = self.fit
        if fit.n_regimes > 1 and not fit.n_estimated:
            return ["The thresholds were given, not estimated."]
        covariance = self.threshold_covariance(covariance)
        notes: list[Block] = []
        for split, joint in enumerate(self.intervals(level, covariance)):
            own = interval_as_dates(fit.interval(split, level, covariance), fit.dates)
            last = format_distinct([own.upper, own.supremum])[0]
            detail = f"Last observed value inside: {last}"
            if joint.delays:
                alone = f"At delay {fit.model.delay} alone: {format_bounds(own)}"
                detail = f"{alone}, whose last observed value is {last}"
            notes.append(interval_note(interval_as_dates(joint, fit.dates), details=[detail]))
        return notes


@record("PiecewiseSpecification", "sample terms plan")
@dataclass(frozen=True)
class PiecewiseSpecification(LeastSquaresSpecification):
    """A model with a separate linear equation in each regime, and Hansen's linearity tests."""

    fit_type: ClassVar[type[LeastSquaresFit]] = PiecewiseFit

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        order = max(self.terms.min_orders, default=0)
        search_options = nested_options(self.options, order, options)
        test = TwoRegimeTest if search_options.n_regimes == 2 else ManyRegimeTest
        return test(replace(self, options=search_options), options)
