"""Errors that allow for dependence between rows: over time (Newey and West 1987), or in groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_int

#: A variance below this share of White's is what rounding leaves of scores that cancel.
_CANCELLED = 1e-14


@dataclass(frozen=True, eq=False)
class Dependence:
    """Which rows may have correlated noise.

    The product of two rows' scores has Bartlett's weight, 1 - distance / (lags + 1).
    Clusters are the case of no lags, with the number of a row's cluster as its position.

    Attributes
    ----------
    positions : ndarray of shape (n,)
        The time of each row, in steps; or its cluster, counted from 0.
    lags : int
        The greatest distance that has a weight.
    clustered : bool
        Whether the positions are clusters, which brings a small-sample factor.
    """

    positions: Ints
    lags: int = 0
    clustered: bool = False

    @classmethod
    def over_time(cls, times: Ints, lags: Any) -> "Dependence":
        """Check the user's `lags`; None is the rule of thumb, 4 (n / 100)^(2/9) for n times."""
        n = len(np.unique(times))
        if n < 2:
            raise ValueError(
                "robust='hac' needs rows at two or more times, but all have the same date. Pass "
                "robust=True, or groups."
            )
        if lags is None:
            lags = min(int(4 * (n / 100) ** (2 / 9)), n - 1)
        if not is_int(lags) or not 0 <= lags < n:
            raise ValueError(
                f"hac_lags must be an integer from 0 to {n - 1}, or None; got {lags!r}."
            )
        return cls(times, int(lags))

    def describe(self) -> str:
        """Word the kind of the errors."""
        if self.clustered:
            return f"clustered in {self.positions.max() + 1} groups"
        return f"Newey and West's (HAC), with {self.lags} lag(s)"

    def windows(self, scores: Floats) -> tuple[Floats, Floats]:
        """Return weights, and totals of the scores whose weighted squares sum to the variance."""
        order = np.argsort(self.positions, kind="stable")
        positions = self.positions[order]
        n = len(positions)
        totals = np.zeros((*scores.shape[:-2], n + 1, scores.shape[-1]))
        np.cumsum(scores[..., order, :], axis=-2, out=totals[..., 1:, :])
        # Two rows share (width - distance) of the windows of this width, so the weighted sum
        # of products is a sum of squared window totals. A total changes only at these ends.
        width = self.lags + 1
        ends = np.union1d(positions, positions + width)
        last = positions.searchsorted(ends[:-1], "right")
        first = positions.searchsorted(ends[:-1] - width, "right")
        return np.diff(ends) / width, totals[..., last, :] - totals[..., first, :]

    def variances(self, scores: Floats, rank: Any) -> Floats:
        """Return the variance of each column's sum; NaN where the scores must cancel.

        Parameters
        ----------
        scores : ndarray of shape (..., n, k)
            Each row's contribution to the error of each coefficient.
        rank : ndarray of shape (..., 1)
            The number of coefficients that were estimated.
        """
        n = len(self.positions)
        weights, windows = self.windows(scores)
        variances = weights @ (windows * windows)
        if self.clustered:
            count = self.positions.max() + 1
            variances *= count / (count - 1) * (n - 1) / np.where(n > rank, n - rank, np.nan)
        # The scores of a regime that lies within one cluster sum to zero, whatever the noise.
        cancelled = variances < _CANCELLED * (scores * scores).sum(axis=-2)
        return np.where(cancelled, np.nan, variances)


#: What `Equations.table` allows for. Each family lays out its own equations, some of them
#: several sets, and this reaches them all.
DEPENDENCE: ContextVar[Dependence | None] = ContextVar("dependence", default=None)


@contextmanager
def allowing_for(dependence: Dependence | None) -> Iterator[None]:
    """Give the tables of coefficients that are made inside this block HAC or clustered errors."""
    token = DEPENDENCE.set(dependence)
    try:
        yield
    finally:
        DEPENDENCE.reset(token)
