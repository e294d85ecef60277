"""Exact and sequential searches for partitions into three or more regimes."""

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
    """Estimate the work of an exact search on one threshold variable.

    With shared terms, each combination of all thresholds but the last costs a pass over the data.
    """
    n = objective.design.n
    min_sizes = objective.min_sizes
    if isinstance(objective, SeparableObjective):
        width = objective.design.rows.shape[1]
        n_orders = len(objective.choices[0]) if objective.tables.pooled else 1
        return float(n) ** 2 * pair_work(width, n_orders, len(min_sizes))
    n_combinations = math.comb(max(n - sum(min_sizes), 0) + len(min_sizes) - 2, len(min_sizes) - 2)
    # On average, the last threshold ranges over fewer than half of the observations.
    each = max(20 * PAIR_WORK * (n + 500), objective.profile_work / 2)
    return each * min(n_combinations, 10**30)


def exact_search(objective: Objective[Estimate], variable: int) -> Partition:
    """Return the best partition on one threshold variable; ties go to the lowest thresholds."""
    if isinstance(objective, SeparableObjective):
        return _dynamic_programme(objective, variable)
    add_last = partial(best_split, objective, variable, split=len(objective.min_sizes) - 2)
    leading = list(_leading_splits(objective, variable, ()))
    return best_of(map_with_progress(add_last, leading, exact_work(objective)), objective.design.n)


def _leading_splits(
    objective: Objective[Estimate], variable: int, split_indices: tuple[int, ...]
) -> Iterator[tuple[int, ...]]:
    """Yield each feasible way to extend `split_indices` to all thresholds but the highest."""
    if len(split_indices) == len(objective.min_sizes) - 2:
        yield split_indices
        return
    design = objective.design
    start = split_indices[-1] if split_indices else 0
    first = start + objective.min_sizes[len(split_indices)]
    last = design.n - sum(objective.min_sizes[len(split_indices) + 1 :])
    for index in range(first, last + 1):
        if design.allowed[variable, index] and not design.below_min_weight(variable, start, index):
            yield from _leading_splits(objective, variable, (*split_indices, index))


def _dynamic_programme(objective: SeparableObjective, variable: int) -> Partition:
    """Find the best partition by dynamic programming, when all terms switch.

    A backward pass finds the minimum costs, and a forward pass the splits that attain them.
    Segment costs are never stored, so memory is linear in the sample size. Regime j can start at
    the split indices from starts[j] to starts[j] + slack.
    """
    design = objective.design
    min_sizes = objective.min_sizes
    starts = np.cumsum([0, *min_sizes]).tolist()
    slack = design.n - starts[-1]
    allowed = design.allowed[variable]
    costs_above = _backward_costs(objective, variable, starts, slack)
    split_indices = [0]
    before = np.zeros((1, 1))
    for regime in range(len(min_sizes) - 1):
        first, last = split_indices[-1] + min_sizes[regime], starts[regime + 1] + slack
        rss = design.sweep([(variable, split_indices[-1], 1)], objective.orders, first, last)[0]
        costs = join_costs(objective.cost(regime, rss, split_indices[-1], first), before)
        total = join_costs(costs, costs_above[regime + 1][:, first - starts[regime + 1] :])
        values = np.where(allowed[first : last + 1], objective.tables.evaluate(total), np.inf)
        best = first_best(values, design.n)
        split_indices.append(first + best)
        before = costs[:, best, None]
    return Partition(float(values[best]), variable, tuple(split_indices[1:]))


def _backward_costs(
    objective: SeparableObjective, variable: int, starts: list[int], slack: int
) -> dict[int, Floats]:
    """Map each j >= 1 to the minimum cost of regimes j and above, at each start of regime j."""
    design = objective.design
    top = len(objective.min_sizes) - 1
    last = starts[top] + slack
    rss = design.sweep([(variable, design.n, -1)], objective.orders, starts[top], last)[0]
    tables = {top: objective.cost(top, rss, design.n, starts[top])}
    for regime in range(top - 1, 0, -1):
        height = len(tables[regime + 1]) + len(tables[top]) - 1
        tables[regime] = np.full((height, slack + 1), np.inf)
    # One downward sweep from a split index serves every regime that can end there. The ends are
    # taken in descending order, so the costs above an end are complete when it is reached.
    ends = [end for end in range(last, starts[2] - 1, -1) if design.allowed[variable, end]]
    min_size = min(objective.min_sizes[1:top])
    middle, contiguous = range(1, top), np.ascontiguousarray

    def add_ends(offset: int) -> None:
        batch = ends[offset : offset + WIDTH]
        lanes = [(variable, end, -1) for end in batch]
        sweeps = design.sweep(lanes, objective.orders, starts[1], batch[0] - min_size)
        for end, rss in zip(batch, sweeps, strict=True):
            for regime in middle:
                column = end - starts[regime + 1]
                if 0 <= column <= slack:
                    skip = starts[regime] - starts[1]
                    span = rss[:, skip : skip + column + 1]
                    costs = contiguous(objective.cost(regime, span, end, starts[regime]))
                    join(costs, contiguous(tables[regime + 1][:, column, None]), tables[regime])

    map_with_progress(add_ends, range(0, len(ends), WIDTH), exact_work(objective))
    return tables


def sequential_search(
    objective: Objective[Estimate], variable: int, fallback: tuple[int, ...]
) -> Partition:
    """Add one threshold at a time, then re-estimate each given the others until none improves.

    This is the procedure of Gonzalo and Pitarakis (2002). If the first thresholds leave no feasible
    split for a later one, the re-estimation starts from the feasible split indices `fallback`.
    """
    best = Partition(np.inf, variable, ())
    # Cached, because the re-estimation often holds the same splits fixed again.
    add_split = cache(partial(_add_best_split, objective, variable))
    for n_regimes in range(2, len(objective.min_sizes) + 1):
        if n_regimes == len(objective.min_sizes):
            best = add_split(best.split_indices)
        else:
            best = _add_best_split(objective.with_regimes(n_regimes), variable, best.split_indices)
        if np.isinf(best.value):
            best = Partition(np.inf, variable, fallback)
            break
    # Every move lowers the objective, so the loop ends.
    unmoved = position = 0
    while unmoved < len(best.split_indices):
        moved = add_split(best.split_indices[:position] + best.split_indices[position + 1 :])
        if moved.value < best.value - OBJECTIVE_TIE * objective.design.n:
            best = moved
            unmoved = 0
        else:
            unmoved += 1
        position = (position + 1) % len(best.split_indices)
    return best


def _add_best_split(
    objective: Objective[Estimate], variable: int, fixed: tuple[int, ...]
) -> Partition:
    found = [best_split(objective, variable, fixed, split) for split in range(len(fixed) + 1)]
    return best_of(found, objective.design.n)
