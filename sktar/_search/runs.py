"""The QR factors of the observations below and above each split index, computed in batches."""

from collections.abc import Iterator

import numpy as np

from sktar._core.givens import factor_regimes
from sktar._core.shared import trailing_blocks
from sktar._utils.typing import Floats
from sktar._utils.work import BATCH_SIZE

#: The maximum number of split indices in a batch, so that memory does not grow with the sample.
RUN = 2048


def qr_factor(rows: Floats, floors: Floats, factor: Floats | None = None) -> Floats:
    """Return the QR factor of a matrix, or a copy of `factor` updated with its rows."""
    out = np.zeros((1, len(floors), len(floors))) if factor is None else factor[None].copy()
    if len(rows):
        factor_regimes(rows, np.zeros(len(rows), np.int64), floors, out)
    return out[0]


def batch_length(size: int) -> int:
    """Return the number of split indices in a batch, for blocks of shape (size, size)."""
    return max(1, min(RUN, BATCH_SIZE // (size * size)))


def _upper_factors(
    upper: Floats, floors: Floats, batches: list[tuple[int, int]], top: Floats
) -> Iterator[Floats]:
    """Yield, for each batch of splits, the QR factor of the sorted observations above it.

    `top` is that of the last batch. The factors are computed downwards but yielded upwards. If they
    are too many to keep in memory, the upper half of the rows is factored twice.
    """
    if len(batches) > 2 and len(batches) * top.size > BATCH_SIZE:
        half = len(batches) // 2
        middle = qr_factor(upper[batches[half][0] : batches[-1][1]], floors, top)
        yield from _upper_factors(upper, floors, batches[:half], middle)
        yield from _upper_factors(upper, floors, batches[half:], top)
        return
    factors = [top]
    for start, stop in batches[:0:-1]:
        factors.append(qr_factor(upper[start:stop], floors, factors[-1]))
    while factors:
        yield factors.pop()


def factor_batches(
    lower: Floats, upper: Floats, floors: Floats, first: int, last: int, size: int, run: int = 0
) -> Iterator[tuple[slice, Floats, Floats]]:
    """Yield the QR factors of two regimes at the split indices from `first` >= 1 to `last`.

    `lower` and `upper` are the sorted design matrices of the two regimes, both of shape (n, c), and
    `floors` is the squared rounding error of each column. The split indices are taken in batches
    of `run`, by default `batch_length`.

    Each item holds the batch's slice of the split indices, counted from `first`, and the last
    `size` rows and columns of the factors below and above each: two arrays (n_splits, size, size).
    """
    run = run or batch_length(size)
    batches = [(start, min(start + run, last + 1)) for start in range(first, last + 1, run)]
    factors = _upper_factors(upper, floors, batches, qr_factor(upper[last + 1 :], floors))
    bottom = qr_factor(lower[: first - 1], floors)
    for start, stop in batches:
        below, above = np.empty((2, stop - start, size, size))
        trailing_blocks(lower[start - 1 : stop - 1], floors, bottom, below)
        trailing_blocks(upper[start:stop][::-1].copy(), floors, next(factors), above)
        yield slice(start - first, stop - first), below, above[::-1]
