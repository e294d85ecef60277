"""Whether new labels take up where those of a fit left off."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._time.calendar import future_index, is_calendar


def has_next_label(index: pd.Index) -> bool:
    """Tell whether a sorted index has a next label: it holds times, or rising integers."""
    counts = index.dtype.kind == "i" and index.is_monotonic_increasing and index.is_unique
    return counts or is_calendar(index)


def label_kind(index: pd.Index) -> Any:
    """Return what two indexes must share for their labels to be compared."""
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.tz is None else "instants"
    return "numbers" if index.dtype.kind in "if" else str(index.dtype)


def latest_start(index: pd.Index) -> Any:
    """Return the latest label at which a sorted index may resume with no row missed.

    Trading days resume after a holiday that no calendar foretells, so an index without a
    stated frequency may take a step as long as the longest that it has taken.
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
        # The next date may be jittered or moved, by less than half a step.
        following += (0.45 * gaps.median()).as_unit(index.unit)
    # Years with a fraction, such as 2001.083, are rounded.
    return max(following, index[-1] + (1.5 * longest if index.dtype.kind == "f" else longest))


def starts_later(earlier: pd.Index, index: pd.Index) -> bool:
    """Tell whether a parsed index starts after the end of a sorted one."""
    return label_kind(index) == label_kind(earlier) and bool(earlier[-1] < _first(index))


def continues(earlier: pd.Index, latest: Any, index: pd.Index) -> bool:
    """Tell whether it does so with no row missed; `latest` is the `latest_start`."""
    return starts_later(earlier, index) and bool(_first(index) <= latest)


def _first(index: pd.Index) -> Any:
    return index.min() if is_calendar(index) else index[0]
