"""A panel's within-transformed regressors, prepared for the sweep over split indices."""

from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from sktar._core.conditioning import NOISE_ROUNDING, NOISE_SPREAD
from sktar._design.regression import Regression
from sktar._families.panel.effects import FixedEffects
from sktar._families.panel.sweep import FactoredResiduals, sweep_gains
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import interruptible


class WithinDesign:
    """The parts of a fixed-effects regression that depend on neither the split nor the response.

    `shared` names the terms that do not switch, which may include "intercept".
    """

    def __init__(
        self, regression: Regression, shared: frozenset[str], effects: FixedEffects
    ) -> None:
        self.effects = effects
        self.names = regression.names
        self.columns = regression.columns[: len(self.names)]
        self.is_switching = np.array([name not in shared for name in self.names], dtype=bool)
        self.has_intercepts = "intercept" not in shared

    @cached_property
    def _tolerances(self) -> Floats:
        """For each regressor, the size below which its residual counts as rounding error."""
        sizes = np.abs(self.columns).max(axis=1)
        return NOISE_SPREAD * np.ptp(self.columns, axis=1) + NOISE_ROUNDING * sizes

    @cached_property
    def _linear(self) -> tuple[Floats, tuple[str, ...]]:
        columns = self.effects.within(self.effects.within(self.columns.T))
        vanishes = np.abs(columns).max(axis=0) <= self._tolerances
        absorbed = tuple(compress(self.names, vanishes))
        return _extend_basis(np.empty((len(columns), 0)), columns, self._tolerances), absorbed

    @property
    def basis(self) -> Floats:
        """An orthonormal basis of the within-transformed regressors, of shape (n, rank)."""
        return self._linear[0]

    @property
    def absorbed(self) -> tuple[str, ...]:
        """The names of the regressors that are collinear with the fixed effects."""
        return self._linear[1]

    @cached_property
    def switching(self) -> Floats:
        """A well-conditioned basis of the switching terms.

        The sweep uses cross-products, which square the condition number. Orthogonalising removes
        the collinearity that a large offset causes. Each observation's weight is capped in that
        step, so that an outlier in one column does not spread to the others.
        """
        columns = self.columns[self.is_switching].T
        tolerances = self._tolerances[self.is_switching]
        if self.has_intercepts:
            columns = np.column_stack([np.ones(len(columns)), columns - np.median(columns, axis=0)])
            tolerances = np.append(0.0, tolerances)
        sizes = np.abs(columns)
        typical = [np.median(each[each > 0]) if each.any() else 1.0 for each in sizes.T]
        row_scale = (sizes / typical).max(axis=1, initial=1.0, keepdims=True)
        orthogonal = _extend_basis(np.empty((len(columns), 0)), columns / row_scale, tolerances)
        return orthogonal * (row_scale * np.sqrt(len(orthogonal)))

    @cached_property
    def _squared_norms(self) -> Floats:
        return np.einsum("ij,ij->i", self.switching, self.switching)

    def basis_at(self, order: Ints, split_indices: tuple[int, ...]) -> Floats:
        """Return an orthonormal basis of all regimes' regressors, for splits of `order`."""
        basis = self.basis
        for start, split_index in pairwise((0, *split_indices)):
            # Both sides give the same span; the one with the smaller norm has less cancellation.
            sides = order[start:split_index], order[split_index:]
            rows = min(sides, key=lambda side: self._squared_norms[side].sum())
            block = np.zeros_like(self.switching)
            block[rows] = self.switching[rows]
            tolerances = NOISE_SPREAD * np.maximum(np.abs(block).max(axis=0), 1.0)
            basis = _extend_basis(basis, self.effects.within(block), tolerances)
        return basis

    def residuals(self, basis: Floats, responses: Floats) -> Floats:
        """Return the residuals of responses, shaped (n, n_responses), on effects and `basis`."""
        residual = self.effects.within(responses)
        residual -= basis @ (basis.T @ residual)
        return residual

    def sweep_work(self, n_responses: int = 1) -> float:
        """Estimate the work of one sweep over all observations, including its projections."""
        p = int(self.is_switching.sum()) + self.has_intercepts
        width = len(self.names) + p + self.effects.level_basis.shape[1]
        per_row = 100.0 + (4.0 + 2.0 * p) * width + 0.3 * p**3 + n_responses * (10.0 + p * p / 2)
        return len(self.effects.groups) * per_row

    def gains(
        self, basis: Floats, rows: Ints, splits: Ints, residuals: FactoredResiduals, best_only: bool
    ) -> Floats:
        """Return how much each response's RSS falls if a regime is divided at each split index.

        `rows` holds the regime's sorted observations. Each split is reached from the end with the
        smaller norm, which gives the same fit but keeps outliers out of the running sums. With
        `best_only`, the result is one row that holds the largest reductions.
        """
        effects = self.effects
        weight = self._squared_norms[rows].cumsum()
        n_low = int((weight[splits - 1] <= weight[-1] / 2).sum())
        best = np.zeros(residuals.table.shape[1])
        gains = np.empty((0 if best_only else len(splits), len(best)))
        upper = np.empty_like(gains[n_low:])
        groups = effects.groups, effects.inverse_sizes
        levels = effects.levels, effects.level_basis, effects.group_basis
        fixed = (self.switching, basis, *groups, *levels, *residuals)
        work = self.sweep_work(len(best))
        interruptible(work, sweep_gains, rows, splits[:n_low], *fixed, gains[:n_low], best)
        from_top = len(rows) - splits[n_low:][::-1]
        interruptible(work, sweep_gains, rows[::-1].copy(), from_top, *fixed, upper, best)
        gains[n_low:] = upper[::-1]
        return best[None] if best_only else gains


def _extend_basis(basis: Floats, columns: Floats, tolerances: Floats) -> Floats:
    """Extend an orthonormal basis by each column whose residual exceeds its tolerance."""
    n, rank = basis.shape
    extended = np.empty((rank + columns.shape[1], n))
    extended[:rank] = basis.T
    for column, floor in zip(columns.T, tolerances, strict=True):
        residual = column.copy()
        # Orthogonalise twice, since one pass is inaccurate if most of the column cancels.
        for _ in range(2):
            residual -= (extended[:rank] @ residual) @ extended[:rank]
        length = np.sqrt(residual @ residual)
        if length > floor * np.sqrt(n):
            extended[rank] = residual / length
            rank += 1
    return np.ascontiguousarray(extended[:rank].T)
