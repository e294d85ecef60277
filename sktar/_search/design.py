"""The scaled design matrix and sorted threshold variables on which a threshold search works."""

from bisect import bisect_right
from functools import lru_cache

import numpy as np

from sktar._core.conditioning import condition, restore_units
from sktar._core.lanes import WIDTH
from sktar._core.ordering import arrange
from sktar._core.sweep import sweep
from sktar._design.regression import Regression
from sktar._search.limits import Confined
from sktar._search.options import SearchOptions
from sktar._search.work import sweep_work
from sktar._utils.typing import Bools, Floats, Ints, Selection
from sktar._utils.validation import trim_size
from sktar._utils.work import interruptible

#: The orders that each regime may take.
Choices = tuple[tuple[int, ...], ...]
#: A regime with its own variance needs this many more observations than coefficients.
_EXTRA_OBSERVATIONS = 6


def count_terms(regression: Regression, order: int) -> int:
    """Count the coefficients of one equation of the given order, including any intercept."""
    return sum(k <= order for k in regression.min_orders) + int(regression.intercept)


@lru_cache
def _column_layout(
    names: tuple[str, ...],
    min_orders: tuple[int, ...],
    intercept: bool,
    shared: frozenset[str],
    term_regimes: Confined,
    lowest_order: int | None,
    n_responses: int,
) -> tuple[list[int], Ints, Bools, int]:
    """Order the columns of the design matrix: switching terms, shared terms, then responses.

    Returns the lowest order that includes each term, each column's index in the regression (-1
    for the intercept), whether to centre each column, and the number of switching terms.
    """
    terms = [("intercept" in shared, 0, -1)] if intercept else []
    terms = sorted(terms + [(names[j] in shared, k, j) for j, k in enumerate(min_orders)])
    sources = [j for _, _, j in terms] + [*range(len(names), len(names) + n_responses)]
    # Centring must not change the model. A switching intercept absorbs any shift; a
    # shared one only the shift of a column that is the same term in every regime.
    restricted = dict(term_regimes)

    def is_centred(is_shared: bool, min_order: int, source: int) -> bool:
        if source < 0 or "intercept" not in shared:
            return source >= 0
        in_every_regime = lowest_order is None or min_order <= lowest_order
        return is_shared and in_every_regime and names[source] not in restricted

    flags = np.array([is_centred(*term) for term in terms] + [True] * n_responses)
    flags &= intercept and "intercept" not in restricted
    return [k for _, k, _ in terms], np.array(sources), flags, sum(not each[0] for each in terms)


class SortedDesign:
    """A centred and scaled design matrix, its sorted threshold variables and the feasible splits.

    The columns of `rows` are the switching terms, the shared terms and the responses. Within each
    group of terms the intercept is first and the rest follow by order, so that a model of lower
    order uses the leading columns. A split index is the number of observations below a threshold.

    Attributes
    ----------
    rows : ndarray of shape (n, n_terms + n_responses)
        The centred and scaled matrix; with weights, each row times the square root of its weight.
    source_columns : ndarray of shape (n_terms + n_responses,)
        The index of each column in `regression.columns`; -1 for the intercept.
    min_orders : list of int
        The lowest order that includes each term.
    centres, scales, floors : ndarray of shape (n_terms + n_responses,)
        Each column's subtracted mean, scale factor and squared rounding error.
    order, values, allowed, tolerances : ndarray
        Each threshold variable's sort order, sorted values, allowed splits and tolerance for ties.
        An allowed split separates no ties, is in `threshold_range`, and leaves enough weight.
    untrimmed : ndarray
        The splits that would be allowed without trimming.
    """

    def __init__(self, regression: Regression, options: SearchOptions) -> None:
        self.regression = regression
        self.options = options
        self.n = regression.n_obs
        self.n_responses = regression.n_responses
        lowest_order = min(options.order) if isinstance(options.order, tuple) else None
        terms = regression.names, regression.min_orders, regression.intercept, options.shared
        self.min_orders, self.source_columns, centred, self.n_switching = _column_layout(
            *terms, options.term_regimes, lowest_order, self.n_responses
        )
        self.n_terms = len(self.min_orders)
        self._ascending = sorted(self.min_orders)
        self.rows = np.empty((self.n, len(centred)))
        self._moments = moments = np.empty((3, len(centred)))
        data = regression.columns, self.source_columns, centred, regression.magnitudes
        condition(*data, self.n_terms, self.rows, moments)
        self.centres, self.scales, self.floors = moments[0], moments[1], moments[2]
        self.order, self.values, self.allowed, self.tolerances = arrange(
            regression.variables, regression.variable_magnitude
        )
        self.trim = 1 if options.thresholds is not None else trim_size(options.trim, self.n)
        if options.threshold_range is not None:
            low, high = options.threshold_range
            margins = self.tolerances[:, None]
            self.allowed[:, 1:] &= (self.values >= low - margins) & (self.values <= high + margins)
        self.untrimmed = self.allowed
        #: Whether `trim` is a share of the total weight instead of the observations.
        self.trims_weight = False
        if (weights := regression.weights) is not None:
            self.rows *= regression.sqrt_weights()
            self.trims_weight = options.thresholds is None and isinstance(options.trim, float)
            if self.trims_weight:
                self._min_share = options.trim * (1 - 1e-9)
                self._weight_below = below = np.zeros(self.allowed.shape)
                np.cumsum(weights[self.order] / weights.sum(), axis=1, out=below[:, 1:])
                self.allowed = self.allowed & (np.minimum(below, 1 - below) >= self._min_share)

    def below_min_weight(
        self, variable: int, start: int, split_indices: Selection | int
    ) -> Bools | np.bool_:
        """Mark the split indices that leave too little weight between them and split `start`."""
        if not self.trims_weight:
            return np.False_
        shares = self._weight_below[variable]
        return np.abs(shares[split_indices] - shares[start]) < self._min_share

    @property
    def limits_advice(self) -> str:
        """Text for a "no feasible split" message, on limits from `threshold_range` or weights."""
        advice = self.options.range_advice
        if self.trims_weight:
            trim = self.options.trim
            advice += f" Each regime must also hold the share trim={trim:g} of the weight."
        return advice

    @property
    def rss_floor(self) -> float:
        """The lower bound on a sum of squares, per observation: the squared rounding error."""
        return sum(self.floors[self.n_terms :].tolist())

    def size(self, order: int) -> int:
        """Count the terms, including the shared ones, of a regime of the given order."""
        return bisect_right(self._ascending, order)

    def min_size(self, order: int) -> int:
        """Return the minimum number of observations in a regime of the given order."""
        needed = self.min_observations(self.size(order))
        return needed if self.trims_weight else max(self.trim, needed)

    def min_observations(self, size: int) -> int:
        """Return the minimum size of a regime with `size` coefficients, ignoring `trim`.

        A regime with its own variance needs extra observations: its likelihood is unbounded as
        the fit becomes exact, which happens by chance in a very small regime. In a short sample
        the requirement of extra observations is capped at n / n_regimes.
        """
        options = self.options
        if not options.extra_observations or options.variance != "regime" or options.n_regimes < 2:
            return size + 2
        with_extra = min(max(size, 1) + _EXTRA_OBSERVATIONS, self.n // options.n_regimes)
        return max(size + 2, with_extra, 2 * size if options.order is None else 0)

    def present(self, order: int) -> Bools:
        """Mark the columns of the design matrix that a regime of the given order uses."""
        return np.array([k <= order for k in self.min_orders] + [True] * self.n_responses)

    def absent(self, n_regimes: int) -> tuple[tuple[int, ...], ...]:
        """List for each regime the columns that `term_regimes` excludes from it."""
        if not self.options.term_regimes:
            return ((),) * n_regimes
        names = (*self.regression.names, "intercept")
        terms = [names[j] for j in self.source_columns[: self.n_terms]]
        lacking = (self.options.absent(regime, n_regimes) for regime in range(n_regimes))
        return tuple(tuple(j for j, name in enumerate(terms) if name in each) for each in lacking)

    def masks(self, orders: tuple[int, ...]) -> Bools:
        """Mark the columns of the design matrix that each regime uses, in one row per regime."""
        masks = np.array([self.present(order) for order in orders])
        for mask, columns in zip(masks, self.absent(len(orders)), strict=True):
            mask[list(columns)] = False
        return masks

    def choices(self, n_regimes: int) -> Choices:
        """List the candidate orders of each of `n_regimes` regimes."""
        if self.options.order is None:
            return (tuple(sorted({0, *self.min_orders})),) * n_regimes
        orders = self.options.orders
        if len(orders) == n_regimes:
            return tuple((order,) for order in orders)
        return ((max(orders),),) * n_regimes

    def labels(self, variable: int, thresholds: Floats) -> Ints:
        """Return the regime of each observation, given a threshold variable and its thresholds."""
        values = self.regression.variables[variable]
        tolerance = self.tolerances.item(variable)
        above = [values > threshold + tolerance for threshold in thresholds.tolist()]
        return sum(above[1:], above[0].astype(np.int64)) if above else np.zeros(self.n, np.int64)

    def thresholds(self, variable: int, split_indices: tuple[int, ...]) -> Floats:
        """Return the threshold at each split index: the largest value below the split."""
        return np.array([self.values.item(variable, index - 1) for index in split_indices])

    def split_indices(self, variable: int, order: int) -> Ints:
        """Return the feasible split indices for two regimes of the given order."""
        size = self.min_size(order)
        return size + self.allowed[variable, size : max(self.n - size + 1, 0)].nonzero()[0]

    def lowest_splits(self, variable: int, min_sizes: list[int]) -> tuple[int, ...] | None:
        """Return the lowest split indices that give each regime its minimum size, or None."""
        bounds = [0]
        for size in min_sizes[:-1]:
            later = slice(bounds[-1] + size, None)
            feasible = self.allowed[variable, later]
            if self.trims_weight:
                feasible = feasible & ~self.below_min_weight(variable, bounds[-1], later)
            if not feasible.any():
                return None
            bounds.append(later.start + int(feasible.argmax()))
        return tuple(bounds[1:]) if self.n - bounds[-1] >= min_sizes[-1] else None

    def original_units(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Convert coefficients on the centred and scaled columns to the units of the data.

        `slopes` has shape (n_regimes, n_responses, n_terms). Returns the intercepts, and the
        slopes in the order of `regression.names`.
        """
        intercept = np.empty(slopes.shape[:2])
        coef = np.zeros((*intercept.shape, len(self.regression.names)))
        slopes = np.ascontiguousarray(slopes)
        restore_units(slopes, self.source_columns, self._moments, intercept, coef)
        return intercept, coef

    def sweep(
        self, lanes: list[tuple[int, int, int]], orders: tuple[int, ...], first: int, last: int
    ) -> Floats:
        """Return the residual sums of squares of arranged regressions; all terms must switch.

        Each of up to `WIDTH` `lanes` is one regression (variable, start, step), which adds the
        sorted observations from the split index `start` upwards (step 1) or downwards (-1). It is
        fitted at each of the ascending `orders`.

        The result has shape (n_lanes, n_orders, last - first + 1). It holds the sum of squares of
        the segment between `start` and each split index from `first` to `last` that the lane
        passes, and is infinite where the segment is too short.
        """
        assert len(lanes) <= WIDTH
        out = np.empty((len(lanes), len(orders), last - first + 1))
        sizes = np.array([self.size(order) for order in orders])
        min_sizes = np.array([self.min_size(order) for order in orders])
        data = self.rows, self.floors, self.n_terms, self.order, np.array(lanes)
        interruptible(sweep_work(*self.rows.shape), sweep, *data, sizes, min_sizes, first, out)
        if self.trims_weight:
            for table, (variable, start, _) in zip(out, lanes, strict=True):
                table[:, self.below_min_weight(variable, start, slice(first, last + 1))] = np.inf
        return out
