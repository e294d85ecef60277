"""The rows of a kink regression, sorted by a threshold variable and rid of the linear terms."""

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

#: A regime's only coefficient of its own is its slope, and it needs two rows more.
FEWEST_ROWS = 3
#: Sums of squares that differ by less than this share of the linear model's are equal.
RESOLUTION = 1e-13


class Kink(NamedTuple):
    """The rows below a kink, and its position."""

    split_index: int
    position: float


class Gaps(NamedTuple):
    """Some gaps of a sorted variable, as `gap_sums` takes them."""

    values: Floats
    split_indices: Ints
    ranges: Floats
    turn: int

    def sums(self, weights: Floats) -> Floats:
        """Return the `gap_sums` of a number for each row."""
        out = np.empty((3, len(self.split_indices)))
        gap_sums(*self, weights, out)
        return out


class Hinges(NamedTuple):
    """The cross-products of each gap's hinge, which serve any response; see `gap_gains`."""

    gaps: Gaps
    raw: Floats
    gram: Floats

    @classmethod
    def of(cls, gaps: Gaps, basis: Floats) -> "Hinges":
        """Take the orthonormal rows of a basis out of the hinges."""
        raw = gaps.sums(np.ones(len(gaps.values)))
        gram = raw.copy()
        for row in basis:
            u, h, _ = gaps.sums(row)
            gram[0] -= u * u
            gram[1] -= u * h
            gram[2] -= h * h
        return cls(gaps, raw, gram)

    def best(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Return the most that a kink in each gap takes off some residuals' square, and where."""
        gaps = self.gaps
        out = np.empty((3, len(gaps.split_indices), 3))
        gap_gains(gaps.ranges, gaps.turn, self.raw, self.gram, gaps.sums(residuals), 0, out)
        picks = np.arange(0, out[0].size, 3) + out[0].argmax(axis=1)
        return out[0].take(picks), out[1].take(picks)


class KinkDesign:
    """The linear model on which kinks are to improve.

    Parameters
    ----------
    regression : Regression
        The rows, with an intercept, and with every threshold variable among the regressors.
    options : SearchOptions
        Its trim and threshold range apply.

    Attributes
    ----------
    base : SortedDesign
        The conditioned regression.
    least : int
        The fewest rows in a regime.
    basis : ndarray of shape (rank, n)
        The terms, orthonormal.
    residuals : ndarray of shape (n,)
        The linear model's residuals, in multiples of `unit`.
    """

    def __init__(self, regression: Regression, options: SearchOptions) -> None:
        # A gap counts if any part of it is within the limits, so `base` must not rule it out.
        self.base = base = SortedDesign(regression, replace(options, threshold_range=None))
        self.limits = options.threshold_range
        self.n = base.n
        self.least = max(base.trim, FEWEST_ROWS)
        live = np.flatnonzero(linear_factor(base).diagonal()[:-1] > 0)
        self.basis = np.ascontiguousarray(np.linalg.qr(base.rows[:, live]).Q.T)
        self.unit = float(np.abs(base.rows[:, -1]).max()) or 1.0
        self.residuals = without(self.basis, base.rows[:, -1] / self.unit)
        rounding = self.n * base.rss_floor / self.unit**2
        self.floor = max(RESOLUTION * float(self.residuals @ self.residuals), rounding)

    def along(self, variable: int) -> "SortedRows":
        """Sort the rows by one threshold variable."""
        base = self.base
        order = base.order[variable]
        allowed = base.allowed[variable]
        # Values that differ only by rounding all become the largest of them.
        ends = np.append(np.flatnonzero(allowed), self.n)
        values = base.values[variable, ends - 1].repeat(np.diff(ends, prepend=0))
        basis = self.basis.take(order, axis=1)
        return SortedRows(self, variable, values, basis, self.residuals[order])


def without(basis: Floats, values: Floats) -> Floats:
    """Take the orthonormal rows of a basis out of some values, along their last axis."""
    # The second pass removes what rounding left of a large fit.
    for _ in range(2):
        values = values - values @ basis.T @ basis
    return values


@dataclass(frozen=True)
class SortedRows:
    """A `KinkDesign` in the order of one threshold variable, with any kinks that are `held`."""

    design: KinkDesign
    variable: int
    values: Floats
    basis: Floats
    residuals: Floats
    held: tuple[Kink, ...] = ()

    @property
    def scale(self) -> float:
        """The power of two that brings the variable's spread to about one."""
        return math.ldexp(1.0, -max(math.frexp(self.values[-1] - self.values[0])[1], -960))

    def rss(self, gains: Floats | float = 0.0) -> Floats:
        """Return the sum of squares after some gains, in the user's units."""
        left = np.maximum(self.residuals @ self.residuals - gains, self.design.floor)
        return np.asarray(left * self.design.unit**2)

    def holding(self, kinks: tuple[Kink, ...], *, jumps: bool = False) -> "SortedRows":
        """Add the hinges of some kinks to the terms, and with `jumps` a free jump at each."""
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
        return replace(self, basis=basis, residuals=without(basis, self.residuals), held=kinks)

    def ranges(self, split_indices: Ints, *, trimmed: bool = True) -> tuple[Floats, Bools]:
        """Return the lowest and the highest kink at each cut, and whether it may have one."""
        values = self.values
        design = self.design
        below, above = values[split_indices - 1], values[split_indices]
        # Beside a regime of one value all kinks fit alike, but for one on that value itself.
        low = np.where(below == values[0], above, below)
        high = np.where(above == values[-1], below, above)
        ranges = np.array([low, high])
        valid = (below < above) & (low <= high)
        least = design.least if trimmed else FEWEST_ROWS
        for bound in (0, *(kink.split_index for kink in self.held), design.n):
            valid &= np.abs(split_indices - bound) >= least
        if trimmed and design.limits is not None:
            valid &= overlaps(ranges, design.limits)
            ranges = np.clip(ranges, *design.limits)
        return ranges, valid

    def hinges(self, split_indices: Ints | None = None, ranges: Floats | None = None) -> Hinges:
        """Prepare some gaps; by default all that may have a kink. Their units are `scale`d."""
        if split_indices is None or ranges is None:
            split_indices = np.arange(1, self.design.n)
            ranges, valid = self.ranges(split_indices)
            split_indices = split_indices[valid]
            ranges = ranges[:, valid]
        turn = int(np.count_nonzero(self.values[split_indices - 1] < self.values.mean()))
        scaled = np.ascontiguousarray(ranges * self.scale)
        return Hinges.of(Gaps(self.values * self.scale, split_indices, scaled, turn), self.basis)

    def profile(self, split_indices: Ints, ranges: Floats, valid: Bools) -> tuple[Floats, Floats]:
        """Return the best kink in each range, and the sum of squares; infinite unless `valid`."""
        gains, places = self.hinges(split_indices[valid], ranges[:, valid]).best(self.residuals)
        positions = ranges[0].copy()
        positions[valid] = places / self.scale
        rss = np.full(len(split_indices), np.inf)
        rss[valid] = self.rss(gains)
        return positions, rss

    def cuts_between(self, split: int, *, trimmed: bool = True) -> Ints:
        """Return the cuts that leave enough rows, after `split` of the held kinks."""
        bounds = (0, *(kink.split_index for kink in self.held), self.design.n)
        least = self.design.least if trimmed else FEWEST_ROWS
        return np.arange(bounds[split] + least, bounds[split + 1] - least + 1)
