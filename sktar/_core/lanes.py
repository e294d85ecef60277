"""Eight doubles that a kernel treats as one value.

A loop over eight lanes is too short for LLVM's vectoriser: its aliasing checks cost
more than the arithmetic. Kernels therefore name the vectors themselves. Each function
here is plain numpy in the interpreter, and one vector instruction in compiled code,
where ``+``, ``-``, ``*`` and ``/`` also work on the values. LLVM splits the vectors to
fit processors with narrower registers. Offsets count elements of the flattened array
and are not checked.
"""

import numpy as np

from sktar._core import lowering
from sktar._utils.typing import Floats, Ints

WIDTH = lowering.WIDTH


@lowering.as_load
def load(array: Floats, offset: int) -> Floats:
    """Read the lanes that start at an offset."""
    return array.reshape(-1)[offset : offset + WIDTH].copy()


@lowering.as_gather
def gather(array: Floats, offsets: Ints, first: int, shift: int) -> Floats:
    """Read one element for each lane, at `shift` past the offsets from `first` onwards."""
    return array.reshape(-1)[offsets[first : first + WIDTH] + shift]


@lowering.as_store
def store(array: Floats, offset: int, value: Floats) -> None:
    """Write lanes at an offset."""
    array.reshape(-1)[offset : offset + WIDTH] = value


@lowering.as_splat
def splat(value: float) -> Floats:
    """Put one number in every lane."""
    return np.full(WIDTH, value)


@lowering.as_select
def where_greater(left: Floats, right: Floats, then: Floats, otherwise: Floats) -> Floats:
    """Take `then` in the lanes where `left` exceeds `right`, and `otherwise` in the rest."""
    return np.where(left > right, then, otherwise)


@lowering.as_prefetch
def prefetch(array: Floats, offset: int) -> None:
    """Ask the processor to bring an element into its cache; the interpreter has no need."""
