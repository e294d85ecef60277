"""Kernels that compute eight complete QR factors at a time, one in each SIMD lane."""

from typing import Any

import numpy as np

from sktar._core.blocks import BLOCK, aligned_zeros, eliminate
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, splat, store, where_greater
from sktar._utils.typing import Floats, Ints


@kernel
def _fold(block: Floats, factor: int, floors: Floats, first: Any) -> None:
    """Update the QR factor in each SIMD lane with one row, as `sktar._core.givens.add_row` does.

    `block` starts with the row and then its weight; the entries before `first` count as
    zero. The factor starts at the offset `factor` in `block`.
    """
    width = len(floors)
    zero = splat(0.0)
    one = splat(1.0)
    weight = load(block, width * WIDTH)
    for j in range(first, width):
        line = factor + j * width * WIDTH
        lead = load(block, j * WIDTH)
        old = load(block, line + j * WIDTH)
        weighted = weight * lead
        pivot = old + weighted * lead
        floor = splat(floors[j])
        inverse = one / where_greater(pivot, floor, pivot, one)
        keep = where_greater(pivot, floor, old * inverse, one)
        gain = where_greater(pivot, floor, weighted * inverse, zero)
        store(block, line + j * WIDTH, where_greater(pivot, floor, pivot, old))
        weight = weight * keep
        for k in range(j + 1, width):
            value = load(block, k * WIDTH)
            entry = load(block, line + k * WIDTH)
            store(block, k * WIDTH, value - lead * entry)
            store(block, line + k * WIDTH, keep * entry + gain * value)


@kernel
def factor_lanes(rows: Floats, floors: Floats, weights: Floats, factors: Floats) -> None:
    """Compute the QR factors of one (n, c) matrix under eight sets of weights.

    `weights` has shape (n, 8), and `floors` holds the squared rounding error of each column.
    `factors`, of shape (m, c, c), receives the factors for the first m sets of weights.
    """
    n, width = rows.shape
    block = aligned_zeros((width + 3) * BLOCK * WIDTH)
    found = aligned_zeros(width * width * WIDTH)
    for done in range(0, n, BLOCK):
        for i in range(BLOCK):
            source = min(done + i, n - 1)
            for j in range(width):
                store(block, (j * BLOCK + i) * WIDTH, splat(rows[source, j]))
            weight = load(weights, source * WIDTH) if done + i < n else splat(0.0)
            store(block, (width * BLOCK + i) * WIDTH, weight)
        eliminate(block, found, floors, np.int64(0), width)
    for lane in range(len(factors)):
        for j in range(width):
            for k in range(width):
                factors[lane, j, k] = found[(j * width + k) * WIDTH + lane]


@kernel
def shared_rss(
    rows: Floats, floors: Floats, own: int, order: Ints, least: int, rss: Floats
) -> None:
    """Fit two regimes that share terms at every split, for eight threshold variables at a time.

    The method is that of `sktar._core.shared`: the pass upwards keeps the trailing block
    of each factor, and the pass downwards merges its own with it.

    Parameters
    ----------
    rows : ndarray of shape (n, c)
        Switching terms, shared terms, one response.
    floors : ndarray of shape (c,)
        The squared rounding error of each column.
    own : int
        The number of switching terms.
    order : ndarray of shape (n_variables, n)
        The row indices in ascending order of each threshold variable.
    least : int
        The minimum regime size.
    rss : ndarray of shape (n_variables, n - 2 * least + 1)
        Receives the residual sum of squares at the split indices from `least` to n - `least`.
    """
    n, width = rows.shape
    size = width - own
    trailing = floors[own:]
    block = aligned_zeros((width + 1 + width * width + size * size) * WIDTH)
    factor = (width + 1) * WIDTH
    merged = factor + width * width * WIDTH
    area = size * (size + 1) // 2 * WIDTH
    kept = aligned_zeros(rss.shape[1] * area)
    for start in range(0, len(order), WIDTH):
        used = min(WIDTH, len(order) - start)
        for high in range(2):
            block.fill(0.0)
            for count in range(1, n - least + 1):
                for lane in range(used):
                    source = order[start + lane, n - count if high else count - 1]
                    for j in range(width):
                        block[j * WIDTH + lane] = rows[source, j]
                store(block, width * WIDTH, splat(1.0))
                _fold(block, factor, floors, np.int64(0))
                if count < least:
                    continue
                cut = (n - count if high else count) - least
                place = cut * area
                for j in range(size):
                    for k in range(j, size):
                        entry = load(block, factor + ((own + j) * width + own + k) * WIDTH)
                        if high:
                            store(block, merged + (j * size + k) * WIDTH, entry)
                        else:
                            store(kept, place, entry)
                            place += WIDTH
                if high:
                    # Row j of the lower regime's block has an implicit one in column j.
                    for j in range(size):
                        store(block, size * WIDTH, load(kept, place))
                        store(block, j * WIDTH, splat(1.0))
                        for k in range(j + 1, size):
                            store(block, k * WIDTH, load(kept, place + (k - j) * WIDTH))
                        place += (size - j) * WIDTH
                        _fold(block, merged, trailing, j)
                    for lane in range(used):
                        total = block[merged + (size * size - 1) * WIDTH + lane]
                        rss[start + lane, cut] = max(total, n * floors[width - 1])
