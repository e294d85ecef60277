"""Starting values for simulated paths, and the time labels of forecast steps."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sktar._dynamics.simulation import Simulator
from sktar._input.history import History
from sktar._time.calendar import future_index
from sktar._utils.typing import Floats

#: The length of the series that is simulated to provide histories for a model without data.
_SIMULATED_LENGTH = 5000
BURN_IN = 200


def history_windows(
    simulator: Simulator, past: History | None, exog: Floats, rng: np.random.Generator, n_lags: int
) -> Floats:
    """Return every window of `n_lags` finite values in `past`, or else in a simulated series."""
    if past is None:
        held = exog.repeat(BURN_IN + _SIMULATED_LENGTH, axis=0)
        zeros = np.zeros((n_lags, simulator.system.n_series))
        values = simulator.paths(simulator.check_method(None), rng, zeros, held, 1)
        past = History(values[BURN_IN:, :, 0])
    windows = sliding_window_view(past.values, n_lags, axis=0).swapaxes(1, 2)
    windows = windows[np.isfinite(windows).all(axis=(1, 2))]
    if not len(windows):
        raise ValueError(
            f"The series has no {n_lags} consecutive finite values to start from. Pass history=."
        )
    return windows


def future_labels(history: History, steps: int) -> pd.Index | None:
    """Return the time labels of the forecast steps; None if the index cannot be extended."""
    if history.index is None:
        return None
    try:
        dates = future_index(history.index, steps)
    except (OverflowError, ValueError) as error:
        raise ValueError(
            f"{steps} steps run past the last date that pandas supports. Lower steps, or pass "
            "history= as an array."
        ) from error
    return None if dates.name == "step" and history.index.name != "step" else dates
