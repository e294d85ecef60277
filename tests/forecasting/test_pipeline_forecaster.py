"""`PipelineForecaster`: recursion through any regressor."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

import sktar
from sktar import PipelineForecaster, SETARRegressor, ThresholdWarning
from tests.support import linear_series

LYNX = np.log10(sktar.datasets.load_lynx())


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_scaled_lags_forecast_as_the_bare_estimator_does(output):
    pipeline = make_pipeline(StandardScaler().set_output(transform=output), SETARRegressor(2))
    found = PipelineForecaster(pipeline, 2).fit(LYNX).forecast(10, n_paths=40_000)
    expected = SETARRegressor(2).fit(LYNX).forecast(10, n_paths=40_000, random_state=1)
    assert found.index.equals(expected.index)
    assert found["mean"].iloc[0] == pytest.approx(expected["mean"].iloc[0])
    # Four standard errors of a difference: of two means, and of two 2.5% points.
    error = 4 * np.sqrt(2 / 40_000) * LYNX.std()
    np.testing.assert_allclose(found["mean"], expected["mean"], atol=error)
    np.testing.assert_allclose(found[1:], expected[list(found)][1:], atol=2.7 * error)


def test_a_linear_mean_is_the_recursion_on_lags_with_holes():
    forecaster = PipelineForecaster(LinearRegression(), [1, 2, 10]).fit(LYNX)
    model, path = forecaster.estimator_, list(LYNX)
    for _ in range(15):
        path.append(model.intercept_ + model.coef_ @ [path[-1], path[-2], path[-10]])
    np.testing.assert_allclose(forecaster.forecast(15)["mean"], path[-15:])
    assert forecaster.n_obs_ == len(LYNX) - 10


def test_each_step_is_one_call():
    calls = []

    class Counted(LinearRegression):
        def predict(self, X):
            calls.append(len(X))
            return super().predict(X)

    forecaster = PipelineForecaster(Counted(), 2).fit(LYNX)
    calls.clear()
    forecaster.forecast(4, n_paths=300)
    assert calls == [300] * 4


def test_a_regressor_that_memorises_its_rows_still_has_honest_intervals():
    y = linear_series(np.random.default_rng(0), 400)
    found = PipelineForecaster(DecisionTreeRegressor(random_state=0), 1).fit(y).forecast(1)
    # Its error is the difference of two unit shocks.
    width = found["upper_95"] - found["lower_95"]
    assert width.item() == pytest.approx(2 * 1.96 * np.sqrt(2), rel=0.2)


def test_a_transformed_target_has_its_noise_inside():
    inner = make_pipeline(FunctionTransformer(np.log10), SETARRegressor(2))
    model = TransformedTargetRegressor(inner, func=np.log10, inverse_func=lambda v: 10**v)
    found = PipelineForecaster(model, 2).fit(10**LYNX).forecast(8)
    in_logs = PipelineForecaster(SETARRegressor(2), 2).fit(LYNX).forecast(8)
    np.testing.assert_allclose(np.log10(found.iloc[:, 1:]), in_logs.iloc[:, 1:], atol=1e-3)


def test_outside_series_reach_the_pipeline_as_they_are():
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=207)
    exog = pd.DataFrame({"day": days.day_name(), "heat": rng.normal(20, 5, 207), "site": 4}, days)
    truth = 3.0 * (exog["day"] == "Sunday") + 0.5 * exog["heat"]
    encoder = make_column_transformer((OneHotEncoder(), ["day"]), remainder=StandardScaler())
    forecaster = PipelineForecaster(make_pipeline(encoder, LinearRegression()), 1)
    forecaster.fit(truth[:200] + 0.1 * rng.standard_normal(200), exog)
    found = forecaster.forecast(7, exog=exog[["heat", "day"]])
    np.testing.assert_allclose(found["mean"], truth[200:], atol=0.1)
    with pytest.raises(ValueError, match="needs values of"):
        forecaster.forecast(7)


def test_future_categories_may_be_a_named_index():
    days = pd.date_range("2024-01-01", periods=73)
    names = days.day_name().rename("day")
    y = pd.Series(3.0 * (names == "Sunday") + np.random.default_rng(0).normal(size=73), days)
    encoder = make_column_transformer((OneHotEncoder(), ["day"]), remainder="passthrough")
    forecaster = PipelineForecaster(make_pipeline(encoder, LinearRegression()), 1)
    exog = pd.DataFrame({"day": names}, days)
    forecaster.fit(y[:70], exog)
    expected = forecaster.forecast(3, exog=exog)
    pd.testing.assert_frame_equal(forecaster.forecast(3, exog=names[70:]), expected)


def test_gaps_cost_their_rows_and_a_gap_at_the_end_is_named():
    forecaster = PipelineForecaster(LinearRegression(), 2).fit(LYNX.mask(LYNX.index == 1850))
    assert forecaster.n_obs_ == len(LYNX) - 2 - 3
    holed = LYNX.mask(LYNX.index == 1933)
    with pytest.warns(ThresholdWarning, match="interpolated linearly"):
        found = forecaster.forecast(2, history=holed)
    pd.testing.assert_frame_equal(found, forecaster.forecast(2, history=holed.interpolate()))
    with pytest.raises(ValueError, match="uses 2 lag"):
        forecaster.forecast(2, history=[1.0])


def test_an_explosion_warns_and_bounds_hold_it():
    y = 1.3 ** np.arange(30) + np.random.default_rng(0).standard_normal(30)
    forecaster = PipelineForecaster(LinearRegression(), 1).fit(y)
    with pytest.warns(ThresholdWarning, match="far outside"):
        forecaster.forecast(12, n_paths=10)
    with pytest.warns(ThresholdWarning, match="explode"):
        assert np.isfinite(forecaster.forecast(150, n_paths=10)).all(axis=None)
    assert forecaster.forecast(12, n_paths=10, bounds=(0, 3000)).max(axis=None) == 3000


def test_a_regressor_that_fails_has_its_cause_named():
    logs = TransformedTargetRegressor(LinearRegression(), func=np.log, inverse_func=np.exp)
    with pytest.raises(ValueError, match="explode or are invalid input for it"):
        PipelineForecaster(logs, 1).fit(np.arange(1.0, 40) ** 2).forecast(30)
    with pytest.raises(ValueError, match=r"columns \['shop'\] are not numbers"):
        PipelineForecaster(LinearRegression(), 1).fit(LYNX, {"shop": ["a"] * len(LYNX)})


@pytest.mark.parametrize(
    ("estimator", "n_lags", "words"),
    [
        (LinearRegression, 2, "must be a regressor"),
        (LogisticRegression(), 2, "must be a regressor"),
        (LinearRegression(), 0, "n_lags"),
        (LinearRegression(), 500, "lag"),
    ],
)
def test_bad_parameters_are_named(estimator, n_lags, words):
    with pytest.raises((TypeError, ValueError), match=words):
        PipelineForecaster(estimator, n_lags).fit(LYNX)
