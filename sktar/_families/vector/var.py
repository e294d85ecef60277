"""The threshold vector autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.resampling import fits_by_delay
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._families.vector.derived import DerivedTerms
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
    """A threshold VAR."""

    @property
    def source(self) -> str | None:
        """The series that the threshold variable is made of, if any."""
        if self.model.threshold_column is None:
            return self.model.series_names[self.model.threshold_weights.argmax()]
        return None

    def attributes(self) -> dict[str, object]:
        """Add the series that sets the regime."""
        return super().attributes() | {"threshold_series_": self.source}

    @cached_property
    def delay_fits(self) -> dict[int, tuple[LeastSquaresFit, float]]:
        """The best fit at each delay searched for the chosen series; others have other units."""
        if self.source is None:
            return {}
        terms = self.specification.terms
        roles = terms.roles
        series = roles.series.index(self.source)
        columns = {each[series] for each in roles.lags.values()}
        searched = {
            terms.delay_of(v) or 1: j for v, j in enumerate(roles.threshold_columns) if j in columns
        }
        roles = roles._replace(threshold_columns=tuple(searched.values()))
        terms = replace(terms, roles=roles, delays=tuple(searched))
        # Only whitened criteria differ by a likelihood ratio.
        specification = replace(self.specification, terms=terms, whiten=True)
        return fits_by_delay(replace(cast(LeastSquaresFit, self), specification=specification))

    def interval_by(self, method: str, options: IntervalOptions) -> ThresholdInterval:
        """Join the sets of the chosen series' delays if asked, though each is a column of X."""
        if options.over_delays and self.source is not None:
            return self.joint_interval(options.split, options.level, options.covariance)
        return super().interval_by(method, options)


@record("VARSpecification", "sample terms plan whiten")
@dataclass(frozen=True)
class VARSpecification(VectorSpecification):
    """The search for a threshold VAR."""

    fit_type = VARFit

    def rule(self, solution: Solution, blocks: Floats) -> dict[str, Any]:
        """Return the slopes as they are, and a weight on one series."""
        weights = self.column_weights(solution.variable)
        return {"coef": blocks.reshape(*blocks.shape[:2], -1), "threshold_weights": weights}

    def linear_name(self, order: int) -> str:
        """Word the model of a test's hypotheses."""
        return f"VAR of order {order}"


@storable
class ThresholdVARRegressor(VectorRegressor):
    """Threshold vector autoregression, fitted by exact least squares.

    Each regime is a VAR, and a past value of one series, or an outside variable, decides
    which applies. That variable, the thresholds and the orders are chosen together, over
    every candidate, by the sum of squares of all equations. With one series this is
    `SETARRegressor`.

    Pass `fit` a table with a series in each column, or the rows of `make_lags`.

    Parameters
    ----------
    order : int, sequence of int or None, default=None
        The order, or one for each regime. None chooses each regime's from 0 to
        `max_lag`; regimes that share terms then take one order in common.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`,
        or ``min(12, max(1, n // (20 * n_series)))`` for series of n values.
    threshold_series : int, str, sequence of them or None, default=None
        The series whose past sets the regime, or several to search. None searches all.
    delay : int, sequence of int or None, default=None
        The delay, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        None is the largest order. A delay may exceed the order.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        What is taken of that series at the delay, as in `SETARRegressor`. Forecasts and
        impulse responses compute it on each path.
    window : int or None, default=None
        The number of values in the threshold variable "mean".
    n_regimes : int or "auto", default=2
        "auto" chooses up to `max_regimes`, as in `SETARRegressor`.
    max_regimes : int, default=4
        The most regimes that "auto" tries.
    thresholds : float, sequence of float or None, default=None
        Known thresholds. Their number sets that of the regimes, and `trim` is unused.
    trim : float or int, default=0.15
        The least size of a regime, as a share of the rows or as a number of rows. A
        regime also holds at least two more rows than one equation has coefficients.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        What the search minimises. Each series' value in each row is an observation.
    variance : {"common", "regime"}, default="common"
        One noise covariance, which gives pooled least squares, or one for each regime.
    whiten : bool, default=False
        Whether the search weights the equations by the inverse residual covariance of
        the linear VAR, which makes it independent of the series' units. False adds their
        sums of squares as they are. The fit of given regimes is the same either way.
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` that is the threshold variable instead, or several to search. It
        is a regressor only if it is a lag, or with `regress_on_threshold`.
    lag_columns : sequence, mapping or None, default=None
        The columns that hold lag 1 of every series, then lag 2, and so on; or a mapping
        from each lag to its columns. None takes those named ``<series>_lag_k``, and
        without such names all columns. Other columns are exogenous regressors.
    switching : str, sequence of str or None, default=None
        The terms that differ by regime: "intercept", a column's name, or "lag_1" for that
        lag of every series. The rest are shared. None lets all differ.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    search : {"auto", "exact", "sequential"}, default="auto"
        How three or more regimes are found, as in `SETARRegressor`.
    missing : {"raise", "drop"}, default="raise"
        With "drop", rows that hold NaN are left out of the fit and predicted as NaN.
    regime_penalty : float or "auto", default="auto"
        As in `SETARRegressor`.
    lags, seasonal, trend, regress_on_threshold
        Likewise; every equation has these terms.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The largest value of the threshold variable in each regime but the last.
    threshold_column_ : int, str or None
        The column of `X` that is the threshold variable; None if that is not a level.
    threshold_series_ : str or None
        The series that it is made of, if any.
    delay_ : int or None
        Its delay.
    orders_, regime_counts_ : ndarray of shape (n_regimes,)
        Each regime's order and rows. Regimes run from low to high.
    n_regimes_, n_obs_ : int
        The number of regimes, and of rows fitted.
    intercept_ : ndarray of shape (n_regimes, n_series)
        The intercepts.
    coef_ : ndarray of shape (n_regimes, n_series, n_terms)
        The coefficients of each equation; zero where a lag was not chosen.
    series_names_, term_names_ : ndarray of str
        The names along its last two axes.
    covariance_ : ndarray of shape (n_regimes, n_series, n_series)
        The residual covariances, corrected for degrees of freedom.
    sigma_ : ndarray of shape (n_regimes, n_series)
        The residual standard deviations.
    rss_ : float
        The residual sum of squares of all equations, unweighted.
    aic_, bic_ : float
        The criteria under `variance` and `whiten`.
    model_ : ThresholdVARModel
        The fitted model.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (n_columns,)
        Their names, if they had any.

    See Also
    --------
    ThresholdVECMRegressor : For series that share a trend.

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
        return LagOptions.check(
            self.order,
            self.max_lag,
            self.delay,
            self.max_delay,
            threshold_variable=self.threshold_variable,
            threshold_column=self.threshold_column,
            lags=self.lags,
            window=self.window,
        )

    def _term_options(self) -> TermOptions:
        return TermOptions(
            self.fit_intercept,
            self.seasonal,
            self.trend,
            self.lag_columns,
            self.regress_on_threshold,
        )

    def _specify(self, X: Data, y: Data) -> VARSpecification:
        named = self.threshold_column
        if named is not None and (self.delay is not None or self.threshold_series is not None):
            raise ValueError(
                f"threshold_column={named!r} is the threshold variable as it stands, so delay "
                "and threshold_series do not apply. Pass either it or them."
            )
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        if named is None:
            roles = terms.roles
            series = find_series("threshold_series", self.threshold_series, roles.series)
            if terms.threshold_variable == "level":
                threshold_columns = tuple(
                    roles.lags[delay][j] for delay in terms.delays for j in series
                )
                terms = replace(
                    terms, roles=roles._replace(threshold_columns=threshold_columns), delays=()
                )
            else:
                terms = DerivedTerms.of(terms, series)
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
