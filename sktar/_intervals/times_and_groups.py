"""The time period and the cluster of each observation, for HAC and clustered standard errors."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.sample import Sample
from sktar._time.calendar import TIME_INDEX_TYPES, is_time_index, parse_index
from sktar._time.spacing import spacing_of
from sktar._utils.formatting import format_label
from sktar._utils.typing import Ints
from sktar._utils.validation import is_sequence


def row_times(sample: Sample) -> Ints:
    """Return the period of each complete observation, from its date or else its position.

    Dropped observations and absent dates still count as periods.
    """
    times = np.arange(len(sample.y))
    dates = _dates(sample.index)
    if dates is not None:
        if dates.hasnans:
            raise ValueError(
                "robust='hac' needs the date of every observation, but the one at position "
                f"{int(dates.isna().argmax())} has none. Give it a date or drop it, and refit."
            )
        codes, distinct = dates.factorize(sort=True)
        steps = spacing_of(distinct).grid.counts if len(distinct) > 1 else np.empty(0, np.int64)
        times = np.r_[0, np.cumsum(steps)].astype(np.int64)[codes]
    return times[sample.fitted]


def _dates(index: pd.Index | None) -> pd.Index | None:
    """Return the dates in an index, or in the date level of a MultiIndex; None without dates."""
    if index is None:
        return None
    if not isinstance(index, pd.MultiIndex):
        index = parse_index(index, "X")
        return index if is_time_index(index) else None
    levels = [parse_index(index.get_level_values(j), "X") for j in range(index.nlevels)]
    dated = [level for level in levels if isinstance(level, TIME_INDEX_TYPES)]
    dated = dated or [level for level in levels if is_time_index(level)]
    if len(dated) != 1:
        raise ValueError(
            f"robust='hac' needs one time index, but {len(dated)} levels of the MultiIndex hold "
            "dates. Index the observations by date and refit, or pass groups instead."
        )
    return dated[0]


def row_groups(groups: Any, sample: Sample, n_lags: int) -> Ints:
    """Validate `groups`, and return the cluster of each complete observation, numbered from 0.

    `n_lags` is the number of values of the series that precede the first target.
    """
    if isinstance(groups, pd.DataFrame) and groups.shape[1] == 1:
        groups = groups.iloc[:, 0]
    if not is_sequence(groups) or isinstance(groups, (dict, set)):
        raise ValueError(
            f"groups must hold a label for each observation, such as X['firm']; got {groups!r}."
        )
    if not isinstance(groups, (pd.Series, pd.Index)) and np.ndim(groups) != 1:
        raise ValueError(
            f"groups must hold one label for each observation, but has shape {np.shape(groups)}. "
            "Select one column, or number the combinations with .groupby(columns).ngroup()."
        )
    complete = np.arange(len(sample.y))[sample.fitted]
    if isinstance(groups, pd.Series) and sample.index is not None:
        rows = _match_by_label(groups.index, sample.index, complete)
    else:
        rows = _match_by_position(len(groups), sample, complete, n_lags)
    labels = groups if isinstance(groups, pd.Index) else pd.Series(groups).array
    codes, distinct = labels.take(rows).factorize()
    if (codes < 0).any():
        raise ValueError(
            f"groups has a missing value at position {rows[codes.argmin()]}, which is a fitted "
            "observation. Give every observation a group."
        )
    if len(distinct) < 2:
        raise ValueError(
            "Clustered standard errors need two or more groups, but all fitted observations are "
            "in one. Pass finer groups, or robust='hac' instead."
        )
    return codes.astype(np.int64)


def _match_by_label(labels: pd.Index, index: pd.Index, complete: Ints) -> Ints:
    """Return the position of each complete observation in `labels`, the index of ``groups``."""
    if labels.equals(index):
        return complete
    wanted = index[complete]
    if labels.equals(wanted):
        return np.arange(len(wanted))
    if not labels.is_unique:
        raise ValueError(
            f"The index of groups holds {format_label(labels[labels.duplicated()][0])} more than "
            "once, and differs from that of the data. Give groups the index of X."
        )
    rows = labels.get_indexer(wanted)
    if (rows < 0).any():
        # The fit parsed labels such as "2001Q3" as dates, so those of groups need parsing too.
        with suppress(ValueError, pd.errors.InvalidIndexError):
            rows = parse_index(labels, "groups").get_indexer(parse_index(wanted, "X"))
    if (rows < 0).any():
        raise ValueError(
            f"groups has no entry for the observation {format_label(wanted[rows.argmin()])}. Give "
            "it the index of the data, or pass groups.to_numpy() to match by position."
        )
    return rows


def _match_by_position(length: int, sample: Sample, complete: Ints, n_lags: int) -> Ints:
    """Return the position of each complete observation among `length` group labels.

    The labels may cover the whole series, all rows of X, or only the fitted observations.
    """
    n_obs = len(sample.y)
    layouts = {n_obs + n_lags: complete + n_lags, len(complete): np.arange(len(complete))}
    # Rows are inserted for the absent dates of a series, so a length of n_obs may be a coincidence.
    if sample.series_index is None or not np.isnan(sample.y).any():
        layouts[n_obs] = complete
    if length not in layouts:
        series = f"each of the {n_obs + n_lags} periods of the series, " if n_lags else ""
        dropped = n_obs in layouts and n_obs > len(complete)
        given = f"each of the {n_obs} rows given, " if dropped else ""
        raise ValueError(
            f"groups has {length} labels. Pass one for {series}{given}each of the "
            f"{len(complete)} fitted observations, or pass a Series with the index of the data."
        )
    return layouts[length]
