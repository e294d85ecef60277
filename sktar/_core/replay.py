"""Givens rotations computed once, and applied to many responses.

The rotations of an arranged regression depend only on the regressors. Once they are stored,
a response costs three operations for each regressor and observation.
"""

import math

import numpy as np

from sktar._core.blocks import aligned_zeros
from sktar._core.givens import add_row
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, splat, store
from sktar._utils.typing import Floats, Ints

#: The number of responses processed together: four SIMD vectors, to hide instruction latency.
BLOCK = 4 * WIDTH


@kernel
def fill_normal(rng: np.random.Generator, out: Floats) -> None:
    """Fill an (n, b) array with the draws of ``rng.standard_normal``, in half the time.

    This matters because drawing the responses takes longer than applying the rotations to them.
    """
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = rng.standard_normal()


@kernel
def record(rows: Floats, floors: Floats, order: Ints, rotations: Floats, errors: Floats) -> None:
    """Build a QR factor one row at a time, and store the Givens rotations of each row.

    Parameters
    ----------
    rows : ndarray of shape (n, k + r)
        Regressors, then responses.
    floors : ndarray of shape (k + r,)
        The squared rounding error of each column.
    order : ndarray of shape (m,)
        The indices of the rows, in the order in which to add them.
    rotations : ndarray of shape (m, 3 k + 1)
        Receives, for each regressor, the `lead`, `keep` and `gain` of
        `sktar._core.givens.add_row`, and then the row's remaining weight, which
        is zero for a row that the earlier ones cannot predict.
    errors : ndarray of shape (m, r)
        Receives the recursive residuals: the errors of predicting each row from those
        before it, scaled to the error variance. Those of a later response are
        net of the earlier responses.
    """
    width = rows.shape[1]
    n_terms = width - errors.shape[1]
    factor = np.zeros((width, width))
    row = np.empty(width)
    before = np.empty(width)
    for step in range(order.shape[0]):
        for j in range(width):
            row[j] = rows[order[step], j]
            before[j] = factor[j, j]
        add_row(factor, row, 1.0, floors)
        weight = 1.0
        for j in range(n_terms):
            lead = 0.0
            keep = 1.0
            gain = 0.0
            if factor[j, j] > 0.0:
                inverse = 1.0 / factor[j, j]
                lead = row[j]
                keep = before[j] * inverse
                gain = weight * row[j] * inverse
            rotations[step, 3 * j] = lead
            rotations[step, 3 * j + 1] = keep
            rotations[step, 3 * j + 2] = gain
            weight *= keep
        rotations[step, 3 * n_terms] = weight
        for j in range(n_terms, width):
            errors[step, j - n_terms] = row[j] * math.sqrt(weight)


@kernel
def replay(rotations: Floats, order: Ints, responses: Floats, slots: Ints, out: Floats) -> None:
    """Accumulate the residual sums of squares of many responses, using stored Givens rotations.

    Parameters
    ----------
    rotations : ndarray of shape (m, 3 k + 1)
        The rotations that `record` stored.
    order : ndarray of shape (m,)
        The row indices that were passed to `record`.
    responses : ndarray of shape (n, b)
        One response in each column; b is a multiple of `BLOCK`.
    slots : ndarray of shape (m,)
        The row of `out` that takes the sums of squares so far after each step, or -1.
    out : ndarray of shape (n_slots, b)
        Incremented, so that an upward and a downward pass give the total of two regimes.
    """
    n_terms = rotations.shape[1] // 3
    count = responses.shape[1]
    state = aligned_zeros(n_terms * BLOCK)
    for column in range(0, count, BLOCK):
        for j in range(state.shape[0]):
            state[j] = 0.0
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        for step in range(order.shape[0]):
            at = order[step] * count + column
            y0, y1 = load(responses, at), load(responses, at + WIDTH)
            y2, y3 = load(responses, at + 2 * WIDTH), load(responses, at + 3 * WIDTH)
            for j in range(n_terms):
                lead = splat(rotations[step, 3 * j])
                keep = splat(rotations[step, 3 * j + 1])
                gain = splat(rotations[step, 3 * j + 2])
                at = j * BLOCK
                u0, u1 = load(state, at), load(state, at + WIDTH)
                u2, u3 = load(state, at + 2 * WIDTH), load(state, at + 3 * WIDTH)
                store(state, at, keep * u0 + gain * y0)
                store(state, at + WIDTH, keep * u1 + gain * y1)
                store(state, at + 2 * WIDTH, keep * u2 + gain * y2)
                store(state, at + 3 * WIDTH, keep * u3 + gain * y3)
                y0, y1, y2, y3 = y0 - lead * u0, y1 - lead * u1, y2 - lead * u2, y3 - lead * u3
            weight = splat(rotations[step, 3 * n_terms])
            sum0 = sum0 + weight * y0 * y0
            sum1 = sum1 + weight * y1 * y1
            sum2 = sum2 + weight * y2 * y2
            sum3 = sum3 + weight * y3 * y3
            if slots[step] >= 0:
                at = slots[step] * count + column
                store(out, at, load(out, at) + sum0)
                store(out, at + WIDTH, load(out, at + WIDTH) + sum1)
                store(out, at + 2 * WIDTH, load(out, at + 2 * WIDTH) + sum2)
                store(out, at + 3 * WIDTH, load(out, at + 3 * WIDTH) + sum3)
