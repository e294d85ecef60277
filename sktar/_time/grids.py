"""Fit a regular pattern to increasing times: a fixed step, weekdays, or days of the month.

Times are integers counted from 1970, without daylight saving. The argument `day` is the length of a
day in their unit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pandas import offsets

from sktar._utils.typing import Ints

#: A gap of up to this many trading days is a holiday; a longer one is missing data.
MAX_HOLIDAY_DAYS = 10
#: The longest gap, in days, that counts as a holiday in a market open seven days a week.
_MAX_HOLIDAY_DAYS_OPEN_DAILY = 4
#: The day number of a Monday: day 0, 1970-01-01, was a Thursday.
_MONDAY = -3
#: The units, in seconds, to which an inferred step or time is rounded.
_ROUND_SECONDS = (86_400, 3600, 900, 300, 60, 10, 1, 0.1, 1e-2, 1e-3, 1e-6)
_PERIODS_OF_DAYS = {1: (7,), 7: (52,), 14: (26,), 28: (13,)}


@dataclass(frozen=True)
class Grid:
    """The regular pattern that a sequence of n times follows."""

    #: The n - 1 numbers of steps between neighbours: 1, or more where values are missing.
    counts: Ints
    #: ``after(rows, steps)`` returns the times that are `steps` steps after those at `rows`.
    after: Callable[[Ints, Ints], Ints]
    #: The seasonal periods, in steps.
    periods: tuple[int, ...] = ()
    #: The pandas frequency that may match the pattern.
    offset: Any = None
    #: False for irregular times, which are extended by their median gap.
    regular: bool = True


def lower_median(values: Ints) -> int:
    """Return the lower median, which is one of the values."""
    half = (len(values) - 1) // 2
    return int(np.partition(values, half)[half])


def _share(flags: Any) -> float:
    return np.count_nonzero(flags) / len(flags)


def _rounded(value: int, tolerance: float, day: int) -> int:
    """Round a time to the coarsest unit that changes it by no more than `tolerance`."""
    for seconds in _ROUND_SECONDS:
        unit = max(round(seconds * day / 86_400), 1)
        nearest = (value + unit // 2) // unit * unit
        if abs(nearest - value) <= tolerance:
            return nearest
    return value


def usual_step(gaps: Ints, day: int) -> int:
    """Return the shortest common gap between times, with small timing errors rounded away."""
    quarter = (len(gaps) - 1) // 4
    short = np.partition(gaps, quarter)[quarter]
    near = gaps[(gaps > 0.5 * short) & (gaps < 1.75 * short)]
    step = lower_median(near)
    if _share(near == step) > 0.5:
        return step
    return _rounded(round(near.mean()), 3 * near.std() / len(near) ** 0.5, day) or step


def scheduled_last_time(times: Ints, step: int, day: int) -> int:
    """Return when the last observation was due, if times fall slightly off multiples of `step`."""
    last = int(times[-1])
    shifts = (times[-25:] - last + step // 2) % step - step // 2
    if not shifts[-3:].any():
        return last
    shift = lower_median(shifts)
    if _share(shifts == shift) > 0.5:
        return last + shift
    return _rounded(last + shift, 4 * lower_median(np.abs(shifts - shift)), day)


def steps_in(gaps: Ints, step: int) -> Ints:
    """Return how many steps each gap between times spans: at least one; halves round down."""
    return np.maximum((gaps + (step - 1) // 2) // step, 1)


def _periods(step: int, day: int) -> tuple[int, ...]:
    if step < day:
        return () if day % step else (day // step, 7 * day // step)
    return () if step % day else _PERIODS_OF_DAYS.get(step // day, ())


def even_grid(times: Ints, step: int, day: int) -> Grid:
    """Return a pattern in which no time is missing, and future times are `step` apart."""
    counts = np.ones(len(times) - 1, np.int64)
    return Grid(counts, lambda rows, steps: times[rows] + steps * step, _periods(step, day))


def step_grid(times: Ints, day: int) -> Grid:
    """Return a grid with a fixed step if the times roughly follow one, else an irregular grid."""
    gaps = np.diff(times)
    step = usual_step(gaps, day)
    counts = steps_in(gaps, step)
    single = np.count_nonzero(counts == 1)
    common = counts.sum() < 2 * len(times) or single >= max(len(gaps) / 2, 3)
    errors = np.abs(gaps - counts * step)
    # A few irregular times may lie near a grid by chance.
    tolerance = step / 4 if len(gaps) >= 20 or counts.max() == 1 else step / 30
    if not common or (_share(errors < tolerance) < 0.75 and _share(errors == 0) < 0.6):
        return replace(even_grid(times, int(np.median(gaps)), day), periods=(), regular=False)
    due = scheduled_last_time(times, step, day)
    ticks = (times - due + step // 2) // step
    starts = times.copy()
    starts[-1] = due
    # An early time followed by a late one looks like a gap, so round the times, not the gaps.
    if np.diff(ticks).min() > 0 and ticks[-1] - ticks[0] <= counts.sum():
        counts = np.diff(ticks)
        starts[:-1] = np.where(gaps % step == 0, times[:-1], due + ticks[:-1] * step)
    return Grid(counts, lambda rows, steps: starts[rows] + steps * step, _periods(step, day))


def _frequent_values(values: Ints) -> tuple[Ints, Ints]:
    """Return the values at least a quarter as frequent as the mode, and their counts."""
    distinct, counts = np.unique(values, return_counts=True)
    usual = 4 * counts >= counts.max()
    return distinct[usual], counts[usual]


def _weekly_grid(times: Ints, phases: Ints, day: int, n_days: int, offset: Any) -> Grid | None:
    """Fit a weekly pattern of the times `phases`, counted from Monday, allowing for holidays."""
    size = len(phases)
    weeks, within = np.divmod(times - _MONDAY * day, 7 * day)
    ticks = weeks * size + phases.searchsorted(within, "right") - 1
    counts = np.maximum(np.diff(ticks), 1)
    if _share(counts == 1) < 0.5:
        return None
    per_day = size / n_days
    long = _MAX_HOLIDAY_DAYS_OPEN_DAILY if n_days == 7 else min(MAX_HOLIDAY_DAYS, 2 * n_days)
    holiday = (counts <= long * per_day) & (np.diff(times // day) > 0)
    counts[holiday] = 1

    def after(rows: Ints, steps: Ints) -> Ints:
        week, place = np.divmod(ticks[rows] + steps, size)
        return (7 * week + _MONDAY) * day + phases[place]

    busiest = int(np.bincount(phases // day).max())
    return Grid(counts, after, (size,) if busiest == 1 else (busiest, size), offset)


def weekday_grid(days: Ints) -> Grid | None:
    """Fit a pattern of trading days if some days of the week have no data; else return None."""
    gaps = np.diff(days)
    if lower_median(gaps) > 5 or np.gcd.reduce(gaps) > 1:
        return None
    seen = np.bincount((days - _MONDAY) % 7, minlength=7)
    open_days = np.flatnonzero(4 * seen >= seen.max())
    if len(days) < 4 * len(open_days) or (len(days) < 28 and gaps.min() == 1):
        # With so few weeks, the only pattern considered is Monday to Friday.
        if seen[5:].any():
            return None
        open_days = np.arange(5)
    if not 1 < len(open_days) < 7:
        return None
    if open_days.tolist() == [0, 1, 2, 3, 4]:
        return _weekly_grid(days, open_days, 1, 5, offsets.BusinessDay())
    weekmask = "".join("1" if weekday in open_days else "0" for weekday in range(7))
    offset = offsets.CustomBusinessDay(weekmask=weekmask)
    return _weekly_grid(days, open_days, 1, len(open_days), offset)


def session_grid(times: Ints, day: int) -> Grid | None:
    """Fit a pattern of opening hours if the times stop each night or each week; else None."""
    gaps = np.diff(times)
    step = usual_step(gaps, day)
    if times[-1] // day == times[0] // day:
        return None
    if ((gaps != step) & (np.abs(gaps - step) < step / 10)).any():
        jitter = (times - scheduled_last_time(times, step, day) + step // 2) % step - step // 2
        times = np.where(np.abs(jitter) < step / 4, times - jitter, times)
    hours, repeats = _frequent_values(times % day)
    if repeats.sum() < 0.8 * len(times) or lower_median(repeats) < 2:
        return None
    # With fewer days, a longer nightly closure is needed to rule out chance.
    closed = 1 - len(hours) * step / day
    nights = closed > 0 and closed * (repeats.max() - 1) ** 2 >= 0.5
    days = np.unique(times // day)
    weekdays = _frequent_values((days - _MONDAY) % 7)[0]
    if days[-1] - days[0] < 13 or len(days) < 2 * len(weekdays):
        # With so few weeks, assume either Monday to Friday or all seven days.
        weekend = ((gaps >= 2 * day) & (gaps <= 2 * day + step)).any()
        working = weekdays.max() < 5 and (nights or weekend)
        weekdays = np.arange(5 if working else 7)
    if not nights and len(weekdays) == 7:
        return None
    if len(days) >= 4 * len(weekdays):
        phases = _frequent_values((times - _MONDAY * day) % (7 * day))[0]
    else:
        phases = (weekdays[:, None] * day + hours).ravel()
    return _weekly_grid(times, phases, day, len(weekdays), None)


def overnight_grid(times: Ints, day: int) -> Grid | None:
    """Treat intraday times as consecutive if they span just one overnight closure; else None."""
    gaps = np.diff(times)
    nights = gaps[np.diff(times // day) > 0]
    if len(nights) != 1 or not (times[-1] - times[0]) / 2 < nights[0] < 4 * day:
        return None
    return even_grid(times, lower_median(gaps), day)


def _months(days: Ints) -> Ints:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def _on_day(number: Any, months: Ints) -> Ints:
    """Return day `number` of each month, or the last day of a month that is too short."""
    return np.minimum(_first_days(months) + number - 1, _first_days(months + 1) - 1)


def _rolled_day(number: int, roll: Any, weekmask: Any, months: Ints) -> Ints:
    days = _on_day(number, months).astype("M8[D]")
    return np.busday_offset(days, 0, roll, weekmask).astype(np.int64)


def _month_rules(days: Ints, months: Ints) -> Iterator[tuple[Callable[[Ints], Ints], Any]]:
    """Yield rules for a date in each month, such as its last business day, with pandas offsets."""
    yield _first_days, offsets.MonthBegin
    yield partial(_on_day, 31), offsets.MonthEnd
    yield partial(_rolled_day, 1, "forward", "1111100"), offsets.BusinessMonthBegin
    yield partial(_rolled_day, 31, "backward", "1111100"), offsets.BusinessMonthEnd
    numbers = days - _first_days(months) + 1
    usual = int(np.bincount(numbers).argmax())
    for number in (usual, int(numbers.max())):
        yield partial(_on_day, number), lambda count: offsets.DateOffset(months=count)
    for roll in ("forward", "backward"):
        yield partial(_rolled_day, usual, roll, "1111100"), None
    before_end = lower_median(_first_days(months + 1) - days)
    yield lambda months: _first_days(months + 1) - before_end, None
    weekmask = np.arange(7) == lower_median((days - _MONDAY) % 7)
    yield partial(_rolled_day, (lower_median(numbers) - 1) // 7 * 7 + 1, "forward", weekmask), None
    yield partial(_rolled_day, 31, "backward", weekmask), None


def _fixed_step_share(gaps: Ints) -> float:
    """Return the share of the gaps that are multiples of the median gap."""
    return _share(gaps % lower_median(gaps) == 0)


def month_grid(days: Ints) -> Grid | None:
    """Return a grid with one date in every month, quarter or year, or None if none fits."""
    gaps = np.diff(days)
    if lower_median(gaps) < 25:
        return None
    months = _months(days)
    matched = -1.0
    for candidate in _month_rules(days, months):
        share = _share(candidate[0](months) == days)
        if share > matched:
            matched = share
            rule, offset = candidate
        if share == 1:
            break
    if offset is None and (gaps == gaps[0]).all():
        return None
    if matched < 1:
        if _fixed_step_share(gaps) > max(matched, 0.7):
            return None
        # A holiday may have moved a date into the month before or after.
        distances = np.abs([rule(months + shift) - days for shift in (-1, 0, 1)])
        nearest = months + distances.argmin(axis=0) - 1
        if distances.min(axis=0).max() <= 7:
            months = nearest
        elif gaps.min() < 25 and matched < 0.5:
            return None
    apart = np.diff(months)
    count = int(np.gcd.reduce(apart))
    if apart.min() < 1 or (matched < 1 and lower_median(apart) > 2 * count):
        return None
    periods = (12 // count,) if count in (1, 2, 3, 4, 6) else ()
    freq = offset and offset(count)
    return Grid(apart // count, lambda rows, n: rule(months[rows] + n * count), periods, freq)


def part_month_grid(days: Ints) -> Grid | None:
    """Return a grid of several fixed days per month, such as the 15th and the last, or None."""
    gaps = np.diff(days)
    if not 5 <= lower_median(gaps) < 25 or (matched := _fixed_step_share(gaps)) == 1:
        return None
    months = _months(days)
    numbers = days - _first_days(months) + 1
    found = None
    for coded in (np.where(days + 1 == _first_days(months + 1), 31, numbers), numbers):
        seen = np.bincount(coded)
        usual = np.flatnonzero(2 * seen > seen.max())
        if seen.max() < 2 or not 1 < len(usual) < 7 or np.diff(usual).min() < 4:
            continue
        share = _share((_on_day(usual[:, None], months) == days).any(axis=0))
        if share > max(matched, 0.55):
            matched = share
            found = usual
    if found is None:
        return None
    size = len(found)

    def dates(ticks: Ints) -> Ints:
        return _on_day(found[ticks % size], ticks // size)

    every = np.arange((months[0] - 1) * size, (months[-1] + 2) * size)
    due = dates(every)
    ticks = every[((due[:-1] + due[1:]) / 2).searchsorted(days)]
    if np.diff(ticks).min() < 1:
        return None
    return Grid(np.diff(ticks), lambda rows, steps: dates(ticks[rows] + steps), (12 * size,))
