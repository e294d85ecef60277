"""The within transformation, which removes entity and time effects without building dummies."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components

from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_size

#: The maximum of entities × periods in a model with two-way effects (200 MB).
MAX_CELLS = 2.5e7


class FixedEffects:
    """One-way or two-way fixed effects in a balanced or unbalanced panel.

    `first` and `second` hold each observation's code in the two factors, numbered from 0 without
    gaps. The factor with more values defines the groups, whose means are subtracted. The other
    defines the levels. The demeaned level dummies have an orthonormal basis, whose row for an
    observation is ``level_basis[level] - group_basis[group]``.

    `groups` and `levels` hold each observation's codes, and `swapped` is true if the groups are the
    second factor. `rank` is the number of identified effects, including the constant.
    """

    def __init__(self, first: Ints, second: Ints | None = None) -> None:
        second = np.zeros_like(first) if second is None else second
        self.swapped = second.max() > first.max()
        self.groups, self.levels = (second, first) if self.swapped else (first, second)
        self.inverse_sizes = 1.0 / np.bincount(self.groups)
        self._by_group = _summing_matrix(self.groups)
        self.level_basis = np.empty((1, 0))
        self.group_basis = np.empty((len(self.inverse_sizes), 0))
        if self.levels.any():
            self._build_level_basis()
        self.rank = len(self.inverse_sizes) + self.level_basis.shape[1]

    def _build_level_basis(self) -> None:
        self._by_level = _summing_matrix(self.levels, like=self._by_group)
        n_groups = len(self.inverse_sizes)
        n_levels = self._by_level.shape[0]
        what = f"With time_effects=True, entities × periods = {n_groups * n_levels:.3g}"
        remedy = "Use coarser periods, or time_effects=False"
        check_size(n_groups * n_levels, MAX_CELLS, "numbers", what, remedy)
        table = (self._by_group @ self._by_level.T).toarray()
        counts = table.sum(axis=0)
        table *= np.sqrt(self.inverse_sizes)[:, None]
        links = table.T @ table
        table *= np.sqrt(self.inverse_sizes)[:, None]
        # The group effects absorb one constant for each set of levels that groups connect.
        n_components = connected_components(links > 0, directed=False)[0]
        sizes, vectors = np.linalg.eigh(np.diag(counts) - links)
        basis = vectors[:, n_components:] / np.sqrt(sizes[n_components:])
        self.level_basis = np.ascontiguousarray(basis)
        self.group_basis = table @ self.level_basis

    def _group_means(self, columns: Floats) -> Floats:
        return self.inverse_sizes[:, None] * (self._by_group @ columns)

    def _level_effects(self, demeaned: Floats) -> Floats:
        return self.level_basis @ (self.level_basis.T @ (self._by_level @ demeaned))

    def demeaned(self, columns: Floats) -> Floats:
        means = self._group_means(columns).take(self.groups, axis=0)
        return np.subtract(columns, means, out=means)

    def within(self, columns: Floats) -> Floats:
        """Return the residuals from regressing columns, of shape (n, k), on the effects."""
        columns = self.demeaned(columns)
        if self.level_basis.size:
            columns -= self.demeaned(self._level_effects(columns).take(self.levels, axis=0))
        return columns

    def absorb(self, columns: Floats) -> Floats:
        """Return the `within` transformation of the columns plus their overall means.

        A regression on such columns keeps its intercept, which is then the mean of the effects.
        """
        # The second pass removes rounding errors that could be mistaken for within variation.
        residuals = self.within(self.within(columns))
        residuals += columns.mean(axis=0)
        return residuals

    def loadings_by_group(self, basis: Floats, values: Floats) -> Floats:
        """Return, for each group, the cross-products of `values` with the model's basis vectors.

        These are `basis` and that of the level dummies. `values` must sum to zero in each group.
        """
        weighted = self._by_group * values
        if not self.level_basis.size:
            return weighted @ basis
        return np.hstack([weighted @ basis, (weighted @ self._by_level.T) @ self.level_basis])

    def estimate(self, values: Floats) -> tuple[Floats, Floats]:
        """Regress `values` on both factors; return each one's effects, centred over the sample."""
        column = values[:, None] - values.mean()
        level_effects = np.zeros((len(self.level_basis), 1))
        if self.level_basis.size:
            level_effects = self._level_effects(self.demeaned(column))
            level_effects -= level_effects[self.levels].mean()
        group_effects = self._group_means(column - level_effects[self.levels])[:, 0]
        effects = group_effects, level_effects[:, 0]
        return effects[::-1] if self.swapped else effects


def _summing_matrix(codes: Ints, like: csc_array | None = None) -> csc_array:
    """Return the sparse matrix that sums observations by code, reusing the arrays of `like`."""
    n = len(codes)
    ones = np.ones(n) if like is None else like.data
    starts = np.arange(n + 1) if like is None else like.indptr
    return csc_array((ones, codes, starts), shape=(codes.max() + 1, n))
