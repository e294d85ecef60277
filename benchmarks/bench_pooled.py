"""The forest beside LightGBM on the pooled rows of M3 monthly, for all 18 steps.

Both get the same rows and weights, and LightGBM one default model for each step. Each is timed
once, after a warm-up. The error is the MASE of its own forecasts of the held-out values.
"""

import time

import numpy as np
from lightgbm import LGBMRegressor

import sktar
from benchmarks.competitions import collections
from benchmarks.harness import Row, duration
from sktar.forecasting._components.adjustment import adjust
from sktar.forecasting._components.pool import FOREST, N_REGRESSORS, features_of, pooled_rows


def forest(X, y, weights, groups, last):
    model = sktar.ThresholdForestRegressor(
        **FOREST, regressors=list(range(N_REGRESSORS)), random_state=0
    )
    return model.fit(X, y, weights, groups).predict(last)


def lightgbm(**options):
    def predict(X, y, weights, groups, last):
        model = LGBMRegressor(n_jobs=1, verbose=-1, **options)
        return np.column_stack([model.fit(X, step, weights).predict(last) for step in y.T])

    return predict


def run():
    monthly = collections(["M3"])["M3 monthly"]
    adjustments = [adjust(y, (monthly.period,)) for y in monthly.series]
    rows, y, weights, groups = pooled_rows(adjustments, monthly.steps)
    kept = weights > 0
    data = np.vstack([each.table for each in rows])[kept], y[kept], weights[kept], groups[kept]
    ends = [features_of(each, 1) for each in adjustments]
    last = np.vstack([each.table for each in ends])

    def measure(method):
        method(*(part[:3000] for part in data), last)
        start = time.perf_counter()
        moves = method(*data, last)
        seconds = time.perf_counter() - start
        means = [
            own.reseasonalise(end.forecasts(move[None])[0], len(own.values) + np.arange(len(move)))
            * own.unit
            for own, end, move in zip(adjustments, ends, moves, strict=True)
        ]
        return seconds, monthly.errors(np.array(means)).mean()

    seconds, error = measure(forest)
    for name, options in (("LightGBM", {}), ("LightGBM, linear leaves", {"linear_tree": True})):
        their_seconds, their_error = measure(lightgbm(**options))
        yield Row(
            f"{kept.sum():,} rows of {last.shape[1]} columns, 18 responses",
            f"{duration(seconds)}, MASE {error:.3f}",
            f"{name} {duration(their_seconds)}, MASE {their_error:.3f}",
            their_seconds / seconds,
            "as accurate, and no slower",
            error <= their_error and seconds <= their_seconds,
        )
