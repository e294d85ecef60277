"""The top-level search for the threshold variable, number of regimes, thresholds and orders."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from sktar._design.regression import Regression
from sktar._search.counting import count_regimes, regime_score
from sktar._search.criteria import first_best
from sktar._search.design import SortedDesign, count_terms
from sktar._search.estimate import Estimate
from sktar._search.limits import outlier_warning
from sktar._search.objective import (
    Objective,
    Objectives,
    best_result,
    conditional_profiles,
    profile_minimum,
    profiles,
)
from sktar._search.options import SearchOptions
from sktar._search.partitions import exact_search, exact_work, sequential_search
from sktar._search.solution import Partition, Profile, Solution
from sktar._search.work import AUTO_WORK, check_search, describe_size, search_work
from sktar._utils.typing import Floats
from sktar._utils.warnings import FewerRegimesWarning, ThresholdWarning, TrimmingWarning
from sktar._utils.work import BATCH_SIZE, MAX_WORK, check_work, map_with_progress

E = TypeVar("E", bound=Estimate)


def minimise(
    objectives: Objectives[E], regression: Regression, options: SearchOptions
) -> Solution[E]:
    """Find the threshold variable, thresholds and orders that minimise an objective.

    If there are too few observations for the regimes asked for, the solution has fewer regimes
    and a warning that says so.
    """
    n = regression.n_obs
    needed = count_terms(regression, max(options.orders)) + 2
    if n < needed:
        raise ValueError(
            f"There are {n} sample(s) to fit, but {needed - 2} coefficient(s) need at least "
            f"{needed}. Pass more data, or use fewer lags or regressors."
        )
    design = SortedDesign(regression, options)
    if options.thresholds is not None:
        solution = _known_thresholds(objectives, design, options.thresholds)
    elif options.choose_regimes:
        solution = _choose_regimes(objectives, design)
    else:
        solution = _requested_regimes(objectives, design)
    note = outlier_warning(design.values[solution.variable])
    return replace(solution, notes=(note, *solution.notes)) if note else solution


def _feasible_solutions(objectives: Objectives[E], design: SortedDesign) -> Iterator[Solution[E]]:
    """Yield the best fit for each feasible number of regimes, from the largest number down."""
    max_regimes = min(design.options.n_regimes, max(1, design.n // design.min_size(0)))
    # The largest search comes first, so that one past the work limit fails before any has run.
    for n_regimes in range(max_regimes, 0, -1):
        if solution := best_solution(objectives, design, n_regimes):
            yield solution


def _requested_regimes(objectives: Objectives[E], design: SortedDesign) -> Solution[E]:
    """Fit the requested number of regimes, or the largest feasible number with a warning."""
    options = design.options
    solution = next(_feasible_solutions(objectives, design))
    count = len(solution.thresholds) + 1
    if count == options.n_regimes:
        return solution
    n, min_size = design.n, design.min_size(min(options.orders))
    text = fewer_regimes_message(count, options.n_regimes, n, min_size, ", the order or n_regimes")
    note = FewerRegimesWarning(text + design.limits_advice, code="fewer_regimes")
    return replace(solution, notes=(note, *solution.notes))


def _choose_regimes(objectives: Objectives[E], design: SortedDesign) -> Solution[E]:
    """Choose the number of regimes by `regime_penalty`, and return the fit with that number."""
    options = design.options
    if not isinstance(penalty := options.regime_penalty, str):
        found = list(_feasible_solutions(objectives, design))[::-1]
        scores = [regime_score(each.estimate, options.variance, penalty) for each in found]
        return found[first_best(scores, design.n)]
    # The default penalty compares fits whose orders were chosen by BIC.
    by_bic = design
    if options.criterion != "bic" and (options.order is None or options.variance != "common"):
        by_bic = SortedDesign(design.regression, replace(options, criterion="bic"))
    found = list(_feasible_solutions(objectives, by_bic))[::-1]
    fits = [each.estimate for each in found]
    clusters = design.regression.clusters
    chosen = found[count_regimes(fits, options.variance, len(design.values), clusters)]
    if by_bic is design:
        return chosen
    return best_solution(objectives, design, len(chosen.thresholds) + 1) or chosen


def fewer_regimes_message(
    count: int, wanted: int, n: int, min_size: int, also: str = " or the order"
) -> str:
    """Explain why only `count` regimes were fitted; `also` names options to lower besides trim."""
    return (
        f"Fitted {count} regime(s) instead of {wanted}: the {n} observations cannot be divided "
        f"into regimes of at least {min_size} without splitting tied values of the threshold "
        f"variable. Pass more data, or lower trim{also}."
    )


def best_solution(
    objectives: Objectives[E], design: SortedDesign, n_regimes: int
) -> Solution[E] | None:
    """Return the best fit with exactly `n_regimes` regimes, or None if no partition is feasible."""
    if n_regimes == 1:
        return _at_thresholds(objectives, design, [0], np.empty(0))
    candidates = [each for each in objectives(design, n_regimes) if sum(each.min_sizes) <= design.n]
    if not candidates:
        return None
    variables = list(range(len(design.values)))
    work = _checked_work(design, n_regimes)
    kept: dict[Objective[E], list[Profile]] = {}
    exact = n_regimes > 2 and is_exact(candidates)
    if exact:
        work = len(variables) * sum(map(exact_work, candidates))

    def best_by_variable(objective: Objective[E]) -> list[Partition]:
        if n_regimes > 2:
            search = partial(best_partition, objective, exact=exact)
            return map_with_progress(search, variables, work / len(candidates))
        # To bound memory, drop the profiles of earlier orders; the best one is recomputed below.
        if len(kept) * design.values.size > 4 * BATCH_SIZE:
            kept.clear()
        kept[objective] = profiles(objective, variables, (), 0)
        return [profile_minimum(each, (), design.n) for each in kept[objective]]

    found = map_with_progress(best_by_variable, candidates, work)
    values = [each[variable].value for variable in variables for each in found]
    variable, which = divmod(first_best(values, design.n), len(candidates))
    best = found[which][variable]
    objective = candidates[which]
    if best.value == np.inf:
        return None
    if n_regimes == 2:
        profile = kept.get(objective) or profiles(objective, variables, (), 0)
    else:
        profile = conditional_profiles(objective, variable, best.split_indices)
    labels = design.labels(variable, design.thresholds(variable, best.split_indices))
    return solution_at(design, best, objective.estimate(labels), profile)


def _checked_work(design: SortedDesign, n_regimes: int) -> float:
    """Return the estimated work of a search, or raise ValueError if it exceeds the limit."""
    work = search_work(design.regression, design.options, n_regimes)
    # The product bounds the total, since each search for fewer regimes takes less work.
    if n_regimes * work > MAX_WORK:
        check_search(design.regression, design.options, n_regimes)
    return work


def solution_at(
    design: SortedDesign, best: Partition, estimate: E, profile: list[Profile]
) -> Solution[E]:
    """Build the `Solution` for a partition, with a warning for a threshold at the trimmed edge."""
    thresholds = design.thresholds(best.variable, best.split_indices)
    tolerance = float(design.tolerances[best.variable])
    chosen = [each for each in profile if each.variable == best.variable]
    notes = edge_warnings(design, best, chosen)
    return Solution(best.variable, thresholds, tolerance, estimate, tuple(profile), notes)


def is_exact(candidates: Sequence[Objective[Estimate]]) -> bool:
    """Tell whether to search exactly for three or more regimes; raise if that is too much work."""
    design = candidates[0].design
    if design.options.search == "sequential":
        return False
    work = len(design.values) * sum(map(exact_work, candidates))
    if design.options.search == "auto":
        return work <= AUTO_WORK
    n_regimes = len(candidates[0].min_sizes)
    what = f"An exact search for {n_regimes} regimes with {describe_size(design.regression)}"
    check_work(work, what, "Use search='sequential', or fewer delays")
    return True


def best_partition(objective: Objective[Estimate], variable: int, exact: bool) -> Partition:
    """Return the best partition into three or more regimes; of infinite value if infeasible."""
    lowest = objective.design.lowest_splits(variable, objective.min_sizes)
    if lowest is None:
        return Partition(np.inf, variable, ())
    if exact:
        return exact_search(objective, variable)
    return sequential_search(objective, variable, lowest)


def edge_warnings(
    design: SortedDesign, best: Partition, threshold_profiles: list[Profile]
) -> tuple[ThresholdWarning, ...]:
    """Return a warning for each threshold on the edge of the range that trimming allows."""
    notes = []
    bounds = (0, *best.split_indices, design.n)
    allowed = design.allowed[best.variable]
    untrimmed = design.untrimmed[best.variable]
    for profile, index in zip(threshold_profiles, best.split_indices, strict=True):
        start, stop = bounds[profile.split] + 1, bounds[profile.split + 2]
        first, end = profile.first, profile.first + len(profile.objective)
        if first < index < end - 1 and allowed[index - 1] and allowed[index + 1]:
            continue
        is_lowest = not allowed[first:index].any() and untrimmed[start:index].any()
        is_highest = not allowed[index + 1 : end].any() and untrimmed[index + 1 : stop].any()
        if is_lowest or is_highest:
            message = (
                f"The threshold {profile.thresholds[index - first] + 0.0:.6g} is on the edge of "
                "the range that the trimming allows, so a better one may lie beyond it, or there "
                "may be no threshold there. Try a smaller trim, and test for linearity."
            )
            notes.append(TrimmingWarning(message, code="threshold_on_edge"))
    return tuple(notes)


def _at_thresholds(
    objectives: Objectives[E], design: SortedDesign, variables: list[int], thresholds: Floats
) -> Solution[E] | None:
    """Return the best fit at given thresholds, or None if they leave a regime too small."""
    options = design.options

    def fit(pair: tuple[int, Objective[E]]) -> tuple[float, Solution[E] | None]:
        variable, objective = pair
        labels = design.labels(variable, thresholds)
        if len(thresholds):
            counts = np.bincount(labels, minlength=len(thresholds) + 1)
            feasible = bool((counts >= objective.min_sizes).all())
        else:
            feasible = design.size(min(objective.orders)) + 2 <= design.n
        if not feasible:
            return np.inf, None
        tolerance = float(design.tolerances[variable])
        estimate = objective.estimate(labels)
        score = estimate.without_aliased().criterion(options.criterion, options.variance)
        # An infinite criterion, such as AICc in a tiny sample, must rank above an infeasible fit.
        score = min(score, sys.float_info.max)
        return score, Solution(variable, thresholds, tolerance, estimate, (), ())

    pairs = list(product(variables, objectives(design, len(thresholds) + 1)))
    return best_result(fit, pairs, design.n, _checked_work(design, len(thresholds) + 1))


def _known_thresholds(
    objectives: Objectives[E], design: SortedDesign, given: Floats
) -> Solution[E]:
    """Fit at known thresholds, dropping those that leave a regime with too few observations."""
    variables = list(range(len(design.values)))
    kept = given
    while (solution := _at_thresholds(objectives, design, variables, kept)) is None:
        counts = np.bincount(design.labels(0, kept), minlength=len(kept) + 1)
        kept = np.delete(kept, min(int(counts.argmin()), len(kept) - 1))
    if len(kept) == len(given):
        return solution
    note = (
        f"Fitted {len(kept) + 1} regime(s) instead of {len(given) + 1}: thresholds="
        f"{given.tolist()} leaves a regime with fewer observations than its coefficients plus 2. "
        f"The threshold variable ranges from {design.values.min():.6g} to "
        f"{design.values.max():.6g}; move the thresholds inwards, or lower the order."
    )
    return replace(solution, notes=(FewerRegimesWarning(note, code="thresholds_dropped"),))
