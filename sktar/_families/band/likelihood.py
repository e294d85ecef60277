"""The likelihood ratio of a threshold that also moves the conditional mean.

Between two observed values the ratio is a smooth curve rather than a step, so a
confidence set can begin or end anywhere.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sktar._intervals.likelihood import ProfileLikelihood
from sktar._utils.typing import Floats

#: An end of the set is found to within 2⁻¹⁶ of the gap between observed values.
_HALVINGS = 16


class Sweep(NamedTuple):
    """The objective along one threshold: minus twice the log likelihood, up to a constant.

    Attributes
    ----------
    first : int
        The lowest cut.
    ranges : ndarray of shape (2, n_cuts)
        The two ends of the threshold's range at each cut, in either order.
    best : callable
        ``best(first, ranges)`` gives the best threshold in each range and the objective there.
    """

    first: int
    ranges: Floats
    best: Callable[[int, Floats], tuple[Floats, Floats]]

    def along(self, offset: int, points: Floats) -> Floats:
        """Return the objective at a point for each cut, from `offset` above the first."""
        return self.best(self.first + offset, np.array([points, points]))[1]

    def at(self, value: float, split_index: int) -> float:
        """Return the objective at a value that makes some cut; infinite if that is ruled out."""
        offset = split_index - self.first
        if not 0 <= offset < self.ranges.shape[1]:
            return np.inf
        return float(self.along(offset, np.array([value]))[0])


@dataclass
class ContinuousLikelihood(ProfileLikelihood):
    """The ratio of a threshold that may lie anywhere between the observed values.

    Parameters
    ----------
    estimate, values, n, pooled
        As in `ProfileLikelihood`.
    sweep : callable
        ``sweep(trimmed)`` gives the objective with the fit's trimming, or with none.
    cut : callable
        Counts the searched rows below a threshold.
    """

    sweep: Callable[[bool], Sweep]
    split_index: Callable[[float], int]

    steps = False

    def at(self, value: float) -> float:
        """Return the ratio at a value to the least objective, which a grid may have missed."""
        given = self.sweep(False).at(value, self.split_index(value))
        if given == np.inf:
            raise ValueError(
                f"value={value!r} leaves a regime too few rows to be fitted. Pass a value nearer "
                f"to the estimate, {self.estimate:.6g}."
            )
        sweep = self.sweep(True)
        return float(self.ratio(given - sweep.best(sweep.first, sweep.ranges)[1].min()))

    def curve(self, critical: float) -> tuple[Floats, Floats]:
        """Return increasing thresholds and their ratios to the least objective.

        They are the estimate, the ends and the best point of every range, and the points
        inside a range at which the ratio passes `critical`.
        """
        sweep = self.sweep(True)
        best, lowest = sweep.best(sweep.first, sweep.ranges)
        points = [np.array([self.estimate]), best]
        values = [np.array([sweep.at(self.estimate, self.split_index(self.estimate))]), lowest]
        least = min(values[0][0], lowest.min())
        for end in sweep.ranges:
            points.append(end)
            values.append(sweep.along(0, end))
            passing = (self.ratio(lowest - least) <= critical) & (
                self.ratio(values[-1] - least) > critical
            )
            if not passing.any():
                continue
            split_indices = np.flatnonzero(passing)
            run = slice(split_indices[0], split_indices[-1] + 1)
            near, far, value = best[run], end[run], lowest[run]
            for _ in range(_HALVINGS):
                middle = (near + far) / 2
                found = sweep.along(int(split_indices[0]), middle)
                inside = self.ratio(found - least) <= critical
                near, far = np.where(inside, middle, near), np.where(inside, far, middle)
                value = np.where(inside, found, value)
            points.append(near[passing[run]])
            values.append(value[passing[run]])
        objective = np.concatenate(values)
        allowed = np.isfinite(objective)
        thresholds, kept = np.unique(np.concatenate(points)[allowed], return_index=True)
        return thresholds, self.ratio(objective[allowed][kept] - least)
