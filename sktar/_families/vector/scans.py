"""Threshold statistics for a system of equations, at every split and for many samples.

They build on `ScoreScan`. A score has an entry for each switching term and equation. All the
statistics are invariant to non-singular linear combinations of the equations.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sktar._bootstrap.scans import ScoreScan, padded
from sktar._core.lanes import WIDTH
from sktar._families.vector.joint_scores import DETERMINANT, INVERSE_TRACE, SQUARES, joint_scores
from sktar._search.design import SortedDesign
from sktar._utils.typing import Floats, Ints

_MEASURES = {"robust": SQUARES, "lm": SQUARES, "lr": DETERMINANT, "wald": INVERSE_TRACE}


def standardising_matrix(design: SortedDesign, residuals: Floats) -> Floats:
    """Return the matrix that turns residuals into uncorrelated columns of mean square one.

    It has no column for a combination of the equations that fits exactly.
    """
    rounding = np.sqrt(design.n * design.floors[design.n_terms :])
    _, values, right = np.linalg.svd(residuals / rounding, full_matrices=False)
    nonzero = values > 1.0
    return right[nonzero].T / rounding[:, None] * (np.sqrt(design.n) / values[nonzero])


class SystemScan:
    """Computes a statistic for two regimes against one at each of the `split_indices`.

    With residual cross-products S0 and S1 under the two hypotheses, `statistic` is "wald" for n
    tr(S1⁻¹S0 - I), "lr" for n ln(|S0| / |S1|), or "lm" for n tr(I - S0⁻¹S1). "robust" is Hansen and
    Seo's LM statistic, which uses the covariance of the observed residuals in every sample.

    `errors`, of shape (n, r), holds the linear model's standardised residuals. It has no columns if
    that model fits exactly.
    """

    def __init__(self, design: SortedDesign, split_indices: list[Ints], statistic: str) -> None:
        self.statistic = statistic
        self._plain = ScoreScan(design, split_indices)
        residuals = self._plain.residuals(design.rows[:, design.n_terms :])
        self.errors = residuals @ standardising_matrix(design, residuals)
        self.scan = _JointScan(self._plain, self.errors) if statistic == "robust" else self._plain

    def observed(self) -> list[Floats]:
        """Return the observed statistic at every split, for each threshold variable."""
        return [profile[:, 0] for profile in self.profiles(self.errors[:, :, None])]

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield each threshold variable's test statistic at every split, for b samples at once.

        The responses have shape (n, n_series, b), and each result has shape (n_splits, b).
        """
        plain = self._plain
        kind = self.statistic
        n, r, count = responses.shape
        residuals = plain.residuals(responses.reshape(n, -1)).reshape(n, r, count)
        if kind != "robust":
            # Orthonormalise so that S0 is the identity, twice to remove rounding errors.
            for j in [*range(r)] * 2:
                column = residuals[:, j]
                earlier = residuals[:, :j]
                if j:
                    overlap = np.einsum("nab,nb->ab", earlier, column)
                    column -= np.einsum("nab,ab->nb", earlier, overlap)
                column /= np.sqrt(np.einsum("nb,nb->b", column, column)) + 1e-300
        residuals = padded(residuals, WIDTH)
        basis = np.ascontiguousarray(plain.basis[:, : plain.n_switching])

        def fill(order: Ints, split_indices: Ints, whiteners: Floats, out: Floats) -> None:
            joint_scores(basis, order, split_indices, whiteners, residuals, _MEASURES[kind], out)

        for variable in plain.variables:
            order = plain.design.order[variable]
            out = self.scan.table(variable, residuals.shape[2], partial(fill, order))[:, :count]
            if kind == "lr":
                yield n * np.abs(np.log(np.clip(out, 1e-300, 1.0)))
            elif kind == "wald":
                yield n * np.maximum(out - r, 0.0)
            else:
                yield out if kind == "robust" else n * out


class _JointScan(ScoreScan):
    """A `ScoreScan` that inverts White's covariance of the scores of all equations jointly.

    This equals the covariance for one equation whose regressors are the products of each basis
    column with each residual.
    """

    def __init__(self, plain: ScoreScan, errors: Floats) -> None:
        super(ScoreScan, self).__init__(plain.design, plain.split_indices)
        n, self._count = errors.shape
        self._plain = plain
        self.n_switching = plain.n_switching * self._count
        self.basis = (plain.basis[:, :, None] * errors[:, None]).reshape(n, -1)
        self._roots = plain._roots
        self._floors = plain._floors.repeat(self._count)

    def _fits(self, variable: int, size: int) -> Iterator[tuple[slice, Floats]]:
        r = self._count
        for batch, fits in self._plain._fits(variable, size):
            joint = np.zeros((len(fits), self.basis.shape[1], self.n_switching))
            for j in range(r):
                joint[:, j::r, j::r] = fits
            yield batch, joint
