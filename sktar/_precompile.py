"""Compile every kernel before its first use, by running each method on a small data set."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import sktar
from sktar._core.jit import no_interpreting
from sktar._utils.parallel import progress_bar
from sktar._utils.warnings import collect_warnings


def precompile(*, progress: bool | None = None) -> None:
    """Compile all of sktar's kernels now, so that no later call or process waits for them.

    Run it when building an image, or once on each machine of a cluster. It takes about a
    minute, and a few seconds once the code is cached. The code is cached beside the installation
    or, if that is read-only, in the user's cache folder; ``NUMBA_CACHE_DIR`` overrides both.

    Cached code is reused only on the processor type that compiled it. For an image that runs on
    several types, set ``NUMBA_CPU_NAME=generic`` both when building and when running it; the
    code is then slower.

    Parameters
    ----------
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or a notebook.

    Examples
    --------
    >>> import sktar
    >>> sktar.precompile()
    """
    calls = _example_calls()
    bar = progress_bar(progress, len(calls), "Compiling")
    with no_interpreting(), collect_warnings(), bar as report:
        for call in calls:
            call()
            report(1)


def _example_calls() -> list[Callable[[], object]]:
    """Return small fits, tests and forecasts that together run every kernel."""
    y = sktar.datasets.make_setar(150, random_state=0)[0]
    walk = y.cumsum()
    pair = np.column_stack([walk, walk + y[::-1]])
    panel = pd.DataFrame({"entity": np.arange(len(y)) % 10, "q": np.roll(y, 1), "x": y[::-1]})
    X, target = sktar.make_lags(y, 2)
    bootstrap: dict = {"n_boot": 39, "random_state": 0}
    linearity_test = partial(sktar.inference.linearity_test, n_boot=39, random_state=0)
    unit_root_test = partial(sktar.inference.unit_root_test, n_boot=39, random_state=0)
    return [
        lambda: sktar.SETARRegressor(max_lag=10).fit(y),
        lambda: sktar.SETARRegressor(2, switching=["lag_1"]).fit(y),
        lambda: sktar.SETARRegressor(max_lag=2).fit(y).forecast(2, random_state=0),
        lambda: linearity_test(sktar.SETARRegressor(1), y, bootstrap="fixed"),
        lambda: linearity_test(sktar.SETARRegressor(1), y, robust=True, statistic="wald"),
        lambda: linearity_test(sktar.SETARRegressor(1), y, robust=True, statistic="lm"),
        lambda: unit_root_test(walk, order=2),
        lambda: unit_root_test(walk, order=2, switching=["intercept", "lag_1"]),
        lambda: sktar.BandTARRegressor(1).fit(y),
        lambda: sktar.BandTARRegressor(1, symmetric=False).fit(y),
        lambda: sktar.ContinuousTARRegressor(1).fit(y),
        lambda: sktar.KinkRegressor(n_kinks=1).fit(*sktar.make_lags(y, 1)),
        lambda: sktar.KinkRegressor(n_kinks=2).fit(*sktar.make_lags(y, 1)),
        lambda: sktar.ARLSThresholdDetector(1, **bootstrap).fit(y).random_order_band(**bootstrap),
        lambda: linearity_test(sktar.ThresholdVARRegressor(1), np.diff(pair, axis=0)),
        lambda: sktar.inference.hansen_seo_test(pair, **bootstrap),
        lambda: sktar.inference.seo_test(pair, beta=1.0, **bootstrap),
        lambda: sktar.PanelThresholdRegressor("q", entity="entity").fit(panel, y),
        lambda: sktar.ThresholdTreeRegressor().fit(X, target).predict(X),
        lambda: sktar.ThresholdForecaster().fit(y).forecast(2, random_state=0),
    ]
