import numpy as np
import pytest
from statsmodels.api import OLS

import sktar
from sktar import SmoothTransitionRegressor
from sktar.inference import linearity_test

LYNX = np.log10(sktar.datasets.load_lynx())
X, Y = (each.to_numpy() for each in sktar.make_lags(LYNX, 3))
LINEAR = np.column_stack([np.ones(len(Y)), X[:, :2]])


def run(y=LYNX, order=2, delay=None, transition="logistic", **options):
    estimator = SmoothTransitionRegressor(order, delay=delay, transition=transition)
    return linearity_test(estimator, y, **{"n_boot": 199, "random_state": 0, **options})


def added_terms(delay, degree):
    # A threshold variable among the regressors already has its powers in the slopes' products.
    terms = LINEAR if delay > 2 else LINEAR[:, 1:]
    return np.hstack([terms * X[:, [delay - 1]] ** j for j in range(1, degree + 1)])


@pytest.mark.parametrize(("transition", "degree"), [("logistic", 3), ("exponential", 2)])
@pytest.mark.parametrize("delay", [1, 2, 3])
def test_it_is_the_f_test_of_the_auxiliary_regression(transition, degree, delay):
    model = SmoothTransitionRegressor(2, delay=delay, transition=transition)
    result = linearity_test(model, X, Y, bootstrap="fixed")
    full = OLS(Y, np.hstack([LINEAR, added_terms(delay, degree)])).fit()
    statistic, pvalue, added = full.compare_f_test(OLS(Y, LINEAR).fit())
    assert (result.statistic, result.pvalue) == pytest.approx((statistic, pvalue))
    assert f"F({added:.0f}, {full.df_resid:.0f})" in result.method


def test_the_robust_form_is_wooldridges():
    result = linearity_test(SmoothTransitionRegressor(2, delay=2), X, Y, robust=True, n_boot=9)
    added = added_terms(2, 3)
    scores = (added - LINEAR @ np.linalg.lstsq(LINEAR, added)[0]) * OLS(Y, LINEAR).fit().resid[
        :, None
    ]
    assert result.statistic == pytest.approx(len(Y) - OLS(np.ones(len(Y)), scores).fit().ssr)


def test_only_the_switching_terms_are_expanded():
    estimator = SmoothTransitionRegressor(2, threshold_column=2, switching="lag_1")
    result = linearity_test(estimator, X, Y, bootstrap="fixed")
    assert (result.method[:4], result.threshold_column, result.delay) == ("F(3,", 2, 3)


@pytest.mark.parametrize("robust", [False, True])
def test_a_search_over_delays_is_allowed_for(robust):
    noise = np.random.default_rng(0).standard_normal(200)
    result = run(noise, delay=[1, 2, 3, 4], robust=robust, n_boot=1999)
    least = result.table["pvalue"].min()
    # On white noise the four tests are nearly independent.
    assert result.pvalue == pytest.approx(1 - (1 - least) ** 4, abs=0.03)
    assert result.pvalue > least
    assert result.statistic == result.table.loc[result.delay, "statistic"]
    assert result.pvalue == (1 + (result.bootstrap_statistics >= result.statistic).sum()) / 2000
    assert run(robust=robust).delay == 2


@pytest.mark.parametrize("robust", [False, True])
def test_units_and_workers_do_not_matter(robust):
    plain = run(LYNX[:40], robust=robust, n_boot=600)
    for y in (1000 * LYNX[:40], LYNX[:40] + 1e8):
        moved = run(y, robust=robust, n_boot=600, n_jobs=2)
        assert (moved.pvalue, moved.statistic) == (
            plain.pvalue,
            pytest.approx(plain.statistic, 1e-5),
        )


def test_size_in_a_small_study():
    linear = sktar.ThresholdModel([[0.5]])
    rate = np.mean([run(linear.simulate(200, seed), 1).pvalue <= 0.05 for seed in range(300)])
    assert rate == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 300))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "wald"}, "statistic='lm'"),
        ({"functional": "avg"}, "functional='sup'"),
        ({"bootstrap": "wild"}, "bootstrap='fixed'"),
        ({"null_regimes": 2}, "null_regimes=1"),
        ({"y": LYNX[:16], "order": 4}, "Lower the order"),
        ({"y": LYNX[:6], "order": 4}, "Lower the order"),
        ({"y": 0.9 ** np.arange(50)}, "fits exactly"),
        ({"y": (LYNX > 3).astype(float), "order": 1}, "add nothing"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
