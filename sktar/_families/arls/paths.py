"""The paths of recursive estimates in an arranged autoregression, and their null distribution."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from sktar._families.arls.forgetting import RULES
from sktar._families.arls.recursion import LANES, recurse, rerun
from sktar._search.design import SortedDesign
from sktar._search.solve import linear_factor
from sktar._storage import record
from sktar._utils.parallel import Replications
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.work import interruptible

#: The cost of one chunk of bootstrap replications, in steps × (coefficients + 2)². It takes a few
#: hundredths of a second.
CHUNK_WORK = 3 * 10**7
#: The random-order band is computed at no more than this many steps, and interpolated.
BAND_STEPS = 512


@record("Forgetting", "forgetting min_forgetting prior_weight alpha")
class Forgetting(NamedTuple):
    """The validated parameters of `sktar.ARLSThresholdDetector` that control the recursion."""

    forgetting: str
    min_forgetting: float
    prior_weight: float
    alpha: float | None = None


class Paths(NamedTuple):
    """The recursive estimates, in ascending and in descending order of a threshold variable."""

    #: The estimates minus the full-sample ones, after each sorted observation: shape (2, n, k).
    deviations: Floats
    #: The standard errors at the end of each recursion (equation 22): shape (2, 1, k).
    errors: Floats
    #: The forgetting factor with which each sorted observation was added: shape (2, n).
    forgetting: Floats


class RecursiveFit(NamedTuple):
    """A full-sample linear fit, and the recursive estimates that start from it."""

    recursion: Forgetting
    #: The centred and scaled design matrix, without aliased columns, of shape (n, k).
    rows: Floats
    #: The residuals divided by `sigma`.
    residuals: Floats
    #: The QR factor of `rows`, weighted by `prior_weight`, and the names of its columns.
    start: Floats
    names: tuple[str, ...]
    #: The estimates in the units of the data. The intercept is the fitted value at the mean of the
    #: other regressors, so that no path depends on the origin of the series.
    coef: Floats
    #: The multipliers that convert a deviation from `coef` to the units of the data.
    units: Floats
    is_slope: Bools
    #: The residual standard deviation, in the units of the data.
    sigma: float

    @property
    def work(self) -> float:
        """The estimated cost of the ascending and descending recursions for one batch."""
        n, k = self.rows.shape
        return 18.0 * n * (k + 2) ** 2

    def _run(
        self, responses: Floats, order: Ints, feasible: Bools, *, record: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Run the recursion in both directions.

        Returns the largest squared deviations, the final variances of the coefficients and, with
        `record`, the paths of the first response.
        """
        n, k = self.rows.shape
        forgetting, min_forgetting, prior_weight, alpha = self.recursion
        # In a small sample, residuals with random signs can lie in the span of the regressors.
        variances = np.maximum(np.einsum("ij,ij->j", responses, responses) / (n - k), 1e-20)
        # The squared standardised errors at which the factor of equation 16 reaches its minimum.
        limits = variances
        if alpha is not None:
            # With min_forgetting=1 any limit gives a factor of 1, but the kernel divides by it.
            limits = np.full(LANES, max((1 - min_forgetting) / alpha / self.sigma**2, 1e-100))
        data = self.rows, responses, variances, limits
        tuning = self.start, prior_weight * n, RULES.index(forgetting), min_forgetting
        out = np.empty((2, 2, k, LANES))
        paths = np.empty((2, n if record else 0, k + 1))
        for side, step in enumerate((1, -1)):
            steps = order[::step].copy(), feasible[::step].copy()
            interruptible(self.work / 2, recurse, *data, *steps, *tuning, out[side], paths[side])
        return out[:, 0], out[:, 1], paths

    def paths(self, order: Ints) -> Paths:
        """Return the recursive estimates over the observations in `order`, and in reverse."""
        responses = self.residuals[:, None].repeat(LANES, axis=1)
        none_feasible = np.zeros(len(order), np.bool_)
        _, variances, paths = self._run(responses, order, none_feasible, record=True)
        paths[1] = paths[1, ::-1]
        return Paths(paths[:, :, :-1], np.sqrt(variances[:, None, :, 0]), paths[:, :, -1])

    def bootstrap(self, orders: Ints, masks: Bools, replications: Replications) -> Floats:
        """Return the largest standardised deviation in each replication of a wild bootstrap.

        The regressors stay fixed, and the response is the residuals with random signs. `orders` and
        `masks` have shape (n_variables, n): the indices that sort each threshold variable, and
        which sorted observations can end a regime. The maximum is over those observations, and over
        coefficients, directions and variables.
        """
        n, k = self.rows.shape
        chunk = LANES * max(1, CHUNK_WORK // (2 * len(orders) * n * (k + 2) ** 2 * LANES))
        basis = np.linalg.qr(self.rows)[0]
        return replications.run(partial(self._draw_maxima, basis, orders, masks), chunk)

    def _draw_maxima(
        self, basis: Floats, orders: Ints, masks: Bools, rng: np.random.Generator, count: int
    ) -> Floats:
        largest = np.zeros((-(-count // LANES), LANES))
        for squares in largest:
            signs = 2 * rng.integers(2, size=(len(basis), LANES), dtype=np.int8) - 1
            responses = signs * self.residuals[:, None]
            # As for the observed data, the recursions start from the full-sample fit.
            responses -= basis @ (basis.T @ responses)
            for order, mask in zip(orders, masks, strict=True):
                maxima, variances, _ = self._run(responses, order, mask)
                np.maximum(squares, (maxima / variances).max(axis=(0, 1)), out=squares)
        return np.sqrt(largest.ravel()[:count])

    def random_order_limits(self, paths: Paths, level: float, replications: Replications) -> Floats:
        """Return the pointwise limits of the deviations when the observations come in random order.

        Each order is run with the forgetting factors of each of the two `paths`. The result
        has shape (2, 2, n, k): lower and upper, then the axes of ``paths.deviations``.
        """
        n, k = self.rows.shape
        steps = np.linspace(0, n - 1, min(n, BAND_STEPS)).round().astype(np.int64)
        factors = np.array([paths.forgetting[0], paths.forgetting[1, ::-1]])
        chunk = max(1, CHUNK_WORK // (16 * n * (k + 2) ** 2))
        draws = replications.run(partial(self._rerun, factors, steps), chunk, label="Random orders")
        tails = [(1 - level) / 2, (1 + level) / 2]
        limits = np.quantile(draws, tails, axis=0, overwrite_input=True)
        limits = np.apply_along_axis(partial(np.interp, np.arange(n), steps), 2, limits)
        limits[:, 1] = limits[:, 1, ::-1]
        return limits

    def _rerun(self, factors: Floats, steps: Ints, rng: np.random.Generator, count: int) -> Floats:
        n, k = self.rows.shape
        orders = rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
        out = np.empty((2, count, len(steps), k))
        for side in range(2):
            rerun(self.rows, self.residuals, orders, factors[side], steps, self.start, out[side])
        return out.swapaxes(0, 1)


def fit_linear(design: SortedDesign, order: int, recursion: Forgetting) -> RecursiveFit | None:
    """Fit a linear model of some order; return None if it has no coefficient or fits exactly."""
    whole = linear_factor(design)
    unaliased = np.flatnonzero(whole.diagonal()[: design.size(order)] > 0)
    if not len(unaliased) or design.n < len(unaliased) + 2:
        return None
    rows, factor = (np.ascontiguousarray(a[:, unaliased]) for a in (design.rows, whole[unaliased]))
    coef = solve_triangular(factor, whole[unaliased, -1], unit_diagonal=True)
    residuals = design.rows[:, -1] - rows @ coef
    rss = float(residuals @ residuals)
    if rss <= design.n * (design.rss_floor + coef**2 @ design.floors[unaliased]):
        return None
    sigma = np.sqrt(rss / (design.n - len(unaliased)))
    columns = design.source_columns[unaliased]
    scales = design.scales[unaliased]
    names = tuple((*design.regression.names, "intercept")[j] for j in columns)
    coef = coef * scales + np.where(columns < 0, design.centres[-1], 0.0)
    np.fill_diagonal(factor, recursion.prior_weight * factor.diagonal())
    return RecursiveFit(
        recursion, rows, residuals / sigma, factor, names, coef, sigma * scales, columns >= 0, sigma
    )
