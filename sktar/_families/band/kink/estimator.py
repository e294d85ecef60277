"""Piecewise linear regression with unknown kinks (Hudson 1966, Hansen 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktar._base.covariance_options import threshold_covariance
from sktar._base.estimator import validate_new_data
from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.samples import Samples
from sktar._design.regression import Regression, Terms
from sktar._families.band.kink.fit import KinkFit
from sktar._families.band.kink.linearity import KinkTest, OneKinkTest
from sktar._families.band.kink.search import search_kinks
from sktar._input.columns import (
    Roles,
    column_names,
    find_columns,
    find_threshold_columns,
    series_name,
)
from sktar._input.encoding import CATEGORIES, DATES, NUMBERS
from sktar._input.numbers import index_of
from sktar._input.sample import Sample
from sktar._search.options import SearchOptions, search_options
from sktar._search.solution import Solution
from sktar._storage import record, storable
from sktar._utils.typing import Data
from sktar._utils.validation import check_int, check_level


@record("KinkSpecification", "sample terms plan")
@dataclass(frozen=True)
class KinkSpecification(LeastSquaresSpecification):
    """The specification of a kink regression. Every threshold variable is also a regressor."""

    fit_type = KinkFit
    # A kink's standard error depends on the error variance near it, not on the average variance.
    robust_by_default = True

    @property
    def switching_terms(self) -> list[int]:
        """The index of each threshold variable among the regressors."""
        roles = self.terms.roles
        return [roles.exog.index(column) for column in roles.threshold_columns]

    def search(self, regression: Regression) -> Solution:
        return search_kinks(regression, self.options, self.switching_terms)

    def null(self, options: SearchOptions) -> Self:
        return replace(self, options=options)

    def null_samples(self, options: LinearityOptions) -> Samples:
        """In a wild bootstrap, divide the residuals by 1 - leverage instead of its square root.

        A kink near an end depends on the high-leverage observations, whose residuals are too small.
        """
        if options.error_kind != "signs":
            return super().null_samples(options)
        samples: Any = super().null_samples(replace(options, robust=False, bootstrap="fixed_wild"))
        return replace(samples, leverage_correction=samples.leverage_correction**2)

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of ``null_regimes - 1`` kinks against the specified number."""
        n_kinks = self.options.n_regimes - 1
        if options.null_regimes > n_kinks:
            raise ValueError(
                f"null_regimes={options.null_regimes} means {options.null_regimes - 1} kink(s), so "
                f"the alternative needs n_kinks={options.null_regimes} or more; got {n_kinks}."
            )
        if n_kinks == 1:
            return OneKinkTest(self, options)
        options.require("a test against several kinks", functional=("sup",), robust=(False,))
        test = KinkTest(self.null(replace(self.options, search="sequential")), options)
        test.check_work()
        return test


@storable
class KinkRegressor(LeastSquaresRegressor):
    """Linear regression whose slope in one column changes at unknown kinks, without a jump.

    It is also called segmented, broken-line or joinpoint regression. The kinks minimise the
    sum of squares over the column's continuous range, and need no starting values.

    Parameters
    ----------
    threshold_column : int, str, sequence of them or None, default=None
        The column that has the kinks, by name or position, or several of which one is chosen.
        None tries every column of numbers or dates. Every column tried is also a regressor.
        With dates, the kinks are dates and the slopes are per day.
    n_kinks : int, default=1
        The number of kinks; 0 is the linear model.
    regressors : sequence of int or str, or None, default=None
        The other columns to regress on, which have one coefficient in all regimes. None takes
        all. Categories and text become dummies.
    trim : float or int, default=0.05
        The minimum regime size, as a fraction of the sample or a count; never less than 3.
    threshold_range : (low, high) or None, default=None
        The limits of every kink; None leaves an end open.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations with NaN are left out of the fit and predicted as NaN.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_kinks,)
        The kinks, in ascending order.
    slopes_ : ndarray of shape (n_kinks + 1,)
        The slopes before, between and after the kinks.
    threshold_column_ : int or str
        The column that has the kinks: its name, or its position in an array.
    exact_ : bool
        Whether every combination of kinks was tried, which is always the case for one kink.
    intercept_, coef_ : ndarray of shape (n_kinks + 1,) and (n_kinks + 1, n_terms)
        Each regime as an equation in ``term_names_``.
    term_names_, feature_names_in_ : ndarray of str
        The names of the columns of `coef_`, and of `X` if it had any.
    sigma_, regime_counts_ : ndarray of shape (n_kinks + 1,)
        The standard deviation of the errors and the number of observations in each regime.
    n_regimes_, n_obs_, n_features_in_ : int
        The number of regimes, of observations used in the fit, and of columns of `X`.
    rss_, aic_, bic_ : float
        The residual sum of squares, and criteria that count each kink as a parameter.
    model_ : ThresholdModel
        The fitted model.

    See Also
    --------
    ThresholdRegressor : The regression may jump, and every coefficient may change.
    ContinuousTARRegressor : A kink in an autoregression.

    Notes
    -----
    `coef_table` lists each regime's slope, the shared terms under "all", the "position" of each
    kink under "kink 0", "kink 1", ..., and the fitted "level" at the first kink. Its standard
    errors allow for the estimation of the kinks. Standard errors, intervals and bands are robust
    to heteroskedasticity (HC3) unless ``robust=False``.

    If the sample is too small for `n_kinks`, fewer kinks are fitted with a `ThresholdWarning`.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> y = np.minimum(X[:, 0], 73.5 - 2 * X[:, 0])
    >>> model = sktar.KinkRegressor().fit(X, y)
    >>> model.thresholds_.round(6), model.slopes_.round(6)
    (array([24.5]), array([ 1., -2.]))
    """

    def __init__(
        self,
        threshold_column: Any = None,
        *,
        n_kinks: int = 1,
        regressors: Sequence[int | str] | None = None,
        trim: float | int = 0.05,
        threshold_range: tuple[Any, Any] | None = None,
        missing: str = "raise",
    ) -> None:
        self.threshold_column = threshold_column
        self.n_kinks = n_kinks
        self.regressors = regressors
        self.trim = trim
        self.threshold_range = threshold_range
        self.missing = missing

    def _specify(self, X: Data, y: Data) -> KinkSpecification:
        n_regimes = check_int("n_kinks", self.n_kinks, 0) + 1
        sample, _ = self._read(X, y, None)
        names = column_names(sample)
        kinds = (NUMBERS,) * len(names) if sample.raw_table is None else sample.raw_table.kinds
        threshold_columns = self._threshold_columns(sample, kinds)
        picked = tuple(range(len(names)))
        if self.regressors is not None:
            picked = find_columns("regressors", self.regressors, sample)
        picked = (*(j for j in threshold_columns if j not in picked), *picked)
        # The encoder rejects dates as regressors, so they are added afterwards, as a kinked trend.
        dated = [j for j in threshold_columns if kinds[j] == DATES]
        plain = tuple(j for j in picked if j not in dated)
        roles = Roles(names, {}, plain, threshold_columns, (series_name(sample),))
        sample, terms = self._encode(sample, Terms(roles))
        terms = replace(terms, roles=terms.roles._replace(exog=(*dated, *terms.roles.exog)))
        options = search_options(
            sample, terms, n_regimes=n_regimes, trim=self.trim, threshold_range=self.threshold_range
        )
        return KinkSpecification(sample, terms, options)

    def _threshold_columns(self, sample: Sample, kinds: tuple[str, ...]) -> tuple[int, ...]:
        """Return the columns that may have the kinks."""
        named = find_threshold_columns(self.threshold_column, sample)
        candidates = named or tuple(j for j, kind in enumerate(kinds) if kind in (NUMBERS, DATES))
        for name in (column_names(sample)[j] for j in named if kinds[j] == CATEGORIES):
            raise ValueError(
                f"threshold_column {name!r} holds categories or text, which have no slope. Convert "
                "it to numbers, or use ThresholdRegressor."
            )
        if not candidates:
            raise ValueError(
                "X has no column of numbers or dates, so nothing can have a kink. Convert one to "
                "numbers, or use ThresholdRegressor."
            )
        return candidates

    def confidence_band(
        self, X: Data, level: float = 0.95, robust: bool | str | None = None
    ) -> pd.DataFrame:
        """Return the fitted values at `X`, with a pointwise confidence band.

        The band is for the conditional mean, not for new observations. It allows for the
        estimation error of the kinks, and takes their number and their column as known.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The points at which to evaluate the band, with the same columns as in `fit`.
        level : float, default=0.95
            The confidence level at each point.
        robust : bool, "hac" or None, default=None
            None and True allow for heteroskedasticity, "hac" also for autocorrelation, and
            False for neither.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``lower`` and ``upper``, with the index of `X`. With
            ``missing="drop"`` they are NaN for a row that holds NaN.

        Examples
        --------
        >>> import numpy as np, sktar
        >>> X = np.arange(40.0).reshape(-1, 1)
        >>> model = sktar.KinkRegressor().fit(X, np.abs(X[:, 0] - 20) + np.sin(X[:, 0] ** 2))
        >>> model.confidence_band([[10.0]]).round().to_numpy()
        array([[10., 10., 10.]])
        """
        level = check_level("level", level)
        table = validate_new_data(self, X)
        complete = ~np.isnan(table).any(axis=1)
        band = np.full((len(table), 3), np.nan)
        fit = self._fitted()
        covariance = threshold_covariance(fit.specification, robust)
        band[complete] = fit.mean_band(table[complete], level, covariance).T
        return pd.DataFrame(band, index_of(X), ["mean", "lower", "upper"])
