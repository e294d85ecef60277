"""The least-squares objective when regimes share some terms, or have different sets of terms."""

from itertools import pairwise

import numpy as np

from sktar._core.shared import merge_blocks
from sktar._search.criteria import penalty, pooled_criterion
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.runs import batch_length, factor_batches, qr_factor
from sktar._search.solve import solve
from sktar._search.work import shared_profile_work
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import map_with_progress


class SharedObjective:
    """The criterion of partitions into regimes of fixed orders that share some coefficients.

    The fit at each split is pooled least squares, whatever the variances. `orders` holds the order
    of each regime; a shared lag is left out of a regime whose order is below that lag.
    """

    def __init__(self, design: SortedDesign, orders: tuple[int, ...]) -> None:
        self.design = design
        self.orders = orders
        self.min_sizes = [design.min_size(order) for order in orders]
        masks = design.masks(orders)
        self._used = used = np.logical_or.reduce(masks)
        self._floors = design.floors[used]
        self._masks = list(masks[:, used])
        self._n_switching = int(used[: design.n_switching].sum())
        self._sizes = np.array([mask[: self._n_switching].sum() for mask in self._masks])
        self._n_shared = len(self._floors) - self._n_switching - design.n_responses

    @property
    def profile_work(self) -> float:
        width = len(self._floors)
        n_trailing = width - self._n_switching
        return shared_profile_work(self.design.n, width, n_trailing, len(self.orders))

    def with_regimes(self, n_regimes: int) -> "SharedObjective":
        if n_regimes == len(self.orders):
            return self
        return type(self)(self.design, (max(self.orders),) * n_regimes)

    def profiles(
        self, variables: list[int], split_indices: tuple[int, ...], split: int
    ) -> tuple[int, list[Floats]]:
        bounds = (0, *split_indices, self.design.n)
        first = bounds[split] + self.min_sizes[split]
        last = bounds[split + 1] - self.min_sizes[split + 1]
        counts = np.diff([*bounds[: split + 1], first, *bounds[split + 1 :]])
        if (counts < self.min_sizes).any():
            return first, [np.empty(0) for _ in variables]
        counts = np.repeat(counts[:, None], last - first + 1, axis=1)
        counts[split] += np.arange(counts.shape[1])
        counts[split + 1] -= np.arange(counts.shape[1])

        def profile(variable: int) -> Floats:
            return self._evaluate(self._rss(variable, bounds, split, first, last), counts)

        return first, map_with_progress(profile, variables, len(variables) * self.profile_work)

    def _rss(
        self, variable: int, bounds: tuple[int, ...], split: int, first: int, last: int
    ) -> Floats:
        """Return each regime's residual sum of squares at the splits from `first` to `last`."""
        n_switching, floors = self._n_switching, self._floors
        size = len(floors) - n_switching
        # The sorted copy is not cached, because the objectives of all orders exist at once.
        ordered = self.design.rows.take(self.design.order[variable], axis=0)
        if len(floors) < len(self._used):
            ordered = ordered.compress(self._used, axis=1)
        segments = [ordered[start:stop] for start, stop in pairwise(bounds)]
        # The regimes on both sides of the new threshold come from the same segment.
        segments.insert(split, segments[split])
        regimes = [
            rows if mask.all() else rows * mask
            for rows, mask in zip(segments, self._masks, strict=True)
        ]
        lower, upper = regimes[split : split + 2]
        del regimes[split : split + 2]
        others = [qr_factor(rows, floors)[n_switching:, n_switching:] for rows in regimes]
        start = bounds[split]
        runs = factor_batches(lower, upper, floors, first - start, last - start, size)

        def next_batch(_: int) -> Floats:
            below, above = next(runs)[1:]
            blocks = np.empty((len(below), len(self.orders), size, size))
            for regime, block in enumerate([*others[:split], below, above, *others[split:]]):
                blocks[:, regime] = block
            rss = np.empty((len(self.orders), len(below)))
            merge_blocks(blocks, floors[n_switching:], self._n_shared, rss)
            return rss

        starts = range(first, last + 1, batch_length(size))
        return np.hstack(map_with_progress(next_batch, starts, self.profile_work))

    def _evaluate(self, rss: Floats, counts: Ints) -> Floats:
        design = self.design
        r = design.n_responses
        criterion = design.options.criterion
        n = design.n * r
        rss = np.maximum(rss, counts * design.rss_floor)
        if design.options.variance == "common":
            terms = (self._sizes.sum() + self._n_shared) * r
            return pooled_criterion(criterion, rss.sum(axis=0), terms, n)
        by_regime = pooled_criterion(criterion, rss, self._sizes[:, None] * r, counts * r)
        return by_regime.sum(axis=0) + penalty(criterion, self._n_shared * r, n)

    def estimate(self, labels: Ints) -> LeastSquaresEstimate:
        return solve(self.design, labels, self.orders)
