"""The smooth transition model: its parameters and dynamics, without any data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from sktar._core.paths import EXPONENTIAL, LOGISTIC
from sktar._dynamics.base import RegimeModel
from sktar._dynamics.system import System
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._storage import storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_number

TRANSITIONS = ("logistic", "exponential")
_TRANSITION_FIELDS = ("transition", "speed", "scale")


@storable
class SmoothTransitionModel(RegimeModel):
    """An immutable autoregression that is a smoothly weighted average of two equations.

    The second equation has weight G and the first 1 - G. With z = (q - threshold) / scale
    for the threshold variable q, G is ``1 / (1 + exp(-speed * z))`` or
    ``1 - exp(-speed * z**2)``. An observation is in the regime with the greater weight.

    Parameters
    ----------
    coef : sequence of sequences
        The coefficients of each equation on the terms of `form`. A shorter row is padded with 0.
    thresholds : float, default=0.0
        The centre of the transition. An empty sequence, with one equation, is linear.
    transition : {"logistic", "exponential"}, default="logistic"
        The first equation applies at low values of q, or near the centre.
    speed : float, default=1.0
        The positive slope parameter of G. Larger values give a more abrupt transition.
    scale : float, default=1.0
        The unit of q that `speed` refers to. A fitted model uses the standard deviation of q.
    intercept : float or sequence of float, default=0.0
        The intercept, or one for each equation.
    sigma : float or sequence of float, default=1.0
        The standard deviation of the errors, or one for each regime.
    delay : int, default=1
        The delay d of the threshold variable.
    form : {"level", "difference", "adf"}, default="level"
        The equations regress y on its lags, Δy on lagged Δy, or Δy on y[t-1] and lagged Δy.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        q is y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d], ``abs(y[t-d])``, or the mean of
        `window` values that end at y[t-d].
    threshold_column : str or None, default=None
        The name of an exogenous variable to use as q instead.
    exog_coef : array-like of shape (2, n_exog) or None, default=None
        The coefficients of the exogenous variables in each equation.
    exog_names : sequence of str or None, default=None
        The names of the exogenous variables. None gives ``exog_0``, ``exog_1``, ....
    residuals : sequence of array-like or None, default=None
        The residuals of each regime, for simulation by resampling.
    window : int or None, default=None
        The number of values averaged when ``threshold_variable="mean"``.

    Examples
    --------
    >>> from sktar import SmoothTransitionModel
    >>> model = SmoothTransitionModel([[0.5], [-0.5]], speed=4.0, intercept=[1.0, 0.0])
    >>> model.predict([[-9.0], [0.0], [9.0]]).round(6)
    array([-3.5,  0.5, -4.5])
    """

    transition: str
    speed: float
    scale: float
    sigma: Floats

    _required = f"{RegimeModel._required} sigma form threshold_variable transition speed scale"

    def __init__(
        self,
        coef: Data,
        thresholds: Data = 0.0,
        *,
        transition: str = "logistic",
        speed: float = 1.0,
        scale: float = 1.0,
        intercept: Data = 0.0,
        sigma: Data = 1.0,
        delay: int = 1,
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: str | None = None,
        exog_coef: Data = None,
        exog_names: Sequence[str] | None = None,
        residuals: Sequence[Data] | None = None,
        window: int | None = None,
    ) -> None:
        sharp = ThresholdModel(
            coef,
            thresholds,
            intercept=intercept,
            sigma=sigma,
            delay=delay,
            form=form,
            threshold_variable=threshold_variable,
            threshold_column=threshold_column,
            exog_coef=exog_coef,
            exog_names=exog_names,
            residuals=residuals,
            window=window,
        )
        if len(sharp.thresholds) > 1:
            raise ValueError(f"A smooth transition has one threshold; got {thresholds!r}.")
        self._set(
            **_equations(sharp),
            transition=check_choice("transition", transition, TRANSITIONS),
            speed=check_number("speed", speed, 0),
            scale=check_number("scale", scale, 0),
        )

    @classmethod
    def _from_sharp(cls, sharp: RegimeModel, **fields: Any) -> Self:
        """Build a smooth model from a threshold model's equations, without validating `fields`."""
        return cls._unchecked(**(_equations(sharp) | fields))

    @cached_property
    def _system(self) -> System:
        fields = {k: v for k, v in self._arguments().items() if k not in _TRANSITION_FIELDS}
        ties = ("lower",) * len(self.thresholds)
        system = ThresholdModel._unchecked(**fields, ties=ties, tolerance=0.0)._system
        if not ties:
            return system
        if self.transition == "logistic":
            return replace(system, transition=LOGISTIC, speed=self.speed / self.scale)
        return replace(system, transition=EXPONENTIAL, speed=self.speed / self.scale**2)


def _equations(sharp: RegimeModel) -> dict[str, Any]:
    return {k: v for k, v in sharp._arguments().items() if k not in ("ties", "tolerance")}
