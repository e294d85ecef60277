"""The search for the attractor and the order of a continuous threshold autoregression."""

from dataclasses import replace

import numpy as np

from sktar._core.conditioning import NOISE_SPREAD
from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.attractor_kernel import best_attractors
from sktar._families.band.equations import fit_continuous, linear_fallback
from sktar._search.criteria import first_best, pooled_criterion
from sktar._search.design import SortedDesign
from sktar._search.driver import edge_warnings
from sktar._search.limits import overlaps
from sktar._search.options import SearchOptions
from sktar._search.runs import batch_length, factor_batches
from sktar._search.solution import Partition, Profile, Solution
from sktar._search.work import describe_size, merge_work
from sktar._utils.typing import Floats
from sktar._utils.work import check_work, map_with_progress

#: If a regime has only one distinct value, θ stays this fraction of the gap away from it. The fit
#: could otherwise improve all the way to that value, with a slope that grows without bound.
_END_MARGIN = 0.01


class ContinuousDesign:
    """The sorted design matrix of a continuous TAR model.

    `regression` is the autoregression in the "adf" form, with lag 1 as its threshold variable.
    The order, trim, criterion and threshold range of `options` apply.
    `base` holds the centred and scaled regression, and `orders` the candidate orders. The trimming
    allows the split indices from `first` to `last`.
    """

    def __init__(self, regression: Regression, options: SearchOptions) -> None:
        # The attractor absorbs a shift of the series, with or without an intercept.
        columns = regression.columns.copy()
        mean = regression.columns[0].mean()
        columns[0] -= mean
        # `base` would exclude gaps between observed values that are only partly in the range.
        self._limits = options.threshold_range
        options = replace(options, threshold_range=None)
        self.base = base = SortedDesign(replace(regression, columns=columns), options)
        self.orders = base.choices(1)[0]
        self.n = base.n
        self.first = base.min_size(self.orders[0])
        self.last = self.n - self.first
        level = base.source_columns.tolist().index(0)
        shared = [j for j in range(base.n_terms) if j != level]
        self._origin = mean + base.centres[level]
        self._scale = base.scales[level]
        # The response is scaled too, because the quartics hold its square times sixth powers.
        self._unit = float(np.abs(base.rows[:, -1]).max()) or 1.0
        self._rows = np.take(base.rows[:, [*shared, level, level, -1]], base.order[0], axis=0)
        self._rows[:, -3] = 1.0
        self._rows[:, -1] /= self._unit
        pair = [NOISE_SPREAD**2, base.floors[level]]
        self._floors = np.array([*base.floors[shared], *pair, 0.0])
        self._joint_floors = np.array([*base.floors[shared], *pair, *pair, 0.0])

    def sweep_work(self, n_splits: int) -> float:
        return n_splits * (merge_work(self._rows.shape[1]) + 200.0 * len(self.orders))

    def ranges(self) -> Floats:
        """Return the lowest and highest θ at each split, in an array of shape (2, n_splits)."""
        ranges = self._unclipped_ranges()
        return ranges if self._limits is None else np.clip(ranges, *self._limits)

    def _unclipped_ranges(self) -> Floats:
        values, first, last = self.base.values[0], self.first, self.last
        ranges = np.array([values[first - 1 : last], values[first : last + 1]])
        allowed = np.flatnonzero(self.base.allowed[0])
        for end, inward in ((0, 1.0), (-1, -1.0)):
            if len(allowed) and first <= (j := allowed[end]) <= last:
                ranges[end, j - first] += inward * _END_MARGIN * (values[j] - values[j - 1])
        return ranges

    def sweep(self, first: int, ranges: Floats) -> tuple[Floats, Floats]:
        """Return the minimum sum of squares and its θ, by order (rows) and range (columns).

        The first range belongs to split index `first`. The sum is infinite at a split of tied
        values, and where a regime is too small for the order.
        """
        base = self.base
        count = ranges.shape[1]
        width = self._rows.shape[1]
        sizes = np.array([base.size(order) - 1 for order in self.orders])
        scaled = (ranges - self._origin) * self._scale
        last = first + count - 1
        batches = factor_batches(self._rows, self._rows, self._floors, first, last, width)

        def next_batch(_: int) -> Floats:
            span, below, above = next(batches)
            rss, fractions = out = np.empty((2, len(sizes), len(below)))
            ends = scaled[:, span].copy()
            best_attractors(below, above.copy(), self._joint_floors, ends, sizes, rss, fractions)
            return out

        starts = range(0, count, batch_length(width))
        found = map_with_progress(next_batch, starts, self.sweep_work(count))
        rss, fractions = np.concatenate(found, axis=2)
        split_indices = np.arange(first, first + count)
        min_sizes = np.array([[base.min_size(order)] for order in self.orders])
        smaller_regime = np.minimum(split_indices, self.n - split_indices)
        valid = base.allowed[0, split_indices] & (smaller_regime >= min_sizes)
        if self._limits is not None:
            valid &= overlaps(self._unclipped_ranges(), self._limits)[split_indices - self.first]
        rss = np.where(valid, np.maximum(rss * self._unit**2, self.n * base.rss_floor), np.inf)
        low, high = ranges
        return rss, np.where(fractions == 1.0, high, low + fractions * (high - low))


def search_attractor(regression: Regression, options: SearchOptions) -> Solution:
    """Find the best attractor and order; fit a linear model if no split is feasible."""
    design = ContinuousDesign(regression, options)
    if design.first > design.last:
        return linear_fallback(regression, options, 2, design.first)
    base = design.base
    check_work(
        design.sweep_work(design.last - design.first + 1),
        f"A search for an attractor with {describe_size(base.regression)}",
        "Lower max_lag or the order, or use SETARRegressor(form='adf', delay=1)",
    )
    rss, thetas = design.sweep(design.first, design.ranges())
    sizes = np.array([[base.size(order) + 1] for order in design.orders])
    table = pooled_criterion(base.options.criterion, rss, sizes, design.n)
    slot, j = map(int, np.unravel_index(first_best(table, design.n), table.shape))
    if table[slot, j] == np.inf:
        return linear_fallback(regression, options, 2, design.first)
    theta = float(thetas[slot, j])
    later = np.flatnonzero(np.isfinite(table[slot, j + 1 :]))
    if theta == base.values[0, design.first + j] and len(later):
        # Observations equal to θ fit either regime. Put them in the lower one if that is feasible.
        j += 1 + int(later[0])
    best_thetas = np.take_along_axis(thetas, table.argmin(axis=0)[None], axis=0)[0]
    profile = Profile(0, 0, design.first, best_thetas, table.min(axis=0))
    thresholds, split_index = np.array([theta]), design.first + j
    tolerance = float(base.tolerances[0])
    ties = ("upper" if base.values[0, split_index] - theta <= tolerance else "lower",)
    labels = regime_boundaries(thresholds, ties, tolerance).searchsorted(regression.variables[0])
    estimate = fit_continuous(regression, design.orders[slot], theta, labels)
    notes = edge_warnings(base, Partition(0.0, 0, (split_index,)), [profile])
    return Solution(0, thresholds, tolerance, estimate, (profile,), notes, ties)
