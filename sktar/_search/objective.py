"""What the searches ask of an objective, whichever kind it is."""

from collections.abc import Callable, Sequence

import numpy as np

from sktar._core.minima import first_minimum, rule_out
from sktar._search.criteria import OBJECTIVE_TIE, first_best
from sktar._search.design import Problem
from sktar._search.options import Curve, Partition
from sktar._search.separable import SeparableObjective
from sktar._search.shared import SharedObjective
from sktar._utils.work import Item, Result, in_turn

Objective = SeparableObjective | SharedObjective


def split_objectives(problem: Problem, n_regimes: int) -> list[Objective]:
    """Return the objectives whose best partitions compete, smallest order first.

    Regimes that share terms, or lack some, take one order in common when it is to be chosen.
    """
    choices = problem.choices(n_regimes)
    if (own := problem.regression.objective_type) is not None:
        return [own(problem, orders) for orders in zip(*choices, strict=True)]
    if problem.n_switching == problem.n_terms and not any(problem.absent(n_regimes)):
        return [SeparableObjective(problem, choices)]
    return [SharedObjective(problem, orders) for orders in zip(*choices, strict=True)]


def curves(
    objective: Objective, variables: list[int], cuts: tuple[int, ...], split: int
) -> list[Curve]:
    """Return each variable's objective for one more cut, above `split` of the others."""
    problem = objective.problem
    first, profiles = objective.curves(variables, cuts, split)
    found = []
    for variable, values in zip(variables, profiles, strict=True):
        stop = first + len(values)
        rule_out(values, problem.allowed, variable, first)
        if cuts and problem.trims_weight:
            for neighbour in (0, *cuts, problem.n)[split : split + 2]:
                values[problem.too_light(variable, neighbour, slice(first, stop))] = np.inf
        thresholds = problem.values[variable, first - 1 : stop - 1]
        found.append(Curve(variable, split, first, thresholds, values))
    return found


def lowest_point(curve: Curve, cuts: tuple[int, ...], n: int) -> Partition:
    """Return the partition at the first minimum of a curve; infinite if it has none."""
    if not len(curve.objective):
        return Partition(np.inf, curve.variable, cuts)
    best = first_minimum(curve.objective, OBJECTIVE_TIE * n)
    cuts = (*cuts[: curve.split], curve.first + best, *cuts[curve.split :])
    return Partition(curve.objective.item(best), curve.variable, cuts)


def conditional_curves(objective: Objective, variable: int, cuts: tuple[int, ...]) -> list[Curve]:
    """Return the objective along each cut, with the others held where they are."""
    return [curves(objective, [variable], cuts[:j] + cuts[j + 1 :], j)[0] for j in range(len(cuts))]


def best_of(partitions: list[Partition], n: int) -> Partition:
    """Return the first partition whose objective ties with the least."""
    return partitions[first_best([partition.value for partition in partitions], n)]


def best_in_turn(
    function: Callable[[Item], tuple[float, Result]], items: Sequence[Item], n: int, work: float
) -> Result:
    """Return the first result whose score ties with the least, keeping none that cannot win."""
    leaders: list[tuple[float, Result]] = []

    def consider(item: Item) -> None:
        score, result = function(item)
        if not leaders or score < leaders[-1][0]:
            leaders[:] = [each for each in leaders if each[0] <= score + OBJECTIVE_TIE * n]
            leaders.append((score, result))

    in_turn(consider, items, work)
    return leaders[0][1]


def best_cut(objective: Objective, variable: int, cuts: tuple[int, ...], split: int) -> Partition:
    """Return the best partition with one more cut, above `split` of the others."""
    return lowest_point(curves(objective, [variable], cuts, split)[0], cuts, objective.problem.n)
