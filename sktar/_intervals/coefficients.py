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

#: The work of a union interval for each of thresholds × observations × coefficients².
_UNION_STEPS = 30
#: Where a threshold moves continuously, a union takes at most this many points of its set.
UNION_POINTS = 200
#: The most numbers in one stack of regressions.
_STACK = 2**17


class Design(NamedTuple):
    """A model at given thresholds as one regression, in which `groups` share a variance."""

    columns: Floats
    target: Floats
    groups: Ints


@dataclass(frozen=True)
class Equations:
    """A fitted model as a regression that is linear once its thresholds are known.

    Attributes
    ----------
    labels : list of tuple
        The regime and the term of each line of the table.
    estimates : ndarray of shape (n_lines,)
        The coefficient on each line.
    lines : sequence of int
        The column behind each line, among those of the design and then `derivatives`.
    residuals : ndarray of shape (n,)
        The residuals.
    magnitudes : ndarray of shape (k,)
        See `LeastSquares`.
    thresholds : ndarray
        The estimated thresholds, in the units of their `ProfileLikelihood`.
    design : callable
        Gives the `Design` at other such thresholds, or with None at the estimates.
    derivatives : ndarray of shape (n, m), optional
        The derivatives of the fitted values in parameters whose error matters. A threshold
        at which the mean jumps has none: it converges faster than the coefficients.
    steps : bool
        Whether the design changes only when a threshold passes an observed value.
    error_scale : float
        What the errors are multiplied by, for parameters that were taken out of the design.
    """

    labels: Sequence[Label]
    estimates: Floats
    lines: Sequence[int]
    residuals: Floats
    magnitudes: Floats
    thresholds: Floats
    design: Callable[[Floats | None], Design]
    derivatives: Floats | None = None
    steps: bool = True
    error_scale: float = 1.0

    def standard_errors(self, covariance: Covariance) -> Floats:
        """Return the standard error on each line of the table."""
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

        `sets` holds, for each threshold, the values over which to take the union of the
        intervals, with the other thresholds at their estimates.
        """
        errors = self.standard_errors(covariance)
        bounds = normal_bounds(self.estimates, errors, level)
        self._widen(*bounds, self._moved(sets), level, covariance)
        return normal_table(self.estimates, errors, bounds, coefficient_index(self.labels))

    def _moved(self, sets: Sequence[Floats]) -> list[Floats]:
        """List the thresholds at which a union takes the intervals."""
        moved = []
        for split, values in enumerate(sets):
            if not self.steps and len(values) > UNION_POINTS:
                values = values[np.linspace(0, len(values) - 1, UNION_POINTS).round().astype(int)]
            rows = np.tile(self.thresholds, (len(values), 1))
            rows[:, split] = values
            moved += list(rows)
        if self.steps:
            check_work(
                len(moved) * len(self.residuals) * len(self.magnitudes) ** 2 * _UNION_STEPS,
                f"A union of intervals over {len(moved)} thresholds",
                "Lower threshold_level, or leave it out; a set this wide suggests no threshold",
            )
        return moved

    def _widen(
        self,
        lower: Floats,
        upper: Floats,
        moved: list[Floats],
        level: float,
        covariance: Covariance,
    ) -> None:
        """Widen the bounds, in place, to hold the intervals at each of some thresholds."""
        lines = [line for line in self.lines if line < len(self.magnitudes)]
        size = max(1, _STACK // max(len(self.residuals) * len(self.magnitudes), 1))
        for start in range(0, len(moved), size):
            designs = map(self.design, moved[start : start + size])
            columns, target, groups = map(np.array, zip(*designs, strict=True))
            solver = LeastSquares(columns, self.magnitudes)
            coef, residuals = solver.fit(target)
            errors = solver.standard_errors(residuals, covariance, groups)
            ends = normal_bounds(coef[:, lines], self.error_scale * errors[:, lines], level)
            for bound, end, outer in zip(
                (lower, upper), ends, (np.minimum, np.maximum), strict=True
            ):
                own = bound[: len(lines)]
                # Along a continuous range, a point that determines nothing is passed over.
                end = end if self.steps else np.where(np.isnan(end), own, end)
                outer(own, outer.reduce(end), out=own)


def normal_bounds(coef: Any, errors: Any, level: float) -> tuple[Any, Any]:
    """Return the ends of the two-sided normal intervals."""
    reach = -ndtri((1 - level) / 2) * errors
    return coef - reach, coef + reach


def coefficient_index(labels: Sequence[Label]) -> pd.MultiIndex:
    """Return the index of a table of coefficients."""
    return pd.MultiIndex.from_tuples(labels, names=["regime", "term"])


def normal_table(
    coef: Floats, errors: Floats, bounds: tuple[Floats, Floats], index: pd.Index
) -> pd.DataFrame:
    """Tabulate coefficients with their standard errors, z tests and intervals."""
    # An exact fit has standard errors of zero, and no test.
    z = coef / np.where(errors > 0, errors, np.nan)
    columns = {"coef": coef, "std_error": errors, "z": z, "pvalue": 2 * ndtr(-np.abs(z))}
    return pd.DataFrame(columns | {"lower": bounds[0], "upper": bounds[1]}, index)
