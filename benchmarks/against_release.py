"""Time this tree beside another checkout: ``python -m benchmarks.against_release FOLDER``.

Each tree runs in a process of its own. They take turns on every call, in many short rounds. A
machine's speed drifts from second to second, so the ratio is the median over rounds of the two
adjacent times. Every option that has changed its default is spelled out. The calls marked
"Later" are left out against the first release, which lacks most of them.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

ROUNDS, SECONDS = 40, 0.02


def calls():
    import numpy as np
    import pandas as pd

    import sktar
    from sktar import inference, model_selection

    def setar(n):
        return sktar.datasets.make_setar(n, delay=2, random_state=0)[0]

    def band(n):
        return sktar.datasets.make_band_tar(n, random_state=0)[0]

    def fitting(kind, y, *order, **options):
        return lambda: kind(*order, **options).fit(y)

    y, rng = setar(500), np.random.default_rng(0)
    dated = pd.Series(y, pd.date_range("1980-01-01", periods=500, freq="MS"))
    three = np.column_stack([y, rng.standard_normal((500, 2))])
    walks = rng.standard_normal((2, 500)).cumsum(axis=1)
    pair = np.column_stack([walks[0] + y, walks[0]])
    SETAR, Band = sktar.SETARRegressor, sktar.BandTARRegressor
    model, seeded = SETAR(2).fit(y), {"random_state": 0, "progress": False}
    test = partial(inference.linearity_test, robust=False, bootstrap="fixed", **seeded)
    X, target = sktar.make_lags(dated, 4)
    found = {
        "SETAR, n = 500, order 4": fitting(SETAR, y, 4),
        "SETAR, n = 500, dated": fitting(SETAR, dated, 4),
        "SETAR, n = 500, dates without freq": fitting(SETAR, dated.iloc[np.arange(500)], 4),
        "SETAR, n = 500, frame of lags": lambda: SETAR(4).fit(X, target),
        "SETAR, n = 2,000, orders 0-4": fitting(SETAR, setar(2000), max_lag=4),
        "SETAR, n = 10,000, order 4": fitting(SETAR, setar(10_000), 4),
        "SETAR, n = 10,000, order 12": fitting(SETAR, setar(10_000), 12),
        "SETAR, n = 1,000,000, order 4": fitting(SETAR, setar(10**6), 4),
        "SETAR, three regimes": fitting(SETAR, y, 2, n_regimes=3),
        "Band, n = 200": fitting(Band, band(200), max_lag=4),
        "Band, n = 10,000": fitting(Band, band(10_000), max_lag=4),
        "Asymmetric band, n = 500": fitting(Band, band(500), max_lag=4, symmetric=False),
        "Continuous, n = 100,000": fitting(sktar.ContinuousTARRegressor, band(10**5), max_lag=4),
        "Smooth transition": fitting(sktar.SmoothTransitionRegressor, y, 2),
        "ARLS": fitting(sktar.ARLSThresholdDetector, y),
        "VAR(1), n = 500": fitting(sktar.ThresholdVARRegressor, three, 1),
        "VECM, given beta": fitting(sktar.ThresholdVECMRegressor, pair, 1, beta=1),
        "predict, one row": partial(model.predict, X.to_numpy()[:1, :2]),
        "forecast": partial(model.forecast, 12, random_state=0),
        "fit_many": partial(model_selection.fit_many, SETAR(2), rng.standard_normal((300, 100))),
        "backtest": partial(model_selection.backtest, SETAR(2), y, initial=480, **seeded),
        "Test, order 4": partial(test, SETAR(4, delay=1), y),
        "Test, order 12": partial(test, SETAR(12, delay=1), y),
        "Test, order 4, no option": partial(inference.linearity_test, SETAR(4), y, **seeded),
        "Test, band, no option": partial(inference.linearity_test, Band(2), y, **seeded),
        "Test, STAR, no option": partial(
            inference.linearity_test, sktar.SmoothTransitionRegressor(4), y, **seeded
        ),
        "Test, VAR, no option": partial(
            inference.linearity_test, sktar.ThresholdVARRegressor(2), three, n_boot=200, **seeded
        ),
        "Test, residual": partial(test, SETAR(4), y, bootstrap="residual", n_boot=64),
        "Test, wild": partial(test, SETAR(12), y, bootstrap="wild", n_boot=32),
        "Test, 2 against 3": partial(test, SETAR(2, n_regimes=3), y, null_regimes=2, n_boot=8),
        "Test, VAR": partial(test, sktar.ThresholdVARRegressor(2), three, n_boot=200),
        "Hansen-Seo": partial(inference.hansen_seo_test, pair, beta=1, **seeded),
        "Seo": partial(inference.seo_test, pair, beta=1, n_boot=50, **seeded),
        "Unit root": partial(inference.unit_root_test, walks[0], order=12, n_boot=30, **seeded),
        "Cointegration": partial(
            inference.cointegration_test, *walks, order=4, n_boot=200, **seeded
        ),
    }
    if not hasattr(sktar, "ThresholdForecaster"):
        return found
    table = pd.DataFrame(rng.standard_normal((2000, 4)), columns=list("qabc"))
    response = table["a"] * (table["q"] > 0) + table["q"].abs() + rng.standard_normal(2000)
    panel = table.set_axis(pd.MultiIndex.from_product([range(200), range(10)]))
    forecaster = sktar.ThresholdForecaster(random_state=0).fit(dated)
    return found | {
        "Later: kink": lambda: sktar.KinkRegressor("q").fit(table, response),
        "Later: two kinks": lambda: sktar.KinkRegressor("q", n_kinks=2).fit(table, response),
        "Later: panel": lambda: sktar.PanelThresholdRegressor("q").fit(panel, response.to_numpy()),
        "Later: tree": lambda: sktar.ThresholdTreeRegressor().fit(table, response),
        "Later: forest": lambda: sktar.ThresholdForestRegressor(
            n_estimators=20, random_state=0
        ).fit(table, response),
        "Later: forecaster's fit": lambda: sktar.ThresholdForecaster(random_state=0).fit(dated),
        "Later: forecaster's forecast": partial(forecaster.forecast, 12),
        "Later: summary": model.summary,
        "Later: impulse response": partial(model.impulse_response, 12, random_state=0),
    }


def serve():
    """List the calls, then answer each name that comes in with that call's shortest time."""
    warnings.simplefilter("ignore")
    known = calls()
    print("|".join(known), flush=True)
    for line in sys.stdin:
        call, times = known[line.strip()], []
        while sum(times) < SECONDS:
            start = time.perf_counter()
            call()
            times.append(time.perf_counter() - start)
        print(min(times), flush=True)


def start(tree):
    threads = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    environment = {**os.environ, **threads, "PYTHONPATH": str(tree)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "--serve", "."], env=environment, **pipes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a checkout of the other release")
    parser.add_argument("--only", default="", help="time only the calls with this in their name")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve()
    workers = [start(Path(__file__).resolve().parents[1]), start(options.folder.resolve())]
    known, names = (worker.stdout.readline().strip().split("|") for worker in workers)
    print("| Call | This tree | The other | Ratio |\n|---|---|---|---|")
    for name in (name for name in names if options.only in name and name in known):
        times = [[], []]
        for turn in range(ROUNDS):
            for j in (turn % 2, 1 - turn % 2):
                print(name, file=workers[j].stdin, flush=True)
                times[j].append(float(workers[j].stdout.readline()))
        ours, theirs = map(median, times)
        ratio = median(a / b for a, b in zip(*times, strict=True))
        print(f"| {name} | {ours * 1e3:.3g} ms | {theirs * 1e3:.3g} ms | {ratio:.2f} |", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main()
