"""The contract between a family of models and the rest of the package.

An estimator turns its parameters and the user's data into a `Specification`, whose `fit`
gives a `Fit`. Tests, intervals, plots, backtests and storage know a model only through
these two. A family subclasses them, and replaces what is its own.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from sktar._base.fit import Fit
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.samples import FixedDesign, RecursiveDesign, Samples, inflation
from sktar._design.forms import lag_terms
from sktar._design.regression import Regression, Terms
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._input.sample import Sample
from sktar._intervals.positions import row_times
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.solve import aic_order
from sktar._time.calendar import is_calendar
from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import collect_warnings, issue

__all__ = ["Fit", "Specification"]


@dataclass(frozen=True)
class Specification:
    """A model that is ready to be fitted. A subclass adds its family's options as fields.

    Attributes
    ----------
    sample : Sample
        The rows.
    terms : Terms
        How they become a regression, with every threshold variable to try.
    options : SearchOptions
        The options of the search.
    """

    sample: Sample
    terms: Terms
    options: SearchOptions

    fit_type: ClassVar[type[Fit]] = Fit

    def regression(self) -> Regression:
        """Lay out the complete rows."""
        return self.terms.regression(*self.sample.complete())

    @property
    def needs_stable_level(self) -> bool:
        """Whether the equations or the threshold variable take the series to be stationary."""
        terms = self.terms
        on_level = bool(terms.delays) and terms.threshold_variable in ("level", "absolute", "mean")
        return bool(terms.roles.lags) and (terms.form == "level" or on_level)

    @property
    def is_series(self) -> bool:
        """Whether the rows follow one another in time, unlike those of a cross-section."""
        index = self.sample.index
        return bool(self.terms.roles.lags) or (index is not None and is_calendar(index))

    @property
    def clusters(self) -> Ints | None:
        """The group of each complete row, if errors and bootstraps go by groups by default."""
        return None

    def row_times(self) -> Ints:
        """Count the steps of time up to each complete row, for HAC errors."""
        return row_times(self.sample)

    def with_responses(self, y: Floats) -> Self:
        """Give each complete row another response."""
        sample = self.sample.expanded()
        targets = sample.y.copy()
        targets[sample.fitted] = y
        return replace(self, sample=replace(sample, y=targets))

    def with_weighted(self, sample: Sample) -> Self:
        """Take the same rows with their weights."""
        return replace(self, sample=sample)

    def with_variable(self, variable: int) -> Self:
        """Keep one of the threshold variables."""
        return replace(self, terms=self.terms.chosen(variable))

    def with_regimes(self, n_regimes: int) -> "Specification":
        """Settle the number of regimes, if it was to be chosen."""
        return self.with_options(n_regimes=n_regimes, choose_regimes=False)

    def with_options(self, **changes: Any) -> Self:
        """Change some options of the search."""
        return replace(self, options=replace(self.options, **changes))

    @property
    def order_is_searched(self) -> bool:
        """Whether the search chooses the orders."""
        return self.options.order is None

    def search(self, regression: Regression) -> Solution:
        """Find the regimes and their equations, in these rows or in others like them."""
        return search(regression, self.options)

    def fit(self) -> Fit:
        """Search the rows, and adopt the result."""
        return self.build_fit(self.search(self.regression()))

    def build_fit(self, solution: Solution) -> Fit:
        """Turn the result of a search into a fit, and give its warnings."""
        estimate = solution.estimate.without_aliased()
        for note in solution.notes:
            issue(note)
        counts = estimate.counts
        if estimate.groups is not None:
            counts = np.bincount(estimate.labels, minlength=len(estimate.groups))
        return self.fit_type(
            self,
            self.model(solution),
            solution.variable,
            tuple(map(int, estimate.orders)),
            estimate.intercept,
            estimate.coef,
            estimate.residuals[:, 0] if self.sample.y.ndim == 1 else estimate.residuals,
            counts,
            sum(estimate.rss.tolist()),
            estimate.criterion("aic", self.options.variance),
            estimate.criterion("bic", self.options.variance),
            solution.profiles,
            solution.details,
        )

    def model(self, solution: Solution) -> Any:
        """Return the model that a search found: by default, one series with sharp thresholds."""
        terms = self.terms
        estimate = solution.estimate
        order = max(estimate.orders)
        slopes = estimate.coef[:, 0]
        coef = np.zeros((len(slopes), len(lag_terms(terms.form, order))))
        first = 0 if terms.form == "adf" else 1
        places = [term.entry - first for term in terms.lagged if term.entry <= order]
        every_lag = len(places) == coef.shape[1]
        coef[:, slice(None) if every_lag else places] = slopes[:, : len(places)]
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

    def at_null_order(self, n_regimes: int) -> Self:
        """Keep the order that AIC chooses under a null hypothesis, with every delay.

        It stays high enough for one lag, since white noise can hide two slopes, and for
        every term that is named as switching.
        """
        terms = self.terms
        if n_regimes == 1:
            order = aic_order(self.regression())
        else:
            options = SearchOptions(n_regimes, trim=self.options.trim, shared=self.options.shared)
            options = replace(options, threshold_range=self.options.threshold_range)
            with collect_warnings():
                order = max(self.null(options).fit().orders)
        entries = dict(zip(terms.names, terms.entries, strict=True))
        picked = any(entries.get(name) for name in self.options.shared)
        named = [k for name, k in entries.items() if picked and name not in self.options.shared]
        return replace(self, terms=replace(terms, order=max(order, *terms.entries[:1], *named, 0)))

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of a linear model against this one, both at the largest order."""
        options.require("this estimator", null_regimes=(1,), functional=("sup",), robust=(False,))
        return LinearityTest(self.with_options(order=max(self.terms.entries, default=0)), options)

    def null(self, options: SearchOptions) -> "Specification":
        """Return the model with free equations that a test's null hypothesis states."""
        return Specification(self.sample, self.terms, options)

    def null_samples(self, options: LinearityOptions) -> Samples:
        """Fit the null hypothesis, and return what draws samples from it."""
        order = max(self.terms.entries, default=0)
        search_options = replace(
            self.options, n_regimes=options.null_regimes, order=order, thresholds=None
        )
        with collect_warnings():
            null = self.null(replace(search_options, choose_regimes=False)).fit()
        if options.fixed or not self.terms.roles.lags:
            factors = inflation(null.regressors()) if options.inflated else 1.0
            return FixedDesign(self.regression(), null.residuals, options.noise_kind, factors)
        return RecursiveDesign(
            self.sample, self.terms, null.system, null.residuals, options.noise_kind
        )
