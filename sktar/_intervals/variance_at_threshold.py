"""Estimate η², the error variance at a threshold (Hansen 1997, section 4.3)."""

import numpy as np

from sktar._utils.typing import Floats

ESTIMATORS = ("quadratic", "kernel", "plugin")
#: The rule-of-thumb bandwidth of the Epanechnikov kernel, in standard deviations × n^(-1/5).
_BANDWIDTH = 2.344
#: That kernel's integrated square, 3/5, over its squared variance, 1/25.
_KERNEL_CONSTANT = 15.0


def eta_squared(
    distances: Floats, effects: Floats, residuals: Floats, estimator: str
) -> tuple[float, str]:
    """Estimate the error variance at a threshold, weighted by the squared jump there.

    `distances` is the threshold variable minus the threshold, and `effects` is the difference
    between the two regimes' predictions for each observation. `estimator` names the regression on
    `distances`; "kernel" and "plugin" differ only in the bandwidth.

    Returns η², which is NaN if the jump or the residuals are zero near the threshold, and the name
    of the estimator used, which is "kernel" if the requested one failed.
    """
    scaled = distances / distances.std()
    first = (effects / (np.abs(effects).max() or 1.0)) ** 2
    moments = np.column_stack([first, first * residuals**2])
    if estimator == "quadratic":
        eta2 = _ratio(_quadratic(scaled, moments)[0])
        if np.isfinite(eta2):
            return eta2, estimator
    rule_of_thumb = _BANDWIDTH / len(scaled) ** 0.2
    pilot = _ratio(_kernel(scaled / rule_of_thumb) @ moments)
    if estimator == "plugin" and np.isfinite(pilot):
        bandwidth = _plugin_bandwidth(scaled, moments[:, 1] / pilot - first, rule_of_thumb)
        eta2 = _ratio(_kernel(scaled / bandwidth) @ moments)
        if np.isfinite(eta2):
            return eta2, "plug-in kernel"
    return pilot, "kernel"


def _ratio(moments: Floats) -> float:
    g1, g2 = moments
    return float(g2 / g1) if g1 > 0 and g2 > 0 else np.nan


def _quadratic(distances: Floats, values: Floats) -> Floats:
    powers = np.vander(distances, 3, increasing=True)
    return np.asarray(np.linalg.lstsq(powers, values, rcond=None)[0], float)


def _kernel(u: Floats) -> Floats:
    return 0.75 * np.maximum(1 - u * u, 0.0)


def _plugin_bandwidth(distances: Floats, deviations: Floats, pilot: float) -> float:
    """Return the bandwidth that minimises the asymptotic mean squared error of η².

    To first order that error is the kernel mean of the `deviations`, r2 / η² - r1. With g their
    regression, v their variance and f the density, all at the threshold, the best bandwidth is
    (15 v / (n f (g'' + 2 g' f' / f)²))^(1/5). g comes from a quadratic regression, and v and f
    from a kernel with the `pilot` bandwidth.
    """
    u = distances / pilot
    weights = _kernel(u)
    mass = weights.sum()
    # The kernel's derivative is -1.5 u, and u falls as the point of evaluation rises.
    log_slope = 1.5 * u[weights > 0].sum() / (pilot * mass)
    _, slope, half_curvature = _quadratic(distances, deviations)
    bias = 2 * (half_curvature + slope * log_slope)
    variance = weights @ deviations**2 / mass
    if not variance or not bias:
        return pilot
    return float((_KERNEL_CONSTANT * variance * pilot / (mass * bias**2)) ** 0.2)
