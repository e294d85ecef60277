"""The likelihood ratio of a threshold that several equations have in common."""

import numpy as np

from sktar._families.vector.whitening import mixed, whitening_matrix
from sktar._intervals.likelihood import StepLikelihood
from sktar._intervals.regimes import Regimes
from sktar._intervals.variance_at_threshold import eta_squared
from sktar._utils.typing import Floats


class SystemLikelihood(StepLikelihood):
    """Hansen's ratio for r equations: n r (S - Ŝ) / Ŝ, in responses whose residuals are white.

    Whitened by the fit's own `residuals`, each series' value in each row is an observation of
    one variance, so the ratio has the limit law of one equation. Ŝ is the sum at the estimate.
    The search weighted the equations otherwise, so another threshold may do better; it then
    has a ratio of zero, and the set always holds the estimate.
    """

    def __init__(self, regimes: Regimes, residuals: Floats, split: int, eta: str | None) -> None:
        regression = regimes.regression
        mix = whitening_matrix(regression, residuals.reshape(regression.n_obs, -1))
        white = Regimes(mixed(regression, mix), regimes.options, regimes.orders, regimes.thresholds)
        super().__init__(white, split, eta)
        self.n *= regression.n_responses
        self._best = int(np.abs(self.candidates - self.estimate).argmin())

    def _correct(self, threshold: float, eta: str) -> None:
        """Correct by the noise along the jump at the estimate, which alone moves the ratio."""
        split = self._split
        regression = self._regimes.regression
        fit = self._regimes.objective.estimate(self._regimes.labels)
        rows = (fit.labels == split) | (fit.labels == split + 1)
        regressors = regression.columns[: len(regression.names), rows]
        jumps = regressors.T @ (fit.coef[split + 1] - fit.coef[split]).T
        jumps += fit.intercept[split + 1] - fit.intercept[split]
        sizes = np.linalg.norm(jumps, axis=1)
        noise = (jumps * fit.residuals[rows]).sum(axis=1) / np.where(sizes > 0, sizes, 1.0)
        eta2, used = eta_squared(self.values[rows] - self.estimate, sizes, noise, eta)
        self.correct(fit.rss.sum() / fit.residuals.size / eta2, f"{used} regression")
