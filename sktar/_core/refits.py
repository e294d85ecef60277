"""Two-regime fits of many samples in one call, for bootstraps that simulate new series.

The columns are the switching terms, the shared terms and one response, in that order. The
t-ratios reported are those of the last switching term. A `cut` is a split index.
"""

import math
from typing import Any

import numpy as np

from sktar._core.conditioning import condition
from sktar._core.givens import add_factor, add_row
from sktar._core.jit import kernel
from sktar._core.lane_factors import factor_lanes, shared_rss
from sktar._core.lanes import WIDTH
from sktar._core.sweep import sweep
from sktar._utils.typing import Bools, Floats, Ints

#: Each threshold variable takes two SIMD lanes, one for each regime.
_GROUP = WIDTH // 2
#: Sums of squares within this relative difference are tied, as in the estimators' search.
_TIE = 1e-11


@kernel
def _separate_rss(rows: Floats, floors: Floats, order: Ints, least: int, rss: Floats) -> None:
    """Write to `rss` the two regimes' total RSS at each variable's splits; no term is shared."""
    n, width = rows.shape
    sizes = np.full(1, width - 1)
    fewest = np.full(1, least)
    lanes = np.empty((WIDTH, 3), np.int64)
    halves = np.empty((WIDTH, 1, rss.shape[1]))
    for start in range(0, len(order), _GROUP):
        used = 2 * min(_GROUP, len(order) - start)
        for lane in range(used):
            high = lane & 1
            lanes[lane, 0] = start + lane // 2
            lanes[lane, 1] = n if high else 0
            lanes[lane, 2] = -1 if high else 1
        sweep(rows, floors, width - 1, order, lanes[:used], sizes, fewest, least, halves[:used])
        for lane in range(0, used, 2):
            for i in range(rss.shape[1]):
                rss[start + lane // 2, i] = halves[lane, 0, i] + halves[lane + 1, 0, i]


@kernel
def _join(low: Floats, high: Floats, own: int, floors: Floats, joint: Floats) -> None:
    """Build the joint QR factor: each regime's `own` switching terms, shared terms, response."""
    width = len(low)
    for j in range(width + own):
        for k in range(j, width + own):
            joint[j, k] = 0.0
    for j in range(width):
        for k in range(j, width):
            joint[own + j, own + k] = high[j, k]
            if j < own:
                joint[j, k if k < own else own + k] = low[j, k]
    row = np.empty(width + own)
    for j in range(own, width):
        if low[j, j] > 0.0:
            for k in range(width + own):
                row[k] = 1.0 if k == own + j else low[j, k - own] if k > own + j else 0.0
            add_row(joint, row, low[j, j], floors)


@kernel
def _contrast(factor: Floats, plus: int, minus: Any, loadings: Floats) -> float:
    """Estimate coefficient `plus`, minus coefficient `minus` unless that index is negative.

    Inner products of `loadings` are the covariances of such estimates, for unit error variance.
    The estimate is NaN if collinearity leaves it undetermined.
    """
    n_terms = len(factor) - 1
    estimate = 0.0
    for j in range(n_terms):
        loadings[j] = 1.0 if j == plus else -1.0 if j == minus else 0.0
    for j in range(n_terms):
        value = loadings[j]
        if factor[j, j] == 0.0:
            # Scaled columns are of similar size, so a smaller remainder is rounding error.
            estimate = estimate if abs(value) < 1e-7 else np.nan
            loadings[j] = 0.0
        elif value != 0.0:
            for k in range(j + 1, n_terms):
                loadings[k] -= value * factor[j, k]
            estimate += value * factor[j, n_terms]
            loadings[j] = value / math.sqrt(factor[j, j])
    return estimate


@kernel
def _inner(left: Floats, right: Floats) -> float:
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@kernel
def _choose_cut(rss: Floats, allowed: Bools, least: int, target: int) -> int:
    """Return the feasible split nearest `target`, or of minimum RSS if it is -1; 0 if none."""
    best = 0
    lowest = np.inf
    for cut in range(least, len(allowed) - least):
        if allowed[cut]:
            value = rss[cut - least] if target < 0 else float(abs(cut - target))
            if value < lowest * (1.0 - _TIE):
                best = cut
                lowest = value
    return best


@kernel
def refit(
    columns: Floats,
    magnitudes: Floats,
    order: Ints,
    allowed: Bools,
    least: int,
    targets: Ints,
    every: bool,
    splits: Floats,
    linear: Floats,
    best: Ints,
    gaps: Floats,
    covariances: Floats,
) -> None:
    """Split each sample on each of its threshold variables, and fit the two regimes.

    Parameters
    ----------
    columns : ndarray of shape (n_samples, c, n)
        The columns of each sample. They are scaled but not centred.
    magnitudes : ndarray of shape (c,)
        For a column of differences, the magnitude of the numbers subtracted; otherwise zero.
    order : ndarray of shape (n_samples, n_variables, n)
    allowed : ndarray of shape (n_samples, n_variables, n + 1)
        Each sample's sort order and allowed splits, from `sktar._core.ordering.arrange`.
    least : int
        The minimum regime size: more than c, and at most n / 2.
    targets : ndarray of shape (n_samples, n_variables)
        The split indices wanted; all -1 to search for the minimum sum of squares.
    every : bool
        Whether a search needs the t-ratios of every variable, or only of the best.
    splits : ndarray of shape (n_samples, n_variables, 5)
        Receives the split index, the sum of squares, the t-ratio in each
        regime, and their correlation. Unchanged where no split is feasible.
    linear : ndarray of shape (n_samples, 2)
        Receives the sum of squares and the t-ratio of the fit with one regime.
    best : ndarray of shape (n_samples,)
        Receives the variable with the minimum sum of squares, if any has a feasible split.
    gaps : ndarray of shape (n_samples, n_switching)
        Receives, for that variable, the lower regime's coefficients minus the upper
        regime's, for the scaled columns and divided by the error standard deviation.
    covariances : ndarray of shape (n_samples, n_switching, n_switching)
        Receives their covariances.
    """
    none = np.int64(-1)
    n_samples, width, n = columns.shape
    n_variables = order.shape[1]
    own = gaps.shape[1]
    picks = np.arange(width)
    centred = np.zeros(width, np.bool_)
    rows = np.empty((n, width))
    moments = np.empty((3, width))
    weights = np.empty((n, WIDTH))
    rss = np.empty((n_variables, n - 2 * least + 1))
    cuts = np.empty(n_variables, np.int64)
    factors = np.empty((WIDTH, width, width))
    joints = np.zeros((2, width + own, width + own))
    joint_floors = np.empty(width + own)
    loadings = np.empty((own + 1, width + own - 1))
    for b in range(n_samples):
        condition(columns[b], picks, centred, magnitudes, width - 1, rows, moments)
        floors = moments[2]
        noise = n * floors[width - 1]
        for j in range(width + own):
            joint_floors[j] = floors[j if j < own else j - own]
        if targets[b, 0] < 0 and own == width - 1:
            _separate_rss(rows, floors, order[b], least, rss)
        elif targets[b, 0] < 0:
            shared_rss(rows, floors, own, order[b], least, rss)

        lowest = np.inf
        first = 0
        stop = n_variables
        for v in range(n_variables):
            cuts[v] = _choose_cut(rss[v], allowed[b, v], least, targets[b, v])
            if cuts[v] and targets[b, v] < 0 and not every:
                splits[b, v, 0] = cuts[v]
                splits[b, v, 1] = rss[v, cuts[v] - least]
                if splits[b, v, 1] < lowest * (1.0 - _TIE):
                    lowest = splits[b, v, 1]
                    first = v
                    stop = v + 1

        # One of the two joint factors holds the best variable's; the other is scratch.
        lowest = np.inf
        spare = 0
        for start in range(first, stop, _GROUP):
            count = min(_GROUP, stop - start)
            weights.fill(0.0)
            for v in range(start, start + count):
                for i in range(n):
                    weights[order[b, v, i], 2 * (v - start) + (0 if i < cuts[v] else 1)] = 1.0
            factor_lanes(rows, floors, weights, factors[: 2 * count])
            for v in range(start, start + count):
                if cuts[v] == 0:
                    continue
                lane = 2 * (v - start)
                joint = joints[spare]
                _join(factors[lane], factors[lane + 1], own, joint_floors, joint)
                total = max(joint[-1, -1], noise)
                sigma = math.sqrt(total / (n - loadings.shape[1]))
                splits[b, v, 0] = cuts[v]
                splits[b, v, 1] = total
                product = 1.0
                for regime in range(2):
                    estimate = _contrast(joint, (regime + 1) * own - 1, none, loadings[regime])
                    length = math.sqrt(_inner(loadings[regime], loadings[regime]))
                    known = not math.isnan(estimate)
                    splits[b, v, 2 + regime] = estimate / (sigma * length) if known else 0.0
                    product *= 1.0 / length if known else 0.0
                splits[b, v, 4] = _inner(loadings[0], loadings[1]) * product
                if total < lowest * (1.0 - _TIE):
                    best[b] = v
                    lowest = total
                    spare = 1 - spare

        if lowest < np.inf:
            sigma = math.sqrt(lowest / (n - loadings.shape[1]))
            for j in range(own):
                gaps[b, j] = _contrast(joints[1 - spare], j, own + j, loadings[j]) / sigma
                for k in range(j + 1):
                    covariances[b, j, k] = covariances[b, k, j] = _inner(loadings[j], loadings[k])

        # Any variable's two regimes add up to the whole sample.
        whole = factors[0]
        single = loadings[0, : width - 1]
        add_factor(whole, factors[1], picks, floors, np.empty(width))
        linear[b, 0] = max(whole[-1, -1], noise)
        linear[b, 1] = 0.0
        estimate = _contrast(whole, own - 1, none, single)
        if not math.isnan(estimate):
            variance = linear[b, 0] / (n - width + 1)
            linear[b, 1] = estimate / math.sqrt(variance) / math.sqrt(_inner(single, single))
