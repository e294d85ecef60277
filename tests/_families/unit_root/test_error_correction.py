import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.api import OLS

from sktar.inference import cointegration_test
from tests.support import read_data, shared_path

NOISE = np.random.default_rng(0).standard_normal((4, 150))
X = pd.DataFrame(NOISE[:2].cumsum(axis=1).T, columns=["a", "b"])
Y = (X["a"] - 2 * X["b"] + NOISE[2]).rename("y")
OUTSIDE = pd.Series(NOISE[3], name="w")


def run(y=Y, x=X, **options):
    return cointegration_test(y, x, **{"order": 1, "n_boot": 1, "threshold": 0.1, **options})


@pytest.mark.parametrize("country", ["China", "Vietnam"])
def test_bed_prices(country):
    text = shared_path("reference/panel_kink_ecm.json").read_text()
    reference = json.loads(text)["asymmetric_ecm"]
    prices = read_data("bed_prices_vietnam_china", index_col=0, parse_dates=True)
    prices.columns = prices.columns.str.removeprefix("price.")
    tied = run(prices["Vietnam"], prices["China"], adjustment="momentum", order=3, threshold=-0.451)
    assert_allclose(tied.long_run, reference["long_run"])
    assert_allclose(tied.statistic, reference["mtar_lag3"]["phi"])
    assert_allclose(tied.symmetry.statistic, reference["mtar_lag3"]["symmetry"])
    model = tied.error_correction(4, split=True)
    expected = reference[country]
    lags = [
        f"{name}_diff_{lag}_{sign}"
        for name in ("China", "Vietnam")
        for sign in ("pos", "neg")
        for lag in range(1, 5)
    ]
    table = model.coefficients.loc[country].loc[["intercept", *lags, "ect_high", "ect_low"]]
    assert model.n_obs == expected["n"]
    assert_allclose(table["coef"], expected["coef"])
    assert_allclose(table["t"], expected["t"])
    assert_allclose(model.rss[country], expected["ssr"])
    tests = model.tests["statistic"]
    assert_allclose(tests[country, "adjustment symmetry", "ect"], expected["F_ect_symmetry"])
    for name in ("China", "Vietnam"):
        assert_allclose(tests[country, "Granger causality", name], expected[f"F_granger_{name}"])
        cumulative = tests[country, "cumulative symmetry", name]
        assert_allclose(cumulative, expected[f"F_cumulative_{name}"])


@pytest.mark.parametrize(("order", "split"), [(0, False), (0, True), (2, False), (2, True)])
@pytest.mark.parametrize("variable", ["tar", "momentum", "outside"])
@pytest.mark.parametrize("gaps", [[], [40, 90]])
def test_it_equals_regressions_built_by_hand(order, split, variable, gaps):
    y = Y.mask(Y.index.isin(gaps))
    options = {"threshold_variable": OUTSIDE} if variable == "outside" else {"adjustment": variable}
    tied = run(y, order=3, missing="drop", **options)
    model = tied.error_correction(order, split=split)
    z = tied.residuals
    switch = {"tar": z, "momentum": z.diff(), "outside": OUTSIDE}[variable].shift()
    changes = pd.concat([y, X], axis=1).diff()
    columns = {"intercept": 1.0}
    for name, change in changes.items():
        parts = {"_pos": change.clip(lower=0), "_neg": change.clip(upper=0)}
        for suffix, part in (parts if split else {"": change}).items():
            columns |= {f"{name}_diff_{k}{suffix}": part.shift(k) for k in range(1, order + 1)}
    columns["ect_low"] = z.shift() * (switch <= 0.1)
    columns["ect_high"] = z.shift() * (switch > 0.1)
    rows = pd.DataFrame(columns)[switch.notna() & changes["y"].notna()].dropna()
    fit = OLS(changes.loc[rows.index, "b"], rows).fit()
    assert_allclose(model.coefficients.loc["b"].T, [fit.params, fit.bse, fit.tvalues, fit.pvalues])
    pd.testing.assert_series_equal(model.residuals["b"], fit.resid, check_names=False)
    nulls = {("adjustment symmetry", "ect"): "ect_low = ect_high"}
    if order:
        nulls["Granger causality", "a"] = ", ".join(rows.filter(like="a_diff"))
    if order and split:
        nulls["lag symmetry", "y"] = "y_diff_1_pos = y_diff_1_neg, y_diff_2_pos = y_diff_2_neg"
        total = "y_diff_1_pos + y_diff_2_pos = y_diff_1_neg + y_diff_2_neg"
        nulls["cumulative symmetry", "y"] = total
    for label, null in nulls.items():
        test = fit.f_test(null)
        expected = [test.fvalue, test.df_num, test.df_denom, test.pvalue]
        assert_allclose(model.tests.loc[("b", *label)], expected)


@pytest.mark.parametrize("adjustment", ["tar", "momentum"])
def test_the_row_at_an_estimated_threshold_is_in_the_low_regime(adjustment):
    tied = run(threshold=None, adjustment=adjustment, trim=0.05)
    assert np.nansum(tied._relation.high[2:]) == tied.model.regime_counts_[1]


def test_units_do_not_change_the_tests():
    moved = run(Y, X * [1e9, 1e-9]).error_correction(2, split=True)
    assert_allclose(moved.tests, run().error_correction(2, split=True).tests, rtol=1e-6)


def test_a_series_that_never_falls_has_no_coefficient_for_its_falls():
    rising = pd.Series(np.abs(NOISE[0]).cumsum(), name="a")
    model = run(rising + NOISE[2], rising).error_correction(1, split=True)
    assert np.isnan(model.coefficients.loc[("a_0", "a_1_diff_1_neg"), "coef"])
    assert np.isnan(model.tests.loc[("a_0", "lag symmetry", "a_1"), "pvalue"])


def test_a_tiny_pvalue_prints_with_four_decimals():
    model = run(X["a"] + 10 * NOISE[2], X["a"].rename("x")).error_correction(1)
    lines = [line.split() for line in str(model).splitlines() if line.startswith("ect_")]
    pvalues = model.coefficients.query("term in ('ect_low', 'ect_high')")["pvalue"]
    assert pvalues.min() < 5e-5
    assert [line[-1] for line in lines] == [f"{p:.4f}" for p in pvalues]


def test_it_prints_and_pickles():
    model = pickle.loads(pickle.dumps(run())).error_correction(1, split=True)
    assert "Changes of b" in str(model)
    assert "Null of lag symmetry" in model.summary()
    assert "ect_high" in model._repr_html_()


@pytest.mark.parametrize(
    ("order", "split", "message"),
    [(-1, False, "order must"), (1, "yes", "split must"), (30, True, "Lower the order")],
)
def test_errors(order, split, message):
    with pytest.raises(ValueError, match=message):
        run().error_correction(order, split=split)
