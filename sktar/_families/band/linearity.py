"""The linearity tests of `BandTARRegressor` and `ContinuousTARRegressor`.

The outer equation of a band has no free intercept, so the band does not nest the linear model,
and the ratio of their sums of squares has no usable null distribution. The alternative is
therefore the smallest model that nests both: the band's regimes with unrestricted equations.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sktar._bootstrap.linearity import Alternative, LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import (
    STATISTICS,
    LinearityOptions,
    apply_functional,
    pool_functional,
    statistic_from_ratio,
)
from sktar._bootstrap.scans import MAX_CACHED, RotationScan
from sktar._design.forms import lags_needed
from sktar._design.regression import Regression
from sktar._families.band.continuous_search import ContinuousDesign
from sktar._families.band.design import differenced
from sktar._search.criteria import first_best
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.options import SearchOptions
from sktar._search.solve import linear_fit
from sktar._utils.typing import Floats, Ints

#: Maps bootstrap errors to RSS(alternative) / RSS(null) at each split of each threshold variable.
Ratios = Callable[[Floats], list[Floats]]


class Candidates(NamedTuple):
    """The sum of squares and the thresholds of each candidate split of one threshold variable."""

    rss: Floats
    thresholds: Floats


def _is_exact(linear: LeastSquaresEstimate) -> bool:
    # `rss` has a floor at the rounding error, and only an exact fit has residuals far below it.
    return bool(linear.residuals[:, 0] @ linear.residuals[:, 0] < 0.5 * linear.rss[0])


def format_title(subject: str, options: LinearityOptions) -> str:
    """Return the title of a test in which `robust` changes the p-value but not the statistic."""
    label = f"{options.functional}-{STATISTICS[options.statistic]}"
    return f"{subject} test ({label}{', robust p-value' if options.robust else ''})"


class CandidateTest(LinearityTest, ABC):
    """A linearity test that combines the statistics at all candidate thresholds."""

    #: The alternative hypothesis, in words.
    description: str
    chunk = (2**14, 32)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        if options.robust:
            context = "robust=True with this model, which needs each observation's own residual"
            options.require(context, bootstrap=("fixed_wild", "fixed", "wild"))
        super().__init__(alternative, options)

    @abstractmethod
    def candidates(self, regression: Regression) -> list[Candidates]:
        """Fit the alternative at every feasible split of each threshold variable."""

    def observe(self) -> ObservedStatistic:
        found = self.candidates(self.regression)
        self.variables = [variable for variable, each in enumerate(found) if len(each.rss)]
        if not self.variables:
            raise self.infeasible_error()
        statistic, *by_variable = self._statistics(self.regression, found)
        minima = [np.log(found[variable].rss.min()) for variable in self.variables]
        variable = self.variables[first_best(minima, 1)]
        best = first_best(np.log(found[variable].rss), 1)
        statistics = dict(zip(self.variables, by_variable, strict=True))
        exact = _is_exact(linear_fit(self.regression))
        on_edge = statistic > 0 and best in (0, len(found[variable].rss) - 1)
        thresholds = found[variable].thresholds[best]
        return ObservedStatistic(statistic, variable, thresholds, statistics, exact, on_edge)

    def evaluate(self, regression: Regression) -> Floats:
        return self._statistics(regression, self.candidates(regression))

    def _statistics(self, regression: Regression, found: list[Candidates]) -> Floats:
        """Return the overall statistic, then that of each threshold variable alone."""
        out = np.zeros(1 + len(self.variables))
        linear = linear_fit(regression)
        rss = [found[variable].rss for variable in self.variables]
        feasible = [len(each) > 0 for each in rss]
        if any(feasible) and not _is_exact(linear):
            out[[True, *feasible]] = self._pool([each / linear.rss[0] for each in rss if len(each)])
        return out

    def _pool(self, ratios: list[Floats]) -> Floats:
        """Turn each variable's RSS ratios, by split, into the overall statistic and its own."""
        options = self.options
        profiles = (statistic_from_ratio(options.statistic, each, self.n) for each in ratios)
        by_variable = np.array([apply_functional(options.functional, each) for each in profiles])
        counts = np.array([len(each) for each in ratios])
        return np.array([pool_functional(options.functional, by_variable, counts), *by_variable])

    def _draw(self, samples: Any, ratios: Ratios, rng: np.random.Generator, count: int) -> Floats:
        """Return the statistics of `count` replications of the fixed-regressor bootstrap."""
        return self._pool(ratios(samples.errors(rng, count)[:, 0]))

    def title(self) -> str:
        return format_title("Threshold", self.options)

    def model_name(self) -> str:
        """Describe the linear model by its order in levels."""
        terms = self.alternative.terms
        return f"autoregression of order {lags_needed(terms.form, terms.order)}"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        thresholds = " and ".join(f"{value:.6g}" for value in observed.thresholds)
        return f"{self.description} (the evidence is strongest at {thresholds})"


class UnrestrictedBandTest(CandidateTest):
    """The test against a symmetric band whose outer equation has an intercept and a side dummy."""

    description = "a band with unrestricted equations inside and outside"
    alternative: Any

    def _designs(self, regression: Regression) -> Iterator[tuple[float, SortedDesign, Ints]]:
        """Yield the band's middle, the sorted design and the feasible splits of each variable."""
        band = self.alternative.band
        shift = 0.0
        if self.alternative.center:
            # In a bootstrap series, the centre shifts by as much as the mean or median of lag 1.
            statistic = getattr(np, self.alternative.center)
            shift = statistic(regression.columns[0]) - statistic(self.regression.columns[0])
        regression = differenced(regression)
        columns = np.insert(regression.columns, -1, 0.0, axis=0)
        inner, outer = self._orders()
        terms = (*regression.names, "side"), (*regression.min_orders, inner + 1)
        magnitudes = np.insert(regression.magnitudes, -1, 0.0)
        for variable, values in enumerate(regression.variables):
            middle = band.centers[variable]
            if self.alternative.terms.delay_of(variable):
                middle += shift
            columns[-2] = np.sign(values - middle)
            distances = np.abs(values - middle)[None]
            unrestricted = Regression(columns, *terms, True, distances, magnitudes, abs(middle))
            options = SearchOptions(trim=band.trim, threshold_range=band.edge_limits(middle))
            design = SortedDesign(unrestricted, options)
            first, last = design.min_size(inner), self.n - design.min_size(outer)
            allowed = design.allowed[0, first : max(last + 1, 0)]
            yield middle, design, first + np.flatnonzero(allowed)

    def _orders(self) -> tuple[int, int]:
        """Return the inner and outer orders, counting the dummy for the band's side as a lag."""
        top = max(self.regression.min_orders)
        return top, top + 1 if self.alternative.band.to_edge else top

    def candidates(self, regression: Regression) -> list[Candidates]:
        found = []
        orders = tuple(sorted(set(self._orders())))
        for middle, design, split_indices in self._designs(regression):
            rss = np.empty(0)
            if len(split_indices):
                first, last = split_indices[0], split_indices[-1]
                both = design.sweep([(0, 0, 1), (0, self.n, -1)], orders, first, last)
                rss = (both[0, 0] + both[1, -1])[split_indices - first]
            edges = middle + design.values[0, split_indices - 1, None] * [-1, 1]
            found.append(Candidates(rss, edges))
        return found

    def sampler(self) -> Sampler:
        """With fixed regressors, compute the Givens rotations once for all replications."""
        draw, chunk, prefer = super().sampler()
        size = 6 * self.n * (len(self.regression.names) + 3) * len(self.variables)
        if not self.options.fixed or size > MAX_CACHED:
            return draw, chunk, prefer
        designs = self._designs(self.regression)
        scans = [_BandScan(d, splits, self._orders()) for _, d, splits in designs if len(splits)]
        samples = self.alternative.null_samples(self.options)
        return partial(self._draw, samples, partial(_band_ratios, scans)), chunk, "threads"


def _band_ratios(scans: list["_BandScan"], errors: Floats) -> list[Floats]:
    return [next(scan.profiles(errors)) for scan in scans]


class _BandScan(RotationScan):
    """Cached Givens rotations that give the RSS at every split, with an order for each regime."""

    def __init__(self, design: SortedDesign, split_indices: Ints, orders: tuple[int, int]) -> None:
        super().__init__(design, [split_indices])
        self.orders = orders
        self.keep()

    def _rows(self, regime: int) -> Floats:
        return self.design.rows * self.design.present(self.orders[regime])


class AttractorTest(CandidateTest):
    """The test against the continuous TAR model, with the best attractor at each split."""

    description = "two speeds of adjustment to an attractor"

    def __init__(
        self, alternative: Alternative, options: LinearityOptions, intercept: bool
    ) -> None:
        super().__init__(alternative, options)
        self.intercept = intercept

    def candidates(self, regression: Regression) -> list[Candidates]:
        regression = replace(regression, intercept=self.intercept)
        design = ContinuousDesign(regression, self.alternative.options)
        if design.first > design.last:
            return [Candidates(np.empty(0), np.empty((0, 1)))]
        (rss,), (thetas,) = design.sweep(design.first, design.ranges())
        return [Candidates(rss[rss < np.inf], thetas[rss < np.inf, None])]
