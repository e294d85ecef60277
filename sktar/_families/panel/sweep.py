"""The reduction in a fixed-effects sum of squares at every split, computed in one pass."""

from typing import NamedTuple

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints

#: A column is aliased if its residual sum of squares is below this fraction of its own ...
_ALIASED = 1e-11
#: ... plus this much for each observation. The columns are scaled to about unit size.
_ROUNDING = 1e-22


class FactoredResiduals(NamedTuple):
    """The residuals of many bootstrap responses, stored as the parts that they are computed from.

    This avoids building an array of all observations by all replications. The responses of
    observation i are ``scales[i] * table[table_rows[i]]``. Its fitted values are its row of the
    orthonormal basis (regressors, then period or entity dummies) times `coef`, which may be empty.
    """

    table: Floats
    table_rows: Ints
    scales: Floats
    coef: Floats

    @classmethod
    def plain(cls, values: Floats) -> "FactoredResiduals":
        """Wrap residuals of shape (n, n_responses)."""
        n, count = values.shape
        return cls(values, np.arange(n), np.ones(n), np.empty((0, count)))


@kernel
def sweep_gains(
    rows: Ints,
    counts: Ints,
    switching: Floats,
    basis: Floats,
    groups: Ints,
    inverse_sizes: Floats,
    levels: Ints,
    level_basis: Floats,
    group_basis: Floats,
    table: Floats,
    table_rows: Ints,
    scales: Floats,
    coef: Floats,
    gains: Floats,
    best: Floats,
) -> None:
    """Compute the gain, or reduction in the sum of squares, from adding a regime at each split.

    Let Z be the switching columns, set to zero beyond the split, M the projection that removes the
    effects and the other terms, and e the residuals without Z. The gain is e'Z (Z'MZ)⁺ Z'e. Z'MZ
    is updated from each new row, its group's running sum and the running products of Z and `basis`.

    Parameters
    ----------
    rows : ndarray
        The observations, in the order in which they are added to Z.
    counts : ndarray of shape (n_splits,)
        The number of observations in Z at each split, in ascending order.
    switching : ndarray of shape (n, p)
        The switching columns, without the within transformation.
    basis : ndarray of shape (n, k)
        An orthonormal basis of the other terms, which is orthogonal to the effects.
    groups, inverse_sizes, levels, level_basis, group_basis
        The attributes of `FixedEffects`.
    table, table_rows, scales, coef
        The fields of `FactoredResiduals`.
    gains : ndarray of shape (n_splits, n_responses)
        Output: the gains. Pass an empty array to skip them.
    best : ndarray of shape (n_responses,)
        Updated in place to the largest gain so far.
    """
    p = switching.shape[1]
    k = basis.shape[1]
    width = k + level_basis.shape[1]
    n_responses = table.shape[1]
    sums = np.zeros((len(inverse_sizes), p))
    loadings = np.zeros((p, width))
    scores = np.zeros((p, n_responses))
    gram = np.zeros((p, p))
    squares = np.zeros(p)
    direction = np.empty(width)
    fitted = np.empty(p)
    factor = np.empty((p, p))
    whitened = np.empty((p, n_responses))
    gain = np.empty(n_responses)
    done = 0
    for split_index in range(len(counts)):
        for step in range(done, counts[split_index]):
            i = rows[step]
            group = groups[i]
            for j in range(k):
                direction[j] = basis[i, j]
            for j in range(width - k):
                direction[k + j] = level_basis[levels[i], j] - group_basis[group, j]
            # The diagonal entry of M for this observation.
            m_ii = 1.0 - inverse_sizes[group]
            for j in range(width):
                m_ii -= direction[j] * direction[j]
            for a in range(p):
                x = switching[i, a]
                total = inverse_sizes[group] * sums[group, a]
                for j in range(width):
                    total += loadings[a, j] * direction[j]
                    loadings[a, j] += x * direction[j]
                fitted[a] = total
                sums[group, a] += x
                squares[a] += x * x + _ROUNDING / _ALIASED
                for b in range(a + 1):
                    gram[a, b] += (x * m_ii - total) * switching[i, b] - x * fitted[b]
                weight = x * scales[i]
                table_row = table[table_rows[i]]
                for r in range(n_responses):
                    scores[a, r] += weight * table_row[r]
        done = counts[split_index]
        for r in range(n_responses):
            gain[r] = 0.0
        # The Cholesky factor. Its diagonal holds reciprocals, or zero for an aliased column.
        for a in range(p):
            pivot = gram[a, a]
            for r in range(n_responses):
                whitened[a, r] = scores[a, r]
            for j in range(len(coef)):
                loading = loadings[a, j]
                for r in range(n_responses):
                    whitened[a, r] -= loading * coef[j, r]
            for b in range(a):
                entry = gram[a, b]
                for c in range(b):
                    entry -= factor[a, c] * factor[b, c]
                entry *= factor[b, b]
                factor[a, b] = entry
                pivot -= entry * entry
                for r in range(n_responses):
                    whitened[a, r] -= entry * whitened[b, r]
            reciprocal = 1.0 / np.sqrt(pivot) if pivot > _ALIASED * squares[a] else 0.0
            factor[a, a] = reciprocal
            for r in range(n_responses):
                whitened[a, r] *= reciprocal
                gain[r] += whitened[a, r] * whitened[a, r]
        for r in range(n_responses):
            best[r] = gain[r] if gain[r] > best[r] else best[r]
        if len(gains):
            for r in range(n_responses):
                gains[split_index, r] = gain[r]
