"""The search for kinks: exact if that is affordable, or else by moving two kinks at a time."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.kink.design import Hinges, Kink, KinkDesign, SortedKinkDesign
from sktar._families.band.kink.kernel import best_kinks
from sktar._search.criteria import first_best, pooled_criterion
from sktar._search.driver import edge_warnings
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Partition, Profile, Solution
from sktar._search.solve import linear_fit
from sktar._search.work import AUTO_WORK, describe_size, qr_work
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.warnings import FewerRegimesWarning
from sktar._utils.work import check_work, interruptible, map_with_progress

#: The largest cost of an exact search, by `SearchOptions.search`. The bootstrap uses "sequential".
_EXACT_WORK = {"auto": AUTO_WORK, "sequential": 3e7}
#: A move of two kinks tries every pair of gaps if that costs at most this fraction of the above.
_MOVE_SHARE = 0.01
#: Otherwise the lower kink tries this many evenly spaced gaps, and some near the current kinks.
_GRID = 32
#: The moves stop when a round of them reduces the sum of squares by less than this fraction.
_TOLERANCE = 1e-9
_EXPECTED_ROUNDS, _MAX_ROUNDS = 5, 50


class KinkSet(NamedTuple):
    """Kinks in ascending order and their sum of squares, infinite if they are not feasible."""

    rss: float
    kinks: tuple[Kink, ...] = ()


_INFEASIBLE = KinkSet(np.inf)


def _sweep_work(design: KinkDesign, n_kinks: int) -> float:
    """Estimate the cost of fixing one more kink and then trying the last kink in every gap."""
    return design.n * (20.0 + 2.0 * (len(design.basis) + 2 * n_kinks))


def _exact_work(design: KinkDesign, n_kinks: int) -> float:
    counts = design.base.allowed[:, design.min_size : design.n - design.min_size + 1].sum(axis=1)
    sweeps = 0
    for count in counts.tolist():
        # With nearly as many kinks as gaps, the number of combinations peaks before the last kink.
        depth = min(n_kinks - 1, (2 * count + 2) // 3)
        sweeps += math.comb(count, depth) << depth
    return min(sweeps, 10**30) * _sweep_work(design, n_kinks)


def _moves_are_exact(design: KinkDesign) -> bool:
    return _exact_work(design, 2) <= _MOVE_SHARE * _EXACT_WORK[design.base.options.search]


def is_exact(design: KinkDesign, n_kinks: int) -> bool:
    """Return whether the search tries every combination of gaps."""
    return n_kinks == 1 or _exact_work(design, n_kinks) <= _EXACT_WORK[design.base.options.search]


def search_work(design: KinkDesign, n_kinks: int) -> float:
    """Estimate the cost of the search over all threshold variables."""
    n_variables = len(design.base.values)
    preparing = n_variables * n_kinks * design.n * (100.0 + 15.0 * len(design.basis))
    if is_exact(design, n_kinks):
        return preparing + _exact_work(design, n_kinks)
    tried = design.n if _moves_are_exact(design) else _GRID + 4 * math.log2(design.n)
    move = 2 * n_variables * tried * _sweep_work(design, n_kinks)
    return _EXPECTED_ROUNDS * (preparing + (n_kinks - 1) * move)


def _add_kinks(data: SortedKinkDesign, count: int, near: tuple[Kink, ...] = ()) -> KinkSet:
    """Add the best `count` kinks; with `near`, search a grid that is finer near those kinks."""
    hinges = data.hinges()
    split_indices = hinges.gaps.split_indices
    if not len(split_indices):
        return _INFEASIBLE
    if count == 1:
        gains, candidates = hinges.best(data.residuals)
        gaps = np.flatnonzero(gains >= gains.max() - data.design.floor)[:1]
        gain, positions = float(gains[gaps[0]]), candidates[gaps]
    else:
        tried = _gaps_to_try(split_indices, near) if near else np.ones(len(split_indices), bool)
        gain, gaps, positions = _enumerate(data, hinges, count, tried)
    if gain == -np.inf:
        return _INFEASIBLE
    added = map(Kink, split_indices[gaps].tolist(), (positions / data.scale).tolist())
    kinks = tuple(sorted([*data.fixed_kinks, *added]))
    # A regime of tied values would allow two kinks at the same position.
    distinct = all(lower.position < upper.position for lower, upper in pairwise(kinks))
    return KinkSet(float(data.rss(gain)), kinks) if distinct else _INFEASIBLE


def _enumerate(
    data: SortedKinkDesign, hinges: Hinges, count: int, tried: Bools
) -> tuple[float, Ints, Floats]:
    """Find the best `count` kinks; return the reduction in the RSS, their gaps and positions."""
    design = data.design
    split_indices = hinges.gaps.split_indices
    following = split_indices.searchsorted(split_indices + design.min_size)
    basis = np.vstack([data.basis, np.empty((2 * (count - 1), design.n))])
    moments = np.array([hinges.gram, hinges.gaps.sums(data.residuals)])
    gaps = np.zeros(count, np.int64)
    positions = np.zeros(count)
    work = (2.0 * np.count_nonzero(tried)) ** (count - 1) * _sweep_work(design, count)
    terms = basis, data.residuals, hinges.raw, moments, design.floor
    gain = interruptible(work, best_kinks, *hinges.gaps, following, tried, *terms, gaps, positions)
    return gain, gaps, positions


def _gaps_to_try(split_indices: Ints, near: tuple[Kink, ...]) -> Bools:
    """Choose candidate kinks: an even grid, made finer near each of the current kinks."""
    tried = np.zeros(len(split_indices), bool)
    tried[np.linspace(0, len(split_indices) - 1, _GRID).astype(int)] = True
    steps = 2 ** np.arange((len(split_indices) // _GRID).bit_length() + 1)
    for kink in near:
        gaps = split_indices.searchsorted(kink.split_index) + np.concatenate([-steps, [0], steps])
        tried[np.clip(gaps, 0, len(split_indices) - 1)] = True
    return tried


def _initial_kinks(data: SortedKinkDesign, n_kinks: int) -> KinkSet:
    """Find starting kinks one at a time, or else put them in the lowest feasible gaps."""
    best = KinkSet(0.0)
    while len(best.kinks) < n_kinks and best.rss < np.inf:
        best = _add_kinks(data.with_kinks(best.kinks), 1)
    if best.rss < np.inf:
        return best
    split_indices = np.arange(1, data.design.n)
    ranges, valid = data.ranges(split_indices)
    kinks: list[Kink] = []
    for _ in range(n_kinks):
        if not valid.any():
            return _INFEASIBLE
        gap = int(valid.argmax())
        low, high = ranges[:, gap].tolist()
        position = high if kinks and low == kinks[-1].position else low
        kinks.append(Kink(int(split_indices[gap]), position))
        valid &= split_indices >= split_indices[gap] + data.design.min_size
        valid &= ranges[1] > position
    return KinkSet(float(data.with_kinks(tuple(kinks)).rss()), tuple(kinks))


def _search_in_pairs(data: SortedKinkDesign, n_kinks: int) -> KinkSet:
    """Move each pair of neighbouring kinks to its best positions, until no move helps."""
    best = _initial_kinks(data, n_kinks)
    exact = _moves_are_exact(data.design)
    for _ in range(_MAX_ROUNDS if best.kinks else 0):
        before = best.rss
        for j in range(n_kinks - 1):
            others = data.with_kinks(best.kinks[:j] + best.kinks[j + 2 :])
            best = min(best, _add_kinks(others, 2, () if exact else best.kinks[j : j + 2]))
        if best.rss >= before * (1 - _TOLERANCE):
            break
    return best


def _best_variable(design: KinkDesign, n_kinks: int) -> tuple[int, KinkSet]:
    """Return the threshold variable whose `n_kinks` kinks fit best, and those kinks."""
    work = search_work(design, n_kinks)
    check_work(
        work,
        f"A search for {n_kinks} kink(s) with {describe_size(design.base.regression)}",
        "Pass one threshold_column, or fit fewer kinks or regressors",
    )
    find = _add_kinks if is_exact(design, n_kinks) else _search_in_pairs
    variables = range(len(design.base.values))
    fits = map_with_progress(lambda v: find(design.sorted_by(v), n_kinks), variables, work)
    variable = first_best([math.log(fit.rss) for fit in fits], 1)
    return variable, fits[variable]


def _assign_ties(data: SortedKinkDesign, kinks: tuple[Kink, ...]) -> tuple[Kink, ...]:
    """Put observations at a kink in the lower regime, if the upper one remains large enough."""
    moved = []
    above = data.design.n
    for split_index, position in reversed(kinks):
        later = int(data.values.searchsorted(position, "right"))
        above = max(later, split_index) if above - later >= data.design.min_size else split_index
        moved.append(Kink(above, position))
    return tuple(reversed(moved))


def _profile(data: SortedKinkDesign, kinks: tuple[Kink, ...], split: int, size: int) -> Profile:
    """Return the profile of the AIC along one kink, with the others held fixed."""
    data = data.with_kinks(kinks[:split] + kinks[split + 1 :])
    split_indices = data.splits_between(split)
    positions, rss = data.profile(split_indices, *data.ranges(split_indices))
    objective = pooled_criterion("aic", rss, size, data.design.n)
    return Profile(data.variable, split, int(split_indices[0]), positions, objective)


def segment_columns(values: Floats, kinks: Floats) -> Floats:
    """Return the regressor of each regime's slope, one per row; all are zero at the first kink."""
    bounds = np.concatenate([[-np.inf], kinks, [np.inf]])[:, None]
    origins = np.append(kinks[0], kinks)[:, None]
    return np.asarray(np.clip(values, bounds[:-1], bounds[1:]) - origins)


def _fit_kinks(
    regression: Regression, term: int, kinks: Floats, labels: Ints
) -> LeastSquaresEstimate:
    """Fit the regression with known `kinks` in regressor `term`; return each regime's equation."""
    count = len(kinks) + 1
    others = np.delete(regression.columns, term, axis=0)
    columns = np.vstack([segment_columns(regression.columns[term], kinks), others])
    fit = linear_fit(Regression.plain(columns, True, np.zeros(len(columns))))
    slopes, shared = np.split(fit.coef[0, 0], [count])
    coef = np.insert(np.tile(shared, (count, 1)), term, slopes, axis=1)
    steps = np.append(-slopes[0] * kinks[0], -np.diff(slopes) * kinks)
    return replace(
        fit,
        orders=(0,) * count,
        intercept=fit.intercept + steps.cumsum()[:, None],
        coef=coef[:, None],
        labels=labels,
        # Unlike a threshold at a jump, a kink costs a degree of freedom.
        sizes=fit.sizes + len(kinks),
        groups=(0,) * count,
    )


def max_kinks(regression: Regression) -> int:
    """Return how many kinks, at two parameters each, still leave two degrees of freedom."""
    return (regression.n_obs - len(regression.names) - 3) // 2


def kink_design(regression: Regression, options: SearchOptions) -> KinkDesign:
    """Build the design of a kink regression; raise if that alone exceeds the cost limit."""
    work = 10 * qr_work(regression.n_obs, len(regression.columns))
    check_work(work, f"A kink regression with {describe_size(regression)}", "Use fewer regressors")
    return KinkDesign(regression, options)


def search_kinks(regression: Regression, options: SearchOptions, terms: list[int]) -> Solution:
    """Find the best kinks; `terms` gives each threshold variable's index among the regressors.

    If the requested number is not feasible, the solution has fewer kinks and a warning. Its
    `details` are True if the search was exact.
    """
    wanted = options.n_regimes - 1
    solution = None
    if limit := max(min(wanted, max_kinks(regression)), 0):
        design = kink_design(regression, options)
        n_gaps = int(design.base.allowed.sum(axis=1).max())
        for n_kinks in range(min(limit, n_gaps - 1, design.n // design.min_size - 1), 0, -1):
            variable, best = _best_variable(design, n_kinks)
            if best.kinks:
                solution = _solution(design.sorted_by(variable), best.kinks, terms[variable])
                break
    if solution is None:
        solution = replace(search(regression, SearchOptions(1, order=0)), details=True)
    if len(solution.thresholds) == wanted:
        return solution
    note = (
        f"Fitted {len(solution.thresholds)} kink(s) instead of {wanted}: the {regression.n_obs} "
        "observations are too few for the regressors, or cannot give each regime the minimum size "
        f"(trim={options.trim}, and at least 3) and a distinct value of the threshold variable. "
        f"Pass more data, or lower trim or n_kinks.{options.range_advice}"
    )
    fewer = FewerRegimesWarning(note, code="fewer_kinks")
    return replace(solution, notes=(fewer, *solution.notes))


def _solution(data: SortedKinkDesign, kinks: tuple[Kink, ...], term: int) -> Solution:
    design = data.design
    base = design.base
    variable = data.variable
    kinks = _assign_ties(data, kinks)
    thresholds = np.array([kink.position for kink in kinks])
    tolerance = float(base.tolerances[variable])
    ties = tuple("upper" if data.values[j] - at <= tolerance else "lower" for j, at in kinks)
    boundaries = regime_boundaries(thresholds, ties, tolerance)
    labels = boundaries.searchsorted(base.regression.variables[variable])
    estimate = _fit_kinks(base.regression, term, thresholds, labels)
    size = int(estimate.without_aliased().sizes[0])
    profiles = [_profile(data, kinks, split, size) for split in range(len(kinks))]
    split_indices = tuple(kink.split_index for kink in kinks)
    notes = edge_warnings(base, Partition(0.0, variable, split_indices), profiles)
    if len(kinks) == 1:
        profiles = [
            profiles[0] if other == variable else _profile(design.sorted_by(other), kinks, 0, size)
            for other in range(len(base.values))
        ]
    exact = is_exact(design, len(kinks))
    return Solution(variable, thresholds, tolerance, estimate, tuple(profiles), notes, ties, exact)
