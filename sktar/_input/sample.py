"""The training sample of an estimator, read from a series or from X and y."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import validate_data

from sktar._input.encoding import BOOLEANS, NUMBERS, Encoding, as_frame, kind_of
from sktar._input.exog_lags import recent_values
from sktar._input.numbers import (
    LARGEST,
    SMALLEST,
    check_finite,
    check_not_tiny,
    index_of,
    to_floats,
)
from sktar._input.series import DROP_REMEDY, TimeSeries, lag_matrix, lag_names
from sktar._storage import record
from sktar._time.calendar import check_row_labels, is_time_index, parse_index, warn_of_spanned_gaps
from sktar._utils.typing import Bools, Data, Floats, Ints, Selection
from sktar._utils.warnings import DataWarning, warn


class RawTable(NamedTuple):
    """The user's X if it is not all finite numbers, kept until the columns in use are known."""

    frame: pd.DataFrame
    kinds: tuple[str, ...]
    missing: str


@record(
    "Sample",
    "X y keep index columns target_name encoding n_added ahead weights",
    skipped=("raw_table", "series_index"),
)
@dataclass(frozen=True)
class Sample:
    """The validated X and y of a fit. They are copies, so the user may change the input later."""

    #: Every observation given, including those with NaN; shape (n, n_columns).
    X: Floats
    #: The targets, of shape (n,) or (n, n_targets).
    y: Floats
    #: A mask of the observations with no NaN and no zero weight; None if that is all of them.
    keep: Bools | None
    index: pd.Index | None
    columns: tuple[Hashable, ...] | None
    #: The name of the target, or a tuple of names for several.
    target_name: Hashable
    #: How the user's table was converted to `X`, if a used column holds categories or dates.
    encoding: Encoding | None = None
    #: How many of the last columns are trend or seasonal terms that the estimator added.
    n_time_terms: int = 0
    #: For each lagged exogenous variable, the values that are too recent to appear in `X`.
    recent_exog: dict[str, Floats] | None = None
    #: The weights as given, with NaN for incomplete observations. See `sktar._input.weights`.
    weights: Floats | None = None
    #: The full index of the pandas series that `X` was built from, if any. It is not saved.
    series_index: pd.Index | None = None
    #: Set by `read_raw_sample`, and cleared by `sktar._design.tables.encode_sample`.
    raw_table: RawTable | None = None

    @property
    def n_columns(self) -> int:
        """The number of columns in the user's table."""
        return self.X.shape[1] - self.n_time_terms if self.encoding is None else self.encoding.width

    @property
    def has_relative_weights(self) -> bool:
        """Whether the weights are relative, not repeat counts: some are not whole numbers."""
        return self.weights is not None and bool((self.weights % 1 > 0).any())

    def repeat_counts(self) -> Ints:
        """Return how many times each observation enters the fit: 0, 1 or its integer weight."""
        kept = np.ones(len(self.y), bool) if self.keep is None else self.keep
        if self.weights is None or self.has_relative_weights:
            return kept.astype(np.int64)
        return np.where(kept, self.weights, 0).astype(np.int64)

    @property
    def fitted(self) -> Selection:
        """The slice, mask or positions that select the fitted observations from `X` and `y`."""
        if self.weights is None:
            return slice(None) if self.keep is None else self.keep
        return np.repeat(np.arange(len(self.y)), self.repeat_counts())

    def first_repeats(self) -> Ints:
        """Return where each observation first occurs in the sample expanded by integer weights."""
        copies = self.repeat_counts()
        return (copies.cumsum() - copies)[copies > 0]

    def complete(self) -> tuple[Floats, Floats]:
        """Return X and y of the fitted observations, each repeated by its integer weight."""
        if self.keep is None and self.weights is None:
            return self.X, self.y
        rows = self.fitted
        return self.X[rows], self.y[rows]

    def relative_weights(self) -> Floats | None:
        """Return the fitted observations' relative weights, scaled to mean 1, or else None."""
        if self.weights is None or not self.has_relative_weights:
            return None
        weights = self.weights[self.fitted]
        weights = np.maximum(weights / weights.max(), np.finfo(float).tiny)
        return weights / weights.mean()

    def with_repeated_rows(self) -> "Sample":
        """Return the sample with each observation repeated by its integer weight, and no index."""
        if self.weights is None or self.has_relative_weights:
            return self
        X, y = self.complete()
        return replace(self, X=X, y=y, keep=None, index=None, weights=None, series_index=None)

    def complete_index(self) -> pd.Index | None:
        """Return the index labels of the fitted observations."""
        if self.index is None or (self.keep is None and self.weights is None):
            return self.index
        return self.index[self.fitted]

    def column_labels(self, columns: Sequence[int]) -> tuple[Hashable, ...]:
        """Return the names of columns of X, or their positions if they have none."""
        names = self.columns or ()
        return tuple(names[j] if names and isinstance(names[j], str) else j for j in columns)

    def time_order(self) -> Ints:
        """Return the permutation that sorts the fitted observations by date, if they have dates."""
        order = np.arange(len(self.y))
        if self.index is not None and not isinstance(self.index, pd.MultiIndex):
            index = parse_index(self.index, "X")
            if is_time_index(index):
                order = np.argsort(index.to_numpy(), kind="stable")
        if self.weights is not None:
            return np.argsort(order.argsort()[self.fitted], kind="stable")
        return order if self.keep is None else (self.keep.cumsum() - 1)[order[self.keep[order]]]


@lru_cache
def _cached_lag_names(n_lags: int) -> tuple[str, ...]:
    return tuple(lag_names(n_lags))


def sample_from_series(series: TimeSeries, n_lags: int) -> Sample:
    """Build the sample that regresses a series on its first `n_lags` lags."""
    X, y = lag_matrix(series.values, n_lags), series.values[n_lags:]
    index = None if series.index is None else series.index[n_lags:]
    names = tuple(lag_names(n_lags, series.name)) if y.ndim == 2 else _cached_lag_names(n_lags)
    keep = complete_rows(X, y) if series.has_gaps else None
    return checked_sample(Sample(X, y, keep, index, names, series.name, series_index=series.index))


def nan_remedy(missing: str) -> str | None:
    """Return the advice to put in an error about a NaN, or None if `missing` is "drop"."""
    return DROP_REMEDY if missing == "raise" else None


def read_table(X: Data, missing: str | None) -> tuple[Floats, bool]:
    """Validate a numeric X. Return it as floats, possibly a view, and whether it contains NaN.

    A NaN is an error if `missing` is "raise". If `missing` is None, only the shape is checked.
    """
    table = to_floats(X, "X")
    if table.ndim == 0:
        raise ValueError(
            f"X must be a table of rows; got the number {X!r}. To forecast that many steps, use "
            f"forecast({X!r})."
        )
    if table.ndim != 2:
        raise ValueError(
            f"Expected a 2D array for X, one row per observation, but got shape {table.shape}. "
            "Reshape your data: make_lags(series, n_lags) builds X from a series, frame[['name']] "
            "or X.reshape(-1, 1) makes a single column, and X.reshape(1, -1) a single row. To fit "
            "several series, pass one frame and no y."
        )
    for size, what in zip(table.shape, ("sample", "feature"), strict=True):
        if not size:
            raise ValueError(
                f"X has 0 {what}(s) (shape={table.shape}) while a minimum of 1 is required."
            )
    if missing is None:
        return table, False
    columns = getattr(X, "columns", None)
    return table, check_finite(table, "X", index_of(X), columns, nan_remedy=nan_remedy(missing))


def read_table_as_fitted(estimator: BaseEstimator, X: Data, missing: str) -> tuple[Floats, bool]:
    """Validate X with `read_table`, and check that it has the columns seen in `fit`."""
    if hasattr(X, "columns"):
        validate_data(estimator, X, reset=False, skip_check_array=True)
    table, has_gaps = read_table(X, missing)
    named = hasattr(estimator, "feature_names_in_")
    if not hasattr(X, "columns") and (named or table.shape[1] != estimator.n_features_in_):
        validate_data(estimator, table, reset=False, skip_check_array=True)
    return table, has_gaps


def read_raw_sample(X: Data, y: Data, missing: str, *, several: bool = False) -> Sample:
    """Build a sample from X and y, which are matched by position.

    With `several`, y may have more than one column and keeps its shape. Unless X is all finite
    numbers, the result has a `raw_table` and must be passed to `encode_sample`.
    """
    check_row_labels(index_of(X), "X")
    table, raw = read_raw_table(X, missing)
    target, name, gaps = read_target(y, len(table), index_of(X), missing, several=several)
    index = index_of(y) if index_of(X) is None else index_of(X)
    warn_of_spanned_gaps(table, target, index)
    columns = tuple(X.columns) if hasattr(X, "columns") else None
    table = np.array(table, order="F")
    target = np.array(target, order="C")
    keep = complete_rows(table, target) if gaps else None
    recent = recent_values(X)
    sample = Sample(table, target, keep, index, columns, name, recent_exog=recent, raw_table=raw)
    return checked_sample(sample) if raw is None else sample


def read_raw_table(X: Data, missing: str) -> tuple[Floats, RawTable | None]:
    """Return X as floats (NaN for non-numeric columns), and a `RawTable` unless all are finite."""
    if isinstance(X, pd.DataFrame) and all(
        isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in X.dtypes.tolist()
    ):
        table = read_table(X.to_numpy(), None)[0]
    elif (frame := as_frame(X)) is None or not frame.size:
        table = read_table(X, None)[0]
    else:
        kinds = tuple(kind_of(column) for _, column in frame.items())
        table = np.full(frame.shape, np.nan, order="F")
        for j in (j for j, kind in enumerate(kinds) if kind in (NUMBERS, BOOLEANS)):
            # `encode_sample` raises the error later, if the model uses the column.
            with suppress(TypeError, ValueError):
                table[:, j] = to_floats(frame.iloc[:, j], "X")
        return table, RawTable(frame, kinds, missing)
    if np.abs(table).max() <= LARGEST:
        return table, None
    frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(table)
    return table, RawTable(frame, (NUMBERS,) * table.shape[1], missing)


def read_target(
    y: Data, n_obs: int, index: pd.Index | None, missing: str, *, several: bool
) -> tuple[Floats, Hashable, bool]:
    """Validate y. Return it as floats, with its name and whether it contains NaN."""
    target = to_floats(y, "y")
    name = getattr(y, "name", None)
    if target.ndim == 2 and hasattr(y, "columns"):
        name = tuple(y.columns) if several else y.columns[0]
    if target.ndim == 2 and target.shape[1] == 1 and not several:
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Pass y.ravel() or "
            "one column as a Series.",
            DataConversionWarning,
            stacklevel=6,
        )
        target = target[:, 0]
    if target.ndim not in ((1, 2) if several else (1,)):
        raise ValueError(
            f"y should be a 1d array, but has shape {target.shape}. Select one column; "
            "ThresholdVARRegressor fits several series together."
        )
    if len(target) != n_obs:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n_obs} and {len(target)}. "
            "Pass one target for each row; make_lags builds both."
        )
    gaps = check_finite(target, "y", index_of(y), nan_remedy=nan_remedy(missing))
    labels = index_of(y)
    if index is None or labels is None or index.equals(labels):
        return target, name, gaps
    if index.dtype == labels.dtype and index.isin(labels).all():
        warn(
            DataWarning,
            "labels_reordered",
            "X and y have the same labels in a different order, but rows are matched by "
            "position. Pass y.loc[X.index] to match them by label.",
        )
    return target, name, gaps


def complete_rows(X: Floats, y: Floats) -> Bools:
    """Return a mask of the observations without NaN."""
    return np.asarray(~np.isnan(np.column_stack([X, y])).any(axis=1))


def checked_sample(sample: Sample) -> Sample:
    """Return the sample; raise an error if no observation is complete or y would underflow."""
    y = sample.y if sample.keep is None else sample.y[sample.keep]
    if not len(y):
        raise ValueError(
            "Every observation has a missing value in X or y, which leaves 0 samples. Fill the "
            "gaps, or use fewer lags."
        )
    if abs(y.item(0)) < SMALLEST:
        check_not_tiny(np.abs(y).max(), "y")
    return sample
