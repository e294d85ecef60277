"""The least-squares fit of regimes whose rows are known, and of one regime."""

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
    """Return the factor of all columns for each regime."""
    width = design.rows.shape[1]
    factors = np.zeros((n_regimes, width, width))
    work = qr_work(design.n, width)
    interruptible(work, factor_regimes, design.rows, labels, design.floors, factors)
    return factors


def linear_factor(design: SortedDesign) -> Floats:
    """Return the factor of all columns with every row in one regime."""
    return regime_factors(design, np.zeros(design.n, np.int64), 1)[0]


def nested_rss(factors: Floats, n_terms: int) -> Floats:
    """Return each factor's sum of squares on its first 0, 1, ..., `n_terms` columns."""
    width = factors.shape[1]
    unit = np.where(np.eye(width, dtype=bool), 1.0, factors)[:, :, n_terms:]
    explained = factors.diagonal(axis1=1, axis2=2) * (unit * unit).sum(axis=2)
    return explained[:, ::-1].cumsum(axis=1)[:, ::-1][:, : n_terms + 1]


def solve(
    design: SortedDesign, labels: Ints, orders: tuple[int, ...], factors: Floats | None = None
) -> LeastSquaresEstimate:
    """Fit all regimes jointly, with the minimum-norm slopes where columns are collinear.

    Parameters
    ----------
    design : SortedDesign
        The rows.
    labels : ndarray of shape (n,)
        The regime of each row.
    orders : tuple of int
        The order of each regime.
    factors : ndarray, optional
        The result of `regime_factors`, if it is at hand.
    """
    n_regimes = len(orders)
    n_responses = design.n_responses
    if factors is None:
        factors = regime_factors(design, labels, n_regimes)
    entries = (*design.entries, *[0] * design.n_responses)
    absent = design.absent(n_regimes)
    places, sources, sizes = _joint_layout(entries, design.n_switching, orders, absent)
    width = len(sources)
    n_joint = width - n_responses
    joint = np.zeros((width, width))
    floors = design.floors.take(sources)
    scratch = np.empty(width)
    for regime in range(n_regimes):
        add_factor(joint, factors[regime], places[regime], floors, scratch)
    # The last column stays zero, and the place -1 of an absent term reads it.
    beta = np.zeros((n_responses, n_joint + 1))
    for response in range(n_responses):
        back_substitute(joint, n_joint, n_joint + response, beta[response])

    def by_regime(values: Floats) -> Floats:
        return values.take(places[:, : design.n_terms], axis=1).swapaxes(0, 1).copy()

    residuals = np.empty((design.n, n_responses))
    rss = np.zeros(n_regimes)
    counts = np.zeros(n_regimes, np.int64)
    slopes = by_regime(beta)
    regime_residuals(design.rows, labels, slopes, design.rss_floor, residuals, rss, counts)
    pivots = joint.diagonal()[:n_joint].tolist()
    aliased = None
    if 0.0 in pivots:
        bounds = [*accumulate(sizes, initial=0), n_joint]
        aliased = tuple(pivots[start:stop].count(0.0) for start, stop in pairwise(bounds))
        _shorten(beta[:, :n_joint], joint[:n_joint, :n_joint], design, sources[:n_joint])
        slopes = by_regime(beta)

    intercept, coef = design.user_units(slopes)
    n_shared = n_joint - sum(sizes)
    return LeastSquaresEstimate(
        orders,
        intercept,
        coef,
        labels,
        residuals,
        rss,
        counts,
        np.array(sizes),
        n_shared,
        None,
        aliased,
    )


@lru_cache
def _joint_layout(
    entries: tuple[int, ...],
    n_switching: int,
    orders: tuple[int, ...],
    absent: tuple[tuple[int, ...], ...],
) -> tuple[Ints, Ints, list[int]]:
    """Give each regime's own terms, the shared terms and the responses one column each.

    Returns the joint column of each regime's columns (-1 if absent), the problem's column
    behind each joint one, and the number of each regime's own terms.
    """
    places = [[-1] * len(entries) for _ in orders]
    sources: list[int] = []
    sizes = []
    has = [
        [entry <= order and j not in lacking for j, entry in enumerate(entries)]
        for order, lacking in zip(orders, absent, strict=True)
    ]
    for place, present in zip(places, has, strict=True):
        own = [j for j in range(n_switching) if present[j]]
        for j in own:
            place[j] = len(sources)
            sources.append(j)
        sizes.append(len(own))
    for j in range(n_switching, len(entries)):
        if any(present[j] for present in has):
            for place, present in zip(places, has, strict=True):
                place[j] = len(sources) if present[j] else -1
            sources.append(j)
    return np.array(places), np.array(sources), sizes


def _shorten(beta: Floats, factor: Floats, design: SortedDesign, sources: Ints) -> None:
    """Move coefficients, in place, to the equally good ones with the shortest slopes.

    Length is measured in the user's units and leaves the intercepts out, as
    scikit-learn's linear regression does.
    """
    dead = np.flatnonzero(factor.diagonal() == 0)
    null = solve_triangular(factor, np.eye(len(factor))[:, dead], unit_diagonal=True)
    # Scaled columns are of like size, so an entry this small is rounding, which the
    # change of units below could otherwise blow up.
    null[np.abs(null) < 1e-9 * np.abs(null).max(axis=0)] = 0.0
    units = np.where(design.picks[sources] < 0, 0.0, design.scales[sources])[:, None]
    lengths = np.linalg.norm(units * null, axis=0)
    null = null[:, lengths > 0] / lengths[lengths > 0]
    beta -= (null @ np.linalg.lstsq(units * null, units * beta.T, rcond=None)[0]).T


def linear_fit(regression: Regression) -> LeastSquaresEstimate:
    """Fit one regime with every term."""
    labels = np.zeros(regression.n_obs, np.int64)
    return solve(
        SortedDesign(regression, SearchOptions(1)), labels, (max(regression.entries, default=0),)
    )


def aic_order(regression: Regression) -> int:
    """Return the order of least AIC. Several responses count by their covariance's determinant."""
    design = SortedDesign(regression, SearchOptions(1))
    factor = linear_factor(design)
    pivots = factor.diagonal().copy()
    np.fill_diagonal(factor, 1.0)
    rotated = np.sqrt(pivots)[:, None] * factor[:, design.n_terms :]
    # The floor keeps an exact fit finite, so that the smallest exact order wins.
    floor = np.diag(design.n * design.floors[design.n_terms :])
    orders = design.choices(1)[0]
    criteria = []
    for size in map(design.size, orders):
        spread = np.linalg.slogdet(rotated[size:].T @ rotated[size:] + floor)[1]
        criteria.append(design.n * spread + 2 * size * design.n_responses)
    return orders[int(np.argmin(criteria))]
