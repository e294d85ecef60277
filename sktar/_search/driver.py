"""The whole search: threshold variable, number of regimes, thresholds and orders."""

from dataclasses import replace
from itertools import product

import numpy as np

from sktar._design.regression import Regression
from sktar._search.counting import count_regimes, regime_score
from sktar._search.criteria import first_best
from sktar._search.design import Problem, count_terms
from sktar._search.limits import wild_value_note
from sktar._search.objective import (
    Objective,
    best_in_turn,
    conditional_curves,
    curves,
    lowest_point,
    split_objectives,
)
from sktar._search.options import Curve, Partition, Plan, RegimeFit, Solution
from sktar._search.partitions import exact_search, exact_work, sequential_search
from sktar._search.solve import criterion_of, solve
from sktar._search.work import AUTO_WORK, check_search, merge_work, search_work, sizes_in_words
from sktar._utils.typing import Floats
from sktar._utils.warnings import FewerRegimesWarning, ThresholdWarning, TrimmingWarning
from sktar._utils.work import HELD, MAX_WORK, check_work, in_turn

_LARGEST = float(np.finfo(float).max)


def search(regression: Regression, plan: Plan) -> Solution:
    """Find the best threshold regression that a plan allows.

    Where the rows cannot carry the regimes asked for, the solution has fewer, and a
    note that says so.
    """
    n = regression.n_rows
    orders = (plan.order,) if isinstance(plan.order, int) else plan.order or (0,)
    needed = count_terms(regression, max(orders)) + 2
    if n < needed and _repeats_rows(regression):
        return _undetermined(regression, plan, max(orders), needed)
    if n < needed:
        raise ValueError(
            f"There are {n} sample(s) to fit, but {needed - 2} coefficient(s) need at least "
            f"{needed}. Pass more data, or use fewer lags or regressors."
        )
    problem = Problem(regression, plan)
    solution = _best_allowed(problem, min(orders))
    note = wild_value_note(problem.values[solution.variable])
    return replace(solution, notes=(note, *solution.notes)) if note else solution


def _best_allowed(problem: Problem, least_order: int) -> Solution:
    plan = problem.plan
    n = problem.n
    if plan.thresholds is not None:
        return _known_thresholds(problem, plan.thresholds)
    most = min(plan.n_regimes, max(1, n // problem.least(0)))
    if plan.choose_regimes and plan.regime_penalty == "auto":
        return _choose_regimes(problem, most)
    if plan.choose_regimes:
        found = _each_count(problem, most)
        scores = [regime_score(each.estimate, plan.variance, plan.regime_penalty) for each in found]
        return found[first_best(scores, n)]
    solution = next(best for m in range(most, 0, -1) if (best := best_solution(problem, m)))
    count = len(solution.thresholds) + 1
    if count == plan.n_regimes:
        return solution
    least = problem.least(least_order)
    note = fewer_note(count, plan.n_regimes, n, least, ", the order or n_regimes")
    fewer = FewerRegimesWarning(note + problem.limits_in_words, code="fewer_regimes")
    return replace(solution, notes=(fewer, *solution.notes))


def _repeats_rows(regression: Regression) -> bool:
    """Tell whether there are two more rows than distinct ones, which bound the coefficients."""
    distinct = {row.tobytes() for row in regression.columns.T}
    return len(distinct) + 2 <= regression.n_rows


def _undetermined(regression: Regression, plan: Plan, order: int, needed: int) -> Solution:
    """Fit one regime to repeated rows that are fewer than its coefficients."""
    n = regression.n_rows
    width = len(regression.columns)
    check_work(merge_work(width), f"A fit to {sizes_in_words(regression)}", "Use fewer regressors")
    problem = Problem(regression, plan)
    estimate = solve(problem, np.zeros(n, np.int64), (order,))
    note = (
        f"Fitted 1 regime, with the shortest slopes that fit: {needed - 2} coefficient(s) need at "
        f"least {needed} rows, and there are {n}. Pass more data, or use fewer lags or regressors."
    )
    notes = (FewerRegimesWarning(note, code="undetermined_coefficients"),)
    return Solution(0, np.empty(0), float(problem.tolerances[0]), estimate, (), notes)


def _each_count(problem: Problem, most: int) -> list[Solution]:
    """Return the best fit with each number of regimes that has room, the fewest first."""
    # From the most down, so that a search past its limit is refused before any other has run.
    return [best for m in range(most, 0, -1) if (best := best_solution(problem, m))][::-1]


def _choose_regimes(problem: Problem, most: int) -> Solution:
    """Count the regimes among fits whose orders BIC chose, then fit that many as asked."""
    plan = problem.plan
    same = plan.criterion == "bic" or (plan.order is not None and plan.variance == "common")
    strict = problem if same else Problem(problem.regression, replace(plan, criterion="bic"))
    found = _each_count(strict, most)
    fits = [each.estimate for each in found]
    clusters = problem.regression.clusters
    chosen = found[count_regimes(fits, plan.variance, len(problem.values), clusters)]
    return chosen if same else best_solution(problem, len(chosen.thresholds) + 1) or chosen


def fewer_note(count: int, wanted: int, n: int, least: int, also: str = " or the order") -> str:
    """Say why there are fewer regimes than wanted; `also` lists what to lower besides trim."""
    return (
        f"Fitted {count} regime(s) instead of {wanted}: the {n} rows cannot give each regime at "
        f"least {least} without splitting tied values of the threshold variable. Pass more data, "
        f"or lower trim{also}."
    )


def best_solution(problem: Problem, n_regimes: int) -> Solution | None:
    """Return the best fit with exactly this many regimes, or None if there is no room."""
    if n_regimes == 1:
        return _at_thresholds(problem, [0], np.empty(0))
    objectives = split_objectives(problem, n_regimes)
    candidates = [each for each in objectives if sum(each.least) <= problem.n]
    if not candidates:
        return None
    variables = list(range(len(problem.values)))
    work = _checked_work(problem, n_regimes)
    profiles: dict[Objective, list[Curve]] = {}
    exact = n_regimes > 2 and is_exact(candidates)
    if exact:
        work = len(variables) * sum(map(exact_work, candidates))

    def best_by_variable(objective: Objective) -> list[Partition]:
        if n_regimes > 2:
            share = work / len(candidates)
            return in_turn(lambda v: best_partition(objective, v, exact), variables, share)
        # If the curves of many orders fill the memory, the winner's are found again.
        if len(profiles) * problem.values.size > 4 * HELD:
            profiles.clear()
        profiles[objective] = curves(objective, variables, (), 0)
        return [lowest_point(curve, (), problem.n) for curve in profiles[objective]]

    found = in_turn(best_by_variable, candidates, work)
    values = [each[variable].value for variable in variables for each in found]
    variable, which = divmod(first_best(values, problem.n), len(candidates))
    best = found[which][variable]
    objective = candidates[which]
    if best.value == np.inf:
        return None
    if n_regimes == 2:
        profile = profiles.get(objective) or curves(objective, variables, (), 0)
    else:
        profile = conditional_curves(objective, variable, best.cuts)
    estimate = objective.estimate(problem.labels(variable, problem.thresholds(variable, best.cuts)))
    return solution_at(problem, best, estimate, profile)


def _checked_work(problem: Problem, n_regimes: int) -> float:
    """Return the work of a search, which is within the limit."""
    work = search_work(problem.regression, problem.plan, n_regimes)
    # The searches for fewer regimes that may follow are each less work.
    if n_regimes * work > MAX_WORK:
        check_search(problem.regression, problem.plan, n_regimes)
    return work


def solution_at(
    problem: Problem, best: Partition, estimate: RegimeFit, profile: list[Curve]
) -> Solution:
    """Return the solution at a partition, with its notes."""
    thresholds = problem.thresholds(best.variable, best.cuts)
    tolerance = float(problem.tolerances[best.variable])
    notes = edge_notes(problem, best, [each for each in profile if each.variable == best.variable])
    return Solution(best.variable, thresholds, tolerance, estimate, tuple(profile), notes)


def is_exact(candidates: list[Objective]) -> bool:
    """Decide whether a many-regime search is exact, and refuse one past the limit."""
    problem = candidates[0].problem
    if problem.plan.search == "sequential":
        return False
    work = len(problem.values) * sum(map(exact_work, candidates))
    if problem.plan.search == "auto":
        return work <= AUTO_WORK
    check_work(
        work,
        f"An exact search for {len(candidates[0].least)} regimes with "
        + sizes_in_words(problem.regression),
        "Use search='sequential', or fewer delays",
    )
    return True


def best_partition(objective: Objective, variable: int, exact: bool) -> Partition:
    """Return the best cuts into three or more regimes; infinite if there is no room."""
    lowest = objective.problem.lowest_cuts(variable, objective.least)
    if lowest is None:
        return Partition(np.inf, variable, ())
    return (
        exact_search(objective, variable)
        if exact
        else sequential_search(objective, variable, lowest)
    )


def edge_notes(
    problem: Problem, best: Partition, profile: list[Curve]
) -> tuple[ThresholdWarning, ...]:
    """Note each threshold that has a neighbouring value which the trimming ruled out."""
    notes = []
    bounds = (0, *best.cuts, problem.n)
    allowed = problem.allowed[best.variable]
    untrimmed = problem.untrimmed[best.variable]
    for curve, cut in zip(profile, best.cuts, strict=True):
        start = bounds[curve.split] + 1
        stop = bounds[curve.split + 2]
        first = curve.first
        end = curve.first + len(curve.objective)
        if first < cut < end - 1 and allowed[cut - 1] and allowed[cut + 1]:
            continue
        low = not allowed[first:cut].any() and untrimmed[start:cut].any()
        if low or (not allowed[cut + 1 : end].any() and untrimmed[cut + 1 : stop].any()):
            message = (
                f"The threshold {curve.thresholds[cut - first] + 0.0:.6g} is on the edge of the "
                "range that the trimming allows, so a better one may lie beyond it, or there may "
                "be no threshold there. Try a smaller trim, and test for linearity."
            )
            notes.append(TrimmingWarning(message, code="threshold_on_edge"))
    return tuple(notes)


def _at_thresholds(problem: Problem, variables: list[int], thresholds: Floats) -> Solution | None:
    """Return the best fit at given thresholds, or None if they leave a regime too small."""
    plan = problem.plan
    objectives = split_objectives(problem, len(thresholds) + 1)

    def fit(pair: tuple[int, Objective]) -> tuple[float, Solution | None]:
        variable, objective = pair
        labels = problem.labels(variable, thresholds)
        if len(thresholds):
            counts = np.bincount(labels, minlength=len(thresholds) + 1)
            fits = bool((counts >= objective.least).all())
        else:
            fits = problem.size(min(objective.orders)) + 2 <= problem.n
        if not fits:
            return np.inf, None
        tolerance = float(problem.tolerances[variable])
        estimate = objective.estimate(labels)
        score = criterion_of(estimate.determined(), plan.criterion, plan.variance)
        # An infinite criterion, as AICc has on few rows, still beats no fit at all.
        return min(score, _LARGEST), Solution(variable, thresholds, tolerance, estimate, (), ())

    pairs = list(product(variables, objectives))
    return best_in_turn(fit, pairs, problem.n, _checked_work(problem, len(thresholds) + 1))


def _known_thresholds(problem: Problem, given: Floats) -> Solution:
    """Fit at known thresholds, dropping those that leave a regime with too few rows."""
    variables = list(range(len(problem.values)))
    kept = given
    while (solution := _at_thresholds(problem, variables, kept)) is None:
        counts = np.bincount(problem.labels(0, kept), minlength=len(kept) + 1)
        kept = np.delete(kept, min(int(counts.argmin()), len(kept) - 1))
    if len(kept) == len(given):
        return solution
    note = (
        f"Fitted {len(kept) + 1} regime(s) instead of {len(given) + 1}: thresholds="
        f"{given.tolist()} leaves a regime with fewer rows than its coefficients plus 2. The "
        f"threshold variable runs from {problem.values.min():.6g} to {problem.values.max():.6g}; "
        "move the thresholds inwards, or lower the order."
    )
    return replace(solution, notes=(FewerRegimesWarning(note, code="thresholds_dropped"),))
