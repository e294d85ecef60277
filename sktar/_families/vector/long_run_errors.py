"""Standard errors of the long-run coefficients, with the regimes taken as known."""

import numpy as np

from sktar._intervals.least_squares import LeastSquares
from sktar._intervals.regimes import Regimes
from sktar._utils.typing import Floats


def long_run_errors(
    regimes: Regimes,
    adjustment: Floats,
    terms: Floats,
    residuals: Floats,
    mix: Floats,
    robust: bool,
) -> Floats:
    """Return the sandwich errors of nonlinear least squares; NaN if the data determine none.

    Parameters
    ----------
    regimes : Regimes
        The fitted regression.
    adjustment : ndarray of shape (n_regimes, n_series)
        The coefficients on the error-correction term.
    terms : ndarray of shape (m, n)
        What each estimated coefficient multiplies in the relation.
    residuals : ndarray of shape (n, n_series)
        The residuals.
    mix : ndarray of shape (n_series, n_series)
        The combinations of the equations whose squares the estimate minimises.
    robust : bool
        Whether each row has its own noise covariance, instead of its regime's or the sample's.
    """
    labels = regimes.labels
    noise = residuals @ mix.T
    derivatives = terms[:, None] * (mix @ adjustment.T)[:, labels]
    sizes = np.linalg.norm(derivatives, axis=(1, 2))
    sizes[sizes == 0] = 1.0
    # Every equation has the same regressors, so one projection allows for all other coefficients.
    left = LeastSquares(regimes.regressors()).fit(derivatives / sizes[:, None, None])[1]
    flat = left.reshape(len(terms), -1)
    if np.linalg.matrix_rank(flat, tol=1e-12) < len(terms):
        return np.full(len(terms), np.nan)
    influence = np.linalg.pinv(flat.T).reshape(left.shape)
    if robust:
        return np.linalg.norm(np.einsum("kin,ni->kn", influence, noise), axis=1) / sizes
    groups = labels if regimes.options.variance == "regime" else np.zeros_like(labels)
    variances = np.zeros(len(terms))
    for group in np.unique(groups):
        rows = groups == group
        covariance = noise[rows].T @ noise[rows] / rows.sum()
        own = influence[:, :, rows]
        variances += (own * (covariance @ own)).sum(axis=(1, 2))
    return np.sqrt(variances) / sizes
