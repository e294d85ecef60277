"""Intervals that allow for the search, by repeating it: at other delays, or on other responses."""

from typing import TYPE_CHECKING

import numpy as np

from sktar._bootstrap.samples import draw_errors, inflation
from sktar._dynamics.ensemble import Ensemble
from sktar._dynamics.simulation import Simulator
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval
from sktar._utils.parallel import progress_bar
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import InferenceWarning, collect_warnings, warn

if TYPE_CHECKING:
    from sktar._base.least_squares.fit import LeastSquaresFit


def fits_by_delay(fit: "LeastSquaresFit") -> dict[int, tuple["LeastSquaresFit", float]]:
    """Return, for each delay searched, its best `Fit` and how far its AIC lies above the best.

    Where the orders were searched too, all take the largest that BIC chooses: AIC's needless
    lags make chance splits look better than they are. Threshold variables that are columns of X
    have no common units, and so no rivals.
    """
    specification = fit.searched.specification.with_regimes(fit.n_regimes)
    terms = specification.terms
    if len(terms.delays) < 2 or not fit.n_estimated:
        return {}
    with collect_warnings():
        if order_searched := specification.order_is_searched:
            order = max(*specification.with_criterion("bic").fit().orders, *terms.entries[:1])
            specification = specification.with_order(order)
        fits = {d: specification.with_variable(j).fit() for j, d in enumerate(terms.delays)}
    fits = {delay: rival for delay, rival in fits.items() if rival.n_regimes == fit.n_regimes}
    least = min((rival.aic for rival in fits.values()), default=0.0)
    if not order_searched:
        fits.pop(fit.model.delay, None)
    return {delay: (rival, rival.aic - least) for delay, rival in fits.items()}


def interval_over_delays(fit: "LeastSquaresFit", options: IntervalOptions) -> ThresholdInterval:
    """Return a threshold's joint set if asked; else its own, with a warning if that differs."""
    arguments = options.split, options.level, options.covariance
    if options.over_delays and len(fit.specification.terms.roles.threshold_columns) > 1:
        raise ValueError(
            "over_delays=True joins the sets of several delays, but this model searched several "
            "threshold columns, whose units may differ. Leave it out, or fit each column alone."
        )
    if options.over_delays:
        return fit.joint_interval(*arguments)
    interval = fit.interval(*arguments)
    if delays := sorted(fit.plausible_delays(*arguments).keys() - {fit.model.delay}):
        warn(
            InferenceWarning,
            "uncertain_delay",
            f"The interval takes delay {fit.model.delay} as known, but the data do not reject "
            f"delay {' or '.join(map(str, delays))}; pass over_delays=True for the joint set.",
        )
    return interval


def refit_ensemble(fit: "LeastSquaresFit", n_boot: int, rng: np.random.Generator) -> Ensemble:
    """Repeat a `Fit`'s search on its fitted values plus residuals drawn within each regime.

    The regressors stay as observed, which suits every family and any gaps. A refit's shocks are
    its errors on the observed responses, which are not shrunk by the search as residuals are.
    """
    searched = fit.searched
    specification = fit.repeated_search()
    X, y = searched.sample.complete()
    weights = searched.sample.relative_weights()
    roots = 1.0 if weights is None else np.sqrt(weights)[:, None]
    residuals = searched.residuals.reshape(len(y), -1)
    noise = roots * residuals * inflation(searched.regressors())
    groups = {rows[0]: rows for rows in _rows_of_pools(searched, X) if len(rows)}.values()
    members = []
    with progress_bar(None, n_boot, "Refits") as report, collect_warnings():
        for _ in range(n_boot):
            errors = np.empty_like(noise)
            for rows in groups:
                errors[rows] = draw_errors("resample", noise[rows], rng, 1)[:, :, 0]
            moves = errors / roots - residuals
            refit = specification.with_responses(y + moves.reshape(y.shape)).fit()
            if refit.n_regimes == fit.n_regimes and refit.system.inputs == fit.system.inputs:
                shocks = roots * (refit.residuals.reshape(len(y), -1) - moves)
                pools = [shocks[rows] for rows in _rows_of_pools(refit, X)]
                members.append(Simulator(refit.system, pools))
            report(1)
    if 2 * len(members) <= n_boot:
        raise ValueError(
            f"Only {len(members)} of {n_boot} refits had room for {fit.n_regimes} regimes. Lower "
            "trim or the order, or leave estimation_error out."
        )
    return Ensemble(members, rng)


def _rows_of_pools(fit: "LeastSquaresFit", X: Floats) -> list[Ints]:
    """Return the rows whose noise each regime draws on: its own, or those of all that share it."""
    states = fit.states(X)
    # A lag with no weight may be missing.
    labels = fit.system.regimes(np.where(np.isnan(states), 0.0, states))
    pools = fit.model.residuals or ()
    sharing = np.array([[np.array_equal(one, other) for other in pools] for one in pools])
    return [np.flatnonzero(shared[labels]) for shared in sharing]
