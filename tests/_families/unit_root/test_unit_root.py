import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import sktar
from sktar._families.unit_root.adf import DickeyFuller
from sktar._families.unit_root.bootstrap import CanerHansenTests, linear_nulls, threshold_null
from sktar._families.unit_root.bounds import asymptotic_pvalue
from sktar._families.unit_root.null import NullModel, upper_pvalue
from sktar.inference import unit_root_test
from tests.naive import unit_roots as naive
from tests.strategies import generators
from tests.support import ROOT, read_data

NAMES = ["wald", "r1", "r2", "t1", "t2"]
FEW = ["intercept", "lag_1", "diff_1", "diff_2"]
NOISE = np.random.default_rng(0).standard_normal(120)
WALK = NOISE.cumsum()


def run(y=WALK, **options):
    return unit_root_test(y, **{"order": 2, "n_boot": 19, "random_state": 0, **options})


def tar(rhos, n=400, intercept=(-1.0, 1.0)):
    options = {"form": "adf", "threshold_variable": "change", "intercept": intercept}
    model = sktar.ThresholdModel(coef=[[rho] for rho in rhos], thresholds=0.0, **options)
    return model.simulate(n, 0)


@pytest.fixture(scope="module")
def unemployment():
    return read_data("unemp_caner_hansen2001", index_col=0, parse_dates=True)["rate"]


@given(
    generators,
    st.integers(0, 2),
    st.sampled_from(["c", "ct"]),
    st.booleans(),
    st.sampled_from([8, 1]),
    st.sampled_from([1e-8, 1.0, 1e8]),
)
def test_statistics_agree_with_brute_force(rng, order, trend, shared, digits, scale):
    y = (5 + rng.standard_normal(40).cumsum()).round(digits) * scale
    own_lags = list(range(1 + shared, order + 1))
    switching = [*["intercept", "trend"][: len(trend)], "lag_1", *(f"diff_{k}" for k in own_lags)]
    result = run(
        y,
        order=order,
        delay=[1, 3],
        trend=trend,
        switching=switching,
        subsets=[switching],
        n_boot=1,
    )
    expected = {d: naive.caner_hansen(y, order, d, 4, trend, own_lags) for d in (1, 3)}
    for delay, row in result.table.iterrows():
        names = ["n_low", *NAMES]
        assert_allclose(row[names], [expected[delay][name] for name in names], atol=1e-7)
    best = expected[result.model.delay_]
    assert result.model.regime_counts_[0] == best["n_low"]
    assert result.model.thresholds_[0] == result.table.loc[result.model.delay_, "threshold"]
    assert result.wald.statistic == result.table["wald"].max()
    for name in [*NAMES, "adf"]:
        assert_allclose(getattr(result, name).statistic, best[name], atol=1e-7)
    groups = [[j] for j in range(len(switching))] + [list(range(len(switching)))]
    assert_allclose(result.equality["statistic"], [*map(best["equality"], groups)], atol=1e-6)


def test_a_known_threshold_is_not_searched():
    result = run(threshold=0, delay=2)
    expected = naive.caner_hansen(WALK, 2, 2, 3, threshold=0)
    assert_allclose(result.table.loc[2, NAMES], [expected[name] for name in NAMES])
    assert result.model.thresholds_ == [0] == result.table["threshold"].to_numpy()
    assert (result.wald.unit_root_statistics <= run(delay=2).wald.unit_root_statistics).all()


def test_replications_are_the_statistics_of_series_from_the_null():
    statistics = CanerHansenTests(
        DickeyFuller(120, ("intercept", "diff_1", "lag_1"), (), 3, "change", (1, 2), 0.15), "c"
    )
    result, rng = run(order=1, max_delay=2, n_boot=3), sktar._utils.random.generator(0, 0)
    centred, rows = WALK - WALK.mean(), np.arange(3, 120)
    X = np.column_stack([np.ones(117), centred[rows - 1], naive.changes(WALK, rows, [1])])
    coef = naive.regress(X, np.diff(WALK)[2:])[0]
    residuals = np.diff(WALK)[2:] - X @ coef
    draws = result.wald.unrestricted_statistics, result.wald.unit_root_statistics
    for null, rho, walds in zip(
        linear_nulls(WALK, 1, statistics), (coef[1], 0), draws, strict=True
    ):
        paths = null.draw(rng, 3, 120)[:, 0]
        for y, wald in zip(paths, walds, strict=True):
            shocks = np.diff(y)[2:] - rho * y[2:-1] - coef[2] * np.diff(y)[1:-1]
            assert np.abs(shocks[:, None] - residuals).min(axis=1).max() < 1e-10
            assert_allclose(y[:3], centred[:3])
            fits = [naive.caner_hansen(y, 1, delay, 3) for delay in (1, 2)]
            best = max(fits, key=lambda fit: fit["wald"])
            assert_allclose(wald, best["wald"])
    assert_allclose(result.t1.bootstrap_statistics[-1], best["t1"])
    assert_allclose(result.adf.bootstrap_statistics[-1], best["adf"])


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_identified_null_keeps_the_threshold_effect_and_imposes_a_unit_root(trend):
    y = tar((-0.1, -0.2)) + 50
    fitted = run(y, order=0, trend=trend).model
    design = DickeyFuller(len(y), ("intercept", "lag_1"), (), 2, "change", (1,), 0.15)
    path = threshold_null(y, fitted, design).draw(np.random.default_rng(0), 1, 5000)[0, 0]
    options = {"form": "adf", "threshold_variable": "change", "thresholds": fitted.thresholds_}
    again = sktar.SETARRegressor(0, **options).fit(path)
    assert_allclose(again.coef_, 0, atol=0.005)
    assert_allclose(again.intercept_, [-1, 1], atol=0.25)
    identified, linear = run(y, bootstrap="identified"), run(y)
    assert identified.wald.pvalue == linear.wald.pvalue
    assert (identified.r2.bootstrap_statistics != linear.r2.bootstrap_statistics).all()


def test_the_papers_wald_statistics(unemployment):
    result = run(unemployment, order=12, n_boot=1)
    walds = [37.2, 56.6, 37.6, 45.5, 59.3, 66.7, 51.7, 74.0, 83.8, 80.4, 74.6, 87.4]
    assert_allclose(result.table["wald"], walds, atol=0.05)
    assert_allclose(result.table.loc[[9, 12], "threshold"], [0.299446, 0.302040], atol=5e-7)
    assert (result.model.delay_, result.model.n_obs_) == (12, 511)
    assert_allclose(result.adf.statistic, -2.3997, atol=5e-5)
    row = result.table.loc[3]
    assert_allclose(row["wald"] * (511 - 28) / 511, 35.5, atol=0.05)
    # The paper's p-value functions are accurate to 0.003.
    found = row[[f"{name}_asymptotic_pvalue" for name in ("r1", "t1", "t2")]]
    assert_allclose(found, [0.057, 0.089, 0.566], atol=0.003)
    linear = sktar.SETARRegressor(12, form="adf", n_regimes=1).fit(unemployment)
    assert_allclose(linear.coef_[0, 0], -0.01365, atol=5e-6)


def test_the_papers_split(unemployment):
    options = {"order": 12, "delay": 9, "threshold": 0.325, "n_boot": 1}
    result = run(unemployment, subsets=[[f"diff_{k}" for k in range(3, 13)]], **options)
    assert result.model.regime_counts_[0] == 382
    assert_allclose(result.wald.statistic * (511 - 28) / 511, 77.8, atol=0.05)
    assert_allclose(result.model.coef_[:, :2], [[-0.024, -0.163], [-0.014, 0.109]], atol=5e-4)
    assert_allclose(result.equality["statistic"].iloc[-1], 16.0, atol=0.05)
    constrained = run(unemployment, switching=FEW, **options)
    assert_allclose(constrained.wald.statistic * (511 - 18) / 511, 61.1, atol=0.05)


def test_the_papers_equality_tests_and_constrained_model_are_those_of_delay_12(unemployment):
    options = {"order": 12, "delay": 12, "threshold": 0.325, "n_boot": 1}
    walds = run(unemployment, **options).equality["statistic"]
    assert_allclose(walds["diff_1":"diff_3"], [21.5, 7.1, 0.7], atol=0.05)
    coef = run(unemployment, switching=FEW, **options).model.coef_[:, [0, 1, 2, 12]]
    printed = [[-0.022, -0.200, 0.052, -0.238], [-0.025, 0.274, 0.271, -0.238]]
    assert_allclose(coef, printed, atol=5e-4)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(
    "options", [{}, {"bootstrap": "identified"}, {"order": None}, {"order": 0}]
)
@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e8), (1e-100, 0), (1e100, 0)]
)
def test_scale_and_level_change_nothing(trend, options, scale, shift):
    plain, moved = (run(y, trend=trend, **options) for y in (WALK, WALK * scale + shift))
    moved.table["threshold"] /= scale
    pd.testing.assert_frame_equal(moved.table, plain.table, rtol=1e-5, atol=1e-6)
    pd.testing.assert_frame_equal(moved.equality, plain.equality, rtol=1e-4, atol=1e-6)
    assert (moved.pvalue, moved.adf.pvalue) == (plain.pvalue, plain.adf.pvalue)


def test_with_a_trend_the_drift_changes_nothing():
    plain, moved = (run(y, trend="ct") for y in (WALK, WALK + 30 * np.arange(120)))
    pd.testing.assert_frame_equal(moved.table.iloc[:, 1:], plain.table.iloc[:, 1:])
    pd.testing.assert_frame_equal(moved.equality, plain.equality)


def test_workers_change_nothing():
    found = run(n_boot=600, n_jobs=2, bootstrap="identified")
    expected = run(n_boot=600, bootstrap="identified")
    assert_array_equal(found.bootstrap_statistics, expected.bootstrap_statistics)
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)


def test_progress_counts_the_replications(capsys):
    run(n_boot=300, progress=True)
    assert "300/300" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("y", "conclusion", "words"),
    [
        (WALK, "unit root", "No threshold effect is found"),
        (tar((-0.3, -0.3)), "stationary", "both regimes revert"),
        (tar((0.0, -0.3)), "partial unit root", "the high regime reverts"),
        (-tar((0.0, -0.3)), "partial unit root", "the low regime reverts"),
    ],
)
def test_conclusions(y, conclusion, words):
    result = run(y, order=0, n_boot=199)
    assert result.conclusion == conclusion
    assert words in result.summary()
    assert "Asymptotic p-value" in result.t1.summary()
    assert pickle.loads(pickle.dumps(result)).pvalue == result.r1.pvalue


def test_the_larger_threshold_pvalue_is_used():
    result = run(n_boot=99)
    wald = result.wald
    assert wald.unrestricted_pvalue != wald.unit_root_pvalue
    assert wald.pvalue == max(wald.unrestricted_pvalue, wald.unit_root_pvalue)
    assert wald.pvalue == (1 + (wald.bootstrap_statistics >= wald.statistic).sum()) / 100
    assert result.equality["asymptotic_pvalue"].isna().tolist() == [True, True, False, False]
    assert "delay searched" in result.summary()


def test_size_on_random_walks():
    walks = np.random.default_rng(0).standard_normal((300, 80)).cumsum(axis=1)
    results = [run(y, order=1, random_state=i) for i, y in enumerate(walks)]
    for name in ("r1", "r2", "t1", "t2", "adf"):
        rate = np.mean([getattr(result, name).pvalue <= 0.05 for result in results])
        assert abs(rate - 0.05) < 3 * (0.05 * 0.95 / 300) ** 0.5
    assert np.mean([result.wald.unit_root_pvalue <= 0.05 for result in results]) < 0.088


@pytest.mark.filterwarnings("ignore:adfuller:FutureWarning")
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_linear_test_and_its_order_are_those_of_statsmodels(trend, criterion):
    stattools = pytest.importorskip("statsmodels.tsa.stattools")
    y = sktar.datasets.load_us_macro()["unemp"]
    statistic, pvalue, order, *_ = stattools.adfuller(y, 10, trend, criterion)
    result = run(y, order=None, max_lag=10, trend=trend, criterion=criterion)
    assert result.model.orders_[0] == order
    assert_allclose(result.adf.statistic, statistic)
    assert_allclose(result.adf.asymptotic_pvalue, pvalue, atol=0.004)
    assert result.model.residuals_.index[-1] == y.index[-1]


def test_a_cycle_that_needs_its_level_still_gets_a_unit_root_null():
    y = lfilter([1], [1, 0, 0, 0.8], np.random.default_rng(0).standard_normal(300))
    # Without y[t-1] the fitted changes would follow 0.8 Δy[t-1] + 0.8 Δy[t-2].
    result = run(y, n_boot=99)
    assert result.conclusion == "stationary"
    assert np.abs(result.adf.bootstrap_statistics).max() < 5


def test_explosive_series():
    with pytest.warns(sktar.ThresholdWarning, match="changes of y are not stationary"):
        run(lfilter([1], [1, -1.05], NOISE).cumsum(), order=1)
    with pytest.raises(ValueError, match=r"explosive.*logarithm"):
        run(np.r_[WALK, WALK[-1] + 3.0 ** np.arange(8)], order=1)


def test_explosive_paths_are_redrawn():
    model = sktar.ThresholdModel(coef=[[0.0], [2.0]], thresholds=2.0)
    null = NullModel(model._system, np.zeros((1, 1)), NOISE[:, None] * 1.2, "")
    first = null.system.advance(
        null.start[:, :, None],
        np.random.default_rng(0).random((39, 1, 50)),
        pools=(null.shocks,) * 2,
    )[0]
    paths = null.draw(np.random.default_rng(0), 50, 40)
    calm = np.abs(first).max(axis=(0, 1)) < 1e3
    assert np.abs(first).max() > 1e9 > np.abs(paths).max()
    assert_array_equal(paths[calm, :, 1:], first.T[calm])


def test_a_delay_whose_ties_allow_no_split_is_left_out():
    y = np.repeat(WALK[:20], 15)
    result = run(y, order=0, delay=[1, 12])
    assert result.table.loc[1].isna().all()
    assert result.model.delay_ == 12
    assert 0 < result.pvalue <= 1
    with pytest.raises(ValueError, match="so many ties"):
        run(y, order=0)


def test_a_missing_statistic_never_counts_against_the_null():
    assert upper_pvalue(2.0, np.array([1.0, np.nan, 3.0])) == 0.75
    assert np.isnan(upper_pvalue(np.nan, np.ones(3)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend": "n"}, "trend must be one of 'c', 'ct'"),
        ({"bootstrap": "wild"}, "'unidentified', 'identified'"),
        ({"criterion": "mse"}, "criterion must be"),
        ({"order": (1, 2)}, "order must be an integer"),
        ({"order": 50}, "Pass a longer series"),
        ({"order": None, "max_lag": 50}, "lower max_lag"),
        ({"max_delay": 10**12}, "lower the order or delay"),
        ({"delay": 0}, "delay must be"),
        ({"trim": 0.6}, "trim must be"),
        ({"threshold": "zero"}, "threshold must be a finite number"),
        ({"threshold": 9}, "threshold=9 leaves a regime"),
        ({"switching": "lag_1"}, r"must include \['intercept', 'lag_1'\]"),
        ({"switching": ["diff_3"]}, "switching must name"),
        ({"subsets": ["diff_1", "diff_2"]}, "list of lists"),
        ({"subsets": [["diff_1"]], "switching": FEW[:2]}, "Each of subsets must name"),
        ({"n_boot": 0}, "n_boot must be"),
        ({"n_boot": 10**7}, "past the limit"),
        ({"y": np.tile(WALK, 5000), "order": 30}, "delay.*past the limit on work"),
        ({"y": np.arange(50.0)}, "fits y exactly"),
        ({"y": WALK * 1e-200}, "Rescale it"),
        ({"y": WALK * 1e-200, "order": None}, "Rescale it"),
        ({"y": np.r_[WALK, np.nan, WALK]}, "position 120.*missing=.drop."),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "scripts" / "simulate_unit_root_bounds.py"))


def test_the_shipped_bounds_are_within_two_percent_of_the_papers(script):
    table = pd.read_csv(script["TABLE"], index_col=[0, 1, 2]).rename(columns=float)
    assert script["compare"](table)["largest gap, %"].max() < 2
    # R1 is zero when both t-ratios are positive, so its lowest quantiles may be equal.
    assert ((np.diff(table) > 0) | (table.iloc[:, 1:] == 0)).all(axis=None)
    small = script["simulate"](20_000, 250, 1)
    assert small.index.equals(table.index)
    assert_allclose(small[[0.5, 0.2, 0.1]], table[[0.5, 0.2, 0.1]], rtol=0.04)


def test_bounds_between_and_beyond_the_table():
    pvalues = [asymptotic_pvalue("r1", 12.75, "c", trim) for trim in np.linspace(0.01, 0.5, 50)]
    assert (np.diff(pvalues) < 0).all()
    assert_allclose(pvalues[14], 0.05, atol=0.001)
    assert np.isnan(asymptotic_pvalue("r1", 12.75, "c", 0.005))
    assert asymptotic_pvalue("r1", 0.0, "c", 0.15) == 1
    assert_allclose(asymptotic_pvalue("t", 50.0, "ct", 0.15), 1e-4)
    assert run(trim=18).r1.asymptotic_pvalue == run(trim=18 / 117).r1.asymptotic_pvalue
