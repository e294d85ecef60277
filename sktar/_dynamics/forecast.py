"""Means, quantiles and regime probabilities of simulated forecast paths."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sktar._core.paths import tally
from sktar._core.selection import shortlist
from sktar._dynamics.ensemble import RefitSimulator
from sktar._dynamics.simulation import Simulator
from sktar._dynamics.system import System
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_level, is_sequence
from sktar._utils.warnings import collect_warnings, emit_warning

#: The maximum forecast horizon.
MAX_STEPS = 10**6


def check_levels(levels: Any) -> tuple[float, ...]:
    """Validate the coverage levels of intervals and sort them; the result may be empty."""
    given = () if levels is None else levels if is_sequence(levels) else [levels]
    return tuple(sorted({round(check_level("levels", level), 12) for level in given}))


def percent(level: float) -> str:
    """Format a level as a percentage for a column name, such as "95" for 0.95."""
    return f"{100 * level:.12g}"


def summary_columns(levels: Sequence[float]) -> list[str]:
    """Return the column names "mean", "median", "lower_80", "upper_80", ... for these levels."""
    bounds = [f"{side}_{percent(level)}" for level in levels for side in ("lower", "upper")]
    return ["mean", "median", *bounds]


def probabilities(levels: Sequence[float]) -> Floats:
    """Return the quantile probabilities of the median and of each interval's two bounds."""
    return np.array([0.5, *(0.5 + side * level for level in levels for side in (-0.5, 0.5))])


@lru_cache(maxsize=64)
def _ranks(levels: tuple[float, ...], count: int) -> tuple[Ints, Floats]:
    """Return the ranks just below, then just above, the quantiles, and interpolation weights."""
    # A new draw falls below the k-th smallest of n draws with probability k / (n + 1).
    position = np.clip(probabilities(levels) * (count + 1) - 1, 0, count - 1)
    below = position.astype(np.int64)
    return np.append(below, np.minimum(below + 1, count - 1)), position - below


def quantiles(values: Floats, levels: tuple[float, ...]) -> Floats:
    """Return the median and the interval bounds along the last axis. This overwrites `values`."""
    rows = np.ascontiguousarray(values.reshape(-1, values.shape[-1]))
    ranks, share = _ranks(levels, rows.shape[1])
    places = np.empty((len(rows), len(ranks)), np.int64)
    lists = rows[:, : shortlist(rows, ranks, places)]
    lists.sort()
    found = lists[np.arange(len(rows))[:, None], places]
    low, high = found[:, : len(share)], found[:, len(share) :]
    return (low + share * (high - low)).reshape(*values.shape[:-1], -1)


def forecast_table(
    simulator: Simulator,
    start: Floats,
    inputs: Floats,
    levels: tuple[float, ...],
    method: str,
    n_paths: int,
    rng: np.random.Generator,
    refits: RefitSimulator | None = None,
) -> Floats:
    """Simulate paths from `start`, one step for each row of `inputs`, and summarise each step.

    With `refits`, all columns but the mean come from the refits' paths, and `start` must be long
    enough for their lags. Warn if the paths explode, or else if they lie far outside the data.

    Returns
    -------
    ndarray of shape (n_steps, n_series, 2 + 2 * n_levels + n_regimes)
        The `summary_columns`, then the probability of each regime.
    """
    system = simulator.system
    own = simulator.latest(start)
    # Paths that overflow get a warning of their own.
    with np.errstate(all="ignore"), collect_warnings() as caught:
        table, n_unclipped = _summarise(simulator, own, inputs, levels, method, n_paths, rng)
        exact = _exact_means(system, own, inputs)[:n_unclipped]
        table[: len(exact), :, 0] = exact
        if refits is not None:
            window = refits.latest(start)
            wider = _summarise(refits, window, inputs, levels, method, n_paths, refits.rng)[0]
            table[:, :, 1:] = wider[:, :, 1:]
        summaries = table[:, :, : 2 + 2 * len(levels)]
        if system.bounds is not None:
            # Rounding can put the average of values at a bound slightly outside it.
            summaries.clip(*system.bounds[:, :, None], out=summaries)
        observed = None if caught else simulator.observed_range
        if observed and (warning := observed.warning(own, summaries)):
            caught.append(warning)
    for each in caught:
        emit_warning(each)
    return table


def _summarise(
    simulator: Simulator,
    start: Floats,
    inputs: Floats,
    levels: tuple[float, ...],
    method: str,
    n_paths: int,
    rng: np.random.Generator,
) -> tuple[Floats, int]:
    """Return the summary of simulated paths, and the number of steps before any hits a bound."""
    width = 2 + 2 * len(levels)
    n_regimes = len(simulator.system.coef)
    bounds = simulator.system.bounds
    table = np.empty((len(inputs), simulator.system.n_series, width + n_regimes))
    n_unclipped = len(inputs)
    for rows, paths, regimes in simulator.blocks(method, rng, start, inputs, n_paths):
        if bounds is not None and n_unclipped > rows.start:
            met = ((paths.min(axis=2) <= bounds[0]) | (paths.max(axis=2) >= bounds[1])).any(axis=1)
            n_unclipped = rows.start + int(met.argmax()) if met.any() else n_unclipped
        table[rows, :, 0] = paths.sum(axis=2) / n_paths
        table[rows, :, 1:width] = quantiles(paths, levels)
        counts = np.empty((len(regimes), n_regimes))
        tally(regimes, counts)
        table[rows, :, width:] = counts[:, None] / n_paths
    return table, n_unclipped


def _exact_means(system: System, start: Floats, inputs: Floats) -> Floats:
    """Return the forecast means for as many initial steps as are known without simulation.

    A self-exciting model has an exact mean for one step. With an exogenous threshold variable,
    the regimes are known in advance, so the skeleton is the mean at every step.
    """
    if system.self_exciting:
        return system.mean(np.concatenate([start[::-1].ravel(), inputs[0]])[None])
    zeros = np.zeros((len(inputs), system.n_series, 1))
    return system.advance(start[:, :, None], zeros, inputs)[0][:, :, 0]


def product_index(*levels: pd.Index) -> pd.Index:
    """Return the Cartesian product of indexes, keeping the order of the labels in each."""
    if len(levels) == 1:
        return levels[0]
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    return pd.MultiIndex(levels, codes, names=[level.name for level in levels])


def series_level(names: tuple[Any, ...] | None, label: str = "series") -> list[pd.Index]:
    """Return a list with the index level of the series names; it is empty for a single series."""
    return [] if names is None else [pd.Index(names, name=label, tupleize_cols=False)]


def forecast_frame(
    table: Floats,
    dates: pd.Index | None,
    names: tuple[Any, ...] | None,
    levels: tuple[float, ...],
    method: str,
) -> pd.DataFrame:
    """Convert the result of `forecast_table` to a labelled DataFrame."""
    columns = summary_columns(levels)
    columns += [f"prob_regime_{j}" for j in range(table.shape[2] - len(columns))]
    if method == "skeleton":
        table = np.delete(table, 1, axis=2)
        columns = columns[:1] + columns[2:]
    steps = pd.RangeIndex(1, len(table) + 1, name="step") if dates is None else dates
    index = product_index(steps, *series_level(names))
    return pd.DataFrame(table.reshape(len(index), -1), index, columns)
