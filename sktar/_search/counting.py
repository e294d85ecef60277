"""The criteria that choose the number of regimes."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from sktar._search.criteria import first_best
from sktar._search.estimate import Estimate
from sktar._utils.typing import Ints

#: The default charges this share of ln n for each coefficient, and for each threshold a
#: constant plus a multiple of the log of the threshold variables searched. The three were set by
#: simulation, to find regimes in about one linear series in twenty of 60 to 200 values.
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
    """Return the position of the best of some fits, each with one regime more than the last."""
    steps = []
    for fewer, more in pairwise(fits):
        gain = regime_score(fewer, variance, 0.0) - regime_score(more, variance, 0.0)
        added = regime_score(more, variance, _PER_COEFFICIENT) + gain
        added -= regime_score(fewer, variance, _PER_COEFFICIENT)
        searched = _PER_THRESHOLD + _PER_LOG_VARIABLES * math.log(n_variables)
        steps.append(added + searched - gain / fewer.overdispersion(more, variance, clusters))
    return first_best(list(accumulate(steps, initial=0.0)), len(fits[0].labels))
