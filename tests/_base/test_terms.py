"""Each term equals the same model built by hand, in fit and in forecast."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import SETARRegressor, make_lags
from sktar.inference import linearity_test
from sktar.model_selection import backtest
from tests.strategies import generators
from tests.support import linear_series

pytestmark = pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")
N, STEPS = 120, 9
CALENDARS = {
    "array": None,
    "numbers": pd.RangeIndex(7, 7 + N + STEPS),
    "month ends": pd.date_range("2001-03-31", periods=N + STEPS, freq="ME"),
    "quarters": pd.period_range("1960Q2", periods=N + STEPS, freq="Q"),
    "weeks": pd.date_range("2020-01-07", periods=N + STEPS, freq="W-TUE"),
    "weekdays": pd.bdate_range("2020-01-08", periods=N + STEPS),
    "days": pd.date_range("2020-03-01", periods=N + STEPS, tz="Europe/Paris"),
    "six days": pd.bdate_range("2020-01-08", periods=N + STEPS, freq="C", weekmask="1111110"),
}
calendars = st.sampled_from(list(CALENDARS))
SEASONAL = linear_series(np.random.default_rng(0), N) + 3 * np.sin(np.arange(N) * np.pi / 6)
MONTHLY = pd.Series(SEASONAL, CALENDARS["month ends"][:N])


def labelled(values, calendar, name=None):
    index = CALENDARS[calendar]
    return values if index is None else pd.Series(values, index[: len(values)], name=name)


def means(model, steps=STEPS, **options):
    return model.forecast(steps, method="skeleton", **options)["mean"].to_numpy()


def by_hand(y, columns, lags=(1, 2)):
    """Return rows of lags beside some columns, their targets, and the columns' future."""
    table = pd.DataFrame(columns)
    past = pd.DataFrame({f"lag_{k}": pd.Series(y).shift(k) for k in lags})
    X = past.join(table).dropna()
    return X, pd.Series(y)[X.index], table.iloc[len(y) :]


def time_by_hand(period, trend):
    t = np.arange(N + STEPS)
    if period == 30.5:
        waves = [(wave, k) for k in range(1, 5) for wave in (np.sin, np.cos)]
        columns = {f"{wave.__name__}{k}": wave(2 * np.pi * k * t / period) for wave, k in waves}
    else:
        columns = {f"d{k}": 1.0 * (t % period == k) for k in range(1, period)}
    return columns | ({"t": t} if trend else {})


@settings(max_examples=40)
@given(generators, calendars, st.sampled_from([4, 7, 30.5]), st.booleans(), st.booleans())
def test_seasons_and_trend(rng, calendar, period, trend, as_rows):
    y = linear_series(rng, N) + np.sin(2 * np.pi * np.arange(N) / period)
    X, target, future = by_hand(y, time_by_hand(period, trend))
    expected = SETARRegressor(2, switching=["intercept", "lag_1", "lag_2"]).fit(X, target)
    series, options = labelled(y, calendar), {"seasonal": period, "trend": trend}
    if as_rows:
        model = SETARRegressor(2).fit(*make_lags(series, 2, **options))
    else:
        model = SETARRegressor(2, **options).fit(series)
        np.testing.assert_allclose(model.predict(make_lags(series, 2)[0]), expected.predict(X))
    np.testing.assert_allclose(model.residuals_, expected.residuals_, atol=1e-7)
    np.testing.assert_allclose(model.predict(series), expected.predict(X), atol=1e-7)
    rows = make_lags(series, 2, **options)[0]
    np.testing.assert_allclose(model.predict(rows[50:]), expected.predict(X[50:]), atol=1e-7)
    np.testing.assert_allclose(means(model), means(expected, exog=future), atol=1e-6)
    earlier = means(expected, history=y[:101], exog=X.loc[101:109].iloc[:, 2:].to_numpy())
    np.testing.assert_allclose(means(model, history=series[:101]), earlier, atol=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        sktar.SmoothTransitionRegressor(1),
        sktar.BandTARRegressor(1, refit=False),
        sktar.ContinuousTARRegressor(0, fit_intercept=True),
    ],
    ids=lambda model: type(model).__name__,
)
def test_other_families_take_seasons(model):
    X, target, future = by_hand(SEASONAL, time_by_hand(4, True), [1])
    shared = {"switching": ["intercept", "lag_1"]} if "switching" in model.get_params() else {}
    expected = clone(model).set_params(**shared).fit(X, target)
    found = clone(model).set_params(seasonal=4, trend=True).fit(SEASONAL)
    assert found.rss_ == pytest.approx(expected.rss_)
    np.testing.assert_allclose(means(found), means(expected, exog=future), atol=1e-4)


def test_a_regression_takes_seasons():
    X = pd.DataFrame({"x": np.cos(np.arange(N))}, MONTHLY.index)
    model = sktar.ThresholdRegressor(seasonal="auto").fit(X[:100], MONTHLY[:100])
    months = X.assign(month=pd.Categorical(X.index.month))
    expected = sktar.ThresholdRegressor("x", switching=["intercept", "x"])
    expected.fit(months[:100], MONTHLY[:100])
    np.testing.assert_allclose(model.predict(X[100:]), expected.predict(months[100:]))


@pytest.mark.parametrize(
    ("freq", "first", "count"),
    [
        ("MS", "season[12]_2", 11),
        ("QS", "season[4]_2", 3),
        ("W", "sin[52.18]_1", 8),
        ("h", "season[24]_2", 31),
    ],
)
def test_auto_takes_the_calendars_periods(freq, first, count):
    y = pd.Series(np.arange(400.0), pd.date_range("1980", periods=400, freq=freq))
    X = make_lags(y, 1, seasonal="auto")[0]
    assert (X.columns[1], X.shape[1] - 1) == (first, count)
    pd.testing.assert_frame_equal(make_lags(y[37:], 1, seasonal="auto")[0], X[37:])


def test_dummies_are_numbered_by_month_and_trading_days_keep_their_weekday():
    X = make_lags(MONTHLY, 1, seasonal=12)[0]
    np.testing.assert_array_equal(X["season[12]_7"], X.index.month == 7)
    days = labelled(SEASONAL, "weekdays").drop(CALENDARS["weekdays"][[20, 61]])
    X = make_lags(days, 1, seasonal="auto")[0]
    np.testing.assert_array_equal(X["season[5]_5"], X.index.weekday == 4)


def test_switching_may_name_the_seasons_or_the_trend():
    model = SETARRegressor(1, seasonal=4, trend=True, switching=["lag_1", "trend"]).fit(SEASONAL)
    assert (model.coef_[0] != model.coef_[1]).tolist() == [True, False, False, False, True]
    model.set_params(switching="seasonal").fit(SEASONAL)
    assert (model.coef_[0] != model.coef_[1]).tolist() == [False, True, True, True, False]


def test_a_users_own_trend_is_an_ordinary_column():
    model = SETARRegressor(1).fit(*by_hand(SEASONAL, {"trend": np.arange(N)})[:2])
    assert model.coef_[0, -1] != model.coef_[1, -1]
    with pytest.raises(ValueError, match="needs values of"):
        model.forecast(2)


def test_columns_without_their_labels_are_continued_and_rescaled_ones_refused():
    X, y = make_lags(MONTHLY, 2, seasonal=[4, 30.5], trend=True)
    expected = means(SETARRegressor(2).fit(X, y))
    X, y = X.reset_index(drop=True), y.to_numpy()
    np.testing.assert_allclose(means(SETARRegressor(2).fit(X, y)), expected, atol=1e-6)
    X["trend[t]"] /= 10
    with pytest.raises(ValueError, match="cannot be continued"):
        SETARRegressor(2).fit(X, y).forecast(2)


def test_responses_run_on_through_the_seasons():
    model = SETARRegressor(1, seasonal=12).fit(MONTHLY[:40])
    options = {"shocks": 2.0, "units": "data", "method": "skeleton"}
    X, found = make_lags(MONTHLY, 1, seasonal=12)[0], [[], []]
    for t in range(39):
        single = model.model_.impulse_response(
            4, history=X.iloc[t, :1].to_numpy(), exog=X.iloc[t : t + 5, 1:].to_numpy(), **options
        )
        found[single.index[0][0]].append(single["mean"].to_numpy())
    expected = np.concatenate([np.mean(each, axis=0) for each in found])
    np.testing.assert_allclose(model.impulse_response(4, **options)["mean"], expected, atol=1e-9)


@given(generators, st.sampled_from([[1, 2, 12], [3], [2, 5]]))
@settings(max_examples=9)
def test_lags_with_holes(rng, lags):
    y = linear_series(rng, N)
    X, target, _ = by_hand(y, {}, lags)
    expected = SETARRegressor(lags[-1]).fit(X, target)
    pd.testing.assert_frame_equal(make_lags(y, lags)[0], X, check_index_type=False)
    model = SETARRegressor(lags=lags).fit(y)
    assert model.term_names_.tolist() == X.columns.tolist()
    np.testing.assert_allclose(model.coef_, expected.coef_)
    np.testing.assert_allclose(means(model), means(expected))


@settings(max_examples=30)
@given(generators, calendars, st.sampled_from([[1], [0, 2], [2, 3], [4]]))
def test_lags_of_an_outside_series(rng, calendar, lags):
    y, z = linear_series(rng, N), rng.standard_normal(N + STEPS)
    X, target, future = by_hand(y, {f"z{k}": pd.Series(z).shift(k) for k in lags})
    expected = SETARRegressor(2).fit(X, target)
    outside = pd.DataFrame({"z": z}, CALENDARS[calendar])
    model = SETARRegressor(2)
    model.fit(*make_lags(labelled(y, calendar), 2, exog=outside[:N], exog_lags=lags))
    assert model.term_names_[-1] == f"z[t-{lags[-1]}]"
    np.testing.assert_allclose(model.coef_, expected.coef_)
    wanted = means(expected, exog=future)
    needed = z[N : N + STEPS - lags[0]]
    for exog in (outside, outside[N:], needed, {"z": needed}):
        np.testing.assert_allclose(means(model, exog=exog), wanted)
    if lags[0]:
        stored = pickle.loads(pickle.dumps(model))
        np.testing.assert_allclose(means(stored, lags[0]), wanted[: lags[0]])
    with pytest.raises(ValueError, match=rf"'z' at steps 1 to {STEPS - lags[0]}"):
        model.forecast(STEPS)


def test_rows_that_end_early_ask_for_the_outside_value_that_they_lack():
    z = pd.Series(np.cos(np.arange(N)), MONTHLY.index, name="z")
    X, y = make_lags(MONTHLY, 1, exog=z, exog_lags=1)
    model = SETARRegressor(1).fit(X[:99], y[:99])
    with pytest.raises(ValueError, match=r"'z' at step 0 \(2009-06-30\)"):
        model.forecast(1)
    np.testing.assert_allclose(means(model, 1, exog=z), model.predict(X[99:100]))


@given(generators, st.integers(1, 5), st.sampled_from([None, 2]))
@settings(max_examples=12)
def test_a_moving_average_sets_the_regime(rng, window, delay):
    y = linear_series(rng, N)
    model = SETARRegressor(2, delay=delay, threshold_variable="mean", window=window).fit(y)
    averages = {f"m{d}": pd.Series(y).rolling(window).mean().shift(d) for d in (1, 2)}
    X, target, _ = by_hand(y, averages)
    X = X if delay is None else X.drop(columns="m1")
    expected = SETARRegressor(2, threshold_column=list(X.columns[2:])).fit(X, target)
    np.testing.assert_allclose(model.thresholds_, expected.thresholds_)
    np.testing.assert_allclose(model.predict(y), expected.fitted_values_)
    path = list(y)
    for _ in range(STEPS):
        average = np.mean(path[len(path) - model.delay_ - window + 1 :][:window])
        regime = int(average > model.thresholds_[0] + 1e-9)
        path.append(model.intercept_[regime] + model.coef_[regime] @ path[:-3:-1])
    np.testing.assert_allclose(means(model), path[N:])


@pytest.mark.parametrize("calendar", ["array", "quarters"])
def test_exog_in_fit_and_a_threshold_variable_as_a_regressor(calendar):
    q = np.cos(np.arange(N + STEPS))
    X, target, future = by_hand(SEASONAL, {"q": q, "copy": q})
    expected = SETARRegressor(2, threshold_column="q").fit(X, target)
    model = SETARRegressor(2, threshold_column="q", regress_on_threshold=True)
    outside = pd.DataFrame({"q": q}, CALENDARS[calendar])
    model.fit(labelled(SEASONAL, calendar), exog=outside[:N])
    np.testing.assert_allclose(model.coef_, expected.coef_)
    np.testing.assert_allclose(means(model, exog=q[N:]), means(expected, exog=future))


@pytest.mark.parametrize("calendar", ["array", "month ends", "six days"])
@pytest.mark.parametrize("options", [{}, {"window": 80}, {"n_lags": 1, "refit": False}])
def test_a_backtest_continues_the_terms(calendar, options):
    y, model = labelled(SEASONAL, calendar), SETARRegressor(1, seasonal=12, trend=True)
    result = backtest(model, y, initial=N - 3, horizon=3, method="skeleton", **options)
    found = result.forecasts.groupby("model", sort=False)["mean"]
    known = y[: N - 3][-options.get("window", N) :]
    np.testing.assert_allclose(next(iter(found))[1][:3], means(model.fit(known), 3))


@pytest.mark.parametrize("calendar", ["array", "month ends"])
def test_the_options_tune_and_store(calendar, tmp_path):
    grid = [
        {"seasonal": [None, 12], "trend": [False, True], "lags": [[1], [1, 3]]},
        {"threshold_variable": ["mean"], "window": [2, 3], "order": [1]},
    ]
    search = GridSearchCV(SETARRegressor(), grid, cv=TimeSeriesSplit(2, test_size=15))
    search.set_params(error_score="raise").fit(*make_lags(labelled(SEASONAL, calendar), 3))
    assert search.best_params_["seasonal"] == 12
    model = SETARRegressor(
        lags=[1, 3], seasonal=12, trend=True, threshold_variable="mean", window=3
    )
    sktar.save(model.fit(labelled(SEASONAL, calendar)), tmp_path / "model.json")
    np.testing.assert_array_equal(means(sktar.load(tmp_path / "model.json")), means(model))


def test_with_seasonal_terms_the_linearity_test_holds_its_level():
    rng, index = np.random.default_rng(0), pd.period_range("2000", periods=200, freq="M")
    series = (pd.Series(linear_series(rng, 200), index) + 2 * (index.month > 6) for _ in range(40))
    model = SETARRegressor(seasonal="auto")
    pvalues = [linearity_test(model, y, n_boot=19, random_state=rng).pvalue for y in series]
    assert np.sum(np.array(pvalues) <= 0.05) <= stats.binom.ppf(0.999, 40, 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasonal": "auto"}, "seasonal=12"),
        ({"seasonal": 1}, "at least 2"),
        ({"seasonal": True}, "at least 2"),
        ({"seasonal": 365}, "one whole cycle"),
        ({"trend": "ct"}, "trend must be"),
        ({"lags": [0, 1]}, "lags must be"),
        ({"window": 3}, "needs threshold_variable='mean'"),
        ({"threshold_variable": "mean"}, "window must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        SETARRegressor(**options).fit(SEASONAL)


def test_what_cannot_be_placed_in_time_is_refused():
    model = SETARRegressor(1, seasonal=12).fit(SEASONAL)
    with pytest.raises(ValueError, match="history ends is unknown"):
        model.forecast(2, history=[0.1, 0.2])
    with pytest.raises(ValueError, match="time of the rows of X is unknown"):
        model.predict([[0.1]])
    with pytest.raises(ValueError, match="exog is supported only"):
        model.fit(*make_lags(SEASONAL, 1), exog=SEASONAL)


def test_periods_place_a_history_whatever_its_values():
    months = pd.period_range("2000", periods=N, freq="M")
    counts = pd.Series(np.random.default_rng(0).poisson(0.1 + 9 * (months.month == 7)), months)
    model = SETARRegressor(1, seasonal=12, n_regimes=1).fit(counts)
    for history in (counts[:100], counts[50:64], counts[:64].set_axis(months[:64] + 240)):
        assert model.forecast(12, history=history, method="skeleton")["mean"].idxmax().month == 7


def test_tied_values_or_another_frequency_do_not_place_a_history():
    counts = np.random.default_rng(0).poisson(np.tile([0.2] * 5 + [3, 3], 20)).astype(float)
    with pytest.raises(ValueError, match="in exactly one place"):
        SETARRegressor(1, seasonal=7).fit(counts).forecast(2, history=[0.0, 0.0])
    with pytest.raises(ValueError, match="not spaced like"):
        SETARRegressor(1, seasonal=12).fit(MONTHLY).forecast(2, history=MONTHLY[::3])


def test_rows_without_dates_must_follow_one_another():
    X, y = make_lags(SEASONAL, 1)
    model = SETARRegressor(1, seasonal=12)
    assert model.fit(3 * X + 1, y).rss_ == pytest.approx(clone(model).fit(X, y).rss_)
    for rows in (np.delete(np.arange(N - 1), 50), np.random.default_rng(0).permutation(N - 1)):
        with pytest.raises(ValueError, match="dropped or shuffled"):
            model.fit(X[rows], y[rows])
        labelled_fit = clone(model).fit(pd.DataFrame(X[rows], rows, ["lag_1"]), y[rows])
        assert labelled_fit.n_obs_ == len(rows)


def test_rows_that_run_backwards_keep_the_latest_outside_value():
    X, y = make_lags(MONTHLY, 1, exog=np.cos(np.arange(N)), exog_lags=1)
    forwards, backwards = (SETARRegressor(1).fit(X[::step], y[::step]) for step in (1, -1))
    np.testing.assert_allclose(means(backwards, 1), means(forwards, 1))


def test_the_rule_names_the_moving_average():
    model = SETARRegressor(1, threshold_variable="mean", window=4).fit(SEASONAL)
    assert "mean(y[t-1], ..., y[t-4]) <=" in str(model.summary())
    assert "mean(y[t-1], ..., y[t-4])" in linearity_test(model, n_boot=9).alternative
