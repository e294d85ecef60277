"""The best edge of an outer regime that reverts to it (Coakley, Fuertes and Pérez 2003).

Outside the band, Δz is regressed on the lags z[t-j] - sθ, where s is -1 below the band and 1
above. These span the same space as z[t-1] - sθ and the differences between neighbouring lags, so
only one column depends on θ. With the other columns partialled out, the QR factor of (s, z[t-1],
Δz) has pivots a, b, c and entries m (s on z), h (s on Δz) and r (z on Δz), and

    RSS(θ) = c + a b (h - r (m - θ))² / (a (m - θ)² + b).

This is the rational function of the paper's Theorem 2. Its one minimum is at m - h / r.
"""

import numpy as np

from sktar._core.givens import add_row
from sktar._core.jit import kernel
from sktar._core.lanes import prefetch
from sktar._utils.typing import Floats, Ints

_LOOKAHEAD = 8


@kernel
def _excess(a: float, b: float, m: float, h: float, r: float, floor: float, theta: float) -> float:
    """Return RSS(θ) - c, in the notation of the module docstring."""
    length = a * (m - theta) * (m - theta) + b
    if length <= floor:
        return a * h * h + b * r * r
    residual = h - r * (m - theta)
    return a * (b / length) * residual * residual


@kernel
def _best_edge(
    a: float,
    b: float,
    m: float,
    h: float,
    r: float,
    floor: float,
    start: float,
    stop: float,
    step: float,
) -> tuple[float, float]:
    """Return the minimum of `_excess` from `start` to `stop`, and the first θ that attains it."""
    sign = 1.0 if stop >= start else -1.0
    span = abs(stop - start)
    optimum = sign * (m - h / r - start) if r != 0.0 else -1.0
    if step == 0.0 and b > 0.0 and 0.0 < optimum < span:
        return 0.0, start + sign * optimum
    near = far = 0.0
    if step > 0.0:
        # With one minimum and one maximum, the best grid point is an end or next to `optimum`.
        stop = start + sign * step * np.floor(span / step)
        if 0.0 < optimum < span:
            near = step * np.floor(optimum / step)
            far = near + step if near + step <= span else near
    best = _excess(a, b, m, h, r, floor, start)
    best_theta = start
    if far > 0.0:
        for theta in (start + sign * near, start + sign * far):
            value = _excess(a, b, m, h, r, floor, theta)
            if value < best:
                best = value
                best_theta = theta
    value = _excess(a, b, m, h, r, floor, stop)
    return (value, stop) if value < best else (best, best_theta)


@kernel
def edge_sweep(
    rows: Floats,
    floors: Floats,
    order: Ints,
    signs: Floats,
    direction: int,
    first: int,
    ranges: Floats,
    step: float,
    sizes: Ints,
    min_sizes: Ints,
    rss: Floats,
    edges: Floats,
) -> None:
    """Find the best edge, and its sum of squares, for every split and nested order.

    Parameters
    ----------
    rows : ndarray of shape (n, k + 2)
        The k regressors that do not depend on θ, then z[t-1], then Δz.
    floors : ndarray of shape (k + 3,)
        The squared rounding errors of those regressors, s, z[t-1] and Δz.
    order, signs : ndarray of shape (n,)
        The indices that sort the threshold variable, and the s of each sorted observation.
    direction, first : int
        1 if the regime lies below the split and -1 if above, and the first split index to report.
    ranges : ndarray of shape (2, n_splits)
        The start and stop of θ at each split. The stop may be below the start.
    step : float
        The spacing of a grid that begins at the start; 0 for a continuous range.
    sizes, min_sizes : ndarray of shape (n_sizes,)
        How many of the k regressors to use, ascending, and the minimum regime size for each.
    rss, edges : ndarray of shape (n_sizes, n_splits)
        Outputs: the minimum sum of squares and its θ. The sum is infinite for a regime that is
        too small, and never less than the rounding error.
    """
    n = len(rows)
    k = rows.shape[1] - 2
    n_splits = rss.shape[1]
    factor = np.zeros((k + 3, k + 3))
    row = np.empty(k + 3)
    for count in range(1, (first + n_splits - 1 if direction > 0 else n - first) + 1):
        position = count - 1 if direction > 0 else n - count
        ahead = order[min(max(position + direction * _LOOKAHEAD, 0), n - 1)]
        prefetch(rows, ahead * (k + 2))
        prefetch(rows, ahead * (k + 2) + k + 1)
        source = order[position]
        for j in range(k):
            row[j] = rows[source, j]
        row[k] = signs[position]
        row[k + 1] = rows[source, k]
        row[k + 2] = rows[source, k + 1]
        add_row(factor, row, 1.0, floors)
        i = (count if direction > 0 else n - count) - first
        if not 0 <= i < n_splits:
            continue

        a = factor[k, k]
        b = factor[k + 1, k + 1]
        c = factor[k + 2, k + 2]
        m = factor[k, k + 1]
        h = factor[k, k + 2]
        r = factor[k + 1, k + 2]
        used = k
        for slot in range(len(sizes) - 1, -1, -1):
            # To drop a regressor, update the last three rows of the factor with its row.
            while used > sizes[slot]:
                used -= 1
                weight = factor[used, used]
                s = factor[used, k]
                z = factor[used, k + 1]
                y = factor[used, k + 2]
                pivot = a + weight * s * s
                if pivot > floors[k]:
                    inverse = 1.0 / pivot
                    keep = a * inverse
                    gain = weight * s * inverse
                    m, z = keep * m + gain * z, z - s * m
                    h, y = keep * h + gain * y, y - s * h
                    a = pivot
                    weight *= keep
                pivot = b + weight * z * z
                if pivot > floors[k + 1]:
                    inverse = 1.0 / pivot
                    keep = b * inverse
                    r, y = keep * r + weight * z * inverse * y, y - z * r
                    b = pivot
                    weight *= keep
                c += weight * y * y
            start, stop = ranges[0, i], ranges[1, i]
            excess, edges[slot, i] = _best_edge(a, b, m, h, r, floors[k + 1], start, stop, step)
            lowest = count * floors[k + 2] if count >= min_sizes[slot] else np.inf
            rss[slot, i] = max(c + excess, lowest)
