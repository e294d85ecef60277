"""The threshold variables, long-run terms and symmetric band of ThresholdVECMRegressor."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import ThresholdVARModel, ThresholdVECMRegressor, make_lags
from sktar.inference import linearity_test
from sktar.model_selection import backtest
from tests.naive import several as naive
from tests.several_data import cointegrated, vecm_frame

OPTIONS = [
    {"threshold_variable": "momentum"},
    {"threshold_variable": "absolute"},
    {"threshold_variable": "absolute", "long_run": "constant"},
    {"threshold_variable": "momentum", "long_run": "constant", "fit_intercept": False},
    {"long_run": "constant", "fit_intercept": False, "beta": 1.0},
    {"long_run": "constant", "band": True, "symmetric": True},
    {"band": True, "symmetric": True, "switching": "adjustment", "beta": 1.0},
    {"threshold_column": "b_lag_2", "long_run": "constant"},
    {"long_run": "trend"},
    {"long_run": "trend", "threshold_variable": "momentum", "beta": 1.0},
    {"long_run": "trend", "threshold_variable": "absolute", "beta": 1.0, "fit_intercept": False},
    {"long_run": "trend", "threshold_variable": "mean", "window": 2, "beta": 1.0},
    {"long_run": "trend", "threshold_column": "b_lag_2", "beta": 1.0},
]


def relation_of(model, values):
    """Return w at each time, from the public attributes."""
    # The values start in 1990Q1, and a trend counts quarters from 1970Q1.
    line = model.long_run_constant_ + model.long_run_trend_ * (80 + np.arange(len(values)))
    return values[:, 0] - values[:, 1:] @ model.beta_ - line


def variable_of(model, values):
    """Return the threshold variable that each time, from the second on, gives the next."""
    w = relation_of(model, values)
    if model.threshold_column is not None:
        return values[:-1, 1]
    if model.threshold_variable == "momentum":
        return np.diff(w)
    if model.threshold_variable == "mean":
        return (w[1:] + w[:-1]) / 2
    return np.abs(w[1:]) if model.symmetric or model.threshold_variable == "absolute" else w[1:]


def next_value(model, values):
    regime = (variable_of(model, values)[-1] > model.thresholds_ + 1e-10).sum()
    terms = [relation_of(model, values)[-1], *(values[-1] - values[-2])]
    return values[-1] + model.intercept_[regime] + model.coef_[regime] @ terms


@pytest.fixture(scope="module", params=OPTIONS, ids=str)
def fitted(request):
    frame = vecm_frame(80) + np.array([3.0, 0.0])
    return ThresholdVECMRegressor(1, trim=12, **request.param).fit(frame), frame


def test_the_fit_matches_the_twin(fitted):
    model, frame = fitted
    values = frame.to_numpy()
    _, others, y = naive.vecm_rows(values, 1, model.beta_)
    others = others if model.fit_intercept else others[:, 1:]
    w = relation_of(model, values)[1:-1]

    def design(labels):
        free = others if model.switching else naive.split_design(others, others[:, :0], labels)
        adjusting = [1] if model.symmetric else [0, 1]
        return np.column_stack([free, *(w * (labels == j) for j in adjusting)])

    rss, thresholds = naive.best_fit(design, y, variable_of(model, values)[:-1], 2, 12)
    assert model.rss_ == pytest.approx(rss)
    np.testing.assert_allclose(model.thresholds_, thresholds, atol=1e-9)
    X, levels = make_lags(frame, 2)
    left = naive.residuals(design(model.predict_regime(X)), y)
    np.testing.assert_allclose(model.predict(X), levels - left, atol=1e-9)
    if model.long_run and model.fit_intercept:
        assert w.mean() == pytest.approx(0, abs=1e-9)


def test_forecasts_and_responses_follow_the_equations(fitted):
    model, frame = fitted

    def path(shock):
        values = frame.to_numpy()
        for step in range(6):
            values = np.vstack([values, next_value(model, values) + shock * (step == 0)])
        return values[-6:]

    skeleton = model.forecast(6, method="skeleton")["mean"].unstack()
    np.testing.assert_allclose(skeleton, path(0.0))
    responses = model.impulse_response(
        5, shocks=-4.0, shocked="b", units="data", history=frame.tail(2), method="skeleton"
    )
    expected = path(np.array([0.0, -4.0])) - path(0.0)
    np.testing.assert_allclose(responses["mean"].unstack(), expected, atol=1e-9)


def test_it_is_stored_whole(fitted, tmp_path):
    model, _ = fitted
    sktar.save(model, tmp_path / "model.json")
    loaded = sktar.load(tmp_path / "model.json")
    assert loaded.get_params() == model.get_params()
    assert loaded.forecast(3, random_state=0).equals(model.forecast(3, random_state=0))
    assert str(loaded.summary()) == str(model.summary())


@pytest.mark.parametrize("bootstrap", ["fixed", "residual"])
def test_the_linearity_test_matches_the_twin(fitted, bootstrap):
    model, frame = fitted
    if model.band:
        with pytest.raises(ValueError, match="threshold_variable='absolute'"):
            linearity_test(model, frame)
        return
    values = frame.to_numpy()
    linear = ThresholdVECMRegressor(**model.get_params() | {"n_regimes": 1}).fit(frame)
    _, others, y = naive.vecm_rows(values, 1, linear.beta_)
    others = others if model.fit_intercept else others[:, 1:]
    design = np.column_stack([relation_of(linear, values)[1:-1], others])
    curve = naive.curve("wald", design, design[:, :0], y, variable_of(linear, values)[:-1], 12)
    result = linearity_test(model, frame, bootstrap=bootstrap, n_boot=9, random_state=0)
    assert result.statistic == pytest.approx(curve.max())


def test_an_outside_series_sets_the_regime():
    rng = np.random.default_rng(0)
    cost = pd.Series(rng.standard_normal(400), name="cost")
    pull = np.eye(2) + np.outer([-0.6, 0.2], [1, -2])
    truth = ThresholdVARModel([pull, np.eye(2)], 0.0, threshold_column="cost")
    frame = pd.DataFrame(truth.simulate(400, 0, exog=cost), columns=["a", "b"])
    X, y = make_lags(frame, 1, exog=cost.to_frame().assign(noise=rng.standard_normal(400)))
    model = ThresholdVECMRegressor(0, threshold_column=["noise", "cost"]).fit(X, y)
    assert (model.threshold_column_, model.delay_) == ("cost", None)
    assert model.beta_ == pytest.approx(2, abs=0.05)
    np.testing.assert_array_equal(model.predict_regime(X), X["cost"] > model.thresholds_[0])
    np.testing.assert_allclose(model.predict(X), model.fitted_values_)
    shares = model.forecast(2, exog={"cost": [-1.0, 1.0]}, random_state=0)["prob_regime_1"]
    assert shares.tolist() == [0, 0, 1, 1]
    assert "cost <= " in model.summary()


def test_a_symmetric_band_about_a_constant_is_recovered():
    alpha = np.array([-0.5, 0.2])
    truth = ThresholdVARModel(
        [np.eye(2), np.eye(2) + np.outer(alpha, [1, -1])],
        2.0,
        intercept=[[0, 0], -5 * alpha],
        threshold_weights=[1, -1],
        threshold_variable="absolute",
        threshold_offset=-5.0,
    )
    options = {"band": True, "symmetric": True, "long_run": "constant", "fit_intercept": False}
    model = ThresholdVECMRegressor(0, beta=1.0, **options).fit(truth.simulate(1000, 0))
    assert model.long_run_constant_ == pytest.approx(5, abs=0.2)
    assert model.thresholds_ == pytest.approx(2, abs=0.2)
    np.testing.assert_allclose(model.adjustment_, [[0, 0], alpha], atol=0.1)
    assert "|w[t-1]| <= " in model.summary()


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(("long_run", "name"), [("constant", "ci"), ("trend", "coli")])
def test_one_regime_is_johansens_restricted_model(count, long_run, name):
    VECM = pytest.importorskip("statsmodels.tsa.vector_ar.vecm").VECM

    values = cointegrated(0, 200, count) + np.arange(count)
    model = ThresholdVECMRegressor(1, n_regimes=1, long_run=long_run, fit_intercept=name == "coli")
    peer = VECM(values, k_ar_diff=1, deterministic=name).fit()
    table = model.fit(values).long_run_table().dropna()
    np.testing.assert_allclose(table["coef"], -np.append(peer.beta[1:], peer.det_coef_coint))
    skeleton = model.forecast(4, method="skeleton")["mean"].unstack()
    np.testing.assert_allclose(skeleton, peer.predict(4))


@pytest.mark.parametrize("count", [2, 3])
def test_one_regime_has_johansens_errors(count):
    values = cointegrated(1, 150, count)
    table = ThresholdVECMRegressor(1, n_regimes=1).fit(values).long_run_table()
    np.testing.assert_allclose(table["std_error"] ** 2, naive.johansen(values, 1)[1].diagonal())


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("variance", ["common", "regime"])
def test_long_run_errors_are_the_sandwich_of_all_coefficients(robust, variance):
    values = vecm_frame().to_numpy()
    model = ThresholdVECMRegressor(1, variance=variance).fit(values)
    w, others, _ = naive.vecm_rows(values, 1, model.beta_)
    labels = model.predict_regime(make_lags(values, 2)[0])
    design = naive.split_design(np.column_stack([w, others]), others[:, :0], labels)
    errors = model.residuals_
    bread = meat = 0.0
    for t, regime in enumerate(labels):
        slope = model.adjustment_[regime] * values[t + 1, 1]
        jacobian = np.column_stack([slope, np.kron(np.eye(2), design[t])])
        pool = errors[labels == regime] if variance == "regime" else errors
        pool = errors[[t]] if robust else pool
        bread += jacobian.T @ jacobian
        meat += jacobian.T @ (pool.T @ pool / len(pool)) @ jacobian
    covariance = np.linalg.inv(bread) @ meat @ np.linalg.inv(bread)
    table = model.long_run_table(robust=robust)
    assert table.loc["y1", "std_error"] ** 2 == pytest.approx(covariance[0, 0])


def test_a_coefficient_that_was_not_searched_has_no_error():
    model = ThresholdVECMRegressor(1, beta=1.0, long_run="constant").fit(vecm_frame())
    assert model.long_run_table()["std_error"].isna().all()
    assert "beta given, constant estimated" in model.summary()


def test_the_options_are_tuned():
    grid = {"threshold_variable": ["level", "momentum"], "long_run": [None, "constant"]}
    search = GridSearchCV(ThresholdVECMRegressor(1, beta=1.0), grid, cv=TimeSeriesSplit(2))
    search.fit(*make_lags(vecm_frame(), 2))
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold_variable": "change"}, "threshold_variable must be"),
        ({"long_run": "drift"}, "long_run must be"),
        ({"long_run": "trend", "trend": True}, "one or the other"),
        ({"symmetric": True}, "Pass band=True"),
        ({"band": True, "threshold_variable": "absolute"}, "Pass symmetric=True"),
        (
            {"band": True, "symmetric": True, "threshold_variable": "momentum"},
            "must be the threshold",
        ),
        ({"band": True, "symmetric": True, "thresholds": [-1, 1]}, "upper edge alone"),
        ({"threshold_column": "a_lag_1", "threshold_variable": "momentum"}, "is used unchanged"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ThresholdVECMRegressor(**options).fit(vecm_frame())


def test_a_backtest_continues_the_trend_of_the_relation():
    frame = vecm_frame(120)
    model = ThresholdVECMRegressor(1, long_run="trend", beta=1.0)
    found = backtest(model, frame, initial=117, horizon=[3], method="skeleton").forecasts
    expected = model.fit(frame[:117]).forecast(3, method="skeleton")["mean"].to_numpy()[-2:]
    np.testing.assert_allclose(found.loc[found["model"] == "threshold", "mean"], expected)
