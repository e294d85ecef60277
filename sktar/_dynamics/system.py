"""A regime-switching autoregression of one or several series, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from sktar._core.paths import LOGISTIC, SHARP, advance
from sktar._utils.typing import Floats, Ints

_UNBOUNDED = np.empty((0, 0))


@dataclass(frozen=True)
class System:
    """The equations of a regime-switching autoregression in levels, as functions of a state.

    The state vector holds lag 1 of each series, lag 2 of each series, ..., then the exogenous
    variables. Its length is `width`. Each vector of coefficients starts with an intercept.
    """

    #: The coefficients of the equations, of shape (n_regimes, n_series, 1 + width).
    coef: Floats
    #: The coefficients that give the threshold variable, of shape (1 + width,).
    threshold_coef: Floats
    #: The thresholds, adjusted for ties. The regime is the number of these that are exceeded.
    boundaries: Floats
    #: A square root of each regime's error covariance, of shape (n_regimes, n_series, n_series).
    scales: Floats
    #: The names of the exogenous variables.
    inputs: tuple[str, ...] = ()
    #: Whether the threshold variable is the absolute value of what `threshold_coef` gives.
    absolute: bool = False
    #: One of the transition codes in `sktar._core.paths`.
    transition: int = SHARP
    #: The speed of a smooth transition, which is centred on ``boundaries[0]``.
    speed: float = 0.0
    #: The minimum and maximum of each simulated series, of shape (2, n_series).
    bounds: Floats | None = None

    @classmethod
    def of(cls, model: Any, slopes: Floats, weights: Floats, **rest: Any) -> "System":
        """Build the system from a model's intercepts, exogenous terms and lag coefficients.

        `slopes`, of shape (n_regimes, n_series, order * n_series), are the lag coefficients in
        levels. `weights` on the lags give the threshold variable, unless that is exogenous.
        """
        count, r, width = slopes.shape
        inputs = model.exog_names
        exog_threshold = model.threshold_column if count > 1 else None
        if exog_threshold is not None and exog_threshold not in inputs:
            inputs += (exog_threshold,)
        weights = weights if count > 1 and exog_threshold is None else weights[:0]
        start = 1 + max(width, len(weights))
        coef = np.zeros((count, r, start + len(inputs)))
        coef[:, :, 0] = model.intercept.reshape(count, r)
        coef[:, :, 1 : 1 + width] = slopes
        n_exog = len(model.exog_names)
        coef[:, :, start : start + n_exog] = model.exog_coef.reshape(count, r, n_exog)
        threshold_coef = np.zeros(coef.shape[2])
        threshold_coef[1 : 1 + len(weights)] = weights
        if exog_threshold is not None:
            threshold_coef[start + inputs.index(exog_threshold)] = 1.0
        return cls(coef, threshold_coef, inputs=inputs, **rest)

    @property
    def n_series(self) -> int:
        return self.coef.shape[1]

    @property
    def n_lags(self) -> int:
        """The number of past values in the state."""
        return (len(self.threshold_coef) - 1 - len(self.inputs)) // self.n_series

    @cached_property
    def self_exciting(self) -> bool:
        """Whether the threshold variable depends on lags of the series."""
        return bool(self.threshold_coef[1 : len(self.threshold_coef) - len(self.inputs)].any())

    @cached_property
    def size(self) -> float:
        """A rough magnitude of the series: the largest intercept plus the largest error scale."""
        return float(np.abs(self.coef[:, :, 0]).max() + np.abs(self.scales).max())

    def threshold_values(self, states: Floats) -> Floats:
        """Return the threshold variable for states of shape (n, width)."""
        values = states @ self.threshold_coef[1:] + self.threshold_coef[0]
        return np.abs(values) if self.absolute else values

    def upper_weight(self, states: Floats) -> Floats:
        """Return the weight of the second regime of a smooth transition."""
        return self.transition_function(self.threshold_values(states))

    def transition_function(self, values: Floats) -> Floats:
        """Evaluate the smooth transition function at given values of the threshold variable."""
        gap = values - self.boundaries[0]
        if self.transition == LOGISTIC:
            return 0.5 + 0.5 * np.tanh(0.5 * self.speed * gap)
        return -np.expm1(-self.speed * gap * gap)

    def regimes(self, states: Floats) -> Ints:
        """Return the regime of each state; for a smooth transition, that with the larger weight."""
        if self.transition != SHARP:
            return (self.upper_weight(states) > 0.5).astype(np.int64)
        return self.boundaries.searchsorted(self.threshold_values(states))

    def mean(self, states: Floats) -> Floats:
        """Return the expected next values, of shape (n, n_series)."""
        means = states @ self.coef[:, :, 1:].swapaxes(1, 2) + self.coef[:, None, :, 0]
        if self.transition != SHARP:
            return means[0] + self.upper_weight(states)[:, None] * (means[1] - means[0])
        return means[self.regimes(states), np.arange(len(states))]

    def advance(
        self,
        history: Floats,
        draws: Floats,
        exog: Floats | None = None,
        *,
        scales: Floats | None = None,
        pools: tuple[Floats, ...] | None = None,
    ) -> tuple[Floats, Ints]:
        """Simulate paths (n_steps, n_series, n_paths) and their regimes (n_steps, n_paths).

        `history`, of shape (n_lags, n_series, 1 or n_paths), holds the starting values, oldest
        first, and `exog`, of shape (n_steps, n_exog), the exogenous variables.

        `draws`, of shape (n_steps, n_series, n_paths), are standardised innovations. They are
        multiplied by `scales`, which default to the system's; pass identity matrices to leave
        them unscaled. If `pools` gives each regime's residuals, of shape (count,) or
        (count, n_series), `draws` are instead uniform numbers, for one series, that resample them.
        """
        n_steps, _, n_paths = draws.shape
        paths = np.empty((self.n_lags + n_steps, self.n_series, n_paths))
        paths[: self.n_lags] = history
        regimes = np.empty((n_steps, n_paths), np.int64)
        exog = np.empty((n_steps, 0)) if exog is None else exog
        # The compiled kernel does not check array bounds.
        assert exog.shape == (n_steps, len(self.inputs))
        assert pools or draws.shape[1] == self.n_series
        assert not pools or (len(pools) == len(self.coef) and all(map(len, pools)))
        pool = np.concatenate(pools or [np.empty(0)]).reshape(-1, self.n_series)
        advance(
            _kernel_array(self.coef),
            _kernel_array(self.threshold_coef),
            self.absolute,
            _kernel_array(self.boundaries),
            self.transition,
            self.speed,
            _kernel_array(self.scales if scales is None else scales),
            pool,
            np.array([0, *accumulate(map(len, pools or ()))], np.int64),
            _UNBOUNDED if self.bounds is None else _kernel_array(self.bounds),
            _kernel_array(exog),
            _kernel_array(draws),
            paths,
            regimes,
        )
        return paths[self.n_lags :], regimes


def _kernel_array(array: Floats) -> Floats:
    """Return a writeable C-contiguous float64 array, the only type the kernels are compiled for."""
    ready = array.flags.carray and array.dtype == np.float64
    return array if ready else np.array(array, np.float64, order="C")
