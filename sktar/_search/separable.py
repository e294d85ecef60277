"""The least-squares objective when every term switches, so that regimes are fitted separately."""

from functools import reduce

import numpy as np

from sktar._search.costs import CostTables, join_costs
from sktar._search.design import Choices, SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.solve import nested_rss, regime_factors, solve
from sktar._search.work import lanes_at_once, sweep_work
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import map_with_progress

#: With more than `_FEW_ORDERS` orders, split indices are evaluated in batches of `_RUN`.
_FEW_ORDERS = 32
_RUN = 512


class SeparableObjective:
    """The criterion of partitions into a fixed number of regimes, each with its best order.

    `choices` lists the candidate orders of each regime: the same list for all, or one order each.
    """

    _last_segments: tuple[tuple[int, tuple[int, ...]], tuple[Floats, Ints]] | None = None

    def __init__(self, design: SortedDesign, choices: Choices) -> None:
        self.design = design
        self.choices = choices
        self.orders = tuple(sorted({order for regime in choices for order in regime}))
        self.min_sizes = [design.min_size(regime[0]) for regime in choices]
        self._sizes = np.array([design.size(order) for order in self.orders])
        starts = [self.orders.index(regime[0]) for regime in choices]
        self._order_slices = [slice(start, start + len(choices[0])) for start in starts]
        sizes = [self._sizes[each] for each in self._order_slices]
        criterion, variance = design.options.criterion, design.options.variance
        self.tables = CostTables(criterion, variance, sizes, design.n, design.n_responses)

    @property
    def profile_work(self) -> float:
        return sweep_work(*self.design.rows.shape)

    def with_regimes(self, n_regimes: int) -> "SeparableObjective":
        return SeparableObjective(self.design, self.design.choices(n_regimes))

    def cost(self, regime: int, rss: Floats, start: int, first: int) -> Floats:
        """Convert a regime's RSS at each split and order to its contribution to the criterion."""
        candidates = self._order_slices[regime]
        if self.tables.pooled:
            return rss if len(rss) == 1 else rss[candidates]
        counts = np.abs(np.arange(first - start, first - start + rss.shape[1]))
        return self.tables.table(rss[candidates], self._sizes[candidates], counts)

    def profiles(
        self, variables: list[int], split_indices: tuple[int, ...], split: int
    ) -> tuple[int, list[Floats]]:
        start, stop = (0, *split_indices, self.design.n)[split : split + 2]
        first, last = start + self.min_sizes[split], stop - self.min_sizes[split + 1]
        if first > last:
            return first, [np.empty(0) for _ in variables]
        profiles: list[Floats] = []
        size = lanes_at_once(self.design.n, len(self.orders)) // 2

        def add_batch(offset: int) -> None:
            batch = variables[offset : offset + size]
            lanes = [lane for v in batch for lane in ((v, start, 1), (v, stop, -1))]
            rss = self.design.sweep(lanes, self.orders, first, last)
            if not split_indices and self.tables.pooled and len(self.orders) == 1:
                # The usual case: one sum per split index, so all variables are evaluated together.
                profiles.extend(self.tables.evaluate(rss[::2] + rss[1::2]))
                return
            for i, variable in enumerate(batch):
                low = self.cost(split, rss[2 * i], start, first)
                high = self.cost(split + 1, rss[2 * i + 1], stop, first)
                rest = self._other_costs(variable, split_indices, split) if split_indices else None
                profiles.append(self._evaluate(low, high, rest))

        offsets = range(0, len(variables), size)
        # The work is doubled, since a batch's cost tables take about as long as its sweep.
        work = sweep_work(2 * len(offsets) * (stop - start), self.design.rows.shape[1])
        map_with_progress(add_batch, offsets, work)
        return first, profiles

    def _evaluate(self, low: Floats, high: Floats, others: Floats | None) -> Floats:
        """Combine the costs of the two new regimes and of the others into the criterion."""
        if len(low) > _FEW_ORDERS and low.shape[1] > _RUN:
            # A joint table has a row for every total of the orders, so it is built in batches.
            runs = [slice(start, start + _RUN) for start in range(0, low.shape[1], _RUN)]
            return np.concatenate([self._evaluate(low[:, r], high[:, r], others) for r in runs])
        total = join_costs(low, high)
        return self.tables.evaluate(total if others is None else join_costs(total, others))

    def _other_costs(self, variable: int, split_indices: tuple[int, ...], split: int) -> Floats:
        """Return the joint cost table of the regimes that the new threshold does not divide."""
        design = self.design
        # Cached, because a new threshold is tried in each of the same segments in turn.
        if self._last_segments is None or self._last_segments[0] != (variable, split_indices):
            labels = design.labels(variable, design.thresholds(variable, split_indices))
            factors = regime_factors(design, labels, len(split_indices) + 1)
            self._last_segments = (variable, split_indices), self._rss_by_order(factors, labels)
        rss, counts = self._last_segments[1]
        others = [j for j in range(len(counts)) if j != split]
        tables = [self.cost(j + (j > split), rss[j], 0, counts[j]) for j in others]
        return reduce(join_costs, tables)

    def _rss_by_order(self, factors: Floats, labels: Ints) -> tuple[Floats, Ints]:
        """Return each regime's residual sum of squares by order, and its number of observations."""
        counts = np.bincount(labels, minlength=len(factors))
        rss = nested_rss(factors, self.design.n_terms)[:, self._sizes]
        rss = np.maximum(rss, counts[:, None] * self.design.rss_floor)
        min_sizes = [self.design.min_observations(size) for size in self._sizes.tolist()]
        rss[counts[:, None] < (min_sizes if len(counts) > 1 else self._sizes + 2)] = np.inf
        return rss[:, :, None], counts

    def estimate(self, labels: Ints) -> LeastSquaresEstimate:
        """Fit each regime at its best order, given the regime of each observation."""
        design, choices = self.design, self.choices
        factors = regime_factors(design, labels, len(choices))
        if len(choices[0]) == 1:
            return solve(design, labels, tuple(regime[0] for regime in choices), factors)
        rss, counts = self._rss_by_order(factors, labels)
        by_order = self.tables.by_order
        parts = [by_order(rss[j], self._sizes, counts[j : j + 1]) for j in range(len(rss))]
        orders = tuple(self.orders[slot] for slot in self.tables.slots(parts))
        return solve(design, labels, orders, factors)
