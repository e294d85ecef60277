"""ThresholdVARRegressor."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline

import sktar
from sktar import ThresholdVARRegressor, ThresholdWarning, make_lags
from tests.naive import several as naive
from tests.several_data import VAR, var_frame, yields

pytestmark = pytest.mark.filterwarnings(
    "error::sktar.ThresholdWarning", "ignore:.*edge of the range", "ignore:.*near unit root"
)


def test_the_yields_split_as_in_tsdyn():
    model = ThresholdVARRegressor(2, threshold_series="r120", delay=1).fit(yields())
    assert (round(model.rss_, 5), model.thresholds_.tolist()) == (170.33636, [9.648])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": (3, 1), "delay": 4, "variance": "regime"},
        {"max_lag": 3, "n_regimes": 3, "criterion": "bic"},
        {"max_lag": 3, "n_regimes": "auto"},
        {"order": 2, "switching": ["intercept", "lag_2"]},
        {"order": 2, "thresholds": 3.0, "fit_intercept": False},
    ],
    ids=str,
)
def test_one_series_equals_setar(options):
    y = np.log10(sktar.datasets.load_lynx())
    ours, setar = (kind(**options).fit(y) for kind in (ThresholdVARRegressor, sktar.SETARRegressor))
    for name in ("thresholds_", "delay_", "orders_", "rss_", "aic_", "bic_", "residuals_"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(setar, name))
    for name in ("coef_", "intercept_", "sigma_"):
        np.testing.assert_allclose(getattr(ours, name)[:, 0], getattr(setar, name))
    X, _ = make_lags(y, ours.n_features_in_)
    np.testing.assert_allclose(ours.predict(X), setar.predict(X))
    pd.testing.assert_frame_equal(ours.coef_table().droplevel("equation"), setar.coef_table())
    pd.testing.assert_frame_equal(*(each.forecast(3, random_state=0) for each in (ours, setar)))


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(2, 3), st.booleans(), st.booleans())
def test_the_search_matches_the_twin(seed, count, n_regimes, shared, whiten):
    values = np.random.default_rng(seed).standard_normal((32, count)).round(1)
    model = ThresholdVARRegressor(
        1, n_regimes=n_regimes, trim=7, switching="lag_1" if shared else None, whiten=whiten
    ).fit(values)
    design, y = naive.var_rows(values, 1)
    linear, parts = naive.residuals(design, y), (design[:, int(shared) :], design[:, : int(shared)])
    target = y @ np.linalg.cholesky(np.linalg.inv(linear.T @ linear)) if whiten else y
    (_, thresholds), series = min(
        (naive.best_fit(lambda g: naive.split_design(*parts, g), target, q, n_regimes, 7), j)
        for j, q in enumerate(design.T[1:])
    )
    assert (model.threshold_series_, tuple(model.thresholds_)) == (f"y{series}", thresholds)
    left = naive.residuals(naive.split_design(*parts, model.predict_regime(design[:, 1:])), y)
    np.testing.assert_allclose(model.residuals_, left, atol=1e-10)
    np.testing.assert_allclose(model.predict(design[:, 1:]), y - left, atol=1e-10)
    assert model.rss_ == pytest.approx((left**2).sum())


def test_a_known_model_is_recovered():
    model = ThresholdVARRegressor(max_lag=3, criterion="bic").fit(var_frame(4000))
    assert (model.threshold_column_, model.delay_, list(model.orders_)) == ("b_lag_1", 1, [1, 1])
    assert model.thresholds_ == pytest.approx(VAR.thresholds, abs=0.02)
    truth = np.concatenate([VAR.intercept[:, :, None], VAR.coef], axis=2).ravel()
    table = model.coef_table(level=0.999)
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    np.testing.assert_allclose(model.covariance_, VAR.covariance, atol=0.08)
    assert model.profile_["objective"].min() == pytest.approx(model.bic_)


@pytest.mark.parametrize("robust", [False, True])
def test_errors_are_those_of_each_regimes_regression(robust):
    sm = pytest.importorskip("statsmodels.api")

    X, y = make_lags(var_frame(), 1)
    model = ThresholdVARRegressor(1, variance="regime").fit(X, y)
    rows = model.predict_regime(X) == 1
    fit = sm.OLS(y["b"][rows], sm.add_constant(X[rows])).fit(
        "pinv", "HC0" if robust else "nonrobust"
    )
    table = model.coef_table(robust=robust).xs((1, "b"))
    np.testing.assert_allclose(table[["coef", "std_error"]].T, [fit.params, fit.bse])
    assert model.covariance_[1, 1, 1] == pytest.approx(fit.scale)


def test_whitening_frees_the_search_from_units():
    frame = var_frame()
    with pytest.warns(ThresholdWarning, match="almost ignores 'b'.*whiten=True"):
        ThresholdVARRegressor().fit(frame * [1e6, 1e-6])
    plain, scaled = (ThresholdVARRegressor(whiten=True).fit(frame * k) for k in (1, [1e6, 1e-6]))
    np.testing.assert_allclose(scaled.residuals_ / [1e6, 1e-6], plain.residuals_, atol=1e-9)
    assert scaled.aic_ == pytest.approx(plain.aic_)


@pytest.mark.parametrize("extra", [lambda f: f.a - f.b, lambda f: np.arange(len(f))])
def test_an_exact_equation_does_not_disturb_whitening(extra):
    frame, model = var_frame(400), ThresholdVARRegressor(1, whiten=True, threshold_series=[0, 1])
    expected = model.fit(frame).thresholds_
    assert model.fit(frame.assign(c=extra)).thresholds_ == expected
    assert np.isfinite(model.forecast(3, method="gaussian", random_state=0)).all(axis=None)


def test_lags_are_found_by_name_or_as_told():
    frame, outside = var_frame(), np.cos(np.arange(150))
    X, y = make_lags(frame, 2, exog=outside)
    expected = ThresholdVARRegressor(2).fit(X, y).predict(X)
    for rows, target, lag_columns in [
        (X.iloc[:, ::-1], y, None),
        (X, y.to_numpy(), None),
        (X.to_numpy(), y, [0, 1, 2, 3]),
        (X.to_numpy()[:, ::-1], y, [[4, 3], [2, 1]]),
        (X, y, {2: ["a_lag_2", "b_lag_2"], 1: [0, 1]}),
    ]:
        model = ThresholdVARRegressor(2, lag_columns=lag_columns).fit(rows, target)
        np.testing.assert_allclose(model.predict(rows), expected)
    passing = ColumnTransformer([], remainder="passthrough").set_output(transform="pandas")
    pipeline = make_pipeline(passing, ThresholdVARRegressor(2)).fit(X, y)
    np.testing.assert_allclose(pipeline.predict(X), expected)


def test_lags_with_holes_keep_their_numbers():
    X, y = make_lags(var_frame(), 4)
    X = X.iloc[:, [0, 1, 6, 7]]
    model = ThresholdVARRegressor(4, delay=4, switching=["lag_4", "a_lag_1"]).fit(X, y)
    assert model.term_names_.tolist() == X.columns.tolist()
    assert model.coef_[0, 0, 1] == model.coef_[1, 0, 1] != 0
    assert not model.model_.coef[:, :, 2:6].any()
    np.testing.assert_allclose(model.predict(X), model.fitted_values_)
    assert "Shared by the regimes: b_lag_1, intercept" in model.summary()


def test_unnamed_lags_in_another_order_are_noticed():
    X, y = make_lags(var_frame().to_numpy(), 2)
    with pytest.warns(ThresholdWarning, match="'x1' is taken as lag 1 of 'y1'"):
        ThresholdVARRegressor().fit(X[:, [0, 2, 1, 3]], y)
    order = np.random.default_rng(0).permutation(len(y))
    shuffled = ThresholdVARRegressor().fit(X[order], y[order])
    assert shuffled.rss_ == pytest.approx(ThresholdVARRegressor().fit(X, y).rss_)


def test_an_outside_threshold_variable():
    frame = var_frame()
    X, y = make_lags(frame, 1, exog=frame["b"].shift(1).rename("z"))
    model = ThresholdVARRegressor(1, threshold_column="z", thresholds=0.0).fit(X, y)
    inside = ThresholdVARRegressor(1, threshold_series="b", thresholds=0.0).fit(frame)
    np.testing.assert_allclose(model.predict(X), inside.fitted_values_)
    assert (model.threshold_series_, model.delay_, model.model_.input_names) == (None, None, ("z",))
    assert "z <= 0" in model.summary()
    with pytest.raises(ValueError, match="z"):
        model.forecast(2)
    assert model.forecast(2, exog={"z": [-1, 1]})["prob_regime_1"].tolist() == [0, 0, 1, 1]


def test_the_default_order_allows_for_the_number_of_series():
    assert ThresholdVARRegressor().fit(var_frame(130)).n_features_in_ == 2 * 3


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"threshold_series": "c"}, slice(None), r"one of \['a', 'b'\]"),
        ({"threshold_series": []}, slice(None), "threshold_series"),
        ({"threshold_column": 0, "delay": 1}, slice(None), "do not apply"),
        ({"whiten": "yes"}, slice(None), "True or False"),
        ({"switching": "lag_9"}, slice(None), "switching must name"),
        ({"order": 3}, slice(None), "needs lag 3"),
        ({"lag_columns": [0, 1, 2]}, slice(None), "each of the 2 series"),
        ({}, slice(3), "no column 'b_lag_2'"),
    ],
)
def test_refusals(options, columns, message):
    X, y = make_lags(var_frame(), 2)
    with pytest.raises(ValueError, match=message):
        ThresholdVARRegressor(**options).fit(X.iloc[:, columns], y)


def test_series_need_distinct_names():
    with pytest.raises(ValueError, match="distinct names"):
        ThresholdVARRegressor().fit(var_frame().set_axis(["a", "a"], axis=1))
