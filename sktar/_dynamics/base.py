"""The base class of fitted models such as `ThresholdModel`, and checks of their arguments."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from sktar._design.tables import read_used_columns
from sktar._dynamics.methods import SimulationMixin
from sktar._dynamics.simulation import Simulator
from sktar._dynamics.system import System
from sktar._input.columns import named_lags
from sktar._input.numbers import check_finite, to_floats
from sktar._input.sample import read_table
from sktar._input.series import lag_names
from sktar._storage import Storable
from sktar._storage.checks import check_same_layout
from sktar._storage.storable import defaults, parameters
from sktar._utils.typing import Data, Floats, Ints


def read_only(array: Floats) -> Floats:
    """Make an array read-only, and return it."""
    array.flags.writeable = False
    return array


def check_finite_array(name: str, value: Data) -> Floats:
    """Return a model argument as a new float array; raise an error unless it is finite."""
    array = np.array(to_floats(value, name), ndmin=1)
    check_finite(array.ravel(), name, nan_remedy="Pass finite numbers")
    return array


def check_residuals(residuals: Sequence[Data], count: int, *width: int) -> tuple[Floats, ...]:
    """Validate the residuals of `count` regimes: 1-D arrays, or 2-D with `width` columns."""
    pools = tuple(read_only(check_finite_array("residuals", pool)) for pool in residuals)
    if len(pools) != count or any(pool.shape[1:] != width or not len(pool) for pool in pools):
        kind = f"table of {width[0]} column(s)" if width else "list"
        raise ValueError(f"residuals needs a non-empty {kind} for each of the {count} regime(s).")
    return pools


class RegimeModel(SimulationMixin, Storable, ABC):
    """An immutable model whose attributes are the arguments of its constructor."""

    coef: Floats
    thresholds: Floats
    intercept: Floats
    delay: int
    threshold_variable: str
    threshold_column: str | None
    exog_coef: Floats
    exog_names: tuple[str, ...]
    window: int | None
    #: Each regime's residuals, if the model was fitted.
    residuals: tuple[Floats, ...] | None

    @cached_property
    @abstractmethod
    def _system(self) -> System:
        """The model's equations in levels of the series, for prediction and simulation."""

    @cached_property
    def _targets(self) -> Floats | None:
        """The training targets, set by `attach_targets`. Cached properties are not saved."""
        return None

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self._system, self.residuals, self._targets)

    _required = "coef thresholds intercept delay threshold_column exog_coef exog_names residuals"

    def _check_stored(self) -> None:
        # The compiled kernels do not check shapes, so a loaded model is passed to the constructor.
        # The constructor broadcasts and converts, so its result is compared with the stored fields.
        stored = self._arguments()
        for name, checked in type(self)(**stored)._arguments().items():
            check_same_layout(name, stored[name], checked)

    def _set(self, **fields: Any) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.__dict__.update(fields)

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        """Build a model from arguments that are already validated, bypassing the constructor."""
        model = object.__new__(cls)
        model._set(**defaults(cls) | fields)  # type: ignore[arg-type]
        return model

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments that rebuild the model."""
        return {name: getattr(self, name) for name in parameters(type(self))}  # type: ignore[arg-type]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable; build a new one instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        usual = parameters(type(self))  # type: ignore[arg-type]
        shown = []
        for name, value in self._arguments().items():
            if isinstance(value, np.ndarray) and value.size:
                text = np.array2string(value, precision=4, separator=", ", max_line_width=10**6)
                shown.append(f"{name}={' '.join(text.split())}")
            elif isinstance(value, (str, int, float)) and value != usual[name]:
                shown.append(f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"

    @property
    def n_regimes(self) -> int:
        """The number of regimes."""
        return len(self._system.coef)

    @property
    def n_lags(self) -> int:
        """The number of lags that the equations and the threshold variable use."""
        return self._system.n_lags

    @property
    def input_names(self) -> tuple[str, ...]:
        """The names of the exogenous variables that the model needs at each step."""
        return self._system.inputs

    def _named_columns(self, X: Data) -> Ints | None:
        """Return the column of X for each lag and exogenous variable; None if no name matches."""
        names = tuple(map(str, getattr(X, "columns", ())))
        wanted = [*lag_names(self.n_lags, self._series_names()), *self.input_names]
        found = {f"lag_{lag}": j for lag, j in named_lags(names).items()} if self.n_lags else {}
        found |= {name: j for j, name in enumerate(names)}
        columns = np.array([found.get(name, -1) for name in wanted], dtype=np.int64)
        if (columns < 0).all():
            return None
        system = self._system
        used = system.coef[:, :, 1:].any(axis=(0, 1)) | (system.threshold_coef[1:] != 0)
        if lacking := [wanted[j] for j in np.flatnonzero(used & (columns < 0))]:
            raise ValueError(
                f"X lacks the column(s) {lacking}. Add or rename them, or pass an array whose "
                f"columns are {wanted}."
            )
        return columns

    def _states(self, X: Data) -> Floats:
        width = len(self._system.threshold_coef) - 1
        if (columns := self._named_columns(X)) is not None:
            table = read_used_columns(X, "raise", columns[columns >= 0].tolist())[0]
            return np.where(columns < 0, 0.0, table[:, columns])
        table = read_table(X, "raise")[0]
        if table.shape[1] < width or (self.input_names and table.shape[1] > width):
            raise ValueError(
                f"X has {table.shape[1]} column(s), but the model needs {self.n_lags} lag(s), "
                f"lag 1 first, then the exogenous variables {list(self.input_names)}. Build X "
                f"with make_lags(series, {self.n_lags}, exog=...)."
            )
        return table[:, :width]

    def predict(self, X: Data) -> Floats:
        """Predict one step ahead from each row of lags.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_columns)
            Lags 1 to `n_lags`, then the variables in `input_names`. A DataFrame with the column
            names of `make_lags` may have them in any order.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_series)
            The conditional mean, in levels even if the model is written in differences.
        """
        mean = self._system.mean(self._states(X))
        return mean[:, 0] if self._series_names() is None else mean

    def predict_regime(self, X: Data) -> Ints:
        """Return the regime of each row of lags, counted from 0 for the lowest.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_columns)
            Lags 1 to `n_lags`, then the variables in `input_names`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The regimes.
        """
        return self._system.regimes(self._states(X))


def simulator_of(model: RegimeModel) -> Simulator:
    """Return the `Simulator` of a model: its equations in levels and its error distributions."""
    return model._simulator


def attach_targets(model: Any, targets: Floats) -> None:
    """Give a new model its training targets, so that it can warn of forecasts far outside them."""
    if isinstance(model, RegimeModel):
        vars(model).setdefault("_targets", targets)
