"""The search for the attractor and the order of a continuous threshold autoregression."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sktar._core.conditioning import NOISE_SPREAD
from sktar._design.regression import Regression
from sktar._families.band.attractor_kernel import best_attractors
from sktar._search.criteria import first_best, pooled_criterion
from sktar._search.design import SortedDesign
from sktar._search.limits import overlaps
from sktar._search.options import SearchOptions
from sktar._search.runs import factor_runs, run_length
from sktar._search.solution import Profile
from sktar._search.work import describe_size, merge_work
from sktar._utils.typing import Floats
from sktar._utils.work import check_work, map_with_progress

#: A regime whose rows all hold one value keeps the attractor this share of the gap away.
#: The fit can improve all the way to that value, with a slope that grows without bound.
_STANDOFF = 0.01


class Attractor(NamedTuple):
    """The result of a search: θ, the rows below it, the order, and the best θ at each cut."""

    theta: float
    split_index: int
    order: int
    curve: Profile


class ContinuousDesign:
    """The sorted rows of a continuous model.

    Parameters
    ----------
    regression : Regression
        The autoregression in the "adf" form, with lag 1 as its threshold variable.
    options : SearchOptions
        Its order, trim, criterion and threshold range apply.

    Attributes
    ----------
    base : SortedDesign
        The conditioned regression.
    orders : tuple of int
        The orders to try.
    first, last : int
        The cuts that the trimming allows.
    """

    def __init__(self, regression: Regression, options: SearchOptions) -> None:
        # The attractor absorbs a shift of the series, with or without an intercept.
        columns = regression.columns.copy()
        mean = regression.columns[0].mean()
        columns[0] -= mean
        # A gap counts if any part of it is within the limits, so `base` must not rule it out.
        self._limits = options.threshold_range
        if self._limits is not None:
            options = replace(options, threshold_range=None)
        self.base = base = SortedDesign(replace(regression, columns=columns), options)
        self.orders = base.choices(1)[0]
        self.n = base.n
        self.first = base.min_size(self.orders[0])
        self.last = self.n - self.first
        level = base.picks.tolist().index(0)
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

    def work(self, n_cuts: int) -> float:
        """Estimate a sweep over some number of cuts."""
        return n_cuts * (merge_work(self._rows.shape[1]) + 200.0 * len(self.orders))

    def ranges(self) -> Floats:
        """Return the lowest and highest θ at each cut, in an array of shape (2, n_cuts)."""
        gaps = self._gaps()
        return gaps if self._limits is None else np.clip(gaps, *self._limits)

    def _gaps(self) -> Floats:
        values = self.base.values[0]
        first = self.first
        last = self.last
        ranges = np.array([values[first - 1 : last], values[first : last + 1]])
        split_indices = np.flatnonzero(self.base.allowed[0]) - first
        for end, inward in ((0, 1.0), (-1, -1.0)):
            if len(split_indices) and 0 <= (split_index := split_indices[end]) <= last - first:
                ranges[end, split_index] += (
                    inward
                    * _STANDOFF
                    * (values[first + split_index] - values[first + split_index - 1])
                )
        return ranges

    def sweep(self, first: int, ranges: Floats) -> tuple[Floats, Floats]:
        """Return each order's least sum of squares in each range from the cut `first`, and θ.

        The sum is infinite at a cut inside a tie, or too near an end for the order.
        """
        base = self.base
        rows = self._rows
        floors = self._floors
        count = ranges.shape[1]
        width = rows.shape[1]
        sizes = np.array([base.size(order) - 1 for order in self.orders])
        scaled = (ranges - self._origin) * self._scale
        runs = factor_runs(rows, rows, floors, first, first + count - 1, width)

        def next_run(_: int) -> Floats:
            span, below, above = next(runs)
            rss, places = out = np.empty((2, len(sizes), len(below)))
            run = scaled[:, span].copy()
            best_attractors(below, above.copy(), self._joint_floors, run, sizes, rss, places)
            return out

        found = map_with_progress(next_run, range(0, count, run_length(width)), self.work(count))
        rss, places = np.concatenate(found, axis=2)
        split_indices = np.arange(first, first + count)
        least = np.array([[base.min_size(order)] for order in self.orders])
        valid = base.allowed[0, split_indices] & (
            np.minimum(split_indices, self.n - split_indices) >= least
        )
        if self._limits is not None:
            valid &= overlaps(self._gaps(), self._limits)[split_indices - self.first]
        rss = np.where(valid, np.maximum(rss * self._unit**2, self.n * base.rss_floor), np.inf)
        return rss, np.where(places == 1.0, ranges[1], ranges[0] + places * (ranges[1] - ranges[0]))


def search_attractor(design: ContinuousDesign) -> Attractor | None:
    """Return the best attractor and order, or None if the rows leave no room for two regimes."""
    if design.first > design.last:
        return None
    base = design.base
    check_work(
        design.work(design.last - design.first + 1),
        f"A search for an attractor with {describe_size(base.regression)}",
        "Lower max_lag or the order, or use SETARRegressor(form='adf', delay=1)",
    )
    rss, thetas = design.sweep(design.first, design.ranges())
    terms = np.array([[base.size(order) + 1] for order in design.orders])
    table = pooled_criterion(base.options.criterion, rss, terms, design.n)
    slot, j = map(int, np.unravel_index(first_best(table, design.n), table.shape))
    if table[slot, j] == np.inf:
        return None
    theta = thetas[slot, j]
    later = np.flatnonzero(np.isfinite(table[slot, j + 1 :]))
    if theta == base.values[0, design.first + j] and len(later):
        # Rows at the attractor fit either regime. They go to the lower one if it has room.
        j += 1 + int(later[0])
    places = np.take_along_axis(thetas, table.argmin(axis=0)[None], axis=0)[0]
    curve = Profile(0, 0, design.first, places, table.min(axis=0))
    return Attractor(float(theta), design.first + j, design.orders[slot], curve)
