"""Arranged regressions, which give the residual sum of squares at every split and nested order."""

import numpy as np

from sktar._core.blocks import BLOCK, aligned_zeros, eliminate, load_block
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, prefetch, splat, store
from sktar._utils.typing import Floats, Ints

# A matrix of up to this many numbers stays in the CPU cache without prefetching.
_CACHED = 100_000


@kernel
def _fetch(rows: Floats, offset: int) -> None:
    prefetch(rows, offset)
    prefetch(rows, offset + rows.shape[1] - 1)


@kernel
def sweep(
    rows: Floats,
    floors: Floats,
    n_terms: int,
    order: Ints,
    lanes: Ints,
    sizes: Ints,
    least: Ints,
    first: int,
    out: Floats,
) -> None:
    """Run up to eight arranged regressions side by side.

    The split index t (`cut` in the code) separates the first t sorted rows from the rest. Each
    regression has one SIMD lane. It starts at a split index and moves up or down, updating its QR
    factor with each row that it passes. After j columns are eliminated, the responses hold the
    residuals of the regression on those columns, so one pass fits all nested orders.

    Parameters
    ----------
    rows : ndarray of shape (n, c)
        Regressors, then responses.
    floors : ndarray of shape (c,)
        The squared rounding error of each column.
    n_terms : int
        The number of regressors.
    order : ndarray of shape (n_variables, n)
        The row indices in ascending order of each threshold variable.
    lanes : ndarray of shape (n_lanes, 3)
        Each lane's threshold variable, starting split index and step (1 or -1).
    sizes : ndarray of shape (n_sizes,)
        The numbers of leading regressors to report, ascending.
    least : ndarray of shape (n_sizes,)
        The minimum number of observations for each of the `sizes`.
    first : int
        The first split index to report.
    out : ndarray of shape (n_lanes, n_sizes, n_splits)
        Receives the sum of squares, over all responses, of the rows between the lane's
        start and each split: infinity for too few rows, and never less than the rounding
        error. Entries for splits that the lane does not pass are unchanged.
    """
    n, width = rows.shape
    n_lanes, n_sizes, n_cuts = out.shape
    factor = aligned_zeros(n_terms * width * WIDTH)
    block = aligned_zeros((width + 3) * BLOCK * WIDTH)
    sums = aligned_zeros(n_sizes * WIDTH)
    totals = aligned_zeros(BLOCK * WIDTH)
    offsets = np.empty(BLOCK * WIDTH, np.int64)
    for i in range(BLOCK * WIDTH):
        offsets[i] = 0
    weights = width * BLOCK * WIDTH
    # Sorted rows are scattered in memory, so those of the next block are prefetched. Only a few
    # prefetches can be pending at once, so they are spread over the work on a block.
    per_lane = 4 if rows.size > _CACHED else 0
    per_column = BLOCK * per_lane // max(sizes[-1], 1) + 1 if per_lane else 0
    noise = 0.0
    for j in range(n_terms, width):
        noise += floors[j]
    n_steps = 0
    for lane in range(n_lanes):
        start = lanes[lane, 1]
        n_steps = max(n_steps, first + n_cuts - 1 - start if lanes[lane, 2] > 0 else start - first)

    for done in range(-BLOCK, n_steps, BLOCK):
        if done >= 0:
            load_block(rows, offsets, block)
        for lane in range(n_lanes):
            variable = lanes[lane, 0]
            step = lanes[lane, 2]
            position = lanes[lane, 1] + step * (done + BLOCK) + (step >> 1)
            for i in range(BLOCK):
                # A lane that has run out of rows repeats the last; nothing of it is reported.
                place = np.uint64(min(max(position + step * i, 0), n - 1))
                offsets[np.uint64(i * WIDTH + lane)] = order[np.uint64(variable), place] * width
            for i in range(per_lane):
                _fetch(rows, offsets[np.uint64(i * WIDTH + lane)])
        if done < 0:
            continue

        # numba would type a bare 0 as a literal, and compile `eliminate` a second time for it.
        eliminated = np.int64(0)
        fetched = per_lane * WIDTH
        for size in range(n_sizes):
            while eliminated < sizes[size]:
                for _ in range(min(per_column, BLOCK * WIDTH - fetched)):
                    _fetch(rows, offsets[np.uint64(fetched)])
                    fetched += 1
                stop = eliminated + 1 if per_lane else sizes[size]
                eliminate(block, factor, floors, eliminated, stop)
                eliminated = stop
            total = load(sums, size * WIDTH)
            for i in range(BLOCK):
                squares = splat(0.0)
                for k in range(n_terms, width):
                    left = load(block, (k * BLOCK + i) * WIDTH)
                    squares = squares + left * left
                total = total + load(block, weights + i * WIDTH) * squares
                store(totals, i * WIDTH, total)
            store(sums, size * WIDTH, total)

            for lane in range(n_lanes):
                for _ in range(min(per_lane, BLOCK * WIDTH - fetched)):
                    _fetch(rows, offsets[np.uint64(fetched)])
                    fetched += 1
                step = lanes[lane, 2]
                cut = lanes[lane, 1] + step * (done + 1) - first
                skip = -cut if step > 0 else cut - n_cuts + 1
                for i in range(max(skip, 0), min(skip + n_cuts, BLOCK)):
                    lowest = (done + i + 1) * noise if done + i + 1 >= least[size] else np.inf
                    found = totals[np.uint64(i * WIDTH + lane)]
                    out[lane, size, np.uint64(cut + step * i)] = max(found, lowest)
