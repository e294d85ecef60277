"""The likelihood ratio of one threshold (Hansen 1997, sections 3, 4.1 and 4.3)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.sample import Sample
from sktar._intervals.distributions import likelihood_ratio_law
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval, uncertain_rows
from sktar._intervals.variance_at_threshold import eta_squared
from sktar._search.criteria import first_best
from sktar._search.objective import profiles
from sktar._utils.typing import Floats


@dataclass
class ProfileLikelihood(ABC):
    """The likelihood ratio along one threshold, with the orders and other thresholds held fixed.

    With a common variance it is Hansen's n (S - Ŝ) / Ŝ. With one for each regime it is
    twice the fall in the Gaussian log likelihood, variances included.

    Parameters
    ----------
    estimate : float
        The threshold.
    values : ndarray of shape (n_obs,)
        The threshold variable of the fitted rows.
    n : int
        The rows of the search.
    pooled : bool
        Whether the regimes have one variance.
    """

    estimate: float
    values: Floats
    n: int
    pooled: bool

    #: The limit law of the ratio at the true threshold, and its name.
    distribution = likelihood_ratio_law
    distribution_name = "Hansen's limit law"
    #: Whether the ratio stays the same from one observed value up to the next.
    steps = True
    #: How far above a threshold a value still counts as equal to it.
    tolerance = 0.0
    #: What the ratio is multiplied by, and the statistic in words.
    scale = 1.0
    method = "likelihood ratio"
    #: How far this likelihood's peak lies below that of another delay, as a rise.
    offset = 0.0

    @abstractmethod
    def curve(self, critical: float) -> tuple[Floats, Floats]:
        """Return increasing thresholds, enough to show where the ratio passes `critical`."""

    @abstractmethod
    def at(self, value: float) -> float:
        """Return the ratio at any value that leaves the regimes enough rows to be fitted."""

    def correct(self, scale: float, how: str) -> None:
        """Make the ratio robust to heteroskedasticity by a factor, if that is finite."""
        if np.isfinite(scale):
            self.scale = scale
            self.method = f"robust likelihood ratio ({how})"

    def ratio(self, rise: Any) -> Any:
        """Turn rises in minus twice the log likelihood into ratios."""
        rise = np.maximum(rise, 0.0) + self.offset
        if self.pooled:
            rise = self.n * np.expm1(np.minimum(rise / self.n, 500.0))
        return self.scale * rise

    def members(self, level: float) -> Floats:
        """Return the points of `curve` that are in the confidence set."""
        critical = self.distribution.ppf(level)
        candidates, ratios = self.curve(critical)
        return candidates[ratios <= critical]

    def interval(self, level: float, sample: Sample) -> ThresholdInterval:
        """Return the confidence set; `sample` labels the rows."""
        critical = float(self.distribution.ppf(level))
        candidates, ratios = self.curve(critical)
        inside = ratios <= critical
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
        starts, stops = candidates[edges[::2]].tolist(), candidates[edges[1::2] - 1].tolist()
        above = self.values[self.values > stops[-1]]
        return ThresholdInterval(
            threshold=float(self.estimate),
            lower=starts[0],
            upper=stops[-1],
            supremum=float(above.min()) if self.steps and len(above) else stops[-1],
            intervals=tuple(zip(starts, stops, strict=True)),
            level=level,
            method=self.method,
            truncated=bool(inside[0] or inside[-1]),
            curve=pd.DataFrame({"threshold": candidates, "likelihood_ratio": ratios}),
            critical_value=critical,
            uncertain=uncertain_rows(sample, self.values, starts[0], stops[-1]),
            _tolerance=self.tolerance,
        )


class StepLikelihood(ProfileLikelihood):
    """The ratio of the threshold `split` of free regimes; `eta` makes it robust."""

    def __init__(self, regimes: Regimes, split: int, eta: str | None) -> None:
        design = regimes.design
        pooled = regimes.options.variance == "common"
        super().__init__(regimes.thresholds[split], regimes.values, design.n, pooled)
        if eta and not pooled:
            raise ValueError(
                "The robust likelihood ratio needs a noise variance that does not jump at the "
                "threshold, but the model has variance='regime'. Leave robust out, or use "
                "threshold_interval(method='subsampling')."
            )
        self._regimes = regimes
        self._split = split
        self.tolerance = float(design.tolerances[0])
        split_indices = np.bincount(regimes.labels, minlength=len(regimes.orders)).cumsum()[:-1]
        (curve,) = profiles(
            regimes.objective, [0], tuple(np.delete(split_indices, split).tolist()), split
        )
        allowed = np.isfinite(curve.objective)
        if not allowed.any():
            raise ValueError(
                f"trim={regimes.options.trim} leaves threshold {split} no room to move. Refit "
                "with a smaller trim."
            )
        self.candidates = curve.thresholds[allowed]
        self._objective = curve.objective[allowed]
        self._best = first_best(self._objective, design.n)
        if not pooled:
            self.method += " with a variance per regime"
        if eta:
            self._correct(self.candidates[self._best], eta)

    def _correct(self, threshold: float, eta: str) -> None:
        split = self._split
        fit = self._regimes.objective.estimate(self._regimes.labels_at(split, threshold))
        # Rows of other regimes say nothing of this threshold.
        rows = (fit.labels == split) | (fit.labels == split + 1)
        shift, slopes = (each[split + 1, 0] - each[split, 0] for each in (fit.intercept, fit.coef))
        effects = shift + slopes @ self._regimes.regression.columns[:-1]
        distances = self.values[rows] - threshold
        eta2, used = eta_squared(distances, effects[rows], fit.residuals[rows, 0], eta)
        self.correct(fit.rss.sum() / self.n / eta2, f"{used} regression")

    def curve(self, critical: float) -> tuple[Floats, Floats]:
        """Return the thresholds that the trimming allows, and the ratio at each."""
        return self.candidates, self.ratio(self._objective - self._objective[self._best])

    def at(self, value: float) -> float:
        """Return the ratio at a value."""
        regimes = self._regimes
        labels = regimes.labels_at(self._split, value)
        bounds = np.array([-np.inf, *regimes.thresholds, np.inf])
        counts = np.bincount(labels, minlength=len(regimes.orders))
        needed = [regimes.design.size(order) + 2 for order in regimes.orders]
        if not bounds[self._split] < value < bounds[self._split + 2] or (counts < needed).any():
            raise ValueError(
                f"value={value!r} leaves a regime too few rows to be fitted. Pass a value among "
                f"the candidates, which run from {self.candidates[0]:.6g} to "
                f"{self.candidates[-1]:.6g}."
            )
        objective = regimes.objective.estimate(labels).criterion("aic", regimes.options.variance)
        return float(self.ratio(objective - self._objective[self._best]))
