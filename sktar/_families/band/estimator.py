"""The band threshold autoregression (Coakley, Fuertes and Pérez 2003, equation 2)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._families.band.design import BandOptions
from sktar._families.band.specification import (
    BandSpecification,
    find_centers,
)
from sktar._search.options import SearchOptions
from sktar._storage import storable
from sktar._utils.typing import Data
from sktar._utils.validation import check_choice, check_flag, check_number, is_number


@storable
class BandTARRegressor(LeastSquaresRegressor):
    """Band TAR: an autoregression that reverts to a band whenever it is outside it.

    With z = y - `center` and the threshold variable v = z[t-d], the change Δz[t] is

    - β₀ + β₁ z[t-1] + ... + β_q z[t-q] inside the band, where -θ ≤ v ≤ θ;
    - α₁ (z[t-1] - θ) + ... + α_p (z[t-p] - θ) above it, and the same with -θ below it.

    θ enters the outer equation, so its best value need not be an observed one. It is found
    exactly over its continuous range, together with the delay and the orders.

    Parameters
    ----------
    order : int, sequence of int or None, default=None
        The order of all equations, or (inner, outer); an asymmetric band also takes (inner,
        lower, upper). An inner order of 0 leaves a drift. None chooses each from 1 to
        `max_lag`.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`,
        or ``min(12, max(1, n // 20))`` for a series of n values.
    delay : int, sequence of int or None, default=None
        The delay d, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search. None takes the largest order.
    symmetric : bool, default=True
        False gives each outer regime its own edge, order and coefficients. The edges may
        then lie anywhere, and the search is refused once delays × observations² exceeds 1e10,
        or sooner with more than about 25 terms.
    inner : {"ar", "random_walk"}, default="ar"
        The model inside the band. "random_walk" sets every β to zero.
    attractor : {"edge", "center"}, default="edge"
        The level to which the outer regimes revert. "center" removes θ from their equations.
    center : float, "mean" or "median", default=0.0
        The centre of the band, or the statistic of the series that estimates it.
    method : {"exact", "grid"}, default="exact"
        Search the continuous range, or the observed values of the threshold variable.
    grid_step : float or None, default=None
        With "grid", also try steps of this size from each observed value to the next.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction of the sample or a number of observations. The
        two sides of a symmetric band count as one regime.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that the search minimises.
    variance : {"regime", "common"}, default="regime"
        An error variance for each equation, or one for all.
    refit : bool, default=True
        Whether a fit to a series re-estimates the coefficients with the early observations
        that were lost only to lags that the search did not choose. The band does not change.
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` to use as the threshold variable, or several to search. Unless it is a
        lag, it is taken to be a deviation from equilibrium, so its band is centred on zero.
    lag_columns : sequence, mapping or None, default=None
        The columns of `X` that hold lags 1, 2, ..., or a mapping from lag to column. None takes
        those named ``lag_k`` or ``lagk``, or else all numeric columns. Other columns are
        exogenous variables, which enter every equation except a random walk.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations with NaN are left out of the fit and predicted as NaN.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal means, which differ by equation; "auto" takes them from the dates.
    trend : bool, default=False
        Whether to add a linear trend, whose coefficient differs by equation.
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is also an exogenous variable.
    threshold_range : (low, high) or None, default=None
        The limits of both edges, in the units of ``thresholds_``; None leaves an end open.

    Attributes
    ----------
    thresholds_ : ndarray of shape (2,)
        The edges of the band, in the units of the threshold variable as given.
    center_ : float
        The centre of the band.
    theta_ : float, or ndarray of shape (2,) for an asymmetric band
        The distance from the centre to the lower and to the upper edge.
    orders_ : ndarray of shape (2,) or (3,)
        The orders (inner, outer), or (inner, lower, upper) for an asymmetric band.
    inner_coef_ : ndarray of shape (q + 1,)
        The inner coefficients β, the intercept first.
    outer_coef_ : ndarray of shape (p,) or (2, p)
        The outer coefficients α; for an asymmetric band, a row for below and one for above.
    stable_ : bool
        Whether the roots of the outer dynamics all lie inside the unit circle.
    half_life_ : float or ndarray of shape (2,)
        The half-life, in steps, of the largest root of the outer dynamics; infinite if they
        are not stable. For p = 1 it is ``ln(0.5) / ln(abs(1 + α))``.
    intercept_, coef_ : ndarray of shape (3,) and (3, n_terms)
        The same model as equations for y in its own lags: below, inside and above the band.
    delay_, threshold_column_ : int, str or None
        The selected delay and threshold column; None where they do not apply.
    term_names_, feature_names_in_ : ndarray of str
        The names of the columns of `coef_`, and of `X` if it had any.
    sigma_, regime_counts_ : ndarray of shape (3,)
        The standard deviation of the errors and the number of observations in each regime.
    n_regimes_, n_obs_, n_features_in_ : int
        The number of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares and the information criteria.
    model_ : ThresholdModel
        The fitted model.

    See Also
    --------
    ContinuousTARRegressor : Two speeds of adjustment towards one attractor.
    sktar.datasets.make_band_tar : Simulates this model.

    Notes
    -----
    `coef_table` gives the equations for Δy, in the regimes "inner" and "outer", or "inner",
    "lower" and "upper". Its standard errors allow for the estimation of the edges only if the
    conditional mean is continuous: a random walk inside, ``attractor="edge"``, order 1 and delay 1.
    Pass it ``method="bootstrap"``, or its intervals are too narrow in samples of a few hundred.

    If the sample is too small for a band, one linear regime is fitted with a `ThresholdWarning`.
    `theta_` is then infinite, `outer_coef_` empty, `half_life_` NaN and `stable_` False.

    Examples
    --------
    >>> import sktar
    >>> y, truth = sktar.datasets.make_band_tar(1000, random_state=0)
    >>> model = sktar.BandTARRegressor(max_lag=4, criterion="bic").fit(y)
    >>> model.delay_, model.orders_, round(model.theta_, 2)
    (1, array([2, 2]), 0.35)
    """

    def __init__(
        self,
        order: int | Sequence[int] | None = None,
        *,
        max_lag: int | None = None,
        delay: int | Sequence[int] | None = None,
        max_delay: int | None = None,
        symmetric: bool = True,
        inner: str = "ar",
        attractor: str = "edge",
        center: float | str = 0.0,
        method: str = "exact",
        grid_step: float | None = None,
        trim: float | int = 0.15,
        criterion: str = "aic",
        variance: str = "regime",
        refit: bool = True,
        threshold_column: Any = None,
        lag_columns: Any = None,
        missing: str = "raise",
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        regress_on_threshold: bool = False,
        threshold_range: tuple[Any, Any] | None = None,
    ) -> None:
        self.order = order
        self.max_lag = max_lag
        self.delay = delay
        self.max_delay = max_delay
        self.symmetric = symmetric
        self.inner = inner
        self.attractor = attractor
        self.center = center
        self.method = method
        self.grid_step = grid_step
        self.trim = trim
        self.criterion = criterion
        self.variance = variance
        self.refit = refit
        self.threshold_column = threshold_column
        self.lag_columns = lag_columns
        self.missing = missing
        self.seasonal = seasonal
        self.trend = trend
        self.regress_on_threshold = regress_on_threshold
        self.threshold_range = threshold_range

    def _lag_options(self) -> LagOptions:
        lags = self.order, self.max_lag, self.delay, self.max_delay
        return LagOptions.check(*lags, threshold_column=self.threshold_column)

    def _term_options(self) -> TermOptions:
        return TermOptions(
            True, self.seasonal, self.trend, self.lag_columns, self.regress_on_threshold
        )

    def _unused_parameters(self) -> dict[str, str]:
        return {"grid_step": "method='exact'"} if self.method == "exact" else {}

    def _specify(self, X: Data, y: Data) -> BandSpecification:
        refit = check_flag("refit", self.refit) and y is None
        options = self._lag_options()
        symmetric = check_flag("symmetric", self.symmetric)
        given = _check_center(self.center)
        walk = check_choice("inner", self.inner, ("ar", "random_walk")) == "random_walk"
        orders = _check_orders(options, symmetric, walk)
        step: float | None = 0.0
        if check_choice("method", self.method, ("exact", "grid")) == "grid":
            step = None if self.grid_step is None else check_number("grid_step", self.grid_step, 0)
        to_edge = check_choice("attractor", self.attractor, ("edge", "center")) == "edge"
        search = SearchOptions(3, trim=self.trim, criterion=self.criterion, variance=self.variance)
        search = replace(search, threshold_range=self.threshold_range).checked()

        sample, terms = self._read_autoregression(X, y, options._replace(order=orders))
        if 1 not in terms.roles.lags:
            raise ValueError(
                f"BandTARRegressor needs lag 1 to compute y[t] - y[t-1], but X holds lags "
                f"{sorted(terms.roles.lags)}. Add lag 1, or set lag_columns."
            )
        center, centers = find_centers(given, sample, terms)
        model = orders, symmetric, walk, to_edge, center, centers, step
        rules = search.trim, search.criterion, search.variance, search.extra_observations
        band = BandOptions(*model, *rules, search.threshold_range)
        statistic = given if isinstance(given, str) else None
        return BandSpecification(sample, terms, search, band, statistic, refit)


def _check_center(value: Any) -> float | str:
    if is_number(value):
        return float(value)
    if isinstance(value, str) and value in ("mean", "median"):
        return value
    raise ValueError(f"center must be a finite number, 'mean' or 'median'; got {value!r}.")


def _check_orders(options: LagOptions, symmetric: bool, walk: bool) -> tuple[int, ...] | None:
    """Return the inner order and that of each outer equation, or None to choose them."""
    order = options.order
    count = 2 if symmetric else 3
    if order is None:
        if options.max_lag == 0:
            raise ValueError("max_lag must be at least 1 for a band, or None; got 0.")
        return None
    orders = (order, order) if isinstance(order, int) else order
    if not 2 <= len(orders) <= count or min(orders[1:]) < 1:
        raise ValueError(
            "order must be an int, (inner, outer), or with symmetric=False (inner, lower, upper), "
            f"and an outer order must be at least 1; got {order!r}."
        )
    return (0 if walk else orders[0], *orders[1:], orders[-1])[:count]
