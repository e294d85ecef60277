"""The best attractor θ of a continuous TAR model between two neighbouring observed values.

Given the split, Δz is regressed on z[t-1] - θ in the lower regime, the same in the upper one,
and the shared terms. With the shared terms partialled out, those three columns are determined by
the 5 × 5 QR factor of (1, z[t-1]) below, (1, z[t-1]) above, and Δz. The sum of squares is then
a ratio of two quartics in θ, whose stationary points are the roots of a polynomial of degree 6.
"""

import math
from typing import Any

import numpy as np

from sktar._core.givens import add_factor, add_row
from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints


@kernel
def _horner(table: Floats, derivative: int, t: float) -> float:
    value = 0.0
    for j in range(table.shape[1] - 1 - derivative, -1, -1):
        value = value * t + table[derivative, j]
    return value


@kernel
def roots_in_unit_interval(table: Floats, roots: Floats) -> int:
    """Find the points between 0 and 1 at which a polynomial changes sign; return their number.

    Between the roots of its derivative a polynomial is monotone, so bisection misses none.

    Parameters
    ----------
    table : ndarray of shape (degree + 1, degree + 1)
        The first row holds the coefficients, the constant first. The rest is workspace.
    roots : ndarray of shape (degree,)
        Output: the roots in ascending order.
    """
    size = table.shape[0]
    bound = 0.0
    for j in range(1, size):
        bound += abs(table[0, j])
    if abs(table[0, 0]) >= bound:
        return 0
    for derivative in range(1, size):
        for j in range(size - derivative):
            table[derivative, j] = (j + 1) * table[derivative - 1, j + 1]
    count = 0
    for derivative in range(size - 2, -1, -1):
        found = 0
        start = 0.0
        for piece in range(count + 1):
            stop = roots[piece] if piece < count else 1.0
            negative = _horner(table, derivative, start) < 0.0
            if negative != (_horner(table, derivative, stop) < 0.0):
                low, high = start, stop
                while high - low > 1e-15:
                    middle = 0.5 * (low + high)
                    if (_horner(table, derivative, middle) < 0.0) == negative:
                        low = middle
                    else:
                        high = middle
                roots[found] = 0.5 * (low + high)
                found += 1
            start = stop
        count = found
    return count


@kernel
def _add_square(total: Floats, row: Any, c0: float, c1: float, c2: float) -> None:
    total[row, 0] += c0 * c0
    total[row, 1] += 2.0 * c0 * c1
    total[row, 2] += 2.0 * c0 * c2 + c1 * c1
    total[row, 3] += 2.0 * c1 * c2
    total[row, 4] += c2 * c2


@kernel
def _derivative(block: Floats, start: float, width: float, quartics: Floats, table: Floats) -> None:
    """Write to `table` the coefficients of a polynomial whose roots are the extrema of RSS(θ).

    Its variable t runs from 0 to 1 as θ runs from `start` to ``start + width``, and it has the sign
    of dRSS/dθ. The RSS is a ratio of two determinants of cross-products, with and without y. Each
    is computed as a sum of squared minors, which avoids cancellation.
    """
    d0 = math.sqrt(block[0, 0])
    d1 = math.sqrt(block[1, 1])
    d2 = math.sqrt(block[2, 2])
    d3 = math.sqrt(block[3, 3])
    # The columns are (p0 + t p1, d1, 0, 0) and (q0 + t q1, r0 + t r1, s0 + t s1, d3).
    p0, p1 = d0 * (block[0, 1] - start), -d0 * width
    q0, q1 = d0 * (block[0, 3] - start * block[0, 2]), -d0 * block[0, 2] * width
    r0, r1 = d1 * (block[1, 3] - start * block[1, 2]), -d1 * block[1, 2] * width
    s0, s1 = d2 * (block[2, 3] - start), -d2 * width
    y0, y1, y2, y3 = d0 * block[0, 4], d1 * block[1, 4], d2 * block[2, 4], d3 * block[3, 4]
    a0, a1, a2 = p0 * r0 - d1 * q0, p0 * r1 + p1 * r0 - d1 * q1, p1 * r1
    b0, b1, b2 = p0 * s0, p0 * s1 + p1 * s0, p1 * s1
    for j in range(5):
        quartics[0, j] = quartics[1, j] = 0.0
    volume = np.int64(0)
    area = np.int64(1)
    _add_square(quartics, area, a0, a1, a2)
    _add_square(quartics, area, b0, b1, b2)
    _add_square(quartics, area, p0 * d3, p1 * d3, 0.0)
    _add_square(quartics, area, d1 * s0, d1 * s1, 0.0)
    _add_square(quartics, area, d1 * d3, 0.0, 0.0)
    e0 = s0 * y3 - d3 * y2
    e1 = s1 * y3
    f = d1 * y0
    _add_square(
        quartics, volume, a0 * y2 - b0 * y1 + f * s0, a1 * y2 - b1 * y1 + f * s1, a2 * y2 - b2 * y1
    )
    _add_square(quartics, volume, a0 * y3 - d3 * (p0 * y1 - f), a1 * y3 - d3 * p1 * y1, a2 * y3)
    _add_square(quartics, volume, p0 * e0, p0 * e1 + p1 * e0, p1 * e1)
    _add_square(quartics, volume, d1 * e0, d1 * e1, 0.0)
    for j in range(7):
        table[0, j] = 0.0
    for i in range(5):
        for j in range(5):
            if i != j:
                table[0, i + j - 1] += (i - j) * quartics[0, i] * quartics[1, j]


@kernel
def _rss_at(block: Floats, theta: float, floors: Floats, factor: Floats, row: Floats) -> float:
    """Return the sum of squares at one θ, by Givens rotations, which allow for a zero column."""
    for i in range(3):
        for j in range(3):
            factor[i, j] = 0.0
    for j in range(4):
        row[0] = block[0, 1] - theta if j == 0 else (1.0 if j == 1 else 0.0)
        row[1] = 1.0 if j == 3 else block[j, 3] - theta * (1.0 if j == 2 else block[j, 2])
        row[2] = block[j, 4]
        add_row(factor, row, block[j, j], floors)
    return block[4, 4] + factor[2, 2]


@kernel
def best_attractors(
    below: Floats,
    above: Floats,
    floors: Floats,
    ranges: Floats,
    sizes: Ints,
    rss: Floats,
    fractions: Floats,
) -> None:
    """Minimise the sum of squares over each split's range of θ, for every nested order.

    Parameters
    ----------
    below, above : ndarray of shape (n_splits, k + 3, k + 3)
        The QR factors of the observations on either side of each split. Their columns are the k
        shared terms, ones, z[t-1] and Δz.
    floors : ndarray of shape (k + 5,)
        The squared rounding errors of the shared terms, ones, z[t-1], ones, z[t-1] and Δz.
    ranges : ndarray of shape (2, n_splits)
        The lowest and highest θ at each split.
    sizes : ndarray of shape (n_sizes,)
        How many of the shared terms to use, ascending.
    rss, fractions : ndarray of shape (n_sizes, n_splits)
        Outputs: the minimum sum of squares, and the position of its θ in the range, from 0 to 1.
    """
    k = below.shape[1] - 3
    lower = np.empty(k + 3, np.int64)
    upper = np.empty(k + 3, np.int64)
    for j in range(k + 3):
        lower[j] = j if j < k + 2 else k + 4
        upper[j] = j if j < k else j + 2
    joint = np.empty((k + 5, k + 5))
    factor5 = np.empty((5, 5))
    factor3 = np.empty((3, 3))
    joint_row = np.empty(k + 5)
    row5 = np.empty(5)
    row3 = np.empty(3)
    quartics = np.empty((2, 5))
    table = np.empty((7, 7))
    roots = np.empty(6)
    floors5 = floors[k:]
    floors3 = np.zeros(3)
    floors3[0] = floors3[1] = floors[k + 1]
    for split_index in range(below.shape[0]):
        for i in range(k + 5):
            for j in range(k + 5):
                joint[i, j] = 0.0
        for i in range(k + 3):
            for j in range(i, k + 3):
                joint[lower[i], lower[j]] = below[split_index, i, j]
        add_factor(joint, above[split_index], upper, floors, joint_row)
        for i in range(5):
            for j in range(5):
                factor5[i, j] = joint[k + i, k + j]
        start = ranges[0, split_index]
        width = ranges[1, split_index] - ranges[0, split_index]
        used = k
        for slot in range(len(sizes) - 1, -1, -1):
            # To drop a shared term, update the last five rows of the factor with its row.
            while used > sizes[slot]:
                used -= 1
                for j in range(5):
                    row5[j] = joint[used, k + j]
                add_row(factor5, row5, joint[used, used], floors5)
            best = _rss_at(factor5, start, floors3, factor3, row3)
            best_t = 0.0
            if width > 0.0:
                _derivative(factor5, start, width, quartics, table)
                count = roots_in_unit_interval(table, roots)
                for j in range(count + 1):
                    t = roots[j] if j < count else 1.0
                    value = _rss_at(factor5, start + t * width, floors3, factor3, row3)
                    if value < best:
                        best = value
                        best_t = t
            rss[slot, split_index] = best
            fractions[slot, split_index] = best_t
