"""The fall in a fixed-effects sum of squares as rows cross a threshold, one at a time."""

from typing import NamedTuple

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats, Ints

#: A column adds nothing once the others leave less than this share of its squares ...
_DEPENDENT = 1e-11
#: ... plus this much for each row; the columns are of about unit size.
_ROUNDING = 1e-22


class Residuals(NamedTuple):
    """Responses less the effects and the other terms, in a form that need not be written out.

    Row i is ``scales[i] * table[owners[i]]``, less its row of the basis times `coef`. The basis
    runs over the other terms and then the levels; `coef` has a row for each, or none at all.
    """

    table: Floats
    owners: Ints
    scales: Floats
    coef: Floats

    @classmethod
    def plain(cls, values: Floats) -> "Residuals":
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
    shares: Floats,
    levels: Ints,
    level_basis: Floats,
    group_basis: Floats,
    table: Floats,
    owners: Ints,
    scales: Floats,
    coef: Floats,
    gains: Floats,
    best: Floats,
) -> None:
    """Find what the switching columns explain when they are zero outside some first rows.

    With Z those columns, M the projection off the effects and the other terms, and e the
    residuals without Z, the gain is e'Z (Z'MZ)⁺ Z'e. A row changes Z'MZ only through itself,
    its group's running sum and the running products of Z with the basis.

    Parameters
    ----------
    rows : ndarray
        The rows, in the order in which they join Z.
    counts : ndarray of shape (n_cuts,)
        The increasing numbers of rows to report.
    switching : ndarray of shape (n, p)
        The switching columns, as observed.
    basis : ndarray of shape (n, k)
        An orthonormal basis of the other terms, which is orthogonal to the effects.
    groups, shares, levels, level_basis, group_basis
        See `Effects`.
    table, owners, scales, coef
        See `Residuals`.
    gains : ndarray of shape (n_cuts, n_responses)
        Receives the gains, unless it is empty.
    best : ndarray of shape (n_responses,)
        Is raised to the largest gain.
    """
    p = switching.shape[1]
    k = basis.shape[1]
    width = k + level_basis.shape[1]
    n_responses = table.shape[1]
    sums = np.zeros((len(shares), p))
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
            kept = 1.0 - shares[group]
            for j in range(width):
                kept -= direction[j] * direction[j]
            for a in range(p):
                x = switching[i, a]
                total = shares[group] * sums[group, a]
                for j in range(width):
                    total += loadings[a, j] * direction[j]
                    loadings[a, j] += x * direction[j]
                fitted[a] = total
                sums[group, a] += x
                squares[a] += x * x + _ROUNDING / _DEPENDENT
                for b in range(a + 1):
                    gram[a, b] += (x * kept - total) * switching[i, b] - x * fitted[b]
                weight = x * scales[i]
                line = table[owners[i]]
                for r in range(n_responses):
                    scores[a, r] += weight * line[r]
        done = counts[split_index]
        for r in range(n_responses):
            gain[r] = 0.0
        # Cholesky's factor, whose diagonal holds reciprocals, and zero for a dependent column.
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
            reciprocal = 1.0 / np.sqrt(pivot) if pivot > _DEPENDENT * squares[a] else 0.0
            factor[a, a] = reciprocal
            for r in range(n_responses):
                whitened[a, r] *= reciprocal
                gain[r] += whitened[a, r] * whitened[a, r]
        for r in range(n_responses):
            best[r] = gain[r] if gain[r] > best[r] else best[r]
        if len(gains):
            for r in range(n_responses):
                gains[split_index, r] = gain[r]
