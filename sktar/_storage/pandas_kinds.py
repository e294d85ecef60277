"""How pandas indexes, series and frames are stored, using only the public API of pandas."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.api.extensions import ExtensionArray

from sktar._storage.kinds import Fields, Unstorable, attributes, register

# Frequencies are stored by class name, because pandas renames their aliases ("M" became "ME").
_OFFSETS: dict[str, Any] = {
    cls.__name__: cls
    for cls in vars(offsets).values()
    if isinstance(cls, type) and issubclass(cls, offsets.BaseOffset)
}


def _split_offset(offset: Any) -> Fields:
    name = type(offset).__name__
    if _OFFSETS.get(name) is not type(offset):
        raise Unstorable(f"the frequency {offset!r}")
    options = dict(offset.kwds)
    calendar = options.pop("calendar", None)
    if calendar is not None:
        options["holidays"] = np.array(calendar.holidays)
        # A calendar overrides the weekmask that was given.
        if (np.busdaycalendar(options["weekmask"]).weekmask != calendar.weekmask).any():
            options["weekmask"] = "".join("01"[works] for works in calendar.weekmask.tolist())
    return {"name": name, "n": offset.n, "normalize": offset.normalize, "options": options}


def _build_offset(name: str, n: int, normalize: bool, options: Fields) -> Any:
    if "holidays" in options:
        options["holidays"] = list(options["holidays"])
    return _OFFSETS[name](n, normalize=normalize, **options)


def _column(labelled: pd.Index | pd.Series) -> Any:
    """Return the values of an index or series: a numpy array if their dtype is numpy's."""
    return np.array(labelled) if isinstance(labelled.dtype, np.dtype) else labelled.array


def _zoned(utc: Any, zone: Any) -> Any:
    return utc if zone is None else utc.tz_localize("UTC").tz_convert(zone)


def _split_extension(values: ExtensionArray) -> Fields:
    if isinstance(values.dtype, pd.SparseDtype):
        raise Unstorable("a sparse column")
    return {"dtype": str(values.dtype), "items": np.array(values, dtype=object).tolist()}


def _build_extension(dtype: str, items: list[Any]) -> Any:
    # pandas 2 has no "str" dtype, and Arrow dtypes need pyarrow, so fall back to plain objects.
    with suppress(ImportError, NameError, NotImplementedError, TypeError):
        found = pd.api.types.pandas_dtype(dtype)
        if not isinstance(found, np.dtype):
            return pd.array(items, dtype=found)
    return np.fromiter(items, object, len(items))


def _split_index(index: pd.Index) -> Fields:
    freq = index.freq if isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)) else None
    return {"values": _column(index), "name": index.name, "freq": freq}


def _build_index(values: Any, name: Any, freq: Any) -> pd.Index:
    index = pd.Index(values, dtype=values.dtype, name=name, tupleize_cols=False)
    if freq is not None:
        # An index can have a freq that its constructor rejects, as across a daylight saving change.
        with suppress(ValueError):
            return type(index)(index, freq=freq)
    return index


def _split_multi_index(index: pd.MultiIndex) -> Fields:
    codes = [np.array(level) for level in index.codes]
    return {"levels": list(index.levels), "codes": codes, "names": list(index.names)}


def _series(values: Any, index: pd.Index | None = None, name: Any = None) -> pd.Series:
    return pd.Series(values, index, values.dtype, name)


def _split_frame(frame: pd.DataFrame) -> Fields:
    values = [_column(column) for _, column in frame.items()]
    return {"values": values, "index": frame.index, "columns": frame.columns}


def _build_frame(values: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    # Columns go in by position, since labels may repeat.
    frame = pd.DataFrame(dict(enumerate(map(_series, values))), pd.RangeIndex(len(index)))
    frame.index, frame.columns = index, columns
    return frame


_BOUNDS = attributes("left", "right", "closed")

register("na", type(pd.NA), attributes(), lambda: pd.NA)
register("nat", type(pd.NaT), attributes(), lambda: pd.NaT)
register("offset", offsets.BaseOffset, _split_offset, _build_offset, subclasses=True)
register("interval", pd.Interval, _BOUNDS, pd.Interval)
register("period", pd.Period, attributes("ordinal", "freq"), pd.Period)
register(
    "timestamp",
    pd.Timestamp,
    lambda stamp: {"utc": stamp.to_datetime64(), "zone": stamp.tz},
    lambda utc, zone: _zoned(pd.Timestamp(utc), zone),
)
register("duration", pd.Timedelta, lambda span: {"value": span.to_timedelta64()}, pd.Timedelta)
register(
    "timestamps",
    pd.arrays.DatetimeArray,
    lambda dates: {"utc": np.array(dates, f"datetime64[{dates.unit}]"), "zone": dates.tz},
    lambda utc, zone: _zoned(pd.DatetimeIndex(utc), zone).array,
)
register(
    "periods",
    pd.arrays.PeriodArray,
    lambda periods: {"ordinals": periods.astype(np.int64), "freq": periods.freq},
    lambda ordinals, freq: pd.PeriodIndex.from_ordinals(ordinals, freq=freq).array,
)
register("intervals", pd.arrays.IntervalArray, _BOUNDS, pd.arrays.IntervalArray.from_arrays)
register(
    "categorical",
    pd.Categorical,
    attributes("codes", "categories", "ordered"),
    lambda codes, categories, ordered: pd.Categorical.from_codes(codes.copy(), categories, ordered),
)
register("extension", ExtensionArray, _split_extension, _build_extension, subclasses=True)
register("range_index", pd.RangeIndex, attributes("start", "stop", "step", "name"), pd.RangeIndex)
register(
    "multi_index",
    pd.MultiIndex,
    _split_multi_index,
    lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
)
register("index", pd.Index, _split_index, _build_index, subclasses=True)
register(
    "series",
    pd.Series,
    lambda series: {"values": _column(series), "index": series.index, "name": series.name},
    _series,
)
register("frame", pd.DataFrame, _split_frame, _build_frame)
