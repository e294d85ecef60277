"""The seasonal periods of a series: given by the user, implied by its dates, or tested for."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sktar._time.calendar import calendar_periods, is_time_index
from sktar._utils.typing import Floats
from sktar._utils.validation import is_number, is_sequence
from sktar._utils.warnings import UnusedParameterWarning, warn
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.seasons import can_estimate_period

#: Common calendar periods, and the significance level for them in a series without dates.
_COMMON_PERIODS = (4, 7, 12, 24, 48, 52, 96, 168, 336, 672)
_COMMON_PVALUE = 1e-3
#: Other periods need a much lower level, because cycles like the sunspots' can look seasonal.
_OTHER_PVALUE = 1e-10
_N_OTHERS = 4
#: The longest period tested, and the number of latest observations that the tests use.
_MAX_PERIOD = 400
_MAX_OBS = 3000


def check_season_length(value: Any) -> tuple[int, ...] | None:
    """Return the periods above 1 that `season_length` gives, or None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    given = [] if value is None else list(value) if is_sequence(value) else [value]
    if not all(is_number(each) and each >= 1 for each in given):
        raise ValueError(
            "season_length must be 'auto', a period of at least 1 such as 12, several periods, or "
            f"None; got {value!r}."
        )
    return tuple(sorted({round(each) for each in given} - {1}))


def periods_of(
    values: Floats, index: pd.Index | None, given: tuple[int, ...] | None
) -> tuple[int, ...]:
    """Return the seasonal periods, shortest first: those `given`, or else inferred ones."""
    if given is not None:
        for period in given:
            if not can_estimate_period(values, period):
                warn(
                    UnusedParameterWarning,
                    "season_left_out",
                    f"{len(values)} observations are too few for season_length={period}, so that "
                    "period is ignored. Pass at least one and a third seasonal cycles.",
                )
        return given
    if index is not None and is_time_index(index):
        periods = calendar_periods(index)
        # Daily data with a weekly period also get a yearly one, if they span two years.
        periods += (365,) * periods.count(7)
        return tuple(each for each in periods if each == periods[0] or len(values) >= 2 * each)
    return _detect_periods(filled(values)[-_MAX_OBS:])


def _detect_periods(values: Floats) -> tuple[int, ...]:
    """Detect up to two seasonal periods, the second a multiple of the first.

    Each is chosen by F tests of seasonal means, in a regression with two lags and a trend.
    """
    if len(values) < 12 or not np.ptp(values):
        return ()
    values = np.log(values) if values.min() > 0 else values / np.abs(values).max()
    values = values - values.mean()
    table = np.array([np.arange(len(values) - 2.0), values[:-2], values[1:-1], values[2:]])
    limits = dict.fromkeys(_peaks(np.diff(values)), _OTHER_PVALUE)
    limits |= dict.fromkeys(_COMMON_PERIODS, _COMMON_PVALUE)
    rss = {m: _rss(table, m) for m in (1, *limits) if 2 * m <= len(values) and m + 8 <= len(values)}
    found = [1]
    for _ in range(2):
        last = found[-1]
        tests = {m: _test(rss, last, m, table.shape[1]) for m in rss if m > last and not m % last}
        passed = [m for m in tests if tests[m][0] < limits[m]]
        if not passed:
            break
        best = min(passed, key=lambda m: tests[m][1])
        # Prefer a divisor of the best period if it does not fit significantly worse.
        parts = [m for m in passed if m < best and not best % m]
        enough = [m for m in parts if _test(rss, m, best, table.shape[1])[0] >= limits[best]]
        found.append(min(enough, default=best))
    return tuple(found[1:])


def _peaks(changes: Floats) -> list[int]:
    """Return the first few lags with an autocovariance peak of at least 70% of the highest."""
    centred = changes - changes.mean()
    power = np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2
    covariances = np.fft.irfft(power)[: min(len(centred) // 3, _MAX_PERIOD) + 2]
    middle = covariances[2:-1]
    peaks = (middle > covariances[1:-2]) & (middle >= covariances[3:])
    peaks &= middle >= 0.7 * middle[peaks].max(initial=0.0)
    return (2 + np.flatnonzero(peaks)[:_N_OTHERS]).tolist()


def without_means(table: Floats, seasons: Any) -> Floats:
    """Subtract seasonal means from each row of `table`; `seasons` is the season of each column."""
    counts = np.maximum(np.bincount(seasons), 1)
    return table - np.array([np.bincount(seasons, row) / counts for row in table])[:, seasons]


def _rss(table: Floats, period: int) -> float:
    adjusted = without_means(table, np.arange(table.shape[1]) % period)
    slopes = np.linalg.lstsq(adjusted[:-1].T, adjusted[-1], rcond=1e-10)[0]
    # The floor makes exact fits tie, regardless of rounding error.
    floor = 1e-16 * np.square(table[-1]).sum()
    return float(np.square(adjusted[-1] - slopes @ adjusted[:-1]).sum() + floor + 1e-300)


def _test(rss: dict[int, float], shorter: int, longer: int, n: int) -> tuple[float, float]:
    """Return the F test's p-value and the AIC change for a longer against a shorter period."""
    added = longer - shorter
    dof = n - longer - 3
    ratio = rss[shorter] / rss[longer]
    pvalue = fdtrc(added, dof, max(ratio - 1, 0) * dof / added)
    return float(pvalue), float(2 * added * n / dof - n * np.log(ratio))
