"""Polars input keeps its dtypes, and needs no pyarrow."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar._input.conversion import from_polars
from sktar._input.encoding import as_frame, named_frame
from sktar._input.numbers import to_floats
from tests.support import ROOT

pl = pytest.importorskip("polars")

NOON = datetime.datetime(2020, 1, 1, 12)
Y = np.random.default_rng(0).normal(size=60)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pl.Series([1, 2]), pd.Series([1, 2])),
        (pl.Series([1, None]), pd.Series([1, np.nan])),
        (pl.Series([True, False]), pd.Series([True, False])),
        (pl.Series([True, None]), pd.Series([True, None])),
        (pl.Series(["b", "a"], dtype=pl.Categorical), pd.Series(["b", "a"], dtype="category")),
        (
            pl.Series(["a", None], dtype=pl.Enum(["b", "a"])),
            pd.Series(pd.Categorical(["a", None], ["b", "a"], ordered=True)),
        ),
        (pl.Series([NOON.date(), None]), pd.Series([NOON.date(), None], dtype="datetime64[s]")),
        (
            pl.Series([NOON, None]).dt.replace_time_zone("Asia/Tokyo"),
            pd.Series([NOON, None], dtype="datetime64[us]").dt.tz_localize("Asia/Tokyo"),
        ),
    ],
)
def test_a_column_keeps_its_dtype(column, expected):
    pd.testing.assert_frame_equal(as_frame(column.to_frame("x")), expected.to_frame("x"))
    pd.testing.assert_frame_equal(named_frame(column, "x"), expected.to_frame("x"))


def test_categorical_ids_of_series_are_read_as_text():
    dates = np.tile(pd.date_range("2020", periods=30), 2)
    long = pl.DataFrame({"id": ["b"] * 30 + ["a"] * 30, "ds": dates, "y": Y})
    text, enum = (
        sktar.ThresholdForecaster(random_state=0).fit(frame).forecast(1)
        for frame in (long, long.cast({"id": pl.Enum(["a", "b", "unused"])}))
    )
    pd.testing.assert_frame_equal(enum, text)


@pytest.mark.parametrize("value", [NOON, NOON.date(), NOON.time(), NOON - NOON])
def test_times_are_not_taken_for_numbers(value):
    with pytest.raises(ValueError, match="Column 'when' of X holds dates"):
        to_floats(pl.DataFrame({"x": [1.0], "when": [value]}), "X")


@pytest.mark.parametrize(
    "call",
    [
        lambda lazy: sktar.SETARRegressor(1).fit(lazy),
        lambda lazy: sktar.ThresholdRegressor(0).fit(lazy, Y),
        lambda lazy: sktar.make_lags(Y, 1, exog=lazy),
    ],
)
def test_a_lazy_frame_is_refused(call):
    with pytest.raises(TypeError, match=r"LazyFrame.*\.collect\(\)"):
        call(pl.LazyFrame({"x": Y}))


def test_an_arrow_table_is_read_as_an_array():
    table = pytest.importorskip("pyarrow").table({"x": Y})
    assert from_polars(table) is table
    np.testing.assert_array_equal(to_floats(table, "X"), Y[:, None])


WITHOUT_PYARROW = """
import sys
sys.modules["pyarrow"] = None
import numpy as np, pandas as pd, sktar

y = np.random.default_rng(0).normal(size=60)
# scikit-learn may have imported narwhals already, so a further import is made to fail.
narwhals = sys.modules.pop("narwhals.stable.v2", None)
sys.modules["narwhals.stable.v2"] = None
sktar.SETARRegressor(1).fit(y)
sktar.SETARRegressor(1).fit(pd.DataFrame({"y": y}))
assert "polars" not in sys.modules
del sys.modules["narwhals.stable.v2"]
if narwhals:
    sys.modules["narwhals.stable.v2"] = narwhals

import polars as pl
dates = pl.Series(pd.date_range("2020", periods=60).to_numpy()).dt.replace_time_zone("Asia/Tokyo")
forecast = sktar.SETARRegressor(1).fit(pl.DataFrame({"date": dates, "y": y})).forecast(1)
assert forecast.index[0] == pd.Timestamp("2020-03-01", tz="Asia/Tokyo")
for dtype in (pl.String, pl.Categorical, pl.Enum(["b", "a"])):
    X = pl.DataFrame({"x": y[::-1].copy(), "g": pl.Series(["a", "b"] * 30, dtype=dtype)})
    assert np.isfinite(sktar.ThresholdRegressor("x").fit(X, y).predict(X)).all()
"""


def test_pyarrow_is_not_needed_and_pandas_input_imports_no_converter():
    subprocess.run([sys.executable, "-c", WITHOUT_PYARROW], cwd=ROOT, check=True)
