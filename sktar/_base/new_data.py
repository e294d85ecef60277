"""The rows that a fitted estimator is asked about: a table or a series."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from sktar._base.fit import Fit
from sktar._design.tables import read_used
from sktar._design.time_terms import time_term
from sktar._input.columns import named_lags
from sktar._input.conversion import polars_dtypes
from sktar._input.encoding import DATES, as_frame, kind_of
from sktar._input.history import latest_history, read_history, series_names_of
from sktar._input.numbers import LARGEST, check_finite, index_of
from sktar._input.sample import nan_remedy, read_table
from sktar._input.series import lag_matrix
from sktar._time.continuation import continues, has_next_label, latest_start, starts_later
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import DataWarning, warn

if TYPE_CHECKING:
    from sktar._base.estimator import ThresholdEstimator


def read_rows(estimator: "ThresholdEstimator", fit: Fit, X: Data) -> tuple[Floats, bool]:
    """Return rows laid out like those of a fit, and whether a column that it used holds NaN."""
    if fit.sample.n_added and not _is_series(fit, X, estimator.n_features_in_):
        return _with_added_terms(estimator, fit, X)
    return _read_given(estimator, fit, X)


def _with_added_terms(estimator: "ThresholdEstimator", fit: Fit, X: Data) -> tuple[Floats, bool]:
    """Read rows, and append the estimator's time terms: as X holds them, or else by its labels."""
    names = list(fit.specification.terms.roles.names[fit.training.width :])
    added = None
    if isinstance(X, pd.DataFrame) and set(names) <= set(X.columns):
        added = read_table(X[names], "raise")[0]
        X = X.drop(columns=names)
    table, gaps = _read_given(estimator, fit, X)
    if added is None:
        timeline = fit.training.timeline
        added = timeline.columns(names, timeline.ticks_of_rows(table, index_of(X)))
    return np.hstack([table, added]), gaps


def _read_given(estimator: "ThresholdEstimator", fit: Fit, X: Data) -> tuple[Floats, bool]:
    width = estimator.n_features_in_
    named = hasattr(estimator, "feature_names_in_")
    plain = type(X) is np.ndarray and X.ndim == 2 and X.shape[1] == width
    floats = plain and X.dtype.char == "d" and len(X) and fit.sample.encoding is None
    # Recursive forecasters call this for one row at a time.
    if floats and not named and np.abs(X).max() <= LARGEST:
        return X, False
    polars_dtypes(X)  # Refuses a LazyFrame before its columns are read.
    if not plain and _is_series(fit, X, width):
        table = rows_of_series(fit, X, estimator.missing)[0]
        return table, bool(np.isnan(table).any())
    if hasattr(X, "columns"):
        picked = _named_lags(fit, X, width) if len(X.columns) > width or not named else None
        if picked is None:
            validate_data(estimator, X, reset=False, skip_check_array=True)
        else:
            X = picked
    elif named or not plain:
        frame = as_frame(X)
        cells = read_table(X, None)[0] if frame is None or not frame.size else frame.to_numpy()
        validate_data(estimator, cells, reset=False, skip_check_array=True)
    used = [j for j in fit.training.used if j < fit.training.width]
    return read_used(X, estimator.missing, used, fit.sample.encoding, fit.specification.terms.roles)


def _named_lags(fit: Fit, X: Data, width: int) -> Data:
    """Pick the columns of a fit from a frame that has them and further lags; else None."""
    roles = fit.specification.terms.roles
    given = tuple(map(str, X.columns))
    wanted = list(roles.names[:width])
    if fit.sample.columns is None:
        for lag, columns in roles.lags.items():
            for column, name in zip(columns, roles.of_each_series(f"lag_{lag}"), strict=True):
                wanted[column] = name
    places = {name: j for j, name in enumerate(given)}
    if not roles.lags or len(places) < len(given) or not places.keys() >= set(wanted):
        return None
    if not all(_is_lag_name(name) for name in places.keys() - set(wanted)):
        return None
    return X[[X.columns[places[name]] for name in wanted]]


def _is_lag_name(name: str) -> bool:
    """Tell whether a name is that of a lag, of the one series or of one of several."""
    return "lag" in name and bool(named_lags((name[name.rindex("lag") :],)))


def _is_series(fit: Fit, X: Data, width: int) -> bool:
    """Tell whether some input is the series itself, and cannot be rows."""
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
        # One row of a frame, or one of its columns, is a mistake and no series.
        return not (X.name in roles.names or X.index[:1].isin(roles.names).any())
    try:
        shape = np.asarray(X).shape
    except ValueError:
        return False
    if len(shape) == 1:
        # No more values than lags are a row that lacks its second dimension.
        return shape[0] > width
    from_series = fit.sample.columns is not None and _is_lag_name(roles.names[0])
    return from_series and shape[1:] == (len(roles.series),) and shape[1] != width


def rows_of_series(
    fit: Fit, series: Data, missing: str, *, scoring: bool = False
) -> tuple[Floats, Floats]:
    """Lay a series out like the rows of a fit, and return them with their targets.

    A series that continues the training index takes its first lags from the training data.
    The first values of any other serve only as lags.
    """
    roles = fit.specification.terms.roles
    training = fit.training
    timed = [j for j in roles.exog if time_term(roles.names[j])]
    switch = fit.specification.terms.exog_name(fit.variable)
    if (
        len(roles.exog) > len(timed)
        or (fit.n_regimes > 1 and switch not in (None, *(roles.names[j] for j in timed)))
        or not roles.lags
        or (training.lag_mismatch and training.lag_mismatch.certain)
    ):
        raise ValueError(
            f"{'score needs y' if scoring else 'A series is not enough'}, as this model reads "
            "more than past values of its target. Reshape your data: pass rows like those of the "
            "fit, for example from make_lags(series, n_lags, exog=...)."
        )
    past = read_history(series, 0, series_names_of(fit.sample), "X", nan_remedy(missing))
    depth = max(roles.lags)
    values = past.values
    tail = _tail_before(fit, past.index, scoring, values)
    if tail is not None:
        values = np.vstack([tail, values])
    lags = lag_matrix(values, depth, "X").reshape(-1, depth, values.shape[1])
    table = np.zeros((len(lags), fit.sample.X.shape[1]))
    for lag, columns in roles.lags.items():
        if columns[0] in training.used:
            table[:, columns] = lags[:, lag - 1]
    if timed:
        index = None if past.index is None else past.index[-len(table) :]
        ticks = training.timeline.ticks_of_rows(table, index)
        table[:, timed] = training.timeline.columns([roles.names[j] for j in timed], ticks)
    check_finite(table, "The past of X", None, roles.names, nan_remedy=nan_remedy(missing))
    targets = values[depth:]
    return table, targets[:, 0] if series_names_of(fit.sample) is None else targets


def _tail_before(fit: Fit, index: pd.Index | None, scoring: bool, values: Floats) -> Floats | None:
    """Return the last values of the training series, if some labels continue it."""
    roles = fit.specification.terms.roles
    depth = max(roles.lags)
    own = None
    if index is not None and fit.sample.index is not None:
        # Rows that are not one series have no end to continue.
        with suppress(ValueError):
            own = latest_history(fit.sample, roles.state_columns(depth, ()).reshape(depth, -1))
    if own is not None and own.index is not None and has_next_label(own.index):
        if continues(own.index, latest_start(own.index), index):
            return own.values
        lost = starts_later(own.index, index)
    else:
        targets = fit.sample.y[-10:].reshape(-1, values.shape[1])
        lost = not np.array_equal(values[-len(targets) :], targets, equal_nan=True)
    if scoring and lost:
        warn(
            DataWarning,
            "unscored_rows",
            f"The series has no index that continues the training data, so its first {depth} "
            "value(s) serve only as lags, and models of different orders are scored on different "
            "rows. Pass a pandas Series with no gap after the training data, or X and y from "
            "make_lags(series, n_lags).",
        )
    return None
