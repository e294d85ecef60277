"""Dates that come in two parts: a year, and a quarter or a month."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from sktar._time.labels import MONTH_NUMBERS
from sktar._utils.typing import Data

_YEAR = ("year", "yr")
_PER_YEAR = {"quarter": 4, "qtr": 4, "month": 12}
_SPELLED = {4: {f"q{number}": number for number in range(1, 5)}, 12: MONTH_NUMBERS}


def with_periods(data: Data, keep: Collection[Any] = (), *, columns: bool = True) -> Data:
    """Join a year and a quarter or month into an index of periods; other data stay as they are.

    Either may be a level of the index or, with `columns`, a column that is not in `keep`.
    """
    if not isinstance(data, (pd.Series, pd.DataFrame)) or not len(data):
        return data
    index = data.index
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        return data
    labels = data.columns if columns and data.ndim == 2 and data.columns.is_unique else ()
    named = [each for each in labels if _plain(each) in (*_YEAR, *_PER_YEAR) and each not in keep]
    if index.nlevels + len(named) < 2:
        return data
    parts = [index.get_level_values(j) for j in range(index.nlevels)]
    parts += [pd.Index(data[each]) for each in named]
    years = [j for j, part in enumerate(parts) if _holds_years(part)]
    within = {j: found for j, part in enumerate(parts) if (found := _within_a_year(part))}
    if len(years) != 1 or len(within) != 1:
        return data
    ((place, (per_year, numbers)),) = within.items()
    ordinals = (parts[years[0]].to_numpy(int) - 1970) * per_year + numbers.to_numpy(int) - 1
    periods = pd.PeriodIndex.from_ordinals(
        ordinals, freq="Q" if per_year == 4 else "M", name="date"
    )
    used = {years[0], place}
    # An unnamed index of its own only numbers the rows; any other level tells series apart.
    ids = [
        part
        for j, part in enumerate(parts[: index.nlevels])
        if j not in used and (index.nlevels > 1 or part.has_duplicates)
    ]
    joined = data.set_axis(pd.MultiIndex.from_arrays([*ids, periods]) if ids else periods)
    spent = [named[j - index.nlevels] for j in used if j >= index.nlevels]
    return joined.drop(columns=spent) if spent else joined


def _plain(name: Any) -> str:
    return str(name).strip().lower()


def _are_whole(part: pd.Index, low: int, high: int) -> bool:
    return part.dtype.kind in "iuf" and bool(part.isin(range(low, high + 1)).all())


def _holds_years(part: pd.Index) -> bool:
    return _plain(part.name) in _YEAR and _are_whole(part, 1000, 2200)


def _within_a_year(part: pd.Index) -> tuple[int, pd.Index] | None:
    """Return the periods in a year and each row's number among them, if that is what it holds."""
    if part.dtype.kind in "iuf":
        count = _PER_YEAR.get(_plain(part.name))
        return (count, part) if count and _are_whole(part, 1, count) else None
    codes, labels = part.factorize(use_na_sentinel=False)
    words = list(map(_plain, labels))
    for count, numbers in _SPELLED.items():
        if set(words) <= set(numbers):
            return count, pd.Index([numbers[word] for word in words]).take(codes)
    return None
