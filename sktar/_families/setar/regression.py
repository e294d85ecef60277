"""Threshold regression on arbitrary regressors."""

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
    """Linear regression whose coefficients change where a threshold variable crosses thresholds.

    In regime j the model is ``y = c_j + x'b_j + e`` (Hansen 2000). The regime depends on where
    the threshold variable, a column of `X`, lies among the thresholds. A value equal to a
    threshold is in the lower regime. The thresholds are estimated by least squares, over every
    split of the observations. For an autoregression, use `SETARRegressor`.

    Parameters
    ----------
    threshold_column : int, str, sequence of them or None, default=None
        The name or position of the threshold variable in `X`, or several to search. None searches
        every column. If the column holds dates, so do the thresholds.
    regressors : sequence of int or str, or None, default=None
        The columns to regress on. None uses all, including the threshold variable unless it
        holds dates. Categorical and text columns become dummies.
    n_regimes : int or "auto", default=2
        The number of regimes. "auto" chooses from 1 to `max_regimes`; see `regime_penalty`.
    max_regimes : int, default=4
        The largest number of regimes that ``n_regimes="auto"`` tries.
    thresholds : float, sequence of float or None, default=None
        Known thresholds, which set the number of regimes and leave `trim` unused.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction (float) or a number (int) of observations. A regime
        also needs two more observations than coefficients, or six with ``variance="regime"``.
    variance : {"common", "regime"}, default="common"
        Whether the regimes have one error variance (pooled least squares) or one each.
    switching : str, sequence of str or None, default=None
        The terms whose coefficients differ by regime: "intercept" and names of regressors (``x0``,
        ``x1``, ... for an array). None means all but the seasonal terms and the trend.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    search : {"auto", "exact", "sequential"}, default="auto"
        How to find two or more thresholds. "exact" compares all combinations, and "sequential"
        adds one at a time and then refines them. "auto" is exact unless the sample is large.
    missing : {"raise", "drop"}, default="raise"
        Whether observations with NaN raise an error, or are dropped in `fit` and predicted as NaN.
    regime_penalty : float or "auto", default="auto"
        The penalty with which ``n_regimes="auto"`` chooses. A number c gives c ln n per
        coefficient. "auto" also penalises each threshold and the number of columns searched.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        For observations that are consecutive in time, the seasonal periods for which to add
        dummies or Fourier terms. "auto" infers them from the time index.
    trend : bool, default=False
        Whether to add a linear trend, for observations that are consecutive in time.
    threshold_range : (low, high) or None, default=None
        Restricts the candidate thresholds to this range. Either end may be None for no limit.
    term_regimes : mapping or None, default=None
        Restricts terms to some regimes: ``{"x0": [0]}`` keeps ``x0`` in the lowest regime only.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The thresholds: the largest value of the threshold variable in each regime but the last.
    threshold_column_ : int or str
        The chosen threshold variable: its name, or its position in an array.
    coef_ : ndarray of shape (n_regimes, n_terms)
        The slopes of each regime, lowest regime first.
    term_names_, feature_names_in_ : ndarray of str
        The names of the columns of `coef_`, and those of the columns of `X` if it had any.
    intercept_, sigma_, regime_counts_ : ndarray of shape (n_regimes,)
        Each regime's intercept, residual standard deviation and number of observations.
    n_regimes_, n_obs_, n_features_in_ : int
        The numbers of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares, and the information criteria, which depend on `variance`.
    model_ : ThresholdModel
        The fitted model, which holds the estimated equations.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> y = np.where(X[:, 0] <= 24, X[:, 0], 100 - 2 * X[:, 0])
    >>> model = sktar.ThresholdRegressor().fit(X, y)
    >>> model.thresholds_, model.coef_.round(6).ravel()
    (array([24.]), array([ 1., -2.]))
    """

    _weighted_specification = WeightedSpecification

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
