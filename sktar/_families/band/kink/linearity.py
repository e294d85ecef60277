"""The tests of no kink against some, and of some kinks against more (Hansen 2017)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import apply_functional, pool_functional, statistic_from_ratio
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import FixedDesign
from sktar._design.regression import Regression
from sktar._families.band.kink.design import RESOLUTION, Hinges, KinkDesign, without
from sktar._families.band.kink.search import kink_problem, search_work, spare_kinks
from sktar._families.band.linearity import Candidates, CandidateTest, plain_title
from sktar._search.solution import Solution
from sktar._search.work import describe_size
from sktar._utils.typing import Floats
from sktar._utils.work import check_work


class BrokenLineTest(LinearityTest):
    """Compares two numbers of kinks, by a search for both in each sample."""

    alternative: Any

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic and the alternative's fit; zero and None if it has no room."""
        best = self.alternative.search(regression)
        if len(best.thresholds) < self.alternative.options.n_regimes - 1:
            return 0.0, None
        null = self.alternative.with_regimes(self.options.null_regimes).search(regression)
        share = best.estimate.rss.sum() / null.estimate.rss.sum()
        return statistic_from_ratio(self.options.statistic, share, self.n), best

    def check_work(self) -> None:
        """Refuse a bootstrap that is past the limit."""
        options = self.alternative.options
        design = kink_problem(self.regression, options)
        n_boot = self.options.replications.n_boot
        check_work(
            n_boot * search_work(design, options.n_regimes - 1),
            f"A test against {options.n_regimes - 1} kinks with {n_boot} replications of "
            + describe_size(self.regression),
            "Lower n_boot, name one threshold_column, or test against n_kinks=1",
        )

    def title(self) -> str:
        """Name the test, whose statistic has no robust form."""
        return plain_title("Kink", self.options)

    def model_name(self) -> str:
        return "regression"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        roles = self.alternative.terms.roles
        names = [roles.names[j] for j in roles.threshold_columns]
        return (
            f"{len(observed.thresholds)} kink(s) in {' or '.join(names)} (the evidence is "
            f"strongest for {names[observed.variable]} at {where})"
        )

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        """Word a null hypothesis that has kinks as such."""
        result = super().result(observed, **outcome)
        count = self.options.null_regimes - 1
        return replace(result, null=f"a regression with {count} kink(s)") if count else result


class OneKinkTest(BrokenLineTest, CandidateTest):
    """No kink against one, at its best place in each gap."""

    def candidates(self, regression: Regression) -> list[Candidates]:
        """Evaluate the gaps of each threshold variable."""
        if spare_kinks(regression) < 1:
            raise self.infeasible_error()
        design = kink_problem(regression, self.alternative.options)
        found = []
        for variable in range(len(regression.variables)):
            rows = design.along(variable)
            gains, places = rows.hinges().best(rows.residuals)
            found.append(Candidates(rows.rss(gains), places[:, None] / rows.scale))
        return found

    def sampler(self) -> Sampler:
        """Prepare the hinges once, as the regressors are fixed, and scan the errors alone."""
        design = kink_problem(self.regression, self.alternative.options)
        hinges = [design.along(variable).hinges() for variable in self.variables]
        samples = self.alternative.null_samples(self.options)
        chunk = min(max(2**18 // (self.n * len(hinges)), 1), 128)
        return partial(self._scanned, samples, design, hinges), chunk, "threads"

    def _scanned(
        self,
        samples: FixedDesign,
        design: KinkDesign,
        hinges: list[Hinges],
        rng: np.random.Generator,
        count: int,
    ) -> Floats:
        options = self.options
        residuals = without(design.basis, samples.errors(rng, count)[:, 0].T / design.unit)
        totals = np.maximum(np.square(residuals).sum(axis=1), design.floor)
        alone = np.empty((len(hinges), count))
        for out, variable, each in zip(alone, self.variables, hinges, strict=True):
            ordered = residuals.take(design.base.order[variable], axis=1)
            gains = np.array([each.best(sample)[0] for sample in ordered])
            shares = np.maximum(1 - gains.T / totals, RESOLUTION)
            out[:] = apply_functional(
                options.functional, statistic_from_ratio(options.statistic, shares, self.n)
            )
        counts = np.array([len(each.gaps.split_indices) for each in hinges])
        return np.vstack([pool_functional(options.functional, alone, counts), alone])
