"""Check whether the index of new data continues the index of the training data."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._time.calendar import future_index, is_time_index


def has_next_label(index: pd.Index) -> bool:
    """Tell whether a sorted index can be extended: it holds times or increasing integers."""
    increasing = index.dtype.kind == "i" and index.is_monotonic_increasing and index.is_unique
    return increasing or is_time_index(index)


def label_kind(index: pd.Index) -> Any:
    """Return the type of an index's labels. Only labels of the same type can be compared."""
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.tz is None else "instants"
    return "numbers" if index.dtype.kind in "if" else str(index.dtype)


def latest_start(index: pd.Index) -> Any:
    """Return the latest time at which new data can start and still follow `index` without a gap.

    Holidays in trading days cannot be predicted, so an index without a ``freq`` may take a step as
    long as its longest step so far.
    """
    following = future_index(index, 1)[0]
    if len(index) < 2 or index.dtype.kind == "i":
        return following
    if isinstance(index, pd.PeriodIndex):
        longest = int(np.diff(index.asi8).max())
        return max(following, pd.Period(ordinal=index[-1].ordinal + longest, freq=index.freq))
    if getattr(index, "freq", None) is not None:
        return following
    gaps = index[1:] - index[:-1]
    longest = gaps.max()
    if isinstance(index, pd.DatetimeIndex):
        # The next date may be slightly late, by less than half a step.
        following += (0.45 * gaps.median()).as_unit(index.unit)
    # Years with a fraction, such as 2001.083, are rounded.
    return max(following, index[-1] + (1.5 * longest if index.dtype.kind == "f" else longest))


def starts_later(earlier: pd.Index, index: pd.Index) -> bool:
    """Tell whether the parsed `index` starts after the end of the sorted index `earlier`."""
    return label_kind(index) == label_kind(earlier) and bool(earlier[-1] < _first(index))


def follows_without_gap(earlier: pd.Index, latest: Any, index: pd.Index) -> bool:
    """Tell whether `index` starts after `earlier` ends, and no later than the label `latest`."""
    return starts_later(earlier, index) and bool(_first(index) <= latest)


def _first(index: pd.Index) -> Any:
    return index.min() if is_time_index(index) else index[0]
