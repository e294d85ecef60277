"""Threshold detection by arranged recursive least squares."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._families.arls.fit import (
    ARLSFit,
    ARLSSpecification,
    paths_frame,
)
from sktar._families.arls.forgetting import RULES
from sktar._families.arls.paths import Forgetting
from sktar._families.arls.search import Tuning, critical_rank
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.parallel import Replications, check_n_boot, check_n_jobs
from sktar._utils.random import seed_from
from sktar._utils.typing import Data, Seed
from sktar._utils.validation import (
    check_choice,
    check_flag,
    check_level,
    check_number,
    is_number,
    is_sequence,
)


@storable
class ARLSThresholdDetector(LeastSquaresRegressor):
    """Detect thresholds from the paths of recursive estimates, and fit the model.

    This is Aut-ARLS (Bermejo, Peña and Sánchez 2011). The observations of a linear autoregression
    are sorted by a past value, and its coefficients are estimated recursively, in ascending and in
    descending order. If the path of an estimate leaves a band around the full-sample estimate, a
    threshold is detected at its knee, the point of largest deviation. Each regime is then searched
    in turn. If no path leaves the band, the model is the linear autoregression.

    Parameters
    ----------
    order : int or None, default=None
        The order of the paths and of every regime. None chooses that of the paths, and
        then each regime's, up to `max_lag`.
    max_lag : int or None, default=None
        The largest order to try when `order` is None. None allows all the lags in `X`,
        or ``min(12, max(1, n // 20))`` for a series of n values.
    delay : int, sequence of int or None, default=None
        The delay, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search, which may exceed the order. None takes the largest order.
    max_regimes : int, default=4
        The maximum number of regimes. With 1 the test is run, and the model stays linear.
    level : float, default=0.95
        The coverage of the band.
    calibration : {"bootstrap", "asymptotic"}, default="bootstrap"
        "bootstrap" sets the band so that a linear series leaves it with probability
        ``1 - level``, over all terms, directions and delays together. "asymptotic" is
        the paper's band for each slope, whose false-alarm rate depends on the tuning and
        grows with the order and the number of delays.
    n_boot : int, default=499
        The number of bootstrap replications.
    forgetting : {"cook", "fortescue", "leverage", "constant"}, default="cook"
        What lowers the forgetting factor: Cook's distance, the prediction error or the
        leverage. "constant" keeps it at `min_forgetting`.
    min_forgetting : float, default=0.99
        The smallest forgetting factor, at most 1.
    fortescue_alpha : float or None, default=None
        With ``forgetting="fortescue"``, the α of the paper's equation 16: the factor is
        1 - α a² / (1 + h) for a prediction error a and leverage h, but at least `min_forgetting`.
        α has the units of 1 / y². None takes ``1 - min_forgetting`` divided by the residual
        variance of the linear fit.
    prior_weight : float, default=0.5
        The weight of the full-sample estimate at the start of a path, as a fraction of the
        sample. It lies between 1e-6 and 1e6.
    refine : bool, default=False
        Whether to move each threshold to the split between its neighbours that minimises
        `criterion`. That is more precise than the knee, which is the paper's estimate.
    trim : float or int, default=0.1
        The minimum regime size, as a fraction of the sample or a number of observations. The
        paths are compared with the band only at splits that satisfy it.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The criterion that chooses the orders and the delay, with an error variance per regime.
    fit_intercept : bool, default=True
        Whether the equations have an intercept.
    lag_columns : sequence, mapping or None, default=None
        The columns of `X` that hold lags 1, 2, ..., or a mapping from lag to column. None takes
        those named ``lag_k`` or ``lagk``, or else all numeric columns. Other columns are
        exogenous variables, whose coefficients also have paths.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations with NaN are left out of the fit and predicted as NaN.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the bootstrap.
    n_jobs : int or None, default=None
        The number of parallel jobs for the bootstrap. The result does not depend on it.
    lags : int, sequence of int or None, default=None
        The lags to include, such as ``[1, 2, 12]``, or their number; also the default delays.
    seasonal : number, sequence of numbers, "auto" or None, default=None
        The periods of seasonal means; "auto" takes them from the dates. The seasonal terms
        have paths, and differ by regime.
    trend : bool, default=False
        Whether to add a linear trend, whose coefficient has a path and differs by regime.
    threshold_variable : {"level", "momentum", "change", "absolute", "mean"}, default="level"
        The variable that sorts the observations: y[t-d], y[t-d] - y[t-d-1], y[t-1] - y[t-1-d],
        ``abs(y[t-d])``, or the mean of `window` values that end at y[t-d].
    window : int or None, default=None
        The number of values in the threshold variable "mean".

    Attributes
    ----------
    detected_ : bool
        Whether a path left the band.
    pvalue_ : float
        The bootstrap p-value of linearity; NaN with the asymptotic band.
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The largest value of the threshold variable in each regime but the last.
    delay_ : int
        The delay of the model; with one regime, the delay whose paths deviate most.
    orders_, intercept_, coef_ : ndarray of shape (n_regimes,) and (n_regimes, n_terms)
        The order, the intercept and the other coefficients of each regime.
    term_names_, feature_names_in_ : ndarray of str
        The names of the columns of `coef_`, and of `X` if it had any.
    sigma_, regime_counts_ : ndarray of shape (n_regimes,)
        The standard deviation of the errors and the number of observations in each regime.
    n_regimes_, n_obs_, n_features_in_ : int
        The number of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares and the information criteria.
    model_ : ThresholdModel
        The fitted model.

    See Also
    --------
    SETARRegressor : Thresholds by exact least squares.

    Examples
    --------
    >>> import sktar
    >>> y = sktar.datasets.load_sunspots().iloc[:221]
    >>> model = sktar.ARLSThresholdDetector(order=3, delay=3, max_regimes=2).fit(y)
    >>> model.detected_, model.thresholds_
    (True, array([30.7]))
    """

    def __init__(
        self,
        order: int | None = None,
        *,
        max_lag: int | None = None,
        delay: int | Sequence[int] | None = None,
        max_delay: int | None = None,
        max_regimes: int = 4,
        level: float = 0.95,
        calibration: str = "bootstrap",
        n_boot: int = 499,
        forgetting: str = "cook",
        min_forgetting: float = 0.99,
        fortescue_alpha: float | None = None,
        prior_weight: float = 0.5,
        refine: bool = False,
        trim: float | int = 0.1,
        criterion: str = "aic",
        fit_intercept: bool = True,
        lag_columns: Any = None,
        missing: str = "raise",
        random_state: Seed = 0,
        n_jobs: int | None = None,
        lags: int | Sequence[int] | None = None,
        seasonal: float | Sequence[float] | str | None = None,
        trend: bool = False,
        threshold_variable: str = "level",
        window: int | None = None,
    ) -> None:
        self.order = order
        self.max_lag = max_lag
        self.delay = delay
        self.max_delay = max_delay
        self.max_regimes = max_regimes
        self.level = level
        self.calibration = calibration
        self.n_boot = n_boot
        self.forgetting = forgetting
        self.min_forgetting = min_forgetting
        self.fortescue_alpha = fortescue_alpha
        self.prior_weight = prior_weight
        self.refine = refine
        self.trim = trim
        self.criterion = criterion
        self.fit_intercept = fit_intercept
        self.lag_columns = lag_columns
        self.missing = missing
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.lags = lags
        self.seasonal = seasonal
        self.trend = trend
        self.threshold_variable = threshold_variable
        self.window = window

    def _tuning(self) -> Tuning:
        factor = self.min_forgetting
        weight = self.prior_weight
        if not is_number(factor) or not 0 < factor <= 1:
            raise ValueError(f"min_forgetting must be above 0 and at most 1; got {factor!r}.")
        if not is_number(weight) or not 1e-6 <= weight <= 1e6:
            raise ValueError(f"prior_weight must be a number from 1e-6 to 1e6; got {weight!r}.")
        rule = check_choice("forgetting", self.forgetting, RULES)
        alpha = self.fortescue_alpha
        if alpha is not None:
            alpha = check_number("fortescue_alpha", alpha, above=0.0)
        if alpha is not None and rule != "fortescue":
            raise ValueError(
                f"fortescue_alpha={alpha!r} applies only to Fortescue's rule, but forgetting="
                f"{rule!r}. Pass forgetting='fortescue', or leave fortescue_alpha out."
            )
        level = check_level("level", self.level)
        n_boot = check_n_boot(self.n_boot)
        calibration = check_choice("calibration", self.calibration, ("bootstrap", "asymptotic"))
        if calibration == "asymptotic":
            n_boot = 0
        elif not critical_rank(level, n_boot):
            raise ValueError(
                f"With n_boot={n_boot} no p-value is as small as 1 - level = {1 - level:g}, so "
                f"nothing could be detected. Raise n_boot to at least "
                f"{np.ceil(level / (1 - level) - 1e-6):.0f}, or lower level."
            )
        recursion = Forgetting(rule, float(factor), float(weight), alpha)
        refine = check_flag("refine", self.refine)
        seed = seed_from(self.random_state)
        return Tuning(recursion, level, n_boot, refine, seed, check_n_jobs(self.n_jobs))

    def _lag_options(self) -> LagOptions:
        return LagOptions.check(
            self.order,
            self.max_lag,
            self.delay,
            self.max_delay,
            threshold_variable=self.threshold_variable,
            lags=self.lags,
            window=self.window,
        )

    def _term_options(self) -> TermOptions:
        return TermOptions(self.fit_intercept, self.seasonal, self.trend, self.lag_columns)

    def _unused_parameters(self) -> dict[str, str]:
        reasons = {"forgetting": "min_forgetting=1"} if self.min_forgetting == 1 else {}
        if self.calibration == "asymptotic":
            names = ["n_boot", "n_jobs", "random_state"]
            reasons |= dict.fromkeys(names, "calibration='asymptotic'")
        return reasons

    def _specify(self, X: Data, y: Data) -> ARLSSpecification:
        tuning = self._tuning()
        if is_sequence(self.order):
            raise ValueError(
                f"order must be one integer or None, since the number of regimes is not known "
                f"beforehand; got {self.order!r}. SETARRegressor takes an order for each regime."
            )
        lags = self._lag_options()
        sample, terms = self._read_autoregression(X, y, lags)
        options = search_options(
            sample,
            terms,
            order=lags.order,
            n_regimes="auto",
            variance="regime",
            max_regimes=self.max_regimes,
            trim=self.trim,
            criterion=self.criterion,
        )
        # Regimes need no extra observations: the paths, not a near-exact fit, place the thresholds.
        return ARLSSpecification(sample, terms, replace(options, extra_observations=False), tuning)

    @property
    def paths_(self) -> pd.DataFrame:
        """The paths and their bands at `delay_`, with a row per direction, term and observation.

        ``estimate`` is the coefficient after the observation whose threshold variable is
        ``threshold`` has been added with the factor ``forgetting``. ``center`` is the full-sample
        estimate, ``lower`` and ``upper`` are the band of the test, and ``asymptotic_lower`` and
        ``asymptotic_upper`` are the paper's band. The intercept is the fitted value at the mean
        of the other terms. The table is empty if the linear model fits exactly.
        """
        return paths_frame(cast(ARLSFit, self._fitted()))

    def random_order_band(
        self,
        n_boot: int = 1000,
        *,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return `paths_` with a band from paths through the observations in random order.

        The limits are pointwise, at the fit's `level`, and are for plots rather than
        decisions. With more than 512 observations they are interpolated between 512 steps.

        Parameters
        ----------
        n_boot : int, default=1000
            The number of random orders. Each is run with the forgetting factors of the
            arranged path.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the random orders.
        n_jobs : int or None, default=None
            The number of parallel jobs.
        progress : bool or None, default=None
            Whether to show a progress bar; None shows one in a terminal or notebook.

        Returns
        -------
        DataFrame
            The columns of `paths_`, then ``random_lower`` and ``random_upper``.

        Examples
        --------
        >>> import sktar
        >>> model = sktar.ARLSThresholdDetector(order=1).fit(sktar.datasets.load_lynx())
        >>> model.random_order_band(200, random_state=0).shape
        (452, 12)
        """
        fit = cast(ARLSFit, self._fitted())
        return paths_frame(fit, Replications.check(n_boot, random_state, n_jobs, progress))
