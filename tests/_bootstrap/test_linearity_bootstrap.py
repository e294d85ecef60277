"""The fast bootstraps equal naive ones on the same draws, wherever they run."""

import joblib
import numpy as np
import pandas as pd
import pytest

from sktar import SETARRegressor, ThresholdRegressor, make_lags
from sktar._bootstrap import scans as _scans
from sktar._utils.random import generator
from sktar.datasets import make_setar
from sktar.inference import linearity_test
from tests.naive import linearity as naive

SERIES = make_setar(52, intercept=(0.5, 1.0), random_state=1)[0]
COUNT, SEED, LEAST = 3, 5, 10
FORMS = [("wald", False), ("lr", False), ("lm", False), ("lm", True), ("wald", True)]


def errors_for(residuals, bootstrap, robust=False):
    """The first chunk's errors, one replication in each row."""
    rng, shape = generator(SEED, 0), (len(residuals), COUNT)
    if bootstrap == "residual":
        return (residuals - residuals.mean())[rng.integers(shape[0], size=shape)].T
    if bootstrap == "wild" or robust:
        return np.where(rng.integers(2, size=shape, dtype=bool), -1, 1).T * residuals
    return rng.standard_normal(shape).T * np.sqrt(np.mean(residuals**2))


def run(model, *data, **options):
    return linearity_test(model, *data, **{"n_boot": COUNT, "random_state": SEED} | options)


def check(result, observed, draws):
    np.testing.assert_allclose(result.statistic, observed, rtol=1e-8)
    np.testing.assert_allclose(result.bootstrap_statistics, draws, rtol=1e-7)
    assert result.pvalue == (1 + sum(draw >= observed for draw in draws)) / (1 + len(draws))


@pytest.mark.parametrize("bootstrap", ["fixed", "residual", "wild"])
@pytest.mark.parametrize(("statistic", "robust"), FORMS)
@pytest.mark.parametrize(
    ("functional", "switching"), [("sup", None), ("avg", None), ("exp", None), ("sup", "lag_2")]
)
def test_autoregression(bootstrap, statistic, robust, functional, switching):
    options = {"statistic": statistic, "robust": robust, "functional": functional}
    columns = [0, 1, 2] if switching is None else [2]

    def slow(X, lags, y, **more):
        return naive.two_regimes(X, columns, lags, y, LEAST, **options, **more)

    X, lags, y = naive.autoregression(SERIES, 2, 2)
    residuals = naive.residuals(X, y)
    errors = errors_for(residuals, bootstrap, robust)
    if bootstrap == "fixed":
        weights = residuals**2 if statistic == "lm" else None
        draws = [slow(X, lags, each, weights=weights) for each in errors]
    else:
        draws = [slow(*naive.autoregression(naive.rebuild(SERIES, 2, 2, e), 2, 2)) for e in errors]
    model = SETARRegressor(2, trim=LEAST, switching=switching)
    check(run(model, SERIES, bootstrap=bootstrap, **options), slow(X, lags, y), draws)


@pytest.mark.parametrize("bootstrap", ["residual", "wild"])
@pytest.mark.parametrize(("statistic", "robust"), FORMS[2:])
def test_regression_keeps_its_regressors(bootstrap, statistic, robust):
    rng = np.random.default_rng(0)
    table, y = rng.normal(size=(45, 2)), rng.normal(size=45)
    table[:, 1] = table[:, 1].round(1)
    X = np.column_stack([np.ones(45), table])
    options = {"statistic": statistic, "robust": robust, "functional": "exp"}
    observed, *draws = (
        naive.two_regimes(X, [0, 1, 2], table.T, each, LEAST, **options)
        for each in (y, *errors_for(naive.residuals(X, y), bootstrap))
    )
    result = run(ThresholdRegressor(trim=LEAST), table, y, bootstrap=bootstrap, **options)
    check(result, observed, draws)


@pytest.mark.parametrize("bootstrap", ["fixed", "residual", "wild"])
@pytest.mark.parametrize(("null", "switching"), [(1, None), (2, None), (1, "intercept")])
def test_many_regimes(bootstrap, null, switching):
    columns = [0, 1] if switching is None else [0]

    def slow(X, lags, y):
        low, high = (naive.best_fit(X, columns, lags, y, LEAST, m)[0] for m in (null, 3))
        return max(naive.from_sums("wald", low, high, len(y)), 0)

    X, lags, y = naive.autoregression(SERIES, 1, 2)
    _, variable, thresholds = naive.best_fit(X, columns, lags, y, LEAST, null)
    residuals = naive.residuals(naive.split(X, columns, lags[variable], thresholds), y)
    draws = []
    for errors in errors_for(residuals, bootstrap):
        series = naive.rebuild(SERIES, 1, 2, errors, variable + 1, thresholds)
        fixed = X, lags, y - residuals + errors
        draws.append(slow(*(fixed if bootstrap == "fixed" else naive.autoregression(series, 1, 2))))
    model = SETARRegressor(1, max_delay=2, n_regimes=3, trim=LEAST, switching=switching)
    result = run(model, SERIES, null_regimes=null, bootstrap=bootstrap)
    check(result, slow(X, lags, y), draws)


@pytest.mark.parametrize("thresholds", [[0.5], [0.0, 1.0]])
def test_known_thresholds(thresholds):
    X, lags, y = naive.autoregression(SERIES, 1, 2)
    observed, *draws = (
        max(
            naive.from_sums(
                "wald", naive.rss(X, z), naive.rss(naive.split(X, [0, 1], q, thresholds), z), len(z)
            )
            for q in lags
        )
        for z in (y, *errors_for(naive.residuals(X, y), "fixed"))
    )
    result = run(SETARRegressor(1, max_delay=2, thresholds=thresholds), SERIES, bootstrap="fixed")
    check(result, observed, draws)
    assert result.thresholds.tolist() == thresholds


def test_rebuilt_series_keeps_other_columns_and_restarts_after_a_gap():
    """Lags 1 and 3 only, an exogenous column, an outside threshold variable and a gap."""
    rng = np.random.default_rng(2)
    series = pd.Series(SERIES.copy())
    series[25] = np.nan
    frame = pd.DataFrame({"x": rng.normal(size=52), "q": rng.normal(size=52)})
    frame = frame.assign(lag_3=series.shift(3), lag_1=series.shift(1), y=series)
    kept = frame.dropna()

    def design(rows):
        return np.column_stack([np.ones(len(rows)), rows[["lag_1", "lag_3", "x"]]])

    def slow(rows):
        q, y = rows["q"].to_numpy(), rows["y"].to_numpy()
        return naive.two_regimes(design(rows), [0, 1, 2, 3], [q], y, LEAST, "wald")

    coef = np.linalg.lstsq(design(kept), kept["y"])[0]
    draws = []
    for errors in errors_for(kept["y"].to_numpy() - design(kept) @ coef, "wild"):
        rows, start = kept.copy(), 0
        for t, error in zip(rows.index, errors, strict=True):
            start = start if t - 1 in rows.index else t
            for lag in (1, 3):
                if t - lag >= start:
                    rows.loc[t, f"lag_{lag}"] = rows.loc[t - lag, "y"]
            rows.loc[t, "y"] = design(rows.loc[[t]])[0] @ coef + error
        draws.append(slow(rows))
    model = SETARRegressor(threshold_column="q", trim=LEAST, missing="drop")
    for rows in (frame, kept):
        check(run(model, rows.drop(columns="y"), rows["y"], bootstrap="wild"), slow(kept), draws)


def test_rebuilding_differences_is_rebuilding_levels():
    levels = np.cumsum(np.r_[0, SERIES])
    model = SETARRegressor(2, form="difference", threshold_variable="momentum")
    plain = run(SETARRegressor(2), SERIES, bootstrap="residual")
    result = run(model, levels, bootstrap="residual")
    check(result, plain.statistic, plain.bootstrap_statistics)


def test_dated_rows_are_rebuilt_in_time_order():
    X, y = make_lags(pd.Series(SERIES, pd.period_range("2000", periods=52, freq="M")), 2)
    plain = run(SETARRegressor(2), SERIES, bootstrap="wild")
    result = run(SETARRegressor(2), X[::-1], y[::-1], bootstrap="wild")
    check(result, plain.statistic, plain.bootstrap_statistics)


SETTINGS = [
    (SETARRegressor(2), {"n_boot": 300}),
    (SETARRegressor(2, switching="intercept"), {"n_boot": 300, "functional": "exp"}),
    (SETARRegressor(2), {"n_boot": 300, "robust": True}),
    (SETARRegressor(2), {"n_boot": 300, "robust": True, "statistic": "wald"}),
    (SETARRegressor(2), {"n_boot": 70, "bootstrap": "residual"}),
    (SETARRegressor(1, n_regimes=3), {"n_boot": 20, "bootstrap": "wild", "null_regimes": 2}),
]


@pytest.mark.parametrize(("model", "options"), SETTINGS)
@pytest.mark.parametrize(("scale", "shift"), [(1000, 0), (1e-8, 0), (1, 1e6)])
def test_units_do_not_matter(model, options, scale, shift):
    plain, other = (run(model, y, **options) for y in (SERIES, scale * SERIES + shift))
    assert other.pvalue == plain.pvalue
    np.testing.assert_allclose(other.bootstrap_statistics, plain.bootstrap_statistics, rtol=1e-6)


def check_workers():
    for model, options in SETTINGS:
        serial, parallel = (run(model, SERIES, n_jobs=jobs, **options) for jobs in (1, 2))
        assert parallel.pvalue == serial.pvalue
        np.testing.assert_allclose(
            parallel.bootstrap_statistics, serial.bootstrap_statistics, rtol=1e-12
        )


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_backend_does_not_matter(backend):
    with joblib.parallel_config(backend=backend):
        check_workers()


def test_dask_gives_the_same():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            processes=False,
            n_workers=2,
            threads_per_worker=1,
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        check_workers()
        assert sum(worker.state.executed_count for worker in cluster.workers.values())


@pytest.mark.parametrize(("model", "options"), SETTINGS[:4])
def test_rotations_too_large_to_keep_give_the_same(model, options, monkeypatch):
    kept = run(model, SERIES, **options)
    monkeypatch.setattr(_scans, "MAX_CACHED", 0)
    np.testing.assert_array_equal(
        run(model, SERIES, **options).bootstrap_statistics, kept.bootstrap_statistics
    )
