"""The equations of a level's nodes, each shrunk towards its parent's.

A node's coefficients b minimise its sum of squares plus λ times

    (the change from the parent's prediction at the node's mean row)²
    + Σⱼ (the change from the parent's slope j × the parent's standard deviation of column j)²,

so λ counts observations. It is the posterior mean under a normal prior about the parent's
equation, and λ is estimated by maximising that model's marginal likelihood.
"""

from typing import NamedTuple

import numpy as np

from sktar._families.forest.growth import Level
from sktar._utils.typing import Floats
from sktar._utils.work import BATCH_SIZE

#: The values of λ that are compared, as shares of a node's observations. They reach down to
#: rounding noise, since the lags of a smooth series differ in ways that are tiny and yet exact.
GRID = np.logspace(-22, 3, 76)
#: A direction whose variance is below this share of the parent's is rounding noise.
_NOISE = 1e-22


class Equations(NamedTuple):
    """The equations of some nodes, in the units of the conditioned rows.

    Attributes
    ----------
    coef : ndarray of shape (n_nodes, 1 + k, r)
        The intercepts, then the slopes.
    spread : ndarray of shape (n_nodes, k)
        The standard deviation of each regressor in each node; 0 where it is constant.
    """

    coef: Floats
    spread: Floats


def shrink(
    level: Level, parents: Equations | None, floors: Floats, shrinkage: float | None
) -> Equations:
    """Return the equations of a level. The root has no `parents`, and is shrunk to its mean."""
    n_terms = level.factors.shape[1]
    diagonal = np.arange(n_terms)
    pivots = level.factors[:, diagonal, diagonal]
    # With the total weight divided out, the first line holds the means and the rest covariances.
    roots = level.factors.copy()
    roots[:, diagonal, diagonal] = 1.0
    roots *= np.sqrt(pivots / pivots[:, :1])[..., None]
    slopes = roots[:, 1:, 1:n_terms]
    variances = (slopes**2).sum(axis=1)
    spread = np.sqrt(np.where(variances > floors[1:n_terms], variances, 0.0))
    if parents is None:
        parents = Equations(np.where(diagonal[:, None] == 0, roots[..., n_terms:], 0.0), spread)

    errors = roots[..., n_terms:] - roots[..., :n_terms] @ parents.coef
    scale = np.divide(
        1.0, parents.spread, out=np.zeros_like(spread), where=spread * parents.spread > 0
    )
    left, singular, right = np.linalg.svd(slopes * scale[:, None])
    errors[:, 1:] = left.transpose(0, 2, 1) @ errors[:, 1:]
    singular = np.column_stack([np.ones(len(roots)), singular])
    strength = np.where(singular**2 > _NOISE, singular**2, 0.0)
    if shrinkage is None:
        unexplained = level.rss / pivots[:, 0] + floors[n_terms:].sum()
        ridge = _likeliest(strength, (errors**2).sum(axis=2), unexplained, level.counts)
    else:
        ridge = shrinkage / level.counts
    gains = np.divide(singular, strength + ridge[:, None], out=0 * singular, where=strength > 0)
    change = gains[..., None] * errors
    change[:, 1:] = scale[..., None] * (right.transpose(0, 2, 1) @ change[:, 1:])
    change[:, :1] -= roots[:, :1, 1:n_terms] @ change[:, 1:]
    return Equations(parents.coef + change, spread)


def _likeliest(strength: Floats, squares: Floats, unexplained: Floats, counts: Floats) -> Floats:
    """Return λ / n for each node, from the parent's squared error in each principal direction."""
    best = np.empty(len(counts))
    batch = max(BATCH_SIZE // (len(GRID) * strength.shape[1]), 1)
    for start in range(0, len(best), batch):
        part = slice(start, start + batch)
        inflation = 1 + strength[part, None] / GRID[:, None]
        left = unexplained[part, None] + (squares[part, None] / inflation).sum(axis=2)
        deviance = counts[part, None] * np.log(left) + np.log(inflation).sum(axis=2)
        best[part] = GRID[deviance.argmin(axis=1)]
    return best
