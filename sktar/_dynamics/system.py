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
    """Equations in levels, on a state of past values and outside inputs.

    The state runs: lag 1 of each series, lag 2 of each series, ..., then the inputs.
    Weights on it start with a constant.

    Attributes
    ----------
    coef : ndarray of shape (n_regimes, n_series, 1 + width)
        The equations.
    rule : ndarray of shape (1 + width,)
        The threshold variable.
    boundaries : ndarray of shape (n_regimes - 1,)
        The regime is the number of these that the threshold variable exceeds. They
        include the tolerance for ties.
    scales : ndarray of shape (n_regimes, n_series, n_series)
        A square root of each regime's noise covariance.
    inputs : tuple of str
        The names of the inputs.
    absolute : bool
        Whether the threshold variable is the absolute value of `rule`.
    transition : int
        One of the kinds in `sktar._core.paths`.
    speed : float
        The speed of a smooth transition about ``boundaries[0]``.
    bounds : ndarray of shape (2, n_series) or None
        The least and the greatest value that `advance` lets each series take.
    """

    coef: Floats
    rule: Floats
    boundaries: Floats
    scales: Floats
    inputs: tuple[str, ...] = ()
    absolute: bool = False
    transition: int = SHARP
    speed: float = 0.0
    bounds: Floats | None = None

    @classmethod
    def of(cls, model: Any, slopes: Floats, weights: Floats, **rest: Any) -> "System":
        """Lay out a model's intercepts, exogenous terms and outside threshold variable.

        `slopes`, of shape (n_regimes, n_series, order * n_series), are its equations in levels,
        and `weights` on the lags give its threshold variable if that is not an outside one.
        """
        count, r, width = slopes.shape
        inputs = model.exog_names
        outside = model.threshold_column if count > 1 else None
        if outside is not None and outside not in inputs:
            inputs += (outside,)
        weights = weights if count > 1 and outside is None else weights[:0]
        start = 1 + max(width, len(weights))
        coef = np.zeros((count, r, start + len(inputs)))
        coef[:, :, 0] = model.intercept.reshape(count, r)
        coef[:, :, 1 : 1 + width] = slopes
        n_exog = len(model.exog_names)
        coef[:, :, start : start + n_exog] = model.exog_coef.reshape(count, r, n_exog)
        rule = np.zeros(coef.shape[2])
        rule[1 : 1 + len(weights)] = weights
        if outside is not None:
            rule[start + inputs.index(outside)] = 1.0
        return cls(coef, rule, inputs=inputs, **rest)

    @property
    def n_series(self) -> int:
        """The number of series."""
        return self.coef.shape[1]

    @property
    def n_lags(self) -> int:
        """The number of past values in the state."""
        return (len(self.rule) - 1 - len(self.inputs)) // self.n_series

    @cached_property
    def self_exciting(self) -> bool:
        """Whether the threshold variable reads the past of the series."""
        return bool(self.rule[1 : len(self.rule) - len(self.inputs)].any())

    @cached_property
    def size(self) -> float:
        """The scale of the series that the intercepts and the noise imply."""
        return float(np.abs(self.coef[:, :, 0]).max() + np.abs(self.scales).max())

    def threshold_values(self, states: Floats) -> Floats:
        """Return the threshold variable for states of shape (n, width)."""
        values = states @ self.rule[1:] + self.rule[0]
        return np.abs(values) if self.absolute else values

    def upper_weight(self, states: Floats) -> Floats:
        """Return the weight of the second regime of a smooth transition."""
        return self.weight_at(self.threshold_values(states))

    def weight_at(self, values: Floats) -> Floats:
        """Return that weight at some values of the threshold variable."""
        gap = values - self.boundaries[0]
        if self.transition == LOGISTIC:
            return 0.5 + 0.5 * np.tanh(0.5 * self.speed * gap)
        return -np.expm1(-self.speed * gap * gap)

    def regimes(self, states: Floats) -> Ints:
        """Return the regime of each state; the heavier one under a smooth transition."""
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
        inputs: Floats | None = None,
        *,
        scales: Floats | None = None,
        pools: tuple[Floats, ...] | None = None,
    ) -> tuple[Floats, Ints]:
        """Simulate paths.

        Parameters
        ----------
        history : ndarray of shape (n_lags, n_series, 1 or n_paths)
            The values before the first step, oldest first.
        draws : ndarray of shape (n_steps, n_series, n_paths)
            Standard shocks; with `pools`, uniform numbers, of which one series suffices.
        inputs : ndarray of shape (n_steps, n_inputs), optional
            The inputs, if the system has any.
        scales : ndarray of shape (n_regimes, n_series, n_series), optional
            Replaces the system's own; identities make the draws the shocks themselves.
        pools : tuple of ndarray, optional
            Each regime's residuals, of shape (count,) or (count, n_series), to resample.

        Returns
        -------
        paths : ndarray of shape (n_steps, n_series, n_paths)
            The values.
        regimes : ndarray of shape (n_steps, n_paths)
            The regime that produced each.
        """
        n_steps, _, n_paths = draws.shape
        paths = np.empty((self.n_lags + n_steps, self.n_series, n_paths))
        paths[: self.n_lags] = history
        regimes = np.empty((n_steps, n_paths), np.int64)
        inputs = np.empty((n_steps, 0)) if inputs is None else inputs
        # The kernel checks no bounds.
        assert inputs.shape == (n_steps, len(self.inputs))
        assert pools or draws.shape[1] == self.n_series
        assert not pools or (len(pools) == len(self.coef) and all(map(len, pools)))
        pool = np.concatenate(pools or [np.empty(0)]).reshape(-1, self.n_series)
        advance(
            _plain(self.coef),
            _plain(self.rule),
            self.absolute,
            _plain(self.boundaries),
            self.transition,
            self.speed,
            _plain(self.scales if scales is None else scales),
            pool,
            np.array([0, *accumulate(map(len, pools or ()))], np.int64),
            _UNBOUNDED if self.bounds is None else _plain(self.bounds),
            _plain(inputs),
            _plain(draws),
            paths,
            regimes,
        )
        return paths[self.n_lags :], regimes


def _plain(array: Floats) -> Floats:
    """Return an array in the one layout that the kernels are compiled for."""
    ready = array.flags.carray and array.dtype == np.float64
    return array if ready else np.array(array, np.float64, order="C")
