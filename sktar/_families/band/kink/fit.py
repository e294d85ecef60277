"""A fitted kink regression, and its intervals (Hansen 2017)."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sktar._base.fit import check_split
from sktar._base.formatting import interval_as_dates, interval_note
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.report import Block
from sktar._base.specification import Specification
from sktar._bootstrap.samples import leverage_correction
from sktar._families.band.base import ContinuousThresholdFit, ContinuousThresholdReport
from sktar._families.band.kink.confidence_band import FittedLine
from sktar._families.band.kink.design import Kink, KinkDesign
from sktar._families.band.kink.search import segment_columns
from sktar._families.band.likelihood import ChiSquaredLikelihood, ThresholdObjective
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Floats

if TYPE_CHECKING:
    from sktar._families.band.kink.estimator import KinkSpecification  # noqa: F401


class KinkFit(ContinuousThresholdFit["KinkSpecification"]):
    """A fitted kink regression. `details` is True if the search was exact.

    A kink is an ordinary parameter of nonlinear least squares: it converges at the rate √n,
    and is asymptotically normal.
    """

    @property
    def term(self) -> int:
        """The index of the threshold variable among the regressors."""
        return int(self.specification.switching_terms[self.variable])

    @property
    def slopes(self) -> Floats:
        return self.coef[:, 0, self.term]

    def _robust_covariance(self, hac: bool) -> Covariance:
        return WHITE.over_time(self.specification.row_times()) if hac else WHITE

    def bootstrap_specification(self) -> Specification:
        """Fix the threshold variable in bootstrap refits, so that all have the same terms."""
        return super().bootstrap_specification().with_variable(self.variable)

    def table_equations(self, covariance: Covariance) -> Equations:
        """Inflate the residuals so that White's standard errors become HC3.

        The few observations of a small regime have high leverage, which makes HC0 far too small.
        """
        equations = self.equations()
        if covariance.kind != "hc0":
            return equations
        columns = equations.design(None).columns
        if equations.derivatives is not None:
            columns = np.hstack([columns, equations.derivatives])
        residuals = self.residuals * leverage_correction(columns)[:, 0] ** 2
        return replace(equations, residuals=residuals)

    def attributes(self) -> dict[str, object]:
        found = super().attributes() | {"slopes_": self.slopes.copy(), "exact_": self.details}
        del found["orders_"], found["delay_"]
        return found

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of a kink; with `eta`, scaled by its robust variance."""
        split = check_split(self, split)
        regression = self.regression()
        values = regression.variables[0]
        kinks = list(map(Kink, self.counts.cumsum().tolist(), self.model.thresholds.tolist()))
        kink = kinks.pop(split)
        # The kink estimates are correlated, so the others must be free to move. A jump at a kink
        # is equivalent to moving it, to first order.
        design = KinkDesign(regression, self.specification.options)
        data = design.sorted_by(0).with_kinks(tuple(kinks), jumps=True)
        # With those jumps another position may fit better, so the estimate's RSS is a floor.
        point = np.full((2, 1), kink.position)
        (rss_floor,) = data.profile(np.array([kink.split_index]), point, np.ones(1, bool))[1]

        def split_index(position: float) -> int:
            if position == kink.position:
                return kink.split_index
            return int(np.count_nonzero(values <= position + self.model.tolerance))

        def objective(trimmed: bool) -> ThresholdObjective:
            split_indices = data.splits_between(split, trimmed=trimmed)
            ranges, valid = data.ranges(split_indices, trimmed=trimmed)
            valid[kink.split_index - split_indices[0]] = True

            def minimise(first: int, ranges: Floats) -> tuple[Floats, Floats]:
                run = slice(first - split_indices[0], first - split_indices[0] + ranges.shape[1])
                positions, rss = data.profile(split_indices[run], ranges, valid[run])
                return positions, design.n * np.log(np.maximum(rss, rss_floor))

            return ThresholdObjective(int(split_indices[0]), ranges, minimise)

        ratio = ChiSquaredLikelihood(kink.position, values, design.n, True, objective, split_index)
        if eta:
            covariance = self._robust_covariance(eta == "hac")
            row = split - self.n_estimated
            ordinary = self.equations().standard_errors(CLASSICAL)[row]
            robust = self.table_equations(covariance).standard_errors(covariance)[row]
            if robust > 0:
                # The likelihood ratio uses RSS / n, whereas the classical error uses sigma².
                dof = self.rss / design.n / self.model.sigma[0] ** 2
                ratio.correct(dof * (ordinary / robust) ** 2, "HAC" if eta == "hac" else "HC3")
        return ratio

    def interval(
        self, split: int | None, level: float, covariance: Covariance
    ) -> ThresholdInterval:
        """Return the confidence set of a kink, which can also allow for autocorrelation."""
        eta = "hac" if covariance.kind == "hac" else covariance.eta
        found = self.likelihood(split or 0, eta).interval(level, self.sample)
        if not self.in_whole_days():
            return found
        pieces = tuple((np.floor(start), np.ceil(stop)) for start, stop in found.intervals)
        upper = pieces[-1][1]
        return replace(found, lower=pieces[0][0], upper=upper, supremum=upper, intervals=pieces)

    def in_whole_days(self) -> bool:
        """Return whether the threshold variable holds dates without a time of day."""
        return self.dates is not None and not (self.regression().variables[0] % 1).any()

    def mean_band(self, X: Floats, level: float, covariance: Covariance) -> Floats:
        columns = self.regression().columns
        line = FittedLine(columns, self.term, self.thresholds, self.boundaries(), self.residuals)
        points = X[:, self.specification.terms.roles.exog].T
        mean = self.system.mean(self.states(X))[:, 0]
        sets = self.threshold_sets(level, None)
        critical = float(ChiSquaredLikelihood.distribution.ppf(level))
        widths = line.widths(points, mean, sets, critical)
        if covariance.is_robust:
            robust = self._robust_covariance(covariance.kind == "hac")
            widths *= line.robust_factors(points, sets, robust)
        return np.array([mean, mean - widths[0], mean + widths[1]])

    def equations(self) -> Equations:
        """Return the model as one regression in the slopes, shared terms, level and kinks."""
        if self.n_regimes == 1:
            return super().equations()
        regression = self.regression()
        values = regression.variables[0]
        kinks = self.model.thresholds
        slopes = self.slopes
        shared = [j for j in range(len(regression.names)) if j != self.term]

        def design(positions: Floats | None) -> Design:
            segments = segment_columns(values, kinks if positions is None else positions)
            columns = np.vstack([segments, regression.columns[shared], np.ones(len(values))])
            return Design(columns.T, regression.columns[-1], np.zeros(len(values), np.int64))

        derivatives = (values[:, None] > self.boundaries()) * -np.diff(slopes)
        derivatives[:, 0] -= slopes[0]
        labels: list[tuple[Any, str]] = [
            *((regime, regression.names[self.term]) for regime in range(self.n_regimes)),
            *(("all", regression.names[j]) for j in shared),
            ("kink 0", "level"),
            *((f"kink {split}", "position") for split in range(len(kinks))),
        ]
        level = self.intercept[0, 0] + slopes[0] * kinks[0]
        estimates = np.array([*slopes, *self.coef[0, 0, shared], level, *kinks])
        magnitudes = np.zeros(len(labels) - len(kinks))
        rest = self.residuals, magnitudes, kinks, design, derivatives
        return Equations(labels, estimates, range(len(labels)), *rest, steps=False)

    @property
    def report(self) -> LeastSquaresReport:
        return KinkReport(self)


class KinkReport(ContinuousThresholdReport[KinkFit]):
    """The summary text of a kink regression: the kinks and the slopes between them."""

    is_continuous = True
    thresholds_name = "the kinks"
    robust_name = "robust (HC3)"

    def decode(self, values: Floats) -> Floats | pd.Index:
        """Decode dates, without a time of day if the data have none."""
        return super().decode(np.floor(values) if self.fit.in_whole_days() else values)

    def regime_columns(self) -> dict[str, Floats]:
        return {"slope": self.fit.slopes, **super().regime_columns()}

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        notes: list[Block] = []
        kinks = self.decode(self.fit.thresholds)
        for interval, kink in zip(self.intervals(level, covariance), kinks, strict=True):
            decoded = replace(interval_as_dates(interval, self.fit.dates), threshold=kink)
            notes.append(interval_note(decoded, "Kink"))
        if not self.fit.details:
            notes.append("The search moved two kinks at a time, so a better combination may exist.")
        return notes

    def term_notes(self) -> list[str]:
        if self.fit.n_regimes == 1:
            return []
        notes = ["The level is the fitted value at the first kink, with other regressors at zero."]
        if self.fit.dates is not None:
            notes.append("Slopes are per day, and positions are in days since 1970.")
        return notes
