"""Simulated threshold and band autoregressions."""

import numpy as np

from sktar._dynamics.threshold_model import ThresholdModel
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_choice, check_number


def make_setar(
    n_samples: int = 500,
    *,
    coef: Data = ((0.6, -0.2), (-0.4, 0.3)),
    thresholds: Data = 0.0,
    intercept: Data = 0.0,
    sigma: Data = 1.0,
    delay: int = 1,
    burn_in: int = 200,
    random_state: Seed = None,
) -> tuple[Floats, ThresholdModel]:
    """Simulate a threshold autoregression with Gaussian errors.

    Parameters
    ----------
    n_samples : int, default=500
        The length of the series.
    coef : sequence of sequences of float, default=((0.6, -0.2), (-0.4, 0.3))
        Each regime's coefficients on y[t-1], y[t-2], ..., lowest regime first.
    thresholds : float or sequence of float, default=0.0
        The thresholds in increasing order, one fewer than the regimes.
    intercept : float or sequence of float, default=0.0
        The intercept, or one for each regime.
    sigma : float or sequence of float, default=1.0
        The standard deviation of the errors, or one for each regime.
    delay : int, default=1
        The delay d of the threshold variable y[t-d].
    burn_in : int, default=200
        The number of initial steps to discard; the simulation starts at zero.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the simulation.

    Returns
    -------
    y : ndarray of shape (n_samples,)
        The series.
    truth : ThresholdModel
        The model that generated it.

    Examples
    --------
    >>> from sktar.datasets import make_setar
    >>> y, truth = make_setar(300, random_state=0)
    >>> y.shape, truth.thresholds
    ((300,), array([0.]))
    """
    truth = ThresholdModel(coef, thresholds, intercept=intercept, sigma=sigma, delay=delay)
    return truth.simulate(n_samples, random_state, burn_in=burn_in), truth


#: The delay, θ, β and α of each design in Coakley, Fuertes and Pérez (2003, section 4.1).
_DESIGNS = {
    "I": (1, 0.35, (0.5, -0.55, -0.75), (-0.8, -0.75)),
    "II": (2, 0.92, (0.4, -1.0), (-0.5, -0.73, -0.35)),
    "III": (1, 0.18, (-0.95, -1.65, 0.8, 0.45), (-1.8, 0.35, 0.4, -0.6, -0.75)),
}


def make_band_tar(
    n_samples: int = 500,
    *,
    design: str = "I",
    sigma: float = 0.2**0.5,
    burn_in: int = 200,
    random_state: Seed = None,
) -> tuple[Floats, ThresholdModel]:
    """Simulate one of the three band autoregressions of Coakley, Fuertes and Pérez (2003).

    The equations are those of `sktar.BandTARRegressor`, with Gaussian errors.

    Parameters
    ----------
    n_samples : int, default=500
        The length of the series.
    design : {"I", "II", "III"}, default="I"
        The design in section 4.1 of the paper. The delay, threshold θ and (inner, outer) orders
        are 1, 0.35 and (2, 2) for "I"; 2, 0.92 and (1, 3) for "II"; 1, 0.18 and (3, 5) for "III".
    sigma : float, default=sqrt(0.2)
        The standard deviation of the errors. The paper's variances are 0.2, 0.4 and 0.9.
    burn_in : int, default=200
        The number of initial steps to discard; the simulation starts at zero.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the simulation.

    Returns
    -------
    y : ndarray of shape (n_samples,)
        The series.
    truth : ThresholdModel
        The model that generated it.

    Examples
    --------
    >>> from sktar.datasets import make_band_tar
    >>> y, truth = make_band_tar(200, design="II", random_state=0)
    >>> y.shape, truth.delay, truth.thresholds
    ((200,), 2, array([-0.92,  0.92]))
    """
    delay, theta, beta, alpha = _DESIGNS[check_choice("design", design, tuple(_DESIGNS))]
    inner, outer = ([1 + slopes[0], *slopes[1:]] for slopes in (beta[1:], alpha))
    offset = theta * float(np.sum(alpha))
    truth = ThresholdModel(
        [outer, inner, outer],
        [-theta, theta],
        intercept=[offset, beta[0], -offset],
        sigma=check_number("sigma", sigma),
        delay=delay,
        ties=("upper", "lower"),
    )
    return truth.simulate(n_samples, random_state, burn_in=burn_in), truth
