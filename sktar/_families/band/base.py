"""What the models with a threshold inside the conditional mean share."""

from dataclasses import replace

import numpy as np

from sktar._base.estimator import RegimeRegressor, fit_of
from sktar._base.piecewise import PiecewiseFit
from sktar._base.resampling import interval_over_delays
from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._intervals.coefficients import Equations
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_level


class AdjustmentFit(PiecewiseFit):
    """A fit whose regimes are drawn to a level that is also a threshold."""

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

    @property
    def explains_changes(self) -> bool:
        return True


class AdjustmentRegressor(RegimeRegressor):
    """A regressor whose thresholds may lie anywhere between the observed values."""

    def threshold_interval(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        *,
        split: int | None = None,
        over_delays: bool = False,
    ) -> ThresholdInterval:
        """Return a confidence interval for a kink, the attractor, or the edge of a band.

        It holds the values, observed or not, that a likelihood ratio does not reject, with
        the orders and any other edge at their estimates; other kinks move with this one. The
        ratio of a kink or an attractor is compared with χ²(1), and an edge's with Hansen's
        (1997) law, which errs on the safe side. The interval presumes that there is a
        threshold, so test for linearity first.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.
        robust : bool, "quadratic", "kernel", "plugin" or None, default=None
            Corrects the ratio for a noise variance that varies: for a band by Hansen's η²,
            as in `SETARRegressor`, and for a kink or an attractor by White's variance. A kink
            also takes "hac", for Newey and West's. None is False, but for a kink True.
        split : int or None, default=None
            The position of a threshold in ``thresholds_``. None is the first, except that
            for a symmetric band it gives the interval of ``theta_``.
        over_delays : bool, default=False
            Whether to give the joint set over the delays searched. False takes the delay as
            known, and warns if the data do not reject another.

        Returns
        -------
        ThresholdInterval
            With ``lower``, ``upper``, and the disjoint ``intervals`` that they span.

        Examples
        --------
        >>> import sktar
        >>> y, truth = sktar.datasets.make_band_tar(500, random_state=0)
        >>> 0.35 in sktar.BandTARRegressor(order=2).fit(y).threshold_interval()
        True
        """
        level = check_level("level", level)
        fit = fit_of(self)
        return interval_over_delays(fit, split, level, fit.robust_or_default(robust), over_delays)
