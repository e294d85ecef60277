"""The threshold vector autoregression in levels, which is the fitted model of a VAR or VECM."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sktar._design.forms import THRESHOLD_VARIABLES, check_window
from sktar._design.forms import threshold_weights as lag_weights
from sktar._dynamics.base import RegimeModel, check_finite_array, check_residuals
from sktar._dynamics.impulse import cholesky_factor
from sktar._dynamics.system import System
from sktar._storage import storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import (
    check_choice,
    check_int,
    check_number,
    check_thresholds,
    is_sequence,
)


@storable
class ThresholdVARModel(RegimeModel):
    """An immutable threshold vector autoregression in levels.

    A fitted threshold VAR or VECM holds one as ``model_``. Build one by hand to simulate
    from known parameters. A value equal to a threshold is in the lower regime.

    Parameters
    ----------
    coef : array-like of shape (n_regimes, n_series, order * n_series)
        Each regime's equations, lowest regime first: the coefficients on lag 1 of every
        series, then on lag 2, and so on.
    thresholds : float or sequence of float, default=()
        The increasing thresholds, one fewer than the regimes.
    intercept : array-like of shape (), (n_series,) or (n_regimes, n_series), default=0.0
        The intercepts.
    covariance : array-like of shape (n_series, n_series), optional
        The covariance of the errors, or a stack with one for each regime. None is the identity.
    delay : int, default=1
        The delay d of the threshold variable.
    threshold_weights : array-like of shape (n_series,), optional
        The weights of the combination z of the series from which the threshold variable is built:
        (1, -1) gives a spread. None uses the first series.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        The variable that is compared with the thresholds. In order: z[t-d], z[t-d] - z[t-d-1],
        z[t-1] - z[t-1-d], ``abs(z[t-d])``, or the mean of `window` values that end at z[t-d].
    window : int, optional
        The number of values averaged by ``threshold_variable="mean"``.
    threshold_offset : float, default=0.0
        A constant that is added to the threshold variable, before any absolute value.
    threshold_exog : array-like of shape (n_exog,), optional
        The weights with which exogenous variables, such as a trend, enter the threshold variable.
    threshold_column : str, optional
        The name of an exogenous variable to use as the threshold variable instead.
    exog_coef : array-like of shape (n_regimes, n_series, n_exog), optional
        The coefficients of exogenous regressors.
    exog_names : sequence of str, optional
        The names of the exogenous regressors; ``exog_0``, ``exog_1``, ... by default.
    series_names : sequence of str, optional
        The names of the series; ``y0``, ``y1``, ... by default.
    tolerance : float, default=0.0
        A value this close to a threshold counts as equal to it.
    residuals : sequence of array-like of shape (count, n_series), optional
        Each regime's residuals, for simulation by resampling.

    Attributes
    ----------
    n_regimes : int
        The number of regimes.
    n_lags : int
        The number of past values of each series that the equations and threshold variable need.
    input_names : tuple of str
        The exogenous variables that the model needs: the regressors, then `threshold_column`
        if it is not one of them.

    Examples
    --------
    >>> from sktar import ThresholdVARModel
    >>> low, high = [[0.5, 0.0], [0.25, 0.5]], [[-0.5, 0.0], [0.0, 0.5]]
    >>> model = ThresholdVARModel([low, high], thresholds=0.0)
    >>> model.predict([[-4.0, 4.0], [4.0, 4.0]])
    array([[-2.,  1.],
           [-2.,  2.]])
    >>> model.simulate(200, random_state=0).shape
    (200, 2)
    """

    covariance: Floats
    threshold_weights: Floats
    threshold_offset: float
    threshold_exog: Floats | None
    series_names: tuple[str, ...]
    tolerance: float

    _required = f"{RegimeModel._required} covariance threshold_weights series_names tolerance"

    def __init__(
        self,
        coef: Data,
        thresholds: Data = (),
        *,
        intercept: Data = 0.0,
        covariance: Data = None,
        delay: int = 1,
        threshold_weights: Data = None,
        threshold_variable: str = "level",
        window: int | None = None,
        threshold_offset: float = 0.0,
        threshold_exog: Data = None,
        threshold_column: str | None = None,
        exog_coef: Data = None,
        exog_names: Sequence[str] | None = None,
        series_names: Sequence[str] | None = None,
        tolerance: float = 0.0,
        residuals: Sequence[Data] | None = None,
    ) -> None:
        thresholds = check_thresholds(thresholds)
        coef = check_finite_array("coef", coef)
        count = len(thresholds) + 1
        r = coef.shape[1] if coef.ndim == 3 else 0
        if not r or len(coef) != count or coef.shape[2] % r:
            raise ValueError(
                f"coef must have shape (n_regimes, n_series, order * n_series), and {count - 1} "
                f"threshold(s) make {count} regime(s); got shape {coef.shape}."
            )
        exog_coef = coef[:, :, :0] if exog_coef is None else exog_coef
        exog_coef = check_finite_array("exog_coef", exog_coef)
        n_exog = exog_coef.shape[-1]
        weights = np.eye(r)[0] if threshold_weights is None else threshold_weights
        if check_number("tolerance", tolerance) < 0:
            raise ValueError(f"tolerance must be 0 or more; got {tolerance}.")
        if threshold_exog is not None:
            threshold_exog = _broadcast("threshold_exog", threshold_exog, (n_exog,), 1)
        self._set(
            coef=coef,
            thresholds=thresholds,
            intercept=_broadcast("intercept", intercept, (count, r), 0),
            covariance=_covariance(np.eye(r) if covariance is None else covariance, count, r),
            delay=check_int("delay", delay, 1),
            threshold_weights=_broadcast("threshold_weights", weights, (r,), 1),
            threshold_variable=check_choice(
                "threshold_variable", threshold_variable, THRESHOLD_VARIABLES
            ),
            window=check_window(threshold_variable, window),
            threshold_exog=threshold_exog,
            threshold_offset=float(check_number("threshold_offset", threshold_offset)),
            threshold_column=None if threshold_column is None else str(threshold_column),
            exog_coef=_broadcast("exog_coef", exog_coef, (count, r, n_exog), 2),
            exog_names=_names("exog_names", exog_names, "exog_", n_exog),
            series_names=_names("series_names", series_names, "y", r),
            tolerance=float(tolerance),
            residuals=None if residuals is None else check_residuals(residuals, count, r),
        )

    def _series_names(self) -> tuple[str, ...] | None:
        return self.series_names if self._system.n_series > 1 else None

    @cached_property
    def _system(self) -> System:
        by_lag = lag_weights(self.threshold_variable, self.delay, self.window)
        on_lags = [by_lag.get(lag, 0.0) for lag in range(1, max(by_lag) + 1)]
        weights = np.outer(on_lags, self.threshold_weights).ravel()
        try:
            scales = np.asarray(np.linalg.cholesky(self.covariance), dtype=float)
        except np.linalg.LinAlgError:
            scales = np.array([_lower_root(covariance) for covariance in self.covariance])
        self_exciting = self.threshold_column is None
        absolute = self_exciting and self.threshold_variable == "absolute"
        edges = self.thresholds + self.tolerance
        system = System.of(
            self, self.coef, weights, boundaries=edges, scales=scales, absolute=absolute
        )
        if self_exciting and len(self.thresholds):
            system.threshold_coef[0] = self.threshold_offset
            if self.threshold_exog is not None:
                first_exog = len(system.threshold_coef) - len(self.exog_names)
                system.threshold_coef[first_exog:] = self.threshold_exog
        return system


def lag_blocks(coef: Floats, min_orders: Sequence[int], order: int) -> Floats:
    """Reshape the lags' coefficients to (regime, equation, lag, series); omitted lags get 0."""
    count, r, _ = coef.shape
    blocks = np.zeros((count, r, order, r))
    for lag in set(min_orders) & set(range(1, order + 1)):
        blocks[:, :, lag - 1] = coef[:, :, np.equal(min_orders, lag)]
    return blocks


def in_levels(changes: Floats, impact: Floats | float) -> Floats:
    """Rewrite Δy[t] = impact y[t-1] + Σ changes[k] Δy[t-k] as a VAR's coefficients in levels."""
    count, r = changes.shape[:2]
    coef = np.pad(changes, ((0, 0), (0, 0), (0, 1), (0, 0)))
    coef[:, :, 1:] -= changes
    coef[:, :, 0] += np.eye(r) + impact
    return coef.reshape(count, r, -1)


def _correlation(covariance: Floats) -> tuple[Floats, Floats]:
    scale = np.sqrt(np.abs(covariance.diagonal()))
    scale[scale == 0] = 1.0
    return covariance / scale / scale[:, None], scale


def _lower_root(covariance: Floats) -> Floats:
    """Return a lower triangular square root of a matrix that may be singular."""
    correlation, scale = _correlation(covariance)
    values, vectors = np.linalg.eigh(correlation)
    return scale[:, None] * cholesky_factor(vectors * np.sqrt(np.maximum(values, 0.0)))


def _broadcast(name: str, value: Data, shape: tuple[int, ...], min_ndim: int) -> Floats:
    """Broadcast an argument to `shape`; it must already have the last `min_ndim` axes."""
    array = check_finite_array(name, value)
    scalar = min_ndim == 0 and array.shape == (1,)
    if not scalar and (array.ndim < min_ndim or array.shape != shape[-array.ndim :]):
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}.")
    return np.broadcast_to(array, shape).copy()


def _covariance(value: Data, count: int, r: int) -> Floats:
    stack = _broadcast("covariance", value, (count, r, r), 2)
    for matrix in stack:
        correlation = _correlation(matrix)[0]
        symmetric = np.allclose(correlation, correlation.T)
        if not symmetric or min(np.linalg.eigvalsh(correlation)) < -1e-8:
            raise ValueError(
                f"covariance must be symmetric and positive semidefinite; got {matrix.tolist()}."
            )
    return stack


def _names(option: str, given: Sequence[str] | None, prefix: str, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{j}" for j in range(count))
    names = tuple(map(str, given)) if is_sequence(given) else (str(given),)
    if len(names) != count or len(set(names)) != count:
        raise ValueError(f"{option} needs {count} distinct name(s); got {given!r}.")
    return names
