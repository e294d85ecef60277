"""The baselines of a backtest: a linear autoregression and a no-change forecast."""

import numpy as np

from sktar._design.regression import Regression
from sktar._dynamics.simulation import Simulator
from sktar._dynamics.system import System
from sktar._input.series import lag_matrix
from sktar._search.solve import aic_order, linear_fit
from sktar._utils.typing import Floats


def naive(values: Floats) -> Simulator:
    """Return a random walk that resamples the differences of `values`, of shape (n, n_series)."""
    changes = _complete(np.diff(values, axis=0))
    count = values.shape[1]
    return _simulator(np.hstack([np.zeros((count, 1)), np.eye(count)]), changes, 0, ())


def linear(values: Floats, exog: Floats, names: tuple[str, ...], max_lag: int) -> Simulator:
    """Fit a linear autoregression with an intercept and `exog`, its order chosen by AIC."""
    count = values.shape[1]
    fixed = 1 + len(names)
    # Limit the order so that there are at least two observations for each coefficient.
    max_lag = max(0, min(max_lag, (len(values) - 2 * fixed) // (2 * count + 1)))
    while max_lag and _regression(values, exog, max_lag).n_obs < 2 * (fixed + count * max_lag):
        max_lag -= 1
    order = aic_order(_regression(values, exog, max_lag)) if max_lag else 0
    fit = linear_fit(_regression(values, exog, order))
    coef = np.column_stack([fit.intercept[0], fit.coef[0]])
    return _simulator(coef, fit.residuals, coef.shape[1], names)


def _regression(values: Floats, exog: Floats, order: int) -> Regression:
    """Return the regression on lags and exogenous variables, for the complete observations."""
    lags = [lag_matrix(values, order)] if order else []
    rows = _complete(np.hstack([*lags, exog[order:], values[order:]]))
    orders = (*np.arange(1, order + 1).repeat(values.shape[1]).tolist(), *[0] * exog.shape[1])
    return Regression.plain(rows.T, True, np.zeros(rows.shape[1]), orders)


def _complete(rows: Floats) -> Floats:
    return rows[~np.isnan(rows).any(axis=1)]


def _simulator(coef: Floats, residuals: Floats, n_coef: int, names: tuple[str, ...]) -> Simulator:
    count = len(coef)
    # Rows of zeros make the factor square however few the residuals are.
    factor = np.linalg.qr(np.vstack([residuals, np.zeros((count, count))]))[1].T
    scale = factor / np.sqrt(max(len(residuals) - n_coef, 1))
    system = System(coef[None], np.zeros(coef.shape[1]), np.empty(0), scale[None], names)
    return Simulator(system, [residuals if len(residuals) else np.zeros((1, count))])
