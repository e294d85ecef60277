"""The threshold vector error-correction model."""

from collections.abc import Sequence
from typing import Any, cast

import pandas as pd
from sklearn.utils import Tags

from sktar._design.lag_options import LagOptions
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample
from sktar._design.timeline import with_time_terms
from sktar._families.vector.error_correction import LONG_RUN, ErrorCorrectionTerms, check_beta
from sktar._families.vector.fit import VectorRegressor
from sktar._families.vector.vecm_fit import VECMFit, VECMSpecification
from sktar._input.sample import Sample
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.typing import Data
from sktar._utils.validation import (
    check_choice,
    check_flag,
    check_int,
    check_level,
    check_optional_int,
)

_VARIABLES = ("level", "momentum", "absolute", "mean")


@storable
class ThresholdVECMRegressor(VectorRegressor):
    """Threshold vector error-correction model with one cointegrating relation.

    The error-correction term w is the first series minus `beta` times the others. Each regime
    regresses the changes of all series on w[t-1] and on lagged changes, and by default w[t-1]
    determines the regime (Hansen and Seo 2002). `X` holds levels and `predict` returns levels.

    Pass `fit` a table with one series in each column, or the `X` and `y` from `make_lags`.

    Parameters
    ----------
    order : int or None, default=None
        The number of lagged changes. None chooses each regime's order from 0 to `max_lag`, or
        one common order with `band` or shared terms.
    beta : float, sequence of float or None, default=None
        The long-run coefficients of the first series on the others. None estimates them
        jointly with the thresholds, on grids that extend six standard errors either side
        of Johansen's estimate. With one regime, None gives Johansen's estimate.
    long_run : {"constant", "trend"} or None, default=None
        Subtract from w a constant, or a constant and a linear trend. They are estimated in the
        same way as `beta`, even if `beta` is given. An intercept would absorb the constant, so
        with `fit_intercept` the constant is chosen to give w a mean of zero.
    threshold_variable : {"level", "momentum", "absolute", "mean"}, default="level"
        The variable that is compared with the thresholds. In order: w[t-1], w[t-1] - w[t-2],
        ``abs(w[t-1])``, or the mean of the last `window` values of w.
    window : int or None, default=None
        The number of values averaged by ``threshold_variable="mean"``.
    threshold_column : int, str, sequence of them or None, default=None
        A column of `X` to use as the threshold variable instead of w, or several to search.
    max_lag : int or None, default=None
        The largest order to try. None allows one less than the number of lags in `X`, or
        ``min(12, max(1, n // (20 * n_series)))`` for series of n values.
    n_regimes : int, default=2
        The number of regimes. It is unused with `band` or `thresholds`.
    band : bool, default=False
        Whether to fit three regimes, with no adjustment in the middle one.
    symmetric : bool, default=False
        Whether the band runs from -θ to θ, with one equation for both sides. There are then
        two regimes, inside and outside, and θ is the one threshold of the absolute value of w.
    switching : str, sequence of str or None, default=None
        The terms that differ by regime: "adjustment" for w[t-1], "intercept", "diff_1"
        for that lag of every change, or any of ``term_names_``. The rest are shared. None
        means all but the seasonal terms and the trend.
    thresholds : float, sequence of float or None, default=None
        Known thresholds, which set the number of regimes and leave `trim` unused.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction (float) or a number (int) of observations.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that the search minimises, with a sample size of n × n_series.
    variance : {"common", "regime"}, default="common"
        Whether the regimes have one error covariance (pooled least squares) or one each.
    whiten : bool, default=False
        Whether the search weights the equations by the inverse residual covariance of the linear
        VECM, which makes it independent of the series' units.
    lag_columns : sequence, mapping or None, default=None
        The columns that hold lag 1 of every series in levels, then lag 2, and so on; or a mapping
        from lag to columns. None uses the columns named ``<series>_lag_k``, or failing that all.
    fit_intercept : bool, default=True
        Whether the equations for the changes have an intercept.
    search : {"auto", "exact", "sequential"}, default="auto"
        Whether to find two or more thresholds jointly ("exact") or one at a time ("sequential").
        "auto" is sequential on the grid for `beta`, and then exact unless the sample is large.
    missing : {"raise", "drop"}, default="raise"
        Whether observations with NaN raise an error, or are dropped in `fit` and predicted as NaN.
    lags : int, sequence of int or None, default=None
        The lagged changes to regress on, such as ``[1, 4]``, or their number.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal terms in every equation. "auto" infers them from the time index.
    trend : bool, default=False
        Whether to add a linear trend to the equations for the changes, outside w.
    regress_on_threshold : bool, default=False
        Whether a `threshold_column` that is not a lag is also a regressor.

    Attributes
    ----------
    beta_ : ndarray of shape (n_series - 1,)
        The long-run coefficients. The cointegrating vector is ``(1, -beta_)``.
    long_run_constant_, long_run_trend_ : float
        The constant and the slope of the trend in the cointegrating relation; zero if absent.
    adjustment_ : ndarray of shape (n_regimes, n_series)
        The adjustment coefficients: the response of each series' change to w[t-1].
    half_life_ : ndarray of shape (n_regimes,)
        The number of steps in which the adjustment alone halves w; infinite if w does not shrink.
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The thresholds: the largest value of the threshold variable in each regime but the last.
    threshold_column_ : int, str or None
        The column of `X` that is the threshold variable, if any.
    delay_ : int or None
        The delay: 1 for w, the lag that a `threshold_column` holds, or None if it is not a lag.
    coef_ : ndarray of shape (n_regimes, n_series, n_terms)
        The coefficients of the equations for the changes, `adjustment_` first.
    model_ : ThresholdVARModel
        The fitted model, rewritten in levels.
    orders_, regime_counts_ : ndarray of shape (n_regimes,)
        Each regime's number of lagged changes and of observations, lowest regime first.
    n_regimes_, n_obs_, n_features_in_ : int
        The numbers of regimes, of observations used in the fit, and of columns of `X`.
    intercept_, sigma_ : ndarray of shape (n_regimes, n_series)
        The intercept and the residual standard deviation of each equation.
    covariance_ : ndarray of shape (n_regimes, n_series, n_series)
        The residual covariances, corrected for degrees of freedom.
    rss_, aic_, bic_ : float
        The unweighted residual sum of squares of all equations, and the information criteria.
    series_names_, term_names_, feature_names_in_ : ndarray of str
        The names along the last two axes of `coef_`, and the column names of `X` if it had any.

    See Also
    --------
    sktar.inference.seo_test : Tests whether the series are cointegrated at all.
    sktar.inference.hansen_seo_test : Tests whether the adjustment has a threshold.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> logs = 100 * np.log(sktar.datasets.load_us_macro()[["realcons", "realdpi"]])
    >>> model = sktar.ThresholdVECMRegressor(order=1, beta=1.0).fit(logs)
    >>> model.adjustment_.shape, model.term_names_.tolist()
    ((2, 2), ['adjustment', 'realcons_diff_1', 'realdpi_diff_1'])
    """

    def __init__(
        self,
        order: int | None = None,
        *,
        beta: float | Sequence[float] | None = None,
        long_run: str | None = None,
        threshold_variable: str = "level",
        window: int | None = None,
        threshold_column: Any = None,
        max_lag: int | None = None,
        n_regimes: int = 2,
        band: bool = False,
        symmetric: bool = False,
        switching: str | Sequence[str] | None = None,
        thresholds: float | Sequence[float] | None = None,
        trim: float | int = 0.15,
        criterion: str = "aic",
        variance: str = "common",
        whiten: bool = False,
        lag_columns: Any = None,
        fit_intercept: bool = True,
        search: str = "auto",
        missing: str = "raise",
        lags: int | Sequence[int] | None = None,
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        regress_on_threshold: bool = False,
    ) -> None:
        self.order = order
        self.beta = beta
        self.long_run = long_run
        self.threshold_variable = threshold_variable
        self.window = window
        self.threshold_column = threshold_column
        self.max_lag = max_lag
        self.n_regimes = n_regimes
        self.band = band
        self.symmetric = symmetric
        self.switching = switching
        self.thresholds = thresholds
        self.trim = trim
        self.criterion = criterion
        self.variance = variance
        self.whiten = whiten
        self.lag_columns = lag_columns
        self.fit_intercept = fit_intercept
        self.search = search
        self.missing = missing
        self.lags = lags
        self.seasonal = seasonal
        self.trend = trend
        self.regress_on_threshold = regress_on_threshold

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.single_output = False
        return tags

    def long_run_table(self, level: float = 0.95, robust: bool = False) -> pd.DataFrame:
        """Return the long-run coefficients with their standard errors and normal intervals.

        With one regime the standard errors are Johansen's. With more they take the regimes as
        known, and the intervals are too narrow in short samples, especially without `whiten`.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of ``lower`` and ``upper``.
        robust : bool, default=False
            Whether to use White's (HC0) standard errors. Classical ones follow `variance`.

        Returns
        -------
        DataFrame
            The columns of `coef_table`, with a row for each series but the first, then any
            ``constant`` and ``trend``. A coefficient that was given has no standard error, and
            neither has a constant that only centres w.

        Examples
        --------
        >>> import numpy as np, sktar
        >>> logs = 100 * np.log(sktar.datasets.load_us_macro()[["realcons", "realdpi"]])
        >>> model = sktar.ThresholdVECMRegressor(1, n_regimes=1, long_run="constant").fit(logs)
        >>> model.long_run_table().index.tolist()
        ['realdpi', 'constant']
        """
        fit = cast(VECMFit, self._fitted())
        return fit.long_run_table(check_level("level", level), check_flag("robust", robust))

    def _checked_variable(self) -> str:
        """Validate and return `threshold_variable`, which is "absolute" for a symmetric band."""
        kind = check_choice("threshold_variable", self.threshold_variable, _VARIABLES)
        band = check_flag("band", self.band)
        if not check_flag("symmetric", self.symmetric):
            if band and kind == "absolute":
                raise ValueError(
                    "With threshold_variable='absolute', band=True would give a band that excludes "
                    "zero. Pass symmetric=True for a band around zero."
                )
            return kind
        if not band:
            raise ValueError(
                "symmetric=True describes a band, but band=False. Pass band=True, or "
                "threshold_variable='absolute' to let the inner regime adjust too."
            )
        if kind not in ("level", "absolute") or self.threshold_column is not None:
            raise ValueError(
                "symmetric=True fits a band around zero in the error-correction term, which must "
                "be the threshold variable. Omit threshold_variable and threshold_column, or omit "
                "symmetric."
            )
        return "absolute"

    def _lag_options(self) -> LagOptions:
        return LagOptions.check(
            check_optional_int("order", self.order, 0),
            self.max_lag,
            1 if self.threshold_column is None else None,
            form="difference",
            threshold_variable=self._checked_variable(),
            threshold_column=self.threshold_column,
            lags=self.lags,
            window=self.window,
        )

    def _encode(self, sample: Sample, terms: Terms) -> tuple[Sample, Terms]:
        if self.long_run != "trend":
            return super()._encode(sample, terms)
        if check_flag("trend", self.trend):
            raise ValueError(
                "trend=True puts a trend in the equations, which would absorb the trend of "
                "long_run='trend'. Pass one or the other."
            )
        return with_time_terms(*encode_sample(sample, terms), self.seasonal, True)

    def _unused_parameters(self) -> dict[str, str]:
        if self.band and self.n_regimes != 3:
            return {"n_regimes": "band=True makes 3 regimes"}
        return {}

    def _specify(self, X: Data, y: Data) -> VECMSpecification:
        band = check_flag("band", self.band)
        count = check_int("n_regimes", self.n_regimes, 1)
        if self.long_run is not None:
            check_choice("long_run", self.long_run, LONG_RUN)
        lags = self._lag_options()
        sample, var_terms = self._read_autoregression(X, y, lags)
        beta = check_beta(self.beta, var_terms.roles.series)
        terms = ErrorCorrectionTerms.from_var_terms(var_terms, beta, self.long_run)
        if band:
            count = 2 if self.symmetric else 3
        options = search_options(
            sample,
            terms,
            order=lags.order,
            n_regimes=count,
            shared=terms.shared(self.switching),
            thresholds=self.thresholds,
            trim=self.trim,
            criterion=self.criterion,
            variance=self.variance,
            search=self.search,
        )
        if band and options.n_regimes != count:
            if self.symmetric:
                raise ValueError(
                    f"A symmetric band has one threshold, but thresholds={self.thresholds!r}. "
                    "Pass its upper edge alone, or None."
                )
            raise ValueError(
                f"A band has two edges, but thresholds={self.thresholds!r}. Pass both, or None."
            )
        return VECMSpecification(sample, terms, options, check_flag("whiten", self.whiten), band)
