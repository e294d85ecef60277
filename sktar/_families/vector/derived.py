"""The terms of a VAR whose threshold variable is made of several lags of one series."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktar._design.forms import describe_threshold_variable
from sktar._design.regression import Regression, Terms
from sktar._input.sample import Sample
from sktar._storage import record
from sktar._utils.typing import Floats


def plain_fields(terms: Terms) -> dict[str, Any]:
    """Return the fields that every kind of `Terms` has."""
    return {field.name: getattr(terms, field.name) for field in fields(Terms)}


@record("DerivedTerms", "roles order delays form threshold_variable intercept lags window")
@dataclass(frozen=True)
class DerivedTerms(Terms):
    """A momentum, change, absolute value or mean of each of some series, at each delay.

    Each of ``roles.threshold_columns`` stands for one such variable: a lag that it reads,
    and tells its series and its delay.
    """

    @classmethod
    def of(cls, terms: Terms, series: list[int]) -> Self:
        """Give each delay of some terms a threshold variable for each of some series."""
        own = cls(**plain_fields(terms))
        lags = terms.roles.lags
        threshold_columns = tuple(
            lags[delay + own._beyond][j] for delay in terms.delays for j in series
        )
        return replace(
            own, roles=terms.roles._replace(threshold_columns=threshold_columns), delays=()
        )

    @property
    def _beyond(self) -> int:
        """How far a switch's lag is past its delay. A change does not read the lag of its delay."""
        return 1 if self.threshold_variable == "change" else 0

    def _sources_of_variables(self) -> list[tuple[int, int]]:
        """Return the series and the delay of each threshold variable."""
        sources: Any = map(self.roles.source_of, self.roles.threshold_columns)
        return [(series, lag - self._beyond) for series, lag in sources]

    def delay_of(self, variable: int) -> int:
        """Return the delay of a threshold variable."""
        return self._sources_of_variables()[variable][1]

    def used_columns(self) -> tuple[int, ...]:
        """Return the columns of X that some regressor or threshold variable reads."""
        lags = {
            k for _, delay in self._sources_of_variables() for k in self.variable_weights(delay)
        }
        read = (column for lag in lags for column in self.roles.lags[lag])
        return tuple(sorted({*super().used_columns(), *read}))

    def variable_labels(self, sample: Sample) -> pd.Index:
        """Label the threshold variables by their formulas."""
        kind = self.threshold_variable
        formulas = [
            describe_threshold_variable(kind, delay, self.roles.series[series], self.window)
            for series, delay in self._sources_of_variables()
        ]
        return pd.Index(formulas, name="threshold_variable")

    def column_label(self, sample: Sample, variable: int) -> None:
        """Return None, as no threshold variable is a column of X."""

    def regression(self, X: Floats, y: Floats) -> Regression:
        """Lay out rows and their targets, which hold no NaN."""
        variables = np.empty((len(self.roles.threshold_columns), len(X)))
        magnitude = 0.0
        for row, (series, delay) in zip(variables, self._sources_of_variables(), strict=True):
            weights = self.variable_weights(delay)
            values = X[:, [self.roles.lags[lag][series] for lag in weights]]
            row[:] = values @ np.array(list(weights.values()))
            if len(weights) > 1:
                magnitude = max(magnitude, float(np.abs(values).max()))
        if self.threshold_variable == "absolute":
            np.abs(variables, out=variables)
        return replace(super().regression(X, y), variables=variables, variable_magnitude=magnitude)
