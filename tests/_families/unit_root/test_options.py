"""Gaps, outside threshold variables and the bounds for an identified threshold."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sktar._families.unit_root.bounds import identified_pvalue
from sktar.inference import cointegration_test, unit_root_test
from tests.naive import root_extensions as naive
from tests.strategies import generators

pytestmark = pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")

NOISE = np.random.default_rng(0).standard_normal((3, 150))
Y, X = NOISE[:2].cumsum(axis=1)
W = NOISE[2]
DATES = pd.date_range("2000-01-01", periods=150, freq="MS")
FAST = {"order": 1, "n_boot": 19, "random_state": 0}
TRENDS = st.sampled_from(["c", "ct"])


def roots(y=Y, **options):
    return unit_root_test(y, **{**FAST, **options})


def tied(y=Y, **options):
    return cointegration_test(y, X, **{**FAST, **options})


def holed(values, places):
    return np.where(np.isin(np.arange(len(values)), places), np.nan, values)


def draw(rng, gaps, outside):
    """Return two walks and perhaps a threshold variable, perhaps each with gaps."""
    found = rng.standard_normal((3, 70))
    found[:2] = found[:2].cumsum(axis=1)
    if gaps:
        found[np.arange(3), rng.integers(1, 69, 3)] = np.nan
    return found[0], found[1], found[2] if outside else None


@given(generators, st.integers(0, 2), st.integers(1, 4), TRENDS, st.booleans(), st.booleans())
def test_unit_roots_agree_with_brute_force(rng, order, delay, trend, gaps, outside):
    y, _, w = draw(rng, gaps, outside)
    result = roots(y, order=order, delay=delay, trend=trend, threshold_variable=w, missing="drop")
    found = [each.statistic for each in (result.wald, result.t1, result.t2)]
    found += [result.model.rss_, result.model.n_obs_]
    assert_allclose(found, naive.caner_hansen(y, order, delay, trend, w), atol=1e-7)
    assert np.isfinite(result.bootstrap_statistics).all()


@given(generators, st.integers(0, 2), TRENDS, st.booleans(), st.booleans())
def test_cointegration_agrees_with_brute_force(rng, order, trend, gaps, outside):
    y, x, w = draw(rng, gaps, outside)
    options = {"order": order, "trend": trend, "threshold_variable": w, "missing": "drop"}
    result = cointegration_test(y, x, n_boot=3, random_state=0, **options)
    found = [result.statistic, result.symmetry.statistic, *result.model.coef_[:, 0]]
    expected = naive.enders_siklos(y, x, order, trend, w)
    assert_allclose([*found, *result.long_run], expected, atol=1e-7)
    assert np.isfinite([result.bootstrap_statistics, result.symmetry.bootstrap_statistics]).all()


@pytest.mark.parametrize("test", [roots, tied])
def test_dropping_changes_nothing_without_gaps(test):
    assert_array_equal(test(missing="drop").bootstrap_statistics, test().bootstrap_statistics)


@pytest.mark.parametrize("test", [roots, tied])
def test_a_skipped_date_is_a_gap(test):
    skipped = pd.Series(Y, DATES).drop(DATES[[1, 70]])
    if test is tied:
        found = cointegration_test(skipped, pd.Series(X, DATES), missing="drop", **FAST)
    else:
        found = roots(skipped, missing="drop")
    expected = test(holed(Y, [1, 70]), missing="drop")
    assert_allclose(found.bootstrap_statistics, expected.bootstrap_statistics)


@pytest.mark.parametrize(
    "options",
    [{"order": None}, {"bootstrap": "identified", "trend": "ct"}, {"threshold": 0.0, "order": 2}],
)
def test_gaps_go_with_the_other_options(options):
    result = roots(holed(Y, [1, 70]), missing="drop", **options)
    assert np.isfinite(result.bootstrap_statistics).all()


def test_the_delay_of_an_outside_variable_is_found():
    y = np.zeros(150)
    for t in range(2, 150):
        y[t] = y[t - 1] * (1 if W[t - 2] <= 0 else -0.3) + NOISE[0, t]
    stress = pd.Series(W, DATES, name="stress")[5:]
    result = roots(pd.Series(y, DATES), max_delay=3, threshold_variable=stress[::-1], n_boot=99)
    assert result.model.threshold_column_ == "stress[t-2]"
    assert result.model.n_obs_ == 142
    assert result.table["wald"].idxmax() == 2
    assert result.t2.pvalue == 0.01
    assert "split by stress[t-2]" in result.summary()


def test_the_deviations_as_an_outside_variable_give_the_tar_statistic():
    plain = tied()
    result = tied(threshold_variable=plain.residuals)
    assert_allclose(result.statistic, plain.statistic)
    assert "threshold_variable[t-1] <=" in result.summary()


@pytest.mark.parametrize("test", [roots, tied])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold_variable": "momentum"}, "series of numbers"),
        ({"threshold_variable": NOISE.T}, "3 columns"),
        ({"threshold_variable": W[1:]}, "149 rows"),
        ({"threshold_variable": np.ones(150)}, "constant or missing"),
        ({"threshold_variable": holed(W, [70])}, "position 70.*missing='drop'"),
        ({"threshold_variable": (W > 2) * 1.0}, "threshold_variable have so many ties"),
        ({"threshold_variable": W, "threshold": 9.0}, "nearer the middle of that range"),
        ({"missing": "fill"}, "'raise', 'drop'"),
        ({"y": holed(Y, range(2, 150, 3)), "missing": "drop"}, "Only 0 obs"),
        ({"y": holed(Y, range(2, 150, 3)), "missing": "drop", "order": None}, "Only 0 obs"),
    ],
)
def test_errors(test, options, message):
    with pytest.raises(ValueError, match=message):
        test(**options)


def test_options_that_exclude_an_outside_variable():
    with pytest.raises(ValueError, match="Use bootstrap='unidentified'"):
        roots(threshold_variable=W, bootstrap="identified")
    with pytest.raises(ValueError, match="Leave one out"):
        tied(threshold_variable=W, adjustment="momentum")


@pytest.mark.parametrize(("critical", "level"), [(11.17, 0.1), (13.12, 0.05), (17.29, 0.01)])
def test_the_identified_bound_has_the_printed_critical_values(critical, level):
    assert_allclose(identified_pvalue("r2", critical, "ct"), level, rtol=0.05)


def test_each_threshold_test_has_an_identified_bound():
    result = roots()
    assert result.r2.identified_pvalue == identified_pvalue("r2", result.r2.statistic, "c")
    assert result.r1.identified_pvalue >= result.r2.identified_pvalue
    assert result.t1.identified_pvalue == identified_pvalue("t", -result.t1.statistic, "c")
    assert_allclose(identified_pvalue("t", 2.86, "c"), 0.05, atol=0.001)
    assert np.isnan(result.adf.identified_pvalue)
    assert "if there is a threshold effect" in result.t1.summary()
