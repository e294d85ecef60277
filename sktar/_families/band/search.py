"""The search for a band: its threshold variable, edges and orders."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sktar._core.lanes import WIDTH
from sktar._families.band.design import ABOVE, BELOW, BandDesign, Costs
from sktar._search.costs import join_costs
from sktar._search.criteria import first_best
from sktar._search.objective import best_of, best_result
from sktar._search.solution import Partition, Profile
from sktar._search.work import describe_size, lanes_at_once, pair_work, sweep_work
from sktar._utils.typing import Floats
from sktar._utils.work import BATCH_SIZE, check_work, map_with_progress

#: Up to this many rows, the threshold variables are evaluated together.
_FEW_ROWS = 2000


class Band(NamedTuple):
    """The result of a search.

    Attributes
    ----------
    variable : int
        The row of the chosen threshold variable.
    cuts : tuple of int
        The sorted rows below each edge.
    edges : tuple of float
        θ for a symmetric band; otherwise the lower and the upper edge.
    orders : tuple of int
        The inner order, then the outer ones.
    objective : float
        The criterion.
    profiles : tuple of Curve
        For a symmetric band, the best θ at each cut of every variable. Otherwise the best
        place for each edge, with the other held fixed.
    """

    variable: int
    split_indices: tuple[int, ...]
    edges: tuple[float, ...]
    orders: tuple[int, ...]
    objective: float
    profiles: tuple[Profile, ...]


def along_edge(
    design: BandDesign, outer: Costs, edges: Floats, others: list[Costs]
) -> tuple[Floats, Floats]:
    """Return an outer regime's edge and the criterion at each cut, with the best orders there."""
    tables = design.tables
    rest = reduce(join_costs, [tables.table(*costs) for costs in others])
    own = tables.by_order(*outer).swapaxes(0, -2)
    if tables.pooled:
        own = np.array([tables.evaluate(rest + row[..., None, :], i) for i, row in enumerate(own)])
    best = own.min(axis=0)
    places = edges[..., -1, :].copy()
    for slot in range(len(own) - 2, -1, -1):
        np.copyto(places, edges[..., slot, :], where=own[slot] == best)
    return places, best if tables.pooled else best + rest[..., 0, :]


def _best_orders(design: BandDesign, parts: list[Costs]) -> tuple[list[int], tuple[int, ...]]:
    """Return which of its choices each equation takes at one partition, and those orders."""
    slots = design.tables.slots([design.tables.by_order(*costs) for costs in parts])
    return slots, tuple(choice[slot] for choice, slot in zip(design.choices, slots, strict=True))


def search_band(design: BandDesign) -> Band | None:
    """Return the best band, or None if the rows leave no room for one."""
    if sum(design.min_sizes) > design.n:
        return None
    band = _symmetric(design) if design.options.symmetric else _asymmetric(design)
    return band if band is not None and band.objective < np.inf else None


def _symmetric(design: BandDesign) -> Band:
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
        "Name a few delays (delay=[1, 24]), or lower max_lag",
    )

    def add_batch(batch: range, inner: Costs) -> None:
        costs, edges = zip(*(design.best_edges(v, ABOVE, first, last) for v in batch), strict=True)
        outer = costs[0]._replace(rss=_stacked([each.rss for each in costs]))
        places, objective = along_edge(design, outer, _stacked(edges), [inner])
        profiles.extend(map(Profile, batch, repeat(0), repeat(first), places, objective))
        i, j = divmod(first_best(objective, n), objective.shape[1])
        parts = [each._replace(rss=each.rss[i]).column(j) for each in (inner, outer)]
        found.append((objective[i, j], batch[i], first + j, parts, edges[i][:, j].copy()))

    def add_sweep(offset: int) -> None:
        swept = range(offset, min(offset + n_lanes, count))
        for batch, inner in _inner_batches(design, swept, first, last):
            add_batch(batch, inner)

    map_with_progress(add_sweep, range(0, count, n_lanes), work)
    value, variable, split_index, parts, thetas = found[first_best([each[0] for each in found], n)]
    slots, orders = _best_orders(design, parts)
    return Band(
        variable, (split_index,), (float(thetas[slots[1]]),), orders, value, tuple(profiles)
    )


def _inner_batches(
    design: BandDesign, swept: range, first: int, last: int
) -> Iterator[tuple[range, Costs]]:
    """Yield one sweep's threshold variables, in batches with their inner costs stacked.

    On few rows and orders the time goes to numpy's calls, and on many to its memory.
    """
    few = design.n <= _FEW_ROWS and WIDTH * design.n * len(design.choices[1]) <= BATCH_SIZE
    size = WIDTH if few else 1
    split_indices = np.arange(first, last + 1)
    rss = design.inner.sweep([(v, 0, 1) for v in swept], design.choices[0], first, last)
    for i in range(0, len(swept), size):
        yield swept[i : i + size], Costs(rss[i : i + size], design.sizes[0], split_indices)


def _stacked(tables: Sequence[Floats]) -> Floats:
    return tables[0][None] if len(tables) == 1 else np.array(tables)


class _Sides:
    """The two outer regimes of one threshold variable, each at its best edge for every cut."""

    def __init__(self, design: BandDesign, variable: int) -> None:
        inner, low, high = design.min_sizes
        self.design = design
        self.variable = variable
        self.firsts = (low, low + inner)
        self.slack = design.n - inner - low - high
        below, lower = design.best_edges(variable, BELOW, low, low + self.slack)
        above, upper = design.best_edges(variable, ABOVE, low + inner, design.n - high)
        self.costs = (below, above)
        self.edges = (lower, upper)

    def best_pair(self) -> Partition:
        """Try every pair of cuts. Only the inner regime needs a sweep for each lower one."""
        design = self.design
        tables = self.design.tables
        variable = self.variable
        low, high = (tables.table(*costs) for costs in self.costs)
        starts = np.flatnonzero(np.isfinite(low[0])).tolist()
        found = [Partition(np.inf, variable, ())]
        last = self.firsts[1] + self.slack

        def add_starts(offset: int) -> None:
            batch = starts[offset : offset + WIDTH]
            lanes = [(variable, self.firsts[0] + i, 1) for i in batch]
            sweeps = design.inside(lanes, self.firsts[1] + batch[0], last)
            for i, costs in zip(batch, sweeps, strict=True):
                inner = tables.table(*costs.span(i - batch[0]))
                objective = tables.evaluate(
                    join_costs(join_costs(inner, high[:, i:]), low[:, i, None])
                )
                j = first_best(objective, design.n)
                split_indices = (self.firsts[0] + i, self.firsts[1] + i + j)
                found.append(Partition(float(objective[j]), variable, split_indices))

        map_with_progress(add_starts, range(0, len(starts), WIDTH), _pairs_work(design))
        return best_of(found, design.n)

    def band(self, best: Partition) -> Band:
        """Choose the orders at a pair of cuts, and trace the criterion along each edge."""
        design = self.design
        variable = self.variable
        firsts = self.firsts
        i, j = (
            split_index - first
            for split_index, first in zip(best.split_indices, firsts, strict=True)
        )
        fixed = [self.costs[0].column(i), self.costs[1].column(j)]
        profiles = []
        for split, (start, step, low, high) in enumerate(
            [(best.split_indices[1], -1, 0, j), (best.split_indices[0], 1, i, self.slack)]
        ):
            first = firsts[split] + low
            keep = slice(low, high + 1)
            (inner,) = design.inside([(variable, start, step)], first, firsts[split] + high)
            outer = self.costs[split].span(low, high + 1)
            others = [inner, fixed[1 - split]]
            traced = along_edge(design, outer, self.edges[split][:, keep], others)
            profiles.append(Profile(variable, split, first, *traced))
        slots, orders = _best_orders(design, [inner.column(j - i), *fixed])
        edges = (float(self.edges[0][slots[1], i]), float(self.edges[1][slots[2], j]))
        return Band(variable, best.split_indices, edges, orders, best.value, tuple(profiles))


def _pairs_work(design: BandDesign) -> float:
    """Estimate the search over both edges, for one threshold variable."""
    n_orders = len(design.choices[0]) if design.options.variance == "common" else 1
    return float(design.n) ** 2 * pair_work(design.inner.rows.shape[1], n_orders, 3)


def _asymmetric(design: BandDesign) -> Band | None:
    count = len(design.inner.values)
    work = count * _pairs_work(design)
    check_work(
        work,
        f"An asymmetric band with {describe_size(design.regression)}",
        "Use symmetric=True, fewer delays (delay=1), a lower max_lag or fewer rows",
    )

    def search(variable: int) -> tuple[float, tuple[_Sides, Partition]]:
        sides = _Sides(design, variable)
        best = sides.best_pair()
        return best.value, (sides, best)

    sides, best = best_result(search, range(count), design.n, work)
    return sides.band(best) if best.split_indices else None
