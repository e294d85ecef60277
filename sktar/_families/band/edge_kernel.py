"""The sweep for a regime that is drawn to an edge (Coakley, Fuertes and Pérez 2003).

Outside the band, Δz is regressed on the lags z[t-j] - sθ, where s is the side. These span
the same space as z[t-1] - sθ and the differences between neighbouring lags, so only one
column depends on θ. Once the other columns are taken out, the factor of (s, z[t-1], Δz)
has pivots a, b, c and entries m (s on z), h (s on Δz) and r (z on Δz), and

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
    """Return what tying the coefficient of s to θ adds to the sum of squares."""
    length = a * (m - theta) * (m - theta) + b
    if length <= floor:
        return a * h * h + b * r * r
    miss = h - r * (m - theta)
    return a * (b / length) * miss * miss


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
    """Return the least `_excess` from `start` to `stop`, and the first place that has it."""
    way = 1.0 if stop >= start else -1.0
    span = abs(stop - start)
    free = way * (m - h / r - start) if r != 0.0 else -1.0
    if step == 0.0 and b > 0.0 and 0.0 < free < span:
        return 0.0, start + way * free
    near = far = 0.0
    if step > 0.0:
        # With one minimum and one maximum, the best grid point is an end or next to `free`.
        stop = start + way * step * np.floor(span / step)
        if 0.0 < free < span:
            near = step * np.floor(free / step)
            far = near + step if near + step <= span else near
    best = _excess(a, b, m, h, r, floor, start)
    where = start
    if far > 0.0:
        for theta in (start + way * near, start + way * far):
            value = _excess(a, b, m, h, r, floor, theta)
            if value < best:
                best = value
                where = theta
    value = _excess(a, b, m, h, r, floor, stop)
    return (value, stop) if value < best else (best, where)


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
    least: Ints,
    rss: Floats,
    edges: Floats,
) -> None:
    """Find the best edge, and its sum of squares, for every cut and nested order.

    Parameters
    ----------
    rows : ndarray of shape (n, k + 2)
        The regressors that are free of θ, then z[t-1], then Δz.
    floors : ndarray of shape (k + 3,)
        The squared rounding noise of the free regressors, s, z[t-1] and Δz.
    order : ndarray of shape (n,)
        The rows in ascending order of the threshold variable.
    signs : ndarray of shape (n,)
        The s of each sorted row.
    direction : int
        1 if the regime holds the rows below a cut, -1 if it holds those above.
    first : int
        The first cut to report.
    ranges : ndarray of shape (2, n_cuts)
        Where θ starts and stops at each cut. It may run downwards.
    step : float
        The distance between the candidates from the start on; 0 for a continuous range.
    sizes, least : ndarray of shape (n_sizes,)
        The ascending numbers of free regressors to report, and the fewest rows for each.
    rss, edges : ndarray of shape (n_sizes, n_cuts)
        Receive the least sum of squares and its θ. The sum is infinite for too few rows,
        and never less than rounding noise.
    """
    n = len(rows)
    k = rows.shape[1] - 2
    n_cuts = rss.shape[1]
    factor = np.zeros((k + 3, k + 3))
    row = np.empty(k + 3)
    for count in range(1, (first + n_cuts - 1 if direction > 0 else n - first) + 1):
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
        split_index = (count if direction > 0 else n - count) - first
        if not 0 <= split_index < n_cuts:
            continue

        a = factor[k, k]
        b = factor[k + 1, k + 1]
        c = factor[k + 2, k + 2]
        m = factor[k, k + 1]
        h = factor[k, k + 2]
        r = factor[k + 1, k + 2]
        used = k
        for slot in range(len(sizes) - 1, -1, -1):
            # To drop a free regressor, fold its line of the factor back into the last three.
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
            excess, edges[slot, split_index] = _best_edge(
                a, b, m, h, r, floors[k + 1], ranges[0, split_index], ranges[1, split_index], step
            )
            lowest = count * floors[k + 2] if count >= least[slot] else np.inf
            rss[slot, split_index] = max(c + excess, lowest)
