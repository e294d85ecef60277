"""The sweep: the residual sum of squares of every split and every nested order."""

import numpy as np

from sktar._core.blocks import BLOCK, aligned_zeros, eliminate, load_block
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, prefetch, splat, store
from sktar._utils.typing import Floats, Ints

# This many numbers stay in a processor's cache by themselves.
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

    A cut at position t separates the first t sorted rows from the rest. Each lane
    starts at a cut and moves up or down, folding the rows that it passes into its own
    factor. What is left of the responses after j columns is the residual of the
    regression on those j columns, so one pass fits all nested orders.

    Parameters
    ----------
    rows : ndarray of shape (n, c)
        Regressors, then responses.
    floors : ndarray of shape (c,)
        The squared rounding noise of each column.
    n_terms : int
        The number of regressors.
    order : ndarray of shape (n_variables, n)
        The rows in ascending order of each threshold variable.
    lanes : ndarray of shape (n_lanes, 3)
        Each lane's threshold variable, starting cut and step (1 or -1).
    sizes : ndarray of shape (n_sizes,)
        The numbers of leading regressors to report, ascending.
    least : ndarray of shape (n_sizes,)
        The fewest rows that each size may be fitted on.
    first : int
        The first cut to report.
    out : ndarray of shape (n_lanes, n_sizes, n_cuts)
        Receives the sum of squares, over all responses, of the rows between the lane's
        start and each cut: infinity for too few rows, and never less than rounding
        noise. Cuts that the lane does not pass are left as they are.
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
    # Sorted rows lie scattered in memory, so the next block's are asked for early. Only a few
    # can be on their way at once, so the requests are spread over all of a block's work.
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

        # A bare 0 would have a type of its own, for which the callee is compiled again.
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
