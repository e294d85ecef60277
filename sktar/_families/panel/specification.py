"""The specification of a panel threshold regression: its search, warnings and linearity test."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import nested_options
from sktar._bootstrap.samples import Samples, leverage_correction
from sktar._design.regression import Regression
from sktar._dynamics.base import RegimeModel
from sktar._families.panel.effects import FixedEffects
from sktar._families.panel.fit import PanelFit
from sktar._families.panel.index import Factor
from sktar._families.panel.linearity import EntityDesign, ManyPanelRegimes, TwoPanelRegimes
from sktar._families.panel.objective import PanelRegression
from sktar._families.panel.within import WithinDesign
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import (
    InferenceWarning,
    MisspecificationWarning,
    ThresholdWarning,
    collect_warnings,
    warn,
)
from sktar._utils.work import check_work

#: The lags of y to look for among the regressors, and the number of observations to compare.
_LAGS = (1, 2, 3, 4)
_MAX_CHECKED = 2000
#: With fewer entities than this, a bootstrap by entity has few distinct samples.
_FEW_ENTITIES = 10


@record("PanelSpecification", "sample terms plan entity time time_effects")
@dataclass(frozen=True)
class PanelSpecification(LeastSquaresSpecification):
    """The threshold search with entity effects, and with period effects if `time_effects` is set.

    `entity` and `time` label all the observations given to `fit`, and are None if X lacks them.
    """

    entity: Factor | None
    time: Factor | None
    time_effects: bool

    fit_type = PanelFit

    @cached_property
    def entities(self) -> tuple[Ints, pd.Index]:
        """The entity code of each complete observation, and the labels of those entities."""
        if self.entity is None:
            return np.zeros(len(self.sample.y), np.int64)[self.sample.fitted], pd.RangeIndex(1)
        return self.entity.subset(self.sample.fitted)

    @cached_property
    def periods(self) -> tuple[Ints, pd.Index]:
        """The period codes and labels. Without `time`, each entity's observations count from 0."""
        if self.time is not None:
            return self.time.subset(self.sample.fitted)
        codes = self.entities[0]
        counts = pd.Series(codes).groupby(codes).cumcount().to_numpy()
        return counts, pd.RangeIndex(counts.max() + 1, name="row of the entity")

    @property
    def n_entities(self) -> int:
        return len(self.entities[1])

    @cached_property
    def row_order(self) -> Ints:
        """The positions of the complete observations, sorted by entity and then by period."""
        return np.lexsort((self.periods[0], self.entities[0]))

    @cached_property
    def effects(self) -> FixedEffects:
        return FixedEffects(self.entities[0], self.periods[0] if self.time_effects else None)

    @property
    def is_series(self) -> bool:
        return False

    @property
    def clusters(self) -> Ints | None:
        return self.entities[0] if self.n_entities > 1 else None

    def row_times(self) -> Ints:
        if self.time is None:
            raise ValueError(
                "robust='hac' needs the period of each observation. Name its column with time= and "
                "refit, or omit robust for standard errors that are clustered by entity."
            )
        return self.time.codes[self.sample.fitted]

    def regression(self) -> PanelRegression:
        plain = super().regression()
        rank = self.effects.rank
        if rank > 1 and rank + len(plain.names) >= plain.n_obs:
            raise ValueError(
                f"There are {plain.n_obs} sample(s), which {rank} effect(s) and "
                f"{len(plain.names)} regressor(s) fit exactly. Each entity needs several "
                f"observations{', and each period several entities' if self.time_effects else ''}. "
                "Check entity= and time=, or pass more data."
            )
        within = WithinDesign(plain, self.options.shared, self.effects)
        return PanelRegression(**vars(replace(plain, clusters=self.clusters)), within=within)

    def with_responses(self, y: Floats) -> Self:
        changed = super().with_responses(y)
        if self.sample.weights is None:
            return changed
        # Integer weights have been expanded into repeated observations, so repeat the codes too.
        entity, time = (
            each and replace(each, codes=each.codes[self.sample.fitted])
            for each in (self.entity, self.time)
        )
        return replace(changed, entity=entity, time=time)

    def search(self, regression: Any) -> Solution:
        """Find the regimes, and add warnings about absorbed regressors and lags of y."""
        if self.options.thresholds is None:
            n_sweeps = len(regression.variables) * (self.options.n_regimes - 1) ** 2
            what = f"A search of a panel with {regression.n_obs} observations"
            remedy = "Name one threshold_column, or list fewer terms in switching"
            check_work(n_sweeps * regression.within.sweep_work(), what, remedy)
        solution = super().search(regression)
        notes = [*self._absorbed_notes(regression.within), *self._lag_notes(regression)]
        return replace(solution, notes=(*notes, *solution.notes))

    def _absorbed_notes(self, within: WithinDesign) -> list[ThresholdWarning]:
        if not within.absorbed:
            return []
        kinds = "entity and time" if self.time_effects else "entity"
        note = f"The {kinds} effects absorb {list(within.absorbed)}, "
        if set(within.absorbed) <= self.options.shared:
            note += "whose coefficients are not identified. Omit them from regressors."
        else:
            note += "so only differences between regimes in their coefficients are identified."
        return [MisspecificationWarning(note, code="absorbed_regressors")]

    def _lag_notes(self, regression: Regression) -> list[ThresholdWarning]:
        """Return a warning if any regressor is a lag of the entity's response, in any units."""
        if self.clusters is None:
            return []
        rows = self.row_order[:_MAX_CHECKED]
        # Space the entities apart on one time axis, so that a lag never reaches another entity.
        times = self.periods[0][rows] + 2 * (len(self.periods[1]) + _LAGS[-1]) * self.clusters[rows]
        table = regression.columns[:, rows]
        lagged = np.zeros(len(regression.names), bool)
        for lag in _LAGS:
            later = np.flatnonzero(np.isin(times - lag, times))
            if len(later) >= 10:
                earlier = table[-1, times.searchsorted(times[later] - lag)]
                lagged |= _perfectly_correlated(table[:-1, later], earlier)
        lagged &= ~_perfectly_correlated(table[:-1], table[-1])
        if not lagged.any():
            return []
        length = regression.n_obs / self.n_entities
        message = (
            f"The regressor(s) {np.array(regression.names)[lagged].tolist()} are lags of y. "
            "With entity effects that biases the slopes by a term of order 1/T, however many "
            f"entities there are (Nickell 1981); here T is {length:.3g} on average. Drop them, "
            "or use a dynamic panel estimator, unless T is large."
        )
        return [MisspecificationWarning(message, code="dynamic_panel_bias")]

    def model(self, solution: Solution) -> RegimeModel:
        """Return the model of an average entity, whose sigma allows for the estimated effects."""
        estimate = solution.estimate
        n_shared = estimate.n_shared + self.effects.rank - 1
        return super().model(replace(solution, estimate=replace(estimate, n_shared=n_shared)))

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        options.require("a panel", bootstrap=("fixed_wild", "wild", "residual"))
        options.require(
            "a panel, whose wild bootstrap allows for heteroskedasticity and for correlation "
            "within an entity",
            robust=(False,),
        )
        if 1 < self.n_entities < _FEW_ENTITIES:
            warn(
                InferenceWarning,
                "few_entities",
                f"The bootstrap draws whole entities, and there are only {self.n_entities}, so its "
                "p-value is coarse and the test has little power. Pass more entities.",
            )
        # Like Hansen, find several thresholds one at a time, in the data and in each replication.
        search_options = replace(nested_options(self.options, 0, options), search="sequential")
        test = TwoPanelRegimes if search_options.n_regimes == 2 else ManyPanelRegimes
        return test(replace(self, options=search_options), options)

    def null_samples(self, options: LinearityOptions) -> Samples:
        """Fit the null model, and return a sampler that draws its errors entity by entity."""
        with collect_warnings():
            searched = replace(self.options, n_regimes=options.null_regimes, thresholds=None)
            null = replace(self, options=searched).fit()
        factors = leverage_correction(null.regressors()) if options.corrects_leverage else 1.0
        kind = options.error_kind
        return EntityDesign(self.regression(), null.residuals, kind, factors, self.row_order)


def _perfectly_correlated(columns: Floats, values: Floats) -> Any:
    """Mark the variables in `columns` that equal `values` up to location and scale."""
    table = np.vstack([columns, values])
    table -= table.mean(axis=1, keepdims=True)
    table /= np.maximum(np.abs(table).max(axis=1, keepdims=True), 1e-300)
    squares = np.square(table).sum(axis=1)
    return np.square(table[:-1] @ table[-1]) > (1 - 1e-8) * squares[:-1] * squares[-1]
