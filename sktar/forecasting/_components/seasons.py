"""Seasonal indices that may drift from cycle to cycle, shrunk by their own noise."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sktar._utils.typing import Floats
from sktar.forecasting._components.gaps import filled

#: The factors by which a cycle's weight may fall with each cycle of distance.
_DISCOUNTS = np.array([1.0, 0.9, 0.8, 0.7, 0.55])
#: A value counts as at most this many standard deviations from the mean of its season.
_CLIP = 2.5
#: Longer periods are shrunk in bands of harmonics, which keeps a smooth wave and drops its noise.
_ONE_BAND = 24
#: The least multiplicative index; division by a smaller one would amplify the noise.
_LEAST_INDEX = 0.05
#: An additive season must leave this much less error to be taken for a positive series.
_ADDITIVE = 0.95


class Season(NamedTuple):
    """The season of one period, as amounts or as shares of the level.

    Attributes
    ----------
    past : ndarray of shape (n,)
        Its effect on each value.
    cycle : ndarray of shape (period,)
        Its effect on the next cycle of values.
    leverage : float
        The mean weight of a value in its own effect.
    misfit : float
        The mean distance of the values from trend and season, as a share of a positive trend.
    """

    past: Floats
    cycle: Floats
    leverage: float
    misfit: float


def has_room(values: Floats, period: int) -> bool:
    """Tell whether enough seasons recur to tell a pattern of some period from noise."""
    places = np.flatnonzero(~np.isnan(values)) % period
    return len(places) - len(np.unique(places)) >= max(4, period // 3) and len(values) > period + 1


def without(values: Floats, effect: Floats, multiplicative: bool) -> Floats:
    """Take a seasonal effect out of some values."""
    return values / (1 + effect) if multiplicative else values - effect


def find_seasons(values: Floats, periods: tuple[int, ...]) -> tuple[list[Season], bool]:
    """Estimate the seasons, shortest first. Tell also whether they multiply the level."""
    if not periods:
        return [], False
    added = _in_turn(values, periods, False)
    if np.nanmin(values) <= 0:
        return added, False
    shares = _in_turn(values, periods, True)
    if len(shares) < len(periods) or added[-1].misfit < _ADDITIVE * shares[-1].misfit:
        return added, False
    return shares, True


def _in_turn(values: Floats, periods: tuple[int, ...], multiplicative: bool) -> list[Season]:
    """Estimate each season on what the earlier ones leave, until one cannot be divided out."""
    seasons = []
    for period in periods:
        season = _season(values, period, multiplicative)
        if multiplicative and min(season.past.min(), season.cycle.min()) < _LEAST_INDEX - 1:
            break
        seasons.append(season)
        values = without(values, season.past, multiplicative)
    return seasons


def _season(values: Floats, period: int, multiplicative: bool) -> Season:
    """Decompose twice: the trend at the ends and in the gaps needs a first adjustment."""
    inner = _centred_mean(filled(values), period)
    half = period // 2
    slope = (inner[-1] - inner[0]) / max(len(inner) - 1, 1)
    reach = slope * np.arange(1, half + 1)
    trend = np.concatenate([inner[0] - reach[::-1], inner, inner[-1] + reach])
    low = np.nanmin(values)
    season = _indices(values, np.maximum(trend, low), period, multiplicative)
    effect = np.maximum(season.past, _LEAST_INDEX - 1) if multiplicative else season.past
    adjusted = filled(without(values, effect, multiplicative))
    end = max(half, 2)
    reach += slope * (end - 1) / 2
    padded = [adjusted[:end].mean() - reach[::-1], adjusted, adjusted[-end:].mean() + reach]
    trend = _centred_mean(np.concatenate(padded), period)
    return _indices(values, np.maximum(trend, low), period, multiplicative)


def _centred_mean(values: Floats, period: int) -> Floats:
    """Return the mean of each whole cycle, less half a period of values at each end."""
    weights = np.ones(period) if period % 2 else np.convolve(np.ones(period), [0.5, 0.5])
    return np.convolve(values, weights / period, "valid")


def _indices(values: Floats, trend: Floats, period: int, multiplicative: bool) -> Season:
    """Smooth each season's distances from the trend across the cycles."""
    n = len(values)
    distances = values / trend - 1 if multiplicative else values - trend
    # The last column is the season of the last value, and a further row is the next cycle.
    table = np.concatenate([np.full(-n % period, np.nan), distances, np.full(period, np.nan)])
    table = table.reshape(-1, period)
    known = (~np.isnan(table)).astype(float)
    table = _clipped(np.nan_to_num(table), known)
    discount = _discount(table, known)
    sums, totals = _both_ways(np.array([table, known]), discount)
    totals = np.where(totals > 0, totals, np.inf)
    indices = sums / totals
    # The share of a value's noise that is left in each index, and its weight in its own.
    shares = _both_ways(known[None], discount**2)[0] / totals / totals
    leverage = float((known / totals).sum())
    dof = max(known.sum() - 2 * leverage + (shares * known).sum(), 1.0)
    residuals = (table - indices) * known
    indices, kept = _shrunk(indices, residuals, shares.mean(axis=1) / dof)
    past = indices[:-1].ravel()[-n:]
    misfit = np.abs(distances - past) / (1.0 if multiplicative or trend.min() <= 0 else trend)
    return Season(past, indices[-1], kept * leverage / known.sum(), float(np.nanmean(misfit)))


def _clipped(table: Floats, known: Floats) -> Floats:
    means = table.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    errors = (table - means) * known
    limit = _CLIP * np.sqrt(np.square(errors).sum() / max(known.sum() - len(means), 1))
    return (means + np.clip(errors, -limit, limit)) * known


def _running(tables: Floats, discount: float) -> Floats:
    """Sum each of some tables down its rows, earlier ones discounted."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1.0], [1.0, -discount], tables, axis=1))


def _both_ways(tables: Floats, discount: float) -> Floats:
    return _running(tables, discount) + _running(tables[:, ::-1], discount)[:, ::-1] - tables


def _discount(table: Floats, known: Floats) -> float:
    """Average the discounts by how well the earlier cycles then predict each value."""
    both = np.array([table[:-1], known[:-1]])
    scored = (known[1:] > 0) & (known[:-1].cumsum(axis=0) > 0)
    losses = np.empty(len(_DISCOUNTS))
    for j, discount in enumerate(_DISCOUNTS):
        sums, totals = _running(both, discount)[:, scored]
        losses[j] = np.abs(sums / np.maximum(totals, 1e-300) - table[1:][scored]).sum()
    # The likelihood is tempered, as the errors are not independent.
    observed = -0.25 * scored.sum() * np.log(losses + 1e-300)
    weights = np.exp(observed - observed.max())
    return float(weights @ _DISCOUNTS / weights.sum())


def _shrunk(indices: Floats, residuals: Floats, shares: Floats) -> tuple[Floats, float]:
    """Shrink each cycle's harmonics as James and Stein do. Return also the share that is kept.

    `shares` turns the power of all the residuals into that of the noise in a cycle's indices.
    """
    period = indices.shape[1]
    waves = np.fft.rfft(indices, axis=1)
    noise = (np.abs(np.fft.rfft(residuals, axis=1)) ** 2).sum(axis=0) * period
    count = waves.shape[1]
    edges = [1, count]
    if period > _ONE_BAND:
        edges = [1, *(2**k for k in range(2, (count - 1).bit_length() - 1)), count]
    factors = np.zeros(waves.shape)
    for start, stop in pairwise(edges):
        power = (np.abs(waves[:, start:stop]) ** 2).sum(axis=1)
        chance = np.minimum(shares * noise[start:stop].sum(), power)
        kept = 1 - chance / np.maximum(power, 1e-300)
        if period > _ONE_BAND:
            # Among many bands, some stand a little above their noise by chance.
            kept *= power.sum() > chance.sum() * (1 + 3 / np.sqrt(stop - start))
        factors[:, start:stop] = kept[:, None]
    return np.fft.irfft(waves * factors, period, axis=1), float(factors[:, 1:].mean())
