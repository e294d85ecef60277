"""What predictions need to know of the training data, computed on first use."""

from dataclasses import dataclass
from functools import cached_property

from sktar._design.lag_checks import LagMismatch, find_lag_mismatch
from sktar._design.regression import Terms
from sktar._design.timeline import Timeline
from sktar._input.sample import Sample


@dataclass(frozen=True)
class TrainingData:
    """The sample of a fit, and the terms that were built from it."""

    sample: Sample
    terms: Terms

    @cached_property
    def used(self) -> tuple[int, ...]:
        """The columns of X that the search read."""
        return self.terms.used_columns()

    @property
    def width(self) -> int:
        """The number of columns of X, less the time terms that the estimator added."""
        return int(self.sample.X.shape[1]) - self.sample.n_added

    @cached_property
    def timeline(self) -> Timeline:
        """Where the rows lie in time."""
        return Timeline(self.sample, self.terms.roles)

    @cached_property
    def lag_mismatch(self) -> LagMismatch | None:
        """Why the lags may not be past values of the target."""
        return find_lag_mismatch(self.sample, self.terms.roles, self.used)
