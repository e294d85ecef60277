"""The forecaster that is safe on any series."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktar._storage import storable
from sktar._utils.each_series import for_each
from sktar._utils.random import entropy_of
from sktar._utils.summary import Summary
from sktar._utils.typing import Seed
from sktar._utils.validation import check_flag, check_optional_int, check_size
from sktar._utils.warnings import UnusedParameterWarning, warn
from sktar.forecasting._base import Forecast, Forecaster, Job, Request
from sktar.forecasting._components.inputs import SeriesInput
from sktar.forecasting._components.periods import check_season_length
from sktar.forecasting._components.pool import (
    LEAST_ROWS,
    MAX_HORIZON,
    Pool,
    default_horizon,
    fit_pool,
)
from sktar.forecasting._series import SeriesFit, SeriesForecaster, fit_series, with_forest
from sktar.forecasting._stored import check_pool, check_series
from sktar.forecasting._summary import candidate_weights, summarise


@storable
class ThresholdForecaster(Forecaster):
    """Forecast any series by combining threshold and linear models, weighted by their evidence.

    The effect of outside series, the seasons, level shifts and wild values are taken out first.
    Exponential smoothing, linear autoregressions and SETAR models are fitted to the rest, and
    weighted by their errors one and two steps ahead. The intervals come from the combination's
    own errors at earlier origins, widened for estimation and for the candidates' disagreement.

    Parameters
    ----------
    season_length : "auto", number, sequence of numbers or None, default="auto"
        The seasonal periods; 1 or None is no season. "auto" takes the calendar's, or tests for
        them in a series without dates. A season that is only noise is shrunk away.
    pooled : bool, default=False
        Whether to add a threshold forest, fitted to all the series together, to each one's
        candidates. It also splits on outside series that are constant within a series.
    horizon : int or None, default=None
        The furthest step that the forest learns, at most 200; later steps run parallel to the
        local forecast. None is two cycles, from 8 to 48, and at most a third of the usual length.
    n_jobs : int or None, default=None
        The number of joblib workers for many series. The result does not depend on it.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the threshold models' simulated means, and of the forest.
    progress : bool or None, default=None
        Whether many series show a progress bar. None does in a terminal or notebook.

    Attributes
    ----------
    weights_ : Series, or DataFrame for many series
        The weight of each candidate; for many, of each kind of candidate in each series.
    threshold_weight_ : float, or Series for many series
        The total weight of the SETAR candidates.
    season_length_ : int, or Series for many series
        The shortest period that was estimated; 1 for none.
    n_obs_ : int, or Series for many series
        The observed values that were fitted: the latest 10,000 at most, less any long run of
        zeros before the first sale.
    failures_ : dict
        The error of each series that could not be fitted, by name.

    See Also
    --------
    SETARRegressor : One exact model, with its tests and intervals.
    PipelineForecaster : Recursive forecasts with any regressor.

    Notes
    -----
    A series with no negative value gets no negative forecast, unless `bounds` is given. A
    `history` gets local models of its own, and is joined to the fitted values if it overlaps or
    follows them. So it may also be a series that the forecaster has not seen.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> forecaster = sktar.ThresholdForecaster().fit(np.log10(sktar.datasets.load_lynx()))
    >>> forecaster.forecast(3)["mean"].round(1).to_dict()
    {1935: 3.4, 1936: 3.0, 1937: 2.7}
    >>> forecaster.threshold_weight_ > 0.3
    True
    """

    _stored = Forecaster._stored | {"periods": "_periods", "pool": "_pool"}
    _fits: tuple[SeriesFit, ...]
    _periods: tuple[int, ...] | None
    _pool: Pool | None

    def __init__(
        self,
        *,
        season_length: float | Sequence[float] | str | None = "auto",
        pooled: bool = False,
        horizon: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = 0,
        progress: bool | None = None,
    ) -> None:
        self.season_length = season_length
        self.pooled = pooled
        self.horizon = horizon
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _fitter(self) -> Callable[[SeriesInput], SeriesFit]:
        horizon = check_optional_int("horizon", self.horizon, 1)
        if check_flag("pooled", self.pooled) and horizon is not None:
            remedy = "Lower it; forecasts can still go further ahead"
            check_size(horizon, MAX_HORIZON, "steps", f"horizon={horizon}", remedy)
        if horizon is not None and not self.pooled:
            warn(
                UnusedParameterWarning,
                "unused_parameter",
                f"horizon={horizon} has no effect without pooled=True; pass steps to forecast.",
            )
        periods = check_season_length(self.season_length)
        return partial(fit_series, periods)

    def _pooled(self, fits: list[SeriesFit]) -> dict[str, Any]:
        periods = check_season_length(self.season_length)
        stored = {"_fits": tuple(fits), "_periods": periods, "_pool": None}
        if not self.pooled:
            return stored
        adjustments = [fit.model.adjustment for fit in fits]
        horizon = int(self.horizon or default_horizon(adjustments))
        entropy = entropy_of(self.random_state)
        attributes = [fit.attributes for fit in fits]
        found = fit_pool(adjustments, attributes, horizon, self.n_jobs, entropy)
        if found is None:
            warn(
                UnusedParameterWarning,
                "pooling_left_out",
                f"The series hold fewer than {LEAST_ROWS} origins with {horizon} values after "
                "them, so no forest was fitted. Pass more or longer series, or lower horizon.",
            )
            return stored
        pairs = list(zip(fits, found[1], strict=True))
        length = max(len(each.values) for each in adjustments)
        blended, _ = for_each(
            with_forest, pairs, pd.RangeIndex(len(fits)), length, self._workers(), "Pooling"
        )
        for position, fit in blended.items():
            fits[position] = fit
        return stored | {"_fits": tuple(fits), "_pool": found[0]}

    def _forecaster(self, request: Request) -> Callable[[Job], Forecast]:
        return SeriesForecaster(self._periods, self._pool, request)

    def _attributes(self) -> dict[str, Any]:
        fits = self._fits
        shares = [fit.model.threshold_weight * (1 - fit.forest_weight) for fit in fits]
        counts = [int(np.count_nonzero(~np.isnan(fit.past.values))) for fit in fits]
        return {
            "weights_": candidate_weights(self._names, fits),
            "threshold_weight_": self._by_series(shares),
            "season_length_": self._by_series([fit.model.adjustment.period for fit in fits]),
            "n_obs_": self._by_series(counts),
        }

    def _check_stored(self) -> None:
        super()._check_stored()
        if self.__sklearn_is_fitted__():
            check_season_length(self._periods)
            check_pool(self._pool)
            for fit in self._fits:
                check_series(fit)

    def summary(self, series: Any = None) -> Summary:
        """Say what was taken out, which candidates have which weights, and what thresholds earned.

        Parameters
        ----------
        series : name or int, optional
            One of many series. By default they are summarised together.

        Returns
        -------
        Summary
            Prints as text; see also its ``to_html`` and ``to_latex``.
        """
        self._check_fitted()
        return summarise(self._names, self._fits, self._pool, self.failures_, series)
