"""Tests for the number of kinks: none against some, and some against more (Hansen 2017)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import statistic_from_ratio
from sktar._bootstrap.result import LinearityResult
from sktar._design.regression import Regression
from sktar._families.band.kink.design import RESOLUTION, Hinges, KinkDesign, partial_out
from sktar._families.band.kink.search import kink_design, max_kinks, search_work
from sktar._families.band.linearity import Candidates, CandidateTest, format_title
from sktar._search.solution import Solution
from sktar._search.work import describe_size
from sktar._utils.typing import Floats
from sktar._utils.work import check_work


class KinkTest(LinearityTest):
    """Compares two numbers of kinks, by repeating both searches in each bootstrap sample."""

    alternative: Any

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        best = self.alternative.search(regression)
        if len(best.thresholds) < self.alternative.options.n_regimes - 1:
            return 0.0, None
        null = self.alternative.with_regimes(self.options.null_regimes).search(regression)
        ratio = best.estimate.rss.sum() / null.estimate.rss.sum()
        return statistic_from_ratio(self.options.statistic, ratio, self.n), best

    def check_work(self) -> None:
        """Raise if the bootstrap would exceed the cost limit."""
        options = self.alternative.options
        design = kink_design(self.regression, options)
        n_boot = self.options.replications.n_boot
        check_work(
            n_boot * search_work(design, options.n_regimes - 1),
            f"A test against {options.n_regimes - 1} kinks with {n_boot} replications of "
            + describe_size(self.regression),
            "Lower n_boot, pass one threshold_column, or test against n_kinks=1",
        )

    def title(self) -> str:
        return format_title("Kink", self.options)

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
        result = super().result(observed, **outcome)
        count = self.options.null_regimes - 1
        return replace(result, null=f"a regression with {count} kink(s)") if count else result


class OneKinkTest(KinkTest, CandidateTest):
    """The test of no kink against one, with the best kink in each gap between observed values."""

    def candidates(self, regression: Regression) -> list[Candidates]:
        if max_kinks(regression) < 1:
            raise self.infeasible_error()
        design = kink_design(regression, self.alternative.options)
        found = []
        for variable in range(len(regression.variables)):
            data = design.sorted_by(variable)
            gains, positions = data.hinges().best(data.residuals)
            found.append(Candidates(data.rss(gains), positions[:, None] / data.scale))
        return found

    def sampler(self) -> Sampler:
        """Return a bootstrap sampler that computes the regressors' cross-products only once."""
        design = kink_design(self.regression, self.alternative.options)
        hinges = {variable: design.sorted_by(variable).hinges() for variable in self.variables}
        samples = self.alternative.null_samples(self.options)
        chunk = min(max(2**18 // (self.n * len(hinges)), 1), 128)
        return partial(self._draw, samples, partial(_kink_ratios, design, hinges)), chunk, "threads"


def _kink_ratios(design: KinkDesign, hinges: dict[int, Hinges], errors: Floats) -> list[Floats]:
    """Return RSS(one kink) / RSS(linear) for each threshold variable, by gap and replication."""
    residuals = partial_out(design.basis, errors.T / design.unit)
    totals = np.maximum(np.square(residuals).sum(axis=1), design.floor)
    ratios = []
    for variable, each in hinges.items():
        ordered = residuals.take(design.base.order[variable], axis=1)
        gains = np.array([each.best(sample)[0] for sample in ordered])
        ratios.append(np.maximum(1 - gains.T / totals, RESOLUTION))
    return ratios
