"""LagTransformer against pandas' shift, and where it takes its past from."""

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar.preprocessing import LagTransformer

_WEEKDAYS = pd.bdate_range("2020-01-01", periods=82)
INDEXES = {
    "rows": pd.RangeIndex(80),
    "years": pd.Index(np.arange(1900, 1980)),
    "fractional years": pd.Index((1990 + np.arange(80) / 12).round(3)),
    "months": pd.date_range("2000-01-31", periods=80, freq="ME"),
    "months without freq": pd.DatetimeIndex(list(pd.date_range("2000", periods=80, freq="MS"))),
    "periods": pd.period_range("2000", periods=80, freq="Q"),
    "hours across a change of clocks": pd.date_range("2020-03-27", periods=80, freq="h", tz="CET"),
    "text": pd.Index(pd.date_range("2020", periods=80).strftime("%Y-%m-%d")),
    "trading days": _WEEKDAYS.delete([13, 58]),
    "trading periods": _WEEKDAYS.delete([13, 58]).to_period("D"),
}


def series(index):
    return pd.Series(np.arange(len(index)) ** 2.0, index, name="y")


def shifted(y, n_lags=3):
    return np.column_stack([y.shift(lag) for lag in range(1, n_lags + 1)])


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_a_continuing_index_takes_its_past_from_the_training_data(index):
    y = series(index)
    np.testing.assert_array_equal(LagTransformer(3).fit_transform(y), shifted(y))
    for cut in range(30, 80):
        lags = LagTransformer(3).fit(y.iloc[:cut])
        for stop in (cut + 1, cut + 2, 80):
            np.testing.assert_array_equal(lags.transform(y.iloc[cut:stop]), shifted(y)[cut:stop])


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_nothing_else_takes_a_past(index):
    y = series(index)
    lags = LagTransformer(3).fit(y.iloc[10:50].to_frame())
    others = [y.iloc[56:], y.iloc[49:], y.iloc[:10], y.iloc[10:50]]
    others += [y.iloc[50:].set_axis([f"row {chr(65 + i)}" for i in range(30)])]
    others += [y.iloc[50:].set_axis(pd.date_range("1950", periods=30, tz="UTC"))]
    for other in others:
        np.testing.assert_array_equal(lags.transform(other), shifted(other))


@pytest.mark.parametrize("name", [name for name in INDEXES if "trading" not in name])
def test_one_missed_row_breaks_a_regular_calendar(name):
    y = series(INDEXES[name])
    assert np.isnan(LagTransformer().fit(y.iloc[:50]).transform(y.iloc[51:])[0, 0])


def test_arrays_and_unordered_labels_never_take_a_past():
    y = series(pd.Index([5, 3, 4, 6, 7]))
    assert np.isnan(LagTransformer().fit(y.iloc[:3]).transform(y.iloc[3:])[0, 0])
    column = y.to_numpy()[:, None]
    np.testing.assert_array_equal(LagTransformer(3).fit(column).transform(column), shifted(y))


def test_another_time_zone_continues_the_same_instants():
    y = series(INDEXES["hours across a change of clocks"])
    found = LagTransformer(3).fit(y.iloc[:50]).transform(y.iloc[50:].tz_convert("Asia/Tokyo"))
    np.testing.assert_array_equal(found, shifted(y)[50:])


def test_shuffled_dates_stay_in_place_and_absent_months_are_gaps():
    y = series(INDEXES["months"])
    rows = np.random.default_rng(0).permutation(np.delete(np.arange(80), 40))
    found = LagTransformer(3).fit_transform(y.iloc[rows])
    np.testing.assert_array_equal(found, shifted(y.mask(y == 1600))[rows])


def test_several_series_have_the_columns_of_make_lags():
    frame = sktar.datasets.load_us_macro()[["tbilrate", "unemp"]]
    found = LagTransformer(2).set_output(transform="pandas").fit_transform(frame)
    pd.testing.assert_frame_equal(found.iloc[2:], sktar.make_lags(frame, 2)[0])


def test_changing_the_training_data_afterwards_changes_nothing():
    frame = series(INDEXES["rows"]).to_frame()
    lags = LagTransformer().fit(frame.iloc[:50])
    frame.iloc[49, 0] = -1.0
    assert lags.transform(frame.iloc[50:])[0, 0] == 49**2


@pytest.mark.parametrize(
    ("n_lags", "X", "message"),
    [
        (0, [[1.0]], "n_lags must be an integer of at least 1"),
        (10**12, [[1.0]], "lags of .* past the limit"),
        (1, [[np.inf]], "infinity"),
        (1, series(pd.to_datetime(["2020-01-01"] * 2)), "2020-01-01 more than once"),
        (1, series(pd.Index(["03/04/2020"])), "Parse the dates"),
        (1, series(pd.MultiIndex.from_tuples([("a", 1)])), "MultiIndex"),
    ],
)
def test_bad_input_leaves_it_unfitted(n_lags, X, message):
    lags = LagTransformer(n_lags)
    with pytest.raises(ValueError, match=message):
        lags.fit(X)
    assert vars(lags) == {"n_lags": n_lags}
