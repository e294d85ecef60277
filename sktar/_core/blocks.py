"""Givens updates of eight QR factors at once, a block of rows at a time.

The arithmetic is that of `sktar._core.givens.add_row`, where each column must wait for the
division in the previous one. Here one column is eliminated from every row of the block
before the next, so the divisions overlap and an entry of the factor stays in a register.

A block is a flat array of shape (c + 3, BLOCK, WIDTH): the c columns of the rows, then
their weights, then the two coefficients of their latest rotations. The factors are a
flat array of shape (n_terms, c, WIDTH), with one factor in each SIMD lane.
"""

from typing import Any

import numpy as np

from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, gather, load, splat, store, where_greater
from sktar._utils.typing import Floats, Ints

#: The number of rows in a block; with twenty columns it still fits the first-level cache.
BLOCK = 16


@kernel
def aligned_zeros(size: int) -> Floats:
    """Return zeros aligned to a cache line, since a vector that spans two lines loads slowly."""
    # Every fit compiles this kernel, and a loop compiles faster than np.zeros.
    padded = np.empty(size + WIDTH)
    for i in range(size + WIDTH):
        padded[i] = 0.0
    return padded[-(np.int64(padded.ctypes.data) // 8) % WIDTH :]


@kernel
def load_block(rows: Floats, offsets: Ints, block: Floats) -> None:
    """Fill a block with the rows that start at BLOCK × WIDTH flat `offsets`, each of weight one."""
    width = rows.shape[1]
    for i in range(BLOCK):
        for j in range(width):
            store(block, (j * BLOCK + i) * WIDTH, gather(rows, offsets, i * WIDTH, j))
        store(block, (width * BLOCK + i) * WIDTH, splat(1.0))


@kernel
def eliminate(block: Floats, factor: Floats, floors: Floats, start: Any, stop: Any) -> None:
    """Eliminate columns `start` to `stop` - 1 from a block, and update the QR factors."""
    width = floors.shape[0]
    span = BLOCK * WIDTH
    weights = width * span
    keeps = (width + 1) * span
    gains = (width + 2) * span
    zero = splat(0.0)
    one = splat(1.0)
    for j in range(start, stop):
        floor = splat(floors[j])
        old = load(factor, (j * width + j) * WIDTH)
        for i in range(0, span, WIDTH):
            lead = load(block, j * span + i)
            weight = load(block, weights + i)
            weighted = weight * lead
            pivot = old + weighted * lead
            inverse = one / where_greater(pivot, floor, pivot, one)
            keep = where_greater(pivot, floor, old * inverse, one)
            store(block, keeps + i, keep)
            store(block, gains + i, where_greater(pivot, floor, weighted * inverse, zero))
            store(block, weights + i, weight * keep)
            old = where_greater(pivot, floor, pivot, zero)
        store(factor, (j * width + j) * WIDTH, old)
        # Pairs of columns share the loads of the rotation; a last odd column is paired with itself.
        for k in range(j + 1, width, 2):
            other = min(k + 1, width - 1)
            first = load(factor, (j * width + k) * WIDTH)
            second = load(factor, (j * width + other) * WIDTH)
            for i in range(0, span, WIDTH):
                lead = load(block, j * span + i)
                keep = load(block, keeps + i)
                gain = load(block, gains + i)
                left = load(block, k * span + i)
                right = load(block, other * span + i)
                store(block, k * span + i, left - lead * first)
                store(block, other * span + i, right - lead * second)
                first = keep * first + gain * left
                second = keep * second + gain * right
            store(factor, (j * width + k) * WIDTH, first)
            store(factor, (j * width + other) * WIDTH, second)
