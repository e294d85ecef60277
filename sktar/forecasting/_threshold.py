"""A general-purpose forecaster that combines threshold and linear models."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sktar._storage import storable
from sktar._utils.each_series import map_series
from sktar._utils.random import seed_from
from sktar._utils.summary import Summary
from sktar._utils.typing import Seed
from sktar._utils.validation import check_flag, check_optional_int, check_size
from sktar._utils.warnings import UnusedParameterWarning, warn
from sktar.forecasting._base import Forecaster, ForecastTask, SeriesForecast
from sktar.forecasting._components import pool
from sktar.forecasting._components.inputs import SeriesInput
from sktar.forecasting._components.periods import check_season_length
from sktar.forecasting._series import SeriesFit, fit_series, forecast_series, with_forest
from sktar.forecasting._stored import check_pool, check_series
from sktar.forecasting._summary import candidate_weights, overview, series_summary


@storable
class ThresholdForecaster(Forecaster):
    """Forecast any series with a weighted combination of threshold and linear models.

    Exogenous effects, seasonality, level shifts and outliers are removed first. Exponential
    smoothing, linear autoregressions and SETAR models (the candidates) are fitted to the adjusted
    series, and weighted by their errors one and two steps ahead. The intervals come from the
    errors of the combination at earlier forecast origins, widened for parameter uncertainty and
    for disagreement between the candidates.

    Parameters
    ----------
    season_length : "auto", number, sequence of numbers or None, default="auto"
        The seasonal periods; 1 or None means no seasonality. "auto" infers them from the dates,
        or tests for them if there are none. Insignificant seasonal effects are shrunk to zero.
    pooled : bool, default=False
        Whether to fit one threshold forest to all the series, as a further candidate for each.
        The forest also splits on exogenous variables that are constant within a series.
    horizon : int or None, default=None
        The number of steps that the forest predicts, at most 200. Later steps run parallel to
        the forecast of the other candidates. None means two seasonal cycles, limited to between
        8 and 48 steps and then to a third of the median length of the series.
    n_jobs : int or None, default=None
        The number of joblib workers for many series. The result does not depend on it.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulated paths of the threshold models, and of the forest.
    progress : bool or None, default=None
        Whether to show a progress bar for many series. None shows one in a terminal or notebook.

    Attributes
    ----------
    weights_ : Series, or DataFrame for many series
        The weight of each candidate; for many series, of each kind of candidate in each series.
    threshold_weight_ : float, or Series for many series
        The total weight of the SETAR candidates.
    season_length_ : int, or Series for many series
        The shortest seasonal period that was estimated; 1 if there is none.
    n_obs_ : int, or Series for many series
        The number of observations fitted: at most the latest 10,000, without any long run of
        leading zeros, such as that before a product's first sale.
    failures_ : dict
        The error message of each series that could not be fitted, by name.

    See Also
    --------
    SETARRegressor : A single SETAR model, with tests and confidence intervals.
    PipelineForecaster : Recursive forecasts with any regressor.

    Notes
    -----
    Forecasts of a non-negative series are clipped at zero, unless `bounds` is given. If
    ``forecast`` is given a `history`, the candidates are refitted to it, so it may be a new
    series. A history that overlaps or directly follows the fitted observations is joined to them.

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
    _pool: pool.PooledForest | None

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
            check_size(horizon, pool.MAX_HORIZON, "steps", f"horizon={horizon}", remedy)
        if horizon is not None and not self.pooled:
            warn(
                UnusedParameterWarning,
                "unused_parameter",
                f"horizon={horizon} has no effect without pooled=True; pass steps to forecast.",
            )
        return partial(fit_series, check_season_length(self.season_length))

    def _fitted_state(self, fits: list[SeriesFit]) -> dict[str, Any]:
        periods = check_season_length(self.season_length)
        stored = {"_fits": tuple(fits), "_periods": periods, "_pool": None}
        if not self.pooled:
            return stored
        adjustments = [fit.model.adjustment for fit in fits]
        horizon = int(self.horizon or pool.default_horizon(adjustments))
        entropy = seed_from(self.random_state)
        attributes = [fit.attributes for fit in fits]
        found = pool.fit_pool(adjustments, attributes, horizon, self.n_jobs, entropy)
        if found is None:
            warn(
                UnusedParameterWarning,
                "pooling_left_out",
                f"Fewer than {pool.MIN_ROWS} observations are followed by {horizon} observed "
                "values, so no forest was fitted. Pass more or longer series, or lower horizon.",
            )
            return stored
        forest, out_of_bag = found
        pairs = list(zip(fits, out_of_bag, strict=True))
        length = max(len(each.values) for each in adjustments)
        names = pd.RangeIndex(len(fits))
        blended, _ = map_series(with_forest, pairs, names, length, self._workers(), "Pooling")
        fits = [blended.get(position, fit) for position, fit in enumerate(fits)]
        return stored | {"_fits": tuple(fits), "_pool": forest}

    def _forecaster(self) -> Callable[[ForecastTask], SeriesForecast]:
        return partial(forecast_series, self._periods, self._pool)

    def _attributes(self) -> dict[str, Any]:
        fits = self._fits
        counts = [int(np.count_nonzero(~np.isnan(fit.observed.values))) for fit in fits]
        return {
            "weights_": candidate_weights(self._names, fits),
            "threshold_weight_": self._by_series([fit.threshold_weight for fit in fits]),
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
        """Summarise the seasonality, breaks and outliers found, and the candidates' weights.

        Parameters
        ----------
        series : name or int, default=None
            The name or position of one series. None gives an overview if there are many.

        Returns
        -------
        Summary
            Prints as text; see also its ``to_html`` and ``to_latex``.
        """
        check_is_fitted(self)
        if self._names is not None and series is None:
            return overview(self._names, self._fits, self._pool, self.failures_)
        return series_summary(self._names, self._fits, series)
