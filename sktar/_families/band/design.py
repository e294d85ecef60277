"""The options of a band TAR model, and the sorted design matrices of its equations."""

from bisect import bisect
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sktar._core.conditioning import NOISE_SPREAD
from sktar._core.ordering import TIE_ROUNDING
from sktar._design.regression import Regression
from sktar._families.band.edge_kernel import edge_sweep
from sktar._search.costs import CostTables
from sktar._search.design import SortedDesign
from sktar._search.limits import overlaps
from sktar._search.options import SearchOptions
from sktar._storage import record
from sktar._utils.typing import Floats, Ints

#: The side of a split on which an outer regime lies.
BELOW, ABOVE = 1, -1


@record(
    "BandPlan",
    "orders symmetric random_walk to_edge center middles step trim criterion variance guarded "
    "limits",
)
@dataclass(frozen=True)
class BandOptions:
    """The validated parameters of `sktar.BandTARRegressor` that control the search."""

    #: The inner order, then that of each outer equation; None to choose them.
    orders: tuple[int, ...] | None
    symmetric: bool
    #: Whether the inner regime is a random walk, which has no coefficients.
    random_walk: bool
    #: Whether the outer regimes revert to the edge of the band rather than to its centre.
    to_edge: bool
    #: The centre of the series, and the middle of the band on each threshold variable.
    center: float
    centers: tuple[float, ...]
    #: 0 searches the continuous range, and None only the observed values.
    grid_step: float | None
    # The remaining fields are those of `SearchOptions`; `threshold_range` bounds both edges.
    trim: float | int
    criterion: str
    variance: str
    extra_observations: bool = False
    threshold_range: tuple[float, float] | None = None

    def edge_limits(self, middle: float) -> tuple[float, float] | None:
        """Return the limits of the edges; for a symmetric band, those of its half-width θ."""
        if self.threshold_range is None or not self.symmetric:
            return self.threshold_range
        return -np.inf, min(middle - self.threshold_range[0], self.threshold_range[1] - middle)

    def half_widths(self, edges: Floats) -> Floats:
        """Return how far the band extends below and above its middle, given θ or both edges."""
        return edges.repeat(2) if self.symmetric else (edges - self.centers[0]) * [-1, 1]

    def attractors(self, edges: Floats) -> Floats:
        """Return the level from which the lags are measured below, inside and above the band."""
        below, above = self.half_widths(edges) if self.to_edge else (0.0, 0.0)
        return self.center + np.array([-below, 0.0, above])


class Costs(NamedTuple):
    """The residual sums of squares of one equation, by order (rows) and split (columns)."""

    rss: Floats
    sizes: Ints
    counts: Ints

    def column(self, j: int) -> "Costs":
        """Return the sums of squares at split `j` as a copy, so that the rest can be freed."""
        return Costs(self.rss[:, j : j + 1].copy(), self.sizes, self.counts[j : j + 1].copy())

    def span(self, start: int, stop: int | None = None) -> "Costs":
        return Costs(self.rss[:, start:stop], self.sizes, self.counts[start:stop])


def count_lags(regression: Regression) -> int:
    """Count the lags among the regressors; they come before the exogenous ones."""
    return sum(order > 0 for order in regression.min_orders)


def differenced(regression: Regression) -> Regression:
    """Replace the response y[t] of an autoregression in levels by y[t] - y[t-1]."""
    columns = regression.columns.copy()
    magnitudes = regression.magnitudes.copy()
    magnitudes[-1] = max(np.abs(columns[-1]).max(), np.abs(columns[0]).max())
    columns[-1] -= columns[0]
    return replace(regression, columns=columns, magnitudes=magnitudes)


class BandDesign:
    """The sorted design matrices of the inner and the outer equations.

    `regression` regresses Δy on an intercept and the lags of y, with lag 1 first.

    Attributes
    ----------
    inner : SortedDesign
        The inner equation. For a symmetric band, its threshold variables are the absolute
        distances from the middle of the band.
    choices : tuple of tuple of int
        The candidate orders of the inner equation, then of each outer one.
    sizes, min_sizes : list of ndarray, list of int
        Each equation's number of coefficients at those orders, and its minimum regime size.
    """

    def __init__(self, regression: Regression, options: BandOptions) -> None:
        self.regression = regression
        self.options = options
        self.n = regression.n_obs
        inner = regression
        columns = regression.columns
        n_lags = count_lags(regression)
        if options.symmetric:
            self._deviations = regression.variables - np.array(options.centers)[:, None]
            magnitude = max(map(abs, options.centers))
            inner = replace(inner, variables=np.abs(self._deviations), variable_magnitude=magnitude)
        if options.random_walk:
            inner = replace(inner, columns=columns[-1:], magnitudes=regression.magnitudes[-1:])
            inner = replace(inner, names=(), min_orders=(), intercept=False)
        count = 2 if options.symmetric else 3
        search = SearchOptions(
            count,
            order=options.orders,
            trim=options.trim,
            criterion=options.criterion,
            variance=options.variance,
            extra_observations=options.extra_observations,
        )
        self.inner = SortedDesign(inner, search)

        lags = regression.min_orders[:n_lags]
        n_exog = len(regression.names) - n_lags
        choices = [lags] * count
        if options.orders is not None:
            choices = [(order,) for order in options.orders]
        self.choices = ((0,) if options.random_walk else choices[0], *choices[1:])
        self.sizes = [np.array([self.inner.size(order) for order in self.choices[0]])]
        for orders in self.choices[1:]:
            self.sizes.append(np.array([n_exog + bisect(lags, order) for order in orders]))
        self.min_sizes = [
            max(self.inner.trim, self.inner.min_observations(int(sizes[0]))) for sizes in self.sizes
        ]

        # A free edge absorbs any shift of the series, so the mean can serve as the origin.
        free_edges = options.to_edge and not options.symmetric
        self._origin = columns[0].mean() if free_edges else options.center
        outer = np.empty(columns.shape)
        outer[:n_exog] = columns[n_lags:-1]
        outer[-1] = columns[-1]
        np.subtract(columns[1:n_lags], columns[: n_lags - 1], out=outer[n_exog:-2])
        np.subtract(columns[0], self._origin, out=outer[-2])
        magnitudes = np.full(len(outer), regression.magnitudes[-1])
        magnitudes[:n_exog] = 0.0
        self._outer = SortedDesign(Regression.plain(outer, False, magnitudes), SearchOptions())
        # The sign column s of `edge_sweep` is scaled like z[t-1], so θ keeps the units of y.
        self._scale = self._outer.scales[-2]
        floors = self._outer.floors
        self._floors = np.array([*floors[:-2], (NOISE_SPREAD * self._scale) ** 2, *floors[-2:]])

    @cached_property
    def tables(self) -> CostTables:
        """The tables that convert the equations' sums of squares to the information criterion."""
        return CostTables(self.options.criterion, self.options.variance, self.sizes, self.n)

    def inner_costs(self, lanes: list[tuple[int, int, int]], first: int, last: int) -> list[Costs]:
        """Return the inner regime's RSS at each split; `lanes` is as in `SortedDesign.sweep`."""
        split_indices = np.arange(first, last + 1)
        sweeps = self.inner.sweep(lanes, self.choices[0], first, last)
        return [
            Costs(rss, self.sizes[0], np.abs(split_indices - start))
            for rss, (_, start, _) in zip(sweeps, lanes, strict=True)
        ]

    def ranges(self, variable: int, side: int, first: int, last: int) -> Floats:
        """Return the interval in which a band's edge may lie at each split, as shape (2, n_splits).

        A range starts at the last value inside the band, and stops short of the first outside.
        """
        ranges = self._unclipped_ranges(variable, side, first, last)
        limits = self.options.edge_limits(self.options.centers[variable])
        return ranges if limits is None else np.clip(ranges, *limits)

    def _unclipped_ranges(self, variable: int, side: int, first: int, last: int) -> Floats:
        values = self.inner.values[variable]
        ends = [values[first - 1 : last], values[first : last + 1]]
        ranges = np.array(ends if side == ABOVE else ends[::-1])
        if self.options.grid_step is None:
            ranges[1] = ranges[0]
            return ranges
        # The margin is large enough to survive rounding when the middle is added back. A grid
        # point that ties with the next observed value belongs to the next split.
        size = max(abs(self.inner.regression.variable_magnitude), -values[0], values[-1])
        margin = self.inner.tolerances[variable] if self.options.grid_step else TIE_ROUNDING * size
        ranges[1] += side * margin
        (np.maximum if side == ABOVE else np.minimum)(ranges[0], ranges[1], out=ranges[1])
        return ranges

    def best_edges(self, variable: int, side: int, first: int, last: int) -> tuple[Costs, Floats]:
        """Return an outer regime's costs and best edge at each split from `first` to `last`."""
        return self.outer_costs(variable, side, first, self.ranges(variable, side, first, last))

    def outer_costs(
        self, variable: int, side: int, first: int, ranges: Floats
    ) -> tuple[Costs, Floats]:
        """Fit an outer regime at the best edge in each of `ranges`; return its costs and the edges.

        The first range belongs to split index `first`. A split of tied values costs infinity.
        """
        options = self.options
        order = self.inner.order[variable]
        sizes = self.sizes[-1 if side == ABOVE else 1]
        if options.symmetric:
            signs = np.copysign(self._scale, self._deviations[variable].take(order))
            shift = 0.0
        else:
            signs = np.full(self.n, self._scale)
            shift = options.center - options.centers[variable] - self._origin
        stop = first + ranges.shape[1]
        split_indices = np.arange(first, stop)
        rss, edges = np.empty((2, len(sizes), len(split_indices)))
        shifted = ranges + shift if options.to_edge else np.zeros(ranges.shape)
        min_sizes = np.maximum([*map(self.inner.min_observations, sizes.tolist())], self.inner.trim)
        data = (self._outer.rows, self._floors, order, signs)
        step = options.grid_step or 0.0
        edge_sweep(*data, side, first, shifted, step, sizes - 1, min_sizes, rss, edges)
        if not options.symmetric or not options.to_edge:
            # Add an offset, so that an edge at the start of its range equals the observed value.
            edges = np.clip(ranges[0] + (edges - shifted[0]), *np.sort(ranges, axis=0))
        rss[:, ~self.inner.allowed[variable, first:stop]] = np.inf
        if (limits := options.edge_limits(options.centers[variable])) is not None:
            unclipped = self._unclipped_ranges(variable, side, first, stop - 1)
            rss[:, ~overlaps(unclipped, limits)] = np.inf
        return Costs(rss, sizes, split_indices if side == BELOW else self.n - split_indices), edges
