"""The specification of a model that is fitted by least squares."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self, cast

import numpy as np

from sktar._base.least_squares.diagnostics import warn_if_misspecified
from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.specification import Specification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import (
    FixedRegressorBootstrap,
    RecursiveBootstrap,
    Samples,
    leverage_correction,
)
from sktar._design.forms import lag_terms
from sktar._design.regression import Regression
from sktar._dynamics.base import RegimeModel
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.solve import aic_order, linear_fit
from sktar._utils.warnings import collect_warnings, emit_warning


@dataclass(frozen=True)
class LeastSquaresSpecification(Specification):
    """A model fitted by exact least-squares search, with a bootstrap test of linearity."""

    fit_type: ClassVar[type[LeastSquaresFit]] = LeastSquaresFit

    @property
    def assumes_stationarity(self) -> bool:
        """Whether the equations or the threshold variable assume that the series is stationary."""
        terms = self.terms
        on_level = bool(terms.delays) and terms.threshold_variable in ("level", "absolute", "mean")
        return bool(terms.roles.lags) and (terms.form == "level" or on_level)

    @property
    def order_is_searched(self) -> bool:
        """Whether the autoregressive orders are estimated along with the thresholds."""
        return self.options.order is None

    def with_regimes(self, n_regimes: int) -> "LeastSquaresSpecification":
        return cast(LeastSquaresSpecification, super().with_regimes(n_regimes))

    def with_order(self, order: int) -> Self:
        """Return a copy in which every equation has this order."""
        return replace(self, options=replace(self.options, order=order))

    def with_criterion(self, criterion: str) -> Self:
        """Return a copy that minimises another criterion."""
        return replace(self, options=replace(self.options, criterion=criterion))

    def search(self, regression: Regression) -> Solution:
        return search(regression, self.options)

    def fit(self) -> LeastSquaresFit:
        return self.build_fit(self.search(self.regression()))

    def build_fit(self, solution: Solution) -> LeastSquaresFit:
        """Turn the result of a search into a fit, and issue its warnings."""
        estimate = solution.estimate.without_aliased()
        for note in solution.notes:
            emit_warning(note)
        counts = estimate.counts
        if estimate.groups is not None:
            counts = np.bincount(estimate.labels, minlength=len(estimate.groups))
        return self.fit_type(
            self,
            solution.variable,
            tuple(map(int, estimate.orders)),
            estimate.intercept,
            estimate.coef,
            counts,
            sum(estimate.rss.tolist()),
            estimate.criterion("aic", self.options.variance),
            estimate.criterion("bic", self.options.variance),
            solution.profiles,
            solution.details,
            self.model(solution),
            estimate.residuals[:, 0] if self.sample.y.ndim == 1 else estimate.residuals,
        )

    def linearity_result(self, options: LinearityOptions, choose_order: bool) -> LinearityResult:
        alternative = self._with_null_order(options.null_regimes) if choose_order else self
        test = alternative.linearity_test(replace(options, order_chosen=choose_order))
        warn_if_misspecified(alternative, linear_fit(test.regression).residuals)
        return test.run()

    def model(self, solution: Solution) -> RegimeModel:
        """Build the estimator's ``model_`` from the result of the threshold search."""
        terms = self.terms
        estimate = solution.estimate
        order = max(estimate.orders)
        slopes = estimate.coef[:, 0]
        coef = np.zeros((len(slopes), len(lag_terms(terms.form, order))))
        first = 0 if terms.form == "adf" else 1
        positions = [term.entry - first for term in terms.lagged if term.entry <= order]
        every_lag = len(positions) == coef.shape[1]
        coef[:, slice(None) if every_lag else positions] = slopes[:, : len(positions)]
        rss = estimate.rss
        dof = estimate.dof()
        if self.options.variance == "common":
            sigma = np.array([math.sqrt(sum(rss.tolist()) / sum(dof.tolist()))] * len(slopes))
        else:
            sigma = np.sqrt(rss / dof)[list(estimate.groups or range(len(rss)))]
        return ThresholdModel._unchecked(
            coef=coef,
            thresholds=solution.thresholds.copy(),
            intercept=estimate.intercept[:, 0].copy(),
            sigma=sigma,
            delay=terms.delay_of(solution.variable) or 1,
            form=terms.form,
            threshold_variable=terms.threshold_variable,
            threshold_column=terms.exog_name(solution.variable),
            exog_coef=slopes[:, len(terms.lagged) :].copy(),
            exog_names=terms.names[len(terms.lagged) :],
            ties=solution.ties or ("lower",) * len(solution.thresholds),
            tolerance=solution.tolerance,
            window=terms.window,
            residuals=estimate.pools(estimate.residuals[:, 0]),
        )

    def _with_null_order(self, n_regimes: int) -> Self:
        """Return a copy with the order that AIC selects under a null of `n_regimes` regimes.

        All delays are kept. The order covers every lag in `switching`, and at least one lag,
        because a series with different slopes in two regimes can look like white noise.
        """
        terms = self.terms
        if n_regimes == 1:
            order = aic_order(self.regression())
        else:
            options = SearchOptions(n_regimes, trim=self.options.trim, shared=self.options.shared)
            options = replace(options, threshold_range=self.options.threshold_range)
            with collect_warnings():
                order = max(self.null(options).fit().orders)
        orders = dict(zip(terms.names, terms.min_orders, strict=True))
        shared = self.options.shared
        has_shared_lag = any(orders.get(name) for name in shared)
        switching = [k for name, k in orders.items() if has_shared_lag and name not in shared]
        order = max(order, *terms.min_orders[:1], *switching, 0)
        return replace(self, terms=replace(terms, order=order))

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of a linear model against this one, both at the largest order."""
        options.require("this estimator", null_regimes=(1,), functional=("sup",), robust=(False,))
        return LinearityTest(self.with_order(max(self.terms.min_orders, default=0)), options)

    def null(self, options: SearchOptions) -> "LeastSquaresSpecification":
        """Return the specification of a test's null hypothesis, with unrestricted equations."""
        return LeastSquaresSpecification(self.sample, self.terms, options)

    def null_samples(self, options: LinearityOptions) -> Samples:
        """Fit the null model, and return the generator of bootstrap samples from it."""
        order = max(self.terms.min_orders, default=0)
        fixed = replace(self.options, choose_regimes=False, order=order, thresholds=None)
        with collect_warnings():
            null = self.null(replace(fixed, n_regimes=options.null_regimes)).fit()
        kind = options.error_kind
        if options.fixed or not self.terms.roles.lags:
            factors = leverage_correction(null.regressors()) if options.corrects_leverage else 1.0
            return FixedRegressorBootstrap(self.regression(), null.residuals, kind, factors)
        return RecursiveBootstrap(self.sample, self.terms, null.system, null.residuals, kind)
