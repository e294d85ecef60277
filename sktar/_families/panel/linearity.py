"""Tests for the number of regimes in a panel (Hansen 1999, sections 4.1 and 5.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sktar._bootstrap.linearity import LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import ManyRegimes, RegimeTest, TwoRegimes, nested_options
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import FixedDesign, draw_errors, inflation
from sktar._families.panel.objective import PanelObjective
from sktar._families.panel.sweep import Residuals
from sktar._search.design import SortedDesign
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import InferenceWarning, warn
from sktar._utils.work import BATCH_SIZE

#: With fewer entities than this, a bootstrap by entity has few distinct samples.
_FEW_ENTITIES = 10


def panel_test(specification: Any, options: LinearityOptions) -> LinearityTest:
    """Return the test of fewer regimes against those of a `PanelSpecification`."""
    options.require("a panel", bootstrap=("fixed_wild", "wild", "residual"))
    options.require(
        "a panel, whose wild bootstrap allows for heteroskedasticity and for correlation within "
        "an entity",
        robust=(False,),
    )
    if 1 < specification.n_entities < _FEW_ENTITIES:
        warn(
            InferenceWarning,
            "few_entities",
            f"The bootstrap draws whole entities, and there are only {specification.n_entities}, "
            "so its p-value is coarse and the test has little power. Pass more entities.",
        )
    # Several thresholds are found one at a time, as Hansen does, in the data and in each sample.
    search_options = replace(nested_options(specification.options, 0, options), search="sequential")
    test = TwoPanelRegimes if search_options.n_regimes == 2 else ManyPanelRegimes
    return test(replace(specification, options=search_options), options)


@dataclass(frozen=True)
class EntityDesign(FixedDesign):
    """New responses whose errors keep each entity's residuals together.

    "signs" gives an entity's own residuals one random sign. "resample" gives it those of an
    entity with as many rows, oldest first, as `order` lists the rows.
    """

    order: Any = None

    @cached_property
    def _blocks(self) -> list[Ints]:
        """The rows of the entities of each length, with a line for each entity."""
        clusters: Any = self.regression.clusters
        lengths = np.bincount(clusters)[clusters[self.order]]
        blocks = [self.order[lengths == size].reshape(-1, size) for size in np.unique(lengths)]
        if 2 * sum(block.size for block in blocks if len(block) == 1) > len(lengths):
            raise ValueError(
                "bootstrap='residual' swaps residuals between entities with equally many rows, "
                "but most rows here are of an entity that has no such peer. Leave bootstrap out."
            )
        return blocks

    def errors(self, rng: np.random.Generator, count: int) -> Floats:
        """Return errors of shape (n, 1, count)."""
        clusters = self.regression.clusters
        if self.kind == "signs" or clusters is None:
            noise = self.residuals[:, None] * self.inflation
            return draw_errors(self.kind, noise, rng, count, clusters)
        errors = np.empty((len(clusters), 1, count))
        for rows in self._blocks:
            donors = rng.integers(len(rows), size=(len(rows), count))
            errors[rows, 0] = self.residuals[rows][donors].swapaxes(1, 2)
        return errors


class PanelTest(RegimeTest):
    """What the tests of a panel share: Hansen's scale, rows less entities, and their words."""

    def __init__(self, alternative: Any, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.n -= alternative.n_entities
        objective = PanelObjective(self.design, (0,) * alternative.options.n_regimes)
        self.within = objective.within
        if objective.min_sizes[0] >= self.design.n:
            raise self.infeasible_error()

    def model_name(self) -> str:
        """Word the model that both hypotheses share."""
        alternative: Any = self.alternative
        return f"{'two-way ' if alternative.time_effects else ''}fixed-effects regression"

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        """Word the evidence, and say that whole entities were drawn."""
        if self.regression.clusters is not None:
            outcome["method"] = outcome["method"].replace("bootstrap", "bootstrap by entity")
        return super().result(observed, **outcome)


class TwoPanelRegimes(PanelTest, TwoRegimes):
    """One regime against two. One sweep serves a whole chunk of replications."""

    def profiles(self, design: SortedDesign, split_indices: list[Ints]) -> list[Floats] | None:
        """Return the curve of each variable that has candidates; None if the null is exact."""
        residuals = _linear_residuals(design)
        if np.vdot(residuals, residuals) <= design.n * design.rss_floor:
            return None
        return [curve[:, 0] for curve in self._shares(Residuals.plain(residuals), _rss(residuals))]

    def _shares(
        self, residuals: Residuals, rss: Floats, *, best_only: bool = False
    ) -> Iterator[Floats]:
        """Yield, by variable, the share of each sum of squares that every candidate leaves."""
        within = self.within
        for variable in self.variables:
            rows = self.design.order[variable]
            split_indices = self.split_indices[variable]
            gains = within.gains(within.basis, rows, split_indices, residuals, best_only=best_only)
            yield 1.0 - gains / np.maximum(rss, 1e-300)

    def sampler(self) -> Sampler:
        """Scan the errors alone, since the null's fit drops out."""
        alternative: Any = self.alternative
        effects = self.within.effects
        residuals = _linear_residuals(self.design)
        factors = inflation(self.within.basis) if self.options.inflated else 1.0
        kind = self.options.error_kind
        held = self.design.n
        if kind == "signs" and alternative.clusters is not None and not effects.swapped:
            # An entity's sign carries through its mean, and through its sums with the basis.
            noise = effects.demeaned(residuals * factors)[:, 0]
            draw = partial(self._signed, noise, effects.loadings_by_group(self.within.basis, noise))
            held = len(effects.shares) if self.options.functional == "sup" else held
        else:
            rows = alternative.row_order
            samples = EntityDesign(self.regression, residuals[:, 0], kind, factors, rows)
            draw = partial(self._written_out, samples)
        return partial(self._replicate, draw), min(max(2 * BATCH_SIZE // held, 1), 128), "threads"

    def _signed(
        self, noise: Floats, loadings: Floats, rng: np.random.Generator, count: int
    ) -> tuple[Residuals, Floats]:
        signs = draw_errors("signs", np.ones((len(loadings), 1)), rng, count)[:, 0]
        coef = loadings.T @ signs
        return Residuals(signs, self.within.effects.groups, noise, coef), noise @ noise - _rss(coef)

    def _written_out(
        self, samples: EntityDesign, rng: np.random.Generator, count: int
    ) -> tuple[Residuals, Floats]:
        residuals = self.within.residuals(self.within.basis, samples.errors(rng, count)[:, 0])
        return Residuals.plain(residuals), _rss(residuals)

    def _replicate(self, draw: Any, rng: np.random.Generator, count: int) -> Floats:
        best_only = self.options.functional == "sup"
        return self.combine(self._shares(*draw(rng, count), best_only=best_only))


class ManyPanelRegimes(PanelTest, ManyRegimes):
    """Some number of regimes against three or more; each sample repeats both searches."""

    def least_rss(self, design: SortedDesign, n_regimes: int) -> float:
        """Return the least sum of squares with some number of regimes."""
        if n_regimes > 1:
            return super().least_rss(design, n_regimes)
        return float(_rss(_linear_residuals(design))[0])


def _linear_residuals(design: SortedDesign) -> Floats:
    return PanelObjective(design, (0,)).partial_fit(0, ())[1]


def _rss(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)
