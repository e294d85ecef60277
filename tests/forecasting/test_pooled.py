"""One forest over many series, beside their local models."""

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import sktar
from sktar import ThresholdForecaster, ThresholdWarning

TENT = sktar.ThresholdModel([[1.6], [-1.6]], 0.0, intercept=[1.0, 1.0], sigma=0.05)
PATHS = pd.DataFrame(TENT.simulate(42, random_state=0, n_paths=150)).add_prefix("s")


@pytest.fixture(scope="module")
def pooled():
    return ThresholdForecaster(pooled=True, horizon=2).fit(PATHS.iloc[:40, :100])


def error(forecaster, names, **options):
    means = forecaster.forecast(2, **options)["mean"].to_numpy().reshape(-1, 2).T
    return np.abs(means - PATHS[names][40:].to_numpy()).mean()


def test_short_series_learn_their_threshold_from_one_another(pooled):
    local = ThresholdForecaster().fit(PATHS.iloc[:40, :100])
    assert error(pooled, PATHS.columns[:100]) < 0.95 * error(local, PATHS.columns[:100])
    np.testing.assert_allclose(pooled.weights_.sum(axis=1), 1)
    assert "The forest predicts 2 step(s) ahead" in pooled.summary()


def test_series_that_it_never_saw(pooled):
    new = PATHS.iloc[:40, 100:]
    local = ThresholdForecaster().fit(new)
    assert error(pooled, new.columns, history=new) < 0.95 * error(local, new.columns)
    alone = pooled.forecast(2, history=new["s120"])
    np.testing.assert_allclose(alone, pooled.forecast(2, history=new).loc["s120"])
    assert np.isfinite(pooled.forecast(3, history=[1.0, 2.0])).all(axis=None)


def test_steps_past_the_horizon_and_their_intervals(pooled):
    found = pooled.forecast(30)
    assert found["mean"].between(PATHS.min(axis=None), PATHS.max(axis=None)).all()
    first = found[found.index.get_level_values(1) < 42]
    actual = PATHS.iloc[40:, :100].to_numpy().T.ravel()
    # Three standard errors of a share among 200.
    assert ((first["lower_95"] <= actual) & (actual <= first["upper_95"])).mean() > 0.95 - 0.046


def test_it_is_stored_whole_and_does_not_depend_on_the_workers(pooled, tmp_path):
    sktar.save(pooled, tmp_path / "pooled.json")
    expected = pooled.forecast(3)
    pd.testing.assert_frame_equal(sktar.load(tmp_path / "pooled.json").forecast(3), expected)
    with parallel_config(backend="threading"):
        other = ThresholdForecaster(pooled=True, horizon=2, n_jobs=2).fit(PATHS.iloc[:40, :100])
        pd.testing.assert_frame_equal(other.forecast(3), expected)


def test_attributes_tell_series_apart():
    rng = np.random.default_rng(0)
    kinds = pd.DataFrame({"kind": ["up", "down"] * 40}, [f"s{j}" for j in range(80)])
    signs = np.where(kinds["kind"] == "up", 1.0, -1.0)
    moves = rng.standard_normal((40, 80)) + 0.5 * signs
    frame = pd.DataFrame(moves.cumsum(axis=0), columns=kinds.index)
    forecaster = ThresholdForecaster(pooled=True, horizon=4).fit(frame, kinds)
    assert "splits on kind too" in forecaster.summary()
    assert len(forecaster.forecast(4)) == 4 * 80
    new = dict.fromkeys(["a", "b"], np.array([0.0, 1.0, 0.0, -1.0, 0.0]))
    exog = pd.DataFrame({"kind": ["up", "down"]}, ["a", "b"])
    last = forecaster.forecast(4, history=new, exog=exog)["mean"].groupby(level=0).last()
    assert last["a"] > last["b"] + 0.5
    with pytest.raises(ValueError, match=r"needs the attributes \['kind'\]"):
        forecaster.forecast(4, history=new)


def test_one_series_pools_with_itself_and_a_short_one_says_that_it_cannot():
    y = TENT.simulate(600, random_state=1)
    assert "pooled forest" in ThresholdForecaster(pooled=True).fit(y).weights_
    with pytest.warns(ThresholdWarning, match="no forest was fitted"):
        short = ThresholdForecaster(pooled=True).fit(y[:30])
    pd.testing.assert_frame_equal(short.forecast(3), ThresholdForecaster().fit(y[:30]).forecast(3))
