"""Estimation of the cointegrating vector: Johansen's estimate, and the grid search around it."""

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

#: The grid extends this many standard errors on either side of Johansen's estimate.
GRID_RADIUS = 6
#: Grid points per standard error. Two refinements around the best point are each ten times finer.
_GRID_DENSITY = 10
#: With several coefficients, the maximum number of passes over them.
_MAX_ROUNDS = 4
#: The total number of points in the three grids along one axis.
_N_POINTS = 2 * GRID_RADIUS * _GRID_DENSITY + 1 + 2 * 19
#: The orders that leave the error-correction term out inside a band (see `band_regression`), by
#: number of regimes. A symmetric band has two regimes of the absolute value: inside and outside.
BAND_ORDERS = {3: (1, 0, 1), 2: (0, 1)}
#: With columns scaled to unit length, a singular value below this is rounding error.
_RANK_TOL = 1e-10
#: A table with at least this many columns is first reduced to its QR factor, to save memory.
MIN_QR_COLUMNS = 100


def _unit_columns(table: Floats) -> tuple[Floats, Floats]:
    lengths = np.linalg.norm(table, axis=0, keepdims=True)
    lengths[lengths == 0] = 1.0
    return table / lengths, lengths


def _basis(table: Floats) -> Floats:
    """Return an orthonormal basis of the columns, padded with zero columns to the same width."""
    basis, values, _ = np.linalg.svd(_unit_columns(table)[0], full_matrices=False)
    return basis * (values > _RANK_TOL)


def johansen(regression: Regression, levels: Floats) -> tuple[Floats, Floats]:
    """Estimate one cointegrating vector by Johansen's reduced-rank regression.

    `regression` comes from `ErrorCorrectionTerms.short_run_regression`. `levels` has a row for each
    of the m terms of the relation: the series lagged once, and any constant or trend.

    Return the m - 1 long-run coefficients of the first term on the others, and a square matrix
    whose rows are uncorrelated steps of one standard error in those coefficients.
    """
    short_run, changes = np.split(regression.columns[1:].T, [len(regression.names) - 1], axis=1)
    n, n_series = changes.shape
    width = n_series + len(levels)
    needed = short_run.shape[1] + width + (2 if regression.intercept else 1)
    if n < needed:
        raise ValueError(
            f"There are {n} sample(s), but estimating beta needs at least {needed}. Pass more "
            "data or beta, or lower the order."
        )
    table = np.concatenate([short_run, changes, levels.T], axis=1)
    if regression.intercept:
        table -= table.mean(axis=0, keepdims=True)
    if table.shape[1] >= MIN_QR_COLUMNS:
        # The estimate depends only on the columns' inner products, which the QR factor preserves.
        table = np.asarray(interruptible(qr_work(*table.shape), np.linalg.qr, table, "r"))
    basis = _basis(table[:, :-width])
    table, lengths = _unit_columns(table[:, -width:])
    table = table - basis @ (basis.T @ table)
    left, values, right = np.linalg.svd(table[:, n_series:], full_matrices=False)
    if not (values > _RANK_TOL).all():
        raise ValueError(
            "The series are collinear, or one is constant or is fitted exactly by the other "
            "regressors, so beta cannot be estimated. Drop that series, or pass beta."
        )
    rotation, correlations, _ = np.linalg.svd(left.T @ _basis(table[:, :n_series]))
    # Row j gives the j-th canonical variate of the levels, which has unit length.
    vectors = rotation.T @ (right / values[:, None]) / lengths[:, n_series:]
    lead = vectors[0, 0]
    if not abs(lead * lengths[0, n_series]) > _RANK_TOL:
        raise ValueError(
            "The first series has a zero coefficient in the estimated cointegrating vector, so "
            "beta cannot be normalised on it. Put another series first, or pass beta."
        )
    beta = -vectors[0, 1:] / lead
    # Near the estimate, the other variates are uncorrelated and all have this standard error.
    eigenvalue = np.clip(correlations[:1] ** 2, 1e-12, 1.0)
    standard_error = np.sqrt((1 - eigenvalue) / (n * eigenvalue))
    return beta, (vectors[1:, 1:] + vectors[1:, :1] * beta) * standard_error / lead


def up_to_order(regression: Regression, order: int) -> tuple[Regression, Bools]:
    """Return the regression without the lags above `order`, and a mask of the regressors kept."""
    terms = np.array(regression.min_orders) <= order
    keep = np.append(terms, np.ones(regression.n_responses, bool))
    return replace(
        regression,
        columns=regression.columns[keep],
        names=tuple(compress(regression.names, terms)),
        min_orders=tuple(compress(regression.min_orders, terms)),
        magnitudes=regression.magnitudes[keep],
    ), terms


def band_regression(regression: Regression, order: int) -> tuple[Regression, Bools]:
    """Return the regression of a band model with `order` lags, and a mask of the regressors kept.

    The error-correction term is marked as the only term of order 1, so that giving the inside of
    the band order 0 (see `BAND_ORDERS`) leaves out that term and no other.
    """
    part, terms = up_to_order(regression, order)
    return replace(part, min_orders=(1,) + (0,) * (len(part.names) - 1)), terms


def fit_work(regression: Regression, options: SearchOptions, band: bool) -> float:
    """Estimate the work of the threshold search and the fit at one cointegrating vector."""
    work = search_work(regression, options, options.n_regimes)
    work += 2 * search_work(regression, options, 1)
    if band and options.order is None and not options.shared:
        # Each order needs its own search, which on average takes a third of this work.
        return work * max(len(set(regression.min_orders)) / 3, 1)
    return work


def grid_work(work_per_fit: float, n_axes: int) -> float:
    """Estimate the work of the grid search over `n_axes` long-run coefficients."""
    return work_per_fit * _N_POINTS * (1 if n_axes == 1 else _MAX_ROUNDS * n_axes)


def prefer_sequential(options: SearchOptions) -> SearchOptions:
    """Return options for a search that is repeated often: sequential, unless "exact" was given."""
    return options if options.search == "exact" else replace(options, search="sequential")


def band_search(regression: Regression, options: SearchOptions) -> Solution:
    """Search for the edges of a band with no adjustment inside; all regimes have one order."""
    if isinstance(options.order, int):
        return _band_of_order(regression, options, options.order)
    found: list[Solution] = []

    def add_order(order: int) -> None:
        if not found or count_terms(regression, order) + 2 <= regression.n_obs:
            found.append(_band_of_order(regression, prefer_sequential(options), order))

    work = fit_work(regression, options, band=True)
    map_with_progress(add_order, sorted(set(regression.min_orders)), work)
    n_thresholds = max(len(each.thresholds) for each in found)
    found = [each for each in found if len(each.thresholds) == n_thresholds]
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


def search_relation(
    fit_at: Callable[[Floats], Solution],
    start: Floats,
    axes: Floats,
    options: SearchOptions,
    work_per_fit: float,
) -> tuple[Floats, bool]:
    """Minimise the criterion over the cointegrating vector, on grids along each of `axes`.

    The criterion jumps whenever an observation changes regime, so descent methods do not apply.
    Return the best vector, and whether it lies at the end of the range searched.
    """
    first = fit_at(start)
    if not len(first.thresholds):
        return start, False

    def score(solution: Solution) -> float:
        if len(solution.thresholds) < len(first.thresholds):
            return np.inf
        return solution.estimate.criterion(options.criterion, options.variance)

    # Positions are integer multiples of the finest step, so that they add up without rounding.
    unit = 100 * _GRID_DENSITY
    position = np.zeros(len(axes), np.int64)
    best = score(first)
    margin = OBJECTIVE_TIE * len(first.estimate.labels)
    n_converged = 0

    def score_at(trial: Ints) -> float:
        return score(fit_at(start + trial / unit @ axes))

    def move_along(turn: int) -> None:
        nonlocal best, position, n_converged
        if n_converged >= len(axes):
            return
        axis = turn % len(axes)
        before = best
        for step in (100, 10, 1):
            centre, count = (0, GRID_RADIUS * _GRID_DENSITY) if step == 100 else (position[axis], 9)
            trials = np.tile(position, (2 * count + 1, 1))
            trials[:, axis] = centre + step * np.array(sorted(range(-count, count + 1), key=abs))
            inside = list(trials[np.abs(trials[:, axis]) <= GRID_RADIUS * unit])
            values = map_with_progress(score_at, inside, len(inside) * work_per_fit)
            for trial, value in zip(inside, values, strict=True):
                if value < best - margin:
                    best = value
                    position = trial
        n_converged = 1 if best < before else n_converged + 1

    turns = range(1 if len(axes) == 1 else _MAX_ROUNDS * len(axes))
    map_with_progress(move_along, turns, grid_work(work_per_fit, len(axes)), "Relation")
    return start + position / unit @ axes, bool(np.abs(position).max() > GRID_RADIUS * unit - 100)
