"""A table holds the figures of its models and tests, in each format."""

import json
import shutil
import subprocess
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sktar
from sktar import SETARRegressor, inference, results_table
from sktar._results.cells import format_number, stars_for
from tests._storage.subjects import ESTIMATORS, build, rows_for
from tests.panel_data import investment
from tests.support import read_data, shared_path

LYNX = np.log10(sktar.datasets.load_lynx())
MACRO = sktar.datasets.load_us_macro().dropna()
NAME = r"a_b & 5% <b>$x^2$</b> #{~}\end"
built = cache(build)


def words(table):
    return " ".join(table.to_text().split())


def figures(table, statistic):
    """Return one statistic of the coefficients, by term and column, for a table of one model."""
    found = table.to_frame().xs(("coefficients", statistic), level=["section", "statistic"])
    return found.droplevel("model", axis=1).astype(float)


def test_hansens_table_5():
    rate = read_data("unemp_hansen1997", index_col=0, parse_dates=True)["rate"]
    model = SETARRegressor(12, delay=12, form="difference", threshold_variable="change").fit(rate)
    table = results_table(model, robust=True, threshold_level=0.8)
    printed = pd.read_csv(shared_path("reference/hansen1997_table5.csv"))
    for statistic, column, tolerance in [
        ("coef", "coef_recomputed", 1e-6),
        ("std_error", "se_hc0_recomputed", 1e-6),
        ("lower", "ci95_low_printed", 0.002),
        ("upper", "ci95_high_printed", 0.001),
    ]:
        found = figures(table, statistic)[["regime 0", "regime 1"]].to_numpy().T.ravel()
        np.testing.assert_allclose(found, printed[column], atol=tolerance, rtol=0)
    assert "intercept -0.018 0.086*** (0.012) (0.032) [-0.043, 0.010] [0.013, 0.151]" in words(
        table
    )
    assert "Rows 314 124" in words(table)
    assert "Threshold 0.30204 [0.21292, 0.33989]" in words(table)


@pytest.mark.parametrize(("robust", "errors"), [(None, "se_cluster"), (True, "se_white")])
def test_the_investment_model(robust, errors):
    reference = json.loads(shared_path("reference/panel_kink_ecm.json").read_text())
    expected = reference["panel"]["exact"]["table_double"]
    model = sktar.PanelThresholdRegressor("D", switching="CF", trim=0.01, n_regimes=3)
    table = results_table(model.fit(*investment(read_data("invest_hansen1999"))), robust=robust)
    for statistic, key in (("coef", "coef"), ("std_error", errors)):
        found = figures(table, statistic).drop("intercept").to_numpy().ravel()
        np.testing.assert_allclose(found[~np.isnan(found)], expected[key], rtol=1e-7)
    for text in ("Rows 966 6416 528", "Threshold 2 0.54003", "Entities 565"):
        assert text in words(table)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("linear", [False, True], ids=["regimes", "one regime from arrays"])
def test_every_family_shows_all_of_its_figures(name, linear):
    model = built(name)
    if linear:
        model = clone(model).set_params(trim=1000).fit(*map(np.asarray, rows_for(name)))
    table = results_table(model, intervals=True)
    frame = table.to_frame()
    for column in ("coef", "std_error"):
        shown = frame.xs(column, level="statistic").to_numpy(float).ravel()
        thresholds = model.thresholds_ if column == "coef" else []
        assert set(model.coef_table()[column].dropna()) <= {*shown, *thresholds}
    rows = frame.xs("Rows", level="row").sum(axis=1).item()
    assert rows == np.size(model.residuals_)
    assert frame.xs("BIC", level="row").sum(axis=1).item() == model.bic_
    ends = frame[frame.index.get_level_values("section") == "thresholds"]
    assert (ends.index.get_level_values("statistic") == "lower").sum() == model.n_regimes_ - 1
    spans = [
        sum(int(cell.get("colspan", 1)) for cell in row)
        for row in ElementTree.fromstring(table.to_html()).iter("tr")
    ]
    assert len(set(spans)) == 1
    assert table.to_latex().count(r" \\") == len(spans)


def test_each_figure_is_in_its_own_column():
    model = built("ThresholdVARRegressor")
    frame = results_table({"linear": built("SETARRegressor"), "VAR": model}).to_frame()
    for (regime, equation, term), coef in model.coef_table()["coef"].items():
        assert frame["VAR", equation, f"regime {regime}"]["coefficients", term, "coef"] == coef
    band = built("BandTARRegressor")
    rows = results_table(band).to_frame().loc[("regimes", "Rows", "value"), :]["BandTAR"]
    assert rows["inner"] == band.regime_counts_[1]
    assert rows["outer"] == band.regime_counts_[[0, 2]].sum()


def test_rows_keep_their_order_across_models():
    X, y = sktar.make_lags(LYNX, 3, exog=LYNX.shift(9).rename("z").fillna(3))
    models = [SETARRegressor(1, n_regimes=1).fit(X, y), SETARRegressor(2).fit(X, y)]
    rows = results_table(models).to_frame().index.unique("row").tolist()
    assert rows[:7] == ["intercept", "lag_1", "lag_2", "z", "Rule", "Rows", "Sigma"]


@pytest.mark.parametrize(
    ("parameters", "options", "text"),
    [
        ({"thresholds": 3.0}, {}, "given, not estimated"),
        ({"order": 0, "fit_intercept": False}, {}, "Observations"),
        ({"variance": "regime"}, {"robust": True}, "by likelihood ratio with a variance per"),
        ({}, {"robust": True}, "by robust likelihood ratio"),
        ({}, {"robust": "hac", "hac_lags": 7}, "7 lag"),
        ({}, {"level": 0.9, "intervals": True}, "Under them are 90% intervals."),
        ({"delay": 2}, {"digits": 5}, "1.26428***"),
        ({}, {"method": "bootstrap", "n_boot": 39, "random_state": 0}, "wild bootstrap"),
        ({"form": "adf"}, {}, "lynx[t] - lynx[t-1]"),
    ],
)
def test_options(parameters, options, text):
    model = SETARRegressor(**{"order": 2, **parameters}).fit(LYNX)
    assert text in words(results_table(model, **options))


def test_defaults_follow_the_family_and_stars_can_go():
    text = words(results_table([built("KinkRegressor"), built("PanelThresholdRegressor")]))
    assert "robust (HC3)" in text
    assert "clustered in 3 groups" in text
    assert "*" not in results_table(built("KinkRegressor"), stars=False).to_text()


def test_a_regressor_may_have_the_name_of_a_parameter():
    X = MACRO[["infl", "unemp"]].set_axis(["q", "level"], axis=1)
    model = sktar.KinkRegressor("q").fit(X, MACRO["tbilrate"])
    shown = figures(results_table(model), "coef")["all"]
    assert shown["level"] == model.coef_table().loc[("all", "level"), "coef"]
    assert shown["level (kink 0)"] == model.coef_table().loc[("kink 0", "level"), "coef"]


def test_a_break_is_a_date():
    X = MACRO[["infl"]].assign(date=MACRO.index)
    model = sktar.ThresholdRegressor("date").fit(X, MACRO["tbilrate"])
    lower, upper = (end.date() for end in model.threshold_interval())
    table = results_table(model)
    assert f"Threshold {model.thresholds_[0].date()} [{lower}, {upper}]" in words(table)
    assert f"{lower}, {upper}" in table.to_latex()


def awkward_tables():
    X = MACRO[["infl", "unemp"]].set_axis([NAME, "[z]"], axis=1)
    model = sktar.ThresholdRegressor(NAME).fit(X, MACRO["tbilrate"].rename(NAME))
    return results_table({NAME: model}), results_table({NAME: inference.tsay_test(LYNX, 2, 2)})


def test_names_stay_text():
    escaped = (
        r"a\_b \& 5\% $<$b$>$\$x\textasciicircum{}2\$$<$/b$>$ "
        r"\#\{\textasciitilde{}\}\textbackslash{}end"
    )
    # A model's heading, response, term and threshold variable; and the name of a test.
    for table, count in zip(awkward_tables(), (4, 1), strict=True):
        assert table.to_text().count(NAME) == count
        root = ElementTree.fromstring(table.to_html())
        assert [node.text for node in root.iter()].count(NAME) == count
        assert table.to_latex(caption=NAME).count(escaped) == count + 1
        assert NAME in table.to_frame().index.get_level_values(-2 if count > 1 else 0)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
def test_latex_compiles(tmp_path):
    tables = [*awkward_tables(), *(results_table(built(name)) for name in ESTIMATORS)]
    body = "\\clearpage\n".join(table.to_latex(NAME, "tab:a_b") for table in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{body}\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout


def test_tests_export_alike():
    options = {"n_boot": 19, "random_state": 0}
    root = inference.unit_root_test(MACRO["unemp"], order=1, **options)
    tied = inference.cointegration_test(MACRO["tbilrate"], MACRO["infl"], **options)
    table = results_table([root, tied])
    parts = [root.wald, root.r1, root.r2, root.t1, root.t2, root.adf, tied, tied.symmetry]
    for field in ("statistic", "pvalue", "null", "method"):
        assert table.to_frame()[field].tolist() == [getattr(part, field) for part in parts]
    assert f"(7) {tied.name} {tied.statistic:.3f} {tied.pvalue:.3f}" in words(table)
    assert "Null of (7): no cointegration." in words(table)

    classical = inference.nonlinearity_tests(LYNX, 2)
    assert results_table(classical).to_frame()["pvalue"].tolist() == classical["pvalue"].tolist()
    assert "tsay_1989 2 3 96 7.626 <0.001***" in words(results_table(classical))

    correction = tied.error_correction(1)
    shown = figures(results_table(correction), "coef")["infl[t] - infl[t-1]", "all"]
    assert shown.to_dict() == correction.coefficients.loc["infl", "coef"].to_dict()
    assert len(results_table(correction.tests).to_frame()) == len(correction.tests)


@pytest.mark.parametrize(
    ("value", "scale", "text"),
    [
        (-0.0176, 0.012, "-0.018"),
        (-1e-5, 0.5, "0.000"),
        (0.000885, 0.00256, "0.0009"),
        (3e-12, 1e-12, "3.000e-12"),
        (2e15, None, "2.000e+15"),
        (0.5, np.nan, "0.500"),
        (0.0, 0.0, "0.000"),
        (np.nan, None, "NaN"),
    ],
)
def test_a_number_keeps_the_digits_that_matter(value, scale, text):
    assert format_number(value, 3, scale) == text


def test_stars_agree_with_a_test_at_their_level():
    assert [stars_for(p) for p in (0.01, 0.05, 0.1, 0.11, np.nan)] == ["***", "**", "*", "", ""]


def test_bad_input():
    model = built("SETARRegressor")
    test = inference.tsay_test(LYNX, 2, 2)
    for models, options, error, message in [
        ([], {}, ValueError, "is empty"),
        (SETARRegressor(), {}, NotFittedError, "not fitted"),
        ([model, test], {}, ValueError, "both models and tests"),
        (test, {"robust": True}, ValueError, "robust cannot change"),
        ({1: model, "1": model}, {}, ValueError, "not unique as strings"),
        (MACRO, {}, TypeError, "got a DataFrame"),
        (model, {"digits": -1}, ValueError, "digits"),
        (model, {"level": 95}, ValueError, "level"),
    ]:
        with pytest.raises(error, match=message):
            results_table(models, **options)
    with pytest.raises(ValueError, match="label may hold"):
        results_table(model).to_latex(label="}")


@pytest.mark.parametrize("kind", [sktar.ThresholdForestRegressor, sktar.ThresholdForecaster])
def test_what_has_no_single_set_of_regimes_is_told_so(kind):
    for call in (
        lambda: results_table(kind()),
        lambda: inference.linearity_test(kind(), LYNX),
        lambda: sktar.preprocessing.RegimeFeatures(kind()).fit(*sktar.make_lags(LYNX, 2)),
        lambda: sktar.plotting.plot_regimes(kind()),
    ):
        with pytest.raises(TypeError, match="one set of regimes, such as SETARRegressor"):
            call()


def test_ordered_levels_keep_their_names():
    names = ["low", "mid", NAME]
    X = MACRO[["infl"]].assign(slack=pd.qcut(MACRO["unemp"], 3, labels=names))
    y = MACRO["tbilrate"] + 20 * (X["slack"] == NAME)
    model = sktar.ThresholdRegressor("slack", regressors=["infl"]).fit(X, y)
    assert "Threshold mid [mid, mid]" in words(results_table(model))
    ax = sktar.plotting.plot_fit(model, pytest.importorskip("matplotlib.figure").Figure().gca())
    assert [tick.get_text() for tick in ax.get_xticklabels()] == names


def test_a_given_coefficient_has_no_error():
    model = sktar.ThresholdVECMRegressor(1, beta=1.0).fit(MACRO[["tbilrate", "infl"]])
    text = words(results_table(model))
    assert "long run: infl 1.000 ---" in text
    assert "without a standard error is fixed" in text
