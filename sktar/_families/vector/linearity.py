"""The linearity test of the threshold VAR and VECM."""

from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import Alternative, LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import ManyRegimeTest, RegimeTest, TwoRegimeTest
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import draw_errors
from sktar._bootstrap.scans import MAX_CACHED
from sktar._core.lanes import WIDTH
from sktar._design.regression import Regression
from sktar._families.vector.derived import DerivedTerms
from sktar._families.vector.joint_scores import MIN_RSS_RATIO
from sktar._families.vector.scans import SystemScan, standardising_matrix
from sktar._families.vector.whitening import whitened, whitening_matrix
from sktar._search.design import SortedDesign
from sktar._search.solution import Solution
from sktar._search.work import describe_size
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_size
from sktar._utils.work import check_work

#: The estimated work of one multiplication in a test.
_TEST_STEPS = 0.06
#: The maximum number of entries in the covariance matrices of one threshold variable (2 GB).
MAX_CELLS = 2**28
_VARIABLE_NAMES = {
    "level": "last value",
    "momentum": "last change",
    "absolute": "last absolute value",
    "mean": "recent mean",
}


class VectorTest(RegimeTest):
    """Base of the linearity tests of a VAR or a VECM, which states their hypotheses."""

    alternative: Any

    def model_name(self) -> str:
        return self.alternative.model_name(self.design.options.order)

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        terms = self.alternative.terms
        if not terms.roles.threshold_columns:
            variable = f"that relation's {_VARIABLE_NAMES[terms.threshold_variable]}"
            best = f"at {where}"
        elif isinstance(terms, DerivedTerms):
            names = terms.variable_labels(self.alternative.sample)
            variable = " or ".join(names)
            best = f"for {names[observed.variable]} at {where}"
        else:
            return super().alternative_name(observed, where)
        count = self.design.options.n_regimes
        return f"{count} regimes, split on {variable} (the evidence is strongest {best})"

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        # A VECM that is split on w has one threshold variable, so there is nothing to tabulate.
        if not self.alternative.terms.roles.threshold_columns:
            outcome["table"] = None
        return super().result(observed, **outcome)


class TwoVectorRegimes(VectorTest, TwoRegimeTest):
    """Tests one regime against two in all equations. Its profiles hold the statistic itself."""

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.profile_is_statistic = True
        self.chunk = (2**17 // (self.design.rows.shape[1] * len(self.split_indices)), 32)
        self.kind = "robust" if options.robust else options.statistic
        self.scan = SystemScan(self.design, self.split_indices, self.kind)
        if options.fixed and self.scan.errors.size:
            self.scan.scan.keep()

    def check_work(self, candidates: int) -> None:
        design = self.design
        size = design.n_terms * (design.n_responses if self.options.robust else 1)
        cells = float(design.n) * size**2
        kept = self.options.fixed and cells * len(self.split_indices) <= MAX_CACHED
        each = design.n_terms * design.n_responses * size + (0 if kept else 3 * size**3)
        what = f"A test of {design.n_responses} series with {describe_size(design.regression)}"
        check_size(cells, MAX_CELLS, "numbers", what, "Lower the order, or use fewer series")
        n_boot = self.options.replications.n_boot
        remedy = "Lower the order or n_boot, name one threshold variable, or omit bootstrap"
        work = float(n_boot) * candidates * each * _TEST_STEPS
        check_work(work, f"{what}, at {n_boot=},", remedy)

    def profiles(self, design: SortedDesign, split_indices: list[Ints]) -> list[Floats] | None:
        scan = self.scan if design is self.design else SystemScan(design, split_indices, self.kind)
        return scan.observed() if scan.errors.size else None

    def sampler(self) -> Sampler:
        """Return the bootstrap; with fixed regressors it need only draw errors, not responses."""
        if not self.options.fixed:
            return LinearityTest.sampler(self)
        chunk = WIDTH * min(max(2**12 // self.scan.errors.size, 1), 8)
        residuals = self.scan.errors * self.leverage_correction()
        return partial(self._draw, residuals), chunk, "threads"

    def _draw(self, residuals: Floats, rng: np.random.Generator, count: int) -> Floats:
        errors = draw_errors(self.options.error_kind, residuals, rng, count)
        return self.combine(self.scan.profiles(errors))


class ManyVectorRegimes(VectorTest, ManyRegimeTest):
    """Tests fewer regimes against three or more in all equations."""

    chunk = (2**9, 8)

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic that compares the two best fits, and the alternative's fit."""
        regression = whitened(regression, whitening_matrix(regression))
        design = SortedDesign(regression, self.design.options)
        if (fits := self.best_fits(design)) is None:
            return 0.0, None
        null, best = fits
        errors = best.estimate.residuals @ standardising_matrix(design, null.estimate.residuals)
        ratios = np.linalg.eigvalsh(errors.T @ errors / self.n).clip(MIN_RSS_RATIO)
        # Unlike with one equation, these may exceed one, as the two fits need not be nested.
        terms = {"wald": 1 / ratios - 1, "lr": -np.log(ratios), "lm": 1 - ratios}
        return max(self.n * float(terms[self.options.statistic].sum()), 0.0), best
