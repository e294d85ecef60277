"""The self-exciting threshold autoregression."""

from collections.abc import Mapping, Sequence
from typing import Any

from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.piecewise import PiecewiseSpecification
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._families.setar.weighted import WeightedSpecification
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.typing import Data


@storable
class SETARRegressor(LeastSquaresRegressor):
    """Self-exciting threshold autoregression, fitted by exact least squares.

    Each regime is an autoregression, and a past value of the series decides which one
    applies. The delay, thresholds and orders are chosen together, over every candidate
    and on the same rows. A value equal to a threshold is in the lower regime.

    Parameters
    ----------
    order : int, sequence of int or None, default=None
        The order, or one for each regime. None chooses each regime's from 0 to
        `max_lag`; regimes that share terms then take one order in common. In the
        "difference" and "adf" forms it counts lagged differences.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`,
        or ``min(12, max(1, n // 20))`` for a series of n values.
    delay : int, sequence of int or None, default=None
        The delay, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        None is the largest order. A delay may exceed the order.
    n_regimes : int or "auto", default=2
        "auto" chooses up to `max_regimes` by a criterion; see `regime_penalty`.
    max_regimes : int, default=4
        The most regimes that "auto" tries.
    thresholds : float, sequence of float or None, default=None
        Known thresholds. Their number sets that of the regimes, and `trim` is unused.
    trim : float or int, default=0.15
        The least size of a regime, as a share of the rows or as a number of rows. A
        regime also holds at least two more rows than it has coefficients. With a variance
        of its own it holds six more, and where its order is chosen twice as many.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        What the search minimises.
    variance : {"common", "regime"}, default="common"
        One noise variance, which gives pooled least squares, or one for each regime.
    form : {"level", "difference", "adf"}, default="level"
        Regress y on its lags, Δy on lagged Δy, or Δy on y[t-1] and lagged Δy. `X` always
        holds levels, and `predict` always returns the level.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d], ``abs(y[t-d])``, or the mean of `window`
        values that end at y[t-d].
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` that is the threshold variable instead, or several to search. It
        is a regressor only if it is a lag. If it holds dates, so do the thresholds.
    lag_columns : sequence, mapping or None, default=None
        The columns that hold lags 1, 2, ..., or a mapping from lag to column. None takes
        those named ``lag_k`` or ``lagk``, and without such names all columns of numbers,
        lag 1 first. Other columns are exogenous regressors, and categories become dummies.
    switching : str, sequence of str or None, default=None
        The terms that differ by regime, such as "intercept", "lag_1", "diff_1" or a
        column's name. The rest are shared. None lets all differ but the seasons and trend.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    search : {"auto", "exact", "sequential"}, default="auto"
        How three or more regimes are found: over all partitions, or one threshold at a
        time with refinement. "auto" is exact while delays × rows² is at most 1e8, and
        "exact" is refused past 1e10. Both bounds fall with more than about 25 terms.
    missing : {"raise", "drop"}, default="raise"
        With "drop", rows that hold NaN are left out of the fit and predicted as NaN.
    regime_penalty : float or "auto", default="auto"
        What ``n_regimes="auto"`` charges. A number c is Gonzalo and Pitarakis's c ln n for
        each coefficient. "auto" also charges for each threshold and for the delays searched,
        and discounts a gain that comes from outliers or a changing variance.
    lags : int, sequence of int or None, default=None
        The lags that are terms, such as ``[1, 2, 12]``, or their count; they are also the
        delays searched by default. With `order` or `max_lag`, order p has those up to p.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal means, as in `make_lags`; "auto" takes the calendar's.
    trend : bool, default=False
        Whether there is a linear trend. The regimes share it and the seasonal terms, unless
        `switching` names "trend" or "seasonal". A forecast continues both.
    window : int or None, default=None
        The number of values in the threshold variable "mean".
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is a regressor too.
    threshold_range : (low, high) or None, default=None
        Only thresholds from low to high are candidates, in the fit and in its intervals and
        tests. None leaves an end open. The trimming still applies.
    term_regimes : mapping or None, default=None
        Confines terms, named as in `switching`, to some regimes: ``{"intercept": [0]}`` gives
        only the lowest an intercept, and -1 is the highest. All regimes then take one order
        in common if it is chosen.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The largest value of the threshold variable in each regime but the last.
    delay_ : int or None
        The delay; None if the threshold variable is not a lag.
    threshold_column_ : int, str or None
        The chosen one of `threshold_column`.
    orders_ : ndarray of shape (n_regimes,)
        The orders.
    n_regimes_ : int
        The number of regimes. They run from low to high.
    intercept_ : ndarray of shape (n_regimes,)
        The intercepts.
    coef_ : ndarray of shape (n_regimes, n_terms)
        The coefficients; zero where a lag was not chosen.
    term_names_ : ndarray of shape (n_terms,)
        The names of the terms.
    sigma_ : ndarray of shape (n_regimes,)
        The residual standard deviations, corrected for degrees of freedom.
    regime_counts_ : ndarray of shape (n_regimes,)
        The rows in each regime.
    n_obs_ : int
        The rows fitted.
    rss_, aic_, bic_ : float
        The residual sum of squares, and the criteria under `variance`.
    model_ : ThresholdModel
        The fitted model.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (n_columns,)
        Their names, if they had any.

    See Also
    --------
    ThresholdRegressor : The same search for any regressors.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> y = np.log10(sktar.datasets.load_lynx())
    >>> model = sktar.SETARRegressor(order=2).fit(y)
    >>> model.delay_, model.thresholds_.round(4)
    (2, array([3.3101]))
    """

    _weighted = WeightedSpecification

    def __init__(
        self,
        order: int | Sequence[int] | None = None,
        *,
        max_lag: int | None = None,
        delay: int | Sequence[int] | None = None,
        max_delay: int | None = None,
        n_regimes: int | str = 2,
        max_regimes: int = 4,
        thresholds: float | Sequence[float] | None = None,
        trim: float | int = 0.15,
        criterion: str = "aic",
        variance: str = "common",
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: Any = None,
        lag_columns: Any = None,
        switching: str | Sequence[str] | None = None,
        fit_intercept: bool = True,
        search: str = "auto",
        missing: str = "raise",
        regime_penalty: float | str = "auto",
        lags: int | Sequence[int] | None = None,
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        window: int | None = None,
        regress_on_threshold: bool = False,
        threshold_range: tuple[Any, Any] | None = None,
        term_regimes: Mapping[str, int | Sequence[int]] | None = None,
    ) -> None:
        self.order = order
        self.max_lag = max_lag
        self.delay = delay
        self.max_delay = max_delay
        self.n_regimes = n_regimes
        self.max_regimes = max_regimes
        self.thresholds = thresholds
        self.trim = trim
        self.criterion = criterion
        self.variance = variance
        self.form = form
        self.threshold_variable = threshold_variable
        self.threshold_column = threshold_column
        self.lag_columns = lag_columns
        self.switching = switching
        self.fit_intercept = fit_intercept
        self.search = search
        self.missing = missing
        self.regime_penalty = regime_penalty
        self.lags = lags
        self.seasonal = seasonal
        self.trend = trend
        self.window = window
        self.regress_on_threshold = regress_on_threshold
        self.threshold_range = threshold_range
        self.term_regimes = term_regimes

    def _lag_options(self) -> LagOptions:
        return LagOptions.check(
            self.order,
            self.max_lag,
            self.delay,
            self.max_delay,
            self.form,
            self.threshold_variable,
            self.threshold_column,
            self.lags,
            self.window,
        )

    def _term_options(self) -> TermOptions:
        return TermOptions(
            self.fit_intercept,
            self.seasonal,
            self.trend,
            self.lag_columns,
            self.regress_on_threshold,
        )

    def _specify(self, X: Data, y: Data) -> PiecewiseSpecification:
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        options = search_options(
            sample,
            terms,
            order=lags.order,
            shared=terms.shared(self.switching),
            n_regimes=self.n_regimes,
            max_regimes=self.max_regimes,
            thresholds=self.thresholds,
            trim=self.trim,
            criterion=self.criterion,
            variance=self.variance,
            search=self.search,
            regime_penalty=self.regime_penalty,
            threshold_range=self.threshold_range,
            term_regimes=self.term_regimes,
        )
        return PiecewiseSpecification(sample, terms, options)
