"""The likelihood ratio of a threshold that is also a parameter of the conditional mean.

Between two observed values the ratio is a smooth curve rather than a step, so a
confidence set can begin or end anywhere.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from sktar._intervals.likelihood import ProfileLikelihood
from sktar._utils.typing import Floats

#: Bisection finds an end of the confidence set to within 2⁻¹⁶ of the gap between observed values.
_BISECTIONS = 16


class ThresholdObjective(NamedTuple):
    """Minus twice the log likelihood, up to a constant, as a function of one threshold."""

    #: The lowest split index.
    first: int
    #: The two ends, in either order, of the threshold's range at each split: shape (2, n_splits).
    ranges: Floats
    #: ``minimise(first, ranges)`` returns the best threshold in each range and its objective.
    minimise: Callable[[int, Floats], tuple[Floats, Floats]]

    def along(self, offset: int, points: Floats) -> Floats:
        """Return the objective at the thresholds `points`, which belong to consecutive splits."""
        return self.minimise(self.first + offset, np.array([points, points]))[1]

    def at(self, value: float, split_index: int) -> float:
        """Return the objective at threshold `value`; infinite if its split is not feasible."""
        offset = split_index - self.first
        if not 0 <= offset < self.ranges.shape[1]:
            return np.inf
        return float(self.along(offset, np.array([value]))[0])


@dataclass
class ContinuousLikelihood(ProfileLikelihood):
    """The likelihood ratio of a threshold that may lie anywhere between the observed values."""

    #: ``objective(trimmed)`` returns the objective with the fit's trimming, or without any.
    objective: Callable[[bool], ThresholdObjective]
    #: Counts the observations of the search that lie below a threshold.
    split_index: Callable[[float], int]

    steps = False

    def at(self, value: float) -> float:
        """Return the ratio at `value`, relative to the exact minimum, which a grid may miss."""
        given = self.objective(False).at(value, self.split_index(value))
        if given == np.inf:
            raise ValueError(
                f"value={value!r} leaves a regime with too few observations to be fitted. Pass a "
                f"value nearer to the estimate, {self.estimate:.6g}."
            )
        trimmed = self.objective(True)
        return float(self.ratio(given - trimmed.minimise(trimmed.first, trimmed.ranges)[1].min()))

    def curve(self, critical: float) -> tuple[Floats, Floats]:
        """Return increasing thresholds and the likelihood ratio at each.

        The thresholds are the estimate, the ends and the best point of every range, and the
        points inside a range at which the ratio crosses `critical`.
        """
        objective = self.objective(True)
        best, best_values = objective.minimise(objective.first, objective.ranges)
        points = [np.array([self.estimate]), best]
        at_estimate = objective.at(self.estimate, self.split_index(self.estimate))
        values = [np.array([at_estimate]), best_values]
        minimum = min(values[0][0], best_values.min())
        for end in objective.ranges:
            points.append(end)
            values.append(objective.along(0, end))
            rejected = self.ratio(values[-1] - minimum) > critical
            crosses = rejected & (self.ratio(best_values - minimum) <= critical)
            if not crosses.any():
                continue
            split_indices = np.flatnonzero(crosses)
            run = slice(split_indices[0], split_indices[-1] + 1)
            near, far, value = best[run], end[run], best_values[run]
            for _ in range(_BISECTIONS):
                middle = (near + far) / 2
                found = objective.along(int(split_indices[0]), middle)
                inside = self.ratio(found - minimum) <= critical
                near, far = np.where(inside, middle, near), np.where(inside, far, middle)
                value = np.where(inside, found, value)
            points.append(near[crosses[run]])
            values.append(value[crosses[run]])
        all_values = np.concatenate(values)
        allowed = np.isfinite(all_values)
        thresholds, kept = np.unique(np.concatenate(points)[allowed], return_index=True)
        return thresholds, self.ratio(all_values[allowed][kept] - minimum)


class ChiSquaredLikelihood(ContinuousLikelihood):
    """The likelihood ratio of a kink or attractor, whose estimate is asymptotically normal."""

    distribution = chi2(1)
    distribution_name = "the chi-squared distribution"
