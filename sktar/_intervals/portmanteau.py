"""Ljung and Box's test of autocorrelation, for residuals and for their squares."""

import numpy as np
from scipy.special import chdtrc

from sktar._utils.typing import Floats


def ljung_box(values: Floats, n_lags: int, n_fitted: int = 0) -> tuple[float, float]:
    """Return the Ljung-Box statistic and p-value of values in time order, with NaN at gaps.

    `n_fitted`, the number of estimated lag coefficients, is subtracted from the degrees of freedom.
    """
    n = np.count_nonzero(~np.isnan(values))
    centred = np.nan_to_num(values - np.nanmean(values))
    if np.abs(centred).max() <= 1e-9 * np.nanmax(np.abs(values)):
        return 0.0, 1.0
    centred /= np.abs(centred).max()
    lags = np.arange(1, n_lags + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    statistic = float(n * (n + 2) * (correlations**2 / (n - lags)).sum())
    return statistic, float(chdtrc(n_lags - n_fitted, statistic))
