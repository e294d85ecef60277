import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sktar._core.paths import EXPONENTIAL, LOGISTIC, SHARP, tally
from sktar._core.selection import shortlist
from sktar._dynamics.system import System
from tests.naive import paths as naive
from tests.strategies import generators

KINDS = {None: SHARP, "logistic": LOGISTIC, "exponential": EXPONENTIAL}


@given(generators, st.sampled_from([None, *KINDS]), st.booleans(), st.booleans(), st.booleans())
def test_paths_equal_the_twin(rng, transition, absolute, resample, bounded):
    n_series, n_regimes, n_paths, steps = rng.integers(1, [4, 5, 12, 7])
    n_lags, n_inputs = rng.integers(0, [4, 3])
    n_regimes, width = 2 if transition else n_regimes, 1 + n_lags * n_series + n_inputs
    coef = rng.uniform(-0.6, 0.6, (n_regimes, n_series, width)) * (rng.random(width) < 0.8)
    rule, cuts = rng.standard_normal(width), np.sort(rng.standard_normal(n_regimes - 1))
    scales = rng.standard_normal((n_regimes, n_series, n_series))
    names = tuple("uv"[:n_inputs])
    bounds = np.sort(rng.standard_normal((2, n_series)), axis=0) if bounded else None
    system = System(coef, rule, cuts, scales, names, absolute, KINDS[transition], 1.5, bounds)
    history = rng.standard_normal((n_lags, n_series, n_paths))
    inputs = rng.standard_normal((steps, n_inputs))
    pools = tuple(rng.standard_normal((rng.integers(1, 6), n_series)) for _ in coef)
    draws = rng.random((steps, 1 if resample else n_series, n_paths))

    values, regimes = system.advance(history, draws, inputs, pools=pools if resample else None)
    for k in range(n_paths):

        def shock(step, regime, k=k):
            if resample:
                return pools[regime][int(draws[step, 0, k] * len(pools[regime]))]
            return scales[regime] @ draws[step, :, k]

        expected = naive.path(
            coef, rule, cuts, history[:, :, k], inputs, shock, absolute, transition, 1.5, bounds
        )
        np.testing.assert_allclose(values[:, :, k], expected[0], atol=1e-10)
        assert regimes[:, k].tolist() == expected[1]
        state = np.append(history[::-1, :, k], inputs[0])[None]
        assert system.regimes(state)[0] == expected[1][0]
        if not bounded:
            mean = expected[0][0] - shock(0, expected[1][0])
            np.testing.assert_allclose(system.mean(state)[0], mean, atol=1e-10)

    counts = np.empty((steps, n_regimes))
    tally(regimes, counts)
    assert counts.tolist() == naive.tally(regimes, n_regimes)


def test_the_largest_uniform_number_stays_inside_its_pool():
    system = System(np.zeros((1, 1, 1)), np.zeros(1), np.empty(0), np.ones((1, 1, 1)))
    draws = np.array([[[0.0, np.nextafter(1.0, 0.0)]]])
    for count in (1, 3, 4, 1000, 1024):
        values = system.advance(np.empty((0, 1, 1)), draws, pools=(np.arange(float(count)),))[0]
        assert values.ravel().tolist() == [0, count - 1]


@given(generators, st.sampled_from([1, 2, 7, 70, 600]))
def test_a_shortlist_holds_the_order_statistics(rng, n):
    normal = rng.standard_normal((8, n))
    values = np.array(
        [
            normal[0],
            normal[1].round(),
            np.full(n, 3.0),
            np.sort(normal[2]),
            1e8 + 1e-7 * normal[3],
            np.sign(normal[4]) * 10.0 ** rng.uniform(-300, 300, n),
            np.where(normal[5] > 1, rng.choice([np.nan, np.inf, -np.inf], n), normal[5]),
            np.full(n, np.nan),
        ]
    )
    ranks = rng.integers(0, n, 6)
    expected, places = naive.order_statistics(values, ranks), np.empty((8, 6), np.int64)
    with np.errstate(all="ignore"):
        lists = np.sort(values[:, : shortlist(values, ranks, places)])
    np.testing.assert_array_equal(np.take_along_axis(lists, places, axis=1), expected)


def test_a_shortlist_is_short():
    values = np.random.default_rng(0).standard_normal((3, 2000))
    assert shortlist(values, np.array([50, 1000, 1950]), np.empty((3, 3), np.int64)) < 100
