"""The coefficients and the loss of a model whose regimes are given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktar._search.criteria import information, penalty
from sktar._utils.typing import Floats, Ints


@dataclass(frozen=True)
class Estimate(ABC):
    """What an `Objective` estimates once each observation has been assigned to a regime.

    Attributes
    ----------
    orders : tuple of int
        Each regime's order.
    intercept : ndarray of shape (n_regimes, n_responses)
        The intercepts.
    coef : ndarray of shape (n_regimes, n_responses, n_terms)
        The coefficients; zero for a term that a regime does not have.
    labels : ndarray of shape (n,)
        The regime of each observation.
    """

    orders: tuple[int, ...]
    intercept: Floats
    coef: Floats
    labels: Ints

    @property
    @abstractmethod
    def n_coefficients(self) -> int:
        """The number of coefficients in all regimes and equations."""

    @abstractmethod
    def loss(self, variance: str) -> float:
        """Return minus twice the log likelihood, up to a constant."""

    def criterion(self, name: str, variance: str) -> float:
        """Return the loss plus the penalty of an information criterion."""
        return self.loss(variance) + float(penalty(name, self.n_coefficients, len(self.labels)))

    def without_aliased(self) -> Self:
        """Return the estimate with aliased columns left out of its number of coefficients."""
        return self

    def overdispersion(self, larger: Self, variance: str, clusters: Ints | None) -> float:
        """Return the factor by which the reduction in loss from a `larger` model is overstated."""
        return 1.0


@dataclass(frozen=True)
class LeastSquaresEstimate(Estimate):
    """The least-squares fit of a model whose regimes are given."""

    #: Of shape (n, n_responses); with weights, each residual times the square root of its weight.
    residuals: Floats
    #: Each regime's residual sum of squares over all responses, at least the rounding error.
    rss: Floats
    #: Each regime's number of observations, and of switching coefficients in one equation.
    counts: Ints
    sizes: Ints
    #: The number of shared coefficients in one equation.
    n_shared: int
    #: If several regimes are fitted by one regression, the index of each regime's regression.
    #: `orders`, `rss`, `counts` and `sizes` then describe the regressions.
    groups: tuple[int, ...] | None = None
    #: The number of aliased columns in each regression, then among the shared ones; None if none.
    aliased: tuple[int, ...] | None = None

    def without_aliased(self) -> "LeastSquaresEstimate":
        if self.aliased is None:
            return self
        sizes = self.sizes - self.aliased[:-1]
        return replace(self, sizes=sizes, n_shared=self.n_shared - self.aliased[-1], aliased=None)

    def dof(self) -> Floats:
        """Return each regime's residual degrees of freedom; shared coefficients count pro rata."""
        fit = self.without_aliased()
        n = len(self.labels)
        pairs = zip(self.counts.tolist(), fit.sizes.tolist(), strict=True)
        return np.array([count - size - fit.n_shared * count / n for count, size in pairs])

    def pools(self, residuals: Floats) -> tuple[Floats, ...]:
        """Split residuals into a read-only array per regime; jointly fitted regimes share one."""
        group_labels = self.labels if self.groups is None else np.take(self.groups, self.labels)
        pools = [residuals.compress(group_labels == j, axis=0) for j in range(len(self.rss))]
        for pool in pools:
            pool.setflags(write=False)
        return tuple(pools if self.groups is None else (pools[j] for j in self.groups))

    @property
    def n_coefficients(self) -> int:
        return (int(self.sizes.sum()) + self.n_shared) * self.residuals.shape[1]

    def loss(self, variance: str) -> float:
        counts = self.counts * self.residuals.shape[1]
        return information("aic", variance, self.rss, counts, 0 * self.sizes)

    def criterion(self, name: str, variance: str) -> float:
        """Return an information criterion in which each response counts as an observation."""
        r = self.residuals.shape[1]
        counts = self.counts * r if r > 1 else self.counts
        sizes = self.sizes * r if r > 1 else self.sizes
        return information(name, variance, self.rss, counts, sizes, self.n_shared * r)

    def overdispersion(self, larger: Self, variance: str, clusters: Ints | None) -> float:
        """Return the factor, at least 1, by which a `larger` model's fall in loss is overstated.

        This is the ratio of White's variance of the score to the classical one, in the direction
        in which the added regime changes the fitted values. It is large if that regime fits
        outliers or a period of high volatility. The factor also allows for heavy tails, when
        each regime has its own variance, and for errors that are correlated within `clusters`.
        """
        scale = np.abs(self.residuals).max() or 1.0
        errors = self.residuals / scale
        changes = errors - larger.residuals / scale
        classical = np.square(changes).sum() * np.square(errors).mean()
        if not classical > 0:
            return 1.0
        ratio = np.square((changes * errors).sum(axis=1)).sum() / classical
        if clusters is not None:
            # Use the larger model's residuals, so that a true regime is not taken for correlation.
            scores = np.bincount(clusters, (changes * larger.residuals / scale).sum(axis=1))
            ratio = max(ratio, np.square(scores).sum() / classical)
        if variance == "regime":
            squares = np.square(errors).sum(axis=1)
            variances = np.maximum(np.bincount(self.labels, squares) / self.counts, 1e-300)
            squares /= variances[self.labels]
            ratio = max(ratio, squares.var() * errors.shape[1] / 2)
        return max(float(ratio), 1.0)
