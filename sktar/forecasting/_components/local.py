"""The local model of one series: a weighted combination of candidate forecasting models."""

from typing import NamedTuple

import numpy as np

from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.adjustment import Adjustment, adjust
from sktar.forecasting._components.autoregression import Autoregression, autoregressions, max_order
from sktar.forecasting._components.error_distribution import ErrorDistribution, estimate_errors
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.smoothing import Smoothing, smoothings

Candidate = Smoothing | Autoregression

#: With fewer observations, the forecast repeats the last one.
_MIN_OBS = 4
#: The log-likelihoods are multiplied by this factor, because every candidate is misspecified.
_TEMPERING = 0.2
#: The penalty per coefficient on the tempered log-likelihood.
_PENALTY = 0.6
#: In a longer series, the penalised log-likelihoods are scaled down to this sample size.
_MAX_EFFECTIVE_OBS = 100
#: A threshold model gets weight only if its deviance is below that of the linear AR by this
#: multiple of ln n per extra coefficient. At least `_MIN_EXTRA` are counted.
_ENTRY_PENALTY = 2 / 3
_MIN_EXTRA = 4.0
#: The log prior of exponential smoothing falls by up to this penalty as the Dickey-Fuller
#: statistic n (1 - ρ) exceeds its 5% critical value.
_STATIONARITY_PENALTY = 2.0
_DICKEY_FULLER_CRITICAL = 14.0
#: The weights are based on the errors up to this many steps ahead.
_SCORED_STEPS = 2
#: A candidate with less weight is dropped.
_MIN_WEIGHT = 0.01
#: The maximum number of forecast origins at which the error distribution is estimated.
_MAX_ORIGINS = 400
#: The paths that a threshold model simulates from each origin in the fit. Monte Carlo errors
#: average out over the origins, so the seed is fixed and the fit depends only on the series.
_FIT_PATHS = 16
_FIT_SEED = 0


@record("LocalModel", "adjustment candidates weights spread")
class LocalModel(NamedTuple):
    """The combined model of one series, with its candidates in order of decreasing weight."""

    adjustment: Adjustment
    candidates: tuple[Candidate, ...]
    weights: Floats
    errors: ErrorDistribution

    @property
    def can_be_scored(self) -> bool:
        """Whether the series varies, and is long enough to estimate weights and errors."""
        values = self.adjustment.values
        enough = np.count_nonzero(~np.isnan(values)) >= _MIN_OBS and len(scored_origins(values)) > 1
        return bool(enough and np.nanmin(values) < np.nanmax(values))

    @property
    def dof_share(self) -> float:
        """The effective number of coefficients and seasonal indices, per observation."""
        coefficients = self.weights @ [each.n_coefficients for each in self.candidates]
        n = np.count_nonzero(~np.isnan(self.adjustment.values))
        return float(coefficients / n + self.adjustment.leverage)

    def means(self, origins: Ints, steps: int, n_paths: int, seed: int) -> Floats:
        """Forecast the adjusted series; return shape (n_candidates, n_origins, steps)."""
        values = self.adjustment.values
        return np.array([c.means(values, origins, steps, n_paths, seed) for c in self.candidates])

    def rolling(self) -> tuple[Ints, Floats]:
        """Return in-sample forecast origins, and the combined adjusted forecasts from each."""
        values = self.adjustment.values
        origins = _thinned(scored_origins(values), _MAX_ORIGINS)
        steps = max(1, min(len(values) // 3, max(24, min(2 * self.adjustment.period, 60))))
        means = self.means(origins, steps, _FIT_PATHS, _FIT_SEED)
        return origins, np.tensordot(self.weights, means, 1)

    def with_errors_of(self, origins: Ints, forecasts: Floats) -> "LocalModel":
        """Return a copy whose error distribution is estimated from these in-sample forecasts."""
        adjustment = self.adjustment
        values = adjustment.values
        times = origins[:, None] + np.arange(1, forecasts.shape[1] + 1)
        actual = adjustment.reseasonalise(adjustment.after(origins, forecasts.shape[1]), times)
        forecasts = adjustment.reseasonalise(forecasts, times)
        n_obs = int(np.count_nonzero(~np.isnan(values)))
        # The weight of an origin halves with each third of the series back from its end.
        recency = 0.5 ** (3 * (len(values) - 1 - origins) / len(values))
        errors = estimate_errors(actual, forecasts, recency, n_obs, self.dof_share)
        return self._replace(errors=errors)

    def combine(self, means: Floats, weights: Floats, probabilities: Floats) -> Floats:
        """Combine adjusted forecasts into the mean and quantiles by step, in original units."""
        adjustment = self.adjustment
        for _, size, probability in adjustment.recent_shifts:
            means = np.vstack([means, means + size])
            weights = np.append(weights * (1 - probability), weights * probability)
        means = adjustment.reseasonalise(means, len(adjustment.values) + np.arange(means.shape[1]))
        mean = weights @ means
        quantiles = self.errors.quantiles(mean, weights @ (means - mean) ** 2, probabilities)
        return np.column_stack([mean, quantiles]) * adjustment.unit


def has_thresholds(candidate: Candidate) -> bool:
    """Tell whether a candidate is a threshold model."""
    return isinstance(candidate, Autoregression) and len(candidate.thresholds) > 0


def scored_origins(values: Floats) -> Ints:
    """Return the forecast origins that have enough earlier values and an observed next value."""
    first = min(max_order(len(values)), len(values) // 4)
    return first + np.flatnonzero(~np.isnan(values[first + 1 :]))


def _thinned(origins: Ints, maximum: int) -> Ints:
    """Keep at most `maximum` origins, about evenly spaced but jittered to favour no season."""
    if len(origins) <= maximum:
        return origins
    starts = np.arange(maximum) * len(origins) // maximum
    jitter = np.arange(maximum) * (5**0.5 - 1) / 2 % 1 * (len(origins) // maximum)
    return origins[::-1][starts + jitter.astype(np.int64)][::-1]


def fit_local(values: Floats, periods: tuple[int, ...]) -> LocalModel:
    """Fit the local model to a series whose first and last values are observed."""
    adjustment = adjust(values, periods)
    values = adjustment.values
    last_value = Smoothing("last value", 0.0, np.array([1.0, 0, 0, 0, 0]), False)
    model = LocalModel(adjustment, (last_value,), np.ones(1), ErrorDistribution.random_walk(values))
    if not model.can_be_scored:
        return model
    candidates: list[Candidate] = [*smoothings(values, adjustment.period), *autoregressions(values)]
    weights = _combination_weights(candidates, adjustment)
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights >= _MIN_WEIGHT)]
    kept = tuple(candidates[j] for j in order)
    model = model._replace(candidates=kept, weights=weights[order] / weights[order].sum())
    return model.with_errors_of(*model.rolling())


def _combination_weights(candidates: list[Candidate], adjustment: Adjustment) -> Floats:
    """Weight the candidates by the tempered Laplace likelihood of their 1- and 2-step errors."""
    values = adjustment.values
    origins = _thinned(scored_origins(values), 4 * _MAX_ORIGINS)
    actual = adjustment.after(origins, _SCORED_STEPS)
    weights = (~np.isnan(actual)).astype(float)
    if np.nanmin(values) > 0:
        # Errors are relative to the local level, or the end of a growing series would dominate.
        window = 3 * min(adjustment.period, 12) + 1
        padded = np.append(np.full(window - 1, filled(values)[:window].mean()), filled(values))
        weights /= np.convolve(padded, np.ones(window), "valid")[origins, None]
    means = [c.means(values, origins, _SCORED_STEPS, _FIT_PATHS, _FIT_SEED) for c in candidates]
    losses = (np.abs(np.array(means) - np.nan_to_num(actual)) * weights).sum(axis=1)
    rounding = 1e-9 * (np.nanmax(values) - np.nanmin(values)) * weights.sum()
    if (exact := (losses <= rounding).all(axis=1)).any():
        # Of the candidates that fit exactly, the first is the simplest.
        return np.eye(len(candidates))[exact.argmax()]
    n = np.count_nonzero(~np.isnan(values))
    misfits = n * np.log(losses + rounding).mean(axis=1)
    sizes = np.array([each.n_coefficients for each in candidates])
    log_weights = -(_TEMPERING * misfits + _PENALTY * sizes) * min(1.0, _MAX_EFFECTIVE_OBS / n)
    log_weights += _log_priors(candidates, 2 * misfits, int(n))
    shares = np.exp(log_weights - log_weights.max())
    return np.asarray(shares / shares.sum())


def _trend_prior(candidate: Candidate) -> float:
    """Return a log prior that penalises models without a trend, because most series have one."""
    if isinstance(candidate, Smoothing):
        is_local_level = candidate.n_coefficients == 1
        return -1.0 if is_local_level else 0.5 if candidate.logs else 0.0
    return 0.0 if candidate.changes or candidate.residuals else -0.5


def _log_priors(candidates: list[Candidate], deviances: Floats, n: int) -> Floats:
    """Return each candidate's log prior; -inf for a SETAR that does not beat its linear AR."""
    priors = np.array([_trend_prior(each) for each in candidates])
    smoothing = [isinstance(each, Smoothing) for each in candidates]
    linear = 0
    for j, each in enumerate(candidates):
        if isinstance(each, Smoothing):
            continue
        if has_thresholds(each):
            extra = max(each.n_coefficients - candidates[linear].n_coefficients, _MIN_EXTRA)
            enters = deviances[linear] - deviances[j] > _ENTRY_PENALTY * np.log(n) * extra
            priors[j] = priors[linear] if enters else -np.inf
            continue
        linear = j
        if not each.changes:
            excess = n * (1 - each.coef[0, 1:].sum()) / _DICKEY_FULLER_CRITICAL - 1
            priors[smoothing] -= _STATIONARITY_PENALTY * np.clip(excess, 0, 1)
    return priors
