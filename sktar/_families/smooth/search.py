"""The search for a smooth transition: a grid, then nonlinear least squares."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._families.smooth.transition import RSSSurface, point_work, solve_work, transition_weight
from sktar._search.criteria import first_best, pooled_criterion
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import search, split_objectives
from sktar._search.objective import best_split
from sktar._search.options import SearchOptions
from sktar._search.solution import Profile, Solution
from sktar._search.work import describe_size, search_work
from sktar._storage import record
from sktar._utils.typing import Floats
from sktar._utils.warnings import MisspecificationWarning, ThresholdWarning, TrimmingWarning
from sktar._utils.work import check_work, map_with_progress

#: The speeds in the grid, and the bounds of the optimiser. A faster transition would fit the
#: weights of single observations, so its limit, the step function, is tried instead.
_SPEEDS = {"logistic": 2.0 ** np.arange(7), "exponential": 3.0 ** np.arange(-2, 4)}
_RANGES = {"logistic": (0.1, 100.0), "exponential": (0.01, 100.0)}
_N_CENTRES = 15
#: How many (variable, order) pairs are refined, and from how many grid points each.
_N_FINALISTS = 3
_N_STARTS = 3
#: In larger samples, the speed at each centre of the grid is chosen on a subsample of this size.
_GRID_ROWS = 2000
#: The typical number of iterations of nonlinear least squares, for cost estimates.
_DESCENT_STEPS = 15


@record("Transition", "speed scale sharp")
class Transition(NamedTuple):
    """The estimated parameters of a transition function, other than its centre."""

    #: The speed, for the threshold variable divided by `scale`.
    speed: float
    scale: float
    #: Whether too few observations lie within the transition to distinguish it from a step.
    sharp: bool


class _Point(NamedTuple):
    value: float
    variable: int
    order: int
    speed: float
    centre: float


def smooth_search(regression: Regression, options: SearchOptions, kind: str) -> Solution:
    """Find the best smooth transition, or a linear fit if no split is feasible.

    The solution's threshold is the centre of the transition, and its `details` are a `Transition`.
    Each observation is assigned to the regime with the greater weight.
    """
    grid_work, descent_work = _work(regression, options, kind)
    check_work(
        search_work(regression, options, 2) + grid_work + descent_work,
        f"A search for a smooth transition with {describe_size(regression)}",
        "Name a few delays (delay=[1, 24]) or lower max_lag; SETARRegressor finds a delay quickly",
    )
    sharp = search(regression, options)
    design = SortedDesign(regression, options)
    surfaces = {}
    profiles = []
    pairs: dict[tuple[int, int], list[_Point]] = {}

    def add_grid(variable: int) -> None:
        orders = [k for k in design.choices(2)[0] if len(design.split_indices(variable, k))]
        if orders:
            surfaces[variable] = RSSSurface(design, variable, kind)
            profile, starts = _grid(surfaces[variable], orders)
            profiles.append(profile)
            pairs.update(zip(product([variable], orders), starts, strict=True))

    map_with_progress(add_grid, range(len(design.values)), grid_work, "Grid")
    if not pairs:
        return replace(sharp, details=Transition(1.0, 1.0, False))
    ranked = sorted(pairs, key=lambda pair: min((p.value for p in pairs[pair]), default=np.inf))
    # Also refine the best sharp threshold model, since the grid can miss a narrow minimum.
    finalists = {*ranked[:_N_FINALISTS], (sharp.variable, max(sharp.estimate.orders))} & {*pairs}
    descents = map_with_progress(
        lambda pair: _optimise(surfaces[pair[0]], pair[1], pairs[pair]),
        sorted(finalists),
        descent_work,
        "Descent",
    )
    found = [point for points in descents for point in points]
    best = found[first_best([point.value for point in found], design.n)]
    return replace(_build_solution(surfaces[best.variable], best), profiles=tuple(profiles))


def _work(regression: Regression, options: SearchOptions, kind: str) -> tuple[float, float]:
    """Estimate the total cost of the grid search, and that of nonlinear least squares."""
    n = regression.n_obs
    width = 2 * len(regression.columns) - len(options.shared)
    step = n // max(_GRID_ROWS, 10 * width)
    passes = len(_SPEEDS[kind]) / step + 1 if step > 1 else len(_SPEEDS[kind])
    grids = len(regression.variables) * _N_CENTRES * passes * point_work(n, width)
    n_pairs = _N_FINALISTS
    if options.order is not None:
        n_pairs = min(len(regression.variables), n_pairs)
    return grids, n_pairs * _N_STARTS * _DESCENT_STEPS * solve_work(n, width)


def _centre_range(surface: RSSSurface, order: int) -> Floats:
    split_indices = surface.design.split_indices(surface.variable, order)
    ends = surface.design.values[surface.variable, [split_indices[0] - 1, split_indices[-1]]]
    return _clip_centres(surface, ends)


def _clip_centres(surface: RSSSurface, ends: Floats) -> Floats:
    """Standardise a range of centres, after lowering its upper end to `threshold_range`."""
    design = surface.design
    if (limits := design.options.threshold_range) is not None:
        # The upper end must stay above the lower one.
        ends = np.minimum(ends, max(limits[1], ends[0] + 1e-9 * design.values.std()))
    return surface.standardised(ends)


def _criterion(design: SortedDesign, rss: Any, sizes: Any, step: int = 1) -> Any:
    """Return the information criterion of a fit to every `step`-th observation."""
    return pooled_criterion(design.options.criterion, rss, sizes + 2, design.n // step)


def _grid(surface: RSSSurface, orders: list[int]) -> tuple[Profile, list[list[_Point]]]:
    """Return the profile of the criterion over centres, and starting values for each order."""
    design = surface.design
    variable = surface.variable
    speeds = _SPEEDS[surface.transition]
    feasible = design.split_indices(variable, orders[0])
    positions = np.linspace(0, len(feasible) - 1, _N_CENTRES).round().astype(int)
    split_indices = np.unique(feasible[positions])
    centres = surface.standardised(design.values[variable, split_indices - 1])
    sizes = np.array([surface.size(order) for order in orders])
    points = [(speed, centre) for centre in centres for speed in speeds]
    step = design.n // max(_GRID_ROWS, 10 * sizes[-1])
    if step > 1:
        rough = _criterion(design, surface.grid(points, step)[:, sizes], sizes, step)
        chosen = rough.min(axis=1).reshape(len(centres), -1).argmin(axis=1)
        points = list(zip(speeds[chosen], centres, strict=True))
    values = _criterion(design, surface.grid(points)[:, sizes], sizes)
    values = values.reshape(len(centres), -1, len(orders))
    smaller_side = np.minimum(split_indices, design.n - split_indices)[:, None, None]
    values = np.where(smaller_side < [design.min_size(k) for k in orders], np.inf, values)
    starts = []
    for order, table in zip(orders, values.transpose(2, 0, 1), strict=True):
        best = table.min(axis=1)
        padded = np.pad(best, 1, constant_values=np.inf)
        minima = np.flatnonzero((best < padded[:-2]) & (best <= padded[2:]))
        minima = minima[np.argsort(best[minima], kind="stable")[:_N_STARTS]]
        places = minima * table.shape[1] + table[minima].argmin(axis=1)
        starts.append([_Point(table.flat[i], variable, order, *points[i]) for i in places])
    objective = np.full(split_indices[-1] - split_indices[0] + 1, np.inf)
    objective[split_indices - split_indices[0]] = values.min(axis=(1, 2))
    thresholds = design.values[variable, split_indices[0] - 1 : split_indices[-1]]
    return Profile(variable, 0, int(split_indices[0]), thresholds, objective), starts


def _sharp_split_index(design: SortedDesign, variable: int, order: int) -> int:
    """Return the best split index of a sharp threshold, sorting only this threshold variable."""
    rows = design.regression
    alone = replace(rows, variables=rows.variables[variable : variable + 1])
    fixed = SortedDesign(alone, replace(design.options, order=order))
    return best_split(split_objectives(fixed, 2)[0], 0, (), 0).split_indices[0]


def _optimise(surface: RSSSurface, order: int, grid_points: list[_Point]) -> list[_Point]:
    """Minimise the RSS over speed and centre, from the grid points and the best sharp split."""
    design = surface.design
    variable = surface.variable
    size = surface.size(order)
    speeds = np.array(_RANGES[surface.transition])
    centres = _centre_range(surface, order)
    starts = [(point.speed, point.centre) for point in grid_points] or [(1.0, centres.mean())]
    found = []
    if surface.transition == "logistic":
        split_index = _sharp_split_index(design, variable, order)
        gap = design.values[variable, split_index - 1 : split_index + 1]
        below, above = _clip_centres(surface, gap)
        # At this speed both neighbours' weights are within 1e-17 of 0 and 1.
        step = (80 / (above - below), (below + above) / 2)
        found.append((surface.grid([step])[0, size], *step))
        starts.append((speeds[1], step[1]))
    work = len(starts) * _DESCENT_STEPS * solve_work(design.n, size)
    found += map_with_progress(lambda at: surface.refine(order, at, speeds, centres), starts, work)
    return [_Point(_criterion(design, rss, size), variable, order, *at) for rss, *at in found]


def _build_solution(surface: RSSSurface, best: _Point) -> Solution:
    """Build the solution at the best point, with warnings if it is sharp or on a boundary."""
    design = surface.design
    order = best.order
    intercept, coef, residuals = surface.equations(order, best.speed, best.centre)
    weights = transition_weight(surface.transition, surface.z - best.centre, best.speed)
    labels = (weights > 0.5).astype(np.int64)
    counts = np.bincount(labels, minlength=2)
    n_switching = surface.size(order) - design.size(order)
    rss = np.maximum(np.bincount(labels, residuals**2, minlength=2), counts * design.rss_floor)
    sizes = np.array([n_switching, n_switching])
    # The speed and the centre belong to both regimes.
    n_shared = design.size(order) - n_switching + 2
    estimate = LeastSquaresEstimate(
        (order, order), intercept, coef, labels, residuals[:, None], rss, counts, sizes, n_shared
    )
    inside = int((np.abs(weights - 0.5) < 0.45).sum())
    transition = Transition(best.speed, surface.scale, inside < max(0.05 * design.n, 3))
    threshold = surface.mean + surface.scale * best.centre
    if design.options.threshold_range is not None:
        threshold = float(np.clip(threshold, *design.options.threshold_range))
    notes: list[ThresholdWarning] = []
    if transition.sharp:
        message = (
            f"The fit is in effect a sharp threshold: only {inside} of {design.n} observations "
            "have a weight in (0.05, 0.95), so the speed is not identified. Use SETARRegressor."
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
            + design.options.range_advice
        )
        notes.append(TrimmingWarning(message, code="threshold_on_edge"))
    thresholds = np.array([threshold])
    return Solution(best.variable, thresholds, 0.0, estimate, (), (*notes,), details=transition)
