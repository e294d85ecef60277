"""Work in pieces gives one answer on every backend, shows progress, and can be stopped."""

import signal
import sys
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest

import sktar
from sktar._dynamics.system import System
from sktar._utils import parallel
from sktar._utils.parallel import Replications, bootstrap_pvalue, progress_bar, run_tasks
from sktar.model_selection import backtest, fit_many

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals between threads")


def normals(rng, count):
    return rng.standard_normal((count, 2))


def run(n_boot=25, draw=normals, random_state=0, n_jobs=None, progress=False):
    return Replications.check(n_boot, random_state, n_jobs, progress).run(draw, 4)


@pytest.mark.parametrize("backend", ["threading", "loky", "sequential"])
def test_replications_do_not_depend_on_the_backend(backend):
    with joblib.parallel_config(backend=backend):
        np.testing.assert_array_equal(run(n_jobs=2), run())


def test_a_backend_that_cannot_stream_its_results():
    class Batch(joblib.parallel.ThreadingBackend):
        supports_return_generator = False

    with joblib.parallel_config(backend=Batch()):
        np.testing.assert_array_equal(run(1000, n_jobs=2), run(1000))


def test_every_replication_is_new_and_more_only_add():
    draws = run()
    assert draws.shape == (25, 2)
    assert len(np.unique(draws)) == 50
    np.testing.assert_array_equal(run(10), draws[:10])
    assert not np.isin(run(random_state=1), draws).any()


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_is_advanced(make):
    state = make(0)
    first = run(random_state=state)
    np.testing.assert_array_equal(first, run(random_state=make(0)))
    assert not np.isin(run(random_state=state), first).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_boot": 0}, "n_boot must be"),
        ({"n_boot": 10**12}, "limit"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"n_jobs": 1.5}, "n_jobs must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_pvalues_count_the_sample_and_ties():
    assert bootstrap_pvalue(2.0, np.array([1.0, 2.0 - 1e-12, 3.0])) == 0.75
    assert bootstrap_pvalue(np.inf, np.array([1.0, np.inf, 3.0])) == 0.5


def test_the_bar_shows_when_asked(capsys):
    run(progress=True)
    assert "25/25" in capsys.readouterr().err
    run(progress=None)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_the_bar_waits_where_someone_watches(place, monkeypatch, capsys):
    if place == "terminal":
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    else:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(parallel, "_BAR_DELAY", 1000)
    run(progress=None)
    run(progress=False)
    assert not capsys.readouterr().err
    monkeypatch.setattr(parallel, "_BAR_DELAY", 0)
    with progress_bar(None, 3, "Waiting"):
        assert "Waiting" in capsys.readouterr().err


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.fixture
def keyboard():
    """Python's own handler, which a process started in the background lacks."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@posix
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_bootstrap_and_its_workers(n_jobs, keyboard):
    started, once = [], threading.Lock()

    def draw(rng, count):
        started.append(count)
        if len(started) > 10 and once.acquire(blocking=False):
            press_ctrl_c()
        time.sleep(0.005)
        return np.zeros(count)

    with pytest.raises(KeyboardInterrupt):
        run(10**6, draw, n_jobs=n_jobs)
    count = len(started)
    time.sleep(0.1)
    assert len(started) <= count + 2
    assert count < 1000


@posix
def test_ctrl_c_with_processes_leaves_joblib_usable(keyboard):
    taken = []

    def tasks():
        for number in range(10**5):
            taken.append(number)
            if number == 8:
                press_ctrl_c()
            yield 0.3

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(time.sleep, tasks(), 2))
    assert len(taken) < 1000
    assert list(run_tasks(abs, [-1, -2, -3], 2)) == [1, 2, 3]


Y, TRUTH = sktar.datasets.make_setar(100, random_state=0)


@posix
@pytest.mark.parametrize(
    "work",
    [
        lambda: TRUTH.forecast(10_000, history=Y, n_paths=5000),
        lambda: TRUTH.simulate(5_000_000),
        lambda: TRUTH.impulse_response(history=Y),
        lambda: backtest(sktar.SETARRegressor(2), Y, initial=50),
    ],
)
def test_long_simulations_hear_ctrl_c_between_small_blocks(work, monkeypatch, keyboard):
    sizes, advance = [], System.advance

    def counted(self, history, draws, *args, **options):
        sizes.append(draws.size)
        if len(sizes) == 3:
            press_ctrl_c()
        return advance(self, history, draws, *args, **options)

    monkeypatch.setattr(System, "advance", counted)
    with pytest.raises(KeyboardInterrupt):
        work()
    assert len(sizes) == 3
    assert max(sizes) < 10**6


@posix
def test_fit_many_does_not_record_ctrl_c_as_a_bad_series(keyboard):
    class Interrupted(sktar.SETARRegressor):
        def _specify(self, X, y):
            press_ctrl_c()
            return super()._specify(X, y)

    with pytest.raises(KeyboardInterrupt):
        fit_many(Interrupted(1), pd.DataFrame({"a": Y}))


def test_a_configured_number_of_workers_holds_for_work_that_prefers_threads():
    meeting = threading.Barrier(2, timeout=30)
    with joblib.parallel_config(n_jobs=2):
        assert sorted(run_tasks(lambda _: meeting.wait(), range(2), None, "threads")) == [0, 1]
