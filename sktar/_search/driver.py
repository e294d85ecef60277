"""The whole search: threshold variable, number of regimes, thresholds and orders."""

from collections.abc import Sequence
from dataclasses import replace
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

_LARGEST = float(np.finfo(float).max)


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
    solution = _best_allowed(objectives, design, min(options.orders))
    note = outlier_warning(design.values[solution.variable])
    return replace(solution, notes=(note, *solution.notes)) if note else solution


def _best_allowed(objectives: Objectives[E], design: SortedDesign, least_order: int) -> Solution[E]:
    options = design.options
    n = design.n
    if options.thresholds is not None:
        return _known_thresholds(objectives, design, options.thresholds)
    most = min(options.n_regimes, max(1, n // design.min_size(0)))
    if options.choose_regimes:
        if isinstance(options.regime_penalty, str):
            return _choose_regimes(objectives, design, most)
        found = _each_count(objectives, design, most)
        scores = [
            regime_score(each.estimate, options.variance, options.regime_penalty) for each in found
        ]
        return found[first_best(scores, n)]
    solution = next(
        best for m in range(most, 0, -1) if (best := best_solution(objectives, design, m))
    )
    count = len(solution.thresholds) + 1
    if count == options.n_regimes:
        return solution
    least = design.min_size(least_order)
    note = fewer_regimes_warning(count, options.n_regimes, n, least, ", the order or n_regimes")
    fewer = FewerRegimesWarning(note + design.limits_advice, code="fewer_regimes")
    return replace(solution, notes=(fewer, *solution.notes))


def _each_count(objectives: Objectives[E], design: SortedDesign, most: int) -> list[Solution[E]]:
    """Return the best fit with each number of regimes that has room, the fewest first."""
    # From the most down, so that a search past its limit is refused before any other has run.
    return [best for m in range(most, 0, -1) if (best := best_solution(objectives, design, m))][
        ::-1
    ]


def _choose_regimes(objectives: Objectives[E], design: SortedDesign, most: int) -> Solution[E]:
    """Count the regimes among fits whose orders BIC chose, then fit that many as asked."""
    options = design.options
    same = options.criterion == "bic" or (
        options.order is not None and options.variance == "common"
    )
    strict = design if same else SortedDesign(design.regression, replace(options, criterion="bic"))
    found = _each_count(objectives, strict, most)
    fits = [each.estimate for each in found]
    clusters = design.regression.clusters
    chosen = found[count_regimes(fits, options.variance, len(design.values), clusters)]
    return (
        chosen if same else best_solution(objectives, design, len(chosen.thresholds) + 1) or chosen
    )


def fewer_regimes_warning(
    count: int, wanted: int, n: int, least: int, also: str = " or the order"
) -> str:
    """Say why there are fewer regimes than wanted; `also` lists what to lower besides trim."""
    return (
        f"Fitted {count} regime(s) instead of {wanted}: the {n} rows cannot give each regime at "
        f"least {least} without splitting tied values of the threshold variable. Pass more data, "
        f"or lower trim{also}."
    )


def best_solution(
    objectives: Objectives[E], design: SortedDesign, n_regimes: int
) -> Solution[E] | None:
    """Return the best fit with exactly this many regimes, or None if there is no room."""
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
            share = work / len(candidates)
            return map_with_progress(
                lambda v: best_partition(objective, v, exact), variables, share
            )
        # If the curves of many orders fill the memory, the winner's are found again.
        if len(kept) * design.values.size > 4 * BATCH_SIZE:
            kept.clear()
        kept[objective] = profiles(objective, variables, (), 0)
        return [profile_minimum(curve, (), design.n) for curve in kept[objective]]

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
    estimate = objective.estimate(
        design.labels(variable, design.thresholds(variable, best.split_indices))
    )
    return solution_at(design, best, estimate, profile)


def _checked_work(design: SortedDesign, n_regimes: int) -> float:
    """Return the work of a search, which is within the limit."""
    work = search_work(design.regression, design.options, n_regimes)
    # The searches for fewer regimes that may follow are each less work.
    if n_regimes * work > MAX_WORK:
        check_search(design.regression, design.options, n_regimes)
    return work


def solution_at(
    design: SortedDesign, best: Partition, estimate: E, profile: list[Profile]
) -> Solution[E]:
    """Return the solution at a partition, with its notes."""
    thresholds = design.thresholds(best.variable, best.split_indices)
    tolerance = float(design.tolerances[best.variable])
    notes = edge_warnings(
        design, best, [each for each in profile if each.variable == best.variable]
    )
    return Solution(best.variable, thresholds, tolerance, estimate, tuple(profile), notes)


def is_exact(candidates: Sequence[Objective[Estimate]]) -> bool:
    """Decide whether a many-regime search is exact, and refuse one past the limit."""
    design = candidates[0].design
    if design.options.search == "sequential":
        return False
    work = len(design.values) * sum(map(exact_work, candidates))
    if design.options.search == "auto":
        return work <= AUTO_WORK
    check_work(
        work,
        f"An exact search for {len(candidates[0].min_sizes)} regimes with "
        + describe_size(design.regression),
        "Use search='sequential', or fewer delays",
    )
    return True


def best_partition(objective: Objective[Estimate], variable: int, exact: bool) -> Partition:
    """Return the best cuts into three or more regimes; infinite if there is no room."""
    lowest = objective.design.lowest_splits(variable, objective.min_sizes)
    if lowest is None:
        return Partition(np.inf, variable, ())
    return (
        exact_search(objective, variable)
        if exact
        else sequential_search(objective, variable, lowest)
    )


def edge_warnings(
    design: SortedDesign, best: Partition, profile: list[Profile]
) -> tuple[ThresholdWarning, ...]:
    """Note each threshold that has a neighbouring value which the trimming ruled out."""
    notes = []
    bounds = (0, *best.split_indices, design.n)
    allowed = design.allowed[best.variable]
    untrimmed = design.untrimmed[best.variable]
    for curve, split_index in zip(profile, best.split_indices, strict=True):
        start = bounds[curve.split] + 1
        stop = bounds[curve.split + 2]
        first = curve.first
        end = curve.first + len(curve.objective)
        if first < split_index < end - 1 and allowed[split_index - 1] and allowed[split_index + 1]:
            continue
        low = not allowed[first:split_index].any() and untrimmed[start:split_index].any()
        if low or (
            not allowed[split_index + 1 : end].any() and untrimmed[split_index + 1 : stop].any()
        ):
            threshold = curve.thresholds[split_index - first] + 0.0
            message = (
                f"The threshold {threshold:.6g} is on the edge of the "
                "range that the trimming allows, so a better one may lie beyond it, or there may "
                "be no threshold there. Try a smaller trim, and test for linearity."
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
            fits = bool((counts >= objective.min_sizes).all())
        else:
            fits = design.size(min(objective.orders)) + 2 <= design.n
        if not fits:
            return np.inf, None
        tolerance = float(design.tolerances[variable])
        estimate = objective.estimate(labels)
        score = estimate.without_aliased().criterion(options.criterion, options.variance)
        # An infinite criterion, as AICc has on few rows, still beats no fit at all.
        return min(score, _LARGEST), Solution(variable, thresholds, tolerance, estimate, (), ())

    pairs = list(product(variables, objectives(design, len(thresholds) + 1)))
    return best_result(fit, pairs, design.n, _checked_work(design, len(thresholds) + 1))


def _known_thresholds(
    objectives: Objectives[E], design: SortedDesign, given: Floats
) -> Solution[E]:
    """Fit at known thresholds, dropping those that leave a regime with too few rows."""
    variables = list(range(len(design.values)))
    kept = given
    while (solution := _at_thresholds(objectives, design, variables, kept)) is None:
        counts = np.bincount(design.labels(0, kept), minlength=len(kept) + 1)
        kept = np.delete(kept, min(int(counts.argmin()), len(kept) - 1))
    if len(kept) == len(given):
        return solution
    note = (
        f"Fitted {len(kept) + 1} regime(s) instead of {len(given) + 1}: thresholds="
        f"{given.tolist()} leaves a regime with fewer rows than its coefficients plus 2. The "
        f"threshold variable runs from {design.values.min():.6g} to {design.values.max():.6g}; "
        "move the thresholds inwards, or lower the order."
    )
    return replace(solution, notes=(FewerRegimesWarning(note, code="thresholds_dropped"),))
