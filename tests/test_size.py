"""Large work is refused at once, or comes in pieces that give the result of the whole.

Time and memory are measured by benchmarks/bench_size.py.
"""

import _thread
import io
import signal
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sktar
from benchmarks.bench_size import cointegrated, hourly, table
from sktar._base.estimator import specify
from sktar._bootstrap import scans
from sktar._dynamics import impulse
from sktar._families.smooth import transition
from sktar._families.vector import cointegration, vecm_fit
from sktar._search import driver, runs, separable, work
from sktar._search.costs import join_costs
from sktar._search.criteria import OBJECTIVE_TIE, first_best
from sktar._search.design import SortedDesign
from sktar._search.least_squares import split_objectives
from sktar._search.objective import best_result
from sktar._search.work import check_search
from sktar._utils import parallel
from sktar._utils import work as _work
from sktar.inference import linearity_test
from sktar.model_selection import backtest, fit_many

HOURLY = hourly()
SHORT = HOURLY[:200]
PAIR = cointegrated(2)[:150]
WEEK = {"max_lag": 168}


@pytest.mark.parametrize(
    ("estimator", "data", "remedy"),
    [
        (sktar.SETARRegressor(**WEEK, switching="lag_1"), HOURLY, "fix the order"),
        (sktar.SETARRegressor(**WEEK, n_regimes=3, search="exact"), HOURLY, "'sequential'"),
        (sktar.SETARRegressor(**WEEK, n_regimes=8, trim=0.05), HOURLY, "fewer regimes"),
        (sktar.BandTARRegressor(**WEEK, symmetric=False), HOURLY, "symmetric=True"),
        (sktar.ARLSThresholdDetector(**WEEK), HOURLY, "n_boot"),
        (sktar.ARLSThresholdDetector(**WEEK, calibration="asymptotic"), HOURLY, "a few delays"),
        (sktar.ContinuousTARRegressor(max_lag=700), HOURLY, "Lower max_lag"),
        (sktar.SmoothTransitionRegressor(max_lag=400), HOURLY, "a few delays"),
        (sktar.ThresholdVARRegressor(**WEEK), cointegrated(5), "a few delays"),
        (sktar.ThresholdVECMRegressor(**WEEK), cointegrated(5), "pass beta"),
    ],
    ids=lambda value: " ".join(repr(value).split()) if hasattr(value, "fit") else "",
)
def test_a_fit_past_the_limit_is_refused_with_an_alternative(estimator, data, remedy):
    with pytest.raises(
        ValueError, match=rf"\d+ (rows|observations).*past the limit on work.*{remedy}"
    ):
        estimator.fit(data)


@pytest.mark.parametrize("n_regimes", [2, 3, "auto"])
def test_a_week_of_lags_is_within_the_limit(n_regimes):
    specification = specify(sktar.SETARRegressor(**WEEK, n_regimes=n_regimes), HOURLY)
    plan = specification.options
    assert check_search(specification.regression(), plan, plan.n_regimes) is None


def test_a_wide_robust_test_is_refused_with_an_alternative():
    model = sktar.ThresholdRegressor(200)
    with pytest.raises(ValueError, match=r"past the limit on work.*bootstrap='fixed_wild'"):
        linearity_test(model, *table(200), robust=True, statistic="lm", bootstrap="wild")
    with pytest.raises(ValueError, match=r"past the limit.*statistic='lm'"):
        linearity_test(model, *table(200), robust=True, statistic="wald")


def test_responses_past_the_limit_are_refused():
    model = sktar.ThresholdVARModel(np.zeros((2, 10, 1680)), 0.0)
    with pytest.raises(ValueError, match=r"10 series with 168 lag.*limit.*n_histories"):
        model.impulse_response(history=cointegrated(10)[:1000], n_paths=2500)


@pytest.mark.parametrize(("order", "exact"), [(2, True), (12, True), (168, False)])
def test_auto_goes_by_the_terms_too(order, exact):
    specification = specify(sktar.SETARRegressor(order, delay=1, n_regimes=3), HOURLY)
    problem = SortedDesign(specification.regression(), specification.options)
    assert driver.is_exact(split_objectives(problem, 3)) is exact


class Terminal(io.StringIO):
    def isatty(self):
        return True


def all_work_is_long(monkeypatch):
    """Send all work down the path of long work, and return the terminal that watches it."""
    monkeypatch.setattr(_work, "SMALL_WORK", 0)
    monkeypatch.setattr(parallel, "_BAR_DELAY", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    return sys.stderr


FITS = [
    (sktar.SETARRegressor(max_lag=5), SHORT),
    (sktar.SETARRegressor(max_lag=2, n_regimes=3), SHORT),
    (sktar.SETARRegressor(max_lag=2, n_regimes="auto", search="sequential"), SHORT),
    (sktar.SETARRegressor(max_lag=3, switching="intercept"), SHORT),
    (sktar.SETARRegressor(max_lag=3, thresholds=0.0), SHORT),
    (sktar.ThresholdRegressor(3), table(3)),
    (sktar.BandTARRegressor(max_lag=3), SHORT),
    (sktar.BandTARRegressor(max_lag=2, symmetric=False), SHORT),
    (sktar.ContinuousTARRegressor(max_lag=6), SHORT),
    (sktar.SmoothTransitionRegressor(max_lag=2), SHORT),
    (sktar.ARLSThresholdDetector(max_lag=2, n_boot=39), SHORT),
    (sktar.ThresholdVARRegressor(max_lag=2), PAIR),
    (sktar.ThresholdVECMRegressor(1), PAIR),
]


@pytest.mark.parametrize(("estimator", "data"), FITS, ids=[repr(each[0]) for each in FITS])
def test_a_long_fit_shows_a_bar_and_its_pieces_give_the_same_model(estimator, data, monkeypatch):
    data = data if isinstance(data, tuple) else (data,)
    estimator.fit(*data)
    coef = estimator.coef_
    profile = estimator.profile_
    terminal = all_work_is_long(monkeypatch)
    monkeypatch.setattr(runs, "BATCH_SIZE", 200)
    monkeypatch.setattr(driver, "BATCH_SIZE", 0)
    monkeypatch.setattr(separable, "_FEW_ORDERS", 1)
    monkeypatch.setattr(separable, "_RUN", 37)
    monkeypatch.setattr(work, "_MANY_ORDERS", 1)
    monkeypatch.setattr(work, "BATCH_SIZE", 0)
    monkeypatch.setattr(cointegration, "MIN_QR_COLUMNS", 0)
    estimator.fit(*data)
    assert "%|" in terminal.getvalue()
    np.testing.assert_allclose(estimator.coef_, coef, rtol=1e-8)
    np.testing.assert_allclose(estimator.profile_["objective"], profile["objective"], rtol=1e-10)


def test_a_small_fit_opens_no_bar_and_no_thread(monkeypatch):
    monkeypatch.setattr(_work, "progress_bar", pytest.fail)
    monkeypatch.setattr(threading, "Thread", pytest.fail)
    for kind in (sktar.SETARRegressor, sktar.BandTARRegressor, sktar.ContinuousTARRegressor):
        assert kind().fit(HOURLY[:500]).n_regimes_ > 1


@pytest.mark.parametrize("progress", [None, False])
@pytest.mark.parametrize(
    ("label", "call"),
    [
        ("Backtest", lambda model, **options: backtest(model, SHORT, initial=195, **options)),
        ("Fitting", lambda model, **options: fit_many(model, {"a": SHORT}, **options)),
    ],
)
def test_a_fit_inside_other_work_has_no_bar_of_its_own(label, call, progress, monkeypatch):
    terminal = all_work_is_long(monkeypatch)
    call(sktar.SETARRegressor(1), progress=progress)
    assert "Search" not in terminal.getvalue()
    assert (label in terminal.getvalue()) is (progress is None)


def test_a_test_without_progress_shows_nothing(monkeypatch):
    terminal = all_work_is_long(monkeypatch)
    linearity_test(sktar.SETARRegressor(1), SHORT, n_boot=9, progress=False)
    assert not terminal.getvalue()


def test_nested_loops_fill_one_bar_exactly():
    reports = []
    meter = _work._NestedProgress(100.0, reports.append)
    # The inner loops overrate their work, and there are two of them for each item.
    meter.run(lambda _: [meter.run(str, range(5), 40.0) for _ in range(2)], range(4), 100.0)
    assert sum(reports) == 100
    assert (min(reports), max(reports)) == (0, 5)


def test_ctrl_c_is_heard_while_a_long_kernel_runs(request):
    released = threading.Event()
    finished = threading.Event()

    def long_kernel():
        _thread.interrupt_main()
        released.wait(30)
        finished.set()

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread hears Ctrl-C")
    # A shell's background job starts with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    with pytest.raises(KeyboardInterrupt):
        _work.interruptible(_work.SMALL_WORK, long_kernel)
    assert not finished.is_set()
    released.set()
    with pytest.raises(ZeroDivisionError):
        _work.interruptible(_work.SMALL_WORK, divmod, 1, 0)


@given(st.lists(st.sampled_from([0.0, 0.6, 1.2, 1.8, 5.0, np.inf]), min_size=1))
def test_the_running_best_is_the_first_best(steps):
    scores = [step * OBJECTIVE_TIE for step in steps]
    assert best_result(lambda j: (scores[j], j), range(len(scores)), 1, 0) == first_best(scores, 1)


@pytest.mark.parametrize("n_cuts", [5, 32, 77])
@pytest.mark.parametrize("fixed", [False, True])
def test_tiles_of_a_join_give_the_least_sums(n_cuts, fixed):
    rng = np.random.default_rng(0)
    first = rng.random((4, n_cuts))
    second = rng.random((3, 1 if fixed else n_cuts))
    first[3, :3] = np.inf
    expected = [
        np.min([first[i] + second[total - i] for i in range(4) if 0 <= total - i < 3], axis=0)
        for total in range(6)
    ]
    np.testing.assert_array_equal(join_costs(first, second), expected)


@pytest.mark.parametrize(
    ("estimator", "data", "statistic"),
    [
        (sktar.SETARRegressor(3), SHORT.round(1), "lm"),
        (sktar.SETARRegressor(3), SHORT.round(1), "wald"),
        (sktar.ThresholdVARRegressor(1), PAIR, "lm"),
    ],
)
def test_covariances_in_batches_give_the_same_test(estimator, data, statistic, monkeypatch):
    options = {"robust": True, "statistic": statistic, "bootstrap": "fixed", "n_boot": 19}
    whole = linearity_test(estimator, data, random_state=0, **options)
    monkeypatch.setattr(scans, "MAX_CACHED", 0)
    monkeypatch.setattr(scans, "BATCH_SIZE", 50)
    monkeypatch.setattr(scans, "_BATCH", 100)
    batched = linearity_test(estimator, data, random_state=0, **options)
    assert batched.statistic == pytest.approx(whole.statistic, rel=1e-9)
    np.testing.assert_allclose(batched.bootstrap_statistics, whole.bootstrap_statistics, rtol=1e-9)


def test_responses_in_groups_are_those_of_the_whole(monkeypatch):
    model = sktar.ThresholdVECMRegressor(1, beta=[0.5, 0.5]).fit(cointegrated(3)[:200])
    options = {"n_histories": 3, "n_paths": 20, "random_state": 0}
    whole = model.impulse_response(4, **options)
    terminal = all_work_is_long(monkeypatch)
    monkeypatch.setattr(impulse, "BATCH_SIZE", 900)
    np.testing.assert_allclose(model.impulse_response(4, **options), whole, atol=1e-12)
    assert "Responses" in terminal.getvalue()


@pytest.mark.parametrize("collinear", [False, True])
@pytest.mark.parametrize("kind", ["logistic", "exponential"])
def test_a_grid_from_cross_products_is_that_from_rotations(kind, collinear, monkeypatch):
    X, y = sktar.make_lags(SHORT, 3)
    X = np.column_stack([X, X[:, 0] if collinear else HOURLY[-len(y) :]])
    model = sktar.SmoothTransitionRegressor(transition=kind, lag_columns=[0, 1, 2])
    rotated = model.fit(X, y).profile_["objective"], model.rss_
    monkeypatch.setattr(transition, "WIDE", 0)
    np.testing.assert_allclose(model.fit(X, y).profile_["objective"], rotated[0], rtol=1e-8)
    assert model.rss_ == pytest.approx(rotated[1], rel=1e-8)


def test_a_long_search_for_beta_leaves_out_the_lags_that_no_regime_takes(monkeypatch):
    model = sktar.ThresholdVECMRegressor(max_lag=6, criterion="bic")
    beta = model.fit(PAIR).beta_
    widths = []
    search = vecm_fit.search
    monkeypatch.setattr(vecm_fit, "MAX_WORK", 0)
    monkeypatch.setattr(
        vecm_fit, "search", lambda rows, plan: widths.append(len(rows.names)) or search(rows, plan)
    )
    np.testing.assert_array_equal(model.fit(PAIR).beta_, beta)
    assert max(widths[1:-1]) < widths[0] == widths[-1]
