"""Paths that are held inside a range, and forecasts that leave the data far behind."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sktar
from sktar import SETARRegressor, ThresholdModel, ThresholdVARModel, ThresholdWarning
from sktar._dynamics import simulation
from sktar.model_selection import backtest

pytestmark = pytest.mark.filterwarnings("error::sktar.ThresholdWarning")

MODEL = ThresholdModel([[0.7], [-0.5]], 0.0, intercept=[0.3, -0.2], sigma=[1.0, 2.0])
PAIR = ThresholdVARModel(np.array([[[0.5, 0.3], [0.2, 0.4]]]), series_names=["a", "b"])


def test_the_bounded_value_is_what_is_fed_back():
    swing = ThresholdModel([[-2.0]], intercept=1.0)
    options = {"history": [3.0], "method": "skeleton", "bounds": (0, None)}
    # Clipping the free path -5, 11, -21, 43 would give 0, 11, 0, 43.
    assert swing.simulate(4, **options).tolist() == [0, 1, 0, 1]
    assert swing.forecast(4, **options)["mean"].tolist() == [0, 1, 0, 1]


def test_the_mean_is_that_of_the_censored_law():
    frame = ThresholdModel([[0.5]]).forecast(
        1, history=[1.0], bounds=(0, None), n_paths=100_000, random_state=0
    )
    expected = 0.5 * stats.norm.cdf(0.5) + stats.norm.pdf(0.5)
    assert frame["mean"].item() == pytest.approx(expected, abs=0.01)
    assert frame["lower_80"].item() == 0


@pytest.mark.parametrize("model", [MODEL, ThresholdModel([[0.5]])])
@pytest.mark.parametrize("bounds", [(None, None), (-np.inf, 1e3), np.array([-1e3, 1e3])])
def test_bounds_that_no_path_meets_change_nothing(model, bounds):
    options = {"history": [1.0], "random_state": 0}
    assert model.forecast(5, bounds=bounds, **options).equals(model.forecast(5, **options))


def test_the_mean_is_exact_until_a_path_meets_a_bound(monkeypatch):
    climb = ThresholdModel([[1.0]], intercept=1.0, sigma=0.01)
    monkeypatch.setattr(simulation, "_BLOCK", 4000)
    means = climb.forecast(7, history=[0.0], bounds=(None, 3.3), random_state=0)["mean"]
    assert means.tolist()[:3] == [1, 2, 3]
    np.testing.assert_allclose(means[3:], 3.3)
    assert means.max() <= 3.3


def test_bounds_stop_an_explosion_and_its_warning():
    explosive = ThresholdModel([[0.5], [1.5]], 0.0)
    assert explosive.simulate(300, 0, bounds=(None, 5), n_paths=3).max() == 5
    with pytest.warns(ThresholdWarning, match="explode"):
        explosive.simulate(300, 0, bounds=(-5, None))


def test_each_series_may_have_its_own():
    paths = PAIR.simulate(500, 0, bounds={"b": (0, 1)})
    assert (paths[:, 1].min(), paths[:, 1].max()) == (0, 1)
    assert paths[:, 0].min() < -1
    assert PAIR.simulate(500, 0, bounds=(0, None)).min(axis=0).tolist() == [0, 0]
    frame = PAIR.forecast(3, history=[[0.5, 0.5]], bounds={0: (0, None)}, random_state=0)
    assert frame["lower_95"].unstack().max().lt(0).tolist() == [False, True]


@pytest.mark.parametrize(
    "bounds", [0, (0,), (0, 1, 2), "01", ("0", 1), (np.nan, 1), {0, 1}, {"y": (0, 1)}, (1, 1)]
)
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match=r"bounds.*\(low, high\)"):
        MODEL.forecast(1, history=[0.5], bounds=bounds)


def test_the_errors_for_several_series_show_the_way():
    with pytest.raises(ValueError, match=r"bounds must be one of \['a', 'b'\]"):
        PAIR.simulate(5, bounds={"c": (0, 1)})
    with pytest.raises(ValueError, match=r"\{'a': \(0, None\)\}"):
        PAIR.simulate(5, bounds=[(0, 1), (0, 2)])


def test_a_history_outside_the_bounds_warns():
    with pytest.warns(ThresholdWarning, match="starts from the value 3,.*outside bounds"):
        assert MODEL.forecast(2, history=[3.0], bounds=(0, 1))["upper_95"].max() <= 1


def fitted(estimator, *data):
    with warnings.catch_warnings(action="ignore"):
        return estimator.fit(*data)


def driven_by_a_rate():
    """Return a series that grows by 30% a step while a rate is high, which its roots hide."""
    rate = np.resize([0.0, 0.0, 0.0, 1.0], 120) + np.linspace(0, 0.01, 120)
    truth = ThresholdModel([[0.2], [1.3]], 0.5, intercept=1.0, sigma=0.2, threshold_column="rate")
    y = pd.Series(truth.simulate(120, 0, exog={"rate": rate}))
    return y, pd.DataFrame({"rate": rate})


def test_a_forecast_far_outside_the_data_warns_once_wherever_the_model_goes():
    y, exog = driven_by_a_rate()
    model = fitted(SETARRegressor(1, threshold_column="rate"), *sktar.make_lags(y, 1, exog=exog))
    high = {"exog": {"rate": np.ones(12)}, "history": y.to_numpy()}
    for each in (model, model.model_, pickle.loads(pickle.dumps(model))):
        with pytest.warns(ThresholdWarning, match="at step 12, far outside the values") as caught:
            each.forecast(12, **high)
        assert len(caught) == 1
    model.forecast(12, bounds=(0, 4), **high)
    assert "attached" not in str(model.model_.__getstate__())


def test_a_backtest_gives_that_warning_once():
    y, exog = driven_by_a_rate()
    exog[100:] = 1.0
    estimator = SETARRegressor(1, threshold_column="rate")
    with pytest.warns(ThresholdWarning, match="far outside the values") as caught:
        backtest(estimator, y, exog=exog, initial=100, horizon=12, refit=False, random_state=0)
    assert len(caught) == 1
    assert str(caught[0].message).count("far outside") == 1


@pytest.mark.parametrize("steps", [10, 500])
def test_a_trend_is_not_far_at_any_horizon(steps):
    y = np.arange(50) + np.random.default_rng(0).normal(size=50).cumsum()
    frame = fitted(SETARRegressor(1, form="difference"), y).forecast(steps, random_state=0)
    assert frame["mean"].iloc[-1] > y.max() + steps / 2


def test_constant_targets_and_a_history_at_another_level_are_not_far():
    fitted(SETARRegressor(1), np.r_[0.7, np.full(30, 0.1)]).forecast(5, history=[0.1])
    model = fitted(SETARRegressor(1, n_regimes=1), ThresholdModel([[0.9]]).simulate(200, 0))
    assert model.forecast(5, history=[500.0])["mean"].min() > 100
