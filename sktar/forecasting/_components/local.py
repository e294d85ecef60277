"""The model of one series: candidates on its adjusted values, combined by their evidence."""

from typing import NamedTuple

import numpy as np

from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.adjustment import Adjustment, adjust
from sktar.forecasting._components.autoregression import (
    Autoregression,
    Draws,
    autoregressions,
    largest_order,
)
from sktar.forecasting._components.error_distribution import (
    ErrorDistribution,
    guessed_spread,
    measure_spread,
)
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.smoothing import Smoothing, no_change, smoothings

Candidate = Smoothing | Autoregression

#: With fewer values, the last one is repeated.
_SHORTEST = 4
#: The candidates' log-likelihoods are multiplied by this, since none of them is the truth, and
#: each coefficient then costs so much. Past this many values, evidence grows no sharper.
_TEMPER = 0.2
_CHARGE = 0.6
_ENOUGH = 100
#: A threshold model must beat its linear one by this share of ln n in deviance for each further
#: coefficient, of which it counts as having at least so many.
_ENTRY = 2 / 3
_LEAST_ADDED = 4.0
#: Smoothing loses up to this much as Dickey and Fuller's n (1 - ρ) passes its 5% point.
_STATIONARY = 2.0
_UNIT_ROOT = 14.0
#: What some candidates must gain to draw level, since series seldom lack a trend.
_HANDICAPS = {"local level": 1.0, "AR": 0.5, "level with damped growth": -0.5}
#: The steps whose errors are the evidence.
_EVIDENCE_STEPS = 2
#: A candidate with less weight is dropped.
_NEGLIGIBLE = 0.01
#: The spread is measured at no more origins than this.
_MAX_ORIGINS = 400
#: The paths behind a threshold model's forecast from each of them. Their errors average out over
#: the origins, so the seed is fixed, and a fit depends on the series alone.
_ROLLING = Draws(0, 16)


@record("LocalModel", "adjustment candidates weights spread")
class LocalModel(NamedTuple):
    """A fitted series. Each candidate has a weight, the largest first."""

    adjustment: Adjustment
    candidates: tuple[Candidate, ...]
    weights: Floats
    spread: ErrorDistribution

    @property
    def threshold_weight(self) -> float:
        """The weight of the candidates that have thresholds."""
        return float(self.weights @ list(map(has_thresholds, self.candidates)))

    @property
    def spent(self) -> float:
        """The share of the values that went on coefficients and seasonal indices."""
        coefficients = self.weights @ [each.n_coefficients for each in self.candidates]
        n = np.count_nonzero(~np.isnan(self.adjustment.values))
        return float(coefficients / n + self.adjustment.leverage)

    def means(self, origins: Ints, steps: int, draws: Draws) -> Floats:
        """Return the adjusted forecasts, of shape (n_candidates, n_origins, steps)."""
        values = self.adjustment.values
        return np.array([each.means(values, origins, steps, draws) for each in self.candidates])

    def rolling(self) -> tuple[Ints, Floats]:
        """Return the origins that the spread is measured at, and the adjusted forecasts."""
        values = self.adjustment.values
        origins = _thinned(scored_origins(values), _MAX_ORIGINS)
        steps = max(1, min(len(values) // 3, max(24, min(2 * self.adjustment.period, 60))))
        return origins, np.tensordot(self.weights, self.means(origins, steps, _ROLLING), 1)

    def calibrated(self, origins: Ints, forecasts: Floats) -> "LocalModel":
        """Measure the spread of some adjusted forecasts, of shape (n_origins, n_steps)."""
        adjustment = self.adjustment
        values = adjustment.values
        times = origins[:, None] + np.arange(1, forecasts.shape[1] + 1)
        actual = adjustment.after(origins, forecasts.shape[1])
        spread = measure_spread(
            adjustment.with_season(actual, times),
            adjustment.with_season(forecasts, times),
            _recency(origins, len(values)),
            int(np.count_nonzero(~np.isnan(values))),
            self.spent,
        )
        return self._replace(spread=spread)

    def table(self, means: Floats, weights: Floats, probabilities: Floats) -> Floats:
        """Combine adjusted forecasts from the end; return the mean, then quantiles, by step."""
        adjustment = self.adjustment
        for _, size, chance in adjustment.doubts:
            means = np.vstack([means, means + size])
            weights = np.append(weights * (1 - chance), weights * chance)
        means = adjustment.with_season(means, len(adjustment.values) + np.arange(means.shape[1]))
        mean = weights @ means
        quantiles = self.spread.quantiles(mean, weights @ (means - mean) ** 2, probabilities)
        return np.column_stack([mean, quantiles]) * adjustment.unit

    @property
    def is_measured(self) -> bool:
        """Whether the series has enough errors to weigh candidates and measure a spread."""
        return _has_evidence(self.adjustment.values)


def has_thresholds(candidate: Candidate) -> bool:
    """Tell whether a candidate is a threshold model."""
    return isinstance(candidate, Autoregression) and len(candidate.thresholds) > 0


def scored_origins(values: Floats) -> Ints:
    """Return the origins that have some past, and whose next value is observed."""
    first = min(largest_order(len(values)), len(values) // 4)
    return first + np.flatnonzero(~np.isnan(values[first + 1 :]))


def _thinned(origins: Ints, most: int) -> Ints:
    """Keep the last origin and others at about even distances, which favour no season."""
    if len(origins) <= most:
        return origins
    starts = np.arange(most) * len(origins) // most
    jitter = np.arange(most) * (5**0.5 - 1) / 2 % 1 * (len(origins) // most)
    return origins[::-1][starts + jitter.astype(np.int64)][::-1]


def _has_evidence(values: Floats) -> bool:
    enough = np.count_nonzero(~np.isnan(values)) >= _SHORTEST and len(scored_origins(values)) > 1
    return bool(enough and np.nanmin(values) < np.nanmax(values))


def _recency(origins: Ints, n: int) -> Floats:
    """Weigh each origin; the weight halves with each third of the series."""
    return np.asarray(0.5 ** (3 * (n - 1 - origins) / n))


def fit_local(values: Floats, periods: tuple[int, ...]) -> LocalModel:
    """Fit a series whose first and last values are observed."""
    adjustment = adjust(values, periods)
    values = adjustment.values
    if not _has_evidence(values):
        return LocalModel(adjustment, (no_change(),), np.ones(1), guessed_spread(values))
    candidates: list[Candidate] = [*smoothings(values, adjustment.period), *autoregressions(values)]
    weights = _weigh(candidates, adjustment)
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights >= _NEGLIGIBLE)]
    kept = tuple(candidates[j] for j in order)
    weights = weights[order] / weights[order].sum()
    model = LocalModel(adjustment, kept, weights, guessed_spread(values))
    return model.calibrated(*model.rolling())


def _weigh(candidates: list[Candidate], adjustment: Adjustment) -> Floats:
    """Weigh candidates by the tempered Laplace likelihood of their errors at the first steps."""
    values = adjustment.values
    origins = _thinned(scored_origins(values), 4 * _MAX_ORIGINS)
    actual = adjustment.after(origins, _EVIDENCE_STEPS)
    weights = (~np.isnan(actual)).astype(float)
    if np.nanmin(values) > 0:
        # An error counts against the level of its time, or a growing series' end would decide.
        window = 3 * min(adjustment.period, 12) + 1
        padded = np.append(np.full(window - 1, filled(values)[:window].mean()), filled(values))
        weights /= np.convolve(padded, np.ones(window), "valid")[origins, None]
    means = np.array(
        [each.means(values, origins, _EVIDENCE_STEPS, _ROLLING) for each in candidates]
    )
    losses = (np.abs(means - np.nan_to_num(actual)) * weights).sum(axis=1)
    rounding = 1e-9 * (np.nanmax(values) - np.nanmin(values)) * weights.sum()
    if (exact := (losses <= rounding).all(axis=1)).any():
        # Of those that leave nothing to explain, the first is the plainest.
        return np.eye(len(candidates))[exact.argmax()]
    n = np.count_nonzero(~np.isnan(values))
    misfits = n * np.log(losses + rounding).mean(axis=1)
    sizes = np.array([each.n_coefficients for each in candidates])
    observed = -(_TEMPER * misfits + _CHARGE * sizes) * min(1.0, _ENOUGH / n)
    observed += _priors(candidates, 2 * misfits, int(n))
    shares = np.exp(observed - observed.max())
    return np.asarray(shares / shares.sum())


def _priors(candidates: list[Candidate], deviances: Floats, n: int) -> Floats:
    """Return each candidate's log prior; a threshold model follows the linear one of its kind."""
    priors = np.array([-_HANDICAPS.get(each.name, 0.0) for each in candidates])
    smoothing = [isinstance(each, Smoothing) for each in candidates]
    linear = 0
    for j, each in enumerate(candidates):
        if isinstance(each, Smoothing):
            continue
        if has_thresholds(each):
            added = max(each.n_coefficients - candidates[linear].n_coefficients, _LEAST_ADDED)
            enters = deviances[linear] - deviances[j] > _ENTRY * np.log(n) * added
            priors[j] = priors[linear] if enters else -np.inf
            continue
        linear = j
        if not each.changes:
            reversion = n * (1 - each.coef[0, 1:].sum())
            priors[smoothing] -= _STATIONARY * np.clip(reversion / _UNIT_ROOT - 1, 0, 1)
    return priors
