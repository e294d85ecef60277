"""The criteria that choose the number of regimes."""

import math
from itertools import accumulate, pairwise

import numpy as np

from sktar._search.criteria import first_best, information
from sktar._search.options import LeastSquaresEstimate
from sktar._utils.typing import Ints

#: The default charges this share of ln n for each coefficient, and for each threshold a
#: constant plus a multiple of the log of the threshold variables searched. The three were set by
#: simulation, to find regimes in about one linear series in twenty of 60 to 200 values.
_PER_COEFFICIENT = 0.75
_PER_THRESHOLD = 5.7
_PER_LOG_VARIABLES = 1.25


def regime_score(estimate: LeastSquaresEstimate, variance: str, charge: float = 1.0) -> float:
    """Return Gonzalo and Pitarakis's criterion: `charge` times ln n for each coefficient."""
    estimate = estimate.without_aliased()
    r = estimate.residuals.shape[1]
    terms = (int(estimate.sizes.sum()) + estimate.n_shared) * r
    fit = information("aic", variance, estimate.rss, estimate.counts * r, 0 * estimate.sizes)
    return fit + charge * terms * math.log(estimate.residuals.size)


def count_regimes(
    fits: list[LeastSquaresEstimate], variance: str, n_variables: int, clusters: Ints | None = None
) -> int:
    """Return the position of the best of some fits, each with one regime more than the last."""
    steps = []
    for fewer, more in pairwise(fits):
        gain = regime_score(fewer, variance, 0.0) - regime_score(more, variance, 0.0)
        added = regime_score(more, variance, _PER_COEFFICIENT) + gain
        added -= regime_score(fewer, variance, _PER_COEFFICIENT)
        searched = _PER_THRESHOLD + _PER_LOG_VARIABLES * math.log(n_variables)
        steps.append(added + searched - gain / _inflation(fewer, more, variance, clusters))
    return first_best(list(accumulate(steps, initial=0.0)), len(fits[0].labels))


def _inflation(
    fewer: LeastSquaresEstimate, more: LeastSquaresEstimate, variance: str, clusters: Ints | None
) -> float:
    """Return how many times a gain in likelihood overstates its evidence; at least once.

    This is White's variance of the score over the ordinary one, in the direction in which the
    further regime moves the fit. It is large where that regime chases outliers or a spell of
    volatility. A gain from the variances is likewise inflated by heavy tails, and any gain by
    noise that is correlated within `clusters`.
    """
    unit = np.abs(fewer.residuals).max() or 1.0
    errors = fewer.residuals / unit
    moves = errors - more.residuals / unit
    ordinary = np.square(moves).sum() * np.square(errors).mean()
    if not ordinary > 0:
        return 1.0
    ratio = np.square((moves * errors).sum(axis=1)).sum() / ordinary
    if clusters is not None:
        # The larger model's residuals, or a real regime would count as correlation.
        scores = np.bincount(clusters, (moves * more.residuals / unit).sum(axis=1))
        ratio = max(ratio, np.square(scores).sum() / ordinary)
    if variance == "regime":
        squares = np.square(errors).sum(axis=1)
        squares /= np.maximum(np.bincount(fewer.labels, squares) / fewer.counts, 1e-300)[
            fewer.labels
        ]
        ratio = max(ratio, squares.var() * errors.shape[1] / 2)
    return max(float(ratio), 1.0)
