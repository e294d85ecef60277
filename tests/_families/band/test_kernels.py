"""The kernels of the band and continuous searches against a solve for each θ."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import polynomial

from sktar._core.shared import trailing_blocks
from sktar._families.band.attractor_kernel import best_attractors, roots_in_unit_interval
from sktar._families.band.edge_kernel import edge_sweep
from tests.naive import band as naive
from tests.strategies import generators, tables

N = 24


def sweep(rows, signs, direction, first, ranges, step=0.0):
    k = rows.shape[1] - 2
    floors = (1e-11 * np.insert(np.abs(rows).max(axis=0), k, 1.0)) ** 2
    rss, edges = np.empty((2, k + 1, ranges.shape[1]))
    sizes, order = np.arange(k + 1), np.arange(len(rows))
    edge_sweep(
        rows, floors, order, signs, direction, first, ranges, step, sizes, sizes + 3, rss, edges
    )
    return rss, edges


@given(generators, tables(N, 3), st.sampled_from([1, -1]), st.sampled_from([0.0, 0.3]))
def test_edge_sweep(rng, free, direction, step):
    signs, level = rng.choice([-1.0, 1.0], N), rng.standard_normal(N)
    target = rng.standard_normal(N) - (level - 0.5 * signs)
    ranges, first = rng.uniform(-1, 2, (2, 5)), 10
    rss, edges = sweep(np.c_[free, level, target], signs, direction, first, ranges, step)
    for (size, j), found in np.ndenumerate(rss):
        rows = slice(first + j) if direction > 0 else slice(first + j, None)
        data = free[rows, :size], level[rows], signs[rows], target[rows]
        start, stop = ranges[:, j]
        grid = (
            np.arange(start, stop, np.copysign(step, stop - start))
            if step
            else np.linspace(start, stop, 9)
        )
        best = min(naive.edge_rss(*data, theta) for theta in grid)
        assert found == pytest.approx(naive.edge_rss(*data, edges[size, j]), rel=1e-8)
        assert min(start, stop) <= edges[size, j] <= max(start, stop)
        assert (best * (1 - 1e-8) if step else 0.0) <= found <= best * (1 + 1e-8)


def test_a_regime_that_sits_on_its_edge_has_no_slope():
    target, ones = np.random.default_rng(0).standard_normal(N), np.ones(N)
    rss, edges = sweep(np.c_[2 * ones, target], ones, 1, N, np.full((2, 1), 2.0))
    assert (rss[0, 0], edges[0, 0]) == (pytest.approx(target @ target), 2.0)


def test_too_few_rows_cost_infinity():
    rows = np.random.default_rng(0).standard_normal((N, 3))
    rss, _ = sweep(rows, np.ones(N), 1, 2, np.zeros((2, 3)))
    assert np.isinf(rss).tolist() == [[True, False, False], [True, True, False]]


@pytest.mark.parametrize("seed", range(5))
def test_seven_point_rational_interpolation_gives_the_closed_form(seed):
    """The paper's method: a ratio of degrees (4, 2) through seven sums of squares."""
    rng = np.random.default_rng(seed)
    z = rng.standard_normal(63)
    lags, change = naive.lagged(z, 3)
    order = np.abs(lags[:, 0]).argsort()
    lags, change, split_index = lags[order], change[order], 20
    signs, (low, high) = np.sign(lags[:, 0]), np.abs(lags[split_index - 1 : split_index + 1, 0])

    support = np.linspace(-1, 1, 7)
    thetas = (low + high) / 2 + support * (high - low) / 2
    values = np.array(
        [naive.rss((lags - t * signs[:, None])[split_index:], change[split_index:]) for t in thetas]
    )
    # The true ratio has degrees (2, 2), so the system has many solutions that all agree.
    powers = np.vander(support, 5, increasing=True)
    system = np.c_[powers, -values[:, None] * powers[:, 1:3]]
    solution = np.linalg.lstsq(system, values, rcond=None)[0]

    rows, points = np.c_[np.diff(lags, axis=1), lags[:, 0], change], np.linspace(-1, 1, 101)
    interpolated = polynomial.polyval(points, solution[:5]) / polynomial.polyval(
        points, [1, *solution[5:]]
    )
    closed = [
        sweep(
            rows, signs, -1, split_index, np.full((2, 1), (low + high) / 2 + t * (high - low) / 2)
        )[0][-1, 0]
        for t in points
    ]
    np.testing.assert_allclose(closed, interpolated, rtol=1e-10)
    assert np.ptp(closed) > 1e-6 * closed[0]
    least = sweep(rows, signs, -1, split_index, np.array([[low], [high]]))[0][-1, 0]
    assert least == pytest.approx(interpolated.min(), rel=1e-7)


@given(generators, st.integers(0, 6))
def test_unit_roots(rng, count):
    inside = np.sort(rng.permutation(np.linspace(0.02, 0.98, 25))[:count])
    outside = rng.choice([-1, 1], 6 - count) * rng.uniform(1.1, 5, 6 - count)
    table, roots = np.zeros((7, 7)), np.empty(6)
    table[0] = polynomial.polyfromroots([*inside, *outside])
    found = roots_in_unit_interval(table, roots)
    np.testing.assert_allclose(roots[:found], inside, atol=1e-8)


@given(generators, tables(N, 3))
def test_best_attractors(rng, shared):
    """Ranges far wider than a gap between rows hold several turning points."""
    level, first, count = np.sort(rng.standard_normal(N)), 9, 6
    target = rng.standard_normal(N) - np.abs(level)
    rows = np.c_[shared, np.ones(N), level, target]
    floors = (1e-11 * np.abs(rows).max(axis=0)) ** 2
    below, above = np.empty((2, N, 6, 6))
    trailing_blocks(rows, floors, np.zeros((6, 6)), below)
    trailing_blocks(rows[::-1].copy(), floors, np.zeros((6, 6)), above)
    split_indices, ranges = (
        first + np.arange(count),
        np.sort(rng.uniform(-3, 3, (2, count)), axis=0),
    )
    rss, places = np.empty((2, 4, count))
    factors = (
        below[split_indices - 1],
        above[N - split_indices - 1],
        floors[[0, 1, 2, 3, 4, 3, 4, 5]],
    )
    best_attractors(*factors, ranges, np.arange(4), rss, places)
    for (size, j), found in np.ndenumerate(rss):
        sides = np.c_[np.arange(N) < split_indices[j], np.arange(N) >= split_indices[j]]
        (low, high), shares = ranges[:, j], [places[size, j], *np.linspace(0, 1, 12)]
        at, *grid = (
            naive.rss(
                np.c_[sides * (level - low - t * (high - low))[:, None], shared[:, :size]], target
            )
            for t in shares
        )
        assert found == pytest.approx(at, rel=1e-8)
        assert found <= min(grid) * (1 + 1e-8)
