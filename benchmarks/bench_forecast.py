"""Forecasts against their random numbers, and many series on one core and on two."""

import os

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sktar
from benchmarks.harness import Row, best_times, duration, peak_megabytes, two_cores
from sktar._dynamics.forecast import forecast_frame
from sktar.model_selection import fit_many

STEPS, PATHS, LEVELS = 12, 2000, (0.8, 0.95)


def forecast_rows():
    y, _ = sktar.datasets.make_setar(500, random_state=0)
    model, rng = sktar.SETARRegressor(order=2).fit(y), np.random.default_rng(0)
    frame, residuals = model.forecast(STEPS, random_state=0), model.residuals_
    paths = model.simulate(STEPS, 0, burn_in=0, method="bootstrap", n_paths=PATHS)
    np.testing.assert_allclose(frame["median"], np.median(paths, axis=1))
    table = frame.to_numpy()[:, None]

    draws = {
        "gaussian": ("standard_normal", lambda: rng.standard_normal((STEPS, PATHS))),
        "bootstrap": ("choice of residuals", lambda: rng.choice(residuals, (STEPS, PATHS))),
    }
    for method, (name, draw) in draws.items():
        whole, labelling, drawing = best_times(
            lambda method=method: model.forecast(STEPS, method=method, random_state=0),
            lambda method=method: forecast_frame(table, None, None, LEVELS, method),
            draw,
        )
        ratio = (whole - labelling) / drawing
        work = f"{method} forecast, {STEPS} steps of {PATHS:,} paths, less the frame"
        other = f"{name} {duration(drawing)}"
        yield Row(work, duration(whole - labelling), other, ratio, "<= 5x cost", ratio <= 5)


def spin(count):
    return sum(len(str(i)) for i in range(count))


def panel_rows(count=10_000, length=300):
    truth = sktar.datasets.make_setar(1)[1]
    panel = pd.DataFrame(truth.simulate(length, 0, n_paths=count))
    estimator = sktar.SETARRegressor(order=2)
    # This also starts the workers, which is a cost of the first call only.
    part = panel.iloc[:, :500]
    pd.testing.assert_frame_equal(fit_many(estimator, part, n_jobs=2), fit_many(estimator, part))

    work = f"fit_many, {count:,} series of {length}, two workers ({os.cpu_count()} cores)"
    yield two_cores(work, lambda jobs: fit_many(estimator, panel, n_jobs=jobs, progress=False), 1.6)
    work = "Control: a plain Python loop, two workers"
    yield two_cores(work, lambda jobs: Parallel(jobs)([delayed(spin)(10**7)] * 2), 1.6)

    # Longer series give the same results, so they should need no more memory for each.
    def growth(frame):
        small, large = (
            peak_megabytes(lambda k=k: fit_many(estimator, frame.iloc[:, :k], progress=False))
            for k in (300, 800)
        )
        return (large - small) * 1e6 / 500

    short, long = growth(panel), growth(pd.DataFrame(truth.simulate(5 * length, 0, n_paths=800)))
    work = f"fit_many, peak memory for each further series of {5 * length:,}"
    other, ratio = f"series of {length}: {short:.0f} B", long / short
    yield Row(work, f"{long:.0f} B", other, ratio, "<= 1.5x memory", ratio <= 1.5)


def run():
    yield from forecast_rows()
    yield from panel_rows()
