"""Where the fitted rows lie in time, and which of the user's groups each belongs to."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.sample import Sample
from sktar._time.calendar import TIMES, is_calendar, parse_index
from sktar._time.spacing import spacing_of
from sktar._utils.formatting import show_label
from sktar._utils.typing import Ints
from sktar._utils.validation import is_sequence


def row_times(sample: Sample) -> Ints:
    """Count the steps up to each complete row: on its calendar, or else in the order given.

    Rows that were dropped, and dates that are absent, still take up time.
    """
    times = np.arange(len(sample.y))
    dates = _dates(sample.index)
    if dates is not None:
        if dates.hasnans:
            raise ValueError(
                "robust='hac' needs the date of every row, but the one at position "
                f"{int(dates.isna().argmax())} has none. Give it a date or drop it, and refit."
            )
        places, distinct = dates.factorize(sort=True)
        steps = spacing_of(distinct).grid.counts if len(distinct) > 1 else np.empty(0, np.int64)
        times = np.r_[0, np.cumsum(steps)].astype(np.int64)[places]
    return times[sample.fitted]


def _dates(index: pd.Index | None) -> pd.Index | None:
    """Return the times that an index gives, or the one level of it that does."""
    if index is None:
        return None
    if not isinstance(index, pd.MultiIndex):
        index = parse_index(index, "X")
        return index if is_calendar(index) else None
    levels = [parse_index(index.get_level_values(j), "X") for j in range(index.nlevels)]
    dated = [level for level in levels if isinstance(level, TIMES)]
    dated = dated or [level for level in levels if is_calendar(level)]
    if len(dated) != 1:
        raise ValueError(
            f"robust='hac' needs the rows' order in time, but {len(dated)} levels of their "
            "MultiIndex hold dates. Index the rows by date and refit, or pass groups instead."
        )
    return dated[0]


def row_groups(groups: Any, sample: Sample, n_lags: int) -> Ints:
    """Return each complete row's group, from 0. The series began `n_lags` values earlier."""
    if isinstance(groups, pd.DataFrame) and groups.shape[1] == 1:
        groups = groups.iloc[:, 0]
    if not is_sequence(groups) or isinstance(groups, (dict, set)):
        raise ValueError(
            f"groups must hold a label for each row, such as X['firm']; got {groups!r}."
        )
    if not isinstance(groups, (pd.Series, pd.Index)) and np.ndim(groups) != 1:
        raise ValueError(
            f"groups must hold one label for each row, but has shape {np.shape(groups)}. Select "
            "one column, or number the combinations with .groupby(columns).ngroup()."
        )
    if isinstance(groups, pd.Series) and sample.index is not None:
        rows = _by_label(groups.index, sample)
    else:
        rows = _by_position(len(groups), sample, n_lags)
    labels = groups if isinstance(groups, pd.Index) else pd.Series(groups).array
    codes, distinct = labels.take(rows).factorize()
    if (codes < 0).any():
        raise ValueError(
            f"groups has a missing value at position {rows[codes.argmin()]}, whose row was "
            "fitted. Give every row a group."
        )
    if len(distinct) < 2:
        raise ValueError(
            "Clustered errors need two or more groups, but all the rows fitted are in one. Pass "
            "finer groups, or robust='hac' instead."
        )
    return codes.astype(np.int64)


def _complete(sample: Sample) -> Ints:
    return np.arange(len(sample.y))[sample.fitted]


def _by_label(labels: pd.Index, sample: Sample) -> Ints:
    """Find each complete row among some labels."""
    index: Any = sample.index
    complete = _complete(sample)
    if labels.equals(index):
        return complete
    wanted = index[complete]
    if labels.equals(wanted):
        return np.arange(len(wanted))
    if not labels.is_unique:
        raise ValueError(
            f"The index of groups holds {show_label(labels[labels.duplicated()][0])} more than "
            "once, and differs from that of the rows. Give groups the index of X."
        )
    rows = labels.get_indexer(wanted)
    if (rows < 0).any():
        # A fit reads labels such as "2001Q3" as dates.
        with suppress(ValueError, pd.errors.InvalidIndexError):
            rows = parse_index(labels, "groups").get_indexer(parse_index(wanted, "X"))
    if (rows < 0).any():
        raise ValueError(
            f"groups has no entry for the fitted row {show_label(wanted[rows.argmin()])}. Give it "
            "the index of the data, or pass groups.to_numpy() to match by position."
        )
    return rows


def _by_position(length: int, sample: Sample, n_lags: int) -> Ints:
    """Find each complete row among the values of the series, the rows given or those fitted."""
    complete = _complete(sample)
    n_obs = len(sample.y)
    layouts = {n_obs + n_lags: complete + n_lags, len(complete): np.arange(len(complete))}
    # A dated series that lacks some dates has gained rows, so its length can be theirs by chance.
    if sample.series_index is None or not np.isnan(sample.y).any():
        layouts[n_obs] = complete
    if length not in layouts:
        series = f"each of the {n_obs + n_lags} steps of the series, " if n_lags else ""
        dropped = n_obs in layouts and n_obs > len(complete)
        given = f"each of the {n_obs} rows given, " if dropped else ""
        raise ValueError(
            f"groups has {length} labels. Pass one for {series}{given}each of the "
            f"{len(complete)} rows fitted, or pass a Series with the index of the data."
        )
    return layouts[length]
