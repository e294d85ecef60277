"""Least-squares coefficients and standard errors, by singular value decomposition."""

from typing import Any

import numpy as np

from sktar._core.conditioning import NOISE_ROUNDING
from sktar._intervals.covariance import CLASSICAL, Covariance
from sktar._utils.typing import Floats, Ints

#: A singular value of the normalised design matrix below this counts as zero.
_COLLINEAR = 1e-12
#: A coefficient with more than this weight in the null space is aliased and cannot be estimated.
_ALIASED = 1e-6


class LeastSquares:
    """The singular value decomposition of a design matrix, or of a batch of them.

    `columns`, of shape (..., n, k), includes the intercepts, and a regime's columns are zero
    outside that regime. For nonlinear least squares it holds the derivatives of the fitted values.
    `magnitudes` is the size of the levels of each differenced column, and sets its rounding error.
    """

    def __init__(self, columns: Floats, magnitudes: Any = 0.0) -> None:
        norms = np.sqrt(np.einsum("...nk,...nk->...k", columns, columns))
        rounding = NOISE_ROUNDING * np.sqrt(columns.shape[-2]) * magnitudes
        norms = np.where(norms > 0, norms + rounding / _COLLINEAR, 1.0)
        left, singular, right = np.linalg.svd(columns / norms[..., None, :], full_matrices=False)
        nonzero = singular > _COLLINEAR
        left *= nonzero[..., None, :]
        self._basis = left
        self._norms = norms
        self._rank = nonzero.sum(axis=-1, keepdims=True)
        self._inverse = right / np.where(nonzero, singular, np.inf)[..., None]
        self.estimable = (right * right * ~nonzero[..., None]).sum(axis=-2) < _ALIASED**2

    def fit(self, target: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients, NaN where they cannot be estimated, and the residuals."""
        rotated = (target[..., None, :] @ self._basis)[..., 0, :]
        coef = (rotated[..., None, :] @ self._inverse)[..., 0, :] / self._norms
        residuals = target - (self._basis @ rotated[..., None])[..., 0]
        return np.where(self.estimable, coef, np.nan), residuals

    def minimum_norm(self, target: Floats) -> Floats:
        """Return the least-squares coefficients of minimum norm, with columns scaled to norm 1."""
        return np.asarray(target @ self._basis @ self._inverse / self._norms)

    def covariance(self, residuals: Floats, covariance: Covariance = CLASSICAL) -> Floats:
        """Return the covariance matrix of the `minimum_norm` coefficients."""
        inverse = self._inverse / self._norms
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

        For classical standard errors, `groups` labels the observations from 0, and a separate
        error variance is estimated for each label.
        """
        influence = self._basis @ self._inverse
        if covariance.allows_dependence:
            variances = covariance.variances(influence * residuals[..., None], self._rank)
            return np.where(self.estimable, np.sqrt(variances) / self._norms, np.nan)
        variances = squares = residuals * residuals
        if not covariance.is_robust:
            dof = 1 - np.einsum("...nk,...nk->...n", self._basis, self._basis)
            variances = np.zeros(variances.shape)
            for rows in (groups == j for j in range(groups.max() + 1)):
                count = (dof * rows).sum(axis=-1, keepdims=True)
                total = (squares * rows).sum(axis=-1, keepdims=True)
                variances += np.where(rows, total / np.where(count > 1e-6, count, np.nan), 0.0)
        influence *= influence
        errors = np.sqrt((variances[..., None, :] @ influence)[..., 0, :]) / self._norms
        return np.where(self.estimable, errors, np.nan)
