"""What the models with a threshold inside the conditional mean share."""

from dataclasses import replace

import numpy as np

from sktar._base.least_squares.fit import LeastSquaresT
from sktar._base.least_squares.piecewise import PiecewiseFit
from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import ThresholdModel, regime_boundaries
from sktar._intervals.coefficients import Equations
from sktar._intervals.regimes import Regimes
from sktar._utils.typing import Floats, Ints


class AdjustmentFit(PiecewiseFit[LeastSquaresT]):
    """A fit whose regimes are drawn to a level that is also a threshold."""

    model: ThresholdModel

    interval_methods = ("likelihood_ratio",)

    @property
    def slopes(self) -> Floats:
        """Each regime's coefficients as they are in the equations for Δy."""
        slopes = self.coef[:, 0].copy()
        if self.specification.terms.form == "level":
            slopes[:, 0] -= 1.0
        return slopes

    def labels(self, regression: Regression) -> Ints:
        """Return the regime of each row."""
        model = self.model
        return regime_boundaries(model.thresholds, model.ties, model.tolerance).searchsorted(
            regression.variables[0]
        )

    def regressors(self) -> Floats:
        return self.equations().design(None).columns

    def linear_equations(self) -> Equations:
        """Lay out the linear model that stands in when there is no room for regimes."""
        regression = replace(self.regression(), intercept=True)
        regimes = Regimes(regression, self.specification.options, self.orders[:1], np.empty(0))
        equations = regimes.equations(np.hstack([self.intercept, self.slopes]), self.residuals)
        return replace(equations, labels=[("all", term) for _, term in equations.labels])
