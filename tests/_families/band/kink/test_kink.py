"""`KinkRegressor`: published values, input, intervals, the band, the test and the plot."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2
from sklearn.base import clone

import sktar
from sktar import KinkRegressor, ThresholdWarning
from sktar._bootstrap.linearity import LinearityTest
from sktar._families.band.kink.linearity import OneKinkTest
from sktar.inference import linearity_test, threshold_value_test
from tests.naive import kinks as naive
from tests.support import read_data, shared_path

SEEDED = {"n_boot": 19, "random_state": 0}


def sample(n=120, seed=0, kinks=(4.0,), noise=0.5):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"z": rng.standard_normal(n), "q": rng.uniform(0, 10, n)})
    y = X["q"] + X["z"] + noise * rng.standard_normal(n)
    for j, kink in enumerate(kinks):
        y -= 2 * (-1) ** j * np.maximum(X["q"] - kink, 0)
    return X, y.rename("y")


X, Y = sample()


@pytest.fixture(scope="module")
def reference():
    return json.loads(shared_path("reference/panel_kink_ecm.json").read_text())["kink"]


def test_growth_and_debt_as_in_hansen(reference):
    data = read_data("us_debt_growth_rr2010")
    model = KinkRegressor("debt").fit(data[["debt", "gdp"]].shift()[1:], data["gdp"][1:])
    exact = reference["exact"]
    assert model.thresholds_.tolist() == [43.86066]
    assert model.rss_ == pytest.approx(exact["ssr"], rel=1e-9)
    np.testing.assert_allclose(model.coef_table()["coef"], exact["coef"], rtol=1e-8)
    # The reference puts the row at the kink in the upper regime, which moves the errors a little.
    np.testing.assert_allclose(
        model.coef_table(robust=False)["std_error"], exact["se_classical"], rtol=0.01
    )
    interval = model.threshold_interval(0.9, robust=False)
    assert [round(end, 1) for end in interval] == reference["interval90"]["chi2"]
    test = linearity_test(model, random_state=0)
    assert test.statistic == pytest.approx(exact["F"], rel=1e-8)
    # Three standard errors of 1,000 replications.
    assert test.pvalue == pytest.approx(reference["multiplier_bootstrap"]["p"], abs=0.034)


@pytest.mark.parametrize("group", ["RKV", "RKW", "RWC"])
def test_plant_organs_fit_at_least_as_well_as_in_segmented(group, reference):
    data = read_data("plant_segmented").query("group == @group")
    model = KinkRegressor("time", n_kinks=2, regressors=[]).fit(data, data["y"])
    exact = reference["two_kinks"][f"plant_{group}"]
    peer = reference["two_kinks_r_segmented"][f"plant_{group}"]
    np.testing.assert_allclose(model.thresholds_, exact["kinks"], rtol=1e-8)
    np.testing.assert_allclose(model.slopes_, exact["slopes"], rtol=1e-8)
    assert model.intercept_[0] == pytest.approx(exact["intercept"], rel=1e-8)
    assert round(model.rss_, 11) <= peer["ssr"]
    if group == "RKV":
        errors = model.coef_table(robust=False)["std_error"].drop(("kink 0", "level"))
        np.testing.assert_allclose(errors, peer["slopes_se"] + peer["psi_se"], rtol=1e-6)


def test_the_line_is_continuous_and_shares_the_other_terms():
    model = KinkRegressor("q", n_kinks=2).fit(*sample(kinks=(3.0, 7.0), noise=0.0))
    np.testing.assert_allclose(model.thresholds_, [3, 7])
    np.testing.assert_allclose(model.coef_, [[1, 1], [1, -1], [1, 1]])
    np.testing.assert_allclose(model.intercept_, [0, 6, -8], atol=1e-8)
    np.testing.assert_array_equal(model.slopes_, model.coef_[:, 1])
    np.testing.assert_allclose(tuple(model.threshold_interval(split=1)), 7, atol=1e-4)
    band = model.confidence_band(X, robust=True)
    np.testing.assert_allclose(band["upper"], band["lower"], atol=1e-4)


def test_the_threshold_variable_is_always_a_regressor():
    assert KinkRegressor("q", regressors=[]).fit(X, Y).term_names_.tolist() == ["q"]
    assert KinkRegressor("q", regressors="z").fit(X, Y).term_names_.tolist() == ["q", "z"]
    table = X.assign(text=np.resize(["a", "b"], len(X)), flag=X["z"] > 0)
    model = KinkRegressor().fit(table, Y)
    assert model.threshold_column_ == "q"
    assert set(model.profile_["threshold_column"]) == {"z", "q"}


def test_bic_counts_the_kinks():
    fits = [KinkRegressor("q", n_kinks=count).fit(X, Y) for count in range(3)]
    for count, model in enumerate(fits):
        assert model.bic_ == pytest.approx(
            120 * np.log(model.rss_ / 120) + (3 + 2 * count) * np.log(120)
        )
    assert np.argmin([model.bic_ for model in fits]) == 1


def test_a_trend_has_kinks_at_dates(tmp_path):
    start = pd.Timestamp("2020-01-01")
    days = X.assign(q=(10 * X["q"]).round())
    dated = days.assign(q=start + pd.to_timedelta(days["q"], "D"))
    sktar.save(KinkRegressor("q").fit(dated, Y), tmp_path / "model.json")
    model = sktar.load(tmp_path / "model.json")
    plain = KinkRegressor("q").fit(days, Y)
    lower, upper = plain.threshold_interval()
    for found, expected in zip(
        [*model.thresholds_, *model.threshold_interval()],
        [*plain.thresholds_, np.floor(lower), np.ceil(upper)],
        strict=True,
    ):
        assert (found - start) / pd.Timedelta(days=1) == pytest.approx(expected, abs=1e-3)
    np.testing.assert_allclose(model.slopes_, plain.slopes_)
    np.testing.assert_allclose(model.confidence_band(dated), plain.confidence_band(days), 1e-5)
    assert f"Kink: {model.thresholds_[0].date()} 95%" in model.summary()
    late = KinkRegressor("q", threshold_range=("2020-03-01", None)).fit(dated, Y)
    assert late.thresholds_[0] == pd.Timestamp("2020-03-01")
    assert linearity_test(model, **SEEDED).pvalue == 0.05


@pytest.mark.parametrize(
    ("q", "options", "found"),
    [
        (np.arange(40) % 2, {}, 0),
        (np.arange(40) % 3, {"n_kinks": 2}, 1),
        (np.arange(40), {"n_kinks": 10**9, "trim": 12}, 2),
        (np.arange(40), {"threshold_range": (50, 60)}, 0),
        (np.arange(40), {"threshold_range": (20, 20), "n_kinks": 2}, 1),
        (np.arange(5), {}, 0),
    ],
)
def test_without_room_there_are_fewer_kinks(q, options, found):
    with pytest.warns(ThresholdWarning, match=f"Fitted {found} kink") as caught:
        model = KinkRegressor(**options).fit(q[:, None], Y[: len(q)])
    assert ("threshold_range" in str(caught[0].message)) == ("threshold_range" in options)
    assert len(model.slopes_) == found + 1
    assert "KinkRegressor" in model.summary()
    assert np.isfinite(model.confidence_band(q[:, None], robust=True)).all(axis=None)
    with pytest.raises(ValueError, match=r"no model with|past the limit"):
        linearity_test(model, **SEEDED)


def test_a_kink_beyond_the_trim_is_warned_of():
    with pytest.warns(ThresholdWarning, match="edge of the range"):
        KinkRegressor("q", trim=0.3).fit(*sample(kinks=(8.5,), noise=0.1))


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"n_kinks": -1}, ["q"], "n_kinks must be an integer of at least 0"),
        ({"n_kinks": "auto"}, ["q"], "n_kinks must be"),
        ({"trim": 0.5}, ["q"], "trim must be"),
        ({"threshold_range": (2, 1)}, ["q"], "threshold_range must be"),
        ({"threshold_column": "text"}, ["q", "text"], "'text' holds categories"),
        ({}, ["text"], "no column of numbers or dates"),
    ],
)
def test_bad_input_leaves_the_fit_as_it_was(options, columns, message):
    model = KinkRegressor().fit(X, Y)
    before = model.predict(X)
    with pytest.raises(ValueError, match=message):
        model.set_params(**options).fit(X.assign(text="a")[columns], Y)
    np.testing.assert_array_equal(model.predict(X), before)


def test_work_past_the_limit_is_refused():
    rows = sample(20_000)
    with pytest.raises(ValueError, match="fit fewer kinks"):
        KinkRegressor(n_kinks=500, trim=3).fit(*rows)
    with pytest.raises(ValueError, match="Lower n_boot"):
        linearity_test(KinkRegressor(n_kinks=3), *rows)


def test_the_interval_ends_where_the_ratio_passes_its_critical_value():
    model = KinkRegressor("q").fit(X, Y)
    for end in model.threshold_interval(0.9, robust=False):
        rss = naive.rss_at(X["q"].to_numpy(), X[["z"]].to_numpy(), Y.to_numpy(), [end])
        assert 120 * (rss / model.rss_ - 1) == pytest.approx(chi2.ppf(0.9, 1), rel=1e-3)
    for end in model.threshold_interval(0.9):
        assert threshold_value_test(model, end).pvalue == pytest.approx(0.1, rel=1e-3)
    with pytest.raises(ValueError, match="too few observations"):
        threshold_value_test(model, 11.0)


@pytest.mark.parametrize("robust", [False, True, "hac"])
def test_in_a_large_sample_the_intervals_and_the_band_are_the_delta_methods(robust):
    rows, y = sample(3000, kinks=(3.0, 7.0), noise=0.0)
    noise = np.convolve(np.random.default_rng(1).standard_normal(3002), np.ones(3), "valid")
    rows = rows.iloc[rows["q"].argsort()].reset_index()
    y = y.to_numpy()[rows.pop("index")] + 0.02 * (1 + rows["q"]) * noise
    model = KinkRegressor("q", n_kinks=2).fit(rows, y)
    table = model.coef_table(robust=robust)
    for split in range(2):
        lower, upper = model.threshold_interval(robust=robust, split=split)
        normal = table.loc[(f"kink {split}", "position")]
        assert upper - lower == pytest.approx(normal["upper"] - normal["lower"], rel=0.05)

    # Away from the kinks, those are the errors of three free lines.
    def free(frame):
        regimes = np.eye(3)[model.predict_regime(frame)]
        return np.c_[regimes, regimes * frame[["q"]].to_numpy(), frame["z"]]

    api = pytest.importorskip("statsmodels.api")
    kinds = {False: {}, True: {"cov_type": "HC3"}}
    kind = kinds.get(robust, {"cov_type": "HAC", "cov_kwds": {"maxlags": 8}})
    points = pd.DataFrame({"z": 1.0, "q": [0.5, 2.0, 5.0, 9.0]})
    lines = api.OLS(y, free(rows)).fit(**kind)
    expected = lines.get_prediction(free(points)).conf_int()
    np.testing.assert_allclose(table["std_error"].iloc[:4], lines.bse[3:], rtol=0.01)
    band = model.confidence_band(points, robust=robust)
    np.testing.assert_allclose(band["upper"] - band["lower"], np.ptp(expected, axis=1), rtol=0.03)


def test_errors_are_hc3_by_default():
    model = KinkRegressor("q").fit(X[:30], Y[:30])
    upper = model.predict_regime(X[:30])
    free = np.c_[X["q"][:30] * (1 - upper), X["q"][:30] * upper, X["z"][:30], upper, 1 - upper]
    weights = np.linalg.pinv(free)
    errors = np.linalg.norm(
        weights * (model.residuals_ / (1 - np.diag(free @ weights))).values, axis=1
    )
    np.testing.assert_allclose(model.coef_table()["std_error"].iloc[:3], errors[:3])
    assert "robust (HC3)" in model.summary()
    assert "HC3" not in model.summary(robust=False)


def test_the_band_is_that_of_the_profile_likelihood():
    q = X["q"].to_numpy()
    model = KinkRegressor().fit(q[:, None], Y)
    points = np.array([0.0, 3.0, *model.thresholds_, 4.5, 12.0])
    band = model.confidence_band(points[:, None], 0.9, robust=False)
    lower, upper = naive.profile_band(q, Y.to_numpy(), points, chi2.ppf(0.9, 1))
    np.testing.assert_allclose(band["mean"], model.predict(points[:, None]))
    np.testing.assert_allclose(band[["lower", "upper"]].T, [lower, upper], atol=0.01)


def test_the_band_keeps_labels_and_gaps_and_takes_collinear_columns():
    table = X.assign(copy=2 * X["z"]).set_axis(X.index + 5)
    table.iloc[3, 0] = np.nan
    band = KinkRegressor("q", missing="drop").fit(table, Y.to_numpy()).confidence_band(table)
    assert band.loc[8].isna().all()
    kept = table.drop(index=8, columns="copy")
    expected = KinkRegressor("q").fit(kept, Y.drop(3).to_numpy()).confidence_band(kept)
    pd.testing.assert_frame_equal(band.dropna(), expected)


def test_bootstrap_and_union_intervals_of_the_slopes():
    model = KinkRegressor().fit(*sample(noise=4.0))
    normal = model.coef_table()
    union = model.coef_table(threshold_level=0.8)
    assert (union["lower"] <= normal["lower"]).all()
    assert (union["upper"] > normal["upper"]).iloc[:2].all()
    options = {"method": "bootstrap", "n_boot": 39, "random_state": 0}
    named = KinkRegressor(model.threshold_column_).fit(*sample(noise=4.0))
    pd.testing.assert_frame_equal(model.coef_table(**options), named.coef_table(**options))


@pytest.mark.parametrize(
    "options",
    [{}, {"functional": "exp", "statistic": "lr"}, {"functional": "avg", "bootstrap": "residual"}],
)
def test_the_scan_of_the_errors_is_a_new_search(options, monkeypatch):
    model = KinkRegressor().fit(*sample(kinks=()))
    quick = linearity_test(model, **options, **SEEDED)
    monkeypatch.setattr(OneKinkTest, "sampler", LinearityTest.sampler)
    monkeypatch.setattr(OneKinkTest, "chunk", (10**6, 128))
    slow = linearity_test(model, **options, **SEEDED)
    np.testing.assert_allclose(quick.bootstrap_statistics, slow.bootstrap_statistics)
    pd.testing.assert_frame_equal(quick.table, slow.table)


def test_kinks_are_counted_by_tests_against_one_more():
    two = KinkRegressor("q", n_kinks=2)
    rss = [clone(two).set_params(n_kinks=count).fit(X, Y).rss_ for count in range(3)]
    for null in (0, 1):
        result = linearity_test(two, X, Y, null_regimes=null + 1, **SEEDED)
        assert result.statistic == pytest.approx(120 * (rss[null] / rss[2] - 1))
        assert (result.pvalue == 0.05) == (null == 0)
    assert result.null == "a regression with 1 kink(s)"
    assert linearity_test(two, *sample(kinks=(3, 7)), null_regimes=2, **SEEDED).pvalue == 0.05
    with pytest.raises(ValueError, match="needs n_kinks=3 or more"):
        linearity_test(two, X, Y, null_regimes=3)
    with pytest.raises(ValueError, match="functional='avg' does not apply"):
        linearity_test(two, X, Y, functional="avg")


@pytest.mark.parametrize("n_kinks", [1, 2])
def test_an_exact_line_is_no_evidence(n_kinks):
    result = linearity_test(KinkRegressor(n_kinks=n_kinks), *sample(kinks=(), noise=0), **SEEDED)
    assert (result.statistic, result.pvalue) == (0, 1)


def test_size_and_coverage_under_skewed_and_heteroskedastic_noise():
    rng = np.random.default_rng(0)
    outcomes = []
    for _ in range(150):
        q = rng.uniform(0, 10, (100, 1))
        noise = (0.2 + 0.15 * q[:, 0]) * (rng.exponential(size=100) - 1)
        pvalue = linearity_test(KinkRegressor(), q, noise, n_boot=39, random_state=rng).pvalue
        model = KinkRegressor().fit(q, np.abs(q[:, 0] - 4) + noise)
        outcomes.append((pvalue <= 0.1, 4 not in model.threshold_interval(0.9)))
    # Three standard errors of a share of 0.1 among 150.
    np.testing.assert_allclose(np.mean(outcomes, axis=0), 0.1, atol=0.074)


def test_the_plot_draws_the_line_at_the_means_of_the_other_regressors():
    plt = pytest.importorskip("matplotlib.pyplot")
    text = r"_a $\nonsense{$"
    rows = X.rename(columns={"q": text})
    model = KinkRegressor(text).fit(rows, Y)
    ax = sktar.plotting.plot_kinks(model, plt.Figure().add_subplot(), level=0.8)
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel() == text
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    grid, mean = lines["line"].T
    band = model.confidence_band(pd.DataFrame({"z": X["z"].mean(), text: grid}), 0.8)
    np.testing.assert_allclose(mean, band["mean"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        band["upper"].max()
    )
    adjusted = Y - model.coef_[0, 0] * (X["z"] - X["z"].mean())
    np.testing.assert_allclose(lines["regime 0"][:, 1], adjusted[model.predict_regime(rows) == 0])
    with pytest.raises(TypeError, match="does not support a confidence band"):
        sktar.plotting.plot_kinks(sktar.SETARRegressor(1).fit(Y))
    assert sktar.plotting.plot_kinks(KinkRegressor(n_kinks=0).fit(X, Y)).has_data()
    plt.close("all")
