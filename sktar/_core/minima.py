"""Kernels that find the minimum of an objective over the feasible splits."""

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Bools, Floats


@kernel_on_demand(passes=1)
def rule_out(values: Floats, allowed: Bools, variable: int, first: int) -> None:
    """Set the objective to infinity at infeasible splits; `values` starts at split `first`."""
    for i in range(len(values)):
        values[i] = values[i] if allowed[variable, np.uint64(first + i)] else np.inf


@kernel_on_demand(passes=2)
def first_minimum(values: Floats, tie: float) -> int:
    """Return the first index whose value is within `tie` of the minimum, ignoring NaN."""
    least = np.inf
    for i in range(len(values)):
        if values[i] < least:
            least = values[i]
    for i in range(len(values)):
        if values[i] <= least + tie:
            return i
    return 0
