"""What a forecaster is given: one series or many, each with its exogenous variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._input.encoding import named_frame, number_labels, restore_labels
from sktar._input.frames import ID_NAME, as_series, with_dates
from sktar._input.future import as_table, read_inputs
from sktar._input.many_series import series_names, split_panel, wide_panel
from sktar._input.numbers import check_finite
from sktar._input.series import TimeSeries, align, dated_like, read_series
from sktar._storage import record
from sktar._time.calendar import calendar_periods
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import DataWarning, ForecastWarning, warn

#: Marks a frame that was made of plain sequences, whose row numbers are no labels.
_BY_POSITION = "sktar_by_position"


class SeriesInput(NamedTuple):
    """One series as it was given: its values, and the tables that hold its exogenous variables."""

    y: Data
    tables: tuple[Data, ...] = ()
    attributes: dict[str, Any] | None = None


@record("Past", "values index name")
@dataclass(frozen=True)
class Past:
    """A checked series, oldest first, with NaN at its gaps; its labels, if any; and its name."""

    values: Floats
    index: pd.Index | None
    name: Any


def members_of(y: Data, exog: Data, name: str = "y") -> tuple[pd.Index | None, list[SeriesInput]]:
    """Part the input into its series. The names are None if it is one series."""
    if (split := split_panel(y, name, attributes=True)) is not None:
        names = series_names(split[0])
        members = _long_members(split[1], name)
    elif {"ds", "y"} < set(getattr(y, "columns", ())):
        (member,) = _long_members([with_dates(y, name)], name)
        return None, [member._replace(tables=member.tables + _tables(exog))]
    elif (wide := _as_wide(y, name)) is not None:
        panel = wide_panel(wide, name)
        names = panel.names
        members = [SeriesInput(values) for _, values in panel.take(slice(None)).items()]
    else:
        return None, [SeriesInput(y, _tables(exog))]
    if names.has_duplicates:
        raise ValueError(
            f"{name} has more than one series called {names[names.duplicated()][0]!r}. Give each "
            "a name of its own."
        )
    return names, with_exog(members, names, exog)


def _long_members(frames: list[pd.DataFrame], name: str) -> list[SeriesInput]:
    if not frames:
        raise ValueError(f"{name} holds no series. Pass a row for each id and date.")
    columns = frames[0].columns.tolist()
    if len(columns) == 1:
        return [SeriesInput(frame.iloc[:, 0]) for frame in frames]
    if "y" not in columns:
        raise ValueError(
            f"Beside its ids and dates {name} has the columns {columns}. Call the one to forecast "
            "'y', and the others are then outside series."
        )
    return [
        SeriesInput(frame["y"], (frame.drop(columns=["y", "ds"], errors="ignore"),))
        for frame in frames
    ]


def _as_wide(y: Data, name: str) -> Data:
    """Return several series as a frame or a mapping; None for one series."""
    if isinstance(y, Mapping):
        return y
    if isinstance(y, (list, tuple)) and len(y) and isinstance(y[0], (pd.Series, np.ndarray)):
        return dict(enumerate(y)) if np.size(y[0]) > 1 else None
    y = with_dates(y, name)
    shape: Any = getattr(y, "shape", ())
    if len(shape) != 2 or shape[1] < 2:
        return None
    # A misread file is refused, but an empty column is only one series that fails.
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


def with_exog(members: list[SeriesInput], names: pd.Index, exog: Data) -> list[SeriesInput]:
    """Give each series its part of `exog`: its own rows, its attributes, or rows common to all."""
    if exog is None:
        return members
    keys = names.tolist()
    if (static := _attributes(exog, names)) is not None:
        rows = static.to_dict("index")
        pairs = zip(members, keys, strict=True)
        return [member._replace(attributes=rows.get(key)) for member, key in pairs]
    if isinstance(exog, Mapping) and any(key in exog for key in keys):
        tables = {key: _as_table(table) for key, table in exog.items()}
    elif (split := split_panel(exog, "exog", attributes=True)) is not None:
        tables = dict(zip(split[0].tolist(), split[1], strict=True))
    else:
        tables = dict.fromkeys(keys, _as_table(exog))
    if not any(key in tables for key in keys):
        raise ValueError(
            f"exog has the ids {list(tables)[:3]}, but the series are {keys[:3]}. Give both the "
            "same ids."
        )
    return [
        member._replace(tables=(*member.tables, tables[key])) if key in tables else member
        for member, key in zip(members, keys, strict=True)
    ]


def _attributes(exog: Data, names: pd.Index) -> pd.DataFrame | None:
    """Return a table that has one row for each series, indexed by their names."""
    frame = named_frame(exog, "exog")
    if frame is None or with_dates(frame, "exog").shape != frame.shape:
        return None
    ids = [column for column in frame if column in names.names or ID_NAME.fullmatch(str(column))]
    if ids:
        frame = frame.set_index(ids[: names.nlevels])
    elif isinstance(frame.index, pd.RangeIndex) and len(frame) != len(names):
        return None
    fits = frame.index.nlevels == names.nlevels and frame.index.is_unique
    return frame if fits and names.isin(frame.index).any() else None


def read_member(member: SeriesInput, name: str = "y") -> tuple[Past, pd.DataFrame]:
    """Check a series. Return it, and its exogenous variables with a row for each value."""
    series = read_series(member.y, name, nan_remedy=None)
    _warn_of_omitted_zeros(series)
    parts = []
    for table in member.tables:
        given = series.given_index
        if getattr(table, "attrs", {}).get(_BY_POSITION) and given is not None:
            table = table.set_axis(given) if len(table) == len(given) else table
        numbered, labels = number_labels(dated_like(series, table, "exog"), "exog")
        values, columns = align(numbered, series, "exog")
        check_finite(values, "exog", series.index, columns, nan_remedy=None)
        if any(np.array_equal(column, series.values, equal_nan=True) for column in values.T):
            _refuse_copy(series.values)
        parts.append(restore_labels(pd.DataFrame(values, columns=list(map(str, columns))), labels))
    frame = _joined(parts, member.attributes, len(series.values))
    return Past(series.values, series.index, series.name), frame


def _warn_of_omitted_zeros(series: TimeSeries) -> None:
    """Warn if counts start at 1 and skip dates, as in a table that has a row only for a sale."""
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
            "y holds counts from 1 up and skips dates, which are not taken to be zeros. If they "
            "are, pass y.asfreq(frequency, fill_value=0).",
        )


def _refuse_copy(values: Floats) -> None:
    if np.nanmin(values) < np.nanmax(values):
        raise ValueError(
            "exog holds the series itself. A forecaster's second argument is its outside series, "
            "so call fit(y), also on a GridSearchCV."
        )


_NO_COLUMNS = pd.DataFrame()


def _joined(parts: list[pd.DataFrame], attributes: dict[str, Any] | None, n: int) -> pd.DataFrame:
    if attributes:
        parts = [*parts, pd.DataFrame({str(k): [value] * n for k, value in attributes.items()})]
    if not parts:
        return _NO_COLUMNS
    frame = parts[0] if len(parts) == 1 else pd.concat(parts, axis=1)
    if frame.columns.has_duplicates:
        raise ValueError(
            f"The outside series {frame.columns.tolist()} hold a name twice. Rename or drop one."
        )
    return frame


def rows_at(
    member: SeriesInput,
    columns: Sequence[str],
    given: Sequence[str],
    steps: int,
    dates: pd.Index | None,
) -> pd.DataFrame:
    """Return some exogenous variables at each step. An unnamed table has these, or all `given`."""
    if not columns:
        return _NO_COLUMNS
    table = with_dates(member.tables[-1], "exog", columns, numbers=False) if member.tables else None
    if hasattr(table, "columns") and not isinstance(table, pd.DataFrame):
        table = named_frame(table, "exog")
    numbered, labels = number_labels(table, "exog")
    values = read_inputs(numbered, columns, steps, dates, [columns, given])
    frame = pd.DataFrame(values, columns=list(columns))
    return restore_labels(frame, {name: labels[name] for name in columns if name in labels})


def warn_if_changed(
    member: SeriesInput, constants: dict[str, Any], steps: int, dates: pd.Index | None
) -> None:
    """Warn if an exogenous variable that was constant in the fit is given other future values."""
    table = named_frame(member.tables[-1], "exog") if member.tables and constants else None
    for name, column in () if table is None else table.items():
        value = constants.get(str(name))
        if value is None or (column.dropna() == value).all():
            continue
        try:
            changed = (rows_at(member, [str(name)], (), steps, dates)[str(name)] != value).any()
        except ValueError:
            # It is not needed, so it need not cover the steps.
            continue
        if changed:
            warn(
                ForecastWarning,
                "constant_regressor_changed",
                f"{name!r} was always {value!r} in the fit, so its effect is unknown and its other "
                "values ahead are ignored. Fit to a stretch in which it changes.",
            )


def varying(frame: pd.DataFrame) -> list[str]:
    """Name the exogenous variables that change over time; the others are static attributes."""
    return [str(name) for name, column in frame.items() if column.nunique() > 1]
