"""The regression that a search works on, and how lags are turned into one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sktar._design.forms import Term, lag_terms, threshold_lags, threshold_weights
from sktar._design.time_terms import time_term
from sktar._input.columns import Roles, matching_names
from sktar._input.sample import Sample
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_sequence


@dataclass(frozen=True)
class Regression:
    """Regressors, responses and candidate threshold variables, with no NaN.

    Attributes
    ----------
    columns : ndarray of shape (n_terms + n_responses, n)
        The regressors, without the intercept, then the responses. C-contiguous.
    names : tuple of str
        The names of the regressors.
    entries : tuple of int
        The order from which each regressor is in the model; 0 for always. Every order
        above 0 that adds regressors adds the same number.
    intercept : bool
        Whether there is an intercept.
    variables : ndarray of shape (n_variables, n)
        The candidate threshold variables; on a tie the first wins. C-contiguous.
    magnitudes : ndarray of shape (n_terms + n_responses,)
        For a column that is a difference, the size of the numbers subtracted; else 0.
    variable_magnitude : float
        The same for the threshold variables.
    weights : ndarray of shape (n,) or None
        The positive weight of each row's squared error, with a mean of about one.
    clusters : ndarray of shape (n,) or None
        The group of each row, counted from 0, if the noise is dependent within groups.
    """

    columns: Floats
    names: tuple[str, ...]
    entries: tuple[int, ...]
    intercept: bool
    variables: Floats
    magnitudes: Floats
    variable_magnitude: float = 0.0
    weights: Floats | None = None
    clusters: Ints | None = None

    @classmethod
    def plain(
        cls, columns: Floats, intercept: bool, magnitudes: Floats, entries: Any = None
    ) -> Self:
        """Return a regression with no names or threshold variable; by default of one response."""
        variables = np.empty((0, columns.shape[1]))
        entries = (0,) * (len(columns) - 1) if entries is None else entries
        names = ("",) * len(entries)
        return cls(np.ascontiguousarray(columns), names, entries, intercept, variables, magnitudes)

    @property
    def n_obs(self) -> int:
        """The number of rows."""
        return self.columns.shape[1]

    @property
    def n_responses(self) -> int:
        """The number of responses."""
        return len(self.columns) - len(self.names)

    def roots(self) -> Floats:
        """Return, as a column, what the rows are multiplied by for weighted least squares."""
        return np.sqrt(np.ones(self.n_obs) if self.weights is None else self.weights)[:, None]

    def take(self, rows: Ints) -> "Regression":
        """Keep some of the rows."""
        columns = self.columns.take(rows, axis=1)
        variables = self.variables.take(rows, axis=1)
        weights = None if self.weights is None else self.weights.take(rows)
        clusters = None if self.clusters is None else self.clusters.take(rows)
        return replace(
            self, columns=columns, variables=variables, weights=weights, clusters=clusters
        )


@record(
    "Terms",
    "roles order delays form threshold_variable intercept lags window",
    required="order delays form threshold_variable intercept",
)
@dataclass(frozen=True)
class Terms:
    """How the columns of X become regressors and threshold variables.

    The regressors are the lag terms of every series, lag by lag, then the exogenous columns.
    The threshold variables are ``roles.threshold_columns``, or without any, one for each delay.

    Attributes
    ----------
    roles : Roles
        What each column is for.
    order : int
        The largest order, chosen or not.
    delays : tuple of int
        The delays.
    form, threshold_variable : str
        See `sktar._design.forms`.
    intercept : bool
        Whether there is an intercept.
    lags : tuple of int or None
        The only orders that add a term; None is all.
    window : int or None
        The number of values in the threshold variable "mean".
    """

    roles: Roles
    order: int = 0
    delays: tuple[int, ...] = ()
    form: str = "level"
    threshold_variable: str = "level"
    intercept: bool = True
    lags: tuple[int, ...] | None = field(default=None, kw_only=True)
    window: int | None = field(default=None, kw_only=True)

    @cached_property
    def lagged(self) -> list[Term]:
        """The autoregressive terms whose lags X holds."""
        held = {0, *self.roles.lags}
        terms = lag_terms(self.form, self.order)
        if self.lags is not None:
            terms = tuple(term for term in terms if term.entry in (0, *self.lags))
        return [term for term in terms if term.lag in held and term.minus in held]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the regressors."""
        roles = self.roles
        lags = [name for term in self.lagged for name in roles.of_each_series(term.name)]
        return (*lags, *(roles.names[j] for j in roles.exog))

    @cached_property
    def entries(self) -> tuple[int, ...]:
        """The order from which each regressor is in the model."""
        lags = [term.entry for term in self.lagged for _ in self.roles.series]
        return (*lags, *[0] * len(self.roles.exog))

    @cached_property
    def _sources(self) -> list[tuple[int, int | None]]:
        """The column of X behind each regressor, and any that is subtracted from it."""
        lags: dict[int, Any] = self.roles.lags | {0: [None] * len(self.roles.series)}
        pairs = (pair for t in self.lagged for pair in zip(lags[t.lag], lags[t.minus], strict=True))
        return [*pairs, *((column, None) for column in self.roles.exog)]

    def used_columns(self) -> tuple[int, ...]:
        """Return the columns of X that some regressor or threshold variable reads."""
        roles = self.roles
        lags = {lag for term in self.lagged for lag in (term.lag, term.minus)}
        lags |= {lag for d in self.delays for lag in self.variable_weights(d)}
        lags |= {source[1] for source in map(roles.source_of, roles.threshold_columns) if source}
        # Differences start from the nearest lag, and it links each row to the one before.
        lags.add(min(roles.lags, default=0))
        held = (column for lag in lags for column in roles.lags.get(lag, ()))
        return tuple(sorted({*held, *roles.exog, *roles.threshold_columns}))

    def variable_weights(self, delay: int) -> dict[int, float]:
        """Return, by lag, the weights of the threshold variable at a delay."""
        return threshold_weights(self.threshold_variable, delay, self.window)

    def chosen(self, variable: int) -> Self:
        """Keep one of the threshold variables."""
        one = slice(variable, variable + 1)
        roles = self.roles._replace(threshold_columns=self.roles.threshold_columns[one])
        return replace(self, roles=roles, delays=self.delays[one])

    def delay_of(self, variable: int) -> int | None:
        """Return the delay of a threshold variable; None if it is not a lag."""
        if not self.roles.threshold_columns:
            return self.delays[variable]
        source = self.roles.source_of(self.roles.threshold_columns[variable])
        return None if source is None else source[1]

    def exog_name(self, variable: int) -> str | None:
        """Return the name of a threshold variable that is not a lag."""
        if self.delay_of(variable) is None:
            return self.roles.names[self.roles.threshold_columns[variable]]
        return None

    def variable_labels(self, sample: Sample) -> pd.Index:
        """Label the threshold variables, as delays or as columns of X."""
        if not self.roles.threshold_columns:
            return pd.Index(self.delays, name="delay")
        return pd.Index(sample.column_labels(self.roles.threshold_columns), name="threshold_column")

    def column_label(self, sample: Sample, variable: int) -> Any:
        """Return the name or position of a threshold variable that is a column of X."""
        return (
            sample.column_labels(self.roles.threshold_columns)[variable]
            if self.roles.threshold_columns
            else None
        )

    def shared(self, switching: Any) -> frozenset[str]:
        """Return the names of the terms, "intercept" among them, that `switching` leaves out.

        A lag may go by the name of its column, and ``lag_1`` stands for that of every series.
        A column of categories stands for its dummies, and "seasonal" and "trend" for those
        terms, which None leaves out.
        """
        if switching is None:
            return frozenset(
                filter(time_term, self.names[len(self.names) - len(self.roles.exog) :])
            )
        terms = self._all_names()
        given = list(switching) if is_sequence(switching) else [switching]
        meanings = self._meanings()
        named = [name for item in given for name in _meant(item, meanings)]
        if not named or any(name not in terms for name in named):
            raise ValueError(
                f"switching must name one or more of the terms {terms}, or be None for all; "
                f"got {switching!r}."
            )
        return frozenset(terms) - frozenset(named)

    def regimes_of(self, term_regimes: Any) -> dict[str, Any]:
        """Return `term_regimes` with a key for each term; its own are named as in `shared`."""
        terms = self._all_names()
        if isinstance(term_regimes, Mapping):
            meanings = self._meanings()
            pairs = term_regimes.items()
            found = {name: regimes for item, regimes in pairs for name in _meant(item, meanings)}
            if all(name in terms for name in found):
                return found
        raise ValueError(
            f"term_regimes must map some of the terms {terms} to the regimes that have them, as "
            f"in {{'intercept': [0]}}; got {term_regimes!r}."
        )

    def _all_names(self) -> list[str]:
        return ["intercept", *self.names] if self.intercept else list(self.names)

    def _meanings(self) -> dict[str, list[str]]:
        """Return the terms that each name may stand for."""
        roles = self.roles
        terms = self._all_names()
        meanings = {
            roles.names[column]: [name]
            for lag, columns in roles.lags.items()
            for column, name in zip(columns, roles.of_each_series(f"lag_{lag}"), strict=True)
        }
        meanings |= {term.name: roles.of_each_series(term.name) for term in self.lagged}
        meanings |= {
            name: [each for each in group if each in terms] for name, group in roles.groups
        }
        for name in terms:
            if (timed := time_term(name)) is not None:
                meanings.setdefault("seasonal" if timed.period else "trend", []).append(name)
        return meanings | {name: [name] for name in terms}

    def regression(self, X: Floats, y: Floats) -> Regression:
        """Lay out rows and their targets, which hold no NaN."""
        roles = self.roles
        count = len(self.roles.series)
        n_lagged = len(self.lagged) * count
        columns = np.empty((n_lagged + len(roles.exog) + count, len(y)))
        for row, (column, minus) in enumerate(self._sources):
            columns[row] = X[:, column] if minus is None else X[:, column] - X[:, minus]
        columns[-count:] = y.T

        magnitudes = np.zeros(len(columns))
        variable_magnitude = 0.0
        differenced = not roles.threshold_columns and self.threshold_variable in (
            "momentum",
            "change",
            "mean",
        )
        if self.form != "level" or differenced:
            last = X.T[list(roles.lags[min(roles.lags)])]
            sizes = np.maximum(np.abs(columns[-count:]), np.abs(last)).max(axis=1)
            variable_magnitude = float(sizes[0]) if differenced else 0.0
        if self.form != "level":
            columns[-count:] -= last
            magnitudes[:n_lagged] = np.tile(sizes, len(self.lagged))
            magnitudes[-count:] = sizes
        variables = self._variables(X, columns)
        return Regression(
            columns,
            self.names,
            self.entries,
            self.intercept,
            variables,
            magnitudes,
            variable_magnitude,
        )

    def _variables(self, X: Floats, columns: Floats) -> Floats:
        if threshold_columns := self.roles.threshold_columns:
            if [(column, None) for column in threshold_columns] == self._sources[
                : len(threshold_columns)
            ]:
                return columns[: len(threshold_columns)]
            return np.ascontiguousarray(X.T[list(self.roles.threshold_columns)])
        kind = self.threshold_variable
        if kind == "mean":
            windows = (
                [self.roles.lags[k][0] for k in self.variable_weights(d)] for d in self.delays
            )
            return np.array([X[:, each].mean(axis=1) for each in windows])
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


def _meant(item: Any, meanings: dict[str, list[str]]) -> list[Any]:
    """Return the terms that a user's name stands for, or else that name."""
    matches = matching_names(str(item), meanings)
    return meanings[matches[0]] if len(matches) == 1 else [item]
