"""Tests for the number of regimes, each with an unrestricted equation (Hansen 1996, 1997)."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sktar._bootstrap import scans
from sktar._bootstrap.linearity import Alternative, LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import (
    LinearityOptions,
    apply_functional,
    pool_functional,
    statistic_from_ratio,
)
from sktar._bootstrap.samples import draw_errors, leverage_correction, standard_normal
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

#: The work of one multiplication in a robust Wald test, in the steps of `sktar._utils.work`.
_WALD_STEPS = 0.06


def nested_options(base: SearchOptions, order: int, options: LinearityOptions) -> SearchOptions:
    """Return `base` with a common variance and a fixed order, so that the model nests the null."""
    if base.term_regimes:
        raise ValueError(
            "A model with term_regimes does not nest the model with fewer regimes, so it cannot "
            "be tested against it. Test it with term_regimes=None."
        )
    null = options.null_regimes
    count = null + 1 if base.choose_regimes else base.n_regimes
    if base.thresholds is not None:
        context = "known thresholds, because they do not say which ones the null model keeps"
        options.require(context, null_regimes=(1,))
    if count <= null:
        raise ValueError(
            f"The estimator is the alternative, so it needs more regimes than null_regimes={null}, "
            f"but it has {count}. Pass an estimator with n_regimes={null + 1}."
        )
    if count > 2:
        context = f"a test against {count} regimes, which compares the two best fits"
        options.require(context, functional=("sup",))
        context += " (its wild bootstraps allow for heteroskedasticity)"
        options.require(context, robust=(False,))
    nested = replace(base, n_regimes=count, choose_regimes=False, order=order)
    return replace(nested, criterion="aic", variance="common")


class RegimeTest(LinearityTest):
    """The base class of tests for the number of regimes, each with an unrestricted equation."""

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.design = SortedDesign(self.regression, alternative.options)
        if not self.design.n_switching:
            raise ValueError(
                "The model has no coefficient that could differ between regimes. Pass an order of "
                "at least 1, or fit_intercept=True."
            )

    def leverage_correction(self) -> Any:
        """Return the leverage correction of the linear model's residuals, or 1 if none is used."""
        if not self.options.corrects_leverage:
            return 1.0
        return leverage_correction(self.design.rows[:, : self.design.n_terms])

    def infeasible_error(self, min_size: Any = None) -> ValueError:
        min_size = self.design.min_size(max(self.design.min_orders))
        return super().infeasible_error(f"at least {min_size}")


class TwoRegimeTest(RegimeTest):
    """The test of one regime against two, with a statistic at every candidate threshold.

    A profile has a row for each candidate threshold of one threshold variable. It holds the
    statistic if `profile_is_statistic`, and otherwise the ratio RSS(two regimes) / RSS(linear).
    """

    chunk = (2**16, 32)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.profile_is_statistic = options.robust
        self.split_indices = scans.candidate_splits(self.design)
        self.variables = [variable for variable, each in enumerate(self.split_indices) if len(each)]
        if not self.variables:
            raise self.infeasible_error()
        self.check_work(sum(map(len, self.split_indices)))

    def check_work(self, candidates: int) -> None:
        """Raise ValueError if a test of this many candidate thresholds exceeds the work limit."""
        n_boot = self.options.replications.n_boot
        if self.options.robust and self.options.statistic == "wald":
            p = self.design.n_switching
            check_work(
                float(n_boot) * candidates * self.n * (p * (p + 5) / 2 + 20) * _WALD_STEPS,
                f"A robust Wald test of {candidates} splits of {self.n} observations at {n_boot=}",
                "Pass statistic='lm', whose work is linear in the sample size, or fewer delays",
            )
        if self.options.robust:
            scans.check_score_work(self.design, self.split_indices, n_boot, self.options.fixed)

    def _make_scan(self, design: SortedDesign, splits: list[Ints], residuals: Floats) -> scans.Scan:
        """Return the object that computes this test's statistic at every candidate threshold."""
        if not self.options.robust:
            kind = scans.RotationScan if design.n_switching == design.n_terms else scans.SharedScan
            return kind(design, splits)
        if self.options.statistic == "wald":
            return scans.WaldScan(design, splits)
        return scans.ScoreScan(design, splits, weights=residuals**2)

    def profiles(self, design: SortedDesign, split_indices: list[Ints]) -> list[Floats] | None:
        """Return the statistic or RSS ratio at every split, for each variable that has a split.

        The result is None if the linear model fits exactly.
        """
        factor = linear_factor(design)
        if factor[-1, -1] <= self.n * design.rss_floor:
            return None
        if self.options.robust:
            residuals = _residuals(design, factor)
            scan = self._make_scan(design, split_indices, residuals)
            return [profile[:, 0] for profile in scan.profiles(residuals[:, None])]
        variables = [variable for variable, each in enumerate(split_indices) if len(each)]
        first, objectives = split_objectives(design, 2)[0].profiles(variables, (), 0)
        ratios = _rss(design, 2, np.array(objectives)) / factor[-1, -1]
        return [row[split_indices[v] - first] for v, row in zip(variables, ratios, strict=True)]

    def _pointwise(self, values: Floats) -> Floats:
        """Return the test statistic at each threshold, converting from RSS ratios if needed."""
        name = self.options.statistic
        return values if self.profile_is_statistic else statistic_from_ratio(name, values, self.n)

    def combine(self, found: Iterable[Floats]) -> Floats:
        """Return the sup, avg or exp statistic over all profiles, then that of each profile."""
        functional = self.options.functional
        each, counts = [], []
        for profile in found:
            counts.append(len(profile))
            if functional == "sup":
                best = profile.max if self.profile_is_statistic else profile.min
                each.append(best(axis=0))
            else:
                each.append(apply_functional(functional, self._pointwise(profile)))
        by_variable = self._pointwise(np.array(each)) if functional == "sup" else np.array(each)
        overall = pool_functional(functional, by_variable, np.array(counts))
        return np.concatenate([[overall], by_variable])

    def observe(self) -> ObservedStatistic:
        """Compute the observed statistic, and keep its value at each threshold for plots."""
        design = self.design
        found = self.profiles(design, self.split_indices)
        if found is None:
            pointwise = [np.zeros(len(self.split_indices[variable])) for variable in self.variables]
            statistic, *separate = np.zeros(1 + len(pointwise))
        else:
            pointwise = [self._pointwise(profile) for profile in found]
            statistic, *separate = self.combine(found)
        which = first_best([-each.max() for each in pointwise], self.n)
        variable = self.variables[which]
        splits = self.split_indices[variable]
        known = design.options.thresholds
        values = design.values[variable, splits - 1] if known is None else known
        self.curve = {"threshold": values, "statistic": pointwise[which]}
        best = first_best(-pointwise[which], self.n)
        untrimmed = design.untrimmed[variable, 1:-1]
        edges = [0] if untrimmed[: splits[0] - 1].any() else []
        edges += [len(values) - 1] if untrimmed[splits[-1] :].any() else []
        exact = found is None
        on_edge = not exact and known is None and best in edges
        by_variable = dict(zip(self.variables, separate, strict=True))
        return ObservedStatistic(statistic, variable, values[[best]], by_variable, exact, on_edge)

    def evaluate(self, regression: Regression) -> Floats:
        """Return a bootstrap sample's statistics; zero for a variable with no feasible split."""
        design = SortedDesign(regression, self.design.options)
        splits = [
            each if variable in self.variables else each[:0]
            for variable, each in enumerate(scans.candidate_splits(design))
        ]
        out = np.zeros(1 + len(self.variables))
        feasible = [1 + j for j, variable in enumerate(self.variables) if len(splits[variable])]
        if feasible and (found := self.profiles(design, splits)):
            out[[0, *feasible]] = self.combine(found)
        return out

    def sampler(self) -> Sampler:
        """Return how to run the replications; with fixed regressors, only errors are drawn."""
        design, options = self.design, self.options
        # Without lags the regressors are the same in every bootstrap, and only a robust LM test
        # has something to estimate again: its covariance.
        robust_lm = options.robust and options.statistic == "lm"
        if not options.fixed and (self.alternative.terms.roles.lags or robust_lm):
            return super().sampler()
        residuals = _residuals(design, linear_factor(design))
        scan = self._make_scan(design, self.split_indices, residuals)
        scan.keep()
        corrected = residuals[:, None] * self.leverage_correction()
        return partial(self._scan_errors, scan, corrected), scan.chunk(), "threads"

    def _scan_errors(
        self, scan: scans.Scan, residuals: Floats, rng: np.random.Generator, count: int
    ) -> Floats:
        if self.options.error_kind == "normal":
            # The statistic does not depend on the scale of the errors.
            return self.combine(scan.profiles(standard_normal(rng, self.n, count)))
        errors = draw_errors(self.options.error_kind, residuals, rng, count)
        return self.combine(scan.profiles(errors[:, 0]))


class ManyRegimeTest(RegimeTest):
    """The test against three or more regimes, which compares the best fit of each hypothesis."""

    def best_fits(self, design: SortedDesign) -> tuple[Solution, Solution] | None:
        """Return the best fits of the null and the alternative, or None if one is infeasible."""
        best = _best_fit(design, design.options.n_regimes)
        null = None if best is None else _best_fit(design, self.options.null_regimes)
        return None if best is None or null is None else (null, best)

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic, zero if the null fits exactly, and the alternative's fit."""
        design = SortedDesign(regression, self.design.options)
        if (fits := self.best_fits(design)) is None:
            return 0.0, None
        null_rss, rss = (each.estimate.rss.sum() for each in fits)
        if null_rss <= (1 + 1e-9) * self.n * design.rss_floor:
            return 0.0, fits[1]
        return statistic_from_ratio(self.options.statistic, rss / null_rss, self.n), fits[1]

    def evaluate(self, regression: Regression) -> Any:
        """Return a bootstrap sample's statistic, without computing coefficients if possible."""
        options = self.design.options
        if options.thresholds is not None or regression.n_responses > 1:
            return super().evaluate(regression)
        design = SortedDesign(regression, options)
        rss = self.min_rss(design, options.n_regimes)
        null_rss = self.min_rss(design, self.options.null_regimes)
        if rss < null_rss:
            return [statistic_from_ratio(self.options.statistic, rss / null_rss, self.n)]
        return [0.0]

    def min_rss(self, design: SortedDesign, n_regimes: int) -> float:
        """Return the minimum residual sum of squares of `n_regimes`; infinite if infeasible."""
        variables = list(range(len(design.values)))
        if n_regimes == 1:
            return float(linear_factor(design)[-1, -1])
        (objective,) = split_objectives(design, n_regimes)
        values: list[float]
        if n_regimes == 2:
            values = [each.objective.min() for each in profiles(objective, variables, (), 0)]
        else:
            exact = is_exact([objective])
            values = [best_partition(objective, variable, exact).value for variable in variables]
        return float(_rss(design, n_regimes, min(values)))


def _residuals(design: SortedDesign, factor: Floats) -> Floats:
    """Return the residuals of the linear model, given its QR factor."""
    coef = np.empty(design.n_terms)
    back_substitute(factor, design.n_terms, design.n_terms, coef)
    return design.rows[:, -1] - design.rows[:, :-1] @ coef


def _rss(design: SortedDesign, n_regimes: int, objective: Any) -> Any:
    """Recover the residual sum of squares from the AIC of a search at a fixed order."""
    terms = design.n_terms + (n_regimes - 1) * design.n_switching
    return design.n * np.exp((objective - penalty("aic", terms, design.n)) / design.n)


def _best_fit(design: SortedDesign, n_regimes: int) -> Solution | None:
    """Return the best fit with exactly `n_regimes` regimes, or None if none is feasible."""
    if design.options.thresholds is None or n_regimes == 1:
        feasible = n_regimes * design.min_size(0) <= design.n
        return best_solution(split_objectives, design, n_regimes) if feasible else None
    solution = search(design.regression, design.options)
    return solution if len(solution.thresholds) + 1 == n_regimes else None
