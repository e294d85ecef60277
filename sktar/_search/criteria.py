"""Information criteria."""

import math
from typing import Any

import numpy as np

from sktar._utils.typing import Floats, Ints

CRITERIA = ("aic", "aicc", "bic", "hqic")
VARIANCES = ("common", "regime")
#: Two values of an objective are tied if they differ by less than this per observation, that is,
#: if the relative difference of their sums of squares is less than this.
OBJECTIVE_TIE = 1e-11


def _log(value: Any) -> Any:
    """Return the logarithm, avoiding the overhead of numpy for a positive scalar."""
    return math.log(value) if type(value) in (int, float) and value > 0 else np.log(value)


def penalty(criterion: str, k: Any, n: Any) -> Any:
    """Return the penalty for `k` coefficients on `n` observations; both may be arrays."""
    if criterion == "aic":
        return 2.0 * k
    if criterion == "aicc":
        return 2.0 * k * n / np.maximum(n - k - 1, 1)
    if criterion == "bic":
        return k * _log(n)
    return 2.0 * k * np.log(np.log(np.maximum(n, 3)))


def pooled_criterion(criterion: str, rss: Any, k: Any, n: Any) -> Any:
    """Return n ln(RSS / n) plus the `penalty`; any of the numbers may be arrays."""
    return n * _log(rss / n) + penalty(criterion, k, n)


def information(
    criterion: str, variance: str, rss: Floats, counts: Ints, sizes: Ints, n_shared: int = 0
) -> float:
    """Return the information criterion of a fitted model.

    `rss`, `counts` and `sizes` hold each regime's positive residual sum of squares, observations
    and switching coefficients. The criterion is n ln(RSS / n) + penalty for the pooled regimes if
    `variance` is "common", and otherwise the sum of that over regimes. The penalty for the
    `n_shared` shared coefficients uses the whole sample size.
    """
    # With a handful of regimes, Python's arithmetic is several times quicker than numpy's.
    n = sum(counts.tolist())
    if variance == "common":
        k = sum(sizes.tolist()) + n_shared
        return float(pooled_criterion(criterion, sum(rss.tolist()), k, n))
    own = pooled_criterion(criterion, rss, sizes, counts)
    return float(own.sum() + penalty(criterion, n_shared, n))


def first_best(values: Any, n: int) -> int:
    """Return the index of the first minimum, treating values within rounding error as tied."""
    if type(values) is list:
        limit = min(values) + OBJECTIVE_TIE * n
        return next((j for j, value in enumerate(values) if value <= limit), 0)
    return int((values <= values.item(values.argmin()) + OBJECTIVE_TIE * n).argmax())
