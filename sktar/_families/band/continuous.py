"""The continuous threshold autoregression (Coakley, Fuertes and Pérez 2003, equation 3).

Its intervals follow Chan and Tsay (1998).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sktar._base.fit import check_split
from sktar._base.formatting import interval_note
from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._design.regression import Regression
from sktar._families.band.base import AdjustmentFit, ContinuousThresholdReport
from sktar._families.band.continuous_search import ContinuousDesign, search_attractor
from sktar._families.band.equations import continuous_columns
from sktar._families.band.likelihood import ChiSquaredLikelihood, ThresholdObjective
from sktar._families.band.linearity import AttractorTest
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._search.options import SearchOptions, search_options
from sktar._search.solution import Solution
from sktar._storage import record, storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_optional_int


class ContinuousFit(AdjustmentFit):
    """A fitted continuous TAR model.

    The attractor is an ordinary parameter of nonlinear least squares: it converges at the
    rate √n, and is asymptotically normal.
    """

    def attributes(self) -> dict[str, object]:
        adjustment = self.coef[[0, -1], 0, 0]
        if self.n_regimes > 1:
            attractor = self.model.thresholds[0]
        else:
            attractor = -self.intercept[0, 0] / adjustment[0] if adjustment[0] else np.nan
        found = {"attractor_": float(attractor), "adjustment_": adjustment} | super().attributes()
        del found["threshold_column_"]
        return found

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of the attractor; with `eta`, scaled by White's variance."""
        check_split(self, split)
        regression = self.regression()
        values = regression.variables[0]
        (attractor,) = self.model.thresholds

        def split_index(theta: float) -> int:
            # At the estimate, assign tied observations to the same regime as the fit did.
            if theta == attractor:
                return int(self.counts[0])
            return int(np.count_nonzero(values <= theta + self.model.tolerance))

        def objective(trimmed: bool) -> ThresholdObjective:
            options = self.specification.options if trimmed else SearchOptions(trim=1)
            options = replace(options, order=self.orders[0])
            design = ContinuousDesign(regression, options)

            def minimise(split_index: int, ranges: Floats) -> tuple[Floats, Floats]:
                rss, thetas = design.sweep(split_index, ranges)
                return thetas[0], design.n * np.log(rss[0])

            return ThresholdObjective(design.first, design.ranges(), minimise)

        ratio = ChiSquaredLikelihood(attractor, values, len(values), True, objective, split_index)
        if eta:
            equations = self.equations()
            ordinary, white = (equations.standard_errors(each)[-1] for each in (CLASSICAL, WHITE))
            if white > 0:
                ratio.correct(float(ordinary / white) ** 2, "scaled by White's variance")
        return ratio

    def equations(self) -> Equations:
        """Return the adjustment coefficients, shared terms and attractor as one regression."""
        if self.n_regimes == 1:
            return self.linear_equations()
        regression = self.regression()
        slopes = self.slopes
        (attractor,) = self.model.thresholds
        fitted = self.labels(regression)
        shared = continuous_columns(regression, self.orders[0], attractor, fitted)[1]
        both = {regression.names[j]: slopes[0, j] for j in shared}
        magnitudes = regression.magnitudes[[0, 0, *shared]]
        if regression.intercept:
            both["intercept"] = self.intercept[0, 0] + attractor * slopes[0, 0]
            magnitudes = np.append(magnitudes, 0.0)

        def design(thetas: Floats | None) -> Design:
            theta = attractor if thetas is None else thetas[0]
            labels = fitted if thetas is None else np.where(regression.variables[0] > theta, 1, 0)
            columns = continuous_columns(regression, self.orders[0], theta, labels)[0]
            ones = np.ones((regression.n_obs, int(regression.intercept)))
            return Design(np.c_[columns[:-1].T, ones], columns[-1], np.zeros_like(labels))

        labels = [("lower", "adjustment"), ("upper", "adjustment")]
        labels += [("both", term) for term in (*both, "attractor")]
        estimates = np.array([*slopes[:, 0], *both.values(), attractor])
        rest = self.residuals, magnitudes, self.model.thresholds, design, -slopes[fitted, :1]
        return Equations(labels, estimates, range(len(labels)), *rest, steps=False)

    @property
    def report(self) -> LeastSquaresReport:
        return ContinuousReport(self)


class ContinuousReport(ContinuousThresholdReport[ContinuousFit]):
    """The summary text of a continuous TAR fit: the attractor and the adjustment coefficients."""

    is_continuous = explains_changes = True
    thresholds_name = "the attractor"

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        return [interval_note(each, "Attractor") for each in self.intervals(level, covariance)]

    def equation_regimes(self) -> dict[int | str, list[int]]:
        if self.fit.n_regimes == 1:
            return super().equation_regimes()
        return {"lower": [0], "upper": [1]}

    def term_notes(self) -> list[str]:
        note = f"Each adjustment is the coefficient of {self.name}[t-1] minus the attractor."
        return [note] if self.fit.n_regimes > 1 else []


@record("ContinuousSpecification", "sample terms plan")
@dataclass(frozen=True)
class ContinuousSpecification(LeastSquaresSpecification):
    """The specification of a continuous TAR model."""

    fit_type = ContinuousFit

    def search(self, regression: Regression) -> Solution:
        return search_attractor(regression, self.options)

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of a linear model with an intercept against the continuous TAR model."""
        options.require("ContinuousTARRegressor, whose null is the linear model", null_regimes=(1,))
        fixed = replace(self.options, order=self.terms.order)
        linear = replace(self, terms=replace(self.terms, intercept=True), options=fixed)
        return AttractorTest(linear, options, self.terms.intercept)


@storable
class ContinuousTARRegressor(LeastSquaresRegressor):
    """Continuous TAR: different speeds of adjustment below and above an attractor.

    The change Δy[t] is ρ (y[t-1] - θ) plus lagged changes, where only ρ depends on the side
    of θ that y[t-1] is on. The conditional mean is continuous, with a kink at θ, which is
    found by least squares exactly over its continuous range.

    Parameters
    ----------
    order : int or None, default=None
        The number of lagged changes. None chooses it from 0 to `max_lag`.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows one less than the largest
        lag in `X`, or ``min(12, max(1, n // 20))`` for a series of n values.
    fit_intercept : bool, default=False
        Whether to add an intercept that the regimes share, as Chan and Tsay (1998) do. θ is
        then the position of the kink, and no longer the equilibrium of the series.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction of the sample or a number of observations.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that chooses the order.
    lag_columns : sequence, mapping or None, default=None
        The columns of `X` that hold lags 1, 2, ..., or a mapping from lag to column. None takes
        those named ``lag_k`` or ``lagk``, or else all numeric columns. Other columns are
        exogenous variables, whose coefficients the regimes share.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations with NaN are left out of the fit and predicted as NaN.
    lags : int, sequence of int or None, default=None
        The lags of Δy to include, such as ``[1, 2, 12]``, or their number.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal means that the regimes share; "auto" takes them from the dates.
    trend : bool, default=False
        Whether to add a linear trend that the regimes share.
    threshold_range : (low, high) or None, default=None
        The limits of θ; None leaves an end open.

    Attributes
    ----------
    attractor_ : float
        The attractor θ.
    adjustment_ : ndarray of shape (2,)
        The adjustment coefficient ρ below and above the attractor.
    orders_ : ndarray of shape (2,)
        The order, once for each regime.
    intercept_, coef_ : ndarray of shape (2,) and (2, n_terms)
        Each regime as an equation for Δy in y[t-1] and the lagged changes.
    thresholds_, delay_ : ndarray of shape (1,), int
        The attractor as a threshold, and the delay, which is always 1.
    term_names_, feature_names_in_ : ndarray of str
        The names of the columns of `coef_`, and of `X` if it had any.
    sigma_, regime_counts_ : ndarray of shape (2,)
        The standard deviation of the errors and the number of observations in each regime.
    n_regimes_, n_obs_, n_features_in_ : int
        The number of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares and the information criteria.
    model_ : ThresholdModel
        The fitted model.

    See Also
    --------
    BandTARRegressor : Adjustment only outside a band, rather than at two speeds around a point.

    Notes
    -----
    `coef_table` has an "adjustment" in the regimes "lower" and "upper", and the shared terms
    and the "attractor" in "both". Its standard errors allow for the estimation of θ.

    If the sample is too small for two regimes, a linear model is fitted with a
    `ThresholdWarning`. Both adjustment coefficients are then its slope on y[t-1], and
    `attractor_` is minus its intercept divided by that slope.

    Examples
    --------
    >>> import sktar
    >>> truth = sktar.ThresholdModel([[-0.9], [-0.2]], 1.0, intercept=[0.9, 0.2], form="adf")
    >>> model = sktar.ContinuousTARRegressor(order=0).fit(truth.simulate(20_000, random_state=0))
    >>> round(model.attractor_, 1), model.adjustment_.round(1)
    (1.0, array([-0.9, -0.2]))
    """

    def __init__(
        self,
        order: int | None = None,
        *,
        max_lag: int | None = None,
        fit_intercept: bool = False,
        trim: float | int = 0.15,
        criterion: str = "aic",
        lag_columns: Any = None,
        missing: str = "raise",
        lags: int | Sequence[int] | None = None,
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        threshold_range: tuple[Any, Any] | None = None,
    ) -> None:
        self.order = order
        self.max_lag = max_lag
        self.fit_intercept = fit_intercept
        self.trim = trim
        self.criterion = criterion
        self.lag_columns = lag_columns
        self.missing = missing
        self.lags = lags
        self.seasonal = seasonal
        self.trend = trend
        self.threshold_range = threshold_range

    def _lag_options(self) -> LagOptions:
        order = check_optional_int("order", self.order, 0)
        return LagOptions.check(order, self.max_lag, 1, form="adf", lags=self.lags)

    def _term_options(self) -> TermOptions:
        return TermOptions(self.fit_intercept, self.seasonal, self.trend, self.lag_columns)

    def _specify(self, X: Data, y: Data) -> ContinuousSpecification:
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        options = search_options(
            sample,
            terms,
            order=lags.order,
            trim=self.trim,
            criterion=self.criterion,
            threshold_range=self.threshold_range,
        )
        return ContinuousSpecification(sample, terms, options)
