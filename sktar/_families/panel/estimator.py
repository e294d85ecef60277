"""The threshold regression for panels with fixed effects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._design.regression import Terms
from sktar._design.tables import encode_sample
from sktar._dynamics.checks import PredictionChecks
from sktar._families.panel.fit import PanelFit
from sktar._families.panel.index import Factor, check_unique_periods, find_sources
from sktar._families.panel.specification import PanelSpecification
from sktar._input.columns import regression_roles
from sktar._input.sample import Sample, checked_sample
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.formatting import format_label
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_flag
from sktar._utils.warnings import DataWarning, ForecastWarning, warn


@storable
class PanelThresholdRegressor(LeastSquaresRegressor):
    """Fixed-effects regression whose slopes change where a column crosses thresholds.

    This is Hansen's (1999) model. The panel may be unbalanced and its rows in any order. Every
    observed value is a candidate threshold, and a value equal to a threshold is in the lower
    regime. By default standard errors are clustered by entity, threshold intervals allow for
    heteroskedasticity, and bootstraps draw whole entities; ``robust=False`` gives the classical
    standard errors and intervals.

    Parameters
    ----------
    threshold_column : int, str, sequence of them or None, default=None
        The name or position of the threshold variable in `X`, or several to search. None searches
        every column but `entity` and `time`.
    regressors : sequence of int or str, or None, default=None
        The columns to regress on. None uses all but `entity` and `time`, including the threshold
        variable unless it holds dates. Categorical and text columns become dummies.
    switching : str, sequence of str or None, default=None
        The regressors whose slopes differ by regime; the rest are shared. None means all of them.
        The regimes have separate intercepts only if "intercept" is listed.
    entity : int, str or None, default=None
        The column or named index level of `X` that identifies the entity. None uses the first
        level of a two-level index, or else fits all observations as one entity, with a warning.
    time : int, str or None, default=None
        The column or named index level of `X` that holds the period, which `time_effects` needs.
        None uses the second level of a two-level index, or an index of dates.
    time_effects : bool, default=False
        Whether to add a fixed effect for each period.
    n_regimes : int or "auto", default=2
        The number of regimes; "auto" chooses it by a penalised criterion. Several thresholds are
        searched jointly if that is fast, and otherwise added one at a time and then refined.
    max_regimes : int, default=4
        The largest number of regimes that ``n_regimes="auto"`` tries.
    thresholds : float, sequence of float or None, default=None
        Known thresholds, which set the number of regimes and leave `trim` unused.
    trim : float or int, default=0.05
        The minimum regime size, as a fraction (float) or a number (int) of all observations.
    missing : {"raise", "drop"}, default="raise"
        Whether observations with NaN raise an error, or are dropped in `fit` and predicted as NaN.

    Attributes
    ----------
    intercept_ : ndarray of shape (n_regimes,)
        The intercepts for an entity and a period whose effects equal the average.
    model_ : ThresholdModel
        The fitted model for such an entity and period.
    aic_, bic_ : float
        The information criteria, which do not count the fixed effects as parameters.
    threshold_column_ : int or str
        The chosen threshold variable: its name, or its position in an array.
    thresholds_ : ndarray of shape (n_regimes - 1,)
        The thresholds: the largest value of the threshold variable in each regime but the last.
    coef_ : ndarray of shape (n_regimes, n_terms)
        The slopes of each regime, lowest regime first.
    term_names_, feature_names_in_ : ndarray of str
        The names of the columns of `coef_`, and those of the columns of `X` if it had any.
    sigma_, regime_counts_ : ndarray of shape (n_regimes,)
        Each regime's residual standard deviation and number of observations.
    rss_ : float
        The residual sum of squares, after the fixed effects are removed.
    n_regimes_, n_obs_, n_features_in_ : int
        The numbers of regimes, of observations used in the fit, and of columns of `X`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, sktar
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"firm": np.arange(600) // 6, "x": rng.normal(size=600)})
    >>> X["debt"] = rng.integers(10, size=600)
    >>> y = X["firm"] % 7 + np.where(X["debt"] <= 3, 2, -1) * X["x"] + rng.normal(0, 0.1, 600)
    >>> model = sktar.PanelThresholdRegressor("debt", regressors=["x"], entity="firm").fit(X, y)
    >>> model.thresholds_, model.coef_.round(1).ravel()
    (array([3.]), array([ 2., -1.]))
    """

    def __init__(
        self,
        threshold_column: Any = None,
        *,
        regressors: Sequence[int | str] | None = None,
        switching: str | Sequence[str] | None = None,
        entity: int | str | None = None,
        time: int | str | None = None,
        time_effects: bool = False,
        n_regimes: int | str = 2,
        max_regimes: int = 4,
        thresholds: float | Sequence[float] | None = None,
        trim: float | int = 0.05,
        missing: str = "raise",
    ) -> None:
        self.threshold_column = threshold_column
        self.regressors = regressors
        self.switching = switching
        self.entity = entity
        self.time = time
        self.time_effects = time_effects
        self.n_regimes = n_regimes
        self.max_regimes = max_regimes
        self.thresholds = thresholds
        self.trim = trim
        self.missing = missing

    def _specify(self, X: Data, y: Data) -> PanelSpecification:
        time_effects = check_flag("time_effects", self.time_effects)
        sample, _ = self._read(X, y, None)
        entity, time = self._read_factors(X, sample)
        if time_effects and time is None:
            raise ValueError(
                "time_effects=True needs the period of each observation. Name its column with "
                "time=, or index X by (entity, time)."
            )
        factors = [each for each in (entity, time) if each is not None]
        labels = [each.column for each in factors if each.column is not None]
        roles = regression_roles(sample, self.threshold_column, self.regressors, labels)
        if not roles.threshold_columns:
            raise ValueError(
                "X has no columns other than the entity and the time. Add the regressors and the "
                "threshold variable as columns."
            )
        sample, terms = encode_sample(sample, Terms(roles))
        options = search_options(
            sample,
            terms,
            shared=terms.shared(self.switching),
            n_regimes=self.n_regimes,
            max_regimes=self.max_regimes,
            thresholds=self.thresholds,
            trim=self.trim,
        )
        if self.switching is None:
            options = replace(options, shared=options.shared | {"intercept"})
        if options.n_regimes > 1 and options.shared >= {"intercept", *terms.names}:
            raise ValueError(
                "The model has no coefficient that can differ between regimes. Pass some "
                "regressors, or switching='intercept'."
            )
        if entity is None:
            warn(
                DataWarning,
                "no_entity",
                "X has no entity labels, so all observations are fitted as one entity. Name the "
                "column with entity=, or index X by (entity, time).",
            )
        sample = _without_unlabelled(sample, factors)
        return PanelSpecification(sample, terms, options, entity, time, time_effects)

    def _read_factors(self, X: Data, sample: Sample) -> tuple[Factor | None, Factor | None]:
        entity, time = (
            source and Factor.read(source, X, sample, self.missing)
            for source in find_sources(self.entity, self.time, sample)
        )
        time = time and time.sorted_by_date()
        if entity and time:
            check_unique_periods(entity, time)
        return entity, time

    def _panel_fit(self) -> PanelFit:
        return cast(PanelFit, self._fitted())

    def _simulation_checks(self) -> PredictionChecks:
        if self._fit.specification.clusters is not None:
            raise ValueError(
                "A panel has several entities, so there is no single series to forecast or "
                "simulate. Pass future rows of X to predict, or use model_, which holds the "
                "equations of an entity with the average effect."
            )
        return super()._simulation_checks()

    def predict(self, X: Data) -> Floats:
        """Predict each observation, including the fixed effects of its entity and its period.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Observations with the same columns and index levels as in `fit`. An entity or a period
            that was not seen in `fit` gets the average effect, with a warning.

        Returns
        -------
        ndarray of shape (n_rows,)
            The conditional mean. With ``missing="drop"`` it is NaN for a row that holds NaN.
        """
        predicted = super().predict(X)
        fit = self._panel_fit()
        factors = {"entity": fit.specification.entity, "period": fit.specification.time}
        for (kind, factor), effects in zip(factors.items(), fit.effects, strict=True):
            if factor is not None and effects is not None:
                predicted += _effects_of(factor.read_new(X, self.missing), effects, kind)
        return predicted

    @property
    def entity_effects_(self) -> pd.Series:
        """The fixed effect of each entity. The effects average zero over the observations."""
        return self._panel_fit().effects[0].copy()

    @property
    def time_effects_(self) -> pd.Series | None:
        """The fixed effect of each period, centred to average zero; None without `time_effects`."""
        effects = self._panel_fit().effects[1]
        return None if effects is None else effects.copy()

    @property
    def regime_shares_(self) -> pd.DataFrame:
        """The share of entities in each regime (columns) in each period (rows)."""
        return self._panel_fit().regime_shares()

    @property
    def statistics_(self) -> pd.Series:
        """The summary's panel statistics, such as R², ``sigma_u``, ``rho`` and the F tests."""
        return self._panel_fit().statistics.copy()


def _without_unlabelled(sample: Sample, factors: list[Factor]) -> Sample:
    """Drop the observations whose entity or period is missing."""
    for labelled in (factor.codes >= 0 for factor in factors):
        if not labelled.all():
            keep = labelled if sample.keep is None else labelled & sample.keep
            sample = checked_sample(replace(sample, keep=keep))
    return sample


def _effects_of(labels: pd.Index | None, effects: pd.Series, kind: str) -> Any:
    """Return each label's effect: zero (the average) if it is new, and NaN if it is missing."""
    if labels is None:
        warn(
            ForecastWarning,
            "effect_labels_missing",
            f"The index of X does not give the {kind} of its rows, so the average effect is used. "
            "Give X the same index levels as in fit.",
        )
        return 0.0
    positions = effects.index.get_indexer(labels)
    absent = labels.isna()
    if (unseen := (positions < 0) & ~absent).any():
        warn(
            ForecastWarning,
            "unseen_effect",
            f"The {kind} of {unseen.sum()} row(s), such as "
            f"{format_label(labels[unseen.argmax()])}, was not seen in fit, so the average "
            "effect is used.",
        )
    return np.where(absent, np.nan, np.append(effects.to_numpy(), 0.0)[positions])
