"""Conversion of any container to float64, and errors that say where a bad value is."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sktar._input.conversion import polars_dtypes
from sktar._utils.formatting import format_label
from sktar._utils.typing import Data, Floats

#: Sums of squares of values beyond these magnitudes overflow or underflow float64.
LARGEST, SMALLEST = 1e140, 1e-130


def to_floats(data: Data, name: str) -> Floats:
    """Convert a list, an array, or a pandas, polars or Arrow object to float64.

    Missing values become NaN, and the result may be a view. Errors refer to the data as `name`.
    """
    if type(data) is np.ndarray and data.dtype.kind in "fiub":
        return data.astype(np.float64, copy=False)
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, and sparse input is not supported; use .toarray().")
    if not isinstance(data, pd.DataFrame):
        # Polars would turn its dates into numbers.
        _refuse_dates(data, name)
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length; pass a rectangular table.") from error
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: pass the real part or modulus of {name}.")
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=False)
    _refuse_dates(data, name)
    if array.ndim == 0 or array.dtype.kind in "mM":
        raise TypeError(f"{name} must be a list, array, Series or frame of numbers; got {data!r}.")
    array = np.where(pd.isna(array), np.nan, array.astype(object))
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError):
        raise _first_bad_value(array, data, name) from None


def _refuse_dates(data: Data, name: str) -> None:
    if isinstance(data, pd.DataFrame):
        dtypes = zip(data.columns, data.dtypes, strict=True)
        dated = [c for c, t in dtypes if t.kind in "mM" or isinstance(t, pd.PeriodDtype)]
    else:
        dated = [column for column, dtype in polars_dtypes(data).items() if dtype.is_temporal()]
    if dated:
        raise ValueError(
            f"Column {dated[0]!r} of {name} holds dates, not numbers. Drop it, or make it the "
            f"index of a pandas object with .set_index({dated[0]!r}) or "
            "read_csv(..., index_col=...)."
        )


def _first_bad_value(array: np.ndarray, data: Data, name: str) -> Exception:
    for position, value in np.ndenumerate(array):
        try:
            float(value)
        except TypeError as error:
            where = describe_position(position, index_of(data), getattr(data, "columns", None))
            return TypeError(f"{name} holds {value!r} {where}: {error}. Pass numbers only.")
        except ValueError:
            text = str(value)
            break
    where = describe_position(position, index_of(data), getattr(data, "columns", None))
    remedy = _text_remedy(text, array[(slice(None), *position[1:])])
    return ValueError(f"{name} holds the text {text!r} {where}, which is not a number. {remedy}.")


def _text_remedy(text: str, column: np.ndarray) -> str:
    """Return advice, usually a read_csv option, for reading `text` in `column` as a number."""
    if separator := re.search(r"\d\"?([;\t|])", text):
        return f"Read the file with read_csv(..., sep={separator[1]!r})"
    if re.fullmatch(r"\s*[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?\s*", text):
        return "Read the file with read_csv(..., thousands=','), or decimal=',' for a decimal comma"
    if grouped := re.fullmatch(r"\s*[-+]?\d{1,3}(?:([.'\s])\d{3})+(,\d+)?\s*", text):
        decimal = "decimal=',', " if grouped[2] or grouped[1] == "." else ""
        engine = "" if grouped[1].isascii() else ", engine='python'"
        return f"Read the file with read_csv(..., {decimal}thousands={grouped[1]!r}{engine})"
    if re.fullmatch(r"\s*[-+]?[\d.]*,\d+\s*", text):
        return "Read the file with read_csv(..., decimal=',')"
    if re.match(r"\d{1,4}[-/]\d{1,2}", text):
        return "Dates belong in the index: if they come first, use read_csv(..., index_col=0)"
    if re.search(r"\d", text) and not text.startswith("#"):
        return "Remove the characters around the number with read_csv(..., converters=...)"
    cells = column[~pd.isna(column)]
    is_word = len(cells) > 1 and any(map(str.isalpha, text))
    if is_word and not any(re.search(r"\d", str(cell)) for cell in cells):
        return (
            "The column has no numeric values; drop it, or omit it from read_csv(..., usecols=...)"
        )
    return f"If it marks a missing value, use read_csv(..., na_values={text!r})"


def index_of(data: Data) -> pd.Index | None:
    """Return the index of a pandas object, and None for anything else."""
    return data.index if isinstance(data, (pd.Series, pd.DataFrame)) else None


def describe_position(
    position: tuple[int, ...], index: pd.Index | None, columns: Any = None
) -> str:
    """Describe a position in a series or table for an error message, by label if there is one."""
    row = position[0]
    where = f"at position {row}" if index is None else f"at {format_label(index[row])}"
    if len(position) > 1:
        where += f" in column {position[1] if columns is None else columns[position[1]]!r}"
    return where


def check_not_tiny(size: float, name: Any) -> None:
    """Raise an error if the largest absolute value, `size`, would underflow when squared."""
    if 0 < size < SMALLEST:
        raise ValueError(
            f"The largest value of {name} is {size:g}, below the limit of {SMALLEST:g}. Rescale it."
        )


def check_finite(
    values: Floats,
    name: str,
    index: pd.Index | None = None,
    columns: Any = None,
    *,
    nan_remedy: str | None,
) -> bool:
    """Raise an error for infinite or huge values, and return whether any value is NaN.

    A NaN raises an error that advises `nan_remedy`, unless that is None. Errors refer to the 1-D or
    2-D `values` as `name`, and locate the bad value by `index` and `columns`.
    """
    sizes = np.abs(values)
    if sizes.max(initial=0.0) <= LARGEST:
        return False
    for position in np.argwhere(sizes > LARGEST)[:1].tolist():
        value = values[tuple(position)]
        where = describe_position(tuple(position), index, columns)
        if np.isinf(value):
            raise ValueError(
                f"{name} contains infinity ({value}) {where}. If it is the log of a zero, use "
                "log1p or a square root; otherwise replace it with NaN and pass missing='drop'."
            )
        raise ValueError(
            f"{name} holds {value:g} {where}, beyond the limit of {LARGEST:g}. Rescale it."
        )
    if nan_remedy is not None:
        gaps = np.argwhere(np.isnan(values))
        where = describe_position(tuple(gaps[0].tolist()), index, columns)
        more = f" (and {len(gaps) - 1} more)" if len(gaps) > 1 else ""
        raise ValueError(f"{name} has a missing value (NaN) {where}{more}. {nan_remedy}.")
    return True
