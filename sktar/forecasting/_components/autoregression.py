"""Linear and threshold autoregressive candidates, in levels or in first differences."""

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

#: The minimum numbers of observations for trying two regimes, and three.
_MIN_OBS_TWO_REGIMES = 50
_MIN_OBS_THREE_REGIMES = 150
#: The maximum delay searched, and how many of the best delays become candidates.
_MAX_DELAY = 6
_N_DELAYS = 2
#: An estimated threshold is penalised as this many coefficients.
_THRESHOLD_COST = 3.0
#: Paths are clipped to the observed range, widened by this fraction of it on each side.
_MARGIN = 0.1
#: The maximum number of values in one block of simulated paths.
_BLOCK = 2**18


@record("Autoregression", "name n_coefficients changes coef delay thresholds residuals")
class Autoregression(NamedTuple):
    """A fitted linear or threshold autoregression."""

    name: str
    #: The effective number of coefficients, for the penalty on its weight.
    n_coefficients: float
    #: Whether the model is of the first differences.
    changes: bool
    #: The intercept and slopes of each regime, of shape (n_regimes, 1 + n_lags).
    coef: Floats
    delay: int
    #: The thresholds, plus their tolerance for ties.
    thresholds: Floats
    #: The sorted residuals of each regime; empty for a linear model.
    residuals: tuple[Floats, ...]

    def means(self, values: Floats, origins: Ints, steps: int, n_paths: int, seed: int) -> Floats:
        """Forecast from the values up to each origin; return shape (n_origins, steps)."""
        values = filled(values)
        series = np.diff(values, prepend=values[0]) if self.changes else values
        margin = _MARGIN * np.ptp(series)
        bounds = np.array([[series.min() - margin], [series.max() + margin]])
        threshold_coef = np.eye(self.coef.shape[1])[self.delay]
        scales = np.zeros((len(self.coef), 1, 1))
        system = System(self.coef[:, None], threshold_coef, self.thresholds, scales, bounds=bounds)
        states = series[np.maximum(origins[:, None] - np.arange(system.n_lags), 0)]
        out = np.empty((len(origins), steps))
        if steps > 1:
            self._simulate(system, states.T[::-1], n_paths, seed, out)
        out[:, 0] = np.clip(system.mean(states)[:, 0], *bounds[:, 0])
        if not self.changes:
            return out
        # Differences that are each within bounds can still sum to an implausible change.
        max_change = np.ptp(values) * (1 + np.arange(1, steps + 1) / len(values))
        return values[origins, None] + np.clip(out.cumsum(axis=1), -max_change, max_change)

    def _simulate(
        self, system: System, windows: Floats, n_paths: int, seed: int, out: Floats
    ) -> None:
        """Simulate paths from the lags at each forecast origin, and write their means to `out`."""
        n_origins, steps = out.shape
        count = n_paths if self.residuals else 1
        rng = generator(seed) if self.residuals else None
        window = windows.repeat(count, axis=1)[:, None]
        length = max(1, _BLOCK // window.shape[2])
        # Stratified draws of the residuals reduce the Monte Carlo error of the mean.
        strata = (np.arange(count) + 0.5) / count
        for first in range(0, steps, length):
            shares = np.tile(strata, (min(length, steps - first), 1))
            shares = shares if rng is None else rng.permuted(shares, axis=1)
            shares = np.tile(shares, n_origins)[:, None]
            paths = system.advance(window, shares, pools=self.residuals or None)[0]
            window = np.concatenate([window, paths])[-len(window) :]
            out[:, first : first + length] = paths.reshape(-1, n_origins, count).mean(axis=2).T


def max_order(n: int) -> int:
    """Return the maximum autoregressive order for a series of `n` observations."""
    return max(1, min(n // 6, 3 + n // 25, 24))


def autoregressions(values: Floats) -> list[Autoregression]:
    """Fit each autoregressive candidate for which there are enough complete observations."""
    order = max_order(int(np.count_nonzero(~np.isnan(values))))
    found = []
    for changes, series in ((False, values), (True, np.diff(values))):
        rows = _complete_rows(series, order)
        if len(rows) < 6 or not np.ptp(rows[:, -1]):
            continue
        found.append(linear := _linear(rows, changes))
        if len(rows) >= _MIN_OBS_TWO_REGIMES:
            found += _with_thresholds(rows, changes, np.nanmax(np.abs(values)))
        if len(rows) >= _MIN_OBS_TWO_REGIMES and not changes:
            found += _regime_corrections(rows, linear)
    return found


def _complete_rows(series: Floats, order: int) -> Floats:
    """Return the complete rows of lags and target, with fewer lags if gaps remove over half."""
    wanted = (np.count_nonzero(~np.isnan(series)) - order) / 2
    while True:
        rows = np.column_stack([lag_matrix(series, order), series[order:]])
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) >= wanted or order == 1:
            return rows
        order //= 2


def ar_variance(values: Floats) -> float:
    """Return the error variance of the AR of maximum order; NaN with too few observations."""
    rows = _complete_rows(values, max_order(int(np.count_nonzero(~np.isnan(values)))))
    if len(rows) < 3 * rows.shape[1]:
        return np.nan
    factor: Any = np.linalg.qr(rows - rows.mean(axis=0), "r")
    return float(factor[-1, -1] ** 2 / len(rows))


def _linear(rows: Floats, changes: bool) -> Autoregression:
    """Average the linear autoregressions of all orders, with Akaike weights from the AICc."""
    n, width = rows.shape
    centres = rows.mean(axis=0)
    centred = rows - centres
    # A small ridge penalty is needed because the lags of a noise-free recursion are collinear.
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
    """Fit two-regime SETARs at the best delays and, for a long series, a three-regime one."""
    columns = np.ascontiguousarray(rows.T)
    lags = tuple(range(1, len(columns)))
    names = tuple(map(str, lags))
    variables = columns[: min(_MAX_DELAY, len(lags))]
    # The rounding error of a difference depends on the `size` of the levels.
    magnitude = size if changes else 0.0
    magnitudes = np.full(len(columns), magnitude)
    regression = Regression(columns, names, lags, True, variables, magnitudes, magnitude)
    options = SearchOptions(2, criterion="bic", search="sequential")
    best = search(regression, options)
    if not len(best.thresholds):
        return []
    ranked = sorted(best.profiles, key=lambda profile: profile.objective.min(initial=np.inf))
    tries = [(profile.variable, 2) for profile in ranked if profile.variable != best.variable]
    tries = tries[: _N_DELAYS - 1]
    if len(rows) >= _MIN_OBS_THREE_REGIMES:
        tries.append((best.variable, 3))
    found = [_as_candidate(best, best.variable + 1, changes)]
    for variable, n_regimes in tries:
        alone = replace(regression, variables=columns[variable : variable + 1])
        solution = search(alone, replace(options, n_regimes=n_regimes))
        if len(solution.thresholds) == n_regimes - 1:
            found.append(_as_candidate(solution, variable + 1, changes))
    return found


def _regime_corrections(rows: Floats, linear: Autoregression) -> list[Autoregression]:
    """Fit threshold models to the residuals of a linear AR, and add the AR to each regime.

    The regimes then share the long lags, which would cost a plain SETAR too many coefficients.
    """
    residuals = rows[:, -1] - linear.coef[0, 0] - rows[:, :-1] @ linear.coef[0, 1:]
    found = []
    for each in _with_thresholds(np.column_stack([rows[:, :-1], residuals]), False, 0.0):
        coef = linear.coef.repeat(len(each.coef), axis=0)
        coef[:, : each.coef.shape[1]] += each.coef
        name = f"AR corrected in {len(coef)} regimes, delay {each.delay}"
        # The first regime's corrections merge with the linear coefficients, so are not counted.
        size = linear.n_coefficients + each.n_coefficients - np.count_nonzero(each.coef[0])
        found.append(each._replace(name=name, n_coefficients=float(size), coef=coef))
    return found


def _as_candidate(solution: Solution, delay: int, changes: bool) -> Autoregression:
    estimate = solution.estimate
    n_lags = max(*estimate.orders, delay)
    coef = np.column_stack([estimate.intercept[:, 0], estimate.coef[:, 0, :n_lags]])
    orders = ", ".join(map(str, estimate.orders))
    name = f"SETAR({orders}){' of the changes' if changes else ''}, delay {delay}"
    size = float(estimate.sizes.sum() + _THRESHOLD_COST * len(solution.thresholds))
    thresholds = solution.thresholds + solution.tolerance
    residuals = tuple(np.sort(pool) for pool in estimate.pools(estimate.residuals[:, 0]))
    return Autoregression(name, size, changes, coef, delay, thresholds, residuals)
