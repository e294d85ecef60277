"""A fitted kink regression, and its intervals (Hansen 2017)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from sktar._base.piecewise import PiecewiseFit, check_split
from sktar._base.reporting import errors_note, in_dates, interval_note
from sktar._bootstrap.samples import inflation
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.kink.confidence_band import Line
from sktar._families.band.kink.design import Kink, KinkDesign
from sktar._families.band.kink.search import segment_columns
from sktar._families.band.likelihood import ContinuousLikelihood, Sweep
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.dependence import DEPENDENCE, Dependence
from sktar._intervals.likelihood import ProfileLikelihood, check_robust
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Floats

_CHI_SQUARED = chi2(1)


class KinkFit(PiecewiseFit):
    """A broken line. Its `details` tell whether the search was exact.

    A kink is an ordinary parameter of nonlinear least squares: it converges at the rate √n,
    and is asymptotically normal.
    """

    terms_follow_variable = True
    is_continuous = True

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

    def _dependence(self, robust: Any) -> Dependence | None:
        if robust != "hac":
            return None
        return Dependence.over_time(self.specification.row_times(), None)

    def robust_or_default(self, robust: Any) -> Any:
        """Make None robust: the error of a kink rests on the noise near it, not on the average."""
        return True if robust is None else robust

    def _for_robust_errors(self, dependence: Dependence | None) -> Equations:
        """Return the equations, without a `dependence` on residuals that give HC3 errors.

        A short regime has few rows of high leverage, at which HC0 errors are far too small.
        """
        equations = self.equations()
        if dependence is not None:
            return equations
        columns = equations.design(None).columns
        if equations.derivatives is not None:
            columns = np.hstack([columns, equations.derivatives])
        return replace(equations, residuals=self.residuals * inflation(columns)[:, 0] ** 2)

    def coef_table(
        self, level: float, eta: str | None, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the table, whose robust errors are HC3."""
        equations = self._for_robust_errors(DEPENDENCE.get()) if eta else self.equations()
        return equations.table(level, bool(eta), self.threshold_sets(threshold_level, eta))

    def attributes(self) -> dict[str, Any]:
        """Add the slopes, and leave out what only an autoregression has."""
        found = super().attributes() | {"slopes_": self.slopes.copy(), "exact_": self.details}
        del found["orders_"], found["delay_"]
        return found

    def likelihood(self, split: Any, eta: str | None) -> ProfileLikelihood:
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
        (least,) = rows.profile(np.array([own.cut]), point, np.ones(1, bool))[1]

        def cut(place: float) -> int:
            if place == own.position:
                return own.cut
            return int(np.count_nonzero(values <= place + self.model.tolerance))

        def sweep(trimmed: bool) -> Sweep:
            cuts = rows.cuts_between(split, trimmed=trimmed)
            ranges, valid = rows.ranges(cuts, trimmed=trimmed)
            valid[own.cut - cuts[0]] = True

            def best(first: int, ranges: Floats) -> tuple[Floats, Floats]:
                run = slice(first - cuts[0], first - cuts[0] + ranges.shape[1])
                places, rss = rows.profile(cuts[run], ranges, valid[run])
                return places, design.n * np.log(np.maximum(rss, least))

            return Sweep(int(cuts[0]), ranges, best)

        found = ContinuousLikelihood(own.position, values, len(values), True, sweep, cut)
        found.distribution = _CHI_SQUARED
        found.distribution_name = "the chi-squared law"
        if eta:
            dependence = self._dependence(eta)
            line = split - self.n_estimated
            ordinary = self.equations().standard_errors(False)[line]
            robust = self._for_robust_errors(dependence).standard_errors(True, dependence)[line]
            if robust > 0:
                # The ratio divides by RSS / n, and the ordinary error holds sigma² instead.
                dof = self.rss / design.n / self.model.sigma[0] ** 2
                found.correct(dof * (ordinary / robust) ** 2, "HAC" if dependence else "HC3")
        return found

    def interval(self, split: Any, level: float, robust: Any) -> ThresholdInterval:
        """Return a kink's confidence set, which unlike a jump's depends on autocorrelation."""
        eta = check_robust(robust)
        likelihood = self.likelihood(split or 0, "hac" if robust == "hac" else eta)
        found = likelihood.interval(level, self.sample)
        if not self._in_whole_days():
            return found
        pieces = tuple((np.floor(start), np.ceil(stop)) for start, stop in found.intervals)
        upper = pieces[-1][1]
        return replace(found, lower=pieces[0][0], upper=upper, supremum=upper, intervals=pieces)

    def _in_whole_days(self) -> bool:
        """Tell whether the threshold variable holds dates without a time of day."""
        return self.dates is not None and not (self.regression().variables[0] % 1).any()

    def decode(self, values: Floats) -> Any:
        """Leave out a time of day that the data do not have."""
        return super().decode(np.floor(values) if self._in_whole_days() else values)

    def mean_band(self, X: Floats, level: float, robust: Any) -> Floats:
        """Return the line at some rows, and the lower and the upper end of its interval."""
        eta = check_robust(self.robust_or_default(robust))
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
        if eta:
            reach *= line.robust_factors(rows, sets, self._dependence(robust))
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

    def noise_columns(self) -> dict[str, Floats]:
        """Show each regime's slope beside the noise."""
        return {"slope": self.slopes, **super().noise_columns()}

    def threshold_notes(self, level: float, robust: Any) -> list[Any]:
        """Word the intervals, and say if the search was not exact."""
        pairs = zip(self.intervals(level, robust), self.decode(self.model.thresholds), strict=True)
        notes = [
            interval_note(replace(in_dates(interval, self.dates), threshold=kink), "Kink")
            for interval, kink in pairs
        ]
        if not self.details:
            notes.append("The kinks were moved in pairs, so a better combination may exist.")
        return notes

    def term_notes(self) -> list[str]:
        """Say what the level is, and the units of dates."""
        if self.n_regimes == 1:
            return []
        notes = ["The level is the line's at the first kink, with any other regressors at zero."]
        if self.dates is not None:
            notes.append("Slopes are per day, and positions in days since 1970.")
        return notes

    def coefficient_notes(self, robust: Any) -> list[str]:
        """Say what the errors allow for."""
        note = errors_note(robust, "common", False, "robust (HC3)")
        return [note if self.n_regimes == 1 else note + " They allow for the error of the kinks."]
