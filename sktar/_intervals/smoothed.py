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
from sktar._intervals.result import ThresholdInterval, interval_from_ends
from sktar._utils.typing import Floats
from sktar._utils.validation import check_number
from sktar._utils.work import check_work, map_with_progress

#: The search starts from points half a bandwidth apart, but from no more than this many.
_GRID = 200
#: A direction of the design that is smaller than this share of the largest counts as zero.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class SmoothedRegression:
    """The regression of `target` on ``below + Φ(distances - shift) * change``.

    Attributes
    ----------
    below, change : ndarray of shape (n, k)
        The design with a threshold above all its rows, and what moving it below them adds.
    target : ndarray of shape (n,)
        The response.
    distances : ndarray of shape (n,)
        The threshold variable less the sharp estimate. Like a shift, they are in bandwidths.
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
        """Return the least sum of squares at a threshold."""
        residuals = self._fit(shift)[2]
        return float(residuals @ residuals)

    def minimise(self, shifts: Floats) -> float:
        """Return the best shift in the range of some increasing candidates."""
        count = min(int(2 * (shifts[-1] - shifts[0])) + 2, _GRID)
        grid = np.linspace(shifts[0], shifts[-1], count)
        if count == _GRID:
            # Long tails would take most of an even grid.
            grid = np.quantile(shifts, np.linspace(0, 1, count))
        grid = np.union1d(grid, np.clip(0.0, shifts[0], shifts[-1]))
        work = 4.0 * len(grid) * self.below.size * self.below.shape[1]
        check_work(work, "Smoothed least squares", "Use method='likelihood_ratio'")
        sums = np.array(map_with_progress(self.rss, grid.tolist(), work))
        found = list(zip(sums, grid, strict=True))
        padded = np.r_[np.inf, sums, np.inf]
        dips = np.flatnonzero((sums <= padded[:-2]) & (sums <= padded[2:]))
        # The grid may rank dips of nearly equal depth wrongly.
        for dip in dips[np.argsort(sums[dips])[:3]]:
            bounds = grid[max(dip - 1, 0)], grid[min(dip + 1, len(grid) - 1)]
            best = minimize_scalar(self.rss, bounds=bounds, method="bounded")
            found.append((best.fun, best.x))
        return float(min(found)[1])

    def standard_error(self, shift: float) -> float:
        """Return the sandwich error of a shift; infinity unless the sum of squares curves up.

        The true regression jumps, so near the threshold the residuals do not average zero, and
        the Hessian needs its terms in the second derivatives.
        """
        columns, coef, residuals = self._fit(shift)
        u = self.distances - shift
        # The two derivatives of Φ(u) in the shift.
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
    """Estimate one threshold again with its step smoothed; the others stay sharp.

    The options are those of ``threshold_interval``.
    """
    labels = regimes.labels
    beside = np.isin(labels, (split, split + 1))
    n = np.count_nonzero(beside)
    if bandwidth is None:
        bandwidth = np.log(n) / np.sqrt(n)
    bandwidth = check_number("bandwidth", bandwidth, above=0.0)
    width = bandwidth * regimes.values[beside].std()
    sharp = regimes.thresholds[split]
    below = regimes.regressors(np.where(beside, split, labels))
    above = regimes.regressors(np.where(beside, split + 1, labels))
    distances = (regimes.values - sharp) / width
    regression = SmoothedRegression(below, above - below, regimes.design.rows[:, -1], distances)

    candidates = StepLikelihood(regimes, split, None).candidates
    shift = regression.minimise((candidates - sharp) / width)
    estimate = sharp + width * shift
    error = width * regression.standard_error(shift)
    ends = normal_bounds(estimate, error, level) if np.isfinite(error) else candidates[[0, -1]]
    method = f"smoothed least squares with a bandwidth of {bandwidth:.3g} standard deviations"
    lower, upper = ends
    found = interval_from_ends(estimate, lower, upper, level, method, sample, regimes.values)
    return replace(found, truncated=bool(lower <= candidates[0] or upper >= candidates[-1]))
