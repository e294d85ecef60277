"""Threshold variables, lags with holes, seasons, trends and outside series in a VAR or VECM."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import ThresholdVARModel, ThresholdVARRegressor, ThresholdVECMRegressor, make_lags
from sktar.inference import linearity_test
from sktar.model_selection import backtest
from tests.naive import several as naive
from tests.several_data import dated, var_frame, vecm_frame

#: Each threshold variable at delay 2, as a function of a series.
BY_HAND = {
    "momentum": lambda series: series.diff().shift(2),
    "change": lambda series: series.diff(2).shift(1),
    "absolute": lambda series: series.abs().shift(2),
    "mean": lambda series: series.rolling(3).mean().shift(2),
}
SYSTEMS = [
    (ThresholdVARRegressor, {"threshold_series": "b", "delay": 1}, var_frame),
    (ThresholdVECMRegressor, {}, vecm_frame),
    (ThresholdVECMRegressor, {"beta": 1.0, "band": True}, vecm_frame),
]


def derived(kind, **options):
    window = 3 if kind == "mean" else None
    return ThresholdVARRegressor(1, threshold_variable=kind, window=window, **options)


def skeleton(model, steps, **options):
    return model.forecast(steps, method="skeleton", **options)["mean"].unstack().to_numpy()


@pytest.mark.parametrize("kind", BY_HAND)
def test_a_threshold_variable_equals_its_column_built_by_hand(kind, tmp_path):
    frame = var_frame().round(1)
    X, y = make_lags(frame, 4)
    columns = frame.apply(BY_HAND[kind]).round(9).add_prefix("of_")
    model = derived(kind, delay=2).fit(X, y)
    twin = ThresholdVARRegressor(1, threshold_column=["of_a", "of_b"]).fit(X.join(columns), y)
    assert (f"of_{model.threshold_series_}", model.delay_) == (twin.threshold_column_, 2)
    np.testing.assert_allclose(model.thresholds_, twin.thresholds_, atol=1e-8)
    np.testing.assert_allclose(model.profile_["objective"], twin.profile_["objective"])
    np.testing.assert_allclose(model.predict(X), twin.fitted_values_, atol=1e-12)
    np.testing.assert_allclose(
        model.threshold_interval().curve, twin.threshold_interval().curve, atol=1e-8
    )
    own, other = (linearity_test(each, n_boot=19, random_state=0) for each in (model, twin))
    np.testing.assert_allclose(own.table, other.table)
    assert own.table.index[0] in own.alternative

    values = frame.to_numpy()
    for _ in range(6):
        series = dated(np.vstack([values, [np.nan] * 2]))[model.threshold_series_]
        regime = int(BY_HAND[kind](series).iloc[-1] > model.thresholds_[0] + 1e-9)
        values = np.vstack([values, model.intercept_[regime] + model.coef_[regime] @ values[-1]])
    np.testing.assert_allclose(skeleton(model, 6), values[-6:])

    sktar.save(model, tmp_path / "model.json")
    loaded = sktar.load(tmp_path / "model.json")
    np.testing.assert_array_equal(skeleton(loaded, 6), skeleton(model, 6))
    assert str(loaded.summary()) == str(model.summary())


@pytest.mark.parametrize("kind", BY_HAND)
def test_one_series_equals_a_setar(kind):
    y = np.log10(sktar.datasets.load_lynx())
    model = derived(kind, max_delay=3).fit(y)
    options = {"threshold_variable": kind, "window": model.window, "max_delay": 3}
    peer = sktar.SETARRegressor(1, **options).fit(y)
    assert (model.delay_, model.rss_) == (peer.delay_, pytest.approx(peer.rss_))
    own, other = (each.threshold_interval(0.999, over_delays=True) for each in (model, peer))
    assert own.delays == other.delays
    np.testing.assert_allclose(own.intervals, other.intervals)
    options = {"bootstrap": "residual", "n_boot": 9, "random_state": 0}
    own, other = (linearity_test(each, **options) for each in (model, peer))
    np.testing.assert_allclose(own.bootstrap_statistics, other.bootstrap_statistics)


def test_a_shock_changes_the_regime_through_a_moving_average():
    calm, tight = [[0.5, 0.0], [0.0, 0.7]], [[0.5, -0.8], [0.0, 0.7]]
    names = ["output", "credit"]
    rule = {"threshold_variable": "mean", "window": 3}
    truth = ThresholdVARModel([calm, tight], 0.8, threshold_weights=[0, 1], **rule)
    frame = pd.DataFrame(truth.simulate(1500, random_state=0), columns=names)
    model = ThresholdVARRegressor(1, **rule).fit(frame)
    assert (model.threshold_series_, model.thresholds_) == ("credit", pytest.approx(0.8, abs=0.1))
    assert "mean(credit[t-1], ..., credit[t-3]) <= " in model.summary()

    options = {"shocked": "credit", "shocks": [-4, 4], "units": "data"}
    quiet = model.impulse_response(2, history=np.zeros((3, 2)), method="skeleton", **options)
    step = quiet["mean"].loc["credit", 0, :, 1, "output"]
    # A mean of 4/3 is above the threshold, and one of -4/3 leaves the system calm.
    np.testing.assert_allclose(
        step, [-4 * model.coef_[0, 0, 1], 4 * model.coef_[1, 0, 1]], atol=0.3
    )
    drawn = model.impulse_response(8, cumulative=True, n_histories=30, random_state=0, **options)
    eased, tightened = drawn["mean"].loc["credit", 0, :, 8, "output"]
    # With the regime held fixed the two would mirror each other.
    assert tightened < -2 * abs(eased)


@pytest.mark.parametrize(("kind", "options", "data"), SYSTEMS)
def test_seasons_and_a_trend_equal_columns_built_by_hand(kind, options, data, tmp_path):
    frame = data(100)
    model = kind(1, seasonal="auto", trend=True, **options).fit(frame)
    quarters = pd.period_range(frame.index[0], periods=104)
    columns = pd.DataFrame({f"q{k}": 1.0 * (quarters.quarter == k) for k in (2, 3, 4)}, quarters)
    columns["t"] = np.arange(104.0)
    switching = [name for name in ("intercept", *model.term_names_) if "[" not in name]
    twin = kind(1, switching=switching, **options).fit(frame, exog=columns[:100])
    np.testing.assert_allclose(model.fitted_values_, twin.fitted_values_, atol=1e-7)
    np.testing.assert_allclose(skeleton(model, 4), skeleton(twin, 4, exog=columns), atol=1e-7)
    sktar.save(model, tmp_path / "model.json")
    np.testing.assert_array_equal(
        skeleton(sktar.load(tmp_path / "model.json"), 4), skeleton(model, 4)
    )
    assert "season[4]_2" in model.summary()
    assert np.isfinite(model.impulse_response(2, n_histories=3, n_paths=10)).all(axis=None)
    assert np.isfinite(backtest(model, frame, initial=98, n_paths=20).scores["rmse"]).all()


def test_a_var_has_only_the_lags_listed():
    values = var_frame(80).to_numpy()
    model = ThresholdVARRegressor(lags=[1, 3], threshold_series=1, delay=1, trim=15).fit(values)
    rows, y = naive.var_rows(values, 3)
    rows = np.delete(rows, [3, 4], axis=1)

    def design(labels):
        return naive.split_design(rows, rows[:, :0], labels)

    assert model.rss_ == pytest.approx(naive.best_fit(design, y, rows[:, 2], 2, 15)[0])
    np.testing.assert_allclose(model.predict(make_lags(values, 3)[0]), model.fitted_values_)


@pytest.mark.parametrize("band", [False, True])
def test_a_vecm_has_only_the_changes_listed(band):
    values = vecm_frame(60).to_numpy()
    model = ThresholdVECMRegressor(lags=[2], beta=1.0, band=band, trim=15).fit(values)
    w, others, y = naive.vecm_rows(values, 2, [1.0])
    others = np.delete(others, [1, 2], axis=1)

    def design(labels):
        free = naive.split_design(others, others[:, :0], labels)
        if band:
            return naive.band_design(w, free, labels)
        return naive.split_design(w[:, None], free, labels)

    assert model.rss_ == pytest.approx(naive.best_fit(design, y, w, 2 + band, 15)[0])
    np.testing.assert_allclose(model.predict(make_lags(values, 3)[0]), model.fitted_values_)


@pytest.mark.parametrize(
    ("kind", "options"),
    [(ThresholdVARRegressor, {}), (ThresholdVECMRegressor, {"long_run": "trend", "seasonal": 4})],
)
def test_a_threshold_column_may_be_a_regressor(kind, options):
    frame = vecm_frame(100)
    cost = pd.Series(np.random.default_rng(0).standard_normal(100), frame.index, name="cost")
    options = {"order": 1, "threshold_column": "cost", **options}
    model = kind(regress_on_threshold=True, **options).fit(frame, exog=cost)
    twin = kind(**options).fit(frame, exog=cost.to_frame().assign(copy=cost))
    np.testing.assert_allclose(model.coef_, twin.coef_)
    future = {"cost": [-1.0, 1.0], "copy": [-1.0, 1.0]}
    np.testing.assert_allclose(skeleton(model, 2, exog=future), skeleton(twin, 2, exog=future))


def test_a_trend_column_of_make_lags_goes_into_the_relation():
    frame = vecm_frame()
    model = ThresholdVECMRegressor(1, beta=1.0, long_run="trend")
    expected = skeleton(model.fit(frame), 3)
    model.fit(*make_lags(frame, 2, trend=True))
    assert "trend[t]" not in model.term_names_
    np.testing.assert_allclose(skeleton(model, 3), expected)


def test_the_window_is_tuned():
    grid = {"window": [2, 3], "seasonal": [None, 4]}
    search = GridSearchCV(derived("mean"), grid, cv=TimeSeriesSplit(2))
    search.fit(*make_lags(var_frame(), 3))
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
