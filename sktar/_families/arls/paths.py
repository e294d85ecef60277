"""The paths of recursive estimates in an arranged autoregression, and their null law."""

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

DIRECTIONS = ("ascending", "descending")
#: The steps of one chunk of replications, each weighted by its (coefficients + 2)²: some
#: hundredths of a second.
CHUNK_WORK = 3 * 10**7
#: The random-order band is computed at no more than this many steps, and interpolated.
BAND_STEPS = 512


@record("Forgetting", "forgetting min_forgetting prior_weight alpha")
class Forgetting(NamedTuple):
    """The checked tuning of the recursions; see `sktar.ARLSThresholdDetector`."""

    forgetting: str
    min_forgetting: float
    prior_weight: float
    alpha: float | None = None


class LinearFit(NamedTuple):
    """A linear fit, from which recursions start.

    Attributes
    ----------
    rows : ndarray of shape (n, k)
        The conditioned regressors, without those that are constant or collinear.
    residuals : ndarray of shape (n,)
        The residuals, divided by their standard deviation.
    factor : ndarray of shape (k, k)
        The factor of the regressors.
    names : tuple of str
        Their names.
    coef : ndarray of shape (k,)
        The estimates in the user's units. The intercept is the fit at the mean of the
        other regressors, so that no path depends on the origin of the series.
    units : ndarray of shape (k,)
        What turns a departure from `coef` into the user's units.
    slopes : ndarray of shape (k,)
        Which terms are not the intercept.
    sigma : float
        The residuals' standard deviation, in the user's units.
    """

    rows: Floats
    residuals: Floats
    factor: Floats
    names: tuple[str, ...]
    coef: Floats
    units: Floats
    slopes: Bools
    sigma: float


class Paths(NamedTuple):
    """Both recursions over one threshold variable, ascending first.

    Attributes
    ----------
    departures : ndarray of shape (2, n, k)
        The estimates less their start, once each sorted row has been taken in.
    errors : ndarray of shape (2, 1, k)
        The standard errors at the end of each recursion (equation 22).
    forgetting : ndarray of shape (2, n)
        The forgetting factor with which each sorted row was taken in.
    """

    departures: Floats
    errors: Floats
    forgetting: Floats


def linear_design(design: SortedDesign, order: int) -> LinearFit | None:
    """Fit one regime. Return None if it has no coefficient, or leaves no noise to trace."""
    whole = linear_factor(design)
    live = np.flatnonzero(whole.diagonal()[: design.size(order)] > 0)
    if not len(live) or design.n < len(live) + 2:
        return None
    rows, factor = (np.ascontiguousarray(a[:, live]) for a in (design.rows, whole[live]))
    coef = solve_triangular(factor, whole[live, -1], unit_diagonal=True)
    residuals = design.rows[:, -1] - rows @ coef
    rss = float(residuals @ residuals)
    if rss <= design.n * (design.rss_floor + coef**2 @ design.floors[live]):
        return None
    sigma = np.sqrt(rss / (design.n - len(live)))
    picks = design.picks[live]
    scales = design.scales[live]
    names = tuple((*design.regression.names, "intercept")[pick] for pick in picks)
    coef = coef * scales + np.where(picks < 0, design.centres[-1], 0.0)
    return LinearFit(
        rows, residuals / sigma, factor, names, coef, sigma * scales, picks >= 0, sigma
    )


def _start(design: LinearFit, recursion: Forgetting) -> Floats:
    start = design.factor.copy()
    np.fill_diagonal(start, recursion.prior_weight * start.diagonal())
    return start


def _limits(design: LinearFit, recursion: Forgetting, variances: Floats) -> Floats:
    """Return the squared errors, in standard units, at which equation 16 reaches its floor."""
    if recursion.alpha is None:
        return variances
    limit = (1 - recursion.min_forgetting) / recursion.alpha / design.sigma**2
    # With a floor of 1 the factor is 1 at any limit, but the kernel divides by it.
    return np.full(LANES, max(limit, 1e-100))


def trace_work(design: LinearFit) -> float:
    """Estimate both recursions over one threshold variable, for up to `LANES` responses."""
    n, k = design.rows.shape
    return 18.0 * n * (k + 2) ** 2


def _run(
    design: LinearFit,
    recursion: Forgetting,
    responses: Floats,
    order: Ints,
    marks: Bools,
    *,
    record: bool = False,
) -> tuple[Floats, Floats, Floats]:
    """Run both directions. Return the squared peaks, the variances and the first path."""
    n, k = design.rows.shape
    # Signed residuals can fall in the span of the regressors when there are few rows.
    variances = np.maximum(np.einsum("ij,ij->j", responses, responses) / (n - k), 1e-20)
    out = np.empty((2, 2, k, LANES))
    paths = np.empty((2, n if record else 0, k + 1))
    for side, step in enumerate((1, -1)):
        interruptible(
            trace_work(design) / 2,
            recurse,
            design.rows,
            responses,
            variances,
            _limits(design, recursion, variances),
            order[::step].copy(),
            marks[::step].copy(),
            _start(design, recursion),
            recursion.prior_weight * n,
            RULES.index(recursion.forgetting),
            recursion.min_forgetting,
            out[side],
            paths[side],
        )
    return out[:, 0], out[:, 1], paths


def trace(design: LinearFit, recursion: Forgetting, order: Ints) -> Paths:
    """Run the recursions up and down the rows in `order`."""
    responses = design.residuals[:, None].repeat(LANES, axis=1)
    unmarked = np.zeros(len(order), np.bool_)
    _, variances, paths = _run(design, recursion, responses, order, unmarked, record=True)
    paths[1] = paths[1, ::-1]
    return Paths(paths[:, :, :-1], np.sqrt(variances[:, None, :, 0]), paths[:, :, -1])


def null_excursions(
    design: LinearFit, recursion: Forgetting, orders: Ints, marks: Bools, replications: Replications
) -> Floats:
    """Draw the largest standardised departure under linearity.

    The regressors stay fixed, and the response is the residuals with random signs.

    Parameters
    ----------
    design, recursion
        The linear fit and the tuning.
    orders, marks : ndarray of shape (n_variables, n)
        The rows in ascending order of each variable, and those that count.
    replications : Replications
        How many to draw.

    Returns
    -------
    ndarray of shape (n_boot,)
        The largest over coefficients, directions, variables and marked rows.
    """
    n, k = design.rows.shape
    chunk = LANES * max(1, CHUNK_WORK // (2 * len(orders) * n * (k + 2) ** 2 * LANES))
    basis = np.linalg.qr(design.rows)[0]
    draw = partial(_draw_excursions, design, recursion, basis, orders, marks)
    return replications.run(draw, chunk)


def _draw_excursions(
    design: LinearFit,
    recursion: Forgetting,
    basis: Floats,
    orders: Ints,
    marks: Bools,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    largest = np.zeros((-(-count // LANES), LANES))
    residuals = design.residuals[:, None]
    for squares in largest:
        responses = (2 * rng.integers(2, size=(len(basis), LANES), dtype=np.int8) - 1) * residuals
        # Each replication starts from its own full-sample fit, as the data do.
        responses -= basis @ (basis.T @ responses)
        for order, marked in zip(orders, marks, strict=True):
            peaks, variances, _ = _run(design, recursion, responses, order, marked)
            np.maximum(squares, (peaks / variances).max(axis=(0, 1)), out=squares)
    return np.sqrt(largest.ravel()[:count])


def random_order_limits(
    design: LinearFit, recursion: Forgetting, paths: Paths, level: float, replications: Replications
) -> Floats:
    """Return the pointwise limits of the departures when the rows come in random order.

    Each order is run with the forgetting factors of each of the two `paths`. The result
    has shape (2, 2, n, k): lower and upper, then as ``paths.departures``.
    """
    n, k = design.rows.shape
    steps = np.linspace(0, n - 1, min(n, BAND_STEPS)).round().astype(np.int64)
    factors = np.array([paths.forgetting[0], paths.forgetting[1, ::-1]])
    draw = partial(_draw_orders, design, _start(design, recursion), factors, steps)
    draws = replications.run(
        draw, max(1, CHUNK_WORK // (16 * n * (k + 2) ** 2)), label="Random orders"
    )
    limits = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, overwrite_input=True)
    limits = np.apply_along_axis(partial(np.interp, np.arange(n), steps), 2, limits)
    limits[:, 1] = limits[:, 1, ::-1]
    return limits


def _draw_orders(
    design: LinearFit,
    start: Floats,
    factors: Floats,
    steps: Ints,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    n, k = design.rows.shape
    orders = rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
    out = np.empty((2, count, len(steps), k))
    for side in range(2):
        rerun(design.rows, design.residuals, orders, factors[side], steps, start, out[side])
    return out.swapaxes(0, 1)
