"""Score statistics for a threshold, at every split index (`cut`) and for many responses.

Let Q be an orthogonal basis of the linear model, whose first p columns span the terms that switch.
A split adds the regressors Z: those columns for the observations below it and zero above, minus
their projection on Q. With e the linear model's residuals, the score Zᵀe is a running sum, and
the statistic is eᵀZ (ZᵀΩZ)⁻¹ Zᵀe for a diagonal matrix Ω of weights.
"""

import math

import numpy as np

from sktar._core.blocks import aligned_zeros
from sktar._core.givens import add_row
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, splat, store
from sktar._core.replay import BLOCK
from sktar._utils.typing import Floats, Ints


@kernel
def whiten(fits: Floats, low: Floats, high: Floats, floors: Floats, out: Floats) -> None:
    """Compute, for each split, the lower triangular W for which WᵀW = (ZᵀΩZ)⁻¹.

    Parameters
    ----------
    fits : ndarray of shape (n_splits, k, p)
        The coefficients on Q of the columns that each split adds.
    low, high : ndarray of shape (n_splits, k, k)
        The QR factors of the weighted rows of Q below and above each split.
    floors : ndarray of shape (p,)
        The squared rounding error of the weighted columns of Z.
    out : ndarray of shape (n_splits, p, p)
        Receives W; a row is zero where that column of Z is aliased.
    """
    n_cuts, k, p = fits.shape
    factor = np.empty((p, p))
    row = np.empty(p)
    for cut in range(n_cuts):
        for i in range(p):
            for j in range(p):
                factor[i, j] = out[cut, i, j] = 0.0
        for side in range(2):
            source = high if side else low
            for i in range(k):
                for j in range(p):
                    row[j] = 0.0
                for m in range(i, k):
                    entry = 1.0 if m == i else source[cut, i, m]
                    for j in range(p):
                        row[j] -= entry * fits[cut, m, j]
                    if side == 0 and m < p:
                        row[m] += entry
                add_row(factor, row, source[cut, i, i], floors)
        for i in range(p):
            if factor[i, i] > 0.0:
                out[cut, i, i] = 1.0 / math.sqrt(factor[i, i])
                for j in range(i - 1, -1, -1):
                    for m in range(j + 1, i + 1):
                        out[cut, i, j] -= factor[j, m] * out[cut, i, m]


@kernel
def score_norms(
    basis: Floats, order: Ints, cuts: Ints, whiteners: Floats, residuals: Floats, out: Floats
) -> None:
    """Compute the score statistic, the squared norm of the whitened score, at each split.

    Parameters
    ----------
    basis : ndarray of shape (n, k)
        The orthogonal basis Q of the linear model.
    order : ndarray of shape (n,)
        The row indices in ascending order of the threshold variable.
    cuts : ndarray of shape (n_splits,)
        The split indices (numbers of observations below each split), ascending.
    whiteners : ndarray of shape (n_splits, p, p)
        The whitening matrices from `whiten`.
    residuals : ndarray of shape (n, b)
        Columns orthogonal to Q; b is a multiple of `BLOCK`.
    out : ndarray of shape (n_splits, b)
        Receives the statistics.
    """
    p = whiteners.shape[1]
    count = residuals.shape[1]
    scores = aligned_zeros(p * BLOCK)
    for column in range(0, count, BLOCK):
        for j in range(scores.shape[0]):
            scores[j] = 0.0
        for cut in range(cuts.shape[0]):
            for step in range(cuts[cut - 1] if cut else 0, cuts[cut]):
                for lane in range(0, BLOCK, WIDTH):
                    residual = load(residuals, order[step] * count + column + lane)
                    for j in range(p):
                        at = j * BLOCK + lane
                        term = splat(basis[order[step], j]) * residual
                        store(scores, at, load(scores, at) + term)
            sum0 = sum1 = sum2 = sum3 = splat(0.0)
            for i in range(p):
                t0 = t1 = t2 = t3 = splat(0.0)
                for j in range(i + 1):
                    entry = splat(whiteners[cut, i, j])
                    at = j * BLOCK
                    t0 = t0 + entry * load(scores, at)
                    t1 = t1 + entry * load(scores, at + WIDTH)
                    t2 = t2 + entry * load(scores, at + 2 * WIDTH)
                    t3 = t3 + entry * load(scores, at + 3 * WIDTH)
                sum0 = sum0 + t0 * t0
                sum1 = sum1 + t1 * t1
                sum2 = sum2 + t2 * t2
                sum3 = sum3 + t3 * t3
            at = cut * count + column
            store(out, at, sum0)
            store(out, at + WIDTH, sum1)
            store(out, at + 2 * WIDTH, sum2)
            store(out, at + 3 * WIDTH, sum3)


@kernel
def inverse_forms(matrices: Floats, vectors: Floats, floor: float, out: Floats) -> None:
    """Add tᵀV⁻¹t to `out`, of shape (n_splits, b), for many vectors t and covariance matrices V.

    `matrices`, of shape (n_splits, p (p + 1) / 2, b), holds the upper triangles row by row, and
    `vectors` has shape (n_splits, p, b). Gaussian elimination overwrites both. `floor` is a
    positive lower bound on the pivots.
    """
    n_cuts, p, count = vectors.shape
    inverse = np.empty(count)
    ratio = np.empty(count)
    for cut in range(n_cuts):
        top = 0
        for i in range(p):
            for b in range(count):
                pivot = matrices[cut, top, b]
                # A pivot below the rounding error is not used for elimination.
                inverse[b] = 1.0 / pivot if pivot > floor else 0.0
                out[cut, b] += vectors[cut, i, b] ** 2 / max(pivot, floor)
            target = top + p - i
            for j in range(1, p - i):
                for b in range(count):
                    ratio[b] = matrices[cut, top + j, b] * inverse[b]
                    vectors[cut, i + j, b] -= ratio[b] * vectors[cut, i, b]
                for m in range(j, p - i):
                    into = matrices[cut, target]
                    source = matrices[cut, top + m]
                    for b in range(count):
                        into[b] -= ratio[b] * source[b]
                    target += 1
            top += p - i
