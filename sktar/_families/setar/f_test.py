"""Least-squares helpers for the classical linearity tests."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from sktar._design.regression import Terms
from sktar._input.columns import assign_roles
from sktar._input.sample import sample_from_series
from sktar._input.series import TimeSeries
from sktar._search.design import SortedDesign
from sktar._search.options import SearchOptions
from sktar._utils.typing import Floats


class FTest(NamedTuple):
    """An F statistic, its two degrees of freedom and its p-value."""

    statistic: float
    df: tuple[int, int]
    pvalue: float


def autoregression_design(series: TimeSeries, order: int, delay: int) -> SortedDesign:
    """Build the design matrix of an autoregression with an intercept, sorted by y[t-delay]."""
    sample = sample_from_series(series, max(order, delay))
    terms = Terms(assign_roles(sample, None), order, (delay,))
    regression = terms.regression(*sample.complete())
    return SortedDesign(regression, SearchOptions(order=order))


def ols_residuals(columns: Floats, response: Floats) -> tuple[Floats, int]:
    """Return the residuals of a least-squares fit, and the rank of its columns."""
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    coef, _, rank, _ = np.linalg.lstsq(columns, response, rcond=1e-10)
    return response - columns @ coef, int(rank)


def f_test(response: Floats, kept: Floats, added: Floats, rss_floor: float) -> FTest:
    """Test that the `added` columns have zero coefficients in a regression with the `kept` ones.

    `rss_floor` is the squared rounding error of one observation.
    """
    before, kept_rank = ols_residuals(kept, response)
    after, full_rank = ols_residuals(np.c_[kept, added], response)
    df = (full_rank - kept_rank, len(response) - full_rank)
    floor = len(response) * rss_floor
    restricted, unrestricted = (max(float(e @ e), floor) for e in (before, after))
    if not df[0] or unrestricted >= restricted:
        return FTest(0.0, df, 1.0)
    statistic = float((restricted / unrestricted - 1) * df[1] / df[0])
    return FTest(statistic, df, float(fdtrc(*df, statistic)))
