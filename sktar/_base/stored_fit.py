"""Consistency checks for a `Fit` read from a file, needed because kernels do not check bounds."""

from typing import TYPE_CHECKING

import numpy as np

from sktar._design.forms import FORMS, THRESHOLD_VARIABLES, check_window, lag_terms, lags_needed
from sktar._design.regression import Terms
from sktar._dynamics.base import RegimeModel
from sktar._input.sample import Sample
from sktar._search.options import SearchOptions
from sktar._search.solution import Profile
from sktar._storage.checks import check_array, check_length, check_range
from sktar._utils.validation import check_choice, check_number, check_trim

if TYPE_CHECKING:
    from sktar._base.fit import Fit


def check_fit(fit: "Fit") -> None:
    """Raise an error that names the first inconsistent field of a fit."""
    specification = fit.specification
    n_obs = _check_sample(specification.sample)
    n_variables = _check_terms(specification.terms, specification.sample)
    _check_options(specification.options, specification.terms)
    check_range("the chosen threshold variable", [fit.variable], 0, n_variables - 1)
    _check_estimates(fit, n_obs)
    for profile in fit.profiles:
        _check_profile(profile, n_variables, n_obs)
    with np.errstate(all="ignore"):
        regression = fit.regression()
    # The final fit of a band model adds early observations, whose unused lags are NaN.
    used = [order <= max(fit.orders) for order in regression.min_orders]
    columns = regression.columns[used + [True] * regression.n_responses]
    if not (np.isfinite(columns).all() and np.isfinite(regression.variables).all()):
        raise ValueError("the fitted observations hold NaN or infinity")


def _check_sample(sample: Sample) -> int:
    """Check the sample, and return the number of fitted observations."""
    check_array("X", sample.X, float, None, None)
    n, width = sample.X.shape
    targets = (n,) if np.ndim(sample.y) == 1 else (n, None)
    check_array("y", sample.y, float, *targets)
    if sample.index is not None:
        check_length("the index", sample.index, n)
    if sample.columns is not None:
        check_length("the list of columns", sample.columns, width)
    if sample.y.ndim == 2 and isinstance(sample.target_name, tuple):
        check_length("the list of targets", sample.target_name, sample.y.shape[1])
    if sample.keep is not None:
        check_array("keep", sample.keep, bool, n)
    if sample.weights is not None:
        check_array("weights", sample.weights, float, n)
        given = sample.weights if sample.keep is None else sample.weights[sample.keep]
        if not ((given > 0) & (given < np.inf)).all():
            raise ValueError("a fitted observation has no positive weight")
    return int(sample.repeat_counts().sum())


def _check_terms(terms: Terms, sample: Sample) -> int:
    """Check the terms, and return the number of candidate threshold variables."""
    roles = terms.roles
    width = sample.X.shape[1]
    n_series = 1 if sample.y.ndim == 1 else sample.y.shape[1]
    check_length("the list of column names", roles.names, width)
    check_length("the list of series", roles.series, n_series)
    check_range("the list of lags", roles.lags, 1)
    for columns in roles.lags.values():
        check_length("the list of a lag's columns", columns, n_series)
        check_range("the list of a lag's columns", columns, 0, width - 1)
    check_range("the list of exogenous columns", roles.exog, 0, width - 1)
    check_range("the list of threshold columns", roles.threshold_columns, 0, width - 1)
    check_choice("form", terms.form, FORMS)
    check_choice("threshold_variable", terms.threshold_variable, THRESHOLD_VARIABLES)
    check_window(terms.threshold_variable, terms.window)
    check_range("the number of added columns", [sample.n_time_terms], 0, width - 1)
    check_range("the largest order", [terms.order], 0, max(roles.lags, default=0))
    check_range("the list of delays", terms.delays, 1)
    for delay in terms.delays:
        if not terms.variable_weights(delay).keys() <= roles.lags.keys():
            raise ValueError(f"X lacks a lag that the delay {delay} needs")
    return len(roles.threshold_columns or terms.delays)


def _check_options(options: SearchOptions, terms: Terms) -> None:
    check_range("n_regimes", [options.n_regimes], 1)
    check_trim(options.trim)
    if options.order is not None:
        orders = options.order if isinstance(options.order, tuple) else [options.order]
        check_range("the requested order", orders, 0)
    if options.thresholds is not None:
        check_array("the known thresholds", options.thresholds, float, options.n_regimes - 1)
    if unknown := set(options.shared) - {"intercept", *terms.names}:
        raise ValueError(f"the shared terms {sorted(unknown)} are not terms of the model")
    if unknown := {name for name, _ in options.term_regimes} - {"intercept", *terms.names}:
        raise ValueError(f"term_regimes names {sorted(unknown)}, which are not terms of the model")


def _check_estimates(fit: "Fit", n_obs: int) -> None:
    terms = fit.specification.terms
    check_array("thresholds", fit.thresholds, float, None)
    n_regimes = len(fit.thresholds) + 1
    n_series = len(terms.roles.series)
    check_array("counts", fit.counts, int, n_regimes)
    check_range("counts", fit.counts, 0)
    if fit.counts.sum() != n_obs:
        raise ValueError(f"its regimes hold {fit.counts.sum()} observations instead of {n_obs}")
    check_array("the fit's intercept", fit.intercept, float, n_regimes, n_series)
    check_array("the fit's coef", fit.coef, float, n_regimes, n_series, len(terms.names))
    check_range("orders", fit.orders, 0, max(terms.roles.lags, default=0))
    check_number("the loss", fit.loss)


def _check_profile(profile: Profile, n_variables: int, n_obs: int) -> None:
    check_range("a profile's threshold variable", [profile.variable], 0, n_variables - 1)
    check_range("a profile's split", [profile.split], 0)
    check_array("a profile's objective", profile.objective, float, None)
    check_array("a profile's thresholds", profile.thresholds, float, len(profile.objective))
    if len(profile.objective):
        last = n_obs - len(profile.objective)
        check_range("a profile's first split index", [profile.first], 1, last)


def check_model(model: RegimeModel, terms: Terms, variable: int, order: int) -> None:
    """Check that a stored model has the order, terms and threshold variable of its stored fit."""
    n_series = len(terms.roles.series)
    if model.coef.ndim == 3:
        shape = [n_series, n_series * lags_needed(terms.form, order)]
    else:
        check_length("the list of series", terms.roles.series, 1)
        shape = [len(lag_terms(terms.form, order))]
    check_array("the model's coef", model.coef, float, model.n_regimes, *shape)
    fitted_variable = terms.threshold_variable, terms.window
    if model.coef.ndim == 3 and (model.threshold_variable, model.window) != fitted_variable:
        raise ValueError("the model's threshold variable is not the one that was fitted")
    check_length("exog_names", model.exog_names, len(terms.roles.exog))
    if model.delay != (terms.delay_of(variable) or 1):
        raise ValueError(f"the model's delay {model.delay} is not the one that the fit chose")
    if lacking := set(model.input_names) - set(terms.roles.names):
        raise ValueError(f"X lacks the model's exogenous variables {sorted(lacking)}")
