import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import sktar
from sktar.inference import cointegration_test
from tests.naive import unit_roots as naive
from tests.strategies import generators
from tests.support import read_data

NOISE = np.random.default_rng(0).standard_normal((3, 150))
Y, X, OTHER = NOISE.cumsum(axis=1)
DATES = pd.date_range("2000-01-01", periods=150, freq="MS")


def run(y=Y, x=X, **options):
    return cointegration_test(y, x, **{"order": 1, "n_boot": 19, "random_state": 0, **options})


def numbers(result):
    tests = (result, result.symmetry)
    return np.hstack([[test.statistic, test.pvalue, *test.bootstrap_statistics] for test in tests])


@given(
    generators,
    st.integers(0, 2),
    st.integers(1, 2),
    st.sampled_from(["tar", "momentum"]),
    st.sampled_from(["c", "ct"]),
    st.sampled_from([None, 0.0]),
)
def test_statistics_agree_with_brute_force(rng, order, width, adjustment, trend, threshold):
    walks = rng.standard_normal((45, 1 + width)).cumsum(axis=0) * 10.0 ** rng.uniform(-3, 3)
    y, x, options = walks[:, 0], walks[:, 1:], {"trend": trend, "threshold": threshold}
    result = run(y, x, order=order, adjustment=adjustment, n_boot=1, **options)
    phi, symmetry, speeds, long_run = naive.enders_siklos(
        y, x, order, adjustment == "momentum", **options
    )
    assert_allclose([result.statistic, result.symmetry.statistic], [phi, symmetry], atol=1e-8)
    assert_allclose(result.model.coef_[:, 0], speeds)
    assert_allclose(result.long_run, long_run)


def test_bed_prices():
    prices = read_data("bed_prices_vietnam_china", index_col=0, parse_dates=True)
    result = run(prices["price.Vietnam"], prices["price.China"], order=0, n_boot=199)
    assert_allclose(result.model.thresholds_, -8.04139, atol=5e-6)
    assert result.pvalue <= 0.01
    assert list(result.long_run.index) == ["intercept", "price.China"]


def test_the_bootstrap_estimates_the_relation_again():
    # Each regressor more lets the fit make the deviations look more stationary.
    walks = np.random.default_rng(1).standard_normal((150, 4)).cumsum(axis=0)
    one, four = (run(x=x, threshold=0, n_boot=300).bootstrap_statistics for x in (X, walks))
    assert np.median(four) > 1.8 * np.median(one)


@pytest.mark.parametrize(("adjustment", "threshold"), [("tar", None), ("momentum", 0)])
def test_size(adjustment, threshold):
    rng, rejections = np.random.default_rng(0), []
    for _ in range(200):
        shocks, options = (
            rng.standard_normal((2, 80)),
            {"threshold": threshold, "random_state": rng},
        )
        y, x = shocks.cumsum(axis=1)
        tied = run(x + lfilter([1], [1, -0.5], shocks[0]), x, adjustment=adjustment, **options)
        rejections.append(
            [run(y, x, adjustment=adjustment, **options).pvalue, tied.symmetry.pvalue]
        )
    rates = (np.array(rejections) <= 0.05).mean(axis=0)
    assert_allclose(rates, 0.05, atol=3 * (0.05 * 0.95 / 200) ** 0.5)


def test_verdicts():
    z = sktar.ThresholdModel(coef=[[0.9], [-0.3]], thresholds=0.0).simulate(150, 0)
    assert "does not apply" in run(n_boot=99).summary()
    assert "with asymmetric adjustment" in run(X + z, order=None, n_boot=99).summary()
    assert "symmetric adjustment is not rejected" in run(X + NOISE[0], n_boot=99).summary()


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("threshold", [None, 0])
def test_scale_level_and_workers_change_nothing(trend, threshold):
    x, options = (
        np.column_stack([X, OTHER]),
        {"trend": trend, "threshold": threshold, "n_boot": 300},
    )
    expected = numbers(run(Y, x, **options))
    for y, moved in [(Y * 1e8, x * [1e-8, 1]), (Y * 1e-8, x * 1e8), (Y + 1e8, x - 1e8)]:
        assert_allclose(numbers(run(y, moved, **options)), expected, rtol=1e-4, atol=1e-5)
    with joblib.parallel_config("threading"):
        assert_array_equal(numbers(run(Y, x, n_jobs=2, **options)), expected)


def test_pandas_input_is_aligned_by_date():
    x = pd.Series(X, DATES, name="<b>x</b>")[5:]
    result = run(pd.Series(Y, DATES)[:-3], x[::-1])
    assert_array_equal(numbers(result), numbers(run(Y[5:-3], X[5:-3])))
    assert result.residuals.index.equals(DATES[5:-3])
    assert "&lt;b&gt;x" in result.summary().to_html()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjustment": "mtar"}, "'tar', 'momentum'"),
        ({"x": X[1:]}, "149 rows but the series has 150"),
        ({"x": np.full(150, np.nan)}, "no complete observation"),
        ({"x": np.where(np.arange(150) == 70, np.nan, X)}, "position 70"),
        ({"x": np.ones(150)}, "'x' of x is constant"),
        ({"x": np.column_stack([X, 2 * X + 1])}, "'x_1' of x is constant, or collinear"),
        ({"x": np.arange(150), "trend": "ct"}, "collinear"),
        ({"x": X * 1e-200}, "Rescale it"),
        ({"x": 3 * Y - 1}, "holds exactly"),
        ({"y": np.ones(150)}, "y is constant"),
        ({"y": Y[:3], "x": X[:3]}, "share 3 sample"),
        ({"order": 60}, "lower the order"),
        ({"threshold": 1e3}, "threshold=1000 leaves a regime"),
        (
            {"y": np.repeat(Y[:10], 15), "x": np.repeat(X[:10], 15), "adjustment": "momentum"},
            "so many ties",
        ),
        ({"n_boot": 0}, "n_boot must be"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
