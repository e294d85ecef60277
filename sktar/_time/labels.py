"""Parse index labels as dates or periods, and detect labels from a badly parsed CSV file."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from sktar._utils.formatting import format_label
from sktar._utils.typing import Ints

YEARS = (1000, 2200)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
MONTH_NUMBERS = {
    spelling: number for number, month in enumerate(_MONTHS, 1) for spelling in (month, month[:3])
} | {"sept": 9}
_NAME = "|".join(MONTH_NUMBERS)
_YEAR = r"(?P<year>[12]\d{3})"
_DELIMITER = r"[-_/:.,\s]"


def _either_order(part: str, between: str = f"{_DELIMITER}*") -> list[re.Pattern[str]]:
    layouts = (f"{_YEAR}{between}{part}", f"{part}{between}{_YEAR}")
    return [re.compile(layout, re.IGNORECASE) for layout in layouts]


#: Patterns for a year with a half, quarter, month or week, keyed by the number of those in a year.
_PERIODS = {
    2: _either_order(r"[hs](?P<part>[12])") + _either_order(r"(?P<part>[12])h"),
    4: _either_order(r"(?:q|qtr|quarter) ?0?(?P<part>[1-4])") + _either_order(r"(?P<part>[1-4])q"),
    12: _either_order(r"m(?P<part>0?[1-9]|1[0-2])") + _either_order(rf"(?P<part>{_NAME})\.?"),
    52: _either_order(r"(?:w|wk|week) ?(?P<part>\d\d?)"),
}
_NUMBERED = _either_order(r"(?P<part>0?[1-9]|1[0-2])", _DELIMITER)
_TIME = r"([T ]\d.*)?"
_ISO = re.compile(rf"\d{{4}}-\d{{2}}(-\d{{2}}{_TIME})?")
#: Other dates whose day and month cannot be confused.
_UNAMBIGUOUS_DATE = re.compile(
    rf"([12]\d{{3}}[-/.]\d\d?[-/.]\d\d?|\d\d?{_DELIMITER}*({_NAME}){_DELIMITER}*[12]\d{{3}}"
    rf"|({_NAME}){_DELIMITER}*\d\d?{_DELIMITER}+[12]\d{{3}}|[12]\d{{3}}{_DELIMITER}({_NAME}){_DELIMITER}\d\d?)"
    + _TIME,
    re.IGNORECASE,
)
_OFFSET = re.compile(r":\d\d(?:\.\d+)? ?(Z|[-+]\d\d(?::?\d\d)?)$")
_DIGITS = re.compile(r"[0-9]{4}([0-9]{2}){0,2}")
_DATE_LIKE = re.compile(
    r"\d{1,4}[-/.]\d{1,4}([-/.]\d{1,4})?([T ].*)?|\d{4}\W?[mqw]\d+(-\d)?|q[1-4]\W?\d+"
    rf"|[12]\d{{3}}:\d\d?|(?=.*\d).*(?<![a-z])({_NAME})(?![a-z]).*",
    re.IGNORECASE,
)
#: Dates in other languages often share the first letters of a month.
_SHORT_NAME = "|".join(month[:3] for month in _MONTHS)
_MONTH_LIKE = re.compile(rf".*\d.*({_SHORT_NAME}).*|({_SHORT_NAME}).*\d.*", re.IGNORECASE)
_SEPARATOR = re.compile(r"[;\t|]")


def looks_like_date(label: Any) -> bool:
    """Tell whether a label is text that looks like a date, even an ambiguous one."""
    if not isinstance(label, str):
        return False
    text = label.strip()
    if _DIGITS.fullmatch(text):
        return YEARS[0] <= int(text[:4]) <= YEARS[1]
    if _DATE_LIKE.fullmatch(text):
        return True
    return any(pattern.fullmatch(text) for patterns in _PERIODS.values() for pattern in patterns)


def read_numbers(index: pd.Index) -> pd.Index:
    """Read numbers such as 202412, 20241231 or 2024.12 as dates, and whole floats as integers."""
    if index.hasnans:
        return index
    if index.dtype.kind != "f" or (index % 1 == 0).all():
        return _packed_dates(index.astype(np.int64))
    if YEARS[0] <= index.min() and index.max() <= YEARS[1]:
        years, fractions = np.divmod(index.to_numpy(dtype=float), 1)
        for scale, n_parts in ((10, 4), (100, 12)):
            parts = (fractions * scale).round()
            exact = np.abs(fractions * scale - parts).max() < 1e-6
            if exact and parts.min() == 1 and parts.max() == n_parts and np.ptp(years):
                whole = years.astype(np.int64), parts.astype(np.int64)
                return periods_from_parts(*whole, n_parts, index.name)
    return index


def _packed_dates(index: pd.Index) -> pd.Index:
    """Read integers as dates if all are of the form YYYYMM, or all YYYYMMDD."""
    for unit, layout in ((100, "%Y%m"), (10_000, "%Y%m%d")):
        if 1700 * unit <= index.min() and index.max() <= YEARS[1] * unit:
            dates = pd.to_datetime(index.astype(str), format=layout, errors="coerce")
            if not dates.hasnans:
                return dates.to_period("M") if unit == 100 else dates
    return index


def read_objects(index: pd.Index, name: str) -> pd.Index:
    """Read labels that are periods, dates or text; return any others as they are."""
    labels = index.dropna().tolist()
    if labels and all(isinstance(p, pd.Period) and p.freq == labels[0].freq for p in labels):
        return pd.PeriodIndex(index)
    if all(isinstance(label, datetime.date) for label in labels):
        zones = {getattr(label, "tzinfo", None) for label in labels}
        return _to_dates(index.astype(object), name, utc=len(zones) > 1 and None not in zones)
    if not all(isinstance(label, str) for label in labels):
        refuse_non_date_rows(index, name)
        return index
    text = index.astype(object).str.strip()
    labels = text.dropna().tolist()
    if all(map(_DIGITS.fullmatch, labels)):
        return text.astype(float) if index.hasnans else _packed_dates(text.astype(np.int64))
    for pattern, layout in ((_ISO, "ISO8601"), (_UNAMBIGUOUS_DATE, "mixed")):
        if all(map(pattern.fullmatch, labels)):
            return _to_dates(text, name, format=layout, utc=_offsets_differ(labels))
    periods = _read_periods(labels, name)
    if periods is not None:
        rows = np.where(text.isna(), -1, np.cumsum(text.notna()) - 1)
        return pd.PeriodIndex(periods.array.take(rows, allow_fill=True), name=index.name)
    refuse_separators(labels[len(labels) // 2], f"The index of {name}")
    refuse_non_date_rows(text, name)
    for label in labels:
        # A few digits alone are as likely to be an id as a date.
        if not label.isdigit() and (looks_like_date(label) or _MONTH_LIKE.fullmatch(label)):
            raise ValueError(
                f"The index of {name} holds text such as {label!r}, whose date format is "
                "ambiguous. Parse the dates first: pd.to_datetime(index, format=...), or read_csv("
                "..., index_col=0, parse_dates=True) with date_format=... or dayfirst=True."
            )
    return index


def _offsets_differ(labels: list[str]) -> bool:
    """Tell whether all labels have a UTC offset and these differ, as with daylight saving."""
    if not _OFFSET.search(labels[0]):
        return False
    stated = {match and match[1] for match in map(_OFFSET.search, labels)}
    return len(stated) > 1 and None not in stated


def _to_dates(index: pd.Index, name: str, **options: Any) -> pd.DatetimeIndex:
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, **options))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"The index of {name} cannot be read as dates ({str(error).splitlines()[0]}). "
            "Parse it first with pd.to_datetime, or read_csv(..., date_format=...)."
        ) from error


def _years_and_parts(labels: list[str], patterns: list[re.Pattern[str]]) -> Ints | None:
    found = []
    for label in labels:
        match = next(filter(None, (pattern.fullmatch(label) for pattern in patterns)), None)
        if match is None:
            return None
        part = match["part"].lower()
        found.append((int(match["year"]), MONTH_NUMBERS.get(part) or int(part)))
    return np.array(found).T


def _read_periods(labels: list[str], name: str) -> pd.PeriodIndex | None:
    for n_parts, patterns in _PERIODS.items():
        if (found := _years_and_parts(labels, patterns)) is not None:
            years, parts = found
            if n_parts == 52:
                return _weeks(years, parts, labels, name)
            return periods_from_parts(years, parts, n_parts, None)
    if (found := _years_and_parts(labels, _NUMBERED)) is None:
        return None
    # 1971:1 may be a month or a quarter; the highest number before the year changes decides.
    years, parts = found
    if np.ptp(years) == len(years) - 1 and (parts == (years + 1) % 100).all():
        return None  # Fiscal years, such as 2009/10.
    if parts.max() > 4:
        return periods_from_parts(years, parts, 12, None)
    if parts.max() in (2, 4) and np.ptp(years) and len(set(parts)) == parts.max():
        return periods_from_parts(years, parts, int(parts.max()), None)
    return None


def periods_from_parts(years: Ints, parts: Ints, n_parts: int, name: Any) -> pd.PeriodIndex:
    ordinals = (years - 1970) * n_parts + parts - 1
    if n_parts == 2:
        return pd.PeriodIndex.from_ordinals(6 * ordinals, freq="6M", name=name)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if n_parts == 4 else "M", name=name)


def _weeks(years: Ints, weeks: Ints, labels: list[str], name: str) -> pd.PeriodIndex:
    mondays = []
    for year, week, label in zip(years.tolist(), weeks.tolist(), labels, strict=True):
        try:
            mondays.append(datetime.date.fromisocalendar(year, week, 1))
        except ValueError:
            raise ValueError(
                f"The index of {name} holds {label!r}, which is not an ISO week. Index the data by "
                "the date on which each week starts."
            ) from None
    return pd.DatetimeIndex(mondays).to_period("W")


def refuse_separators(label: Any, where: str) -> None:
    """Raise an error if a label is an unsplit line of a CSV file, with a date in some field."""
    match = _SEPARATOR.search(label) if isinstance(label, str) else None
    if match and any(map(looks_like_date, label.replace('"', "").split(match[0]))):
        raise ValueError(
            f"{where} holds {label!r}: the file was not split at its separator {match[0]!r}. "
            f"Use read_csv(..., sep={match[0]!r}), with decimal=',' if its numbers have commas."
        )


def refuse_non_date_rows(index: pd.Index, name: str) -> None:
    """Raise an error if most labels are dates but some are not, such as a title or a total."""
    rows = np.flatnonzero(index.notna())
    dated = np.array([_is_a_date(label) for label in index[rows]])
    if dated.all() or dated.mean() <= 0.5:
        return
    row = rows[dated.argmin()]
    if not dated[0]:
        remedy = "Skip the lines above the data, except the header, with read_csv(..., skiprows=n)"
    elif not dated[dated.argmin() :].any():
        remedy = f"Drop it, or use read_csv(..., skipfooter={len(index) - row}, engine='python')"
    else:
        remedy = "Correct it, or leave it out with read_csv(..., skiprows=[...])"
    raise ValueError(
        f"The rows of {name} are dated, but {index[row]!r} at position {row} is not a date. "
        f"{remedy}."
    )


def _is_a_date(label: Any) -> bool:
    if isinstance(label, (int, np.integer)):
        return looks_like_date(str(label))
    return isinstance(label, (datetime.date, pd.Period)) or looks_like_date(label)


def swapped_days_message(index: pd.DatetimeIndex, name: str) -> str | None:
    """Return an error message if the dates seem parsed with day and month swapped, or else None."""
    if index.freq is not None or len(index) < 6 or index.hasnans:
        return None
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    wall = index if index.tz is None else index.tz_localize(None)
    if ordered:
        first, last = wall.to_numpy()[[0, -1]].astype("M8[M]").astype(np.int64).tolist()
        if first == last or (last - first) % 12:
            return None
    days = wall.day.to_numpy()
    if ordered and days.max() > 12:
        return None
    years, months = wall.year.to_numpy(), wall.month.to_numpy()
    if days.max() <= 12 and np.ptp(months) == 0:
        ticks = np.unique(years * 12 + days - 1)
        gaps = np.diff(ticks)
        new_year = np.diff(ticks // 12) > 0
        has_times = (wall != wall.normalize()).any()
        # If the days are really months, the step into a new year equals the step within a year.
        if has_times or new_year.all() or gaps[~new_year].min() not in gaps[new_year]:
            return None
        observed = f"every year holds only days 1 to 12 of {_MONTHS[months[0] - 1].title()}"
    else:
        other = years * 10_000 + np.where(days <= 12, days * 100 + months, months * 100 + days)
        gaps = np.diff(other)
        if ordered or len(index) < 20 or not ((gaps >= 0).all() or (gaps <= 0).all()):
            return None
        if not gaps.any() or not index.is_unique:
            return None
        observed = "they are in order only when read day first"
    return (
        f"The dates of {name}, such as {format_label(index[1])}, seem to have day and month "
        f"swapped: {observed}. Use read_csv(..., parse_dates=True, dayfirst=True), or "
        "pd.to_datetime(..., dayfirst=True). If they are right, state their frequency with "
        ".asfreq(...)."
    )
