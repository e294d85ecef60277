"""The warnings of a season, a trend or a unit root, and the checks of the residuals."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import elnino
from statsmodels.stats.diagnostic import acorr_ljungbox

import sktar
from sktar import SETARRegressor
from sktar.inference import linearity_test
from sktar.model_selection import backtest
from tests.support import linear_series

LYNX = np.log10(sktar.datasets.load_lynx())
TEMPERATURE = elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()[:360]
GDP = np.log(sktar.datasets.load_us_macro()["realgdp"])
STABLE = [
    SETARRegressor,
    sktar.SmoothTransitionRegressor,
    sktar.ARLSThresholdDetector,
    sktar.ThresholdVARRegressor,
]


def said(call, *arguments, **options):
    """Return the warnings of a season, and those of a trend."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    texts = [str(each.message) for each in caught]
    return [[text for text in texts if word in text] for word in ("season", "unit_root_test")]


@pytest.mark.parametrize("kind", [*STABLE, sktar.BandTARRegressor, sktar.ContinuousTARRegressor])
def test_monthly_temperature_has_a_season(kind):
    (season,), trend = said(kind(2).fit, TEMPERATURE)
    assert "period 12" in season
    assert not trend


@pytest.mark.parametrize("kind", STABLE)
def test_log_gdp_has_a_trend_and_its_changes_have_none(kind):
    assert [*map(len, said(kind(2).fit, GDP))] == [0, 1]
    assert said(kind(2).fit, GDP.diff()) == [[], []]


def test_the_lynx_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert SETARRegressor(max_lag=4).fit(LYNX).delay_ == 2


def test_the_remedy_for_a_season_ends_the_warning():
    months = pd.get_dummies(np.arange(360) % 12, prefix="month", drop_first=True, dtype=float)
    X, y = sktar.make_lags(pd.Series(TEMPERATURE), 2, exog=months)
    assert said(SETARRegressor(2, switching=["lag_1", "lag_2"]).fit, X, y) == [[], []]


def test_shuffled_dated_rows_and_gaps_keep_their_season():
    series = pd.Series(TEMPERATURE, pd.period_range("1950", periods=360, freq="M"))
    X, y = sktar.make_lags(series, 2)
    X = X.sample(frac=1, random_state=0)
    assert len(said(SETARRegressor(2).fit, X, y[X.index])[0]) == 1
    assert len(said(SETARRegressor(2, missing="drop").fit, series.drop(series.index[99]))[0]) == 1


@pytest.mark.parametrize(("y", "counts"), [(TEMPERATURE, [1, 0]), (GDP, [0, 1])])
def test_a_call_warns_once_however_often_it_fits(y, counts):
    model, options = SETARRegressor(2), {"n_boot": 19, "bootstrap": "wild", "random_state": 0}
    assert [*map(len, said(linearity_test, model, y, **options))] == counts
    assert [*map(len, said(backtest, model, y, initial=len(y) - 4, n_paths=20))] == counts
    assert said(model.fit(y).coef_table, method="bootstrap", n_boot=39) == [[], []]


def test_clean_series_are_seldom_warned_of():
    series = [sktar.datasets.make_setar(200, random_state=seed)[0] for seed in range(100)]
    assert sum(any(said(SETARRegressor().fit, y)) for y in series) <= 5


def test_a_sorted_cross_section_has_no_trend():
    rng = np.random.default_rng(0)
    y = np.sort(rng.standard_normal(200))
    assert said(sktar.ThresholdRegressor().fit, rng.standard_normal((200, 2)), y) == [[], []]


def printed_pvalues(model):
    text = " ".join(str(model.summary()).split())
    found = re.search(r"autocorrelation: p-value (\S+) .* \(ARCH\): p-value (\S+)", text)
    return [float(each) for each in found.groups()]


def test_the_summary_checks_the_residuals_as_statsmodels_does():
    model = SETARRegressor(2).fit(LYNX)
    errors = np.asarray(model.residuals_)
    expected = [
        acorr_ljungbox(values, [10], model_df=fitted)["lb_pvalue"].item()
        for values, fitted in [(errors, 2), (errors**2, 0)]
    ]
    np.testing.assert_allclose(printed_pvalues(model), expected, atol=5e-4)


def test_the_summary_notices_a_missing_lag_and_garch():
    assert printed_pvalues(SETARRegressor(1).fit(LYNX))[0] < 0.01
    garch = linear_series(np.random.default_rng(0), 2000, "GARCH")
    assert printed_pvalues(SETARRegressor(1).fit(garch))[1] < 0.01


def test_the_summary_asks_for_robust_errors_only_if_it_lacks_them():
    garch = linear_series(np.random.default_rng(0), 2000, "GARCH")
    model = SETARRegressor(1).fit(garch)
    kink = sktar.KinkRegressor().fit(
        *sktar.make_lags(pd.Series(garch, pd.date_range("2000", periods=2000)), 1)
    )
    for summary in (model.summary(), kink.summary(robust=False)):
        assert "Use robust=True" in summary
    groups = np.arange(model.n_obs_) // 50
    for summary in (model.summary(robust=True), model.summary(groups=groups), kink.summary()):
        assert "Use robust=True" not in summary
        assert "The standard errors allow for it" in summary
