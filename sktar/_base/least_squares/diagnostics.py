"""Checks of a fit: warnings of a season, a trend or a unit root, and tests of its residuals.

The warnings hold no estimate, so Python shows each once however many folds raise it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import fdtrc, ndtr

from sktar._core.seasons import screen
from sktar._design.regression import Terms
from sktar._design.time_terms import WEEKS_IN_A_YEAR, time_term
from sktar._input.sample import Sample
from sktar._intervals.portmanteau import ljung_box
from sktar._time.calendar import calendar_periods, is_calendar
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import MisspecificationWarning, warn

if TYPE_CHECKING:
    from sktar._base.least_squares.fit import LeastSquaresFit
    from sktar._base.least_squares.specification import LeastSquaresSpecification

#: The seasons that are looked for; the screen takes lag 1 too, for persistence.
_SEASONS = (4, 5, 7, 12, 24, 52)
_PERIODS = np.array([1, *_SEASONS])
#: By period, five standard deviations above the χ² that seasonal means explain by chance.
_CHANCE = {period: period + 5 * (2 * period) ** 0.5 for period in _SEASONS}
#: The screen, which every fit pays for, reads at most this many of the latest rows.
_SCREENED = 1000
#: A season needs a p-value below this, and must explain this share of the residual variance.
_SEASON_PVALUE = 1e-3
_SEASON_SHARE = 0.01
#: Dickey and Fuller's 5% point for n (1 - ρ), and the least ρ that counts as near one.
_UNIT_ROOT = 14.0
_NEAR_ONE = 0.85
#: A trend needs this t-ratio, allowing for autocorrelation, and this share of the variance.
_TREND_RATIO = 4.5
_TREND_SHARE = 0.25


def warn_if_misspecified(specification: "LeastSquaresSpecification", residuals: Floats) -> None:
    """Warn if a `Specification` leaves a season in its `residuals`, or models a trend as stable."""
    roles = specification.terms.roles
    if not specification.is_series or len(residuals) < 12:
        return
    if (sample := specification.sample).weights is not None:
        # In time, each row occurs once.
        residuals = residuals[sample.first_copies()]
        specification = replace(specification, sample=replace(sample, weights=None))
    count = len(roles.series)
    table = _timeline(specification.sample, residuals)
    screened = np.empty((len(table), len(_PERIODS), 2))
    screen(table[:, -_SCREENED:].copy(), _PERIODS, screened)
    found = screened.tolist()
    n = min(len(residuals), _SCREENED)
    for name, series, ((_, persistence), *_) in zip(roles.series, table, found, strict=False):
        if (
            persistence > 0.4
            and specification.needs_stable_level
            and _wanders(specification, series)
        ):
            warn(
                MisspecificationWarning,
                "trend_or_unit_root",
                f"{name} has a trend or a near unit root, which makes regimes and p-values "
                "unreliable; model its changes, or check it with unit_root_test.",
            )
            break
    # Lags can absorb much of a fixed season, so its means are looked for in the series too.
    suspects = {
        period
        for row, measures in enumerate(found)
        for period, (share, echo) in zip(_SEASONS, measures[1:], strict=True)
        if (n * share > _CHANCE[period] or (row >= count and n * echo * abs(echo) > 12))
        and n >= 2 * period + 8
    }
    if suspects and (period := _season(specification, table[count:], sorted(suspects))):
        warn(
            MisspecificationWarning,
            "seasonality",
            f"The model leaves a season of period {period} in the residuals, which can pass for "
            f"regimes; {_season_remedy(specification.terms, period)}.",
        )


def _season_remedy(terms: Terms, period: int) -> str:
    """List what the model does not do yet about a season."""
    remedies = []
    if not any(round(term.period) == period for term in map(time_term, terms.names) if term):
        remedies.append(f"pass seasonal={WEEKS_IN_A_YEAR if period == 52 else period}")
    if terms.roles.lags and period not in terms.entries:
        remedies.append(f"add lag {period}")
    return ", or ".join([*remedies, "adjust the series first, as statsmodels' STL can"])


def residual_note(fit: "LeastSquaresFit", robust: bool) -> list[str]:
    """Word the checks of a `Fit`'s residuals, if its rows allow; its errors may be `robust`."""
    order = max(fit.orders)
    n_lags = min(max(10, order + 5), len(fit.residuals) // 3)
    noise = np.linalg.norm(fit.system.scales, axis=2)
    exact = noise.max() <= 1e-10 * np.nanmax(np.abs(fit.sample.y))
    if not fit.specification.is_series or n_lags <= order or exact:
        return []
    if fit.sample.weights is not None:
        return []
    scales = noise[fit.system.regimes(fit.states(fit.sample.complete()[0]))]
    errors = fit.residuals.reshape(scales.shape) / np.where(scales > 0, scales, 1.0)
    series = fit.specification.terms.roles.series
    notes = []
    for name, values in zip(series, _timeline(fit.sample, errors)[len(series) :], strict=True):
        serial = ljung_box(values, n_lags, order)[1]
        arch = ljung_box(values**2, n_lags)[1]
        advice = " Try more lags." if serial < 0.05 else ""
        notes.append(f"Residuals{f' of {name}' if len(series) > 1 else ''}, up to lag {n_lags}:")
        notes.append(f"- autocorrelation: p-value {serial:.3f} (Ljung-Box).{advice}")
        remedy = " The standard errors allow for it." if robust else " Use robust=True."
        advice = remedy if arch < 0.05 else ""
        notes.append(f"- changing variance (ARCH): p-value {arch:.3f} (McLeod-Li).{advice}")
    return notes


def _timeline(sample: Sample, residuals: Floats) -> Floats:
    """Return a row for each target and then for its residuals, oldest first and NaN at gaps."""
    count = 1 if sample.y.ndim == 1 else sample.y.shape[1]
    table = np.empty((2 * count, len(sample.y)))
    table[:count] = sample.y.T
    if sample.keep is None:
        table[count:] = residuals.T
    else:
        table[count:] = np.nan
        table[count:, sample.keep] = residuals.T
    return table[:, _in_time(sample)]


def _in_time(sample: Sample) -> "slice[None, None, None] | Ints":
    """Order all the rows, those with gaps too, from oldest to newest."""
    if (
        sample.index is None
        or sample.series_index is not None
        or sample.index.is_monotonic_increasing
    ):
        return slice(None)
    return replace(sample, keep=None).time_order()


def _wanders(specification: "LeastSquaresSpecification", series: Floats) -> bool:
    """Tell whether a series is persistent or trending, beyond what exogenous columns explain."""
    sample, exog = specification.sample, list(specification.terms.roles.exog)
    table = np.column_stack([sample.X[:, exog][_in_time(sample)], series])
    known = ~np.isnan(table).any(axis=1)
    table = table[known] - table[known].mean(axis=0)
    table /= np.maximum(np.abs(table).max(axis=0), 1e-300)
    left = table[:, -1]
    if exog:
        left = left - table[:, :-1] @ np.linalg.lstsq(table[:, :-1], left, rcond=None)[0]
    if (total := left @ left) < 1e-20:
        return False
    n = len(left)
    # Half of Durbin and Watson's ratio is 1 - ρ, without the bias from a trend's two ends.
    gap = np.square(np.diff(left)).sum() / total / 2
    if gap < 1 - _NEAR_ONE and n * gap < _UNIT_ROOT:
        return True
    time = np.flatnonzero(known) - np.flatnonzero(known).mean()
    share = (time @ left) ** 2 / (time @ time) / total
    # About the trend, n rows whose autocorrelation is 1 - gap count as this many.
    gap = min(gap / max(1 - share, 1e-12), 1.0)
    return share > _TREND_SHARE and share * n * gap / (2 - gap) > _TREND_RATIO**2 * (1 - share)


def _season(
    specification: "LeastSquaresSpecification", residuals: Floats, periods: list[int]
) -> int | None:
    """Return the period for which the evidence is strongest, if there is enough for any.

    Seasonal means, and a wave, are tested as further terms of the linear model. A season that
    drifts shows instead as an autocorrelation of the `residuals` that stands out at its period.
    """
    sample = specification.sample
    if sample.index is not None and is_calendar(sample.index):
        if not (implied := calendar_periods(sample.index)):
            return None
        periods = [period for period in periods if period in implied] or periods
    regression = specification.regression()
    n, k = regression.n_obs, len(regression.names)
    places = np.arange(len(sample.y))
    places[_in_time(sample)] = places.copy()
    places = places if sample.keep is None else places[sample.keep]
    columns = regression.columns
    if regression.intercept:
        columns = columns - columns.mean(axis=1, keepdims=True)
    columns = columns / np.maximum(np.abs(columns).max(axis=1, keepdims=True), 1e-300)
    before = _rss(columns, k)
    varied = before > 1e-20 * n
    pvalues: dict[int, float] = {}
    for period in periods if varied.any() else ():
        pvalues[period] = 1.0
        for adjusted, spent in _without_season(columns, places % period, period):
            after = np.maximum(_rss(adjusted, k)[varied], 1e-300)
            gain = (before[varied] / after - 1).max()
            dof = n - k - 1 - spent
            if dof > 4 and gain > _SEASON_SHARE + spent / dof:
                pvalues[period] = min(pvalues[period], fdtrc(spent, dof, gain * dof / spent))
        for values in np.nan_to_num(residuals)[varied]:
            values = values / (np.abs(values).max() or 1.0)
            echo, *others = (
                values[lag:] * values[:-lag] for lag in (period, period - 1, period + 1)
            )
            size = echo.sum() / (values @ values or 1.0)
            if size**2 > _SEASON_SHARE and echo.sum() > 2 * max(each.sum() for each in others):
                # Dividing by the products' own spread allows for a changing variance.
                tail = ndtr(-echo.sum() / np.sqrt(echo @ echo))
                pvalues[period] = min(tail, pvalues[period])
    best = min(pvalues, key=lambda period: pvalues[period], default=None)
    return best if best is not None and pvalues[best] < _SEASON_PVALUE else None


def _rss(columns: Floats, k: int) -> Floats:
    """Return the sum of squares that the first `k` columns, of like size, leave in each other."""
    slopes = np.linalg.lstsq(columns[:k].T, columns[k:].T, rcond=1e-10)[0]
    return np.asarray(np.square(columns[k:] - slopes.T @ columns[:k]).sum(axis=1))


def _without_season(columns: Floats, seasons: Ints, period: int) -> Iterator[tuple[Floats, int]]:
    """Yield columns less their seasonal means, then less a wave; and the coefficients spent.

    Taking terms out of every column is the same as adding them to the regression.
    """
    sizes = np.maximum(np.bincount(seasons, minlength=period), 1)
    means = np.array([np.bincount(seasons, each, period) / sizes for each in columns])
    yield columns - means.take(seasons, axis=1), period - 1
    angles = 2 * np.pi * seasons / period
    wave = np.array([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    # Gaps may leave only two seasons, and so a singular system.
    yield columns - columns @ wave.T @ np.linalg.inv(wave @ wave.T + 1e-9 * np.eye(3)) @ wave, 2
