"""Removal of seasonality, level shifts and outliers from a series."""

from typing import NamedTuple

import numpy as np

from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.autoregression import ar_variance
from sktar.forecasting._components.breaks import find_break
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.seasons import can_estimate_period, find_seasons, remove_seasonal

#: The maximum number of shifts and outliers to remove; more are treated as ordinary variation.
_MAX_BREAKS = 3
#: A period is dropped if adjusting for it raises an AR's error variance by more than this factor.
_MAX_VARIANCE_RATIO = 3.0


@record("Adjustment", "values unit past cycles multiplicative leverage shifts wild doubts")
class Adjustment(NamedTuple):
    """A series adjusted for seasonality and breaks, to which the candidates are fitted."""

    #: The adjusted series divided by `unit`, with NaN at missing values and outliers.
    values: Floats
    #: The scale of the series, a power of two.
    unit: float
    #: The seasonal effect on each observation.
    seasonal: Floats
    #: For each period, the seasonal effects over the cycle that follows the sample.
    cycles: tuple[Floats, ...]
    #: Whether seasonal effects are proportions of the level. Otherwise they are in `unit`.
    multiplicative: bool
    #: The mean weight of an observation in its own seasonal effect.
    leverage: float
    #: The positions of level shifts. Earlier values are moved to the level after the shift.
    shifts: tuple[int, ...]
    outliers: tuple[int, ...]
    #: The position, size and probability of being permanent of each shift that is too recent
    #: to be certain. Later values are moved back to the level before it.
    recent_shifts: tuple[tuple[int, float, float], ...]

    @property
    def period(self) -> int:
        """The shortest seasonal period, or 1 if there is none."""
        return min(map(len, self.cycles), default=1)

    def after(self, origins: Ints, steps: int) -> Floats:
        """Return the `steps` values after each forecast origin, with NaN past the sample."""
        times = origins[:, None] + np.arange(1, steps + 1)
        return np.append(self.values, np.nan)[np.minimum(times, len(self.values))]

    def reseasonalise(self, adjusted: Floats, times: Ints) -> Floats:
        """Restore the seasonality of adjusted values at `times`, which may be past the sample."""
        n = len(self.values)
        ahead = np.arange(max(int(times.max()) + 1 - n, 0))
        future = [cycle[ahead % len(cycle)] for cycle in self.cycles]
        combined = _combined(future, len(ahead), self.multiplicative)
        effects = np.append(self.seasonal, combined)[times]
        return adjusted * (1 + effects) if self.multiplicative else adjusted + effects


def _combined(effects: list[Floats], n: int, multiplicative: bool) -> Floats:
    table = np.reshape(effects, (len(effects), n))
    return np.asarray(np.prod(1 + table, axis=0) - 1 if multiplicative else table.sum(axis=0))


def adjust(values: Floats, periods: tuple[int, ...]) -> Adjustment:
    """Remove seasonality and up to three breaks. The first and last values must be observed."""
    # Dividing by a power of two is exact, and keeps the squares from overflowing.
    unit = 2.0 ** (np.frexp(np.nanmax(np.abs(values)))[1] - 1)
    values = values / unit
    periods = tuple(period for period in periods if can_estimate_period(values, period))
    shifts: list[int] = []
    outliers: list[int] = []
    recent_shifts: list[tuple[int, float, float]] = []
    while True:
        seasons, multiplicative = find_seasons(values, periods)
        seasonal = _combined([season.seasonal for season in seasons], len(values), multiplicative)
        adjusted = remove_seasonal(values, seasonal, multiplicative)
        if periods and ar_variance(adjusted) > _MAX_VARIANCE_RATIO * ar_variance(values) + 1e-24:
            # Seasonal indices only add noise to a smooth cycle that is not exactly periodic.
            periods = periods[:-1]
            continue
        n_breaks = len(shifts) + len(outliers) + len(recent_shifts)
        if n_breaks == _MAX_BREAKS or _is_intermittent(values):
            break
        logs = _varies_with_level(adjusted)
        if (found := find_break(np.log(adjusted) if logs else adjusted)) is None:
            break
        position, shift, probability = found
        if shift is None:
            outliers.append(position)
            # The recursions start from the first value, so it is replaced and not dropped.
            values[position] = np.nan if position else filled(values[1:])[0]
            continue
        permanent = probability == 1
        rows = slice(position) if permanent else slice(position, None)
        shift = shift if permanent else -shift
        moved = adjusted[rows] * np.expm1(shift) if logs else shift
        values[rows] += moved * (1 + seasonal[rows]) if multiplicative else moved
        if permanent:
            shifts.append(position)
        else:
            recent_shifts.append((position, -float(np.nanmean(moved)), probability))
    cycles = tuple(season.cycle for season in seasons)
    leverage = sum((season.leverage for season in seasons), 0.0)
    breaks = tuple(sorted(shifts)), tuple(sorted(outliers)), tuple(recent_shifts)
    return Adjustment(adjusted, float(unit), seasonal, cycles, multiplicative, leverage, *breaks)


def _is_intermittent(values: Floats) -> bool:
    """Tell whether so many values equal the minimum that a spike is not an outlier."""
    lowest = np.count_nonzero(values == np.nanmin(values))
    return bool(lowest > max(0.25 * np.count_nonzero(~np.isnan(values)), 2))


def _varies_with_level(values: Floats) -> bool:
    """Tell whether the changes are more likely proportional to the level than of constant size."""
    if np.nanmin(values) <= 0:
        return False
    complete = filled(values)
    logs = np.log(complete)
    return bool(np.abs(np.diff(logs)).sum() * np.exp(logs.mean()) < np.abs(np.diff(complete)).sum())
