"""Simulate from bootstrap refits, to include parameter uncertainty."""

from collections.abc import Sequence

import numpy as np

from sktar._dynamics.simulation import Simulator
from sktar._utils.typing import Bools, Floats, Ints


class RefitSimulator(Simulator):
    """A simulator that divides its paths among bootstrap refits of a model, its `members`.

    The refits have the same series, exogenous variables and number of regimes. `system` is that
    of the refit with the most lags, so its starting values suffice for all. `rng` is a random
    stream for the refits, separate from that of the fitted model.
    """

    def __init__(self, members: Sequence[Simulator], rng: np.random.Generator) -> None:
        super().__init__(max((each.system for each in members), key=lambda s: s.n_lags), None)
        self.members = members
        self.rng = rng

    def within(self, bounds: Floats | None) -> "RefitSimulator":
        return RefitSimulator([each.within(bounds) for each in self.members], self.rng)

    def _lags_used(self, steps: int) -> Bools:
        read = np.zeros((self.system.n_lags, self.system.n_series), bool)
        for member in self.members:
            member.latest(read)[:] |= member._lags_used(steps)
        return read

    def advance(
        self, method: str, window: Floats, draws: Floats, exog: Floats
    ) -> tuple[Floats, Ints]:
        """Simulate an equal share of the paths from each refit."""
        n_steps, _, n_paths = draws.shape
        window = np.broadcast_to(window, (*window.shape[:2], n_paths))
        paths = np.empty((n_steps, self.system.n_series, n_paths))
        regimes = np.empty((n_steps, n_paths), np.int64)
        for k, refit in enumerate(self.members):
            own = slice(k, None, len(self.members))
            start = refit.latest(window)[:, :, own]
            paths[:, :, own], regimes[:, own] = refit.advance(method, start, draws[:, :, own], exog)
        return paths, regimes

    def explodes(self, start: Floats, end: Floats, exog: Floats) -> bool:
        """Return False: the paths of bootstrap refits are not tested for explosion."""
        return False
