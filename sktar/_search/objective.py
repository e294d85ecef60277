"""What the searches ask of an objective, whichever kind it is."""

from collections.abc import Callable, Sequence

import numpy as np

from sktar._core.minima import first_minimum, rule_out
from sktar._search.criteria import OBJECTIVE_TIE, first_best
from sktar._search.design import SortedDesign
from sktar._search.options import Partition, Profile
from sktar._search.separable import SeparableObjective
from sktar._search.shared import SharedObjective
from sktar._utils.work import Item, Result, map_with_progress

Objective = SeparableObjective | SharedObjective


def split_objectives(design: SortedDesign, n_regimes: int) -> list[Objective]:
    """Return the objectives whose best partitions compete, smallest order first.

    Regimes that share terms, or lack some, take one order in common when it is to be chosen.
    """
    choices = design.choices(n_regimes)
    if (own := design.regression.objective_type) is not None:
        return [own(design, orders) for orders in zip(*choices, strict=True)]
    if design.n_switching == design.n_terms and not any(design.absent(n_regimes)):
        return [SeparableObjective(design, choices)]
    return [SharedObjective(design, orders) for orders in zip(*choices, strict=True)]


def profiles(
    objective: Objective, variables: list[int], cuts: tuple[int, ...], split: int
) -> list[Profile]:
    """Return each variable's objective for one more cut, above `split` of the others."""
    design = objective.design
    first, profiles = objective.profiles(variables, cuts, split)
    found = []
    for variable, values in zip(variables, profiles, strict=True):
        stop = first + len(values)
        rule_out(values, design.allowed, variable, first)
        if cuts and design.trims_weight:
            for neighbour in (0, *cuts, design.n)[split : split + 2]:
                values[design.below_min_weight(variable, neighbour, slice(first, stop))] = np.inf
        thresholds = design.values[variable, first - 1 : stop - 1]
        found.append(Profile(variable, split, first, thresholds, values))
    return found


def profile_minimum(curve: Profile, cuts: tuple[int, ...], n: int) -> Partition:
    """Return the partition at the first minimum of a curve; infinite if it has none."""
    if not len(curve.objective):
        return Partition(np.inf, curve.variable, cuts)
    best = first_minimum(curve.objective, OBJECTIVE_TIE * n)
    cuts = (*cuts[: curve.split], curve.first + best, *cuts[curve.split :])
    return Partition(curve.objective.item(best), curve.variable, cuts)


def conditional_profiles(
    objective: Objective, variable: int, cuts: tuple[int, ...]
) -> list[Profile]:
    """Return the objective along each cut, with the others held where they are."""
    return [
        profiles(objective, [variable], cuts[:j] + cuts[j + 1 :], j)[0] for j in range(len(cuts))
    ]


def best_of(partitions: list[Partition], n: int) -> Partition:
    """Return the first partition whose objective ties with the least."""
    return partitions[first_best([partition.value for partition in partitions], n)]


def best_result(
    function: Callable[[Item], tuple[float, Result]], items: Sequence[Item], n: int, work: float
) -> Result:
    """Return the first result whose score ties with the least, keeping none that cannot win."""
    leaders: list[tuple[float, Result]] = []

    def consider(item: Item) -> None:
        score, result = function(item)
        if not leaders or score < leaders[-1][0]:
            leaders[:] = [each for each in leaders if each[0] <= score + OBJECTIVE_TIE * n]
            leaders.append((score, result))

    map_with_progress(consider, items, work)
    return leaders[0][1]


def best_split(objective: Objective, variable: int, cuts: tuple[int, ...], split: int) -> Partition:
    """Return the best partition with one more cut, above `split` of the others."""
    return profile_minimum(
        profiles(objective, [variable], cuts, split)[0], cuts, objective.design.n
    )
