"""Gaps in each kind of calendar are found, and each is continued."""

import numpy as np
import pandas as pd
import pytest

from sktar import ThresholdWarning, make_lags
from sktar._time.calendar import future_index, in_time_order

REGULAR = {
    "years": pd.Index(np.arange(1900, 1943)),
    "decades": pd.Index(np.arange(1500, 1930, 10)),
    "fractional years": pd.Index(1959 + np.arange(43) / 4),
    "durations": pd.timedelta_range(0, periods=43, freq="h"),
    "months": pd.period_range("2000-01", periods=43, freq="M"),
    "day periods": pd.period_range("2000-01-01", periods=43, freq="D"),
    "mid-month": pd.date_range("2000-01-15", periods=43, freq=pd.DateOffset(months=1)),
    "summer time": pd.date_range("2021-03-27", periods=43, freq="h", tz="Europe/Paris"),
    "zoned days": pd.date_range("2021-02-15", periods=43, freq="D", tz="Europe/Paris"),
    **{
        freq: pd.date_range("2000-01-01", periods=43, freq=freq)
        for freq in ("YS", "YE", "QS", "QE", "MS", "ME", "BME", "BMS", "W", "4W", "D", "15min")
    },
}


@pytest.mark.parametrize("index", REGULAR.values(), ids=REGULAR)
def test_regular_calendars(index):
    given = pd.Index(list(index[:40].delete([7, 20])))[::-1]
    values, found = in_time_order(np.delete(np.arange(40.0), [7, 20])[::-1], given, "y")
    assert list(found) == list(index[:40])
    np.testing.assert_array_equal(values, [np.nan if i in (7, 20) else i for i in range(40)])
    for past in (found, index[:40]):
        assert list(future_index(past, 3)) == list(index[40:])


CONSECUTIVE = {
    "weekdays": pd.bdate_range("2021-01-04", periods=43),
    "weekday periods": pd.bdate_range("2021-01-04", periods=43).to_period("D"),
    "Sunday to Thursday": pd.bdate_range(
        "2021-01-03", periods=43, freq="C", weekmask="Sun Mon Tue Wed Thu"
    ),
    "eighths of years": pd.Index(1959 + np.arange(43) / 8),
    "positions": pd.Index(np.arange(0, 86, 2)),
}


@pytest.mark.parametrize("index", CONSECUTIVE.values(), ids=CONSECUTIVE)
def test_calendars_without_gaps(index):
    values, found = in_time_order(np.arange(40.0), pd.Index(list(index[:40])), "y")
    np.testing.assert_array_equal(values, np.arange(40))
    assert list(future_index(found, 3)) == list(index[40:])


def test_opening_hours_and_events_are_consecutive():
    hours = pd.date_range("2021-01-04", periods=600, freq="h")
    events = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.cumsum([3, 10, 4, 9, 5] * 6), "D")
    daytime = hours[(hours.hour > 8) & (hours.hour < 17)]
    for index in (hours[hours.day_of_week < 5], daytime, events):
        assert len(in_time_order(np.zeros(len(index)), index, "y")[0]) == len(index)
    assert future_index(events, 1)[0] == events[-1] + pd.Timedelta(days=5)


@pytest.mark.parametrize(
    "labels",
    [
        ["2001", "2000", "2002"],
        [2001.0, 2000.0, 2002.0],
        [200101, 200012, 200102],
        ["20010101", "20001231", "20010102"],
        pd.Index(pd.PeriodIndex(["2000Q2", "2000Q1", "2000Q3"], freq="Q"), dtype=object),
        pd.to_timedelta([1, 0, 100], "s"),
        ["2000Q2", "2000Q1", "2000Q3"],
        ["2000-02", "2000-01", "2000-03"],
        [day.date() for day in pd.to_datetime(["2000-01-02", "2000-01-01", "2000-01-03"])],
    ],
)
def test_labels_that_are_dates_are_sorted(labels):
    assert make_lags(pd.Series([2, 1, 3], labels), 1)[1].tolist() == [2, 3]


@pytest.mark.parametrize("labels", [["b", "a", "c"], [5, 3, 4], ["a", 1, 2.5]])
def test_other_labels_keep_their_order(labels):
    assert make_lags(pd.Series([2, 1, 3], labels), 1)[1].tolist() == [1, 3]
    assert future_index(pd.Index(labels), 2).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["Jan-00", "Feb-00"], "format is ambiguous"),
        (["1.2.2000", "2.2.2000"], "format is ambiguous"),
        (["2000-13-01", "2000-01-01"], "cannot be read as dates"),
        (pd.to_datetime(["2000-01-01", None]), "lacks a date at position 1"),
        (pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), "fit_many"),
    ],
)
def test_unclear_labels_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        make_lags(pd.Series([1.0, 2.0], labels), 1)


def test_months_written_as_rounded_fractions_of_a_year_show_their_gaps():
    index = pd.Index(np.delete(2000 + np.arange(30) / 12, 7).round(3))
    assert np.flatnonzero(np.isnan(in_time_order(np.zeros(29), index, "y")[0])).tolist() == [7]


@pytest.mark.parametrize(
    ("labels", "message", "expected"),
    [([902, 901, 900], "sort_index", [2, 3]), ([1202, 1201, 1200], "reset_index", [2, 1])],
)
def test_falling_numbers_that_may_or_may_not_be_years(labels, message, expected):
    with pytest.warns(ThresholdWarning, match=message):
        assert make_lags(pd.Series([1, 2, 3], labels), 1)[1].tolist() == expected
