"""Least-squares estimates of a band or continuous TAR model, given its thresholds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sktar._design.regression import Regression
from sktar._families.band.design import BandOptions, count_lags
from sktar._search.driver import fewer_regimes_message
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.solve import linear_fit
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import FewerRegimesWarning


class BandEquation(NamedTuple):
    """One equation of a band model: its observations, its terms and their values."""

    rows: Ints
    terms: list[int]
    intercept: bool
    columns: Floats
    magnitudes: Floats


def _band_groups(options: BandOptions) -> tuple[int, int, int]:
    """Return the index of the equation that applies below, inside and above the band."""
    return (1, 0, 1) if options.symmetric else (1, 0, 2)


def band_equations(
    regression: Regression, options: BandOptions, attractors: Floats, labels: Ints
) -> Iterator[BandEquation]:
    """Yield the inner equation of a band model, then the outer ones.

    `regression` has Δy as its response, and `options` must have its orders set. `attractors` holds
    the origin of the lags below, inside and above the band, where `labels` is 0, 1 and 2.
    """
    n_lags = count_lags(regression)
    members = np.array(_band_groups(options)).take(labels)
    for group, order in enumerate(options.orders or ()):
        rows = (members == group).nonzero()[0]
        free = bool(group) or not options.random_walk
        terms = [j for j, lag in enumerate(regression.min_orders) if free and lag <= order]
        columns = regression.columns.take([*terms, -1], axis=0).take(rows, axis=1)
        lags = sum(j < n_lags for j in terms)
        magnitudes = regression.magnitudes.take([*terms, -1])
        if group:
            columns[:lags] -= attractors.take(labels.take(rows))
            magnitudes[:lags] = magnitudes[-1]
        yield BandEquation(rows, terms, free and not group, columns, magnitudes)


def fit_band(
    regression: Regression, options: BandOptions, attractors: Floats, labels: Ints
) -> LeastSquaresEstimate:
    """Fit a band model with known edges; return each regime's equation for y in its own lags."""
    groups = _band_groups(options)
    intercept = np.zeros((3, 1))
    coef = np.zeros((3, 1, len(regression.names)))
    residuals = np.empty((regression.n_obs, 1))
    fits = []
    for group, each in enumerate(band_equations(regression, options, attractors, labels)):
        fit = linear_fit(Regression.plain(each.columns, each.intercept, each.magnitudes))
        fits.append(fit.without_aliased())
        residuals[each.rows] = fit.residuals
        for regime in range(3):
            if groups[regime] == group:
                coef[regime, 0, each.terms] = fit.coef[0, 0]
                adjustment = coef[regime, 0, : count_lags(regression)].sum()
                intercept[regime] = -attractors[regime] * adjustment if group else fit.intercept[0]
    coef[:, 0, 0] += 1.0
    rss = np.concatenate([fit.rss for fit in fits])
    counts = np.concatenate([fit.counts for fit in fits])
    sizes = np.concatenate([fit.sizes for fit in fits])
    return LeastSquaresEstimate(
        options.orders or (), intercept, coef, labels, residuals, rss, counts, sizes, 0, groups
    )


def continuous_columns(
    regression: Regression, order: int, theta: float, labels: Ints
) -> tuple[Floats, list[int]]:
    """Return the columns (y[t-1] - θ by regime, shared terms, Δy), and which terms are shared."""
    shared = [j for j, lag in enumerate(regression.min_orders) if j and lag <= order]
    columns = regression.columns[[0, 0, *shared, -1]]
    columns[:2] = np.where(labels == [[0], [1]], columns[0] - theta, 0.0)
    return columns, shared


def fit_continuous(
    regression: Regression, order: int, theta: float, labels: Ints
) -> LeastSquaresEstimate:
    """Fit the continuous TAR model with attractor `theta` to a regression in the "adf" form."""
    columns, shared = continuous_columns(regression, order, theta, labels)
    magnitudes = regression.magnitudes[[0, 0, *shared, -1]]
    fit = linear_fit(Regression.plain(columns, regression.intercept, magnitudes))
    slopes = fit.coef[0, 0]
    coef = np.zeros((2, 1, len(regression.names)))
    coef[:, 0, 0] = slopes[:2]
    coef[:, 0, shared] = slopes[2:]
    intercept = fit.intercept - theta * slopes[:2, None]
    orders = (order, order)
    return replace(fit, orders=orders, intercept=intercept, coef=coef, labels=labels, groups=(0, 0))


def linear_fallback(
    regression: Regression, options: SearchOptions, wanted: int, min_size: int
) -> Solution:
    """Fit one regime with an intercept, with a warning that `wanted` regimes are not feasible."""
    solution = search(replace(regression, intercept=True), replace(options, n_regimes=1))
    note = fewer_regimes_message(1, wanted, regression.n_obs, min_size) + options.range_advice
    warning = FewerRegimesWarning(note, code="fewer_regimes")
    return replace(solution, tolerance=0.0, notes=(warning,))
