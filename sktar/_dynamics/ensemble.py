"""Paths that share out among the refits of a model, and so carry its estimation error."""

from collections.abc import Sequence

import numpy as np

from sktar._dynamics.simulation import Simulator
from sktar._utils.typing import Bools, Floats, Ints


class Ensemble(Simulator):
    """A simulator whose paths each follow one of its `members`.

    The members have the same series, inputs and number of regimes. The `system` is that of
    the member that reads furthest back, so a window for it serves them all.

    Parameters
    ----------
    members : sequence of Simulator
        The refits.
    rng : Generator
        The stream of all that is drawn for the refits, apart from that of the fitted model.
    """

    def __init__(self, members: Sequence[Simulator], rng: np.random.Generator) -> None:
        super().__init__(max((each.system for each in members), key=lambda s: s.n_lags), None)
        self.members = members
        self.rng = rng

    def within(self, bounds: Floats | None) -> "Ensemble":
        """Hold the paths of every member inside some bounds."""
        return Ensemble([each.within(bounds) for each in self.members], self.rng)

    def _read_positions(self, steps: int) -> Bools:
        read = np.zeros((self.system.n_lags, self.system.n_series), bool)
        for member in self.members:
            member.latest(read)[:] |= member._read_positions(steps)
        return read

    def advance(
        self, method: str, window: Floats, draws: Floats, inputs: Floats
    ) -> tuple[Floats, Ints]:
        """Advance an equal share of the paths by each member."""
        n_steps, _, n_paths = draws.shape
        window = np.broadcast_to(window, (*window.shape[:2], n_paths))
        paths = np.empty((n_steps, self.system.n_series, n_paths))
        regimes = np.empty((n_steps, n_paths), np.int64)
        for k, member in enumerate(self.members):
            own = slice(k, None, len(self.members))
            paths[:, :, own], regimes[:, own] = member.advance(
                method, member.latest(window)[:, :, own], draws[:, :, own], inputs
            )
        return paths, regimes

    def explodes(self, start: Floats, end: Floats, inputs: Floats) -> bool:
        """Say no: an explosive refit matters only if it moves a bound, which is checked there."""
        return False
