"""Validate the table or series that is passed to `predict` or `score` of a fitted estimator."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from sktar._base.fit import Fit
from sktar._design.tables import read_used_columns
from sktar._design.time_terms import parse_time_term
from sktar._input.columns import named_lags
from sktar._input.conversion import polars_dtypes
from sktar._input.encoding import DATES, as_frame, kind_of
from sktar._input.history import latest_history, read_history, series_names_of
from sktar._input.numbers import LARGEST, check_finite, index_of
from sktar._input.sample import nan_remedy, read_table
from sktar._input.series import lag_matrix
from sktar._time.continuation import follows_without_gap, has_next_label, latest_start, starts_later
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import DataWarning, warn

if TYPE_CHECKING:
    from sktar._base.estimator import ThresholdEstimator


def read_rows(estimator: "ThresholdEstimator", fit: Fit, X: Data) -> tuple[Floats, bool]:
    """Return X as floats with the columns of the fit, and whether a used column contains NaN."""
    if not fit.sample.n_time_terms or _is_series(fit, X, estimator.n_features_in_):
        return _read_input(estimator, fit, X)
    # Append the trend and seasonal terms: read them from X, or else compute them from its index.
    names = list(fit.specification.terms.roles.names[fit.training.width :])
    added = None
    if isinstance(X, pd.DataFrame) and set(names) <= set(X.columns):
        added = read_table(X[names], "raise")[0]
        X = X.drop(columns=names)
    table, gaps = _read_input(estimator, fit, X)
    if added is None:
        timeline = fit.training.timeline
        added = timeline.columns(names, timeline.time_counter_of(table, index_of(X)))
    return np.hstack([table, added]), gaps


def _read_input(estimator: "ThresholdEstimator", fit: Fit, X: Data) -> tuple[Floats, bool]:
    width = estimator.n_features_in_
    named = hasattr(estimator, "feature_names_in_")
    is_matrix = type(X) is np.ndarray and X.ndim == 2 and X.shape[1] == width
    is_float = is_matrix and X.dtype.char == "d" and len(X) and fit.sample.encoding is None
    # Fast path, because recursive forecasters predict one observation at a time.
    if is_float and not named and np.abs(X).max() <= LARGEST:
        return X, False
    polars_dtypes(X)  # Raises an error for a LazyFrame before its columns are read.
    if not is_matrix and _is_series(fit, X, width):
        table = rows_of_series(fit, X, estimator.missing)[0]
        return table, bool(np.isnan(table).any())
    if hasattr(X, "columns"):
        selected = _select_lags(fit, X, width) if len(X.columns) > width or not named else None
        if selected is None:
            validate_data(estimator, X, reset=False, skip_check_array=True)
        else:
            X = selected
    elif named or not is_matrix:
        frame = as_frame(X)
        cells = read_table(X, None)[0] if frame is None or not frame.size else frame.to_numpy()
        validate_data(estimator, cells, reset=False, skip_check_array=True)
    used = [j for j in fit.training.used if j < fit.training.width]
    roles = fit.specification.terms.roles
    return read_used_columns(X, estimator.missing, used, fit.sample.encoding, roles)


def _select_lags(fit: Fit, X: Data, width: int) -> Data:
    """Select the training columns from X by name, if X has them all and only lags besides."""
    roles = fit.specification.terms.roles
    given = tuple(map(str, X.columns))
    wanted = list(roles.names[:width])
    if fit.sample.columns is None:
        for lag, columns in roles.lags.items():
            for column, name in zip(columns, roles.names_per_series(f"lag_{lag}"), strict=True):
                wanted[column] = name
    positions = {name: j for j, name in enumerate(given)}
    if not roles.lags or len(positions) < len(given) or not positions.keys() >= set(wanted):
        return None
    if not all(_is_lag_name(name) for name in positions.keys() - set(wanted)):
        return None
    return X[[X.columns[positions[name]] for name in wanted]]


def _is_lag_name(name: str) -> bool:
    """Return whether a column name denotes a lag, with or without the name of its series."""
    return "lag" in name and bool(named_lags((name[name.rindex("lag") :],)))


def _is_series(fit: Fit, X: Data, width: int) -> bool:
    """Return whether X can only be the series itself, and not a table of regressors."""
    roles = fit.specification.terms.roles
    if not roles.lags:
        return False
    if hasattr(X, "columns"):
        if len(X.columns) > len(roles.series) + 1 or not _is_lag_name(roles.names[0]):
            return False
        if any(str(name) in roles.names or _is_lag_name(str(name)) for name in X.columns):
            return False
        frame = as_frame(X)
        kinds = [] if frame is None else [kind_of(column) for _, column in frame.items()]
        count = len(kinds) - kinds.count(DATES)
        own = set(roles.series) <= set(map(str, X.columns))
        return count == len(roles.series) and (own or count != width)
    if isinstance(X, pd.Series):
        # A single row or column taken from the table of regressors is not the series.
        return not (X.name in roles.names or X.index[:1].isin(roles.names).any())
    try:
        shape = np.asarray(X).shape
    except ValueError:
        return False
    if len(shape) == 1:
        # Up to `width` values are probably one observation that was passed as a 1-D array.
        return shape[0] > width
    from_series = fit.sample.columns is not None and _is_lag_name(roles.names[0])
    return from_series and shape[1:] == (len(roles.series),) and shape[1] != width


def rows_of_series(
    fit: Fit, series: Data, missing: str, *, scoring: bool = False
) -> tuple[Floats, Floats]:
    """Build the regressors and the targets of a series, with the columns of the fit.

    If the series continues the training index, its first lags are taken from the training data.
    Otherwise its first values serve only as lags.
    """
    roles = fit.specification.terms.roles
    training = fit.training
    time_terms = [j for j in roles.exog if parse_time_term(roles.names[j])]
    time_names = [roles.names[j] for j in time_terms]
    threshold_column = fit.specification.terms.exog_name(fit.variable)
    if (
        len(roles.exog) > len(time_terms)
        or (fit.n_regimes > 1 and threshold_column not in (None, *time_names))
        or not roles.lags
        or (training.lag_mismatch and training.lag_mismatch.certain)
    ):
        raise ValueError(
            f"{'score needs y' if scoring else 'A series is not enough'}, because this model uses "
            "more than the lags of its target. Reshape your data: pass X with the same columns as "
            "in fit, for example from make_lags(series, n_lags, exog=...)."
        )
    past = read_history(series, 0, series_names_of(fit.sample), "X", nan_remedy(missing))
    depth = max(roles.lags)
    values = past.values
    tail = _sample_tail(fit, past.index, scoring, values)
    if tail is not None:
        values = np.vstack([tail, values])
    lags = lag_matrix(values, depth, "X").reshape(-1, depth, values.shape[1])
    table = np.zeros((len(lags), fit.sample.X.shape[1]))
    for lag, columns in roles.lags.items():
        if columns[0] in training.used:
            table[:, columns] = lags[:, lag - 1]
    if time_terms:
        index = None if past.index is None else past.index[-len(table) :]
        times = training.timeline.time_counter_of(table, index)
        table[:, time_terms] = training.timeline.columns(time_names, times)
    check_finite(table, "The past of X", None, roles.names, nan_remedy=nan_remedy(missing))
    targets = values[depth:]
    return table, targets[:, 0] if series_names_of(fit.sample) is None else targets


def _sample_tail(fit: Fit, index: pd.Index | None, scoring: bool, values: Floats) -> Floats | None:
    """Return the last values of the training series if `index` continues it; otherwise None."""
    roles = fit.specification.terms.roles
    depth = max(roles.lags)
    own = None
    if index is not None and fit.sample.index is not None:
        # This fails if the training observations do not form a single series.
        with suppress(ValueError):
            own = latest_history(fit.sample, roles.state_columns(depth, ()).reshape(depth, -1))
    if own is not None and own.index is not None and has_next_label(own.index):
        if follows_without_gap(own.index, latest_start(own.index), index):
            return own.values
        loses_values = starts_later(own.index, index)
    else:
        targets = fit.sample.y[-10:].reshape(-1, values.shape[1])
        loses_values = not np.array_equal(values[-len(targets) :], targets, equal_nan=True)
    if scoring and loses_values:
        warn(
            DataWarning,
            "unscored_rows",
            f"The series has no index that continues the training data, so its first {depth} "
            "value(s) serve only as lags, and models of different orders are scored on different "
            "observations. Pass a pandas Series that starts right after the training data, or X "
            "and y from make_lags(series, n_lags).",
        )
    return None
