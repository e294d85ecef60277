"""The recursions against one weighted regression for each step."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sktar._families.arls.forgetting import RULES, chi2_series, chi2_tail, forgetting_factors
from sktar._families.arls.recursion import LANES, recurse, rerun
from tests.naive import arls as naive
from tests.strategies import generators


def start_factor(X, weight):
    R = np.linalg.qr(X, mode="r")
    factor = np.ascontiguousarray(R / R.diagonal()[:, None])
    np.fill_diagonal(factor, weight * R.diagonal() ** 2)
    return factor


def residuals(X, Y):
    return Y - X @ np.linalg.lstsq(X, Y, rcond=None)[0]


def run(X, Y, order, marks, rule, least, weight=0.5, record=True):
    n, k = X.shape
    out, path = np.empty((2, k, LANES)), np.empty((n * record, k + 1))
    variances, start = (Y**2).sum(axis=0) / (n - k), start_factor(X, weight)
    recurse(
        X,
        Y,
        variances,
        variances,
        order,
        marks,
        start,
        weight * n,
        RULES.index(rule),
        least,
        out,
        path,
    )
    return out, path


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=12)
@given(
    generators,
    st.integers(1, 6),
    st.sampled_from([0.8, 0.99, 1.0]),
    st.sampled_from([0.01, 0.5, 3.0]),
    st.integers(1, LANES - 1),
)
def test_every_lane_equals_weighted_least_squares(rule, rng, k, least, weight, lane):
    n = 25
    X, order, marks = rng.standard_t(4, (n, k)), rng.permutation(n), rng.random(n) < 0.6
    Y = residuals(X, rng.standard_t(3, (n, LANES)))
    out, path = run(X, Y, order, marks, rule, least, weight)
    for column in (lane, 0):
        _, estimates, factors, errors = naive.path(X[order], Y[order, column], rule, least, weight)
        peaks = np.abs(estimates[marks]).max(axis=0)
        np.testing.assert_allclose(np.sqrt(out[:, :, column]), [peaks, errors], rtol=1e-9)
    np.testing.assert_allclose(path, np.column_stack([estimates, factors]), rtol=1e-9, atol=1e-11)
    np.testing.assert_array_equal(run(X, Y, order, marks, rule, least, weight, False)[0], out)


@settings(max_examples=12)
@given(generators, st.integers(1, 4))
def test_reruns_use_the_given_factors(rng, k):
    n, steps = 20, np.array([0, 7, 18])
    X, factors = rng.standard_normal((n, k)), rng.uniform(0.8, 1, n)
    y, orders = residuals(X, rng.standard_normal(n)), np.array([rng.permutation(n) for _ in "ab"])
    out = np.empty((2, len(steps), k))
    rerun(X, y, orders, factors, steps, start_factor(X, 0.5), out)
    for found, order in zip(out, orders, strict=True):
        expected = naive.path(X[order], y[order], factors=factors)[1][steps]
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 7, 12, 13, 60, 401])
def test_cooks_rule_has_the_exact_chi_squared_tail(k):
    halves = np.concatenate([[0.0, 0.5, 0.5001, 1e15], np.geomspace(1e-12, 300, 60)])
    ones, out = np.ones(len(halves)), np.empty((2, len(halves)))
    signals = np.array([ones, 2 * np.sqrt(halves), ones, ones])
    forgetting_factors(RULES.index("cook"), 0.0, k, chi2_series(k), signals, out)
    np.testing.assert_allclose(out[0], stats.chi2.sf(2 * halves, k), atol=1e-12)
    assert chi2_tail(k, 0.25) == pytest.approx(stats.chi2.sf(0.5, k), abs=1e-14)


@pytest.mark.parametrize("rule", RULES)
def test_a_long_run_of_equal_rows_leaves_the_estimates_at_rest(rule):
    # 0.5 ** 1500 is below the smallest double, so without a floor the pivots would vanish.
    rng, n = np.random.default_rng(0), 1600
    X = np.column_stack([np.ones(n), rng.standard_normal((n, 2))])
    X[:1500, 1:] = 0.3, -0.7
    Y = residuals(X, rng.standard_normal((n, LANES)))
    out, path = run(X, Y, np.arange(n), np.ones(n, bool), rule, 0.5)
    assert np.isfinite(out).all()
    # Along such rows only their own prediction can be learnt, and it stays among the data.
    assert np.abs(path[:1500, :3]).max() < np.abs(Y[:, 0]).max()
