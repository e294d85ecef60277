"""A regression made ready for the kernels."""

from bisect import bisect_right
from functools import lru_cache
from typing import Any

import numpy as np

from sktar._core.conditioning import condition, restore_units
from sktar._core.lanes import WIDTH
from sktar._core.ordering import arrange
from sktar._core.sweep import sweep
from sktar._design.regression import Regression
from sktar._search.limits import in_range
from sktar._search.options import SearchOptions
from sktar._search.work import sweep_work
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.validation import trim_size
from sktar._utils.work import interruptible

#: The orders that each regime may take.
Choices = tuple[tuple[int, ...], ...]


#: The rows beyond its coefficients that a regime needs for a variance of its own.
SPARE_ROWS = 6


def count_terms(regression: Regression, order: int) -> int:
    """Count the coefficients of one equation of some order, with its intercept."""
    slopes = sum(entry <= order for entry in regression.entries)
    return slopes + 1 if regression.intercept else slopes


@lru_cache
def _layout(
    names: tuple[str, ...],
    entries: Any,
    intercept: bool,
    shared: Any,
    confined: Any,
    common: Any,
    r: int,
) -> tuple[list[int], Ints, Bools, int]:
    """Return a `SortedDesign`'s entries and picks, which columns to centre, and how many switch."""
    terms = [("intercept" in shared, 0, -1)] if intercept else []
    terms = sorted(terms + [(names[j] in shared, k, j) for j, k in enumerate(entries)])
    picks = [pick for _, _, pick in terms] + [*range(len(names), len(names) + r)]
    # Centring must not change the model. A switching intercept absorbs any shift; a
    # shared one only the shift of a column that is the same term in every regime.
    partial = dict(confined)

    def is_centred(alike: bool, entry: int, pick: int) -> bool:
        if pick < 0 or "intercept" not in shared:
            return pick >= 0
        return alike and names[pick] not in partial and (common is None or entry <= common)

    flags = np.array([is_centred(*term) for term in terms] + [True] * r)
    flags &= intercept and "intercept" not in partial
    return [k for _, k, _ in terms], np.array(picks), flags, sum(not each[0] for each in terms)


class SortedDesign:
    """Conditioned rows, sorted threshold variables and the limits on a regime's size.

    The columns of `rows` run: switching terms, shared terms, responses. Within each
    group of terms the intercept is first and the rest follow by order, so that smaller
    orders are leading columns.

    Attributes
    ----------
    rows : ndarray of shape (n, n_terms + n_responses)
        The centred and scaled columns, each row times the root of any weight.
    picks : ndarray of shape (n_terms + n_responses,)
        For each column, its row in the regression; -1 for the intercept.
    entries : list of int
        The order from which each term is in the model.
    centres, scales, floors : ndarray of shape (n_terms + n_responses,)
        See `sktar._core.conditioning.condition`.
    order, values, allowed, tolerances : ndarray
        See `sktar._core.ordering.arrange`. No cut is allowed outside the plan's range, or that
        leaves an outer regime too little weight.
    untrimmed : ndarray
        The cuts that would be allowed without trimming.
    """

    #: The share of the weight below each cut, if that is what the trim counts.
    _shares: Floats | None = None

    def __init__(self, regression: Regression, options: SearchOptions) -> None:
        self.regression = regression
        self.options = options
        self.n = regression.n_obs
        self.n_responses = regression.n_responses
        common = min(options.order) if isinstance(options.order, tuple) else None
        terms = regression.names, regression.entries, regression.intercept, options.shared
        self.entries, self.picks, centred, self.n_switching = _layout(
            *terms, options.confined, common, self.n_responses
        )
        self.n_terms = len(self.entries)
        self._ascending = sorted(self.entries)
        self.rows = np.empty((self.n, len(centred)))
        self._moments = moments = np.empty((3, len(centred)))
        columns, magnitudes = regression.columns, regression.magnitudes
        condition(columns, self.picks, centred, magnitudes, self.n_terms, self.rows, moments)
        self.centres, self.scales, self.floors = moments[0], moments[1], moments[2]
        self.order, self.values, self.allowed, self.tolerances = arrange(
            regression.variables, regression.variable_magnitude
        )
        self.trim = 1 if options.thresholds is not None else trim_size(options.trim, self.n)
        if options.threshold_range is not None:
            self.allowed[:, 1:] &= in_range(self.values, self.tolerances, options.threshold_range)
        self.untrimmed = self.allowed
        if regression.weights is not None:
            self._weigh(regression.weights)

    def _weigh(self, weights: Floats) -> None:
        """Scale the rows, and make a trim that is a share one of the weight."""
        self.rows *= self.regression.roots()
        if self.options.thresholds is None and isinstance(self.options.trim, float):
            below = np.zeros(self.allowed.shape)
            np.cumsum(weights[self.order] / weights.sum(), axis=1, out=below[:, 1:])
            self._shares = below
            self.allowed = self.allowed & (np.minimum(below, 1 - below) >= self._least_share)

    @property
    def _least_share(self) -> float:
        return self.options.trim * (1 - 1e-9)

    def below_min_weight(self, variable: int, start: int, split_indices: Any) -> Any:
        """Mark the cuts that enclose, with the cut `start`, less weight than a regime needs."""
        if self._shares is None:
            return False
        shares = self._shares[variable]
        return np.abs(shares[split_indices] - shares[start]) < self._least_share

    @property
    def limits_advice(self) -> str:
        """Word what else than too few rows may leave no room for the regimes."""
        words = self.options.range_advice
        if self.trims_weight:
            words += (
                f" Each regime must also hold the share trim={self.options.trim:g} of the weight."
            )
        return words

    @property
    def trims_weight(self) -> bool:
        """Whether the trim is a share of the weight instead of the rows."""
        return self._shares is not None

    @property
    def rss_floor(self) -> float:
        """The least sum of squares that one row can be said to have."""
        return sum(self.floors[self.n_terms :].tolist())

    def size(self, order: int) -> int:
        """Count the terms, shared ones too, of a regime of some order."""
        return bisect_right(self._ascending, order)

    def min_size(self, order: int) -> int:
        """Return the fewest rows that a regime of some order may hold."""
        fewest = self.min_observations(self.size(order))
        return max(self.trim, fewest) if self._shares is None else fewest

    def min_observations(self, size: int) -> int:
        """Return the rows that a regime with some number of coefficients needs, trimming apart.

        With a variance of its own, a regime gains without limit as its fit nears exact, which
        a handful of rows do by chance. A sample too short for the spare rows is split evenly.
        """
        if not (
            self.options.extra_observations
            and self.options.variance == "regime"
            and self.options.n_regimes > 1
        ):
            return size + 2
        spare = min(max(size, 1) + SPARE_ROWS, self.n // self.options.n_regimes)
        return max(size + 2, spare, 2 * size if self.options.order is None else 0)

    def present(self, order: int) -> Bools:
        """Mark the columns of `rows` that a regime of some order uses."""
        return np.array([entry <= order for entry in self.entries] + [True] * self.n_responses)

    def absent(self, n_regimes: int) -> tuple[tuple[int, ...], ...]:
        """List for each regime the columns of `rows` that are confined to other regimes."""
        if not self.options.confined:
            return ((),) * n_regimes
        names = (*self.regression.names, "intercept")
        terms = [names[pick] for pick in self.picks[: self.n_terms]]
        lacking = (self.options.absent(regime, n_regimes) for regime in range(n_regimes))
        return tuple(tuple(j for j, name in enumerate(terms) if name in each) for each in lacking)

    def masks(self, orders: tuple[int, ...]) -> Bools:
        """Mark, in a row for each regime, the columns of `rows` that it uses."""
        masks = np.array([self.present(order) for order in orders])
        for mask, columns in zip(masks, self.absent(len(orders)), strict=True):
            mask[list(columns)] = False
        return masks

    def choices(self, n_regimes: int) -> Choices:
        """List the orders that each of some number of regimes may take."""
        order = self.options.order
        if order is None:
            return (tuple(sorted({0, *self.entries})),) * n_regimes
        if isinstance(order, int):
            return ((order,),) * n_regimes
        if len(order) == n_regimes:
            return tuple((each,) for each in order)
        return ((max(order),),) * n_regimes

    def labels(self, variable: int, thresholds: Floats) -> Ints:
        """Return the regime of each row."""
        values = self.regression.variables[variable]
        tolerance = self.tolerances.item(variable)
        above = [values > threshold + tolerance for threshold in thresholds.tolist()]
        return sum(above[1:], above[0].astype(np.int64)) if above else np.zeros(self.n, np.int64)

    def thresholds(self, variable: int, split_indices: tuple[int, ...]) -> Floats:
        """Return the largest value below each cut."""
        return np.array(
            [self.values.item(variable, split_index - 1) for split_index in split_indices]
        )

    def split_indices(self, variable: int, order: int) -> Ints:
        """Return the cuts that leave enough rows for some order on both sides."""
        least = self.min_size(order)
        return least + self.allowed[variable, least : max(self.n - least + 1, 0)].nonzero()[0]

    def lowest_splits(self, variable: int, least: list[int]) -> tuple[int, ...] | None:
        """Return the first cuts that give each regime its least rows, if any do."""
        split_indices = [0]
        for rows in least[:-1]:
            later = slice(split_indices[-1] + rows, None)
            rest = self.allowed[variable, later]
            if self.trims_weight:
                rest = rest & ~self.below_min_weight(variable, split_indices[-1], later)
            if not rest.any():
                return None
            split_indices.append(split_indices[-1] + rows + int(rest.argmax()))
        return tuple(split_indices[1:]) if self.n - split_indices[-1] >= least[-1] else None

    def user_units(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Turn coefficients on `rows`, of shape (n_regimes, n_responses, n_terms), into X's.

        Returns the intercepts, and the slopes in the order of the regression's names.
        """
        intercept = np.empty(slopes.shape[:2])
        coef = np.zeros((*intercept.shape, len(self.regression.names)))
        restore_units(np.ascontiguousarray(slopes), self.picks, self._moments, intercept, coef)
        return intercept, coef

    def sweep(
        self, lanes: list[tuple[int, int, int]], orders: tuple[int, ...], first: int, last: int
    ) -> Floats:
        """Return the sums of squares of segments of the sorted rows; all terms must be switching.

        Parameters
        ----------
        lanes : list of (variable, start, step)
            Up to `WIDTH` sweeps: from the cut `start`, upwards (1) or downwards (-1).
        orders : tuple of int
            The orders to fit, ascending.
        first, last : int
            The cuts to report.

        Returns
        -------
        ndarray of shape (n_lanes, n_orders, last - first + 1)
            The sum of squares between a lane's start and each cut that it passes;
            infinite where the segment is too short.
        """
        assert len(lanes) <= WIDTH
        out = np.empty((len(lanes), len(orders), last - first + 1))
        starts = np.array(lanes)
        sizes = np.array([self.size(order) for order in orders])
        least = np.array([self.min_size(order) for order in orders])
        rows = self.rows, self.floors, self.n_terms, self.order
        interruptible(sweep_work(*self.rows.shape), sweep, *rows, starts, sizes, least, first, out)
        if self.trims_weight:
            for table, (variable, start, _) in zip(out, lanes, strict=True):
                table[:, self.below_min_weight(variable, start, slice(first, last + 1))] = np.inf
        return out
