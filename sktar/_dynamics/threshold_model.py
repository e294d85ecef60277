"""`ThresholdModel`, the piecewise-linear autoregression that sharp-threshold estimators fit."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sktar._design.forms import (
    FORMS,
    THRESHOLD_VARIABLES,
    check_window,
    lag_terms,
    lags_needed,
    threshold_weights,
)
from sktar._dynamics.base import RegimeModel, check_finite_array, check_residuals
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
class ThresholdModel(RegimeModel):
    """An immutable threshold autoregression, with a linear equation for each regime.

    A fitted estimator holds one as ``model_``. Build one directly to simulate from known
    parameters.

    Parameters
    ----------
    coef : sequence of sequences of float
        Each regime's coefficients on the lag terms of `form`, lowest regime first. Shorter
        rows are padded with zeros.
    thresholds : float or sequence of float, default=()
        The thresholds in increasing order, one fewer than the regimes.
    intercept : float or sequence of float, default=0.0
        The intercept, or one for each regime.
    sigma : float or sequence of float, default=1.0
        The standard deviation of the errors, or one for each regime.
    delay : int, default=1
        The delay d of the threshold variable.
    form : {"level", "difference", "adf"}, default="level"
        "level" regresses y[t] on y[t-1], y[t-2], ...; "difference" regresses Δy[t] on
        Δy[t-1], ...; and "adf" regresses Δy[t] on y[t-1], Δy[t-1], ....
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        The threshold variable is, respectively, y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d],
        ``abs(y[t-d])``, or the mean of the `window` values that end at y[t-d].
    threshold_column : str, default=None
        The name of an exogenous variable to use as the threshold variable instead of a lag.
    exog_coef : array-like of shape (n_regimes, n_exog), default=None
        The coefficients of the exogenous regressors.
    exog_names : sequence of str, default=None
        The names of the exogenous regressors. None gives ``exog_0``, ``exog_1``, ....
    ties : {"lower", "upper"} or a sequence of them, default="lower"
        The regime that a value equal to each threshold belongs to. A middle regime that
        includes both its thresholds has ``("upper", "lower")``.
    tolerance : float, default=0.0
        A value within this distance of a threshold counts as equal to it.
    residuals : sequence of array-like, default=None
        Each regime's residuals, which ``method="bootstrap"`` resamples.
    window : int, default=None
        The length of the moving average, for ``threshold_variable="mean"``.

    Examples
    --------
    >>> from sktar import ThresholdModel
    >>> model = ThresholdModel([[0.5], [-0.5]], thresholds=0.0, intercept=[1.0, 0.0])
    >>> model.predict([[-2.0], [4.0]])
    array([ 0., -2.])
    >>> model.simulate(200, random_state=0).shape
    (200,)
    """

    sigma: Floats
    form: str
    ties: tuple[str, ...]
    tolerance: float

    _required = f"{RegimeModel._required} sigma form threshold_variable ties tolerance"

    def __init__(
        self,
        coef: Data,
        thresholds: Data = (),
        *,
        intercept: Data = 0.0,
        sigma: Data = 1.0,
        delay: int = 1,
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: str | None = None,
        exog_coef: Data = None,
        exog_names: Sequence[str] | None = None,
        ties: str | Sequence[str] = "lower",
        tolerance: float = 0.0,
        residuals: Sequence[Data] | None = None,
        window: int | None = None,
    ) -> None:
        thresholds = check_thresholds(thresholds)
        count = len(thresholds) + 1
        exog_coef = _pad_rows("exog_coef", [[]] * count if exog_coef is None else exog_coef, count)
        width = exog_coef.shape[1]
        names = [f"exog_{j}" for j in range(width)] if exog_names is None else exog_names
        sides = list(ties) if is_sequence(ties) else [ties] * (count - 1)
        if len(set(names)) != width or len(names) != width or len(sides) != count - 1:
            raise ValueError(
                f"exog_names needs {width} distinct name(s), one for each column of exog_coef, "
                f"and ties one entry for each threshold; got {exog_names!r} and {ties!r}."
            )
        scale = _per_regime("sigma", sigma, count)
        if (scale < 0).any() or check_number("tolerance", tolerance) < 0:
            raise ValueError(f"sigma and tolerance must be 0 or more; got {sigma}, {tolerance}.")
        self._set(
            coef=_pad_rows("coef", coef, count),
            thresholds=thresholds,
            intercept=_per_regime("intercept", intercept, count),
            sigma=scale,
            delay=check_int("delay", delay, 1),
            form=check_choice("form", form, FORMS),
            threshold_variable=check_choice(
                "threshold_variable", threshold_variable, THRESHOLD_VARIABLES
            ),
            threshold_column=None if threshold_column is None else str(threshold_column),
            exog_coef=exog_coef,
            exog_names=tuple(map(str, names)),
            ties=tuple(check_choice("ties", side, ("lower", "upper")) for side in sides),
            tolerance=float(tolerance),
            residuals=None if residuals is None else check_residuals(residuals, count),
            window=check_window(threshold_variable, window),
        )

    @cached_property
    def _system(self) -> System:
        order = max(self.coef.shape[1] - 1, 0) if self.form == "adf" else self.coef.shape[1]
        # A term that subtracts nothing writes to the entry of lag 0, which is then dropped.
        slopes = np.zeros((len(self.coef), 1 + lags_needed(self.form, order)))
        for values, term in zip(self.coef.T, lag_terms(self.form, order), strict=False):
            slopes[:, term.lag] += values
            slopes[:, term.minus] -= values
        if self.form != "level":
            slopes[:, 1] += 1.0
        by_lag = threshold_weights(self.threshold_variable, self.delay, self.window)
        weights = np.zeros(1 + max(by_lag))
        weights[list(by_lag)] = list(by_lag.values())
        boundaries = regime_boundaries(self.thresholds, self.ties, self.tolerance)
        absolute = self.threshold_variable == "absolute" and self.threshold_column is None
        rest = {"boundaries": boundaries, "scales": self.sigma[:, None, None], "absolute": absolute}
        return System.of(self, slopes[:, None, 1:], weights[1:], **rest)


def regime_boundaries(thresholds: Floats, ties: Sequence[str], tolerance: float) -> Floats:
    """Return the thresholds, moved so that ``value > result`` applies the rule for ties."""
    below = np.nextafter(thresholds - tolerance, -np.inf)
    return np.where([side == "lower" for side in ties], thresholds + tolerance, below)


def _pad_rows(name: str, value: Any, count: int) -> Floats:
    """Validate one list of coefficients for each regime, and pad them with zeros to a matrix."""
    if isinstance(value, np.ndarray) and value.shape[:-1] == (count,):
        return check_finite_array(name, value)
    rows = [check_finite_array(name, row) for row in value] if is_sequence(value) else []
    if len(rows) != count or any(row.ndim != 1 for row in rows):
        raise ValueError(
            f"{name} needs one list of coefficients for each regime, and {count - 1} "
            f"threshold(s) make {count} regime(s); got {value!r}."
        )
    table = np.zeros((count, max(map(len, rows))))
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


def _per_regime(name: str, value: Any, count: int) -> Floats:
    array = check_finite_array(name, value)
    if array.shape not in ((1,), (count,)):
        raise ValueError(f"{name} needs one number, or {count} (one per regime); got {value!r}.")
    return array.repeat(count // len(array))
