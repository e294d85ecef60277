"""Random paths of a model, drawn in blocks so that memory is bounded and Ctrl-C is heard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sktar._dynamics.stability import EXPLOSION, ObservedRange, can_explode, overflowed, trapped
from sktar._dynamics.system import System
from sktar._input.history import History
from sktar._utils.formatting import show_label
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.validation import check_choice, check_size
from sktar._utils.warnings import issue

METHODS = ("bootstrap", "gaussian", "skeleton")
#: The most values that one call may simulate, and the most paths.
MAX_VALUES = 10**8
MAX_PATHS = 10**6
#: The values in one block.
_BLOCK = 2**18


class Simulator:
    """A system and the laws of its noise.

    Parameters
    ----------
    system : System
        The equations.
    residuals : sequence of ndarray or None
        Each regime's residuals, of shape (count,) or (count, n_series).
    targets : ndarray of shape (n,) or (n, n_series), optional
        The values that the system was fitted to, if they are known. NaN is a gap.
    """

    def __init__(
        self, system: System, residuals: Sequence[Floats] | None, targets: Floats | None = None
    ) -> None:
        self.system = system
        self.residuals = residuals
        self.targets = targets

    def within(self, bounds: Floats | None) -> "Simulator":
        """Hold the paths inside bounds of shape (2, n_series), if there are any."""
        if bounds is None:
            return self
        return Simulator(replace(self.system, bounds=bounds), self.residuals, self.targets)

    @cached_property
    def observed_range(self) -> ObservedRange | None:
        """The range of the `targets`."""
        return None if self.targets is None else ObservedRange(self.targets)

    def latest(self, window: Any) -> Any:
        """Return a view of the last `n_lags` rows of a window."""
        return window[len(window) - self.system.n_lags :]

    @cached_property
    def pools(self) -> tuple[Floats, ...]:
        """Each regime's residuals, of shape (count, n_series), ready to resample.

        They are centred, as a regime without its own intercept leaves them a mean that the
        equations do not have. They are sorted, so that paths which share their random
        numbers get like shocks in unlike regimes.
        """
        assert self.residuals is not None
        tables = [pool.reshape(-1, self.system.n_series) for pool in self.residuals]
        # One regime of a smooth transition may never be the heavier one.
        tables = [table if len(table) else np.concatenate(tables) for table in tables]
        return tuple(table[table[:, 0].argsort()] - table.mean(axis=0) for table in tables)

    @cached_property
    def _can_explode(self) -> bool:
        return can_explode(self.system)

    def check_method(self, method: str | None) -> str:
        """Return a method that this model supports; None prefers the bootstrap."""
        if method is None:
            return "gaussian" if self.residuals is None else "bootstrap"
        check_choice("method", method, METHODS)
        if method == "bootstrap" and self.residuals is None:
            raise ValueError(
                "method='bootstrap' resamples residuals, and this model has none. Build it with "
                "residuals=, or pass method='gaussian'."
            )
        return method

    def check_size(self, steps: int, n_paths: int) -> None:
        """Refuse a simulation that is past the limits."""
        values = (steps + self.system.n_lags) * n_paths * self.system.n_series
        what = f"Simulating {n_paths} path(s) of {steps} step(s)"
        remedy = "Ask for fewer at a time; 10,000 paths fix a mean to 1% of a standard deviation"
        check_size(n_paths, MAX_PATHS, "paths", what, remedy)
        check_size(values, MAX_VALUES, "values", what, remedy)

    def _read_positions(self, steps: int) -> Bools:
        """Tell which of the last `n_lags` values of each series some step reads."""
        system = self.system
        weighted = system.coef.any(axis=(0, 1)) | (system.rule != 0)
        lags = weighted[1 : len(weighted) - len(system.inputs)].reshape(-1, system.n_series)[::-1]
        read = lags.copy()
        for step in range(1, min(steps, system.n_lags)):
            read[step:] |= lags[:-step]
        return read

    def start(self, history: History, steps: int) -> Floats:
        """Return the last `n_lags` values of a history, which must hold those that are read."""
        window = self.latest(history.values)
        unknown = np.isnan(window)
        if not unknown.any():
            return window
        for row in np.flatnonzero((unknown & self._read_positions(steps)).any(axis=1)):
            back = len(window) - row
            index = history.index
            dated = index is not None and back <= len(index)
            where = f" ({show_label(index[-back])})" if index is not None and dated else ""
            raise ValueError(
                f"The first step reads the last {len(window)} values, but lag {back}{where} is "
                "missing. Pass history= with it filled in, or one that ends before the gap."
            )
        return np.where(unknown, 0.0, window)

    def draw(self, method: str, rng: np.random.Generator, steps: int, n_paths: int) -> Floats:
        """Return the random numbers that `advance` turns into shocks."""
        if method == "bootstrap":
            return rng.random((steps, 1, n_paths))
        shape = (steps, self.system.n_series, n_paths)
        return rng.standard_normal(shape) if method == "gaussian" else np.zeros(shape)

    def advance(
        self, method: str, window: Floats, draws: Floats, inputs: Floats
    ) -> tuple[Floats, Ints]:
        """Call `System.advance` with the noise of a method."""
        pools = self.pools if method == "bootstrap" else None
        return self.system.advance(window, draws, inputs, pools=pools)

    def slide(self, window: Floats, paths: Floats) -> Floats:
        """Return a copy of the last `n_lags` values of a window that paths continue."""
        kept = max(len(window) - len(paths), 0)
        out = np.empty((len(window), *paths.shape[1:]))
        out[:kept] = window[len(window) - kept :]
        out[kept:] = paths[len(paths) - len(window) + kept :]
        return out

    def explodes(self, start: Floats, end: Floats, inputs: Floats) -> bool:
        """Tell whether paths that ran from one window to another have exploded, or will."""
        if overflowed(self.system, start, end, inputs):
            return True
        return self._can_explode and trapped(self.system, end, inputs)

    def blocks(
        self, method: str, rng: np.random.Generator, start: Floats, inputs: Floats, n_paths: int
    ) -> Iterator[tuple[slice, Floats, Ints]]:
        """Yield the steps, values and regimes of paths from `start`, a block of steps at a time.

        There is a step for each row of `inputs`. The caller may overwrite what it receives.
        """
        window = start[:, :, None]
        length = max(1, _BLOCK // (n_paths * self.system.n_series))
        for first in range(0, len(inputs), length):
            rows = slice(first, min(first + length, len(inputs)))
            draws = self.draw(method, rng, rows.stop - first, n_paths)
            paths, regimes = self.advance(method, window, draws, inputs[rows])
            window = self.slide(window, paths)
            yield rows, paths, regimes
        if self.explodes(start, window, inputs):
            issue(EXPLOSION)

    def paths(
        self, method: str, rng: np.random.Generator, start: Floats, inputs: Floats, n_paths: int
    ) -> Floats:
        """Return whole paths, of shape (n_steps, n_series, n_paths)."""
        out = np.empty((len(inputs), self.system.n_series, n_paths))
        for rows, paths, _ in self.blocks(method, rng, start, inputs, n_paths):
            out[rows] = paths
        return out
