"""A fitted kink regression, and its intervals (Hansen 2017)."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from sktar._base.least_squares.piecewise import PiecewiseFit, check_split
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.report import Block
from sktar._base.reporting import in_dates, interval_note
from sktar._base.specification import Specification
from sktar._bootstrap.samples import inflation
from sktar._dynamics.threshold_model import ThresholdModel, regime_boundaries
from sktar._families.band.kink.confidence_band import Line
from sktar._families.band.kink.design import Kink, KinkDesign
from sktar._families.band.kink.search import segment_columns
from sktar._families.band.likelihood import ContinuousLikelihood, Sweep
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Floats

if TYPE_CHECKING:
    from sktar._families.band.kink.estimator import KinkSpecification  # noqa: F401

_CHI_SQUARED = chi2(1)


class KinkFit(PiecewiseFit["KinkSpecification"]):
    """A broken line. Its `details` tell whether the search was exact.

    A kink is an ordinary parameter of nonlinear least squares: it converges at the rate √n,
    and is asymptotically normal.
    """

    model: ThresholdModel

    interval_methods = ("likelihood_ratio",)

    @property
    def term(self) -> int:
        """Which regressor is the threshold variable."""
        return int(self.specification.switching_terms[self.variable])

    @property
    def slopes(self) -> Floats:
        """The slope of each regime."""
        return self.coef[:, 0, self.term]

    def _cuts(self) -> Floats:
        return regime_boundaries(self.model.thresholds, self.model.ties, self.model.tolerance)

    def _robust_covariance(self, hac: bool) -> Covariance:
        return WHITE.over_time(self.specification.row_times()) if hac else WHITE

    def bootstrap_specification(self) -> Specification:
        """Keep the chosen threshold variable, since the lines of the table depend on it."""
        return super().bootstrap_specification().with_variable(self.variable)

    def table_equations(self, covariance: Covariance) -> Equations:
        """Inflate the residuals so that White's standard errors become HC3.

        A short regime has few rows of high leverage, at which HC0 errors are far too small.
        """
        equations = self.equations()
        if covariance.kind != "hc0":
            return equations
        columns = equations.design(None).columns
        if equations.derivatives is not None:
            columns = np.hstack([columns, equations.derivatives])
        return replace(equations, residuals=self.residuals * inflation(columns)[:, 0] ** 2)

    def attributes(self) -> dict[str, object]:
        """Add the slopes, and leave out what only an autoregression has."""
        found = super().attributes() | {"slopes_": self.slopes.copy(), "exact_": self.details}
        del found["orders_"], found["delay_"]
        return found

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the ratio along a kink; `eta` scales it by a robust variance of the kink."""
        split = check_split(self, split)
        regression = self.regression()
        values = regression.variables[0]
        kinks = list(map(Kink, self.counts.cumsum().tolist(), self.model.thresholds.tolist()))
        own = kinks.pop(split)
        # Kinks are correlated, so the others may not stay put. A jump moves one to first order.
        design = KinkDesign(regression, self.specification.options)
        rows = design.along(0).holding(tuple(kinks), jumps=True)
        # With those jumps another place may fit better than the estimate, which must not count.
        point = np.full((2, 1), own.position)
        (least,) = rows.profile(np.array([own.split_index]), point, np.ones(1, bool))[1]

        def split_index(place: float) -> int:
            if place == own.position:
                return own.split_index
            return int(np.count_nonzero(values <= place + self.model.tolerance))

        def sweep(trimmed: bool) -> Sweep:
            split_indices = rows.cuts_between(split, trimmed=trimmed)
            ranges, valid = rows.ranges(split_indices, trimmed=trimmed)
            valid[own.split_index - split_indices[0]] = True

            def best(first: int, ranges: Floats) -> tuple[Floats, Floats]:
                run = slice(first - split_indices[0], first - split_indices[0] + ranges.shape[1])
                places, rss = rows.profile(split_indices[run], ranges, valid[run])
                return places, design.n * np.log(np.maximum(rss, least))

            return Sweep(int(split_indices[0]), ranges, best)

        found = ContinuousLikelihood(own.position, values, len(values), True, sweep, split_index)
        found.distribution = _CHI_SQUARED
        found.distribution_name = "the chi-squared law"
        if eta:
            covariance = self._robust_covariance(eta == "hac")
            line = split - self.n_estimated
            ordinary = self.equations().standard_errors(CLASSICAL)[line]
            robust = self.table_equations(covariance).standard_errors(covariance)[line]
            if robust > 0:
                # The ratio divides by RSS / n, and the ordinary error holds sigma² instead.
                dof = self.rss / design.n / self.model.sigma[0] ** 2
                found.correct(dof * (ordinary / robust) ** 2, "HAC" if eta == "hac" else "HC3")
        return found

    def interval(
        self, split: int | None, level: float, covariance: Covariance
    ) -> ThresholdInterval:
        """Return a kink's confidence set, which unlike a jump's depends on autocorrelation."""
        likelihood = self.likelihood(
            split or 0, "hac" if covariance.kind == "hac" else covariance.eta
        )
        found = likelihood.interval(level, self.sample)
        if not self.in_whole_days():
            return found
        pieces = tuple((np.floor(start), np.ceil(stop)) for start, stop in found.intervals)
        upper = pieces[-1][1]
        return replace(found, lower=pieces[0][0], upper=upper, supremum=upper, intervals=pieces)

    def in_whole_days(self) -> bool:
        """Tell whether the threshold variable holds dates without a time of day."""
        return self.dates is not None and not (self.regression().variables[0] % 1).any()

    def mean_band(self, X: Floats, level: float, covariance: Covariance) -> Floats:
        """Return the line at some rows, and the lower and the upper end of its interval."""
        line = Line(
            self.regression().columns,
            self.term,
            self.model.thresholds,
            self._cuts(),
            self.residuals,
        )
        rows = X[:, self.specification.terms.roles.exog].T
        mean = self.system.mean(self.states(X))[:, 0]
        sets = self.threshold_sets(level, None)
        reach = line.reach(rows, mean, sets, float(_CHI_SQUARED.ppf(level)))
        if covariance.is_robust:
            robust = self._robust_covariance(covariance.kind == "hac")
            reach *= line.robust_factors(rows, sets, robust)
        return np.array([mean, mean - reach[0], mean + reach[1]])

    def equations(self) -> Equations:
        """Return the slopes, the shared terms and the level at the first kink, then the kinks."""
        if self.n_regimes == 1:
            return super().equations()
        regression = self.regression()
        values = regression.variables[0]
        kinks = self.model.thresholds
        slopes = self.slopes
        shared = [j for j in range(len(regression.names)) if j != self.term]

        def design(places: Floats | None) -> Design:
            segments = segment_columns(values, kinks if places is None else places)
            columns = np.vstack([segments, regression.columns[shared], np.ones(len(values))])
            return Design(columns.T, regression.columns[-1], np.zeros(len(values), np.int64))

        derivatives = (values[:, None] > self._cuts()) * -np.diff(slopes)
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

    def regressors(self) -> Floats:
        return self.equations().design(None).columns

    @property
    def report(self) -> LeastSquaresReport:
        return KinkReport(self)


class KinkReport(LeastSquaresReport[KinkFit]):
    """Describes the kinks and the slopes."""

    is_continuous = True
    robust_name = "robust (HC3)"

    def decode(self, values: Floats) -> Floats | pd.Index:
        """Leave out a time of day that the data do not have."""
        return super().decode(np.floor(values) if self.fit.in_whole_days() else values)

    def regime_columns(self) -> dict[str, Floats]:
        """Show each regime's slope beside the noise."""
        return {"slope": self.fit.slopes, **super().regime_columns()}

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Word the intervals, and say if the search was not exact."""
        pairs = zip(
            self.intervals(level, covariance), self.decode(self.fit.model.thresholds), strict=True
        )
        notes: list[Block] = [
            interval_note(replace(in_dates(interval, self.fit.dates), threshold=kink), "Kink")
            for interval, kink in pairs
        ]
        if not self.fit.details:
            notes.append("The kinks were moved in pairs, so a better combination may exist.")
        return notes

    def term_notes(self) -> list[str]:
        """Say what the level is, and the units of dates."""
        if self.fit.n_regimes == 1:
            return []
        notes = ["The level is the line's at the first kink, with any other regressors at zero."]
        if self.fit.dates is not None:
            notes.append("Slopes are per day, and positions in days since 1970.")
        return notes

    def takes_regimes_as_known(self) -> bool:
        return False

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        allowed = " They allow for the error of the kinks." if self.fit.n_regimes > 1 else ""
        return [self.errors_note(covariance) + allowed]
