"""Consistency checks of a loaded forecaster, needed because the kernels do not check bounds."""

import numpy as np

from sktar._storage.checks import check_array, check_length, check_range
from sktar.forecasting._components.error_distribution import SCORES
from sktar.forecasting._components.local import Candidate
from sktar.forecasting._components.pool import N_COLUMNS, PooledForest
from sktar.forecasting._components.smoothing import Smoothing
from sktar.forecasting._series import SeriesFit


def check_series(fit: SeriesFit) -> None:
    """Raise an error that names the first inconsistent part of the stored fit of a series."""
    n = len(fit.observed.values)
    effect = fit.effect
    check_length("the list of levels", effect.levels, len(effect.names))
    check_array("the exogenous slopes", effect.slopes, float, len(effect.terms))
    check_array("the exogenous centres", effect.centres, float, len(effect.terms))
    check_array("the exogenous ranges", effect.ranges, float, 2, len(effect.terms))
    check_array("offsets", fit.offsets, float, n if effect.names else 0)
    if not 0 <= fit.forest_weight <= 1:
        raise ValueError(f"the forest's weight is {fit.forest_weight!r}, outside [0, 1]")
    model = fit.model
    adjustment = model.adjustment
    check_array("the adjusted series", adjustment.values, float, n)
    if not n or not np.isfinite(adjustment.values[[0, -1]]).all():
        raise ValueError("a series lacks its first or last value")
    check_array("the seasonal component", adjustment.seasonal, float, n)
    for cycle in adjustment.cycles:
        check_array("a seasonal cycle", cycle, float, None)
        check_range("a period", [len(cycle)], 2)
    recent = tuple(position for position, _, _ in adjustment.recent_shifts)
    check_range("the list of breaks", adjustment.shifts + adjustment.outliers + recent, 0, n - 1)
    check_array("weights", model.weights, float, len(model.candidates))
    if not np.isclose(model.weights.sum(), 1):
        raise ValueError("the candidates' weights do not sum to 1")
    check_array("variances", model.errors.variances, float, None)
    check_range("the number of variances", [len(model.errors.variances)], 1)
    check_array("the error quantiles", model.errors.shape, float, len(SCORES))
    for candidate in model.candidates:
        _check_candidate(candidate)


def _check_candidate(candidate: Candidate) -> None:
    if isinstance(candidate, Smoothing):
        check_array("the smoothing parameters", candidate.settings, float, 5)
        return
    check_array("a candidate's thresholds", candidate.thresholds, float, None)
    n_regimes = len(candidate.thresholds) + 1
    check_array("a candidate's coef", candidate.coef, float, n_regimes, None)
    check_range("a candidate's delay", [candidate.delay], 1, candidate.coef.shape[1] - 1)
    check_length("a candidate's residuals", candidate.residuals, n_regimes if n_regimes > 1 else 0)
    for pool in candidate.residuals:
        check_array("a regime's residuals", pool, float, None)
        check_range("the number of a regime's residuals", [len(pool)], 1)


def check_pool(pool: PooledForest | None) -> None:
    """Raise an error if a stored forest does not match the pooled features and horizon."""
    if pool is not None:
        table = np.zeros((1, N_COLUMNS + len(pool.attributes)))
        check_array("the forest's forecast", pool.forest.predict(table), float, 1, pool.horizon)
