"""Convert polars objects to pandas, through narwhals, which is imported only for them."""

from typing import Any

import pandas as pd

from sktar._utils.typing import Data


def polars_dtypes(data: Data) -> dict[str, Any]:
    """Return the narwhals dtype of each column of a polars frame; an empty dict for other input."""
    return dict(getattr(_wrap(data), "schema", {}))


def from_polars(data: Data, *, categories: bool = True) -> Data:
    """Convert a polars frame or series to pandas, and return any other input as it is.

    An Enum becomes an ordered categorical. If `categories` is False, all categories become text.
    """
    wrapped = _wrap(data)
    if wrapped is None:
        return data
    if hasattr(wrapped, "columns"):
        columns = wrapped.iter_columns()
        return pd.DataFrame({column.name: _to_series(column, categories) for column in columns})
    return _to_series(wrapped, categories)


def _wrap(data: Data) -> Any:
    """Return a polars frame or series as a narwhals object, and None for any other input."""
    # Arrow tables are read as arrays instead, since their `columns` are not the column names.
    if not type(data).__module__.startswith("polars"):
        return None
    import narwhals.stable.v2 as nw

    wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError("A polars LazyFrame is not supported; pass the result of its .collect().")
    return None if wrapped is data else wrapped


def _to_series(column: Any, categories: bool) -> pd.Series:
    import narwhals.stable.v2 as nw

    # The conversion goes through numpy because ``to_pandas`` needs pyarrow.
    values = pd.Series(column.to_numpy(), name=column.name)
    if zone := getattr(column.dtype, "time_zone", None):
        return values.dt.tz_localize("UTC").dt.tz_convert(zone)
    if categories and column.dtype == nw.Enum:
        return values.astype(pd.CategoricalDtype(list(column.dtype.categories), ordered=True))
    return values.astype("category") if categories and column.dtype == nw.Categorical else values
