"""Tests for the number of regimes that each have a free equation (Hansen 1996, 1997)."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import Alternative, Evidence, LinearityTest, Sampler
from sktar._bootstrap.options import LinearityOptions, from_share, pool, summarise
from sktar._bootstrap.samples import draw_errors, inflation, standard_normal
from sktar._bootstrap.scans import (
    RotationScan,
    Scan,
    ScoreScan,
    SharedScan,
    WaldScan,
    candidate_cuts,
    check_score_work,
)
from sktar._core.givens import back_substitute
from sktar._design.regression import Regression
from sktar._search.criteria import first_best, penalty
from sktar._search.design import Problem
from sktar._search.driver import best_partition, best_solution, is_exact, search
from sktar._search.objective import curves, split_objectives
from sktar._search.options import Plan, Solution
from sktar._search.solve import linear_factor
from sktar._utils.typing import Floats, Ints

#: The most multiplications that a robust Wald test may take: about ten minutes' worth.
MAX_WALD_WORK = 1e13


def nested_plan(plan: Plan, order: int, options: LinearityOptions) -> Plan:
    """Return the search that nests the null: pooled least squares at one order."""
    if plan.confined:
        raise ValueError(
            "A model with term_regimes does not contain the one with fewer regimes, so it cannot "
            "be tested against it. Test it with term_regimes=None."
        )
    null = options.null_regimes
    count = null + 1 if plan.choose_regimes else plan.n_regimes
    if plan.thresholds is not None:
        options.require("known thresholds, which leave open the null's own", null_regimes=(1,))
    if count <= null:
        raise ValueError(
            f"The estimator is the alternative, so it needs more regimes than null_regimes={null}, "
            f"but it has {count}. Pass an estimator with n_regimes={null + 1}."
        )
    if count > 2:
        context = f"a test against {count} regimes, which compares the two best fits"
        options.require(context, functional=("sup",))
        options.require(
            f"{context} (its wild bootstraps allow for heteroskedasticity)", robust=(False,)
        )
    return replace(
        plan, n_regimes=count, choose_regimes=False, order=order, criterion="aic", variance="common"
    )


class RegimeTest(LinearityTest):
    """A test whose alternative has a `nested_plan`."""

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.problem = Problem(self.regression, alternative.plan)
        if not self.problem.n_switching:
            raise ValueError(
                "The model has no coefficient that could differ between regimes. Pass an order of "
                "at least 1, or fit_intercept=True."
            )

    def inflation(self) -> Any:
        """Return what the linear model's residuals are multiplied by before they are drawn."""
        problem = self.problem
        return inflation(problem.rows[:, : problem.n_terms]) if self.options.inflated else 1.0

    def no_room(self, least: Any = None) -> ValueError:
        """Return the error for rows that cannot carry the regimes."""
        return super().no_room(f"at least {self.problem.least(max(self.problem.entries))}")


class TwoRegimes(RegimeTest):
    """One regime against two, with a statistic at every candidate threshold.

    A curve has a row for each candidate of one threshold variable. It holds the statistic
    if `direct`, or else the share of the linear model's sum of squares that is left.
    """

    chunk = (2**16, 32)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.direct = options.robust
        self.cuts = candidate_cuts(self.problem)
        self.variables = [variable for variable, each in enumerate(self.cuts) if len(each)]
        if not self.variables:
            raise self.no_room()
        self.check_work(sum(map(len, self.cuts)))

    def check_work(self, candidates: int) -> None:
        """Refuse a test that is past the limit."""
        n_boot = self.options.replications.n_boot
        p = self.problem.n_switching
        work = float(n_boot) * candidates * self.n * (p * (p + 5) / 2 + 20)
        if self.options.robust and self.options.statistic == "wald" and work > MAX_WALD_WORK:
            raise ValueError(
                f"A robust Wald test of {candidates} candidates on {self.n} rows, with n_boot="
                f"{n_boot}, takes about {work:.1e} steps, past the limit of {MAX_WALD_WORK:.0e}. "
                "Pass statistic='lm', whose work is linear in the rows, or fewer delays."
            )
        if self.options.robust:
            check_score_work(self.problem, self.cuts, n_boot, self.options.fixed)

    def _scan(self, problem: Problem, cuts: list[Ints], residuals: Floats) -> Scan:
        """Return what gives the curves of other responses; a robust LM keeps its covariance."""
        if not self.options.robust:
            separable = problem.n_switching == problem.n_terms
            return RotationScan(problem, cuts) if separable else SharedScan(problem, cuts)
        if self.options.statistic == "wald":
            return WaldScan(problem, cuts)
        return ScoreScan(problem, cuts, residuals**2)

    def curves(self, problem: Problem, cuts: list[Ints]) -> list[Floats] | None:
        """Return the curve of each variable that has candidates; None if the null is exact."""
        factor = linear_factor(problem)
        if factor[-1, -1] <= self.n * problem.noise:
            return None
        if self.options.robust:
            residuals = _residuals(problem, factor)
            scan = self._scan(problem, cuts, residuals)
            return [curve[:, 0] for curve in scan.curves(residuals[:, None])]
        variables = [variable for variable, each in enumerate(cuts) if len(each)]
        first, objectives = split_objectives(problem, 2)[0].curves(variables, (), 0)
        shares = _rss(problem, 2, np.array(objectives)) / factor[-1, -1]
        return [row[cuts[v] - first] for v, row in zip(variables, shares, strict=True)]

    def _pointwise(self, curve: Floats) -> Floats:
        return curve if self.direct else from_share(self.options.statistic, curve, self.n)

    def combine(self, found: Iterable[Floats]) -> Floats:
        """Return the statistic over all threshold variables, then that of each alone."""
        functional = self.options.functional
        each, counts = [], []
        for curve in found:
            counts.append(len(curve))
            if functional == "sup":
                each.append(curve.max(axis=0) if self.direct else curve.min(axis=0))
            else:
                each.append(summarise(functional, self._pointwise(curve)))
        alone = self._pointwise(np.array(each)) if functional == "sup" else np.array(each)
        return np.concatenate([[pool(functional, alone, np.array(counts))], alone])

    def observe(self) -> Evidence:
        """Test the data, and keep as `curve` the statistic along the strongest variable."""
        found = self.curves(self.problem, self.cuts)
        if found is None:
            points = [np.zeros(len(self.cuts[variable])) for variable in self.variables]
            statistic, *alone = np.zeros(1 + len(points))
        else:
            points = [self._pointwise(curve) for curve in found]
            statistic, *alone = self.combine(found)
        which = first_best([-each.max() for each in points], self.n)
        variable = self.variables[which]
        values = self.problem.plan.thresholds
        if values is None:
            values = self.problem.values[variable, self.cuts[variable] - 1]
        self.curve = {"threshold": values, "statistic": points[which]}
        place = first_best(-points[which], self.n)
        best = values[[place]]
        allowed = self.problem.untrimmed[variable, 1:-1]
        ends = [0] if allowed[: self.cuts[variable][0] - 1].any() else []
        ends += [len(values) - 1] if allowed[self.cuts[variable][-1] :].any() else []
        on_edge = found is not None and self.problem.plan.thresholds is None and place in ends
        alone_by_variable = dict(zip(self.variables, alone, strict=True))
        return Evidence(statistic, variable, best, alone_by_variable, found is None, on_edge)

    def evaluate(self, regression: Regression) -> Floats:
        """Test a sample afresh; a variable with no candidate scores zero."""
        problem = Problem(regression, self.problem.plan)
        cuts = [
            each if variable in self.variables else each[:0]
            for variable, each in enumerate(candidate_cuts(problem))
        ]
        out = np.zeros(1 + len(self.variables))
        live = [1 + j for j, variable in enumerate(self.variables) if len(cuts[variable])]
        if live and (found := self.curves(problem, cuts)):
            out[[0, *live]] = self.combine(found)
        return out

    def sampler(self) -> Sampler:
        """On fixed regressors the null's fit drops out, and errors alone are scanned."""
        problem = self.problem
        # Without lags the regressors never change; only a robust LM test then has
        # something to estimate again.
        rebuilt = self.alternative.terms.roles.lags or (
            self.options.robust and self.options.statistic == "lm"
        )
        if not self.options.fixed and rebuilt:
            return super().sampler()
        residuals = _residuals(problem, linear_factor(problem))
        scan = self._scan(problem, self.cuts, residuals)
        scan.keep()
        noise = residuals[:, None] * self.inflation()
        return (partial(self._scanned, scan, noise), scan.chunk(), "threads")

    def _scanned(
        self, scan: Scan, residuals: Floats, rng: np.random.Generator, count: int
    ) -> Floats:
        if self.options.noise_kind == "normal":
            # The statistic has no units.
            return self.combine(scan.curves(standard_normal(rng, self.n, count)))
        errors = draw_errors(self.options.noise_kind, residuals, rng, count)
        return self.combine(scan.curves(errors[:, 0]))


class ManyRegimes(RegimeTest):
    """Some number of regimes against three or more, by the best fit of each."""

    def best_fits(self, problem: Problem) -> tuple[Solution, Solution] | None:
        """Return the best fits of the null and the alternative, if both have room."""
        best = _best_fit(problem, problem.plan.n_regimes)
        null = None if best is None else _best_fit(problem, self.options.null_regimes)
        return None if best is None or null is None else (null, best)

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic, which is zero if the null is exact, and the alternative's fit."""
        problem = Problem(regression, self.problem.plan)
        if (fits := self.best_fits(problem)) is None:
            return 0.0, None
        null, free = (each.estimate.rss.sum() for each in fits)
        exact = null <= (1 + 1e-9) * self.n * problem.noise
        return 0.0 if exact else from_share(self.options.statistic, free / null, self.n), fits[1]

    def evaluate(self, regression: Regression) -> Any:
        """Repeat both searches, without the fits at their ends where those are not needed."""
        plan = self.problem.plan
        if plan.thresholds is not None or regression.n_responses > 1:
            return super().evaluate(regression)
        problem = Problem(regression, plan)
        free = self.least_rss(problem, plan.n_regimes)
        null = self.least_rss(problem, self.options.null_regimes)
        return [from_share(self.options.statistic, free / null, self.n) if free < null else 0.0]

    def least_rss(self, problem: Problem, n_regimes: int) -> float:
        """Return the sum of squares of `best_solution` without the fit; infinite for none."""
        variables = list(range(len(problem.values)))
        if n_regimes == 1:
            return float(linear_factor(problem)[-1, -1])
        (objective,) = split_objectives(problem, n_regimes)
        values: list[float]
        if n_regimes == 2:
            values = [curve.objective.min() for curve in curves(objective, variables, (), 0)]
        else:
            exact = is_exact([objective])
            values = [best_partition(objective, variable, exact).value for variable in variables]
        return float(_rss(problem, n_regimes, min(values)))


def _residuals(problem: Problem, factor: Floats) -> Floats:
    """Return the residuals of the linear model, given its factor."""
    coef = np.empty(problem.n_terms)
    back_substitute(factor, problem.n_terms, problem.n_terms, coef)
    return problem.rows[:, -1] - problem.rows[:, :-1] @ coef


def _rss(problem: Problem, n_regimes: int, objective: Any) -> Any:
    """Recover the sum of squares from a search's objective, where no order is chosen."""
    terms = problem.n_terms + (n_regimes - 1) * problem.n_switching
    return problem.n * np.exp((objective - penalty("aic", terms, problem.n)) / problem.n)


def _best_fit(problem: Problem, n_regimes: int) -> Solution | None:
    """Return the best fit with exactly this many regimes, if there is room for one."""
    if problem.plan.thresholds is None or n_regimes == 1:
        fits = n_regimes * problem.least(0) <= problem.n
        return best_solution(problem, n_regimes) if fits else None
    solution = search(problem.regression, problem.plan)
    return solution if len(solution.thresholds) + 1 == n_regimes else None
