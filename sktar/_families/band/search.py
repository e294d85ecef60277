"""The search for the threshold variable, edges and orders of a band TAR model."""

from collections.abc import Sequence
from functools import reduce
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sktar._core.lanes import WIDTH
from sktar._families.band.design import ABOVE, BELOW, BandDesign, Costs
from sktar._families.band.likelihood import ThresholdObjective
from sktar._search.costs import join_costs
from sktar._search.criteria import first_best
from sktar._search.objective import best_of, best_result
from sktar._search.solution import Partition, Profile
from sktar._search.work import describe_size, lanes_at_once, pair_work, sweep_work
from sktar._utils.typing import Floats
from sktar._utils.work import BATCH_SIZE, check_work, map_with_progress

#: Up to this many observations, several threshold variables are evaluated in one batch.
_SMALL_SAMPLE = 2000


class Band(NamedTuple):
    """The best band that a search found, and the value of the criterion there."""

    variable: int
    split_indices: tuple[int, ...]
    #: θ for a symmetric band; otherwise the lower and the upper edge.
    edges: tuple[float, ...]
    #: The inner order, then the outer ones.
    orders: tuple[int, ...]
    objective: float
    #: For a symmetric band, the profile of θ on each threshold variable. Otherwise the profile of
    #: each edge, with the other held fixed.
    profiles: tuple[Profile, ...]


def edge_profile(
    design: BandDesign, outer: Costs, edges: Floats, others: list[Costs]
) -> tuple[Floats, Floats]:
    """Return the best edge of an outer regime and the criterion at each split, over all orders."""
    tables = design.tables
    rest = reduce(join_costs, [tables.table(*costs) for costs in others])
    table = tables.by_order(*outer).swapaxes(0, -2)
    if tables.pooled:
        table = np.array([tables.evaluate(rest + c[..., None, :], i) for i, c in enumerate(table)])
    best = table.min(axis=0)
    best_edges = edges[..., -1, :].copy()
    for slot in range(len(table) - 2, -1, -1):
        np.copyto(best_edges, edges[..., slot, :], where=table[slot] == best)
    return best_edges, best if tables.pooled else best + rest[..., 0, :]


def _best_orders(design: BandDesign, parts: list[Costs]) -> tuple[list[int], tuple[int, ...]]:
    """Choose each equation's order, given the regimes; return their positions and the orders."""
    slots = design.tables.slots([design.tables.by_order(*costs) for costs in parts])
    return slots, tuple(choice[slot] for choice, slot in zip(design.choices, slots, strict=True))


def search_band(design: BandDesign) -> Band | None:
    """Return the best band, or None if no band is feasible."""
    if sum(design.min_sizes) > design.n:
        return None
    band = _search_symmetric(design) if design.options.symmetric else _search_asymmetric(design)
    return band if band is not None and band.objective < np.inf else None


def _search_symmetric(design: BandDesign) -> Band:
    n = design.n
    first, last = design.min_sizes[0], n - design.min_sizes[1]
    found: list[tuple[float, int, int, list[Costs], Floats]] = []
    profiles: list[Profile] = []
    count = len(design.inner.values)
    width = len(design.regression.columns) + 1
    n_orders = len(design.choices[1])
    n_lanes = lanes_at_once(n, n_orders)
    work = count * (sweep_work(0.4 * n, width) + n * n_orders * (0.4 * n_orders + 30.0))
    check_work(
        work,
        f"A search for a band with {describe_size(design.regression)}",
        "Pass a few delays, such as delay=[1, 24], or lower max_lag",
    )

    def add_batch(batch: range, inner: Costs) -> None:
        costs, edges = zip(*(design.best_edges(v, ABOVE, first, last) for v in batch), strict=True)
        outer = costs[0]._replace(rss=_stacked([each.rss for each in costs]))
        thetas, objective = edge_profile(design, outer, _stacked(edges), [inner])
        profiles.extend(map(Profile, batch, repeat(0), repeat(first), thetas, objective))
        i, j = divmod(first_best(objective, n), objective.shape[1])
        parts = [each._replace(rss=each.rss[i]).column(j) for each in (inner, outer)]
        found.append((objective[i, j], batch[i], first + j, parts, edges[i][:, j].copy()))

    # In small problems numpy's call overhead dominates, so variables are evaluated in batches.
    # In large ones memory traffic dominates, so they are evaluated one at a time.
    batch_size = WIDTH if n <= _SMALL_SAMPLE and WIDTH * n * n_orders <= BATCH_SIZE else 1
    split_indices = np.arange(first, last + 1)

    def add_sweep(offset: int) -> None:
        variables = range(offset, min(offset + n_lanes, count))
        rss = design.inner.sweep([(v, 0, 1) for v in variables], design.choices[0], first, last)
        for i in range(0, len(variables), batch_size):
            batch = slice(i, i + batch_size)
            add_batch(variables[batch], Costs(rss[batch], design.sizes[0], split_indices))

    map_with_progress(add_sweep, range(0, count, n_lanes), work)
    value, variable, split_index, parts, thetas = found[first_best([each[0] for each in found], n)]
    slots, orders = _best_orders(design, parts)
    theta = float(thetas[slots[1]])
    return Band(variable, (split_index,), (theta,), orders, value, tuple(profiles))


def _stacked(tables: Sequence[Floats]) -> Floats:
    return tables[0][None] if len(tables) == 1 else np.array(tables)


class _AsymmetricSearch:
    """The search for both edges of an asymmetric band, on one threshold variable."""

    def __init__(self, design: BandDesign, variable: int) -> None:
        inner, low, high = design.min_sizes
        self.design = design
        self.variable = variable
        # The split index of edge j runs from firsts[j] to firsts[j] + slack.
        self.firsts = (low, low + inner)
        self.slack = design.n - inner - low - high
        below, lower = design.best_edges(variable, BELOW, low, low + self.slack)
        above, upper = design.best_edges(variable, ABOVE, low + inner, design.n - high)
        self.costs = (below, above)
        self.edges = (lower, upper)

    def best_pair(self) -> Partition:
        """Return the best pair of split indices for the two edges, by trying every pair."""
        design = self.design
        tables = design.tables
        variable = self.variable
        low, high = (tables.table(*costs) for costs in self.costs)
        starts = np.flatnonzero(np.isfinite(low[0])).tolist()
        found = [Partition(np.inf, variable, ())]
        last = self.firsts[1] + self.slack

        def add_starts(offset: int) -> None:
            batch = starts[offset : offset + WIDTH]
            lanes = [(variable, self.firsts[0] + i, 1) for i in batch]
            sweeps = design.inner_costs(lanes, self.firsts[1] + batch[0], last)
            for i, costs in zip(batch, sweeps, strict=True):
                inner = tables.table(*costs.span(i - batch[0]))
                total = join_costs(join_costs(inner, high[:, i:]), low[:, i, None])
                objective = tables.evaluate(total)
                j = first_best(objective, design.n)
                split_indices = (self.firsts[0] + i, self.firsts[1] + i + j)
                found.append(Partition(float(objective[j]), variable, split_indices))

        map_with_progress(add_starts, range(0, len(starts), WIDTH), _asymmetric_work(design))
        return best_of(found, design.n)

    def band(self, best: Partition) -> Band:
        """Choose the orders at a pair of splits, and compute the profile of each edge."""
        design = self.design
        variable = self.variable
        firsts = self.firsts
        lower, upper = best.split_indices
        i, j = lower - firsts[0], upper - firsts[1]
        fixed = [self.costs[0].column(i), self.costs[1].column(j)]
        profiles = []
        sweeps = [(upper, -1, 0, j), (lower, 1, i, self.slack)]
        for split, (start, step, low, high) in enumerate(sweeps):
            first = firsts[split] + low
            (inner,) = design.inner_costs([(variable, start, step)], first, firsts[split] + high)
            outer = self.costs[split].span(low, high + 1)
            candidates = self.edges[split][:, low : high + 1]
            profile = edge_profile(design, outer, candidates, [inner, fixed[1 - split]])
            profiles.append(Profile(variable, split, first, *profile))
        slots, orders = _best_orders(design, [inner.column(j - i), *fixed])
        edges = (float(self.edges[0][slots[1], i]), float(self.edges[1][slots[2], j]))
        return Band(variable, best.split_indices, edges, orders, best.value, tuple(profiles))


def _asymmetric_work(design: BandDesign) -> float:
    """Estimate the cost of the search for both edges on one threshold variable."""
    n_orders = len(design.choices[0]) if design.options.variance == "common" else 1
    return float(design.n) ** 2 * pair_work(design.inner.rows.shape[1], n_orders, 3)


def _search_asymmetric(design: BandDesign) -> Band | None:
    count = len(design.inner.values)
    work = count * _asymmetric_work(design)
    check_work(
        work,
        f"An asymmetric band with {describe_size(design.regression)}",
        "Use symmetric=True, fewer delays (delay=1), a lower max_lag or fewer observations",
    )

    def search_variable(variable: int) -> tuple[float, tuple[_AsymmetricSearch, Partition]]:
        search = _AsymmetricSearch(design, variable)
        best = search.best_pair()
        return best.value, (search, best)

    search, best = best_result(search_variable, range(count), design.n, work)
    return search.band(best) if best.split_indices else None


def edge_objective(
    design: BandDesign, start: int, other: float | None, *, upper: bool
) -> ThresholdObjective:
    """Return the criterion as a function of one edge, with any `other` fixed at split `start`."""
    inner_size, lower_size, upper_size = (design.min_sizes[j] for j in (0, 1, -1))
    side, first, last = BELOW, lower_size, start - inner_size
    if upper:
        side, first, last = ABOVE, start + inner_size, design.n - upper_size
    fixed = []
    if other is not None:
        fixed = [design.outer_costs(0, -side, start, np.full((2, 1), other))[0]]
    (inner,) = design.inner_costs([(0, start, -side)], first, last)

    def minimise(split_index: int, ranges: Floats) -> tuple[Floats, Floats]:
        costs = inner.span(split_index - first, split_index - first + ranges.shape[1])
        outer, edges = design.outer_costs(0, side, split_index, ranges)
        return edge_profile(design, outer, edges, [costs, *fixed])

    return ThresholdObjective(first, design.ranges(0, side, first, last), minimise)
