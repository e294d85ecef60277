"""Asymptotic p-values, from the table of ``scripts/simulate_unit_root_bounds.py``."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy.special import chdtrc, logit, ndtr, ndtri

from sktar._utils.typing import Floats


@cache
def _table() -> tuple[Floats, dict[tuple[str, str], tuple[Floats, Floats]]]:
    """Return the tail probabilities, and the trims and quantiles of each distribution."""
    path = files("sktar._families.unit_root") / "data" / "unit_root_bounds.csv"
    with path.open(encoding="utf-8") as file:
        frame = pd.read_csv(file, index_col=["trend", "statistic"])
    parts = {key: part.to_numpy() for key, part in frame.groupby(level=[0, 1])}
    return frame.columns[1:].to_numpy(float), {k: (v[:, 0], v[:, 1:]) for k, v in parts.items()}


def asymptotic_pvalue(name: str, value: float, trend: str, trim: float) -> float:
    """Return an upper tail probability, limited to the range 0.0001 to 1.

    Parameters
    ----------
    name : {"r1", "r2", "t", "adf"}
        The statistic. The last two are the negatives of t-ratios.
    value : float
        Its value.
    trend : {"c", "ct"}
        The deterministic terms.
    trim : float
        The least share of a regime. The bounds grow without limit as it shrinks, so
        below the table's 0.01 the result is NaN. "adf" ignores it.
    """
    tails, distributions = _table()
    trims, quantiles = distributions[trend, name]
    if name == "adf":
        row = quantiles[0]
    elif trim >= trims[0]:
        place = float(np.interp(logit(trim), logit(trims), np.arange(len(trims))))
        below = min(int(place), len(trims) - 2)
        row = quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below])
    else:
        return np.nan
    return 1.0 if value <= row[0] else float(ndtr(np.interp(value, row, ndtri(tails))))


def identified_pvalue(name: str, value: float, trend: str) -> float:
    """Return the bound of Caner and Hansen's Theorem 6, which holds given a threshold effect.

    A negated t-ratio is bounded by the Dickey-Fuller law, and R2 by its square plus an
    independent chi-square with one degree of freedom. R1 never exceeds R2, so it takes
    the same bound. The parameters are those of `asymptotic_pvalue`.
    """
    if name == "t":
        return asymptotic_pvalue("adf", value, trend, 0.0)
    tails, distributions = _table()
    scores = np.linspace(-5, 5, 2001)
    dickey_fuller = np.interp(scores, -ndtri(tails), distributions[trend, "adf"][1][0])
    exceeding = chdtrc(1, np.maximum(value - dickey_fuller**2, 0))
    return float(max(np.average(exceeding, weights=np.exp(-(scores**2) / 2)), tails[-1]))
