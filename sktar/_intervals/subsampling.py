"""A confidence interval for a threshold, by subsampling blocks of consecutive observations."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sktar._input.sample import Sample
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval, interval_from_bounds
from sktar._search.design import SortedDesign
from sktar._search.least_squares import split_objectives
from sktar._search.objective import best_split
from sktar._utils.parallel import progress_bar
from sktar._utils.typing import Ints
from sktar._utils.validation import is_int

#: The maximum number of blocks of each size. They are evenly spaced and may overlap.
_MAX_BLOCKS = 64


def _check_block_size(block_size: Any, n: int, minimum: int) -> int:
    """Return the validated or default block size; one estimate needs `minimum` observations."""
    if 4 * minimum > n:
        raise ValueError(
            f"Subsampling this model needs at least {4 * minimum} observations, but there are "
            f"{n}. Use method='likelihood_ratio', or a lower order."
        )
    if block_size is None:
        return min(max(math.ceil(n**0.75), 2 * minimum), n // 2)
    if not is_int(block_size) or not 2 * minimum <= block_size <= n // 2:
        raise ValueError(
            f"block_size must be an integer from {2 * minimum} to {n // 2}, or None; "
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
    """Return the bounds of the symmetric subsampling interval around `threshold`.

    `rows` indexes the n observations in time order. `estimate_on` returns the threshold estimated
    from a block of them, or NaN if there is none.

    The estimate from a block of size b differs from the full-sample estimate by the order of (1/b -
    1/n)^β, and the latter from the true threshold by the order of (1/n)^β. The rate β is 1 for a
    jump and 1/2 for a kink. It is estimated within that range from the dispersion at three block
    sizes, and the quantile is taken at `block_size`.
    """
    n = len(rows)
    sizes = np.array([block_size // 2, block_size, min(2 * block_size, (n + block_size) // 2)])
    errors = []
    with progress_bar(progress, len(sizes) * _MAX_BLOCKS, "Subsampling") as report:
        for size in sizes:
            starts = np.unique(np.linspace(0, n - size, _MAX_BLOCKS).round().astype(int))
            found = []
            for start in starts:
                found.append(abs(estimate_on(rows[start : start + size]) - threshold))
                report(1)
            errors.append(np.array(found)[np.isfinite(found)])
            if 2 * len(errors[-1]) < len(starts):
                raise ValueError(
                    f"Most blocks of {size} consecutive observations have too few on one side of "
                    "the threshold. Raise block_size, shuffle observations that are independent "
                    "but sorted, or use method='likelihood_ratio'."
                )
    shares = sizes / (n - sizes)
    dispersions = np.array([np.quantile(each, [0.7, 0.8, 0.9]).mean() for each in errors])
    rate = 1.0
    if dispersions.all():
        rate = float(np.clip(-np.polyfit(np.log(shares), np.log(dispersions), 1)[0], 0.5, 1.0))
    half_width = np.quantile(errors[1], level) * shares[1] ** rate
    return threshold - half_width, threshold + half_width


def subsampling_interval(
    regimes: Regimes, split: int, sample: Sample, level: float, block_size: Any, progress: Any
) -> ThresholdInterval:
    """Return the subsampling interval of threshold `split`, from its two adjacent regimes."""
    rows = sample.time_order()
    rows = rows[np.isin(regimes.labels[rows], (split, split + 1))]
    orders = regimes.orders[split : split + 2]
    # Express the minimum regime size as a fraction, so that every block searches the same range.
    share = min(regimes.design.trim / len(rows), 0.49)
    options = replace(regimes.options, n_regimes=2, order=orders, trim=float(share))

    def estimate_on(block: Ints) -> float:
        if np.ptp(regimes.labels[block]) == 0:
            return np.nan
        design = SortedDesign(regimes.regression.take(block), options)
        best = best_split(split_objectives(design, 2)[0], 0, (), 0)
        if not np.isfinite(best.value):
            return np.nan
        return float(design.thresholds(0, best.split_indices)[0])

    minimum = sum(regimes.design.size(order) + 2 for order in orders)
    size = _check_block_size(block_size, len(rows), minimum)
    threshold = regimes.thresholds[split]
    ends = subsampling_ends(estimate_on, rows, threshold, level, size, progress)
    method = f"subsampling blocks of {size} observations"
    return interval_from_bounds(threshold, *ends, level, method, sample, regimes.values)
