"""The search for the kinks of a broken line: exact where that is affordable, else by pairs."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.kink.design import Hinges, Kink, KinkDesign, SortedRows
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

#: By the plan's `search`, the most work of an exact one. A bootstrap's is "sequential".
_EXACT_WORK = {"auto": AUTO_WORK, "sequential": 3e7}
#: A move of two kinks tries every pair of gaps if that is at most this share of such work.
_MOVE_SHARE = 0.01
#: Otherwise the first of them tries this many evenly spread gaps, and some near where it is.
_GRID = 32
#: Moves stop when a round of them takes less than this share off the sum of squares.
_SETTLED = 1e-9
#: The rounds of moves to expect, and the most to make.
_ROUNDS, _MOST_ROUNDS = 5, 50


class BrokenLine(NamedTuple):
    """Kinks in ascending order, and their sum of squares; infinite if there was no room."""

    rss: float
    kinks: tuple[Kink, ...] = ()


_NO_ROOM = BrokenLine(np.inf)


def _sweep_work(design: KinkDesign, n_kinks: int) -> float:
    """Estimate the sweep of the last kink over all gaps, with the column that precedes it."""
    return design.n * (20.0 + 2.0 * (len(design.basis) + 2 * n_kinks))


def _exact_work(design: KinkDesign, n_kinks: int) -> float:
    counts = design.base.allowed[:, design.least : design.n - design.least + 1].sum(axis=1)
    sweeps = 0
    for count in counts.tolist():
        # With nearly a kink for each gap, the combinations are most before the last is placed.
        depth = min(n_kinks - 1, (2 * count + 2) // 3)
        sweeps += math.comb(count, depth) << depth
    return min(sweeps, 10**30) * _sweep_work(design, n_kinks)


def _moves_are_exact(design: KinkDesign) -> bool:
    return _exact_work(design, 2) <= _MOVE_SHARE * _EXACT_WORK[design.base.options.search]


def is_exact(design: KinkDesign, n_kinks: int) -> bool:
    """Tell whether a search tries every combination of gaps."""
    return n_kinks == 1 or _exact_work(design, n_kinks) <= _EXACT_WORK[design.base.options.search]


def search_work(design: KinkDesign, n_kinks: int) -> float:
    """Estimate the search over all threshold variables."""
    n_variables = len(design.base.values)
    preparing = n_variables * n_kinks * design.n * (100.0 + 15.0 * len(design.basis))
    if is_exact(design, n_kinks):
        return preparing + _exact_work(design, n_kinks)
    tried = design.n if _moves_are_exact(design) else _GRID + 4 * math.log2(design.n)
    move = 2 * n_variables * tried * _sweep_work(design, n_kinks)
    return _ROUNDS * (preparing + (n_kinks - 1) * move)


def _add_kinks(rows: SortedRows, count: int, near: tuple[Kink, ...] | None = None) -> BrokenLine:
    """Add the best kinks to those held; with `near`, the first tries only some of the gaps."""
    hinges = rows.hinges()
    split_indices = hinges.gaps.split_indices
    design = rows.design
    if not len(split_indices):
        return _NO_ROOM
    if count == 1:
        gains, places = hinges.best(rows.residuals)
        gaps = np.flatnonzero(gains >= gains.max() - design.floor)[:1]
        gain = float(gains[gaps[0]])
        positions = places[gaps]
    else:
        tried = (
            np.ones(len(split_indices), bool) if near is None else _some_gaps(split_indices, near)
        )
        gain, gaps, positions = _enumerate(rows, hinges, count, tried)
    if gain == -np.inf:
        return _NO_ROOM
    added = map(Kink, split_indices[gaps].tolist(), (positions / rows.scale).tolist())
    return _if_apart(float(rows.rss(gain)), tuple(sorted([*rows.held, *added])))


def _if_apart(rss: float, kinks: tuple[Kink, ...]) -> BrokenLine:
    """Refuse two kinks on one value, which a regime of tied rows would leave room for."""
    apart = all(lower.position < upper.position for lower, upper in pairwise(kinks))
    return BrokenLine(rss, kinks) if apart else _NO_ROOM


def _enumerate(
    rows: SortedRows, hinges: Hinges, count: int, tried: Bools
) -> tuple[float, Ints, Floats]:
    """Return the gain of the best two or more kinks, their gaps and their scaled positions."""
    design = rows.design
    split_indices = hinges.gaps.split_indices
    following = split_indices.searchsorted(split_indices + design.least)
    basis = np.vstack([rows.basis, np.empty((2 * (count - 1), design.n))])
    moments = np.array([hinges.gram, hinges.gaps.sums(rows.residuals)])
    gaps = np.zeros(count, np.int64)
    positions = np.zeros(count)
    work = (2.0 * np.count_nonzero(tried)) ** (count - 1) * _sweep_work(design, count)
    terms = basis, rows.residuals, hinges.raw, moments, design.floor
    gain = interruptible(work, best_kinks, *hinges.gaps, following, tried, *terms, gaps, positions)
    return gain, gaps, positions


def _some_gaps(split_indices: Ints, near: tuple[Kink, ...]) -> Bools:
    """Mark a grid of gaps, and those 0, 1, 2, 4, ... away from some kinks."""
    tried = np.zeros(len(split_indices), bool)
    tried[np.linspace(0, len(split_indices) - 1, _GRID).astype(int)] = True
    steps = 2 ** np.arange((len(split_indices) // _GRID).bit_length() + 1)
    for kink in near:
        gaps = split_indices.searchsorted(kink.split_index) + np.concatenate([-steps, [0], steps])
        tried[np.clip(gaps, 0, len(split_indices) - 1)] = True
    return tried


def _first_guess(rows: SortedRows, n_kinks: int) -> BrokenLine:
    """Add one kink at a time. If that uses up the room, take the lowest gaps that have it."""
    line = BrokenLine(0.0)
    while len(line.kinks) < n_kinks and line.rss < np.inf:
        line = _add_kinks(rows.holding(line.kinks), 1)
    if line.rss < np.inf:
        return line
    split_indices = np.arange(1, rows.design.n)
    ranges, valid = rows.ranges(split_indices)
    kinks: list[Kink] = []
    for _ in range(n_kinks):
        if not valid.any():
            return _NO_ROOM
        gap = int(valid.argmax())
        low, high = ranges[:, gap].tolist()
        position = high if kinks and low == kinks[-1].position else low
        kinks.append(Kink(int(split_indices[gap]), position))
        valid &= (split_indices >= split_indices[gap] + rows.design.least) & (ranges[1] > position)
    return BrokenLine(float(rows.holding(tuple(kinks)).rss()), tuple(kinks))


def _by_pairs(rows: SortedRows, n_kinks: int) -> BrokenLine:
    """Move each two neighbouring kinks to their best places anywhere, until none gains."""
    best = _first_guess(rows, n_kinks)
    exact = _moves_are_exact(rows.design)
    for _ in range(_MOST_ROUNDS if best.kinks else 0):
        before = best.rss
        for j in range(n_kinks - 1):
            others = rows.holding(best.kinks[:j] + best.kinks[j + 2 :])
            best = min(best, _add_kinks(others, 2, None if exact else best.kinks[j : j + 2]))
        if best.rss >= before * (1 - _SETTLED):
            break
    return best


def _best_line(design: KinkDesign, n_kinks: int) -> tuple[int, BrokenLine]:
    """Return the best threshold variable for some number of kinks, and those kinks."""
    work = search_work(design, n_kinks)
    check_work(
        work,
        f"A search for {n_kinks} kink(s) with {describe_size(design.base.regression)}",
        "Name one threshold_column, or fit fewer kinks or regressors",
    )
    find = _add_kinks if is_exact(design, n_kinks) else _by_pairs
    variables = range(len(design.base.values))
    lines = map_with_progress(
        lambda variable: find(design.along(variable), n_kinks), variables, work
    )
    variable = first_best([math.log(line.rss) for line in lines], 1)
    return variable, lines[variable]


def _ties_below(rows: SortedRows, kinks: tuple[Kink, ...]) -> tuple[Kink, ...]:
    """Give the rows at a kink, which fit either regime, to the lower one if the upper has room."""
    moved = []
    above = rows.design.n
    for split_index, position in reversed(kinks):
        later = int(rows.values.searchsorted(position, "right"))
        above = max(later, split_index) if above - later >= rows.design.least else split_index
        moved.append(Kink(above, position))
    return tuple(reversed(moved))


def _curve(rows: SortedRows, kinks: tuple[Kink, ...], split: int, size: int) -> Profile:
    """Return the AIC along one kink, with the others held."""
    rows = rows.holding(kinks[:split] + kinks[split + 1 :])
    split_indices = rows.cuts_between(split)
    positions, rss = rows.profile(split_indices, *rows.ranges(split_indices))
    objective = pooled_criterion("aic", rss, size, rows.design.n)
    return Profile(rows.variable, split, int(split_indices[0]), positions, objective)


def segment_columns(values: Floats, kinks: Floats) -> Floats:
    """Return, in a row for each regime, how far some values run in it from the first kink."""
    bounds = np.concatenate([[-np.inf], kinks, [np.inf]])[:, None]
    return np.asarray(
        np.clip(values, bounds[:-1], bounds[1:]) - np.append(kinks[0], kinks)[:, None]
    )


def fit_line(
    regression: Regression, term: int, kinks: Floats, labels: Ints
) -> LeastSquaresEstimate:
    """Fit the broken line in one of the terms, and write out each regime's equation."""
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


def spare_kinks(regression: Regression) -> int:
    """Count the kinks that leave two rows more than parameters, at two parameters each."""
    return (regression.n_obs - len(regression.names) - 3) // 2


def kink_problem(regression: Regression, options: SearchOptions) -> KinkDesign:
    """Prepare the rows, unless that alone is past the limit of work."""
    work = 10 * qr_work(regression.n_obs, len(regression.columns))
    check_work(work, f"A kink regression with {describe_size(regression)}", "Use fewer regressors")
    return KinkDesign(regression, options)


def search_kinks(regression: Regression, options: SearchOptions, terms: list[int]) -> Solution:
    """Fit the best broken line; `terms` tells which regressor each threshold variable is.

    Without room for the kinks asked for, the solution has fewer, and a note that says so. Its
    `details` tell whether the search was exact.
    """
    wanted = options.n_regimes - 1
    solution = None
    if most := max(min(wanted, spare_kinks(regression)), 0):
        design = kink_problem(regression, options)
        n_gaps = int(design.base.allowed.sum(axis=1).max())
        for n_kinks in range(min(most, n_gaps - 1, design.n // design.least - 1), 0, -1):
            variable, line = _best_line(design, n_kinks)
            if line.kinks:
                solution = _solution(design.along(variable), line.kinks, terms[variable])
                break
    if solution is None:
        solution = replace(search(regression, SearchOptions(1, order=0)), details=True)
    if len(solution.thresholds) == wanted:
        return solution
    note = (
        f"Fitted {len(solution.thresholds)} kink(s) instead of {wanted}: the {regression.n_obs} "
        f"rows cannot give each regime its trim={options.trim}, at least 3 rows and a distinct "
        "value of the threshold variable, or are too few for the regressors. Pass more "
        f"data, or lower trim or n_kinks.{options.range_advice}"
    )
    fewer = FewerRegimesWarning(note, code="fewer_kinks")
    return replace(solution, notes=(fewer, *solution.notes))


def _solution(rows: SortedRows, kinks: tuple[Kink, ...], term: int) -> Solution:
    design = rows.design
    base = design.base
    variable = rows.variable
    kinks = _ties_below(rows, kinks)
    thresholds = np.array([kink.position for kink in kinks])
    tolerance = float(base.tolerances[variable])
    ties = tuple(
        "upper" if rows.values[split_index] - at <= tolerance else "lower"
        for split_index, at in kinks
    )
    labels = regime_boundaries(thresholds, ties, tolerance).searchsorted(
        base.regression.variables[variable]
    )
    estimate = fit_line(base.regression, term, thresholds, labels)
    size = int(estimate.without_aliased().sizes[0])
    profiles = [_curve(rows, kinks, split, size) for split in range(len(kinks))]
    notes = edge_warnings(
        base, Partition(0.0, variable, tuple(kink.split_index for kink in kinks)), profiles
    )
    if len(kinks) == 1:
        profiles = [
            profiles[0] if other == variable else _curve(design.along(other), kinks, 0, size)
            for other in range(len(base.values))
        ]
    exact = is_exact(design, len(kinks))
    return Solution(variable, thresholds, tolerance, estimate, tuple(profiles), notes, ties, exact)
