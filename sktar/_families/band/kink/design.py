"""The design of a kink regression, with the linear terms partialled out.

A gap lies between neighbouring values of the threshold variable x. The hinge of a kink at θ is the
regressor x - θ on one side of it and zero on the other. Its gain is the reduction in the RSS.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._families.band.kink.kernel import gap_gains, gap_sums, orthogonalise
from sktar._search.design import SortedDesign
from sktar._search.limits import overlaps
from sktar._search.options import SearchOptions
from sktar._search.solve import linear_factor
from sktar._utils.typing import Bools, Floats, Ints

#: A regime has one coefficient of its own, its slope, and needs two more observations than that.
MIN_REGIME_SIZE = 3
#: Sums of squares that differ by less than this fraction of the linear model's count as equal.
RESOLUTION = 1e-13


class Kink(NamedTuple):
    """A kink's position, and the number of observations below it."""

    split_index: int
    position: float


class Gaps(NamedTuple):
    """The intervals between neighbouring values of a threshold variable that may hold a kink."""

    values: Floats
    split_indices: Ints
    ranges: Floats
    first_upper: int

    def sums(self, weights: Floats) -> Floats:
        out = np.empty((3, len(self.split_indices)))
        gap_sums(*self, weights, out)
        return out


class Hinges(NamedTuple):
    """The cross-products from which the fit of a kink between any two observations follows."""

    gaps: Gaps
    raw: Floats
    gram: Floats

    @classmethod
    def of(cls, gaps: Gaps, basis: Floats) -> "Hinges":
        """Compute the cross-products, with the orthonormal rows of `basis` partialled out."""
        raw = gaps.sums(np.ones(len(gaps.values)))
        gram = raw.copy()
        for row in basis:
            u, h, _ = gaps.sums(row)
            gram[0] -= u * u
            gram[1] -= u * h
            gram[2] -= h * h
        return cls(gaps, raw, gram)

    def best(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Return the largest reduction in the RSS by a kink in each gap, and its position."""
        gaps = self.gaps
        out = np.empty((3, len(gaps.split_indices), 3))
        gap_gains(gaps.ranges, gaps.first_upper, self.raw, self.gram, gaps.sums(residuals), 0, out)
        best = np.arange(0, out[0].size, 3) + out[0].argmax(axis=1)
        return out[0].take(best), out[1].take(best)


class KinkDesign:
    """The linear regression to which kinks are added.

    `regression` has an intercept, and every threshold variable among its regressors. The trim and
    the threshold range of `options` apply. `base` holds the centred and scaled regression, `basis`
    an orthonormal basis of its terms, as rows, and `residuals` its residuals divided by `unit`.
    """

    def __init__(self, regression: Regression, options: SearchOptions) -> None:
        # `base` would exclude gaps that are only partly in the threshold range.
        self.base = base = SortedDesign(regression, replace(options, threshold_range=None))
        self.limits = options.threshold_range
        self.n = base.n
        self.min_size = max(base.trim, MIN_REGIME_SIZE)
        unaliased = np.flatnonzero(linear_factor(base).diagonal()[:-1] > 0)
        self.basis = np.ascontiguousarray(np.linalg.qr(base.rows[:, unaliased]).Q.T)
        self.unit = float(np.abs(base.rows[:, -1]).max()) or 1.0
        self.residuals = partial_out(self.basis, base.rows[:, -1] / self.unit)
        rounding = self.n * base.rss_floor / self.unit**2
        self.floor = max(RESOLUTION * float(self.residuals @ self.residuals), rounding)

    def sorted_by(self, variable: int) -> "SortedKinkDesign":
        base = self.base
        order = base.order[variable]
        # Values that differ only by rounding all become the largest of them.
        ends = np.append(np.flatnonzero(base.allowed[variable]), self.n)
        values = base.values[variable, ends - 1].repeat(np.diff(ends, prepend=0))
        basis = self.basis.take(order, axis=1)
        return SortedKinkDesign(self, variable, values, basis, self.residuals[order])


def partial_out(basis: Floats, values: Floats) -> Floats:
    """Return the residuals of `values`, along their last axis, on the orthonormal `basis`."""
    # The second pass removes the rounding error that large fitted values leave in the first.
    for _ in range(2):
        values = values - values @ basis.T @ basis
    return values


@dataclass(frozen=True)
class SortedKinkDesign:
    """A `KinkDesign` sorted by one threshold variable, with any `fixed_kinks` among its terms."""

    design: KinkDesign
    variable: int
    values: Floats
    basis: Floats
    residuals: Floats
    fixed_kinks: tuple[Kink, ...] = ()

    @property
    def scale(self) -> float:
        """The power of two that scales the range of the threshold variable to about one."""
        return math.ldexp(1.0, -max(math.frexp(self.values[-1] - self.values[0])[1], -960))

    def rss(self, gains: Floats | float = 0.0) -> Floats:
        """Return the residual sum of squares minus `gains`, in the squared units of y."""
        left = np.maximum(self.residuals @ self.residuals - gains, self.design.floor)
        return np.asarray(left * self.design.unit**2)

    def with_kinks(self, kinks: tuple[Kink, ...], *, jumps: bool = False) -> "SortedKinkDesign":
        """Return a copy whose terms include `kinks`, and with `jumps` also a jump at each."""
        if not kinks:
            return self
        middle = self.values.mean()
        columns = []
        for split_index, position in kinks:
            side = (np.arange(len(self.values)) < split_index) == (position < middle)
            columns.append(side * (self.values - position) * self.scale)
            if jumps:
                columns.append(side)
        basis = np.vstack([self.basis, *columns])
        for row in range(len(self.basis), len(basis)):
            orthogonalise(basis, row, np.empty(row))
        residuals = partial_out(basis, self.residuals)
        return replace(self, basis=basis, residuals=residuals, fixed_kinks=kinks)

    def ranges(self, split_indices: Ints, *, trimmed: bool = True) -> tuple[Floats, Bools]:
        """Return the interval in which a kink may lie at each split, and whether it is feasible."""
        values = self.values
        design = self.design
        below, above = values[split_indices - 1], values[split_indices]
        # Next to a regime with one distinct value, all kinks fit equally well except one at that
        # value, so the range is reduced to its other end.
        low = np.where(below == values[0], above, below)
        high = np.where(above == values[-1], below, above)
        ranges = np.array([low, high])
        valid = (below < above) & (low <= high)
        min_size = design.min_size if trimmed else MIN_REGIME_SIZE
        for bound in (0, *(kink.split_index for kink in self.fixed_kinks), design.n):
            valid &= np.abs(split_indices - bound) >= min_size
        if trimmed and design.limits is not None:
            valid &= overlaps(ranges, design.limits)
            ranges = np.clip(ranges, *design.limits)
        return ranges, valid

    def hinges(self, split_indices: Ints | None = None, ranges: Floats | None = None) -> Hinges:
        """Return the cross-products for a kink in the given gaps, or in all feasible ones."""
        if split_indices is None or ranges is None:
            split_indices = np.arange(1, self.design.n)
            ranges, valid = self.ranges(split_indices)
            split_indices = split_indices[valid]
            ranges = ranges[:, valid]
        first_upper = int(np.count_nonzero(self.values[split_indices - 1] < self.values.mean()))
        scaled = np.ascontiguousarray(ranges * self.scale)
        gaps = Gaps(self.values * self.scale, split_indices, scaled, first_upper)
        return Hinges.of(gaps, self.basis)

    def profile(self, split_indices: Ints, ranges: Floats, valid: Bools) -> tuple[Floats, Floats]:
        """Return the best kink in each range and its sum of squares, infinite if not `valid`."""
        gains, scaled = self.hinges(split_indices[valid], ranges[:, valid]).best(self.residuals)
        positions = ranges[0].copy()
        positions[valid] = scaled / self.scale
        rss = np.full(len(split_indices), np.inf)
        rss[valid] = self.rss(gains)
        return positions, rss

    def splits_between(self, split: int, *, trimmed: bool = True) -> Ints:
        """Return the feasible split indices for a kink that has `split` fixed kinks below it."""
        bounds = (0, *(kink.split_index for kink in self.fixed_kinks), self.design.n)
        min_size = self.design.min_size if trimmed else MIN_REGIME_SIZE
        return np.arange(bounds[split] + min_size, bounds[split + 1] - min_size + 1)
