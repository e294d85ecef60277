"""The training rows of an estimator, from a series or from a table and a target."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import validate_data

from sktar._input.encoding import FLAGS, NUMBERS, Encoding, as_frame, kind_of
from sktar._input.exog_lags import recent_values
from sktar._input.numbers import LARGEST, SMALLEST, check_finite, index_of, refuse_tiny, to_floats
from sktar._input.series import DROP_REMEDY, TimeSeries, label_values, lag_matrix, lag_names
from sktar._storage import record
from sktar._time.calendar import check_row_labels, is_calendar, parse_index, warn_of_spanned_gaps
from sktar._utils.typing import Bools, Data, Floats, Ints
from sktar._utils.warnings import DataWarning, warn


class Draft(NamedTuple):
    """A table that holds more than finite numbers, until it is known which columns are used."""

    frame: pd.DataFrame
    kinds: tuple[str, ...]
    missing: str


@record("Sample", "X y keep index columns target_name encoding n_added ahead weights")
@dataclass(frozen=True)
class Sample:
    """Checked rows. They are copies, so the user may change the input afterwards.

    Attributes
    ----------
    X : ndarray of shape (n, n_columns)
        Every row given, those with NaN too.
    y : ndarray of shape (n,) or (n, n_targets)
        The targets.
    keep : ndarray of shape (n,) or None
        The rows without NaN or a weight of zero, or None if that is all of them.
    index : pandas.Index or None
        The labels of the rows, for pandas input.
    columns : tuple or None
        The column names, if there were any.
    target_name : object
        The name of the target, or a tuple of names for several.
    encoding : Encoding or None
        How the user's table became `X`, if a used column holds categories or dates.
    n_added : int
        How many of the last columns are time terms that the estimator added.
    ahead : dict or None
        By name, the values of a lagged outside series that are too recent for any row to hold.
    weights : ndarray of shape (n,) or None
        The weights as given, and NaN for a row that holds NaN. See `sktar._input.weights`.
    series_index : pandas.Index or None
        For rows cut from a pandas series, the labels of all its values. They are not stored.
    draft : Draft or None
        Set only between `draft_sample` and `sktar._design.tables.settle`.
    """

    X: Floats
    y: Floats
    keep: Bools | None
    index: pd.Index | None
    columns: tuple[Any, ...] | None
    target_name: Any
    encoding: Encoding | None = None
    n_added: int = 0
    ahead: dict[str, Floats] | None = None
    weights: Floats | None = None
    series_index: pd.Index | None = None
    draft: Draft | None = None

    @property
    def n_columns(self) -> int:
        """The number of columns in the user's table."""
        return self.X.shape[1] - self.n_added if self.encoding is None else self.encoding.width

    @property
    def has_relative_weights(self) -> bool:
        """Whether some weight is not a whole number, so that none repeats its row."""
        return self.weights is not None and bool((self.weights % 1 > 0).any())

    def copies(self) -> Ints:
        """Count how often each row is fitted."""
        kept = np.ones(len(self.y), bool) if self.keep is None else self.keep
        if self.weights is None or self.has_relative_weights:
            return kept.astype(np.int64)
        return np.where(kept, self.weights, 0).astype(np.int64)

    @property
    def fitted(self) -> Any:
        """What picks the rows of `complete` out of all those given."""
        if self.weights is None:
            return slice(None) if self.keep is None else self.keep
        return np.repeat(np.arange(len(self.y)), self.copies())

    def first_copies(self) -> Ints:
        """Return where each row that was kept first appears among those of `complete`."""
        copies = self.copies()
        return (copies.cumsum() - copies)[copies > 0]

    def complete(self) -> tuple[Floats, Floats]:
        """Return the rows and targets that are kept, each as often as a whole weight says."""
        if self.keep is None and self.weights is None:
            return self.X, self.y
        rows = self.fitted
        return self.X[rows], self.y[rows]

    def relative_weights(self) -> Floats | None:
        """Return the weights of the rows of `complete`, with a mean of one, if they need any."""
        if self.weights is None or not self.has_relative_weights:
            return None
        weights = self.weights[self.fitted]
        weights = np.maximum(weights / weights.max(), np.finfo(float).tiny)
        return weights / weights.mean()

    def expanded(self) -> "Sample":
        """Write whole weights out as repeated rows, which have no labels."""
        if self.weights is None or self.has_relative_weights:
            return self
        X, y = self.complete()
        return replace(self, X=X, y=y, keep=None, index=None, weights=None, series_index=None)

    def complete_index(self) -> pd.Index | None:
        """Return the labels of the rows of `complete`."""
        if self.index is None or (self.keep is None and self.weights is None):
            return self.index
        return self.index[self.fitted]

    def label(self, values: Floats) -> Any:
        """Give one value for each complete row the labels of those rows."""
        return label_values(values, self.complete_index(), self.target_name)

    def column_labels(self, columns: Sequence[int]) -> tuple[Any, ...]:
        """Return the names of columns of X, or their positions if they have none."""
        names = self.columns or ()
        return tuple(names[j] if names and isinstance(names[j], str) else j for j in columns)

    def time_order(self) -> Ints:
        """Order the rows of `complete` from oldest to newest: by date, or else as given."""
        order = np.arange(len(self.y))
        if self.index is not None and not isinstance(self.index, pd.MultiIndex):
            index = parse_index(self.index, "X")
            if is_calendar(index):
                order = np.argsort(index.to_numpy(), kind="stable")
        if self.weights is not None:
            return np.argsort(order.argsort()[self.fitted], kind="stable")
        return order if self.keep is None else (self.keep.cumsum() - 1)[order[self.keep[order]]]


@lru_cache
def _own_lags(n_lags: int) -> tuple[str, ...]:
    return tuple(lag_names(n_lags))


def sample_from_series(series: TimeSeries, n_lags: int) -> Sample:
    """Lay a series out as rows of `n_lags` lags."""
    X, y = lag_matrix(series.values, n_lags), series.values[n_lags:]
    index = None if series.index is None else series.index[n_lags:]
    names = tuple(lag_names(n_lags, series.name)) if y.ndim == 2 else _own_lags(n_lags)
    keep = complete_rows(X, y, series.has_gaps)
    return checked_sample(Sample(X, y, keep, index, names, series.name, series_index=series.index))


def nan_remedy(missing: str) -> str | None:
    """Return what the error for a NaN advises, or None if `missing` lets it through."""
    return DROP_REMEDY if missing == "raise" else None


def read_table(X: Data, missing: str | None) -> tuple[Floats, bool]:
    """Check a table of numbers. Return it, perhaps as a view, and whether it holds NaN.

    With None for `missing`, only its shape is checked.
    """
    table = to_floats(X, "X")
    if table.ndim == 0:
        raise ValueError(
            f"X must be a table of rows; got the number {X!r}. To look that many steps ahead, "
            f"use forecast({X!r})."
        )
    if table.ndim != 2:
        raise ValueError(
            f"Expected a 2D array for X, one row per observation, but got shape {table.shape}. "
            "Reshape your data: make_lags(series, n_lags) builds the rows from a series, "
            "frame[['name']] or X.reshape(-1, 1) makes a single column, and X.reshape(1, -1) a "
            "single row. To fit several series, pass one frame and no y."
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


def read_fitted(estimator: Any, X: Data, missing: str) -> tuple[Floats, bool]:
    """Do what `read_table` does, and check that the columns are those of an estimator's fit."""
    if hasattr(X, "columns"):
        validate_data(estimator, X, reset=False, skip_check_array=True)
    table, has_gaps = read_table(X, missing)
    named = hasattr(estimator, "feature_names_in_")
    if not hasattr(X, "columns") and (named or table.shape[1] != estimator.n_features_in_):
        validate_data(estimator, table, reset=False, skip_check_array=True)
    return table, has_gaps


def draft_sample(X: Data, y: Data, missing: str, *, several: bool = False) -> Sample:
    """Read a table and its target, which are matched by position.

    With `several`, the target may have more than one column and keeps its shape. Unless the
    table is all finite numbers, the result has a `draft` and must be settled.
    """
    check_row_labels(index_of(X), "X")
    table, draft = draft_table(X, missing)
    target, name, gaps = read_target(y, len(table), index_of(X), missing, several=several)
    index = index_of(y) if index_of(X) is None else index_of(X)
    warn_of_spanned_gaps(table, target, index)
    columns = tuple(X.columns) if hasattr(X, "columns") else None
    table = np.array(table, order="F")
    target = np.array(target, order="C")
    keep = complete_rows(table, target, gaps)
    sample = Sample(table, target, keep, index, columns, name, ahead=recent_values(X), draft=draft)
    return checked_sample(sample) if draft is None else sample


def draft_table(X: Data, missing: str) -> tuple[Floats, Draft | None]:
    """Return the numbers of a table, with NaN for a column of anything else, and its draft."""
    if isinstance(X, pd.DataFrame) and all(map(_is_plain, X.dtypes.tolist())):
        frame = None
        table = read_table(X.to_numpy(), None)[0]
    elif (frame := as_frame(X)) is None or not frame.size:
        table = read_table(X, None)[0]
    else:
        kinds = tuple(kind_of(column) for _, column in frame.items())
        table = np.full(frame.shape, np.nan, order="F")
        for j in (j for j, kind in enumerate(kinds) if kind in (NUMBERS, FLAGS)):
            # The error is raised on settling, if the column is used.
            with suppress(TypeError, ValueError):
                table[:, j] = to_floats(frame.iloc[:, j], "X")
        return table, Draft(frame, kinds, missing)
    if np.abs(table).max() <= LARGEST:
        return table, None
    frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(table)
    return table, Draft(frame, (NUMBERS,) * table.shape[1], missing)


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "fiu"


def read_target(
    y: Data, n_obs: int, index: pd.Index | None, missing: str, *, several: bool
) -> tuple[Floats, Any, bool]:
    """Check the targets of some rows. Return them, their name, and whether any is NaN."""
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
    _warn_if_reordered(index, index_of(y))
    return target, name, gaps


def _warn_if_reordered(rows: pd.Index | None, targets: pd.Index | None) -> None:
    if rows is None or targets is None or rows.equals(targets) or rows.dtype != targets.dtype:
        return
    if rows.isin(targets).all():
        warn(
            DataWarning,
            "labels_reordered",
            "X and y have the same labels in a different order, but rows are matched by "
            "position. Pass y.loc[X.index] to match them by label.",
        )


def complete_rows(X: Floats, y: Floats, has_gaps: bool = True) -> Any:
    """Mark the rows that hold no NaN; None if there is known to be no NaN."""
    return ~np.isnan(np.column_stack([X, y])).any(axis=1) if has_gaps else None


def checked_sample(sample: Sample) -> Sample:
    """Refuse a sample that has no complete row, or whose targets are too small."""
    y = sample.y if sample.keep is None else sample.y[sample.keep]
    if not len(y):
        raise ValueError(
            "Every row touches a missing value, which leaves 0 samples. Fill the gaps, or use "
            "fewer lags."
        )
    if abs(y.item(0)) < SMALLEST:
        refuse_tiny(np.abs(y).max(), "y")
    return sample
