"""A model that was fitted by least squares."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from sktar._base.fit import Fit, not_implemented
from sktar._base.formatting import interval_as_dates
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.resampling import fits_by_delay
from sktar._base.stored_fit import check_fit, check_model
from sktar._bootstrap.samples import draw_errors, leverage_correction
from sktar._design.training_data import TrainingData
from sktar._dynamics.base import RegimeModel, attach_targets, simulator_of
from sktar._dynamics.checks import PredictionChecks
from sktar._dynamics.system import System
from sktar._input.runs import SeriesSegments
from sktar._intervals.coefficients import Equations
from sktar._intervals.covariance import Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval, joint_interval
from sktar._storage import record
from sktar._storage.checks import check_array, check_length
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_choice
from sktar._utils.warnings import InferenceWarning, warn

if TYPE_CHECKING:
    from sktar._base.least_squares.specification import LeastSquaresSpecification

LeastSquaresT = TypeVar(
    "LeastSquaresT",
    bound="LeastSquaresSpecification",
    default="LeastSquaresSpecification",
    covariant=True,
)


@record(
    "Fit",
    "specification variable orders intercept coef counts rss aic bic curves details model "
    "residuals",
    subclass=lambda specification, **_: specification.fit_type,
)
@dataclass(frozen=True)
class LeastSquaresFit(Fit[LeastSquaresT]):
    """A fit with additive errors, whose `loss` is the residual sum of squares."""

    thresholds: Floats = field(init=False)
    #: The fitted equations, which are used for prediction and forecasting.
    model: RegimeModel
    #: The residuals of the complete observations, shaped like their targets.
    residuals: Floats

    #: The values of `method` that ``threshold_interval`` takes, with the default first.
    interval_methods: ClassVar[tuple[str, ...]] = ("likelihood_ratio",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "thresholds", self.model.thresholds)
        attach_targets(self.model, self.sample.y)

    @property
    def rss(self) -> float:
        """The residual sum of squares."""
        return self.loss

    @property
    def report(self) -> LeastSquaresReport:
        return LeastSquaresReport(self)

    @cached_property
    def system(self) -> System:
        """The model's equations in levels."""
        return simulator_of(self.model).system

    @cached_property
    def state_columns(self) -> Ints:
        """The column of X for each lag and exogenous variable of the model; -1 if X lacks it."""
        roles = self.specification.terms.roles
        return roles.state_columns(self.model.n_lags, self.model.input_names)

    @cached_property
    def checks(self) -> PredictionChecks:
        """The extrapolation and lag checks for predictions and forecasts."""
        terms = self.specification.terms
        return PredictionChecks(self.sample, terms, self.system, self.state_columns)

    @cached_property
    def training(self) -> TrainingData:
        return self.checks

    def states(self, X: Floats) -> Floats:
        """Return the state vector (lags and exogenous variables) of each row of X."""
        return np.where(self.state_columns < 0, 0.0, X[:, self.state_columns])

    def predict(self, X: Floats) -> Floats:
        mean = self.system.mean(self.states(X))
        return mean[:, 0] if self.sample.y.ndim == 1 else mean

    def predict_regime(self, X: Floats) -> Ints:
        return self.system.regimes(self.states(X))

    def fitted_means(self) -> Floats:
        """Return the prediction for every observation given, including any fixed effects."""
        return self.predict(self.sample.X)

    def runs(self) -> SeriesSegments | None:
        """Return where each entity's series starts and ends, for a panel's plots; else None."""
        return None

    def repeated_search(self) -> "LeastSquaresSpecification":
        """Return the specification to refit in each replication of ``estimation_error=True``.

        The number of regimes is fixed. So is an exogenous threshold variable, because the other
        candidates have no future values. Subclasses with a slow search fix more.
        """
        specification = self.searched.specification.with_regimes(self.n_regimes)
        terms = specification.terms
        if any(terms.exog_name(j) for j in range(len(terms.roles.threshold_columns))):
            return specification.with_variable(self.variable)
        return specification

    @cached_property
    def _wild_errors(self) -> Floats:
        residuals = self.residuals.reshape(len(self.residuals), -1)
        return residuals * leverage_correction(self.regressors())

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw wild bootstrap samples: the observed responses plus randomly signed residuals.

        Adding them to the fitted values instead would make the chosen delay and threshold true
        in every sample, when they may have been chosen by chance.
        """
        y = self.sample.complete()[1]
        errors = draw_errors("signs", self._wild_errors, rng, count, self.specification.clusters)
        return y + errors.transpose(2, 0, 1).reshape(count, *y.shape)

    def attributes(self) -> dict[str, object]:
        terms = self.specification.terms
        return {
            "orders_": np.array(self.orders),
            "rss_": self.loss,
            **super().attributes(),
            "delay_": terms.delay_of(self.variable),
            "model_": self.model,
            **self.equation_attributes(),
        }

    def equation_attributes(self) -> dict[str, object]:
        """Return the fitted attributes whose shape depends on the number of series."""
        return {"sigma_": self.sigma.copy()}

    @property
    def sigma(self) -> Floats:
        """The standard deviation of the errors in each regime."""
        return self.model.sigma  # type: ignore[attr-defined]

    def validate(self) -> None:
        self._validate(self.n_regimes, max(self.orders))

    def _validate(self, n_equations: int, order: int) -> None:
        """Check a stored fit, given the expected number of equations and order of its model."""
        check_length("orders", self.orders, n_equations)
        check_fit(self)
        shape = int(self.counts.sum()), *self.sample.y.shape[1:]
        check_array("the fit's residuals", self.residuals, float, *shape)
        check_model(self.model, self.specification.terms, self.variable, order)

    # Coefficients. By default their standard errors take the regimes as known.

    def equations(self) -> Equations:
        """Return the model as a linear regression, from which standard errors are computed."""
        coef = np.column_stack([self.intercept, self.coef[:, 0]])
        return self.regimes().equations(coef, self.residuals)

    def regressors(self) -> Floats:
        """Return the design matrix at the estimates, from which leverages are computed."""
        return self.regimes().regressors()

    def estimates(self) -> dict[Hashable, float]:
        equations = self.equations()
        return dict(zip(equations.labels, equations.estimates, strict=True))

    def coef_table(
        self, level: float, covariance: Covariance, threshold_level: float | None = None
    ) -> pd.DataFrame:
        sets = self.threshold_sets(threshold_level, covariance.eta)
        return self.table_equations(covariance).table(level, covariance, sets)

    def table_equations(self, covariance: Covariance) -> Equations:
        """Return `equations` with any small-sample correction of the standard errors."""
        return self.equations()

    def threshold_sets(self, level: float | None, eta: str | None) -> list[Floats]:
        """Return the candidates in each threshold's confidence set; empty if `level` is None."""
        splits = range(self.n_estimated)
        return [] if level is None else [self.likelihood(j, eta).accepted(level) for j in splits]

    def mean_band(self, X: Floats, level: float, covariance: Covariance) -> Floats:
        """Return the conditional mean at each row of X, and its lower and upper bounds."""
        remedy = "plot_fit, plot_regimes and plot_profile do not need one."
        raise not_implemented(self, "mean_band", "a confidence band for its regression", remedy)

    # Thresholds.

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the profile likelihood of a threshold; `eta` selects the estimator of η²."""
        purpose = "likelihood-ratio tests and intervals for its threshold"
        raise not_implemented(self, "likelihood", purpose)

    def likelihood_ratio(
        self, value: float, split: int, eta: str | None
    ) -> tuple[float, ProfileLikelihood]:
        """Return the likelihood ratio at a threshold value, and its `ProfileLikelihood`."""
        likelihood = self.likelihood(split, eta)
        return likelihood.at(value), likelihood

    def threshold_interval(self, options: IntervalOptions) -> ThresholdInterval:
        method = self.interval_methods[0] if options.method is None else options.method
        check_choice("method", method, self.interval_methods)
        if options.block_size is not None and method != "subsampling":
            raise ValueError(f"block_size={options.block_size!r} needs method='subsampling'.")
        if options.bandwidth is not None and method != "smoothed":
            raise ValueError(f"bandwidth={options.bandwidth!r} needs method='smoothed'.")
        return interval_as_dates(self.interval_by(method, options), self.dates)

    def interval_by(self, method: str, options: IntervalOptions) -> ThresholdInterval:
        """Return a threshold's interval by this `method`. Dates stay encoded as numbers."""
        arguments = options.split, options.level, options.covariance
        if options.over_delays:
            if len(self.specification.terms.roles.threshold_columns) > 1:
                raise ValueError(
                    "over_delays=True does not support several threshold columns, whose units may "
                    "differ. Leave it out, or fit a model for each column."
                )
            return self.joint_interval(*arguments)
        interval = self.interval(*arguments)
        if delays := sorted(self.plausible_delays(*arguments).keys() - {self.model.delay}):
            warn(
                InferenceWarning,
                "uncertain_delay",
                f"The interval takes delay {self.model.delay} as known, but the data do not reject "
                f"delay {' or '.join(map(str, delays))}; pass over_delays=True for the joint set.",
            )
        return interval

    def interval(
        self, split: int | None, level: float, covariance: Covariance
    ) -> ThresholdInterval:
        """Return the confidence set of threshold `split` (None for 0) at the estimated delay."""
        likelihood = self.likelihood(split or 0, covariance.eta)
        return self.as_threshold(likelihood.interval(level, self.sample), split)

    def as_threshold(self, interval: ThresholdInterval, split: int | None) -> ThresholdInterval:
        """Convert an interval for the searched parameter, such as a half-width, to a threshold."""
        return interval

    @cached_property
    def delay_fits(self) -> dict[int, tuple["LeastSquaresFit", float]]:
        """The best fit at each delay searched, and its AIC minus the minimum AIC."""
        return fits_by_delay(self)

    def plausible_delays(
        self, split: int | None, level: float, covariance: Covariance
    ) -> dict[int, ThresholdInterval]:
        """Return the threshold's confidence set at each delay that the data do not reject."""
        intervals = {}
        own = self.likelihood(split or 0, covariance.eta) if self.delay_fits else None
        for delay, (other, excess) in self.delay_fits.items():
            if own is not None and own.ratio(excess) <= own.distribution.ppf(level):
                likelihood = other.likelihood(split or 0, None)
                likelihood.scale = own.scale
                likelihood.offset = excess
                interval = likelihood.interval(level, other.sample)
                intervals[delay] = other.as_threshold(interval, split)
        return intervals

    def joint_interval(
        self, split: int | None, level: float, covariance: Covariance
    ) -> ThresholdInterval:
        """Return the joint confidence set of a threshold over all the delays searched."""
        own = self.interval(split, level, covariance)
        if not (others := self.plausible_delays(split, level, covariance)):
            return own
        values = self.interval_values(split)
        return joint_interval(own, self.model.delay, others, self.sample, values)

    def interval_values(self, split: int | None) -> Floats:
        """Return each observation's threshold variable, on the scale of the threshold's bounds."""
        return self.regression().variables[0]

    @property
    def has_intervals(self) -> bool:
        """Whether confidence intervals can be computed for the thresholds."""
        return False


def least_squares_fit(fit: Fit, purpose: str) -> LeastSquaresFit:
    """Return `fit` if it is a least-squares fit; otherwise raise TypeError naming `purpose`."""
    if not isinstance(fit, LeastSquaresFit):
        raise TypeError(
            f"This model does not support {purpose}, which needs a least-squares fit: "
            f"{type(fit).__name__} is not one."
        )
    return fit
