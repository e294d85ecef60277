"""The patterns that increasing times follow: a fixed step, days of the week, days of the month.

Times are integers here, counted from 1970 on a clock that never changes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pandas import offsets

from sktar._utils.typing import Ints

#: A market that stays shut for this many of its open days is not on holiday.
LONG_CLOSURE = 10
#: The same where every day of the week is open.
_LONG_DAILY_CLOSURE = 4
#: Day 0 was a Thursday.
_MONDAY = -3
#: Round lengths of time, in seconds.
_ROUND = (86_400, 3600, 900, 300, 60, 10, 1, 0.1, 1e-2, 1e-3, 1e-6)
_PERIODS_OF_DAYS = {1: (7,), 7: (52,), 14: (26,), 28: (13,)}


@dataclass(frozen=True)
class Grid:
    """The pattern of some times.

    Attributes
    ----------
    counts : ndarray of shape (n - 1,)
        The steps from each time to the next: 1, or more where values are missing.
    after : callable
        Takes rows and numbers of steps, and gives the times so far after those rows.
    periods : tuple of int
        The seasonal periods, in steps.
    offset : object
        The pandas frequency that the pattern may have.
    regular : bool
        False for events, which are only continued at their median gap.
    """

    counts: Ints
    after: Callable[[Ints, Ints], Ints]
    periods: tuple[int, ...] = ()
    offset: Any = None
    regular: bool = True


def middle(values: Ints) -> int:
    """Return the lower median, which is one of the values."""
    half = (len(values) - 1) // 2
    return int(np.partition(values, half)[half])


def _share(flags: Any) -> float:
    return np.count_nonzero(flags) / len(flags)


def _rounded(value: int, tolerance: float, day: int) -> int:
    """Return the roundest time within a tolerance of a value."""
    for seconds in _ROUND:
        unit = max(round(seconds * day / 86_400), 1)
        nearest = (value + unit // 2) // unit * unit
        if abs(nearest - value) <= tolerance:
            return nearest
    return value


def usual_step(gaps: Ints, day: int) -> int:
    """Return the shortest gap that is common, free of jitter."""
    quarter = (len(gaps) - 1) // 4
    short = np.partition(gaps, quarter)[quarter]
    near = gaps[(gaps > 0.5 * short) & (gaps < 1.75 * short)]
    step = middle(near)
    if _share(near == step) > 0.5:
        return step
    return _rounded(round(near.mean()), 3 * near.std() / len(near) ** 0.5, day) or step


def anchor(times: Ints, step: int, day: int) -> int:
    """Return the time at which the last one was due, were it neither moved nor jittered."""
    last = int(times[-1])
    shifts = (times[-25:] - last + step // 2) % step - step // 2
    if not shifts[-3:].any():
        return last
    shift = middle(shifts)
    if _share(shifts == shift) > 0.5:
        return last + shift
    return _rounded(last + shift, 4 * middle(np.abs(shifts - shift)), day)


def steps_in(gaps: Ints, step: int) -> Ints:
    """Round gaps to whole steps, at least one. A step and a half is one step."""
    return np.maximum((gaps + (step - 1) // 2) // step, 1)


def _periods(step: int, day: int) -> tuple[int, ...]:
    if step < day:
        return () if day % step else (day // step, 7 * day // step)
    return () if step % day else _PERIODS_OF_DAYS.get(step // day, ())


def even_grid(times: Ints, step: int, day: int) -> Grid:
    """Return the grid of times that count as one step apart."""
    counts = np.ones(len(times) - 1, np.int64)
    return Grid(counts, lambda rows, steps: times[rows] + steps * step, _periods(step, day))


def step_grid(times: Ints, day: int) -> Grid:
    """Read times as a fixed step apart, give or take a little; failing that, as events."""
    gaps = np.diff(times)
    step = usual_step(gaps, day)
    counts = steps_in(gaps, step)
    single = np.count_nonzero(counts == 1)
    common = counts.sum() < 2 * len(times) or single >= max(len(gaps) / 2, 3)
    errors = np.abs(gaps - counts * step)
    # A few events may lie near a grid by chance.
    tolerance = step / 4 if len(gaps) >= 20 or counts.max() == 1 else step / 30
    if not common or (_share(errors < tolerance) < 0.75 and _share(errors == 0) < 0.6):
        events = even_grid(times, int(np.median(gaps)), day)
        return Grid(events.counts, events.after, regular=False)
    due = anchor(times, step, day)
    ticks = (times - due + step // 2) // step
    starts = times.copy()
    starts[-1] = due
    # Two neighbours moved apart leave a long gap, though each is near its own place.
    if np.diff(ticks).min() > 0 and ticks[-1] - ticks[0] <= counts.sum():
        counts = np.diff(ticks)
        starts[:-1] = np.where(gaps % step == 0, times[:-1], due + ticks[:-1] * step)
    return Grid(counts, lambda rows, steps: starts[rows] + steps * step, _periods(step, day))


def _common(values: Ints) -> tuple[Ints, Ints]:
    """Return the values that are not rare, and how often each occurs."""
    distinct, counts = np.unique(values, return_counts=True)
    usual = 4 * counts >= counts.max()
    return distinct[usual], counts[usual]


def _weekly_grid(times: Ints, phases: Ints, day: int, n_days: int, offset: Any) -> Grid | None:
    """Place times on a pattern that repeats each week. Short closures are not gaps."""
    size = len(phases)
    weeks, within = np.divmod(times - _MONDAY * day, 7 * day)
    ticks = weeks * size + phases.searchsorted(within, "right") - 1
    counts = np.maximum(np.diff(ticks), 1)
    if _share(counts == 1) < 0.5:
        return None
    per_day = size / n_days
    long = _LONG_DAILY_CLOSURE if n_days == 7 else min(LONG_CLOSURE, 2 * n_days)
    holiday = (counts <= long * per_day) & (np.diff(times // day) > 0)
    counts[holiday] = 1

    def after(rows: Ints, steps: Ints) -> Ints:
        week, place = np.divmod(ticks[rows] + steps, size)
        return (7 * week + _MONDAY) * day + phases[place]

    busiest = int(np.bincount(phases // day).max())
    return Grid(counts, after, (size,) if busiest == 1 else (busiest, size), offset)


def weekday_grid(days: Ints) -> Grid | None:
    """Read days as trading days, if some days of the week are closed."""
    gaps = np.diff(days)
    if middle(gaps) > 5 or np.gcd.reduce(gaps) > 1:
        return None
    seen = np.bincount((days - _MONDAY) % 7, minlength=7)
    opened = np.flatnonzero(4 * seen >= seen.max())
    if len(days) < 4 * len(opened) or (len(days) < 28 and gaps.min() == 1):
        # Too few weeks to show any pattern but the usual one.
        if seen[5:].any():
            return None
        opened = np.arange(5)
    if not 1 < len(opened) < 7:
        return None
    if opened.tolist() == [0, 1, 2, 3, 4]:
        return _weekly_grid(days, opened, 1, 5, offsets.BusinessDay())
    weekmask = "".join("1" if weekday in opened else "0" for weekday in range(7))
    return _weekly_grid(days, opened, 1, len(opened), offsets.CustomBusinessDay(weekmask=weekmask))


def session_grid(times: Ints, day: int) -> Grid | None:
    """Read times as opening hours, if they stop each night or each week."""
    gaps = np.diff(times)
    step = usual_step(gaps, day)
    if times[-1] // day == times[0] // day:
        return None
    if ((gaps != step) & (np.abs(gaps - step) < step / 10)).any():
        jitter = (times - anchor(times, step, day) + step // 2) % step - step // 2
        times = np.where(np.abs(jitter) < step / 4, times - jitter, times)
    hours, repeats = _common(times % day)
    if repeats.sum() < 0.8 * len(times) or middle(repeats) < 2:
        return None
    # The fewer the days, the more of each must be closed for that to be no accident.
    closed = 1 - len(hours) * step / day
    nights = closed > 0 and closed * (repeats.max() - 1) ** 2 >= 0.5
    days = np.unique(times // day)
    weekdays = _common((days - _MONDAY) % 7)[0]
    if days[-1] - days[0] < 13 or len(days) < 2 * len(weekdays):
        # Too few weeks to show any pattern but the usual one.
        weekend = ((gaps >= 2 * day) & (gaps <= 2 * day + step)).any()
        working = weekdays.max() < 5 and (nights or weekend)
        weekdays = np.arange(5 if working else 7)
    if not nights and len(weekdays) == 7:
        return None
    if len(days) >= 4 * len(weekdays):
        phases = _common((times - _MONDAY * day) % (7 * day))[0]
    else:
        phases = (weekdays[:, None] * day + hours).ravel()
    return _weekly_grid(times, phases, day, len(weekdays), None)


def overnight_grid(times: Ints, day: int) -> Grid | None:
    """Read the end of one day and the start of the next as opening hours too short to recur."""
    gaps = np.diff(times)
    nights = gaps[np.diff(times // day) > 0]
    if len(nights) != 1 or not (times[-1] - times[0]) / 2 < nights[0] < 4 * day:
        return None
    return even_grid(times, middle(gaps), day)


def _months(days: Ints) -> Ints:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def _on_day(number: Any, months: Ints) -> Ints:
    """Return a day of each month, or its last if it is too short."""
    return np.minimum(_first_days(months) + number - 1, _first_days(months + 1) - 1)


def _rolled(number: int, roll: Any, weekmask: Any, months: Ints) -> Ints:
    days = _on_day(number, months).astype("M8[D]")
    return np.busday_offset(days, 0, roll, weekmask).astype(np.int64)


def _month_rules(days: Ints, months: Ints) -> Iterator[tuple[Callable[[Ints], Ints], Any]]:
    """Yield the rules that may give each month's date, simplest first, with pandas' name."""
    yield _first_days, offsets.MonthBegin
    yield partial(_on_day, 31), offsets.MonthEnd
    yield partial(_rolled, 1, "forward", "1111100"), offsets.BusinessMonthBegin
    yield partial(_rolled, 31, "backward", "1111100"), offsets.BusinessMonthEnd
    numbers = days - _first_days(months) + 1
    usual = int(np.bincount(numbers).argmax())
    for number in (usual, int(numbers.max())):
        yield partial(_on_day, number), lambda count: offsets.DateOffset(months=count)
    for roll in ("forward", "backward"):
        yield partial(_rolled, usual, roll, "1111100"), None
    before_end = middle(_first_days(months + 1) - days)
    yield lambda months: _first_days(months + 1) - before_end, None
    weekmask = np.arange(7) == middle((days - _MONDAY) % 7)
    yield partial(_rolled, (middle(numbers) - 1) // 7 * 7 + 1, "forward", weekmask), None
    yield partial(_rolled, 31, "backward", weekmask), None


def _stepped_share(gaps: Ints) -> float:
    """Return how well a fixed number of days explains some gaps."""
    return _share(gaps % middle(gaps) == 0)


def month_grid(days: Ints) -> Grid | None:
    """Read days as one in every month, quarter or year."""
    gaps = np.diff(days)
    if middle(gaps) < 25:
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
        if _stepped_share(gaps) > max(matched, 0.7):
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
    if apart.min() < 1 or (matched < 1 and middle(apart) > 2 * count):
        return None
    return Grid(
        apart // count,
        lambda rows, steps: rule(months[rows] + steps * count),
        (12 // count,) if count in (1, 2, 3, 4, 6) else (),
        offset and offset(count),
    )


def part_month_grid(days: Ints) -> Grid | None:
    """Read days as the same few of every month, such as the 15th and the last."""
    gaps = np.diff(days)
    if not 5 <= middle(gaps) < 25 or (matched := _stepped_share(gaps)) == 1:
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
