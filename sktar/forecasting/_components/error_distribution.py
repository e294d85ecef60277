"""The law of a forecast's error, from the errors of the same forecast at earlier origins."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from sktar._storage import record
from sktar._utils.typing import Floats

#: The normal scores at which the shape of the errors is kept.
SCORES = np.linspace(-2.0, 2.0, 9)
#: The errors' size may follow these powers of the level.
_POWERS = np.array([0.0, 0.5, 1.0])
#: Errors within the sample are too small. The first step's variance gains this many times the
#: share of the values spent on coefficients, and what step h adds to it gains this many h / n.
_SPENT = 3.0
_AHEAD = 2.5
#: The weight of the variance between the candidates, which stands for model error.
_DISAGREEMENT = 1.5
#: With this many errors, their shape counts at most half: a few have no tails to show.
_FEW_ERRORS = 15
#: The degrees of freedom of a spread: at least so many, and so many for each independent error.
_LEAST_FREEDOM = 3.0
_FREEDOM = 0.5


@record("Spread", "variances growth power floor shape n_errors")
class ErrorDistribution(NamedTuple):
    """How far values fall from their forecasts.

    Attributes
    ----------
    variances : ndarray of shape (n_steps,)
        The variance at each step, for a level of one.
    growth : float
        The power of the step that the variance follows past the last.
    power : float
        The power of the level that the errors' size follows.
    floor : float
        The least level that counts.
    shape : ndarray
        The quantiles of the standardised errors at `SCORES`.
    n_errors : float
        The effective number of errors at the first step.
    """

    variances: Floats
    growth: float
    power: float
    floor: float
    shape: Floats
    n_errors: float

    def quantiles(self, mean: Floats, disagreement: Floats, probabilities: Floats) -> Floats:
        """Return shape (steps, n_probabilities); `disagreement` is the candidates' variance."""
        known = len(self.variances)
        ahead = np.arange(1, len(mean) + 1)
        within = np.minimum(ahead, known)
        variances = self.variances[within - 1] * (ahead / within) ** self.growth
        variances *= np.maximum(mean, self.floor) ** (2 * self.power)
        deviations = np.sqrt(variances + _DISAGREEMENT * disagreement)
        # Errors overlap as far as their variance has built up.
        overlap = np.minimum(self.variances / (self.variances[0] or 1.0), np.arange(known) + 1)
        dof = _LEAST_FREEDOM + _FREEDOM * self.n_errors / np.maximum(overlap, 1)
        scores = stdtrit(dof[:, None], probabilities)[within - 1]
        inside = np.clip(scores, SCORES[0], SCORES[-1])
        centre = self.shape[len(SCORES) // 2]
        ends = np.where(scores < 0, self.shape[0], self.shape[-1])
        beyond = (scores - inside) * np.abs(ends - centre) / SCORES[-1]
        return mean[:, None] + deviations[:, None] * (
            np.interp(inside, SCORES, self.shape) + beyond
        )


def guessed_spread(values: Floats) -> ErrorDistribution:
    """Return the spread of a random walk, for a series with too few values to measure another."""
    changes = np.diff(values[~np.isnan(values)])
    variance = np.square(changes).sum() / max(len(changes), 1)
    return ErrorDistribution(np.array([variance]), 1.0, 0.0, 0.0, SCORES.copy(), 0.0)


def measure_spread(
    actual: Floats, forecasts: Floats, recency: Floats, n_values: int, spent: float
) -> ErrorDistribution:
    """Measure the errors of forecasts of shape (n_origins, n_steps), by a model of all the values.

    Parameters
    ----------
    actual : ndarray of shape (n_origins, n_steps)
        The values, with NaN where there is none. The first step has some.
    forecasts : ndarray of shape (n_origins, n_steps)
        Their forecasts.
    recency : ndarray of shape (n_origins,)
        The weight of each origin.
    n_values : int
        The values that the model was fitted to.
    spent : float
        The share of them that went on coefficients.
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
    spent = min(spent, 0.5)
    variances = rising[0] * (1 + _SPENT * spent / (1 - spent))
    variances += (rising - rising[0]) * (1 + _AHEAD * ahead / n_values)
    middle = len(ahead) // 2
    growth = 1.0
    if middle and variances[0]:
        growth = np.log(variances[-1] / variances[middle - 1]) / np.log(len(ahead) / middle)

    standardised = (errors / np.sqrt(np.where(measured > 0, measured, 1.0)))[known]
    shape = _shape(standardised, int(known[:, 0].sum()))
    return ErrorDistribution(
        variances, min(float(growth), 2.0), power, float(floor), shape, float(n_errors)
    )


def _shape(errors: Floats, n: int) -> Floats:
    """Return the errors' quantiles, shrunk towards the normal ones by the noise of n of them."""
    shares = ndtr(SCORES)
    departures = np.quantile(errors - errors.mean(), shares) - SCORES
    precisions = n * np.exp(-(SCORES**2)) / (2 * np.pi * shares * (1 - shares))
    trust = 1 - len(SCORES) / 2 / max(precisions @ departures**2, len(SCORES) / 2)
    return np.asarray(SCORES + trust * departures * n / (n + _FEW_ERRORS))


def _power(errors: Floats, levels: Floats, weights: Floats) -> float:
    """Average the powers of the level by the Laplace likelihood of the errors."""
    scales = levels ** _POWERS[:, None]
    total = weights.sum()
    sizes = np.abs(errors) / scales @ weights
    observed = -total * np.log(sizes + 1e-300) - np.log(scales) @ weights
    shares = np.exp(observed - observed.max())
    return float(shares @ _POWERS / shares.sum())
