"""The calendars that users bring: their gaps, their labels and their continuation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sktar
from sktar._time.calendar import calendar_periods, parse_index
from sktar.model_selection import backtest
from sktar.preprocessing import LagTransformer
from tests.cases.subjects import (
    SERIES,
    assert_same,
    build,
    dated,
    every_autoregressor,
    every_subject,
    outcome,
    warnings_of,
)

N = len(SERIES)
AHEAD = 30
SIZE = N + AHEAD
HOUR = pd.Timedelta(hours=1)


def bare(index):
    """Return an index without its `freq`, as a file gives it."""
    return index.append(index[:0])[np.r_[1, 0, 2 : len(index)]].sort_values()


def dates(freq, start="2019-01-01", size=SIZE, **options):
    return bare(pd.date_range(start, periods=size, freq=freq, **options))


def in_utc(freq, zone, size=SIZE):
    return dates(freq, size=size).tz_localize(zone).tz_convert("UTC")


def days_of_months(*numbers, every=1, size=SIZE):
    months = pd.period_range("1990-03", periods=size * every, freq="M")[::every]
    days = [month.start_time.replace(day=min(k, month.day)) for month in months for k in numbers]
    return pd.DatetimeIndex(days[:size])


def opening_hours(freq, start, stop, days="B", size=SIZE):
    times = pd.timedelta_range(start, stop, freq=freq)
    opened = pd.date_range("2021-03-01", periods=size // len(times) + 1, freq=days)
    return pd.DatetimeIndex([day + time for day in opened for time in times][:size])


def moved(index, shifts, unit="D"):
    amounts = np.zeros(len(index), int)
    amounts[list(shifts)] = list(shifts.values())
    return index + pd.to_timedelta(amounts, unit)


def jittered(index, seconds):
    noise = np.random.default_rng(0).integers(-seconds, seconds + 1, len(index))
    return index + pd.to_timedelta(noise, "s")


def values_on(index):
    return pd.Series(np.random.default_rng(0).standard_normal(len(index)), index, name="y")


def forecast_dates(y, steps=AHEAD):
    model = sktar.SETARRegressor(1, missing="drop").fit(y)
    return list(model.forecast(steps, method="skeleton").index)


TWO_HOURLY = dates("2h", "2021-03-22")
COMPLETE = {
    "London days in UTC": in_utc("D", "Europe/London"),
    "London weeks in UTC": in_utc("W-MON", "Europe/London"),
    "London weeks in UTC, without a zone": in_utc("W-MON", "Europe/London").tz_localize(None),
    "New York days in UTC": in_utc("D", "America/New_York"),
    "Sydney trading days in UTC": in_utc("B", "Australia/Sydney"),
    "Berlin month ends in UTC": in_utc("ME", "Europe/Berlin"),
    "Tokyo month ends in UTC": in_utc("ME", "Asia/Tokyo"),
    "Sydney quarters in UTC": in_utc("QS", "Australia/Sydney", 60 + AHEAD),
    "two-hourly wall clock": TWO_HOURLY.tz_localize("Europe/London"),
    "two-hourly wall clock in UTC": TWO_HOURLY.tz_localize("Europe/London").tz_convert("UTC"),
    "two-hourly, 2:00 shifted": TWO_HOURLY.tz_localize("Europe/Paris", nonexistent="shift_forward"),
    "two-hourly, 2:00 dropped": TWO_HOURLY.tz_localize("Europe/Paris", nonexistent="NaT").dropna(),
    "two hours apart": dates("2h", "2021-03-22", tz="Europe/London"),
    "two hours apart, zone dropped": dates("2h", "2021-03-22", tz="Europe/Paris").tz_localize(None),
    "hourly, zone dropped": dates("h", "2021-03-26", tz="Europe/Paris").tz_localize(None),
    "hourly as the clocks go back": dates("h", "2021-10-29", tz="Europe/Paris"),
    "the 30th, ending in February": days_of_months(30),
    "quarterly on the 31st": days_of_months(31, every=3),
    "quarterly on the 30th": days_of_months(30, every=3),
    "1st, 11th and 21st": days_of_months(1, 11, 21),
    "15th and last": days_of_months(15, 31),
    "15th and 30th": days_of_months(15, 30),
    "1st, 8th, 15th and 22nd": days_of_months(1, 8, 15, 22),
    "third Fridays": dates("WOM-3FRI"),
    "last Thursdays": dates("LWOM-THU"),
    "fortnights": dates("2W-WED"),
    "every 30 days": dates("30D"),
    "every 36 hours": dates("36h"),
    "half-years": dates("6MS"),
    "Monday, Wednesday, Friday": dates(pd.offsets.CustomBusinessDay(weekmask="Mon Wed Fri")),
    "office hours": opening_hours("h", "9h", "16h"),
    "shop hours": opening_hours("h", "6h", "22h", "D"),
    "New York hours in UTC": opening_hours("h", "9h30min", "15h30min")
    .tz_localize("America/New_York")
    .tz_convert("UTC"),
}


@pytest.mark.parametrize("index", COMPLETE.values(), ids=COMPLETE)
def test_a_complete_calendar_loses_no_row_and_is_continued(index):
    y = values_on(index[:-AHEAD])
    np.testing.assert_array_equal(sktar.make_lags(y[::-1], 1)[1], y.iloc[1:])
    assert forecast_dates(y) == list(index[-AHEAD:])


FRIDAYS = dates("W-FRI")
NEARLY = {
    "a Friday moved to Thursday": (FRIDAYS, moved(FRIDAYS, {50: -1})),
    "the last Friday moved": (FRIDAYS, moved(FRIDAYS, {N - 1: -1})),
    "neighbours moved apart": (FRIDAYS, moved(FRIDAYS, {0: 3, 50: -2, 51: 3})),
    "a 1st moved into December": (dates("MS"), moved(dates("MS"), {12: -1, N - 1: 2})),
    "a 15th moved": (days_of_months(15, 31), moved(days_of_months(15, 31), {8: -2, N - 1: 1})),
    "hours with jitter": (dates("h"), jittered(dates("h"), 2)),
    "quarter hours with jitter": (dates("15min"), jittered(dates("15min"), 40)),
    "midnights with jitter": (dates("D"), jittered(dates("D"), 5)),
    "office hours with jitter": (COMPLETE["office hours"], jittered(COMPLETE["office hours"], 2)),
    "an early close": (dates("B") + 16 * HOUR, moved(dates("B") + 16 * HOUR, {N - 1: -3}, "h")),
}


@pytest.mark.parametrize(("clean", "index"), NEARLY.values(), ids=NEARLY)
def test_moved_dates_keep_their_place(clean, index):
    y = pd.Series(SERIES, index[:N])
    np.testing.assert_array_equal(sktar.make_lags(y, 1)[1], SERIES[1:])
    assert forecast_dates(y) == list(clean[N:])


@every_subject
def test_every_call_reads_such_calendars(run):
    expected = run(SERIES)
    for index in (moved(FRIDAYS, {50: -1}), COMPLETE["London days in UTC"]):
        assert_same(run(pd.Series(SERIES, index[:N])), expected)
    labels = pd.period_range("1971Q1", periods=N, freq="Q").strftime("Q%q %Y")
    assert_same(run(pd.Series(SERIES, labels)[::-1]), expected)


def _gaps():
    """Return complete indexes, the labels as recorded, and which of them were observed."""
    rows = np.arange(800)
    weeks = dates("W-FRI", size=800)
    hours = dates("h", size=800)
    outage = (rows < 100) | (rows >= 360)
    cases = {
        "a crop's season": (weeks, weeks, rows % 52 < 22),
        "hours with jitter": (hours, jittered(hours, 2), outage),
        "an outage of most of the span": (hours, hours, (rows < 50) | (rows >= 750)),
    }
    for name, index in {
        "a year of trading days": dates("B", size=800),
        "trading days as periods": dates("B", size=800).to_period("D"),
        "London days in UTC": in_utc("D", "Europe/London", 800),
        "thirds of months": days_of_months(1, 11, 21, size=800),
        "office hours": opening_hours("h", "9h", "16h", size=800),
        "durations": pd.to_timedelta(rows, "min"),
    }.items():
        cases[name] = (index, index, outage)
    return cases


GAPS = _gaps()


@pytest.mark.parametrize(("full", "recorded", "seen"), GAPS.values(), ids=GAPS)
def test_a_long_gap_is_missing_values(full, recorded, seen):
    complete = values_on(full).where(seen)
    y = complete.set_axis(recorded)[seen]
    X, target = sktar.make_lags(y, 2)
    np.testing.assert_array_equal(X, sktar.make_lags(complete.to_numpy(), 2)[0])
    assert list(target.index[target.isna()]) == list(full[~seen])
    lags = LagTransformer(2).fit_transform(y)
    np.testing.assert_array_equal(lags, np.c_[complete.shift(1), complete.shift(2)][seen])


@every_subject
def test_every_call_reports_a_gap(run):
    full, _, seen = GAPS["a crop's season"]
    with pytest.raises(ValueError, match=rf"at {full[22].date()}.*skips 450 date"):
        run(values_on(full)[seen])


@every_autoregressor
def test_no_row_spans_a_gap(name):
    y = pd.Series(SERIES, dates("B", size=N + 260).delete(np.arange(60, 320)))
    found = build(name, missing="drop").fit(y)
    assert found.n_obs_ == N - 4
    assert_same(outcome(found), outcome(build(name, missing="drop").fit(y.asfreq("B"))))


def test_a_backtest_skips_a_gap():
    full, _, seen = GAPS["a crop's season"]
    y = values_on(full)[seen]
    model = sktar.SETARRegressor(1, missing="drop")
    found, expected = (
        backtest(model, data, initial=700, refit=False, method="skeleton").forecasts
        for data in (y, y.asfreq("W-FRI"))
    )
    pd.testing.assert_frame_equal(found, expected)


def test_holidays_are_not_gaps():
    # A week's festival, single holidays and one session on a Saturday.
    days = dates("B", size=N + 8).delete([5, 30, 31, 32, 33, 34, 35, 70, 71])
    y = pd.Series(SERIES, days.append(pd.DatetimeIndex(["2019-03-09"])).sort_values())
    np.testing.assert_array_equal(sktar.make_lags(y, 1)[1], SERIES[1:])
    assert forecast_dates(y) == list(pd.bdate_range(days[-1], periods=AHEAD + 1)[1:])


def test_a_break_among_events_is_pointed_out():
    gaps = np.random.default_rng(0).integers(1, 20, N)
    gaps[60] = 1000
    y = pd.Series(SERIES, pd.Timestamp("2000-01-01") + pd.to_timedelta(gaps.cumsum(), "D"))
    with pytest.warns(sktar.ThresholdWarning, match=f"to {y.index[60].date()}.*resample"):
        np.testing.assert_array_equal(sktar.make_lags(y, 1)[1], SERIES[1:])


def test_a_mistyped_year_does_not_fill_the_memory():
    index = moved(dates("s", size=N), {N - 1: 3650})
    with pytest.raises(ValueError, match=r"jumps from 2019-01-01 .* limit"):
        sktar.make_lags(pd.Series(SERIES, index), 1)


SPELLINGS = {
    "Q": ["%Y Q%q", "%Y-Q%q", "Q%q %Y", "%Yq%q", "Q%q-%Y", "%Y:%q", "%qQ%Y", "%Y:Q%q", "%Y.%q"],
    "M": ["%YM%m", "%Y M%m", "%Y %b", "%b %Y", "%B %Y", "%Y-%b", "%Y:%m", "%m/%Y", "%b. %Y"],
}


@pytest.mark.parametrize(
    ("freq", "layout"), [(freq, layout) for freq in SPELLINGS for layout in SPELLINGS[freq]]
)
def test_labels_of_periods(freq, layout):
    periods = pd.period_range("1971-01", periods=SIZE, freq=freq)
    labels = periods[:N].strftime(layout)
    for spelt in (labels, labels.str.upper()):
        y = pd.Series(SERIES, spelt).sample(frac=1, random_state=0)
        assert sktar.make_lags(y, 1)[1].to_dict() == dict(
            zip(periods[1:], SERIES[1:], strict=False)
        )
    assert forecast_dates(y) == list(periods[N:])


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        (["2020-W51", "2020-W52", "2020-W53"], pd.Period("2021-01-04", "W")),
        (["2020W03", "2020W04", "2020W05"], pd.Period("2020-02-03", "W")),
        (["1971 H1", "1971 H2", "1972 H1"], pd.Period("1972-07", "6M")),
        (["1971-S2", "1972-S1", "1972-S2"], pd.Period("1973-01", "6M")),
        ([1971.1, 1971.2, 1971.3, 1971.4, 1972.1], pd.Period("1972Q2")),
        (["30 Jan 2024", "31 Jan 2024", "1 Feb 2024"], pd.Timestamp("2024-02-02")),
        (["2024/01/02", "2024/01/03", "2024/01/04"], pd.Timestamp("2024-01-05")),
        (
            ["2021-03-27 00:00+00:00", "2021-03-28 00:00+00:00", "2021-03-29 00:00+01:00"],
            pd.Timestamp("2021-03-30", tz="Europe/London"),
        ),
    ],
)
def test_a_history_under_other_labels(labels, following):
    model = sktar.SETARRegressor(1).fit(SERIES)
    history = pd.Series(SERIES[: len(labels)], labels)
    assert list(model.forecast(1, history=history, method="skeleton").index) == [following]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["1971:1", "1971:2", "1971:3"], "format is ambiguous"),
        (["2009/10", "2010/11", "2011/12"], "format is ambiguous"),
        (["2014-W52", "2014-W53", "2015-W01"], "'2014-W53', which is not an ISO week"),
    ],
)
def test_ambiguous_periods_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        sktar.make_lags(pd.Series([1.0, 2.0, 3.0], labels), 1)


def month_first(index):
    return pd.to_datetime(index.strftime("%d/%m/%Y"), format="mixed")


@every_subject
def test_dates_parsed_month_first(run):
    for freq in ("MS", "QS", "D"):
        with pytest.raises(ValueError, match="dayfirst=True"):
            run(pd.Series(SERIES, month_first(dates(freq, size=N))))


def test_a_few_days_of_each_january_are_no_misreading():
    index = pd.DatetimeIndex([f"{year}-01-0{day}" for year in (2001, 2002) for day in range(1, 8)])
    assert sktar.make_lags(values_on(index), 1)[1].count() == 13


def test_a_table_keeps_its_calendar():
    X, y = (part.set_axis(moved(FRIDAYS, {N - 1: -1})[2:N]) for part in sktar.make_lags(dated(), 2))
    model = sktar.SETARRegressor(2).fit(X, y)
    assert list(model.forecast(AHEAD, method="skeleton").index) == list(FRIDAYS[N:])
    swapped = month_first(dated().index[2:])
    with pytest.warns(sktar.ThresholdWarning, match="dayfirst=True"):
        model.fit(X.set_axis(swapped), y.set_axis(swapped))
    labels = [*dated().index[2:-1].strftime("%Y-%m-%d"), "Total"]
    with pytest.raises(ValueError, match=r"'Total'.*skipfooter=1"):
        model.fit(X.set_axis(labels), y.set_axis(labels))


def test_a_table_whose_lags_were_shifted_across_a_gap():
    full, _, seen = GAPS["a crop's season"]
    y = values_on(full)[seen]
    model = sktar.SETARRegressor(1, missing="drop")
    with pytest.warns(sktar.ThresholdWarning, match=f"skip from {full[21].date()}.*make_lags"):
        model.fit(y.shift().to_frame("lag_1")[1:], y[1:])
    X, target = sktar.make_lags(y, 1)
    rows = X["lag_1"].notna() & target.notna()
    assert "skip" not in warnings_of(lambda: model.fit(X[rows], target[rows]))


def test_a_short_history_of_opening_hours_has_no_gap():
    y = values_on(COMPLETE["office hours"])
    model = sktar.SETARRegressor(4).fit(y)
    found = model.forecast(2, history=y.iloc[36:42], method="skeleton")
    pd.testing.assert_frame_equal(found, model.forecast(2, history=y.iloc[:42], method="skeleton"))


@pytest.mark.parametrize("kind", ["hours with jitter", "the last Friday moved"])
def test_new_rows_take_their_past_from_the_training_data(kind):
    y = values_on(NEARLY[kind][1])
    for stop in (N - 1, N, N + 1):
        lags = LagTransformer(1).fit(y.iloc[:stop]).transform(y.iloc[stop:])
        np.testing.assert_array_equal(lags[:, 0], y.iloc[stop - 1 : -1])


@given(
    freq=st.sampled_from(["15min", "h", "2h", "D", "B", "W-FRI", "2W", "SMS", "MS", "ME", "QE"]),
    zone=st.sampled_from([None, "Europe/London", "America/New_York", "Australia/Sydney"]),
    utc=st.booleans(),
    start=st.integers(0, 700),
    holidays=st.dictionaries(st.integers(0, 199), st.sampled_from([-1, 1]), max_size=5),
    blocks=st.lists(st.tuples(st.integers(20, 120), st.integers(10, 40)), max_size=2),
    seed=st.integers(0, 2**16),
)
def test_any_regular_calendar_fits_as_its_clean_index_does(
    freq, zone, utc, start, holidays, blocks, seed
):
    first = pd.Timestamp("1970-01-01" if freq == "QE" else "2009-01-01") + pd.Timedelta(days=start)
    # Summer time has had one rule in each of these zones since 2008.
    zone = None if freq == "QE" else zone
    clean = pd.date_range(first, periods=205, freq=freq, tz=zone)
    clean = clean.tz_convert("UTC") if zone and utc else clean
    recorded = bare(clean[:200])
    if freq in ("W-FRI", "2W", "SMS", "MS", "ME", "QE") and not (zone and utc):
        recorded = moved(recorded.tz_localize(None), holidays).tz_localize(zone)
    values = np.random.default_rng(seed).standard_normal(200)
    for row, length in blocks:
        values[row : row + length] = np.nan
    y = pd.Series(values, recorded).dropna().sample(frac=1, random_state=seed)

    found = sktar.SETARRegressor(2, missing="drop").fit(y)
    assert_same(outcome(found), outcome(sktar.SETARRegressor(2, missing="drop").fit(values)))
    assert list(found.forecast(5, method="skeleton").index) == list(clean[200:])


@pytest.mark.parametrize(
    ("freq", "periods"),
    [
        *{"YS": (), "QE": (4,), "MS": (12,), "SMS": (24,), "W": (52,), "D": (7,)}.items(),
        *{"B": (5,), "h": (24, 168), "30min": (48, 336), "bh": (8, 40)}.items(),
    ],
)
def test_the_periods_of_a_calendar(freq, periods):
    assert calendar_periods(pd.date_range("2001-01-01", periods=2, freq=freq)) == periods
    assert calendar_periods(dates(freq).delete(9)[::-1]) == periods


def test_the_periods_of_other_labels():
    assert calendar_periods(parse_index(pd.Index(["1971 Q1", "1971 Q2"]), "y")) == (4,)
    assert calendar_periods(pd.period_range("2001", periods=30, freq="W")) == (52,)
    assert calendar_periods(pd.Index(1959 + np.arange(30) / 12)) == (12,)
    assert calendar_periods(pd.Index(np.arange(1900, 1950))) == ()
    assert calendar_periods(pd.RangeIndex(50)) == ()
