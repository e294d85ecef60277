"""A real cluster of two worker processes, on loopback, gives the serial results."""

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar._utils.parallel import Replications
from sktar.model_selection import backtest, fit_many

distributed = pytest.importorskip("distributed")

Y, TRUTH = sktar.datasets.make_setar(150, random_state=0)
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        protocol="tcp://",
        dashboard_address=None,
        # The scheduler serves HTTP even without a dashboard; keep that off its fixed port.
        scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
    )
    with cluster, distributed.Client(cluster, set_as_default=True) as client:
        servers = client.run(lambda dask_worker: dask_worker.http_server.address)
        assert list(servers.values()) == [LOOPBACK] * 2
        assert all(LOOPBACK in address for address in [*servers, cluster.scheduler_address])
        yield client


def on_cluster(client, work):
    """Run some work under the Dask backend, and check that the workers did it."""

    def executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = executed()
    with joblib.parallel_config(backend="dask", n_jobs=-1):
        result = work()
    assert executed() >= before + 2
    return result


def test_fit_many(client):
    panel = pd.DataFrame(TRUTH.simulate(150, 0, n_paths=24)).assign(flat=1.0)

    def work():
        return fit_many(sktar.SETARRegressor(max_lag=3), panel, return_estimator=True)

    found, expected = on_cluster(client, work), work()
    forecasts = [t.pop("estimator")[5].forecast(3, random_state=0) for t in (found, expected)]
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    pd.testing.assert_frame_equal(*forecasts, check_exact=True)
    assert found["error"].notna().sum() == 1


def test_grid_search(client):
    def work():
        grid = {"max_lag": [1, 3], "trim": [0.1, 0.2], "delay": [1, 2]}
        search = GridSearchCV(sktar.SETARRegressor(), grid, cv=TimeSeriesSplit(3))
        return search.fit(*sktar.make_lags(Y, 3)).cv_results_["mean_test_score"]

    np.testing.assert_array_equal(on_cluster(client, work), work())


@pytest.mark.parametrize("refit", [5, False])
def test_backtest(client, refit):
    def work():
        options = {"initial": 80, "horizon": 2, "n_paths": 50, "random_state": 0}
        return backtest(sktar.SETARRegressor(2), Y, refit=refit, **options).forecasts

    pd.testing.assert_frame_equal(on_cluster(client, work), work(), check_exact=True)


def test_replications(client):
    def work():
        draw = np.random.Generator.standard_normal
        return Replications(50, 0).run(draw, 8)

    np.testing.assert_array_equal(on_cluster(client, work), work())


def test_forest(client):
    X, y = sktar.make_lags(Y, 3)

    def work():
        return sktar.ThresholdForestRegressor(4, random_state=0).fit(X, y).predict(X)

    np.testing.assert_array_equal(on_cluster(client, work), work())


def test_a_pooled_forecaster(client):
    paths = sktar.ThresholdModel([[0.7], [-0.5]], 0.0).simulate(60, random_state=0, n_paths=16)

    def work():
        return sktar.ThresholdForecaster(pooled=True, horizon=2).fit(paths).forecast(3)

    pd.testing.assert_frame_equal(on_cluster(client, work), work(), check_exact=True)
