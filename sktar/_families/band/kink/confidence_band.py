"""The pointwise confidence band of a broken line.

At a kink the line is not differentiable in its parameters, so the delta method fails there
(Hansen 2017). The band is the profile likelihood's instead: the envelope of the bands at
every kink in the confidence set, each with the part of the critical value that its kink leaves.
"""

from dataclasses import dataclass

import numpy as np

from sktar._bootstrap.samples import inflation
from sktar._families.band.kink.search import segment_columns
from sktar._intervals.covariance import Covariance
from sktar._intervals.least_squares import LeastSquares
from sktar._utils.typing import Floats

#: Where an envelope puts a kink in its interval, from -1 to 1; densely at the ends, where the
#: bands narrow fastest.
_POINTS = np.cos(np.linspace(0, np.pi, 20))


@dataclass(frozen=True)
class Line:
    """A fitted broken line, or without kinks a straight one.

    Attributes
    ----------
    columns : ndarray of shape (n_terms + 1, n)
        The regressors and the response.
    term : int
        The regressor that has the kinks.
    kinks : ndarray of shape (n_kinks,)
        The kinks.
    cuts : ndarray of shape (n_kinks,)
        What a value must exceed to lie above each.
    residuals : ndarray of shape (n,)
        The residuals.
    """

    columns: Floats
    term: int
    kinks: Floats
    boundaries: Floats
    residuals: Floats

    def _design(self, rows: Floats, kinks: Floats, added: Floats) -> Floats:
        """Lay out some regressors, a row for each, at given kinks and with `added` columns."""
        centred = rows - self.columns[:-1].mean(axis=1, keepdims=True)
        if len(kinks):
            segments = segment_columns(rows[self.term], kinks)
            centred = np.vstack([segments, np.delete(centred, self.term, axis=0)])
        return np.vstack([np.ones(rows.shape[1]), centred, added]).T

    def _above(self, rows: Floats) -> Floats:
        return (rows[self.term] > self.boundaries[:, None]).astype(float)

    def _solver(self, kinks: Floats, jumps: Floats) -> LeastSquares:
        return LeastSquares(self._design(self.columns[:-1], kinks, jumps))

    def _errors(self, design: Floats, covariance: Floats) -> Floats:
        return np.asarray(np.sqrt(np.maximum((design @ covariance * design).sum(axis=1), 0.0)))

    def reach(self, rows: Floats, mean: Floats, sets: list[Floats], critical: float) -> Floats:
        """Return how far the band runs below and above the `mean` at some rows of regressors.

        `sets` holds the members of each kink's confidence set at the `critical` value.
        """
        if not sets:
            none = np.empty((0, len(self.residuals)))
            covariance = self._solver(self.kinks, none).covariance(self.residuals)
            errors = self._errors(self._design(rows, self.kinks, self._above(rows)), covariance)
            return np.tile(critical**0.5 * errors, (2, 1))
        reach = np.zeros((2, len(mean)))
        for split, members in enumerate(sets):
            # The other kinks move only to first order, so each envelope counts near its own.
            weights = np.interp(rows[self.term], self.kinks, np.eye(len(self.kinks))[split])
            reach += weights * self._envelope(rows, mean, split, members, critical)
        return reach

    def _envelope(
        self, rows: Floats, mean: Floats, split: int, members: Floats, critical: float
    ) -> Floats:
        fitted = np.delete(self._above(self.columns), split, axis=0)
        asked = np.delete(self._above(rows), split, axis=0)
        reach = np.zeros((2, len(mean)))
        least = None
        for place in (self.kinks[split], *np.interp(_POINTS, [-1, 1], members[[0, -1]])):
            kinks = self.kinks.copy()
            kinks[split] = place
            solver = self._solver(kinks, fitted)
            rss = float(np.square(solver.fit(self.columns[-1])[1]).sum())
            least = rss if least is None else least
            ratio = len(self.residuals) * (rss / least - 1) if least else 0.0
            if ratio <= critical:
                design = self._design(rows, kinks, asked)
                shift = design @ solver.minimum_norm(self.columns[-1]) - mean
                errors = self._errors(design, solver.covariance(self.residuals))
                spread = np.sqrt(critical - max(ratio, 0.0)) * errors
                reach = np.maximum(reach, [spread - shift, spread + shift])
        return reach

    def robust_factors(self, rows: Floats, sets: list[Floats], robust: Covariance) -> Floats:
        """Return the ratio of HC3 or HAC to ordinary errors of the line at some rows of regressors.

        Across a kink's confidence set it passes from one regime's ratio to the next one's.
        """
        values = rows[self.term]
        above = self._above(rows)
        ramps = above.copy()
        for ramp, members in zip(ramps, sets, strict=True):
            ramp[:] = np.interp(values, members[[0, -1]], [0.0, 1.0])
        design = self._design(rows, self.kinks, ramps)
        for split, kink in enumerate(self.kinks):
            blend = (ramps[split] - above[split]) * (values - kink)
            design[:, 1 + split] -= blend
            design[:, 2 + split] += blend
        fitted = self._design(self.columns[:-1], self.kinks, self._above(self.columns))
        solver = LeastSquares(fitted)
        ordinary = self._errors(design, solver.covariance(self.residuals))
        residuals = self.residuals
        if robust.kind == "hc0":
            residuals = residuals * inflation(fitted)[:, 0] ** 2
        covariance = solver.covariance(residuals, robust)
        return self._errors(design, covariance) / np.where(ordinary > 0, ordinary, 1.0)
