"""Tests for the number of regimes that each have a free equation (Hansen 1996, 1997)."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import Alternative, LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import (
    LinearityOptions,
    apply_functional,
    pool_functional,
    statistic_from_ratio,
)
from sktar._bootstrap.samples import draw_errors, inflation, standard_normal
from sktar._bootstrap.scans import (
    RotationScan,
    Scan,
    ScoreScan,
    SharedScan,
    WaldScan,
    candidate_splits,
    check_score_work,
)
from sktar._core.givens import back_substitute
from sktar._design.regression import Regression
from sktar._search.criteria import first_best, penalty
from sktar._search.design import SortedDesign
from sktar._search.driver import best_partition, best_solution, is_exact
from sktar._search.least_squares import search, split_objectives
from sktar._search.objective import profiles
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.solve import linear_factor
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import check_work

#: The steps of work that one multiplication of a robust Wald test counts for.
_WALD_STEPS = 0.06


def nested_options(
    search_options: SearchOptions, order: int, options: LinearityOptions
) -> SearchOptions:
    """Return the search that nests the null: pooled least squares at one order."""
    if search_options.confined:
        raise ValueError(
            "A model with term_regimes does not contain the one with fewer regimes, so it cannot "
            "be tested against it. Test it with term_regimes=None."
        )
    null = options.null_regimes
    count = null + 1 if search_options.choose_regimes else search_options.n_regimes
    if search_options.thresholds is not None:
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
        search_options,
        n_regimes=count,
        choose_regimes=False,
        order=order,
        criterion="aic",
        variance="common",
    )


class RegimeTest(LinearityTest):
    """A test whose alternative has a `nested_options`."""

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.design = SortedDesign(self.regression, alternative.options)
        if not self.design.n_switching:
            raise ValueError(
                "The model has no coefficient that could differ between regimes. Pass an order of "
                "at least 1, or fit_intercept=True."
            )

    def inflation(self) -> Any:
        """Return what the linear model's residuals are multiplied by before they are drawn."""
        design = self.design
        return inflation(design.rows[:, : design.n_terms]) if self.options.inflated else 1.0

    def infeasible_error(self, least: Any = None) -> ValueError:
        """Return the error for rows that cannot carry the regimes."""
        return super().infeasible_error(
            f"at least {self.design.min_size(max(self.design.entries))}"
        )


class TwoRegimes(RegimeTest):
    """One regime against two, with a statistic at every candidate threshold.

    A curve has a row for each candidate of one threshold variable. It holds the statistic
    if `direct`, or else the share of the linear model's sum of squares that is left.
    """

    chunk = (2**16, 32)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.direct = options.robust
        self.split_indices = candidate_splits(self.design)
        self.variables = [variable for variable, each in enumerate(self.split_indices) if len(each)]
        if not self.variables:
            raise self.infeasible_error()
        self.check_work(sum(map(len, self.split_indices)))

    def check_work(self, candidates: int) -> None:
        """Refuse a test that is past the limit."""
        n_boot = self.options.replications.n_boot
        if self.options.robust and self.options.statistic == "wald":
            p = self.design.n_switching
            check_work(
                float(n_boot) * candidates * self.n * (p * (p + 5) / 2 + 20) * _WALD_STEPS,
                f"A robust Wald test of {candidates} candidates on {self.n} rows at {n_boot=}",
                "Pass statistic='lm', whose work is linear in the rows, or fewer delays",
            )
        if self.options.robust:
            check_score_work(self.design, self.split_indices, n_boot, self.options.fixed)

    def _scan(self, design: SortedDesign, split_indices: list[Ints], residuals: Floats) -> Scan:
        """Return what gives the curves of other responses; a robust LM keeps its covariance."""
        if not self.options.robust:
            separable = design.n_switching == design.n_terms
            return (
                RotationScan(design, split_indices)
                if separable
                else SharedScan(design, split_indices)
            )
        if self.options.statistic == "wald":
            return WaldScan(design, split_indices)
        return ScoreScan(design, split_indices, residuals**2)

    def profiles(self, design: SortedDesign, split_indices: list[Ints]) -> list[Floats] | None:
        """Return the curve of each variable that has candidates; None if the null is exact."""
        factor = linear_factor(design)
        if factor[-1, -1] <= self.n * design.rss_floor:
            return None
        if self.options.robust:
            residuals = _residuals(design, factor)
            scan = self._scan(design, split_indices, residuals)
            return [curve[:, 0] for curve in scan.profiles(residuals[:, None])]
        variables = [variable for variable, each in enumerate(split_indices) if len(each)]
        first, objectives = split_objectives(design, 2)[0].profiles(variables, (), 0)
        shares = _rss(design, 2, np.array(objectives)) / factor[-1, -1]
        return [row[split_indices[v] - first] for v, row in zip(variables, shares, strict=True)]

    def _pointwise(self, curve: Floats) -> Floats:
        return curve if self.direct else statistic_from_ratio(self.options.statistic, curve, self.n)

    def combine(self, found: Iterable[Floats]) -> Floats:
        """Return the statistic over all threshold variables, then that of each alone."""
        functional = self.options.functional
        each, counts = [], []
        for curve in found:
            counts.append(len(curve))
            if functional == "sup":
                each.append(curve.max(axis=0) if self.direct else curve.min(axis=0))
            else:
                each.append(apply_functional(functional, self._pointwise(curve)))
        alone = self._pointwise(np.array(each)) if functional == "sup" else np.array(each)
        return np.concatenate([[pool_functional(functional, alone, np.array(counts))], alone])

    def observe(self) -> ObservedStatistic:
        """Test the data, and keep as `curve` the statistic along the strongest variable."""
        found = self.profiles(self.design, self.split_indices)
        if found is None:
            points = [np.zeros(len(self.split_indices[variable])) for variable in self.variables]
            statistic, *alone = np.zeros(1 + len(points))
        else:
            points = [self._pointwise(curve) for curve in found]
            statistic, *alone = self.combine(found)
        which = first_best([-each.max() for each in points], self.n)
        variable = self.variables[which]
        values = self.design.options.thresholds
        if values is None:
            values = self.design.values[variable, self.split_indices[variable] - 1]
        self.curve = {"threshold": values, "statistic": points[which]}
        place = first_best(-points[which], self.n)
        best = values[[place]]
        allowed = self.design.untrimmed[variable, 1:-1]
        ends = [0] if allowed[: self.split_indices[variable][0] - 1].any() else []
        ends += [len(values) - 1] if allowed[self.split_indices[variable][-1] :].any() else []
        on_edge = found is not None and self.design.options.thresholds is None and place in ends
        alone_by_variable = dict(zip(self.variables, alone, strict=True))
        return ObservedStatistic(
            statistic, variable, best, alone_by_variable, found is None, on_edge
        )

    def evaluate(self, regression: Regression) -> Floats:
        """Test a sample afresh; a variable with no candidate scores zero."""
        design = SortedDesign(regression, self.design.options)
        split_indices = [
            each if variable in self.variables else each[:0]
            for variable, each in enumerate(candidate_splits(design))
        ]
        out = np.zeros(1 + len(self.variables))
        live = [1 + j for j, variable in enumerate(self.variables) if len(split_indices[variable])]
        if live and (found := self.profiles(design, split_indices)):
            out[[0, *live]] = self.combine(found)
        return out

    def sampler(self) -> Sampler:
        """On fixed regressors the null's fit drops out, and errors alone are scanned."""
        design = self.design
        # Without lags the regressors never change; only a robust LM test then has
        # something to estimate again.
        rebuilt = self.alternative.terms.roles.lags or (
            self.options.robust and self.options.statistic == "lm"
        )
        if not self.options.fixed and rebuilt:
            return super().sampler()
        residuals = _residuals(design, linear_factor(design))
        scan = self._scan(design, self.split_indices, residuals)
        scan.keep()
        noise = residuals[:, None] * self.inflation()
        return (partial(self._scanned, scan, noise), scan.chunk(), "threads")

    def _scanned(
        self, scan: Scan, residuals: Floats, rng: np.random.Generator, count: int
    ) -> Floats:
        if self.options.error_kind == "normal":
            # The statistic has no units.
            return self.combine(scan.profiles(standard_normal(rng, self.n, count)))
        errors = draw_errors(self.options.error_kind, residuals, rng, count)
        return self.combine(scan.profiles(errors[:, 0]))


class ManyRegimes(RegimeTest):
    """Some number of regimes against three or more, by the best fit of each."""

    def best_fits(self, design: SortedDesign) -> tuple[Solution, Solution] | None:
        """Return the best fits of the null and the alternative, if both have room."""
        best = _best_fit(design, design.options.n_regimes)
        null = None if best is None else _best_fit(design, self.options.null_regimes)
        return None if best is None or null is None else (null, best)

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic, which is zero if the null is exact, and the alternative's fit."""
        design = SortedDesign(regression, self.design.options)
        if (fits := self.best_fits(design)) is None:
            return 0.0, None
        null, free = (each.estimate.rss.sum() for each in fits)
        exact = null <= (1 + 1e-9) * self.n * design.rss_floor
        return 0.0 if exact else statistic_from_ratio(
            self.options.statistic, free / null, self.n
        ), fits[1]

    def evaluate(self, regression: Regression) -> Any:
        """Repeat both searches, without the fits at their ends where those are not needed."""
        options = self.design.options
        if options.thresholds is not None or regression.n_responses > 1:
            return super().evaluate(regression)
        design = SortedDesign(regression, options)
        free = self.least_rss(design, options.n_regimes)
        null = self.least_rss(design, self.options.null_regimes)
        return [
            statistic_from_ratio(self.options.statistic, free / null, self.n)
            if free < null
            else 0.0
        ]

    def least_rss(self, design: SortedDesign, n_regimes: int) -> float:
        """Return the sum of squares of `best_solution` without the fit; infinite for none."""
        variables = list(range(len(design.values)))
        if n_regimes == 1:
            return float(linear_factor(design)[-1, -1])
        (objective,) = split_objectives(design, n_regimes)
        values: list[float]
        if n_regimes == 2:
            values = [curve.objective.min() for curve in profiles(objective, variables, (), 0)]
        else:
            exact = is_exact([objective])
            values = [best_partition(objective, variable, exact).value for variable in variables]
        return float(_rss(design, n_regimes, min(values)))


def _residuals(design: SortedDesign, factor: Floats) -> Floats:
    """Return the residuals of the linear model, given its factor."""
    coef = np.empty(design.n_terms)
    back_substitute(factor, design.n_terms, design.n_terms, coef)
    return design.rows[:, -1] - design.rows[:, :-1] @ coef


def _rss(design: SortedDesign, n_regimes: int, objective: Any) -> Any:
    """Recover the sum of squares from a search's objective, where no order is chosen."""
    terms = design.n_terms + (n_regimes - 1) * design.n_switching
    return design.n * np.exp((objective - penalty("aic", terms, design.n)) / design.n)


def _best_fit(design: SortedDesign, n_regimes: int) -> Solution | None:
    """Return the best fit with exactly this many regimes, if there is room for one."""
    if design.options.thresholds is None or n_regimes == 1:
        fits = n_regimes * design.min_size(0) <= design.n
        return best_solution(split_objectives, design, n_regimes) if fits else None
    solution = search(design.regression, design.options)
    return solution if len(solution.thresholds) + 1 == n_regimes else None
