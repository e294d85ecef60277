"""Sorting of observations by their threshold variables, and detection of tied values."""

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Bools, Floats, Ints

#: Values are tied when they differ by no more than this share of the numbers that they
#: were computed from (four units in the last place) ...
TIE_ROUNDING = 4 * float(np.finfo(np.float64).eps)
#: ... plus this share of their interdecile range, for differences that the user took.
TIE_SPREAD = 1e-10


def arrange(variables: Floats, magnitude: float = 0.0) -> tuple[Ints, Floats, Bools, Floats]:
    """Sort each threshold variable, stably, and mark the splits that separate no tied values.

    Parameters
    ----------
    variables : ndarray of shape (n_variables, n)
        The threshold variables.
    magnitude : float, default=0.0
        If the variables are differences, the magnitude of the numbers subtracted.

    Returns
    -------
    order : ndarray of shape (n_variables, n)
        The indices of the observations in ascending order.
    values : ndarray of shape (n_variables, n)
        The sorted values.
    allowed : ndarray of shape (n_variables, n + 1)
        Whether the first t sorted observations may be split from the rest; false at 0 and n.
    tolerances : ndarray of shape (n_variables,)
        The largest gap that counts as a tie.
    """
    count, n = variables.shape
    order = np.empty((count, n), np.int64)
    values = np.empty((count, n))
    if not _radix_sort(variables, n.bit_length(), order, values):
        fix = values.argsort(axis=1, kind="stable")
        order = np.take_along_axis(order, fix, 1)
        values = np.take_along_axis(values, fix, 1)
    allowed = np.zeros((count, n + 1), np.bool_)
    tolerances = np.empty(count)
    _mark_cuts(values, float(magnitude), allowed, tolerances)
    return order, values, allowed, tolerances


@kernel_on_demand(passes=12)
def _radix_sort(variables: Floats, row_bits: int, order: Ints, values: Floats) -> bool:
    """Sort by the leading bits of each value, and return whether the result is fully sorted.

    This is several times faster than a comparison sort. An insertion sort then orders the values
    with equal leading bits. It stops, and the result is False, if outliers make those too many.
    """
    n = variables.shape[1]
    in_order = True
    n_passes = 2 if row_bits <= 15 else 3
    bits = min(row_bits + 9, 62 - row_bits) // n_passes
    digits = (1 << bits) - 1
    row_mask = (1 << row_bits) - 1
    starts = np.empty(digits + 1, np.int64)
    scratch = np.empty(n, np.int64)
    for v in range(variables.shape[0]):
        given = variables[v]
        found = values[v]
        # Each pass moves the keys to the other array, and they must end in `order`.
        keys, spare = (scratch, order[v]) if n_passes % 2 else (order[v], scratch)
        low = high = given[0]
        for i in range(n):
            low, high = min(low, given[i]), max(high, given[i])
        scale = ((1 << (bits * n_passes)) - 1) / max(high - low, 1e-280)
        for i in range(n):
            keys[i] = (np.int64((given[i] - low) * scale) << row_bits) | i
        for shift in range(row_bits, row_bits + bits * n_passes, bits):
            for digit in range(digits + 1):
                starts[digit] = 0
            for i in range(n):
                starts[np.uint64((keys[i] >> shift) & digits)] += 1
            total = 0
            for digit in range(digits + 1):
                total, starts[digit] = total + starts[digit], total
            for i in range(n):
                slot = np.uint64((keys[i] >> shift) & digits)
                spare[np.uint64(starts[slot])] = keys[i]
                starts[slot] += 1
            keys, spare = spare, keys
        for i in range(n):
            keys[i] &= row_mask
            found[i] = given[np.uint64(keys[i])]
        moves = 16 * n
        for i in range(n - 1):
            j = i
            while j >= 0 and found[j + 1] < found[j] and moves > 0:
                found[j], found[j + 1] = found[j + 1], found[j]
                keys[j], keys[j + 1] = keys[j + 1], keys[j]
                j -= 1
                moves -= 1
        in_order = in_order and moves > 0
    return in_order


@kernel_on_demand(passes=1)
def _mark_cuts(values: Floats, magnitude: float, allowed: Bools, tolerances: Floats) -> None:
    n = values.shape[1]
    for v in range(values.shape[0]):
        size = max(magnitude, max(-values[v, 0], values[v, n - 1]))
        spread = values[v, n - 1 - n // 10] - values[v, n // 10]
        tolerances[v] = tolerance = TIE_ROUNDING * size + TIE_SPREAD * spread
        for i in range(n - 1):
            allowed[v, i + 1] = values[v, i + 1] > values[v, i] + tolerance
