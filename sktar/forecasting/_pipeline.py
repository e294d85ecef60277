"""Recursive forecasts with any regressor."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier

from sktar._design.lagging import lagged_rows, listed_lags
from sktar._dynamics.forecast import quantiles
from sktar._dynamics.stability import EXPLOSION, ObservedRange
from sktar._input.series import check_lag_size
from sktar._storage import record, storable
from sktar._storage.checks import check_array, check_length, check_range
from sktar._utils.random import generator
from sktar._utils.typing import Floats, Seed
from sktar._utils.warnings import ForecastWarning, collect_warnings, issue, warn
from sktar.forecasting._base import Forecast, Forecaster, Job, Request, dates_after
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.inputs import (
    Past,
    SeriesInput,
    read_member,
    rows_at,
    varying,
    warn_if_changed,
)
from sktar.forecasting._components.learners import Learner, residual_pools

#: Paths are held within this many times the series' size, so that `predict` sees finite rows.
_LIMIT = 1e12


@record("PipelineFit", "past lags columns constants estimator pools n_rows")
class PipelineFit(NamedTuple):
    """One fitted series.

    Attributes
    ----------
    past : Past
        Its values.
    lags : tuple of int
        The lags in a row.
    columns : tuple of str
        The outside series that follow them.
    constants : DataFrame
        A row of those that never changed.
    estimator : estimator
        The fitted regressor.
    pools : tuple of ndarray
        The errors to draw from, for each of its regimes.
    n_obs : int
        The rows that were fitted.
    """

    past: Past
    lags: tuple[int, ...]
    columns: tuple[str, ...]
    constants: pd.DataFrame
    estimator: Any
    pools: tuple[Floats, ...]
    n_obs: int


@storable
class PipelineForecaster(Forecaster):
    """Forecast with any regressor or pipeline, by feeding its predictions back as lags.

    The regressor is fitted to the frame of ``make_lags(y, n_lags, exog=exog)``, so a pipeline may
    scale, encode or select those columns as it likes. Each step predicts all the simulated paths
    in one call, and adds errors drawn from the fit.

    Parameters
    ----------
    estimator : regressor
        Anything with scikit-learn's ``fit`` and ``predict``. It is cloned for each series.
    n_lags : int or sequence of int
        How many past values a row holds, or the lags themselves.
    n_jobs, progress
        As in `ThresholdForecaster`.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the paths.

    Attributes
    ----------
    estimator_ : regressor, or Series of them for many series
        The fitted clone.
    n_obs_ : int, or Series for many series
        The rows that were fitted. A row that touches a missing value is left out.
    failures_ : dict
        The error of each series that could not be fitted, by name.

    Notes
    -----
    A regime model's errors are the residuals of the regime that a path is in, as in its own
    forecasts. Any other regressor is fitted five more times, each without a fifth of the rows,
    and its errors there are used. Under a ``TransformedTargetRegressor`` they are added before
    the target is transformed back.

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

    def _forecaster(self, request: Request) -> Callable[[Job], Forecast]:
        return partial(_forecast, request)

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
            check_range("the list of lags", fit.lags or [0], 1, len(fit.past.values) - 1)
            for pool in fit.pools:
                check_array("a regime's errors", pool, float, None)
                check_range("the number of a regime's errors", [len(pool)], 1)
            last = Learner.of(fit.estimator).last
            check_length("the list of errors", fit.pools, getattr(last, "n_regimes_", 1))
            if fit.estimator.n_features_in_ != len(fit.lags) + len(fit.columns):
                raise ValueError("its regressor was fitted to other columns")


def _fit(estimator: Any, lags: tuple[int, ...], member: SeriesInput) -> PipelineFit:
    past, frame = read_member(member)
    X, y = lagged_rows(past.values, lags, frame if frame.shape[1] else None)
    y = pd.Series(y, X.index, name=past.name)
    complete = (X.notna().all(axis=1) & y.notna()).to_numpy()
    if complete.sum() < 2:
        raise ValueError(
            f"y leaves {complete.sum()} row(s) with all {len(lags)} lag(s) observed. Pass a longer "
            "series, fill its gaps, or lower n_lags."
        )
    X, y = X[complete], y[complete]
    if past.index is not None:
        X.index = y.index = past.index[X.index]
    try:
        learner = Learner.of(clone(estimator).fit(X, y))
    except ValueError as error:
        if not (texts := X.select_dtypes(exclude=["number", "bool"]).columns.tolist()):
            raise
        raise ValueError(
            f"The regressor failed on rows whose columns {texts} are not numbers. Drop them, or "
            f"encode them in a Pipeline. Its error was: {error}"
        ) from error
    columns = tuple(X.columns[len(lags) :])
    constants = X[[name for name in columns if name not in varying(frame)]].iloc[:1]
    pools = residual_pools(learner, X, y)
    return PipelineFit(
        past, lags, columns, constants.reset_index(drop=True), learner.whole, pools, len(y)
    )


def _forecast(request: Request, job: Job) -> Forecast:
    fit: PipelineFit | None = job.fitted
    if fit is None:
        raise ValueError(
            "history holds a series that was not fitted, and each has a model of its own. Name it "
            "as in the fit, or fit it first."
        )
    past = (
        fit.past if job.member.y is None else read_member(SeriesInput(job.member.y), "history")[0]
    )
    dates = dates_after(past, request.steps)
    if job.member.tables and not fit.columns:
        raise ValueError("exog was given, but the fit had no outside series. Leave it out.")
    given = [name for name in fit.columns if name not in fit.constants]
    outside = rows_at(job.member, given, fit.columns, request.steps, dates)
    warn_if_changed(job.member, dict(fit.constants.iloc[0]), request.steps, dates)
    start = _start(past, fit.lags, request.steps)
    with collect_warnings() as notes:
        table = _simulate(fit, start, outside, job.bounds, request)
    if job.bounds is None or np.isinf(job.bounds).any():
        notes += filter(
            None, [ObservedRange(fit.past.values).warning(start[:, None], table[:, None])]
        )
    explosions = [note for note in notes if note.code == EXPLOSION.code]
    for note in explosions[:1] or notes[:1] + notes[1:][-1:]:
        issue(note)
    return Forecast(table, dates, past)


def _start(past: Past, lags: tuple[int, ...], steps: int) -> Floats:
    """Return the last values of a series, with any gap bridged."""
    if len(past.values) < lags[-1]:
        raise ValueError(
            f"history has {len(past.values)} value(s), but the model reads {lags[-1]} lag(s). Pass "
            "at least that many, oldest first."
        )
    backs = lags[-1] - np.flatnonzero(np.isnan(past.values[-lags[-1] :]))
    if any(back <= lag < back + steps for back in backs for lag in lags):
        warn(
            ForecastWarning,
            "history_interpolated",
            "The forecast reads recent values that are missing, and takes them from a line across "
            "the gap. Fill them in to choose otherwise.",
        )
    return filled(past.values)[-lags[-1] :]


def _simulate(
    fit: PipelineFit, start: Floats, outside: pd.DataFrame, bounds: Floats | None, request: Request
) -> Floats:
    """Return the mean and the quantiles of the paths at each step."""
    steps, levels, n_paths, entropy = request
    check_lag_size(len(start), n_paths, 1)
    learner = Learner.of(fit.estimator)
    rng = generator(entropy)
    limit = _LIMIT * max(np.nanmax(np.abs(fit.past.values)), np.nanmax(np.abs(start)), 1e-300)
    names = [f"lag_{lag}" for lag in fit.lags]
    # A ring: the value of step t lies in row t modulo its length.
    window = np.tile(start[:, None], n_paths)
    table = np.empty((steps, 2 + 2 * len(levels)))
    for step in range(steps):
        X = pd.DataFrame(window[np.subtract(step, fit.lags) % len(window)].T, columns=names)
        for name in fit.columns:
            source = (
                fit.constants[name].iloc[[0]]
                if name in fit.constants
                else outside[name].iloc[[step]]
            )
            X[name] = source.array.repeat(n_paths)
        try:
            values = _draw(learner, X, fit.pools, rng)
        except ValueError as error:
            if not step:
                raise
            raise ValueError(
                f"At step {step + 1} the paths, between {window.min():.3g} and {window.max():.3g}, "
                "explode or leave what the regressor accepts. Pass bounds, or transform the lags "
                f"as the target is. Its error was: {error}"
            ) from error
        values = values if bounds is None else np.clip(values, *bounds)
        if not (np.abs(values) < limit).all():
            issue(EXPLOSION)
            values = np.clip(np.nan_to_num(values, nan=limit), -limit, limit)
        window[step % len(window)] = values
        table[step] = np.append(values.mean(), quantiles(values.copy(), levels))
    return table


def _draw(
    learner: Learner, X: pd.DataFrame, pools: tuple[Floats, ...], rng: np.random.Generator
) -> Floats:
    """Return the next value of each path."""
    count = len(X)
    regimes = learner.regimes(X)
    sizes = np.array(list(map(len, pools)))
    # Every quantile of the errors is drawn once, and they are centred, which steadies the mean.
    ranks = (rng.permutation(count) + rng.random(count)) / count * sizes[regimes]
    shocks = np.concatenate(pools)[(sizes.cumsum() - sizes)[regimes] + ranks.astype(np.int64)]
    if count > 1:
        shocks -= shocks.mean()
    with np.errstate(all="ignore"):
        return learner.outwards(learner.predict(X) + shocks)
