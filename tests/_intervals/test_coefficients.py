import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS

import sktar
from sktar import SETARRegressor, ThresholdRegressor
from sktar._intervals import coefficients
from tests.naive import intervals as naive

LYNX = np.log10(sktar.datasets.load_lynx())
X, Y = (each.to_numpy() for each in sktar.make_lags(LYNX, 2))
TERMS = np.column_stack([np.ones(len(Y)), X])


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("n_regimes", [1, 2, 3])
def test_against_statsmodels(n_regimes, robust):
    model = SETARRegressor(2, n_regimes=n_regimes).fit(X, Y)
    peer = OLS(Y, naive.design(TERMS, model.predict_regime(X)))
    peer = peer.fit(cov_type="HC0" if robust else "nonrobust", use_t=False)
    expected = np.column_stack(
        [peer.params, peer.bse, peer.tvalues, peer.pvalues, peer.conf_int(0.1)]
    )
    np.testing.assert_allclose(model.coef_table(0.9, robust), expected, rtol=1e-8)


def test_a_variance_per_regime_gives_the_errors_of_separate_fits():
    model = SETARRegressor([2, 1], delay=2, variance="regime").fit(X, Y)
    for regime, width in enumerate([3, 2]):
        rows = model.predict_regime(X) == regime
        peer = OLS(Y[rows], TERMS[rows, :width]).fit()
        np.testing.assert_allclose(model.coef_table().loc[regime, "std_error"], peer.bse)


@pytest.mark.parametrize("robust", [False, True])
def test_a_shared_term_stands_in_each_regime(robust):
    model = SETARRegressor(2, switching=["intercept", "lag_2"]).fit(X, Y)
    peer = OLS(Y, naive.design(TERMS, model.predict_regime(X), shared=[1]))
    peer = peer.fit(cov_type="HC0" if robust else "nonrobust")
    table = model.coef_table(robust=robust)
    np.testing.assert_allclose(table["coef"], peer.params[[0, 1, 2, 3, 1, 4]])
    np.testing.assert_allclose(table["std_error"], peer.bse[[0, 1, 2, 3, 1, 4]])


def test_the_rows_are_the_terms_that_each_regime_has():
    exog = pd.DataFrame({"rain": np.random.default_rng(0).standard_normal(114)}, LYNX.index)
    model = SETARRegressor([0, 2], form="adf", fit_intercept=False)
    table = model.fit(*sktar.make_lags(LYNX, 3, exog=exog)).coef_table()
    assert table.loc[0].index.tolist() == ["lag_1", "rain"]
    assert table.loc[1].index.tolist() == ["lag_1", "diff_1", "diff_2", "rain"]
    np.testing.assert_array_equal(table.loc[1, "coef"], model.coef_[1])
    assert table.notna().all(axis=None)


@pytest.mark.parametrize("n_regimes", [2, 3])
def test_union_intervals(n_regimes, monkeypatch):
    monkeypatch.setattr(coefficients, "_BATCH_ELEMENTS", 3000)
    model = SETARRegressor(2, delay=2, n_regimes=n_regimes).fit(X, Y)
    ends = []
    for split in range(n_regimes - 1):
        interval = model.threshold_interval(0.9, True, split=split)
        for value, ratio in interval.curve.to_numpy():
            if ratio <= interval.critical_value:
                thresholds = np.sort([value, *np.delete(model.thresholds_, split)])
                ends.append(naive.white_intervals(TERMS, Y, thresholds.searchsorted(X[:, 1]), 0.95))
    table = model.coef_table(robust=True, threshold_level=0.9)
    assert len(ends) > 5
    np.testing.assert_allclose(table["lower"], np.min(ends, axis=(0, 1)), rtol=1e-7)
    np.testing.assert_allclose(table["upper"], np.max(ends, axis=(0, 1)), rtol=1e-7)


def test_union_intervals_with_a_variance_per_regime():
    model = SETARRegressor(2, delay=2, variance="regime").fit(X, Y)
    interval = model.threshold_interval(0.8)
    inside = interval.curve.query("likelihood_ratio <= @interval.critical_value")["threshold"]
    known = (SETARRegressor(2, delay=2, variance="regime", thresholds=value) for value in inside)
    uppers = [each.fit(X, Y).coef_table()["upper"] for each in known]
    np.testing.assert_allclose(model.coef_table(threshold_level=0.8)["upper"], np.max(uppers, 0))


def test_given_thresholds_have_nothing_to_widen():
    model = SETARRegressor(2, thresholds=3.0).fit(X, Y)
    pd.testing.assert_frame_equal(model.coef_table(threshold_level=0.8), model.coef_table())


@pytest.mark.parametrize("robust", [False, True])
def test_collinear_columns_have_no_errors_and_leave_the_others_alone(robust):
    plain = ThresholdRegressor(1).fit(X, Y).coef_table(robust=robust)
    table = (
        ThresholdRegressor(1).fit(np.column_stack([X, 3 * X[:, 0]]), Y).coef_table(robust=robust)
    )
    lost = table.index.get_level_values("term").isin(["x0", "x2"])
    assert table[lost].drop(columns="coef").isna().all(axis=None)
    pd.testing.assert_frame_equal(table[~lost], plain.loc[table.index[~lost]])


@pytest.mark.parametrize(("constant", "lost"), [(0.0, ["x2"]), (1.0, ["intercept", "x2"])])
def test_a_dummy_that_is_constant_in_one_regime(constant, lost):
    dummy = np.where(X[:, 1] > 3.2, constant, np.arange(len(Y)) % 2)
    model = ThresholdRegressor(1, thresholds=3.3).fit(np.column_stack([X, dummy]), Y)
    errors = model.coef_table()["std_error"]
    assert errors.index[errors.isna()].tolist() == [(1, term) for term in lost]
    assert "NaN marks" in model.summary()


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e8)])
@pytest.mark.parametrize("form", ["level", "adf"])
def test_slopes_do_not_depend_on_units(scale, shift, form):
    plain, moved = (
        SETARRegressor(2, form=form)
        .fit(y)
        .coef_table(threshold_level=0.8)
        .drop("intercept", level=1)
        for y in (LYNX, LYNX * scale + shift)
    )
    np.testing.assert_allclose(moved, plain, atol=1e-4)


def test_an_exact_fit_has_no_infinite_entry():
    table = ThresholdRegressor().fit(np.arange(40.0)[:, None], np.ones(40)).coef_table()
    assert not np.isinf(table).any(axis=None)
    assert (table["std_error"] == 0).all()


def test_refusals(monkeypatch):
    model = SETARRegressor(2).fit(X, Y)
    with pytest.raises(ValueError, match="threshold_level must lie"):
        model.coef_table(threshold_level=80)
    monkeypatch.setattr(coefficients, "_UNION_COST", 6e8)
    with pytest.raises(ValueError, match="past the limit"):
        model.coef_table(threshold_level=0.8)
