"""The estimator, fit, report and specification that the threshold VAR and VECM share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, cast

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from sktar._base.fit import check_split
from sktar._base.least_squares.estimator import Autoregressor
from sktar._base.least_squares.fit import LeastSquaresFit, LeastSquaresT
from sktar._base.least_squares.piecewise import PiecewiseFit, PiecewiseReport
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import nested_options
from sktar._design.forms import describe_threshold_variable
from sktar._design.lag_options import LagOptions
from sktar._design.regression import Regression
from sktar._families.vector.columns import assign_series_roles
from sktar._families.vector.intervals import SystemLikelihood
from sktar._families.vector.linearity import ManyVectorRegimes, TwoVectorRegimes
from sktar._families.vector.model import ThresholdVARModel, lag_blocks
from sktar._families.vector.whitening import unwhitened, whitened, whitening_matrix
from sktar._input.numbers import to_floats
from sktar._input.sample import Sample
from sktar._input.series import lag_names
from sktar._intervals.covariance import Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._intervals.regimes import Regimes
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.work import check_search
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import DataWarning, warn

#: Without whitening, warn if residual standard deviations differ by more than this factor.
UNEQUAL_SCALES = 10.0


class VectorRegressor(Autoregressor):
    """Base of the estimators whose fitted model is a `ThresholdVARModel`."""

    _multivariate = True
    _roles = staticmethod(assign_series_roles)

    def _read(self, X: Data, y: Data, options: LagOptions | None) -> tuple[Sample, Any]:
        """Read the data. A single series gets the column names that `make_lags` would give it."""
        sample, options = super()._read(X, y, options)
        if y is None and sample.y.shape[1] == 1:
            names = tuple(lag_names(sample.X.shape[1]))
            flat = not hasattr(X, "columns") and to_floats(X, "X").ndim == 1
            name = getattr(X, "name", None) if flat else cast(tuple, sample.target_name)[0]
            sample = replace(sample, y=sample.y[:, 0], columns=names, target_name=name)
        return sample, options


class VectorFit(PiecewiseFit[LeastSquaresT]):
    """A fit with an equation for each series in each regime."""

    model: ThresholdVARModel

    interval_methods = ("likelihood_ratio",)

    @property
    def sigma(self) -> Floats:
        """The standard deviation of the errors, by regime and series."""
        return np.sqrt(self.model.covariance.diagonal(axis1=1, axis2=2))

    def attributes(self) -> dict[str, object]:
        # This order of the attributes sets the order of the columns of fit_many.
        return {"aic_": self.aic, "bic_": self.bic} | super().attributes()

    def equation_attributes(self) -> dict[str, object]:
        return {
            "series_names_": np.array(self.model.series_names, dtype=object),
            "intercept_": self.intercept.copy(),
            "coef_": self.coef.copy(),
            "covariance_": self.model.covariance.copy(),
            "sigma_": self.sigma,
        }

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        split = check_split(self, split)
        return SystemLikelihood(self.regimes(), self.residuals, split, eta)

    def coef_table(
        self, level: float, covariance: Covariance, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the coefficients of every equation, grouped by regime."""
        regimes = self.regimes()
        sets = self.threshold_sets(threshold_level, covariance.eta)
        terms = np.isin(self.specification.terms.names, regimes.regression.names)
        residuals = self.residuals.reshape(len(self.residuals), -1)
        tables = {}
        for j, name in enumerate(self.model.series_names):
            coef = np.column_stack([self.intercept[:, j], self.coef[:, j, terms]])
            # The response is needed only to refit the equation over a threshold's confidence set.
            own = _one_equation(regimes, j) if sets else regimes
            tables[name] = own.equations(coef, residuals[:, j]).table(level, covariance, sets)
        table = pd.concat(tables, names=["equation"]).swaplevel(0, 1)
        return table.iloc[np.argsort(table.index.get_level_values(0), kind="stable")]

    def estimates(self) -> dict[Hashable, float]:
        names = ("intercept", *self.specification.terms.names)
        coef = np.concatenate([self.intercept[:, :, None], self.coef], axis=2)
        labels = product(range(self.n_regimes), self.model.series_names, names)
        return dict(zip(labels, coef.ravel(), strict=True))

    @property
    def report(self) -> LeastSquaresReport:
        return VectorReport(self)


VectorFitT = TypeVar("VectorFitT", bound=VectorFit, default=VectorFit, covariant=True)


class VectorReport(PiecewiseReport[VectorFitT]):
    """The summary of a fitted threshold VAR or VECM."""

    def variable_name(self) -> str:
        return self.formula(self.fit.model.series_names[self.fit.model.threshold_weights.argmax()])

    def formula(self, name: str) -> str:
        """Format the threshold variable as a function of the series called `name`."""
        model = self.fit.model
        kind, column = model.threshold_variable, model.threshold_column
        return column or describe_threshold_variable(kind, model.delay, name, model.window)

    def regime_columns(self) -> dict[str, Floats]:
        names = (f"sigma {name}" for name in self.fit.model.series_names)
        return dict(zip(names, self.fit.sigma.T, strict=True))

    def response_name(self) -> str:
        return "the equations"


def _one_equation(regimes: Regimes, response: int) -> Regimes:
    regression = regimes.regression
    count = len(regression.names)
    rows = [*range(count), count + response]
    columns, magnitudes = regression.columns[rows], regression.magnitudes[rows]
    alone = replace(regression, columns=columns, magnitudes=magnitudes)
    return Regimes(alone, regimes.options, regimes.orders, regimes.thresholds)


@dataclass(frozen=True)
class VectorSpecification(LeastSquaresSpecification, ABC):
    """The threshold search for a system; `whiten` weights by the inverse error covariance."""

    whiten: bool

    @abstractmethod
    def family_fields(self, solution: Solution, blocks: Floats) -> dict[str, Any]:
        """Return the fields of `ThresholdVARModel` that a VAR and a VECM compute differently."""

    def column_weights(self, variable: int) -> Floats:
        """Return a unit vector for the series whose lag is the threshold column, else the first."""
        roles = self.terms.roles
        series, _ = roles.series_and_lag(roles.threshold_columns[variable]) or (0, 1)
        return np.eye(len(roles.series))[series].copy()

    def search(self, regression: Regression) -> Solution:
        """Find the regimes and their equations, with the responses whitened if asked."""
        whitener = whitening_matrix(regression) if self.whiten else None
        return unwhitened(self._search(whitened(regression, whitener), self.options), whitener)

    def _search(self, regression: Regression, options: SearchOptions) -> Solution:
        # Check the cost limit first, since sorting every lag of every series is itself slow.
        check_search(regression, options, min(options.n_regimes, 2))
        return search(regression, options)

    def model(self, solution: Solution) -> ThresholdVARModel:
        """Build the fitted `ThresholdVARModel`, in levels, from the result of the search."""
        estimate = solution.estimate
        terms = self.terms
        pools = estimate.pools(estimate.residuals)
        products = np.array([pool.T @ pool for pool in pools])
        dof = estimate.dof()
        if self.options.variance == "common":
            products[:] = products.sum(axis=0)
            dof[:] = dof.sum()
        start = len(terms.names) - len(terms.roles.exog)
        fields = {
            "thresholds": solution.thresholds.copy(),
            "intercept": estimate.intercept.copy(),
            "covariance": products / dof[:, None, None],
            "delay": terms.delay_of(solution.variable) or 1,
            "threshold_column": terms.exog_name(solution.variable),
            "exog_coef": estimate.coef[:, :, start:].copy(),
            "exog_names": terms.names[start:],
            "series_names": terms.roles.series,
            "tolerance": solution.tolerance,
            "residuals": pools,
            "threshold_variable": terms.threshold_variable,
            "window": terms.window,
        }
        blocks = lag_blocks(estimate.coef, terms.min_orders, max(estimate.orders))
        return ThresholdVARModel._unchecked(**fields | self.family_fields(solution, blocks))

    def build_fit(self, solution: Solution) -> LeastSquaresFit:
        """Build the fit, and warn if one series dominates the sum of squares."""
        fit = super().build_fit(solution)
        if self.whiten:
            return replace(fit, loss=max(float((fit.residuals**2).sum()), np.finfo(float).tiny))
        sigma = fit.sigma.max(axis=0)
        series = self.terms.roles.series
        if solution.profiles and sigma.max() > UNEQUAL_SCALES * sigma.min():
            large, small = series[sigma.argmax()], series[sigma.argmin()]
            warn(
                DataWarning,
                "unequal_scales",
                f"The residuals of {large!r} are over {UNEQUAL_SCALES:g} times those of {small!r} "
                f"({sigma.max():.3g} and {sigma.min():.3g}), so the search almost ignores "
                f"{small!r}. Pass whiten=True to make it independent of the series' units.",
            )
        return fit

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        order = max(self.terms.min_orders, default=0)
        search_options = nested_options(self.options, order, options)
        if options.robust:
            options.require("a robust test of several series", statistic=("lm",))
        test = TwoVectorRegimes if search_options.n_regimes == 2 else ManyVectorRegimes
        return test(replace(self, options=search_options), options)

    def null(self, options: SearchOptions) -> LeastSquaresSpecification:
        """Return the null model, whitened so that its search is independent of the units."""
        return replace(self, options=options, whiten=True)
