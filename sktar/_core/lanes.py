"""SIMD vectors of eight doubles (the lanes), which a kernel treats as one value.

A loop over eight lanes is too short for LLVM's vectoriser: its aliasing checks cost more than the
arithmetic. Kernels therefore use vectors explicitly. Each function here is plain numpy in the
interpreter, and one vector instruction in compiled code, where ``+``, ``-``, ``*`` and ``/`` also
work on vectors. LLVM splits the vectors to fit processors with narrower registers. Offsets count
elements of the flattened array and are not checked.
"""

import numpy as np

from sktar._core import lowering
from sktar._utils.typing import Floats, Ints

WIDTH = lowering.WIDTH


@lowering.as_load
def load(array: Floats, offset: int) -> Floats:
    """Read a vector of eight consecutive elements, starting at `offset`."""
    return array.reshape(-1)[offset : offset + WIDTH].copy()


@lowering.as_gather
def gather(array: Floats, offsets: Ints, first: int, shift: int) -> Floats:
    """Read a vector whose lane i is the element at ``offsets[first + i] + shift``."""
    return array.reshape(-1)[offsets[first : first + WIDTH] + shift]


@lowering.as_store
def store(array: Floats, offset: int, value: Floats) -> None:
    """Write a vector to eight consecutive elements, starting at `offset`."""
    array.reshape(-1)[offset : offset + WIDTH] = value


@lowering.as_splat
def splat(value: float) -> Floats:
    """Return a vector with the same number in every lane."""
    return np.full(WIDTH, value)


@lowering.as_select
def where_greater(left: Floats, right: Floats, then: Floats, otherwise: Floats) -> Floats:
    """Take `then` in the lanes where `left` exceeds `right`, and `otherwise` in the rest."""
    return np.where(left > right, then, otherwise)


@lowering.as_prefetch
def prefetch(array: Floats, offset: int) -> None:
    """Ask the processor to load an element into its cache. In the interpreter this does nothing."""
