"""Checks of whether columns of X are lags of y, or functions of its past values."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktar._input.columns import Roles
from sktar._input.sample import Sample
from sktar._time.calendar import is_time_index, parse_index
from sktar._utils.typing import Bools, Floats, Ints

#: Only this many of the latest observations are examined.
_MAX_OBS = 1000
#: A column matches a lag if at least 4 values can be compared and over 90% of them are equal.
_MIN_COMPARISONS = 4
_MATCH_RATE = 0.9
#: The longest shift or rolling window that is tried on a column of unknown meaning.
_MAX_SHIFT = 24


class LagMismatch(NamedTuple):
    """The reason why a column seems not to be its assumed lag of y, and whether that is certain."""

    reason: str
    certain: bool


def find_lag_mismatch(sample: Sample, roles: Roles, used: tuple[int, ...]) -> LagMismatch | None:
    """Check that the lag columns in `used` are lags of y; return the most certain mismatch."""
    targets = sample.y.reshape(len(sample.y), -1)
    lags = {lag: columns for lag, columns in sorted(roles.lags.items()) if columns[0] in used}
    X, y = sample.X[-_MAX_OBS:], targets[-_MAX_OBS:]
    if all(len(y) > k and (X[k:, columns] == y[:-k]).all() for k, columns in lags.items()):
        return None
    first = min(lags)
    orders = _time_orders(sample)
    nearest = sample.X[:, lags[first][0]]
    rates = [_match_rate(nearest[rows], targets[rows, 0], first) for rows in orders]
    rows = orders[int(np.argmax(np.nan_to_num(rates)))]
    mismatches = []
    for series, target in enumerate(targets.T):
        y = target[rows]
        consecutive = None
        if first == 1 and _match_rate(sample.X[rows, lags[1][series]], y, 1) > _MATCH_RATE:
            consecutive = _close(sample.X[rows[1:], lags[1][series]], y[:-1])
        for lag, columns in lags.items():
            column = sample.X[:, columns[series]]
            if mismatch := _check_lag_column(column[rows], y, lag, consecutive, target):
                role = f"lag {lag} of {roles.series[series]!r}"
                reason = f"Column {roles.names[columns[series]]!r} is taken as {role}, but "
                mismatches.append(LagMismatch(reason + mismatch.reason, mismatch.certain))
    return max(mismatches, key=lambda mismatch: mismatch.certain, default=None)


def _time_orders(sample: Sample) -> list[Ints]:
    """Return two possible time orders of the last rows of X: by their index, and as given."""
    orders = [np.arange(len(sample.y))]
    if sample.index is not None:
        with suppress(ValueError):
            index = parse_index(sample.index, "X")
            if index.dtype.kind in "iu" or is_time_index(index):
                orders.insert(0, index.argsort(kind="stable"))
    return [order[-_MAX_OBS:] for order in orders]


def _close(values: Floats, others: Floats) -> Bools:
    # X may have passed through float32 while y did not.
    return np.abs(values - others) <= 1e-6 * np.abs(others)


def _lagged_pairs(column: Floats, y: Floats, lag: int, within: Bools | None = None) -> Floats:
    """Return column[t] and y[t - lag] as two rows, skipping NaN and repeats of the previous y."""
    if len(y) <= lag:
        return np.empty((2, 0))
    pairs = np.array([column[lag:], y[:-lag]])
    # Observations in a run of equal values would match any lag.
    usable = np.append(True, pairs[1, 1:] != pairs[1, :-1]) & ~np.isnan(pairs).any(axis=0)
    return pairs[:, usable if within is None else usable & within]


def _match_rate(column: Floats, y: Floats, lag: int, within: Bools | None = None) -> float:
    """Return the share of t with column[t] equal to y[t - lag]; NaN if too few can be compared."""
    pairs = _lagged_pairs(column, y, lag, within)
    return float(_close(*pairs).mean()) if pairs.shape[1] >= _MIN_COMPARISONS else np.nan


def _check_lag_column(
    column: Floats, y: Floats, lag: int, consecutive: Bools | None, values: Floats
) -> LagMismatch | None:
    """Check that one column is y[t - lag]; return the mismatch, if any.

    `consecutive` marks observations that directly follow the one before; `values` is all of y.
    """
    if consecutive is not None and len(consecutive) >= lag:
        unbroken = np.asarray(sliding_window_view(consecutive, lag).all(axis=1))
        rate = _match_rate(column, y, lag, unbroken)
        if rate <= _MATCH_RATE:
            return LagMismatch(f"it is not the series shifted by {lag}.", True)
        if rate > _MATCH_RATE:
            return None
    rate = _match_rate(column, y, lag)
    if rate > _MATCH_RATE or np.isnan(rate):
        return None
    for shift in range(1, lag + _MAX_SHIFT):
        if _match_rate(column, y, shift) > _MATCH_RATE:
            return LagMismatch(f"it is the series shifted by {shift}.", True)
    # An increasing series is excluded, because it is a monotone function of any of its lags.
    if rate < 0.5 and (np.diff(y) < 0).any() and _is_monotone(*_lagged_pairs(column, y, lag)):
        return LagMismatch("it is on another scale than the target.", True)
    # If observations were shuffled or dropped, the values of a true lag still occur in y.
    column = column[~np.isnan(column)]
    values = np.sort(values[~np.isnan(values)])
    nearest = values.searchsorted(column - 1e-6 * np.abs(column)).clip(max=len(values) - 1)
    if _close(values[nearest], column).mean() > 0.2:
        return None
    spreads = sorted([column.std(), values.std()])
    if abs(column.mean() - values.mean()) > spreads[1] or spreads[1] > 2 * spreads[0]:
        return LagMismatch("its values are unlike those of the target.", True)
    return LagMismatch("its values do not recur in the target.", False)


def _is_monotone(column: Floats, argument: Floats) -> bool:
    """Tell whether a column is a monotone function of `argument`."""
    order = argument.argsort()
    steps = np.diff(column[order])
    signs = np.sign(steps[np.abs(steps) > 1e-6 * np.ptp(column)])
    return len(steps) >= 3 * _MIN_COMPARISONS and len(signs) > 0 and abs(signs.sum()) == len(signs)


def follows_own_past(sample: Sample, roles: Roles, column: int) -> bool:
    """Tell whether a column of X is a function of past values of y.

    This detects any linear function, such as a moving average or a difference, and any monotone
    function of one lag or difference, or of a rolling mean, median, range or standard deviation.
    """
    rows = _time_orders(sample)[0]
    values = sample.X[rows, column]
    known = values[~np.isnan(values)]
    if (np.diff(known) >= 0).all():
        return False
    targets = sample.y.reshape(len(sample.y), -1)[rows]
    lags = sample.X[rows][:, [j for columns in roles.lags.values() for j in columns]]
    if _is_linear(values, lags):
        return True
    for depth in (_MAX_SHIFT, 8 * _MAX_SHIFT):
        depth = min(depth, len(rows) // (2 + 2 * targets.shape[1]))
        if depth < 2:
            return False
        past = sliding_window_view(targets[:-1], depth, axis=0)[:, :, ::-1]
        if _is_linear(values[depth:], past.reshape(len(past), -1)):
            return True
        complete = ~np.isnan(past).any(axis=(1, 2)) & ~np.isnan(values[depth:])
        if depth <= _MAX_SHIFT and complete.any():
            by_series = past[complete].swapaxes(0, 1)
            summaries = (each for one in by_series for each in _rolling_statistics(one))
            if any(_is_monotone(values[depth:][complete], each) for each in summaries):
                return True
    return False


def _is_linear(values: Floats, regressors: Floats) -> bool:
    table = np.column_stack([values, regressors])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < 2 * table.shape[1]:
        return False
    table -= table.mean(axis=0)
    residuals = table[:, 0] - table[:, 1:] @ np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
    return bool(residuals @ residuals < 1e-6 * (table[:, 0] @ table[:, 0]))


def _rolling_statistics(past: Floats) -> Iterator[Floats]:
    """Yield common threshold variables, given a matrix of lags with lag 1 in its first column."""
    changes = np.diff(past, axis=1)
    for table in (past, np.abs(past), changes, np.abs(changes)):
        yield from table.T
    for stop in range(2, past.shape[1] + 1):
        for summary in (np.mean, np.median, np.std, np.min, np.max, np.ptp):
            yield summary(past[:, :stop], axis=1)
        yield changes[:, :stop].std(axis=1)
        yield np.abs(past[:, :stop]).mean(axis=1)
        yield np.abs(changes[:, :stop]).mean(axis=1)
