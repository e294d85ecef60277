"""Seasonal indices that may drift between cycles, shrunk according to their sampling error."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sktar._utils.typing import Floats
from sktar.forecasting._components.gaps import filled

#: The discount factors tried; the weight of a cycle falls by this factor per cycle of distance.
_DISCOUNTS = np.array([1.0, 0.9, 0.8, 0.7, 0.55])
#: Values are clipped at this many standard deviations from the mean of their season.
_CLIP = 2.5
#: Longer periods are shrunk in bands of harmonics, which keeps a smooth wave and drops its noise.
_MAX_SINGLE_BAND_PERIOD = 24
#: The minimum multiplicative index; division by a smaller one would amplify the noise.
_MIN_INDEX = 0.05
#: A positive series gets additive seasonality only below this ratio to the multiplicative error.
_ADDITIVE_ERROR_RATIO = 0.95


class SeasonalComponent(NamedTuple):
    """The seasonal component of one period, either additive or as proportions of the level."""

    #: The effect on each observation.
    seasonal: Floats
    #: The effects over the cycle that follows the sample.
    cycle: Floats
    #: The mean weight of an observation in its own effect.
    leverage: float
    #: The mean absolute residual of the decomposition, relative to the trend if that is positive.
    misfit: float


def can_estimate_period(values: Floats, period: int) -> bool:
    """Tell whether enough seasons are observed repeatedly to estimate seasonality of `period`."""
    places = np.flatnonzero(~np.isnan(values)) % period
    return len(places) - len(np.unique(places)) >= max(4, period // 3) and len(values) > period + 1


def remove_seasonal(values: Floats, effect: Floats, multiplicative: bool) -> Floats:
    """Return the values with a seasonal effect removed."""
    return values / (1 + effect) if multiplicative else values - effect


def find_seasons(values: Floats, periods: tuple[int, ...]) -> tuple[list[SeasonalComponent], bool]:
    """Return the seasonal component of each period, and whether they are multiplicative."""
    if not periods:
        return [], False
    added = _fit_sequentially(values, periods, False)
    if np.nanmin(values) <= 0:
        return added, False
    shares = _fit_sequentially(values, periods, True)
    if len(shares) < len(periods) or added[-1].misfit < _ADDITIVE_ERROR_RATIO * shares[-1].misfit:
        return added, False
    return shares, True


def _fit_sequentially(
    values: Floats, periods: tuple[int, ...], multiplicative: bool
) -> list[SeasonalComponent]:
    """Fit the seasonality of each period in turn; stop at a multiplicative index near zero."""
    seasons = []
    for period in periods:
        season = _fit_component(values, period, multiplicative)
        if multiplicative and min(season.seasonal.min(), season.cycle.min()) < _MIN_INDEX - 1:
            break
        seasons.append(season)
        values = remove_seasonal(values, season.seasonal, multiplicative)
    return seasons


def _fit_component(values: Floats, period: int, multiplicative: bool) -> SeasonalComponent:
    """Estimate the seasonal component of one period, by detrending with a moving average."""
    inner = _centred_mean(filled(values), period)
    half = period // 2
    slope = (inner[-1] - inner[0]) / max(len(inner) - 1, 1)
    extrapolation = slope * np.arange(1, half + 1)
    trend = np.concatenate([inner[0] - extrapolation[::-1], inner, inner[-1] + extrapolation])
    low = np.nanmin(values)
    season = _indices(values, np.maximum(trend, low), period, multiplicative)
    effect = np.maximum(season.seasonal, _MIN_INDEX - 1) if multiplicative else season.seasonal
    adjusted = filled(remove_seasonal(values, effect, multiplicative))
    # A second pass uses the adjusted values, which give a better trend at the ends and in gaps.
    end = max(half, 2)
    extrapolation += slope * (end - 1) / 2
    before = adjusted[:end].mean() - extrapolation[::-1]
    after = adjusted[-end:].mean() + extrapolation
    trend = _centred_mean(np.concatenate([before, adjusted, after]), period)
    return _indices(values, np.maximum(trend, low), period, multiplicative)


def _centred_mean(values: Floats, period: int) -> Floats:
    """Return the centred moving average over one period, which omits half a period at each end."""
    weights = np.ones(period) if period % 2 else np.convolve(np.ones(period), [0.5, 0.5])
    return np.convolve(values, weights / period, "valid")


def _indices(values: Floats, trend: Floats, period: int, multiplicative: bool) -> SeasonalComponent:
    """Estimate seasonal indices by smoothing each season's detrended values across the cycles."""
    n = len(values)
    distances = values / trend - 1 if multiplicative else values - trend
    # The last column is the season of the last value, and a further row is the next cycle.
    table = np.concatenate([np.full(-n % period, np.nan), distances, np.full(period, np.nan)])
    table = table.reshape(-1, period)
    known = (~np.isnan(table)).astype(float)
    table = np.nan_to_num(table)
    means = table.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    errors = (table - means) * known
    limit = _CLIP * np.sqrt(np.square(errors).sum() / max(known.sum() - period, 1))
    table = (means + np.clip(errors, -limit, limit)) * known
    discount = _discount(table, known)
    sums, totals = _two_sided_sums(np.array([table, known]), discount)
    totals = np.where(totals > 0, totals, np.inf)
    indices = sums / totals
    # The variance of each index, as a fraction of the error variance of one observation.
    shares = _two_sided_sums(known[None], discount**2)[0] / totals / totals
    leverage = float((known / totals).sum())
    dof = max(known.sum() - 2 * leverage + (shares * known).sum(), 1.0)
    residuals = (table - indices) * known
    indices, kept = _shrunk(indices, residuals, shares.mean(axis=1) / dof)
    seasonal = indices[:-1].ravel()[-n:]
    misfit = np.abs(distances - seasonal) / (1.0 if multiplicative or trend.min() <= 0 else trend)
    leverage = kept * leverage / known.sum()
    return SeasonalComponent(seasonal, indices[-1], leverage, float(np.nanmean(misfit)))


def _discounted_cumsum(tables: Floats, discount: float) -> Floats:
    """Return s[t] = x[t] + discount * s[t - 1], where t counts the cycles along axis 1."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1.0], [1.0, -discount], tables, axis=1))


def _two_sided_sums(tables: Floats, discount: float) -> Floats:
    backwards = _discounted_cumsum(tables[:, ::-1], discount)[:, ::-1]
    return _discounted_cumsum(tables, discount) + backwards - tables


def _discount(table: Floats, known: Floats) -> float:
    """Estimate the discount per cycle, as a mean over a grid weighted by forecast accuracy."""
    both = np.array([table[:-1], known[:-1]])
    scored = (known[1:] > 0) & (known[:-1].cumsum(axis=0) > 0)
    losses = np.empty(len(_DISCOUNTS))
    for j, discount in enumerate(_DISCOUNTS):
        sums, totals = _discounted_cumsum(both, discount)[:, scored]
        losses[j] = np.abs(sums / np.maximum(totals, 1e-300) - table[1:][scored]).sum()
    # The likelihood is tempered, as the errors are not independent.
    log_likelihoods = -0.25 * scored.sum() * np.log(losses + 1e-300)
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    return float(weights @ _DISCOUNTS / weights.sum())


def _shrunk(indices: Floats, residuals: Floats, shares: Floats) -> tuple[Floats, float]:
    """Shrink seasonal indices by James-Stein; return them and the mean shrinkage factor.

    The harmonics of each cycle (row) are shrunk. Their sampling variance is `shares` times the
    total power of the residuals.
    """
    period = indices.shape[1]
    waves = np.fft.rfft(indices, axis=1)
    noise = (np.abs(np.fft.rfft(residuals, axis=1)) ** 2).sum(axis=0) * period
    count = waves.shape[1]
    edges = [1, count]
    if period > _MAX_SINGLE_BAND_PERIOD:
        edges = [1, *(2**k for k in range(2, (count - 1).bit_length() - 1)), count]
    factors = np.zeros(waves.shape)
    for start, stop in pairwise(edges):
        power = (np.abs(waves[:, start:stop]) ** 2).sum(axis=1)
        noise_power = np.minimum(shares * noise[start:stop].sum(), power)
        kept = 1 - noise_power / np.maximum(power, 1e-300)
        if period > _MAX_SINGLE_BAND_PERIOD:
            # Among many bands, some exceed their noise by chance, so a margin is required.
            kept *= power.sum() > noise_power.sum() * (1 + 3 / np.sqrt(stop - start))
        factors[:, start:stop] = kept[:, None]
    return np.fft.irfft(waves * factors, period, axis=1), float(factors[:, 1:].mean())
