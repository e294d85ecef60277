"""The best kinks of a broken line, at observed values or inside the gaps between them.

In one gap the rows on either side are fixed, and the hinge at θ is h - (θ - anchor) u, where u
marks the rows of one side and h is their distance from the gap's anchor. The best kink is at an
end of the gap, or where the fit with h and u both free puts it (Hudson 1966).

The two sides' hinges differ by a line, which the model holds anyway. Each gap therefore takes
the side away from the mean, where the sums cancel least: the gaps before `turn` the rows below
and their lower end as the anchor, and the others the rows above and their upper end.
"""

import math

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Bools, Floats, Ints

#: A column adds nothing if the other terms leave less than this share of its square.
_COLLINEAR = 1e-11
#: The places of a kink in its gap, in the order in which a search tries them.
_LOW, _HIGH, _INSIDE = 0, 1, 2


@kernel
def gap_sums(
    values: Floats, split_indices: Ints, ranges: Floats, turn: int, weights: Floats, out: Floats
) -> None:
    """Sum some weights times u, h and h², for every gap.

    Parameters
    ----------
    values : ndarray of shape (n,)
        The sorted threshold variable.
    cuts : ndarray of shape (n_gaps,)
        The rows below each gap, ascending.
    ranges : ndarray of shape (2, n_gaps)
        The lowest and the highest kink in each gap.
    turn : int
        The first gap that takes the rows above it.
    weights : ndarray of shape (n,)
        A number for each row.
    out : ndarray of shape (3, n_gaps)
        Receives the sums.
    """
    for side in range(2):
        step = 1 - 2 * side
        row = side * (len(values) - 1)
        anchor = values[row]
        total = first = second = 0.0
        for gap in range(side * (len(split_indices) - 1), turn - side, step):
            shift = anchor - ranges[side, gap]
            anchor = ranges[side, gap]
            second += shift * (2.0 * first + shift * total)
            first += shift * total
            while row != split_indices[gap] - side:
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
    ranges: Floats, turn: int, raw: Floats, gram: Floats, cross: Floats, start: int, out: Floats
) -> None:
    """Evaluate a kink at the lower end of each gap, inside it, and at its upper end.

    Parameters
    ----------
    ranges, turn
        As in `gap_sums`.
    raw, gram : ndarray of shape (3, n_gaps)
        u·u, u·h and h·h: as they are, and with the other terms taken out.
    cross : ndarray of shape (3, n_gaps)
        The `gap_sums` of the residuals on those terms.
    start : int
        The first gap to evaluate.
    out : ndarray of shape (3, n_gaps, 3)
        Receives the fall in the sum of squares, the kink, and the hinge's coefficient. The fall
        is -inf inside a gap that has no turning point.
    """
    for gap in range(start, ranges.shape[1]):
        low, high = ranges[0, gap], ranges[1, gap]
        anchor = low if gap < turn else high
        uu, uh, hh = gram[0, gap], gram[1, gap], gram[2, gap]
        ur, hr = cross[0, gap], cross[1, gap]
        inside = anchor + (uh * hr - hh * ur) / (uu * hr - uh * ur)
        independent = uu * hh - uh * uh > _COLLINEAR * (raw[0, gap] * hh + raw[2, gap] * uu)
        for place in range(3):
            kink = low if place == 0 else (inside if place == 1 else high)
            if place == 1 and not (independent and low < inside < high):
                out[0, gap, place] = -np.inf
                continue
            shift = kink - anchor
            square = hh - shift * (2.0 * uh - shift * uu)
            floor = _COLLINEAR * (raw[2, gap] + shift * shift * raw[0, gap])
            product = hr - shift * ur
            slope = product / square if square > floor else 0.0
            out[0, gap, place] = slope * product
            out[1, gap, place] = kink
            out[2, gap, place] = slope


@kernel
def orthogonalise(basis: Floats, last: int, weights: Floats) -> float:
    """Make one row of a basis orthonormal to those before it, and return its length till then.

    `weights` receives its products with them. A row that they span becomes zero.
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
def _take_out(sums: Floats, rotated: float, before: Floats, after: Floats, start: int) -> None:
    """Take one unit column, whose `gap_sums` are given, out of each gap's `gram` and `cross`."""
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
    split_indices: Ints,
    ranges: Floats,
    turn: int,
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
    """Find the best two or more kinks, and return the fall in the sum of squares; -inf if none.

    Each kink but the last adds its hinge to the terms, and inside a gap a free jump too. The last
    is then evaluated in every later gap. A combination counts if each jump puts its kink inside.

    Parameters
    ----------
    values, cuts, ranges, turn
        As in `gap_sums`.
    following : ndarray of shape (n_gaps,)
        The first gap that the next kink may take.
    tried : ndarray of shape (n_gaps,)
        Whether to try each gap for the kinks before the last.
    basis : ndarray of shape (k + 2 (n_kinks - 1), n)
        The k other terms, orthonormal, and then scratch space.
    residuals : ndarray of shape (n,)
        The residuals on them.
    raw, moments : ndarray of shape (3, n_gaps) and (2, 3, n_gaps)
        As in `gap_gains`; `moments` holds its `gram` and `cross`.
    tie : float
        What a combination must gain over an earlier one.
    gaps, kinks : ndarray of shape (n_kinks,)
        Receive the gap of each kink, and the kink.
    """
    n_gaps = len(split_indices)
    n_outer = len(kinks) - 1
    most = 2 * n_outer
    k = len(basis) - most
    # By the number of columns added: their triangular factor, and what is left after them.
    left = np.empty((most + 1, 2, 3, n_gaps))
    for part in range(2):
        for line in range(3):
            for gap in range(n_gaps):
                left[0, part, line, gap] = moments[part, line, gap]
    gained = np.zeros(most + 1)
    factor = np.zeros((most, len(basis)))
    sums = np.empty((most, 3, n_gaps))
    rotated = np.empty(most)
    coef = np.empty(most)
    last = np.empty((3, n_gaps, 3))
    # By kink: its first gap, its candidate (three for each gap), and its first column.
    starts = np.zeros(n_outer, np.int64)
    candidates = np.zeros(n_outer, np.int64)
    columns = np.zeros(n_outer, np.int64)
    places = np.empty(n_outer)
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

        # Inside a gap, the hinge at its upper end is still there from the candidate before.
        column = columns[depth] + (1 if kind == _INSIDE else 0)
        end = low if kind == _LOW else high
        rotated[column] = 0.0
        for i in range(len(values)):
            entry = 1.0 if kind == _INSIDE else values[i] - end
            basis[k + column, i] = entry if (i < split_indices[gap]) == (gap < turn) else 0.0
        length = orthogonalise(basis, k + column, factor[column])
        factor[column, k + column] = length
        if kind == _INSIDE and not (length and factor[column - 1, k + column - 1]):
            continue
        for i in range(len(values)):
            rotated[column] += basis[k + column, i] * residuals[i]
        used = column + 1
        start = following[gap]
        gained[used] = gained[column] + rotated[column] ** 2
        gap_sums(values, split_indices, ranges, turn, basis[k + column], sums[column])
        _take_out(sums[column], rotated[column], left[column], left[used], start)
        if depth + 1 < n_outer:
            depth += 1
            starts[depth] = start
            candidates[depth] = 3 * start - 1
            columns[depth] = used
            continue

        gap_gains(ranges, turn, raw, left[used, 0], left[used, 1], start, last)
        for final in range(start, n_gaps):
            for place in range(3):
                if not gained[used] + last[0, final, place] > best + tie:
                    continue
                kink = last[1, final, place]
                shift = kink - ranges[0 if final < turn else 1, final]
                for j in range(used - 1, -1, -1):
                    overlap = sums[j, 1, final] - shift * sums[j, 0, final]
                    value = rotated[j] - last[2, final, place] * overlap
                    for later in range(j + 1, used):
                        value -= factor[later, k + j] * coef[later]
                    coef[j] = value / factor[j, k + j] if factor[j, k + j] else 0.0
                if _place(ranges, candidates, columns, coef, kink, places):
                    best = gained[used] + last[0, final, place]
                    for j in range(n_outer):
                        gaps[j] = candidates[j] // 3
                        kinks[j] = places[j]
                    gaps[n_outer] = final
                    kinks[n_outer] = kink
    return best


@kernel
def _place(
    ranges: Floats, candidates: Ints, columns: Ints, coef: Floats, after: float, out: Floats
) -> bool:
    """Place the kinks before the one at `after`; tell whether they lie in their gaps, and apart."""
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
