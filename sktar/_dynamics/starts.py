"""Where simulated paths start, and the labels of their steps."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sktar._dynamics.simulation import Simulator
from sktar._input.history import History
from sktar._time.calendar import future_index
from sktar._utils.typing import Floats

#: The length of the simulated series whose windows stand in for a model's missing sample.
_STAND_IN = 5000
BURN_IN = 200


def windows_of(
    simulator: Simulator,
    past: History | None,
    inputs: Floats,
    rng: np.random.Generator,
    n_lags: int,
) -> Floats:
    """Return each complete run of `n_lags` values in a history, or in a simulated series."""
    if past is None:
        held = inputs.repeat(BURN_IN + _STAND_IN, axis=0)
        zeros = np.zeros((n_lags, simulator.system.n_series))
        values = simulator.paths(simulator.check_method(None), rng, zeros, held, 1)
        past = History(values[BURN_IN:, :, 0])
    windows = sliding_window_view(past.values, n_lags, axis=0).swapaxes(1, 2)
    windows = windows[np.isfinite(windows).all(axis=(1, 2))]
    if not len(windows):
        raise ValueError(
            f"No run of {n_lags} finite values is there to start from. Pass one as history=."
        )
    return windows


def future_labels(history: History, steps: int) -> pd.Index | None:
    """Return the labels of the steps, or None if the history's cannot be continued."""
    if history.index is None:
        return None
    try:
        dates = future_index(history.index, steps)
    except (OverflowError, ValueError) as error:
        raise ValueError(
            f"{steps} steps run past the last date that pandas can hold. Ask for fewer, or pass "
            "history= as an array."
        ) from error
    return None if dates.name == "step" and history.index.name != "step" else dates
