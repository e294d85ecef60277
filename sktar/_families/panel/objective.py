"""The criterion of a panel's partitions, which the shared searches minimise."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sktar._design.regression import Regression
from sktar._families.panel.effects import Effects
from sktar._families.panel.sweep import Residuals
from sktar._families.panel.within import Within
from sktar._search.criteria import pooled_criterion
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import CustomRegression
from sktar._search.shared import SharedObjective
from sktar._search.solve import linear_fit
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import map_with_progress

#: A sum of squares is the difference of two numbers, and is not known below this share of them.
_CANCELLED = 1e-13


class PanelObjective(SharedObjective):
    """The criterion of partitions into regimes that share the effects, which it does not count."""

    def __init__(self, design: SortedDesign, orders: tuple[int, ...]) -> None:
        super().__init__(design, orders)
        assert isinstance(design.regression, PanelRegression)
        self.within = design.regression.within
        self._n_terms = int(self._sizes.sum()) + self._n_shared
        self._held: tuple[Any, Floats, Floats] | None = None
        if len(orders) > 1 and self._n_terms + self.within.effects.rank > design.n:
            # The effects would leave no residual, so no regime can be large enough.
            self.min_sizes = [design.n] * len(orders)

    @property
    def profile_work(self) -> float:
        """The work of one threshold variable's curve."""
        return self.within.sweep_work()

    def partial_fit(self, variable: int, split_indices: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Return the basis and the residuals at some cuts, and keep them for the next call."""
        key = (variable, split_indices) if split_indices else None
        if self._held is None or self._held[0] != key:
            basis = self.within.basis_at(self.design.order[variable], split_indices)
            self._held = key, basis, self.within.residuals(basis, self.design.rows[:, -1:])
        return self._held[1:]

    def profiles(
        self, variables: list[int], split_indices: tuple[int, ...], split: int
    ) -> tuple[int, list[Floats]]:
        """Evaluate the criterion for one more cut; see `Objective.profiles`."""
        design = self.design
        bounds = (0, *split_indices, design.n)
        start, stop = bounds[split : split + 2]
        least = self.min_sizes[0]
        first = start + least
        count = stop - least - first + 1
        if count < 1 or np.diff(bounds).min() < least:
            return first, [np.empty(0) for _ in variables]

        def curve(variable: int) -> Floats:
            basis, residuals = self.partial_fit(variable, split_indices)
            places = np.flatnonzero(design.allowed[variable, first : first + count])
            rows = design.order[variable, start:stop]
            gains = self.within.gains(basis, rows, places + least, Residuals.plain(residuals))[:, 0]
            before = float(np.vdot(residuals, residuals))
            rss = np.maximum(before - gains, max(_CANCELLED * before, design.n * design.rss_floor))
            values = np.full(count, np.inf)
            values[places] = pooled_criterion(
                design.options.criterion, rss, self._n_terms, design.n
            )
            return values

        return first, map_with_progress(curve, variables, len(variables) * self.profile_work)

    def estimate(self, labels: Ints, effects: Effects | None = None) -> LeastSquaresEstimate:
        """Fit regimes whose rows are known; by default with the panel's own effects."""
        design = self.design
        n_regimes = len(self.orders)
        own = design.n_switching
        places = np.tile(np.arange(design.n_terms), (n_regimes, 1))
        places[:, own:] += (n_regimes - 1) * own
        places[:, :own] += own * np.arange(n_regimes)[:, None]
        fit = linear_fit(self._absorbed(labels, places, effects or self.within.effects))
        coef = fit.coef[0, 0]
        intercept, slopes = design.user_units((coef[places] / design.scales[:-1])[:, None])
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

    def _absorbed(self, labels: Ints, places: Ints, effects: Effects) -> Regression:
        """Return the regression less the effects; `places` holds each regime's columns in it."""
        design = self.design
        columns = np.empty((self._n_terms + 1, design.n))
        magnitudes = np.zeros(len(columns))
        sizes = np.append(np.abs(design.regression.columns).max(axis=1), 1.0)
        targets = {place: (regime, j) for (regime, j), place in np.ndenumerate(places)}
        # Column by column, since a large panel has room for few copies of its design.
        for place, (regime, j) in (targets | {self._n_terms: (0, design.n_terms)}).items():
            column = design.rows[:, j] / design.scales[j]
            if j < design.n_switching:
                column *= labels == regime
            columns[place] = effects.absorb(column[:, None])[:, 0]
            magnitudes[place] = sizes[design.picks[j]]
        # The regression's own constant stands for the first intercept.
        columns[places[0, design.picks[:-1] < 0]] = 0.0
        return Regression.plain(columns, True, magnitudes)


@dataclass(frozen=True)
class PanelRegression(CustomRegression):
    """A regression with fixed effects. A copy with other responses keeps its `within`."""

    within: Within = field(kw_only=True)

    def objective(self, design: SortedDesign, orders: tuple[int, ...]) -> PanelObjective:
        return PanelObjective(design, orders)
