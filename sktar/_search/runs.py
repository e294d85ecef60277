"""The factors of the rows on either side of every cut, a run of cuts at a time."""

from collections.abc import Iterator

import numpy as np

from sktar._core.givens import factor_regimes
from sktar._core.shared import trailing_blocks
from sktar._utils.typing import Floats
from sktar._utils.work import BATCH_SIZE

#: The most cuts in a run, so that the factors' memory does not grow with the rows.
RUN = 2048


def qr_factor(rows: Floats, floors: Floats, factor: Floats | None = None) -> Floats:
    """Return the factor of some rows, together with those behind `factor` if it is given."""
    out = np.zeros((1, len(floors), len(floors))) if factor is None else factor[None].copy()
    if len(rows):
        factor_regimes(rows, np.zeros(len(rows), np.int64), floors, out)
    return out[0]


def run_length(size: int) -> int:
    """Return the cuts in a run whose blocks have some size."""
    return max(1, min(RUN, BATCH_SIZE // (size * size)))


def _tops(
    upper: Floats, floors: Floats, runs: list[tuple[int, int]], top: Floats
) -> Iterator[Floats]:
    """Yield the factor of the rows above each run, given that of the last.

    They are found downwards and wanted upwards. Where they are too many to keep, the rows
    of the upper half are folded a second time.
    """
    if len(runs) > 2 and len(runs) * top.size > BATCH_SIZE:
        half = len(runs) // 2
        middle = qr_factor(upper[runs[half][0] : runs[-1][1]], floors, top)
        yield from _tops(upper, floors, runs[:half], middle)
        yield from _tops(upper, floors, runs[half:], top)
        return
    tops = [top]
    for start, stop in runs[:0:-1]:
        tops.append(qr_factor(upper[start:stop], floors, tops[-1]))
    while tops:
        yield tops.pop()


def factor_runs(
    lower: Floats, upper: Floats, floors: Floats, first: int, last: int, size: int, run: int = 0
) -> Iterator[tuple[slice, Floats, Floats]]:
    """Yield the factors of two regimes at the cuts from `first` to `last`.

    Parameters
    ----------
    lower, upper : ndarray of shape (n, c)
        The same sorted rows, as the regime below a cut and the one above it see them.
    floors : ndarray of shape (c,)
        The squared rounding noise of each column.
    first, last : int
        The rows below the first cut, at least one, and below the last.
    size : int
        How many trailing rows and columns of each factor to keep.
    run : int, optional
        The cuts in a run, if not `run_length`.

    Yields
    ------
    span : slice
        The cuts of a run, counted from `first`.
    below, above : ndarray of shape (n_cuts, size, size)
        The trailing blocks on either side of each.
    """
    run = run or run_length(size)
    runs = [(start, min(start + run, last + 1)) for start in range(first, last + 1, run)]
    tops = _tops(upper, floors, runs, qr_factor(upper[last + 1 :], floors))
    bottom = qr_factor(lower[: first - 1], floors)
    for start, stop in runs:
        below, above = np.empty((2, stop - start, size, size))
        trailing_blocks(lower[start - 1 : stop - 1], floors, bottom, below)
        trailing_blocks(upper[start:stop][::-1].copy(), floors, next(tops), above)
        yield slice(start - first, stop - first), below, above[::-1]
