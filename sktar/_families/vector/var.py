"""The threshold vector autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.resampling import fits_by_delay
from sktar._design.lag_options import LagOptions
from sktar._families.vector.derived import with_threshold_series
from sktar._families.vector.fit import VectorFit, VectorRegressor, VectorSpecification
from sktar._input.columns import find_series
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval
from sktar._search.options import search_options
from sktar._search.solution import Solution
from sktar._storage import record, storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_flag


class VARFit(VectorFit["VARSpecification"]):
    """A fitted threshold VAR."""

    @property
    def threshold_series(self) -> str | None:
        """The series that the threshold variable is built from, if any."""
        if self.model.threshold_column is None:
            return self.model.series_names[self.model.threshold_weights.argmax()]
        return None

    def attributes(self) -> dict[str, object]:
        return super().attributes() | {"threshold_series_": self.threshold_series}

    @cached_property
    def delay_fits(self) -> dict[int, tuple[LeastSquaresFit, float]]:
        """The best fit at each delay of the chosen series only, as other series differ in units."""
        if self.threshold_series is None:
            return {}
        terms = self.specification.terms
        roles = terms.roles
        series = roles.series.index(self.threshold_series)
        columns = {each[series] for each in roles.lags.values()}
        searched = {
            terms.delay_of(v) or 1: j for v, j in enumerate(roles.threshold_columns) if j in columns
        }
        roles = roles._replace(threshold_columns=tuple(searched.values()))
        terms = replace(terms, roles=roles, delays=tuple(searched))
        # A difference in the criterion is a likelihood ratio only if the responses are whitened.
        specification = replace(self.specification, terms=terms, whiten=True)
        return fits_by_delay(replace(cast(LeastSquaresFit, self), specification=specification))

    def interval_by(self, method: str, options: IntervalOptions) -> ThresholdInterval:
        """Return a threshold's interval; with `over_delays`, jointly over its series' delays."""
        if options.over_delays and self.threshold_series is not None:
            return self.joint_interval(options.split, options.level, options.covariance)
        return super().interval_by(method, options)


@record("VARSpecification", "sample terms plan whiten")
@dataclass(frozen=True)
class VARSpecification(VectorSpecification):
    """The search for a threshold VAR."""

    fit_type = VARFit

    def family_fields(self, solution: Solution, blocks: Floats) -> dict[str, Any]:
        weights = self.column_weights(solution.variable)
        return {"coef": blocks.reshape(*blocks.shape[:2], -1), "threshold_weights": weights}

    def model_name(self, order: int) -> str:
        """Name the model in the hypotheses of a linearity test."""
        return f"VAR of order {order}"


@storable
class ThresholdVARRegressor(VectorRegressor):
    """Threshold vector autoregression, fitted by exact least squares.

    Each regime is a VAR. The regime depends on a past value of one series, or on an exogenous
    variable. The threshold variable, thresholds and orders are chosen jointly over all candidates,
    using the sum of squares of all equations. With one series, this is `SETARRegressor`.

    Pass `fit` a table with one series in each column, or the `X` and `y` from `make_lags`.

    Parameters
    ----------
    order : int, sequence of int or None, default=None
        The autoregressive order, or one for each regime. None chooses each regime's order from
        0 to `max_lag`, or one common order if the regimes share terms.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`,
        or ``min(12, max(1, n // (20 * n_series)))`` for series of n values.
    threshold_series : int, str, sequence of them or None, default=None
        The series z whose past determines the regime, or several to search. None searches all.
    delay : int, sequence of int or None, default=None
        The delay d of the threshold variable, or several to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search, which may exceed the order. None uses the largest order.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        In order: z[t-d], z[t-d] - z[t-d-1], z[t-1] - z[t-1-d], ``abs(z[t-d])``, or the mean of
        `window` values up to z[t-d]. Forecasts and impulse responses compute it on each path.
    window : int or None, default=None
        The number of values averaged by ``threshold_variable="mean"``.
    n_regimes : int or "auto", default=2
        The number of regimes. "auto" chooses from 1 to `max_regimes`; see `regime_penalty`.
    max_regimes : int, default=4
        The largest number of regimes that ``n_regimes="auto"`` tries.
    thresholds : float, sequence of float or None, default=None
        Known thresholds, which set the number of regimes and leave `trim` unused.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction (float) or a number (int) of observations. A regime
        also needs at least two more observations than one equation has coefficients.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that the search minimises, with a sample size of n × n_series.
    variance : {"common", "regime"}, default="common"
        Whether the regimes have one error covariance (pooled least squares) or one each.
    whiten : bool, default=False
        Whether the search weights the equations by the inverse residual covariance of
        the linear VAR, which makes it independent of the series' units. False adds the
        unweighted sums of squares. For given regimes, the coefficients are the same either way.
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` to use as the threshold variable, or several to search. It is a regressor
        only if it is a lag, or with `regress_on_threshold`.
    lag_columns : sequence, mapping or None, default=None
        The columns that hold lag 1 of every series, then lag 2, and so on; or a mapping
        from each lag to its columns. None uses the columns named ``<series>_lag_k``, or
        failing that all columns. The other columns are exogenous variables.
    switching : str, sequence of str or None, default=None
        The terms that differ by regime: "intercept", a column name, or "lag_1" for that lag of
        every series. The rest are shared. None means all but the seasonal terms and the trend.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    search : {"auto", "exact", "sequential"}, default="auto"
        Whether to find two or more thresholds jointly ("exact") or one at a time ("sequential").
        "auto" is exact unless the sample is large.
    missing : {"raise", "drop"}, default="raise"
        Whether observations with NaN raise an error, or are dropped in `fit` and predicted as NaN.
    regime_penalty : float or "auto", default="auto"
        The penalty with which ``n_regimes="auto"`` chooses. A number c gives c ln(n × n_series)
        per coefficient. "auto" also penalises each threshold and the number of variables searched.
    lags : int, sequence of int or None, default=None
        The lags of every series to regress on, such as ``[1, 2, 12]``, or their number.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal terms in every equation. "auto" infers them from the time index.
    trend : bool, default=False
        Whether to add a linear trend to every equation.
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is also a regressor.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The thresholds: the largest value of the threshold variable in each regime but the last.
    threshold_column_ : int, str or None
        The column of `X` that is the threshold variable; None for a function of lags.
    threshold_series_ : str or None
        The series that the threshold variable is built from, if any.
    delay_ : int or None
        The delay; None if the threshold variable is exogenous.
    orders_, regime_counts_ : ndarray of shape (n_regimes,)
        Each regime's order and number of observations, lowest regime first.
    n_regimes_, n_obs_, n_features_in_ : int
        The numbers of regimes, of observations used in the fit, and of columns of `X`.
    intercept_, sigma_ : ndarray of shape (n_regimes, n_series)
        The intercept and the residual standard deviation of each equation.
    coef_ : ndarray of shape (n_regimes, n_series, n_terms)
        The coefficients of each equation; zero for a lag that was not chosen.
    series_names_, term_names_, feature_names_in_ : ndarray of str
        The names along the last two axes of `coef_`, and the column names of `X` if it had any.
    covariance_ : ndarray of shape (n_regimes, n_series, n_series)
        The residual covariances, corrected for degrees of freedom.
    rss_ : float
        The residual sum of squares of all equations, unweighted.
    aic_, bic_ : float
        The information criteria, which depend on `variance` and `whiten`.
    model_ : ThresholdVARModel
        The fitted model, which holds the estimated equations.

    See Also
    --------
    ThresholdVECMRegressor : For cointegrated series.

    Examples
    --------
    >>> import sktar
    >>> low, high = [[0.6, 0.0], [0.4, 0.3]], [[-0.4, 0.2], [0.0, 0.5]]
    >>> truth = sktar.ThresholdVARModel([low, high], 0.0, threshold_weights=[0, 1])
    >>> model = sktar.ThresholdVARRegressor(max_lag=3, criterion="bic")
    >>> model = model.fit(truth.simulate(500, random_state=0))
    >>> model.threshold_series_, model.delay_, model.orders_
    ('y1', 1, array([1, 1]))
    """

    def __init__(
        self,
        order: int | Sequence[int] | None = None,
        *,
        max_lag: int | None = None,
        threshold_series: Any = None,
        delay: int | Sequence[int] | None = None,
        max_delay: int | None = None,
        threshold_variable: str = "level",
        window: int | None = None,
        n_regimes: int | str = 2,
        max_regimes: int = 4,
        thresholds: float | Sequence[float] | None = None,
        trim: float | int = 0.15,
        criterion: str = "aic",
        variance: str = "common",
        whiten: bool = False,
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
        regress_on_threshold: bool = False,
    ) -> None:
        self.order = order
        self.max_lag = max_lag
        self.threshold_series = threshold_series
        self.delay = delay
        self.max_delay = max_delay
        self.threshold_variable = threshold_variable
        self.window = window
        self.n_regimes = n_regimes
        self.max_regimes = max_regimes
        self.thresholds = thresholds
        self.trim = trim
        self.criterion = criterion
        self.variance = variance
        self.whiten = whiten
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
        self.regress_on_threshold = regress_on_threshold

    def _lag_options(self) -> LagOptions:
        orders_and_delays = self.order, self.max_lag, self.delay, self.max_delay
        variable = self.threshold_variable, self.threshold_column
        return LagOptions.check(*orders_and_delays, "level", *variable, self.lags, self.window)

    def _specify(self, X: Data, y: Data) -> VARSpecification:
        named = self.threshold_column
        if named is not None and (self.delay is not None or self.threshold_series is not None):
            raise ValueError(
                f"threshold_column={named!r} is used directly as the threshold variable, so delay "
                "and threshold_series do not apply. Omit them, or omit threshold_column."
            )
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        if named is None:
            series = find_series("threshold_series", self.threshold_series, terms.roles.series)
            terms = with_threshold_series(terms, series)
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
        )
        return VARSpecification(sample, terms, options, check_flag("whiten", self.whiten))
