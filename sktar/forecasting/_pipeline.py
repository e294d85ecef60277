"""Recursive forecasts with any regressor."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier

from sktar._design.lagging import listed_lags, make_lag_table
from sktar._dynamics.forecast import quantiles
from sktar._dynamics.stability import EXPLOSION_WARNING, ObservedRange
from sktar._input.series import check_lag_size
from sktar._storage import record, storable
from sktar._storage.checks import check_array, check_length, check_range
from sktar._utils.random import generator
from sktar._utils.typing import Floats, Seed
from sktar._utils.warnings import ForecastWarning, collect_warnings, emit_warning, warn
from sktar.forecasting._base import Forecaster, ForecastTask, SeriesForecast
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.inputs import ObservedSeries, SeriesInput, varying
from sktar.forecasting._components.regressors import UnwrappedRegressor

#: Paths are clipped at this multiple of the largest absolute value, so that the lags stay finite.
_LIMIT = 1e12


@record("PipelineFit", "past lags columns constants estimator pools n_rows")
class PipelineFit(NamedTuple):
    """The fitted model of one series in `PipelineForecaster`."""

    observed: ObservedSeries
    lags: tuple[int, ...]
    #: The names of the exogenous variables, whose columns follow the lags in X.
    columns: tuple[str, ...]
    #: One row with the values of the exogenous variables that were constant.
    constants: pd.DataFrame
    estimator: Any
    #: The errors to resample, for each regime of the regressor.
    pools: tuple[Floats, ...]
    n_obs: int


@storable
class PipelineForecaster(Forecaster):
    """Forecast with any regressor or pipeline, by feeding its predictions back as lags.

    The regressor is fitted to the frame of ``make_lags(y, n_lags, exog=exog)``, so a pipeline may
    scale, encode or select those columns. Each step predicts all the simulated paths in one
    call, and adds errors resampled from the fit.

    Parameters
    ----------
    estimator : regressor
        A scikit-learn regressor, or a pipeline that ends in one. It is cloned for each series.
    n_lags : int or sequence of int
        The number of lags to use as features, or the lags themselves.
    n_jobs : int or None, default=None
        The number of joblib workers that fit and forecast many series.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulated paths.
    progress : bool or None, default=None
        Whether to show a progress bar for many series. None shows one in a terminal or notebook.

    Attributes
    ----------
    estimator_ : regressor, or Series of them for many series
        The fitted clone.
    n_obs_ : int, or Series for many series
        The number of observations fitted. Those with a missing target or feature are dropped.
    failures_ : dict
        The error message of each series that could not be fitted, by name.

    Notes
    -----
    For a regime model, errors are drawn from the residuals of the path's current regime, as in
    the model's own forecasts. For any other regressor, they are the out-of-sample errors of
    five-fold cross-validation. With a ``TransformedTargetRegressor`` they are added before the
    target is transformed back.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> pipeline = make_pipeline(StandardScaler(), sktar.SETARRegressor(order=2))
    >>> forecaster = sktar.PipelineForecaster(pipeline, n_lags=2)
    >>> forecaster.fit(np.log10(sktar.datasets.load_lynx())).forecast(2)["mean"].round(1).to_dict()
    {1935: 3.3, 1936: 2.9}
    """

    _fits: tuple[PipelineFit, ...]

    def __init__(
        self,
        estimator: Any,
        n_lags: int | Sequence[int],
        *,
        n_jobs: int | None = None,
        random_state: Seed = 0,
        progress: bool | None = None,
    ) -> None:
        self.estimator = estimator
        self.n_lags = n_lags
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _fitter(self) -> Callable[[SeriesInput], PipelineFit]:
        estimator = self.estimator
        usable = all(hasattr(estimator, name) for name in ("fit", "predict", "get_params"))
        if isinstance(estimator, type) or not usable or is_classifier(estimator):
            raise TypeError(
                "estimator must be a regressor or a Pipeline that ends in one, such as Ridge(); "
                f"got {estimator!r}."
            )
        return partial(_fit, clone(estimator), tuple(listed_lags(self.n_lags)))

    def _forecaster(self) -> Callable[[ForecastTask], SeriesForecast]:
        return _forecast

    def _attributes(self) -> dict[str, Any]:
        fitted = np.empty(len(self._fits), object)
        # A Pipeline is a sequence, which numpy would unpack.
        for j, fit in enumerate(self._fits):
            fitted[j] = fit.estimator
        counts = [fit.n_obs for fit in self._fits]
        return {"estimator_": self._by_series(fitted), "n_obs_": self._by_series(counts)}

    def _check_stored(self) -> None:
        super()._check_stored()
        for fit in self._fits if self.__sklearn_is_fitted__() else ():
            check_range("the list of lags", fit.lags or [0], 1, len(fit.observed.values) - 1)
            for pool in fit.pools:
                check_array("a regime's errors", pool, float, None)
                check_range("the number of a regime's errors", [len(pool)], 1)
            final = UnwrappedRegressor.of(fit.estimator).final
            check_length("the list of errors", fit.pools, getattr(final, "n_regimes_", 1))
            if fit.estimator.n_features_in_ != len(fit.lags) + len(fit.columns):
                raise ValueError("its regressor's features do not match its lags and exog")


def _fit(estimator: Any, lags: tuple[int, ...], data: SeriesInput) -> PipelineFit:
    observed, frame = data.read()
    X, y = make_lag_table(observed.values, lags, frame if frame.shape[1] else None)
    y = pd.Series(y, X.index, name=observed.name)
    complete = (X.notna().all(axis=1) & y.notna()).to_numpy()
    if complete.sum() < 2:
        raise ValueError(
            f"y has only {complete.sum()} complete observation(s) with {len(lags)} lag(s), but 2 "
            "are needed. Pass a longer series, fill its missing values, or lower n_lags."
        )
    X, y = X[complete], y[complete]
    if observed.index is not None:
        X.index = y.index = observed.index[X.index]
    try:
        regressor = UnwrappedRegressor.of(clone(estimator).fit(X, y))
    except ValueError as error:
        if not (texts := X.select_dtypes(exclude=["number", "bool"]).columns.tolist()):
            raise
        raise ValueError(
            f"The regressor failed, and the columns {texts} are not numbers. Drop them, or "
            f"encode them in a Pipeline. Its error was: {error}"
        ) from error
    columns = tuple(X.columns[len(lags) :])
    constants = X[[name for name in columns if name not in varying(frame)]].iloc[:1]
    constants = constants.reset_index(drop=True)
    pools = regressor.error_pools(X, y)
    return PipelineFit(observed, lags, columns, constants, regressor.estimator, pools, len(y))


def _forecast(task: ForecastTask) -> SeriesForecast:
    fit: PipelineFit | None = task.fitted
    if fit is None:
        raise ValueError(
            "history contains a series that was not fitted, and PipelineForecaster needs a model "
            "for each series. Give it the name that it had in fit, or fit it first."
        )
    data = task.data
    observed = fit.observed if data.y is None else SeriesInput(data.y).read("history")[0]
    dates = observed.future_labels(task.steps)
    if data.tables and not fit.columns:
        raise ValueError("exog was given, but the fit had no exogenous variables. Omit exog.")
    needed = [name for name in fit.columns if name not in fit.constants]
    exog = data.future_exog(needed, fit.columns, task.steps, dates)
    data.warn_if_constants_change(dict(fit.constants.iloc[0]), task.steps, dates)
    start = _initial_lags(observed, fit.lags, task.steps)
    with collect_warnings() as caught:
        table = _simulate(fit, start, exog, task)
    if task.bounds is None or np.isinf(task.bounds).any():
        out_of_range = ObservedRange(fit.observed.values).warning(start[:, None], table[:, None])
        caught += filter(None, [out_of_range])
    explosions = [each for each in caught if each.code == EXPLOSION_WARNING.code]
    for warning in explosions[:1] or caught[:1] + caught[1:][-1:]:
        emit_warning(warning)
    return SeriesForecast(table, dates, observed)


def _initial_lags(observed: ObservedSeries, lags: tuple[int, ...], steps: int) -> Floats:
    """Return the last values of a series that the lags need, with missing ones interpolated."""
    if len(observed.values) < lags[-1]:
        raise ValueError(
            f"history has {len(observed.values)} value(s), but the model uses {lags[-1]} lag(s). "
            "Pass at least that many, oldest first."
        )
    missing_lags = lags[-1] - np.flatnonzero(np.isnan(observed.values[-lags[-1] :]))
    if any(missing <= lag < missing + steps for missing in missing_lags for lag in lags):
        warn(
            ForecastWarning,
            "history_interpolated",
            "Recent values that the forecast needs are missing, and were interpolated linearly. "
            "To use other values, fill them in before forecasting.",
        )
    return filled(observed.values)[-lags[-1] :]


def _simulate(fit: PipelineFit, start: Floats, exog: pd.DataFrame, task: ForecastTask) -> Floats:
    """Return the mean and the quantiles of the simulated paths at each step."""
    _, _, bounds, steps, levels, n_paths, entropy = task
    check_lag_size(len(start), n_paths, 1)
    regressor = UnwrappedRegressor.of(fit.estimator)
    rng = generator(entropy)
    limit = _LIMIT * max(np.nanmax(np.abs(fit.observed.values)), np.nanmax(np.abs(start)), 1e-300)
    names = [f"lag_{lag}" for lag in fit.lags]
    # A ring buffer: the value of step t is in row t modulo the number of rows.
    window = np.tile(start[:, None], n_paths)
    table = np.empty((steps, 2 + 2 * len(levels)))
    for step in range(steps):
        X = pd.DataFrame(window[np.subtract(step, fit.lags) % len(window)].T, columns=names)
        for name in fit.columns:
            source, row = (fit.constants, 0) if name in fit.constants else (exog, step)
            X[name] = source[name].iloc[[row]].array.repeat(n_paths)
        try:
            values = regressor.draw(X, fit.pools, rng)
        except ValueError as error:
            if not step:
                raise
            raise ValueError(
                f"The regressor failed at step {step + 1}: the simulated paths, now between "
                f"{window.min():.3g} and {window.max():.3g}, explode or are invalid input for it. "
                f"Pass bounds, or transform the lags like the target. Its error was: {error}"
            ) from error
        values = values if bounds is None else np.clip(values, *bounds)
        if not (np.abs(values) < limit).all():
            emit_warning(EXPLOSION_WARNING)
            values = np.clip(np.nan_to_num(values, nan=limit), -limit, limit)
        window[step % len(window)] = values
        table[step] = np.append(values.mean(), quantiles(values.copy(), levels))
    return table
