"""`sample_weight`: whole numbers repeat rows, and fractions are weighted least squares."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import SETARRegressor, make_lags
from sktar.inference import linearity_test
from tests import strategies

LYNX = np.log10(sktar.datasets.load_lynx())
TEST = {"n_boot": 19, "random_state": 0}
FRACTIONS = np.linspace(0.2, 1.0, len(LYNX))
COUNTS = np.random.default_rng(0).integers(0, 4, len(LYNX))
ANY = [SETARRegressor(criterion="bic", variance="regime"), sktar.ThresholdRegressor(1)]
WHOLE = [
    sktar.BandTARRegressor(center="median"),
    sktar.ContinuousTARRegressor(),
    sktar.KinkRegressor(1),
    sktar.SmoothTransitionRegressor(2),
    sktar.ARLSThresholdDetector(2, n_boot=49, random_state=0),
    sktar.ThresholdVARRegressor(1),
    sktar.ThresholdVECMRegressor(1, beta=1.0),
]


def rows_for(model):
    if type(model).__name__.startswith("ThresholdV"):
        noise = np.random.default_rng(0).standard_normal(len(LYNX))
        return make_lags(np.column_stack([LYNX, LYNX + noise]), 2)
    return make_lags(LYNX.to_numpy(), 2)


@pytest.mark.parametrize("model", ANY + WHOLE, ids=repr)
@settings(max_examples=3)
@given(rng=strategies.generators)
def test_a_whole_weight_repeats_its_row(model, rng):
    X, y = rows_for(model)
    counts = rng.integers(0, 4, len(y))
    weighted = pickle.loads(pickle.dumps(clone(model).fit(X, y, counts)))
    repeated = clone(model).fit(X.repeat(counts, axis=0), y.repeat(counts, axis=0))
    for name in ("thresholds_", "coef_", "sigma_", "regime_counts_", "n_obs_", "aic_", "bic_"):
        np.testing.assert_allclose(getattr(weighted, name), getattr(repeated, name), 1e-6)
    np.testing.assert_allclose(weighted.residuals_, y - weighted.predict(X), atol=1e-10)
    pair = (weighted, repeated)
    for options in ({}, {"robust": True}):
        pd.testing.assert_frame_equal(*(m.coef_table(method="normal", **options) for m in pair))
    assert f"{counts.sum()} rows" in str(weighted.summary())
    if not isinstance(model, (sktar.ARLSThresholdDetector, sktar.ThresholdVECMRegressor)):
        first, second = (linearity_test(m, bootstrap="fixed_wild", **TEST) for m in pair)
        np.testing.assert_allclose(first.bootstrap_statistics, second.bootstrap_statistics, 1e-6)


def test_resampling_treats_each_copy_as_a_row():
    X, y = make_lags(LYNX.to_numpy(), 2)
    counts = COUNTS[2:]
    pair = [
        SETARRegressor(2).fit(X, y, counts),
        SETARRegressor(2).fit(X.repeat(counts, axis=0), y.repeat(counts)),
    ]
    tables = (m.coef_table(method="bootstrap", n_boot=39, random_state=0) for m in pair)
    pd.testing.assert_frame_equal(*tables)
    for options in ({"method": "subsampling"}, {"robust": True}, {"over_delays": True}):
        first, second = (tuple(m.threshold_interval(**options)) for m in pair)
        assert first == second


@pytest.mark.parametrize("model", WHOLE, ids=repr)
def test_other_families_refuse_fractions_by_name(model):
    X, y = rows_for(model)
    with pytest.raises(ValueError, match=f"{type(model).__name__} supports only whole numbers"):
        clone(model).fit(X, y, FRACTIONS[2:])


@pytest.mark.parametrize("weights", [COUNTS, FRACTIONS, COUNTS / 7])
def test_a_weighted_series_keeps_its_rows_and_its_end(weights, tmp_path):
    weights = np.append(weights[:-2], [0, 0])
    sktar.save(SETARRegressor(2).fit(LYNX, sample_weight=weights), tmp_path / "model.json")
    model = sktar.load(tmp_path / "model.json")
    X, y = make_lags(LYNX, 2)
    np.testing.assert_allclose(model.coef_, SETARRegressor(2).fit(X, y, weights[2:]).coef_)
    pd.testing.assert_series_equal(model.residuals_, y - model.predict(X))
    pd.testing.assert_series_equal(model.fitted_values_ + model.residuals_, y)
    own = model.forecast(3, random_state=0)
    pd.testing.assert_frame_equal(own, model.forecast(3, history=LYNX, random_state=0))
    model.summary(robust=True)
    model.impulse_response(3, random_state=0)
    model.threshold_interval(method="subsampling")
    model.coef_table(method="bootstrap", n_boot=39, random_state=0)
    pytest.importorskip("matplotlib")
    sktar.plotting.plot_regimes(model)
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_weights_follow_the_dates_of_a_series():
    series = pd.Series(LYNX.to_numpy(), pd.date_range("2000-01-01", periods=len(LYNX), freq="YS"))
    weights = pd.Series(FRACTIONS, series.index)
    expected = SETARRegressor(2).fit(series, sample_weight=weights).coef_
    for values, given_weights in [
        (series, weights[::-1]),
        (series[::-1], FRACTIONS[::-1]),
        (series, FRACTIONS[2:]),
        (series, 1e9 * FRACTIONS),
    ]:
        found = SETARRegressor(2).fit(values, sample_weight=given_weights).coef_
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("weights", [COUNTS, FRACTIONS])
def test_weights_beside_gaps_outside_series_and_a_trend(weights):
    series = LYNX.to_numpy().copy()
    series[40] = np.nan
    outside = np.append(np.random.default_rng(0).standard_normal(len(series) - 3), [np.nan] * 3)
    model = SETARRegressor(2, missing="drop", trend=True)
    X, y = make_lags(series, 2, exog=outside, trend=True)
    by_hand = SETARRegressor(2, missing="drop").fit(X, y, weights[2:-3])
    model.fit(series, sample_weight=weights, exog=outside)
    np.testing.assert_allclose(model.residuals_, by_hand.residuals_, atol=1e-9)
    assert len(model.residuals_) == len(y) - 3
    forecasts = (m.forecast(2, exog=[0.0, 1.0], random_state=0) for m in (model, by_hand))
    np.testing.assert_allclose(*forecasts)


def test_a_weighted_test_holds_its_level_when_the_weights_are_precisions():
    rng = np.random.default_rng(0)
    pvalues = []
    for _ in range(200):
        x = rng.standard_normal(100)
        y = x + np.exp(x / 2) * rng.standard_normal(100)
        model = sktar.ThresholdRegressor(0).fit(x[:, None], y, np.exp(-x))
        pvalues.append(linearity_test(model, bootstrap="fixed", n_boot=99, random_state=rng).pvalue)
    # Three standard errors of a share of 0.1 among 200.
    assert np.mean(np.array(pvalues) <= 0.1) == pytest.approx(0.1, abs=0.064)


def test_a_row_with_most_of_the_weight_leaves_no_room():
    weights = np.append(FRACTIONS[1:], 1e6)
    with pytest.warns(sktar.ThresholdWarning, match="share trim=0.15 of the weight"):
        assert SETARRegressor(2).fit(LYNX, sample_weight=weights).n_regimes_ == 1
    assert SETARRegressor(2, trim=15).fit(LYNX, sample_weight=weights).n_regimes_ == 2


def test_what_has_no_weighted_form_is_refused():
    model = SETARRegressor(2).fit(LYNX, sample_weight=FRACTIONS)
    with pytest.raises(ValueError, match="fractional sample_weight"):
        model.threshold_interval(robust=True)
    for weights in (FRACTIONS, COUNTS):
        with pytest.raises(ValueError, match="sample_weight other than 0 and 1"):
            linearity_test(model.fit(LYNX, sample_weight=weights), bootstrap="wild", **TEST)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        (-FRACTIONS, "at least 0"),
        (FRACTIONS * np.nan, "at least 0"),
        (0 * FRACTIONS, "zero for every"),
        (FRACTIONS[:50], "has 50 rows"),
        (np.ones((len(LYNX), 2)), "one dimension"),
        (COUNTS * 10**9, "relative weights"),
    ],
)
def test_bad_weights_are_refused(weights, words):
    with pytest.raises(ValueError, match=words):
        SETARRegressor(2).fit(LYNX, sample_weight=weights)


def test_weights_are_routed_to_fit_and_score():
    X, y = make_lags(LYNX, 2)
    with sklearn.config_context(enable_metadata_routing=True):
        model = SETARRegressor().set_fit_request(sample_weight=True)
        model.set_score_request(sample_weight=True)
        search = GridSearchCV(model, {"order": [1, 2]}, cv=TimeSeriesSplit(2), error_score="raise")
        search.fit(X, y, sample_weight=FRACTIONS[2:])
    direct = SETARRegressor(**search.best_params_).fit(X, y, FRACTIONS[2:])
    np.testing.assert_array_equal(search.best_estimator_.coef_, direct.coef_)


def test_dependent_errors_of_a_weighted_fit_are_those_of_statsmodels():
    statsmodels = pytest.importorskip("statsmodels.api")
    X, y = make_lags(LYNX.to_numpy(), 2)
    weights = FRACTIONS[2:]
    model = SETARRegressor(2).fit(X, y, weights)
    plain = np.column_stack([np.ones(len(y)), X])
    upper = model.predict_regime(X)[:, None]
    peer = statsmodels.WLS(y, np.hstack([plain * (1 - upper), plain * upper]), weights)
    expected = peer.fit(cov_type="HAC", cov_kwds={"maxlags": 3}).bse
    np.testing.assert_allclose(model.coef_table(robust="hac", hac_lags=3)["std_error"], expected)


def test_the_copies_of_a_row_share_its_group():
    X, y = make_lags(LYNX.to_numpy(), 2)
    counts = COUNTS[2:]
    groups = np.arange(len(y)) // 10
    weighted = SETARRegressor(2).fit(X, y, counts).coef_table(groups=groups)
    repeated = SETARRegressor(2).fit(X.repeat(counts, axis=0), y.repeat(counts))
    pd.testing.assert_frame_equal(weighted, repeated.coef_table(groups=groups.repeat(counts)))
