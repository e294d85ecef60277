"""`Fit`, the base class of fitted models, which `Specification.fit` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Generic, Self

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from sktar._base.report import Report
from sktar._base.stored_fit import check_fit
from sktar._design.regression import Regression
from sktar._design.training_data import TrainingData
from sktar._input.encoding import Dates
from sktar._input.sample import Sample
from sktar._intervals.coefficients import coefficient_index, normal_bounds, normal_table
from sktar._intervals.covariance import Covariance
from sktar._intervals.least_squares import LeastSquares
from sktar._intervals.options import IntervalOptions
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval
from sktar._search.segments import independent_columns
from sktar._search.solution import Profile
from sktar._storage import record
from sktar._storage.checks import check_length
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import is_int

if TYPE_CHECKING:
    from sktar._base.specification import Specification

SpecT = TypeVar("SpecT", bound="Specification", default="Specification", covariant=True)


def not_implemented(owner: object, method: str, purpose: str, remedy: str = "") -> TypeError:
    """Return the error for an optional `Fit` or `Specification` method that a model lacks."""
    message = f"This model does not support {purpose}: {type(owner).__name__} has no {method}()."
    return TypeError(f"{message} {remedy}".strip())


@record(
    "GenericFit",
    "specification variable orders intercept coef counts loss aic bic profiles details thresholds",
    subclass=lambda specification, **_: specification.fit_type,
)
@dataclass(frozen=True)
class Fit(Generic[SpecT]):
    """The estimates of a threshold model, by any estimation method.

    Methods that depend on the estimation method raise TypeError unless a subclass implements them;
    none falls back on least squares. A subclass without a storage tag of its own adds no field,
    and stores any other results in `details`.

    Attributes
    ----------
    specification : Specification
        The data, the terms and the search options.
    variable : int
        The position of the chosen threshold variable among the candidates.
    orders : tuple of int
        The order of each equation.
    intercept, coef : ndarray of shape (n_regimes, n_series) and (n_regimes, n_series, n_terms)
        The intercepts and the slopes.
    counts : ndarray of shape (n_regimes,)
        The number of observations in each regime.
    loss, aic, bic : float
        The minimised loss, and the information criteria.
    profiles, details
        The profiles of the objective, and any model-specific results; see `Solution`.
    thresholds : ndarray of shape (n_regimes - 1,)
        The thresholds.
    """

    specification: SpecT
    variable: int
    orders: tuple[int, ...]
    intercept: Floats
    coef: Floats
    counts: Ints
    loss: float
    aic: float
    bic: float
    profiles: tuple[Profile, ...]
    details: object
    thresholds: Floats

    def predict(self, X: Floats) -> Floats:
        """Return the conditional mean of the response for each row of X."""
        raise not_implemented(self, "predict", "prediction")

    def scores(self) -> Floats:
        """Return each observation's gradient of the log likelihood, shaped like `design_matrix`."""
        raise not_implemented(self, "scores", "standard errors")

    def bread(self) -> Floats:
        """Return the classical covariance: the inverse negative Hessian of the log likelihood."""
        raise not_implemented(self, "bread", "standard errors")

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` bootstrap samples of the non-missing responses, along the first axis."""
        raise not_implemented(self, "resample", "the bootstrap", "Pass method='normal'.")

    def threshold_interval(self, options: IntervalOptions) -> ThresholdInterval:
        """Return a confidence interval for a threshold."""
        raise not_implemented(self, "threshold_interval", "intervals for thresholds")

    @property
    def sample(self) -> Sample:
        """The training data."""
        return self.specification.sample

    @property
    def n_regimes(self) -> int:
        """The number of regimes."""
        return len(self.counts)

    @property
    def n_estimated(self) -> int:
        """The number of thresholds that were estimated rather than given."""
        return 0 if self.specification.options.thresholds is not None else self.n_regimes - 1

    @property
    def dates(self) -> Dates | None:
        """The encoding of the threshold variable, if it is a column of dates."""
        encoding = self.sample.encoding
        columns = self.specification.terms.roles.threshold_columns
        return encoding.dates_of(columns[self.variable]) if encoding and columns else None

    @property
    def searched(self) -> Self:
        """The fit on the observations that the search used, which a final refit may extend."""
        return self

    @cached_property
    def training(self) -> TrainingData:
        """The properties of the training data that are needed to validate new data."""
        return TrainingData(self.sample, self.specification.terms)

    @property
    def report(self) -> Report:
        """The descriptions of this fit for summaries, tables and plots."""
        return Report(self)

    def regression(self) -> Regression:
        """Return the regression data of the fit, with only the chosen threshold variable."""
        terms = self.specification.terms.with_variable(self.variable)
        return terms.regression(*self.sample.complete())

    def regimes(self) -> Regimes:
        """Return the regression data together with the estimated orders and thresholds."""
        return Regimes(self.regression(), self.specification.options, self.orders, self.thresholds)

    def design_matrix(self) -> Floats:
        """Return the regressors of the complete observations, a column per unaliased term."""
        columns = self.regimes().design_at(None).columns
        return columns[:, independent_columns(columns)]

    @cached_property
    def _boundaries(self) -> Floats:
        return self.thresholds + self.regimes().design.tolerances[0]

    def _new_data(self, X: Floats) -> Regression:
        return self.specification.terms.with_variable(self.variable).regression(X, np.zeros(len(X)))

    def predict_regime(self, X: Floats) -> Ints:
        """Return the regime of each row of X."""
        return self._boundaries.searchsorted(self._new_data(X).variables[0])

    def linear_predictor(self, X: Floats) -> Floats:
        """Return, for each row of X, its regime's intercept plus its slopes times the terms."""
        regimes = self.predict_regime(X)
        terms = self._new_data(X).columns[:-1].T
        return np.asarray(self.intercept[regimes, 0] + (self.coef[regimes, 0] * terms).sum(axis=1))

    def estimates(self) -> dict[Hashable, float]:
        """Return the coefficients, keyed by their row labels in `coef_table`."""
        labels, values, _ = self.regimes().coefficients(np.c_[self.intercept, self.coef[:, 0]])
        return dict(zip(labels, values, strict=True))

    def coef_table(
        self, level: float, covariance: Covariance, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the coefficients with standard errors from `scores` and `bread`."""
        if threshold_level is not None:
            raise TypeError("This model does not support threshold_level. Leave it out.")
        regimes = self.regimes()
        labels, values, columns = regimes.coefficients(np.c_[self.intercept, self.coef[:, 0]])
        design = regimes.design_at(None).columns
        kept, errors = independent_columns(design), np.full(design.shape[1], np.nan)
        errors[kept] = covariance.standard_errors(self.scores(), self.bread())
        errors = np.where(LeastSquares(design).estimable, errors, np.nan)[columns]
        bounds = normal_bounds(values, errors, level)
        return normal_table(values, errors, bounds, coefficient_index(labels))

    def bootstrap_specification(self) -> "Specification":
        """Return the specification to refit in each bootstrap replication of `coef_table`."""
        return self.searched.specification.with_regimes(self.n_regimes)

    def attributes(self) -> dict[str, object]:
        """Return the estimator's fitted attributes. The arrays are copies."""
        terms, dates = self.specification.terms, self.dates
        thresholds = self.thresholds.copy() if dates is None else dates.decode(self.thresholds)
        univariate = self.intercept.shape[1] == 1
        return {
            "thresholds_": thresholds,
            "n_regimes_": self.n_regimes,
            "term_names_": np.array(terms.names, dtype=object),
            "regime_counts_": self.counts.copy(),
            "n_obs_": sum(self.counts.tolist()),
            "aic_": self.aic,
            "bic_": self.bic,
            "threshold_column_": terms.column_label(self.sample, self.variable),
            "intercept_": (self.intercept[:, 0] if univariate else self.intercept).copy(),
            "coef_": (self.coef[:, 0] if univariate else self.coef).copy(),
        }

    def validate(self) -> None:
        """Raise ValueError if the fields are inconsistent, as they may be in a damaged file."""
        check_fit(self)
        check_length("orders", self.orders, self.n_regimes)


def check_split(fit: Fit, split: int) -> int:
    """Check that `split` is the index of an estimated threshold, and return it."""
    if fit.n_regimes == 1:
        raise ValueError("The fitted model has one regime, so there is no threshold to assess.")
    if not fit.n_estimated:
        raise ValueError(
            "The thresholds were given, not estimated, so they have no sampling error. Refit "
            "with thresholds=None."
        )
    if not is_int(split) or not 0 <= split < fit.n_regimes - 1:
        raise ValueError(
            f"split must be the position of a threshold, from 0 to {fit.n_regimes - 2}; "
            f"got {split!r}."
        )
    return int(split)
