"""Compiling every kernel ahead of its first use, by running each method on small data."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import sktar
from sktar._core.jit import no_interpreting
from sktar._utils.parallel import progress_bar
from sktar._utils.typing import Floats
from sktar._utils.warnings import collect_warnings


def precompile(*, progress: bool | None = None) -> None:
    """Compile all of sktar's kernels now, so that no later call or process waits for them.

    Run it when building an image, or once on each machine of a cluster. It takes about a
    minute, and a few seconds once the code is cached. The code is kept beside the installation
    or, if that is read-only, in the user's cache folder; ``NUMBA_CACHE_DIR`` overrides both.

    Cached code serves only the kind of processor that compiled it. For an image that runs on
    several kinds, set ``NUMBA_CPU_NAME=generic`` both when building and when running it; the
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
    y = sktar.datasets.make_setar(150, random_state=0)[0]
    with (
        no_interpreting(),
        collect_warnings(),
        progress_bar(progress, len(_TOURS), "Compiling") as report,
    ):
        for tour in _TOURS:
            tour(y)
            report(1)


def _autoregressions(y: Floats) -> None:
    sktar.SETARRegressor(max_lag=10).fit(y)
    sktar.SETARRegressor(2, switching=["lag_1"]).fit(y)
    sktar.SETARRegressor(max_lag=2).fit(y).forecast(2, random_state=0)


def _linearity_tests(y: Floats) -> None:
    model = sktar.SETARRegressor(1)
    sktar.inference.linearity_test(model, y, bootstrap="fixed", **_FEW)
    for statistic in ("wald", "lm"):
        sktar.inference.linearity_test(model, y, robust=True, statistic=statistic, **_FEW)


def _unit_roots(y: Floats) -> None:
    sktar.inference.unit_root_test(y.cumsum(), order=2, **_FEW)
    sktar.inference.unit_root_test(y.cumsum(), order=2, switching=["intercept", "lag_1"], **_FEW)


def _bands(y: Floats) -> None:
    sktar.BandTARRegressor(1).fit(y)
    sktar.BandTARRegressor(1, symmetric=False).fit(y)
    sktar.ContinuousTARRegressor(1).fit(y)


def _kinks(y: Floats) -> None:
    X, target = sktar.make_lags(y, 1)
    for n_kinks in (1, 2):
        sktar.KinkRegressor(n_kinks=n_kinks).fit(X, target)


def _detection(y: Floats) -> None:
    sktar.ARLSThresholdDetector(1, **_FEW).fit(y).random_order_band(**_FEW)


def _several_series(y: Floats) -> None:
    pair = np.column_stack([y.cumsum(), y.cumsum() + y[::-1]])
    sktar.inference.linearity_test(sktar.ThresholdVARRegressor(1), np.diff(pair, axis=0), **_FEW)
    sktar.inference.hansen_seo_test(pair, **_FEW)
    sktar.inference.seo_test(pair, beta=1.0, **_FEW)


def _panels(y: Floats) -> None:
    X = pd.DataFrame({"entity": np.arange(len(y)) % 10, "q": np.roll(y, 1), "x": y[::-1]})
    sktar.PanelThresholdRegressor("q", entity="entity").fit(X, y)


def _forecasters(y: Floats) -> None:
    X, target = sktar.make_lags(y, 2)
    sktar.ThresholdTreeRegressor().fit(X, target).predict(X)
    sktar.ThresholdForecaster().fit(y).forecast(2, random_state=0)


_FEW: dict = {"n_boot": 39, "random_state": 0}
_TOURS: tuple[Callable[[Floats], None], ...] = (
    _autoregressions,
    _linearity_tests,
    _unit_roots,
    _bands,
    _kinks,
    _detection,
    _several_series,
    _panels,
    _forecasters,
)
