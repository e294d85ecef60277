"""Intervals and bands that allow for the error of the estimates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sktar
from scripts import estimation_error_coverage as coverage
from sktar import SETARRegressor, ThresholdModel, ThresholdRegressor
from tests._storage.subjects import ESTIMATORS, build, forecast, rows_for

pytestmark = pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")

TRUTH = ThresholdModel([[0.7, -0.2], [-0.5, 0.2]], 0.0, intercept=[0.6, -0.4])
Y = TRUTH.simulate(120, 0)
QUICK = {"estimation_error": True, "n_boot": 9, "levels": 0.8, "random_state": 0}


def widths(frame, level=80):
    return (frame[f"upper_{level}"] - frame[f"lower_{level}"]).to_numpy()


def test_a_panel_has_no_forecast_to_widen():
    with pytest.raises(ValueError, match="no single series to forecast"):
        build("PanelThresholdRegressor").forecast(4, estimation_error=True)


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if name != "PanelThresholdRegressor"])
def test_every_family_keeps_its_mean_and_gets_other_intervals(name):
    model = build(name)
    plain = forecast(name, model)
    wider = forecast(name, model, estimation_error=True, n_boot=10)
    pd.testing.assert_series_equal(wider["mean"], plain["mean"])
    assert 0.6 < np.mean(widths(wider) / widths(plain)) < 3
    assert (widths(wider) != widths(plain)).all()
    np.testing.assert_allclose(wider.filter(like="prob").sum(axis=1), 1)
    loaded = pickle.loads(pickle.dumps(model))
    assert forecast(name, loaded, estimation_error=True, n_boot=10).equals(wider)

    options = {"n_histories": 5, "n_paths": 20, "levels": 0.8, "random_state": 0}
    bands = model.impulse_response(2, **options | QUICK)
    np.testing.assert_allclose(bands["mean"], model.impulse_response(2, **options)["mean"])
    assert (bands["lower_80"] <= bands["mean"]).all()
    assert (bands["mean"] <= bands["upper_80"]).all()
    assert widths(bands).max() > 0
    assert "confidence bands" in bands.attrs["bands"]


def test_a_linear_prediction_gets_the_textbook_interval():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 2)), columns=["q", "x"])
    model = ThresholdRegressor("q", regressors=["x"], n_regimes=1)
    model.fit(X, 2 * X["x"] + rng.normal(size=200))
    design = np.column_stack([np.ones(200), X["x"]])
    leverage = np.array([1, 20]) @ np.linalg.solve(design.T @ design, [1, 20])
    assert leverage > 1.5
    frame = model.forecast(
        1, exog={"x": [20.0]}, method="gaussian", n_paths=20_000, **QUICK | {"n_boot": 400}
    )
    expected = 2 * stats.t.ppf(0.9, 198) * model.sigma_[0] * np.sqrt(1 + leverage)
    assert widths(frame).item() == pytest.approx(expected, rel=0.1)


def test_the_band_of_a_linear_response_is_the_interval_of_its_slope():
    model = SETARRegressor(1, n_regimes=1).fit(ThresholdModel([[0.5]]).simulate(300, 0))
    options = {"shocks": 1.0, "units": "data", "n_histories": 5, "n_paths": 2}
    bands = model.impulse_response(1, **options, **QUICK | {"n_boot": 400})
    error = model.coef_table()["std_error"].iloc[-1]
    np.testing.assert_allclose(widths(bands), [0, 2 * 1.2816 * error], rtol=0.15, atol=1e-12)
    np.testing.assert_allclose(widths(model.impulse_response(1, **options)), 0, atol=1e-12)


def test_short_series_are_covered_better():
    rng = np.random.default_rng(0)
    design = coverage.DESIGNS["persistent"]
    shares = [
        coverage.forecast_coverage(design, y, SETARRegressor().fit(y), rng)
        for y in coverage.extend(design, np.zeros(2), 260, 12, rng)[-60:].T
    ]
    plain, wider = np.mean(shares, axis=(0, 2))
    assert plain < wider - 0.02
    assert 0.91 < wider < 0.99


def test_refits_may_read_further_back_than_the_model():
    model = SETARRegressor(max_lag=8).fit(Y)
    short = Y[-model.model_.n_lags :]
    assert len(short) < 8
    options = QUICK | {"n_boot": 40}
    assert model.forecast(3, **options).equals(model.forecast(3, history=Y, **options))
    for method in (model.forecast, model.impulse_response):
        with pytest.raises(ValueError, match=r"estimation_error=True.*need \d lag"):
            method(3, history=short, **options)


def gapped():
    y = pd.Series(Y, pd.period_range("2000-01", periods=len(Y), freq="M"))
    return y.mask(y.index == "2003-05")


@pytest.mark.parametrize(
    ("estimator", "data", "weights"),
    [
        (SETARRegressor(missing="drop", seasonal=4, trend=True), gapped(), None),
        (SETARRegressor(lags=[1, 4], n_regimes="auto"), Y, None),
        (SETARRegressor((1, 2), thresholds=0.0, variance="regime"), Y, None),
        (SETARRegressor(0, n_regimes=1), Y, None),
        (SETARRegressor(2), Y, np.resize([0, 1, 2], len(Y))),
        (SETARRegressor(2), Y, np.linspace(0.5, 2, len(Y))),
        (sktar.BandTARRegressor(max_lag=5, criterion="bic"), Y, None),
    ],
)
def test_awkward_fits_have_refits(estimator, data, weights):
    model = estimator.fit(data, sample_weight=weights)
    plain = model.forecast(4, random_state=0)
    assert 0.85 < np.mean(widths(model.forecast(4, **QUICK)) / widths(plain)) < 1.6
    bands = model.impulse_response(2, n_histories=4, n_paths=10, **QUICK)
    assert np.isfinite(bands).all(axis=None)


def test_only_the_chosen_threshold_column_is_asked_for():
    X, y = rows_for("SETARRegressor")
    noise = np.random.default_rng(0).normal(size=(2, len(X)))
    model = SETARRegressor(2, threshold_column=["u", "v"]).fit(X.assign(u=noise[0], v=noise[1]), y)
    frame = model.forecast(2, exog={model.threshold_column_: [-3.0, 3.0]}, **QUICK)
    assert frame["prob_regime_1"].tolist() == [0, 1]


def test_the_refits_keep_to_the_bounds():
    frame = SETARRegressor(2).fit(Y).forecast(5, history=[0.0, 0.0], bounds=(-1, 1), **QUICK)
    assert (frame["lower_80"].min(), frame["upper_80"].max()) == (-1, 1)


def test_refusals():
    model = SETARRegressor(2).fit(Y)
    for method in (model.model_.forecast, model.model_.impulse_response):
        with pytest.raises(ValueError, match=r"estimation_error=True.*ThresholdModel holds none"):
            method(2, history=Y, estimation_error=True)
    for method in (model.forecast, model.impulse_response):
        with pytest.raises(ValueError, match="estimation_error must be True or False"):
            method(2, estimation_error="yes")
        with pytest.raises(ValueError, match="n_boot must be an integer"):
            method(2, estimation_error=True, n_boot=0)
    with pytest.raises(ValueError, match="method='skeleton' gives none"):
        model.forecast(2, estimation_error=True, method="skeleton")
    with pytest.raises(ValueError, match="95% interval needs n_boot of at least 39"):
        model.impulse_response(2, estimation_error=True, n_boot=20)


def test_the_plot_names_its_bands():
    pytest.importorskip("matplotlib")
    axes = sktar.plotting.plot_impulse_response(SETARRegressor(2).fit(Y), steps=2, **QUICK)
    legend = axes[0].get_legend() or axes[0].figure.legends[0]
    assert legend.get_texts()[-1].get_text() == "80% confidence band"
