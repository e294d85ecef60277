"""Candidates that are linear or threshold autoregressions, of a series or of its changes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._dynamics.system import System
from sktar._input.series import lag_matrix
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._utils.random import generator
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.gaps import filled

#: The rows from which thresholds are tried, and those from which three regimes are.
_TWO_REGIMES = 50
_THREE_REGIMES = 150
#: The delays that are searched, and how many of the best become candidates.
_MAX_DELAY = 6
_N_DELAYS = 2
#: The coefficients that the search for a threshold counts as.
_THRESHOLD_COST = 3.0
#: Paths stay within the range seen, widened by this share of it on each side.
_MARGIN = 0.1
#: The most values in one block of simulated paths.
_BLOCK = 2**18


class Draws(NamedTuple):
    """The seed of simulated paths, and how many start from each origin."""

    entropy: int
    n_paths: int


@record("Autoregression", "name n_coefficients changes coef delay thresholds residuals")
class Autoregression(NamedTuple):
    """A fitted autoregression.

    Attributes
    ----------
    name : str
        What the summary calls it.
    n_coefficients : float
        What it is charged for.
    changes : bool
        Whether it is of the changes.
    coef : ndarray of shape (n_regimes, 1 + n_lags)
        Each regime's intercept and slopes.
    delay : int
        The lag that is the threshold variable.
    thresholds : ndarray of shape (n_regimes - 1,)
        The thresholds, with their tolerance for ties.
    residuals : tuple of ndarray
        Each regime's sorted residuals; none for a linear model.
    """

    name: str
    n_coefficients: float
    changes: bool
    coef: Floats
    delay: int
    thresholds: Floats
    residuals: tuple[Floats, ...]

    def means(self, values: Floats, origins: Ints, steps: int, draws: Draws) -> Floats:
        """Forecast from the values up to each origin; return shape (n_origins, steps)."""
        values = filled(values)
        series = np.diff(values, prepend=values[0]) if self.changes else values
        system = self._system(series)
        lags = np.arange(system.n_lags)
        states = series[np.maximum(origins[:, None] - lags, 0)]
        out = np.empty((len(origins), steps))
        if steps > 1:
            self._simulate(system, states.T[::-1], draws, out)
        assert system.bounds is not None
        out[:, 0] = np.clip(system.mean(states)[:, 0], *system.bounds[:, 0])
        if not self.changes:
            return out
        # Changes that each stay in their range can still add up to an absurd move.
        reach = np.ptp(values) * (1 + np.arange(1, steps + 1) / len(values))
        return values[origins, None] + np.clip(out.cumsum(axis=1), -reach, reach)

    def _system(self, series: Floats) -> System:
        margin = _MARGIN * np.ptp(series)
        bounds = np.array([[series.min() - margin], [series.max() + margin]])
        rule = np.zeros(self.coef.shape[1])
        rule[self.delay] = 1.0
        scales = np.zeros((len(self.coef), 1, 1))
        return System(self.coef[:, None], rule, self.thresholds, scales, bounds=bounds)

    def _simulate(self, system: System, windows: Floats, draws: Draws, out: Floats) -> None:
        """Average paths from `windows`, of shape (n_lags, n_origins), into `out`."""
        n_origins, steps = out.shape
        count = draws.n_paths if self.residuals else 1
        rng = generator(draws.entropy) if self.residuals else None
        window = windows.repeat(count, axis=1)[:, None]
        length = max(1, _BLOCK // window.shape[2])
        # Each step draws every quantile of the residuals once, which steadies the mean.
        strata = (np.arange(count) + 0.5) / count
        for first in range(0, steps, length):
            shares = np.tile(strata, (min(length, steps - first), 1))
            shares = shares if rng is None else rng.permuted(shares, axis=1)
            shares = np.tile(shares, n_origins)[:, None]
            paths = system.advance(window, shares, pools=self.residuals or None)[0]
            window = np.concatenate([window, paths])[-len(window) :]
            out[:, first : first + length] = paths.reshape(-1, n_origins, count).mean(axis=2).T


def largest_order(n: int) -> int:
    """Return the most lags that a series of some length is given."""
    return max(1, min(n // 6, 3 + n // 25, 24))


def autoregressions(values: Floats) -> list[Autoregression]:
    """Fit the candidates that a series has enough complete rows for."""
    order = largest_order(int(np.count_nonzero(~np.isnan(values))))
    found = []
    for changes, series in ((False, values), (True, np.diff(values))):
        rows = _complete_rows(series, order)
        if len(rows) < 6 or not np.ptp(rows[:, -1]):
            continue
        found.append(linear := _linear(rows, changes))
        if len(rows) >= _TWO_REGIMES:
            found += _with_thresholds(rows, changes, np.nanmax(np.abs(values)))
        if len(rows) >= _TWO_REGIMES and not changes:
            found += _corrected(rows, linear)
    return found


def _complete_rows(series: Floats, order: int) -> Floats:
    """Return lags and targets, with fewer lags if gaps would cost half of the rows."""
    wanted = (np.count_nonzero(~np.isnan(series)) - order) / 2
    while True:
        rows = np.column_stack([lag_matrix(series, order), series[order:]])
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) >= wanted or order == 1:
            return rows
        order //= 2


def unexplained(values: Floats) -> float:
    """Return the error variance of the longest linear autoregression; NaN on too few rows."""
    rows = _complete_rows(values, largest_order(int(np.count_nonzero(~np.isnan(values)))))
    if len(rows) < 3 * rows.shape[1]:
        return np.nan
    factor: Any = np.linalg.qr(rows - rows.mean(axis=0), "r")
    return float(factor[-1, -1] ** 2 / len(rows))


def _linear(rows: Floats, changes: bool) -> Autoregression:
    """Average the autoregressions of all orders with Akaike's weights, corrected for size."""
    n, width = rows.shape
    centres = rows.mean(axis=0)
    centred = rows - centres
    # A slight ridge settles the lags of an exact recursion, which are collinear.
    ridge = 1e-7 * np.linalg.norm(centred[:, -1]) * np.eye(width)
    factor: Any = np.linalg.qr(np.vstack([centred, ridge]), "r")
    rss = np.cumsum(factor[::-1, -1] ** 2)[::-1]
    sizes = np.arange(width) + 2
    criteria = n * np.log(rss) + 2 * sizes * n / np.maximum(n - sizes - 1, 0.5)
    weights = np.exp((criteria.min() - criteria) / 2)
    weights /= weights.sum()
    # The fit of each order keeps the leading entries of the rotated target.
    kept = np.cumsum(weights[::-1])[::-1][1:]
    slopes = np.linalg.solve(factor[:-1, :-1], factor[:-1, -1] * kept)
    coef = np.append(centres[-1] - centres[:-1] @ slopes, slopes)[None]
    name = "AR of the changes" if changes else "AR"
    return Autoregression(name, float(weights @ sizes - 1), changes, coef, 1, np.empty(0), ())


def _with_thresholds(rows: Floats, changes: bool, size: float) -> list[Autoregression]:
    """Fit two regimes at the best delays, and three at the very best if the rows are many."""
    columns = np.ascontiguousarray(rows.T)
    entries = tuple(range(1, len(columns)))
    magnitude = size if changes else 0.0
    regression = Regression(
        columns,
        tuple(map(str, entries)),
        entries,
        True,
        columns[: min(_MAX_DELAY, len(entries))],
        np.full(len(columns), magnitude),
        magnitude,
    )
    options = SearchOptions(2, criterion="bic", search="sequential")
    best = search(regression, options)
    if not len(best.thresholds):
        return []
    ranked = sorted(best.profiles, key=lambda curve: curve.objective.min(initial=np.inf))
    tries = [(curve.variable, 2) for curve in ranked if curve.variable != best.variable]
    tries = tries[: _N_DELAYS - 1]
    if len(rows) >= _THREE_REGIMES:
        tries.append((best.variable, 3))
    found = [_store_fit(best, best.variable + 1, changes)]
    for variable, n_regimes in tries:
        alone = replace(regression, variables=columns[variable : variable + 1])
        solution = search(alone, replace(options, n_regimes=n_regimes))
        if len(solution.thresholds) == n_regimes - 1:
            found.append(_store_fit(solution, variable + 1, changes))
    return found


def _corrected(rows: Floats, linear: Autoregression) -> list[Autoregression]:
    """Fit regimes to a linear model's residuals, and add it to each.

    The regimes then share its long lags, which a SETAR model of its own could not afford.
    """
    residuals = rows[:, -1] - linear.coef[0, 0] - rows[:, :-1] @ linear.coef[0, 1:]
    found = []
    for each in _with_thresholds(np.column_stack([rows[:, :-1], residuals]), False, 0.0):
        coef = linear.coef.repeat(len(each.coef), axis=0)
        coef[:, : each.coef.shape[1]] += each.coef
        name = f"AR corrected in {len(coef)} regimes, delay {each.delay}"
        # The first regime's corrections are only other values of the linear coefficients.
        size = linear.n_coefficients + each.n_coefficients - np.count_nonzero(each.coef[0])
        found.append(each._replace(name=name, n_coefficients=float(size), coef=coef))
    return found


def _store_fit(solution: Solution, delay: int, changes: bool) -> Autoregression:
    estimate = solution.estimate
    n_lags = max(*estimate.orders, delay)
    coef = np.column_stack([estimate.intercept[:, 0], estimate.coef[:, 0, :n_lags]])
    orders = ", ".join(map(str, estimate.orders))
    return Autoregression(
        f"SETAR({orders}){' of the changes' if changes else ''}, delay {delay}",
        float(estimate.sizes.sum() + _THRESHOLD_COST * len(solution.thresholds)),
        changes,
        coef,
        delay,
        solution.thresholds + solution.tolerance,
        tuple(np.sort(pool) for pool in estimate.pools(estimate.residuals[:, 0])),
    )
