"""A fitted panel threshold regression: fixed effects, standard errors, intervals and summary."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sktar._base.least_squares.piecewise import PiecewiseFit, PiecewiseReport
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.report import Block
from sktar._design.regression import Regression
from sktar._families.panel.index import as_times
from sktar._families.panel.statistics import panel_statistics, statistics_note
from sktar._input.runs import SeriesSegments
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_flag

if TYPE_CHECKING:
    from sktar._families.panel.specification import PanelSpecification  # noqa: F401

#: The maximum number of periods that a summary lists.
_LISTED_PERIODS = 30


class PanelFit(PiecewiseFit["PanelSpecification"]):
    """A panel fit. Its `model` is for an entity and a period with average effects."""

    interval_methods = ("likelihood_ratio",)

    def regression(self) -> Regression:
        return self.specification.with_variable(self.variable).regression()

    @cached_property
    def labels(self) -> Ints:
        """The regime of each complete observation."""
        return self.predict_regime(self.sample.complete()[0])

    @cached_property
    def effects(self) -> tuple[pd.Series, pd.Series | None]:
        """The effects of the entities, and those of the periods if the model has any."""
        specification = self.specification
        X, y = self.sample.complete()
        of_entities, of_periods = specification.effects.estimate(y - self.predict(X))
        entities = pd.Series(of_entities, specification.entities[1], name="effect")
        if not specification.time_effects:
            return entities, None
        return entities, pd.Series(of_periods, specification.periods[1], name="effect")

    def fitted_means(self) -> Floats:
        """Predict every observation given to `fit`; an effect that was not estimated is zero."""
        means = super().fitted_means()
        factors = self.specification.entity, self.specification.time
        for factor, effects in zip(factors, self.effects, strict=True):
            if factor is not None and effects is not None:
                means += effects.reindex(factor.labels, fill_value=0.0).to_numpy()[factor.codes]
        return means

    def regime_shares(self) -> pd.DataFrame:
        """Return, for each period, the share of the observed entities in each regime."""
        codes, periods = self.specification.periods
        cells = codes * self.n_regimes + self.labels
        counts = np.bincount(cells, minlength=len(periods) * self.n_regimes)
        table = counts.reshape(len(periods), -1)
        regimes = pd.RangeIndex(self.n_regimes, name="regime")
        return pd.DataFrame(table / table.sum(axis=1, keepdims=True), periods, regimes)

    @cached_property
    def statistics(self) -> pd.Series:
        return panel_statistics(self)

    def attributes(self) -> dict[str, object]:
        return {name: value for name, value in super().attributes().items() if name != "orders_"}

    def runs(self) -> SeriesSegments:
        """Return where a panel's plotted lines break: at each new entity or missing period."""
        specification = self.specification
        order = specification.row_order
        codes, periods = specification.periods
        times = as_times(periods)
        if times.dtype.kind not in "ifM" and not isinstance(times, pd.PeriodIndex):
            times = pd.RangeIndex(len(times), name=times.name)
        breaks = (np.diff(codes[order]) != 1) | (np.diff(specification.entities[0][order]) != 0)
        rows = np.arange(len(self.sample.y))[self.sample.fitted][order]
        return SeriesSegments(times[codes[order]], rows, np.flatnonzero(breaks) + 1)

    @cached_property
    def dof(self) -> int:
        """The number of observations minus the number of identified effects and coefficients."""
        estimate = self.regimes().objective.estimate(self.labels).without_aliased()
        n_coefficients = int(estimate.sizes.sum()) + estimate.n_shared
        return len(self.residuals) - n_coefficients - (self.specification.effects.rank - 1)

    def regressors(self) -> Floats:
        """Return the within-transformed design matrix, from which leverages are computed."""
        return self.specification.effects.within(super().regressors())

    def equations(self) -> Equations:
        """Return the model as a regression with the fixed effects removed."""
        plain = super().equations()
        absorb = self.specification.effects.absorb

        def design(thresholds: Floats | None) -> Design:
            columns, target, groups = plain.design(thresholds)
            return Design(absorb(columns), absorb(target[:, None])[:, 0], groups)

        sizes = np.abs(plain.design(None).columns).max(axis=0)
        return replace(plain, design=design, magnitudes=sizes)

    def table_equations(self, covariance: Covariance) -> Equations:
        """Correct the degrees of freedom of the standard errors for the estimated effects."""
        n_effects = self.specification.effects.rank - 1
        counted = 0 if covariance.is_robust else n_effects
        if covariance.kind == "cluster" and covariance.groups is not None:
            counted = n_effects - self._count_nested_effects(covariance.groups)
        scale = np.sqrt((self.dof + n_effects) / (self.dof + n_effects - counted))
        return replace(self.equations(), error_scale=float(scale))

    def validate(self) -> None:
        specification = self.specification
        check_flag("time_effects", specification.time_effects)
        for factor in filter(None, (specification.entity, specification.time)):
            factor.check_stored(specification.sample)
        super().validate()

    def _count_nested_effects(self, clusters: Ints) -> int:
        """Count the effects nested in clusters; they use no degrees of freedom when clustering."""
        specification = self.specification
        factors = [specification.entities, specification.periods][: 1 + specification.time_effects]
        count = 0
        for codes, labels in factors:
            cluster_of = np.empty(len(labels), np.int64)
            cluster_of[codes] = clusters
            if np.array_equal(cluster_of[codes], clusters):
                count += len(labels) - 1
        return min(count, specification.effects.rank - 1)

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of a threshold, with Hansen's variance, S / (n - N)."""
        likelihood = super().likelihood(split, eta)
        likelihood.scale *= 1 - self.specification.n_entities / likelihood.n
        return likelihood

    @property
    def report(self) -> LeastSquaresReport:
        return PanelReport(self)


class PanelReport(PiecewiseReport[PanelFit]):
    """The summary of a panel fit, which includes its fixed effects and regime shares by period."""

    def measures(self) -> dict[str, float | str]:
        specification = self.fit.specification
        return {
            "Entities": specification.n_entities,
            "Fixed effects": "entity and time" if specification.time_effects else "entity",
            "R-squared within": self.fit.statistics["r2_within"],
        } | super().measures()

    def response_name(self) -> str:
        return f"{super().response_name()}, whose effects average zero"

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        blocks = [*super().threshold_notes(level, covariance), statistics_note(self.fit)]
        specification = self.fit.specification
        if specification.clusters is None or specification.time is None or self.fit.n_regimes == 1:
            return blocks
        shares = self.fit.regime_shares()
        heading = "Share of the entities in each regime"
        if len(shares) > _LISTED_PERIODS:
            heading += f", in {_LISTED_PERIODS} of the {len(shares)} periods (see regime_shares_)"
            shares = shares.iloc[np.linspace(0, len(shares) - 1, _LISTED_PERIODS).astype(int)]
        return [*blocks, f"{heading}:", shares.map("{:.1%}".format).add_prefix("regime ")]

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        notes = super().coefficient_notes(covariance)
        if covariance.kind == "hac":
            notes.insert(1, "Scores are summed over entities by period, as in Driscoll and Kraay.")
        return notes
