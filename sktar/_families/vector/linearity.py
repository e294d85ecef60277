"""The linearity test of the threshold VAR and VECM."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import Alternative, LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import ManyRegimes, RegimeTest, TwoRegimes
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import draw_errors
from sktar._bootstrap.scans import MAX_KEPT
from sktar._core.lanes import WIDTH
from sktar._design.regression import Regression
from sktar._families.vector.derived import DerivedTerms
from sktar._families.vector.joint_scores import LEAST_SHARE
from sktar._families.vector.scans import SeveralScan, standardiser
from sktar._families.vector.whitening import mixed, whitening_matrix
from sktar._search.design import SortedDesign
from sktar._search.solution import Solution
from sktar._search.work import describe_size
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_size
from sktar._utils.work import check_work

#: The steps of work that one multiplication of a test counts for.
_TEST_STEPS = 0.06
#: The most numbers that one threshold variable's covariances may fill (2 GB).
MAX_CELLS = 2**28
_OF_RELATION = {
    "level": "last value",
    "momentum": "last change",
    "absolute": "last absolute value",
    "mean": "recent mean",
}


class VectorTest(RegimeTest):
    """Words the hypotheses of a VAR or a VECM."""

    alternative: Any

    def model_name(self) -> str:
        return self.alternative.linear_name(self.design.options.order)

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        """Word the alternative, with formulas for threshold variables that are no columns."""
        terms = self.alternative.terms
        if not isinstance(terms, DerivedTerms):
            return super().alternative_name(observed, where)
        names = terms.variable_labels(self.alternative.sample)
        return (
            f"{self.design.options.n_regimes} regimes, split on {' or '.join(names)} (the evidence "
            f"is strongest for {names[observed.variable]} at {where})"
        )

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        """Word the evidence. A VECM has one threshold variable, and so no table."""
        result = super().result(observed, **outcome)
        if self.alternative.terms.roles.threshold_columns:
            return result
        where = ", ".join(f"{value:.6g}" for value in observed.thresholds)
        variable = _OF_RELATION[self.alternative.terms.threshold_variable]
        words = (
            f"regimes, split on that relation's {variable} (the evidence is strongest at {where})"
        )
        return replace(result, alternative=f"{self.design.options.n_regimes} {words}", table=None)


class TwoVectorRegimes(VectorTest, TwoRegimes):
    """One regime against two in all equations. A curve holds the statistic itself."""

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.direct = True
        self.chunk = (2**17 // (self.design.rows.shape[1] * len(self.split_indices)), 32)
        self.kind = "robust" if options.robust else options.statistic
        self.scan = SeveralScan(self.design, self.split_indices, self.kind)
        if options.fixed and self.scan.errors.size:
            self.scan.scan.keep()

    def check_work(self, candidates: int) -> None:
        """Refuse a test that is past the limits."""
        design = self.design
        size = design.n_terms * (design.n_responses if self.options.robust else 1)
        cells = float(design.n) * size**2
        kept = self.options.fixed and cells * len(self.split_indices) <= MAX_KEPT
        each = design.n_terms * design.n_responses * size + (0 if kept else 3 * size**3)
        what = f"A test of {design.n_responses} series with {describe_size(design.regression)}"
        check_size(cells, MAX_CELLS, "numbers", what, "Lower the order, or use fewer series")
        n_boot = self.options.replications.n_boot
        remedy = "Lower the order or n_boot, name one threshold variable, or leave bootstrap out"
        check_work(
            float(n_boot) * candidates * each * _TEST_STEPS, f"{what}, at {n_boot=},", remedy
        )

    def profiles(self, design: SortedDesign, split_indices: list[Ints]) -> list[Floats] | None:
        """Return the curve of each variable that has candidates; None if the null is exact."""
        scan = self.scan if design is self.design else SeveralScan(design, split_indices, self.kind)
        return scan.observed() if scan.errors.size else None

    def sampler(self) -> Sampler:
        """On fixed regressors the null's fit drops out, and errors alone are scanned."""
        if not self.options.fixed:
            return LinearityTest.sampler(self)
        chunk = WIDTH * min(max(2**12 // self.scan.errors.size, 1), 8)
        return (partial(self._draw, self.scan.errors * self.inflation()), chunk, "threads")

    def _draw(self, noise: Floats, rng: np.random.Generator, count: int) -> Floats:
        errors = draw_errors(self.options.error_kind, noise, rng, count)
        return self.combine(self.scan.profiles(errors))


class ManyVectorRegimes(VectorTest, ManyRegimes):
    """Some number of regimes against three or more in all equations."""

    chunk = (2**9, 8)

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic between the two hypotheses' best fits, and the alternative's."""
        design = SortedDesign(mixed(regression, whitening_matrix(regression)), self.design.options)
        if (fits := self.best_fits(design)) is None:
            return 0.0, None
        null, best = fits
        left = best.estimate.residuals @ standardiser(design, null.estimate.residuals)
        shares = np.linalg.eigvalsh(left.T @ left / self.n).clip(LEAST_SHARE)
        # Unlike one equation's share, these may exceed one: the two fits need not be nested.
        terms = {"wald": 1 / shares - 1, "lr": -np.log(shares), "lm": 1 - shares}
        return max(self.n * float(terms[self.options.statistic].sum()), 0.0), best
