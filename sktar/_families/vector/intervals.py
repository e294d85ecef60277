"""Inference in a system: the likelihood ratio of a threshold, and long-run standard errors."""

import numpy as np

from sktar._families.vector.whitening import whitened, whitening_matrix
from sktar._intervals.least_squares import LeastSquares
from sktar._intervals.likelihood import StepLikelihood
from sktar._intervals.regimes import Regimes
from sktar._intervals.variance_at_threshold import eta_squared
from sktar._utils.typing import Floats


class SystemLikelihood(StepLikelihood):
    """Hansen's likelihood ratio for r equations, n r (S - Ŝ) / Ŝ, on whitened responses.

    After whitening by the fit's `residuals`, all n r errors have the same variance, so the ratio
    has the limiting distribution of the single-equation case. Ŝ is the sum of squares at the
    estimate. The search weighted the equations differently, so another threshold may have S < Ŝ.
    Its ratio is then set to zero, and the confidence set always contains the estimate.
    """

    def __init__(self, regimes: Regimes, residuals: Floats, split: int, eta: str | None) -> None:
        regression = regimes.regression
        whitener = whitening_matrix(regression, residuals.reshape(regression.n_obs, -1))
        regression = whitened(regression, whitener)
        white = Regimes(regression, regimes.options, regimes.orders, regimes.thresholds)
        super().__init__(white, split, eta)
        self.n *= regression.n_responses
        self._best = int(np.abs(self.candidates - self.estimate).argmin())

    def _correct(self, threshold: float, eta: str) -> None:
        """Apply Hansen's η², from the errors projected on the difference in the regimes' means."""
        split = self._split
        regression = self._regimes.regression
        fit = self._regimes.objective.estimate(self._regimes.labels)
        rows = (fit.labels == split) | (fit.labels == split + 1)
        regressors = regression.columns[: len(regression.names), rows]
        jumps = regressors.T @ (fit.coef[split + 1] - fit.coef[split]).T
        jumps += fit.intercept[split + 1] - fit.intercept[split]
        sizes = np.linalg.norm(jumps, axis=1)
        # Only this component of the errors affects the ratio.
        errors = (jumps * fit.residuals[rows]).sum(axis=1) / np.where(sizes > 0, sizes, 1.0)
        eta2, used = eta_squared(self.values[rows] - self.estimate, sizes, errors, eta)
        self.correct(fit.rss.sum() / fit.residuals.size / eta2, f"{used} regression")


def long_run_errors(
    regimes: Regimes, adjustment: Floats, terms: Floats, errors: Floats, robust: bool
) -> Floats:
    """Return the sandwich standard errors of the long-run coefficients; NaN if not identified.

    They are those of nonlinear least squares with known regimes. `adjustment`, of shape (n_series,
    n_regimes), and the residuals `errors` must be whitened alike. `terms` has a row for the
    variable that each estimated long-run coefficient multiplies. With `robust`, each observation
    has its own error covariance, instead of its regime's or the sample's.
    """
    labels = regimes.labels
    derivatives = terms[:, None] * adjustment[:, labels]
    sizes = np.linalg.norm(derivatives, axis=(1, 2))
    sizes[sizes == 0] = 1.0
    # All equations have the same regressors, so one projection partials them out.
    partialled = LeastSquares(regimes.regressors()).fit(derivatives / sizes[:, None, None])[1]
    flat = partialled.reshape(len(terms), -1)
    if np.linalg.matrix_rank(flat, tol=1e-12) < len(terms):
        return np.full(len(terms), np.nan)
    influence = np.linalg.pinv(flat.T).reshape(partialled.shape)
    if robust:
        return np.linalg.norm(np.einsum("kin,ni->kn", influence, errors), axis=1) / sizes
    groups = labels if regimes.options.variance == "regime" else np.zeros_like(labels)
    variances = np.zeros(len(terms))
    for group in np.unique(groups):
        rows = groups == group
        covariance = errors[rows].T @ errors[rows] / rows.sum()
        own = influence[:, :, rows]
        variances += (own * (covariance @ own)).sum(axis=(1, 2))
    return np.sqrt(variances) / sizes
