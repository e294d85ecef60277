"""The pointwise confidence band of a kink regression.

At a kink the regression function is not differentiable in its parameters, so the delta method
fails there (Hansen 2017). The band inverts the profile likelihood instead. It is the envelope of
the bands for every kink in the confidence set, each at the critical value minus that kink's ratio.
"""

from dataclasses import dataclass

import numpy as np

from sktar._bootstrap.samples import leverage_correction
from sktar._families.band.kink.search import segment_columns
from sktar._intervals.covariance import Covariance
from sktar._intervals.least_squares import LeastSquares
from sktar._utils.typing import Floats

#: The kink positions of an envelope, from -1 to 1 across the kink's confidence interval. They are
#: densest at the ends, where the bands narrow fastest.
_POINTS = np.cos(np.linspace(0, np.pi, 20))


def _standard_errors(design: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum((design @ covariance * design).sum(axis=1), 0.0)))


@dataclass(frozen=True)
class FittedLine:
    """A fitted piecewise linear regression. Its methods take regressors of shape (n_terms, m)."""

    #: The regressors and the response, of shape (n_terms + 1, n).
    columns: Floats
    #: The index of the regressor that has the kinks.
    term: int
    kinks: Floats
    #: For each kink, the largest value that belongs to the regime below it.
    boundaries: Floats
    residuals: Floats

    def _design(self, points: Floats, kinks: Floats, added: Floats) -> Floats:
        """Build the design matrix for given `kinks`, with `added` regressors at the end."""
        centred = points - self.columns[:-1].mean(axis=1, keepdims=True)
        if len(kinks):
            segments = segment_columns(points[self.term], kinks)
            centred = np.vstack([segments, np.delete(centred, self.term, axis=0)])
        return np.vstack([np.ones(points.shape[1]), centred, added]).T

    def _above(self, points: Floats) -> Floats:
        return (points[self.term] > self.boundaries[:, None]).astype(float)

    def widths(self, points: Floats, mean: Floats, sets: list[Floats], critical: float) -> Floats:
        """Return how far the band extends below and above the fitted `mean` at some `points`.

        `sets` holds the members of each kink's confidence set at the `critical` value.
        """
        if not sets:
            fitted = self._design(self.columns[:-1], self.kinks, self._above(self.columns))
            design = self._design(points, self.kinks, self._above(points))
            errors = _standard_errors(design, LeastSquares(fitted).covariance(self.residuals))
            return np.tile(critical**0.5 * errors, (2, 1))
        widths = np.zeros((2, len(mean)))
        for split, members in enumerate(sets):
            # An envelope varies the other kinks only to first order, so use it near its own kink.
            weights = np.interp(points[self.term], self.kinks, np.eye(len(self.kinks))[split])
            widths += weights * self._envelope(points, mean, split, members, critical)
        return widths

    def _envelope(
        self, points: Floats, mean: Floats, split: int, members: Floats, critical: float
    ) -> Floats:
        """Return the widest confidence band as one kink moves across its confidence set."""
        fitted = np.delete(self._above(self.columns), split, axis=0)
        predicted = np.delete(self._above(points), split, axis=0)
        widths = np.zeros((2, len(mean)))
        best_rss = None
        for position in (self.kinks[split], *np.interp(_POINTS, [-1, 1], members[[0, -1]])):
            kinks = self.kinks.copy()
            kinks[split] = position
            solver = LeastSquares(self._design(self.columns[:-1], kinks, fitted))
            rss = float(np.square(solver.fit(self.columns[-1])[1]).sum())
            best_rss = rss if best_rss is None else best_rss
            ratio = len(self.residuals) * (rss / best_rss - 1) if best_rss else 0.0
            if ratio <= critical:
                design = self._design(points, kinks, predicted)
                shift = design @ solver.minimum_norm(self.columns[-1]) - mean
                errors = _standard_errors(design, solver.covariance(self.residuals))
                half_width = np.sqrt(critical - max(ratio, 0.0)) * errors
                widths = np.maximum(widths, [half_width - shift, half_width + shift])
        return widths

    def robust_factors(self, points: Floats, sets: list[Floats], robust: Covariance) -> Floats:
        """Return the ratio of the robust (HC3 or HAC) to the classical standard error at `points`.

        Across a kink's confidence set it moves gradually from one regime's ratio to the next one's.
        """
        values = points[self.term]
        above = self._above(points)
        ramps = above.copy()
        for ramp, members in zip(ramps, sets, strict=True):
            ramp[:] = np.interp(values, members[[0, -1]], [0.0, 1.0])
        design = self._design(points, self.kinks, ramps)
        for split, kink in enumerate(self.kinks):
            blend = (ramps[split] - above[split]) * (values - kink)
            design[:, 1 + split] -= blend
            design[:, 2 + split] += blend
        fitted = self._design(self.columns[:-1], self.kinks, self._above(self.columns))
        solver = LeastSquares(fitted)
        ordinary = _standard_errors(design, solver.covariance(self.residuals))
        residuals = self.residuals
        if robust.kind == "hc0":
            residuals = residuals * leverage_correction(fitted)[:, 0] ** 2
        covariance = solver.covariance(residuals, robust)
        return _standard_errors(design, covariance) / np.where(ordinary > 0, ordinary, 1.0)
