"""`Specification`, the base class that holds a model's validated data and options."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from sktar._base.fit import Fit, not_implemented
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import LinearityResult
from sktar._design.regression import Regression, Terms
from sktar._input.sample import Sample
from sktar._intervals.times_and_groups import row_times
from sktar._search.design import SortedDesign
from sktar._search.driver import minimise
from sktar._search.estimate import Estimate
from sktar._search.objective import Objective
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._time.calendar import is_time_index
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import FewerRegimesWarning, collect_warnings, emit_warning


class InfiniteLossError(ValueError):
    """The estimates do not exist for these data, as under perfect separation in a logit."""


@dataclass(frozen=True)
class Specification:
    """The data, the terms and the search options of a model, for any estimation method.

    A subclass adds its own options as fields, sets `fit_type`, and implements either
    `objective` or `search`.
    """

    sample: Sample
    #: The regressors and the candidate threshold variables.
    terms: Terms
    options: SearchOptions

    fit_type: ClassVar[type[Fit]] = Fit

    def objective(self, design: SortedDesign, orders: tuple[int, ...]) -> Objective[Estimate]:
        """Return the objective that the search minimises for regimes of these orders."""
        raise not_implemented(self, "objective", "the search for thresholds")

    def linearity_result(self, options: LinearityOptions, choose_order: bool) -> LinearityResult:
        """Test fewer regimes against this model; if `choose_order`, AIC selects the order."""
        raise not_implemented(self, "linearity_result", "linearity_test")

    def regression(self) -> Regression:
        """Build the design matrix of the complete observations."""
        return self.terms.regression(*self.sample.complete())

    def search(self, regression: Regression) -> Solution[Estimate]:
        """Find the regimes and their coefficients, in the sample or in simulated data."""

        def objectives(design: SortedDesign, n_regimes: int) -> list[Objective[Estimate]]:
            choices = zip(*design.choices(n_regimes), strict=True)
            return [self.objective(design, orders) for orders in choices]

        return minimise(objectives, regression, self.options)

    def fit(self) -> Fit:
        """Estimate the model on the sample, and issue any warnings of the threshold search."""
        with collect_warnings() as found:
            solution = self.search(self.regression())
        estimate, variance = solution.estimate, self.options.variance
        if not np.isfinite(loss := estimate.loss(variance)):
            raise InfiniteLossError(
                f"The model cannot be fitted with {len(estimate.orders)} regime(s): its loss is "
                f"{loss}. Check that y is valid for this model, and drop regressors that predict "
                "it perfectly within a regime."
            )
        notes = {each.code: each for each in found}
        for note in (*notes.values(), *solution.notes):
            if note.code == "fewer_regimes" and "infinite_loss" in notes:
                note = FewerRegimesWarning(
                    f"Fitted {len(estimate.orders)} regime(s), because no partition into more "
                    "could be fitted. Use fewer regressors, or pass more data.",
                    code="fewer_regimes",
                )
            emit_warning(note)
        return self.fit_type(
            self,
            solution.variable,
            estimate.orders,
            estimate.intercept,
            estimate.coef,
            np.bincount(estimate.labels, minlength=len(estimate.orders)),
            loss,
            estimate.criterion("aic", variance),
            estimate.criterion("bic", variance),
            solution.profiles,
            solution.details,
            solution.thresholds,
        )

    @property
    def is_series(self) -> bool:
        """Whether the observations are ordered in time, unlike those of a cross-section."""
        index = self.sample.index
        return bool(self.terms.roles.lags) or (index is not None and is_time_index(index))

    @property
    def clusters(self) -> Ints | None:
        """The group of each complete observation, if inference is clustered by default."""
        return None

    @property
    def robust_by_default(self) -> bool:
        """Whether standard errors and intervals are robust if the user leaves `robust` unset."""
        return self.clusters is not None

    def row_times(self) -> Ints:
        """Return the period of each complete observation, for HAC standard errors."""
        return row_times(self.sample)

    def with_responses(self, y: Floats) -> Self:
        """Return a copy with other responses for the complete observations."""
        sample = self.sample.with_repeated_rows()
        targets = sample.y.copy()
        targets[sample.fitted] = y
        return replace(self, sample=replace(sample, y=targets))

    def with_weights(self, sample: Sample) -> Self:
        """Return a copy that uses `sample`, which is the same data with frequency weights."""
        return replace(self, sample=sample)

    def with_variable(self, variable: int) -> Self:
        """Return a copy whose only candidate threshold variable is the one at this position."""
        return replace(self, terms=self.terms.with_variable(variable))

    def with_regimes(self, n_regimes: int) -> "Specification":
        """Return a copy with a fixed number of regimes."""
        options = replace(self.options, n_regimes=n_regimes, choose_regimes=False)
        return replace(self, options=options)
