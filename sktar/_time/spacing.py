"""Infer the frequency of a sorted time index, allowing for time zones and daylight saving."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from sktar._time import grids
from sktar._time.grids import Grid
from sktar._utils.typing import Floats, Ints

_TICKS_IN_A_DAY = {"s": 86_400, "ms": 86_400_000, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
#: One time zone for each common combination of UTC offset and daylight saving rule.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "America/Anchorage", "America/Halifax"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "America/Santiago"),
    *("America/Sao_Paulo", "America/Mexico_City", "Asia/Jerusalem", "Africa/Cairo"),
)


@dataclass(frozen=True)
class Spacing:
    """The regular pattern of a time index, and a function from its integer times to labels."""

    grid: Grid
    labels: Callable[[Any], pd.Index]


def spacing_of(index: pd.Index) -> Spacing:
    """Infer the frequency and the gaps of increasing dates, periods, durations or numbers."""
    if isinstance(index, pd.DatetimeIndex):
        return _date_spacing(index)
    if isinstance(index, pd.PeriodIndex):
        return _period_spacing(index)
    if isinstance(index, pd.TimedeltaIndex):
        day = _TICKS_IN_A_DAY[index.unit]
        times = index.asi8
        grid = grids.step_grid(times, day) if len(index) > 1 else grids.even_grid(times, 1, day)
        return Spacing(grid, lambda ticks: pd.TimedeltaIndex(ticks.astype(f"m8[{index.unit}]")))
    if index.dtype.kind == "f":
        return Spacing(_fractional_year_grid(index.to_numpy(dtype=float)), pd.Index)
    return Spacing(_integer_grid(index.to_numpy(dtype=np.int64), 1), pd.Index)


def _integer_grid(ticks: Ints, default: int) -> Grid:
    """Return the pattern of increasing integers, whose step is the gcd of their differences."""
    gaps = np.diff(ticks)
    step = int(np.gcd.reduce(gaps)) or default
    return Grid(gaps // step, lambda rows, steps: ticks[rows] + steps * step)


def _period_spacing(index: pd.PeriodIndex) -> Spacing:
    grid = _integer_grid(index.asi8, index.freq.n)
    if index.freqstr == "D":
        grid = _day_grid(index.asi8)
    elif index.freqstr == "B":
        # Ordinals count business days, and short gaps are holidays, not missing values.
        gaps = np.diff(index.asi8)
        counts = np.where(gaps > grids.MAX_HOLIDAY_DAYS, gaps, 1)
        grid = Grid(counts, lambda rows, steps: index.asi8[rows] + steps)
    elif isinstance(index.freq, offsets.Tick) and (grid.counts > 1).any():
        size = index.freq.base.nanos
        grid = grids.session_grid(index.asi8, _TICKS_IN_A_DAY["ns"] // size) or grid
    return Spacing(grid, lambda ticks: pd.PeriodIndex.from_ordinals(ticks, freq=index.freq))


def _fractional_year_grid(years: Floats) -> Grid:
    """Infer the step of fractional years, such as R's 2000.083, which may have been rounded."""
    gaps = np.diff(years)
    step = float(np.median(gaps)) if len(gaps) else 1.0
    counts = np.ones(len(gaps), np.int64)
    periods: tuple[int, ...] = ()
    for parts in (2, 4, 12, 24, 52):
        ticks = (years - years[0]) * parts
        if round(step * parts) == 1 and np.abs(ticks - ticks.round()).max() < 0.1:
            step, periods = 1 / parts, (parts,)
            counts = np.maximum(np.diff(ticks.round()).astype(np.int64), 1)
            break
    starts: Any = years
    return Grid(counts, lambda rows, steps: starts[rows] + steps * step, periods)


def _day_grid(days: Ints) -> Grid:
    gaps = np.diff(days)
    step = int(gaps[0]) if len(gaps) else 1
    if step < 28 and (gaps == step).all():
        return replace(grids.even_grid(days, step, 1), offset=offsets.Day(step))
    grid = grids.month_grid(days) or grids.part_month_grid(days) or grids.weekday_grid(days)
    if grid is None:
        grid = grids.step_grid(days, 1)
        first, second = grid.after(np.array([-1, -1]), np.array([1, 2]))
        grid = replace(grid, offset=offsets.Day(int(second - first)))
    return grid


def _date_spacing(index: pd.DatetimeIndex) -> Spacing:
    day = _TICKS_IN_A_DAY[index.unit]
    instants = index.asi8
    gaps = np.diff(instants)
    if len(gaps) and gaps[0] % day and gaps[0] < day and (gaps == gaps[0]).all():
        return _spacing_in_zone(grids.even_grid(instants, int(gaps[0]), day), index, "UTC")
    zone, wall = _infer_zone(index, gaps, day)
    grid = _daily_grid(wall, day)
    if grid is None and (np.diff(wall) > 0).all():
        grid = grids.session_grid(wall, day) or grids.overnight_grid(wall, day)
    if grid is not None:
        return _spacing_in_zone(grid, index, zone)
    if (np.diff(wall) <= 0).any() or _n_times_of_day(instants, day) <= _n_times_of_day(wall, day):
        grid = grids.step_grid(instants, day)
        if index.tz is None and _skips_only_dst_hours(index, grid, day):
            grid = replace(grid, counts=np.ones_like(grid.counts))
        return _spacing_in_zone(grid, index, "UTC")
    grid = grids.step_grid(wall, day)
    # An hour skipped by daylight saving is not a missing value.
    elapsed = grids.steps_in(gaps, grids.usual_step(gaps, day))
    grid = replace(grid, counts=np.where(elapsed == 1, 1, grid.counts))
    return _spacing_in_zone(grid, index, zone)


def _daily_grid(wall: Ints, day: int) -> Grid | None:
    """Infer a daily or longer frequency if local times are about whole days apart; else None."""
    hour = int(wall[-1] % day)
    days, late = np.divmod(wall - hour, day)
    if late.any():
        step = grids.usual_step(np.maximum(np.diff(wall), 1), day)
        if step < 0.9 * day or (step % day and (np.diff(wall) == step).mean() > 0.6):
            return None
        hour = grids.scheduled_last_time(wall, day, day) % day
        days = (wall - hour + day // 2) // day
        if not np.diff(days).all():
            days = wall // day
    if not np.diff(days).all():
        return None
    grid = _day_grid(days)
    return replace(grid, after=lambda rows, steps: grid.after(rows, steps) * day + hour)


def _n_times_of_day(times: Ints, day: int) -> int:
    return len(np.unique(times % day))


def _infer_zone(index: pd.DatetimeIndex, gaps: Ints, day: int) -> tuple[Any, Ints]:
    """Return the time zone that gives the fewest distinct times of day, and the times in it.

    This recovers local midnights that were stored in UTC, where they move by an hour twice a year.
    """
    zone = "UTC" if index.tz is None else index.tz
    wall = index.asi8 if index.tz is None else index.tz_localize(None).asi8
    if not (np.diff(wall) % day).any() or not _may_span_dst_change(gaps, day):
        return zone, wall
    fewest = (_n_times_of_day(wall, day), False)
    instants = index.tz_localize("UTC") if index.tz is None else index
    for other in ("UTC", *_ZONES):
        times = instants.tz_convert(other).tz_localize(None).asi8
        # Of zones that share a rule, take the one in which the times are midnights.
        score = (_n_times_of_day(times, day), bool((times % day).all()))
        if score < fewest and (np.diff(times) > 0).all():
            fewest, zone, wall = score, other, times
    return zone, wall


def _may_span_dst_change(gaps: Ints, day: int) -> bool:
    hour = day // 24
    if (gaps % (hour // 60)).any():
        return False
    lengths = np.unique(gaps)
    if lengths[0] >= day - hour:
        return True
    if (lengths % day == 0).any() and grids.lower_median(gaps) >= day:
        return True
    # Hourly data has gaps of one hour and of two, but those are absent hours.
    lengths = lengths[lengths >= 3 * hour] if grids.lower_median(gaps) <= hour else lengths
    return bool((np.diff(lengths) == hour).any())


def _skips_only_dst_hours(index: pd.DatetimeIndex, grid: Grid, day: int) -> bool:
    """Tell whether the only missing times are hours that daylight saving skips in some zone."""
    rows = np.flatnonzero(grid.counts > 1)
    gaps = np.diff(index.asi8)
    if not len(rows) or (gaps[rows] != grids.lower_median(gaps) + day // 24).any():
        return False
    absent = pd.DatetimeIndex(grid.after(rows, np.ones_like(rows)).astype(index.dtype))
    summer = np.ones(len(rows), bool)
    return any(absent.tz_localize(zone, summer, "NaT").isna().all() for zone in _ZONES)


def _spacing_in_zone(grid: Grid, index: pd.DatetimeIndex, zone: Any) -> Spacing:
    """Pair a pattern of local times in `zone` with their conversion to dates like `index`."""

    def labels(ticks: Ints) -> pd.Index:
        wall = pd.DatetimeIndex(ticks.astype(f"M8[{index.unit}]"))
        local = wall.tz_localize(zone, np.ones(len(wall), bool), "shift_forward")
        return local.tz_convert(index.tz)

    return Spacing(grid, labels)
