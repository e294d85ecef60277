"""Means, quantiles and regime probabilities of simulated forecast paths."""

from collections.abc import Iterable, Sequence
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
    """Return the ranks of the order statistics around each quantile, and the upper one's weight."""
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
    exog: Floats,
    levels: tuple[float, ...],
    method: str,
    n_paths: int,
    rng: np.random.Generator,
    refits: RefitSimulator | None = None,
) -> Floats:
    """Simulate paths from `start`, one step for each row of `exog`, and summarise each step.

    With `refits`, all columns but the mean come from the refits' paths, and `start` must be long
    enough for their lags. Warn if the paths explode, or else if they lie far outside the data.

    The result has shape (n_steps, n_series, n_columns). Its columns are the mean, the median, the
    bounds of each interval and the probability of each regime.
    """
    system = simulator.system
    own = simulator.latest(start)
    # Paths that overflow get a warning of their own.
    with np.errstate(all="ignore"), collect_warnings() as caught:
        blocks = simulator.blocks(method, rng, own, exog, n_paths)
        table, n_unclipped = _summarise(blocks, system, len(exog), levels)
        exact = _exact_means(system, own, exog)[:n_unclipped]
        table[: len(exact), :, 0] = exact
        if refits is not None:
            blocks = refits.blocks(method, refits.rng, refits.latest(start), exog, n_paths)
            table[:, :, 1:] = _summarise(blocks, refits.system, len(exog), levels)[0][:, :, 1:]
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
    blocks: Iterable[Any], system: System, n_steps: int, levels: tuple[float, ...]
) -> tuple[Floats, int]:
    """Summarise simulated paths by step; also count the steps before any path reaches a bound."""
    width = 2 + 2 * len(levels)
    n_regimes = len(system.coef)
    bounds = system.bounds
    table = np.empty((n_steps, system.n_series, width + n_regimes))
    n_unclipped = n_steps
    for rows, paths, regimes in blocks:
        if bounds is not None and n_unclipped > rows.start:
            met = ((paths.min(axis=2) <= bounds[0]) | (paths.max(axis=2) >= bounds[1])).any(axis=1)
            n_unclipped = rows.start + int(met.argmax()) if met.any() else n_unclipped
        table[rows, :, 0] = paths.sum(axis=2) / paths.shape[2]
        table[rows, :, 1:width] = quantiles(paths, levels)
        counts = np.empty((len(regimes), n_regimes))
        tally(regimes, counts)
        table[rows, :, width:] = counts[:, None] / paths.shape[2]
    return table, n_unclipped


def _exact_means(system: System, start: Floats, exog: Floats) -> Floats:
    """Return the forecast means for as many initial steps as are known without simulation.

    A self-exciting model has an exact mean for one step. With an exogenous threshold variable,
    the regimes are known in advance, so the skeleton is the mean at every step.
    """
    if system.self_exciting:
        return system.mean(np.concatenate([start[::-1].ravel(), exog[0]])[None])
    zeros = np.zeros((len(exog), system.n_series, 1))
    return system.advance(start[:, :, None], zeros, exog)[0][:, :, 0]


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
    return pd.DataFrame(
        table.reshape(len(index), -1), index, _column_index(*columns).copy(deep=True)
    )


@lru_cache
def _column_index(*names: str) -> pd.Index:
    """Return column names as an index; cached, as building it takes a sixth of a short forecast."""
    return pd.Index(names)
