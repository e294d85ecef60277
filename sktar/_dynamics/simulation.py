"""Simulation of a model's paths, in blocks to limit memory and allow keyboard interrupts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sktar._dynamics.stability import EXPLOSION_WARNING, ObservedRange, can_explode, will_diverge
from sktar._dynamics.system import System
from sktar._input.history import History
from sktar._utils.formatting import format_label
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.validation import check_choice, check_size
from sktar._utils.warnings import emit_warning

METHODS = ("bootstrap", "gaussian", "skeleton")
#: The maximum numbers of simulated values and of paths in one call.
MAX_VALUES = 10**8
MAX_PATHS = 10**6
#: The number of simulated values in one block.
_BLOCK = 2**18


@dataclass(eq=False, repr=False)
class Simulator:
    """Simulates a model's equations with bootstrap, Gaussian or zero innovations."""

    system: System
    #: Each regime's residuals, of shape (count,) or (count, n_series).
    residuals: Sequence[Floats] | None
    #: The training targets, if known, of shape (n,) or (n, n_series), with NaN at gaps.
    targets: Floats | None = None

    def within(self, bounds: Floats | None) -> "Simulator":
        """Return a simulator that clips its paths to `bounds`, of shape (2, n_series), if given."""
        if bounds is None:
            return self
        return Simulator(replace(self.system, bounds=bounds), self.residuals, self.targets)

    @cached_property
    def observed_range(self) -> ObservedRange | None:
        """The range of the training targets, if they are known."""
        return None if self.targets is None else ObservedRange(self.targets)

    def latest(self, window: Any) -> Any:
        """Return a view of the last rows of `window`, one for each lag of the model."""
        return window[len(window) - self.system.n_lags :]

    @cached_property
    def pools(self) -> tuple[Floats, ...]:
        """Each regime's residuals, of shape (count, n_series), ready to resample.

        They are centred, because residuals need not have mean zero in a regime without its own
        intercept. They are sorted, so that paths with common random numbers get similar
        innovations even when they are in different regimes.
        """
        assert self.residuals is not None
        tables = [pool.reshape(-1, self.system.n_series) for pool in self.residuals]
        # A smooth-transition regime has no residuals if its weight never exceeds one half.
        tables = [table if len(table) else np.concatenate(tables) for table in tables]
        return tuple(table[table[:, 0].argsort()] - table.mean(axis=0) for table in tables)

    @cached_property
    def _can_explode(self) -> bool:
        return can_explode(self.system)

    def check_method(self, method: str | None) -> str:
        """Validate `method`; None means "bootstrap", or "gaussian" if there are no residuals."""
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
        """Raise an error if a simulation would exceed `MAX_PATHS` or `MAX_VALUES`."""
        values = (steps + self.system.n_lags) * n_paths * self.system.n_series
        what = f"Simulating {n_paths} path(s) of {steps} step(s)"
        remedy = "Use fewer paths or steps; 10,000 paths give a mean to 1% of a standard deviation"
        check_size(n_paths, MAX_PATHS, "paths", what, remedy)
        check_size(values, MAX_VALUES, "values", what, remedy)

    def _lags_used(self, steps: int) -> Bools:
        """Return a mask of the starting values that the first `steps` steps depend on."""
        system = self.system
        weighted = system.coef.any(axis=(0, 1)) | (system.threshold_coef != 0)
        lags = weighted[1 : len(weighted) - len(system.inputs)].reshape(-1, system.n_series)[::-1]
        read = lags.copy()
        for step in range(1, min(steps, system.n_lags)):
            read[step:] |= lags[:-step]
        return read

    def start(self, history: History, steps: int) -> Floats:
        """Return the last `n_lags` values of a history; raise an error if a needed one is NaN."""
        window = self.latest(history.values)
        unknown = np.isnan(window)
        if not unknown.any():
            return window
        for row in np.flatnonzero((unknown & self._lags_used(steps)).any(axis=1)):
            back = len(window) - row
            index = () if history.index is None else history.index
            where = f" ({format_label(index[-back])})" if back <= len(index) else ""
            raise ValueError(
                f"The simulation starts from the last {len(window)} values, but lag {back}{where} "
                "is missing. Pass history= with it filled in, or one that ends before the gap."
            )
        return np.where(unknown, 0.0, window)

    def draw(self, method: str, rng: np.random.Generator, steps: int, n_paths: int) -> Floats:
        """Draw the random numbers that `advance` turns into innovations."""
        if method == "bootstrap":
            return rng.random((steps, 1, n_paths))
        shape = (steps, self.system.n_series, n_paths)
        return rng.standard_normal(shape) if method == "gaussian" else np.zeros(shape)

    def advance(
        self, method: str, window: Floats, draws: Floats, exog: Floats
    ) -> tuple[Floats, Ints]:
        """Return the paths and regimes that follow the starting `window`, given random `draws`."""
        pools = self.pools if method == "bootstrap" else None
        return self.system.advance(window, draws, exog, pools=pools)

    def slide(self, window: Floats, paths: Floats) -> Floats:
        """Append `paths` to `window`, and return the last ``len(window)`` values as a new array."""
        kept = max(len(window) - len(paths), 0)
        out = np.empty((len(window), *paths.shape[1:]))
        out[:kept] = window[len(window) - kept :]
        out[kept:] = paths[len(paths) - len(window) + kept :]
        return out

    def explodes(self, start: Floats, end: Floats, exog: Floats) -> bool:
        """Tell whether paths from `start` to `end` have exploded, or would if continued.

        `end` holds the last values of the paths, and has shape (n_lags, n_series, n_paths).
        """
        system = self.system
        size = system.size + np.abs(start).max(initial=0.0)
        if system.inputs:
            size += np.abs(system.coef[:, :, -exog.shape[1] :] * np.abs(exog).max(axis=0)).max()
        # The comparison is negated so that NaN counts as an overflow.
        overflowed = not np.abs(end).max(initial=0.0) <= 1e12 * size
        return overflowed or (self._can_explode and will_diverge(system, end, exog))

    def blocks(
        self, method: str, rng: np.random.Generator, start: Floats, exog: Floats, n_paths: int
    ) -> Iterator[tuple[slice, Floats, Ints]]:
        """Yield the steps, values and regimes of paths from `start`, a block of steps at a time.

        There is a step for each row of `exog`. The caller may overwrite what it receives.
        """
        window = start[:, :, None]
        length = max(1, _BLOCK // (n_paths * self.system.n_series))
        for first in range(0, len(exog), length):
            rows = slice(first, min(first + length, len(exog)))
            draws = self.draw(method, rng, rows.stop - first, n_paths)
            paths, regimes = self.advance(method, window, draws, exog[rows])
            window = self.slide(window, paths)
            yield rows, paths, regimes
        if self.explodes(start, window, exog):
            emit_warning(EXPLOSION_WARNING)

    def paths(
        self, method: str, rng: np.random.Generator, start: Floats, exog: Floats, n_paths: int
    ) -> Floats:
        """Return whole paths, of shape (n_steps, n_series, n_paths)."""
        out = np.empty((len(exog), self.system.n_series, n_paths))
        for rows, paths, _ in self.blocks(method, rng, start, exog, n_paths):
            out[rows] = paths
        return out
