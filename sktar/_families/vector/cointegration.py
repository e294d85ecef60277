"""The cointegrating relation of an error-correction model, and the search at each one."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from sktar._design.regression import Regression
from sktar._search.criteria import OBJECTIVE_TIE, first_best
from sktar._search.design import count_terms
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.work import qr_work, search_work
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.work import interruptible, map_with_progress

#: The relation is sought this many standard errors either side of the linear estimate ...
REACH = 6
#: ... at this many points in each, and then twice more ten times as finely about the best.
DENSITY = 10
#: With several coefficients, the most times that each is revisited.
MAX_ROUNDS = 4
#: The points of the three grids along one axis.
_POINTS = 2 * REACH * DENSITY + 1 + 2 * 19
#: A term that enters at order 1 is absent from a regime of order 0. By the number of regimes,
#: the orders of a band: a symmetric one is the inside and the outside of an absolute value.
BAND_ORDERS = {3: (1, 0, 1), 2: (0, 1)}
#: A direction whose length is below this share of the longest is rounding noise.
_RANK = 1e-10
#: From this many columns on, the rows are first reduced to a triangle, to spare the memory.
WIDE = 100


def _unit_columns(table: Floats) -> tuple[Floats, Floats]:
    lengths = np.linalg.norm(table, axis=-2, keepdims=True)
    lengths[lengths == 0] = 1.0
    return table / lengths, lengths


def _basis(table: Floats) -> Floats:
    """Return orthonormal columns with the span of each table's, padded with zero columns."""
    basis, values, _ = np.linalg.svd(_unit_columns(table)[0], full_matrices=False)
    return basis * (values > _RANK)[..., None, :]


def _triangle(table: Floats) -> Floats:
    return np.asarray(np.linalg.qr(table, mode="r"))


def johansen(
    changes: Floats, levels: Floats, others: Floats, intercept: bool
) -> tuple[Floats, Floats]:
    """Estimate one relation by reduced-rank regression, for one sample or a stack of them.

    Parameters
    ----------
    changes : ndarray of shape (..., n, n_series)
        The responses.
    levels : ndarray of shape (..., n, m)
        The terms of the relation: the series one step earlier, and any constant or trend.
    others : ndarray of shape (..., n, k)
        The short-run regressors.
    intercept : bool
        Whether the equations have an unrestricted intercept.

    Returns
    -------
    beta : ndarray of shape (..., m - 1)
        The long-run coefficients of the first term on the others.
    axes : ndarray of shape (..., m - 1, m - 1)
        Rows that are uncorrelated moves of one standard error in `beta`.
    """
    n, count = changes.shape[-2:]
    width = count + levels.shape[-1]
    needed = others.shape[-1] + width + (2 if intercept else 1)
    if n < needed:
        raise ValueError(
            f"There are {n} sample(s), but estimating beta needs at least {needed}. Pass more "
            "data or beta, or lower the order."
        )
    table = np.concatenate([others, changes, levels], axis=-1)
    if intercept:
        table -= table.mean(axis=-2, keepdims=True)
    if table.shape[-1] >= WIDE:
        # All that follows depends on the columns' inner products alone, which this keeps.
        table = interruptible(qr_work(*table.shape[-2:]), _triangle, table)
    basis = _basis(table[..., :-width])
    table = table[..., -width:]
    table, lengths = _unit_columns(table)
    table = table - basis @ (basis.swapaxes(-1, -2) @ table)
    left, values, right = np.linalg.svd(table[..., count:], full_matrices=False)
    if not (values > _RANK).all():
        raise ValueError(
            "The series are collinear, or one is constant or follows exactly from the other "
            "regressors, so beta cannot be estimated. Drop that series, or pass beta."
        )
    turn, correlations, _ = np.linalg.svd(left.swapaxes(-1, -2) @ _basis(table[..., :count]))
    # Row j gives the j-th canonical variate of the levels, which has unit length.
    vectors = turn.swapaxes(-1, -2) @ (right / values[..., None]) / lengths[..., count:]
    lead = vectors[..., :1, :1]
    if not (np.abs(lead * lengths[..., count : count + 1]) > _RANK).all():
        raise ValueError(
            "The first series takes no part in the estimated relation, so beta cannot be "
            "normalised on it. Put another series first, or pass beta."
        )
    beta = -vectors[..., :1, 1:] / lead
    # The likelihood is locally a sphere in the other variates, of this radius.
    share = np.clip(correlations[..., :1, None] ** 2, 1e-12, 1.0)
    radius = np.sqrt((1 - share) / (n * share))
    return beta[..., 0, :], (vectors[..., 1:, 1:] + vectors[..., 1:, :1] * beta) * radius / lead


def linear_relation(regression: Regression, levels: Floats) -> tuple[Floats, Floats]:
    """Apply `johansen` to the result of `ErrorCorrectionTerms.unrelated`."""
    others, changes = np.split(regression.columns[1:].T, [len(regression.names) - 1], axis=1)
    return johansen(changes, levels.T, others, regression.intercept)


def up_to_order(regression: Regression, order: int) -> tuple[Regression, Bools]:
    """Drop the regressors of higher orders. Also returns which are kept."""
    terms = np.array(regression.entries) <= order
    keep = np.append(terms, np.ones(regression.n_responses, bool))
    return replace(
        regression,
        columns=regression.columns[keep],
        names=tuple(compress(regression.names, terms)),
        entries=tuple(compress(regression.entries, terms)),
        magnitudes=regression.magnitudes[keep],
    ), terms


def band_regression(regression: Regression, order: int) -> tuple[Regression, Bools]:
    """Fix the order, and let `BAND_ORDERS` leave the first regressor out inside the band.

    Also returns which regressors are kept.
    """
    part, terms = up_to_order(regression, order)
    return replace(part, entries=(1,) + (0,) * (len(part.names) - 1)), terms


def fit_work(regression: Regression, options: SearchOptions, band: bool) -> float:
    """Estimate the search and the fit at one relation."""
    work = search_work(regression, options, options.n_regimes) + 2 * search_work(
        regression, options, 1
    )
    if band and options.order is None and not options.shared:
        # Each order is a search of its own, on average of a third of the work.
        return work * max(len(set(regression.entries)) / 3, 1)
    return work


def relation_work(each: float, n_axes: int) -> float:
    """Estimate `best_relation`, given the work of one fit."""
    return each * _POINTS * (1 if n_axes == 1 else MAX_ROUNDS * n_axes)


def quickened(options: SearchOptions) -> SearchOptions:
    """Return the plan for a search that is repeated many times: exact only if it must be."""
    return options if options.search == "exact" else replace(options, search="sequential")


def band_search(regression: Regression, options: SearchOptions) -> Solution:
    """Search regimes of one order, the one inside the band without the first regressor."""
    if isinstance(options.order, int):
        return _band_of_order(regression, options, options.order)
    found: list[Solution] = []

    def add_order(order: int) -> None:
        if not found or count_terms(regression, order) + 2 <= regression.n_obs:
            found.append(_band_of_order(regression, quickened(options), order))

    work = fit_work(regression, options, band=True)
    map_with_progress(add_order, sorted(set(regression.entries)), work)
    most = max(len(each.thresholds) for each in found)
    found = [each for each in found if len(each.thresholds) == most]
    scores = [each.estimate.criterion(options.criterion, options.variance) for each in found]
    best = found[first_best(scores, regression.n_obs)]
    if options.search != "auto":
        return best
    return _band_of_order(regression, options, best.estimate.orders[0])


def _band_of_order(regression: Regression, options: SearchOptions, order: int) -> Solution:
    part, terms = band_regression(regression, order)
    solution = search(part, replace(options, order=BAND_ORDERS[options.n_regimes]))
    fit = solution.estimate
    coef = np.zeros((*fit.coef.shape[:2], len(terms)))
    coef[:, :, terms] = fit.coef
    return replace(solution, estimate=replace(fit, orders=(order,) * len(fit.orders), coef=coef))


def best_relation(
    fit_at: Callable[[Floats], Solution],
    start: Floats,
    axes: Floats,
    options: SearchOptions,
    each: float,
) -> tuple[Floats, bool]:
    """Minimise the criterion over the relation, on grids along each of `axes`.

    The criterion jumps wherever a row changes regime, so no descent method applies. `each`
    is the work of one call of `fit_at`.

    Returns
    -------
    beta : ndarray
        The best relation.
    on_edge : bool
        Whether it lies at the end of the range searched.
    """
    first = fit_at(start)
    if not len(first.thresholds):
        return start, False

    def score(solution: Solution) -> float:
        if len(solution.thresholds) < len(first.thresholds):
            return np.inf
        return solution.estimate.criterion(options.criterion, options.variance)

    # Places count the finest steps, so that they add up without rounding.
    unit = 100 * DENSITY
    place = np.zeros(len(axes), np.int64)
    best = score(first)
    margin = OBJECTIVE_TIE * len(first.estimate.labels)
    unmoved = 0

    def score_at(trial: Ints) -> float:
        return score(fit_at(start + trial / unit @ axes))

    def move_along(turn: int) -> None:
        nonlocal best, place, unmoved
        if unmoved >= len(axes):
            return
        axis = turn % len(axes)
        before = best
        for step in (100, 10, 1):
            centre, count = (0, REACH * DENSITY) if step == 100 else (place[axis], 9)
            trials = np.tile(place, (2 * count + 1, 1))
            trials[:, axis] = centre + step * np.array(sorted(range(-count, count + 1), key=abs))
            inside = list(trials[np.abs(trials[:, axis]) <= REACH * unit])
            values = map_with_progress(score_at, inside, len(inside) * each)
            for trial, value in zip(inside, values, strict=True):
                if value < best - margin:
                    best = value
                    place = trial
        unmoved = 1 if best < before else unmoved + 1

    turns = range(1 if len(axes) == 1 else MAX_ROUNDS * len(axes))
    map_with_progress(move_along, turns, relation_work(each, len(axes)), "Relation")
    return start + place / unit @ axes, bool(np.abs(place).max() > REACH * unit - 100)
