"""The terms of ARLSThresholdDetector equal the same columns built by hand."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import ARLSThresholdDetector, SETARRegressor, make_lags
from tests._families.arls.test_arls import assert_paths, centred, quick

pytestmark = pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")
SERIES = sktar.datasets.make_setar(
    300, coef=[[0.7], [-0.6]], intercept=[1.0, -0.5], delay=2, random_state=0
)[0]


def means(model, **options):
    return model.forecast(6, method="skeleton", **options)["mean"].to_numpy()


def test_lags_with_holes():
    X, y = make_lags(pd.Series(SERIES), 5)
    model = quick(lags=[1, 2, 5]).fit(SERIES)
    by_hand = quick(5).fit(X[["lag_1", "lag_2", "lag_5"]], y)
    assert model.n_regimes_ > 1
    pd.testing.assert_frame_equal(model.paths_, by_hand.paths_)
    np.testing.assert_allclose(model.coef_, by_hand.coef_)
    np.testing.assert_allclose(means(model), means(by_hand, history=SERIES))


def test_seasons_and_a_trend():
    t = np.arange(306)
    columns = pd.DataFrame({**{f"d{k}": 1.0 * (t % 4 == k) for k in (1, 2, 3)}, "t": t})
    X, y = make_lags(pd.Series(SERIES), 2)
    by_hand = quick(2).fit(X.join(columns), y)
    model = quick(2, seasonal=4, trend=True).fit(SERIES)
    assert model.n_regimes_ > 1
    np.testing.assert_array_equal(model.thresholds_, by_hand.thresholds_)
    np.testing.assert_allclose(model.residuals_, by_hand.residuals_, atol=1e-9)
    np.testing.assert_allclose(means(model), means(by_hand, exog=columns[300:]), atol=1e-9)


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({"threshold_variable": "mean", "window": 2}, [0, 0.5, 0.5]),
        ({"threshold_variable": "momentum"}, [0, 1, -1]),
    ],
)
def test_other_threshold_variables(options, weights):
    X, y = make_lags(SERIES, 3)
    model = quick(2, delay=2, **options).fit(SERIES)
    assert model.n_regimes_ > 1
    assert_paths(model, centred(X[:, :2]), y, X @ weights)
    known = SETARRegressor(2, delay=2, thresholds=model.thresholds_, **options).fit(SERIES)
    np.testing.assert_allclose(means(model), means(known))


def test_they_tune_and_are_stored(tmp_path):
    model = ARLSThresholdDetector(lags=[1, 3], delay=2, threshold_variable="mean", trend=True)
    grid = {"window": [2, 3], "seasonal": [None, 4]}
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), error_score="raise")
    best = search.fit(*make_lags(pd.Series(SERIES), 4)).best_estimator_
    sktar.save(best, tmp_path / "model.sktar")
    loaded = sktar.load(tmp_path / "model.sktar")
    pd.testing.assert_frame_equal(loaded.paths_, best.paths_)
    assert loaded.get_params() == best.get_params()


def test_the_summary_names_the_mean():
    model = quick(2, delay=2, threshold_variable="mean", window=2).fit(SERIES)
    assert "mean(y[t-2], ..., y[t-3])" in model.summary()
