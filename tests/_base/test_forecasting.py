"""Forecasts of fitted estimators: where they start, and how they are dated."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import sktar
from sktar import SETARRegressor, ThresholdRegressor, make_lags
from tests.cases.subjects import SERIES, build, dated, every_autoregressor
from tests.naive.paths import skeleton
from tests.support import r_reference

QUICK = {"n_histories": 10**6, "n_paths": 2, "method": "skeleton", "random_state": 0}
OUTSIDE = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 2)), dated().index, ["q", "z"])
PAIR = pd.DataFrame({"b": dated(), "a": dated() + 0.3 * OUTSIDE["z"]}).cumsum()


def calm(model, steps=14, **options):
    return model.forecast(steps, method="skeleton", **options)["mean"]


def fed_back(model, steps=14):
    return skeleton(lambda row: model.predict(row[None])[0], SERIES, model.n_features_in_, steps)


@pytest.mark.parametrize("name", ["lynx", "sunspots", "iip"])
def test_skeletons_equal_those_of_tsdyn(name):
    y, expected = r_reference(name)
    model = SETARRegressor(expected["order"], delay=expected["delay"]).fit(y)
    np.testing.assert_allclose(calm(model, 5), expected["skeleton"], rtol=1e-9)


@every_autoregressor
def test_every_estimator_runs_forward(name):
    model = build(name).fit(SERIES)
    expected = fed_back(model).ravel()
    np.testing.assert_allclose(calm(model), expected)
    for method in ("bootstrap", "gaussian"):
        frame = model.forecast(3, method=method, random_state=0)
        assert frame["mean"].iloc[0] == pytest.approx(expected[0])
        bounds = frame[["lower_95", "lower_80", "median", "upper_80", "upper_95"]]
        assert (np.diff(bounds) > 0).all()
        np.testing.assert_allclose(frame.filter(like="prob_regime").sum(axis=1), 1)
        same = model.model_.forecast(3, history=SERIES, method=method, random_state=0)
        np.testing.assert_array_equal(same, frame)
    assert np.isfinite(model.simulate(50, 0)).sum() == 50
    responses = model.impulse_response(2, units="data", n_histories=3, n_paths=10)
    impact = responses["mean"].xs(0, level="step")
    np.testing.assert_allclose(impact, impact.index.get_level_values("shock"))
    for method in ("forecast", "simulate", "impulse_response"):
        with pytest.raises(NotFittedError):
            getattr(build(name), method)(3)


@pytest.mark.parametrize(
    "options",
    [
        {"order": 1, "fit_intercept": False},
        {"order": (7, 2)},
        {"order": 0},
        {"order": 2, "delay": 7},
        {"order": 2, "form": "difference", "threshold_variable": "momentum"},
        {"order": 1, "form": "adf", "threshold_variable": "change", "delay": 3},
        {"order": 2, "threshold_variable": "absolute"},
        {"order": 2, "switching": "lag_1", "thresholds": 0.0},
        {"order": 1, "n_regimes": 3, "variance": "regime"},
        {"order": 0, "n_regimes": 1},
    ],
    ids=str,
)
def test_a_skeleton_is_predict_fed_back(options):
    model = SETARRegressor(**options).fit(SERIES)
    np.testing.assert_allclose(calm(model), fed_back(model), atol=1e-12)
    assert np.isfinite(model.forecast(5)).all(axis=None)
    assert np.isfinite(model.impulse_response(2, **QUICK)).all(axis=None)


def test_auto_that_picks_one_regime():
    model = SETARRegressor(1, n_regimes="auto").fit(np.random.default_rng(0).normal(size=200))
    assert model.forecast(2).filter(like="prob").to_dict("list") == {"prob_regime_0": [1, 1]}


def test_a_noise_free_series_has_intervals_of_no_width():
    y = sktar.ThresholdModel([[1.8], [-1.8]], 0.5, intercept=[0, 1.8], sigma=0).simulate(
        105, history=[0.2]
    )
    frame = SETARRegressor(1).fit(y[:100]).forecast(5, random_state=0)
    np.testing.assert_allclose(frame.iloc[:, :6], y[100:, None].repeat(6, axis=1), atol=1e-9)


@pytest.mark.filterwarnings("error::sktar.ThresholdWarning")
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e8)])
def test_units_do_not_matter(scale, shift):
    plain, moved = (SETARRegressor(2).fit(y) for y in (SERIES, SERIES * scale + shift))
    found, expected = (m.forecast(6, random_state=0).iloc[:, :6] for m in (moved, plain))
    np.testing.assert_allclose((found - shift) / scale, expected, atol=1e-5)
    np.testing.assert_allclose(
        (moved.simulate(9, 0) - shift) / scale, plain.simulate(9, 0), atol=1e-5
    )


MONTHS = pd.DatetimeIndex(dated().index, freq=None)
HOURS = pd.date_range(end="2021-03-28 01:00", periods=120, freq="h", tz="Europe/Paris")
TRADING = pd.bdate_range(end="2024-03-01", periods=123).delete([10, 40, 100])


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (MONTHS, pd.to_datetime(["2010-01-01", "2010-02-01"])),
        (MONTHS.strftime("%Y-%m-%d"), pd.to_datetime(["2010-01-01", "2010-02-01"])),
        (MONTHS.to_period("M"), pd.PeriodIndex(["2010-01", "2010-02"], freq="M")),
        (pd.Index(range(1881, 2001)), [2001, 2002]),
        (HOURS, pd.to_datetime(["2021-03-28 03:00+02:00", "2021-03-28 04:00+02:00"])),
        (TRADING, pd.to_datetime(["2024-03-04", "2024-03-05"])),
        (pd.RangeIndex(120), [120, 121]),
        (pd.Index([f"row {chr(200 + k)}" for k in range(120)]), [1, 2]),
    ],
)
def test_forecasts_continue_the_index(index, expected):
    y, plain = pd.Series(SERIES, index), SETARRegressor(2).fit(SERIES)
    assert calm(plain, 2).index.tolist() == [1, 2]
    for found in (
        calm(SETARRegressor(2).fit(y), 2),
        calm(SETARRegressor(2).fit(*make_lags(y, 2)), 2),
        calm(plain, 2, history=y),
    ):
        assert found.index.tolist() == list(expected)
        np.testing.assert_allclose(found, calm(plain, 2))


def test_a_history_of_the_users_choice():
    model, history = SETARRegressor(2).fit(dated()), dated()[:"2004-06"]
    first = calm(model, 1, history=history[::-1])
    X = make_lags(dated(), 2)[0]
    assert first.to_dict() == {
        pd.Timestamp("2004-07"): pytest.approx(model.predict(X.loc[["2004-07-01"]])[0])
    }


def shuffled(X, y):
    order = np.random.default_rng(0).permutation(len(y))
    return (X.iloc[order], y.iloc[order]) if hasattr(X, "iloc") else (X[order], y[order])


@pytest.mark.parametrize("lags", [(1, 2, 12), (12, 2, 1), (3, 12), (12,), (2, 1)])
@pytest.mark.parametrize("series", [dated(), pd.Series(SERIES)], ids=["dated", "numbered"])
@pytest.mark.parametrize("shuffle", [False, True])
def test_rows_with_holes_in_any_order(lags, series, shuffle):
    X, y = make_lags(series, 12)
    rows = X[[f"lag_{lag}" for lag in lags]], y
    model = SETARRegressor(max(lags)).fit(*(shuffled(*rows) if shuffle else rows))
    pd.testing.assert_series_equal(calm(model), calm(model, history=series), check_freq=False)
    # A row's holes are known once enough rows precede it.
    first = {(1, 2, 12): 9, (3, 12): 8, (12,): 11, (1, 2): 10}[tuple(sorted(lags))]
    own = model.impulse_response(3, **QUICK)
    np.testing.assert_allclose(own, model.impulse_response(3, history=SERIES[first:-1], **QUICK))


def test_lags_oldest_first_in_float32():
    X, y = make_lags(SERIES, 3)
    model = SETARRegressor(3, lag_columns=[2, 1, 0]).fit(X[:, ::-1].astype(np.float32), y)
    np.testing.assert_allclose(calm(model), calm(SETARRegressor(3).fit(SERIES)), atol=1e-5)


def test_rows_that_are_not_a_series_ask_for_a_history():
    model = SETARRegressor(2).fit(*shuffled(*make_lags(SERIES, 2)))
    with pytest.raises(ValueError, match=r"shuffled, pass the series as history=.*make_lags"):
        model.forecast(3)
    assert len(model.forecast(3, history=SERIES)) == len(model.simulate(3)) == 3
    assert len(model.impulse_response(1, **QUICK)) == 8


def test_holes_in_shuffled_rows_leave_no_history():
    X, y = shuffled(*make_lags(SERIES, 4))
    model = SETARRegressor(4, lag_columns={1: 0, 4: 1}).fit(X[:, [0, 3]], y)
    with pytest.raises(ValueError, match="no observation has all of its lags"):
        model.impulse_response()


def test_a_pooled_panel_has_no_one_end():
    X, y = make_lags(dated(), 1)
    X, y = pd.concat([X, -X]), pd.concat([y, -y])
    with pytest.raises(ValueError, match="repeated"):
        SETARRegressor(1).fit(X, y).forecast(2)
    assert calm(ThresholdRegressor().fit(X, y), 1, exog=[0.0]).index.tolist() == [1]


def test_missing_values_at_the_end_move_the_start_back():
    y = dated().mask(np.arange(120) >= 117)
    expected = calm(SETARRegressor(2).fit(dated()[:117]))
    assert expected.index[0] == y.index[117]
    X = pd.DataFrame({"lag_1": y.shift(1), "lag_2": y.shift(2)})
    for model in (SETARRegressor(2).fit(y), SETARRegressor(2, missing="drop").fit(X, y)):
        pd.testing.assert_series_equal(calm(model), expected)


def test_a_gap_near_the_end_is_named_and_never_closed_up():
    for y in (dated().mask(np.arange(120) == 118), dated().drop(MONTHS[118])):
        model = SETARRegressor(2, missing="drop").fit(y)
        with pytest.raises(ValueError, match=r"lag 2 \(2009-11-01\) is missing"):
            model.forecast(2)
        assert np.isfinite(model.simulate(5)).all()
        assert np.isfinite(model.impulse_response(2, **QUICK)).all(axis=None)


def test_absent_rows_do_not_fill_holes_with_the_wrong_values():
    X, y = make_lags(SERIES, 5)
    X, y = np.delete(X[:, [0, 4]], -2, axis=0), np.delete(y, -2)
    with pytest.raises(ValueError, match="is missing"):
        SETARRegressor(5, lag_columns={1: 0, 5: 1}).fit(X, y).forecast(5)


def test_outside_series_by_name_and_in_the_order_of_x():
    X, y = make_lags(dated(), 2, exog=OUTSIDE)
    options = {"threshold_column": 2, "lag_columns": [0, 1], "switching": "lag_1", "thresholds": 0}
    named = SETARRegressor(2, **options).fit(X[:-3], y[:-3])
    plain = SETARRegressor(2, **options).fit(X[:-3].to_numpy(), y[:-3].to_numpy())
    with pytest.raises(ValueError, match=r"\['q', 'z'\] at each of the 3"):
        named.forecast(3)
    expected = calm(named, 3, exog=OUTSIDE)
    assert expected.iloc[0] == pytest.approx(named.predict(X[-3:])[0])
    for model in (named, plain):
        np.testing.assert_allclose(calm(model, 3, exog=OUTSIDE[-3:].to_numpy()), expected)


@pytest.mark.parametrize("convert", [lambda frame: frame, np.asarray])
def test_a_regression_without_lags(convert):
    X = convert(OUTSIDE.assign(unused=1.0))
    model = ThresholdRegressor(0, regressors=[1]).fit(X[:-5], convert(dated())[:-5])
    frame = model.forecast(5, exog=X[-5:], random_state=0)
    np.testing.assert_allclose(frame["mean"], model.predict(X[-5:]))
    np.testing.assert_array_equal(frame["prob_regime_1"], model.predict_regime(X[-5:]))
    assert model.simulate(5, exog=X[-5:]).shape == (5,)
    later = model.impulse_response(1, n_paths=4)["mean"].xs(1, level="step")
    np.testing.assert_allclose(later, 0, atol=1e-12)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("name", ["ThresholdVARRegressor", "ThresholdVECMRegressor"])
def test_several_series(name):
    model = getattr(sktar, name)(order=2).fit(PAIR)
    lags = model.n_features_in_ // 2
    expected = skeleton(lambda row: model.predict(row[None])[0], PAIR.to_numpy(), lags, 4)
    np.testing.assert_allclose(calm(model, 4), expected.ravel())
    np.testing.assert_allclose(calm(model, 4, history=PAIR[["a", "b"]]), expected.ravel())

    frame = model.forecast(4, n_paths=20_000, random_state=0)
    assert frame.index[:3].tolist() == [
        (pd.Timestamp(date), series)
        for date, series in [("2010", "b"), ("2010", "a"), ("2010-02", "b")]
    ]
    assert frame.index.names[1] == "series"
    assert model.simulate(7).shape == (7, 2)
    # A draw is a whole row of residuals, so the series keep their correlation.
    noise = model.simulate(1, 0, burn_in=0, method="bootstrap", n_paths=500)[0].T - expected[0]
    pool = model.model_.residuals[int(frame["prob_regime_1"].iloc[0])]
    assert abs(noise[:, None] - (pool - pool.mean(axis=0))).sum(axis=2).min(axis=1).max() < 1e-9
    responses = model.impulse_response(1, shocked="a", **QUICK)["mean"]
    np.testing.assert_allclose(responses.xs((0, "b"), level=["step", "series"]), 0, atol=1e-12)
