"""Refit a least-squares model at other delays, or on bootstrap samples."""

from typing import TYPE_CHECKING

import numpy as np

from sktar._bootstrap.samples import draw_errors, leverage_correction
from sktar._dynamics.ensemble import RefitSimulator
from sktar._dynamics.simulation import Simulator
from sktar._utils.parallel import progress_bar
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import collect_warnings

if TYPE_CHECKING:
    from sktar._base.least_squares.fit import LeastSquaresFit


def fits_by_delay(fit: "LeastSquaresFit") -> dict[int, tuple["LeastSquaresFit", float]]:
    """Return the best fit at each delay searched, and its AIC minus the minimum AIC.

    If the orders were searched too, all fits use the largest order that BIC selects, because the
    extra lags that AIC selects make spurious splits look significant. Otherwise the estimated delay
    is left out. The result is empty for threshold columns of X, which have no common units.
    """
    specification = fit.searched.specification.with_regimes(fit.n_regimes)
    terms = specification.terms
    if len(terms.delays) < 2 or not fit.n_estimated:
        return {}
    with collect_warnings():
        if order_searched := specification.order_is_searched:
            order = max(*specification.with_criterion("bic").fit().orders, *terms.min_orders[:1])
            specification = specification.with_order(order)
        fits = {d: specification.with_variable(j).fit() for j, d in enumerate(terms.delays)}
    fits = {delay: other for delay, other in fits.items() if other.n_regimes == fit.n_regimes}
    minimum = min((other.aic for other in fits.values()), default=0.0)
    if not order_searched:
        fits.pop(fit.model.delay, None)
    return {delay: (other, other.aic - minimum) for delay, other in fits.items()}


def refit_ensemble(fit: "LeastSquaresFit", n_boot: int, rng: np.random.Generator) -> RefitSimulator:
    """Refit a model on its fitted values plus residuals resampled within each regime.

    The regressors are fixed, which works for every model and with gaps. Each refit simulates from
    its errors on the observed responses, because the search biases its residuals toward zero.
    """
    searched = fit.searched
    specification = fit.repeated_search()
    X, y = searched.sample.complete()
    weights = searched.sample.relative_weights()
    sqrt_weights = 1.0 if weights is None else np.sqrt(weights)[:, None]
    residuals = searched.residuals.reshape(len(y), -1)
    scaled = sqrt_weights * residuals * leverage_correction(searched.regressors())
    groups = {rows[0]: rows for rows in _resampling_groups(searched, X) if len(rows)}.values()
    simulators = []
    with progress_bar(None, n_boot, "Refits") as report, collect_warnings():
        for _ in range(n_boot):
            errors = np.empty_like(scaled)
            for rows in groups:
                errors[rows] = draw_errors("resample", scaled[rows], rng, 1)[:, :, 0]
            changes = errors / sqrt_weights - residuals
            refit = specification.with_responses(y + changes.reshape(y.shape)).fit()
            if refit.n_regimes == fit.n_regimes and refit.system.inputs == fit.system.inputs:
                shocks = sqrt_weights * (refit.residuals.reshape(len(y), -1) - changes)
                pools = [shocks[rows] for rows in _resampling_groups(refit, X)]
                simulators.append(Simulator(refit.system, pools))
            report(1)
    if 2 * len(simulators) <= n_boot:
        raise ValueError(
            f"Only {len(simulators)} of {n_boot} bootstrap replications could be fitted with "
            f"{fit.n_regimes} regimes. Lower trim or the order, or leave estimation_error out."
        )
    return RefitSimulator(simulators, rng)


def _resampling_groups(fit: "LeastSquaresFit", X: Floats) -> list[Ints]:
    """Return each regime's observations, merging regimes that pool their residuals."""
    states = fit.states(X)
    # A lag that the model does not use may be NaN.
    labels = fit.system.regimes(np.where(np.isnan(states), 0.0, states))
    pools = fit.model.residuals or ()
    sharing = np.array([[np.array_equal(one, other) for other in pools] for one in pools])
    return [np.flatnonzero(shared[labels]) for shared in sharing]
