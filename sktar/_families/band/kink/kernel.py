"""The least-squares kinks of a piecewise linear regression, at or between observed values.

A gap is the interval between two neighbouring values of the threshold variable. Within a gap the
split is fixed, and the hinge regressor of a kink at θ is h - (θ - anchor) u, where the anchor is
an end of the gap, u is the indicator of one side, and h is u times the distance from the anchor.
The best kink is at an end of the gap, or is implied by the regression on h and u (Hudson 1966).

The hinges of the two sides differ by a linear term that the model already has. Each gap therefore
uses the side away from the mean, where the sums cancel least. Gaps before `first_upper` use the
side below and their lower end as the anchor; the others use the side above and their upper end.
"""

import math

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Bools, Floats, Ints

#: A column is aliased if the other terms leave less than this fraction of its sum of squares.
_COLLINEAR = 1e-11
#: The positions of a kink in its gap, in the order in which a search tries them.
_LOW, _HIGH, _INSIDE = 0, 1, 2


@kernel
def gap_sums(
    values: Floats, splits: Ints, ranges: Floats, first_upper: int, weights: Floats, out: Floats
) -> None:
    """Sum the regressors of a kink, u, h and h² in the module's notation, for every gap.

    Parameters
    ----------
    values, weights : ndarray of shape (n,)
        The sorted threshold variable, and the weight of each observation.
    splits : ndarray of shape (n_gaps,)
        The number of observations below each gap, ascending.
    ranges : ndarray of shape (2, n_gaps)
        The lowest and the highest kink in each gap.
    first_upper : int
        The first gap that uses the observations above it.
    out : ndarray of shape (3, n_gaps)
        Output: the three sums.
    """
    for side in range(2):
        step = 1 - 2 * side
        row = side * (len(values) - 1)
        anchor = values[row]
        total = first = second = 0.0
        for gap in range(side * (len(splits) - 1), first_upper - side, step):
            shift = anchor - ranges[side, gap]
            anchor = ranges[side, gap]
            second += shift * (2.0 * first + shift * total)
            first += shift * total
            while row != splits[gap] - side:
                distance = values[row] - anchor
                total += weights[row]
                first += weights[row] * distance
                second += weights[row] * distance * distance
                row += step
            out[0, gap] = total
            out[1, gap] = first
            out[2, gap] = second


@kernel
def gap_gains(
    ranges: Floats,
    first_upper: int,
    raw: Floats,
    gram: Floats,
    cross: Floats,
    start: int,
    out: Floats,
) -> None:
    """Evaluate a kink at the lower end, inside and at the upper end of each gap from `start` on.

    Parameters
    ----------
    ranges, first_upper
        The gaps, as for `gap_sums`.
    raw, gram : ndarray of shape (3, n_gaps)
        u·u, u·h and h·h, before and after the other terms are partialled out.
    cross : ndarray of shape (3, n_gaps)
        The `gap_sums` weighted by the residuals on those terms.
    out : ndarray of shape (3, n_gaps, 3)
        Output: the reduction in the sum of squares (the gain), the kink, and the coefficient of
        the hinge. The gain is -inf inside a gap that has no stationary point.
    """
    for gap in range(start, ranges.shape[1]):
        low, high = ranges[0, gap], ranges[1, gap]
        anchor = low if gap < first_upper else high
        uu, uh, hh = gram[0, gap], gram[1, gap], gram[2, gap]
        ur, hr = cross[0, gap], cross[1, gap]
        inside = anchor + (uh * hr - hh * ur) / (uu * hr - uh * ur)
        independent = uu * hh - uh * uh > _COLLINEAR * (raw[0, gap] * hh + raw[2, gap] * uu)
        for kind in range(3):
            kink = low if kind == 0 else (inside if kind == 1 else high)
            if kind == 1 and not (independent and low < inside < high):
                out[0, gap, kind] = -np.inf
                continue
            shift = kink - anchor
            square = hh - shift * (2.0 * uh - shift * uu)
            floor = _COLLINEAR * (raw[2, gap] + shift * shift * raw[0, gap])
            product = hr - shift * ur
            slope = product / square if square > floor else 0.0
            out[0, gap, kind] = slope * product
            out[1, gap, kind] = kink
            out[2, gap, kind] = slope


@kernel
def orthogonalise(basis: Floats, last: int, weights: Floats) -> float:
    """Orthonormalise row `last` of a basis by Gram-Schmidt; return the norm of its residual.

    `weights` receives its inner products with the earlier rows. A row in their span becomes zero.
    """
    n = basis.shape[1]
    before = 0.0
    for i in range(n):
        before += basis[last, i] * basis[last, i]
    for j in range(last):
        weights[j] = 0.0
    after = before
    for _ in range(2):
        for j in range(last):
            product = 0.0
            for i in range(n):
                product += basis[j, i] * basis[last, i]
            weights[j] += product
            for i in range(n):
                basis[last, i] -= product * basis[j, i]
        after = 0.0
        for i in range(n):
            after += basis[last, i] * basis[last, i]
        # A second pass is needed only if the first cancelled many digits.
        if after > 1e-4 * before:
            break
    length = math.sqrt(after) if after > _COLLINEAR**2 * before else 0.0
    scale = 1.0 / length if length else 0.0
    for i in range(n):
        basis[last, i] *= scale
    return length


@kernel
def _partial_out(sums: Floats, rotated: float, before: Floats, after: Floats, start: int) -> None:
    """Remove one more regressor's projection from the cross-products of every candidate kink."""
    for gap in range(start, sums.shape[1]):
        u, h = sums[0, gap], sums[1, gap]
        after[0, 0, gap] = before[0, 0, gap] - u * u
        after[0, 1, gap] = before[0, 1, gap] - u * h
        after[0, 2, gap] = before[0, 2, gap] - h * h
        after[1, 0, gap] = before[1, 0, gap] - u * rotated
        after[1, 1, gap] = before[1, 1, gap] - h * rotated


@kernel
def best_kinks(
    values: Floats,
    splits: Ints,
    ranges: Floats,
    first_upper: int,
    following: Ints,
    tried: Bools,
    basis: Floats,
    residuals: Floats,
    raw: Floats,
    moments: Floats,
    tie: float,
    gaps: Ints,
    kinks: Floats,
) -> float:
    """Find the best two or more kinks; return the reduction in the sum of squares, or -inf if none.

    Each kink but the last adds its hinge to the terms and, inside a gap, also a free jump. The last
    kink is then evaluated in every later gap. A combination is valid if each fitted jump implies a
    kink inside its gap.

    Parameters
    ----------
    values, splits, ranges, first_upper
        The gaps, as for `gap_sums`.
    following, tried : ndarray of shape (n_gaps,)
        For each gap, the first gap feasible for the next kink, and whether the kinks before the
        last try it.
    basis : ndarray of shape (k + 2 (n_kinks - 1), n)
        An orthonormal basis of the k other terms, followed by workspace.
    residuals : ndarray of shape (n,)
        The residuals on those terms.
    raw, moments : ndarray of shape (3, n_gaps) and (2, 3, n_gaps)
        The `raw` of `gap_gains`, and its `gram` and `cross` stacked.
    tie : float
        The margin by which a combination must improve on an earlier one.
    gaps, kinks : ndarray of shape (n_kinks,)
        Outputs: the gap and the position of each kink.
    """
    n_gaps = len(splits)
    n_outer = len(kinks) - 1
    max_added = 2 * n_outer
    k = len(basis) - max_added
    # Indexed by the number of columns added: the moments after them, their gain and their factor.
    partialled = np.empty((max_added + 1, 2, 3, n_gaps))
    for part in range(2):
        for moment in range(3):
            for gap in range(n_gaps):
                partialled[0, part, moment, gap] = moments[part, moment, gap]
    gained = np.zeros(max_added + 1)
    factor = np.zeros((max_added, len(basis)))
    sums = np.empty((max_added, 3, n_gaps))
    rotated = np.empty(max_added)
    coef = np.empty(max_added)
    last = np.empty((3, n_gaps, 3))
    # Indexed by kink: its first gap, its candidate (three for each gap), and its first column.
    starts = np.zeros(n_outer, np.int64)
    candidates = np.zeros(n_outer, np.int64)
    columns = np.zeros(n_outer, np.int64)
    positions = np.empty(n_outer)
    best = -np.inf
    candidates[0] = -1
    depth = 0
    while depth >= 0:
        candidates[depth] += 1
        gap, kind = divmod(candidates[depth], 3)
        if gap == n_gaps or following[gap] == n_gaps:
            depth -= 1
            continue
        low, high = ranges[0, gap], ranges[1, gap]
        repeated = low == high
        if kind == _LOW:
            repeated = gap > starts[depth] and tried[gap - 1] and ranges[1, gap - 1] == low
        if repeated or not tried[gap]:
            continue

        # Inside a gap, reuse the hinge at its upper end, which the previous candidate added.
        column = columns[depth] + (1 if kind == _INSIDE else 0)
        end = low if kind == _LOW else high
        rotated[column] = 0.0
        for i in range(len(values)):
            entry = 1.0 if kind == _INSIDE else values[i] - end
            basis[k + column, i] = entry if (i < splits[gap]) == (gap < first_upper) else 0.0
        length = orthogonalise(basis, k + column, factor[column])
        factor[column, k + column] = length
        if kind == _INSIDE and not (length and factor[column - 1, k + column - 1]):
            continue
        for i in range(len(values)):
            rotated[column] += basis[k + column, i] * residuals[i]
        used = column + 1
        start = following[gap]
        gained[used] = gained[column] + rotated[column] ** 2
        gap_sums(values, splits, ranges, first_upper, basis[k + column], sums[column])
        _partial_out(sums[column], rotated[column], partialled[column], partialled[used], start)
        if depth + 1 < n_outer:
            depth += 1
            starts[depth] = start
            candidates[depth] = 3 * start - 1
            columns[depth] = used
            continue

        gap_gains(ranges, first_upper, raw, partialled[used, 0], partialled[used, 1], start, last)
        for final in range(start, n_gaps):
            for last_kind in range(3):
                if not gained[used] + last[0, final, last_kind] > best + tie:
                    continue
                kink = last[1, final, last_kind]
                shift = kink - ranges[0 if final < first_upper else 1, final]
                for j in range(used - 1, -1, -1):
                    overlap = sums[j, 1, final] - shift * sums[j, 0, final]
                    value = rotated[j] - last[2, final, last_kind] * overlap
                    for later in range(j + 1, used):
                        value -= factor[later, k + j] * coef[later]
                    coef[j] = value / factor[j, k + j] if factor[j, k + j] else 0.0
                if _locate_kinks(ranges, candidates, columns, coef, kink, positions):
                    best = gained[used] + last[0, final, last_kind]
                    for j in range(n_outer):
                        gaps[j] = candidates[j] // 3
                        kinks[j] = positions[j]
                    gaps[n_outer] = final
                    kinks[n_outer] = kink
    return best


@kernel
def _locate_kinks(
    ranges: Floats, candidates: Ints, columns: Ints, coef: Floats, after: float, out: Floats
) -> bool:
    """Compute the positions of the earlier kinks; return whether each lies in its own gap."""
    for j in range(len(candidates) - 1, -1, -1):
        gap, kind = divmod(candidates[j], 3)
        low, high = ranges[0, gap], ranges[1, gap]
        kink = low if kind == _LOW else high
        if kind == _INSIDE:
            kink -= coef[columns[j] + 1] / coef[columns[j]]
            if not low < kink < high:
                return False
        if kink >= after:
            return False
        out[j] = after = kink
    return True
