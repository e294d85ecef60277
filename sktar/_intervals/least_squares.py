"""Standard errors of least squares."""

from typing import Any

import numpy as np

from sktar._core.conditioning import NOISE_ROUNDING
from sktar._intervals.covariance import CLASSICAL, Covariance
from sktar._utils.typing import Floats, Ints

#: A combination of columns that is smaller than this share of them counts as zero.
_COLLINEAR = 1e-12
#: A coefficient with more than this weight in such a combination cannot be estimated.
_INVOLVED = 1e-6


class LeastSquares:
    """The decomposed regressors of a least-squares fit, or of a stack of fits.

    Parameters
    ----------
    columns : ndarray of shape (..., n, k)
        All regressors, intercepts too, and zero in the rows of regimes that lack them.
        For nonlinear least squares, the derivatives of the fitted values.
    magnitudes : ndarray of shape (k,) or float, default=0.0
        For a column that is a difference, the size of the numbers subtracted.
    """

    def __init__(self, columns: Floats, magnitudes: Any = 0.0) -> None:
        sizes = np.sqrt(np.einsum("...nk,...nk->...k", columns, columns))
        rounding = NOISE_ROUNDING * np.sqrt(columns.shape[-2]) * magnitudes
        sizes = np.where(sizes > 0, sizes + rounding / _COLLINEAR, 1.0)
        left, singular, right = np.linalg.svd(columns / sizes[..., None, :], full_matrices=False)
        live = singular > _COLLINEAR
        left *= live[..., None, :]
        self._basis = left
        self._sizes = sizes
        self._rank = live.sum(axis=-1, keepdims=True)
        self._inverse = right / np.where(live, singular, np.inf)[..., None]
        self._estimable = (right * right * ~live[..., None]).sum(axis=-2) < _INVOLVED**2

    def fit(self, target: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients, NaN where they cannot be estimated, and the residuals."""
        rotated = (target[..., None, :] @ self._basis)[..., 0, :]
        coef = (rotated[..., None, :] @ self._inverse)[..., 0, :] / self._sizes
        residuals = target - (self._basis @ rotated[..., None])[..., 0]
        return np.where(self._estimable, coef, np.nan), residuals

    def minimum_norm(self, target: Floats) -> Floats:
        """Return the coefficients of one fit; of equally good ones, the shortest when scaled."""
        return np.asarray(target @ self._basis @ self._inverse / self._sizes)

    def covariance(self, residuals: Floats, covariance: Covariance = CLASSICAL) -> Floats:
        """Return the covariance matrix of the `minimum_norm` coefficients."""
        inverse = self._inverse / self._sizes
        if not covariance.is_robust:
            dof = max(len(residuals) - self._rank.item(), 1)
            return np.asarray(residuals @ residuals / dof * (inverse.T @ inverse))
        scores = self._basis @ inverse * residuals[:, None]
        if not covariance.allows_dependence:
            return np.asarray(scores.T @ scores)
        weights, windows = covariance.windows(scores)
        return np.asarray(weights * windows.T @ windows)

    def standard_errors(self, residuals: Floats, covariance: Covariance, groups: Ints) -> Floats:
        """Return each coefficient's standard error, or NaN where it cannot be estimated.

        For classical errors, `groups` numbers from 0 the sets of observations that have an error
        variance of their own.
        """
        influence = self._basis @ self._inverse
        if covariance.allows_dependence:
            variances = covariance.variances(influence * residuals[..., None], self._rank)
            return np.where(self._estimable, np.sqrt(variances) / self._sizes, np.nan)
        variances = squares = residuals * residuals
        if not covariance.is_robust:
            dof = 1 - np.einsum("...nk,...nk->...n", self._basis, self._basis)
            variances = np.zeros(variances.shape)
            for rows in (groups == j for j in range(groups.max() + 1)):
                count = (dof * rows).sum(axis=-1, keepdims=True)
                total = (squares * rows).sum(axis=-1, keepdims=True)
                variances += np.where(rows, total / np.where(count > 1e-6, count, np.nan), 0.0)
        influence *= influence
        errors = np.sqrt((variances[..., None, :] @ influence)[..., 0, :]) / self._sizes
        return np.where(self._estimable, errors, np.nan)
