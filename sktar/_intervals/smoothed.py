"""Smoothed least squares (Seo and Linton 2007), whose threshold is asymptotically normal."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from sktar._input.sample import Sample
from sktar._intervals.coefficients import normal_bounds
from sktar._intervals.likelihood import StepLikelihood
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval, interval_from_bounds
from sktar._utils.typing import Floats
from sktar._utils.validation import check_number
from sktar._utils.work import check_work, map_with_progress

#: The maximum size of the starting grid, whose points are otherwise half a bandwidth apart.
_MAX_GRID_POINTS = 200
#: A singular value of the design matrix below this fraction of the largest counts as zero.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class SmoothedRegression:
    """A threshold regression in which the normal distribution function Φ replaces the indicator.

    It regresses `target` on ``below + Φ(distances - shift) * change``. `below` is the design matrix
    with all observations below the threshold, and `change` is its change when all are above.
    `distances` is the threshold variable minus the unsmoothed estimate, in bandwidths like `shift`.
    """

    below: Floats
    change: Floats
    target: Floats
    distances: Floats

    def _fit(self, shift: float) -> tuple[Floats, Floats, Floats]:
        columns = self.below + ndtr(self.distances - shift)[:, None] * self.change
        coef: Any = np.linalg.lstsq(columns, self.target, rcond=_COLLINEAR)[0]
        return columns, coef, self.target - columns @ coef

    def rss(self, shift: float) -> float:
        """Return the residual sum of squares with the threshold moved by `shift`."""
        residuals = self._fit(shift)[2]
        return float(residuals @ residuals)

    def minimise(self, shifts: Floats) -> float:
        """Return the least-squares shift of the threshold, within the range of sorted `shifts`."""
        count = min(int(2 * (shifts[-1] - shifts[0])) + 2, _MAX_GRID_POINTS)
        grid = np.linspace(shifts[0], shifts[-1], count)
        if count == _MAX_GRID_POINTS:
            # With heavy tails, most points of an evenly spaced grid would lie in the tails.
            grid = np.quantile(shifts, np.linspace(0, 1, count))
        grid = np.union1d(grid, np.clip(0.0, shifts[0], shifts[-1]))
        work = 4.0 * len(grid) * self.below.size * self.below.shape[1]
        check_work(work, "Smoothed least squares", "Use method='likelihood_ratio'")
        sums = np.array(map_with_progress(self.rss, grid.tolist(), work))
        found = list(zip(sums, grid, strict=True))
        padded = np.r_[np.inf, sums, np.inf]
        minima = np.flatnonzero((sums <= padded[:-2]) & (sums <= padded[2:]))
        # Refine the three best local minima, because the grid may rank close ones wrongly.
        for j in minima[np.argsort(sums[minima])[:3]]:
            bounds = grid[max(j - 1, 0)], grid[min(j + 1, len(grid) - 1)]
            best = minimize_scalar(self.rss, bounds=bounds, method="bounded")
            found.append((best.fun, best.x))
        return float(min(found)[1])

    def standard_error(self, shift: float) -> float:
        """Return the sandwich standard error of the shift; infinity if `rss` is not convex there.

        The true regression jumps, so the residuals near the threshold do not have mean zero, and
        the Hessian must include the second-derivative terms.
        """
        columns, coef, residuals = self._fit(shift)
        u = self.distances - shift
        # The first and second derivatives of Φ(u) with respect to the shift.
        first = -np.exp(-0.5 * u * u) / np.sqrt(2 * np.pi)
        second = u * first
        jumps = self.change @ coef
        gradient = jumps * first
        cross = columns.T @ gradient - self.change.T @ (residuals * first)
        inverse = np.linalg.pinv(columns, rcond=_COLLINEAR)
        projected = cross @ inverse
        curvature = gradient @ gradient - residuals @ (jumps * second) - projected @ projected
        if curvature <= 0:
            return np.inf
        return float(np.linalg.norm((gradient - projected) * residuals) / curvature)


def smoothed_interval(
    regimes: Regimes, split: int, sample: Sample, level: float, bandwidth: Any
) -> ThresholdInterval:
    """Return the normal interval of threshold `split`, re-estimated with a smoothed indicator.

    The other thresholds are not smoothed. `bandwidth` is in standard deviations.
    """
    labels = regimes.labels
    adjacent = np.isin(labels, (split, split + 1))
    n = np.count_nonzero(adjacent)
    if bandwidth is None:
        bandwidth = np.log(n) / np.sqrt(n)
    bandwidth = check_number("bandwidth", bandwidth, above=0.0)
    width = bandwidth * regimes.values[adjacent].std()
    sharp = regimes.thresholds[split]
    below = regimes.regressors(np.where(adjacent, split, labels))
    above = regimes.regressors(np.where(adjacent, split + 1, labels))
    distances = (regimes.values - sharp) / width
    regression = SmoothedRegression(below, above - below, regimes.design.rows[:, -1], distances)

    candidates = StepLikelihood(regimes, split, None).candidates
    shift = regression.minimise((candidates - sharp) / width)
    estimate = sharp + width * shift
    error = width * regression.standard_error(shift)
    lower, upper = candidates[[0, -1]]
    if np.isfinite(error):
        lower, upper = normal_bounds(estimate, error, level)
    method = f"smoothed least squares with a bandwidth of {bandwidth:.3g} standard deviations"
    found = interval_from_bounds(estimate, lower, upper, level, method, sample, regimes.values)
    return replace(found, truncated=bool(lower <= candidates[0] or upper >= candidates[-1]))
