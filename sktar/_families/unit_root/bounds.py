"""Asymptotic p-values, from the table written by ``scripts/simulate_unit_root_bounds.py``."""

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
    """Return the asymptotic upper tail probability of a statistic, clipped to [0.0001, 1].

    `name` is "r1" or "r2" for a Wald statistic, and "t" or "adf" for a negated t-ratio. The first
    three use the bounds of Caner and Hansen (2001, Theorem 5). These diverge as the trimming
    fraction `trim` shrinks, so below the table's 0.01 the result is NaN. "adf" ignores `trim`.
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
    """Return the p-value bound given a threshold effect (Caner and Hansen 2001, Theorem 6).

    A negated t-ratio ("t") is bounded by the Dickey-Fuller distribution, and R2 ("r2") by the
    square of that plus an independent χ²(1). R1 ("r1") never exceeds R2, so it has the same bound.
    """
    if name == "t":
        return asymptotic_pvalue("adf", value, trend, 0.0)
    tails, distributions = _table()
    scores = np.linspace(-5, 5, 2001)
    dickey_fuller = np.interp(scores, -ndtri(tails), distributions[trend, "adf"][1][0])
    exceeding = chdtrc(1, np.maximum(value - dickey_fuller**2, 0))
    return float(max(np.average(exceeding, weights=np.exp(-(scores**2) / 2)), tails[-1]))
