"""Aut-ARLS: thresholds from the knees of the paths (Bermejo, Peña and Sánchez 2011)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sktar._design.regression import Regression
from sktar._families.arls.paths import (
    Forgetting,
    LinearFit,
    linear_design,
    null_excursions,
    trace,
    trace_work,
)
from sktar._families.arls.recursion import LANES
from sktar._search.counting import regime_score
from sktar._search.criteria import first_best
from sktar._search.design import SortedDesign
from sktar._search.driver import solution_at
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import search, split_objectives
from sktar._search.objective import best_split, conditional_profiles
from sktar._search.options import SearchOptions
from sktar._search.solution import Partition, Solution
from sktar._storage import record
from sktar._utils.parallel import Replications, bootstrap_pvalue
from sktar._utils.typing import Bools, Ints
from sktar._utils.warnings import FewerRegimesWarning
from sktar._utils.work import check_work, map_with_progress

#: Looking for more knees inside the regimes takes about as long as this many traces.
_INNER_TRACES = 2
#: Refinement settles in two or three rounds; this only bounds a cycle among ties.
_MAX_ROUNDS = 20


@record("Tuning", "recursion level n_boot refine entropy n_jobs")
class Tuning(NamedTuple):
    """The checked options of a detection; `n_boot` is 0 for the asymptotic band."""

    recursion: Forgetting
    level: float
    n_boot: int
    refine: bool
    entropy: int
    n_jobs: int | None


@record("Verdict", "order statistic critical pvalue detected")
class DetectionResult(NamedTuple):
    """The outcome of the test for a threshold.

    Attributes
    ----------
    order : int
        The order of the arranged autoregression.
    statistic : float
        The largest departure of a path, in standard errors.
    critical : float
        The half-width of the band that decides, in standard errors.
    pvalue : float
        The bootstrap p-value; NaN with the asymptotic band.
    detected : bool
        Whether a path left the band.
    """

    order: int
    statistic: float
    critical: float
    pvalue: float
    detected: bool


class _Knee(NamedTuple):
    """Where the paths bend, and the largest standardised departures of any term or slope."""

    split_index: int
    overall: float
    slopes: float


def normal_limit(level: float) -> float:
    """Return the half-width of the asymptotic band, in standard errors."""
    return float(ndtri((1 + level) / 2))


def rejecting_rank(level: float, n_boot: int) -> int:
    """Return m such that a statistic above the m-th largest draw has p <= 1 - level."""
    return math.floor((1 - level) * (n_boot + 1) + 1e-9)


def detect(
    regression: Regression, options: SearchOptions, tuning: Tuning
) -> tuple[Solution, DetectionResult]:
    """Run the seven steps. The solution is linear unless a threshold is detected."""
    linear = search(regression, replace(options, n_regimes=1, choose_regimes=False))
    sorted_design = SortedDesign(regression, options)
    order = _traced_order(sorted_design, linear.estimate.orders[0])
    design = linear_design(sorted_design, order)
    marks = np.array(
        [_marks(sorted_design, v, 0, sorted_design.n) for v in range(len(sorted_design.order))]
    )
    variables = np.flatnonzero(marks.any(axis=1))
    critical = normal_limit(tuning.level)
    pvalue = 1.0 if tuning.n_boot else math.nan
    if design is None or not len(variables):
        notes = () if len(variables) else (_no_room(sorted_design),)
        return replace(linear, notes=notes), DetectionResult(order, 0.0, critical, pvalue, False)

    _check_work(design, len(variables), tuning.n_boot)
    knees = map_with_progress(
        lambda v: _knee(design, tuning, sorted_design.order[v], marks[v]),
        variables.tolist(),
        len(variables) * trace_work(design),
        "Paths",
    )
    if tuning.n_boot:
        statistics = [knee.overall for knee in knees]
        replications = Replications(tuning.n_boot, tuning.entropy, tuning.n_jobs, None)
        sorted_rows = sorted_design.order[variables], marks[variables]
        draws = null_excursions(design, tuning.recursion, *sorted_rows, replications)
        rank = rejecting_rank(tuning.level, tuning.n_boot)
        critical = float(np.sort(draws)[-rank])
        pvalue = bootstrap_pvalue(max(statistics), draws)
        outside = [bootstrap_pvalue(s, draws) <= rank / (tuning.n_boot + 1) for s in statistics]
    else:
        statistics = [knee.slopes for knee in knees]
        outside = [statistic > critical for statistic in statistics]
    verdict = DetectionResult(order, max(statistics), critical, pvalue, any(outside))
    if not verdict.detected or options.n_regimes == 1:
        farthest = int(variables[first_best(-np.array(statistics), sorted_design.n)])
        tolerance = float(sorted_design.tolerances[farthest])
        return replace(linear, variable=farthest, tolerance=tolerance), verdict

    bent = np.flatnonzero(outside).tolist()
    models = map_with_progress(
        lambda j: _complete(sorted_design, tuning, int(variables[j]), knees[j].split_index),
        bent,
        len(bent) * _INNER_TRACES * trace_work(design),
    )
    scores = [model.estimate.criterion(options.criterion, options.variance) for model in models]
    variable, split_indices, estimate, score = models[first_best(scores, sorted_design.n)]
    profile = conditional_profiles(
        split_objectives(sorted_design, len(split_indices) + 1)[0], variable, split_indices
    )
    return solution_at(
        sorted_design, Partition(score, variable, split_indices), estimate, profile
    ), verdict


def _check_work(design: LinearFit, n_variables: int, n_boot: int) -> None:
    n, k = design.rows.shape
    n_traces = 1 + max(n_boot / LANES, _INNER_TRACES)
    what = f"Tracing {n} rows, {n_variables} delay(s) and {k} coefficient(s)"
    remedy = "Name a few delays (delay=[1, 24]), or lower max_lag or the order"
    if n_boot:
        what += f" with n_boot={n_boot}"
        remedy += "; or lower n_boot, or use calibration='asymptotic'"
    check_work(n_variables * n_traces * trace_work(design), what, remedy)


def _least(design: SortedDesign) -> int:
    return design.min_size(design.choices(1)[0][0])


def _no_room(design: SortedDesign) -> FewerRegimesWarning:
    return FewerRegimesWarning(
        f"Fitted 1 regime without looking for a threshold: the {design.n} rows cannot give two "
        f"regimes at least {_least(design)} each without splitting tied values of the threshold "
        "variable. Pass more data, or lower trim or the order.",
        code="no_room_for_threshold",
    )


def _traced_order(design: SortedDesign, chosen: int) -> int:
    """Return a chosen order, raised if it has no lag: white noise can hide two slopes."""
    return max([chosen, *design.choices(1)[0][1:2]])


def _marks(design: SortedDesign, variable: int, start: int, stop: int) -> Bools:
    """Mark the sorted rows between two cuts that may be the last of a regime."""
    split_indices = np.arange(start + 1, stop + 1)
    least = _least(design)
    return (
        design.allowed[variable, split_indices]
        & (split_indices >= start + least)
        & (split_indices <= stop - least)
    )


def _knee(design: LinearFit, tuning: Tuning, order: Ints, marks: Bools) -> _Knee:
    """Find the marked row at which the two directions together are farthest out (steps 2-4)."""
    paths = trace(design, tuning.recursion, order)
    scores = np.abs(paths.departures[:, marks]) / paths.errors
    overall = scores.max(axis=2)
    slopes = scores[:, :, design.slopes].max(axis=2) if design.slopes.any() else overall
    distances = np.where(slopes > normal_limit(tuning.level), slopes, 0.0).sum(axis=0)
    if not distances.any():
        # The bootstrap can detect where no slope leaves the asymptotic band.
        distances = overall.sum(axis=0)
    row = np.flatnonzero(marks)[first_best(-distances, len(order))]
    return _Knee(int(row) + 1, float(overall.max()), float(slopes.max()))


class _Model(NamedTuple):
    """Cuts in one threshold variable, their fit, and the score that sets their number."""

    variable: int
    split_indices: tuple[int, ...]
    estimate: LeastSquaresEstimate
    score: float


def _model(
    design: SortedDesign, tuning: Tuning, variable: int, split_indices: tuple[int, ...]
) -> _Model:
    """Fit the regimes at their best orders (step 5), after refining the cuts if asked."""
    objective = split_objectives(design, len(split_indices) + 1)[0]
    for _ in range(_MAX_ROUNDS if tuning.refine else 0):
        before = split_indices
        for j in range(len(split_indices)):
            split_indices = best_split(
                objective, variable, split_indices[:j] + split_indices[j + 1 :], j
            ).split_indices
        if split_indices == before or len(split_indices) == 1:
            break
    estimate = objective.estimate(
        design.labels(variable, design.thresholds(variable, split_indices))
    )
    score = regime_score(estimate, design.options.variance) + len(split_indices) * math.log(
        design.n
    )
    return _Model(variable, split_indices, estimate, score)


def _complete(design: SortedDesign, tuning: Tuning, variable: int, split_index: int) -> _Model:
    """Add the knees found inside the regimes (step 6), then drop those made needless.

    The asymptotic band proposes, as in the paper. It has no fixed level, and a knee that
    is a few rows off leaves a false one beside it, so a threshold must also pay for
    itself: ln n, and ln n for each coefficient that it adds.
    """
    best = _model(design, tuning, variable, (split_index,))

    def better(candidates: list[tuple[int, ...]]) -> _Model:
        models = [
            best,
            *(_model(design, tuning, variable, split_indices) for split_indices in candidates),
        ]
        return models[first_best([model.score for model in models], design.n)]

    while len(best.split_indices) + 1 < design.options.n_regimes:
        inner = (_inner_cut(design, tuning, best, j) for j in range(len(best.split_indices) + 1))
        grown = better([tuple(sorted((*best.split_indices, new))) for new in inner if new])
        if grown is best:
            break
        best = grown
    while len(best.split_indices) > 1:
        pruned = better(
            [
                best.split_indices[:j] + best.split_indices[j + 1 :]
                for j in range(len(best.split_indices))
            ]
        )
        if pruned is best:
            break
        best = pruned
    return best


def _inner_cut(
    sorted_design: SortedDesign, tuning: Tuning, model: _Model, regime: int
) -> int | None:
    """Return the knee of one regime's own paths, if a slope leaves the asymptotic band."""
    start, stop = (0, *model.split_indices, sorted_design.n)[regime : regime + 2]
    marks = _marks(sorted_design, model.variable, start, stop)
    if not marks.any():
        return None
    rows = sorted_design.order[model.variable, start:stop]
    whole = sorted_design.regression
    variables = whole.variables[model.variable, rows][None]
    part = replace(whole, columns=whole.columns.take(rows, axis=1), variables=variables)
    order = _traced_order(sorted_design, model.estimate.orders[regime])
    design = linear_design(SortedDesign(part, sorted_design.options), order)
    if design is None:
        return None
    knee = _knee(design, tuning, np.arange(stop - start), marks)
    return start + knee.split_index if knee.slopes > normal_limit(tuning.level) else None
