"""The training data of a tree or forest, checked, scaled and sorted once for all its trees."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import validate_data

from sktar._core.conditioning import condition
from sktar._core.ordering import arrange
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample, read_used_columns
from sktar._input.columns import Roles, column_names, find_columns, series_name
from sktar._input.encoding import DATES, Encoding, as_frame
from sktar._input.numbers import index_of
from sktar._input.sample import (
    Sample,
    checked_sample,
    complete_rows,
    read_raw_table,
    read_table,
    read_target,
)
from sktar._input.weights import checked_weights, read_weights
from sktar._storage import record
from sktar._storage.checks import check_length, check_range
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice


@record("TreeLayout", "names regressors switches encoding responses flat")
class TreeLayout(NamedTuple):
    """The names and roles of the columns that a tree was fitted to."""

    #: The names of the columns of X, then those of the dummies.
    names: tuple[str, ...]
    #: The columns in the regressions of the leaves, and the columns that may be split.
    regressors: tuple[int, ...]
    threshold_columns: tuple[int, ...]
    #: The conversion of categories and dates in X to floats.
    encoding: Encoding
    #: The names of the responses, and whether y was one-dimensional.
    responses: tuple[str, ...]
    y_is_1d: bool

    def _check_stored(self) -> None:
        encoding = self.encoding
        check_range("the number of columns", [encoding.width], 1, len(self.names))
        special = [each.column for each in encoding.categories]
        special += [each.column for each in encoding.dates]
        check_range("the columns of categories and dates", special, 0, encoding.width - 1)
        expected = encoding.names(self.names[: encoding.width])
        check_length("the list of columns", self.names, len(expected))
        check_range("regressors", self.regressors, 0, len(self.names) - 1)
        check_range("threshold_columns", self.threshold_columns, 0, len(self.names) - 1)
        if self.y_is_1d or not self.responses:
            check_length("the list of responses", self.responses, 1)

    def read(self, estimator: Any, X: Data) -> tuple[Floats, Any]:
        """Return X as floats, and a mask of its rows with NaN in a used column (None if none)."""
        if not hasattr(X, "columns"):
            frame = as_frame(X)
            X = read_table(X, None)[0] if frame is None or not frame.size else frame.to_numpy()
        validate_data(estimator, X, reset=False, skip_check_array=True)
        encoding = self.encoding if self.encoding.categories or self.encoding.dates else None
        used = {*self.regressors, *self.threshold_columns}
        table, has_gaps = read_used_columns(X, estimator.missing, used, encoding)
        return np.ascontiguousarray(table), np.isnan(table).any(axis=1) if has_gaps else None


class TrainingData:
    """The checked training data, including observations with NaN or zero weight.

    `X` holds the encoded columns and `y` the responses, one in each column. `weights` holds the
    sample weights, with NaN for an observation that has a missing value.
    """

    def __init__(self, estimator: Any, X: Data, y: Data, sample_weight: Data) -> None:
        missing = check_choice("missing", estimator.missing, ("raise", "drop"))
        if y is None:
            raise ValueError(
                f"{type(estimator).__name__} requires y to be passed, but the target y is None. "
                "Pass X and y; make_lags(series, n_lags) builds both from a series."
            )
        values, raw_table = read_raw_table(X, missing)
        target, name, gaps = read_target(y, len(values), index_of(X), missing, several=True)
        if not target.size:
            raise ValueError(f"y has no columns: its shape is {target.shape}. Pass one or more.")
        keep = complete_rows(values, target) if gaps else None
        columns = tuple(X.columns) if hasattr(X, "columns") else None
        sample = Sample(values, target, keep, index_of(X), columns, name, raw_table=raw_table)
        roles = _roles(sample, estimator.threshold_columns, estimator.regressors)
        sample, terms = encode_sample(sample if raw_table else checked_sample(sample), Terms(roles))
        weights = read_weights(1.0 if sample_weight is None else sample_weight, sample, None)
        self.layout = TreeLayout(
            terms.roles.names,
            terms.roles.exog,
            terms.roles.threshold_columns,
            sample.encoding or Encoding(values.shape[1]),
            _response_names(sample),
            target.ndim == 1,
        )
        self.X = np.ascontiguousarray(sample.X)
        self.y = target.reshape(len(target), -1)
        self.weights = checked_weights(sample, weights)

    @property
    def counts(self) -> Floats:
        """How many observations each row stands for: its weight if all are integers, or else 1."""
        relative = (self.weights % 1 > 0).any()
        return np.where(self.weights > 0, 1.0 if relative else self.weights, 0.0)


def _roles(sample: Sample, threshold_columns: Any, regressors: Any) -> Roles:
    names = column_names(sample)
    thresholds = linear = tuple(range(len(names)))
    if threshold_columns is not None:
        thresholds = find_columns("threshold_columns", threshold_columns, sample)
    if not thresholds:
        raise ValueError("threshold_columns is empty. Name at least one column, or pass None.")
    if regressors is not None:
        linear = find_columns("regressors", regressors, sample)
    elif sample.raw_table is not None:
        linear = tuple(j for j, kind in enumerate(sample.raw_table.kinds) if kind != DATES)
    return Roles(names, {}, linear, thresholds)


def _response_names(sample: Sample) -> tuple[str, ...]:
    if sample.y.ndim == 1:
        return (series_name(sample),)
    names = sample.target_name
    if isinstance(names, tuple) and any(isinstance(name, str) for name in names):
        return tuple(map(str, names))
    return tuple(f"y{j}" for j in range(sample.y.shape[1]))


class PresortedData:
    """The observations with positive weight, scaled and sorted for the kernels."""

    def __init__(self, table: TrainingData) -> None:
        self.layout = layout = table.layout
        kept = table.weights > 0
        #: The encoded columns, in their original units.
        self.X = X = table.X if kept.all() else table.X[kept]
        #: The number of observations that each row represents.
        self.counts = table.counts[kept]
        self.n_terms = n_terms = 1 + len(layout.regressors)
        columns = np.ascontiguousarray(np.vstack([X.T[list(layout.regressors)], table.y[kept].T]))
        terms = np.arange(-1, len(columns))
        #: A constant, the regressors and the responses: centred, scaled and multiplied by √weight.
        self.rows = np.empty((len(X), len(terms)))
        moments = np.empty((3, len(terms)))
        condition(columns, terms, terms >= 0, np.zeros(len(columns)), n_terms, self.rows, moments)
        del columns
        #: The centre, scale factor and squared rounding error of each column of `rows`.
        self.centres, self.scales, self.floors = moments
        weights = table.weights[kept]
        # A relative weight below 1e-18 would be taken for rounding error in the constant column.
        self.rows *= np.sqrt(np.maximum(weights / weights.max(), 1e-18))[:, None]

        #: The rows in ascending order of each threshold variable, and the rank of each row. Values
        #: that differ only by rounding error share a rank.
        self.order = np.empty((len(layout.threshold_columns), len(X)), np.int64)
        self.ranks = np.empty_like(self.order)
        for variable, column in enumerate(layout.threshold_columns):
            ascending, _, allowed, _ = arrange(np.array(X[None, :, column], order="C"))
            self.order[variable] = ascending[0]
            self.ranks[variable, ascending[0]] = allowed[0, :-1].cumsum()
