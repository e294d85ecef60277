"""The terms of an error-correction model: its cointegrating relation and threshold variable.

An array named `relation` holds the long-run coefficients of the first series on the other series,
then on any constant and trend. The error-correction term w is the first series minus that sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sktar._design.regression import Regression, Terms
from sktar._design.time_terms import parse_time_term
from sktar._families.vector.cointegration import johansen
from sktar._families.vector.derived import base_fields
from sktar._storage import record
from sktar._utils.formatting import format_value
from sktar._utils.typing import Bools, Floats
from sktar._utils.validation import is_number, is_sequence

#: The name of the error-correction term.
ADJUSTMENT = "adjustment"
#: The deterministic terms of a relation. A trend implies a constant.
LONG_RUN = ("constant", "trend")


def check_beta(beta: Any, series: tuple[str, ...]) -> Floats | None:
    """Return the long-run coefficients on all series but the first, or None to estimate them."""
    if len(series) < 2:
        raise ValueError(
            "A cointegrating relation needs at least two series, but the target has 1 column. "
            "Pass a frame with one series in each column."
        )
    if beta is None:
        return None
    items = list(beta) if is_sequence(beta) else [beta]
    if len(items) != len(series) - 1 or not all(map(is_number, items)):
        raise ValueError(
            f"beta must hold {len(series) - 1} finite number(s), the long-run coefficients of "
            f"{series[0]!r} on {list(series[1:])}; got {beta!r}."
        )
    return np.array(items, dtype=float)


@record(
    "ErrorCorrectionTerms",
    "roles order delays form threshold_variable intercept beta long_run lags window",
    required="order delays form threshold_variable intercept beta",
)
@dataclass(frozen=True)
class ErrorCorrectionTerms(Terms):
    """The regression of the changes on w[t-1], lagged changes and exogenous variables.

    w[t-1] is the first regressor. The threshold variable is built from w, or is a column of X.
    """

    #: The long-run coefficients on the series, or None to estimate them from each sample.
    beta: Floats | None = None
    #: "constant", "trend" or None. A trend is the last exogenous column, and is not a regressor.
    long_run: str | None = None

    @classmethod
    def from_var_terms(cls, terms: Terms, beta: Floats | None, long_run: str | None) -> Self:
        """Add w to the terms of a VAR in differences; these must hold the trend if w has one."""
        if long_run == "trend":
            roles = terms.roles
            timed = enumerate(map(parse_time_term, roles.names))
            trend = next(j for j, term in timed if term is not None and term.kind == "trend")
            exog = (*(j for j in roles.exog if j != trend), trend)
            terms = replace(terms, roles=roles._replace(exog=exog))
        return cls(**base_fields(terms), beta=beta, long_run=long_run)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (ADJUSTMENT, *self._short_run.names)

    @cached_property
    def min_orders(self) -> tuple[int, ...]:
        return (0, *self._short_run.min_orders)

    @cached_property
    def _short_run(self) -> Terms:
        roles = self.roles
        if self.long_run == "trend":
            roles = roles._replace(exog=roles.exog[:-1])
        return Terms(roles, self.order, (), self.form, intercept=self.intercept, lags=self.lags)

    @property
    def deterministic(self) -> tuple[str, ...]:
        """The names of the deterministic terms in the relation."""
        return () if self.long_run is None else LONG_RUN[: LONG_RUN.index(self.long_run) + 1]

    @property
    def relation_names(self) -> tuple[str, ...]:
        """The name of each long-run coefficient."""
        return (*self.roles.series[1:], *self.deterministic)

    @property
    def centred(self) -> bool:
        """Whether w's constant is set to give w mean zero, as the intercept would absorb it."""
        return self.intercept and self.long_run is not None

    @cached_property
    def estimated(self) -> Bools:
        """A mask of the long-run coefficients that are estimated by minimising the criterion."""
        count = len(self.roles.series) - 1
        estimated = np.ones(len(self.relation_names), bool)
        estimated[:count] = self.beta is None
        if self.centred:
            estimated[count] = False
        return estimated

    def levels(self, X: Floats, lag: int = 1) -> Floats:
        """Return the series and the deterministic terms at a lag, with one row for each."""
        series = X.T[list(self.roles.lags[lag])]
        if self.long_run is None:
            return series
        if self.long_run == "constant":
            return np.vstack([series, np.ones(len(X))])
        return np.vstack([series, np.ones(len(X)), X[:, self.roles.exog[-1]] - lag])

    def short_run_regression(self, X: Floats, y: Floats) -> tuple[Regression, Floats]:
        """Build the regression with zeros in place of w[t-1]; also return the terms of w[t-1].

        Its `variables` are the threshold columns if there are any. Otherwise they are the series
        and deterministic terms, which `at_relation` combines into the threshold variable.
        """
        rows = self._short_run.regression(X, y)
        levels = self.levels(X)
        if self.roles.threshold_columns:
            variables = rows.variables
        elif self.threshold_variable == "level":
            variables = levels
        else:
            weights = self.variable_weights(1).items()
            variables = np.sum([weight * self.levels(X, lag) for lag, weight in weights], axis=0)
        columns = np.vstack([np.zeros(len(y)), rows.columns])
        magnitudes = np.append(0.0, rows.magnitudes)
        rows = replace(rows, columns=columns, variables=variables, magnitudes=magnitudes)
        return replace(rows, names=self.names, min_orders=self.min_orders), levels

    def at_relation(self, rows: Regression, levels: Floats, relation: Floats) -> Regression:
        """Fill in w and the threshold variable in the result of `short_run_regression`."""
        regression = with_relation(rows, levels, relation)
        if self.roles.threshold_columns:
            return replace(regression, variables=rows.variables, variable_magnitude=0.0)
        if self.threshold_variable == "level":
            return regression
        values = np.append(1.0, -relation)[None] @ rows.variables
        if self.threshold_variable == "absolute":
            values = np.abs(values)
        return replace(regression, variables=values)

    def linear_estimate(self, rows: Regression, levels: Floats) -> tuple[Floats, Floats]:
        """Return Johansen's long-run coefficients, and grid directions one standard error long."""
        count = len(self.roles.series) - 1
        estimated = self.estimated
        relation = np.zeros(len(estimated))
        axes = np.zeros((estimated.sum(), len(estimated)))
        if self.beta is not None:
            relation[:count] = self.beta
        if estimated.any():
            unknown = np.vstack([levels[0] - relation @ levels[1:], levels[1:][estimated]])
            relation[estimated], axes[:, estimated] = johansen(rows, unknown)
        if self.centred:
            means = levels.mean(axis=1)
            relation[count] = means[0] - relation @ means[1:]
            axes[:, count] = -axes @ means[1:]
        return relation, axes

    def regression(self, X: Floats, y: Floats) -> Regression:
        """Build the regression from complete observations, at the linear model's relation."""
        rows, levels = self.short_run_regression(X, y)
        return self.at_relation(rows, levels, self.linear_estimate(rows, levels)[0])


def with_relation(rows: Regression, levels: Floats, relation: Floats) -> Regression:
    """Compute w[t-1] from `levels`, and make it the first regressor and the threshold variable."""
    count = rows.n_responses
    vector = np.concatenate([[1.0], -relation])
    columns = rows.columns.copy()
    columns[0] = vector @ levels
    magnitudes = rows.magnitudes.copy()
    size = float(np.abs(vector[:count]) @ magnitudes[-count:])
    if len(vector) > count:
        size += float(np.abs(vector[count:] @ levels[count:]).max())
    magnitudes[0] = size
    return replace(
        rows, columns=columns, variables=columns[:1], magnitudes=magnitudes, variable_magnitude=size
    )


def format_relation(series: Sequence[str], relation: Floats) -> str:
    """Format the error-correction term, such as ``a - 0.98 b + 1.2 - 0.01 t``."""
    names = [*(f" {name}" for name in series[1:]), "", " t"]
    return series[0] + "".join(
        f" {'+' if value < 0 else '-'} {format_value(abs(value))}{name}"
        for name, value in zip(names, relation, strict=False)
    )
