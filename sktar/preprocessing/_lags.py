"""The lags of a series, as a step of a Pipeline."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from sktar._input.frames import as_series
from sktar._input.numbers import index_of
from sktar._input.sample import read_table
from sktar._input.series import check_lag_size, lag_matrix, lag_names
from sktar._storage import storable
from sktar._storage.checks import check_array, check_range
from sktar._time.calendar import in_time_order, parse_index
from sktar._time.continuation import follows_without_gap, has_next_label, latest_start
from sktar._utils.typing import Data, Floats, Ints
from sktar._utils.validation import check_int
from sktar.preprocessing._base import Transformer

#: The minimum number of training observations kept to infer the frequency of new dates.
#: On their own, January and March would look like a series of every other month.
_CALENDAR_ROWS = 64
#: Inferring business hours takes weeks of data, so this span is kept too, up to a maximum size.
_CALENDAR_SPAN = pd.Timedelta(weeks=4)
_MAX_CALENDAR_ROWS = 20_000


@storable
class LagTransformer(Transformer):
    """Replace a series by its lags, keeping the number and order of the rows.

    A row holds only values from before its own date, so the series may be both the input
    and the target. Lags that reach before the start, or into a gap, are NaN: follow this
    step with an estimator that has ``missing="drop"``.

    If new data have a pandas index that continues the training index, as the test folds of
    ``TimeSeriesSplit`` do, their first lags come from the end of the training data. In no
    other case are training values used.

    Parameters
    ----------
    n_lags : int, default=1
        The number of lags of each series.

    Attributes
    ----------
    n_features_in_ : int
        The number of series.
    feature_names_in_ : ndarray of shape (n_columns,)
        The names of the series, if they had any.

    See Also
    --------
    sktar.make_lags : Build the lags and the targets, without the incomplete first rows.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktar.preprocessing import LagTransformer
    >>> y = pd.Series([1.0, 2.0, 3.0, 4.0], index=[2001, 2002, 2003, 2004])
    >>> lags = LagTransformer(2).set_output(transform="pandas").fit(y.loc[:2002])
    >>> lags.transform(y.loc[2003:])
          lag_1  lag_2
    2003    2.0    1.0
    2004    3.0    2.0
    """

    _stored = Transformer._stored | {
        "fitted_lags": "_n_lags",
        "tail": "_tail",
        "tail_index": "_tail_index",
        "latest_start": "_latest_start",
    }

    def __init__(self, n_lags: int = 1) -> None:
        self.n_lags = n_lags

    def fit(self, X: Data, y: Data = None) -> Self:
        """Store the end of the series, to provide lags for data that continue it.

        Parameters
        ----------
        X : Series of shape (n,), or array-like of shape (n, n_series)
            The series, one in each column. A column of dates becomes the index.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        n_lags = check_int("n_lags", self.n_lags, 1)
        X = _as_table(X)
        table, index = read_table(X, "drop")[0], index_of(X)
        check_lag_size(n_lags, *table.shape)
        if index is not None:
            table, index = in_time_order(table, index, "X")
        self._record_columns(X)
        self._n_lags = n_lags
        self._tail: Floats | None = None
        self._tail_index: pd.Index | None = None
        self._latest_start: Any = None
        if index is not None and has_next_label(index):
            rows = slice(-max(n_lags, _calendar_rows(index)), None)
            self._tail = table[rows].copy()
            self._tail_index = index[rows].copy(deep=True)
            self._latest_start = latest_start(index)
        return self

    def transform(self, X: Data) -> Floats:
        """Return the lags of each row.

        Parameters
        ----------
        X : Series of shape (n,), or array-like of shape (n, n_series)
            The series. Dated rows may come in any order; undated rows must be oldest first.

        Returns
        -------
        ndarray of shape (n, n_lags * n_series)
            Lag 1 of each series, then lag 2, and so on.
        """
        X = _as_table(X)
        table, index = self._read_fitted(X, "drop"), index_of(X)
        check_lag_size(self._n_lags, *table.shape)
        count = len(table)
        if index is not None:
            index = parse_index(index, "X")
            tail: Any = self._tail_index
            if self._tail is not None and follows_without_gap(tail, self._latest_start, index):
                zone = getattr(tail, "tz", None)
                index = tail.append(index if zone is None else index.tz_convert(zone))
                table = np.vstack([self._tail, table])
        positions = np.arange(len(table)) if index is None else _time_positions(index)
        series = np.full((self._n_lags + positions.max() + 1, table.shape[1]), np.nan)
        series[self._n_lags + positions] = table
        return lag_matrix(series, self._n_lags, "X")[positions[-count:]]

    def _check_stored(self) -> None:
        super()._check_stored()
        if hasattr(self, "n_features_in_"):
            check_range("fitted_lags", [self._n_lags], 1)
            if self._tail_index is not None or self._tail is not None:
                n_obs = 0 if self._tail_index is None else len(self._tail_index)
                check_array("tail", self._tail, float, max(n_obs, 1), self.n_features_in_)

    def _names_out(self, names: list[str]) -> list[str]:
        return lag_names(self._n_lags, tuple(names) if len(names) > 1 else None)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _as_table(X: Data) -> Data:
    X = as_series(X, "X")
    return X.to_frame() if isinstance(X, pd.Series) else X


def _calendar_rows(index: pd.Index) -> int:
    """Return how many of the last labels of a sorted index are needed to infer its frequency."""
    if not isinstance(index, pd.DatetimeIndex) or isinstance(index.freq, pd.offsets.Tick):
        return _CALENDAR_ROWS
    recent = int(np.count_nonzero(index > index[-1] - _CALENDAR_SPAN))
    return min(max(recent, _CALENDAR_ROWS), _MAX_CALENDAR_ROWS)


def _time_positions(index: pd.Index) -> Ints:
    """Return each row's position in time, counting the dates that the index skips."""
    rows = in_time_order(np.arange(len(index), dtype=np.float64), index, "X")[0]
    present = np.flatnonzero(~np.isnan(rows))
    positions = np.empty(len(index), np.int64)
    positions[rows[present].astype(np.int64)] = present
    return positions
