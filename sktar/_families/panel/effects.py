"""Entity and time effects, which are taken out of columns without building any dummy."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components

from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_size

#: The most entities × periods of a model with both kinds of effects (200 MB).
MAX_CELLS = 2.5e7


class Effects:
    """A mean for each value of one factor, and perhaps of a second, in any pattern of rows.

    The factor with more values makes the groups, whose means are subtracted. The other
    makes the levels. Less their group means, its dummies have an orthonormal basis whose row is
    ``level_basis[level] - group_basis[group]``.

    Parameters
    ----------
    first, second : ndarray of shape (n,)
        Each row's value of the factors, numbered from 0 with none left out.

    Attributes
    ----------
    groups, levels : ndarray of shape (n,)
        The two factors.
    swapped : bool
        Whether the groups are the second factor.
    shares : ndarray of shape (n_groups,)
        One over the rows of each group.
    rank : int
        The number of effects that the data determine, the constant among them.
    """

    def __init__(self, first: Ints, second: Ints | None = None) -> None:
        second = np.zeros_like(first) if second is None else second
        self.swapped = second.max() > first.max()
        self.groups, self.levels = (second, first) if self.swapped else (first, second)
        self.shares = 1.0 / np.bincount(self.groups)
        self._by_group = _sums_by(self.groups)
        self.level_basis = np.empty((1, 0))
        self.group_basis = np.empty((len(self.shares), 0))
        if self.levels.any():
            self._span_levels()
        self.rank = len(self.shares) + self.level_basis.shape[1]

    def _span_levels(self) -> None:
        self._by_level = _sums_by(self.levels, like=self._by_group)
        n_groups = len(self.shares)
        n_levels = self._by_level.shape[0]
        what = f"With time_effects=True, entities × periods = {n_groups * n_levels:.3g}"
        remedy = "Use coarser periods, or time_effects=False"
        check_size(n_groups * n_levels, MAX_CELLS, "numbers", what, remedy)
        table = (self._by_group @ self._by_level.T).toarray()
        counts = table.sum(axis=0)
        table *= np.sqrt(self.shares)[:, None]
        links = table.T @ table
        table *= np.sqrt(self.shares)[:, None]
        # Each set of levels that no group links to the rest has a constant among the groups'.
        n_parts = connected_components(links > 0, directed=False)[0]
        sizes, vectors = np.linalg.eigh(np.diag(counts) - links)
        self.level_basis = np.ascontiguousarray(vectors[:, n_parts:] / np.sqrt(sizes[n_parts:]))
        self.group_basis = table @ self.level_basis

    def _group_means(self, columns: Floats) -> Floats:
        return self.shares[:, None] * (self._by_group @ columns)

    def _of_levels(self, demeaned: Floats) -> Floats:
        return self.level_basis @ (self.level_basis.T @ (self._by_level @ demeaned))

    def demeaned(self, columns: Floats) -> Floats:
        """Return columns less their group means."""
        means = self._group_means(columns).take(self.groups, axis=0)
        return np.subtract(columns, means, out=means)

    def within(self, columns: Floats) -> Floats:
        """Return the residuals of columns, of shape (n, k), on the effects."""
        columns = self.demeaned(columns)
        if self.level_basis.size:
            columns -= self.demeaned(self._of_levels(columns).take(self.levels, axis=0))
        return columns

    def absorb(self, columns: Floats) -> Floats:
        """Return `within` plus each column's overall mean.

        A regression on such columns keeps its constant, which is then the mean of the effects.
        """
        # The second pass removes the rounding of the first, which could pass for variation.
        left = self.within(self.within(columns))
        left += columns.mean(axis=0)
        return left

    def loadings_by_group(self, basis: Floats, values: Floats) -> Floats:
        """Return each group's part of the products of values with a basis, then with the levels'.

        The values must sum to zero within each group.
        """
        weighted = self._by_group * values
        if not self.level_basis.size:
            return weighted @ basis
        return np.hstack([weighted @ basis, (weighted @ self._by_level.T) @ self.level_basis])

    def estimate(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the effects of each factor on some values; each averages zero over the rows."""
        column = values[:, None] - values.mean()
        of_levels = np.zeros((len(self.level_basis), 1))
        if self.level_basis.size:
            of_levels = self._of_levels(self.demeaned(column))
            of_levels -= of_levels[self.levels].mean()
        of_groups = self._group_means(column - of_levels[self.levels])[:, 0]
        return (of_levels[:, 0], of_groups) if self.swapped else (of_groups, of_levels[:, 0])


def _sums_by(codes: Ints, like: csc_array | None = None) -> csc_array:
    """Return the matrix that sums the rows with each code; it shares what it can with another."""
    n = len(codes)
    ones = np.ones(n) if like is None else like.data
    starts = np.arange(n + 1) if like is None else like.indptr
    return csc_array((ones, codes, starts), shape=(codes.max() + 1, n))
