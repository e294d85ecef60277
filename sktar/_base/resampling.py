"""Intervals that allow for the search, by repeating it: at other delays, or on other responses."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.reporting import in_dates
from sktar._bootstrap.samples import draw_errors, inflation
from sktar._dynamics.ensemble import Ensemble
from sktar._dynamics.simulation import Simulator
from sktar._intervals.result import ThresholdInterval
from sktar._utils.parallel import Replications, check_resolution, progress_bar
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_flag
from sktar._utils.warnings import InferenceWarning, collect_warnings, warn


def rival_fits(fit: Any) -> dict[int, tuple[Any, float]]:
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
            order = max(
                *specification.with_options(criterion="bic").fit().orders, *terms.entries[:1]
            )
            specification = specification.with_options(order=order)
        fits = {d: specification.with_variable(j).fit() for j, d in enumerate(terms.delays)}
    fits = {delay: rival for delay, rival in fits.items() if rival.n_regimes == fit.n_regimes}
    least = min((rival.aic for rival in fits.values()), default=0.0)
    if not order_searched:
        fits.pop(fit.model.delay, None)
    return {delay: (rival, rival.aic - least) for delay, rival in fits.items()}


def interval_over_delays(
    fit: Any, split: Any, level: float, robust: Any, over_delays: Any
) -> ThresholdInterval:
    """Return a threshold's joint set if asked; else its own, with a warning if that differs."""
    terms = fit.specification.terms
    if check_flag("over_delays", over_delays) and len(terms.roles.threshold_columns) > 1:
        raise ValueError(
            "over_delays=True joins the sets of several delays, but this model searched several "
            "threshold columns, whose units may differ. Leave it out, or fit each column alone."
        )
    if over_delays:
        return in_dates(fit.joint_interval(split, level, robust), fit.dates)
    interval = fit.interval(split, level, robust)
    if delays := sorted(fit.rivals_inside(split, level, robust).keys() - {fit.model.delay}):
        warn(
            InferenceWarning,
            "uncertain_delay",
            f"The interval takes delay {fit.model.delay} as known, but the data "
            f"do not reject delay {' or '.join(map(str, delays))}; pass over_delays=True for the "
            "joint set.",
        )
    return in_dates(interval, fit.dates)


def bootstrap_table(
    fit: Any, table: pd.DataFrame, level: float, replications: Replications
) -> pd.DataFrame:
    """Replace the errors, tests and intervals of a `Fit`'s table with a bootstrap's percentiles.

    Each replication adds the residuals, with random signs, to the observed responses, and
    repeats the whole search. Adding them to the fitted values instead would make the chosen
    delay and threshold true, when they may owe their lead to chance.
    """
    check_resolution(replications.n_boot, level)
    searched = fit.searched
    specification = searched.specification.with_regimes(fit.n_regimes)
    if fit.terms_follow_variable:
        specification = specification.with_variable(fit.variable)
    residuals = searched.residuals.reshape(len(searched.residuals), -1)
    noise = residuals * inflation(searched.regressors())
    draw = partial(_refits, specification, fit.n_regimes, list(table.index), noise)
    draws = replications.run(draw, 4, None)
    draws = draws[~np.isnan(draws).any(axis=1)]
    if 2 * len(draws) <= replications.n_boot:
        raise ValueError(
            f"Only {len(draws)} of {replications.n_boot} replications had room for {fit.n_regimes} "
            "regimes. Lower trim or the order, or pass method='normal'."
        )
    errors = draws.std(axis=0, ddof=1)
    tails = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    found = table.assign(
        std_error=errors,
        z=table["coef"] / np.where(errors > 0, errors, np.nan),
        pvalue=np.minimum(2 * (1 + tails) / (1 + len(draws)), 1.0),
        lower=np.minimum(lower, table["coef"]),
        upper=np.maximum(upper, table["coef"]),
    )
    # What the data do not determine, or has no test, stays so.
    return found.where(table.notna())


def _refits(
    specification: Any,
    n_regimes: int,
    labels: list[Any],
    noise: Floats,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """Return each replication's coefficients: zero for a term not chosen, NaN for no fit."""
    y = specification.sample.complete()[1]
    out = np.full((count, len(labels)), np.nan)
    drawn = draw_errors("signs", noise, rng, count, specification.clusters)
    for row, errors in zip(out, drawn.T, strict=True):
        with collect_warnings():
            fit = specification.with_responses(y + errors.T.reshape(y.shape)).fit()
        if fit.n_regimes == n_regimes:
            found = fit.estimates()
            row[:] = [found.get(label, 0.0) for label in labels]
    return out


def refit_ensemble(fit: Any, n_boot: int, rng: np.random.Generator) -> Ensemble:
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


def _rows_of_pools(fit: Any, X: Floats) -> list[Ints]:
    """Return the rows whose noise each regime draws on: its own, or those of all that share it."""
    states = fit.states(X)
    # A lag with no weight may be missing.
    labels = fit.system.regimes(np.where(np.isnan(states), 0.0, states))
    pools = fit.model.residuals
    sharing = np.array([[np.array_equal(one, other) for other in pools] for one in pools])
    return [np.flatnonzero(shared[labels]) for shared in sharing]
