"""The regressors of a panel less its effects, made ready for the sweep."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from sktar._core.conditioning import NOISE_ROUNDING, NOISE_SPREAD
from sktar._design.regression import Regression
from sktar._families.panel.effects import Effects
from sktar._families.panel.sweep import Residuals, sweep_gains
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import interruptible


class Within:
    """What every split of a panel, and every response, has in common.

    Parameters
    ----------
    regression : Regression
        The rows.
    shared : frozenset of str
        The terms that do not switch, "intercept" among them.
    effects : Effects
        The fixed effects.
    """

    def __init__(self, regression: Regression, shared: frozenset[str], effects: Effects) -> None:
        self.effects = effects
        self.names = regression.names
        self.columns = regression.columns[: len(self.names)]
        self.threshold_columns = np.array([name not in shared for name in self.names], dtype=bool)
        self.has_intercepts = "intercept" not in shared

    @cached_property
    def _noise(self) -> Floats:
        """The size below which what is left of a regressor is rounding."""
        sizes = np.abs(self.columns).max(axis=1)
        return NOISE_SPREAD * np.ptp(self.columns, axis=1) + NOISE_ROUNDING * sizes

    @cached_property
    def _linear(self) -> tuple[Floats, tuple[str, ...]]:
        columns = self.effects.within(self.effects.within(self.columns.T))
        void = np.abs(columns).max(axis=0) <= self._noise
        absorbed = tuple(name for name, is_void in zip(self.names, void, strict=True) if is_void)
        return _extended(np.empty((len(columns), 0)), columns, self._noise), absorbed

    @property
    def basis(self) -> Floats:
        """An orthonormal basis of the regressors less the effects, of shape (n, rank)."""
        return self._linear[0]

    @property
    def absorbed(self) -> tuple[str, ...]:
        """The regressors of which the effects leave nothing."""
        return self._linear[1]

    @cached_property
    def switching(self) -> Floats:
        """Columns that span the switching terms, and that are unlike on the typical rows.

        The sweep works on cross-products, which square any near dependence. Making the columns
        orthogonal with each row's weight capped removes that of a large offset, and does not
        spread an outlier of one column over the others.
        """
        columns = self.columns[self.threshold_columns].T
        noise = self._noise[self.threshold_columns]
        if self.has_intercepts:
            columns = np.column_stack([np.ones(len(columns)), columns - np.median(columns, axis=0)])
            noise = np.append(0.0, noise)
        sizes = np.abs(columns)
        typical = [np.median(each[each > 0]) if each.any() else 1.0 for each in sizes.T]
        reach = (sizes / typical).max(axis=1, initial=1.0, keepdims=True)
        mixed = _extended(np.empty((len(columns), 0)), columns / reach, noise)
        return mixed * (reach * np.sqrt(len(mixed)))

    @cached_property
    def _lengths(self) -> Floats:
        return np.einsum("ij,ij->i", self.switching, self.switching)

    def basis_at(self, order: Ints, split_indices: tuple[int, ...]) -> Floats:
        """Return the basis of the model with regimes between some cuts of the sorted rows."""
        basis = self.basis
        for start, split_index in pairwise((0, *split_indices)):
            # Either side of the cut spans the same, and the lighter loses less to cancellation.
            sides = order[start:split_index], order[split_index:]
            rows = min(sides, key=lambda side: self._lengths[side].sum())
            block = np.zeros_like(self.switching)
            block[rows] = self.switching[rows]
            noise = NOISE_SPREAD * np.maximum(np.abs(block).max(axis=0), 1.0)
            basis = _extended(basis, self.effects.within(block), noise)
        return basis

    def residuals(self, basis: Floats, responses: Floats) -> Floats:
        """Return responses, of shape (n, n_responses), less the effects and a basis."""
        left = self.effects.within(responses)
        left -= basis @ (basis.T @ left)
        return left

    def sweep_work(self, n_responses: int = 1) -> float:
        """Estimate one sweep over all the rows, with the projections that precede it."""
        p = int(self.threshold_columns.sum()) + self.has_intercepts
        width = len(self.names) + p + self.effects.level_basis.shape[1]
        each = 100.0 + (4.0 + 2.0 * p) * width + 0.3 * p**3 + n_responses * (10.0 + p * p / 2)
        return len(self.effects.groups) * each

    def gains(
        self,
        basis: Floats,
        rows: Ints,
        split_indices: Ints,
        residuals: Residuals,
        *,
        best_only: bool = False,
    ) -> Floats:
        """Return the fall in each sum of squares at each cut of one regime's sorted `rows`.

        The rows on either side of a cut give the same fit. Each cut takes the lighter side,
        so that no outlier enters the running sums. With `best_only`, one row holds the largest.
        """
        effects = self.effects
        weight = self._lengths[rows].cumsum()
        n_low = int((weight[split_indices - 1] <= weight[-1] / 2).sum())
        best = np.zeros(residuals.table.shape[1])
        gains = np.empty((0 if best_only else len(split_indices), len(best)))
        upper = np.empty_like(gains[n_low:])
        fixed = (
            self.switching,
            basis,
            effects.groups,
            effects.shares,
            effects.levels,
            effects.level_basis,
            effects.group_basis,
            *residuals,
        )
        work = self.sweep_work(len(best))
        interruptible(work, sweep_gains, rows, split_indices[:n_low], *fixed, gains[:n_low], best)
        from_top = len(rows) - split_indices[n_low:][::-1]
        interruptible(work, sweep_gains, rows[::-1].copy(), from_top, *fixed, upper, best)
        gains[n_low:] = upper[::-1]
        return best[None] if best_only else gains


def _extended(basis: Floats, columns: Floats, noise: Floats) -> Floats:
    """Add to an orthonormal basis each column of which more than its `noise` is left."""
    n, rank = basis.shape
    found = np.empty((rank + columns.shape[1], n))
    found[:rank] = basis.T
    for column, floor in zip(columns.T, noise, strict=True):
        left = column.copy()
        # Once is not enough where most of the column cancels.
        for _ in range(2):
            left -= (found[:rank] @ left) @ found[:rank]
        length = np.sqrt(left @ left)
        if length > floor * np.sqrt(n):
            found[rank] = left / length
            rank += 1
    return np.ascontiguousarray(found[:rank].T)
