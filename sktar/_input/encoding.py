"""Encode categorical and date columns as numbers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._input.conversion import from_polars, polars_dtypes
from sktar._input.numbers import describe_position, to_floats
from sktar._storage import record
from sktar._utils.typing import Data, Floats

NUMBERS = "numbers"
BOOLEANS = "booleans"
CATEGORIES = "categories"
DATES = "dates"

#: Text that represents a number, in any locale, or a date.
_NUMBER = re.compile(r"\s*[-+$€£]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?%?\s*")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([T ].*)?")
_ISO_DATE = re.compile(r"\d{4}-\d{2}-\d{2}([T ]\d.*)?")
_MISSING_MARKER = re.compile(r"\W*(|n\W?a|n\W?d|nan|null|none|missing|-?inf)\W*", re.IGNORECASE)
#: A text column with more distinct numbers than this (and than words) is badly parsed numbers.
_MAX_NUMERIC_LEVELS = 12
_DAY = np.timedelta64(1, "D")


def as_frame(X: Data) -> pd.DataFrame | None:
    """Convert a frame, 2-D list or object array to a DataFrame that keeps its types; else None."""
    if isinstance(X, pd.DataFrame):
        return X
    if polars_dtypes(X):
        return from_polars(X)
    if isinstance(X, (list, tuple)) or (type(X) is np.ndarray and X.dtype.kind in "OU"):
        cells = np.array(X, dtype=object)
        return pd.DataFrame(cells, dtype=object) if cells.ndim == 2 else None
    return None


def named_frame(data: Data, name: str) -> pd.DataFrame | None:
    """Convert a frame or series to a pandas frame; else None. An unnamed series gets `name`."""
    data = from_polars(data)
    if isinstance(data, (pd.Categorical, pd.Index)):
        data = pd.Series(data)
    if isinstance(data, pd.Series):
        return data.to_frame(name if data.name is None or data.name == "" else data.name)
    return data if isinstance(data, pd.DataFrame) else None


def kind_of(column: pd.Series) -> str:
    """Classify a column as `NUMBERS`, `BOOLEANS`, `CATEGORIES` or `DATES`.

    Numbers mixed with stray text count as `NUMBERS`, so that converting them reports the text.
    """
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype) or str(dtype).startswith("dictionary"):
        return CATEGORIES
    if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
        return DATES
    if dtype.kind == "b":
        return BOOLEANS
    if dtype.kind in "fiucm":
        return NUMBERS
    inferred = pd.api.types.infer_dtype(column, skipna=True)
    if inferred in ("date", "datetime", "datetime64", "period"):
        return DATES
    if inferred == "boolean":
        return BOOLEANS
    if inferred == "interval":
        return CATEGORIES
    return _kind_of_text(column.dropna().unique().tolist()) if inferred == "string" else NUMBERS


def _kind_of_text(texts: list[str]) -> str:
    words = [text for text in texts if not _NUMBER.fullmatch(text)]
    n_numbers = len(texts) - len(words)
    if not words or (n_numbers and all(map(_MISSING_MARKER.fullmatch, words))):
        return NUMBERS
    if all(map(_ISO_DATE.fullmatch, texts)):
        return DATES
    if all(map(_DATE.fullmatch, texts)) or n_numbers > max(_MAX_NUMERIC_LEVELS, len(words)):
        return NUMBERS
    return CATEGORIES


@record("Categories", "column levels ordered")
class Categories(NamedTuple):
    """A categorical column: its position, the levels seen in the fit, and if they are ordered."""

    column: int
    levels: tuple[Any, ...]
    ordered: bool

    @classmethod
    def of(cls, position: int, column: pd.Series) -> "Categories":
        """Record the levels that occur in a column, in their declared order or else sorted."""
        if not isinstance(column.dtype, pd.CategoricalDtype):
            column = column.astype(object).astype("category")
        levels = column.cat.remove_unused_categories().cat.categories
        return cls(position, tuple(levels.tolist()), bool(column.cat.ordered))

    @property
    def numeric(self) -> bool:
        """Whether the levels are numbers."""
        return all(isinstance(level, (int, float)) for level in self.levels)

    def encode(self, column: pd.Series, name: str) -> tuple[Floats, Floats]:
        """Return each row's level (its value if numeric, else its rank) and the level dummies."""
        codes, seen = pd.factorize(column)
        places = {level: rank for rank, level in enumerate(self.levels)}
        for code, level in enumerate(seen.tolist()):
            if level not in places:
                where = describe_position((int(np.argmax(codes == code)),), column.index)
                raise ValueError(
                    f"Column {column.name!r} of {name} holds the level {level!r} {where}, which "
                    f"was not seen in fit. Use one of {list(self.levels)}, or refit on data that "
                    "include it."
                )
        # The code of a missing value, -1, selects the last entry.
        ranks = np.array([*(places[level] for level in seen.tolist()), -1])[codes]
        scale = self.levels if self.numeric else range(len(self.levels))
        dummies = ranks[:, None] == np.arange(len(self.levels))
        return np.array([*scale, np.nan], dtype=float)[ranks], dummies.astype(float)


@record("Dates", "column zone")
class Dates(NamedTuple):
    """A date column, encoded as days since 1970: its position and its time zone."""

    column: int
    zone: tzinfo | None

    @classmethod
    def of(cls, position: int, column: pd.Series) -> "Dates":
        """Record the position and time zone of a date column."""
        return cls(position, _timestamps(column, "X").tz)

    def encode(self, column: pd.Series, name: str) -> Floats:
        """Convert dates to days since 1970. Dates without a time zone get that of the fit."""
        dates = _timestamps(column, name)
        if dates.tz is None and self.zone is not None:
            dates = dates.tz_localize(self.zone, np.ones(len(dates), bool), "shift_forward")
        if dates.tz is not None:
            dates = dates.tz_localize(None) if self.zone is None else dates.tz_convert(None)
        return (dates.to_numpy().astype("datetime64[us]") - np.datetime64(0, "us")) / _DAY

    def decode(self, days: Any) -> pd.DatetimeIndex:
        """Convert days since 1970 back to dates, to the millisecond."""
        milliseconds = np.round(np.asarray(days, dtype=float) * 86_400_000)
        dates = pd.DatetimeIndex(milliseconds.astype("datetime64[ms]"))
        return dates if self.zone is None else dates.tz_localize("UTC").tz_convert(self.zone)


def _timestamps(column: pd.Series, name: str) -> pd.DatetimeIndex:
    if kind_of(column) != DATES and column.notna().any():
        raise ValueError(
            f"Column {column.name!r} of {name} must hold dates, as in the fit, but holds "
            f"{column.dropna().tolist()[0]!r}. Parse it with pd.to_datetime."
        )
    if pd.api.types.infer_dtype(column, skipna=True) == "period":
        return pd.PeriodIndex(column).to_timestamp()
    if not isinstance(column.dtype, (np.dtype, pd.DatetimeTZDtype)):
        column = column.astype(object)
    try:
        return pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601"))
    except ValueError as error:
        raise ValueError(
            f"Column {column.name!r} of {name} cannot be read as dates "
            f"({str(error).splitlines()[0]}). Parse it with pd.to_datetime."
        ) from error


@record("Encoding", "width categories dates")
@dataclass(frozen=True)
class Encoding:
    """How the user's X is converted to an array of floats.

    Each of the `width` original columns keeps its position. They are followed by a dummy for every
    level of every categorical column; the model's terms decide which dummies are regressors.
    `categories` and `dates` list only the columns that the model uses.
    """

    width: int
    categories: tuple[Categories, ...] = ()
    dates: tuple[Dates, ...] = ()

    def dummies(self) -> dict[int, range]:
        """Map the position of each categorical column to the positions of its dummies."""
        places = {}
        start = self.width
        for each in self.categories:
            places[each.column] = range(start, start + len(each.levels))
            start += len(each.levels)
        return places

    def names(self, own: Sequence[str]) -> tuple[str, ...]:
        """Return the names of all encoded columns, given the names of the original ones."""
        each = self.categories
        return (*own, *(f"{own[c.column]}_{level}" for c in each for level in c.levels))

    def source(self, column: int) -> int:
        """Return the position of the original column that an encoded column comes from."""
        return next((own for own, places in self.dummies().items() if column in places), column)

    def dates_of(self, column: int) -> Dates | None:
        """Return the `Dates` encoding of a column, or None if it does not hold dates."""
        return next((each for each in self.dates if each.column == column), None)

    def labels(self, column: int, values: Floats) -> Any:
        """Convert encoded values of a column back to dates or levels; numbers stay as they are."""
        for each in self.categories:
            if each.column == column and not each.numeric:
                ranks = np.clip(values, 0, len(each.levels) - 1).astype(int)
                return [str(each.levels[rank]) for rank in ranks]
        dates = self.dates_of(column)
        return values if dates is None else dates.decode(values)

    def encode(self, frame: pd.DataFrame, used: Collection[int], name: str = "X") -> Floats:
        """Encode a frame as floats. Columns that are not in `used` are filled with zeros."""
        dummies = self.dummies()
        table = np.zeros((len(frame), self.width + sum(map(len, dummies.values()))), order="F")
        categories = {each.column: each for each in self.categories}
        for j in sorted(j for j in used if j < self.width):
            if j in categories:
                table[:, j], table[:, dummies[j]] = categories[j].encode(frame.iloc[:, j], name)
            elif dates := self.dates_of(j):
                table[:, j] = dates.encode(frame.iloc[:, j], name)
            else:
                table[:, j] = column_to_floats(frame.iloc[:, j], name)
        return table


def column_to_floats(column: pd.Series, name: str) -> Floats:
    """Convert a column to floats, with a specific error if it holds categories."""
    try:
        return to_floats(column.to_frame(), name)[:, 0]
    except ValueError:
        if kind_of(column) != CATEGORIES:
            raise
    raise ValueError(
        f"Column {column.name!r} of {name} holds categories such as "
        f"{column.dropna().tolist()[0]!r}, but is read as numbers: it is a lag, or held numbers in "
        "the fit. Pass numbers, or correct lag_columns."
    )


def labels_to_row_numbers(data: Data, name: str) -> tuple[Data, dict[str, pd.Series]]:
    """Replace each category or date in a table by its row number, making all columns numeric.

    The table can then be aligned and lagged as floats. Also return the original columns, by name.
    """
    frame = named_frame(data, name)
    if frame is None:
        return data, {}
    columns = [column for _, column in frame.items()]
    places = [j for j, column in enumerate(columns) if kind_of(column) in (CATEGORIES, DATES)]
    if not places:
        return data, {}
    numbered = frame.copy()
    for j in places:
        numbered.isetitem(j, np.where(columns[j].isna(), np.nan, np.arange(len(frame))))
    labels = {str(columns[j].name): columns[j] for j in places}
    if isinstance(data, (pd.Series, pd.DataFrame)):
        return numbered, labels
    return _Unlabelled(to_floats(numbered, name), list(frame.columns)), labels


@dataclass(frozen=True)
class _Unlabelled:
    """An array with column names but no index, so that its rows are aligned by position."""

    values: Floats
    columns: list[Any]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self.values


def restore_labels(frame: pd.DataFrame, labels: dict[str, pd.Series]) -> pd.DataFrame:
    """Replace row numbers in a frame, in place, by the original categories or dates in `labels`."""
    for name, column in labels.items():
        rows = frame[name].fillna(-1).to_numpy(dtype=np.int64)
        frame[name] = column.array.take(rows, allow_fill=True)
    return frame
