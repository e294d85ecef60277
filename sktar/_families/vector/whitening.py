"""Weighting several equations by the covariance of their noise."""

from dataclasses import replace

import numpy as np

from sktar._design.regression import Regression
from sktar._search.solution import Solution
from sktar._search.solve import linear_fit
from sktar._utils.typing import Floats

#: Noise below this share of a response's range, or a correlation matrix's eigenvalue below
#: it, is taken as this much, so that an exact equation gives rounding errors no weight.
_LEAST_NOISE = 1e-8


def whitening_matrix(regression: Regression, residuals: Floats | None = None) -> Floats:
    """Return the mix of the responses whose residuals are uncorrelated and alike in size.

    By default they are those of the linear model. The determinant is one, so information
    criteria stay comparable with unweighted ones.
    """
    if residuals is None:
        residuals = linear_fit(regression).residuals
    ranges = np.ptp(regression.columns[len(regression.names) :], axis=1)
    scale = np.maximum(np.sqrt((residuals**2).mean(axis=0)), _LEAST_NOISE * ranges)
    scale[scale == 0] = scale.max() or 1.0
    standard = residuals / scale
    correlation = standard.T @ standard / len(standard)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    roots = np.sqrt(np.maximum(values, _LEAST_NOISE))
    size = np.exp(np.log(scale).mean() + np.log(roots).mean())
    return (vectors / roots).T * (size / scale)


def mixed(regression: Regression, matrix: Floats | None) -> Regression:
    """Replace the responses with a matrix times them; None leaves them."""
    if matrix is None:
        return regression
    columns = regression.columns.copy()
    magnitudes = regression.magnitudes.copy()
    tail = slice(len(regression.names), None)
    sizes = np.maximum(magnitudes[tail], np.abs(columns[tail]).max(axis=1))
    columns[tail] = matrix @ columns[tail]
    magnitudes[tail] = np.abs(matrix) @ sizes
    return replace(regression, columns=columns, magnitudes=magnitudes)


def unmixed(solution: Solution, matrix: Floats | None) -> Solution:
    """Express the fit of a `mixed` regression in the original responses.

    The sums of squares stay those of the search, which the criteria are made of.
    """
    if matrix is None:
        return solution
    lengths = np.abs(matrix).max(axis=0)
    inverse = np.linalg.inv(matrix / lengths) / lengths[:, None]
    fit = solution.estimate
    equations = {"intercept": fit.intercept @ inverse.T, "coef": inverse @ fit.coef}
    return replace(
        solution, estimate=replace(fit, **equations, residuals=fit.residuals @ inverse.T)
    )
