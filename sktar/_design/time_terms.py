"""Trend and seasonal columns: functions of time that are known by their names.

Time is counted in ticks. Dates have ticks of their own, so any stretch of a series gets the
same columns as the whole.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._time.calendar import calendar_periods, is_calendar
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_flag, is_number, is_sequence

#: Not "trend", which a user's own column may be called without being shared or continued.
TREND = "trend[t]"
#: The longest period that gets dummies, and the Fourier pairs of any other.
MAX_DUMMIES = 24
N_PAIRS = 4
WEEKS_IN_A_YEAR = 52.18
_NAME = re.compile(r"(?:.*__)?(?:(trend)\[t\]|(season|sin|cos)\[([1-9]\d*(?:\.\d+)?)\]_([1-9]\d*))")

#: Gives the ticks of some labels.
Clock = Callable[[pd.Index], Ints]


class TimeTerm(NamedTuple):
    """The "trend", whose period is 0, or the "season", "sin" or "cos" of some `number`."""

    kind: str
    period: float
    number: int

    def at(self, ticks: Any) -> Floats:
        """Return the column at some ticks."""
        if self.kind == "trend":
            return np.asarray(ticks, dtype=float)
        if self.kind == "season":
            return np.asarray(ticks % self.period == self.number - 1, dtype=float)
        angles = 2 * np.pi * self.number * (ticks % self.period) / self.period
        return np.sin(angles) if self.kind == "sin" else np.cos(angles)


@lru_cache(maxsize=4096)
def time_term(name: str) -> TimeTerm | None:
    """Return the term that a column's name stands for, if any."""
    if (match := _NAME.fullmatch(name)) is None:
        return None
    if match[1]:
        return TimeTerm("trend", 0.0, 0)
    return TimeTerm(match[2], float(match[3]), int(match[4]))


def time_columns(names: Sequence[str], ticks: Any, shifts: dict[float, float] | None = None) -> Any:
    """Return the named columns along a new last axis; `shifts` moves the ticks of a period."""
    out = np.empty((*np.shape(ticks), len(names)))
    for j, term in enumerate(map(time_term, names)):
        assert term is not None
        out[..., j] = term.at(ticks + (shifts or {}).get(term.period, 0))
    return out


def time_names(seasonal: Any, trend: Any, index: pd.Index | None, n_obs: int) -> tuple[str, ...]:
    """Check the options `seasonal` and `trend`, and name their columns for a parsed index."""
    names = []
    periods = _periods(seasonal, index)
    for period in periods:
        if period > n_obs:
            raise ValueError(
                f"A season of period {period:g} needs at least one whole cycle, but there are "
                f"{n_obs} rows. Pass more data, or a shorter period as seasonal."
            )
        dummies = [each for each in periods if each <= MAX_DUMMIES and each.is_integer()]
        label = f"[{period:.10g}]"
        if period not in dummies:
            # A harmonic that a shorter period's dummies hold already would be collinear.
            pairs = range(1, min(N_PAIRS, int(np.ceil(period / 2)) - 1) + 1)
            free = [k for k in pairs if all(k * each % period for each in dummies)]
            names += [f"{wave}{label}_{k}" for k in free for wave in ("sin", "cos")]
        elif all(each % period for each in dummies if each > period):
            names += [f"season{label}_{k}" for k in range(2, int(period) + 1)]
    return (*names, TREND) if check_flag("trend", trend) else tuple(names)


def _periods(seasonal: Any, index: pd.Index | None) -> list[float]:
    if seasonal is None:
        return []
    if isinstance(seasonal, str) and seasonal == "auto":
        if index is None or not is_calendar(index):
            raise ValueError(
                "seasonal='auto' reads the period from the dates, but the data have none. Pass "
                "the period, such as seasonal=12, or a pandas Series indexed by dates."
            )
        implied = calendar_periods(index)
        # A longer cycle cannot be estimated from fewer than two of its kind.
        seen = [each for each in implied if 2 * each <= len(index)] or implied[:1]
        return [WEEKS_IN_A_YEAR if each == 52 else float(each) for each in seen]
    given = list(seasonal) if is_sequence(seasonal) else [seasonal]
    if not all(is_number(each) and each >= 2 for each in given):
        raise ValueError(
            f"seasonal must be a period of at least 2, several, 'auto' or None; got {seasonal!r}."
        )
    return sorted({float(f"{each:.10g}") for each in given})


def clock_of(index: pd.Index | None) -> Clock | None:
    """Return the clock of a sorted index with no date left out; None if rows must be counted."""
    if index is None or len(index) < 2:
        return None
    clock: Clock
    if isinstance(index, pd.PeriodIndex):
        clock = partial(_counts, step=max(int(np.median(np.diff(index.asi8))), 1))
    elif isinstance(index, pd.DatetimeIndex):
        seconds = _wall_seconds(index)
        step = float(np.median(np.diff(seconds)))
        if calendar_periods(index) == (5,):
            return _weekdays
        if step >= 27 * 86400:
            clock = partial(_months, step=round(step / (30.44 * 86400)))
        elif step > 0:
            clock = partial(_steps, step=step, phase=float(np.median(seconds % step)))
        else:
            return None
    elif index.dtype.kind == "i" and index.is_unique:
        clock = partial(_counts, step=max(int(np.median(np.diff(np.sort(index)))), 1))
        return clock if len(np.unique(clock(index))) == len(index) else None
    else:
        return None
    # Daylight saving skips or repeats two hours in a year.
    return clock if np.mean(np.diff(clock(index)) == 1) >= 0.97 else None


def _counts(index: Any, step: int) -> Ints:
    return np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index) // step


def _wall_seconds(index: Any) -> Floats:
    return np.asarray((index.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / _SECOND)


_SECOND = np.timedelta64(1, "s")


def _weekdays(index: Any) -> Ints:
    days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
    return np.asarray(np.busday_count(np.datetime64("1970-01-05"), days), dtype=np.int64)


def _months(index: Any, step: int) -> Ints:
    return np.asarray((12 * (index.year - 1970) + index.month - 1) // step, dtype=np.int64)


def _steps(index: Any, step: float, phase: float) -> Ints:
    return np.rint((_wall_seconds(index) - phase) / step).astype(np.int64)
