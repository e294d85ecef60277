"""The role of each column of X: a lag, an exogenous regressor or a threshold variable."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._input.encoding import DATES, NUMBERS
from sktar._input.sample import Sample
from sktar._storage import record
from sktar._time.calendar import is_time_index
from sktar._utils.typing import Ints
from sktar._utils.validation import check_int, is_int, is_sequence
from sktar._utils.warnings import DataWarning, warn

_LAG_NAME = re.compile(r"(?:.*__)?lag_?([1-9]\d*)")


@record("Roles", "names lags exog switches series groups", required="series")
class Roles(NamedTuple):
    """Which columns of X are lags, exogenous regressors and threshold variables, by position."""

    #: A name for every column; ``x0``, ``x1``, ... where X has none.
    names: tuple[str, ...]
    #: For each lag, the column of each series.
    lags: dict[int, tuple[int, ...]]
    exog: tuple[int, ...]
    threshold_columns: tuple[int, ...]
    #: The names of the modelled series.
    series: tuple[str, ...] = ("y",)
    #: The name of each categorical column, paired with the names of its dummies.
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def series_and_lag(self, column: int) -> tuple[int, int] | None:
        """Return the (series, lag) that a column holds, or None if it is not a lag."""
        found = ((each.index(column), lag) for lag, each in self.lags.items() if column in each)
        return next(found, None)

    def names_per_series(self, term: str) -> list[str]:
        """Return the name of a term, such as "lag_1", for each series."""
        return [term] if len(self.series) == 1 else [f"{name}_{term}" for name in self.series]

    def state_columns(self, n_lags: int, exog_names: Sequence[str]) -> Ints:
        """Return the column of X for each lag, -1 if absent, and for each exogenous variable."""
        absent = (-1,) * len(self.series)
        lags = [column for k in range(1, n_lags + 1) for column in self.lags.get(k, absent)]
        return np.array([*lags, *map(self.names.index, exog_names)], dtype=np.int64)


def series_name(sample: Sample) -> str:
    """Return the name of a sample's single target, or "y" if it has none."""
    name = sample.target_name
    return name if isinstance(name, str) and name else "y"


def column_names(sample: Sample) -> tuple[str, ...]:
    """Return the column names of X as unique strings; ``x0``, ``x1``, ... if it has none."""
    if sample.columns is None or not any(isinstance(name, str) for name in sample.columns):
        return tuple(f"x{j}" for j in range(sample.X.shape[1]))
    names = tuple(map(str, sample.columns))
    if "intercept" in names or len(set(names)) < len(names):
        taken = next(name for name in names if name == "intercept" or names.count(name) > 1)
        raise ValueError(
            f"The column name {taken!r} would stand for two terms. Rename or drop that column; "
            "fit_intercept adds the intercept."
        )
    return names


def matching_names(name: str, names: Collection[str]) -> list[str]:
    """Return `name` if it is in `names`, or else its ColumnTransformer forms, ``*__name``."""
    return [name] if name in names else [each for each in names if each.endswith(f"__{name}")]


def _possible_lag_columns(sample: Sample) -> tuple[int, ...]:
    """Return the columns that may be lags: all but those of categories, booleans or dates."""
    kinds = () if sample.raw_table is None else sample.raw_table.kinds
    numbers = tuple(j for j, kind in enumerate(kinds) if kind == NUMBERS)
    return numbers or tuple(range(sample.X.shape[1]))


def find_columns(option: str, wanted: Any, sample: Sample) -> tuple[int, ...]:
    """Return the positions of one column or several, each given by name or position."""
    width = sample.X.shape[1]
    names = column_names(sample)
    found = []
    for item in wanted if is_sequence(wanted) else [wanted]:
        if is_int(item) and -width <= item < width:
            found.append(int(item) % width)
        elif isinstance(item, str) and len(matches := matching_names(item, names)) == 1:
            found.append(names.index(matches[0]))
        else:
            raise ValueError(
                f"{option} holds {item!r}, which is not exactly one column of X. Pass a position "
                f"below {width} or one of the names {list(names)}; make_lags(series, n_lags, "
                "exog=...) adds exogenous variables to the lags, and a Pipeline keeps names with "
                "set_output(transform='pandas')."
            )
    if len(set(found)) < len(found):
        raise ValueError(f"{option} names a column twice: {wanted!r}. List each one once.")
    return tuple(found)


def find_series(option: str, wanted: Any, names: Sequence[Any]) -> list[int]:
    """Return the positions of one series or several, each by name or position; all for None."""
    if wanted is None:
        return list(range(len(names)))
    places: dict[Any, Any] = {j: j % len(names) for j in range(-len(names), len(names))}
    places |= {name: j for j, name in enumerate(names)}
    given = list(wanted) if is_sequence(wanted) else [wanted]
    found = [places.get(item, places.get(str(item), -1)) for item in given]
    if not found or -1 in found:
        raise ValueError(
            f"{option} must be one of {list(names)} or a position below {len(names)}; "
            f"got {wanted!r}."
        )
    return list(dict.fromkeys(found))


def find_threshold_columns(threshold_column: Any, sample: Sample) -> tuple[int, ...]:
    """Return the columns that `threshold_column` names; none if it is None."""
    if threshold_column is None:
        return ()
    found = find_columns("threshold_column", threshold_column, sample)
    if not found:
        raise ValueError("threshold_column is empty. Name at least one column, or pass None.")
    return found


def regression_roles(
    sample: Sample, threshold_column: Any, regressors: Any, labels: Collection[int] = ()
) -> Roles:
    """Decide which columns of X are regressors and threshold variables, in a model without lags.

    Each defaults to all columns except those in `labels`, such as the entity and time of a panel.
    """
    names = column_names(sample)
    every = tuple(j for j in range(len(names)) if j not in labels)
    threshold_columns = find_threshold_columns(threshold_column, sample) or every
    exog = every if regressors is None else find_columns("regressors", regressors, sample)
    if regressors is None and sample.raw_table is not None:
        kinds = sample.raw_table.kinds
        exog = tuple(j for j in every if kinds[j] != DATES or j not in threshold_columns)
    return Roles(names, {}, exog, threshold_columns, (series_name(sample),))


def assign_roles(sample: Sample, lag_columns: Any, threshold_column: Any = None) -> Roles:
    """Decide which columns are lags, and warn if the data contradict lags that were inferred.

    `lag_columns` lists the columns of lags 1, 2, ..., or maps each lag to its column. None selects
    the columns named ``lag_k`` or ``lagk``, or all numeric columns if there are no such names.
    """
    if lag_columns is not None:
        return roles_from_lags(sample, listed_lags(sample, lag_columns, 1), threshold_column)
    names = column_names(sample)
    named = named_lags(names)
    lags = named or dict(enumerate(_possible_lag_columns(sample), start=1))
    # If X shares memory with y, sktar built the lags itself and they need no check.
    if not np.may_share_memory(sample.X, sample.y):
        _warn_if_lags_mismatch(sample, lags, names, not named)
    return roles_from_lags(sample, {lag: (j,) for lag, j in lags.items()}, threshold_column)


def roles_from_lags(
    sample: Sample,
    lags: dict[int, tuple[int, ...]],
    threshold_column: Any,
    series: Sequence[str] = (),
) -> Roles:
    """Classify the columns of X: any that is not in `lags` or a threshold variable is exogenous."""
    names = column_names(sample)
    threshold_columns = find_threshold_columns(threshold_column, sample)
    taken = {*threshold_columns, *(column for columns in lags.values() for column in columns)}
    exog = tuple(j for j in range(len(names)) if j not in taken)
    return Roles(names, lags, exog, threshold_columns, tuple(series) or (series_name(sample),))


def listed_lags(sample: Sample, lag_columns: Any, count: int) -> dict[int, tuple[int, ...]]:
    """Parse `lag_columns` into a map from each lag to its column for each of `count` series.

    If `lag_columns` is None, all numeric columns are taken as lags, in order.
    """
    numbers = None
    if lag_columns is None:
        columns = _possible_lag_columns(sample)
    else:
        groups = list(lag_columns) if is_sequence(lag_columns) else [lag_columns]
        if isinstance(lag_columns, Mapping):
            numbers = [check_int("Each key of lag_columns", lag, 1) for lag in lag_columns]
            groups = list(lag_columns.values())
        flat = [item for group in groups for item in (group if is_sequence(group) else [group])]
        columns = find_columns("lag_columns", flat, sample)
    numbers = numbers or list(range(1, len(columns) // count + 1))
    if len(columns) != count * len(numbers):
        raise ValueError(
            f"{len(columns)} column(s) of X (n_features={sample.X.shape[1]}) are taken as lags, "
            f"but each lag needs one for each of the {count} series. Pass lag_columns: lag 1 of "
            "every series, then lag 2, and so on."
        )
    return {lag: columns[i * count : (i + 1) * count] for i, lag in enumerate(numbers)}


@lru_cache
def named_lags(names: tuple[str, ...]) -> dict[int, int]:
    """Return the column of each lag that is named ``lag_k`` or ``lagk``."""
    lags: dict[int, int] = {}
    for column, name in enumerate(names):
        match = _LAG_NAME.fullmatch(name)
        if match and lags.setdefault(int(match[1]), column) != column:
            raise ValueError(
                f"Both {names[lags[int(match[1])]]!r} and {name!r} are named as lag {match[1]}. "
                "Say which columns are the lags with lag_columns."
            )
    return lags


def _time_step(index: pd.Index | None) -> int:
    """Return the slice step that puts the oldest row first: -1 for decreasing dates, else 1."""
    return -1 if index is not None and is_time_index(index) and index.is_monotonic_decreasing else 1


def is_lag(sample: Sample, column: int, lag: int) -> bool:
    """Tell whether a column of X equals y[t - lag] in over 90% of the first 200 observations."""
    step = _time_step(sample.index)
    y = sample.y[::step][:200]
    if len(y) < lag + 5:
        return False
    values = sample.X[::step][lag : len(y), column]
    # Repeated values of y match any lag, so only the changes are compared.
    moves = np.flatnonzero(y[1 : len(values)] != y[: len(values) - 1]) + 1
    if sample.raw_table is not None:
        moves = moves[np.isfinite(values[moves] + y[moves])]
    return len(moves) >= 4 and bool(np.mean(values[moves] == y[moves]) > 0.9)


def _is_rescaled_lag(sample: Sample, column: int) -> bool:
    """Tell whether a column increases with the previous y, as a rescaled first lag would."""
    step = _time_step(sample.index)
    values = sample.X[::step][1:200, column]
    last = sample.y[::step][: len(values)]
    # Any two trending series increase together, so y must both rise and fall.
    moves = np.sign(np.diff(last))
    rises = np.diff(values[last.argsort()])
    return abs(moves.mean()) < 0.8 and bool(np.mean(rises >= 0) > 0.95 and (rises > 0).any())


def has_enough_values(sample: Sample, column: int) -> bool:
    """Tell whether a column has at least 20 finite values in its first 200 rows."""
    return bool(np.isfinite(sample.X[:200, column]).sum() >= 20)


def _warn_if_lags_mismatch(
    sample: Sample, lags: dict[int, int], names: tuple[str, ...], guessed: bool
) -> None:
    if sample.y.ndim > 1 or 1 not in lags:
        return
    if is_lag(sample, lags[1], 1):
        last = len(lags)
        testable = guessed and last > 1 and len(sample.y) > last + 20
        testable = testable and has_enough_values(sample, lags[last])
        if testable and not is_lag(sample, lags[last], last):
            warn(
                DataWarning,
                "lag_mismatch",
                f"Column {names[lags[last]]!r} is taken as lag {last}, but it is not y shifted "
                f"by {last}. Name the lags with lag_columns; other columns are then exogenous.",
            )
        return
    for column in range(len(names)):
        if is_lag(sample, column, 1):
            warn(
                DataWarning,
                "lags_out_of_order",
                f"Column {names[lags[1]]!r} is taken as lag 1, but column {names[column]!r} is y "
                "shifted by one. Pass lag_columns, lag 1 first: for lags that run oldest first, "
                f"lag_columns={list(range(column, -1, -1))}.",
            )
            return
    # Without a sorted index, the rows may be true lags that were shuffled.
    index = sample.index if len(sample.y) >= 20 else None
    ordered = index is not None and (index.is_monotonic_increasing or _time_step(index) < 0)
    if guessed and ordered and not _is_rescaled_lag(sample, lags[1]):
        warn(
            DataWarning,
            "lags_not_found",
            f"The columns {[names[j] for j in lags.values()]} are taken as lags of y, but none is "
            "y shifted by one. Build X with make_lags(y, n_lags, exog=...), or use "
            "ThresholdRegressor for a regression on other series. If they are lags, say so with "
            "lag_columns.",
        )
