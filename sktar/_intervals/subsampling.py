"""An interval for a threshold from its estimates on blocks of consecutive rows."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sktar._input.sample import Sample
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval, interval_from_ends
from sktar._search.design import SortedDesign
from sktar._search.least_squares import split_objectives
from sktar._search.objective import best_split
from sktar._utils.parallel import progress_bar
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_int

#: The most blocks of one size. They are evenly spaced, and neighbours overlap.
_BLOCKS = 64


def _check_block_size(block_size: Any, n: int, least: int) -> int:
    """Return the rows in a block, given the `least` that one estimate needs."""
    if 4 * least > n:
        raise ValueError(
            f"Subsampling this model needs at least {4 * least} rows, but there are {n}. Use "
            "method='likelihood_ratio', or a lower order."
        )
    if block_size is None:
        return min(max(math.ceil(n**0.75), 2 * least), n // 2)
    if not is_int(block_size) or not 2 * least <= block_size <= n // 2:
        raise ValueError(
            f"block_size must be an integer from {2 * least} to {n // 2}, or None; "
            f"got {block_size!r}."
        )
    return int(block_size)


def subsampling_ends(
    estimate_on: Callable[[Ints], float],
    rows: Ints,
    threshold: float,
    level: float,
    block_size: int,
    progress: bool | None = None,
) -> tuple[float, float]:
    """Return the ends of the symmetric subsampling interval.

    An estimate on b of the n rows strays from the one on all of them on the scale
    (1/b - 1/n)^β, and that one strays from the truth on the scale (1/n)^β. The rate β is
    1 if the regression jumps at the threshold and 1/2 if it only bends, so it is estimated,
    between those two, from how the spread falls over three sizes of block.

    Parameters
    ----------
    estimate_on : callable
        Returns the threshold estimated on some rows, or NaN if they cannot give one.
    rows : ndarray of shape (n,)
        The rows, oldest first.
    threshold : float
        The estimate on all rows.
    level : float
        The confidence level.
    block_size : int
        The checked size of the blocks that give the quantile.
    progress : bool or None
        Whether to show a progress bar.
    """
    n = len(rows)
    sizes = np.array([block_size // 2, block_size, min(2 * block_size, (n + block_size) // 2)])
    errors = []
    with progress_bar(progress, len(sizes) * _BLOCKS, "Subsampling") as report:
        for size in sizes:
            starts = np.unique(np.linspace(0, n - size, _BLOCKS).round().astype(int))
            found = []
            for start in starts:
                found.append(abs(estimate_on(rows[start : start + size]) - threshold))
                report(1)
            errors.append(np.array(found)[np.isfinite(found)])
            if 2 * len(errors[-1]) < len(starts):
                raise ValueError(
                    f"Most blocks of {size} consecutive rows do not hold enough rows on both sides "
                    "of the threshold. Raise block_size, shuffle rows that are independent but "
                    "sorted, or use method='likelihood_ratio'."
                )
    shares = sizes / (n - sizes)
    reach = np.quantile(errors[1], level) * shares[1] ** _rate(errors, shares)
    return threshold - reach, threshold + reach


def _rate(errors: list[Floats], shares: Floats) -> float:
    spreads = np.array([np.quantile(each, [0.7, 0.8, 0.9]).mean() for each in errors])
    if not spreads.all():
        return 1.0
    return float(np.clip(-np.polyfit(np.log(shares), np.log(spreads), 1)[0], 0.5, 1.0))


def subsampling_interval(
    regimes: Regimes, split: int, sample: Sample, level: float, block_size: Any, progress: Any
) -> ThresholdInterval:
    """Search one threshold again on blocks of the rows of its two regimes.

    The options are those of ``threshold_interval``.
    """
    rows = sample.time_order()
    rows = rows[np.isin(regimes.labels[rows], (split, split + 1))]
    orders = regimes.orders[split : split + 2]
    # A trim in rows becomes a share, so that every block searches the same range.
    share = min(regimes.design.trim / len(rows), 0.49)
    options = replace(regimes.options, n_regimes=2, order=orders, trim=float(share))

    def estimate_on(block: Ints) -> float:
        if np.ptp(regimes.labels[block]) == 0:
            return np.nan
        design = SortedDesign(regimes.regression.take(block), options)
        best = best_split(split_objectives(design, 2)[0], 0, (), 0)
        return (
            float(design.thresholds(0, best.split_indices)[0])
            if np.isfinite(best.value)
            else np.nan
        )

    least = sum(regimes.design.size(order) + 2 for order in orders)
    size = _check_block_size(block_size, len(rows), least)
    threshold = regimes.thresholds[split]
    ends = subsampling_ends(estimate_on, rows, threshold, level, size, progress)
    method = f"subsampling blocks of {size} rows"
    return interval_from_ends(threshold, *ends, level, method, sample, regimes.values)
