"""The covariance of estimated coefficients: classical, White, HAC or clustered."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sktar._intervals.variance_at_threshold import ESTIMATORS
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_int

#: A variance below this fraction of White's is rounding error from scores that sum to zero.
_ZERO_VARIANCE = 1e-14


@dataclass(frozen=True, eq=False)
class Covariance:
    """The assumptions about the errors under which standard errors and intervals are computed.

    Attributes
    ----------
    kind : {"classical", "hc0", "hac", "cluster"}
        The model's own covariance, White's, Newey and West's (1987), or the clustered one.
    lags : int
        For "hac", the largest lag with a positive Bartlett weight, 1 - lag / (lags + 1).
    groups : ndarray of shape (n,) or None
        The time of each observation for "hac", or its cluster, counted from 0, for "cluster".
    eta : str or None
        How to estimate Hansen's (1997) η², which makes the interval of a threshold robust to
        heteroskedasticity. None leaves that interval uncorrected.
    """

    kind: Literal["classical", "hc0", "hac", "cluster"] = "classical"
    lags: int = 0
    groups: Ints | None = None
    eta: str | None = None

    @classmethod
    def from_robust(cls, robust: object) -> "Covariance":
        """Return the covariance that `robust` selects. A "hac" one still needs `over_time`.

        For a threshold's interval, "hac" is equivalent to True: the observations near a threshold
        lie far apart in time, so autocorrelation does not affect its limiting distribution.
        """
        if isinstance(robust, (bool, np.bool_)):
            return WHITE if robust else CLASSICAL
        if not isinstance(robust, str) or robust not in (*ESTIMATORS, "hac"):
            raise ValueError(
                "robust must be True, False, 'hac', 'plugin', 'quadratic' or 'kernel'; "
                f"got {robust!r}."
            )
        return cls("hac", eta="quadratic") if robust == "hac" else cls("hc0", eta=robust)

    def over_time(self, times: Ints, lags: int | None = None) -> "Covariance":
        """Return the HAC covariance; by default with 4 (n / 100)^(2/9) lags for n periods."""
        n = len(np.unique(times))
        if n < 2:
            raise ValueError(
                "robust='hac' needs observations at two or more times, but all have the same "
                "date. Pass robust=True or groups instead."
            )
        if lags is None:
            lags = min(int(4 * (n / 100) ** (2 / 9)), n - 1)
        if not is_int(lags) or not 0 <= lags < n:
            raise ValueError(
                f"hac_lags must be an integer from 0 to {n - 1}, or None; got {lags!r}."
            )
        return replace(self, kind="hac", lags=int(lags), groups=times)

    def clustered(self, groups: Ints) -> "Covariance":
        """Return the covariance that allows for any correlation within these groups."""
        return replace(self, kind="cluster", groups=groups)

    @property
    def is_robust(self) -> bool:
        """Whether standard errors allow for heteroskedasticity."""
        return self.kind != "classical"

    @property
    def allows_dependence(self) -> bool:
        """Whether standard errors allow for correlation between observations."""
        return self.kind in ("hac", "cluster")

    def standard_errors(self, scores: Floats, bread: Floats) -> Floats:
        """Return sandwich standard errors from the scores and the classical covariance `bread`."""
        if not self.is_robust:
            return np.sqrt(bread.diagonal())
        return np.sqrt(self.variances(scores @ bread.T, len(bread)))

    def variances(self, influence: Floats, rank: int | Ints) -> Floats:
        """Return each coefficient's robust variance, or NaN where the scores must sum to zero.

        `influence`, of shape (..., n, k), is the scores times the bread, and `rank` counts the
        coefficients that were estimated.
        """
        white: Floats = (influence * influence).sum(axis=-2)
        if not self.allows_dependence:
            return white
        n = influence.shape[-2]
        weights, windows = self.windows(influence)
        variances = weights @ (windows * windows)
        if self.kind == "cluster":
            count = len(weights)
            variances *= count / (count - 1) * (n - 1) / np.where(n > rank, n - rank, np.nan)
        # The scores of a regime that lies within one cluster sum to zero, whatever the errors.
        return np.where(variances < _ZERO_VARIANCE * white, np.nan, variances)

    def windows(self, scores: Floats) -> tuple[Floats, Floats]:
        """Return weights, and the sums of the scores in each cluster or moving window of time.

        The clustered or HAC variance is ``weights @ sums**2``.
        """
        assert self.groups is not None
        order = np.argsort(self.groups, kind="stable")
        positions = self.groups[order]
        n = len(positions)
        totals = np.zeros((*scores.shape[:-2], n + 1, scores.shape[-1]))
        np.cumsum(scores[..., order, :], axis=-2, out=totals[..., 1:, :])
        # Two observations lie together in (width - distance) windows of this width, so the
        # Bartlett-weighted sum of products is a sum of squared window totals. A total changes
        # only where an observation enters or leaves the window.
        width = self.lags + 1
        ends = np.union1d(positions, positions + width)
        last = positions.searchsorted(ends[:-1], "right")
        first = positions.searchsorted(ends[:-1] - width, "right")
        return np.diff(ends) / width, totals[..., last, :] - totals[..., first, :]


CLASSICAL = Covariance()
WHITE = Covariance("hc0", eta="quadratic")
