"""The regressors, responses and threshold variables of a search, and their construction from X."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np
import pandas as pd

from sktar._design.forms import Term, lag_terms, threshold_lags, threshold_weights
from sktar._design.time_terms import parse_time_term
from sktar._input.columns import Roles, matching_names
from sktar._input.sample import Sample
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_sequence


@dataclass(frozen=True)
class Regression:
    """The regressors, responses and candidate threshold variables of n complete observations."""

    #: The regressors (no intercept), then the responses: (n_terms + n_responses, n), C-contiguous.
    columns: Floats
    #: The names of the regressors.
    names: tuple[str, ...]
    #: The lowest order that includes each regressor; 0 if all orders do. Every order above 0
    #: that adds regressors adds the same number.
    min_orders: tuple[int, ...]
    intercept: bool
    #: The candidate threshold variables: (n_variables, n), C-contiguous. The first wins a tie.
    variables: Floats
    #: For each differenced column, the size of the levels, which sets its rounding error; else 0.
    magnitudes: Floats
    #: Likewise for threshold variables that are differences or means of lags.
    variable_magnitude: float = 0.0
    #: The positive weight of each observation's squared error, with a mean of about one.
    weights: Floats | None = None
    #: The cluster of each observation, counted from 0, if errors are dependent within clusters.
    clusters: Ints | None = None

    @classmethod
    def plain(
        cls,
        columns: Floats,
        intercept: bool,
        magnitudes: Floats,
        orders: tuple[int, ...] | None = None,
    ) -> Self:
        """Build a regression without names or threshold variables.

        `orders` has the lowest order that includes each regressor. If it is None, every order
        includes all of them, and only the last of `columns` is a response.
        """
        variables = np.empty((0, columns.shape[1]))
        orders = (0,) * (len(columns) - 1) if orders is None else orders
        names = ("",) * len(orders)
        return cls(np.ascontiguousarray(columns), names, orders, intercept, variables, magnitudes)

    @property
    def n_obs(self) -> int:
        return self.columns.shape[1]

    @property
    def n_responses(self) -> int:
        return len(self.columns) - len(self.names)

    def sqrt_weights(self) -> Floats:
        """Return the square roots of the observation weights, as a column vector."""
        return np.sqrt(np.ones(self.n_obs) if self.weights is None else self.weights)[:, None]

    def take(self, rows: Ints) -> "Regression":
        """Return the regression restricted to the observations at positions `rows`."""
        return replace(
            self,
            columns=self.columns.take(rows, axis=1),
            variables=self.variables.take(rows, axis=1),
            weights=None if self.weights is None else self.weights.take(rows),
            clusters=None if self.clusters is None else self.clusters.take(rows),
        )


@record(
    "Terms",
    "roles order delays form threshold_variable intercept lags window",
    required="order delays form threshold_variable intercept",
)
@dataclass(frozen=True)
class Terms:
    """The mapping from the columns of X to regressors and threshold variables.

    The regressors are the lag terms of every series, lag by lag, then the exogenous variables.
    The candidate threshold variables are ``roles.threshold_columns``, or else one for each delay.
    """

    roles: Roles
    #: The maximum order, whether or not it is the one selected.
    order: int = 0
    delays: tuple[int, ...] = ()
    form: str = "level"
    threshold_variable: str = "level"
    intercept: bool = True
    #: The lags of a subset autoregression; None includes every lag up to the order.
    lags: tuple[int, ...] | None = field(default=None, kw_only=True)
    #: The length of the moving average, for threshold_variable="mean".
    window: int | None = field(default=None, kw_only=True)

    @cached_property
    def lagged(self) -> list[Term]:
        """The autoregressive terms for which X has the necessary lags."""
        available = {0, *self.roles.lags}
        terms = lag_terms(self.form, self.order)
        if self.lags is not None:
            terms = tuple(term for term in terms if term.entry in (0, *self.lags))
        return [term for term in terms if term.lag in available and term.minus in available]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the regressors."""
        roles = self.roles
        lags = [name for term in self.lagged for name in roles.names_per_series(term.name)]
        return (*lags, *(roles.names[j] for j in roles.exog))

    @cached_property
    def min_orders(self) -> tuple[int, ...]:
        """The lowest autoregressive order that includes each regressor."""
        lags = [term.entry for term in self.lagged for _ in self.roles.series]
        return (*lags, *[0] * len(self.roles.exog))

    @cached_property
    def _sources(self) -> list[tuple[int, int | None]]:
        """For each regressor, its column of X and the column to subtract from it, or None."""
        lags, nothing = self.roles.lags, (None,) * len(self.roles.series)
        columns = ((lags[t.lag], lags[t.minus] if t.minus else nothing) for t in self.lagged)
        pairs = (pair for own, minus in columns for pair in zip(own, minus, strict=True))
        return [*pairs, *((column, None) for column in self.roles.exog)]

    def used_columns(self) -> tuple[int, ...]:
        """Return the columns of X that any regressor or threshold variable is computed from."""
        roles = self.roles
        lags = {lag for term in self.lagged for lag in (term.lag, term.minus)}
        lags |= {lag for d in self.delays for lag in self.variable_weights(d)}
        sources = map(roles.series_and_lag, roles.threshold_columns)
        lags |= {source[1] for source in sources if source}
        # The first lag is needed to difference y, and to tell if observations are consecutive.
        lags.add(min(roles.lags, default=0))
        available = (column for lag in lags for column in roles.lags.get(lag, ()))
        return tuple(sorted({*available, *roles.exog, *roles.threshold_columns}))

    def variable_weights(self, delay: int) -> dict[int, float]:
        """Map each lag to its weight in the threshold variable with this delay."""
        return threshold_weights(self.threshold_variable, delay, self.window)

    def with_variable(self, variable: int) -> Self:
        """Return the terms with only the candidate threshold variable at position `variable`."""
        one = slice(variable, variable + 1)
        roles = self.roles._replace(threshold_columns=self.roles.threshold_columns[one])
        return replace(self, roles=roles, delays=self.delays[one])

    def delay_of(self, variable: int) -> int | None:
        """Return the delay of candidate threshold variable number `variable`; None if exogenous."""
        if not self.roles.threshold_columns:
            return self.delays[variable]
        source = self.roles.series_and_lag(self.roles.threshold_columns[variable])
        return None if source is None else source[1]

    def exog_name(self, variable: int) -> str | None:
        """Return the name of an exogenous threshold variable; None if it is a lag."""
        if self.delay_of(variable) is None:
            return self.roles.names[self.roles.threshold_columns[variable]]
        return None

    def variable_labels(self, sample: Sample) -> pd.Index:
        """Label the threshold variables, as delays or as columns of X."""
        if not self.roles.threshold_columns:
            return pd.Index(self.delays, name="delay")
        return pd.Index(sample.column_labels(self.roles.threshold_columns), name="threshold_column")

    def column_label(self, sample: Sample, variable: int) -> Hashable:
        """Return the name or position of a threshold variable that is a column of X, or None."""
        columns = self.roles.threshold_columns
        return sample.column_labels(columns)[variable] if columns else None

    def shared(self, switching: object) -> frozenset[str]:
        """Return the names of the terms, including "intercept", that are common to all regimes.

        These are the terms that `switching` does not name; for None, the trend and seasonal terms.
        In `switching`, a lag may be given by its column name, ``lag_1`` means lag 1 of every
        series, a categorical column means its dummies, and "seasonal" and "trend" mean those terms.
        """
        if switching is None:
            exogenous = self.names[len(self.names) - len(self.roles.exog) :]
            return frozenset(filter(parse_time_term, exogenous))
        terms = self._all_names()
        given = list(switching) if is_sequence(switching) else [switching]
        aliases = self._term_aliases()
        named = [name for item in given for name in _resolve_name(item, aliases)]
        if not named or any(name not in terms for name in named):
            raise ValueError(
                f"switching must name one or more of the terms {terms}, or be None for all; "
                f"got {switching!r}."
            )
        return frozenset(terms) - frozenset(named)

    def expand_term_regimes(self, term_regimes: object) -> dict[str, object]:
        """Return `term_regimes` with a key for each term, expanding groups such as "seasonal"."""
        terms = self._all_names()
        if isinstance(term_regimes, Mapping):
            aliases = self._term_aliases()
            pairs = term_regimes.items()
            found = {name: each for key, each in pairs for name in _resolve_name(key, aliases)}
            if all(name in terms for name in found):
                return found
        raise ValueError(
            f"term_regimes must map some of the terms {terms} to the regimes that have them, as "
            f"in {{'intercept': [0]}}; got {term_regimes!r}."
        )

    def _all_names(self) -> list[str]:
        return ["intercept", *self.names] if self.intercept else list(self.names)

    def _term_aliases(self) -> dict[str, list[str]]:
        """Map each name that a user may pass in `switching` to the terms that it refers to."""
        roles = self.roles
        terms = self._all_names()
        aliases = {
            roles.names[column]: [name]
            for lag, columns in roles.lags.items()
            for column, name in zip(columns, roles.names_per_series(f"lag_{lag}"), strict=True)
        }
        aliases |= {term.name: roles.names_per_series(term.name) for term in self.lagged}
        aliases |= {name: [each for each in group if each in terms] for name, group in roles.groups}
        for name in terms:
            if (term := parse_time_term(name)) is not None:
                aliases.setdefault("seasonal" if term.period else "trend", []).append(name)
        return aliases | {name: [name] for name in terms}

    def regression(self, X: Floats, y: Floats) -> Regression:
        """Build the regressors, responses and threshold variables from X and y without NaN."""
        roles = self.roles
        count = len(self.roles.series)
        n_lagged = len(self.lagged) * count
        columns = np.empty((n_lagged + len(roles.exog) + count, len(y)))
        for row, (column, minus) in enumerate(self._sources):
            columns[row] = X[:, column] if minus is None else X[:, column] - X[:, minus]
        columns[-count:] = y.T

        magnitudes = np.zeros(len(columns))
        magnitude = 0.0
        combines_lags = self.threshold_variable in ("momentum", "change", "mean")
        differenced = combines_lags and not roles.threshold_columns
        if self.form != "level" or differenced:
            last = X.T[list(roles.lags[min(roles.lags)])]
            sizes = np.maximum(np.abs(columns[-count:]), np.abs(last)).max(axis=1)
            magnitude = float(sizes[0]) if differenced else 0.0
        if self.form != "level":
            columns[-count:] -= last
            magnitudes[:n_lagged] = np.tile(sizes, len(self.lagged))
            magnitudes[-count:] = sizes
        variables = self._threshold_values(X, columns)
        names, orders = self.names, self.min_orders
        return Regression(columns, names, orders, self.intercept, variables, magnitudes, magnitude)

    def _threshold_values(self, X: Floats, columns: Floats) -> Floats:
        if given := self.roles.threshold_columns:
            if [(column, None) for column in given] == self._sources[: len(given)]:
                return columns[: len(given)]
            return np.ascontiguousarray(X.T[list(given)])
        kind = self.threshold_variable
        if kind == "mean":
            windows = map(self.variable_weights, self.delays)
            positions = ([self.roles.lags[lag][0] for lag in window] for window in windows)
            return np.array([X[:, each].mean(axis=1) for each in positions])
        lags = [threshold_lags(kind, delay) for delay in self.delays]
        if kind == "level" and lags == [(t.lag, t.minus) for t in self.lagged[: len(lags)]]:
            # The usual case needs no copy: the threshold variables are the first regressors.
            return columns[: len(lags)]
        out = np.empty((len(lags), len(X)))
        for row, (lag, minus) in zip(out, lags, strict=True):
            row[:] = X[:, self.roles.lags[lag][0]]
            if minus:
                row -= X[:, self.roles.lags[minus][0]]
        return np.abs(out, out=out) if kind == "absolute" else out


def _resolve_name(item: object, aliases: dict[str, list[str]]) -> list[str]:
    """Return the regressors that a name in `switching` stands for; if unknown, the name itself."""
    matches = matching_names(str(item), aliases)
    return aliases[matches[0]] if len(matches) == 1 else [cast(str, item)]
