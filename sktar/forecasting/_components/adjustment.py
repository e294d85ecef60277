"""A series without its season and its breaks, and the way back to it."""

from typing import NamedTuple

import numpy as np

from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.autoregression import unexplained
from sktar.forecasting._components.breaks import find_break
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.seasons import find_seasons, has_room, without

#: The most breaks that are taken out; more of them are the series' own noise.
_MAX_BREAKS = 3
#: A season is dropped if taking it out multiplies an autoregression's error variance by this.
_HARM = 3.0


@record("Adjustment", "values unit past cycles multiplicative leverage shifts wild doubts")
class Adjustment(NamedTuple):
    """The series that the candidates see.

    Attributes
    ----------
    values : ndarray of shape (n,)
        The adjusted series, in multiples of `unit`, and NaN where missing or wild.
    unit : float
        A size of the series.
    past : ndarray of shape (n,)
        The seasonal effect on each value.
    cycles : tuple of ndarray
        The effect of each period on its next cycle.
    multiplicative : bool
        Whether the effects are shares of the level, or else multiples of `unit`.
    leverage : float
        The mean weight of a value in its own seasonal effect.
    shifts, wild : tuple of int
        Where the level shifted, and where a value was set aside. Values before a shift are
        moved to the level after it.
    doubts : tuple of (int, float, float)
        Where a shift is too recent to trust, its size, and its chance of lasting. The values
        after it are moved back.
    """

    values: Floats
    unit: float
    past: Floats
    cycles: tuple[Floats, ...]
    multiplicative: bool
    leverage: float
    shifts: tuple[int, ...]
    wild: tuple[int, ...]
    doubts: tuple[tuple[int, float, float], ...]

    @property
    def period(self) -> int:
        """The shortest period, or 1."""
        return min(map(len, self.cycles), default=1)

    def after(self, origins: Ints, steps: int) -> Floats:
        """Return the values that follow each origin, and NaN past the end."""
        times = origins[:, None] + np.arange(1, steps + 1)
        return np.append(self.values, np.nan)[np.minimum(times, len(self.values))]

    def with_season(self, adjusted: Floats, times: Ints) -> Floats:
        """Put the season back into values at some times, which may lie past the end."""
        n = len(self.values)
        ahead = np.arange(max(int(times.max()) + 1 - n, 0))
        future = [cycle[ahead % len(cycle)] for cycle in self.cycles]
        effects = np.append(self.past, _combined(future, len(ahead), self.multiplicative))[times]
        return adjusted * (1 + effects) if self.multiplicative else adjusted + effects


def _combined(effects: list[Floats], n: int, multiplicative: bool) -> Floats:
    table = np.reshape(effects, (len(effects), n))
    return np.asarray(np.prod(1 + table, axis=0) - 1 if multiplicative else table.sum(axis=0))


def adjust(values: Floats, periods: tuple[int, ...]) -> Adjustment:
    """Take the seasons and up to three breaks out of a series whose ends are observed."""
    # A power of two rounds nothing, and keeps every square finite.
    unit = 2.0 ** (np.frexp(np.nanmax(np.abs(values)))[1] - 1)
    values = values / unit
    periods = tuple(period for period in periods if has_room(values, period))
    shifts: list[int] = []
    wild: list[int] = []
    doubts: list[tuple[int, float, float]] = []
    while True:
        seasons, multiplicative = find_seasons(values, periods)
        past = _combined([season.past for season in seasons], len(values), multiplicative)
        adjusted = without(values, past, multiplicative)
        if periods and unexplained(adjusted) > _HARM * unexplained(values) + 1e-24:
            # A smooth cycle that is not quite periodic is only roughened by seasonal indices.
            periods = periods[:-1]
            continue
        if len(shifts) + len(wild) + len(doubts) == _MAX_BREAKS or _is_intermittent(values):
            break
        logs = _varies_with_level(adjusted)
        found = find_break(np.log(adjusted) if logs else adjusted)
        if found is None:
            break
        position = found.position
        if found.shift is None:
            wild.append(position)
            # The recursions start from the first value, so it is replaced and not dropped.
            values[position] = np.nan if position else filled(values[1:])[0]
            continue
        lasting = found.chance == 1
        rows = slice(position) if lasting else slice(position, None)
        shift = found.shift if lasting else -found.shift
        moved = adjusted[rows] * np.expm1(shift) if logs else shift
        values[rows] += moved * (1 + past[rows]) if multiplicative else moved
        if lasting:
            shifts.append(position)
        else:
            doubts.append((position, -float(np.nanmean(moved)), found.chance))
    return Adjustment(
        adjusted,
        float(unit),
        past,
        tuple(season.cycle for season in seasons),
        multiplicative,
        sum((season.leverage for season in seasons), 0.0),
        tuple(sorted(shifts)),
        tuple(sorted(wild)),
        tuple(doubts),
    )


def _is_intermittent(values: Floats) -> bool:
    """Tell whether many values sit at the lowest, so that a spike is no accident."""
    lowest = np.count_nonzero(values == np.nanmin(values))
    return bool(lowest > max(0.25 * np.count_nonzero(~np.isnan(values)), 2))


def _varies_with_level(values: Floats) -> bool:
    """Tell whether the changes of a series are likelier as shares of its level."""
    if np.nanmin(values) <= 0:
        return False
    whole = filled(values)
    logs = np.log(whole)
    return bool(np.abs(np.diff(logs)).sum() * np.exp(logs.mean()) < np.abs(np.diff(whole)).sum())
