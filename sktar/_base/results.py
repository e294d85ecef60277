"""The methods that report on a fitted estimator."""

from abc import ABC, abstractmethod

import pandas as pd

from sktar._base.bootstrap import bootstrap_table
from sktar._base.covariance_options import coefficient_covariance
from sktar._base.fit import Fit
from sktar._base.summary import fit_summary
from sktar._search.solution import profile_frame
from sktar._utils.parallel import Replications
from sktar._utils.summary import Summary
from sktar._utils.typing import Data, Seed
from sktar._utils.validation import check_choice, check_level
from sktar._utils.warnings import InferenceWarning, warn


class ResultsMixin(ABC):
    """Provides `coef_table`, `summary` and `profile_`, which need only the contract."""

    @abstractmethod
    def _fitted(self) -> Fit:
        """Return the fit, or raise NotFittedError."""

    def coef_table(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        threshold_level: float | None = None,
        *,
        hac_lags: int | None = None,
        groups: Data = None,
        method: str | None = None,
        n_boot: int = 199,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return the coefficients with their standard errors and confidence intervals.

        Normal intervals take the delay and the orders as known, and also any threshold at which
        the regression function may jump. The bootstrap takes only the number of regimes as known.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of ``lower`` and ``upper``.
        robust : bool, "hac", "quadratic", "kernel", "plugin" or None, default=None
            False gives classical standard errors, which follow the fit's `variance`. "hac" gives
            Newey and West's, and any other value White's. None is False, unless the estimator's
            own documentation names another default. The value also corrects the confidence set
            of `threshold_level`, as in ``threshold_interval``.
        threshold_level : float or None, default=None
            None takes the thresholds as known, which makes the intervals too short when the
            threshold effect is weak. A level widens each interval to its union over the
            likelihood-ratio set of that level, if the model has one. Hansen (1997) recommends 0.8.
        hac_lags : int or None, default=None
            The number of lags for ``robust="hac"``, with Bartlett's weights. None is
            4 (n / 100)^(2/9), rounded down. Lags are counted on the calendar, so gaps count too.
        groups : array-like, Series or None, default=None
            Labels by which to cluster the standard errors. A Series is matched by its index, if
            the data had one. Anything else is matched by position, with a label for each row of
            X, each observation fitted, or each value of the series from the oldest on.
        method : {"normal", "bootstrap"} or None, default=None
            "bootstrap" repeats the whole search on resampled responses and gives percentile
            intervals. For least squares it is a wild bootstrap, with one sign for each of the
            model's default clusters if it has any. None is "normal", with a warning if the
            model's normal intervals are known to be too narrow.
        n_boot : int, default=199
            The number of bootstrap replications. Each costs one fit.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the bootstrap.
        n_jobs : int or None, default=None
            The number of workers. The result does not depend on it.
        progress : bool or None, default=None
            Whether to show a progress bar. None shows one in a terminal or notebook.

        Returns
        -------
        DataFrame
            Columns ``coef``, ``std_error``, ``z``, ``pvalue``, ``lower`` and ``upper``, indexed
            by regime and term, or for several series by regime, equation and term. A shared term
            appears in every regime that has it. An aliased coefficient has NaN in all columns
            but ``coef``.

        Examples
        --------
        >>> import numpy as np, sktar
        >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
        >>> table = model.coef_table(robust=True, threshold_level=0.8)
        >>> table.loc[1].index.tolist()
        ['intercept', 'lag_1', 'lag_2']
        """
        fit = self._fitted()
        level = check_level("level", level)
        if threshold_level is not None:
            threshold_level = check_level("threshold_level", threshold_level)
        if method is not None:
            check_choice("method", method, ("normal", "bootstrap"))
        if method == "bootstrap" and threshold_level is not None:
            raise ValueError(
                f"threshold_level={threshold_level} widens normal intervals, and the bootstrap "
                "allows for the threshold already. Pass one or the other."
            )
        covariance = coefficient_covariance(fit.specification, robust, hac_lags, groups)
        if method == "bootstrap" and (robust == "hac" or groups is not None):
            raise ValueError(
                "method='bootstrap' resamples each observation independently, so it supports "
                "neither robust='hac' nor groups. Pass method='normal', and threshold_level=0.8 "
                "to allow for the threshold."
            )
        table = fit.coef_table(level, covariance, threshold_level)
        if method == "bootstrap":
            replications = Replications.check(n_boot, random_state, n_jobs, progress)
            return bootstrap_table(fit, table, level, replications)
        if method is None and threshold_level is None and fit.n_regimes > 1 and fit.report.caveat:
            warn(InferenceWarning, "narrow_intervals", fit.report.caveat)
        return table

    def summary(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        *,
        hac_lags: int | None = None,
        groups: Data = None,
    ) -> Summary:
        """Describe the fitted model: regimes, thresholds, coefficients and criteria.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals.
        robust : bool, str or None, default=None
            True makes standard errors and intervals robust to heteroskedasticity, and "hac" to
            autocorrelation too. None is the estimator's default; see `coef_table`.
        hac_lags : int or None, default=None
            The number of lags for ``robust="hac"``. None is 4 (n / 100)^(2/9), rounded down.
        groups : array-like, Series or None, default=None
            A label for each observation, by which to cluster the standard errors.

        Returns
        -------
        Summary
            It prints as text, and has the methods ``to_html`` and ``to_latex``.
        """
        fit = self._fitted()
        level = check_level("level", level)
        covariance = coefficient_covariance(fit.specification, robust, hac_lags, groups)
        return fit_summary(type(self).__name__, fit, level, covariance)

    @property
    def profile_(self) -> pd.DataFrame:
        """The objective at every candidate threshold, as a frame."""
        fit = self._fitted()
        return profile_frame(fit.profiles, fit.specification.terms.variable_labels(fit.sample))
