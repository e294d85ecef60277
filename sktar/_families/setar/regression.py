"""Threshold regression on any regressors."""

from collections.abc import Mapping, Sequence
from typing import Any

from sktar._base.fit import Fit
from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.piecewise import PiecewiseSpecification
from sktar._design.lag_options import TermOptions
from sktar._families.setar.weighted import WeightedSpecification
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.typing import Data


@storable
class ThresholdRegressor(LeastSquaresRegressor):
    """Linear regression whose coefficients change where a column crosses thresholds.

    The thresholds minimise the sum of squares over every split of the rows. A value equal
    to a threshold is in the lower regime.

    Parameters
    ----------
    threshold_column : int, str, sequence of them or None, default=None
        The threshold variable, by name or position, or several to search. None searches
        every column. If it holds dates, so do the thresholds.
    regressors : sequence of int or str, or None, default=None
        The columns to regress on. None takes all, the threshold variable too unless it
        holds dates. Categories and text become dummies.
    n_regimes, max_regimes, thresholds, trim, variance, fit_intercept, search, missing
        As in `SETARRegressor`.
    regime_penalty : float or "auto", default="auto"
        As in `SETARRegressor`.
    switching : str, sequence of str or None, default=None
        The terms that differ by regime: "intercept" and the names of regressors (``x0``,
        ``x1``, ... for an array). The rest are shared. None lets all differ.
    seasonal, trend
        As in `SETARRegressor`, for rows that follow one another in time.
    threshold_range, term_regimes
        As in `SETARRegressor`.

    Attributes
    ----------
    threshold_column_ : int or str
        The chosen threshold variable: its name, or its position in an array.
    thresholds_, n_regimes_, intercept_, coef_, term_names_, sigma_, regime_counts_
        As in `SETARRegressor`.
    n_obs_, rss_, aic_, bic_, model_, n_features_in_, feature_names_in_
        As in `SETARRegressor`.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> y = np.where(X[:, 0] <= 24, X[:, 0], 100 - 2 * X[:, 0])
    >>> model = sktar.ThresholdRegressor().fit(X, y)
    >>> model.thresholds_, model.coef_.round(6).ravel()
    (array([24.]), array([ 1., -2.]))
    """

    _weighted = WeightedSpecification

    def __init__(
        self,
        threshold_column: Any = None,
        *,
        regressors: Sequence[int | str] | None = None,
        n_regimes: int | str = 2,
        max_regimes: int = 4,
        thresholds: float | Sequence[float] | None = None,
        trim: float | int = 0.15,
        variance: str = "common",
        switching: str | Sequence[str] | None = None,
        fit_intercept: bool = True,
        search: str = "auto",
        missing: str = "raise",
        regime_penalty: float | str = "auto",
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        threshold_range: tuple[Any, Any] | None = None,
        term_regimes: Mapping[str, int | Sequence[int]] | None = None,
    ) -> None:
        self.threshold_column = threshold_column
        self.regressors = regressors
        self.n_regimes = n_regimes
        self.max_regimes = max_regimes
        self.thresholds = thresholds
        self.trim = trim
        self.variance = variance
        self.switching = switching
        self.fit_intercept = fit_intercept
        self.search = search
        self.missing = missing
        self.regime_penalty = regime_penalty
        self.seasonal = seasonal
        self.trend = trend
        self.threshold_range = threshold_range
        self.term_regimes = term_regimes

    def _term_options(self) -> TermOptions:
        return TermOptions(self.fit_intercept, self.seasonal, self.trend)

    def _specify(self, X: Data, y: Data) -> PiecewiseSpecification:
        sample, terms = self._read_regression(X, y, self.threshold_column, self.regressors)
        options = search_options(
            sample,
            terms,
            shared=terms.shared(self.switching),
            n_regimes=self.n_regimes,
            max_regimes=self.max_regimes,
            thresholds=self.thresholds,
            trim=self.trim,
            variance=self.variance,
            search=self.search,
            regime_penalty=self.regime_penalty,
            threshold_range=self.threshold_range,
            term_regimes=self.term_regimes,
        )
        return PiecewiseSpecification(sample, terms, options)

    def _store_fit(self, fit: Fit) -> None:
        super()._store_fit(fit)
        del self.__dict__["orders_"]
