"""A panel's errors, intervals and tests, against regressions on explicit dummies."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from sktar import PanelThresholdRegressor, ThresholdWarning
from sktar._base.estimator import fit_of
from sktar._bootstrap.options import LinearityOptions
from sktar._utils.random import generator, seed_from
from sktar.inference import linearity_test, threshold_value_test
from tests.naive import panel as naive
from tests.panel_data import make_panel
from tests.support import ROOT

X, Y = make_panel(14, 6, present=0.9, jump=0.8)
both_ways = pytest.mark.parametrize("two_way", [False, True], ids=["one-way", "two-way"])


def panel(**options):
    usual = {"regressors": ["x", "z"], "switching": "x", "entity": "firm", "time": "year"}
    return PanelThresholdRegressor(**{"threshold_column": "q", "trim": 0.15, **usual, **options})


def effects_of(rows, two_way):
    years = naive.dummies(rows["year"].to_numpy())[:, 1:]
    return np.hstack([naive.dummies(rows["firm"].to_numpy()), years[:, : None if two_way else 0]])


def least_squares(thresholds, effects):
    design = naive.design(X[["x"]].to_numpy(), X[["z"]], X["q"], thresholds)
    return sm.OLS(Y.to_numpy(), np.hstack([design, effects]))


def slopes(table):
    return table.loc[[(0, "x"), (1, "x"), (0, "z")]]


@both_ways
def test_each_kind_of_error_is_that_of_the_regression_on_dummies(two_way):
    model = panel(time_effects=two_way).fit(X, Y)
    ols = least_squares(model.thresholds_, effects_of(X, two_way))
    n, k = ols.exog.shape
    by_firm = ols.fit(cov_type="cluster", cov_kwds={"groups": X["firm"]})
    crossed = np.arange(n) % 7
    hac = {"time": X["year"].to_numpy() - 2000, "maxlags": 2, "use_correction": False}
    cases = [
        # As in Stata, effects that lie inside the clusters cost no freedom.
        ({}, by_firm.bse * np.sqrt((n - k) / (n - k + 13))),
        ({"groups": X["firm"]}, by_firm.bse * np.sqrt((n - k) / (n - k + 13))),
        ({"groups": crossed}, ols.fit(cov_type="cluster", cov_kwds={"groups": crossed}).bse),
        ({"robust": False}, ols.fit().bse),
        ({"robust": True}, ols.fit(cov_type="HC0").bse),
        ({"robust": "hac", "hac_lags": 2}, ols.fit(cov_type="hac-groupsum", cov_kwds=hac).bse),
    ]
    for options, expected in cases:
        table = slopes(model.coef_table(**options))
        np.testing.assert_allclose(table["coef"], by_firm.params[:3])
        np.testing.assert_allclose(table["std_error"], expected[:3], err_msg=str(options))
    assert model.sigma_ == pytest.approx(np.sqrt(ols.fit().scale))


def test_the_intercept_is_the_mean_effect_with_its_error():
    model = panel().fit(X, Y)
    result = least_squares(model.thresholds_, effects_of(X, False)).fit()
    mean = result.t_test(np.r_[0, 0, 0, np.bincount(X["firm"]) / len(X)])
    line = model.coef_table(robust=False).loc[0, "intercept"]
    assert [line["coef"], line["std_error"]] == pytest.approx([mean.effect.item(), mean.sd.item()])
    np.testing.assert_allclose(model.entity_effects_ + line["coef"], result.params[3:])


def test_a_union_of_intervals_holds_those_at_each_threshold_of_the_set():
    model = panel(time_effects=True).fit(X, Y)
    interval = model.threshold_interval(0.99, robust=False)
    curve = interval.curve[interval.curve["likelihood_ratio"] <= interval.critical_value]
    assert len(curve) > 1
    fits = (panel(time_effects=True, thresholds=each).fit(X, Y) for each in curve["threshold"])
    uppers = pd.concat([fit.coef_table(robust=False)["upper"] for fit in fits], axis=1)
    union = model.coef_table(robust=False, threshold_level=0.99)
    np.testing.assert_allclose(union["upper"], uppers.max(axis=1))


@both_ways
def test_the_statistics_of_the_summary(two_way):
    model = panel(time_effects=two_way).fit(X, Y)
    effects = effects_of(X, two_way)
    full = least_squares(model.thresholds_, effects).fit()
    pooled = least_squares(model.thresholds_, np.c_[np.ones(len(X)), effects[:, 14:]]).fit()
    only_firms = sm.OLS(Y.to_numpy(), effects[:, :14]).fit()
    u = full.params[3:17]
    xb = pd.Series(full.fittedvalues - u[X["firm"]])
    expected = {
        "n_entities": 14,
        "min_rows": X["firm"].value_counts().min(),
        "r2_within": 1 - full.ssr / only_firms.ssr,
        "r2_between": xb.groupby(X["firm"]).mean().corr(Y.groupby(X["firm"]).mean()) ** 2,
        "r2_overall": xb.corr(Y) ** 2,
        "sigma_u": u.std(ddof=1),
        "rho": u.var(ddof=1) / (u.var(ddof=1) + full.scale),
        "corr_u_xb": np.corrcoef(u[X["firm"]], xb)[0, 1],
    }
    for name, restricted in (("slopes", only_firms), ("effects", pooled)):
        keys = f"f_{name}", f"pvalue_{name}", f"df_{name}"
        expected |= dict(zip(keys, full.compare_f_test(restricted), strict=True))
    assert model.statistics_[list(expected)].to_dict() == pytest.approx(expected)
    shares = pd.crosstab(X["year"], model.predict_regime(X), normalize="index")
    np.testing.assert_allclose(model.regime_shares_, shares)
    summary = model.summary()
    assert f"sigma_u {expected['sigma_u']:.5g}" in summary
    assert f"2003 {shares.loc[2003, 0]:.1%} {shares.loc[2003, 1]:.1%}" in summary
    assert "clustered in 14 groups" in summary
    assert "robust likelihood ratio" in summary
    assert "robust" not in model.summary(robust=False)


@both_ways
def test_the_likelihood_ratio_is_hansens(two_way):
    model = panel(time_effects=two_way).fit(X, Y)
    other = least_squares([0.6], effects_of(X, two_way)).fit().ssr
    found = threshold_value_test(model, 0.6, robust=False).statistic
    assert found == pytest.approx((len(X) - 14) * (other / model.rss_ - 1))
    interval = model.threshold_interval()
    value, ratio = interval.curve.iloc[3]
    assert threshold_value_test(model, value).statistic == pytest.approx(ratio)


def brute_statistics(rows, y, two_way, least):
    shared = np.hstack([rows[["z"]], effects_of(rows, two_way)])
    terms = rows[["x"]].to_numpy(), shared, rows["q"].to_numpy(), y
    null, free = (np.array(list(naive.profile(*terms, m, least).values())) for m in (1, 2))
    return (len(y) - rows["firm"].nunique()) * (null / free - 1)


@pytest.mark.parametrize("functional", ["sup", "avg"])
@pytest.mark.parametrize(("shape", "two_way"), [((10, 4), False), ((10, 5), True), ((5, 9), True)])
def test_each_wild_replication_is_a_search_with_one_sign_for_each_entity(
    shape, two_way, functional
):
    rows, y = make_panel(*shape, present=0.9, jump=0)
    model = panel(time_effects=two_way, trim=8)
    result = linearity_test(model, rows, y, functional=functional, n_boot=4, random_state=1)
    summarise = np.max if functional == "sup" else np.mean
    assert result.statistic == pytest.approx(summarise(brute_statistics(rows, y, two_way, 8)))
    effects = effects_of(rows, two_way)
    slopes = naive.residuals(effects, rows[["x", "z"]].to_numpy())
    leverage = np.square(np.linalg.qr(slopes).Q).sum(axis=1)
    noise = naive.residuals(np.hstack([slopes, effects]), y.to_numpy()) / np.sqrt(1 - leverage)
    signs = 1 - 2 * generator(seed_from(1), 0).integers(2, size=(shape[0], 4), dtype=bool)
    draws = [brute_statistics(rows, noise * each[rows["firm"]], two_way, 8) for each in signs.T]
    np.testing.assert_allclose(result.bootstrap_statistics, summarise(draws, axis=1))


def test_hansens_bootstrap_hands_on_whole_entities_in_time():
    options = LinearityOptions.check(None, 2, None, "sup", None, "residual")
    design = fit_of(panel(n_regimes=3).fit(X, Y)).specification.null_samples(options)
    drawn = design.errors(np.random.default_rng(0), 1)[:, 0, 0]
    table = X.assign(own=design.residuals, drawn=drawn).sort_values("year").groupby("firm")
    own, drawn = (table[name].agg(tuple) for name in ("own", "drawn"))
    assert set(drawn) < set(own)
    assert (own != drawn).sum() > 7


@pytest.mark.parametrize("null", [1, 2])
def test_a_replication_against_three_regimes_repeats_both_searches(null):
    model = panel(n_regimes=3, time_effects=True)
    result = linearity_test(model, X, Y, null_regimes=null, n_boot=2, random_state=3)
    given = fit_of(model.fit(X, Y)).specification
    specification = replace(given, options=replace(given.options, search="sequential"))
    options = LinearityOptions.check(None, null, None, "sup", None, None)
    samples = specification.null_samples(options)(generator(seed_from(3), 0), 2)
    for sample, found in zip(samples, result.bootstrap_statistics, strict=True):
        again = specification.with_responses(sample.columns[-1])
        fewer, more = (again.with_regimes(count).fit().rss for count in (null, 3))
        assert found == pytest.approx((len(X) - 14) * (fewer / more - 1))


@pytest.mark.parametrize("bootstrap", [None, "residual"])
def test_neither_the_order_of_the_rows_nor_the_workers_change_a_test(bootstrap):
    options = {"bootstrap": bootstrap, "n_boot": 200, "random_state": 0}
    model = panel(threshold_column=["q", "z"])
    first = linearity_test(model, X, Y, **options)
    second = linearity_test(model, X[::-1], Y[::-1], n_jobs=2, **options)
    np.testing.assert_allclose(first.bootstrap_statistics, second.bootstrap_statistics)
    assert first.table["statistic"].idxmax() == first.threshold_column == "q"
    assert first.method.endswith(" bootstrap by entity, 200 replications")


def test_known_thresholds_and_an_exact_null():
    fits = [panel(**options).fit(X, Y).rss_ for options in ({"n_regimes": 1}, {"thresholds": 0.1})]
    result = linearity_test(panel(thresholds=0.1), X, Y, n_boot=19)
    assert result.statistic == pytest.approx((len(X) - 14) * (fits[0] / fits[1] - 1))
    for count in (2, 3):
        assert linearity_test(panel(n_regimes=count), X, X["x"] + X["firm"], n_boot=9).pvalue == 1


def test_the_bootstrap_of_the_coefficients_signs_whole_entities():
    # Slopes that differ by entity leave residuals which only a common sign keeps together.
    rows, y = make_panel(20, 30, noise=0.1)
    y = y + np.where(rows["firm"] % 2, 1, -1) * rows["z"]
    model = panel().fit(rows, y)
    drawn = model.coef_table(method="bootstrap", n_boot=59, random_state=0)
    white, clustered = model.coef_table(robust=True), model.coef_table()
    errors = [table.loc[(0, "z"), "std_error"] for table in (white, drawn, clustered)]
    assert errors[1] > 2 * errors[0]
    assert errors[1] == pytest.approx(errors[2], rel=0.35)


def test_what_does_not_apply_is_refused_by_name():
    model = panel().fit(X, Y)
    with pytest.raises(ValueError, match="method must be one of 'likelihood_ratio';"):
        model.threshold_interval(method="subsampling")
    with pytest.raises(ValueError, match="robust=True does not apply to a panel"):
        linearity_test(model, robust=True)
    with pytest.raises(ValueError, match="bootstrap='fixed' does not apply to a panel"):
        linearity_test(model, bootstrap="fixed")
    with pytest.raises(ValueError, match="needs the period of each observation"):
        panel(time=None).fit(X, Y).coef_table(robust="hac")
    rows, y = make_panel(12, 14)
    ragged = rows["year"] - 2002 <= rows["firm"]
    with pytest.raises(ValueError, match="whose number is unique"):
        linearity_test(panel(), rows[ragged], y[ragged], bootstrap="residual")
    with pytest.warns(ThresholdWarning, match="there are only 4"):
        linearity_test(panel(), *make_panel(4, 20), n_boot=9)


def test_size_and_coverage_with_dependent_noise(monkeypatch):
    """A small run of examples/replications/panel_accuracy.py."""
    monkeypatch.syspath_prepend(ROOT / "examples" / "replications")
    import panel_accuracy as script

    rng = np.random.default_rng(0)
    wild, hansen = np.sum([script.one_against_two(rng, "noise grows with q") for _ in range(40)], 0)
    # At a true rate of 5%, more than 6 of 40 has a chance of 0.3%.
    assert wild <= 6 < hansen
    fits = (script.make_panel(rng, script.JUMP) for _ in range(40))
    assert sum(0.0 in model.fit(X, y).threshold_interval() for model, X, y in fits) >= 34
