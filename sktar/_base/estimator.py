"""The base class of all estimators with a single set of regimes, unlike trees and forests."""

from abc import abstractmethod
from typing import TYPE_CHECKING, NoReturn, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from sktar._base.fit import Fit
from sktar._base.new_data import read_rows
from sktar._base.results import ResultsMixin
from sktar._base.specification import Specification
from sktar._base.unused import changed_parameters, warn_of_unused
from sktar._design.lag_options import LagOptions, TermOptions, series_terms
from sktar._design.lagging import make_lag_table
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample
from sktar._design.timeline import with_time_terms
from sktar._input.columns import Roles, assign_roles, regression_roles
from sktar._input.frames import as_series, series_values
from sktar._input.sample import Sample, read_raw_sample, sample_from_series
from sktar._input.series import read_series, read_training_series
from sktar._input.weights import read_weights, with_weights
from sktar._storage import FITTED_COLUMNS, Storable
from sktar._storage.kinds import Fields
from sktar._utils.typing import Bools, Data, Floats, Ints
from sktar._utils.validation import check_choice, check_flag
from sktar._utils.warnings import collect_warnings


class Unsupported:
    """A method that an estimator lacks: access raises AttributeError, so `hasattr` is False."""

    def __init__(self, purpose: str) -> None:
        self.purpose = purpose

    def __get__(self, instance: object, owner: type) -> NoReturn:
        raise AttributeError(f"{owner.__name__} does not support {self.purpose}.")


class ThresholdEstimator(Storable, ResultsMixin, BaseEstimator):
    """An estimator that builds a `Specification` from parameters and data, and stores its `Fit`.

    A subclass must have the parameter `missing` and implement `_specify`. Mixins add prediction,
    threshold intervals and forecasts.
    """

    #: Whether the target may have several columns.
    _multivariate = False
    #: The specification class for non-integer sample weights, or None if they are not supported.
    _weighted_specification: type[Specification] | None = None
    _stored = FITTED_COLUMNS | {"fit": "_fit"}
    _fit: Fit
    missing: str

    if not TYPE_CHECKING:
        forecast = Unsupported("forecasts")
        simulate = Unsupported("simulation")
        impulse_response = Unsupported("impulse responses")
        threshold_interval = Unsupported("threshold_interval")

    @abstractmethod
    def _specify(self, X: Data, y: Data) -> Specification:
        """Validate the parameters and data and return their specification; do not modify `self`."""

    def _lag_options(self) -> LagOptions | None:
        """Return the validated parameters that choose the lags; None for a regression."""
        return None

    def _term_options(self) -> TermOptions:
        """Return the parameters for terms other than lags, such as the intercept and trend."""
        return TermOptions()

    def _unused_parameters(self) -> dict[str, str]:
        """Return the model-specific parameters that have no effect, each with the reason."""
        return {}

    def _diagnose(self, fit: Fit) -> None:
        """Warn if the data contradict the assumptions of a new fit."""

    def fit(
        self, X: Data, y: Data = None, sample_weight: Data = None, *, exog: Data = None
    ) -> Self:
        """Fit the model to a series, or to regressors and their targets.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n,)
            The regressors; or, for an autoregression without `y`, the series itself. Categorical
            and text columns are encoded as dummies. Unused columns are not validated.
        y : array-like of shape (n_samples,), default=None
            The target of each observation. None if `X` is the series.
        sample_weight : array-like of shape (n_samples,) or (n,), default=None
            The weight of each observation, or of each value of a series. Integers are frequency
            weights, so zero excludes an observation. If any weight is not an integer, all are
            treated as relative weights, which only some estimators support.
        exog : array-like of shape (n,) or (n, n_exog), default=None
            Exogenous variables for a series `X`. This is equivalent to fitting
            ``make_lags(X, n_lags, exog=exog)`` with as many lags as the parameters need.

        Returns
        -------
        self
            The fitted estimator. If the fit fails, the estimator is left unchanged.
        """
        series = X if y is None else None
        if exog is not None:
            X, y = self._make_lags_with_exog(X, y, exog)
        specification = self._specify(X, y)
        if sample_weight is not None:
            specification = self._apply_weights(specification, sample_weight, series)
        fit = specification.fit()
        if changed := changed_parameters(self):
            warn_of_unused(changed, y is None, specification.options, self._unused_parameters())
        self._diagnose(fit)
        sample = fit.sample
        if y is not None and type(X) is not np.ndarray:
            validate_data(self, X, skip_check_array=True)
        elif y is None and sample.index is not None:
            self.feature_names_in_ = np.array(sample.columns, dtype=object)[: sample.n_columns]
        else:
            self.__dict__.pop("feature_names_in_", None)
        self.n_features_in_ = sample.n_columns
        self._store_fit(fit)
        return self

    def predict_regime(self, X: Data) -> Ints:
        """Return the regime of each observation, numbered from 0 for the lowest regime.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Data with the same columns as in `fit`. A pure autoregression also accepts the series.

        Returns
        -------
        ndarray of shape (n_samples,)
            The regimes. With ``missing="drop"``, an observation with NaN gets -1.
        """
        table, gaps = self._read_new(X)
        regimes = self._fit.predict_regime(table)
        return regimes if gaps is None else np.where(gaps, -1, regimes)

    def _predict(self, X: Data) -> Floats:
        """Return the conditional mean, or NaN for an observation with missing values."""
        table, gaps = self._read_new(X)
        mean = self._fit.predict(table)
        if gaps is not None:
            mean[gaps] = np.nan
        return mean

    def _read_new(self, X: Data) -> tuple[Floats, Bools | None]:
        """Return new data as validated floats, and a mask of rows with NaN (None if none has)."""
        table, has_gaps = read_rows(self, self._fitted(), X)
        return table, np.asarray(np.isnan(table).any(axis=1)) if has_gaps else None

    def _apply_weights(
        self, unweighted: Specification, sample_weight: Data, series: Data
    ) -> Specification:
        """Add sample weights to a specification. `series` is X if X was a series, else None."""
        if series is not None:
            # Any warnings about the series were issued when it was first read.
            with collect_warnings():
                series = read_series(series, nan_remedy=None, several=self._multivariate)
        weights = read_weights(sample_weight, unweighted.sample, series)
        sample = with_weights(unweighted.sample, weights)
        if not sample.has_relative_weights:
            return unweighted if sample.weights is None else unweighted.with_weights(sample)
        if self._weighted_specification is None:
            raise ValueError(
                f"{type(self).__name__} supports only whole numbers in sample_weight (frequency "
                "weights). Round the weights, or use SETARRegressor or ThresholdRegressor, which "
                "support fractional weights."
            )
        return self._weighted_specification(sample, unweighted.terms, unweighted.options)

    def _make_lags_with_exog(self, series: Data, y: Data, exog: Data) -> tuple[Data, Data]:
        """Return X and y for a series with exogenous variables, as ``make_lags`` builds them."""
        options = self._lag_options()
        if y is not None or options is None:
            raise ValueError(
                "exog is supported only when an autoregression is fitted to a series, as in "
                "fit(series, exog=...). With fit(X, y), pass exogenous variables as columns of X."
            )
        sample, _ = self._read(series, None, options)
        n_series = 1 if sample.y.ndim == 1 else sample.y.shape[1]
        return make_lag_table(series, sample.X.shape[1] // n_series, exog)

    def _read(
        self, X: Data, y: Data, options: LagOptions | None
    ) -> tuple[Sample, LagOptions | None]:
        """Read X and y, or a series, into a `Sample`; also fill in the default lag `options`."""
        missing = check_choice("missing", self.missing, ("raise", "drop"))
        if y is not None:
            return read_raw_sample(X, y, missing, several=self._multivariate), options
        X = X if options is None else as_series(X, "y")
        shape = X.shape if isinstance(X, pd.Series) else series_values(X, "X").shape
        if options is None or not (self._multivariate or shape[1:] in ((), (1,))):
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None. "
                + ("Pass X and y" if options is None else "Pass one series, or X and y")
                + f"; X has shape {shape}. ThresholdVARRegressor fits several series at once. "
                "To read one series from a file, use read_csv(..., index_col=..., usecols=...)."
            )
        series = read_training_series(X, missing, self._multivariate)
        # Each lag adds one coefficient per series, so more series allow fewer lags.
        count = series.values.shape[1] if self._multivariate else 1
        options, width = options.resolve_for_length(len(series.values) // count)
        return sample_from_series(series, width), options

    def _read_regression(
        self, X: Data, y: Data, threshold_column: object, regressors: object = None
    ) -> tuple[Sample, Terms]:
        """Read the data of a regression without lags, and choose its terms."""
        sample, _ = self._read(X, y, None)
        roles = regression_roles(sample, threshold_column, regressors)
        intercept = check_flag("fit_intercept", self._term_options().fit_intercept)
        return self._encode(sample, Terms(roles, intercept=intercept))

    def _read_autoregression(self, X: Data, y: Data, lags: LagOptions) -> tuple[Sample, Terms]:
        """Read the data of an autoregression, and choose its terms."""
        options = self._term_options()
        intercept = check_flag("fit_intercept", options.fit_intercept)
        sample, filled = self._read(X, y, lags)
        assert filled is not None
        if y is None and lags.threshold_column is None:
            return self._encode(sample, series_terms(self._roles, sample, filled, intercept))
        lag_columns = None if y is None else options.lag_columns
        roles = self._roles(sample, lag_columns, lags.threshold_column)
        if check_flag("regress_on_threshold", options.regress_on_threshold):
            exog = [j for j in roles.threshold_columns if roles.series_and_lag(j) is None]
            roles = roles._replace(exog=tuple(sorted({*roles.exog, *exog})))
        return self._encode(sample, filled.terms(roles, intercept))

    @staticmethod
    def _roles(sample: Sample, lag_columns: object, threshold_column: object) -> Roles:
        """Identify the lag, exogenous and threshold columns of an autoregression."""
        return assign_roles(sample, lag_columns, threshold_column)

    def _encode(self, sample: Sample, terms: Terms) -> tuple[Sample, Terms]:
        """Convert the used categories and dates to numbers; add any seasonal terms and trend."""
        options = self._term_options()
        return with_time_terms(*encode_sample(sample, terms), options.seasonal, options.trend)

    def _fitted(self) -> Fit:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._fit

    def _store_fit(self, fit: Fit) -> None:
        self.__dict__.update(fit.attributes(), _fit=fit)

    def _derived(self) -> set[str]:
        return set(self._fit.attributes()) if self.__sklearn_is_fitted__() else set()

    def _restore(self, fields: Fields) -> None:
        super()._restore(fields)
        if self.__sklearn_is_fitted__():
            self._store_fit(self._fit)

    def _check_stored(self) -> None:
        super()._check_stored()
        if self.__sklearn_is_fitted__() != hasattr(self, "n_features_in_"):
            raise ValueError(f"its {type(self).__name__} has only some of its fitted attributes")
        if self.__sklearn_is_fitted__():
            self._fit.validate()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "drop"
        tags.target_tags.multi_output = self._multivariate
        return tags


def fit_of(estimator: ThresholdEstimator) -> Fit:
    """Return the `Fit` of an estimator, or raise NotFittedError."""
    return estimator._fitted()


def validate_new_data(estimator: ThresholdEstimator, X: Data) -> Floats:
    """Validate new data and return them as floats, with the columns of the training data."""
    return read_rows(estimator, fit_of(estimator), X)[0]


def specify(estimator: ThresholdEstimator, X: Data, y: Data = None) -> Specification:
    """Return the `Specification` that an estimator builds from the data, without fitting it."""
    specification = estimator._specify(X, y)
    warn_of_unused(changed_parameters(estimator), y is None)
    return specification


def lag_options(estimator: ThresholdEstimator) -> LagOptions | None:
    """Return the lag parameters of an estimator, or None if it is not an autoregression."""
    return estimator._lag_options()
