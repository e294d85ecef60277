"""Order statistics without a full sort, which would cost more than simulating the paths."""

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Floats, Ints

_BINS = 512
#: The bins are fitted to the range of this many leading values of a row.
_GLIMPSE = 64


@kernel_on_demand(passes=4)
def shortlist(values: Floats, ranks: Ints, places: Ints) -> int:
    """Move to the front of each row a shortlist of values that includes those of given ranks.

    Values are binned by a monotone rule, and a bin is kept if it holds one of the ranks.
    Any such rule is exact; a poor one only makes the shortlist long. NaN ranks last.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n)
        Overwritten with the shortlists, padded with NaN to one length.
    ranks : ndarray of shape (n_ranks,)
        Positions in a sorted row, in any order.
    places : ndarray of shape (n_rows, n_ranks)
        Receives the position of each rank in its row's shortlist, once that is sorted.

    Returns
    -------
    int
        The length of the shortlists.
    """
    n_rows, n = values.shape
    bins = np.empty(n, np.uint32)
    counts = np.empty(_BINS, np.int64)
    kept = np.empty(_BINS, np.uint32)
    lengths = np.empty(n_rows, np.int64)
    order = np.empty(len(ranks), np.int64)
    for j in range(len(ranks)):
        ahead = 0
        for k in range(len(ranks)):
            ahead += 1 if ranks[k] < ranks[j] or (ranks[k] == ranks[j] and k < j) else 0
        order[ahead] = j
    longest = 0
    for r in range(n_rows):
        row = values[r]
        low = high = row[0]
        for i in range(min(n, _GLIMPSE)):
            low, high = min(low, row[i]), max(high, row[i])
        if not 1e-300 < high - low < 1e300:
            low, high = 0.0, 1.0
        scale = 0.75 * _BINS / (high - low)
        for i in range(n):
            spot = (row[i] - low) * scale + 0.125 * _BINS
            spot = spot if spot < _BINS - 1.0 else _BINS - 1.0
            bins[i] = np.int32(spot if spot > 0.0 else 0.0)
        for b in range(_BINS):
            counts[b] = kept[b] = 0
        for i in range(n):
            counts[bins[i]] += 1

        b = below = dropped = 0
        for k in range(len(order)):
            j = int(order[k])
            while below + counts[b] <= ranks[j]:
                below += counts[b]
                dropped += 0 if kept[b] else counts[b]
                b += 1
            kept[b] = 1
            places[r, j] = ranks[j] - dropped
        length = 0
        for i in range(n):
            if kept[bins[i]]:
                row[length] = row[i]
                length += 1
        lengths[r] = length
        longest = max(longest, length)
    for r in range(n_rows):
        for i in range(lengths[r], longest):
            values[r, i] = np.nan
    return longest
