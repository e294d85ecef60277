"""The method `impulse_response`, which every model and estimator has."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._dynamics.forecast import check_levels
from sktar._dynamics.impulse import Experiment, check_shocked, check_shocks, response_frame
from sktar._dynamics.starts import windows_of
from sktar._utils.parallel import check_n_boot, check_resolution
from sktar._utils.random import generator
from sktar._utils.typing import Data, Seed
from sktar._utils.validation import check_choice, check_flag, check_int


def impulse_response(
    self: Any,
    steps: int = 20,
    *,
    shocks: float | Sequence[float] = (-1.0, 1.0),
    units: str = "sigma",
    shocked: Any = None,
    history: Data = None,
    exog: Data = None,
    levels: float | Sequence[float] = (0.8, 0.95),
    method: str | None = None,
    n_histories: int = 200,
    n_paths: int = 500,
    cumulative: bool = False,
    estimation_error: bool = False,
    n_boot: int = 199,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Compute generalised impulse responses, by starting regime and shock.

    A response is the expected path after a given shock at step 0, less the expected
    path after a random one, from the same history. By default the bands show how it
    varies over the histories of a regime, and are not confidence intervals. With
    `estimation_error` they are confidence bands of the regime's mean response instead.

    Parameters
    ----------
    steps : int, default=20
        The steps after the shock.
    shocks : float or sequence of float, default=(-1.0, 1.0)
        The signed sizes of the shock.
    units : {"sigma", "data"}, default="sigma"
        Whether sizes count the starting regime's standard deviations, or the units
        of the shocked series.
    shocked : name or list of names, optional
        Which of several series to shock, one at a time; all by default. Shocks are
        orthogonalised by the Cholesky factor of the starting regime's covariance, so
        on impact each moves its own series and those in later columns.
    history : array-like of shape (n,) or (n, n_series), optional
        A series, each of whose runs of `n_lags` values is a history. An estimator
        defaults to the rows of its fit, and a model to a simulated series.
    exog : array-like of shape (steps + 1, n_inputs) or mapping, optional
        The inputs from step 0 on, for every history. By default each row of an
        estimator's fit holds its own inputs fixed.
    levels : float or sequence of float, default=(0.8, 0.95)
        The share of the histories that each band holds, or its confidence level.
    method : {"bootstrap", "gaussian", "skeleton"} or None, default=None
        The law of all other shocks, as for `forecast`.
    n_histories : int, default=200
        The most histories for each regime; more are sampled at random.
    n_paths : int, default=500
        The paths for each history and shock.
    cumulative : bool, default=False
        Whether to sum each history's response from step 0 on, before the mean and the
        bands are taken. For a model of growth rates that is the response of the level.
    estimation_error : bool, default=False
        Whether the median and the bands are those of the mean response over refits, as in
        `forecast`. Each refit responds to the same histories. The mean stays as it is.
    n_boot : int, default=199
        The refits of `estimation_error`.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    DataFrame
        Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, ..., indexed by
        (``regime``, ``shock``, ``step``), or for several series by (``shocked``,
        ``regime``, ``shock``, ``step``, ``series``). The regime is that of step 0; one
        that no history leads to is left out.

    Examples
    --------
    >>> from sktar import ThresholdModel
    >>> model = ThresholdModel([[0.9], [0.2]], thresholds=0.0)
    >>> responses = model.impulse_response(2, history=[0.0], method="skeleton")
    >>> responses.loc[0, "mean"].unstack("step").to_numpy()
    array([[-1.  , -0.9 , -0.81],
           [ 1.  ,  0.2 ,  0.04]])
    """
    names = self._series_names()
    method = self._simulator.check_method(method)
    steps = check_int("steps", steps, 0)
    n_paths = check_int("n_paths", n_paths, 2)
    coverages = check_levels(levels)
    experiment = Experiment(
        self._simulator,
        check_shocks(shocks),
        check_shocked(shocked, names),
        check_choice("units", units, ("sigma", "data")),
        method,
        1 if method == "skeleton" else n_paths,
        check_flag("cumulative", cumulative),
    )
    n_histories = check_int("n_histories", n_histories, 1)
    self._simulator.check_size(steps + 1, experiment.n_arms * experiment.n_paths)
    rng = generator(random_state)
    checks = self._feedback_checks()
    refits = None
    if check_flag("estimation_error", estimation_error):
        check_resolution(check_n_boot(n_boot), max(coverages, default=0.0))
        refits = self._refits(n_boot, rng.spawn(1)[0])
    n_lags = max(each.system.n_lags for each in (self._simulator, refits) if each)
    own = self._own_starts(steps + 1, exog, n_lags) if history is None else None
    if own is None:
        inputs = self._inputs(exog, steps + 1, None, history)[None]
        past = self._history(history, n_lags)
        starts = windows_of(self._simulator, past, inputs[0, :1], rng, n_lags)
    else:
        starts, inputs = own
    if checks is not None:
        checks.check_response(np.concatenate(inputs))
    inputs = np.broadcast_to(inputs, (len(starts), steps + 1, inputs.shape[2]))
    return response_frame(experiment, starts, inputs, n_histories, coverages, names, rng, refits)
