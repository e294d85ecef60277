"""Min-plus products, which combine the costs of regimes for each total of their orders.

A cost table has a column for each split index (`cut`). Row s holds the minimum cost at s orders
above the lowest. The table of two regimes together is the min-plus product of their tables.
"""

from sktar._core.jit import kernel, kernel_on_demand
from sktar._core.lanes import WIDTH, load, splat, store, where_greater
from sktar._utils.typing import Floats

#: The number of split indices in a tile, whose costs at all orders fit the CPU cache.
_TILE = 4 * WIDTH
#: With no more rows than this in the first table, tiles gain little.
_FEW_ROWS = 8


@kernel
def _join_tile(first: Floats, second: Floats, out: Floats, cut: int) -> None:
    """Compute the min-plus product for one block of `_TILE` split indices, starting at `cut`."""
    fixed = second.shape[1] == 1
    for total in range(first.shape[0] + second.shape[0] - 1):
        at = total * out.shape[1] + cut
        m0 = load(out, at)
        m1 = load(out, at + WIDTH)
        m2 = load(out, at + 2 * WIDTH)
        m3 = load(out, at + 3 * WIDTH)
        for i in range(max(0, total - second.shape[0] + 1), min(total + 1, first.shape[0])):
            if fixed:
                c0 = c1 = c2 = c3 = splat(second[total - i, 0])
            else:
                right = (total - i) * second.shape[1] + cut
                c0 = load(second, right)
                c1 = load(second, right + WIDTH)
                c2 = load(second, right + 2 * WIDTH)
                c3 = load(second, right + 3 * WIDTH)
            left = i * first.shape[1] + cut
            c0 = c0 + load(first, left)
            c1 = c1 + load(first, left + WIDTH)
            c2 = c2 + load(first, left + 2 * WIDTH)
            c3 = c3 + load(first, left + 3 * WIDTH)
            m0 = where_greater(m0, c0, c0, m0)
            m1 = where_greater(m1, c1, c1, m1)
            m2 = where_greater(m2, c2, c2, m2)
            m3 = where_greater(m3, c3, c3, m3)
        store(out, at, m0)
        store(out, at + WIDTH, m1)
        store(out, at + 2 * WIDTH, m2)
        store(out, at + 3 * WIDTH, m3)


def join(first: Floats, second: Floats, out: Floats) -> None:
    """Set `out` to the minimum of itself and the min-plus product of two cost tables.

    `first` has shape (a, n_splits). `second` has shape (b, n_splits), or (b, 1) if its costs do not
    depend on the split. `out` has a + b - 1 rows, and only its first n_splits columns are updated.
    All three must be C-contiguous.
    """
    tiled = len(first) > _FEW_ROWS and first.shape[1] >= _TILE
    (_join_tiles if tiled else _join_rows)(first, second, out)


@kernel
def _join_tiles(first: Floats, second: Floats, out: Floats) -> None:
    n_cuts = first.shape[1]
    for cut in range(0, n_cuts, _TILE):
        # The last tile overlaps the one before, which is harmless for a minimum.
        _join_tile(first, second, out, min(cut, n_cuts - _TILE))


@kernel_on_demand(passes=_FEW_ROWS)
def _join_rows(first: Floats, second: Floats, out: Floats) -> None:
    for i in range(first.shape[0]):
        for j in range(second.shape[0]):
            if second.shape[1] == 1:
                fixed = second[j, 0]
                for cut in range(first.shape[1]):
                    out[i + j, cut] = min(out[i + j, cut], first[i, cut] + fixed)
            else:
                for cut in range(first.shape[1]):
                    out[i + j, cut] = min(out[i + j, cut], first[i, cut] + second[j, cut])
