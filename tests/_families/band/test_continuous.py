"""What is special to ContinuousTARRegressor; tests/_search holds the brute-force comparisons."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime, least_squares

import sktar
from sktar import ContinuousTARRegressor, ThresholdModel, ThresholdWarning
from sktar._search import runs
from tests.naive import band as naive

TRUTH = ThresholdModel([[-0.9, 0.3], [-0.2, 0.3]], 2.0, intercept=[1.8, 0.4], form="adf")
Y = TRUTH.simulate(400, random_state=0)


@pytest.mark.parametrize("intercept", [False, True])
def test_estimates_and_errors_are_those_of_nonlinear_least_squares(intercept):
    model = ContinuousTARRegressor(1, fit_intercept=intercept, trim=0.05).fit(Y)
    lags, change = naive.lagged(Y, 2)
    upper, table = model.predict_regime(lags) == 1, model.coef_table()

    def mean(coef, upper=None):
        gap, (low, high, slope) = lags[:, 0] - coef[-1], coef[:3]
        speed = np.where(gap > 0 if upper is None else upper, high, low)
        return speed * gap + slope * (lags[:, 0] - lags[:, 1]) + coef[3:-1].sum()

    coef = table["coef"].to_numpy()
    np.testing.assert_allclose(model.predict(lags), lags[:, 0] + mean(coef))
    assert coef[[0, 1, -1]].tolist() == [*model.adjustment_, model.attractor_]
    local = least_squares(lambda coef: mean(coef) - change, 1.01 * coef)
    assert model.rss_ <= 2 * local.cost * (1 + 1e-12)
    np.testing.assert_allclose(coef, local.x, atol=0.01)

    # The attractor may be an observed value, so the rows keep their regimes in the derivatives.
    jacobian = approx_fprime(coef, mean, 1e-7, upper)
    inverse, variance = np.linalg.pinv(jacobian), model.rss_ / (len(change) - len(coef))
    for robust, squares in ((False, variance), (True, model.residuals_**2)):
        errors = np.sqrt((inverse**2 * squares).sum(axis=1))
        np.testing.assert_allclose(model.coef_table(robust=robust)["std_error"], errors, rtol=1e-5)


def test_a_long_series_gives_the_truth_back():
    model = ContinuousTARRegressor(max_lag=3, criterion="bic").fit(
        TRUTH.simulate(10_000, random_state=1)
    )
    table = model.coef_table()
    assert model.orders_.tolist() == [1, 1]
    assert (np.abs(table["coef"] - [-0.9, -0.2, 0.3, 2.0]) < 4 * table["std_error"]).all()
    below, above = model.model_.predict(model.attractor_ + np.array([[-1e-6, 0], [1e-6, 0]]))
    assert below == pytest.approx(above, abs=1e-5)


def test_runs_of_cuts_join_up(monkeypatch):
    whole = ContinuousTARRegressor(max_lag=2).fit(Y).profile_
    monkeypatch.setattr(runs, "RUN", 37)
    pd.testing.assert_frame_equal(ContinuousTARRegressor(max_lag=2).fit(Y).profile_, whole)


@pytest.mark.parametrize("scale, shift", [(1e-80, 0), (1e80, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    first, second = (ContinuousTARRegressor(max_lag=2).fit(y) for y in (Y, scale * Y + shift))
    assert (second.attractor_ - shift) / scale == pytest.approx(first.attractor_, abs=1e-6)
    np.testing.assert_allclose(second.adjustment_, first.adjustment_, rtol=1e-6)


def test_a_noise_free_kink_is_found_exactly():
    x = np.random.default_rng(0).uniform(-2, 3, 50)
    y = x + np.where(x > 0.37, -0.2, -0.9) * (x - 0.37)
    model = ContinuousTARRegressor(0).fit(x[:, None], y)
    np.testing.assert_allclose(
        [model.attractor_, *model.adjustment_], [0.37, -0.9, -0.2], rtol=1e-9
    )
    assert tuple(model.threshold_interval()) == pytest.approx((0.37, 0.37))


def test_exogenous_regressors_are_shared():
    X, y = sktar.make_lags(pd.Series(Y), 2)
    X["x"] = np.random.default_rng(0).standard_normal(len(X))
    model = ContinuousTARRegressor(1).fit(X, y + 3 * X["x"])
    line = model.coef_table().loc[("both", "x")]
    assert abs(line["coef"] - 3) < 4 * line["std_error"]
    assert model.coef_[0, -1] == model.coef_[1, -1]
    np.testing.assert_allclose(model.predict(X), model.fitted_values_)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(6))
def test_counts_that_are_mostly_zero(seed, sign):
    rng = np.random.default_rng(seed)
    X, y = sktar.make_lags(sign * rng.poisson(3, 200) * (rng.random(200) > 0.7), 2)
    model = ContinuousTARRegressor(1).fit(X, y)
    assert model.rss_ == pytest.approx(
        naive.continuous_objective(X, y - X[:, 0], model.attractor_, 1)[1]
    )
    assert model.profile_["objective"].min() == pytest.approx(model.aic_)
    assert model.regime_counts_.min() >= 30 and np.abs(model.adjustment_).max() < 1e3
    np.testing.assert_array_equal(np.bincount(model.predict_regime(X)), model.regime_counts_)
    assert model.attractor_ in model.threshold_interval()


def test_an_attractor_on_the_trimming_edge():
    for sign in (1, -1):
        with pytest.warns(ThresholdWarning, match="edge of the range"):
            model = ContinuousTARRegressor(1, trim=0.45).fit(sign * Y)
        assert model.regime_counts_.min() == np.ceil(0.45 * 398)
        assert model.threshold_interval().truncated


@pytest.mark.parametrize(
    "y", [Y[:7], np.r_[np.zeros(40), 1.0, 0.5, np.zeros(10)]], ids=["short", "tied"]
)
def test_no_room_gives_a_linear_model(y):
    with pytest.warns(ThresholdWarning, match="Fitted 1 regime"):
        model = ContinuousTARRegressor(1).fit(y)
    assert model.adjustment_[0] == model.adjustment_[1]
    assert model.predict([[model.attractor_] * 2]) == pytest.approx(model.attractor_)
    assert "all rows" in model.summary()


@pytest.mark.parametrize("options", [{"order": (1, 2)}, {"fit_intercept": 1}, {"criterion": "cv"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ContinuousTARRegressor(**options).fit(Y)


def test_lag_one_is_needed():
    X, y = sktar.make_lags(pd.Series(Y), 3)
    with pytest.raises(ValueError, match="needs lag 1"):
        ContinuousTARRegressor().fit(X[["lag_2", "lag_3"]], y)
