"""The search for a smooth transition: a grid, then nonlinear least squares."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._families.smooth.transition import Surface, point_work, solve_work, transition_weight
from sktar._search.criteria import first_best, pooled_criterion
from sktar._search.design import Problem
from sktar._search.driver import search
from sktar._search.objective import best_cut, split_objectives
from sktar._search.options import Curve, Plan, RegimeFit, Solution
from sktar._search.work import search_work, sizes_in_words
from sktar._storage import record
from sktar._utils.typing import Floats
from sktar._utils.warnings import MisspecificationWarning, ThresholdWarning, TrimmingWarning
from sktar._utils.work import check_work, in_turn

#: The speeds of the grid, and the range that the descent may cover. A faster transition
#: would be fitting the weights of single rows; the step that it tends to competes instead.
_SPEEDS = {"logistic": 2.0 ** np.arange(7), "exponential": 3.0 ** np.arange(-2, 4)}
_RANGES = {"logistic": (0.1, 100.0), "exponential": (0.01, 100.0)}
_N_CENTRES = 15
#: How many (variable, order) pairs are refined, and from how many grid points each.
_N_FINALISTS = 3
_N_STARTS = 3
#: On more rows than this, the grid picks each centre's speed from about this many.
_GRID_ROWS = 2000
#: About how many steps one descent takes.
_DESCENT_STEPS = 15


@record("Transition", "speed scale sharp")
class Transition(NamedTuple):
    """A fitted transition.

    Attributes
    ----------
    speed, scale : float
        The speed, per `scale` of the threshold variable.
    sharp : bool
        Whether too few rows lie inside the transition to tell it from a step.
    """

    speed: float
    scale: float
    sharp: bool


class _Point(NamedTuple):
    value: float
    variable: int
    order: int
    speed: float
    centre: float


def smooth_search(regression: Regression, plan: Plan, kind: str) -> tuple[Solution, Transition]:
    """Find the best smooth transition, or a linear fit if the rows cannot carry one.

    The solution's threshold is the centre, and its regimes are the heavier equations.
    """
    grid_work, descent_work = _work(regression, plan, kind)
    check_work(
        search_work(regression, plan, 2) + grid_work + descent_work,
        f"A search for a smooth transition with {sizes_in_words(regression)}",
        "Name a few delays (delay=[1, 24]) or lower max_lag; SETARRegressor finds a delay quickly",
    )
    sharp = search(regression, plan)
    problem = Problem(regression, plan)
    surfaces = {}
    curves = []
    pairs: dict[tuple[int, int], list[_Point]] = {}

    def add_grid(variable: int) -> None:
        orders = [k for k in problem.choices(2)[0] if len(problem.cuts(variable, k))]
        if orders:
            surfaces[variable] = Surface(problem, variable, kind)
            curve, starts = _grid(surfaces[variable], orders)
            curves.append(curve)
            pairs.update(zip(product([variable], orders), starts, strict=True))

    in_turn(add_grid, range(len(problem.values)), grid_work, "Grid")
    if not pairs:
        return sharp, Transition(1.0, 1.0, False)
    ranked = sorted(pairs, key=lambda pair: min((p.value for p in pairs[pair]), default=np.inf))
    # The best sharp model competes too, since the grid can step over a narrow minimum.
    finalists = {*ranked[:_N_FINALISTS], (sharp.variable, max(sharp.estimate.orders))} & {*pairs}
    descents = in_turn(
        lambda pair: _descend(surfaces[pair[0]], pair[1], pairs[pair]),
        sorted(finalists),
        descent_work,
        "Descent",
    )
    found = [point for points in descents for point in points]
    best = found[first_best([point.value for point in found], problem.n)]
    solution, transition = _finish(surfaces[best.variable], best)
    return replace(solution, curves=tuple(curves)), transition


def _work(regression: Regression, plan: Plan, kind: str) -> tuple[float, float]:
    """Estimate the grids of all threshold variables, and all the descents."""
    n = regression.n_rows
    width = 2 * len(regression.columns) - len(plan.shared)
    step = n // max(_GRID_ROWS, 10 * width)
    passes = len(_SPEEDS[kind]) / step + 1 if step > 1 else len(_SPEEDS[kind])
    grids = len(regression.variables) * _N_CENTRES * passes * point_work(n, width)
    n_pairs = _N_FINALISTS if plan.order is None else min(len(regression.variables), _N_FINALISTS)
    return grids, n_pairs * _N_STARTS * _DESCENT_STEPS * solve_work(n, width)


def _centre_range(surface: Surface, order: int) -> Floats:
    cuts = surface.problem.cuts(surface.variable, order)
    ends = surface.problem.values[surface.variable, [cuts[0] - 1, cuts[-1]]]
    return surface.standardised(np.minimum(ends, _highest(surface.problem, ends[0])))


def _highest(problem: Problem, value: float) -> float:
    """Return the top of the threshold range, which leaves some room above a candidate value."""
    limits = problem.plan.threshold_range
    return np.inf if limits is None else max(limits[1], value + 1e-9 * problem.values.std())


def _criterion(problem: Problem, rss: Any, sizes: Any, n: int) -> Any:
    return pooled_criterion(problem.plan.criterion, rss, sizes + 2, n)


def _grid(surface: Surface, orders: list[int]) -> tuple[Curve, list[list[_Point]]]:
    """Return the best criterion at each centre, and each order's points to start from."""
    problem = surface.problem
    variable = surface.variable
    speeds = _SPEEDS[surface.transition]
    cuts = problem.cuts(variable, orders[0])
    cuts = np.unique(cuts[np.linspace(0, len(cuts) - 1, _N_CENTRES).round().astype(int)])
    centres = surface.standardised(problem.values[variable, cuts - 1])
    sizes = np.array([surface.size(order) for order in orders])
    points = [(speed, centre) for centre in centres for speed in speeds]
    step = problem.n // max(_GRID_ROWS, 10 * sizes[-1])
    if step > 1:
        rough = _criterion(problem, surface.grid(points, step)[:, sizes], sizes, problem.n // step)
        chosen = rough.min(axis=1).reshape(len(centres), -1).argmin(axis=1)
        points = list(zip(speeds[chosen], centres, strict=True))
    values = _criterion(problem, surface.grid(points)[:, sizes], sizes, problem.n)
    values = values.reshape(len(centres), -1, len(orders))
    too_few = np.minimum(cuts, problem.n - cuts)[:, None, None] < [problem.least(k) for k in orders]
    values = np.where(too_few, np.inf, values)
    starts = []
    for order, table in zip(orders, values.transpose(2, 0, 1), strict=True):
        line = table.min(axis=1)
        padded = np.pad(line, 1, constant_values=np.inf)
        dips = np.flatnonzero((line < padded[:-2]) & (line <= padded[2:]))
        dips = dips[np.argsort(line[dips], kind="stable")[:_N_STARTS]]
        places = dips * table.shape[1] + table[dips].argmin(axis=1)
        starts.append([_Point(table.flat[i], variable, order, *points[i]) for i in places])
    objective = np.full(cuts[-1] - cuts[0] + 1, np.inf)
    objective[cuts - cuts[0]] = values.min(axis=(1, 2))
    thresholds = problem.values[variable, cuts[0] - 1 : cuts[-1]]
    return Curve(variable, 0, int(cuts[0]), thresholds, objective), starts


def _sharp_cut(problem: Problem, variable: int, order: int) -> int:
    """Return the best sharp split of one order, without sorting the other variables again."""
    rows = problem.regression
    alone = replace(rows, variables=rows.variables[variable : variable + 1])
    fixed = Problem(alone, replace(problem.plan, order=order))
    return best_cut(split_objectives(fixed, 2)[0], 0, (), 0).cuts[0]


def _descend(surface: Surface, order: int, grid_points: list[_Point]) -> list[_Point]:
    """Refine the grid's points, and the best sharp split, for one variable and order."""
    problem = surface.problem
    variable = surface.variable
    speeds = np.array(_RANGES[surface.transition])
    centres = _centre_range(surface, order)
    starts = [(point.speed, point.centre) for point in grid_points] or [(1.0, centres.mean())]
    found = []
    if surface.transition == "logistic":
        cut = _sharp_cut(problem, variable, order)
        gap = problem.values[variable, cut - 1 : cut + 1]
        below, above = surface.standardised(np.minimum(gap, _highest(problem, gap[0])))
        # At this speed both neighbours' weights are within 1e-17 of 0 and 1.
        step = (80 / (above - below), (below + above) / 2)
        found.append((surface.grid([step])[0, surface.size(order)], *step))
        starts.append((speeds[1], step[1]))
    work = len(starts) * _DESCENT_STEPS * solve_work(problem.n, surface.size(order))
    found += in_turn(lambda start: surface.refine(order, start, speeds, centres), starts, work)
    return [
        _Point(_criterion(problem, rss, surface.size(order), problem.n), variable, order, *point)
        for rss, *point in found
    ]


def _finish(surface: Surface, best: _Point) -> tuple[Solution, Transition]:
    problem = surface.problem
    order = best.order
    intercept, coef, residuals = surface.equations(order, best.speed, best.centre)
    weights = transition_weight(surface.transition, surface.z - best.centre, best.speed)
    labels = (weights > 0.5).astype(np.int64)
    counts = np.bincount(labels, minlength=2)
    own = surface.size(order) - problem.size(order)
    estimate = RegimeFit(
        (order, order),
        intercept,
        coef,
        labels,
        residuals[:, None],
        np.maximum(np.bincount(labels, residuals**2, minlength=2), counts * problem.noise),
        counts,
        np.array([own, own]),
        # The speed and the centre belong to both regimes.
        problem.size(order) - own + 2,
    )
    inside = int((np.abs(weights - 0.5) < 0.45).sum())
    transition = Transition(best.speed, surface.scale, inside < max(0.05 * problem.n, 3))
    threshold = surface.mean + surface.scale * best.centre
    if problem.plan.threshold_range is not None:
        threshold = float(np.clip(threshold, *problem.plan.threshold_range))
    notes: list[ThresholdWarning] = []
    if transition.sharp:
        message = (
            f"The fit is in effect a sharp threshold: only {inside} of {problem.n} rows have a "
            "weight between 0.05 and 0.95, so the speed is not determined. Use SETARRegressor."
        )
        notes.append(MisspecificationWarning(message, code="sharp_transition"))
    elif np.isclose(best.speed, _RANGES[surface.transition], rtol=1e-3).any():
        message = (
            f"The speed {best.speed:.3g} is at the end of its range, so the two equations are "
            "poorly determined. Test for linearity, or try the other transition."
        )
        notes.append(TrimmingWarning(message, code="speed_on_edge"))
    if np.isclose(best.centre, _centre_range(surface, order), rtol=0, atol=1e-5).any():
        message = (
            f"The threshold {threshold:.6g} is on the edge of the range that the trimming allows, "
            "so a better one may lie beyond it. Try a smaller trim, and test for linearity."
            + problem.plan.range_in_words
        )
        notes.append(TrimmingWarning(message, code="threshold_on_edge"))
    return Solution(best.variable, np.array([threshold]), 0.0, estimate, (), (*notes,)), transition
