"""Tests for the number of regimes in a panel (Hansen 1999, sections 4.1 and 5.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import ObservedStatistic, Sampler
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import ManyRegimeTest, RegimeTest, TwoRegimeTest
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import FixedRegressorBootstrap, draw_errors, leverage_correction
from sktar._families.panel.objective import PanelObjective
from sktar._families.panel.sweep import FactoredResiduals
from sktar._search.design import SortedDesign
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import BATCH_SIZE


@dataclass(frozen=True)
class EntityDesign(FixedRegressorBootstrap):
    """Bootstrap samples on fixed regressors that keep each entity's residuals together.

    With ``kind="signs"``, all residuals of an entity are multiplied by one random sign. With
    "resample", an entity gets the residuals of a random entity with the same number of
    observations. `order` sorts the observations by entity and then by period.
    """

    order: Any = None

    @cached_property
    def _blocks(self) -> list[Ints]:
        """Group the entities by their number of observations; return each group's row positions."""
        clusters: Any = self.regression.clusters
        lengths = np.bincount(clusters)[clusters[self.order]]
        blocks = [self.order[lengths == size].reshape(-1, size) for size in np.unique(lengths)]
        if 2 * sum(block.size for block in blocks if len(block) == 1) > len(lengths):
            raise ValueError(
                "bootstrap='residual' resamples among entities with the same number of "
                "observations, but most observations belong to an entity whose number is unique. "
                "Omit bootstrap to use the wild bootstrap."
            )
        return blocks

    def errors(self, rng: np.random.Generator, count: int) -> Floats:
        clusters = self.regression.clusters
        if self.kind == "signs" or clusters is None:
            scaled = self.residuals[:, None] * self.leverage_correction
            return draw_errors(self.kind, scaled, rng, count, clusters)
        errors = np.empty((len(clusters), 1, count))
        for rows in self._blocks:
            donors = rng.integers(len(rows), size=(len(rows), count))
            errors[rows, 0] = self.residuals[rows][donors].swapaxes(1, 2)
        return errors


class PanelTest(RegimeTest):
    """Base of the panel tests, whose sample size is observations minus entities (Hansen 1999)."""

    def __init__(self, alternative: Any, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.n -= alternative.n_entities
        objective = PanelObjective(self.design, (0,) * alternative.options.n_regimes)
        self.within = objective.within
        if objective.min_sizes[0] >= self.design.n:
            raise self.infeasible_error()

    def model_name(self) -> str:
        alternative: Any = self.alternative
        return f"{'two-way ' if alternative.time_effects else ''}fixed-effects regression"

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        if self.regression.clusters is not None:
            outcome["method"] = outcome["method"].replace("bootstrap", "bootstrap by entity")
        return super().result(observed, **outcome)


class TwoPanelRegimes(PanelTest, TwoRegimeTest):
    """Tests one regime against two, evaluating a whole batch of replications in one pass."""

    def profiles(self, design: SortedDesign, split_indices: list[Ints]) -> list[Floats] | None:
        residuals = _linear_residuals(design)
        if np.vdot(residuals, residuals) <= design.n * design.rss_floor:
            return None
        ratios = self._rss_ratios(FactoredResiduals.plain(residuals), _rss(residuals))
        return [profile[:, 0] for profile in ratios]

    def _rss_ratios(
        self, residuals: FactoredResiduals, rss: Floats, *, best_only: bool = False
    ) -> Iterator[Floats]:
        """Yield, for each threshold variable, the RSS at every split divided by the null's RSS."""
        within = self.within
        for variable in self.variables:
            rows = self.design.order[variable]
            split_indices = self.split_indices[variable]
            gains = within.gains(within.basis, rows, split_indices, residuals, best_only=best_only)
            yield 1.0 - gains / np.maximum(rss, 1e-300)

    def sampler(self) -> Sampler:
        """Return a bootstrap that draws only errors, as the null's fitted values cancel out."""
        alternative: Any = self.alternative
        effects = self.within.effects
        residuals = _linear_residuals(self.design)
        factors = leverage_correction(self.within.basis) if self.options.corrects_leverage else 1.0
        kind = self.options.error_kind
        n_rows = self.design.n
        if kind == "signs" and alternative.clusters is not None and not effects.swapped:
            # An entity's sign factors out of its mean and of its inner products with the basis,
            # so these are computed once for all replications.
            scaled = effects.demeaned(residuals * factors)[:, 0]
            loadings = effects.loadings_by_group(self.within.basis, scaled)
            draw = partial(self._draw_entity_signs, scaled, loadings)
            n_rows = len(effects.inverse_sizes) if self.options.functional == "sup" else n_rows
        else:
            rows = alternative.row_order
            samples = EntityDesign(self.regression, residuals[:, 0], kind, factors, rows)
            draw = partial(self._draw_residuals, samples)
        chunk = min(max(2 * BATCH_SIZE // n_rows, 1), 128)
        return partial(self._replicate, draw), chunk, "threads"

    def _draw_entity_signs(
        self, scaled: Floats, loadings: Floats, rng: np.random.Generator, count: int
    ) -> tuple[FactoredResiduals, Floats]:
        signs = draw_errors("signs", np.ones((len(loadings), 1)), rng, count)[:, 0]
        coef = loadings.T @ signs
        rss = scaled @ scaled - _rss(coef)
        return FactoredResiduals(signs, self.within.effects.groups, scaled, coef), rss

    def _draw_residuals(
        self, samples: EntityDesign, rng: np.random.Generator, count: int
    ) -> tuple[FactoredResiduals, Floats]:
        residuals = self.within.residuals(self.within.basis, samples.errors(rng, count)[:, 0])
        return FactoredResiduals.plain(residuals), _rss(residuals)

    def _replicate(self, draw: Any, rng: np.random.Generator, count: int) -> Floats:
        best_only = self.options.functional == "sup"
        return self.combine(self._rss_ratios(*draw(rng, count), best_only=best_only))


class ManyPanelRegimes(PanelTest, ManyRegimeTest):
    """Tests fewer regimes against three or more, repeating both searches in each replication."""

    def min_rss(self, design: SortedDesign, n_regimes: int) -> float:
        if n_regimes > 1:
            return super().min_rss(design, n_regimes)
        return float(_rss(_linear_residuals(design))[0])


def _linear_residuals(design: SortedDesign) -> Floats:
    return PanelObjective(design, (0,)).partial_fit(0, ())[1]


def _rss(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)
