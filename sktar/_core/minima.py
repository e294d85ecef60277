"""The lowest point of an objective along a threshold."""

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Bools, Floats


@kernel_on_demand(passes=1)
def rule_out(values: Floats, allowed: Bools, variable: int, first: int) -> None:
    """Make the objective infinite at the cuts, from `first` on, that a variable is not allowed."""
    for i in range(len(values)):
        values[i] = values[i] if allowed[variable, np.uint64(first + i)] else np.inf


@kernel_on_demand(passes=2)
def first_minimum(values: Floats, tie: float) -> int:
    """Return the first position whose value is within `tie` of the least. NaN is never it."""
    least = np.inf
    for i in range(len(values)):
        if values[i] < least:
            least = values[i]
    for i in range(len(values)):
        if values[i] <= least + tie:
            return i
    return 0
