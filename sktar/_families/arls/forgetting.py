"""Forgetting factors (Bermejo, Peña and Sánchez 2011, equations 16 to 19)."""

import math

import numpy as np

from sktar._core.jit import kernel
from sktar._utils.typing import Floats

#: The forgetting rules. The kernels identify a rule by its index in this tuple.
RULES = ("constant", "fortescue", "leverage", "cook")
_FORTESCUE, _LEVERAGE, _COOK = 1, 2, 3

# For u up to this limit, this many terms of `chi2_series` are accurate to 1e-13.
_SERIES_LIMIT = 0.5
_SERIES_TERMS = 12


@kernel
def chi2_series(dof: int) -> Floats:
    """Return the coefficients c of the series P(χ² <= 2u) = u^(dof / 2) Σ c[i] u^i."""
    series = np.empty(_SERIES_TERMS)
    term = math.exp(-math.lgamma(0.5 * dof))
    for i in range(_SERIES_TERMS):
        series[i] = term / (0.5 * dof + i)
        term /= -(i + 1.0)
    return series


@kernel
def chi2_tail(dof: int, half: float) -> float:
    """Return P(χ² > 2 * half), by the finite sum for integer degrees of freedom."""
    shape = 0.5 * (dof % 2)
    tail = math.erfc(math.sqrt(half)) if dof % 2 else 0.0
    term = math.exp(-half) * (2.0 * math.sqrt(half / math.pi) if dof % 2 else 1.0)
    for i in range(dof // 2):
        tail += term
        term *= half / (shape + i + 1.0)
    return tail


@kernel
def forgetting_factors(
    rule: int, min_factor: float, n_terms: int, series: Floats, signals: Floats, out: Floats
) -> None:
    """Compute one step's forgetting factor for each of several recursions.

    Parameters
    ----------
    rule, min_factor : int, float
        An index into `RULES`, and the smallest factor, which the "constant" rule always uses.
    n_terms, series : int, ndarray
        The number of coefficients, and ``chi2_series(n_terms)``.
    signals : ndarray of shape (4, n_lanes)
        The leverage xᵀM⁻¹x, the prediction error, the current error variance, and the
        squared error at which Fortescue's factor reaches `min_factor`.
    out : ndarray of shape (2, n_lanes)
        The first row receives the factors; the second is workspace.
    """
    n_lanes = out.shape[1]
    span = 1.0 - min_factor
    if rule == _COOK:
        for i in range(n_lanes):
            leverage = signals[0, i]
            error = signals[1, i]
            out[1, i] = 0.5 * leverage * error * error / (signals[2, i] * (1.0 + leverage))
        # Cook's distance is nearly always small. The power series then suffices, in loops that
        # vectorise, and the few large distances are corrected afterwards.
        n_large = 0
        for i in range(n_lanes):
            half = min(out[1, i], _SERIES_LIMIT)
            total = 0.0
            for term in range(_SERIES_TERMS):
                total = total * half + series[_SERIES_TERMS - 1 - term]
            out[0, i] = total * math.sqrt(half) if n_terms % 2 else total
            n_large += 1 if out[1, i] > _SERIES_LIMIT else 0
        for _ in range(n_terms // 2):
            for i in range(n_lanes):
                out[0, i] *= min(out[1, i], _SERIES_LIMIT)
        for i in range(n_lanes):
            out[0, i] = 1.0 - span * out[0, i]
        for i in range(n_lanes if n_large else 0):
            if out[1, i] > _SERIES_LIMIT:
                out[0, i] = min_factor + span * chi2_tail(n_terms, out[1, i])
    elif rule == _FORTESCUE:
        for i in range(n_lanes):
            ratio = signals[1, i] * signals[1, i] / (signals[3, i] * (1.0 + signals[0, i]))
            out[0, i] = 1.0 - span * min(ratio, 1.0)
    elif rule == _LEVERAGE:
        for i in range(n_lanes):
            out[0, i] = max(min_factor, 1.0 / (1.0 + signals[0, i]))
    else:
        for i in range(n_lanes):
            out[0, i] = min_factor
