"""The tests with no option set: their bootstrap, their order and their level."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.ar_model import ar_select_order

import sktar
from sktar import SETARRegressor, ThresholdWarning
from sktar._utils.random import generator
from sktar.inference import cointegration_test, linearity_test
from tests.naive import linearity as naive
from tests.support import linear_series

LYNX = np.log10(sktar.datasets.load_lynx())
FAMILIES = [
    SETARRegressor,
    sktar.BandTARRegressor,
    sktar.ContinuousTARRegressor,
    sktar.SmoothTransitionRegressor,
    sktar.ThresholdVARRegressor,
]


def run(model, *data, **options):
    return linearity_test(model, *data, **{"n_boot": 19, "random_state": 0} | options)


@pytest.mark.parametrize("switching", [None, "lag_2"])
def test_the_default_equals_a_plain_wild_bootstrap(switching):
    series = linear_series(np.random.default_rng(0), 50, "lognormal")
    X, lags, y = naive.autoregression(series, 2, 2)
    errors = naive.residuals(X, y) / np.sqrt(1 - np.diag(X @ np.linalg.pinv(X)))
    signs = np.where(generator(0, 0).integers(2, size=(len(y), 3), dtype=bool), -1, 1)
    columns = [0, 1, 2] if switching is None else [2]
    observed, *draws = (
        naive.two_regimes(X, columns, lags, each, 10, "wald") for each in (y, *(signs.T * errors))
    )
    result = run(SETARRegressor(2, trim=10, switching=switching), series, n_boot=3)
    np.testing.assert_allclose([result.statistic, *result.bootstrap_statistics], [observed, *draws])


@pytest.mark.parametrize("kind", FAMILIES)
def test_the_statistic_is_that_of_the_gaussian_bootstrap(kind):
    default, gaussian = (run(kind(2), LYNX, bootstrap=name) for name in (None, "fixed"))
    assert default.statistic == pytest.approx(gaussian.statistic)
    assert "fixed-regressor wild bootstrap" in default.summary()
    assert "wild" not in gaussian.summary()


@pytest.mark.parametrize("seed", range(4))
def test_the_order_is_aics_under_the_null(seed):
    y = sktar.ThresholdModel([[0.4, -0.3, 0.25]]).simulate(200, seed)
    order = len(ar_select_order(y, 10, ic="aic").ar_lags)
    result = run(SETARRegressor(), y)
    assert f"order {order}" in result.null
    assert "AIC" in result.summary()
    given = run(SETARRegressor(order, max_delay=10), y)
    assert result.statistic == pytest.approx(given.statistic)


def test_a_given_order_or_a_call_that_names_its_options_chooses_nothing():
    y = linear_series(np.random.default_rng(0), 200)
    named = run(SETARRegressor(), y, bootstrap="fixed", robust=False)
    for result, order in [(named, 10), (run(SETARRegressor(max_lag=4), y), 4)]:
        assert f"order {order}" in result.null
        assert "AIC" not in result.summary()


def test_a_fitted_estimator_is_tested_on_its_own_data():
    fitted = SETARRegressor(max_lag=3).fit(LYNX)
    np.testing.assert_array_equal(
        run(fitted).bootstrap_statistics, run(fitted, LYNX).bootstrap_statistics
    )


@pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")
@pytest.mark.parametrize("noise", ["t(3)", "lognormal", "GARCH"])
@pytest.mark.parametrize("kind", [SETARRegressor, *FAMILIES[1::2]])
def test_the_level_holds_in_awkward_noise(kind, noise):
    rng = np.random.default_rng(0)
    pvalues = [
        run(kind(), linear_series(rng, 200, noise), random_state=rng).pvalue for _ in range(80)
    ]
    assert np.sum(np.array(pvalues) <= 0.05) <= stats.binom.ppf(0.999, 80, 0.05)


def test_an_estimate_on_the_trimming_edge_is_reported_once():
    rng = np.random.default_rng(0)
    x = np.arange(100.0)
    with pytest.warns(ThresholdWarning, match="edge.*trim") as caught:
        run(sktar.ThresholdRegressor(), x[:, None], 9 * (x > 84) + rng.standard_normal(100))
    assert len(caught) == 1


def test_cointegration_warns_of_the_edge_at_most_once(recwarn):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(25):
        x = rng.standard_normal(60).cumsum()
        recwarn.clear()
        cointegration_test(x + linear_series(rng, 60), x, n_boot=19, random_state=0)
        seen.add(sum("edge" in str(each.message) for each in recwarn))
    assert seen == {0, 1}
