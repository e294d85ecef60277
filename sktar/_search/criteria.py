"""Information criteria."""

import math
from typing import Any

import numpy as np

from sktar._utils.typing import Floats, Ints

CRITERIA = ("aic", "aicc", "bic", "hqic")
VARIANCES = ("common", "regime")
#: Objectives are equal when they differ by less than this much per row, which is the
#: same as sums of squares that differ by less than this share.
OBJECTIVE_TIE = 1e-11


def _log(value: Any) -> Any:
    """Take a logarithm; of one positive number, without the cost of a call to numpy."""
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
    """Return the criterion of a fitted model.

    Parameters
    ----------
    criterion : {"aic", "aicc", "bic", "hqic"}
        The penalty.
    variance : {"common", "regime"}
        One term n ln(RSS / n) + penalty for the pooled regimes, or one for each.
    rss, counts, sizes : ndarray of shape (n_regimes,)
        Each regime's positive sum of squares, observations and own coefficients.
    n_shared : int, default=0
        The coefficients that the regimes share. They are charged on all observations.
    """
    # With a handful of regimes, Python's arithmetic is several times quicker than numpy's.
    n = sum(counts.tolist())
    if variance == "common":
        k = sum(sizes.tolist()) + n_shared
        return float(pooled_criterion(criterion, sum(rss.tolist()), k, n))
    own = pooled_criterion(criterion, rss, sizes, counts)
    return float(own.sum() + penalty(criterion, n_shared, n))


def first_best(values: Any, n: int) -> int:
    """Return the flat position of the first objective that ties with the least."""
    if type(values) is list:
        limit = min(values) + OBJECTIVE_TIE * n
        return next((j for j, value in enumerate(values) if value <= limit), 0)
    return int((values <= values.item(values.argmin()) + OBJECTIVE_TIE * n).argmax())
