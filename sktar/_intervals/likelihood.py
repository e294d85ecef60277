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
    """The likelihood ratio of one threshold, with the orders and other thresholds held fixed.

    With a common variance it is Hansen's n (S - Ŝ) / Ŝ. With a variance for each regime it is twice
    the decrease in the Gaussian log likelihood, with the variances re-estimated.
    """

    estimate: float
    #: The threshold variable of the fitted observations.
    values: Floats
    #: The number of observations in the search.
    n: int
    #: Whether the regimes have a common error variance.
    pooled: bool

    #: The limiting distribution of the ratio at the true threshold, and its name.
    distribution = likelihood_ratio_law
    distribution_name = "Hansen's limiting distribution"
    #: Whether the ratio is constant between consecutive observed values.
    steps = True
    #: How far above a threshold a value still counts as equal to it.
    tolerance = 0.0
    #: The heteroskedasticity correction that multiplies the ratio, and the name of the statistic.
    scale = 1.0
    method = "likelihood ratio"
    #: The minimum of -2 log L at this delay, minus its minimum at the best delay.
    offset = 0.0

    @abstractmethod
    def curve(self, critical: float) -> tuple[Floats, Floats]:
        """Return sorted candidate thresholds, and the likelihood ratio at each.

        The candidates are dense enough to locate where the ratio crosses the `critical` value.
        """

    @abstractmethod
    def at(self, value: float) -> float:
        """Return the likelihood ratio at this threshold, if it leaves no regime too small."""

    def correct(self, scale: float, how: str) -> None:
        """Correct the likelihood ratio for heteroskedasticity, if the factor `scale` is finite."""
        if np.isfinite(scale):
            self.scale = scale
            self.method = f"robust likelihood ratio ({how})"

    def ratio(self, increase: Any) -> Any:
        """Convert increases in -2 log L to likelihood-ratio statistics."""
        increase = np.maximum(increase, 0.0) + self.offset
        if self.pooled:
            increase = self.n * np.expm1(np.minimum(increase / self.n, 500.0))
        return self.scale * increase

    def accepted(self, level: float) -> Floats:
        """Return the candidate thresholds that are in the confidence set of this level."""
        critical = self.distribution.ppf(level)
        candidates, ratios = self.curve(critical)
        return candidates[ratios <= critical]

    def interval(self, level: float, sample: Sample) -> ThresholdInterval:
        """Return the confidence set: the thresholds that the likelihood ratio does not reject."""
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
    """The likelihood ratio of threshold `split` between unrestricted regimes.

    `eta` names the estimator of η² for the heteroskedasticity correction, or is None for none.
    """

    def __init__(self, regimes: Regimes, split: int, eta: str | None) -> None:
        design = regimes.design
        pooled = regimes.options.variance == "common"
        super().__init__(regimes.thresholds[split], regimes.values, design.n, pooled)
        if eta and not pooled:
            raise ValueError(
                "The robust likelihood ratio needs an error variance that is continuous at the "
                "threshold, but the model has variance='regime'. Leave robust out, or use "
                "threshold_interval(method='subsampling')."
            )
        self._regimes = regimes
        self._split = split
        self.tolerance = float(design.tolerances[0])
        split_indices = np.bincount(regimes.labels, minlength=len(regimes.orders)).cumsum()[:-1]
        others = tuple(np.delete(split_indices, split).tolist())
        (profile,) = profiles(regimes.objective, [0], others, split)
        feasible = np.isfinite(profile.objective)
        if not feasible.any():
            raise ValueError(
                f"trim={regimes.options.trim} leaves no feasible candidates for threshold {split}. "
                "Refit with a smaller trim."
            )
        self.candidates = profile.thresholds[feasible]
        self._objective = profile.objective[feasible]
        self._best = first_best(self._objective, design.n)
        if not pooled:
            self.method += " with a variance per regime"
        if eta:
            self._correct(self.candidates[self._best], eta)

    def _correct(self, threshold: float, eta: str) -> None:
        split = self._split
        fit = self._regimes.objective.estimate(self._regimes.labels_at(split, threshold))
        # Only the two adjacent regimes are informative about this threshold.
        rows = (fit.labels == split) | (fit.labels == split + 1)
        shift, slopes = (each[split + 1, 0] - each[split, 0] for each in (fit.intercept, fit.coef))
        effects = shift + slopes @ self._regimes.regression.columns[:-1]
        distances = self.values[rows] - threshold
        eta2, used = eta_squared(distances, effects[rows], fit.residuals[rows, 0], eta)
        self.correct(fit.rss.sum() / self.n / eta2, f"{used} regression")

    def curve(self, critical: float) -> tuple[Floats, Floats]:
        return self.candidates, self.ratio(self._objective - self._objective[self._best])

    def at(self, value: float) -> float:
        regimes = self._regimes
        labels = regimes.labels_at(self._split, value)
        bounds = np.array([-np.inf, *regimes.thresholds, np.inf])
        counts = np.bincount(labels, minlength=len(regimes.orders))
        needed = [regimes.design.size(order) + 2 for order in regimes.orders]
        if not bounds[self._split] < value < bounds[self._split + 2] or (counts < needed).any():
            raise ValueError(
                f"value={value!r} leaves a regime too few observations to be fitted. Pass a value "
                f"in the range of the candidates, from {self.candidates[0]:.6g} to "
                f"{self.candidates[-1]:.6g}."
            )
        objective = regimes.objective.estimate(labels).criterion("aic", regimes.options.variance)
        return float(self.ratio(objective - self._objective[self._best]))
