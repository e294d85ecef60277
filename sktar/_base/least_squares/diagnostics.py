"""Warnings about seasonality, trends and unit roots, and tests of the residuals of a fit.

The warning messages contain no estimates, so Python shows each only once in a cross-validation.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import fdtrc, ndtr

from sktar._core.seasons import screen
from sktar._design.regression import Terms
from sktar._design.time_terms import WEEKS_IN_A_YEAR, parse_time_term
from sktar._input.sample import Sample
from sktar._intervals.portmanteau import ljung_box
from sktar._time.calendar import calendar_periods, is_time_index
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import MisspecificationWarning, warn

if TYPE_CHECKING:
    from sktar._base.least_squares.fit import LeastSquaresFit
    from sktar._base.least_squares.specification import LeastSquaresSpecification

#: The seasonal periods that are tested. The screening also uses lag 1, to measure persistence.
_SEASONS = (4, 5, 7, 12, 24, 52)
_PERIODS = np.array([1, *_SEASONS])
#: The critical χ² of the seasonal means at each period: its mean plus five standard deviations.
_CRITICAL_CHI2 = {period: period + 5 * (2 * period) ** 0.5 for period in _SEASONS}
#: The screening runs in every fit, so it uses at most this many of the latest observations.
_MAX_SCREENED = 1000
#: Seasonality needs a p-value below this, and must explain this share of the residual variance.
_SEASON_PVALUE = 1e-3
_SEASON_SHARE = 0.01
#: The 5% Dickey-Fuller critical value of n (1 - ρ), and the minimum ρ of a near unit root.
_DICKEY_FULLER = 14.0
_NEAR_UNIT_ROOT = 0.85
#: A trend needs this t-ratio, corrected for autocorrelation, and this share of the variance.
_TREND_T_RATIO = 4.5
_TREND_SHARE = 0.25


def warn_if_misspecified(specification: "LeastSquaresSpecification", residuals: Floats) -> None:
    """Warn if the residuals are seasonal, or a series that should be stationary is not."""
    roles = specification.terms.roles
    if not specification.is_series or len(residuals) < 12:
        return
    if (sample := specification.sample).weights is not None:
        # Frequency weights repeat observations, but a time series has one value per period.
        residuals = residuals[sample.first_repeats()]
        specification = replace(specification, sample=replace(sample, weights=None))
    count = len(roles.series)
    table = _series_and_residuals(specification.sample, residuals)
    screened = np.empty((len(table), len(_PERIODS), 2))
    screen(table[:, -_MAX_SCREENED:].copy(), _PERIODS, screened)
    statistics = screened.tolist()
    n = min(len(residuals), _MAX_SCREENED)
    for name, series, ((_, persistence), *_) in zip(roles.series, table, statistics, strict=False):
        suspect = persistence > 0.4 and specification.assumes_stationarity
        if suspect and _is_nonstationary(specification, series):
            warn(
                MisspecificationWarning,
                "trend_or_unit_root",
                f"{name} has a trend or a near unit root, which makes regimes and p-values "
                "unreliable; model its differences, or check it with unit_root_test.",
            )
            break
    # Lags can absorb much of a fixed seasonal pattern, so the series is screened as well.
    periods = {
        period
        for row, measures in enumerate(statistics)
        for period, (share, acf) in zip(_SEASONS, measures[1:], strict=True)
        if (n * share > _CRITICAL_CHI2[period] or (row >= count and n * acf * abs(acf) > 12))
        and n >= 2 * period + 8
    }
    if periods and (period := _seasonal_period(specification, table[count:], sorted(periods))):
        warn(
            MisspecificationWarning,
            "seasonality",
            f"The residuals have seasonality of period {period}, which can be mistaken for "
            f"regimes; {_season_remedy(specification.terms, period)}.",
        )


def _season_remedy(terms: Terms, period: int) -> str:
    """Return the advice for a warning about seasonality, without steps already taken."""
    remedies = []
    if not any(round(term.period) == period for term in map(parse_time_term, terms.names) if term):
        remedies.append(f"pass seasonal={WEEKS_IN_A_YEAR if period == 52 else period}")
    if terms.roles.lags and period not in terms.min_orders:
        remedies.append(f"add lag {period}")
    return ", or ".join([*remedies, "adjust the series first, as statsmodels' STL can"])


def residual_note(fit: "LeastSquaresFit", robust: bool) -> list[str]:
    """Return the summary's lines on the Ljung-Box and McLeod-Li tests, if the tests apply."""
    order = max(fit.orders)
    n_lags = min(max(10, order + 5), len(fit.residuals) // 3)
    sigma = np.linalg.norm(fit.system.scales, axis=2)
    exact = sigma.max() <= 1e-10 * np.nanmax(np.abs(fit.sample.y))
    weighted = fit.sample.weights is not None
    if not fit.specification.is_series or n_lags <= order or exact or weighted:
        return []
    scales = sigma[fit.system.regimes(fit.states(fit.sample.complete()[0]))]
    errors = fit.residuals.reshape(scales.shape) / np.where(scales > 0, scales, 1.0)
    series = fit.specification.terms.roles.series
    notes = []
    ordered = _series_and_residuals(fit.sample, errors)[len(series) :]
    for name, values in zip(series, ordered, strict=True):
        serial = ljung_box(values, n_lags, order)[1]
        arch = ljung_box(values**2, n_lags)[1]
        advice = " Try more lags." if serial < 0.05 else ""
        notes.append(f"Residuals{f' of {name}' if len(series) > 1 else ''}, up to lag {n_lags}:")
        notes.append(f"- autocorrelation: p-value {serial:.3f} (Ljung-Box).{advice}")
        remedy = " The standard errors allow for it." if robust else " Use robust=True."
        advice = remedy if arch < 0.05 else ""
        notes.append(f"- changing variance (ARCH): p-value {arch:.3f} (McLeod-Li).{advice}")
    return notes


def _series_and_residuals(sample: Sample, residuals: Floats) -> Floats:
    """Stack the series and then their residuals as rows, in time order with NaN at gaps."""
    count = 1 if sample.y.ndim == 1 else sample.y.shape[1]
    shape = 2 * count, len(sample.y)
    table = np.empty(shape) if sample.keep is None else np.full(shape, np.nan)
    table[:count] = sample.y.T
    table[count:, slice(None) if sample.keep is None else sample.keep] = residuals.T
    return table[:, _time_order(sample)]


def _time_order(sample: Sample) -> "slice[None, None, None] | Ints":
    """Return the indexer that sorts all observations, including incomplete ones, by time."""
    index = sample.index
    if index is None or sample.series_index is not None or index.is_monotonic_increasing:
        return slice(None)
    return replace(sample, keep=None).time_order()


def _is_nonstationary(specification: "LeastSquaresSpecification", series: Floats) -> bool:
    """Return whether a series has a trend or a near unit root, given the exogenous variables."""
    sample, exog = specification.sample, list(specification.terms.roles.exog)
    table = np.column_stack([sample.X[:, exog][_time_order(sample)], series])
    known = ~np.isnan(table).any(axis=1)
    table = table[known] - table[known].mean(axis=0)
    table /= np.maximum(np.abs(table).max(axis=0), 1e-300)
    adjusted = table[:, -1]
    if exog:
        slopes = np.linalg.lstsq(table[:, :-1], adjusted, rcond=None)[0]
        adjusted = adjusted - table[:, :-1] @ slopes
    if (total := adjusted @ adjusted) < 1e-20:
        return False
    n = len(adjusted)
    # Half the Durbin-Watson statistic estimates 1 - ρ, without the end-point bias under a trend.
    gap = np.square(np.diff(adjusted)).sum() / total / 2
    if gap < 1 - _NEAR_UNIT_ROOT and n * gap < _DICKEY_FULLER:
        return True
    time = np.flatnonzero(known) - np.flatnonzero(known).mean()
    share = (time @ adjusted) ** 2 / (time @ time) / total
    # With autocorrelation 1 - gap around the trend, the effective sample size is n gap / (2 - gap).
    gap = min(gap / max(1 - share, 1e-12), 1.0)
    return share > _TREND_SHARE and share * n * gap / (2 - gap) > _TREND_T_RATIO**2 * (1 - share)


def _seasonal_period(
    specification: "LeastSquaresSpecification", residuals: Floats, periods: list[int]
) -> int | None:
    """Return the seasonal period with the smallest p-value, or None if none is significant.

    Seasonal dummies, and a sine and cosine pair, are F-tested as additional terms of the linear
    model. Evolving seasonality shows instead as a peak in the residual autocorrelation.
    """
    sample = specification.sample
    if sample.index is not None and is_time_index(sample.index):
        if not (implied := calendar_periods(sample.index)):
            return None
        periods = [period for period in periods if period in implied] or periods
    regression = specification.regression()
    n, k = regression.n_obs, len(regression.names)
    times = np.arange(len(sample.y))
    times[_time_order(sample)] = times.copy()
    times = times if sample.keep is None else times[sample.keep]
    columns = regression.columns
    if regression.intercept:
        columns = columns - columns.mean(axis=1, keepdims=True)
    columns = columns / np.maximum(np.abs(columns).max(axis=1, keepdims=True), 1e-300)
    before = _rss(columns, k)
    varied = before > 1e-20 * n
    pvalues: dict[int, float] = {}
    for period in periods if varied.any() else ():
        pvalues[period] = 1.0
        for adjusted, n_added in _deseasonalised(columns, times % period, period):
            after = np.maximum(_rss(adjusted, k)[varied], 1e-300)
            gain = (before[varied] / after - 1).max()
            dof = n - k - 1 - n_added
            if dof > 4 and gain > _SEASON_SHARE + n_added / dof:
                pvalues[period] = min(pvalues[period], fdtrc(n_added, dof, gain * dof / n_added))
        for values in np.nan_to_num(residuals)[varied]:
            values = values / (np.abs(values).max() or 1.0)
            lags = period, period - 1, period + 1
            products, *neighbours = (values[lag:] * values[:-lag] for lag in lags)
            total = products.sum()
            acf = total / (values @ values or 1.0)
            if acf**2 > _SEASON_SHARE and total > 2 * max(each.sum() for each in neighbours):
                # Dividing by the norm of the products makes the test robust to heteroskedasticity.
                tail = ndtr(-total / np.sqrt(products @ products))
                pvalues[period] = min(tail, pvalues[period])
    best = min(pvalues, key=lambda period: pvalues[period], default=None)
    return best if best is not None and pvalues[best] < _SEASON_PVALUE else None


def _rss(columns: Floats, k: int) -> Floats:
    """Regress the other columns on the first `k`, all of similar scale, and return each RSS."""
    slopes = np.linalg.lstsq(columns[:k].T, columns[k:].T, rcond=1e-10)[0]
    return np.asarray(np.square(columns[k:] - slopes.T @ columns[:k]).sum(axis=1))


def _deseasonalised(columns: Floats, seasons: Ints, period: int) -> Iterator[tuple[Floats, int]]:
    """Yield the columns with seasonal dummies partialled out, then with a sinusoid instead.

    This is equivalent to adding those terms to the regression. Their number is yielded too.
    """
    sizes = np.maximum(np.bincount(seasons, minlength=period), 1)
    means = np.array([np.bincount(seasons, each, period) / sizes for each in columns])
    yield columns - means.take(seasons, axis=1), period - 1
    angles = 2 * np.pi * seasons / period
    wave = np.array([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    # The ridge term is needed because gaps may leave only two seasons, and a singular matrix.
    yield columns - columns @ wave.T @ np.linalg.inv(wave @ wave.T + 1e-9 * np.eye(3)) @ wave, 2
