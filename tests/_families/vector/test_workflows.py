"""The estimators of several series in searches, backtests, forecasts and files."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import ThresholdVARRegressor, ThresholdVECMRegressor, ThresholdWarning, make_lags
from sktar.model_selection import backtest
from tests.several_data import var_frame, vecm_frame

SUBJECTS = {
    "var": (ThresholdVARRegressor(max_lag=2), var_frame),
    "whitened var": (ThresholdVARRegressor(1, whiten=True, variance="regime"), var_frame),
    "vecm": (ThresholdVECMRegressor(1), vecm_frame),
    "band": (ThresholdVECMRegressor(1, beta=1, band=True, search="sequential"), vecm_frame),
}


@pytest.fixture(params=SUBJECTS)
def subject(request):
    model, make = SUBJECTS[request.param]
    return clone(model), make()


def test_grid_search(subject):
    model, frame = subject
    X, y = make_lags(frame, 3)
    grid = {"order": [1, 2], "trim": [0.15, 0.2]}
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), error_score="raise").fit(X, y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.score(X, y) == model.set_params(**search.best_params_).fit(X, y).score(X, y)


def test_backtest_forecasts_are_those_of_a_fit_to_the_past(subject):
    model, frame = subject
    result = backtest(model, frame, initial=148, method="skeleton")
    ours = result.forecasts.reset_index().query("model == 'threshold'")
    expected = [model.fit(frame[:n]).forecast(1, method="skeleton")["mean"] for n in (148, 149)]
    np.testing.assert_allclose(ours["mean"], pd.concat(expected))
    X, y = make_lags(frame, 1, exog=np.cos(np.arange(150)))
    scores = backtest(model, y, exog=X["exog"], initial=145, horizon=2, n_paths=50).scores
    assert np.isfinite(scores["mae"]).all()


@pytest.mark.filterwarnings("error:.*explode")
def test_forecasts_continue_the_dates_and_iterate_predict(subject):
    model, frame = subject
    forecast = model.fit(frame[:-1]).forecast(3, random_state=0)
    assert forecast.index[:2].tolist() == [(frame.index[-1], "a"), (frame.index[-1], "b")]
    X, _ = make_lags(frame, model.n_features_in_ // 2)
    np.testing.assert_allclose(forecast["mean"][:2], model.predict(X[-1:])[0])
    assert model.simulate(50, 0).shape == (50, 2)


def test_impulse_responses_start_at_each_regimes_cholesky_factor(subject):
    model, frame = subject
    responses = model.fit(frame).impulse_response(1, shocks=1.0, method="skeleton")["mean"]
    for regime, covariance in enumerate(model.covariance_):
        impact = responses.xs((regime, 1.0, 0), level=("regime", "shock", "step")).unstack(0)
        np.testing.assert_allclose(impact, np.linalg.cholesky(covariance), atol=1e-10)
    later = responses.xs(("a", 1.0, 1, "a"), level=("shocked", "shock", "step", "series"))
    assert later.round(6).is_unique


def test_files_and_pickles(subject, tmp_path):
    model, frame = subject
    sktar.save(model.fit(frame), tmp_path / "model.json")
    for copy in (sktar.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert str(copy.summary()) == str(model.summary())
        pd.testing.assert_frame_equal(*(m.forecast(3, random_state=0) for m in (copy, model)))
        pd.testing.assert_frame_equal(copy.profile_, model.profile_)


@pytest.mark.parametrize(
    ("change", "scale"),
    [
        (lambda f: f * 1e-8, 1e-8),
        (lambda f: f * 1e8, 1e8),
        (lambda f: f + 1e8, 1),
        (lambda f: f.sample(frac=1, random_state=0), 1),
        (lambda f: f.to_numpy().tolist(), 1),
        (lambda f: f.astype("Float64"), 1),
        (lambda f: f.set_axis([3, 7], axis=1), 1),
        (lambda f: pytest.importorskip("polars").from_pandas(f), 1),
        (lambda f: pd.concat([f.reset_index(drop=True), pd.DataFrame({"a": [1.0]}, [150])]), 1),
    ],
    ids=["tiny", "huge", "shifted", "shuffled", "list", "nullable", "numbers", "polars", "ragged"],
)
def test_units_and_containers_do_not_matter(subject, change, scale):
    model, frame = subject
    expected = model.fit(frame).residuals_
    np.testing.assert_allclose(
        np.asarray(model.fit(change(frame)).residuals_) / scale, expected, atol=1e-5
    )
    assert np.isfinite(model.forecast(2, n_paths=10)).all(axis=None)


def test_gaps(subject):
    model, frame = subject
    complete = model.fit(frame).n_obs_
    for broken in (frame.drop(frame.index[70]), frame.assign(b=frame.b.drop(frame.index[70]))):
        with pytest.raises(ValueError, match="2007Q3"):
            model.set_params(missing="raise").fit(broken)
        model.set_params(missing="drop").fit(broken)
        assert model.n_obs_ == complete - 1 - model.n_features_in_ // 2


def test_bad_values_leave_the_fit_as_it_was(subject):
    model, frame = subject
    before = str(model.fit(frame).summary())
    for broken, message in [
        (frame.assign(b=1.0), "'b'.* is constant"),
        (frame.assign(b=np.inf), "infinity"),
        (frame.assign(b="."), "na_values"),
        (pd.concat([frame, frame[:1]]), "1990Q1"),
        (frame[:3], "sample"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(broken)
    assert str(model.summary()) == before


@pytest.mark.parametrize("kind", [ThresholdVARRegressor, ThresholdVECMRegressor])
def test_short_series_give_what_they_can_carry(kind):
    with pytest.warns(ThresholdWarning, match="Fitted 1 regime"):
        model = kind(1).fit(vecm_frame(10))
    assert "all rows" in model.summary()
    assert np.isfinite(kind().fit(vecm_frame(15)).forecast(2)).all(axis=None)


def test_noise_free_and_zero_heavy_series(subject):
    model, _ = subject
    circle = np.column_stack([np.sin(np.arange(90)), np.cos(np.arange(90))])
    model.set_params(order=0 if isinstance(model, ThresholdVECMRegressor) else 1)
    assert np.isfinite([model.fit(circle).aic_, *model.sigma_.ravel()]).all()
    counts = np.random.default_rng(0).poisson(0.4, (200, 2))
    X, y = make_lags(counts, model.fit(counts).n_features_in_ // 2)
    assert model.rss_ == pytest.approx(((y - model.predict(X)) ** 2).sum())


def test_names_stay_text(subject):
    model, frame = subject
    summary = model.fit(frame.set_axis(["<b>x</b>", "a__b & 5%"], axis=1)).summary()
    assert "<b>" not in summary.to_html()
    assert r"a\_\_b \& 5\%" in summary.to_latex()
