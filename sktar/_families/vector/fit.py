"""What the models of several series share, and the threshold VAR's own part."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.estimator import RegimeRegressor, fit_of
from sktar._base.fit import Fit
from sktar._base.piecewise import PiecewiseFit, check_split
from sktar._base.reporting import format_rules
from sktar._base.resampling import interval_over_delays
from sktar._base.specification import Specification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import nested_options
from sktar._design.forms import describe_threshold_variable
from sktar._design.lag_options import LagOptions
from sktar._design.regression import Regression
from sktar._families.vector.columns import assign_series_roles
from sktar._families.vector.likelihood import SystemLikelihood
from sktar._families.vector.linearity import ManyVectorRegimes, TwoVectorRegimes
from sktar._families.vector.model import ThresholdVARModel, lag_blocks
from sktar._families.vector.whitening import mixed, unmixed, whitening_matrix
from sktar._input.numbers import to_floats
from sktar._input.sample import Sample
from sktar._input.series import lag_names
from sktar._intervals.likelihood import ProfileLikelihood, check_robust
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.work import check_search
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_level
from sktar._utils.warnings import DataWarning, warn

#: Without whitening, a warning is due when residual standard deviations differ this much.
UNEQUAL_SCALES = 10.0


class VectorRegressor(RegimeRegressor):
    """A regressor that ends as a `ThresholdVARModel`."""

    _several = True
    _assign_roles = staticmethod(assign_series_roles)

    def _read(self, X: Data, y: Data, options: LagOptions | None) -> tuple[Sample, Any]:
        """Read the rows. One series is laid out as `make_lags` lays it out."""
        sample, options = super()._read(X, y, options)
        if y is None and sample.y.shape[1] == 1:
            names = tuple(lag_names(sample.X.shape[1]))
            flat = not hasattr(X, "columns") and to_floats(X, "X").ndim == 1
            name = getattr(X, "name", None) if flat else sample.target_name[0]
            sample = replace(sample, y=sample.y[:, 0], columns=names, target_name=name)
        return sample, options

    def threshold_interval(
        self,
        level: float = 0.95,
        robust: bool | str = False,
        *,
        split: int = 0,
        over_delays: bool = False,
    ) -> ThresholdInterval:
        """Return the thresholds that the likelihood ratio of all equations does not reject.

        The equations are weighted by the inverse covariance of their residuals. The orders,
        the other thresholds, the series that sets the regime and any long-run relation stay
        at their estimates. The interval presumes that there is a threshold, so test for
        linearity first.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.
        robust : bool, "quadratic" or "kernel", default=False
            Corrects the ratio for a noise covariance that varies, as in `SETARRegressor`.
        split : int, default=0
            The position of the threshold in ``thresholds_``.
        over_delays : bool, default=False
            Whether to give the joint set over the delays searched for the chosen series. False
            takes the delay as known, and warns if the data do not reject another. A VECM has
            one delay, so both give the same set.

        Returns
        -------
        ThresholdInterval
            With ``lower``, ``upper``, and the disjoint ``intervals`` that they span.

        Examples
        --------
        >>> import sktar
        >>> low, high = [[0.6, 0.0], [0.4, 0.3]], [[-0.4, 0.2], [0.0, 0.5]]
        >>> truth = sktar.ThresholdVARModel([low, high], 0.5, threshold_weights=[0, 1])
        >>> model = sktar.ThresholdVARRegressor(1).fit(truth.simulate(500, random_state=0))
        >>> 0.5 in model.threshold_interval()
        True
        """
        fit: Any = fit_of(self)
        split = check_split(fit, split)
        level = check_level("level", level)
        check_robust(robust)
        return fit.threshold_interval(split, level, robust, over_delays)


class VectorFit(PiecewiseFit):
    """A fit with an equation for each series in each regime."""

    @property
    def sigma(self) -> Floats:
        """The standard deviation of the noise, by regime and series."""
        return np.sqrt(self.model.covariance.diagonal(axis1=1, axis2=2))

    def attributes(self) -> dict[str, Any]:
        return {"aic_": self.aic, "bic_": self.bic} | super().attributes()

    def coefficients(self) -> dict[str, Any]:
        return {
            "series_names_": np.array(self.model.series_names, dtype=object),
            "intercept_": self.intercept.copy(),
            "coef_": self.coef.copy(),
            "covariance_": self.model.covariance.copy(),
            "sigma_": self.sigma,
        }

    def likelihood(self, split: Any, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of a threshold in all equations."""
        split = check_split(self, split)
        return SystemLikelihood(self.regimes(), self.residuals, split, eta)

    def threshold_interval(
        self, split: int, level: float, robust: Any, over_delays: Any
    ) -> ThresholdInterval:
        """Return the set of ``VectorRegressor.threshold_interval``."""
        return interval_over_delays(self, split, level, robust, over_delays)

    def coef_table(
        self, level: float, eta: str | None, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the table of each equation, within each regime."""
        regimes = self.regimes()
        sets = self.threshold_sets(threshold_level, eta)
        terms = np.isin(self.specification.terms.names, regimes.regression.names)
        residuals = self.residuals.reshape(len(self.residuals), -1)
        tables = {}
        for j, name in enumerate(self.model.series_names):
            coef = np.column_stack([self.intercept[:, j], self.coef[:, j, terms]])
            # Only a union over thresholds fits the equation again, and so reads its response.
            own = _one_equation(regimes, j) if sets else regimes
            tables[name] = own.equations(coef, residuals[:, j]).table(level, bool(eta), sets)
        table = pd.concat(tables, names=["equation"]).swaplevel(0, 1)
        return table.iloc[np.argsort(table.index.get_level_values(0), kind="stable")]

    def estimates(self) -> dict[Any, float]:
        names = ("intercept", *self.specification.terms.names)
        coef = np.concatenate([self.intercept[:, :, None], self.coef], axis=2)
        labels = product(range(self.n_regimes), self.model.series_names, names)
        return dict(zip(labels, coef.ravel(), strict=True))

    def variable_name(self) -> str:
        """Write a threshold variable that is a column of X, or is made of one series."""
        return self.formula(self.model.series_names[self.model.threshold_weights.argmax()])

    def formula(self, name: str) -> str:
        """Write the threshold variable, given the name of what it is made of."""
        model = self.model
        kind = model.threshold_variable
        return model.threshold_column or describe_threshold_variable(
            kind, model.delay, name, model.window
        )

    def rules(self, variable: str | None = None) -> list[str]:
        return format_rules(variable or self.variable_name(), self.decode(self.model.thresholds))

    def noise_columns(self) -> dict[str, Floats]:
        """Return the standard deviation of each series' noise."""
        names = self.model.series_names
        return {f"sigma {name}": values for name, values in zip(names, self.sigma.T, strict=True)}

    def response_name(self) -> str:
        return "the equations"


def _one_equation(regimes: Regimes, response: int) -> Regimes:
    regression = regimes.regression
    count = len(regression.names)
    rows = [*range(count), count + response]
    alone = replace(
        regression, columns=regression.columns[rows], magnitudes=regression.magnitudes[rows]
    )
    return Regimes(alone, regimes.options, regimes.orders, regimes.thresholds)


@dataclass(frozen=True)
class VectorSpecification(Specification, ABC):
    """The search of several equations; `whiten` weights them by their noise."""

    whiten: bool

    @abstractmethod
    def rule(self, solution: Solution, blocks: Floats) -> dict[str, Any]:
        """Return the model's `coef` and threshold variable, given the `lag_blocks` of its terms."""

    def column_weights(self, variable: int) -> Floats:
        """Return a weight of one on the series that a threshold column is a lag of, if any."""
        roles = self.terms.roles
        series, _ = roles.source_of(roles.threshold_columns[variable]) or (0, 1)
        return np.eye(len(roles.series))[series].copy()

    def search(self, regression: Regression) -> Solution:
        """Find the regimes and their equations, with the responses whitened if asked."""
        mix = whitening_matrix(regression) if self.whiten else None
        return unmixed(self._search(mixed(regression, mix), self.options), mix)

    def _search(self, regression: Regression, options: SearchOptions) -> Solution:
        # Refuse before every lag of every series has been sorted.
        check_search(regression, options, min(options.n_regimes, 2))
        return search(regression, options)

    def model(self, solution: Solution) -> ThresholdVARModel:
        """Return the model in levels."""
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
        blocks = lag_blocks(estimate.coef, terms.entries, max(estimate.orders))
        return ThresholdVARModel._unchecked(**fields | self.rule(solution, blocks))

    def build_fit(self, solution: Solution) -> Fit:
        """Adopt a solution, and warn if one series has drowned another."""
        fit: Any = super().build_fit(solution)
        if self.whiten:
            return replace(fit, rss=max(float((fit.residuals**2).sum()), np.finfo(float).tiny))
        sigma = fit.sigma.max(axis=0)
        series = self.terms.roles.series
        if solution.profiles and sigma.max() > UNEQUAL_SCALES * sigma.min():
            large, small = series[sigma.argmax()], series[sigma.argmin()]
            warn(
                DataWarning,
                "unequal_scales",
                f"The residuals of {large!r} are over {UNEQUAL_SCALES:g} times those of {small!r} "
                f"({sigma.max():.3g} and {sigma.min():.3g}), so the search all but ignores "
                f"{small!r}. Pass whiten=True to make it independent of the series' units.",
            )
        return fit

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of fewer regimes against these."""
        search_options = nested_options(self.options, max(self.terms.entries, default=0), options)
        if options.robust:
            options.require("a robust test of several series", statistic=("lm",))
        test = TwoVectorRegimes if search_options.n_regimes == 2 else ManyVectorRegimes
        return test(replace(self, options=search_options), options)

    def null(self, options: SearchOptions) -> Specification:
        """Return the null hypothesis, whose search does not depend on the series' units."""
        return replace(self, options=options, whiten=True)
