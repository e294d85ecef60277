"""Shrink the regression of each node towards that of its parent.

A node's coefficients minimise its residual sum of squares plus λ times

    (the change from the parent's prediction at the node's mean regressors)²
    + Σⱼ (the change from the parent's slope j × the parent's standard deviation of column j)²,

so λ is measured in observations. The solution is the posterior mean under a normal prior centred
on the parent's coefficients, and λ is estimated by maximising that model's marginal likelihood.
"""

from typing import NamedTuple

import numpy as np

from sktar._families.forest.growth import Level
from sktar._utils.typing import Floats
from sktar._utils.work import BATCH_SIZE

#: The candidate values of λ / n. They go down to the level of rounding error, because the lags
#: of a smooth series differ by amounts that are tiny but real.
GRID = np.logspace(-22, 3, 76)
#: A direction whose variance is below this fraction of the parent's is rounding error.
_ROUNDING = 1e-22


class NodeRegressions(NamedTuple):
    """The regressions of the nodes of one level, in the centred and scaled units."""

    #: The intercepts, then the slopes, of shape (n_nodes, 1 + k, r).
    coef: Floats
    #: The standard deviation of each regressor, of shape (n_nodes, k); 0 where it is constant.
    std: Floats


def shrink(
    level: Level, parents: NodeRegressions | None, floors: Floats, shrinkage: float | None
) -> NodeRegressions:
    """Fit one level's regressions, shrunk towards their parents', or to the mean at the root."""
    n_terms = level.factors.shape[1]
    diagonal = np.arange(n_terms)
    pivots = level.factors[:, diagonal, diagonal]
    # With the total weight divided out, row 0 holds the means and the rest factor the covariance.
    cholesky = level.factors.copy()
    cholesky[:, diagonal, diagonal] = 1.0
    cholesky *= np.sqrt(pivots / pivots[:, :1])[..., None]
    slopes = cholesky[:, 1:, 1:n_terms]
    variances = (slopes**2).sum(axis=1)
    std = np.sqrt(np.where(variances > floors[1:n_terms], variances, 0.0))
    if parents is None:
        parents = NodeRegressions(
            np.where(diagonal[:, None] == 0, cholesky[..., n_terms:], 0.0), std
        )

    errors = cholesky[..., n_terms:] - cholesky[..., :n_terms] @ parents.coef
    scale = np.divide(1.0, parents.std, out=np.zeros_like(std), where=std * parents.std > 0)
    left, singular, right = np.linalg.svd(slopes * scale[:, None])
    errors[:, 1:] = left.transpose(0, 2, 1) @ errors[:, 1:]
    singular = np.column_stack([np.ones(len(cholesky)), singular])
    eigenvalues = np.where(singular**2 > _ROUNDING, singular**2, 0.0)
    if shrinkage is None:
        unexplained = level.rss / pivots[:, 0] + floors[n_terms:].sum()
        ridge = _estimate_ridge(eigenvalues, (errors**2).sum(axis=2), unexplained, level.counts)
    else:
        ridge = shrinkage / level.counts
    penalised = eigenvalues + ridge[:, None]
    gains = np.divide(singular, penalised, out=0 * singular, where=eigenvalues > 0)
    change = gains[..., None] * errors
    change[:, 1:] = scale[..., None] * (right.transpose(0, 2, 1) @ change[:, 1:])
    change[:, :1] -= cholesky[:, :1, 1:n_terms] @ change[:, 1:]
    return NodeRegressions(parents.coef + change, std)


def _estimate_ridge(
    eigenvalues: Floats, squares: Floats, unexplained: Floats, counts: Floats
) -> Floats:
    """Return each node's ridge penalty λ / n, chosen from `GRID` by marginal likelihood."""
    best = np.empty(len(counts))
    batch = max(BATCH_SIZE // (len(GRID) * eigenvalues.shape[1]), 1)
    for start in range(0, len(best), batch):
        part = slice(start, start + batch)
        inflation = 1 + eigenvalues[part, None] / GRID[:, None]
        rss = unexplained[part, None] + (squares[part, None] / inflation).sum(axis=2)
        deviance = counts[part, None] * np.log(rss) + np.log(inflation).sum(axis=2)
        best[part] = GRID[deviance.argmin(axis=1)]
    return best
