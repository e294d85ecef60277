"""Weight the equations of a system by the inverse covariance of their errors."""

from dataclasses import replace

import numpy as np

from sktar._design.regression import Regression
from sktar._search.solution import Solution
from sktar._search.solve import linear_fit
from sktar._utils.typing import Floats

#: The floor on a residual standard deviation relative to the response's range, and on eigenvalues
#: of the residual correlation matrix. It stops an exact fit from magnifying rounding errors.
_FLOOR = 1e-8


def whitening_matrix(regression: Regression, residuals: Floats | None = None) -> Floats:
    """Return the matrix that transforms residuals to be uncorrelated with equal variances.

    `residuals` defaults to those of the linear model. The determinant is one, so information
    criteria stay comparable with unweighted ones.
    """
    if residuals is None:
        residuals = linear_fit(regression).residuals
    ranges = np.ptp(regression.columns[len(regression.names) :], axis=1)
    scale = np.maximum(np.sqrt((residuals**2).mean(axis=0)), _FLOOR * ranges)
    scale[scale == 0] = scale.max() or 1.0
    standard = residuals / scale
    correlation = standard.T @ standard / len(standard)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    deviations = np.sqrt(np.maximum(values, _FLOOR))
    size = np.exp(np.log(scale).mean() + np.log(deviations).mean())
    return (vectors / deviations).T * (size / scale)


def whitened(regression: Regression, matrix: Floats | None) -> Regression:
    """Multiply the responses by a whitening matrix; None leaves them unchanged."""
    if matrix is None:
        return regression
    columns = regression.columns.copy()
    magnitudes = regression.magnitudes.copy()
    tail = slice(len(regression.names), None)
    sizes = np.maximum(magnitudes[tail], np.abs(columns[tail]).max(axis=1))
    columns[tail] = matrix @ columns[tail]
    magnitudes[tail] = np.abs(matrix) @ sizes
    return replace(regression, columns=columns, magnitudes=magnitudes)


def unwhitened(solution: Solution, matrix: Floats | None) -> Solution:
    """Express the fit of a `whitened` regression in the original responses.

    The sums of squares stay whitened, because the information criteria are computed from them.
    """
    if matrix is None:
        return solution
    lengths = np.abs(matrix).max(axis=0)
    inverse = np.linalg.inv(matrix / lengths) / lengths[:, None]
    fit = solution.estimate
    intercept, residuals = fit.intercept @ inverse.T, fit.residuals @ inverse.T
    fit = replace(fit, intercept=intercept, coef=inverse @ fit.coef, residuals=residuals)
    return replace(solution, estimate=fit)
