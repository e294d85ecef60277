"""The kernels, and whole trees, against a fresh regression on each side of each split."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sktar
from sktar._families.forest.shrinkage import GRID
from sktar._families.forest.sweeps import sweep_nodes
from tests.naive import trees as naive
from tests.strategies import generators, tables


def responses(rng, Q, Z, count):
    """Draw responses whose slopes change with each threshold variable."""
    standard = (Z - Z.mean(axis=0)) / np.where(np.ptp(Z, axis=0) > 0, Z.std(axis=0), np.inf)
    design = np.column_stack([np.ones(len(Z)), standard])
    Y = 0.3 * rng.standard_normal((len(Z), count))
    for q in Q.T:
        Y += (q > np.median(q))[:, None] * (design @ rng.standard_normal((design.shape[1], count)))
    return Y


def assert_same_tree(rng, Q, Z, Y, weights, twin, **options):
    X = np.hstack([Q, Z])
    count = Q.shape[1]
    columns = {"threshold_columns": range(count), "regressors": range(count, X.shape[1])}
    tree = sktar.ThresholdTreeRegressor(**columns, **options).fit(X, Y, weights)
    found = tree.nodes_.query("left >= 0")
    expected = naive.splits(twin)
    assert found["column"].tolist() == [f"x{column}" for column, _ in expected]
    np.testing.assert_allclose(found["threshold"], [value for _, value in expected], rtol=1e-12)
    # Rows that were fitted, and others that are far enough out to meet the limits.
    new = np.vstack([X, rng.permuted(X, axis=0), 3 * X])
    predicted = [naive.predict(twin, row[:count], row[count:]) for row in new]
    np.testing.assert_allclose(tree.predict(new), predicted, rtol=1e-6, atol=1e-6)


@given(generators, st.integers(1, 20), st.integers(0, 3), st.integers(1, 3))
def test_every_pass_of_a_sweep(rng, n_passes, k, r):
    n = 40
    Z = rng.standard_normal((n, k))
    Y = rng.standard_normal((n, r))
    w = rng.uniform(0.1, 1, n)
    rows = np.column_stack([np.ones(n), Z, Y]) * np.sqrt(w)[:, None]
    order = np.array([rng.permutation(n) for _ in range(2)])
    passes = []
    for number in range(n_passes):
        first = rng.integers(n)
        step = rng.choice([1, -1])
        length = rng.integers(1, 1 + (n - first if step > 0 else first + 1))
        passes.append([rng.integers(2), first, step, length, number, number])
    rss = np.full((n_passes, n), np.nan)
    factors = np.zeros((n_passes, 1 + k, 1 + k + r))
    sweep_nodes(rows, np.full(1 + k + r, 1e-22), order, np.array(passes), rss, factors)
    for (variable, first, step, length, line, _), factor in zip(passes, factors, strict=True):
        places = first + step * np.arange(length)
        assert set(np.flatnonzero(~np.isnan(rss[line]))) == set(places)
        for count in (1 + rng.integers(length), length):
            seen = order[variable, places[:count]]
            expected = naive.rss(Z[seen], Y[seen], w[seen])[0]
            assert rss[line, places[count - 1]] == pytest.approx(expected, abs=1e-8)
        unit = np.triu(factor, 1) + np.eye(*factor.shape)
        products = (unit.T * factor.diagonal()) @ unit
        np.testing.assert_allclose(
            products[: 1 + k], (rows[seen].T @ rows[seen])[: 1 + k], atol=1e-8
        )


@given(
    generators,
    tables(36, 3),
    st.sampled_from([None, "aic", "bic"]),
    st.sampled_from([0.0, 0.5, 20.0]),
    st.sampled_from(["none", "relative", "whole"]),
    st.sampled_from([None, 1, 2]),
    st.integers(1, 3),
)
def test_whole_trees(rng, Z, criterion, shrinkage, weighting, max_depth, r):
    Q = np.column_stack([Z[:, 0], rng.integers(0, 5, len(Z))])
    Y = responses(rng, Q, Z, r)
    weights = None
    rows = np.arange(len(Z))
    w = np.ones(len(Z))
    if weighting == "relative":
        weights = w = rng.lognormal(size=len(Z))
    if weighting == "whole":
        weights = rng.choice([0, 1, 1, 2], len(Z))
        rows = rows.repeat(weights)
    options = {"max_depth": max_depth, "criterion": criterion, "shrinkage": shrinkage}
    twin = naive.grow(Q[rows], Z[rows], Y[rows], w[rows], least=7, trim=0, **options)
    assert_same_tree(rng, Q, Z, Y, weights, twin, min_samples_leaf=7, **options)


@pytest.mark.parametrize("seed", range(4))
def test_the_defaults(seed):
    rng = np.random.default_rng(seed)
    Z = rng.standard_normal((100, 2))
    Q = rng.standard_normal((100, 3)).round(1)
    Y = responses(rng, Q, Z, 1 + seed % 2)
    w = rng.uniform(0.5, 2, 100)
    # The twin's covariances are singular at the grid's least values, which noisy data never take.
    grid = GRID[GRID > 1e-8]
    twin = naive.grow(
        Q, Z, Y, w, least=6, trim=0.1, max_depth=None, criterion="bic", shrinkage=grid
    )
    assert len(naive.splits(twin)) > 2
    assert_same_tree(rng, Q, Z, Y, w, twin)


@given(generators, st.booleans(), st.sampled_from([0.0, 1e6]))
def test_a_stump_without_shrinkage_is_the_best_threshold_regression(rng, weighted, shift):
    X = rng.standard_normal((80, 3)).round(2)
    y = responses(rng, X, X, 1)[:, 0]
    X += shift
    w = rng.uniform(0.1, 2, 80) if weighted else None
    options = {"max_depth": 1, "min_samples_leaf": 10, "shrinkage": 0, "criterion": None}
    stump = sktar.ThresholdTreeRegressor(**options).fit(X, y, w)
    exact = sktar.ThresholdRegressor(trim=10).fit(X, y, w)
    np.testing.assert_array_equal(stump.apply(X) - 1, exact.predict_regime(X))
    np.testing.assert_allclose(stump.predict(X), exact.predict(X), atol=1e-6)
