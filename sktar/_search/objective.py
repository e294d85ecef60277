"""The protocol of an objective, and the operations on its profiles that all searches use."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from sktar._core.minima import first_minimum, rule_out
from sktar._search.criteria import OBJECTIVE_TIE, first_best
from sktar._search.design import SortedDesign
from sktar._search.estimate import Estimate
from sktar._search.solution import EstimateT, Partition, Profile
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import Item, Result, map_with_progress


class Objective(Protocol[EstimateT]):
    """The criterion of partitions into a fixed number of regimes, which the driver minimises.

    A split index is the number of sorted observations below a threshold.

    Attributes
    ----------
    design : SortedDesign
        The observations, sorted by each threshold variable.
    orders : tuple of int
        The orders that the regimes may take.
    min_sizes : list of int
        The minimum size of each regime.
    """

    design: SortedDesign
    orders: tuple[int, ...]
    min_sizes: list[int]

    @property
    def profile_work(self) -> float:
        """The estimated work of one threshold variable's profile."""

    def with_regimes(self, n_regimes: int) -> "Objective[EstimateT]":
        """Return the objective for another number of regimes."""

    def profiles(
        self, variables: list[int], split_indices: tuple[int, ...], split: int
    ) -> tuple[int, list[Floats]]:
        """Evaluate the criterion at every position of one more threshold.

        The `split_indices` are held fixed, and `split` of them lie below the new one.
        Return the first split index evaluated, and for each threshold variable the criterion
        from there on. The caller rules out the splits that fall between tied values.
        """

    def estimate(self, labels: Ints) -> EstimateT:
        """Fit the model, given the regime of each observation."""


#: Returns the objectives for a number of regimes; the search takes the minimum over all of them.
Objectives = Callable[[SortedDesign, int], Sequence[Objective[EstimateT]]]


def profiles(
    objective: Objective[Estimate], variables: list[int], split_indices: tuple[int, ...], split: int
) -> list[Profile]:
    """Return the criterion at every position of one more threshold, for each variable."""
    design = objective.design
    first, criteria = objective.profiles(variables, split_indices, split)
    found = []
    for variable, values in zip(variables, criteria, strict=True):
        stop = first + len(values)
        rule_out(values, design.allowed, variable, first)
        if split_indices and design.trims_weight:
            for neighbour in (0, *split_indices, design.n)[split : split + 2]:
                values[design.below_min_weight(variable, neighbour, slice(first, stop))] = np.inf
        thresholds = design.values[variable, first - 1 : stop - 1]
        found.append(Profile(variable, split, first, thresholds, values))
    return found


def profile_minimum(profile: Profile, split_indices: tuple[int, ...], n: int) -> Partition:
    """Return the partition that adds the profile's best split to the fixed `split_indices`."""
    if not len(profile.objective):
        return Partition(np.inf, profile.variable, split_indices)
    best = first_minimum(profile.objective, OBJECTIVE_TIE * n)
    indices: tuple[int, ...] = (profile.first + best,)
    if split_indices:
        indices = split_indices[: profile.split] + indices + split_indices[profile.split :]
    return Partition(profile.objective.item(best), profile.variable, indices)


def conditional_profiles(
    objective: Objective[Estimate], variable: int, split_indices: tuple[int, ...]
) -> list[Profile]:
    """Return the profile of each threshold, with the other thresholds held fixed."""
    return [
        profiles(objective, [variable], split_indices[:j] + split_indices[j + 1 :], j)[0]
        for j in range(len(split_indices))
    ]


def best_of(partitions: list[Partition], n: int) -> Partition:
    """Return the first partition whose objective ties with the minimum."""
    return partitions[first_best([partition.value for partition in partitions], n)]


def best_result(
    function: Callable[[Item], tuple[float, Result]], items: Sequence[Item], n: int, work: float
) -> Result:
    """Map items to (score, result), and return the first result that ties for the lowest score."""
    # To save memory, only the results that may still tie with the minimum are kept.
    kept: list[tuple[float, Result]] = []

    def consider(item: Item) -> None:
        score, result = function(item)
        if not kept or score < kept[-1][0]:
            kept[:] = [each for each in kept if each[0] <= score + OBJECTIVE_TIE * n]
            kept.append((score, result))

    map_with_progress(consider, items, work)
    return kept[0][1]


def best_split(
    objective: Objective[Estimate], variable: int, split_indices: tuple[int, ...], split: int
) -> Partition:
    """Return the best partition that adds one threshold within regime number `split`."""
    (profile,) = profiles(objective, [variable], split_indices, split)
    return profile_minimum(profile, split_indices, objective.design.n)
