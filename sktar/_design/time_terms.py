"""Trend and seasonal columns, which are identified by their names.

Each is a function of an integer time counter t. For dated series, t is computed from the date,
so any part of a series gets the same columns as the whole series.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._time.calendar import calendar_periods, is_time_index
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_flag, is_number, is_sequence

#: Not "trend", so that a user's own column of that name stays an ordinary regressor.
TREND = "trend[t]"
#: The longest period that gets dummies, and the number of Fourier pairs for any other period.
MAX_DUMMIES = 24
N_PAIRS = 4
WEEKS_IN_A_YEAR = 52.18
_NAME = re.compile(r"(?:.*__)?(?:(trend)\[t\]|(season|sin|cos)\[([1-9]\d*(?:\.\d+)?)\]_([1-9]\d*))")

#: A function that converts a time index to values of the time counter t.
Clock = Callable[[pd.Index], Ints]


class TimeTerm(NamedTuple):
    """A "trend" (period 0), a "season" dummy, or a "sin" or "cos" Fourier term."""

    kind: str
    period: float
    #: The season of a dummy, or the harmonic of a Fourier term.
    number: int


@lru_cache(maxsize=4096)
def parse_time_term(name: str) -> TimeTerm | None:
    """Parse a column name as a trend or seasonal term; return None if it is neither."""
    if (match := _NAME.fullmatch(name)) is None:
        return None
    if match[1]:
        return TimeTerm("trend", 0.0, 0)
    return TimeTerm(match[2], float(match[3]), int(match[4]))


def time_columns(names: Sequence[str], times: Any, shifts: dict[float, float] | None = None) -> Any:
    """Evaluate trend and seasonal terms at `times`, each plus the shift given for its period."""
    out = np.empty((*np.shape(times), len(names)))
    for j, term in enumerate(map(parse_time_term, names)):
        assert term is not None
        t = times + (shifts or {}).get(term.period, 0)
        if term.kind == "trend":
            out[..., j] = t
        elif term.kind == "season":
            out[..., j] = t % term.period == term.number - 1
        else:
            angles = 2 * np.pi * term.number * (t % term.period) / term.period
            out[..., j] = np.sin(angles) if term.kind == "sin" else np.cos(angles)
    return out


def time_names(seasonal: Any, trend: Any, index: pd.Index | None, n_obs: int) -> tuple[str, ...]:
    """Validate `seasonal` and `trend`, and return the names of the columns that they add."""
    names = []
    periods = _periods(seasonal, index)
    for period in periods:
        if period > n_obs:
            raise ValueError(
                f"A seasonal period of {period:g} needs at least one whole cycle, but there are "
                f"{n_obs} observations. Pass more data, or a shorter period as seasonal."
            )
        dummies = [each for each in periods if each <= MAX_DUMMIES and each.is_integer()]
        label = f"[{period:.10g}]"
        if period not in dummies:
            # Skip the harmonics that are collinear with the dummies of a shorter period.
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
        if index is None or not is_time_index(index):
            raise ValueError(
                "seasonal='auto' reads the period from the dates, but the data have none. Pass "
                "the period, such as seasonal=12, or a pandas Series indexed by dates."
            )
        implied = calendar_periods(index)
        # Use the periods with at least two full cycles in the data, or else the first period.
        seen = [each for each in implied if 2 * each <= len(index)] or implied[:1]
        return [WEEKS_IN_A_YEAR if each == 52 else float(each) for each in seen]
    given = list(seasonal) if is_sequence(seasonal) else [seasonal]
    if not all(is_number(each) and each >= 2 for each in given):
        raise ValueError(
            f"seasonal must be a period of at least 2, several, 'auto' or None; got {seasonal!r}."
        )
    return sorted({float(f"{each:.10g}") for each in given})


def clock_of(index: pd.Index | None) -> Clock | None:
    """Return a function that numbers the dates of a sorted, regular index as t, t + 1, ...

    Return None if the dates are irregular; the time counter t must then count the observations.
    """
    if index is None or len(index) < 2:
        return None
    clock: Clock
    if isinstance(index, pd.PeriodIndex):
        clock = partial(_count_steps, step=max(int(np.median(np.diff(index.asi8))), 1))
    elif isinstance(index, pd.DatetimeIndex):
        seconds = _local_seconds(index)
        step = float(np.median(np.diff(seconds)))
        if calendar_periods(index) == (5,):
            return _count_weekdays
        if step >= 27 * 86400:
            clock = partial(_count_months, step=round(step / (30.44 * 86400)))
        elif step > 0:
            clock = partial(_count_intervals, step=step, phase=float(np.median(seconds % step)))
        else:
            return None
    elif index.dtype.kind == "i" and index.is_unique:
        clock = partial(_count_steps, step=max(int(np.median(np.diff(np.sort(index)))), 1))
        return clock if len(np.unique(clock(index))) == len(index) else None
    else:
        return None
    # Daylight saving skips or repeats two hours in a year.
    return clock if np.mean(np.diff(clock(index)) == 1) >= 0.97 else None


def _count_steps(index: Any, step: int) -> Ints:
    return np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index) // step


def _local_seconds(index: Any) -> Floats:
    elapsed = index.tz_localize(None).to_numpy() - np.datetime64(0, "s")
    return np.asarray(elapsed / np.timedelta64(1, "s"))


def _count_weekdays(index: Any) -> Ints:
    days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
    return np.asarray(np.busday_count(np.datetime64("1970-01-05"), days), dtype=np.int64)


def _count_months(index: Any, step: int) -> Ints:
    return np.asarray((12 * (index.year - 1970) + index.month - 1) // step, dtype=np.int64)


def _count_intervals(index: Any, step: float, phase: float) -> Ints:
    return np.rint((_local_seconds(index) - phase) / step).astype(np.int64)
