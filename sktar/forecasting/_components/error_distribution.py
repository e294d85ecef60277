"""The distribution of forecast errors, estimated from the errors at earlier forecast origins."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from sktar._storage import record
from sktar._utils.typing import Floats

#: The standard normal quantiles at which the quantiles of the errors are stored.
SCORES = np.linspace(-2.0, 2.0, 9)
#: The powers of the level to which the scale of the errors may be proportional.
_POWERS = np.array([0.0, 0.5, 1.0])
#: In-sample errors are too small. With k coefficients, the one-step variance is inflated by this
#: multiple of k / (n - k).
_ESTIMATION_INFLATION = 3.0
#: The further variance at step h is inflated by this multiple of h / n.
_HORIZON_INFLATION = 2.5
#: The weight of the variance between the candidates, which represents model uncertainty.
_DISAGREEMENT = 1.5
#: With this many errors, their empirical quantiles get at most half the weight, the normal ones
#: the rest: a small sample says little about the tails.
_FEW_ERRORS = 15
#: The degrees of freedom of the t distribution: a minimum, plus some per independent error.
_MIN_DOF = 3.0
_DOF_PER_ERROR = 0.5


@record("Spread", "variances growth power floor shape n_errors")
class ErrorDistribution(NamedTuple):
    """The distribution of the forecast errors at each step."""

    #: The variance at each step, when the level is one.
    variances: Floats
    #: Past the last of those steps, the variance grows as this power of the step.
    growth: float
    #: The scale of the errors is proportional to this power of the level.
    power: float
    #: Lower levels are raised to this value when the errors are scaled.
    floor: float
    #: The quantiles of the standardised errors at `SCORES`.
    shape: Floats
    #: The effective number of one-step errors.
    n_errors: float

    @classmethod
    def random_walk(cls, values: Floats) -> "ErrorDistribution":
        """Return the error distribution of a random walk, the fallback for a very short series."""
        changes = np.diff(values[~np.isnan(values)])
        variance = np.square(changes).sum() / max(len(changes), 1)
        return cls(np.array([variance]), 1.0, 0.0, 0.0, SCORES.copy(), 0.0)

    def quantiles(self, mean: Floats, disagreement: Floats, probabilities: Floats) -> Floats:
        """Return the quantiles by step; `disagreement` is the variance between the candidates."""
        known = len(self.variances)
        ahead = np.arange(1, len(mean) + 1)
        within = np.minimum(ahead, known)
        variances = self.variances[within - 1] * (ahead / within) ** self.growth
        variances *= np.maximum(mean, self.floor) ** (2 * self.power)
        deviations = np.sqrt(variances + _DISAGREEMENT * disagreement)
        # Multi-step errors overlap, so fewer are independent. The variance ratio measures this.
        overlap = np.minimum(self.variances / (self.variances[0] or 1.0), np.arange(known) + 1)
        dof = _MIN_DOF + _DOF_PER_ERROR * self.n_errors / np.maximum(overlap, 1)
        scores = stdtrit(dof[:, None], probabilities)[within - 1]
        inside = np.clip(scores, SCORES[0], SCORES[-1])
        centre = self.shape[len(SCORES) // 2]
        ends = np.where(scores < 0, self.shape[0], self.shape[-1])
        beyond = (scores - inside) * np.abs(ends - centre) / SCORES[-1]
        standardised = np.interp(inside, SCORES, self.shape) + beyond
        return mean[:, None] + deviations[:, None] * standardised


def estimate_errors(
    actual: Floats, forecasts: Floats, recency: Floats, n_values: int, dof_share: float
) -> ErrorDistribution:
    """Estimate the error distribution from in-sample forecasts of shape (n_origins, n_steps).

    `actual` has the same shape, with NaN where unobserved; its first step must have some values.
    `recency` weights the origins. The model was fitted to `n_values` observations, and its
    effective number of coefficients is `dof_share` times that number.
    """
    known = ~np.isnan(actual)
    weights = known * recency[:, None]
    errors = np.where(known, actual - forecasts, 0.0)
    low = np.nanmin(actual)
    floor = max(low, 0.1 * np.nanmean(actual)) if low >= 0 else 0.0
    levels = np.maximum(forecasts, floor)
    power = _power(errors[:, 0], levels[:, 0], weights[:, 0]) if floor else 0.0
    errors /= levels**power
    totals = weights.sum(axis=0)
    measured = (weights * errors**2).sum(axis=0) / np.where(totals > 0, totals, 1.0)
    n_errors = totals[0] ** 2 / np.square(weights[:, 0]).sum()

    rising = np.maximum.accumulate(measured)
    ahead = np.arange(1, len(rising) + 1)
    dof_share = min(dof_share, 0.5)
    variances = rising[0] * (1 + _ESTIMATION_INFLATION * dof_share / (1 - dof_share))
    variances += (rising - rising[0]) * (1 + _HORIZON_INFLATION * ahead / n_values)
    middle = len(ahead) // 2
    growth = 1.0
    if middle and variances[0]:
        growth = np.log(variances[-1] / variances[middle - 1]) / np.log(len(ahead) / middle)

    standardised = (errors / np.sqrt(np.where(measured > 0, measured, 1.0)))[known]
    shape = _shape(standardised, int(known[:, 0].sum()))
    growth = min(float(growth), 2.0)
    return ErrorDistribution(variances, growth, power, float(floor), shape, float(n_errors))


def _shape(errors: Floats, n: int) -> Floats:
    """Return the quantiles of the errors, shrunk towards normal ones by their sampling error."""
    shares = ndtr(SCORES)
    departures = np.quantile(errors - errors.mean(), shares) - SCORES
    precisions = n * np.exp(-(SCORES**2)) / (2 * np.pi * shares * (1 - shares))
    shrinkage_factor = 1 - len(SCORES) / 2 / max(precisions @ departures**2, len(SCORES) / 2)
    return np.asarray(SCORES + shrinkage_factor * departures * n / (n + _FEW_ERRORS))


def _power(errors: Floats, levels: Floats, weights: Floats) -> float:
    """Estimate p such that the errors scale as level**p, by averaging over a grid of p."""
    # Each power is weighted by the Laplace likelihood of the errors.
    scales = levels ** _POWERS[:, None]
    total = weights.sum()
    sizes = np.abs(errors) / scales @ weights
    log_likelihoods = -total * np.log(sizes + 1e-300) - np.log(scales) @ weights
    shares = np.exp(log_likelihoods - log_likelihoods.max())
    return float(shares @ _POWERS / shares.sum())
