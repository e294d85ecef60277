"""Reading the input of a forecaster: one series or many, each with its exogenous variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._dynamics.starts import future_labels
from sktar._input.encoding import labels_to_row_numbers, named_frame, restore_labels
from sktar._input.frames import ID_NAME, as_series, index_by_dates
from sktar._input.future import as_table, read_future_exog
from sktar._input.history import History
from sktar._input.many_series import read_wide_frame, series_names, split_long_frame
from sktar._input.numbers import check_finite
from sktar._input.series import TimeSeries, align, index_by_dates_like, read_series
from sktar._storage import record
from sktar._time.calendar import calendar_periods
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import DataWarning, ForecastWarning, warn

#: Marks a frame built from plain sequences, whose rows are matched by position and not by label.
_BY_POSITION = "sktar_by_position"
_NO_COLUMNS = pd.DataFrame()


class SeriesInput(NamedTuple):
    """One series as the user gave it: its values, tables of exog, and static attributes."""

    y: Data
    tables: tuple[Data, ...] = ()
    attributes: dict[str, Any] | None = None

    def read(self, name: str = "y") -> tuple["ObservedSeries", pd.DataFrame]:
        """Validate the series; return it and its exogenous variables, a row per observation."""
        series = read_series(self.y, name, nan_remedy=None)
        _warn_of_omitted_zeros(series)
        parts = []
        for table in self.tables:
            given = series.given_index
            if getattr(table, "attrs", {}).get(_BY_POSITION) and given is not None:
                table = table.set_axis(given) if len(table) == len(given) else table
            table = index_by_dates_like(series, table, "exog")
            numbered, labels = labels_to_row_numbers(table, "exog")
            values, columns = align(numbered, series, "exog")
            check_finite(values, "exog", series.index, columns, nan_remedy=None)
            has_y = any(np.array_equal(each, series.values, equal_nan=True) for each in values.T)
            if has_y and np.nanmin(series.values) < np.nanmax(series.values):
                raise ValueError(
                    "exog contains the series itself. A forecaster's second argument is its "
                    "exogenous variables, so call fit(y) and not fit(y, y), also on a GridSearchCV."
                )
            part = pd.DataFrame(values, columns=list(map(str, columns)))
            parts.append(restore_labels(part, labels))
        if self.attributes:
            n = len(series.values)
            parts.append(pd.DataFrame({str(k): [v] * n for k, v in self.attributes.items()}))
        frame = pd.concat(parts, axis=1) if len(parts) > 1 else parts[0] if parts else _NO_COLUMNS
        if frame.columns.has_duplicates:
            names = frame.columns.tolist()
            raise ValueError(f"The exogenous variables {names} repeat a name. Rename or drop one.")
        return ObservedSeries(series.values, series.index, series.name), frame

    def future_exog(
        self, columns: Sequence[str], all_columns: Sequence[str], steps: int, dates: pd.Index | None
    ) -> pd.DataFrame:
        """Return the values of the exogenous variables `columns` at each forecast step.

        An unnamed table must hold either just these columns or `all_columns`, in order.
        """
        if not columns:
            return _NO_COLUMNS
        table = self.tables[-1] if self.tables else None
        table = None if table is None else index_by_dates(table, "exog", columns, numbers=False)
        if hasattr(table, "columns") and not isinstance(table, pd.DataFrame):
            table = named_frame(table, "exog")
        numbered, labels = labels_to_row_numbers(table, "exog")
        values = read_future_exog(numbered, columns, steps, dates, [columns, all_columns])
        frame = pd.DataFrame(values, columns=list(columns))
        return restore_labels(frame, {name: labels[name] for name in columns if name in labels})

    def warn_if_constants_change(
        self, constants: dict[str, Any], steps: int, dates: pd.Index | None
    ) -> None:
        """Warn if an exogenous variable that was constant in the fit has other future values."""
        table = named_frame(self.tables[-1], "exog") if self.tables and constants else None
        for name, column in () if table is None else table.items():
            value = constants.get(str(name))
            if value is None or (column.dropna() == value).all():
                continue
            try:
                future = self.future_exog([str(name)], (), steps, dates)[str(name)]
                changed = (future != value).any()
            except ValueError:
                # The forecast does not use this variable, so it need not cover the steps.
                continue
            if changed:
                warn(
                    ForecastWarning,
                    "constant_regressor_changed",
                    f"{name!r} was always {value!r} in the fit, so its effect is unknown and its "
                    "future values are ignored. Fit to a sample in which it varies.",
                )


@record("Past", "values index name")
@dataclass(frozen=True)
class ObservedSeries:
    """A validated series, oldest first and NaN where missing, with its time index and name."""

    values: Floats
    index: pd.Index | None
    name: Any

    def future_labels(self, steps: int) -> pd.Index | None:
        """Return the time labels of the next steps, or None if the index cannot be continued."""
        return future_labels(History(self.values, self.index), steps)


def split_series(y: Data, exog: Data, name: str = "y") -> tuple[pd.Index | None, list[SeriesInput]]:
    """Split the input into series; return their names (None for a single series) and their data."""
    if (split := split_long_frame(y, name, attributes=True)) is not None:
        names = series_names(split[0])
        inputs = _from_long_frames(split[1], name)
    elif {"ds", "y"} < set(getattr(y, "columns", ())):
        (data,) = _from_long_frames([index_by_dates(y, name)], name)
        return None, [data._replace(tables=data.tables + _tables(exog))]
    elif (wide := _as_wide(y, name)) is not None:
        panel = read_wide_frame(wide, name)
        names = panel.names
        inputs = [SeriesInput(values) for _, values in panel.take(slice(None)).items()]
    else:
        return None, [SeriesInput(y, _tables(exog))]
    if names.has_duplicates:
        raise ValueError(
            f"{name} has more than one series called {names[names.duplicated()][0]!r}. Give each "
            "series a unique name."
        )
    return names, add_exog(inputs, names, exog)


def _from_long_frames(frames: list[pd.DataFrame], name: str) -> list[SeriesInput]:
    if not frames:
        raise ValueError(f"{name} contains no series. Pass a row for each id and date.")
    columns = frames[0].columns.tolist()
    if len(columns) == 1:
        return [SeriesInput(frame.iloc[:, 0]) for frame in frames]
    if "y" not in columns:
        raise ValueError(
            f"{name} has the value columns {columns}, and none is called 'y'. Rename the one to "
            "forecast to 'y'; the others are then exogenous variables."
        )
    tables = [frame.drop(columns=["y", "ds"], errors="ignore") for frame in frames]
    return [SeriesInput(frame["y"], (exog,)) for frame, exog in zip(frames, tables, strict=True)]


def _as_wide(y: Data, name: str) -> Data:
    """Return `y` as a frame or mapping if it holds several series; None if it holds one."""
    if isinstance(y, Mapping):
        return y
    if isinstance(y, (list, tuple)) and len(y) and isinstance(y[0], (pd.Series, np.ndarray)):
        return dict(enumerate(y)) if np.size(y[0]) > 1 else None
    y = index_by_dates(y, name)
    shape: Any = getattr(y, "shape", ())
    if len(shape) != 2 or shape[1] < 2:
        return None
    # This raises for a frame from a badly parsed file. An empty column fails later, on its own.
    as_series(y, name)
    return y


def _tables(exog: Data) -> tuple[Data, ...]:
    return () if exog is None else (_as_table(exog),)


def _as_table(exog: Data) -> Data:
    if not isinstance(exog, Mapping):
        return exog
    frame = as_table(exog)
    frame.attrs[_BY_POSITION] = not any(isinstance(each, pd.Series) for each in exog.values())
    return frame


def add_exog(inputs: list[SeriesInput], names: pd.Index, exog: Data) -> list[SeriesInput]:
    """Attach to each series its part of `exog`: its own table, its attributes or a shared table."""
    if exog is None:
        return inputs
    keys = names.tolist()
    if (static := _attributes(exog, names)) is not None:
        rows = static.to_dict("index")
        pairs = zip(inputs, keys, strict=True)
        return [data._replace(attributes=rows.get(key)) for data, key in pairs]
    if isinstance(exog, Mapping) and any(key in exog for key in keys):
        tables = {key: _as_table(table) for key, table in exog.items()}
    elif (split := split_long_frame(exog, "exog", attributes=True)) is not None:
        tables = dict(zip(split[0].tolist(), split[1], strict=True))
    else:
        tables = dict.fromkeys(keys, _as_table(exog))
    if not any(key in tables for key in keys):
        raise ValueError(
            f"exog has the ids {list(tables)[:3]}, but the series are {keys[:3]}. Give both the "
            "same ids."
        )
    return [
        data._replace(tables=(*data.tables, tables[key])) if key in tables else data
        for data, key in zip(inputs, keys, strict=True)
    ]


def _attributes(exog: Data, names: pd.Index) -> pd.DataFrame | None:
    """Return `exog` indexed by series name if it has one row per series, and otherwise None."""
    frame = named_frame(exog, "exog")
    if frame is None or index_by_dates(frame, "exog").shape != frame.shape:
        return None
    ids = [column for column in frame if column in names.names or ID_NAME.fullmatch(str(column))]
    if ids:
        frame = frame.set_index(ids[: names.nlevels])
    elif isinstance(frame.index, pd.RangeIndex) and len(frame) != len(names):
        return None
    fits = frame.index.nlevels == names.nlevels and frame.index.is_unique
    return frame if fits and names.isin(frame.index).any() else None


def _warn_of_omitted_zeros(series: TimeSeries) -> None:
    """Warn if counts have a minimum of 1 and skip dates, as when days without sales are omitted."""
    index: Any = series.index
    if np.nanmin(series.values) != 1 or not isinstance(index, pd.DatetimeIndex) or len(index) < 8:
        return
    days = np.diff(index.to_numpy()) / np.timedelta64(1, "D")
    irregular = not calendar_periods(index) and days.min() == 1 < days.max()
    skips = len(index) > len(series.given_index if series.given_index is not None else index)
    if (irregular or skips) and not np.nansum(series.values % 1):
        warn(
            DataWarning,
            "omitted_zeros",
            "y consists of positive counts and skips some dates, which are not treated as zeros. "
            "If the counts on those dates are zero, pass y.asfreq(frequency, fill_value=0).",
        )


def varying(frame: pd.DataFrame) -> list[str]:
    """Return the names of the columns that take more than one value."""
    return [str(name) for name, column in frame.items() if column.nunique() > 1]
