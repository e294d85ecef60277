"""Recursive least squares for all the nodes at one depth of a tree.

A pass adds one node's observations to a QR factor in the order of a threshold variable, by the
Givens rotations of `sktar._core.sweep`. There, the eight SIMD lanes start and end together.
Nodes differ in size, so here a lane that finishes takes the next pass from a queue.
"""

from typing import Any

import numpy as np

from sktar._core.blocks import BLOCK, aligned_zeros, eliminate, load_block
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, prefetch, splat, store
from sktar._utils.typing import Floats, Ints

#: The fields of a pass: its threshold variable, the position of its first observation in that
#: variable's order, its step (1 or -1), its length, the row of `rss` that receives its sums of
#: squares, and the node that receives its QR factor, or -1.
VARIABLE, FIRST, STEP, LENGTH, OUTPUT, NODE = range(6)


@kernel
def _advance_lanes(
    passes: Ints, order: Ints, width: int, waiting: Any, lanes: Ints, offsets: Ints
) -> tuple[int, int]:
    """Choose the next block of rows for each of the eight regressions that run in parallel.

    `lanes` holds each lane's pass, or -1, and the number of its rows that precede the block.
    Return the index of the first pass not yet started, and the number of busy lanes.
    """
    busy = 0
    for lane in range(WIDTH):
        lanes[lane, 1] += BLOCK
        if lanes[lane, 0] < 0 or lanes[lane, 1] >= passes[lanes[lane, 0], LENGTH]:
            lanes[lane, 0] = waiting if waiting < len(passes) else -1
            lanes[lane, 1] = 0
            waiting += 1
        job = lanes[lane, 0]
        if job >= 0:
            busy += 1
            for i in range(BLOCK):
                # A pass that has run out of rows repeats its last row with zero weight.
                count = min(lanes[lane, 1] + i, passes[job, LENGTH] - 1)
                place = np.uint64(passes[job, FIRST] + passes[job, STEP] * count)
                offsets[i * WIDTH + lane] = order[np.uint64(passes[job, VARIABLE]), place] * width
    return waiting, busy


@kernel
def sweep_nodes(
    rows: Floats, floors: Floats, order: Ints, passes: Ints, rss: Floats, factors: Floats
) -> None:
    """Run any number of arranged regressions, eight at a time.

    Parameters
    ----------
    rows : ndarray of shape (n, c)
        k regressors, then the responses, times the square root of the observation's weight.
    floors : ndarray of shape (c,)
        The squared rounding error of each column.
    order : ndarray of shape (n_variables, m)
        The rows of each node in ascending order of each threshold variable, node after node.
    passes : ndarray of shape (n_passes, 6)
        The passes, with the fields listed at `VARIABLE`. Putting the longest first is fastest.
    rss : ndarray of shape (n_outputs, m)
        At each position that a pass reaches, receives the sum of squares, over all responses,
        of the pass's rows up to and including that one.
    factors : ndarray of shape (n_nodes, k, c)
        Receives the first k rows of the QR factor at the end of a pass.
    """
    width = rows.shape[1]
    n_terms = factors.shape[1]
    span = BLOCK * WIDTH
    factor = aligned_zeros(n_terms * width * WIDTH)
    block = aligned_zeros((width + 3) * span)
    totals = aligned_zeros(span)
    offsets = np.zeros(span, np.int64)
    upcoming = np.full((WIDTH, 2), -1, np.int64)
    lanes = upcoming.copy()
    per_column = -(-span // n_terms)
    waiting, busy = _advance_lanes(passes, order, width, np.int64(0), upcoming, offsets)
    while busy:
        load_block(rows, offsets, block)
        for lane in range(WIDTH):
            job = lanes[lane, 0] = upcoming[lane, 0]
            done = lanes[lane, 1] = upcoming[lane, 1]
            if job >= 0 and done == 0:
                totals[span - WIDTH + lane] = 0.0
                for j in range(n_terms):
                    for k in range(j, width):
                        factor[np.uint64((j * width + k) * WIDTH + lane)] = 0.0
            for i in range(passes[job, LENGTH] - done if job >= 0 else 0, BLOCK):
                block[width * span + i * WIDTH + lane] = 0.0
        waiting, busy = _advance_lanes(passes, order, width, waiting, upcoming, offsets)

        for j in range(n_terms):
            # The sorted rows are scattered in memory, so prefetch those of the next block.
            for i in range(j * per_column, min((j + 1) * per_column, span)):
                for k in range(0, width - 1, WIDTH):
                    prefetch(rows, offsets[np.uint64(i)] + k)
                prefetch(rows, offsets[np.uint64(i)] + width - 1)
            eliminate(block, factor, floors, j, j + 1)
        total = load(totals, span - WIDTH)
        for i in range(0, span, WIDTH):
            squares = splat(0.0)
            for k in range(n_terms, width):
                residual = load(block, k * span + i)
                squares = squares + residual * residual
            total = total + load(block, width * span + i) * squares
            store(totals, i, total)

        for lane in range(WIDTH):
            job = lanes[lane, 0]
            if job < 0:
                continue
            done = lanes[lane, 1]
            output = np.uint64(passes[job, OUTPUT])
            step = passes[job, STEP]
            place = passes[job, FIRST] + step * done
            for i in range(min(passes[job, LENGTH] - done, BLOCK)):
                rss[output, np.uint64(place + step * i)] = totals[np.uint64(i * WIDTH + lane)]
            node = passes[job, NODE]
            if node >= 0 and done + BLOCK >= passes[job, LENGTH]:
                for j in range(n_terms):
                    for k in range(j, width):
                        factors[node, j, k] = factor[np.uint64((j * width + k) * WIDTH + lane)]
