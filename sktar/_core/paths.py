"""Simulation of many paths of a regime-switching autoregression at once."""

import math

import numpy as np

from sktar._core.jit import kernel, kernel_on_demand
from sktar._utils.typing import Floats, Ints

#: The transition between regimes: sharp, or smooth between two with one of these weight functions.
SHARP, LOGISTIC, EXPONENTIAL = 0, 1, 2


@kernel
def _combine(weights: Floats, paths: Floats, inputs: Floats, step: int, out: Floats) -> None:
    """Evaluate a linear function of (1, lag 1 of each series, lag 2, ..., exogenous variables)."""
    n_series = paths.shape[1]
    n_lags = paths.shape[0] - inputs.shape[0]
    constant = weights[0]
    for j in range(inputs.shape[1]):
        constant += weights[1 + n_lags * n_series + j] * inputs[step, j]
    for path in range(out.shape[0]):
        out[path] = constant
    for lag in range(n_lags):
        for series in range(n_series):
            weight = weights[1 + lag * n_series + series]
            if weight != 0.0:
                for path in range(out.shape[0]):
                    out[path] += weight * paths[n_lags + step - 1 - lag, series, path]


@kernel
def advance(
    coef: Floats,
    rule: Floats,
    absolute: bool,
    cuts: Floats,
    transition: int,
    speed: float,
    scales: Floats,
    pool: Floats,
    pool_starts: Ints,
    bounds: Floats,
    inputs: Floats,
    draws: Floats,
    paths: Floats,
    regimes: Ints,
) -> None:
    """Simulate paths step by step. Paths lie along the last axis, so the loops vectorise.

    Parameters
    ----------
    coef : ndarray of shape (n_regimes, n_series, 1 + width)
        Each equation: a constant, then the coefficients of the lags and the exogenous variables.
    rule : ndarray of shape (1 + width,)
        The threshold variable as a linear function, in the same layout.
    absolute : bool
        Whether the threshold variable is the absolute value of that.
    cuts : ndarray of shape (n_regimes - 1,)
        The thresholds. A path's regime is the number of them that its threshold variable exceeds.
    transition : int
        `SHARP`, `LOGISTIC` or `EXPONENTIAL`. A smooth path counts as in regime 1 where
        that regime's weight exceeds one half.
    speed : float
        The speed of a smooth transition, in the threshold variable's units.
    scales : ndarray of shape (n_regimes, n_series, n_series)
        If `pool` is empty, an innovation is its regime's matrix times the draws.
    pool : ndarray of shape (n_residuals, n_series)
        Residuals, grouped by regime. If there are any, the draws are uniform on [0, 1)
        and select one of the regime's residuals.
    pool_starts : ndarray of shape (n_regimes + 1,)
        Where each regime's residuals begin.
    bounds : ndarray of shape (2, n_series) or (0, 0)
        The minimum and maximum of each series, if any. Each value is clipped to them
        before later steps use it.
    inputs : ndarray of shape (n_steps, n_inputs)
        The exogenous variables at each step.
    draws : ndarray of shape (n_steps, n_series, n_paths)
        The random numbers; with a pool, only the first series' are read.
    paths : ndarray of shape (n_lags + n_steps, n_series, n_paths)
        Holds the history, oldest first, and receives the rest.
    regimes : ndarray of shape (n_steps, n_paths)
        Receives the regimes.
    """
    n_regimes, n_series, _ = coef.shape
    n_steps, n_paths = regimes.shape
    # Unsigned indices avoid numba's check for a negative index in each lookup.
    level = np.empty(n_paths)
    mean = np.empty(n_paths)
    picks = np.empty(n_paths, np.uint32)
    for step in range(n_steps):
        now = paths.shape[0] - n_steps + step
        _combine(rule, paths, inputs, step, level)
        for path in range(n_paths):
            regimes[step, path] = 0
            level[path] = abs(level[path]) if absolute else level[path]
        if transition == SHARP:
            for cut in cuts:
                for path in range(n_paths):
                    regimes[step, path] += 1 if level[path] > cut else 0
        else:
            for path in range(n_paths):
                gap = level[path] - cuts[0]
                if transition == LOGISTIC:
                    level[path] = 0.5 + 0.5 * math.tanh(0.5 * speed * gap)
                else:
                    level[path] = -math.expm1(-speed * gap * gap)
                regimes[step, path] = level[path] > 0.5
        if pool.shape[0]:
            for regime in range(n_regimes):
                start = pool_starts[regime]
                count = pool_starts[regime + 1] - pool_starts[regime]
                for path in range(n_paths):
                    pick = start + np.int64(draws[step, 0, path] * count)
                    picks[path] = pick if regimes[step, path] == regime else picks[path]

        for series in range(n_series):
            value = paths[now, series]
            _combine(coef[0, series], paths, inputs, step, value)
            for regime in range(1, n_regimes):
                _combine(coef[regime, series], paths, inputs, step, mean)
                if transition == SHARP:
                    for path in range(n_paths):
                        value[path] = mean[path] if regimes[step, path] == regime else value[path]
                else:
                    for path in range(n_paths):
                        value[path] += level[path] * (mean[path] - value[path])
            if pool.shape[0]:
                for path in range(n_paths):
                    value[path] += pool[picks[path], series]
            else:
                for source in range(n_series):
                    for path in range(n_paths):
                        scale = scales[regimes[step, path], series, source]
                        value[path] += scale * draws[step, source, path]
            if bounds.shape[0]:
                low = bounds[0, series]
                high = bounds[1, series]
                for path in range(n_paths):
                    value[path] = low if value[path] < low else value[path]
                    value[path] = high if value[path] > high else value[path]


@kernel_on_demand(passes=1)
def tally(regimes: Ints, counts: Floats) -> None:
    """Count the paths in each regime at each step, into shape (n_steps, n_regimes)."""
    for step in range(counts.shape[0]):
        for regime in range(counts.shape[1]):
            count = 0
            for path in range(regimes.shape[1]):
                count += 1 if regimes[step, path] == regime else 0
            counts[step, regime] = count
