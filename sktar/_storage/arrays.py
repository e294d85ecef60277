"""How numpy's arrays, scalars and random number generators are stored."""

import math
from typing import Any

import numpy as np
from numpy import random

from sktar._storage.kinds import Fields, Unstorable, attributes, register

_UNITS = ("Y", "M", "W", "D", "h", "m", "s", "ms", "us", "ns")
#: The only dtypes that a file may name.
DTYPES = {
    name: np.dtype(name)
    for name in (
        "bool",
        *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)),
        *(f"float{bits}" for bits in (16, 32, 64)),
        *(f"{kind}[{unit}]" for kind in ("datetime64", "timedelta64") for unit in _UNITS),
    )
}
NAMES = {dtype: name for name, dtype in DTYPES.items()}
_LITTLE_ENDIAN = {name: dtype.newbyteorder("<") for name, dtype in DTYPES.items()}


def to_bytes(array: np.ndarray, name: str, order: Any) -> bytes:
    """Return the data of an array as little-endian bytes; `name` is the name of its dtype."""
    return array.astype(_LITTLE_ENDIAN[name], copy=False).tobytes(order)


def to_list(array: np.ndarray, order: Any) -> list[Any]:
    """Flatten an array to a list for strict JSON, in which NaN and infinity become strings."""
    flat = array.ravel(order)
    if flat.dtype.kind in "mM":
        return flat.astype(np.int64).tolist()
    if flat.dtype.kind == "f" and not np.isfinite(flat).all():
        return [value if math.isfinite(value) else repr(value) for value in flat.tolist()]
    return flat.tolist()


def from_data(data: bytes | list[Any], name: str) -> np.ndarray:
    """Restore a flat array of dtype `name` from stored bytes or a JSON list, as a copy."""
    dtype = DTYPES[name]
    if isinstance(data, bytes):
        return np.frombuffer(data, _LITTLE_ENDIAN[name]).astype(dtype)
    if dtype.kind in "mM":
        return np.array(data, np.int64).astype(dtype)
    return np.fromiter(map(float, data) if dtype.kind == "f" else data, dtype, len(data))


_BIT_GENERATORS: dict[str, Any] = {
    cls.__name__: cls
    for cls in (random.MT19937, random.PCG64, random.PCG64DXSM, random.Philox, random.SFC64)
}


def _checked_state(state: Any) -> Any:
    if state["bit_generator"] not in _BIT_GENERATORS:
        raise Unstorable(f"the bit generator {state['bit_generator']}")
    return state


def _build_random_state(state: Fields) -> random.RandomState:
    generator = random.RandomState(_BIT_GENERATORS[state["bit_generator"]](0))
    generator.set_state(state)
    return generator


def _split_generator(generator: random.Generator) -> Fields:
    # The seed sequence decides what `spawn` gives.
    bits = generator.bit_generator
    return {"state": _checked_state(bits.state), "seed": bits.seed_seq}


def _build_generator(state: Fields, seed: random.SeedSequence | None) -> random.Generator:
    bits = _BIT_GENERATORS[state["bit_generator"]](seed)
    bits.state = state
    return random.Generator(bits)


register(
    "scalar",
    np.generic,
    lambda value: {"value": np.array(value)},
    lambda value: value[()],
    subclasses=True,
)
register(
    "random_state",
    random.RandomState,
    lambda generator: {"state": _checked_state(generator.get_state(legacy=False))},
    _build_random_state,
)
register("generator", random.Generator, _split_generator, _build_generator)
register(
    "seed_sequence",
    random.SeedSequence,
    attributes("entropy", "spawn_key", "pool_size", "n_children_spawned"),
    random.SeedSequence,
)
