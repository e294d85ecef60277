"""The Aut-ARLS procedure of Bermejo, Peña and Sánchez (2011), whose steps the docstrings cite.

A threshold shows as what the paper calls a knee: the point at which the path of a recursive
estimate is farthest from the full-sample estimate.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sktar._design.regression import Regression
from sktar._families.arls.paths import Forgetting, RecursiveFit, fit_linear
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

#: The search for more knees within the regimes costs about this many recursions over the sample.
_WITHIN_REGIME_COST = 2
#: Refinement converges in two or three rounds; this limit only stops a cycle among ties.
_MAX_ROUNDS = 20


@record("Tuning", "recursion level n_boot refine entropy n_jobs")
class Tuning(NamedTuple):
    """The validated parameters of the detection; `n_boot` is 0 for the asymptotic band."""

    recursion: Forgetting
    level: float
    n_boot: int
    refine: bool
    entropy: int
    n_jobs: int | None


@record("Verdict", "order statistic critical pvalue detected")
class DetectionResult(NamedTuple):
    """The outcome of the test for a threshold."""

    #: The order of the arranged autoregression.
    order: int
    #: The largest deviation of a path, and the half-width of the band, in standard errors.
    statistic: float
    critical: float
    #: The bootstrap p-value; NaN with the asymptotic band.
    pvalue: float
    #: Whether a path left the band.
    detected: bool


class _Knee(NamedTuple):
    """The split at which the recursive estimates are farthest from the full-sample ones."""

    split_index: int
    #: The largest deviation of any coefficient and of any slope, in standard errors.
    overall: float
    slopes: float


def normal_limit(level: float) -> float:
    """Return the half-width of the asymptotic band, in standard errors."""
    return float(ndtri((1 + level) / 2))


def critical_rank(level: float, n_boot: int) -> int:
    """Return m such that a statistic above the m-th largest draw has p <= 1 - level."""
    return math.floor((1 - level) * (n_boot + 1) + 1e-9)


def detect(regression: Regression, options: SearchOptions, tuning: Tuning) -> Solution:
    """Test for a threshold and fit the model (steps 1 to 7); `details` holds the test's result."""
    linear = search(regression, replace(options, n_regimes=1, choose_regimes=False))
    design = SortedDesign(regression, options)
    order = _path_order(design, linear.estimate.orders[0])
    full_fit = fit_linear(design, order, tuning.recursion)
    feasible = np.array([_feasible_ends(design, v, 0, design.n) for v in range(len(design.order))])
    variables = np.flatnonzero(feasible.any(axis=1))
    critical = normal_limit(tuning.level)
    pvalue = 1.0 if tuning.n_boot else math.nan
    if full_fit is None or not len(variables):
        notes = () if len(variables) else (_infeasible_warning(design),)
        result = DetectionResult(order, 0.0, critical, pvalue, False)
        return replace(linear, notes=notes, details=result)

    _check_work(full_fit, len(variables), tuning.n_boot)
    knees = map_with_progress(
        lambda v: _find_knee(full_fit, tuning.level, design.order[v], feasible[v]),
        variables.tolist(),
        len(variables) * full_fit.work,
        "Paths",
    )
    if tuning.n_boot:
        statistics = [knee.overall for knee in knees]
        replications = Replications(tuning.n_boot, tuning.entropy, tuning.n_jobs, None)
        draws = full_fit.bootstrap(design.order[variables], feasible[variables], replications)
        rank = critical_rank(tuning.level, tuning.n_boot)
        critical = float(np.sort(draws)[-rank])
        pvalue = bootstrap_pvalue(max(statistics), draws)
        outside = [bootstrap_pvalue(s, draws) <= rank / (tuning.n_boot + 1) for s in statistics]
    else:
        statistics = [knee.slopes for knee in knees]
        outside = [statistic > critical for statistic in statistics]
    result = DetectionResult(order, max(statistics), critical, pvalue, any(outside))
    if not result.detected or options.n_regimes == 1:
        farthest = int(variables[first_best(-np.array(statistics), design.n)])
        tolerance = float(design.tolerances[farthest])
        return replace(linear, variable=farthest, tolerance=tolerance, details=result)

    significant = np.flatnonzero(outside).tolist()
    models = map_with_progress(
        lambda j: _add_and_prune(design, tuning, int(variables[j]), knees[j].split_index),
        significant,
        len(significant) * _WITHIN_REGIME_COST * full_fit.work,
    )
    scores = [model.estimate.criterion(options.criterion, options.variance) for model in models]
    variable, split_indices, estimate, score = models[first_best(scores, design.n)]
    objective = split_objectives(design, len(split_indices) + 1)[0]
    profiles = conditional_profiles(objective, variable, split_indices)
    partition = Partition(score, variable, split_indices)
    return replace(solution_at(design, partition, estimate, profiles), details=result)


def _check_work(fit: RecursiveFit, n_variables: int, n_boot: int) -> None:
    n, k = fit.rows.shape
    n_runs = 1 + max(n_boot / LANES, _WITHIN_REGIME_COST)
    what = f"Aut-ARLS with {n} observations, {n_variables} delay(s) and {k} coefficient(s)"
    remedy = "Pass a few delays, such as delay=[1, 24], or lower max_lag or the order"
    if n_boot:
        what += f" with n_boot={n_boot}"
        remedy += "; or lower n_boot, or use calibration='asymptotic'"
    check_work(n_variables * n_runs * fit.work, what, remedy)


def _min_size(design: SortedDesign) -> int:
    return design.min_size(design.choices(1)[0][0])


def _infeasible_warning(design: SortedDesign) -> FewerRegimesWarning:
    return FewerRegimesWarning(
        f"Fitted 1 regime without looking for a threshold: the {design.n} observations cannot give "
        f"two regimes at least {_min_size(design)} each without splitting tied values of the "
        "threshold variable. Pass more data, or lower trim or the order.",
        code="no_room_for_threshold",
    )


def _path_order(design: SortedDesign, chosen: int) -> int:
    """Return the `chosen` order, but at least one lag: two regimes can look like white noise."""
    return max([chosen, *design.choices(1)[0][1:2]])


def _feasible_ends(design: SortedDesign, variable: int, start: int, stop: int) -> Bools:
    """Return a mask of the sorted observations from `start` to `stop` that can end a regime."""
    split_indices = np.arange(start + 1, stop + 1)
    smaller_regime = np.minimum(split_indices - start, stop - split_indices)
    return design.allowed[variable, split_indices] & (smaller_regime >= _min_size(design))


def _find_knee(fit: RecursiveFit, level: float, order: Ints, feasible: Bools) -> _Knee:
    """Find the split at which the ascending and descending estimates deviate most (steps 2-4)."""
    paths = fit.paths(order)
    scores = np.abs(paths.deviations[:, feasible]) / paths.errors
    overall = scores.max(axis=2)
    slopes = scores[:, :, fit.is_slope].max(axis=2) if fit.is_slope.any() else overall
    distances = np.where(slopes > normal_limit(level), slopes, 0.0).sum(axis=0)
    if not distances.any():
        # The bootstrap can detect a threshold although no slope leaves the asymptotic band.
        distances = overall.sum(axis=0)
    row = np.flatnonzero(feasible)[first_best(-distances, len(order))]
    return _Knee(int(row) + 1, float(overall.max()), float(slopes.max()))


class _Candidate(NamedTuple):
    """Splits of one threshold variable, their fit, and the score that chooses their number."""

    variable: int
    split_indices: tuple[int, ...]
    estimate: LeastSquaresEstimate
    score: float


def _fit_candidate(
    design: SortedDesign, tuning: Tuning, variable: int, splits: tuple[int, ...]
) -> _Candidate:
    """Fit the regimes at their best orders (step 5), after refining the splits if requested."""
    objective = split_objectives(design, len(splits) + 1)[0]
    for _ in range(_MAX_ROUNDS if tuning.refine else 0):
        before = splits
        for j in range(len(splits)):
            splits = best_split(objective, variable, splits[:j] + splits[j + 1 :], j).split_indices
        if splits == before or len(splits) == 1:
            break
    estimate = objective.estimate(design.labels(variable, design.thresholds(variable, splits)))
    score = regime_score(estimate, design.options.variance) + len(splits) * math.log(design.n)
    return _Candidate(variable, splits, estimate, score)


def _add_and_prune(
    design: SortedDesign, tuning: Tuning, variable: int, split_index: int
) -> _Candidate:
    """Add the thresholds found within the regimes (step 6), then drop any that became redundant.

    As in the paper, a knee is proposed if it is outside the asymptotic band. That band has no
    fixed level, and a slightly misplaced knee causes a spurious one next to it. So a threshold
    must also overcome a penalty of ln n, plus ln n for each coefficient that it adds.
    """
    best = _fit_candidate(design, tuning, variable, (split_index,))

    def best_of(proposals: list[tuple[int, ...]]) -> _Candidate:
        models = [best, *(_fit_candidate(design, tuning, variable, each) for each in proposals)]
        return models[first_best([model.score for model in models], design.n)]

    while len(splits := best.split_indices) + 1 < design.options.n_regimes:
        knees = (_knee_within(design, tuning, best, j) for j in range(len(splits) + 1))
        grown = best_of([tuple(sorted((*splits, knee))) for knee in knees if knee])
        if grown is best:
            break
        best = grown
    while len(splits := best.split_indices) > 1:
        pruned = best_of([splits[:j] + splits[j + 1 :] for j in range(len(splits))])
        if pruned is best:
            break
        best = pruned
    return best


def _knee_within(
    design: SortedDesign, tuning: Tuning, model: _Candidate, regime: int
) -> int | None:
    """Return a further split within one regime, if a recursive slope leaves its band."""
    start, stop = (0, *model.split_indices, design.n)[regime : regime + 2]
    feasible = _feasible_ends(design, model.variable, start, stop)
    if not feasible.any():
        return None
    rows = design.order[model.variable, start:stop]
    whole = design.regression
    variables = whole.variables[model.variable, rows][None]
    part = replace(whole, columns=whole.columns.take(rows, axis=1), variables=variables)
    order = _path_order(design, model.estimate.orders[regime])
    full_fit = fit_linear(SortedDesign(part, design.options), order, tuning.recursion)
    if full_fit is None:
        return None
    knee = _find_knee(full_fit, tuning.level, np.arange(stop - start), feasible)
    return start + knee.split_index if knee.slopes > normal_limit(tuning.level) else None
