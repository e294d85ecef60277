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
        """Return the estimate with no coefficient counted for an aliased column."""
        return self

    def overdispersion(self, larger: Self, variance: str, clusters: Ints | None) -> float:
        """Return the factor by which the fall in the loss to a `larger` model is overstated."""
        return 1.0


@dataclass(frozen=True)
class LeastSquaresEstimate(Estimate):
    """The least-squares fit of given regimes.

    Attributes
    ----------
    residuals : ndarray of shape (n, n_responses)
        The residuals; in a weighted regression, each times the root of its weight.
    rss : ndarray of shape (n_regimes,)
        The sums of squares over all responses, no smaller than rounding noise.
    counts, sizes : ndarray of shape (n_regimes,)
        Each regime's rows, and its own coefficients in one equation.
    n_shared : int
        The shared coefficients in one equation.
    groups : tuple of int or None
        Where one regression serves several regimes, the regression behind each regime.
        `orders`, `rss`, `counts` and `sizes` are then those of the regressions.
    aliased : tuple of int or None
        How many of each regression's own columns, and last of the shared ones, add nothing
        to the columns before them; None if all do.
    """

    residuals: Floats
    rss: Floats
    counts: Ints
    sizes: Ints
    n_shared: int
    groups: tuple[int, ...] | None = None
    aliased: tuple[int, ...] | None = None

    def without_aliased(self) -> "LeastSquaresEstimate":
        """Count no coefficient for a column that is constant or collinear in its regime."""
        if self.aliased is None:
            return self
        sizes = self.sizes - self.aliased[:-1]
        return replace(self, sizes=sizes, n_shared=self.n_shared - self.aliased[-1], aliased=None)

    def dof(self) -> Floats:
        """Return each regression's rows, less its own coefficients and its part of the shared."""
        fit = self.without_aliased()
        n = len(self.labels)
        pairs = zip(self.counts.tolist(), fit.sizes.tolist(), strict=True)
        return np.array([count - size - fit.n_shared * count / n for count, size in pairs])

    def pools(self, residuals: Floats) -> tuple[Floats, ...]:
        """Part residuals by regime, read-only. Regimes that share a regression share its noise."""
        members = self.labels if self.groups is None else np.take(self.groups, self.labels)
        pools = [residuals.compress(members == j, axis=0) for j in range(len(self.rss))]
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
        """Return the factor, at least 1, by which the gain of a `larger` model is overstated.

        This is White's variance of the score over the ordinary one, in the direction in which the
        further regime moves the fit. It is large where that regime chases outliers or a spell of
        volatility. A gain from the variances is likewise inflated by heavy tails, and any gain by
        noise that is correlated within `clusters`.
        """
        unit = np.abs(self.residuals).max() or 1.0
        errors = self.residuals / unit
        moves = errors - larger.residuals / unit
        ordinary = np.square(moves).sum() * np.square(errors).mean()
        if not ordinary > 0:
            return 1.0
        ratio = np.square((moves * errors).sum(axis=1)).sum() / ordinary
        if clusters is not None:
            # The larger model's residuals, or a real regime would count as correlation.
            scores = np.bincount(clusters, (moves * larger.residuals / unit).sum(axis=1))
            ratio = max(ratio, np.square(scores).sum() / ordinary)
        if variance == "regime":
            squares = np.square(errors).sum(axis=1)
            squares /= np.maximum(np.bincount(self.labels, squares) / self.counts, 1e-300)[
                self.labels
            ]
            ratio = max(ratio, squares.var() * errors.shape[1] / 2)
        return max(float(ratio), 1.0)
