"""The linearity tests of `BandTARRegressor` and `ContinuousTARRegressor`.

A band's outer equation has no free intercept, so the band does not contain the linear
model, and a ratio of their fits has no usable null law. The test is therefore against the
smallest model that contains both: the band's regimes, with free equations.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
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
from sktar._bootstrap.samples import FixedDesign
from sktar._bootstrap.scans import MAX_KEPT, RotationScan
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


class Candidates(NamedTuple):
    """The sum of squares at each candidate of one threshold variable, and its thresholds."""

    rss: Floats
    thresholds: Floats


def _is_exact(linear: LeastSquaresEstimate) -> bool:
    # The sum of squares is held above rounding noise, which an exact fit stays under.
    return bool(linear.residuals[:, 0] @ linear.residuals[:, 0] < 0.5 * linear.rss[0])


def plain_title(subject: str, options: LinearityOptions) -> str:
    """Name a test in which `robust` changes only the p-value."""
    label = f"{options.functional}-{STATISTICS[options.statistic]}"
    return f"{subject} test ({label}{', robust p-value' if options.robust else ''})"


class CandidateTest(LinearityTest, ABC):
    """Compares the linear model with an alternative at each of its `candidates`."""

    #: The alternative, in words.
    words: str
    chunk = (2**14, 32)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        if options.robust:
            context = "robust=True with this model, which needs each row's own residual"
            options.require(context, bootstrap=("fixed_wild", "fixed", "wild"))
        super().__init__(alternative, options)

    @abstractmethod
    def candidates(self, regression: Regression) -> list[Candidates]:
        """Evaluate the alternative on each threshold variable."""

    def observe(self) -> ObservedStatistic:
        found = self.candidates(self.regression)
        self.variables = [variable for variable, each in enumerate(found) if len(each.rss)]
        if not self.variables:
            raise self.infeasible_error()
        statistic, *alone = self._statistics(self.regression, found)
        least = [np.log(found[variable].rss.min()) for variable in self.variables]
        variable = self.variables[first_best(least, 1)]
        place = first_best(np.log(found[variable].rss), 1)
        each = dict(zip(self.variables, alone, strict=True))
        exact = _is_exact(linear_fit(self.regression))
        on_edge = statistic > 0 and place in (0, len(found[variable].rss) - 1)
        return ObservedStatistic(
            statistic, variable, found[variable].thresholds[place], each, exact, on_edge
        )

    def evaluate(self, regression: Regression) -> Floats:
        """Test a sample afresh."""
        return self._statistics(regression, self.candidates(regression))

    def _statistics(self, regression: Regression, found: list[Candidates]) -> Floats:
        options = self.options
        out = np.zeros(1 + len(self.variables))
        linear = linear_fit(regression)
        counts = np.array([len(found[variable].rss) for variable in self.variables])
        if _is_exact(linear) or not counts.any():
            return out
        for j in np.flatnonzero(counts):
            shares = found[self.variables[j]].rss / linear.rss[0]
            out[1 + j] = apply_functional(
                options.functional, statistic_from_ratio(options.statistic, shares, self.n)
            )
        out[0] = pool_functional(options.functional, out[1:][counts > 0], counts[counts > 0])
        return out

    def title(self) -> str:
        """Name the test, whose statistic has no robust form."""
        return plain_title("Threshold", self.options)

    def model_name(self) -> str:
        """Word the linear model, by its order in levels."""
        terms = self.alternative.terms
        return f"autoregression of order {lags_needed(terms.form, terms.order)}"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        return f"{self.words} (the evidence is strongest at {where.replace(',', ' and')})"


class FreeBandTest(CandidateTest):
    """A symmetric band with an intercept outside it, and there a term in the side too."""

    words = "a band with free equations inside and outside"
    alternative: Any

    def _problems(self, regression: Regression) -> Iterator[tuple[float, SortedDesign, Ints]]:
        """Yield each threshold variable's middle, its rows sorted outwards, and their cuts."""
        band = self.alternative.band
        shift = 0.0
        if self.alternative.center:
            # A new series moves the centre as far as it moves that statistic of lag 1.
            statistic = getattr(np, self.alternative.center)
            shift = statistic(regression.columns[0]) - statistic(self.regression.columns[0])
        regression = differenced(regression)
        columns = np.insert(regression.columns, -1, 0.0, axis=0)
        inner, outer = self._orders()
        for variable, values in enumerate(regression.variables):
            middle = band.middles[variable]
            if self.alternative.terms.delay_of(variable):
                middle += shift
            columns[-2] = np.sign(values - middle)
            free = Regression(
                columns,
                (*regression.names, "side"),
                (*regression.entries, inner + 1),
                True,
                np.abs(values - middle)[None],
                np.insert(regression.magnitudes, -1, 0.0),
                abs(middle),
            )
            design = SortedDesign(
                free, SearchOptions(trim=band.trim, threshold_range=band.limits_about(middle))
            )
            first, last = design.min_size(inner), self.n - design.min_size(outer)
            yield (
                middle,
                design,
                first + np.flatnonzero(design.allowed[0, first : max(last + 1, 0)]),
            )

    def _orders(self) -> tuple[int, int]:
        """Return the inner and the outer order. The side is one more, for the outer alone."""
        top = max(self.regression.entries)
        return top, top + 1 if self.alternative.band.to_edge else top

    def candidates(self, regression: Regression) -> list[Candidates]:
        """Evaluate the bands of each threshold variable."""
        found = []
        orders = tuple(sorted(set(self._orders())))
        for middle, design, split_indices in self._problems(regression):
            rss = np.empty(0)
            if len(split_indices):
                both = design.sweep(
                    [(0, 0, 1), (0, self.n, -1)], orders, split_indices[0], split_indices[-1]
                )
                rss = (both[0, 0] + both[1, -1])[split_indices - split_indices[0]]
            found.append(
                Candidates(rss, middle + design.values[0, split_indices - 1, None] * [-1, 1])
            )
        return found

    def sampler(self) -> Sampler:
        """On fixed regressors the rotations are computed once, and errors alone are scanned."""
        draw, chunk, prefer = super().sampler()
        size = 6 * self.n * (len(self.regression.names) + 3) * len(self.variables)
        if not self.options.fixed or size > MAX_KEPT:
            return draw, chunk, prefer
        problems = [each for each in self._problems(self.regression) if len(each[2])]
        scans = [
            _BandScan(design, split_indices, self._orders())
            for _, design, split_indices in problems
        ]
        return (
            partial(self._scanned, self.alternative.null_samples(self.options), scans),
            chunk,
            "threads",
        )

    def _scanned(
        self, samples: FixedDesign, scans: list["_BandScan"], rng: np.random.Generator, count: int
    ) -> Floats:
        options = self.options
        errors = samples.errors(rng, count)[:, 0]
        profiles = [
            statistic_from_ratio(options.statistic, next(scan.profiles(errors)), self.n)
            for scan in scans
        ]
        alone = np.array([apply_functional(options.functional, curve) for curve in profiles])
        return np.vstack(
            [pool_functional(options.functional, alone, np.array([*map(len, profiles)])), alone]
        )


class _BandScan(RotationScan):
    """The scan of one threshold variable, whose two regimes have `orders` of their own."""

    def __init__(self, design: SortedDesign, split_indices: Ints, orders: tuple[int, int]) -> None:
        super().__init__(design, [split_indices])
        self.orders = orders
        self.keep()

    def _rows(self, regime: int) -> Floats:
        return self.design.rows * self.design.present(self.orders[regime])


class KinkTest(CandidateTest):
    """The continuous model, with or without an `intercept`, at its best attractor in each gap."""

    words = "two speeds of adjustment to an attractor"

    def __init__(
        self, alternative: Alternative, options: LinearityOptions, intercept: bool
    ) -> None:
        super().__init__(alternative, options)
        self.intercept = intercept

    def candidates(self, regression: Regression) -> list[Candidates]:
        """Evaluate the attractors."""
        regression = replace(regression, intercept=self.intercept)
        design = ContinuousDesign(regression, self.alternative.options)
        if design.first > design.last:
            return [Candidates(np.empty(0), np.empty((0, 1)))]
        (rss,), (places,) = design.sweep(design.first, design.ranges())
        return [Candidates(rss[rss < np.inf], places[rss < np.inf, None])]
