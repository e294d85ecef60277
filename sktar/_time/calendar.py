"""Parse and sort a time index, find its missing dates, and extend it into the future."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from sktar._time.labels import (
    YEARS,
    looks_like_date,
    read_numbers,
    read_objects,
    refuse_non_date_rows,
    refuse_separators,
    swapped_days_message,
)
from sktar._time.spacing import spacing_of
from sktar._utils.formatting import format_label
from sktar._utils.typing import Floats
from sktar._utils.warnings import DataWarning, warn

#: The maximum number of missing dates that may be inserted into an index.
MAX_ABSENT = 10**7
TIME_INDEX_TYPES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
#: Spreadsheets count days from 1899-12-30; these are the years 1970 to 2064.
_SERIAL_DAYS = (25_569, 60_000)


def parse_index(index: pd.Index, name: str) -> pd.Index:
    """Convert labels that are unambiguous dates to dates, and raise an error for ambiguous ones."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"{name} has a MultiIndex, so its order in time is unclear. Index it by date alone; "
            "for a panel, use fit_many. If it comes from a file whose first lines are not the "
            "header, use read_csv(..., skiprows=...)."
        )
    if isinstance(index, pd.DatetimeIndex) and (message := swapped_days_message(index, name)):
        raise ValueError(message)
    if isinstance(index, (*TIME_INDEX_TYPES, pd.RangeIndex)) or not len(index):
        return index
    return read_numbers(index) if index.dtype.kind in "iuf" else read_objects(index, name)


def check_row_labels(index: pd.Index | None, name: str) -> None:
    """Check the index of a table for signs of a badly parsed CSV file; any order is allowed."""
    if isinstance(index, pd.DatetimeIndex):
        if message := swapped_days_message(index, name):
            warn(DataWarning, "swapped_days", message)
    elif index is not None and index.dtype.kind == "O" and index.nlevels == 1 and len(index):
        refuse_separators(index[-1], f"The index of {name}")
        ends = (index[0], index[-1])
        has_word = any(isinstance(end, str) and not any(map(str.isdigit, end)) for end in ends)
        if has_word and any(map(looks_like_date, ends)):
            refuse_non_date_rows(index, name)


def warn_of_spanned_gaps(table: Floats, target: Floats, index: pd.Index | None) -> None:
    """Warn if a column of X is y shifted by one row even across a long gap in the dates."""
    if not isinstance(index, TIME_INDEX_TYPES) or len(index) < 3 or _declared_freq(index):
        return
    ticks = index.asi8
    gaps = ticks[1:] - ticks[:-1]
    # Skip the slow frequency inference unless some gap is longer than a weekend would make it.
    if not 0 < 5 * int(gaps.min()) < gaps.max() or index.hasnans:
        return
    earlier = target.reshape(len(target), -1)[:-1, :1]
    shifted = (table[1:] == earlier) | np.isnan(earlier)
    if not shifted.all(axis=0).any():
        return
    counts = spacing_of(index).grid.counts
    row = int(counts.argmax())
    if counts[row] > 1 and not np.isnan(earlier[row, 0]):
        warn(
            DataWarning,
            "lags_span_gap",
            f"The dates of X skip from {format_label(index[row])} to "
            f"{format_label(index[row + 1])}, but its lags were computed as if no value were "
            "missing. Build X with make_lags, which treats the skipped dates as missing.",
        )


def is_time_index(index: pd.Index) -> bool:
    """Tell whether a parsed index holds times: dates, periods, durations or year numbers."""
    if isinstance(index, TIME_INDEX_TYPES):
        return True
    numeric = index.dtype.kind in "if" and len(index) > 0
    return numeric and bool(YEARS[0] <= index.min() and index.max() <= YEARS[1])


def refuse_duplicates(index: pd.Index, name: str) -> None:
    """Raise an error that names the first label that occurs twice."""
    if index.is_unique:
        return
    label = index[index.duplicated()][0]
    remedy = "Drop or average the duplicates, for example with .groupby(level=0).mean()."
    naive = isinstance(label, pd.Timestamp) and label.tz is None
    if naive and label.day_of_week == 6 and label.hour in (1, 2):
        remedy += " If the clocks went back then, use .tz_localize(zone, ambiguous='infer')."
    raise ValueError(f"The index of {name} holds {format_label(label)} more than once. {remedy}")


def in_time_order(values: Floats, index: pd.Index, name: str) -> tuple[Floats, pd.Index]:
    """Sort values by date, and insert NaN at the dates missing from a regular frequency.

    If the labels are not times, the values keep their order.
    """
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return values, index
    index = parse_index(index, name)
    if index.hasnans:
        values, index = _without_blank_rows(values, index, name)
    _warn_if_decreasing(index, name)
    if not is_time_index(index):
        _refuse_day_numbers(index, name)
        return values, index
    refuse_duplicates(index, name)
    if not index.is_monotonic_increasing:
        order = index.argsort()
        values, index = values[order], index[order]
    if _declared_freq(index) is not None or _has_unit_steps(index):
        return values, index
    spacing = spacing_of(index)
    counts = spacing.grid.counts
    if not spacing.grid.regular:
        _warn_of_long_gap(index, name)
    if counts.max(initial=1) == 1:
        return values, index
    if counts.sum() - len(counts) > MAX_ABSENT:
        row = int(counts.argmax())
        raise ValueError(
            f"The index of {name} jumps from {format_label(index[row])} to "
            f"{format_label(index[row + 1])}, and the number of missing dates is past the limit of "
            f"{MAX_ABSENT:.0e}. Correct those dates, or pass only the part on one side of the gap."
        )
    positions = np.r_[0, counts.cumsum()]
    filled = np.full((positions[-1] + 1, *values.shape[1:]), np.nan)
    filled[positions] = values
    absent = np.delete(np.arange(len(filled)), positions)
    rows = positions.searchsorted(absent) - 1
    labels = index.append(spacing.labels(spacing.grid.after(rows, absent - positions[rows])))
    return filled, labels[np.r_[positions, absent].argsort(kind="stable")].rename(index.name)


def _has_unit_steps(index: pd.Index) -> bool:
    """Tell whether sorted, distinct years or periods increase by exactly one at each step."""
    if not len(index):
        return True
    if not isinstance(index, pd.PeriodIndex) and index.dtype.kind != "i":
        return False
    ticks = index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()
    return bool(ticks[-1] - ticks[0] == len(index) - 1)


def _without_blank_rows(values: Floats, index: pd.Index, name: str) -> tuple[Floats, pd.Index]:
    """Drop the rows that have neither a date nor a value, which spreadsheets often leave."""
    dated = index.notna()
    dates = parse_index(index[dated], name)
    if not is_time_index(dates):
        return values, index
    undated = ~dated & ~np.isnan(values).all(axis=tuple(range(1, values.ndim)))
    if undated.any():
        raise ValueError(
            f"The index of {name} lacks a date at position {int(undated.argmax())}. Give that "
            "row a date or drop it; for a total below a file's data, use read_csv(..., "
            "skipfooter=1, engine='python')."
        )
    return values[dated], dates


def _warn_of_long_gap(index: Any, name: str) -> None:
    """Warn of a long gap in irregular dates, where missing values cannot be counted."""
    gaps = np.diff(index.asi8)
    row = int(gaps.argmax())
    # Nights and weekends recur, so the longest gap must also far exceed the next longest ones.
    usual = np.sort(gaps)[-min(4, len(gaps))]
    if len(gaps) >= 10 and gaps[row] > 10 * usual:
        warn(
            DataWarning,
            "irregular_dates",
            f"The dates of {name} have no regular frequency, so its values count as consecutive, "
            f"even from {format_label(index[row])} to {format_label(index[row + 1])}. If values "
            "are missing there, give the series a regular frequency with .resample(...).",
        )


def _refuse_day_numbers(index: pd.Index, name: str) -> None:
    """Reject spreadsheet day numbers as an index, unless they increase in equal steps."""
    if index.dtype.kind not in "if" or str(index.name).strip().lower() != "date":
        return
    gaps = np.diff(index)
    if (gaps > 0).all() and (gaps == gaps[:1]).all():
        return
    if _SERIAL_DAYS[0] < index.min() and index.max() < _SERIAL_DAYS[1]:
        raise ValueError(
            f"The index 'date' of {name} holds numbers such as {index[0]}, not dates. Convert "
            "spreadsheet day numbers with read_csv(..., converters={0: lambda day: "
            "pd.Timestamp('1899-12-30') + pd.Timedelta(days=float(day))}), or keep the order "
            "given with .reset_index(drop=True)."
        )


def _warn_if_decreasing(index: pd.Index, name: str) -> None:
    """Warn of a decreasing numeric index, which could be either times or reversed row numbers."""
    if index.dtype.kind not in "if" or len(index) < 3 or index[0] <= index[-1]:
        return
    if is_time_index(index):
        if index.name is None and index.min() < 1600:
            warn(
                DataWarning,
                "index_read_as_years",
                f"The index of {name} is read as years, and the values are sorted by it. If it "
                "holds row numbers, drop it with .reset_index(drop=True).",
            )
    elif index.is_monotonic_decreasing and (index.name is not None or index[-1] >= 100):
        warn(
            DataWarning,
            "index_decreasing",
            f"The index of {name} falls from {index[0]} to {index[-1]}, but is not known to be "
            "time, so the values keep their order. If the newest comes first, use .sort_index().",
        )


def _declared_freq(index: pd.Index) -> Any:
    """Return the ``freq`` of an index of dates or durations if it is positive, else None."""
    freq = index.freq if isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)) else None
    return freq if freq is not None and freq.n > 0 else None


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """Return the next `steps` labels of an index that is in time order.

    Trading days and opening hours continue in their weekly pattern, without holidays, and irregular
    dates by their median gap. For labels that are neither times nor increasing integers, return the
    step numbers 1, 2, ...
    """
    increasing = index.dtype.kind == "i" and index.is_monotonic_increasing and index.is_unique
    if not increasing and not is_time_index(index):
        return pd.RangeIndex(1, steps + 1, name="step")
    if (freq := _declared_freq(index)) is not None:
        return _date_range(index[-1], freq, steps + 1)[1:].rename(index.name)
    spacing = spacing_of(index)
    times = spacing.grid.after(np.full(steps, len(index) - 1), np.arange(1, steps + 1))
    labels = spacing.labels(times).rename(index.name)
    if (times[1:] < times[:-1]).any() or (labels[:1] < index[0]).any():
        raise OverflowError("The future dates are out of range for the dtype of the index.")
    if isinstance(labels, (pd.DatetimeIndex, pd.TimedeltaIndex)):
        freq = spacing.grid.offset
        if freq is None and len(labels) > 1:
            freq = labels[1] - labels[0]
        with suppress(ValueError):  # Raised if the labels do not have that frequency.
            return type(labels)(labels, freq=freq)
    return labels


def _date_range(start: Any, freq: Any, count: int) -> pd.Index:
    if isinstance(start, pd.Timedelta):
        return pd.timedelta_range(start, periods=count, freq=freq)
    within_day = isinstance(freq, offsets.Tick) and not isinstance(freq, offsets.Day)
    if start.tz is None or within_day:
        return pd.date_range(start, periods=count, freq=freq, unit=start.unit)
    # Steps of a day or more keep the local time of day across daylight saving changes.
    wall = pd.date_range(start.tz_localize(None), periods=count, freq=freq)
    return wall.tz_localize(start.tz, np.ones(count, bool), "shift_forward")


def calendar_periods(index: pd.Index | None) -> tuple[int, ...]:
    """Return the seasonal periods, in observations, that a parsed index implies.

    They are (12,) for months, (4,) for quarters, (52,) for weeks, (7,) for days, (5,) for trading
    days and (24, 168) for hours; and () for years, irregular dates or labels that are not times.
    The labels may be unsorted or repeated.
    """
    if index is None or not is_time_index(index):
        return ()
    if isinstance(index, pd.PeriodIndex):
        if index.nunique() < 2:
            index = pd.period_range("2001-01-01", periods=8, freq=index.freq)
        index = index.to_timestamp()
    elif isinstance(index, pd.DatetimeIndex) and _declared_freq(index) is not None:
        # Generate enough dates to infer the pattern, however few were given.
        index = pd.date_range("2001-01-01", periods=200, freq=index.freq, unit="us")
    index = index.dropna().unique().sort_values()
    return spacing_of(index).grid.periods if len(index) > 1 else ()
