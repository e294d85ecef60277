"""Threshold score statistics for a system of equations; see `sktar._core.scores`."""

from sktar._core.blocks import aligned_zeros
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, splat, store, where_greater
from sktar._utils.typing import Floats, Ints

#: The values of `measure`: the sum of squares of the whitened scores, or the determinant of I - H,
#: or the trace of its inverse. H holds the scores' cross-products for each pair of equations.
SQUARES, DETERMINANT, INVERSE_TRACE = 0, 1, 2
#: A sum of squares below this fraction of the linear model's is rounding error.
MIN_RSS_RATIO = 1e-14


@kernel
def _invert(matrix: Floats, r: int) -> None:
    """Replace eight symmetric r × r matrices by their negated inverses and their determinants."""
    floor = splat(MIN_RSS_RATIO)
    zero = splat(0.0)
    one = splat(1.0)
    determinant = one
    for j in range(r):
        pivot = load(matrix, (j * r + j) * WIDTH)
        floored = where_greater(pivot, floor, pivot, floor)
        determinant = determinant * floored
        # Skip the elimination if the pivot is only rounding error.
        inverse = where_greater(pivot, floor, one / floored, zero)
        for a in range(r):
            if a != j:
                ratio = load(matrix, (a * r + j) * WIDTH) * inverse
                for b in range(r):
                    at = (a * r + b) * WIDTH
                    store(matrix, at, load(matrix, at) - ratio * load(matrix, (j * r + b) * WIDTH))
                store(matrix, (a * r + j) * WIDTH, ratio)
        for b in range(r):
            store(matrix, (j * r + b) * WIDTH, load(matrix, (b * r + j) * WIDTH))
        store(matrix, (j * r + j) * WIDTH, zero - one / floored)
    store(matrix, r * r * WIDTH, determinant)


@kernel
def joint_scores(
    basis: Floats,
    order: Ints,
    split_indices: Ints,
    whiteners: Floats,
    residuals: Floats,
    measure: int,
    out: Floats,
) -> None:
    """Compute a system's threshold test statistic at each split, from cumulative scores.

    Parameters
    ----------
    basis : ndarray of shape (n, p)
        The orthonormal columns that span the switching terms.
    order : ndarray of shape (n,)
        The observations in ascending order of the threshold variable.
    split_indices : ndarray of shape (n_splits,)
        The number of observations below each split, in ascending order.
    whiteners : ndarray of shape (n_splits, p, p) or (n_splits, p r, p r)
        Lower triangular whitening matrices. A p × p matrix applies to each equation in turn. A
        p r × p r matrix applies to all scores at once, ordered by term, and requires `SQUARES`.
    residuals : ndarray of shape (n, r, b)
        The linear model's residuals in b samples; b is a multiple of `WIDTH`.
    measure : int
        `SQUARES`, `DETERMINANT` or `INVERSE_TRACE`.
    out : ndarray of shape (n_splits, b)
        Output: the measure at each split in each sample.
    """
    p = basis.shape[1]
    size = whiteners.shape[1]
    _, r, count = residuals.shape
    across = p * r // max(size, 1)
    whitened = aligned_zeros(r * WIDTH)
    matrix = aligned_zeros((r * r + 1) * WIDTH)
    for column in range(0, count, WIDTH):
        scores = aligned_zeros(p * r * WIDTH)
        for split_index in range(split_indices.shape[0]):
            start = split_indices[split_index - 1] if split_index else 0
            for step in range(start, split_indices[split_index]):
                row = order[step]
                for a in range(r):
                    residual = load(residuals, (row * r + a) * count + column)
                    for j in range(p):
                        at = (j * r + a) * WIDTH
                        store(scores, at, load(scores, at) + splat(basis[row, j]) * residual)
            result = splat(0.0)
            for a in range(r):
                for b in range(r):
                    store(matrix, (a * r + b) * WIDTH, splat(1.0 if a == b else 0.0))
            for i in range(size):
                for a in range(across):
                    total = splat(0.0)
                    for j in range(i + 1):
                        score = load(scores, (j * across + a) * WIDTH)
                        total = total + splat(whiteners[split_index, i, j]) * score
                    store(whitened, a * WIDTH, total)
                    result = result + total * total
                if measure != SQUARES:
                    for a in range(r):
                        for b in range(r):
                            at = (a * r + b) * WIDTH
                            product = load(whitened, a * WIDTH) * load(whitened, b * WIDTH)
                            store(matrix, at, load(matrix, at) - product)
            if measure != SQUARES:
                _invert(matrix, r)
                result = load(matrix, r * r * WIDTH)
            if measure == INVERSE_TRACE:
                result = splat(0.0)
                for a in range(r):
                    result = result - load(matrix, (a * r + a) * WIDTH)
            store(out, split_index * count + column, result)
