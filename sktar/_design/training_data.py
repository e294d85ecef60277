"""The training data of a fit, and properties of it that are computed on first use."""

from dataclasses import dataclass
from functools import cached_property

from sktar._design.lag_checks import LagMismatch, find_lag_mismatch
from sktar._design.regression import Terms
from sktar._design.timeline import Timeline
from sktar._input.sample import Sample


@dataclass(frozen=True)
class TrainingData:
    """The training sample, and the mapping from its columns to the variables of the model."""

    sample: Sample
    terms: Terms

    @cached_property
    def used(self) -> tuple[int, ...]:
        """The positions of the columns of X that are regressors or threshold variables."""
        return self.terms.used_columns()

    @property
    def width(self) -> int:
        """The number of columns of X, excluding trend and seasonal terms added by the estimator."""
        return int(self.sample.X.shape[1]) - self.sample.n_time_terms

    @cached_property
    def timeline(self) -> Timeline:
        """The position in time of each training observation."""
        return Timeline(self.sample, self.terms.roles)

    @cached_property
    def lag_mismatch(self) -> LagMismatch | None:
        """The evidence, if any, that the lag columns of X are not lags of y."""
        return find_lag_mismatch(self.sample, self.terms.roles, self.used)
