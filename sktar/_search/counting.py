"""The criteria that choose the number of regimes."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from sktar._search.criteria import first_best
from sktar._search.estimate import Estimate
from sktar._utils.typing import Ints

#: The default penalty is a multiple of ln n per coefficient, and per threshold a constant plus a
#: multiple of ln(number of threshold variables). The three values were set by simulation, so that
#: about 5% of linear series of 60 to 200 observations are given more than one regime.
_PER_COEFFICIENT = 0.75
_PER_THRESHOLD = 5.7
_PER_LOG_VARIABLES = 1.25


def regime_score(estimate: Estimate, variance: str, penalty: float = 1.0) -> float:
    """Return Gonzalo and Pitarakis's criterion: the loss plus `penalty` ln n per coefficient."""
    estimate = estimate.without_aliased()
    n_values = len(estimate.labels) * estimate.intercept.shape[1]
    return estimate.loss(variance) + penalty * estimate.n_coefficients * math.log(n_values)


def count_regimes(
    fits: Sequence[Estimate], variance: str, n_variables: int, clusters: Ints | None = None
) -> int:
    """Return the index of the best of `fits`, which are in ascending order of regime count."""
    steps = []
    for fewer, more in pairwise(fits):
        gain = regime_score(fewer, variance, 0.0) - regime_score(more, variance, 0.0)
        coef_penalty = regime_score(more, variance, _PER_COEFFICIENT) + gain
        coef_penalty -= regime_score(fewer, variance, _PER_COEFFICIENT)
        threshold_penalty = _PER_THRESHOLD + _PER_LOG_VARIABLES * math.log(n_variables)
        gain /= fewer.overdispersion(more, variance, clusters)
        steps.append(coef_penalty + threshold_penalty - gain)
    return first_best(list(accumulate(steps, initial=0.0)), len(fits[0].labels))
