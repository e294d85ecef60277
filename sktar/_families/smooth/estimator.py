"""The smooth transition autoregression."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sktar._base.least_squares.estimator import Autoregressor
from sktar._families.smooth.fit import SmoothSpecification
from sktar._families.smooth.model import TRANSITIONS
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_choice, check_optional_int


@storable
class SmoothTransitionRegressor(Autoregressor):
    """Smooth transition autoregression (LSTAR, ESTAR), by nonlinear least squares.

    The prediction averages two autoregressions of the same order, with weights 1 - G and G.
    With z the distance of the threshold variable from the threshold, in standard
    deviations, G is ``1 / (1 + exp(-speed * z))`` or ``1 - exp(-speed * z**2)``.

    A grid over speeds and thresholds ranks the delays and orders, and the best few are
    refined. The logistic fit is never worse than the sharp threshold model of the same order,
    and a warning is issued if it is in effect that model.

    Parameters
    ----------
    order : int or None, default=None
        The order of both equations. None chooses it from 0 to `max_lag`.
    transition : {"logistic", "exponential"}, default="logistic"
        The function G. Regime 0 lies at low values of the threshold variable ("logistic"), or
        near the threshold ("exponential").
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`, or
        ``min(12, max(1, n // 20))`` for a series of n values.
    delay : int, sequence of int or None, default=None
        The delay d, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search. None uses the largest order.
    trim : float or int, default=0.15
        The minimum fraction, or number, of observations on each side of the threshold.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that selects the order and the delay.
    form : {"level", "difference", "adf"}, default="level"
        Regress y on its lags, Δy on lagged Δy, or Δy on y[t-1] and lagged Δy.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        The argument of G: y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d], ``abs(y[t-d])``, or the
        mean of `window` values that end at y[t-d].
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` to use as the threshold variable instead, or several to search.
    lag_columns : sequence, mapping or None, default=None
        The columns of `X` that hold lags 1, 2, ..., or a mapping from lag to column. None takes
        those named ``lag_k`` or ``lagk``, or else all numeric columns. The rest are exogenous.
    switching : str, sequence of str or None, default=None
        The terms that differ between the equations, such as "intercept" or "lag_1". None lets
        all differ except the seasonal terms and the trend.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations with NaN are left out of the fit and predicted as NaN.
    lags : int, sequence of int or None, default=None
        The lags to use as regressors and as default delays, such as ``[1, 2, 12]``, or their count.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal terms to add. "auto" infers them from the time index.
    trend : bool, default=False
        Whether to add a linear trend.
    window : int or None, default=None
        The number of values averaged when ``threshold_variable="mean"``.
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is also a regressor.
    threshold_range : (low, high) or None, default=None
        The limits of the centre of the transition. None leaves an end open.

    Attributes
    ----------
    speed_ : float
        The speed, which does not depend on the units of the data. NaN if no split was feasible,
        so that a linear model was fitted.
    thresholds_ : ndarray of shape (1,)
        The centre of the transition.
    delay_, threshold_column_ : int, str or None
        The selected delay and threshold column; None where they do not apply.
    intercept_, orders_, sigma_ : ndarray of shape (2,)
        The intercept, order and residual standard deviation of each regime.
    coef_ : ndarray of shape (2, n_terms)
        The coefficients of each equation.
    term_names_ : ndarray of shape (n_terms,)
        The names of the columns of `coef_`.
    regime_counts_ : ndarray of shape (2,)
        The number of observations in which each equation has the greater weight.
    n_regimes_, n_obs_, n_features_in_ : int
        The number of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares, and criteria that count the speed and threshold as parameters.
    model_ : SmoothTransitionModel
        The fitted model.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of `X`, if it had any.

    Notes
    -----
    `coef_table` ends with "speed" and "threshold", under the regime "transition". The speed has
    no z or p-value; use ``linearity_test``. The standard errors allow for the estimation of both.
    If the fit is in effect a sharp threshold, both are taken as known and have NaN standard errors.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> y = np.log10(sktar.datasets.load_lynx())
    >>> model = sktar.SmoothTransitionRegressor(order=2).fit(y)
    >>> model.delay_, model.thresholds_.round(2), round(model.speed_, 1)
    (2, array([3.34]), 6.2)
    """

    def __init__(
        self,
        order: int | None = None,
        *,
        transition: str = "logistic",
        max_lag: int | None = None,
        delay: int | Sequence[int] | None = None,
        max_delay: int | None = None,
        trim: float | int = 0.15,
        criterion: str = "aic",
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: Any = None,
        lag_columns: Any = None,
        switching: str | Sequence[str] | None = None,
        fit_intercept: bool = True,
        missing: str = "raise",
        lags: int | Sequence[int] | None = None,
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        window: int | None = None,
        regress_on_threshold: bool = False,
        threshold_range: tuple[Any, Any] | None = None,
    ) -> None:
        self.order = order
        self.transition = transition
        self.max_lag = max_lag
        self.delay = delay
        self.max_delay = max_delay
        self.trim = trim
        self.criterion = criterion
        self.form = form
        self.threshold_variable = threshold_variable
        self.threshold_column = threshold_column
        self.lag_columns = lag_columns
        self.switching = switching
        self.fit_intercept = fit_intercept
        self.missing = missing
        self.lags = lags
        self.seasonal = seasonal
        self.trend = trend
        self.window = window
        self.regress_on_threshold = regress_on_threshold
        self.threshold_range = threshold_range

    def _specify(self, X: Data, y: Data) -> SmoothSpecification:
        transition = check_choice("transition", self.transition, TRANSITIONS)
        check_optional_int("order", self.order, 0)
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        if not terms.intercept and (self.order == 0 or not terms.names):
            raise ValueError("The equations have no terms. Raise the order, or fit an intercept.")
        options = search_options(
            sample,
            terms,
            order=lags.order,
            shared=terms.shared(self.switching),
            trim=self.trim,
            criterion=self.criterion,
            threshold_range=self.threshold_range,
        )
        return SmoothSpecification(sample, terms, options, transition)

    def predict_weight(self, X: Data) -> Floats:
        """Return the weight G of regime 1 in each row's prediction.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The observations, with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows,)
            Weights from 0 to 1. With ``missing="drop"``, NaN for a row with NaN.
        """
        table, gaps = self._read_new(X)
        fit = self._fitted()
        states = fit.states(table)
        weights = fit.system.upper_weight(states) if fit.n_regimes > 1 else np.zeros(len(states))
        return weights if gaps is None else np.where(gaps, np.nan, weights)
