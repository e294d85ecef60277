"""A band autoregression made ready for the kernels."""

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

#: The rows that an outer regime holds: those below a cut, or those above it.
BELOW, ABOVE = 1, -1


@record(
    "BandPlan",
    "orders symmetric random_walk to_edge center middles step trim criterion variance guarded "
    "limits",
)
@dataclass(frozen=True)
class BandOptions:
    """The checked options of a search for a band.

    Attributes
    ----------
    orders : tuple of int or None
        The order inside, then that of each outer equation; None to choose them.
    symmetric, random_walk, to_edge : bool
        Whether the outer regimes are mirror images, the inner one has no coefficients,
        and the outer ones are drawn to the edge rather than the centre.
    center : float
        The centre of the series.
    middles : tuple of float
        The centre of each threshold variable.
    step : float or None
        The step of the grid: 0 for a continuous range, None for observed values only.
    trim, criterion, variance
        As in `sktar.BandTARRegressor`.
    extra_observations : bool
        As in `SearchOptions`.
    limits : (float, float) or None
        The least and the greatest value that an edge may take.
    """

    orders: tuple[int, ...] | None
    symmetric: bool
    random_walk: bool
    to_edge: bool
    center: float
    middles: tuple[float, ...]
    step: float | None
    trim: float | int
    criterion: str
    variance: str
    extra_observations: bool = False
    limits: tuple[float, float] | None = None

    def limits_about(self, middle: float) -> tuple[float, float] | None:
        """Return the `limits` in the units of the search, which are θ's for a symmetric band."""
        if self.limits is None or not self.symmetric:
            return self.limits
        return -np.inf, min(middle - self.limits[0], self.limits[1] - middle)

    def reach(self, edges: Floats) -> Floats:
        """Return how far a band with θ, or two edges, reaches below and above its middle."""
        return edges.repeat(2) if self.symmetric else (edges - self.middles[0]) * [-1, 1]

    def targets(self, edges: Floats) -> Floats:
        """Return the level that each of the three regimes is drawn to, or measured from."""
        below, above = self.reach(edges) if self.to_edge else (0.0, 0.0)
        return self.center + np.array([-below, 0.0, above])


class Costs(NamedTuple):
    """One equation's sums of squares, with a row for each order and a column for each cut."""

    rss: Floats
    sizes: Ints
    counts: Ints

    def column(self, j: int) -> "Costs":
        """Copy one cut, so that a large table can be freed."""
        return Costs(self.rss[:, j : j + 1].copy(), self.sizes, self.counts[j : j + 1].copy())

    def span(self, start: int, stop: int | None = None) -> "Costs":
        """View a run of cuts."""
        return Costs(self.rss[:, start:stop], self.sizes, self.counts[start:stop])


def count_lags(regression: Regression) -> int:
    """Count the lags among the regressors; they come before the exogenous ones."""
    return sum(entry > 0 for entry in regression.entries)


def differenced(regression: Regression) -> Regression:
    """Replace the response of an autoregression in levels by its change from lag 1."""
    columns = regression.columns.copy()
    magnitudes = regression.magnitudes.copy()
    magnitudes[-1] = max(np.abs(columns[-1]).max(), np.abs(columns[0]).max())
    columns[-1] -= columns[0]
    return replace(regression, columns=columns, magnitudes=magnitudes)


class BandDesign:
    """The sorted rows of the inner and the outer equations.

    Parameters
    ----------
    regression : Regression
        The `differenced` autoregression, with an intercept; lag 1 is its first column.
    options : BandOptions
        The options.

    Attributes
    ----------
    inner : SortedDesign
        The inner equation. Its threshold variables are distances from the middle for a
        symmetric band, and are as given otherwise.
    choices : tuple of tuple of int
        The orders that the inner equation, then each outer one, may take.
    sizes : list of ndarray
        The coefficients of each equation at those orders.
    least : list of int
        The fewest rows of each.
    """

    def __init__(self, regression: Regression, options: BandOptions) -> None:
        self.regression = regression
        self.options = options
        self.n = regression.n_obs
        inner = regression
        columns = regression.columns
        n_lags = count_lags(regression)
        if options.symmetric:
            self._gaps = regression.variables - np.array(options.middles)[:, None]
            magnitude = max(map(abs, options.middles))
            inner = replace(inner, variables=np.abs(self._gaps), variable_magnitude=magnitude)
        if options.random_walk:
            inner = replace(inner, columns=columns[-1:], magnitudes=regression.magnitudes[-1:])
            inner = replace(inner, names=(), entries=(), intercept=False)
        rules = options.trim, options.criterion, options.variance
        count = 2 if options.symmetric else 3
        self.inner = SortedDesign(
            inner,
            SearchOptions(
                count,
                False,
                options.orders,
                None,
                *rules,
                extra_observations=options.extra_observations,
            ),
        )

        lags = regression.entries[:n_lags]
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

        # An edge of its own lets an outer regime be measured from anywhere.
        self._origin = (
            options.center if options.symmetric or not options.to_edge else columns[0].mean()
        )
        outer = np.empty(columns.shape)
        outer[:n_exog] = columns[n_lags:-1]
        outer[-1] = columns[-1]
        np.subtract(columns[1:n_lags], columns[: n_lags - 1], out=outer[n_exog:-2])
        np.subtract(columns[0], self._origin, out=outer[-2])
        magnitudes = np.full(len(outer), regression.magnitudes[-1])
        magnitudes[:n_exog] = 0.0
        self._outer = SortedDesign(Regression.plain(outer, False, magnitudes), SearchOptions())
        # s takes the scale of z[t-1], which leaves θ in the user's units.
        self._scale = self._outer.scales[-2]
        floors = self._outer.floors
        self._floors = np.array([*floors[:-2], (NOISE_SPREAD * self._scale) ** 2, *floors[-2:]])

    @cached_property
    def tables(self) -> CostTables:
        """What turns the equations' `Costs` into the criterion."""
        return CostTables(self.options.criterion, self.options.variance, self.sizes, self.n)

    def inside(self, lanes: list[tuple[int, int, int]], first: int, last: int) -> list[Costs]:
        """Fit the inner regime between each lane's start and the cuts `first` to `last`."""
        split_indices = np.arange(first, last + 1)
        sweeps = self.inner.sweep(lanes, self.choices[0], first, last)
        return [
            Costs(rss, self.sizes[0], np.abs(split_indices - start))
            for rss, (_, start, _) in zip(sweeps, lanes, strict=True)
        ]

    def ranges(self, variable: int, side: int, first: int, last: int) -> Floats:
        """Return where an edge starts and stops at each cut, in an array of shape (2, n_cuts).

        It starts at the last value inside the band, and stops short of the first outside.
        """
        gaps = self._gaps_at(variable, side, first, last)
        limits = self.options.limits_about(self.options.middles[variable])
        return gaps if limits is None else np.clip(gaps, *limits)

    def _gaps_at(self, variable: int, side: int, first: int, last: int) -> Floats:
        values = self.inner.values[variable]
        ends = [values[first - 1 : last], values[first : last + 1]]
        ranges = np.array(ends if side == ABOVE else ends[::-1])
        if self.options.step is None:
            ranges[1] = ranges[0]
            return ranges
        # The margin survives the rounding of adding the middle back. A grid point that
        # ties with the next value belongs to the next cut.
        size = max(abs(self.inner.regression.variable_magnitude), -values[0], values[-1])
        margin = self.inner.tolerances[variable] if self.options.step else TIE_ROUNDING * size
        ranges[1] += side * margin
        (np.maximum if side == ABOVE else np.minimum)(ranges[0], ranges[1], out=ranges[1])
        return ranges

    def best_edges(self, variable: int, side: int, first: int, last: int) -> tuple[Costs, Floats]:
        """Apply `outside` to the whole range of each cut from `first` to `last`."""
        return self.outside(variable, side, first, self.ranges(variable, side, first, last))

    def outside(self, variable: int, side: int, first: int, ranges: Floats) -> tuple[Costs, Floats]:
        """Fit an outer regime at the best edge in each of `ranges`, and return those edges.

        The first range is that of the cut `first`. The cost is infinite at a cut inside a tie.
        """
        options = self.options
        order = self.inner.order[variable]
        sizes = self.sizes[-1 if side == ABOVE else 1]
        if options.symmetric:
            signs = np.copysign(self._scale, self._gaps[variable].take(order))
            shift = 0.0
        else:
            signs = np.full(self.n, self._scale)
            shift = options.center - options.middles[variable] - self._origin
        split_indices = np.arange(first, first + ranges.shape[1])
        rss, edges = np.empty((2, len(sizes), len(split_indices)))
        targets = ranges + shift if options.to_edge else np.zeros(ranges.shape)
        least = np.maximum([*map(self.inner.min_observations, sizes.tolist())], self.inner.trim)
        sorted_rows = (self._outer.rows, self._floors, order, signs)
        step = options.step or 0.0
        edge_sweep(*sorted_rows, side, first, targets, step, sizes - 1, least, rss, edges)
        if not options.symmetric or not options.to_edge:
            # Measured from the start, an edge that lies there is exactly the observed value.
            edges = np.clip(ranges[0] + (edges - targets[0]), *np.sort(ranges, axis=0))
        rss[:, ~self.inner.allowed[variable, first : first + len(split_indices)]] = np.inf
        if (limits := options.limits_about(options.middles[variable])) is not None:
            gaps = self._gaps_at(variable, side, first, first + len(split_indices) - 1)
            rss[:, ~overlaps(gaps, limits)] = np.inf
        return Costs(rss, sizes, split_indices if side == BELOW else self.n - split_indices), edges
