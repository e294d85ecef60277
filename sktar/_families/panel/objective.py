"""The criterion that the threshold search minimises for a panel with fixed effects."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sktar._design.regression import Regression
from sktar._families.panel.effects import FixedEffects
from sktar._families.panel.sweep import FactoredResiduals
from sktar._families.panel.within import WithinDesign
from sktar._search.criteria import pooled_criterion
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import CustomRegression
from sktar._search.shared import SharedObjective
from sktar._search.solve import linear_fit
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import map_with_progress

#: An RSS is computed by subtraction, so it is unreliable below this fraction of the larger term.
_CANCELLATION = 1e-13


class PanelObjective(SharedObjective):
    """The information criterion of a panel's regimes, with no penalty for the fixed effects."""

    def __init__(self, design: SortedDesign, orders: tuple[int, ...]) -> None:
        super().__init__(design, orders)
        assert isinstance(design.regression, PanelRegression)
        self.within = design.regression.within
        self._n_terms = int(self._sizes.sum()) + self._n_shared
        self._last_fit: tuple[Any, Floats, Floats] | None = None
        if len(orders) > 1 and self._n_terms + self.within.effects.rank > design.n:
            # No residual degrees of freedom would be left, so make every split infeasible.
            self.min_sizes = [design.n] * len(orders)

    @property
    def profile_work(self) -> float:
        return self.within.sweep_work()

    def partial_fit(self, variable: int, split_indices: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Fit the regimes of the thresholds held fixed; return their basis and the residuals."""
        key = (variable, split_indices) if split_indices else None
        if self._last_fit is None or self._last_fit[0] != key:
            basis = self.within.basis_at(self.design.order[variable], split_indices)
            self._last_fit = key, basis, self.within.residuals(basis, self.design.rows[:, -1:])
        return self._last_fit[1:]

    def profiles(
        self, variables: list[int], split_indices: tuple[int, ...], split: int
    ) -> tuple[int, list[Floats]]:
        design = self.design
        criterion = design.options.criterion
        bounds = (0, *split_indices, design.n)
        start, stop = bounds[split : split + 2]
        min_size = self.min_sizes[0]
        first = start + min_size
        count = stop - min_size - first + 1
        if count < 1 or np.diff(bounds).min() < min_size:
            return first, [np.empty(0) for _ in variables]

        def profile(variable: int) -> Floats:
            basis, residuals = self.partial_fit(variable, split_indices)
            splits = min_size + np.flatnonzero(design.allowed[variable, first : first + count])
            rows = design.order[variable, start:stop]
            factored = FactoredResiduals.plain(residuals)
            gains = self.within.gains(basis, rows, splits, factored, best_only=False)[:, 0]
            before = float(np.vdot(residuals, residuals))
            floor = max(_CANCELLATION * before, design.n * design.rss_floor)
            rss = np.maximum(before - gains, floor)
            values = np.full(count, np.inf)
            values[splits - min_size] = pooled_criterion(criterion, rss, self._n_terms, design.n)
            return values

        return first, map_with_progress(profile, variables, len(variables) * self.profile_work)

    def estimate(self, labels: Ints, effects: FixedEffects | None = None) -> LeastSquaresEstimate:
        """Fit the model given each observation's regime, by default with the panel's effects."""
        design = self.design
        n_regimes = len(self.orders)
        n_switching = design.n_switching
        slots = np.tile(np.arange(design.n_terms), (n_regimes, 1))
        slots[:, n_switching:] += (n_regimes - 1) * n_switching
        slots[:, :n_switching] += n_switching * np.arange(n_regimes)[:, None]
        fit = linear_fit(self._within_regression(labels, slots, effects or self.within.effects))
        coef = fit.coef[0, 0]
        intercept, slopes = design.original_units((coef[slots] / design.scales[:-1])[:, None])
        counts = np.bincount(labels, minlength=n_regimes)
        rss = np.bincount(labels, np.square(fit.residuals[:, 0]), n_regimes)
        n_aliased = self._n_terms - int(fit.without_aliased().sizes[0])
        return LeastSquaresEstimate(
            self.orders,
            intercept + fit.intercept[0, 0],
            slopes,
            labels,
            fit.residuals,
            np.maximum(rss, counts * design.rss_floor),
            counts,
            self._sizes,
            self._n_shared,
            aliased=(*[0] * n_regimes, n_aliased) if n_aliased else None,
        )

    def _within_regression(self, labels: Ints, slots: Ints, effects: FixedEffects) -> Regression:
        """Build the regression of all regimes at once, with the fixed effects removed.

        ``slots[regime, term]`` is the column of that regime's term in the result.
        """
        design = self.design
        columns = np.empty((self._n_terms + 1, design.n))
        magnitudes = np.zeros(len(columns))
        sizes = np.append(np.abs(design.regression.columns).max(axis=1), 1.0)
        targets = {slot: (regime, j) for (regime, j), slot in np.ndenumerate(slots)}
        # Work column by column, to avoid copying the design matrix of a large panel.
        for slot, (regime, j) in (targets | {self._n_terms: (0, design.n_terms)}).items():
            column = design.rows[:, j] / design.scales[j]
            if j < design.n_switching:
                column *= labels == regime
            columns[slot] = effects.absorb(column[:, None])[:, 0]
            magnitudes[slot] = sizes[design.source_columns[j]]
        # The regression's constant replaces the first regime's intercept.
        columns[slots[0, design.source_columns[:-1] < 0]] = 0.0
        return Regression.plain(columns, True, magnitudes)


@dataclass(frozen=True)
class PanelRegression(CustomRegression):
    """A regression with fixed effects. Copies with other responses reuse the same `within`."""

    within: WithinDesign = field(kw_only=True)

    def objective(self, design: SortedDesign, orders: tuple[int, ...]) -> PanelObjective:
        return PanelObjective(design, orders)
