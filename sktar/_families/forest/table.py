"""A user's table, checked, conditioned and sorted once for any number of trees."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import validate_data

from sktar._core.conditioning import condition
from sktar._core.ordering import arrange
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample, read_used
from sktar._input.columns import Roles, column_names, find_columns, series_name
from sktar._input.encoding import DATES, Encoding, as_frame
from sktar._input.numbers import index_of
from sktar._input.sample import (
    Sample,
    checked_sample,
    complete_rows,
    draft_table,
    read_table,
    read_target,
)
from sktar._input.weights import checked_weights, read_weights
from sktar._storage import record
from sktar._storage.checks import check_length, check_range
from sktar._utils.typing import Data, Floats, Ints


@record("TreeLayout", "names regressors switches encoding responses flat")
class Layout(NamedTuple):
    """What the columns of a fit were.

    Attributes
    ----------
    names : tuple of str
        The user's columns, then the dummies.
    regressors, threshold_columns : tuple of int
        The columns of the leaves' equations, and those that may be split.
    encoding : Encoding
        How the user's table becomes floats.
    responses : tuple of str
        The names of the responses.
    flat : bool
        Whether the target had one dimension.
    """

    names: tuple[str, ...]
    regressors: tuple[int, ...]
    threshold_columns: tuple[int, ...]
    encoding: Encoding
    responses: tuple[str, ...]
    flat: bool

    def _check_stored(self) -> None:
        encoding = self.encoding
        check_range("the number of columns", [encoding.width], 1, len(self.names))
        special = [each.column for each in encoding.categories]
        special += [each.column for each in encoding.dates]
        check_range("the columns of categories and dates", special, 0, encoding.width - 1)
        check_length("the list of columns", self.names, len(encoding.names(self.own_names)))
        check_range("regressors", self.regressors, 0, len(self.names) - 1)
        check_range("threshold_columns", self.threshold_columns, 0, len(self.names) - 1)
        if self.flat or not self.responses:
            check_length("the list of responses", self.responses, 1)

    @property
    def own_names(self) -> tuple[str, ...]:
        """The names of the user's columns."""
        return self.names[: self.encoding.width]

    def read(self, estimator: Any, X: Data) -> tuple[Floats, Any]:
        """Return new rows as floats, and which hold NaN in a column that is used, if any does."""
        if not hasattr(X, "columns"):
            frame = as_frame(X)
            X = read_table(X, None)[0] if frame is None or not frame.size else frame.to_numpy()
        validate_data(estimator, X, reset=False, skip_check_array=True)
        encoding = self.encoding if self.encoding.categories or self.encoding.dates else None
        used = {*self.regressors, *self.threshold_columns}
        table, has_gaps = read_used(X, estimator.missing, used, encoding)
        return np.ascontiguousarray(table), np.isnan(table).any(axis=1) if has_gaps else None


class Table(NamedTuple):
    """The checked rows of a fit, those with NaN or without weight too.

    Attributes
    ----------
    layout : Layout
        What the columns are.
    X : ndarray of shape (n, n_columns)
        The rows as floats.
    y : ndarray of shape (n, r)
        The responses.
    weights : ndarray of shape (n,)
        The weights as given, and NaN for a row that holds NaN.
    """

    layout: Layout
    X: Floats
    y: Floats
    weights: Floats

    @classmethod
    def read(cls, estimator: Any, X: Data, y: Data, sample_weight: Data) -> "Table":
        """Check some data, for an estimator's `threshold_columns`, `regressors` and `missing`."""
        if y is None:
            raise ValueError(
                f"{type(estimator).__name__} requires y to be passed, but the target y is None. "
                "Pass X and y; make_lags(series, n_lags) builds both from a series."
            )
        missing = estimator.missing
        values, draft = draft_table(X, missing)
        target, name, gaps = read_target(y, len(values), index_of(X), missing, several=True)
        if not target.size:
            raise ValueError(f"y has no column: its shape is {target.shape}. Pass a response.")
        keep = complete_rows(values, target, gaps)
        columns = tuple(X.columns) if hasattr(X, "columns") else None
        sample = Sample(values, target, keep, index_of(X), columns, name, draft=draft)
        roles = _roles(sample, estimator.threshold_columns, estimator.regressors)
        sample, terms = encode_sample(sample if draft else checked_sample(sample), Terms(roles))
        weights = read_weights(1.0 if sample_weight is None else sample_weight, sample, None)
        layout = Layout(
            terms.roles.names,
            terms.roles.exog,
            terms.roles.threshold_columns,
            sample.encoding or Encoding(values.shape[1]),
            _response_names(sample),
            target.ndim == 1,
        )
        responses = target.reshape(len(target), -1)
        table = np.ascontiguousarray(sample.X)
        return cls(layout, table, responses, checked_weights(sample, weights))

    @property
    def counts(self) -> Floats:
        """The observations that each row stands for: its weight if all are whole, or else one."""
        relative = (self.weights % 1 > 0).any()
        return np.where(self.weights > 0, 1.0 if relative else self.weights, 0.0)


def _roles(sample: Sample, threshold_columns: Any, regressors: Any) -> Roles:
    names = column_names(sample)
    switches = linear = tuple(range(len(names)))
    if threshold_columns is not None:
        switches = find_columns("threshold_columns", threshold_columns, sample)
    if not switches:
        raise ValueError("threshold_columns is empty. Name at least one column, or pass None.")
    if regressors is not None:
        linear = find_columns("regressors", regressors, sample)
    elif sample.draft is not None:
        linear = tuple(j for j, kind in enumerate(sample.draft.kinds) if kind != DATES)
    return Roles(names, {}, linear, switches)


def _response_names(sample: Sample) -> tuple[str, ...]:
    if sample.y.ndim == 1:
        return (series_name(sample),)
    names = sample.target_name
    if isinstance(names, tuple) and any(isinstance(name, str) for name in names):
        return tuple(map(str, names))
    return tuple(f"y{j}" for j in range(sample.y.shape[1]))


@dataclass(frozen=True)
class SortedRows:
    """The rows that have weight, as the kernels take them.

    Attributes
    ----------
    layout : Layout
        What the columns are.
    X : ndarray of shape (n, n_columns)
        The rows in the user's units.
    rows : ndarray of shape (n, 1 + k + r)
        A one, the regressors and the responses: centred, scaled, and times the root of the weight.
    centres, scales, floors : ndarray of shape (1 + k + r,)
        See `sktar._core.conditioning.condition`.
    counts : ndarray of shape (n,)
        How many observations each row stands for.
    order : ndarray of shape (n_variables, n)
        The rows in ascending order of each threshold variable.
    ranks : ndarray of shape (n_variables, n)
        The rank of each row's value; values that differ only by rounding share one.
    """

    layout: Layout
    X: Floats
    rows: Floats
    centres: Floats
    scales: Floats
    floors: Floats
    counts: Floats
    order: Ints
    ranks: Ints

    @classmethod
    def of(cls, table: Table) -> "SortedRows":
        """Condition and sort the rows of a table."""
        layout = table.layout
        kept = table.weights > 0
        X = table.X if kept.all() else table.X[kept]
        columns = np.ascontiguousarray(np.vstack([X.T[list(layout.regressors)], table.y[kept].T]))
        picks = np.arange(-1, len(columns))
        rows = np.empty((len(X), len(picks)))
        moments = np.empty((3, len(picks)))
        n_terms = 1 + len(layout.regressors)
        condition(columns, picks, picks >= 0, np.zeros(len(columns)), n_terms, rows, moments)
        del columns
        weights = table.weights[kept]
        # Below this, a row would add less to the intercept's column than that column's floor.
        rows *= np.sqrt(np.maximum(weights / weights.max(), 1e-18))[:, None]

        order = np.empty((len(layout.threshold_columns), len(X)), np.int64)
        ranks = np.empty_like(order)
        for variable, column in enumerate(layout.threshold_columns):
            ascending, _, allowed, _ = arrange(np.array(X[None, :, column], order="C"))
            order[variable] = ascending[0]
            ranks[variable, ascending[0]] = allowed[0, :-1].cumsum()
        centres, scales, floors = moments
        return cls(layout, X, rows, centres, scales, floors, table.counts[kept], order, ranks)

    @property
    def n_terms(self) -> int:
        """The coefficients of one equation, with its intercept."""
        return 1 + len(self.layout.regressors)
