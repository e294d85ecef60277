"""The search for kinks, and its kernels, against a solve for every combination of gaps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sktar
from sktar import KinkRegressor
from sktar._families.band.kink import search as kink_search
from sktar._families.band.kink.design import Gaps, Hinges, partial_out
from sktar._families.band.kink.kernel import orthogonalise
from tests.naive import kinks as naive
from tests.strategies import generators, tables

KINDS = st.sampled_from(["plain", "rounded", "few", "zeros", "skewed", "outlier", "shifted"])


def draw(rng, n, kind):
    """Return a threshold variable of some kind, and a response with kinks or none."""
    q = rng.standard_normal(n)
    y = rng.standard_normal(n) + rng.choice([0, 3]) * np.abs(np.abs(q) - 0.5)
    q = {
        "plain": q,
        "rounded": q.round(1),
        "few": (1.5 * q).round(),
        "zeros": np.maximum(q, 0),
        "skewed": np.exp(2 * q),
        "outlier": np.append(q[1:], 1e4),
        "shifted": q + 1e6,
    }[kind]
    return q * rng.choice([1.0, 1e-8, 1e8]), y * rng.choice([1.0, 1e-8, 1e8])


def some_gaps(rng, values):
    split_indices = np.sort(rng.choice(np.arange(2, len(values) - 1), 6, replace=False))
    ranges = np.sort(rng.uniform(values[split_indices - 1], values[split_indices], (2, 6)), axis=0)
    return Gaps(values, split_indices, ranges, int(rng.integers(7)))


@given(generators)
def test_gap_sums(rng):
    gaps = some_gaps(rng, np.sort(rng.standard_normal(15)))
    weights = rng.standard_normal(15)
    u, h = naive.gap_columns(*gaps)
    np.testing.assert_allclose(gaps.sums(weights), np.array([u, h, h * h]) @ weights, atol=1e-12)


@given(generators)
def test_gap_gains(rng):
    q = np.sort(rng.standard_normal(15))
    shared = rng.standard_normal((15, 1))
    y = rng.standard_normal(15) + 3 * np.abs(q)
    gaps = some_gaps(rng, q)
    basis = np.linalg.qr(np.c_[np.ones(15), q, shared]).Q.T.copy()
    residuals = partial_out(basis, y)
    gains, places = Hinges.of(gaps, basis).best(residuals)
    for rss, place, ends in zip(residuals @ residuals - gains, places, gaps.ranges.T, strict=True):
        assert ends[0] <= place <= ends[1]
        assert rss == pytest.approx(naive.rss_at(q, shared, y, [place]))
        grid = min(naive.rss_at(q, shared, y, [kink]) for kink in np.linspace(*ends, 7))
        assert rss <= grid * (1 + 1e-9)


@given(generators, st.sampled_from([1.0, 1e-7, 0.0]))
def test_orthogonalise(rng, length):
    *before, unit = np.linalg.qr(rng.standard_normal((12, 4))).Q.T
    expected = rng.standard_normal(3)
    basis = np.array([*before, expected @ before + length * unit])
    weights = np.empty(3)
    assert orthogonalise(basis, 3, weights) == pytest.approx(length, rel=1e-6, abs=0)
    np.testing.assert_allclose(weights, expected)
    np.testing.assert_allclose(basis[3], unit * (length > 0), atol=1e-6)
    np.testing.assert_allclose(basis[:3] @ basis[3], 0, atol=1e-13)


@pytest.mark.parametrize(("n_kinks", "n"), [(1, 24), (2, 13), (3, 14)])
@settings(max_examples=settings.default.max_examples // 2)
@given(rng=generators, kind=KINDS, limited=st.booleans(), data=st.data())
def test_the_fit_is_the_best_of_all(n_kinks, n, rng, kind, limited, data):
    q, y = draw(rng, n, kind)
    shared = data.draw(tables(n, 3))[:, : rng.integers(4)]
    least = int(rng.integers(3, 7 - n_kinks))
    limits = tuple(np.quantile(q, [0.23, 0.8])) if limited else (-np.inf, np.inf)
    model = KinkRegressor(0, n_kinks=n_kinks, trim=least, threshold_range=limits)
    model.fit(np.c_[q, shared], y)
    expected = naive.best_rss(q, shared, y, n_kinks, least, limits)
    if expected == np.inf:
        assert model.n_regimes_ <= n_kinks
        return
    assert model.exact_
    assert model.rss_ == pytest.approx(expected, rel=1e-6, abs=0)
    assert model.rss_ == pytest.approx(naive.rss_at(q, shared, y, model.thresholds_), 1e-6, 0)
    assert len(model.regime_counts_) == n_kinks + 1
    assert model.regime_counts_.min() >= least
    assert limits[0] <= model.thresholds_[0] <= model.thresholds_[-1] <= limits[1]
    np.testing.assert_allclose(
        model.predict(np.c_[q, shared]), model.fitted_values_, 0, y.std() / 1e4
    )
    for _, curve in model.profile_.groupby("split"):
        assert curve["objective"].min() == pytest.approx(model.aic_, abs=1e-4)


@settings(max_examples=5)
@given(generators)
def test_no_pair_on_a_fine_grid_is_better(rng):
    q, y = draw(rng, 20, "plain")
    model = KinkRegressor(n_kinks=2).fit(q[:, None], y)
    for pair in np.sort(rng.uniform(q.min(), q.max(), (300, 2))):
        if np.bincount(pair.searchsorted(q), minlength=3).min() >= 3:
            assert model.rss_ <= naive.rss_at(q, np.empty((20, 0)), y, pair) * (1 + 1e-9)


@settings(max_examples=10)
@given(generators, st.sampled_from([1, 2]))
def test_the_best_column_is_chosen(rng, n_kinks):
    X = rng.standard_normal((30, 3))
    y = rng.standard_normal(30)
    alone = [KinkRegressor(j, n_kinks=n_kinks).fit(X, y).rss_ for j in range(3)]
    model = KinkRegressor(n_kinks=n_kinks).fit(X, y)
    assert model.threshold_column_ == np.argmin(alone)
    assert model.rss_ == pytest.approx(min(alone))


def test_one_kink_is_the_continuous_autoregression_with_an_intercept():
    X, y = sktar.make_lags(np.log10(sktar.datasets.load_lynx()), 2)
    continuous = sktar.ContinuousTARRegressor(1, fit_intercept=True).fit(X, y)
    model = KinkRegressor("lag_1", trim=0.15).fit(X, y)
    np.testing.assert_allclose(model.thresholds_, continuous.thresholds_)
    np.testing.assert_allclose(model.coef_.sum(axis=1) - 1, continuous.adjustment_)
    ends = (tuple(each.threshold_interval(0.2, robust=False)) for each in (model, continuous))
    np.testing.assert_allclose(*ends, rtol=1e-5)


@pytest.mark.parametrize(("n_kinks", "n"), [(2, 600), (3, 120)])
def test_moves_in_pairs_find_clear_kinks(n_kinks, n, monkeypatch):
    rng = np.random.default_rng(0)
    q = rng.uniform(0, n_kinks + 1, (n, 1))
    y = np.abs(q[:, 0] % 2 - 1) + 0.2 * rng.standard_normal(n)
    exact = KinkRegressor(n_kinks=n_kinks).fit(q, y)
    monkeypatch.setitem(kink_search._EXACT_WORK, "auto", 0)
    moved = KinkRegressor(n_kinks=n_kinks).fit(q, y)
    assert exact.exact_
    assert not moved.exact_
    assert "two kinks at a time" in moved.summary()
    np.testing.assert_allclose(moved.thresholds_, exact.thresholds_, rtol=1e-4)


def test_a_kink_at_every_value_fits_the_means():
    q = np.arange(120) % 30
    y = np.random.default_rng(0).standard_normal(120)
    model = KinkRegressor(n_kinks=28, trim=3).fit(q[:, None], y)
    assert model.thresholds_.tolist() == list(range(1, 29))
    np.testing.assert_allclose(model.predict(q[:30, None]), y.reshape(4, 30).mean(axis=0))


def test_moves_find_room_that_the_best_single_kink_would_take(monkeypatch):
    monkeypatch.setitem(kink_search._EXACT_WORK, "auto", 0)
    q = np.arange(40.0)
    y = np.abs(q - 20) + np.sin(q)
    model = KinkRegressor(n_kinks=2, trim=12).fit(q[:, None], y)
    assert model.rss_ == pytest.approx(naive.best_rss(q, np.empty((40, 0)), y, 2, 12))
