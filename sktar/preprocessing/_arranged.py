"""The arranged autoregression: observations sorted by their threshold variable."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from sktar._core.ordering import arrange
from sktar._design.forms import SIMPLE_VARIABLES, threshold_lags
from sktar._design.lag_options import LagOptions
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample, read_used_columns
from sktar._input.columns import assign_roles
from sktar._input.encoding import CATEGORIES, Encoding, as_frame, kind_of
from sktar._input.numbers import index_of, to_floats
from sktar._input.sample import Sample, complete_rows, read_raw_table, read_target
from sktar._storage import storable
from sktar._storage.checks import check_array, check_length, check_range
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_int, check_number
from sktar.preprocessing._base import Transformer

_ADDED = ["threshold_variable", "threshold_quantile"]


@storable
class ArrangedAutoregression(Transformer):
    """Add the threshold variable and its quantile to a table of lags, or sort the table by it.

    When the observations are sorted by the threshold variable, a threshold becomes a structural
    break in an ordinary regression. `arrange` sorts `X` and `y` together. `transform` keeps the
    order of the rows, because a Pipeline would not reorder `y` with them.

    Parameters
    ----------
    delay : int, default=1
        The delay d of the threshold variable.
    threshold_variable : {"level", "momentum", "change", "absolute"}, default="level"
        Respectively y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d] or ``abs(y[t-d])``.
    lag_columns : sequence, mapping or None, default=None
        The columns that hold lags 1, 2, ..., or a mapping from lag to column. None takes those
        named ``lag_k`` or ``lagk``, or without such names all numeric columns, lag 1 first.
    missing : {"raise", "drop"}, default="raise"
        With "drop", NaN is allowed. A row whose threshold variable is missing gets NaN in the
        new columns, and `arrange` leaves out the rows that hold any NaN.

    Attributes
    ----------
    threshold_values_ : ndarray of shape (n_rows,)
        The threshold variable of the training observations, in ascending order.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of `X`, if it had any.

    Examples
    --------
    >>> from sktar import make_lags
    >>> from sktar.preprocessing import ArrangedAutoregression
    >>> X, y = make_lags([3, 1, 4, 2, 5], 1)
    >>> arranged = ArrangedAutoregression(delay=1).fit(X)
    >>> arranged.transform(X)[:, -1]
    array([0.75, 0.25, 1.  , 0.5 ])
    >>> arranged.arrange(X, y)[1]
    array([4., 5., 1., 2.])
    """

    _stored = Transformer._stored | {
        "threshold_values": "threshold_values_",
        "columns": "_columns",
        "absolute": "_absolute",
        "tolerance": "_tolerance",
        "encoding": "_encoding",
    }
    _encoding: Encoding | None = None

    def __init__(
        self,
        delay: int = 1,
        *,
        threshold_variable: str = "level",
        lag_columns: Any = None,
        missing: str = "raise",
    ) -> None:
        self.delay = delay
        self.threshold_variable = threshold_variable
        self.lag_columns = lag_columns
        self.missing = missing

    def fit(self, X: Data, y: Data = None) -> Self:
        """Identify the lag columns, and store the sorted values of the threshold variable.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The lags and any other regressors.
        y : array-like of shape (n_rows,), default=None
            Used only to warn of lags that are in the wrong order.

        Returns
        -------
        self
            The fitted transformer.
        """
        delay = check_int("delay", self.delay, 1)
        kind = check_choice("threshold_variable", self.threshold_variable, SIMPLE_VARIABLES)
        missing = check_choice("missing", self.missing, ("raise", "drop"))
        table, raw_table = read_raw_table(X, missing)
        names = tuple(X.columns) if hasattr(X, "columns") else None
        if set(names or ()) & set(_ADDED):
            raise ValueError(f"X already has a column named one of {_ADDED}. Rename it.")
        target = _usable_target(y, len(table))
        sample = Sample(table, target, None, None, names, None, raw_table=raw_table)
        roles = assign_roles(sample, self.lag_columns)
        LagOptions(None, None, (delay,), None, "level", kind).candidate_delays(roles)
        columns = [roles.lags[lag][0] for lag in threshold_lags(kind, delay) if lag]
        absent = raw_table is not None and raw_table.frame.iloc[:, columns].isna().any(axis=1).all()
        if absent and self.missing == "drop":
            raise ValueError("The threshold variable is NaN in every row of X. Fill the gaps.")
        # `transform` returns every column, so all of them are validated and encoded.
        without_target = replace(sample, y=np.ones(len(table)), index=index_of(X))
        sample = encode_sample(without_target, Terms(roles, max(roles.lags)))[0]
        table = sample.X
        values = _threshold_values(table[:, columns], kind == "absolute")
        known = ~np.isnan(values)
        magnitude = np.abs(table[known][:, columns]).max()
        _, ordered, _, tolerances = arrange(values[known][None], magnitude)
        self._record_columns(X)
        self.__dict__.pop("_encoding", None)
        if sample.encoding is not None:
            self._encoding = sample.encoding
        self._columns = np.array(columns)
        self._absolute = kind == "absolute"
        self.threshold_values_ = ordered[0]
        self._tolerance = float(tolerances[0])
        return self

    def transform(self, X: Data) -> Floats:
        """Append the threshold variable and its quantile among the training observations.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Observations with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows, n_columns + 2)
            `X`, the threshold variable, and the share of training observations at or below it.
            A categorical column is replaced by a dummy for each level but the first.
        """
        table = self._read(X)
        values = _threshold_values(table[:, self._columns], self._absolute)
        below = self.threshold_values_.searchsorted(values + self._tolerance, side="right")
        quantiles = np.where(np.isnan(values), np.nan, below / len(self.threshold_values_))
        return np.column_stack([table[:, self._output_columns()], values, quantiles])

    def arrange(self, X: Data, y: Data) -> tuple[Any, Any]:
        """Sort X and y by the threshold variable; ties keep their order.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Observations with the same columns as in `fit`.
        y : array-like of shape (n_rows,) or (n_rows, n_series)
            The targets, matched to `X` by position.

        Returns
        -------
        X, y : DataFrame, Series or ndarray
            Both in ascending order of the threshold variable. pandas input stays pandas.
        """
        table = self._read(X)
        target = read_target(y, len(table), index_of(X), self.missing, several=True)[0]
        rows = np.flatnonzero(complete_rows(table, target))
        if not len(rows):
            raise ValueError("Every row of X or y holds a missing value. Fill the gaps.")
        values = _threshold_values(table[rows][:, self._columns], self._absolute)
        order = values.argsort()
        ties = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > self._tolerance)
        rows = rows[order[np.lexsort((order, ties))]]
        return _take(X, rows, "X"), _take(y, rows, "y")

    def _read(self, X: Data) -> Floats:
        if self._encoding is None:
            return self._read_fitted(X, self.missing)
        check_is_fitted(self)
        validate_data(self, X, reset=False, skip_check_array=True)
        return read_used_columns(X, self.missing, range(self._encoding.width), self._encoding)[0]

    def _output_columns(self) -> list[int]:
        """Return the positions of the encoded columns that `transform` includes in its output."""
        dummies = {} if self._encoding is None else self._encoding.dummies()
        own = range(self.n_features_in_)
        return [k for j in own for k in (dummies[j][1:] if j in dummies else [j])]

    def _check_stored(self) -> None:
        super()._check_stored()
        if hasattr(self, "n_features_in_"):
            check_array("columns", self._columns, int, None)
            check_length("columns", self._columns, 1, 2)
            check_range("columns", self._columns, 0, self.n_features_in_ - 1)
            check_number("tolerance", self._tolerance)
            values = self.threshold_values_
            check_array("threshold_values", values, float, None)
            if not len(values) or not (values[1:] >= values[:-1]).all():
                raise ValueError("threshold_values is empty, or not in ascending order")

    def _names_out(self, names: list[str]) -> list[str]:
        every = names if self._encoding is None else self._encoding.names(names)
        return [every[j] for j in self._output_columns()] + _ADDED

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "drop"
        return tags


def _threshold_values(lags: Floats, absolute: bool) -> Floats:
    """Compute the threshold variable from one column of lags, or the difference of two."""
    values = lags[:, 0] - lags[:, 1:].sum(axis=1)
    return np.abs(values) if absolute else values


def _usable_target(y: Data, n_obs: int) -> Floats:
    """Return y if it is a numeric vector that can be used to check the lags, or else no values."""
    with suppress(TypeError, ValueError):
        target = to_floats(y, "y")
        if target.shape == (n_obs,):
            return target
    return np.empty(0)


def _take(data: Data, rows: Any, name: str) -> Any:
    if isinstance(data, (pd.Series, pd.DataFrame)):
        return data.iloc[rows]
    frame = as_frame(data)
    if frame is not None and any(kind_of(column) == CATEGORIES for _, column in frame.items()):
        return frame.iloc[rows]
    return to_floats(data, name)[rows]
