"""The continuous threshold autoregression (Coakley, Fuertes and Pérez 2003, equation 3).

Its intervals follow Chan and Tsay (1998).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import chi2

from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.piecewise import check_split
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._base.reporting import interval_note
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._design.regression import Regression
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.base import AdjustmentFit
from sktar._families.band.continuous_search import ContinuousDesign, search_attractor
from sktar._families.band.equations import (
    continuous_columns,
    fit_continuous,
    linear_fallback,
)
from sktar._families.band.likelihood import ContinuousLikelihood, Sweep
from sktar._families.band.linearity import KinkTest
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import CLASSICAL, WHITE, Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._search.driver import edge_warnings
from sktar._search.options import SearchOptions, search_options
from sktar._search.solution import Partition, Solution
from sktar._storage import record, storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_optional_int

_CHI_SQUARED = chi2(1)


class ContinuousFit(AdjustmentFit):
    """A continuous model.

    The attractor is an ordinary parameter of nonlinear least squares: it converges at the
    rate √n, and is asymptotically normal.
    """

    def attributes(self) -> dict[str, object]:
        """Add the attractor and the two speeds."""
        speeds = self.coef[[0, -1], 0, 0]
        if self.n_regimes > 1:
            attractor = self.model.thresholds[0]
        else:
            attractor = -self.intercept[0, 0] / speeds[0] if speeds[0] else np.nan
        found = {"attractor_": float(attractor), "adjustment_": speeds} | super().attributes()
        del found["threshold_column_"]
        return found

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the ratio along the attractor; `eta` scales it by White's variance."""
        check_split(self, split)
        regression = self.regression()
        values = regression.variables[0]
        (attractor,) = self.model.thresholds

        def split_index(place: float) -> int:
            # At the estimate, the rows are parted as the fit parted them.
            if place == attractor:
                return int(self.counts[0])
            return int(np.count_nonzero(values <= place + self.model.tolerance))

        def sweep(trimmed: bool) -> Sweep:
            options = self.specification.options if trimmed else SearchOptions(trim=1)
            options = replace(options, order=self.orders[0])
            design = ContinuousDesign(regression, options)

            def best(split_index: int, ranges: Floats) -> tuple[Floats, Floats]:
                rss, places = design.sweep(split_index, ranges)
                return places[0], design.n * np.log(rss[0])

            return Sweep(design.first, design.ranges(), best)

        found = ContinuousLikelihood(attractor, values, len(values), True, sweep, split_index)
        found.distribution = _CHI_SQUARED
        found.distribution_name = "the chi-squared law"
        if eta:
            ordinary, white = (
                self.equations().standard_errors(each)[-1] for each in (CLASSICAL, WHITE)
            )
            if white > 0:
                found.correct(float(ordinary / white) ** 2, "scaled by White's variance")
        return found

    def equations(self) -> Equations:
        """Return the regression on the two gaps and the shared terms, then the attractor."""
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

        def design(places: Floats | None) -> Design:
            theta = attractor if places is None else places[0]
            labels = fitted if places is None else np.where(regression.variables[0] > theta, 1, 0)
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


class ContinuousReport(LeastSquaresReport[ContinuousFit]):
    """Describes the attractor and the adjustment to it."""

    is_continuous = explains_changes = True

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Word the attractor's interval."""
        return [
            interval_note(interval, "Attractor") for interval in self.intervals(level, covariance)
        ]

    def equation_regimes(self) -> dict[int | str, list[int]]:
        return (
            {"lower": [0], "upper": [1]} if self.fit.n_regimes > 1 else super().equation_regimes()
        )

    def term_notes(self) -> list[str]:
        """Say what an adjustment is."""
        if self.fit.n_regimes == 1:
            return []
        return [f"An adjustment multiplies {self.name}[t-1] less the attractor."]

    def takes_regimes_as_known(self) -> bool:
        return False

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        allowed = " They allow for the attractor's error." if self.fit.n_regimes > 1 else ""
        return [self.errors_note(covariance) + allowed]


@record("ContinuousSpecification", "sample terms plan")
@dataclass(frozen=True)
class ContinuousSpecification(LeastSquaresSpecification):
    """The search for an attractor."""

    fit_type = ContinuousFit

    def search(self, regression: Regression) -> Solution:
        """Find the attractor and the order, and fit the equations there."""
        design = ContinuousDesign(regression, self.options)
        best = search_attractor(design)
        if best is None:
            return linear_fallback(regression, self.options, 2, design.first)
        thresholds = np.array([best.theta])
        tolerance = float(design.base.tolerances[0])
        ties = (
            "upper"
            if design.base.values[0, best.split_index] - best.theta <= tolerance
            else "lower",
        )
        labels = regime_boundaries(thresholds, ties, tolerance).searchsorted(
            regression.variables[0]
        )
        estimate = fit_continuous(regression, best.order, best.theta, labels)
        notes = edge_warnings(design.base, Partition(0.0, 0, (best.split_index,)), [best.curve])
        return Solution(0, thresholds, tolerance, estimate, (best.curve,), notes, ties)

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of a linear model, which has an intercept, against the kink."""
        options.require("ContinuousTARRegressor, whose null is the linear model", null_regimes=(1,))
        fixed = replace(self.options, order=self.terms.order)
        linear = replace(self, terms=replace(self.terms, intercept=True), options=fixed)
        return KinkTest(linear, options, self.terms.intercept)


@storable
class ContinuousTARRegressor(LeastSquaresRegressor):
    """Autoregression that returns to an attractor at one speed from below, another from above.

    The change Δy[t] is ρ (y[t-1] - θ) plus lagged changes, where only ρ depends on the side
    of θ that y[t-1] is on. The conditional mean is continuous, with a kink at θ, which is
    found by least squares exactly over its continuous range.

    Parameters
    ----------
    order : int or None, default=None
        The number of lagged changes. None chooses it from 0 to `max_lag`.
    max_lag : int or None, default=None
        As in `SETARRegressor`.
    fit_intercept : bool, default=False
        Whether to add an intercept that the regimes share, as Chan and Tsay (1998) do. θ is
        then the place of the kink, and no longer the level that the series settles at.
    trim, criterion, lag_columns, missing
        As in `SETARRegressor`. The regimes share the coefficients of exogenous regressors.
    lags, seasonal, trend
        As in `SETARRegressor`; `lags` are those of the differences.
    threshold_range : (low, high) or None, default=None
        The limits of θ; None leaves an end open.

    Attributes
    ----------
    attractor_ : float
        θ. ``thresholds_`` holds the same number.
    adjustment_ : ndarray of shape (2,)
        ρ below and above it.
    orders_ : ndarray of shape (2,)
        The order, once for each regime.
    intercept_, coef_ : ndarray of shape (2,) and (2, n_terms)
        Each regime as an equation for Δy in y[t-1] and the lagged changes, as in
        ``SETARRegressor(form="adf")``.
    thresholds_, delay_, n_regimes_, term_names_, sigma_, regime_counts_, n_obs_
        As in `SETARRegressor`.
    rss_, aic_, bic_, model_, n_features_in_, feature_names_in_
        As in `SETARRegressor`.

    See Also
    --------
    BandTARRegressor : No pull inside a band, rather than two speeds around a point.

    Notes
    -----
    `coef_table` has an "adjustment" in the regimes "lower" and "upper", and the shared terms
    and the "attractor" in "both". Its errors allow for the attractor's.

    Rows too few for two regimes give a linear model and a `ThresholdWarning`. Both speeds
    are then its slope, and `attractor_` is the level at which that slope and its intercept
    cancel.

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
