"""A panel threshold regression that is ready to be fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.samples import Samples, inflation
from sktar._design.regression import Regression
from sktar._dynamics.base import RegimeModel
from sktar._families.panel.effects import Effects
from sktar._families.panel.fit import PanelFit
from sktar._families.panel.index import Factor
from sktar._families.panel.linearity import EntityDesign, panel_test
from sktar._families.panel.objective import PanelRegression
from sktar._families.panel.within import Within
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import MisspecificationWarning, ThresholdWarning, collect_warnings
from sktar._utils.work import check_work

#: The lags of the response that are looked for among the regressors, and in how many rows.
_LAGS = (1, 2, 3, 4)
_SCREENED = 2000


@record("PanelSpecification", "sample terms plan entity time time_effects")
@dataclass(frozen=True)
class PanelSpecification(LeastSquaresSpecification):
    """The shared search for regimes, with an effect for each entity and perhaps each period.

    Attributes
    ----------
    entity, time : Factor or None
        The entities and the periods of all the rows given, if X has any.
    time_effects : bool
        Whether each period has an effect.
    """

    entity: Factor | None
    time: Factor | None
    time_effects: bool

    fit_type = PanelFit

    @cached_property
    def entities(self) -> tuple[Ints, pd.Index]:
        """The code of each complete row's entity, and the labels of those entities."""
        if self.entity is None:
            return np.zeros(len(self.sample.y), np.int64)[self.sample.fitted], pd.RangeIndex(1)
        return self.entity.among(self.sample.fitted)

    @cached_property
    def periods(self) -> tuple[Ints, pd.Index]:
        """The same for the periods. Without any, each entity's rows are counted from 0."""
        if self.time is not None:
            return self.time.among(self.sample.fitted)
        codes = self.entities[0]
        counts = pd.Series(codes).groupby(codes).cumcount().to_numpy()
        return counts, pd.RangeIndex(counts.max() + 1, name="row of the entity")

    @property
    def n_entities(self) -> int:
        """The number of entities fitted."""
        return len(self.entities[1])

    @cached_property
    def row_order(self) -> Ints:
        """The complete rows entity by entity, and oldest first."""
        return np.lexsort((self.periods[0], self.entities[0]))

    @cached_property
    def effects(self) -> Effects:
        """The fixed effects."""
        return Effects(self.entities[0], self.periods[0] if self.time_effects else None)

    @property
    def is_series(self) -> bool:
        """Whether the rows are one series, which those of a panel are never taken to be."""
        return False

    @property
    def clusters(self) -> Ints | None:
        """The entities, if there are several."""
        return self.entities[0] if self.n_entities > 1 else None

    def row_times(self) -> Ints:
        """Return the period of each complete row."""
        if self.time is None:
            raise ValueError(
                "robust='hac' needs the period of each row. Name its column with time= and refit, "
                "or leave robust out for errors that are clustered by entity."
            )
        return self.time.codes[self.sample.fitted]

    def regression(self) -> PanelRegression:
        """Lay out the complete rows with their effects."""
        plain = super().regression()
        rank = self.effects.rank
        if rank > 1 and rank + len(plain.names) >= plain.n_obs:
            raise ValueError(
                f"There are {plain.n_obs} sample(s), which {rank} effect(s) and "
                f"{len(plain.names)} regressor(s) fit exactly. Entities need several rows each"
                f"{', and periods several entities' if self.time_effects else ''}: check entity= "
                "and time=, or pass more data."
            )
        within = Within(plain, self.options.shared, self.effects)
        return PanelRegression(**vars(replace(plain, clusters=self.clusters)), within=within)

    def with_responses(self, y: Floats) -> Self:
        """Give each complete row another response."""
        changed = super().with_responses(y)
        if self.sample.weights is None:
            return changed
        # The rows that whole weights repeat have been written out.
        entity, time = (
            each and replace(each, codes=each.codes[self.sample.fitted])
            for each in (self.entity, self.time)
        )
        return replace(changed, entity=entity, time=time)

    def search(self, regression: Any) -> Solution:
        """Find the regimes, and note the regressors that cannot be told from the effects."""
        n_sweeps = len(regression.variables) * (self.options.n_regimes - 1) ** 2
        check_work(
            0.0
            if self.options.thresholds is not None
            else n_sweeps * regression.within.sweep_work(),
            f"A search of {regression.n_obs} rows of a panel",
            "Name one threshold_column, or let fewer terms switch",
        )
        solution = super().search(regression)
        notes = [*self._absorbed_notes(regression.within), *self._lag_notes(regression)]
        return replace(solution, notes=(*notes, *solution.notes))

    def _absorbed_notes(self, within: Within) -> list[ThresholdWarning]:
        if not within.absorbed:
            return []
        kinds = "entity and time" if self.time_effects else "entity"
        note = f"The {kinds} effects absorb {list(within.absorbed)}, whose own effect is unknown."
        if set(within.absorbed) <= self.options.shared:
            note += " Leave them out with regressors=."
        else:
            note += " Of one that switches, only differences between regimes have a meaning."
        return [MisspecificationWarning(note, code="absorbed_regressors")]

    def _lag_notes(self, regression: Regression) -> list[ThresholdWarning]:
        """Note the regressors that are the entity's earlier responses, in any units."""
        if self.clusters is None:
            return []
        rows = self.row_order[:_SCREENED]
        # A step of one is the next period of the same entity.
        ticks = self.periods[0][rows] + 2 * (len(self.periods[1]) + _LAGS[-1]) * self.clusters[rows]
        table = regression.columns[:, rows]
        lagged = np.zeros(len(regression.names), bool)
        for lag in _LAGS:
            later = np.flatnonzero(np.isin(ticks - lag, ticks))
            if len(later) >= 10:
                earlier = table[-1, ticks.searchsorted(ticks[later] - lag)]
                lagged |= _copies(table[:-1, later], earlier)
        lagged &= ~_copies(table[:-1], table[-1])
        if not lagged.any():
            return []
        length = regression.n_obs / self.n_entities
        message = (
            f"The regressor(s) {np.array(regression.names)[lagged].tolist()} are earlier values of "
            "y. With entity effects that biases the slopes by a term of order 1/T, however many "
            f"entities there are (Nickell 1981); here T is {length:.3g} on average. Drop them, "
            "or use a dynamic panel estimator, unless T is large."
        )
        return [MisspecificationWarning(message, code="dynamic_panel_bias")]

    def model(self, solution: Solution) -> RegimeModel:
        """Return the equations of an entity with the mean effect; the effects cost freedom."""
        estimate = solution.estimate
        n_shared = estimate.n_shared + self.effects.rank - 1
        return super().model(replace(solution, estimate=replace(estimate, n_shared=n_shared)))

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of fewer regimes against these."""
        return panel_test(self, options)

    def null_samples(self, options: LinearityOptions) -> Samples:
        """Fit the null hypothesis, and return what draws its errors entity by entity."""
        with collect_warnings():
            searched = replace(self.options, n_regimes=options.null_regimes, thresholds=None)
            null = replace(self, options=searched).fit()
        factors = inflation(null.regressors()) if options.inflated else 1.0
        return EntityDesign(
            self.regression(), null.residuals, options.error_kind, factors, self.row_order
        )


def _copies(columns: Floats, values: Floats) -> Any:
    """Mark the columns that are some values but for their origin and units."""
    table = np.vstack([columns, values])
    table -= table.mean(axis=1, keepdims=True)
    table /= np.maximum(np.abs(table).max(axis=1, keepdims=True), 1e-300)
    squares = np.square(table).sum(axis=1)
    return np.square(table[:-1] @ table[-1]) > (1 - 1e-8) * squares[:-1] * squares[-1]
