"""Generalised impulse responses (Koop, Pesaran and Potter, 1996), computed by simulation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sktar._dynamics.ensemble import RefitSimulator
from sktar._dynamics.forecast import product_index, quantiles, series_level, summary_columns
from sktar._dynamics.simulation import Simulator
from sktar._dynamics.stability import EXPLOSION_WARNING
from sktar._input.columns import find_series
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_number, is_sequence
from sktar._utils.warnings import emit_warning
from sktar._utils.work import BATCH_SIZE, check_work, interruptible, map_with_progress

#: The minimum cost of one simulated value, in the units of `check_work`.
_MIN_VALUE_COST = 60
#: The number of paths per bootstrap refit, regime and shock, summed over the histories.
_REFIT_PATHS = 1000
#: The maximum number of histories per refit, if each needs its own call for its exogenous values.
_REFIT_HISTORIES = 10
_BANDS = {
    "over histories": "The spread of the response over histories, not confidence intervals.",
    "over refits": "Pointwise confidence bands of each regime's mean response.",
}


def check_shocks(shocks: Any) -> Floats:
    """Validate the shock sizes, and return the distinct ones in increasing order."""
    sizes = list(shocks) if is_sequence(shocks) else [shocks]
    if not sizes or not all(map(is_number, sizes)):
        raise ValueError(f"shocks must be one or more finite numbers; got {shocks!r}.")
    return np.unique(np.array(sizes, dtype=np.float64))


def check_shocked(shocked: Any, names: tuple[Any, ...] | None) -> list[int]:
    """Return the positions of the series to shock, given by name; None is all of them."""
    if names is None and shocked is not None:
        raise ValueError(f"shocked={shocked!r} needs a model of several series. Leave it out.")
    return sorted(find_series("shocked", shocked, names or [None]))


def cholesky_factor(scale: Floats) -> Floats:
    """Return the lower-triangular square root of ``scale @ scale.T``, even if it is singular."""
    factor = np.linalg.qr(scale.T)[1].T
    return factor * np.where(np.diag(factor) < 0, -1.0, 1.0)


@dataclass
class ResponseSimulation:
    """The settings of an impulse response, and its simulation from given histories."""

    simulator: Simulator
    #: The shock sizes.
    shocks: Floats
    #: The positions of the series that receive an orthogonalised shock, one at a time.
    shocked: list[int]
    #: "sigma" if sizes are standard deviations; "data" if they are in the shocked series' units.
    units: str
    #: How the other innovations are drawn: "bootstrap", "gaussian" or "skeleton".
    method: str
    #: The number of paths for each history and shock.
    n_paths: int
    #: Whether to return cumulative sums of the responses over the steps.
    cumulative: bool = False
    exploded = False

    def __post_init__(self) -> None:
        self.factors = np.array([cholesky_factor(scale) for scale in self.simulator.system.scales])
        # Normalise the rows, or the pseudo-inverse would treat a small-scale series as zero.
        sizes = np.linalg.norm(self.factors, axis=2, keepdims=True)
        sizes[sizes == 0] = 1.0
        self.inverses = np.linalg.pinv(self.factors / sizes) / sizes.swapaxes(1, 2)
        self.impacts = self.factors
        if self.units == "data":
            own = np.diagonal(self.factors, axis1=1, axis2=2)[:, None]
            alone = np.broadcast_to(np.eye(own.shape[2]), self.factors.shape).copy()
            self.impacts = np.divide(self.factors, own, out=alone, where=own > 0)

    @property
    def n_scenarios(self) -> int:
        """The number of scenarios for each history: a baseline, and one for each shock."""
        return 1 + len(self.shocked) * len(self.shocks)

    def scenario_cost(self, n_steps: int) -> float:
        """Estimate the cost of simulating one scenario from one history."""
        coef = self.simulator.system.coef
        return self.n_paths * n_steps * (0.15 * coef.size + 3.0 * coef.shape[1])

    def respond(
        self, start: Floats, exog: Floats, regime: int, rng: np.random.Generator, check: bool
    ) -> Floats:
        """Return one history's responses, of shape (n_shocked, n_shocks, n_steps, n_series).

        With `check`, also set `exploded` if the paths would explode after the last step.
        """
        draws = self.simulator.draw(self.method, rng, len(exog), self.n_paths)
        mean = self.simulator.system.mean(np.append(start[::-1], exog[0])[None]).T
        return self._simulate_response(start[:, :, None], mean, draws, exog, regime, check)

    def mean_response(self, windows: Floats, draws: Floats, exog: Floats) -> Floats:
        """Return the mean response over paths that each start from their own history and regime."""
        system = self.simulator.system
        windows = self.simulator.latest(windows)
        count = windows.shape[2]
        states = np.hstack([windows[::-1].reshape(-1, count).T, exog[:1].repeat(count, axis=0)])
        means = system.mean(states).T
        regimes = system.regimes(states)
        parts = []
        for regime in np.unique(regimes):
            own = regimes == regime
            start, mean, drawn = (each.compress(own, axis=-1) for each in (windows, means, draws))
            response = self._simulate_response(start, mean, drawn, exog, regime, False)
            parts.append(own.mean() * response)
        return np.sum(parts, axis=0)

    def refit_responses(
        self, refits: RefitSimulator, starts: Floats, exog: Floats, work: float
    ) -> Floats:
        """Return each refit's mean response minus the fitted model's, along a last axis.

        All models use common random numbers, so a few paths from each history are enough.
        """
        shared = (exog == exog[0]).all()
        starts = starts[: _REFIT_PATHS if shared else _REFIT_HISTORIES]
        each = min(self.n_paths, _REFIT_PATHS // len(starts))
        windows = np.moveaxis(starts, 0, 2).repeat(each, axis=2)
        draws = refits.draw(self.method, refits.rng, exog.shape[1], windows.shape[2])
        count = 1 if shared else len(starts)
        batches = list(zip(np.dsplit(windows, count), np.dsplit(draws, count), exog, strict=False))

        def respond(simulator: Simulator) -> Floats:
            own = replace(self, simulator=simulator, n_paths=windows.shape[2] // count)
            return np.mean([own.mean_response(*batch) for batch in batches], axis=0)

        found = np.stack(map_with_progress(respond, refits.members, work), axis=-1)
        return found - respond(self.simulator)[..., None]

    def _simulate_response(
        self, start: Floats, mean: Floats, draws: Floats, exog: Floats, regime: int, check: bool
    ) -> Floats:
        """Return the mean difference between shocked and baseline paths that start in `regime`.

        The last axis of `start` and `mean` has one entry for all paths, or one for each path.
        """
        simulator = self.simulator
        n_paths = draws.shape[2]
        common = mean.shape[1] == 1
        first = simulator.advance(self.method, start, draws[:1], exog[:1])[0][0]
        first = first if common else first - mean
        # Centring makes the impact exact, and with it every response of a linear model.
        innovations = first - first.mean(axis=1, keepdims=True)
        scenarios = [innovations]
        for j in self.shocked:
            orthogonal = self.inverses[regime, j] @ innovations
            others = innovations - np.outer(self.factors[regime, :, j], orthogonal)
            scenarios += [others + size * self.impacts[regime, :, j, None] for size in self.shocks]
        # All scenarios use the same draws, so batching them does not change the result.
        values = (len(start) + len(exog)) * len(mean) * n_paths
        size = max(1, BATCH_SIZE // values)
        parts = []
        for offset in range(0, len(scenarios), size):
            group = scenarios[offset : offset + size]
            impact = np.hstack([mean + errors for errors in group])[None]
            window = simulator.slide(start if common else np.tile(start, len(group)), impact)
            shared = np.tile(draws[1:], len(group))
            work = len(group) * self.scenario_cost(len(exog))
            later, _ = interruptible(work, simulator.advance, self.method, window, shared, exog[1:])
            if not self.exploded and (check or not np.isfinite(later[-1:]).all()):
                self.exploded = simulator.explodes(start, simulator.slide(window, later), exog)
            shape = (-1, len(mean), len(group), n_paths)
            parts.append(np.concatenate([p.reshape(shape).mean(axis=3) for p in (impact, later)]))
        means = np.concatenate(parts, axis=2)
        responses = (means[:, :, 1:] - means[:, :, :1]).transpose(2, 0, 1)
        if self.cumulative:
            responses = responses.cumsum(axis=1)
        return responses.reshape(len(self.shocked), len(self.shocks), len(exog), -1)


def _starting_regimes(simulator: Simulator, starts: Floats, exog: Floats) -> Ints:
    """Return the regime at step 0 for each history, working in batches to limit memory."""
    size = max(1, BATCH_SIZE // max(starts[0].size, 1))
    regimes = []
    for first in range(0, len(starts), size):
        lags = starts[first : first + size, ::-1]
        states = np.hstack([lags.reshape(len(lags), -1), exog[first : first + size]])
        regimes.append(simulator.system.regimes(states))
    return np.concatenate(regimes)


def response_frame(
    simulation: ResponseSimulation,
    starts: Floats,
    exog: Floats,
    n_histories: int,
    levels: tuple[float, ...],
    names: tuple[Any, ...] | None,
    rng: np.random.Generator,
    refits: RefitSimulator | None = None,
) -> pd.DataFrame:
    """Summarise the responses from up to `n_histories` histories in each regime.

    `starts` has shape (n, n_lags, n_series), oldest first, and `exog` (n, n_steps, n_exog).
    With `refits`, the bands are confidence bands of the mean, and `starts` must cover their lags.
    """
    n_steps = exog.shape[1]
    own = starts[:, starts.shape[1] - simulation.simulator.system.n_lags :]
    regimes = _starting_regimes(simulation.simulator, own, exog[:, 0])
    present, counts = np.unique(regimes, return_counts=True)
    count = int(np.minimum(counts, n_histories).sum())
    # Counting at least 100 paths also limits the memory that the responses take.
    n_paths = max(simulation.n_paths, 100)
    values = count * n_steps * simulation.n_scenarios * starts.shape[2] * n_paths
    each = simulation.n_scenarios * simulation.scenario_cost(n_steps)
    refitting = 0.0
    if refits is not None:
        refitting = len(refits.members) * each * min(_REFIT_PATHS / simulation.n_paths, count)
    work = count * each + len(present) * refitting
    check_work(
        max(work, _MIN_VALUE_COST * values),
        f"Simulating {simulation.n_scenarios - 1} shock(s) to {starts.shape[2]} series with "
        f"{starts.shape[1]} lag(s), on {simulation.n_paths} path(s) of {n_steps} step(s) from "
        f"each of {count} histories,",
        "Lower n_histories or n_paths, or name fewer series in shocked",
    )

    def table_of(regime: int) -> Floats:
        rows = rng.permutation(np.flatnonzero(regimes == regime))[:n_histories]

        def respond(k: int) -> Floats:
            return simulation.respond(own[rows[k]], exog[rows[k]], regime, rng, check=k < 8)

        stacked = np.stack(map_with_progress(respond, range(len(rows)), len(rows) * each), axis=-1)
        mean = stacked.mean(axis=-1, keepdims=True)
        if refits is None:
            return np.concatenate([mean, quantiles(stacked, levels)], axis=-1)
        differences = simulation.refit_responses(refits, starts[rows], exog[rows], refitting)
        bands = quantiles(differences, levels)
        # Widen each band to contain the point estimate, as `coef_table` does for its intervals.
        bands[..., 1::2] = np.minimum(bands[..., 1::2], 0.0)
        bands[..., 2::2] = np.maximum(bands[..., 2::2], 0.0)
        return np.concatenate([mean, mean + bands], axis=-1)

    with np.errstate(all="ignore"):
        tables = map_with_progress(table_of, present.tolist(), work, "Responses")
    if simulation.exploded:
        emit_warning(EXPLOSION_WARNING)
    index = product_index(
        *series_level(names and tuple(names[j] for j in simulation.shocked), "shocked"),
        pd.Index(present, name="regime"),
        pd.Index(simulation.shocks, name="shock"),
        pd.RangeIndex(n_steps, name="step"),
        *series_level(names),
    )
    table = np.stack(tables, axis=1).reshape(len(index), -1)
    over = "over histories" if refits is None else "over refits"
    frame = pd.DataFrame(table, index, pd.Index(summary_columns(levels), name=over))
    frame.attrs["bands"] = _BANDS[over]
    return frame
