"""What the rows of a fit show about which columns come from the past of the series."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktar._input.columns import Roles
from sktar._input.sample import Sample
from sktar._time.calendar import is_calendar, parse_index
from sktar._utils.typing import Bools, Floats, Ints

#: The latest rows that are examined.
_ROWS = 1000
#: The fewest comparisons that are evidence, and the share of them that must agree.
_FEWEST = 4
_MOST = 0.9
#: The longest shift or window that is tried on a column of unknown meaning.
_REACH = 24


class LagMismatch(NamedTuple):
    """Why a column may not be the lag that it is taken as, and whether that is certain."""

    reason: str
    certain: bool


def find_lag_mismatch(sample: Sample, roles: Roles, used: tuple[int, ...]) -> LagMismatch | None:
    """Return the gravest doubt about the `used` columns that are taken as lags, if any."""
    targets = sample.y.reshape(len(sample.y), -1)
    lags = {lag: columns for lag, columns in sorted(roles.lags.items()) if columns[0] in used}
    if all(_same_shifted(sample.X[-_ROWS:, js], targets[-_ROWS:], k) for k, js in lags.items()):
        return None
    first = min(lags)
    orders = _orders(sample)
    shares = [_share(sample.X[rows, lags[first][0]], targets[rows, 0], first) for rows in orders]
    rows = orders[int(np.argmax(np.nan_to_num(shares)))]
    doubts = []
    for series, target in enumerate(targets.T):
        y = target[rows]
        links = None
        if first == 1 and _share(sample.X[rows, lags[1][series]], y, 1) > _MOST:
            links = _close(sample.X[rows[1:], lags[1][series]], y[:-1])
        for lag, columns in lags.items():
            column = sample.X[:, columns[series]]
            if doubt := _examine(column[rows], y, lag, links, target):
                role = f"lag {lag} of {roles.series[series]!r}"
                reason = f"Column {roles.names[columns[series]]!r} is taken as {role}, but "
                doubts.append(LagMismatch(reason + doubt.reason, doubt.certain))
    return max(doubts, key=lambda doubt: doubt.certain, default=None)


def _same_shifted(columns: Floats, targets: Floats, lag: int) -> bool:
    return len(targets) > lag and bool((columns[lag:] == targets[:-lag]).all())


def _orders(sample: Sample) -> list[Ints]:
    """Return the latest rows in each order that may be that of time, the likeliest first."""
    orders = [np.arange(len(sample.y))]
    if sample.index is not None:
        with suppress(ValueError):
            index = parse_index(sample.index, "X")
            if index.dtype.kind in "iu" or is_calendar(index):
                orders.insert(0, index.argsort(kind="stable"))
    return [order[-_ROWS:] for order in orders]


def _close(values: Floats, others: Floats) -> Bools:
    # X may have passed through float32 while y did not.
    return np.abs(values - others) <= 1e-6 * np.abs(others)


def _pairs(column: Floats, y: Floats, lag: int, within: Bools | None = None) -> Floats:
    """Return a column beside the shifted target, in the rows that are evidence."""
    if len(y) <= lag:
        return np.empty((2, 0))
    pairs = np.array([column[lag:], y[:-lag]])
    # Rows in a run of equal values match any lag.
    telling = np.append(True, pairs[1, 1:] != pairs[1, :-1]) & ~np.isnan(pairs).any(axis=0)
    return pairs[:, telling if within is None else telling & within]


def _share(column: Floats, y: Floats, lag: int, within: Bools | None = None) -> float:
    """Return how often a column is the shifted target; NaN if too few rows can tell."""
    pairs = _pairs(column, y, lag, within)
    return float(_close(*pairs).mean()) if pairs.shape[1] >= _FEWEST else np.nan


def _examine(
    column: Floats, y: Floats, lag: int, links: Bools | None, values: Floats
) -> LagMismatch | None:
    """Judge one column. `links` marks the rows that follow the one before, if that is known."""
    if links is not None and len(links) >= lag:
        unbroken = np.asarray(sliding_window_view(links, lag).all(axis=1))
        share = _share(column, y, lag, unbroken)
        if share <= _MOST:
            return LagMismatch(f"it is not the series shifted by {lag}.", True)
        if share > _MOST:
            return None
    share = _share(column, y, lag)
    if share > _MOST or np.isnan(share):
        return None
    for shift in range(1, lag + _REACH):
        if _share(column, y, shift) > _MOST:
            return LagMismatch(f"it is the series shifted by {shift}.", True)
    # A series that only rises is a rising function of any shift of itself.
    if share < 0.5 and (np.diff(y) < 0).any() and _is_function(*_pairs(column, y, lag)):
        return LagMismatch("it is on another scale than the target.", True)
    # The rows may be shuffled or thinned out. True lags then still recur as targets.
    column = column[~np.isnan(column)]
    values = np.sort(values[~np.isnan(values)])
    nearest = values.searchsorted(column - 1e-6 * np.abs(column)).clip(max=len(values) - 1)
    if _close(values[nearest], column).mean() > 0.2:
        return None
    spreads = sorted([column.std(), values.std()])
    if abs(column.mean() - values.mean()) > spreads[1] or spreads[1] > 2 * spreads[0]:
        return LagMismatch("its values are unlike those of the target.", True)
    return LagMismatch("its values do not recur in the target.", False)


def _is_function(column: Floats, argument: Floats) -> bool:
    """Tell whether a column rises, or falls, with an argument in every row."""
    order = argument.argsort()
    steps = np.diff(column[order])
    signs = np.sign(steps[np.abs(steps) > 1e-6 * np.ptp(column)])
    return len(steps) >= 3 * _FEWEST and len(signs) > 0 and abs(signs.sum()) == len(signs)


def follows_own_past(sample: Sample, roles: Roles, column: int) -> bool:
    """Tell whether a column is computed from earlier values of the series.

    It finds any linear function of them, such as a moving average or a difference, and any
    monotone function of one value or change or of a window's mean, median, range or spread.
    """
    rows = _orders(sample)[0]
    values = sample.X[rows, column]
    known = values[~np.isnan(values)]
    if (np.diff(known) >= 0).all():
        return False
    targets = sample.y.reshape(len(sample.y), -1)[rows]
    own = sample.X[rows][:, [j for columns in roles.lags.values() for j in columns]]
    if _is_linear(values, own):
        return True
    for depth in (_REACH, 8 * _REACH):
        depth = min(depth, len(rows) // (2 + 2 * targets.shape[1]))
        if depth < 2:
            return False
        past = sliding_window_view(targets[:-1], depth, axis=0)[:, :, ::-1]
        if _is_linear(values[depth:], past.reshape(len(past), -1)):
            return True
        whole = ~np.isnan(past).any(axis=(1, 2)) & ~np.isnan(values[depth:])
        if depth <= _REACH and whole.any():
            summaries = (each for one in past[whole].swapaxes(0, 1) for each in _summaries(one))
            if any(_is_function(values[depth:][whole], each) for each in summaries):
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


def _summaries(past: Floats) -> Iterator[Floats]:
    """Yield the usual threshold variables of rows of past values, newest first."""
    changes = np.diff(past, axis=1)
    for table in (past, np.abs(past), changes, np.abs(changes)):
        yield from table.T
    for stop in range(2, past.shape[1] + 1):
        for summary in (np.mean, np.median, np.std, np.min, np.max, np.ptp):
            yield summary(past[:, :stop], axis=1)
        yield changes[:, :stop].std(axis=1)
        yield np.abs(past[:, :stop]).mean(axis=1)
        yield np.abs(changes[:, :stop]).mean(axis=1)
