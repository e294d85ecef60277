"""What all regressors share: reading input, and answering from their `Fit`."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from sktar._base.diagnostics import warn_if_misspecified
from sktar._base.fit import Fit
from sktar._base.future import future_inputs, in_season
from sktar._base.new_data import read_rows, rows_of_series
from sktar._base.reports import coef_table, summary
from sktar._base.resampling import refit_ensemble
from sktar._base.specification import Specification
from sktar._base.stored_fit import check_fit
from sktar._base.unused import warn_of_idle_options
from sktar._design.lag_options import LagOptions, series_terms
from sktar._design.lagging import lagged_rows
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample
from sktar._design.timeline import with_time_terms
from sktar._dynamics.checks import PredictionChecks
from sktar._dynamics.ensemble import Ensemble
from sktar._dynamics.methods import Dynamics
from sktar._dynamics.simulation import Simulator
from sktar._input.columns import assign_roles
from sktar._input.frames import as_series, series_values
from sktar._input.history import History, latest_history, row_histories
from sktar._input.numbers import index_of, to_floats
from sktar._input.sample import Sample, complete_rows, draft_sample, read_target, sample_from_series
from sktar._input.series import checked_series, label_values, read_series
from sktar._input.weights import read_weights, with_weights
from sktar._search.limits import check_confined
from sktar._search.options import SearchOptions
from sktar._search.solution import profile_frame
from sktar._storage import FITTED_COLUMNS, Storable
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import cached, check_choice, check_flag, check_ints
from sktar._utils.warnings import collect_warnings

#: The parameters that are fields of a `SearchOptions`, with their defaults.
_PLAN_OPTIONS = {
    name: getattr(SearchOptions, name)
    for name in (
        "n_regimes",
        "thresholds",
        "trim",
        "criterion",
        "variance",
        "search",
        "regime_penalty",
        "threshold_range",
    )
}


@cached
def _checked_plan(
    order: Any, shared: frozenset[str], max_regimes: Any, *values: Any
) -> SearchOptions:
    options = dict(zip(_PLAN_OPTIONS, values, strict=True))
    return SearchOptions(**options, order=order, shared=shared).checked(max_regimes)


@cached
def _checked_lag_options(*values: Any) -> LagOptions:
    return LagOptions(*values).checked()


class RegimeRegressor(Storable, Dynamics, RegressorMixin, BaseEstimator, ABC):
    """A regressor that holds a `Fit`, and answers every question from it.

    A subclass implements `_specify`. A parameter that has the name of one of
    `SETARRegressor`'s has its meaning too, and `_read_terms` and `_plan` check it.
    """

    #: Whether the target may have several columns.
    _several = False
    #: The specification that takes fractional weights, if the family has one.
    _weighted: type[Specification] | None = None
    _stored = FITTED_COLUMNS | {"fit": "_fit"}
    _fit: Fit
    missing: str

    @abstractmethod
    def _specify(self, X: Data, y: Data) -> Specification:
        """Check the parameters and the data. The estimator is left as it is."""

    def fit(
        self, X: Data, y: Data = None, sample_weight: Data = None, *, exog: Data = None
    ) -> Self:
        """Fit the model to a series, or to rows and their targets.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns) or (n,)
            The rows; or, for an autoregression and without `y`, the series itself. Columns of
            categories or text become dummies, and a column that is not used may hold anything.
        y : array-like of shape (n_rows,), optional
            The value that follows each row.
        sample_weight : array-like of shape (n_rows,) or (n,), optional
            The weight of each row, or of each value of a series as a target. Whole numbers
            repeat their rows, and zero leaves one out. If any is fractional, all are relative
            weights for least squares, which `SETARRegressor` and `ThresholdRegressor` take.
        exog : array-like of shape (n,) or (n, n_exog), optional
            Outside series beside a series `X`; short for fitting the rows of
            ``make_lags(X, n_lags, exog=exog)``, with as many lags as the parameters need.

        Returns
        -------
        self
            The fitted estimator. If the fit fails, the estimator is left as it was.
        """
        series = X if y is None else None
        if exog is not None:
            X, y = self._rows_beside(X, y, exog)
        specification = self._specify(X, y)
        if sample_weight is not None:
            specification = self._weigh(specification, sample_weight, series)
        fit = specification.fit()
        warn_of_idle_options(self, y, searching=True)
        sample = fit.sample
        warn_if_misspecified(fit.searched.specification, fit.searched.residuals)
        if y is not None and type(X) is not np.ndarray:
            validate_data(self, X, skip_check_array=True)
        elif y is None and sample.index is not None:
            self.feature_names_in_ = np.array(sample.columns, dtype=object)[: sample.n_columns]
        else:
            self.__dict__.pop("feature_names_in_", None)
        self.n_features_in_ = sample.n_columns
        self._store_fit(fit)
        return self

    def _weigh(self, plain: Specification, sample_weight: Data, series: Data) -> Specification:
        """Give weights to the rows of a specification, which may be those of a `series`."""
        if series is not None:
            # Its warnings were given when the rows were read.
            with collect_warnings():
                series = read_series(series, nan_remedy=None, several=self._several)
        sample = with_weights(plain.sample, read_weights(sample_weight, plain.sample, series))
        if not sample.has_relative_weights:
            return plain if sample.weights is None else plain.with_weighted(sample)
        if self._weighted is None:
            raise ValueError(
                f"{type(self).__name__} takes only whole numbers in sample_weight, which repeat "
                "their rows. Round the weights, or use SETARRegressor or ThresholdRegressor, "
                "which take any."
            )
        return self._weighted(sample, plain.terms, plain.options)

    def _rows_beside(self, series: Data, y: Data, exog: Data) -> tuple[Data, Data]:
        """Return the rows and targets of a series with some outside series."""
        options = self._lag_options()
        if y is not None or options is None:
            raise ValueError(
                "exog goes with a series, in an autoregression's fit(series, exog=...). With rows "
                "and y, the outside series are columns of X."
            )
        sample, _ = self._read(series, None, options)
        n_series = 1 if sample.y.ndim == 1 else sample.y.shape[1]
        return lagged_rows(series, sample.X.shape[1] // n_series, exog)

    def _store_fit(self, fit: Fit) -> None:
        self.__dict__.update(fit.attributes(), _fit=fit)

    def _derived(self) -> set[str]:
        return set(self._fit.attributes()) if self.__sklearn_is_fitted__() else set()

    def _restore(self, fields: dict[str, Any]) -> None:
        super()._restore(fields)
        if self.__sklearn_is_fitted__():
            self._store_fit(self._fit)

    def _check_stored(self) -> None:
        super()._check_stored()
        if self.__sklearn_is_fitted__() != ("n_features_in_" in vars(self)):
            raise ValueError(f"its {type(self).__name__} holds only a part of a fit")
        if self.__sklearn_is_fitted__():
            check_fit(self._fit)

    def _lag_options(self) -> LagOptions | None:
        """Check the parameters that decide which lags are read; None if there is no `order`."""
        if "order" not in vars(self):
            return None
        own = LagOptions._field_defaults | vars(self)
        return _checked_lag_options(*map(own.get, LagOptions._fields))

    def _read(self, X: Data, y: Data, options: LagOptions | None) -> tuple[Sample, Any]:
        """Return rows to `encode_sample`, and the `options` with the default order filled in."""
        missing = check_choice("missing", self.missing, ("raise", "drop"))
        if y is not None:
            return draft_sample(X, y, missing, several=self._several), options
        X = X if options is None else as_series(X, "y")
        shape = X.shape if isinstance(X, pd.Series) else series_values(X, "X").shape
        if options is None or not (self._several or shape[1:] in ((), (1,))):
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None. "
                + ("Pass X and y" if options is None else "Pass one series, or X and y")
                + f"; X has shape {shape}. ThresholdVARRegressor fits several series at once. "
                "From a file, read_csv(..., index_col=..., usecols=...) takes one dated column."
            )
        series = checked_series(X, missing, self._several)
        # Every lag costs a coefficient for each series.
        count = series.values.shape[1] if self._several else 1
        options, width = options.for_series(len(series.values) // count)
        return sample_from_series(series, width), options

    _assign_roles = staticmethod(assign_roles)

    def _read_terms(
        self, X: Data, y: Data, options: LagOptions | None = None
    ) -> tuple[Sample, Terms]:
        """Read the rows of an autoregression, and decide on its terms."""
        intercept = check_flag("fit_intercept", vars(self).get("fit_intercept", True))
        sample, checked = self._read(X, y, options or self._lag_options())
        if y is None and checked.threshold_column is None:
            return self._encode(
                sample, series_terms(self._assign_roles, sample, checked, intercept)
            )
        lag_columns = None if y is None else vars(self).get("lag_columns")
        roles = self._assign_roles(sample, lag_columns, checked.threshold_column)
        if check_flag("regress_on_threshold", vars(self).get("regress_on_threshold", False)):
            outside = [j for j in roles.threshold_columns if roles.source_of(j) is None]
            roles = roles._replace(exog=tuple(sorted({*roles.exog, *outside})))
        return self._encode(sample, checked.terms(roles, intercept))

    def _encode(self, sample: Sample, terms: Terms) -> tuple[Sample, Terms]:
        """Finish reading the rows, and add the seasons and the trend."""
        own = vars(self)
        return with_time_terms(
            *encode_sample(sample, terms), own.get("seasonal"), own.get("trend", False)
        )

    def _plan(self, terms: Terms, **fixed: Any) -> SearchOptions:
        """Check the parameters of the search; `fixed` holds those that the family sets."""
        order = check_ints("order", vars(self).get("order", 0), 0)
        if order is None and terms.lags and vars(self).get("max_lag") is None:
            order = terms.order
        shared = terms.shared(vars(self)["switching"]) if "switching" in vars(self) else frozenset()
        own = _PLAN_OPTIONS | vars(self) | fixed
        options = _checked_plan(
            order, shared, own.get("max_regimes", 4), *map(own.get, _PLAN_OPTIONS)
        )
        if vars(self).get("term_regimes") is None:
            return options
        regimes_of = terms.regimes_of(vars(self)["term_regimes"])
        count = None if options.choose_regimes else options.n_regimes
        return replace(options, confined=check_confined(regimes_of, count))

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "drop"
        tags.target_tags.multi_output = self._several
        return tags

    def _states(self, X: Data) -> tuple[Floats, Any]:
        fit = fit_of(self)
        table, has_gaps = read_rows(self, fit, X)
        states = fit.states(table)
        gaps = np.isnan(table).any(axis=1) if has_gaps else None
        if fit.system.inputs:
            fit.checks.check_rows(states if gaps is None else states[~gaps])
        return states, gaps

    def score(self, X: Data, y: Data = None, sample_weight: Data = None) -> float:
        """Return the coefficient of determination of one-step predictions.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns) or (n,)
            Rows like those of the fit; or, without `y`, a series. If its index continues
            that of the fit, its first lags come from there; otherwise its first values
            serve only as lags.
        y : array-like of shape (n_rows,), optional
            The values that followed them.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row.

        Returns
        -------
        float
            R². With ``missing="drop"``, rows that hold NaN are left out.
        """
        from sklearn.metrics import r2_score

        fit = fit_of(self)
        if y is None:
            table, target = rows_of_series(fit, X, self.missing, scoring=True)
            predicted = fit.system.mean(fit.states(table))
            predicted[np.isnan(table).any(axis=1)] = np.nan
        else:
            predicted = self.predict(X)
            target = read_target(y, len(predicted), index_of(X), self.missing, several=True)[0]
        rows = complete_rows(predicted, target)
        weights = None
        if sample_weight is not None:
            weights = to_floats(sample_weight, "sample_weight")
            # The first values of a series may have served only as lags.
            weights = (weights[-len(rows) :] if y is None else weights)[rows]
        return float(r2_score(target[rows], predicted[rows], sample_weight=weights))

    coef_table = coef_table
    summary = summary

    def _fitted(self) -> Fit:
        return fit_of(self)

    @property
    def residuals_(self) -> Any:
        """The residual of each row fitted; labelled if the input was pandas."""
        _, residuals, index = _row_by_row(fit_of(self))
        return label_values(residuals, index, self._fit.sample.target_name)

    @property
    def fitted_values_(self) -> Any:
        """The prediction for each row fitted, in levels; labelled if the input was pandas."""
        targets, residuals, index = _row_by_row(fit_of(self))
        return label_values(targets - residuals, index, self._fit.sample.target_name)

    @property
    def profile_(self) -> pd.DataFrame:
        """The objective at every candidate threshold, as a frame."""
        fit = fit_of(self)
        return profile_frame(fit.profiles, fit.specification.terms.variable_labels(fit.sample))

    # What `Dynamics` starts from.

    @property
    def _simulator(self) -> Simulator:
        return fit_of(self).model._simulator

    def _series_names(self) -> tuple[Any, ...] | None:
        return fit_of(self).series_names

    def _feedback_checks(self) -> PredictionChecks:
        checks = self._fit.checks
        checks.check_feedback(declared=vars(self).get("lag_columns") is not None)
        return checks

    def _refits(self, n_boot: int, rng: np.random.Generator) -> Ensemble:
        return refit_ensemble(self._fit, n_boot, rng)

    def _own_history(self, n_lags: int = 0) -> History:
        return latest_history(self._fit.sample, self._fit.checks.deeper_columns(n_lags))

    def _own_starts(
        self, steps: int = 1, exog: Data = None, n_lags: int = 0
    ) -> tuple[Floats, Floats]:
        checks = self._fit.checks
        starts, rows = row_histories(checks.sample, checks.deeper_columns(n_lags))
        if exog is None:
            inputs = checks.sample.X[rows][:, None, checks.input_columns]
        else:
            inputs = self._inputs(exog, steps)[None]
        return starts, in_season(self._fit, inputs, rows, steps, exog)

    def _inputs(
        self, exog: Data, steps: int, dates: pd.Index | None = None, history: Data = None
    ) -> Floats:
        past = None if history is None else self._history(history)
        return future_inputs(self._fit, exog, steps, dates, past)


def _row_by_row(fit: Fit) -> tuple[Floats, Floats, pd.Index | None]:
    """Return the targets, residuals and labels of the rows without NaN, whatever their weights."""
    sample = fit.sample
    if sample.weights is None:
        return sample.complete()[1], fit.residuals.copy(), sample.complete_index()
    residuals = sample.y - fit.fitted_means()
    residuals[sample.fitted] = fit.residuals
    rows = ~np.isnan(sample.weights)
    return sample.y[rows], residuals[rows], None if sample.index is None else sample.index[rows]


def fit_of(estimator: RegimeRegressor) -> Fit:
    """Return what an estimator has fitted."""
    if not estimator.__sklearn_is_fitted__():
        raise NotFittedError(f"This {type(estimator).__name__} is not fitted yet. Call fit first.")
    return estimator._fit


def rows_for(estimator: RegimeRegressor, X: Data) -> Floats:
    """Return rows to predict as floats, laid out like those that an estimator was fitted to."""
    return read_rows(estimator, fit_of(estimator), X)[0]


def specify(estimator: RegimeRegressor, X: Data, y: Data = None) -> Specification:
    """Return what an estimator would fit to some data, without fitting it."""
    specification = estimator._specify(X, y)
    warn_of_idle_options(estimator, y, searching=False)
    return specification


def lag_options(estimator: RegimeRegressor) -> LagOptions | None:
    """Return what decides the lags that an estimator reads; None if it reads none."""
    return estimator._lag_options()
