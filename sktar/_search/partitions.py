"""Partitions into three or more regimes: the best of all, or one threshold at a time."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from sktar._core.lanes import WIDTH
from sktar._core.minplus import join
from sktar._search.costs import join_costs
from sktar._search.criteria import OBJECTIVE_TIE, first_best
from sktar._search.estimate import Estimate
from sktar._search.objective import Objective, best_of, best_split
from sktar._search.separable import SeparableObjective
from sktar._search.solution import Partition
from sktar._search.work import PAIR_WORK, pair_work
from sktar._utils.typing import Floats
from sktar._utils.work import map_with_progress


def exact_work(objective: Objective[Estimate]) -> float:
    """Estimate an exact search by one threshold variable.

    With shared terms, each placing of all thresholds but one costs a pass over the rows.
    """
    n = objective.design.n
    least = objective.min_sizes
    if isinstance(objective, SeparableObjective):
        width = objective.design.rows.shape[1]
        n_orders = len(objective.choices[0]) if objective.tables.pooled else 1
        return float(n) ** 2 * pair_work(width, n_orders, len(least))
    placings = math.comb(max(n - sum(least), 0) + len(least) - 2, len(least) - 2)
    # The last cut has on average less than half of the rows to move in.
    each = max(20 * PAIR_WORK * (n + 500), objective.profile_work / 2)
    return each * min(placings, 10**30)


def exact_search(objective: Objective[Estimate], variable: int) -> Partition:
    """Return the best partition by one threshold variable; the lowest cuts on a tie."""
    if isinstance(objective, SeparableObjective):
        return _dynamic_programme(objective, variable)
    last = len(objective.min_sizes) - 2
    placings = list(_placings(objective, variable, ()))
    found = map_with_progress(
        lambda split_indices: best_split(objective, variable, split_indices, last),
        placings,
        exact_work(objective),
    )
    return best_of(found, objective.design.n)


def _placings(
    objective: Objective[Estimate], variable: int, split_indices: tuple[int, ...]
) -> Iterator[tuple[int, ...]]:
    """Yield every way to place all cuts but the last."""
    if len(split_indices) == len(objective.min_sizes) - 2:
        yield split_indices
        return
    design = objective.design
    start = split_indices[-1] if split_indices else 0
    first = start + objective.min_sizes[len(split_indices)]
    last = design.n - sum(objective.min_sizes[len(split_indices) + 1 :])
    for split_index in range(first, last + 1):
        if design.allowed[variable, split_index] and not design.below_min_weight(
            variable, start, split_index
        ):
            yield from _placings(objective, variable, (*split_indices, split_index))


def _dynamic_programme(objective: SeparableObjective, variable: int) -> Partition:
    """Work back from the top for the best costs, then forward for the cuts that give them.

    Segment costs are used as each sweep produces them and never stored, so memory is
    linear in the rows. Regime j can start at the cuts firsts[j] to firsts[j] + slack.
    """
    design = objective.design
    least = objective.min_sizes
    firsts = np.cumsum([0, *least]).tolist()
    slack = design.n - firsts[-1]
    allowed = design.allowed[variable]
    rests = _costs_from_each_cut(objective, variable, firsts, slack)
    split_indices = [0]
    before = np.zeros((1, 1))
    value = np.inf
    for regime in range(len(least) - 1):
        first, last = split_indices[-1] + least[regime], firsts[regime + 1] + slack
        rss = design.sweep([(variable, split_indices[-1], 1)], objective.orders, first, last)[0]
        costs = join_costs(objective.cost(regime, rss, split_indices[-1], first), before)
        total = join_costs(costs, rests[regime + 1][:, first - firsts[regime + 1] :])
        values = np.where(allowed[first : last + 1], objective.tables.evaluate(total), np.inf)
        best = first_best(values, design.n)
        split_indices.append(first + best)
        before = costs[:, best, None]
        value = float(values[best])
    return Partition(value, variable, tuple(split_indices[1:]))


def _costs_from_each_cut(
    objective: SeparableObjective, variable: int, firsts: list[int], slack: int
) -> dict[int, Floats]:
    """Return, for each regime but the first, the least cost of it and all above it."""
    design = objective.design
    top = len(objective.min_sizes) - 1
    lanes = [(variable, design.n, -1)]
    rss = design.sweep(lanes, objective.orders, firsts[top], firsts[top] + slack)[0]
    rests = {top: objective.cost(top, rss, design.n, firsts[top])}
    for regime in range(top - 1, 0, -1):
        height = len(rests[regime + 1]) + len(rests[top]) - 1
        rests[regime] = np.full((height, slack + 1), np.inf)
    # One sweep down from an end serves every regime that can end there. Ends are taken
    # from the top, so the costs above an end are complete by the time it is reached.
    ends = [
        end
        for end in range(firsts[top] + slack, firsts[2] - 1, -1)
        if design.allowed[variable, end]
    ]

    middle = range(1, top)
    contiguous = np.ascontiguousarray

    def add_ends(offset: int) -> None:
        batch = ends[offset : offset + WIDTH]
        lanes = [(variable, end, -1) for end in batch]
        sweeps = design.sweep(
            lanes, objective.orders, firsts[1], batch[0] - min(objective.min_sizes[1:top])
        )
        for end, rss in zip(batch, sweeps, strict=True):
            for regime in middle:
                reach = end - firsts[regime + 1]
                if 0 <= reach <= slack:
                    skip = firsts[regime] - firsts[1]
                    span = rss[:, skip : skip + reach + 1]
                    costs = contiguous(objective.cost(regime, span, end, firsts[regime]))
                    join(costs, contiguous(rests[regime + 1][:, reach, None]), rests[regime])

    map_with_progress(add_ends, range(0, len(ends), WIDTH), exact_work(objective))
    return rests


def sequential_search(
    objective: Objective[Estimate], variable: int, fallback: tuple[int, ...]
) -> Partition:
    """Add the best cut until there are enough, then move cuts while any move helps.

    This is the procedure of Gonzalo and Pitarakis (2002).

    Parameters
    ----------
    objective : Objective
        What to minimise.
    variable : int
        The threshold variable.
    fallback : tuple of int
        Cuts that respect the trimming, to start from if the early cuts leave no room
        for the later ones.
    """
    best = Partition(np.inf, variable, ())
    # The moves come back to sets of cuts that were held fixed before.
    completed = cache(partial(_insert, objective, variable))
    for n_regimes in range(2, len(objective.min_sizes) + 1):
        if n_regimes == len(objective.min_sizes):
            best = completed(best.split_indices)
        else:
            best = _insert(objective.with_regimes(n_regimes), variable, best.split_indices)
        if np.isinf(best.value):
            best = Partition(np.inf, variable, fallback)
            break
    # Every move lowers the objective, so the loop ends.
    unmoved = position = 0
    while unmoved < len(best.split_indices):
        moved = completed(best.split_indices[:position] + best.split_indices[position + 1 :])
        if moved.value < best.value - OBJECTIVE_TIE * objective.design.n:
            best = moved
            unmoved = 0
        else:
            unmoved += 1
        position = (position + 1) % len(best.split_indices)
    return best


def _insert(
    objective: Objective[Estimate], variable: int, split_indices: tuple[int, ...]
) -> Partition:
    found = [
        best_split(objective, variable, split_indices, split)
        for split in range(len(split_indices) + 1)
    ]
    return best_of(found, objective.design.n)
