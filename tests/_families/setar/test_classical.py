import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sktar import ThresholdWarning
from sktar._families.setar.arranged import brownian_tail
from sktar.datasets import load_lynx
from sktar.inference import cusum_test, nonlinearity_tests, tsay_test
from tests.naive import linearity as naive
from tests.support import r_reference

LYNX = np.log10(load_lynx()).to_numpy()


@pytest.mark.parametrize("name", ["lynx", "sunspots", "iip"])
def test_values_of_the_r_packages(name):
    y, reference = r_reference(name)
    result = tsay_test(y, reference["order"], reference["delay"], start=40)
    assert result.statistic == pytest.approx(reference["tsay_1989_f"], rel=1e-9)
    assert list(result.df) == reference["tsay_1989_df"]
    found = nonlinearity_tests(y, reference["order"], delay=1).loc["tsay_1986", "statistic"]
    assert float(f"{found:.4g}") == reference["tsay_1986_f"]


@given(st.integers(0, 2**32), st.integers(0, 3), st.integers(1, 4))
def test_arranged_tests_match_a_fit_for_every_row(seed, order, delay):
    series = np.random.default_rng(seed).normal(size=60)
    X, lags, y = naive.autoregression(series, order, max(order, delay))
    rows, start = np.argsort(lags[delay - 1]), len(y) // 10 + order
    errors = naive.recursive_residuals(X[rows], y[rows], start)
    df = (order + 1, len(errors) - order - 1)
    statistic = (errors @ errors / naive.rss(X[rows][start:], errors) - 1) * df[1] / df[0]
    result = tsay_test(series, order, delay)
    np.testing.assert_allclose(result.recursive_residuals, errors, atol=1e-9)
    np.testing.assert_array_equal(result.threshold_values, lags[delay - 1][rows][start:])
    assert result.statistic == pytest.approx(statistic)
    assert result.pvalue == pytest.approx(stats.f.sf(statistic, *df))
    largest = np.abs(errors.cumsum()).max() / np.linalg.norm(errors)
    assert cusum_test(series, order, delay).statistic == pytest.approx(largest)


@pytest.mark.parametrize("level", [0.05, 0.5, 1.0, 2.2414, 4.0])
def test_brownian_tail_matches_its_fourier_series(level):
    odd = 2 * np.arange(200) + 1
    terms = (-1.0) ** (odd // 2) / odd * np.exp(-((odd * np.pi / level) ** 2) / 8)
    assert brownian_tail(level) == pytest.approx(1 - 4 / np.pi * terms.sum())


def test_table():
    diagnostic = pytest.importorskip("statsmodels.stats.diagnostic")
    X, _, y = naive.autoregression(LYNX, 2, 2)
    residuals, table = naive.residuals(X, y), nonlinearity_tests(LYNX, 2)
    share = residuals @ residuals / naive.rss(np.c_[X, (y - residuals) ** 2], y)
    assert table.loc["keenan", "statistic"] == pytest.approx((share - 1) * (len(y) - 4))
    expected = diagnostic.acorr_ljungbox(residuals**2, [20]).iloc[0].tolist()
    assert table.loc["mcleod_li", ["statistic", "pvalue"]].tolist() == pytest.approx(expected)
    for name, test in (("tsay_1989", tsay_test), ("cusum", cusum_test)):
        assert table.loc[name, "delay"].tolist() == [1, 2]
        assert table.loc[name, "pvalue"].tolist() == [test(LYNX, 2, d).pvalue for d in (1, 2)]


def test_rounding_does_not_reorder_ties():
    tenths = np.random.default_rng(0).integers(-5, 6, 150)
    rounded = np.diff(np.cumsum(np.r_[0, tenths]) / 10)
    assert tsay_test(rounded, 2, 1).statistic == pytest.approx(tsay_test(tenths, 2, 1).statistic)


def test_row_that_cannot_be_predicted_is_left_out():
    counts = np.random.default_rng(0).poisson(0.36, 201)
    assert len(tsay_test(counts, 1, 1, start=20).recursive_residuals) == 200 - 20 - 1


def test_binary_series_has_no_squares_to_add():
    table = nonlinearity_tests(np.random.default_rng(0).integers(2, size=100), 1)
    assert table.loc["tsay_1986", ["df", "pvalue"]].tolist() == [0, 1]


def test_exact_linear_series_gives_no_evidence():
    assert (nonlinearity_tests(np.sin(np.arange(80.0)), 2)["pvalue"] == 1).all()


def test_missing_values():
    y = LYNX.copy()
    y[50] = np.nan
    with pytest.raises(ValueError, match="missing='drop'"):
        tsay_test(y, 2, 2)
    assert tsay_test(y, 2, 2, start=40, missing="drop").df == (3, 69 - 3)


def test_more_products_than_rows():
    with pytest.warns(ThresholdWarning, match="120 products"):
        table = nonlinearity_tests(LYNX, 15, delay=[2, 3])
    assert table.index[table["pvalue"].isna()].tolist() == ["tsay_1986"]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((2, 0), {}, "delay must be"),
        ((None, 1), {}, "order must be"),
        ((2, 1), {"start": 2}, "start must be an integer of at least 3"),
        ((2, 1), {"start": 110}, "leaves 2 to predict"),
        ((2, 1), {"start": 10**30}, "leaves 0 to predict"),
        ((60, 1), {}, "longer series"),
        ((2, 1), {"missing": "skip"}, "missing must be"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        tsay_test(LYNX, *arguments, **options)
