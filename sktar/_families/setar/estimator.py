"""The self-exciting threshold autoregression."""

from collections.abc import Mapping, Sequence
from typing import Any

from sktar._base.least_squares.estimator import Autoregressor
from sktar._base.least_squares.piecewise import PiecewiseSpecification
from sktar._families.setar.weighted import WeightedSpecification
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.typing import Data


@storable
class SETARRegressor(Autoregressor):
    """Self-exciting threshold autoregression, fitted by exact least squares.

    In regime j the model is ``y[t] = c_j + a_j1 y[t-1] + ... + a_jp y[t-p] + e[t]`` (Tong and
    Lim 1980). The regime depends on where the threshold variable, by default y[t-d] for a delay
    d, lies among the thresholds. A value equal to a threshold is in the lower regime. The delay,
    thresholds and orders are chosen jointly, by comparing all candidates on the same observations.

    Pass `fit` a series, or a table `X` of lags and exogenous variables with the target `y`.

    Parameters
    ----------
    order : int, sequence of int or None, default=None
        The autoregressive order, or one for each regime. None chooses each regime's order from
        0 to `max_lag`, or one common order if the regimes share terms. In the "difference" and
        "adf" forms, the order is the number of lagged differences.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`,
        or ``min(12, max(1, n // 20))`` for a series of n values.
    delay : int, sequence of int or None, default=None
        The delay d of the threshold variable, or several to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search, which may exceed the order. None uses the largest order.
    n_regimes : int or "auto", default=2
        The number of regimes. "auto" chooses from 1 to `max_regimes`; see `regime_penalty`.
    max_regimes : int, default=4
        The largest number of regimes that ``n_regimes="auto"`` tries.
    thresholds : float, sequence of float or None, default=None
        Known thresholds, which set the number of regimes and leave `trim` unused. None
        estimates them.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction (float) or a number (int) of observations. A regime
        also needs two more observations than coefficients. With ``variance="regime"`` it needs
        six more, and at least twice as many observations as coefficients if the order is chosen.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that the delay, thresholds and orders minimise.
    variance : {"common", "regime"}, default="common"
        Whether the regimes have one error variance (pooled least squares) or one each.
    form : {"level", "difference", "adf"}, default="level"
        "level" regresses y on its lags, "difference" Δy on lagged Δy, and "adf" Δy on y[t-1]
        and lagged Δy. In every form, `X` holds levels and `predict` returns levels.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        The variable that is compared with the thresholds. In order: y[t-d], y[t-d] - y[t-d-1],
        y[t-1] - y[t-1-d], ``abs(y[t-d])``, or the mean of `window` values that end at y[t-d].
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` to use as the threshold variable, or several to search. It is a regressor
        only if it is a lag or with `regress_on_threshold`. If it holds dates, so do the thresholds.
    lag_columns : sequence, mapping or None, default=None
        The columns of `X` that hold lags 1, 2, ..., or a mapping from lag to column. None uses
        the columns named ``lag_k`` or ``lagk``, or failing that all numeric columns, lag 1 first.
        The other columns are exogenous variables, and categorical ones become dummies.
    switching : str, sequence of str or None, default=None
        The terms whose coefficients differ by regime, such as "intercept", "lag_1", "diff_1" or a
        column name. The rest are shared. None means all but the seasonal terms and the trend.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    search : {"auto", "exact", "sequential"}, default="auto"
        How to find two or more thresholds. "exact" compares all combinations, and "sequential"
        adds one at a time and then refines them. "auto" is exact while delays × n² is at most 1e8,
        and "exact" raises an error above 1e10. Both limits are lower beyond about 25 terms.
    missing : {"raise", "drop"}, default="raise"
        Whether observations with NaN raise an error, or are dropped in `fit` and predicted as NaN.
    regime_penalty : float or "auto", default="auto"
        The penalty with which ``n_regimes="auto"`` chooses. A number c gives Gonzalo and
        Pitarakis's c ln n per coefficient. "auto" also penalises each threshold and the number of
        delays searched, and discounts improvements due to outliers or heteroskedasticity.
    lags : int, sequence of int or None, default=None
        The lags to regress on, such as ``[1, 2, 12]``, or their number. They are also the delays
        searched by default. With `order` or `max_lag`, order p uses the listed lags up to p.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The seasonal periods, such as 12 for monthly data, for which to add dummies or Fourier
        terms (see `make_lags`). "auto" infers them from the time index.
    trend : bool, default=False
        Whether to add a linear trend. The regimes share the trend and the seasonal terms, unless
        `switching` names "trend" or "seasonal". Forecasts extend both.
    window : int or None, default=None
        The number of values averaged by ``threshold_variable="mean"``.
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is also a regressor.
    threshold_range : (low, high) or None, default=None
        Restricts the candidate thresholds to this range, in the fit and in its intervals and
        tests. Either end may be None for no limit. `trim` still applies.
    term_regimes : mapping or None, default=None
        Restricts terms, named as in `switching`, to some regimes: ``{"intercept": [0]}`` gives
        an intercept to the lowest regime only, and -1 is the highest. If the order is chosen,
        all regimes then have the same order.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The thresholds: the largest value of the threshold variable in each regime but the last.
    delay_ : int or None
        The delay; None if the threshold variable is not a lag.
    threshold_column_ : int, str or None
        The column chosen from `threshold_column`, if that was given.
    orders_ : ndarray of shape (n_regimes,)
        The order of each regime.
    n_regimes_ : int
        The number of regimes, which are ordered from low to high values of the threshold variable.
    intercept_ : ndarray of shape (n_regimes,)
        The intercept of each regime.
    coef_ : ndarray of shape (n_regimes, n_terms)
        The coefficients of each regime; zero for a lag that was not chosen.
    term_names_ : ndarray of shape (n_terms,)
        The name of each column of `coef_`.
    sigma_ : ndarray of shape (n_regimes,)
        The residual standard deviations, corrected for degrees of freedom.
    regime_counts_ : ndarray of shape (n_regimes,)
        The number of observations in each regime.
    n_obs_ : int
        The number of observations used in the fit.
    rss_, aic_, bic_ : float
        The residual sum of squares, and the information criteria, which depend on `variance`.
    model_ : ThresholdModel
        The fitted model, which holds the estimated equations.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of `X`, if it had any.

    See Also
    --------
    ThresholdRegressor : Threshold regression on arbitrary regressors.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> y = np.log10(sktar.datasets.load_lynx())
    >>> model = sktar.SETARRegressor(order=2).fit(y)
    >>> model.delay_, model.thresholds_.round(4)
    (2, array([3.3101]))
    """

    _weighted_specification = WeightedSpecification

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
