"""The fitted half of the contract; see `sktar._base.specification`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sktar._base.reporting import (
    errors_note,
    format_response,
    format_rules,
    threshold_variable_name,
)
from sktar._base.resampling import rival_fits
from sktar._design.regression import Regression
from sktar._dynamics.base import attach_targets, simulator_of
from sktar._dynamics.checks import PredictionChecks
from sktar._dynamics.system import System
from sktar._input.encoding import Dates
from sktar._input.history import default_names
from sktar._input.runs import Runs
from sktar._input.sample import Sample
from sktar._intervals.coefficients import Equations
from sktar._intervals.likelihood import ProfileLikelihood, check_robust
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval, joint_interval
from sktar._search.solution import Profile
from sktar._storage import record
from sktar._utils.typing import Floats, Ints


@record(
    "Fit",
    "specification model variable orders intercept coef residuals counts rss aic bic curves "
    "details",
    subclass=lambda specification, **_: specification.fit_type,
)
@dataclass(frozen=True)
class Fit:
    """What was fitted, and on which rows. Later changes of parameters do not touch it.

    A subclass changes behaviour and adds no field; what else it needs goes in `details`.

    Attributes
    ----------
    specification : Specification
        The rows, the terms and the options of the search.
    model : RegimeModel
        The equations, which predict and forecast.
    variable : int
        Which of the threshold variables was chosen.
    orders : tuple of int
        The order of each equation.
    intercept, coef : ndarray of shape (n_regimes, n_series) and (n_regimes, n_series, n_terms)
        The coefficients on the specification's terms.
    residuals : ndarray
        The residuals of the complete rows, shaped like their targets.
    counts : ndarray of shape (n_regimes,)
        The rows in each regime.
    rss, aic, bic : float
        The measures of fit.
    curves, details
        As in `Solution`.
    """

    specification: Any
    model: Any
    variable: int
    orders: tuple[int, ...]
    intercept: Floats
    coef: Floats
    residuals: Floats
    counts: Ints
    rss: float
    aic: float
    bic: float
    profiles: tuple[Profile, ...]
    details: Any = None

    def __post_init__(self) -> None:
        attach_targets(self.model, self.sample.y)

    @property
    def sample(self) -> Sample:
        """The training rows."""
        return self.specification.sample

    @cached_property
    def system(self) -> System:
        """The model's equations in levels."""
        return simulator_of(self.model).system

    @property
    def n_regimes(self) -> int:
        """The number of regimes."""
        return len(self.counts)

    @cached_property
    def series_names(self) -> tuple[Any, ...] | None:
        """The names of the targets; None if there is one, which came without an axis for it."""
        names = self.sample.target_name
        if self.sample.y.ndim == 1:
            return None
        return names if isinstance(names, tuple) else default_names(self.sample.y.shape[1])

    @cached_property
    def state_columns(self) -> Ints:
        """The column of X behind each entry of the model's state; -1 for one with no weight."""
        roles = self.specification.terms.roles
        return roles.state_columns(self.model.n_lags, self.model.input_names)

    @cached_property
    def checks(self) -> PredictionChecks:
        """What the fitted rows can vouch for."""
        return PredictionChecks(
            self.sample, self.specification.terms, self.system, self.state_columns
        )

    @property
    def dates(self) -> Dates | None:
        """The record of the threshold variable, if it is a column of dates."""
        encoding = self.sample.encoding
        threshold_columns = self.specification.terms.roles.threshold_columns
        return (
            encoding.dates_of(threshold_columns[self.variable])
            if encoding and threshold_columns
            else None
        )

    def decode(self, values: Floats) -> Any:
        """Return values of the threshold variable as the dates or levels that they stand for."""
        encoding = self.sample.encoding
        threshold_columns = self.specification.terms.roles.threshold_columns
        return (
            encoding.labels(threshold_columns[self.variable], values)
            if encoding and threshold_columns
            else values
        )

    def states(self, X: Floats) -> Floats:
        """Rearrange rows of X as the model's states."""
        return np.where(self.state_columns < 0, 0.0, X[:, self.state_columns])

    def fitted_means(self) -> Floats:
        """Return the prediction for every row given, shaped like the targets."""
        return self.system.mean(self.states(self.sample.X)).reshape(self.sample.y.shape)

    def runs(self) -> Runs | None:
        """Lay the rows out for plots through time; None if their index orders them."""
        return None

    def regression(self) -> Regression:
        """Lay the fitted rows out again, with the chosen threshold variable alone."""
        return self.specification.terms.chosen(self.variable).regression(*self.sample.complete())

    @property
    def searched(self) -> "Fit":
        """The fit on the rows of the search alone, should the final fit have gained others."""
        return self

    def refit(self, y: Floats) -> "Fit":
        """Repeat the whole search on the rows of `searched`, with another response for each."""
        return self.searched.specification.with_responses(y).fit()

    def repeated_search(self) -> Any:
        """Return the specification that each refit of ``estimation_error=True`` repeats.

        The number of regimes stays, and so does an outside threshold variable, whose rivals have
        no future values. A family whose search is slow holds more.
        """
        specification = self.searched.specification.with_regimes(self.n_regimes)
        terms = specification.terms
        if any(terms.exog_name(j) for j in range(len(terms.roles.threshold_columns))):
            return specification.with_variable(self.variable)
        return specification

    def attributes(self) -> dict[str, Any]:
        """Return the estimator's fitted attributes. Its arrays are copies."""
        terms = self.specification.terms
        thresholds = self.model.thresholds.copy()
        return {
            "orders_": np.array(self.orders),
            "thresholds_": thresholds if self.dates is None else self.dates.decode(thresholds),
            "n_regimes_": self.n_regimes,
            "term_names_": np.array(terms.names, dtype=object),
            "regime_counts_": self.counts.copy(),
            "n_obs_": len(self.residuals),
            "rss_": self.rss,
            "aic_": self.aic,
            "bic_": self.bic,
            "threshold_column_": terms.column_label(self.sample, self.variable),
            "delay_": terms.delay_of(self.variable),
            "model_": self.model,
            **self.coefficients(),
        }

    def coefficients(self) -> dict[str, Any]:
        """Return the attributes that describe the equations and their noise."""
        equations = {"intercept_": self.intercept[:, 0].copy(), "coef_": self.coef[:, 0].copy()}
        return equations | {"sigma_": self.model.sigma.copy()}

    # Intervals. By default the regimes are taken as known.

    #: The values of `method` that ``threshold_interval`` takes.
    interval_methods: ClassVar[tuple[str, ...]] = ("likelihood_ratio", "subsampling", "smoothed")

    def robust_or_default(self, robust: Any) -> Any:
        """Fill in the option `robust`: None is True where the rows come in clusters."""
        return self.specification.clusters is not None if robust is None else robust

    def robust_for_thresholds(self, robust: Any) -> Any:
        """Return `robust` for a report's intervals: False if they have no robust form."""
        return robust if self.specification.options.variance == "common" else False

    def regimes(self) -> Regimes:
        """Return the fitted regression with its orders and thresholds fixed."""
        options = self.specification.options
        return Regimes(self.regression(), options, self.orders, self.model.thresholds)

    def equations(self) -> Equations:
        """Return the model as a regression, for the errors of its coefficients."""
        coef = np.column_stack([self.intercept, self.coef[:, 0]])
        return self.regimes().equations(coef, self.residuals)

    @property
    def n_estimated(self) -> int:
        """How many thresholds were estimated."""
        return 0 if self.specification.options.thresholds is not None else self.n_regimes - 1

    def likelihood(self, split: Any, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of a threshold; `eta` is how to make it robust."""
        raise TypeError(
            "Each of threshold_value_test and threshold_level needs a fitted estimator with a "
            "likelihood ratio for its threshold, such as SETARRegressor. This one has none."
        )

    def likelihood_ratio(self, value: float, split: Any, eta: str | None) -> tuple[float, Any]:
        """Return the ratio at a value of a threshold, and the `ProfileLikelihood` that gave it."""
        likelihood = self.likelihood(split, eta)
        return likelihood.at(value), likelihood

    def interval(self, split: Any, level: float, robust: Any) -> ThresholdInterval:
        """Return the confidence set of a threshold at the chosen delay; None is the first."""
        likelihood = self.likelihood(0 if split is None else split, check_robust(robust))
        return self.as_threshold(likelihood.interval(level, self.sample), split)

    def as_threshold(self, interval: ThresholdInterval, split: Any) -> ThresholdInterval:
        """Move an interval from the units of its `likelihood` to those of the threshold."""
        return interval

    @cached_property
    def rivals(self) -> dict[int, tuple["Fit", float]]:
        """The best fit at each delay searched, and how far its AIC lies above the best."""
        return rival_fits(self)

    def rivals_inside(self, split: Any, level: float, robust: Any) -> dict[int, ThresholdInterval]:
        """Return, by delay, the thresholds of the `rivals` that the data do not reject."""
        found = {}
        own = self.likelihood(split or 0, check_robust(robust)) if self.rivals else None
        for delay, (rival, rise) in self.rivals.items():
            if own is not None and own.ratio(rise) <= own.distribution.ppf(level):
                likelihood = rival.likelihood(split or 0, None)
                likelihood.scale = own.scale
                likelihood.offset = rise
                found[delay] = rival.as_threshold(likelihood.interval(level, rival.sample), split)
        return found

    def joint_interval(self, split: Any, level: float, robust: Any) -> ThresholdInterval:
        """Return the set of a threshold over all the delays searched."""
        own = self.interval(split, level, robust)
        if not (rivals := self.rivals_inside(split, level, robust)):
            return own
        return joint_interval(
            own, self.model.delay, rivals, self.sample, self.interval_values(split)
        )

    def interval_values(self, split: Any) -> Floats:
        """Return the threshold variable of the fitted rows, in the units of an `interval`."""
        return self.regression().variables[0]

    @property
    def has_intervals(self) -> bool:
        """Whether the thresholds have intervals."""
        return False

    def intervals(self, level: float, robust: Any) -> list[ThresholdInterval]:
        """Return the joint set of each threshold, or none if they have none."""
        splits = range(self.n_regimes - 1 if self.has_intervals else 0)
        return [self.joint_interval(split, level, robust) for split in splits]

    def mean_band(self, X: Floats, level: float, robust: Any) -> Floats:
        """Return the conditional mean at some rows of X, and the two ends of its interval."""
        raise TypeError(
            "This needs an estimator with a confidence band around its line, such as "
            "KinkRegressor. plot_regimes and plot_profile take any estimator."
        )

    #: Whether the lines of `coef_table` change with the threshold variable, so that a bootstrap
    #: must keep to the chosen one.
    terms_follow_variable: ClassVar[bool] = False
    #: Whether the conditional mean cannot jump, so that the thresholds end `coef_table`.
    is_continuous: ClassVar[bool] = False
    #: What to say of normal intervals for the coefficients, if they are known to mislead.
    narrow_note: ClassVar[str] = ""

    def regressors(self) -> Floats:
        """Return the design at the estimates, for the leverage of its rows."""
        return self.regimes().regressors()

    def estimates(self) -> dict[Any, float]:
        """Return the coefficient on each line of `coef_table`."""
        equations = self.equations()
        return dict(zip(equations.labels, equations.estimates, strict=True))

    def coef_table(
        self, level: float, eta: str | None, threshold_level: float | None = None
    ) -> pd.DataFrame:
        """Return the table of ``RegimeRegressor.coef_table``."""
        return self.equations().table(level, bool(eta), self.threshold_sets(threshold_level, eta))

    def threshold_sets(self, level: float | None, eta: str | None) -> list[Floats]:
        """Return the members of each threshold's confidence set; none without a level."""
        splits = range(self.n_estimated)
        return [] if level is None else [self.likelihood(j, eta).members(level) for j in splits]

    # Words, for the summary, the tables and the plots.

    @property
    def name(self) -> str:
        """The name of the first series."""
        return self.specification.terms.roles.series[0]

    def variable_name(self) -> str:
        """Write the threshold variable."""
        return threshold_variable_name(self.model, self.name)

    def rules(self, variable: str | None = None) -> list[str]:
        """Word the condition under which each regime applies, perhaps with a short `variable`."""
        thresholds = self.decode(self.model.thresholds)
        return format_rules(variable or self.variable_name(), thresholds, self.model.ties)

    def equation_regimes(self) -> dict[Any, list[int]]:
        """Return the regimes behind each label of `coef_table`; other labels belong to all."""
        return {regime: [regime] for regime in range(self.n_regimes)}

    def other_coefficients(self, level: float, robust: Any) -> pd.DataFrame | None:
        """Return, by term and in the columns of `coef_table`, any that no equation holds."""
        return None

    def measures(self) -> dict[str, Any]:
        """Return the measures of fit that end a table of results."""
        return {"Residual sum of squares": self.rss, "AIC": self.aic, "BIC": self.bic}

    def noise_columns(self) -> dict[str, Floats]:
        """Return the noise's standard deviation in each regime, by the heading of its column."""
        return {"sigma": self.model.sigma}

    def threshold_notes(self, level: float, robust: Any) -> list[Any]:
        """Return the paragraphs and tables that follow the table of regimes."""
        return []

    @property
    def explains_changes(self) -> bool:
        """Whether the equations are those of y[t] - y[t-1]."""
        return self.specification.terms.form != "level"

    def response_name(self) -> str:
        """Word what the equations explain."""
        return f"the equations for {format_response(self.name, self.explains_changes)}"

    def term_notes(self) -> list[str]:
        """Return the sentences that say what the coefficients mean."""
        return []

    def takes_regimes_as_known(self) -> bool:
        """Tell whether the standard errors leave out the error of the thresholds."""
        return self.n_regimes > 1

    def coefficient_notes(self, robust: Any) -> list[str]:
        """Return the sentences that follow the table of coefficients."""
        options = self.specification.options
        notes = [errors_note(robust, options.variance, self.takes_regimes_as_known())]
        if options.shared and self.n_regimes > 1:
            notes.append(f"Shared by the regimes: {', '.join(sorted(options.shared))}.")
        return notes
