"""HAC and clustered errors, against statsmodels and against the double sum that defines them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.api import OLS

import sktar
from sktar import SETARRegressor, ThresholdRegressor
from sktar._intervals.covariance import Covariance
from tests.naive import intervals as naive
from tests.strategies import generators

LYNX = np.log10(sktar.datasets.load_lynx())
X, Y = sktar.make_lags(LYNX, 2)
TERMS = np.column_stack([np.ones(len(Y)), X])
DECADES = pd.Series(np.arange(1821, 1935) // 10, LYNX.index)
ROW_DECADES = DECADES.to_numpy()[2:]
CASES = [
    ({"robust": "hac"}, "HAC", {"maxlags": 4}),
    ({"robust": "hac", "hac_lags": 11}, "HAC", {"maxlags": 11}),
    ({"robust": "hac", "hac_lags": 0}, "HC0", None),
    ({"groups": ROW_DECADES}, "cluster", {"groups": ROW_DECADES}),
]


def errors(model, **options):
    return model.coef_table(method="normal", **options)["std_error"].to_numpy()


@pytest.mark.parametrize(("options", "kind", "keywords"), CASES)
@pytest.mark.parametrize("n_regimes", [1, 2, 3])
def test_against_statsmodels(n_regimes, options, kind, keywords):
    model = SETARRegressor(2, n_regimes=n_regimes).fit(X, Y)
    peer = OLS(Y.to_numpy(), naive.design(TERMS, np.asarray(model.predict_regime(X))))
    peer = peer.fit(cov_type=kind, cov_kwds=keywords)
    expected = np.column_stack([peer.params, peer.bse, peer.tvalues, peer.pvalues, peer.conf_int()])
    np.testing.assert_allclose(model.coef_table(**options), expected, rtol=1e-8)


@pytest.mark.parametrize(("options", "kind", "keywords"), CASES)
def test_each_equation_of_a_var_against_statsmodels(options, kind, keywords):
    pair = np.column_stack([LYNX, np.random.default_rng(0).standard_normal(114)])
    rows, targets = sktar.make_lags(pair, 2)
    model = sktar.ThresholdVARRegressor(2).fit(rows, targets)
    design = naive.design(np.column_stack([np.ones(112), rows]), model.predict_regime(rows))
    table = model.coef_table(**options)
    for name, target in zip(model.series_names_, targets.T, strict=True):
        peer = OLS(target, design).fit(cov_type=kind, cov_kwds=keywords)
        np.testing.assert_allclose(table.xs(name, level="equation")["std_error"], peer.bse)


@given(generators, st.integers(0, 30))
def test_the_windows_equal_the_double_sum(rng, lags):
    times = rng.integers(0, 60, 25)
    scores = rng.standard_normal((2, 25, 3))
    weights = np.maximum(1 - np.abs(times[:, None] - times) / (lags + 1), 0)
    expected = np.einsum("bik,ij,bjk->bk", scores, weights, scores)
    np.testing.assert_allclose(Covariance("hac", lags, times).variances(scores, 3), expected)


def test_hac_follows_the_dates_of_shuffled_rows():
    shuffled = X.sample(frac=1, random_state=0)
    models = [SETARRegressor(2).fit(rows, Y.loc[rows.index]) for rows in (X, shuffled)]
    np.testing.assert_allclose(*(errors(model, robust="hac") for model in models))


@pytest.mark.parametrize("gap", ["absent", "nan"])
def test_a_gap_keeps_its_length(gap):
    kept = np.ones(112, bool)
    kept[[20, 21, 50, 80, 81, 82]] = False
    model = ThresholdRegressor(1, missing="drop")
    if gap == "absent":
        model.fit(X[kept].to_numpy(), Y[kept])
    else:
        model.fit(X.to_numpy(), np.where(kept, Y, np.nan))
    # Rows of zeros add nothing to the fit, but statsmodels counts them as time.
    design = naive.design(TERMS, model.predict_regime(X.to_numpy())) * kept[:, None]
    peer = OLS(Y.to_numpy() * kept, design).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    np.testing.assert_allclose(errors(model, robust="hac", hac_lags=5), peer.bse)


def test_rows_with_one_date_give_driscoll_and_kraays_errors():
    index = pd.MultiIndex.from_product([list("abcd"), pd.date_range("2001", periods=28, freq="MS")])
    model = ThresholdRegressor(1).fit(X.set_axis(index), Y.set_axis(index))
    design = naive.design(TERMS, np.asarray(model.predict_regime(X)))
    keywords = {"time": np.tile(np.arange(28), 4), "maxlags": 3, "use_correction": False}
    peer = OLS(Y.to_numpy(), design).fit(cov_type="hac-groupsum", cov_kwds=keywords)
    np.testing.assert_allclose(errors(model, robust="hac", hac_lags=3), peer.bse)


@pytest.mark.parametrize(
    "groups",
    [
        DECADES,
        DECADES.iloc[::-1],
        DECADES.iloc[2:].to_frame(),
        DECADES.astype(str).astype("category"),
        DECADES.to_numpy(),
        pd.Index(DECADES),
        [f"d{each}" for each in ROW_DECADES],
    ],
)
@pytest.mark.parametrize("data", [(LYNX,), (X, Y)])
def test_groups_line_up_in_every_form(data, groups):
    model = SETARRegressor(2).fit(*data)
    np.testing.assert_allclose(errors(model, groups=groups), errors(model, groups=ROW_DECADES))


def test_groups_skip_the_rows_that_were_dropped():
    series = LYNX.to_numpy().copy()
    series[40] = np.nan
    model = SETARRegressor(2, missing="drop").fit(series)
    kept = np.delete(np.arange(112), [38, 39, 40])
    by_hand = SETARRegressor(2).fit(X.to_numpy()[kept], Y.to_numpy()[kept])
    for groups in (DECADES.to_numpy(), ROW_DECADES, ROW_DECADES[kept]):
        np.testing.assert_allclose(
            errors(model, groups=groups), errors(by_hand, groups=ROW_DECADES[kept])
        )


def test_a_series_with_absent_dates_needs_labels():
    series = LYNX.drop(LYNX.index[[40, 70]])
    model = SETARRegressor(2, missing="drop").fit(series)
    groups = DECADES.loc[series.index]
    np.testing.assert_allclose(errors(model, groups=groups), errors(model, groups=DECADES.values))
    with pytest.raises(ValueError, match="a Series with the index"):
        model.coef_table(groups=groups.to_numpy())


def test_groups_labelled_with_dates_as_text():
    labels = pd.period_range("1990Q1", periods=114, freq="Q").astype(str)
    model = SETARRegressor(2).fit(LYNX.set_axis(labels))
    found = errors(model, groups=DECADES.set_axis(labels))
    np.testing.assert_allclose(found, errors(model, groups=ROW_DECADES))


def cointegrated():
    walk = np.random.default_rng(0).standard_normal(114).cumsum()
    return np.column_stack([walk + LYNX.to_numpy(), walk])


@pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")
@pytest.mark.parametrize(
    ("model", "series"),
    [
        (sktar.ARLSThresholdDetector(2, calibration="asymptotic"), LYNX),
        (sktar.BandTARRegressor(max_lag=8, center="mean", criterion="bic"), LYNX),
        (sktar.BandTARRegressor(max_lag=8, center="mean", criterion="bic"), LYNX.to_numpy()),
        (sktar.ContinuousTARRegressor(2), LYNX),
        (sktar.SmoothTransitionRegressor(2), LYNX),
        (sktar.ThresholdVARRegressor(1), cointegrated()),
        (sktar.ThresholdVECMRegressor(1), cointegrated()),
        (sktar.ThresholdVECMRegressor(1, n_regimes=3, band=True), cointegrated()),
    ],
)
def test_every_family_has_them(model, series):
    model.fit(series)
    white = errors(model, robust=True)
    np.testing.assert_allclose(errors(model, robust="hac", hac_lags=0), white)
    assert not np.isclose(errors(model, robust="hac"), white, rtol=1e-9).any()
    clustered = errors(model, groups=DECADES.to_numpy())
    np.testing.assert_allclose(clustered, errors(model, groups=DECADES.values[-model.n_obs_ :]))
    assert not np.isclose(clustered, errors(model), rtol=1e-9).any()
    loaded = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(errors(loaded, groups=DECADES.to_numpy()), clustered)
    assert "with 7 lag(s)" in " ".join(str(model.summary(robust="hac", hac_lags=7)).split())
    assert "clustered in 12 groups" in model.summary(groups=DECADES.to_numpy())


@pytest.mark.parametrize("options", [{"robust": "hac"}, {"robust": True, "groups": DECADES}])
def test_union_intervals(options):
    model = SETARRegressor(2, delay=2).fit(X, Y)
    interval = model.threshold_interval(0.9, robust=True)
    inside = interval.curve.query("likelihood_ratio <= @interval.critical_value")["threshold"]
    known = (SETARRegressor(2, delay=2, thresholds=value).fit(X, Y) for value in inside)
    uppers = [each.coef_table(**options)["upper"] for each in known]
    found = model.coef_table(threshold_level=0.9, **options)
    np.testing.assert_allclose(found["upper"], np.max(uppers, axis=0))


def test_a_regime_within_one_group_has_no_errors():
    model = SETARRegressor(2).fit(X, Y)
    groups = np.where(model.predict_regime(X) == 1, 0, ROW_DECADES)
    assert np.isnan(errors(model, groups=groups)).tolist() == [False] * 3 + [True] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hac_lags": 3}, "needs robust='hac'"),
        ({"robust": "hac", "hac_lags": -1}, "from 0 to 111"),
        ({"robust": "hac", "hac_lags": 112}, "from 0 to 111"),
        ({"robust": "hac", "groups": DECADES}, "not both"),
        ({"robust": "hac", "method": "bootstrap"}, "supports neither"),
        ({"groups": "decade"}, "a label for each observation"),
        ({"groups": np.ones((112, 2))}, "Select one column"),
        ({"groups": np.arange(113)}, "has 113 labels"),
        ({"groups": np.ones(112)}, "two or more groups"),
        ({"groups": DECADES.where(DECADES != 185)}, "missing value at position 29"),
        ({"groups": DECADES.reset_index(drop=True)}, "no entry for the observation 1823"),
        ({"groups": pd.concat([DECADES, DECADES])}, "more than once"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        SETARRegressor(2).fit(LYNX).coef_table(**options)
