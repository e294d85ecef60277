import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sktar
from sktar._families.unit_root.null import WildNullModel, linear_system
from sktar.inference import band_unit_root_test
from tests.naive import root_extensions as naive
from tests.strategies import generators

WALK = np.random.default_rng(0).standard_normal(120).cumsum()


def run(y=WALK, **options):
    return band_unit_root_test(y, **{"order": 1, "n_boot": 19, "random_state": 0, **options})


def band_series(rng, n, edge=3.0, pull=0.3):
    y = rng.standard_normal(n + 100)
    for t in range(1, len(y)):
        y[t] += y[t - 1] - pull * (y[t - 1] - min(max(y[t - 1], -edge), edge))
    return y[100:]


@given(generators, st.integers(0, 3), st.sampled_from([0.1, 0.25]), st.booleans(), st.booleans())
def test_the_scan_agrees_with_a_fit_for_each_band(rng, order, trim, gaps, ties):
    y = rng.standard_normal(70).cumsum()
    if ties:
        y = y.round(1)
    if gaps:
        y[rng.integers(1, 69, 2)] = np.nan
    result = run(y, order=order, trim=trim, missing="drop", n_boot=1)
    found = [result.statistic, result.adjustment, *result.band, result.adf.statistic]
    assert_allclose(found, naive.band_test(y, order, trim), atol=1e-7)


def test_size_and_power():
    rng = np.random.default_rng(1)
    walks = [run(rng.standard_normal(200).cumsum(), random_state=rng) for _ in range(200)]
    # Within three standard errors of 5%.
    assert 0.004 < np.mean([each.pvalue <= 0.05 for each in walks]) < 0.096
    bands = [run(band_series(rng, 200), n_boot=39, random_state=rng) for _ in range(200)]
    power = np.mean([each.pvalue <= 0.05 for each in bands])
    assert power > np.mean([each.adf.pvalue <= 0.05 for each in bands])


def test_a_long_series_shows_its_band():
    result = run(100 + band_series(np.random.default_rng(2), 20_000))
    assert_allclose(result.band, [97, 103], atol=0.4)
    assert_allclose(result.adjustment, -0.3, atol=0.06)
    assert "outside the band" in result.summary()


@pytest.mark.parametrize(("scale", "level"), [(1e-9, 0), (1e9, 0), (1, 1e8)])
def test_units_and_level_do_not_matter(scale, level):
    moved = run(level + scale * WALK)
    assert_allclose(moved.statistic, run().statistic, rtol=1e-5)
    assert_allclose(moved.bootstrap_statistics, run().bootstrap_statistics, atol=1e-5)


def test_workers_do_not_matter():
    alone = run(n_boot=600).bootstrap_statistics
    assert_array_equal(run(n_boot=600, n_jobs=2).bootstrap_statistics, alone)


def test_wild_shocks_keep_their_dates():
    system = linear_system(np.zeros(1), np.zeros((1, 1)), np.zeros((1, 0)), 1)
    dated = np.array([True, False, True, True])
    null = WildNullModel(system, np.zeros((1, 1)), np.array([[1.0], [2], [4]]), "", dated)
    steps = np.diff(null.draw(np.random.default_rng(0), 200, 5)[:, 0])
    assert [set(each) for each in steps.T] == [{-1, 1}, {-4, -2, -1, 1, 2, 4}, {-2, 2}, {-4, 4}]


def test_explosive_changes_draw_a_warning():
    with pytest.warns(sktar.ThresholdWarning, match="not stationary"):
        run(WALK + 1000 * 1.05 ** np.arange(120))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": np.ones(50)}, "constant"),
        ({"y": np.arange(50.0)}, "fits y exactly"),
        ({"y": WALK[:8]}, "8 sample"),
        ({"y": WALK * 1e-200}, "Rescale it"),
        ({"y": (WALK > 2) * 1.0}, "so many ties"),
        ({"y": np.r_[WALK, np.nan, WALK]}, "position 120.*missing='drop'"),
        ({"y": np.where(np.arange(120) % 3, WALK, np.nan), "missing": "drop"}, "Only 0 obs"),
        ({"trim": 0.5}, "trim must"),
        ({"order": -1}, "order must"),
        ({"n_boot": 0}, "n_boot must"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
