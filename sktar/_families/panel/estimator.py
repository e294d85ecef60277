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
from sktar._families.panel.index import Factor, find_sources, refuse_repeats
from sktar._families.panel.specification import PanelSpecification
from sktar._input.columns import regression_roles
from sktar._input.sample import Sample, checked_sample
from sktar._search.options import search_options
from sktar._storage import storable
from sktar._utils.formatting import show_label
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_flag
from sktar._utils.warnings import DataWarning, ForecastWarning, warn


@storable
class PanelThresholdRegressor(LeastSquaresRegressor):
    """Fixed-effects regression whose slopes change where a column crosses thresholds.

    This is Hansen's (1999) model. The panel may be unbalanced and its rows in any order. Every
    observed value is a candidate, and a value equal to a threshold is in the lower regime.
    By default standard errors are clustered by entity, threshold intervals allow for
    heteroskedasticity, and bootstraps draw whole entities; ``robust=False`` gives the classical
    errors and intervals.

    Parameters
    ----------
    threshold_column : int, str, sequence of them or None, default=None
        The threshold variable, by name or position, or several to search. None searches
        every column but `entity` and `time`.
    regressors : sequence of int or str, or None, default=None
        The columns to regress on. None takes all but `entity` and `time`, the threshold
        variable too unless it holds dates. Categories and text become dummies.
    switching : str, sequence of str or None, default=None
        The regressors whose slopes differ by regime; the rest are shared. None is all of them.
        The regimes have intercepts of their own only if it names "intercept".
    entity, time : int, str or None, default=None
        The columns of X, or the named levels of its index, that label the rows. None takes a
        two-level index as (entity, time), and an index of dates as the time. With no entity,
        all rows are fitted as one, with a warning. Only `time_effects` needs a time.
    time_effects : bool, default=False
        Whether each period has an effect too.
    n_regimes, max_regimes, thresholds, missing
        As in `SETARRegressor`. Several thresholds are the best of all combinations where that is
        quick, and else are added one at a time and moved until none can improve.
    trim : float or int, default=0.05
        The least size of a regime, as a share of all the rows or as a number of them.

    Attributes
    ----------
    intercept_ : ndarray of shape (n_regimes,)
        The intercepts of an entity and a period with the mean effect.
    model_ : ThresholdModel
        The equations of that entity.
    aic_, bic_ : float
        The criteria, which do not count the effects.
    threshold_column_, thresholds_, n_regimes_, coef_, term_names_, sigma_, regime_counts_
        As in `ThresholdRegressor`.
    n_obs_, rss_, n_features_in_, feature_names_in_
        As in `ThresholdRegressor`.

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
                "time_effects=True needs the period of each row. Name its column with time=, or "
                "index X by (entity, time)."
            )
        factors = [each for each in (entity, time) if each is not None]
        labels = [each.column for each in factors if each.column is not None]
        roles = regression_roles(sample, self.threshold_column, self.regressors, labels)
        if not roles.threshold_columns:
            raise ValueError(
                "X holds nothing but the entity and the time. Add the regressors and the threshold "
                "variable as columns."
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
                "No term could differ between the regimes. Pass some regressors, or "
                "switching='intercept'."
            )
        if entity is None:
            warn(
                DataWarning,
                "no_entity",
                "X has no entity, so all its rows are fitted as one. Name the column with entity=, "
                "or index X by (entity, time).",
            )
        sample = _without_unlabelled(sample, factors)
        return PanelSpecification(sample, terms, options, entity, time, time_effects)

    def _read_factors(self, X: Data, sample: Sample) -> tuple[Factor | None, Factor | None]:
        entity, time = (
            source and Factor.read(source, X, sample, self.missing)
            for source in find_sources(self.entity, self.time, sample)
        )
        time = time and time.in_time()
        if entity and time:
            refuse_repeats(entity, time)
        return entity, time

    def _panel_fit(self) -> PanelFit:
        return cast(PanelFit, self._fitted())

    def _feedback_checks(self) -> PredictionChecks:
        if self._fit.specification.clusters is not None:
            raise ValueError(
                "A panel has no one series to continue. Pass the future rows to predict; or use "
                "model_, which holds the equations of an entity with the mean effect."
            )
        return super()._feedback_checks()

    def predict(self, X: Data) -> Floats:
        """Predict each row, with the effects of its entity and its period.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Rows like those of the fit. An entity or a period that the fit never saw takes the
            mean effect, with a warning.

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
                predicted += _effects_of(factor.of_new_rows(X, self.missing), effects, kind)
        return predicted

    @property
    def entity_effects_(self) -> pd.Series:
        """The effect of each entity. They average zero over the rows fitted."""
        return self._panel_fit().effects[0].copy()

    @property
    def time_effects_(self) -> pd.Series | None:
        """The effect of each period, likewise; None without `time_effects`."""
        effects = self._panel_fit().effects[1]
        return None if effects is None else effects.copy()

    @property
    def regime_shares_(self) -> pd.DataFrame:
        """The share of the entities of each period that is in each regime."""
        return self._panel_fit().regime_shares()

    @property
    def statistics_(self) -> pd.Series:
        """The panel's figures in the summary: R², ``sigma_u``, ``rho``, the F tests and others."""
        return self._panel_fit().statistics.copy()


def _without_unlabelled(sample: Sample, factors: list[Factor]) -> Sample:
    """Leave out the rows whose entity or period is missing."""
    for labelled in (factor.codes >= 0 for factor in factors):
        if not labelled.all():
            keep = labelled if sample.keep is None else labelled & sample.keep
            sample = checked_sample(replace(sample, keep=keep))
    return sample


def _effects_of(labels: pd.Index | None, effects: pd.Series, kind: str) -> Any:
    """Return the effect of each label: zero, the mean, for a new one, and NaN for none."""
    if labels is None:
        warn(
            ForecastWarning,
            "effect_labels_missing",
            f"The index of X does not give the {kind} of its rows, so they take the mean effect. "
            "Index them as in the fit.",
        )
        return 0.0
    places = effects.index.get_indexer(labels)
    absent = labels.isna()
    if (unseen := (places < 0) & ~absent).any():
        warn(
            ForecastWarning,
            "unseen_effect",
            f"The fit never saw the {kind} of {unseen.sum()} row(s), such as "
            f"{show_label(labels[unseen.argmax()])}, so they take the mean effect.",
        )
    return np.where(absent, np.nan, np.append(effects.to_numpy(), 0.0)[places])
