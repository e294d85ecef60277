"""Square-root-free Givens updates of a QR factor (Gentleman 1973).

The QR factor of a matrix Z is stored as a square array that holds D on its diagonal and U above
it, where ZᵀZ = UᵀDU and U has a unit diagonal. A pivot (an entry of D) stays zero until a row
raises it above that column's floor, which is its squared rounding error. So a column that is
constant or collinear in the rows so far takes no part in the fit.
"""

import numpy as np

from sktar._core.blocks import BLOCK, aligned_zeros, eliminate, load_block
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH
from sktar._utils.typing import Floats, Ints


@kernel
def add_row(factor: Floats, row: Floats, weight: float, floors: Floats) -> None:
    """Update a (c, c) QR factor in place with one row, whose squares are multiplied by `weight`.

    `floors` holds the squared rounding error of each column. `row` is overwritten: entry j becomes
    the error of predicting column j from the columns before it, as fitted on the earlier rows.
    """
    width = row.shape[0]
    for j in range(width):
        lead = row[j]
        pivot = factor[j, j] + weight * lead * lead
        if pivot > floors[j]:
            inverse = 1.0 / pivot
            keep = factor[j, j] * inverse
            gain = weight * lead * inverse
            weight *= keep
            factor[j, j] = pivot
            for k in range(j + 1, width):
                value = row[k]
                row[k] = value - lead * factor[j, k]
                factor[j, k] = keep * factor[j, k] + gain * value


@kernel
def add_factor(target: Floats, source: Floats, places: Ints, floors: Floats, row: Floats) -> None:
    """Update the QR factor `target` in place with all the observations of the factor `source`.

    `places` gives the column of `target` for each column of `source`; -1 leaves it out. `floors`
    holds the squared rounding error of each column of `target`, and `row` is scratch space of the
    same length.
    """
    for j in range(source.shape[0]):
        if source[j, j] > 0.0:
            for k in range(row.shape[0]):
                row[k] = 0.0
            for k in range(j, source.shape[0]):
                if places[k] >= 0:
                    row[places[k]] = 1.0 if k == j else source[j, k]
            add_row(target, row, source[j, j], floors)


@kernel
def factor_regimes(rows: Floats, labels: Ints, floors: Floats, factors: Floats) -> None:
    """Update the QR factor of each regime with that regime's rows of the design matrix.

    Parameters
    ----------
    rows : ndarray of shape (n, c)
        Regressors, then responses.
    labels : ndarray of shape (n,)
        The regime of each row.
    floors : ndarray of shape (c,)
        The squared rounding error of each column.
    factors : ndarray of shape (n_regimes, c, c)
        Updated in place; pass zeros for new factors.
    """
    n, width = rows.shape
    block = aligned_zeros((width + 3) * BLOCK * WIDTH)
    offsets = np.empty(BLOCK * WIDTH, np.int64)
    row = np.empty(width)
    for regime in range(factors.shape[0]):
        # The regime's rows are divided among the SIMD lanes, whose factors are then merged.
        parts = aligned_zeros(width * width * WIDTH)
        i = 0
        while i < n:
            count = 0
            while i < n and count < BLOCK * WIDTH:
                offsets[count] = i * width
                count += 1 if labels[i] == regime else 0
                i += 1
            for unused in range(count, BLOCK * WIDTH):
                offsets[unused] = 0
            load_block(rows, offsets, block)
            for unused in range(count, BLOCK * WIDTH):
                block[width * BLOCK * WIDTH + unused] = 0.0
            eliminate(block, parts, floors, np.int64(0), width)
        for lane in range(WIDTH):
            for j in range(width):
                for k in range(width):
                    row[k] = parts[(j * width + k) * WIDTH + lane]
                weight = row[j]
                row[j] = 1.0
                if weight > 0.0:
                    add_row(factors[regime], row, weight, floors)


@kernel
def back_substitute(factor: Floats, n_terms: int, column: int, coef: Floats) -> None:
    """Regress one `column` of a QR factor on its first `n_terms` columns, which must precede it.

    `coef` receives the `n_terms` coefficients; that of an aliased column (zero pivot) is zero.
    """
    for j in range(n_terms - 1, -1, -1):
        value = factor[j, column]
        for k in range(j + 1, n_terms):
            value -= factor[j, k] * coef[k]
        coef[j] = value


@kernel
def regime_residuals(
    rows: Floats, labels: Ints, coef: Floats, noise: float, out: Floats, rss: Floats, counts: Ints
) -> None:
    """Compute residuals, and each regime's residual sum of squares and number of observations.

    Parameters
    ----------
    rows : ndarray of shape (n, k + r)
        Regressors, then responses.
    labels : ndarray of shape (n,)
        The regime of each row.
    coef : ndarray of shape (n_regimes, r, k)
        The coefficients.
    noise : float
        The lower bound on a regime's sum of squares, per observation.
    out : ndarray of shape (n, r)
        Receives the residuals.
    rss, counts : ndarray of shape (n_regimes,)
        Zeros, which receive the sums of squares and the numbers of observations.
    """
    n_terms = coef.shape[2]
    for i in range(rows.shape[0]):
        regime = np.uint64(labels[i])
        counts[regime] += 1
        for r in range(coef.shape[1]):
            value = rows[i, np.uint64(n_terms + r)]
            for j in range(n_terms):
                value -= coef[regime, r, j] * rows[i, j]
            out[i, r] = value
            rss[regime] += value * value
    for j in range(len(rss)):
        rss[j] = max(rss[j], counts[j] * noise)
