"""The threshold variables of a VAR: lags of its series, or functions of several lags."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.forms import describe_threshold_variable
from sktar._design.regression import Regression, Terms
from sktar._input.sample import Sample
from sktar._storage import record
from sktar._utils.typing import Floats


def base_fields(terms: Terms) -> dict[str, Any]:
    """Return the fields of the base class `Terms`, from which to build a subclass."""
    return {field.name: getattr(terms, field.name) for field in fields(Terms)}


def _lag_offset(terms: Terms) -> int:
    """Return how far past the delay d the variable's lags reach: 1 for "change", else 0."""
    return 1 if terms.threshold_variable == "change" else 0


def with_threshold_series(terms: Terms, series: list[int]) -> Terms:
    """Return a VAR's terms with a candidate threshold variable per delay and listed series."""
    if terms.threshold_variable != "level":
        terms = DerivedTerms(**base_fields(terms))
    lags = terms.roles.lags
    columns = tuple(lags[delay + _lag_offset(terms)][j] for delay in terms.delays for j in series)
    return replace(terms, roles=terms.roles._replace(threshold_columns=columns), delays=())


@record("DerivedTerms", "roles order delays form threshold_variable intercept lags window")
@dataclass(frozen=True)
class DerivedTerms(Terms):
    """The terms of a VAR whose threshold variable is a function of lags, such as their change.

    Each entry of ``roles.threshold_columns`` is one of the lags that such a variable reads, and
    identifies its series and its delay.
    """

    def _series_and_delays(self) -> list[tuple[int, int]]:
        sources: Any = map(self.roles.series_and_lag, self.roles.threshold_columns)
        return [(series, lag - _lag_offset(self)) for series, lag in sources]

    def delay_of(self, variable: int) -> int:
        return self._series_and_delays()[variable][1]

    def used_columns(self) -> tuple[int, ...]:
        lags = {k for _, delay in self._series_and_delays() for k in self.variable_weights(delay)}
        read = (column for lag in lags for column in self.roles.lags[lag])
        return tuple(sorted({*super().used_columns(), *read}))

    def variable_labels(self, sample: Sample) -> pd.Index:
        """Label the threshold variables by their formulas."""
        kind = self.threshold_variable
        formulas = [
            describe_threshold_variable(kind, delay, self.roles.series[series], self.window)
            for series, delay in self._series_and_delays()
        ]
        return pd.Index(formulas, name="threshold_variable")

    def column_label(self, sample: Sample, variable: int) -> None:
        """Return None, as no threshold variable is a column of X."""

    def regression(self, X: Floats, y: Floats) -> Regression:
        variables = np.empty((len(self.roles.threshold_columns), len(X)))
        magnitude = 0.0
        for row, (series, delay) in zip(variables, self._series_and_delays(), strict=True):
            weights = self.variable_weights(delay)
            values = X[:, [self.roles.lags[lag][series] for lag in weights]]
            row[:] = values @ np.array(list(weights.values()))
            if len(weights) > 1:
                magnitude = max(magnitude, float(np.abs(values).max()))
        if self.threshold_variable == "absolute":
            np.abs(variables, out=variables)
        return replace(super().regression(X, y), variables=variables, variable_magnitude=magnitude)
