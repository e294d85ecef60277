"""Random number generators from whatever a user passes as `random_state`."""

import numpy as np

from sktar._utils.typing import Seed
from sktar._utils.validation import check_int


def seed_from(random_state: Seed) -> int:
    """Convert a `random_state` to an integer seed. A generator is advanced to draw the seed."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, (np.random.Generator, np.random.RandomState)):
        return int.from_bytes(random_state.bytes(16), "little")
    return check_int("random_state", random_state, 0, ", a numpy generator, or None")


def generator(random_state: Seed, *stream: int) -> np.random.Generator:
    """Return a generator; different `stream` numbers give independent ones from one seed."""
    seed = np.random.SeedSequence(seed_from(random_state), spawn_key=stream)
    return np.random.Generator(np.random.SFC64(seed))
