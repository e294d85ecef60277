"""Models inside pipelines and searches, and forecasts that their rows cannot vouch for."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PowerTransformer, StandardScaler

import sktar
from sktar.model_selection import backtest
from sktar.preprocessing import RegimeFeatures
from tests.cases.subjects import AUTOREGRESSORS, build, dated, paired, warnings_of

SERIES = dated()
X, Y = sktar.make_lags(SERIES, 2)
RNG = np.random.default_rng(4)
TEMP = 20 + 3 * RNG.standard_normal(len(Y))
SHUFFLE = RNG.permutation(len(Y))
QUICK = {"method": "skeleton"}

every_autoregressor = pytest.mark.parametrize("name", AUTOREGRESSORS)


def assert_refuses(model, remedy, history=SERIES):
    for call in (model.forecast, model.simulate, model.impulse_response):
        for given in (None, history):
            with pytest.raises(ValueError, match=remedy):
                call(3, history=given)


@pytest.mark.parametrize(
    "name",
    ["SETARRegressor", "BandTARRegressor", "SmoothTransitionRegressor", "ThresholdVARRegressor"],
)
def test_a_column_is_found_after_a_column_transformer_renamed_it(name):
    table = X.assign(temp=TEMP - 20)
    columns = ColumnTransformer([("past", "passthrough", list(X))], remainder="passthrough")
    pipeline = make_pipeline(columns, build(name, threshold_column="temp"))
    model = pipeline.set_output(transform="pandas").fit(table, Y)[-1]
    expected = build(name, threshold_column="temp").fit(table, Y)
    assert model.threshold_column_ == "remainder__temp"
    pd.testing.assert_frame_equal(
        *(each.forecast(1, exog={"temp": [1.0]}, **QUICK) for each in (model, expected))
    )


def test_a_name_that_two_steps_made_is_ambiguous():
    table = X.assign(a__temp=TEMP, b__temp=-TEMP)
    with pytest.raises(ValueError, match="'temp', which is not exactly one column"):
        sktar.ThresholdRegressor("temp").fit(table, Y)


@every_autoregressor
@pytest.mark.parametrize("scaler", [StandardScaler, MinMaxScaler, PowerTransformer])
def test_scaled_lags_predict_but_are_not_fed_back(name, scaler):
    pipeline = make_pipeline(scaler(), build(name)).set_output(transform="pandas").fit(X, Y)
    np.testing.assert_allclose(pipeline.predict(X), pipeline[-1].fitted_values_, atol=1e-8)
    assert_refuses(pipeline[-1], "PipelineForecaster")


@every_autoregressor
def test_a_transformed_target_is_not_fed_back(name):
    wrapper = TransformedTargetRegressor(build(name), func=np.arcsinh, inverse_func=np.sinh)
    assert wrapper.fit(X, Y).predict(X).shape == Y.shape
    assert_refuses(wrapper.regressor_, "PipelineForecaster")


def test_scaled_lags_of_several_series_are_not_fed_back():
    frame = paired(SERIES)
    lags, targets = sktar.make_lags(frame, 2)
    lags[["z_lag_1", "z_lag_2"]] /= 2
    for model in (sktar.ThresholdVARRegressor(1), sktar.ThresholdVECMRegressor(1)):
        assert_refuses(model.fit(lags, targets), "'z_lag_1'.*PipelineForecaster", frame)


def test_scaled_lags_are_noticed_in_shuffled_rows():
    model = sktar.SETARRegressor(2)
    assert_refuses(model.fit(1.1 * X.iloc[SHUFFLE], Y.iloc[SHUFFLE]), "another scale")
    assert_refuses(model.fit(9 * X.to_numpy()[SHUFFLE], Y.to_numpy()[SHUFFLE]), "unlike")


@every_autoregressor
def test_a_column_that_is_no_lag_is_not_fed_back(name):
    table = X.set_axis(["L1", "L2"], axis=1).assign(year=X.index.year)
    for rows in (table, X.assign(temp=TEMP).to_numpy(), X.to_numpy()[:, ::-1]):
        assert_refuses(build(name, max_lag=None).fit(rows, Y), "lag_columns")
    model = build(name, lag_columns=["L1", "L2"]).fit(table, Y)
    row = pd.DataFrame([[SERIES.iloc[-1], SERIES.iloc[-2], 2010]], columns=table.columns)
    step = model.forecast(1, exog={"year": [2010]}, **QUICK)["mean"].item()
    assert step == pytest.approx(model.predict(row).item())


@pytest.mark.parametrize(
    "rows",
    [SHUFFLE, SHUFFLE[:80], np.sort(SHUFFLE[:80]), np.r_[:40, 60:118], np.arange(118)[::-1]],
    ids=["shuffled", "split", "thinned", "gap", "reversed"],
)
@pytest.mark.parametrize("series", [SERIES, SERIES.round()], ids=["continuous", "rounded"])
def test_true_lags_are_fed_back_whatever_the_rows(rows, series):
    lags, targets = sktar.make_lags(series.to_numpy(), 2)
    model = sktar.SETARRegressor(2).fit(lags[rows].astype(np.float32), targets[rows])
    assert not warnings_of(lambda: model.forecast(2, history=series, **QUICK))


def test_rows_that_do_not_overlap_are_ambiguous_until_lag_columns_settles_it():
    rows = (X.to_numpy()[::3], Y.to_numpy()[::3])
    model = sktar.SETARRegressor(2).fit(*rows)
    assert "confirm it with lag_columns" in warnings_of(lambda: model.forecast(1, history=SERIES))
    model = sktar.SETARRegressor(2, lag_columns=[0, 1]).fit(*rows)
    assert not warnings_of(lambda: model.forecast(1, history=SERIES))


@every_autoregressor
def test_future_values_far_outside_the_range_fitted(name):
    model = build(name).fit(X.assign(temp=(TEMP - 20) / 3), Y)
    for call in (model.forecast, model.simulate):
        text = warnings_of(lambda call=call: call(1, exog={"temp": [21.0]}))
        assert "21 for 'temp', far outside the range fitted" in text
        assert "outside" not in warnings_of(lambda call=call: call(1, exog={"temp": [3.0]}))


def test_a_trend_may_run_on():
    model = sktar.SETARRegressor(2).fit(X.assign(t=np.arange(len(X))), Y)
    assert not warnings_of(lambda: model.forecast(400, exog=np.arange(118, 518), **QUICK))


def seasons():
    """Return rows in which July is never cold."""
    month = np.where(TEMP > 20, np.array(["Jul", "May", "Oct"])[SHUFFLE % 3], "May")
    month[(TEMP <= 20) & (SHUFFLE % 2 == 0)] = "Oct"
    return X.assign(temp=TEMP, month=month)


@pytest.mark.parametrize("dropped", [None, "Jul", "May"])
@pytest.mark.parametrize("name", ["SETARRegressor", "ThresholdVARRegressor"])
def test_a_coefficient_that_a_regime_never_saw(name, dropped):
    table = seasons()
    if dropped:
        table = pd.get_dummies(table).drop(columns=f"month_{dropped}")
    model = build(name, threshold_column="temp", thresholds=20.0).fit(table, Y)
    july = table[seasons()["month"] == "Jul"][:1]
    cold = july.assign(temp=15.0)
    ahead = [rows.drop(columns=X.columns).reset_index(drop=True) for rows in (july, cold)]
    assert not warnings_of(lambda: model.predict(table))
    assert "regime 0 does not identify" in warnings_of(lambda: model.predict(cold))
    for call in (model.forecast, model.simulate):
        assert not warnings_of(lambda call=call: call(1, exog=ahead[0]))
        assert "regime 0 does not identify" in warnings_of(lambda call=call: call(1, exog=ahead[1]))
    features = RegimeFeatures(model).fit(table, Y)
    assert "does not identify" in warnings_of(lambda: features.transform(cold))
    model.set_params(switching=["intercept", "lag_1"]).fit(table, Y)
    assert not warnings_of(lambda: model.predict(cold))


@every_autoregressor
def test_a_dummy_that_no_fitted_row_had(name):
    model = build(name).fit(X.assign(strike=False), Y)
    assert "['strike']" in warnings_of(lambda: model.predict(X.assign(strike=True)))
    assert "does not identify" in warnings_of(lambda: model.forecast(1, exog={"strike": [True]}))
    assert "does not identify" not in warnings_of(
        lambda: model.forecast(1, exog={"strike": [False]})
    )


def test_a_backtest_reports_a_coefficient_that_was_never_seen():
    strike = pd.Series(np.arange(len(Y)) == 115, Y.index, name="strike")
    options = {"initial": 110, "refit": False, "exog": strike, **QUICK}
    assert "does not identify" in warnings_of(
        lambda: backtest(sktar.SETARRegressor(1), Y, **options)
    )


@pytest.mark.parametrize(
    ("variable", "own"),
    [
        (SERIES.rolling(2).mean().shift(), True),
        (SERIES.rolling(12).mean().shift(2), True),
        (SERIES.rolling(6).std().shift(), True),
        (SERIES.diff().abs().shift(), True),
        (SERIES.ewm(span=4).mean().shift(), True),
        (pd.Series(TEMP, Y.index), False),
        (pd.Series(np.arange(len(Y)), Y.index), False),
    ],
)
def test_a_threshold_column_made_of_the_series_is_held_fixed(variable, own):
    rows = sktar.make_lags(SERIES, 2, exog=variable.rename("z"))
    for name in ("SETARRegressor", "SmoothTransitionRegressor", "ThresholdVARRegressor"):
        model = build(name, threshold_column="z").fit(*rows)
        text = warnings_of(lambda model=model: model.impulse_response(2, **QUICK))
        assert ("held fixed" in text and 'threshold_variable="mean"' in text) == own


def test_a_search_over_a_bare_series_scores_every_order_on_the_same_rows():
    sunspots = sktar.datasets.load_sunspots()
    folds = TimeSeriesSplit(8, test_size=12)
    search = GridSearchCV(sktar.SETARRegressor(), {"order": [1, 2, 9]}, cv=folds)
    assert "different observations" not in warnings_of(lambda: search.fit(sunspots))
    assert search.best_params_ == {"order": 9}
    scores = search.cv_results_["mean_test_score"]
    for order, score in zip([1, 2, 9], scores, strict=True):
        search.set_params(param_grid={"order": [order]}).fit(*sktar.make_lags(sunspots, order))
        assert score == pytest.approx(search.best_score_)
    assert "different observations" in warnings_of(lambda: search.fit(sunspots.to_numpy()))


@pytest.mark.parametrize("name", [*AUTOREGRESSORS, "ThresholdVECMRegressor"])
def test_a_series_is_predicted_and_scored_like_its_rows(name):
    several = name == "ThresholdVECMRegressor"
    series = paired(SERIES) if several else SERIES
    model = (sktar.ThresholdVECMRegressor(1) if several else build(name)).fit(series[:100])
    rows, targets = sktar.make_lags(series, 2)
    for method in (model.predict, model.predict_regime):
        expected = method(rows)
        for whole in (series, series.to_numpy(), pd.DataFrame(series)):
            np.testing.assert_array_equal(method(whole), expected)
        np.testing.assert_allclose(method(series[100:]), expected[-20:])
        np.testing.assert_allclose(method(series[100:101]), expected[-20:-19])
        np.testing.assert_allclose(method(series[101:]), expected[-17:])
    assert model.score(series[100:]) == pytest.approx(model.score(rows[-20:], targets[-20:]))
    assert "different observations" in warnings_of(lambda: model.score(series[101:]))
    assert not warnings_of(lambda: model.score(series[:100].to_numpy()))


def test_a_series_is_refused_by_a_model_that_reads_more():
    model = sktar.SETARRegressor(2).fit(X.assign(temp=TEMP), Y)
    with pytest.raises(ValueError, match=r"A series is not enough.*make_lags"):
        model.predict(SERIES)


@every_autoregressor
def test_predict_on_more_named_lags_than_the_fit_had(name):
    wide = sktar.make_lags(SERIES, 5)[0]
    for data in ([SERIES], [SERIES.to_numpy()], [X, Y], [X.to_numpy(), Y.to_numpy()]):
        model = build(name).fit(*data)
        expected = model.model_.predict(wide).ravel()
        for table in (wide, wide.iloc[:, ::-1]):
            np.testing.assert_allclose(model.predict(table), expected)
    with pytest.raises(ValueError, match="feature names should match"):
        build(name).fit(X, Y).predict(wide.assign(temp=1.0))
