"""Every kind of value comes back as it was, from a file and from a pickle."""

import datetime as dt
import io
import json
import pickle
import zoneinfo
from decimal import Decimal

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

import sktar
from sktar._storage.tree import Reader, Writer


class NoClasses(pickle.Unpickler):
    def find_class(self, module, name):
        raise AssertionError(f"the pickle names {module}.{name}")


def through_json(value):
    text = json.dumps(Writer(for_pickle=False).write(value), allow_nan=False)
    return Reader(1, from_pickle=False).read(json.loads(text))


def through_pickle(value):
    content = pickle.dumps(Writer(for_pickle=True).write(value))
    return Reader(1, from_pickle=True).read(NoClasses(io.BytesIO(content)).load())


both_ways = pytest.mark.parametrize("trip", [through_json, through_pickle])


def dates(freq, **options):
    return pd.date_range("2020-03-20", periods=30, freq=freq, name="when", **options)


PARIS = zoneinfo.ZoneInfo("Europe/Paris")
VALUES = [
    *(None, True, 0, -(2**130), 0.1, -0.0, 1.0, 5e-324, np.nan, np.inf, -np.inf),
    *("", "nan", "é\n\ud800", b"\0\xff", Decimal("1.10")),
    *((), (1, [2, (3,)]), [], {1: "a", (2, 3): None, "tuple": [1]}, {}, {3}, frozenset({"a"})),
    *(range(2, 9, 3), slice(None, 3)),
    *(np.int8(3), np.uint64(2**64 - 1), np.float32(0.1), np.float64("nan"), np.True_),
    *(np.str_("a"), np.datetime64("2020-01"), np.timedelta64(3, "D")),
    *(dt.date(2020, 2, 29), dt.time(9, 30), dt.timedelta(-1, 2, 3)),
    *(
        dt.datetime(2020, 10, 25, 2, 30, fold=1, tzinfo=PARIS),
        dt.datetime(2020, 1, 1, tzinfo=dt.UTC),
    ),
    *(pd.NA, pd.NaT, pd.Interval(0, 1.5, "both"), pd.Period("2020Q2", "Q-MAR")),
    *(pd.Timestamp("2020-01-01 00:00:00.000000001"), pd.Timestamp("2020-07-01", tz=PARIS)),
    pd.Timedelta(5, "ns"),
]


@both_ways
@pytest.mark.parametrize("value", VALUES, ids=ascii)
def test_values(trip, value):
    back = trip(value)
    assert type(back) is type(value)
    assert repr(back) == repr(value)


@both_ways
@given(
    array=hnp.arrays(
        hnp.boolean_dtypes()
        | hnp.integer_dtypes(endianness="=")
        | hnp.unsigned_integer_dtypes(endianness="=")
        | hnp.floating_dtypes(endianness="=")
        | hnp.datetime64_dtypes(endianness="=")
        | hnp.timedelta64_dtypes(endianness="="),
        hnp.array_shapes(min_dims=0, min_side=0),
    ),
    transposed=st.booleans(),
    writeable=st.booleans(),
)
def test_arrays_keep_their_numbers_layout_and_protection(trip, array, transposed, writeable):
    array = array.T if transposed else array
    array.flags.writeable = writeable
    back = trip(array)
    np.testing.assert_array_equal(back, array, strict=True)
    assert (back.flags.fnc, back.flags.writeable) == (array.flags.fnc, writeable)


@both_ways
def test_arrays_of_text_and_objects_and_views(trip):
    objects = np.fromiter([("a", 1), ("b", 2), None, "c"], object).reshape(2, 2)
    for array in (
        objects,
        objects.T,
        np.array(["a", "bc"]),
        np.arange(12.0).reshape(3, 4)[::-1, ::2],
    ):
        np.testing.assert_array_equal(trip(array), array, strict=True)


INDEXES = [
    *(
        dates(freq)
        for freq in ("D", "B", "W-WED", "MS", "2ME", "QS-FEB", "YE", "90min", "bh", "SMS")
    ),
    dates("-1D"),
    dates(pd.DateOffset(months=1, days=2)),
    dates(offsets.CustomBusinessDay(weekmask="Sun Mon Tue", holidays=["2020-03-24"])),
    dates(offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())),
    *(dates("D", tz=zone) for zone in ("UTC", "Europe/Paris", PARIS, "+05:30")),
    dates("h", tz="America/New_York", unit="s"),
    pd.DatetimeIndex(["2020-01-03", None, "2019-01-01"], tz="Asia/Tokyo"),
    pd.DatetimeIndex([]),
    *(
        pd.period_range("2020-01-01", periods=5, freq=f)
        for f in ("Y", "Q-NOV", "2M", "W", "D", "h")
    ),
    pd.PeriodIndex(["2020-01", None], freq="M", name=("a", 1)),
    pd.timedelta_range("1D", periods=3, freq="6h"),
    pd.RangeIndex(9, 0, -2, name=0),
    pd.Index([1.5, np.nan, np.inf]),
    pd.Index([1, 2], dtype="uint8"),
    pd.Index([1, None], dtype="Int64"),
    pd.Index([True, False]),
    *(pd.Index(["a", None, "nan"], dtype=dtype) for dtype in (None, object, "string")),
    pd.Index(["a", 1, (2, 3), dt.date(2020, 1, 1)]),
    pd.Index([(1, 2), (3, 4)], tupleize_cols=False),
    pd.CategoricalIndex(["b", None, "a"], ["c", "b", "a"], ordered=True),
    pd.interval_range(0, 3, closed="left"),
    pd.MultiIndex.from_product([["a", None], dates("MS", tz=PARIS)[:2]], names=["id", None]),
]


@both_ways
@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_indexes(trip, index):
    back = trip(index)
    pd.testing.assert_index_equal(back, index, exact=True)
    assert getattr(back, "freq", None) == getattr(index, "freq", None)


@both_ways
def test_a_numpy_calendar_comes_back_as_its_days_and_holidays(trip):
    step = offsets.CustomBusinessDay(calendar=np.busdaycalendar("1100000", ["2020-03-24"]))
    assert list(dates(trip(step))) == list(dates(step))


@both_ways
def test_zones_of_other_libraries_become_standard_ones(trip):
    assert trip(dateutil.tz.gettz("Europe/Paris")) == PARIS
    assert trip(dateutil.tz.tzoffset(None, 3600)) == dt.timezone(dt.timedelta(hours=1))


@both_ways
@pytest.mark.parametrize("dtype", ["int64[pyarrow]", "timestamp[s][pyarrow]", "date32[pyarrow]"])
def test_arrow_indexes(trip, dtype):
    pytest.importorskip("pyarrow")
    index = pd.Index([1, 2] if "int" in dtype else dates("D")[:2].date, dtype=object)
    index = pd.Index(pd.to_datetime(index) if "stamp" in dtype else index).astype(dtype)
    pd.testing.assert_index_equal(trip(index), index)


def test_labels_of_a_dtype_that_this_pandas_lacks_are_kept():
    node = {"extension": {"dtype": "from a later pandas", "items": ["a", "b"]}}
    assert list(Reader(1, from_pickle=False).read(node)) == ["a", "b"]


@both_ways
def test_series_and_frames(trip):
    frame = pd.DataFrame(
        {
            "a": [1.0, np.nan],
            "b": ["x", "y"],
            "c": pd.Categorical([1, 2]),
            "d": dates("D", tz=PARIS)[:2],
            "e": pd.array([True, None]),
        },
    ).set_axis(["same", "same"])
    for table in (frame, frame.set_axis([0, 0, 1, 2, 3], axis=1), frame[:0], frame[[]]):
        pd.testing.assert_frame_equal(trip(table), table)
    for _, column in frame.items():
        pd.testing.assert_series_equal(trip(column), column)


@both_ways
@pytest.mark.parametrize("bits", ["MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64"])
def test_generators_go_on_where_they_were(trip, bits):
    for cls in (np.random.RandomState, np.random.Generator):
        generator = cls(getattr(np.random, bits)(7))
        generator.normal(size=3)
        back = trip(generator)
        assert back.normal(size=5).tolist() == generator.normal(size=5).tolist()
    assert back.spawn(1)[0].random() == generator.spawn(1)[0].random()


class Fortnight(offsets.Day):
    pass


@pytest.mark.parametrize(
    "value",
    [
        len,
        np.array([1j]),
        Fortnight(14),
        dateutil.tz.tzstr("EST5EDT"),
        pd.arrays.SparseArray([0, 1]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_values_are_refused_by_save_and_left_to_pickle(value, tmp_path):
    model = sktar.SETARRegressor(lag_columns=[value])
    with pytest.raises(TypeError, match=r"does not support .* in 'lag_columns'.*pickle"):
        sktar.save(model, tmp_path / "model.json")
    assert not list(tmp_path.iterdir())
    assert type(pickle.loads(pickle.dumps(model)).lag_columns[0]) is type(value)
