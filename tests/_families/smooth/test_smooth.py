import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import SETARRegressor, SmoothTransitionModel, SmoothTransitionRegressor, ThresholdWarning
from sktar._families.smooth import search as smooth
from tests.strategies import series
from tests.support import r_reference

LYNX = np.log10(sktar.datasets.load_lynx())
TRUTHS = {
    "logistic": SmoothTransitionModel(
        [[0.8, -0.3], [-0.4, 0.3]], 0.5, speed=3, intercept=[0.8, -0.4], delay=2
    ),
    "exponential": SmoothTransitionModel(
        [[0.9, -0.3], [-0.4, 0.2]], 0.3, transition="exponential", speed=0.7, delay=2
    ),
}
each_transition = pytest.mark.parametrize("transition", TRUTHS)


def fit(y, order=2, **options):
    return SmoothTransitionRegressor(order, **options).fit(y)


@pytest.mark.parametrize("name", ["lynx", "sunspots", "iip"])
def test_no_worse_than_tsdyn(name):
    y, values = r_reference(name)
    assert fit(y, values["order"], delay=values["delay"]).rss_ <= 1.001 * values["lstar_rss"]


@each_transition
def test_known_parameters_order_and_delay_are_recovered(transition):
    truth = TRUTHS[transition]
    model = fit(truth.simulate(5000, 0), None, max_lag=3, criterion="bic", transition=transition)
    assert (model.delay_, *model.orders_) == (2, 2, 2)
    speed = truth.speed * model.model_.scale ** (1 if transition == "logistic" else 2)
    known = [*np.column_stack([truth.intercept, truth.coef]).ravel(), speed, *truth.thresholds]
    table = model.coef_table()
    assert (np.abs(table["coef"] - known) < 3.5 * table["std_error"]).all()
    assert model.speed_ == pytest.approx(speed, rel=0.3)
    assert model.sigma_ == pytest.approx([1, 1], abs=0.04)


@each_transition
def test_estimates_and_errors_are_those_of_a_full_nonlinear_fit(transition):
    X, y = sktar.make_lags(TRUTHS[transition].simulate(600, 1), 2)
    model = SmoothTransitionRegressor(2, delay=2, transition=transition).fit(X, y)

    def mean(X, a0, a1, a2, b0, b1, b2, speed, centre):
        z = (X[:, 1] - centre) / X[:, 1].std()
        g = 1 / (1 + np.exp(-speed * z)) if transition == "logistic" else 1 - np.exp(-speed * z * z)
        return (1 - g) * (a0 + X @ [a1, a2]) + g * (b0 + X @ [b1, b2])

    table = model.coef_table()
    found, covariance = curve_fit(mean, X, y, 1.05 * table["coef"], ftol=1e-14)
    np.testing.assert_allclose(table["coef"], found, atol=2e-4)
    np.testing.assert_allclose(table["std_error"], np.sqrt(np.diag(covariance)), rtol=1e-3)
    np.testing.assert_allclose(model.predict(X), mean(X, *table["coef"]), atol=1e-12)
    steps = 1e-6 * np.eye(8)
    slopes = np.array([mean(X, *found + h) - mean(X, *found - h) for h in steps]).T / 2e-6
    white = np.sqrt(np.linalg.pinv(slopes) ** 2 @ model.residuals_**2)
    np.testing.assert_allclose(model.coef_table(robust=True)["std_error"], white, rtol=1e-3)
    assert tuple(model.threshold_interval()) == tuple(table.iloc[-1][["lower", "upper"]])
    assert 0 < table.loc[("transition", "speed"), "lower"] < model.speed_


@settings(max_examples=15)
@given(series(), st.sampled_from([None, "intercept", "lag_1"]), st.sampled_from(["level", "adf"]))
def test_the_logistic_fit_is_never_worse_than_a_sharp_one(y, switching, form):
    options = {"order": 1, "max_delay": 2, "switching": switching, "form": form}
    model = SmoothTransitionRegressor(**options).fit(y)
    assert model.rss_ <= SETARRegressor(**options).fit(y).rss_ * (1 + 1e-7)
    X, target = sktar.make_lags(y, 2)
    np.testing.assert_allclose(target - model.predict(X), model.residuals_, atol=1e-6 * y.std())
    assert "Residual sum of squares" in model.summary()


@each_transition
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_the_speed_is_free_of_units(transition, scale, shift):
    plain, moved = (fit(y, transition=transition) for y in (LYNX, LYNX * scale + shift))
    assert moved.speed_ == pytest.approx(plain.speed_, rel=1e-4)
    np.testing.assert_allclose(moved.coef_, plain.coef_, atol=1e-4)


def test_a_sharp_threshold_is_warned_of():
    y = sktar.ThresholdModel([[0.5], [-0.5]], 0.0, intercept=[2, -1]).simulate(300, 0)
    with pytest.warns(ThresholdWarning, match="in effect a sharp threshold"):
        model = fit(y, 1)
    errors = model.coef_table()["std_error"]
    assert errors.isna().tolist() == [False] * 4 + [True] * 2
    assert "in effect a sharp threshold" in model.summary()
    with pytest.raises(ValueError, match="Use SETARRegressor"):
        model.threshold_interval()


@pytest.mark.filterwarnings("error::sktar.ThresholdWarning")
def test_a_smooth_fit_warns_of_nothing():
    assert "G = 1 / (1 + exp(-6.15" in fit(LYNX).summary()


def test_the_ends_of_the_ranges_are_warned_of():
    with pytest.warns(ThresholdWarning, match="edge of the range"):
        fit(LYNX, trim=0.4)
    x = np.linspace(-1, 1, 100)
    with pytest.warns(ThresholdWarning, match="speed 0.1 is at the end"):
        SmoothTransitionRegressor().fit(x[:, None], x**2)


def test_too_few_rows_give_a_linear_model():
    with pytest.warns(ThresholdWarning, match="Fitted 1 regime"):
        model = fit(LYNX[:10])
    X, _ = sktar.make_lags(LYNX, 2)
    np.testing.assert_allclose(model.predict(X), SETARRegressor(2).fit(LYNX[:10]).predict(X))
    assert np.isnan(model.speed_)
    assert not model.predict_weight(X).any()
    assert "all rows" in model.summary()


def test_an_outside_variable_with_shared_terms_and_gaps():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((800, 4)), columns=["lag_1", "rain", "idle", "q"])
    weight = 1 / (1 + np.exp(-4 * X["q"]))
    y = (0.5 - 2 * weight) * X["lag_1"] + X["rain"] + 0.1 * rng.standard_normal(800)
    X.loc[3, "q"] = np.nan
    options = {"threshold_column": ["idle", "q"], "switching": "lag_1", "missing": "drop"}
    model = SmoothTransitionRegressor(1, **options).fit(X, y)
    assert model.threshold_column_ == "q"
    np.testing.assert_allclose(model.coef_, [[0.5, 1], [-1.5, 1]], atol=0.05)
    np.testing.assert_allclose(model.predict_weight(X), weight.mask(X["q"].isna()), atol=0.03)
    assert "distance of q from" in model.summary()


def test_a_thinned_grid_finds_the_same_fit(monkeypatch):
    y = TRUTHS["logistic"].simulate(1200, 0)
    whole = fit(y)
    monkeypatch.setattr(smooth, "_GRID_ROWS", 300)
    assert fit(y).rss_ == pytest.approx(whole.rss_)


def test_forecasts_iterate_the_blended_equation():
    model, path = fit(LYNX), LYNX.tolist()
    for _ in range(4):
        path.append(model.model_.predict([[path[-1], path[-2]]])[0])
    np.testing.assert_allclose(model.forecast(4, method="skeleton")["mean"], path[-4:])
    assert model.forecast(1, random_state=0)["mean"].item() == pytest.approx(path[-4], abs=0.02)


def test_a_backtest_forecasts_from_the_past_alone():
    estimator = SmoothTransitionRegressor(2, delay=2)
    result = sktar.model_selection.backtest(estimator, LYNX, initial=111)
    expected = estimator.fit(LYNX.iloc[:111]).predict(sktar.make_lags(LYNX, 2)[0].loc[[1932]])
    assert result.forecasts["mean"].iloc[0] == pytest.approx(expected[0], abs=0.02)


def test_storage_and_later_parameters_change_nothing(tmp_path):
    model = fit(LYNX, transition="exponential")
    before = str(model.summary())
    sktar.save(model.set_params(transition="logistic", order=1), tmp_path / "model.json")
    for same in (sktar.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert str(same.summary()) == before


def test_a_grid_search_finds_the_transition():
    X, y = sktar.make_lags(TRUTHS["exponential"].simulate(900, 0), 2)
    grid = {"transition": list(TRUTHS)}
    search = GridSearchCV(SmoothTransitionRegressor(2, delay=2), grid, cv=TimeSeriesSplit(2))
    assert search.fit(X, y).best_params_ == {"transition": "exponential"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transition": "normal"}, "'logistic', 'exponential'"),
        ({"order": (2, 1)}, "order must be an integer"),
        ({"order": 0, "fit_intercept": False}, "no terms"),
        ({"trim": 0.6}, "trim must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit(LYNX, **options)
