"""The table of coefficients, with intervals (Hansen 1997, section 4.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sktar._intervals.covariance import Covariance
from sktar._intervals.least_squares import LeastSquares
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import check_work

#: The regime and the term of a coefficient.
Label = tuple[int | str, str]

#: The cost of a union interval, per unit of thresholds × observations × coefficients².
_UNION_COST = 30
#: The maximum number of thresholds in a union, if the design is continuous in the threshold.
_MAX_UNION_POINTS = 200
#: The maximum number of array elements in one batch of design matrices.
_BATCH_ELEMENTS = 2**17


class Design(NamedTuple):
    """A design matrix, its target, and the group of equal error variance of each observation."""

    columns: Floats
    target: Floats
    groups: Ints


@dataclass(frozen=True)
class Equations:
    """A fitted model as a regression that is linear once its thresholds are known."""

    #: The regime and the term of each row of the coefficient table, and the coefficient in it.
    labels: Sequence[Label]
    estimates: Floats
    #: The column of each such row in the design matrix, with `derivatives` appended to it.
    lines: Sequence[int]
    residuals: Floats
    #: For each differenced column, the magnitude of the levels, which sets its rounding error.
    magnitudes: Floats
    #: The estimated thresholds, in the units of their `ProfileLikelihood`.
    thresholds: Floats
    #: Returns the `Design` at given thresholds, or at the estimates for None.
    design: Callable[[Floats | None], Design]
    #: The derivatives of the fitted values with respect to nonlinear parameters, a column each. A
    #: threshold at which the mean jumps is omitted, because it converges faster than the slopes.
    derivatives: Floats | None = None
    #: Whether the design matrix changes only when a threshold passes an observed value.
    steps: bool = True
    #: A factor for the standard errors, to correct for parameters that were partialled out.
    error_scale: float = 1.0

    def standard_errors(self, covariance: Covariance) -> Floats:
        """Return the standard error of each coefficient in the table."""
        columns, _, groups = self.design(None)
        magnitudes = self.magnitudes
        if self.derivatives is not None:
            columns = np.hstack([columns, self.derivatives])
            magnitudes = np.append(magnitudes, np.zeros(self.derivatives.shape[1]))
        solver = LeastSquares(columns, magnitudes)
        errors = solver.standard_errors(self.residuals, covariance, groups)
        return self.error_scale * errors[list(self.lines)]

    def table(
        self, level: float, covariance: Covariance, sets: Sequence[Floats] = ()
    ) -> pd.DataFrame:
        """Return the table of coefficients.

        `sets` contains a confidence set for each threshold. Each coefficient's interval is the
        union over these sets, with the other thresholds fixed at their estimates.
        """
        errors = self.standard_errors(covariance)
        bounds = normal_bounds(self.estimates, errors, level)
        self._widen(bounds, self._union_thresholds(sets), level, covariance)
        return normal_table(self.estimates, errors, bounds, coefficient_index(self.labels))

    def _union_thresholds(self, sets: Sequence[Floats]) -> list[Floats]:
        """Return the vectors of thresholds over which the union of intervals is taken."""
        points = []
        for split, values in enumerate(sets):
            if not self.steps and len(values) > _MAX_UNION_POINTS:
                positions = np.linspace(0, len(values) - 1, _MAX_UNION_POINTS)
                values = values[positions.round().astype(int)]
            rows = np.tile(self.thresholds, (len(values), 1))
            rows[:, split] = values
            points += list(rows)
        if self.steps:
            check_work(
                len(points) * len(self.residuals) * len(self.magnitudes) ** 2 * _UNION_COST,
                f"A union of intervals over {len(points)} thresholds",
                "Lower threshold_level or omit it. Such a wide set suggests there is no threshold",
            )
        return points

    def _widen(
        self, bounds: Sequence[Floats], points: list[Floats], level: float, covariance: Covariance
    ) -> None:
        """Widen `bounds` in place to cover the intervals refitted at each vector of thresholds."""
        lines = [line for line in self.lines if line < len(self.magnitudes)]
        size = max(1, _BATCH_ELEMENTS // max(len(self.residuals) * len(self.magnitudes), 1))
        for start in range(0, len(points), size):
            designs = map(self.design, points[start : start + size])
            columns, target, groups = map(np.array, zip(*designs, strict=True))
            solver = LeastSquares(columns, self.magnitudes)
            coef, residuals = solver.fit(target)
            errors = solver.standard_errors(residuals, covariance, groups)
            ends = normal_bounds(coef[:, lines], self.error_scale * errors[:, lines], level)
            for bound, end, outer in zip(bounds, ends, (np.minimum, np.maximum), strict=True):
                own = bound[: len(lines)]
                # For a continuous threshold, skip points where a coefficient is not identified.
                end = end if self.steps else np.where(np.isnan(end), own, end)
                outer(own, outer.reduce(end), out=own)


def normal_bounds(coef: Any, errors: Any, level: float) -> tuple[Any, Any]:
    """Return the lower and upper bounds of two-sided normal confidence intervals."""
    half_width = -ndtri((1 - level) / 2) * errors
    return coef - half_width, coef + half_width


def coefficient_index(labels: Sequence[Label]) -> pd.MultiIndex:
    """Return the (regime, term) index of a table of coefficients."""
    return pd.MultiIndex.from_tuples(labels, names=["regime", "term"])


def normal_table(
    coef: Floats, errors: Floats, bounds: tuple[Floats, Floats], index: pd.Index
) -> pd.DataFrame:
    """Tabulate coefficients with their standard errors, z tests and intervals."""
    # An exact fit has standard errors of zero, and no test.
    z = coef / np.where(errors > 0, errors, np.nan)
    columns = {"coef": coef, "std_error": errors, "z": z, "pvalue": 2 * ndtr(-np.abs(z))}
    return pd.DataFrame(columns | {"lower": bounds[0], "upper": bounds[1]}, index)
