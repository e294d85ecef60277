"""A fast screen of a series and its residuals for seasonality or a trend."""

import numpy as np

from sktar._core.jit import kernel_on_demand
from sktar._utils.typing import Floats, Ints


@kernel_on_demand(passes=24)
def screen(table: Floats, periods: Ints, out: Floats) -> None:
    """Measure the seasonal pattern and the autocorrelations of each row of a table.

    Parameters
    ----------
    table : ndarray of shape (m, n)
        Series in time order, with NaN for missing values. Each is centred in place, and its
        missing values are set to zero.
    periods : ndarray of shape (n_periods,)
        The seasonal periods to measure.
    out : ndarray of shape (m, n_periods, 2)
        Receives the share of the variance that the seasonal means explain, and the
        autocorrelation at the period. Both are zero for a constant series.
    """
    n = table.shape[1]
    sums = np.empty(n)
    for j in range(table.shape[0]):
        total = 0.0
        count = 0
        for t in range(n):
            if table[j, t] == table[j, t]:
                total += table[j, t]
                count += 1
        count = max(count, 1)
        mean = total / count
        squares = 1e-300
        for t in range(n):
            table[j, t] = table[j, t] - mean if table[j, t] == table[j, t] else 0.0
            squares += table[j, t] * table[j, t]
        for k in range(len(periods)):
            period = periods[k]
            products = 0.0
            for t in range(n):
                sums[t] = table[j, t]
            for t in range(period, n):
                products += table[j, t] * table[j, t - period]
                sums[t] += sums[t - period]
            between = 0.0
            for t in range(max(n - period, 0), n):
                between += sums[t] * sums[t]
            out[j, k, 0] = between * period / count / squares
            out[j, k, 1] = products / squares
