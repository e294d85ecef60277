"""Least-squares fits with given regimes, and of the linear model."""

from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import solve_triangular

from sktar._core.givens import add_factor, back_substitute, factor_regimes, regime_residuals
from sktar._design.regression import Regression
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.options import SearchOptions
from sktar._search.work import qr_work
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import interruptible


def regime_factors(design: SortedDesign, labels: Ints, n_regimes: int) -> Floats:
    """Return the QR factor of each regime's regressors and responses."""
    width = design.rows.shape[1]
    factors = np.zeros((n_regimes, width, width))
    work = qr_work(design.n, width)
    interruptible(work, factor_regimes, design.rows, labels, design.floors, factors)
    return factors


def linear_factor(design: SortedDesign) -> Floats:
    """Return the QR factor of the regressors and responses of the whole sample."""
    return regime_factors(design, np.zeros(design.n, np.int64), 1)[0]


def nested_rss(factors: Floats, n_terms: int) -> Floats:
    """Return each QR factor's residual sum of squares on its first 0, ..., `n_terms` columns."""
    width = factors.shape[1]
    unit = np.where(np.eye(width, dtype=bool), 1.0, factors)[:, :, n_terms:]
    explained = factors.diagonal(axis1=1, axis2=2) * (unit * unit).sum(axis=2)
    return explained[:, ::-1].cumsum(axis=1)[:, ::-1][:, : n_terms + 1]


def solve(
    design: SortedDesign, labels: Ints, orders: tuple[int, ...], factors: Floats | None = None
) -> LeastSquaresEstimate:
    """Fit all regimes jointly, with the minimum-norm slopes where columns are collinear.

    `labels` holds the regime of each observation and `orders` the order of each regime. Pass the
    result of `regime_factors` as `factors` to avoid computing it again.
    """
    n_regimes = len(orders)
    n_responses = design.n_responses
    if factors is None:
        factors = regime_factors(design, labels, n_regimes)
    min_orders = (*design.min_orders, *[0] * n_responses)
    absent = design.absent(n_regimes)
    positions, sources, n_own = _joint_layout(min_orders, design.n_switching, orders, absent)
    width = len(sources)
    n_joint = width - n_responses
    joint = np.zeros((width, width))
    floors = design.floors.take(sources)
    scratch = np.empty(width)
    for regime in range(n_regimes):
        add_factor(joint, factors[regime], positions[regime], floors, scratch)
    # The last column stays zero, so that an absent term, whose position is -1, gets a zero.
    beta = np.zeros((n_responses, n_joint + 1))
    for response in range(n_responses):
        back_substitute(joint, n_joint, n_joint + response, beta[response])

    def by_regime(values: Floats) -> Floats:
        return values.take(positions[:, : design.n_terms], axis=1).swapaxes(0, 1).copy()

    residuals = np.empty((design.n, n_responses))
    rss = np.zeros(n_regimes)
    counts = np.zeros(n_regimes, np.int64)
    slopes = by_regime(beta)
    regime_residuals(design.rows, labels, slopes, design.rss_floor, residuals, rss, counts)
    pivots = joint.diagonal()[:n_joint].tolist()
    aliased = None
    if 0.0 in pivots:
        bounds = [*accumulate(n_own, initial=0), n_joint]
        aliased = tuple(pivots[start:stop].count(0.0) for start, stop in pairwise(bounds))
        _to_minimum_norm(beta[:, :n_joint], joint[:n_joint, :n_joint], design, sources[:n_joint])
        slopes = by_regime(beta)

    intercept, coef = design.original_units(slopes)
    sizes, n_shared = np.array(n_own), n_joint - sum(n_own)
    return LeastSquaresEstimate(
        orders, intercept, coef, labels, residuals, rss, counts, sizes, n_shared, aliased=aliased
    )


@lru_cache
def _joint_layout(
    min_orders: tuple[int, ...],
    n_switching: int,
    orders: tuple[int, ...],
    absent: tuple[tuple[int, ...], ...],
) -> tuple[Ints, Ints, list[int]]:
    """Assign the columns of the joint regression: switching terms by regime, shared, responses.

    Returns the joint column of each regime's columns (-1 if absent), the column of the design
    matrix that each joint column comes from, and each regime's number of switching terms.
    """
    present = np.array(orders)[:, None] >= min_orders
    for row, columns in zip(present, absent, strict=True):
        row[list(columns)] = False
    regimes, own = present[:, :n_switching].nonzero()
    common = n_switching + np.flatnonzero(present[:, n_switching:].any(axis=0))
    positions = np.full(present.shape, -1)
    positions[regimes, own] = np.arange(len(own))
    positions[:, common] = np.where(present[:, common], len(own) + np.arange(len(common)), -1)
    return positions, np.append(own, common), present[:, :n_switching].sum(axis=1).tolist()


def _to_minimum_norm(beta: Floats, factor: Floats, design: SortedDesign, sources: Ints) -> None:
    """Replace `beta`, in place, with the least-squares solution whose slopes have minimum norm.

    The norm is measured in the units of the data and leaves the intercepts out, as in
    scikit-learn's `LinearRegression`.
    """
    aliased = np.flatnonzero(factor.diagonal() == 0)
    null = solve_triangular(factor, np.eye(len(factor))[:, aliased], unit_diagonal=True)
    # The scaled columns are of similar size, so an entry this small is rounding error, which the
    # change of units below could amplify.
    null[np.abs(null) < 1e-9 * np.abs(null).max(axis=0)] = 0.0
    units = np.where(design.source_columns[sources] < 0, 0.0, design.scales[sources])[:, None]
    lengths = np.linalg.norm(units * null, axis=0)
    null = null[:, lengths > 0] / lengths[lengths > 0]
    beta -= (null @ np.linalg.lstsq(units * null, units * beta.T, rcond=None)[0]).T


def linear_fit(regression: Regression) -> LeastSquaresEstimate:
    """Fit the linear model, which has one regime and every term, by least squares."""
    labels = np.zeros(regression.n_obs, np.int64)
    order = max(regression.min_orders, default=0)
    return solve(SortedDesign(regression, SearchOptions(1)), labels, (order,))


def aic_order(regression: Regression) -> int:
    """Return the linear model's order by AIC, from the determinant of the residual covariance."""
    design = SortedDesign(regression, SearchOptions(1))
    factor = linear_factor(design)
    pivots = factor.diagonal().copy()
    np.fill_diagonal(factor, 1.0)
    rotated = np.sqrt(pivots)[:, None] * factor[:, design.n_terms :]
    # The floor keeps an exact fit finite, so that the lowest order that fits exactly is chosen.
    floor = np.diag(design.n * design.floors[design.n_terms :])
    orders = design.choices(1)[0]
    criteria = []
    for size in map(design.size, orders):
        log_det = np.linalg.slogdet(rotated[size:].T @ rotated[size:] + floor)[1]
        criteria.append(design.n * log_det + 2 * size * design.n_responses)
    return orders[int(np.argmin(criteria))]
