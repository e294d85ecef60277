"""The `forecast`, `simulate` and `impulse_response` methods of fitted models and estimators."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._dynamics.bounds import check_bounds, warn_if_outside
from sktar._dynamics.checks import PredictionChecks
from sktar._dynamics.ensemble import RefitSimulator
from sktar._dynamics.forecast import MAX_STEPS, check_levels, forecast_frame, forecast_table
from sktar._dynamics.impulse import ResponseSimulation, check_shocked, check_shocks, response_frame
from sktar._dynamics.simulation import Simulator
from sktar._dynamics.starts import BURN_IN, future_labels, history_windows
from sktar._input.future import read_future_exog
from sktar._input.history import History, read_history
from sktar._utils.parallel import check_n_boot, check_n_boot_for_level
from sktar._utils.random import generator
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import (
    check_choice,
    check_flag,
    check_int,
    check_optional_int,
    check_size,
)


class SimulationMixin:
    """Forecasts, simulation and impulse responses.

    A subclass defines `_simulator`. If it holds training data, it also overrides the private
    methods that take starting values and exogenous variables from them.
    """

    @property
    def _simulator(self) -> Simulator:
        raise NotImplementedError

    def _series_names(self) -> tuple[Any, ...] | None:
        """Return the series names; None for a single series, whose results have no series axis."""
        return None

    def _simulation_checks(self) -> PredictionChecks | None:
        """Check that the lag columns are lags of y; return the checks for new data, if any."""
        return None

    def _refits(self, n_boot: int, rng: np.random.Generator) -> RefitSimulator:
        """Refit the model to `n_boot` bootstrap samples."""
        raise ValueError(
            f"estimation_error=True refits a model to its data, and a {type(self).__name__} holds "
            "none. Call this method on the fitted estimator instead of its model_."
        )

    def _training_history(self, n_lags: int = 0) -> History | None:
        """Return the end of the training series (for at least `n_lags` lags), if there is one."""
        return None

    def _training_windows(
        self, steps: int = 1, exog: Data = None, n_lags: int = 0
    ) -> tuple[Floats, Floats] | None:
        """Return each training observation's lags and its exogenous values for `steps` steps."""
        return None

    def _history(self, history: Data, n_lags: int = 0) -> History | None:
        """Return the series to continue; `n_lags` is the number of lags that any refits need."""
        if history is None:
            return self._training_history(n_lags)
        past = read_history(history, self._simulator.system.n_lags, self._series_names())
        if len(past.values) < n_lags:
            raise ValueError(
                f"history has {len(past.values)} value(s), but the refits of estimation_error=True "
                f"search the orders and delays again, and need {n_lags} lag(s). Pass a longer one."
            )
        return past

    def _inputs(
        self, exog: Data, steps: int, dates: pd.Index | None = None, history: Data = None
    ) -> Floats:
        return read_future_exog(exog, self._simulator.system.inputs, steps, dates)

    def forecast(
        self,
        steps: int,
        *,
        history: Data = None,
        exog: Data = None,
        levels: float | Sequence[float] = (0.8, 0.95),
        method: str | None = None,
        n_paths: int = 2000,
        bounds: Any = None,
        estimation_error: bool = False,
        n_boot: int = 100,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Forecast by simulating paths, with intervals and regime probabilities.

        The mean of the first step is exact, unless a path reaches one of the `bounds`. There is
        a warning if the forecast explodes, or lies far outside the range of the training data.

        Parameters
        ----------
        steps : int
            The forecast horizon, at most 1e6.
        history : array-like of shape (n,) or (n, n_series), default=None
            The series to continue, oldest first or dated. An estimator defaults to its training
            series, up to the last observed value. A model such as ``model_`` has no default.
        exog : array-like of shape (steps, n_exog) or mapping, default=None
            The exogenous regressors and any exogenous threshold variable at each step.
            Named columns are matched by name and dated rows by date. Unnamed columns must be
            in the order of an estimator's `X`, or of a model's `input_names`.
        levels : float or sequence of float, default=(0.8, 0.95)
            The coverage of each equal-tailed interval.
        method : {"bootstrap", "gaussian", "skeleton"} or None, default=None
            The innovations are resampled from the residuals of the path's current regime, drawn
            from a normal distribution with that regime's variance, or set to zero. None means
            "bootstrap", or "gaussian" for a model that has no residuals.
        n_paths : int, default=2000
            The number of simulated paths: at most 1e6, with at most 1e8 values in all.
        bounds : (low, high), mapping or None, default=None
            The range to which each simulated value is clipped before it is used as a lag. None
            leaves a side open. For several series, pass one pair for all, or a mapping from
            series names to pairs.
        estimation_error : bool, default=False
            Whether the intervals, median and regime probabilities include parameter uncertainty.
            The paths are then divided among residual-bootstrap refits, each of which repeats the
            threshold search. The mean is unchanged. Only available on a fitted estimator.
        n_boot : int, default=100
            The number of bootstrap refits, if `estimation_error` is True.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the simulation.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, ..., ``prob_regime_0``,
            .... The index continues that of the history, or counts steps from 1. Several
            series add a last index level, ``series``. With "skeleton" there is no median or
            interval, and ``mean`` holds the skeleton, which may differ from the mean after step 1.

        Examples
        --------
        >>> import numpy as np, sktar
        >>> y = np.log10(sktar.datasets.load_lynx())
        >>> model = sktar.SETARRegressor(order=2).fit(y).model_
        >>> model.forecast(3, history=y, method="skeleton")["mean"].round(3).to_dict()
        {1935: 3.349, 1936: 2.949, 1937: 2.495}
        """
        simulator = self._simulator
        limits = check_bounds(bounds, self._series_names())
        method = simulator.check_method(method)
        if check_flag("estimation_error", estimation_error) and method == "skeleton":
            raise ValueError(
                "estimation_error=True widens the intervals, and method='skeleton' gives none. "
                "Leave one of them out."
            )
        steps = check_int("steps", steps, 1)
        n_paths = check_int("n_paths", n_paths, 1)
        coverages = check_levels(levels)
        if method == "skeleton":
            n_paths = 1
            coverages = ()
        simulator.check_size(steps, n_paths)
        check_size(steps, MAX_STEPS, "steps", f"steps={steps}", "Use simulate")
        checks = self._simulation_checks()
        past = self._history(history)
        if past is None and simulator.system.n_lags:
            raise ValueError(
                f"A model holds no data to continue. Pass history=, with at least the last "
                f"{simulator.system.n_lags} value(s) of the series, oldest first."
            )
        past = past or History(np.empty((0, simulator.system.n_series)))
        dates = future_labels(past, steps)
        start = simulator.start(past, steps)
        future = self._inputs(exog, steps, dates, history)
        rng = generator(random_state)
        warn_if_outside(simulator.latest(past.values), limits)
        refits = None
        if estimation_error:
            # The refits use a separate random stream, so that they do not change the mean.
            refits = self._refits(min(check_n_boot(n_boot), n_paths), rng.spawn(1)[0])
            refits = refits.within(limits)
            past = self._history(history, refits.system.n_lags) or past
            start = max(start, refits.start(past, steps), key=len)
        bounded = simulator.within(limits)
        table = forecast_table(bounded, start, future, coverages, method, n_paths, rng, refits)
        if checks is not None:
            checks.check_inputs(future, table)
        return forecast_frame(table, dates, self._series_names(), coverages, method)

    def simulate(
        self,
        n: int,
        random_state: Seed = None,
        *,
        burn_in: int | None = None,
        history: Data = None,
        exog: Data = None,
        method: str = "gaussian",
        n_paths: int | None = None,
        bounds: Any = None,
    ) -> Floats:
        """Simulate a series from the model.

        Parameters
        ----------
        n : int
            The length of the series.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the simulation.
        burn_in : int or None, default=None
            The number of initial steps to discard, during which `exog` is held at its first
            row. None means 200, or 0 if `history` is given.
        history : array-like of shape (n_past,) or (n_past, n_series), default=None
            The series to start from. An estimator defaults to the end of its training series,
            and a model such as ``model_`` to zeros.
        exog : array-like of shape (n, n_exog) or mapping, default=None
            The exogenous regressors and any exogenous threshold variable at each step. Named
            columns are matched by name, and rows by position.
        method : {"gaussian", "bootstrap", "skeleton"}, default="gaussian"
            The innovations are drawn from a normal distribution with the current regime's
            variance, resampled from that regime's residuals, or set to zero.
        n_paths : int or None, default=None
            The number of independent series to return along a last axis. None returns one.
        bounds : (low, high), mapping or None, default=None
            The range to which each simulated value is clipped before it is used as a lag. None
            leaves a side open. A mapping gives a pair for each named series.

        Returns
        -------
        ndarray of shape (n,) or (n, n_series)
            The simulated series, with a last axis of length `n_paths` if that is given.

        Examples
        --------
        >>> from sktar import ThresholdModel
        >>> model = ThresholdModel([[0.5], [-0.5]], thresholds=0.0)
        >>> model.simulate(12, random_state=0, history=[2.0], n_paths=500).shape
        (12, 500)
        """
        simulator = self._simulator.within(check_bounds(bounds, self._series_names()))
        system = simulator.system
        method = simulator.check_method(method)
        n = check_int("n", n, 1)
        count = check_optional_int("n_paths", n_paths, 1) or 1
        burn_in = check_optional_int("burn_in", burn_in, 0)
        if burn_in is None:
            burn_in = BURN_IN if history is None else 0
        simulator.check_size(n + burn_in, count)
        checks = self._simulation_checks()
        future = self._inputs(exog, n, None, history)
        if checks is not None:
            checks.check_inputs(future)
        future = np.concatenate([future[:1].repeat(burn_in, axis=0), future])
        # After a burn-in the start hardly matters, so if the end of the training series is
        # unknown, any training observation can be used instead.
        try:
            past = self._history(history) or History(np.zeros((system.n_lags, system.n_series)))
            start = simulator.start(past, n + burn_in)
        except ValueError:
            own = self._training_windows() if history is None and burn_in else None
            if own is None:
                raise
            start = own[0][-1]
        paths = simulator.paths(method, generator(random_state), start, future, count)[burn_in:]
        paths = paths[:, 0] if self._series_names() is None else paths
        return paths[..., 0] if n_paths is None else paths

    def impulse_response(
        self,
        steps: int = 20,
        *,
        shocks: float | Sequence[float] = (-1.0, 1.0),
        units: str = "sigma",
        shocked: Any = None,
        history: Data = None,
        exog: Data = None,
        levels: float | Sequence[float] = (0.8, 0.95),
        method: str | None = None,
        n_histories: int = 200,
        n_paths: int = 500,
        cumulative: bool = False,
        estimation_error: bool = False,
        n_boot: int = 199,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Compute generalised impulse responses, by starting regime and shock.

        A response is the expected path after a given shock at step 0, minus the expected
        path after a random one, from the same history. By default the bands show how it
        varies over the histories of a regime, and are not confidence intervals. With
        `estimation_error` they are confidence bands of the regime's mean response instead.

        Parameters
        ----------
        steps : int, default=20
            The number of steps after the shock.
        shocks : float or sequence of float, default=(-1.0, 1.0)
            The signed sizes of the shock.
        units : {"sigma", "data"}, default="sigma"
            Whether `shocks` are in standard deviations of the starting regime's errors, or in
            the units of the shocked series.
        shocked : name or list of names, default=None
            Which of several series to shock, one at a time; None means all. Shocks are
            orthogonalised by the Cholesky factor of the starting regime's covariance, so
            on impact each moves its own series and those in later columns.
        history : array-like of shape (n,) or (n, n_series), default=None
            A series in which every window of `n_lags` values is used as a history. An estimator
            defaults to its training observations, and a model to a simulated series.
        exog : array-like of shape (steps + 1, n_exog) or mapping, default=None
            The exogenous variables from step 0 on, the same for every history. By default, an
            estimator holds them at their values in each training observation.
        levels : float or sequence of float, default=(0.8, 0.95)
            The share of histories within each band, or with `estimation_error` its confidence.
        method : {"bootstrap", "gaussian", "skeleton"} or None, default=None
            The other innovations are resampled residuals, normal draws, or zero. None means
            "bootstrap", or "gaussian" for a model that has no residuals.
        n_histories : int, default=200
            The maximum number of histories per regime. If there are more, a random subset is used.
        n_paths : int, default=500
            The number of simulated paths for each history and shock.
        cumulative : bool, default=False
            Whether to sum each history's response from step 0 on, before the mean and the
            bands are taken. For a model of growth rates, this gives the response of the level.
        estimation_error : bool, default=False
            Whether the median and the bands describe the mean response over residual-bootstrap
            refits, all started from the same histories. The mean is unchanged.
        n_boot : int, default=199
            The number of bootstrap refits, if `estimation_error` is True.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the simulation.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, ..., indexed by
            (``regime``, ``shock``, ``step``), or for several series by (``shocked``,
            ``regime``, ``shock``, ``step``, ``series``). The regime is that of step 0; regimes
            in which no history starts are left out.

        Examples
        --------
        >>> from sktar import ThresholdModel
        >>> model = ThresholdModel([[0.9], [0.2]], thresholds=0.0)
        >>> responses = model.impulse_response(2, history=[0.0], method="skeleton")
        >>> responses.loc[0, "mean"].unstack("step").to_numpy()
        array([[-1.  , -0.9 , -0.81],
               [ 1.  ,  0.2 ,  0.04]])
        """
        names = self._series_names()
        method = self._simulator.check_method(method)
        steps = check_int("steps", steps, 0)
        n_paths = check_int("n_paths", n_paths, 2)
        coverages = check_levels(levels)
        simulation = ResponseSimulation(
            self._simulator,
            check_shocks(shocks),
            check_shocked(shocked, names),
            check_choice("units", units, ("sigma", "data")),
            method,
            1 if method == "skeleton" else n_paths,
            check_flag("cumulative", cumulative),
        )
        n_histories = check_int("n_histories", n_histories, 1)
        self._simulator.check_size(steps + 1, simulation.n_scenarios * simulation.n_paths)
        rng = generator(random_state)
        checks = self._simulation_checks()
        refits = None
        if check_flag("estimation_error", estimation_error):
            check_n_boot_for_level(check_n_boot(n_boot), max(coverages, default=0.0))
            refits = self._refits(n_boot, rng.spawn(1)[0])
        n_lags = max(each.system.n_lags for each in (self._simulator, refits) if each)
        own = self._training_windows(steps + 1, exog, n_lags) if history is None else None
        if own is None:
            future = self._inputs(exog, steps + 1, None, history)[None]
            past = self._history(history, n_lags)
            starts = history_windows(self._simulator, past, future[0, :1], rng, n_lags)
        else:
            starts, future = own
        if checks is not None:
            checks.check_impulse_exog(np.concatenate(future))
        exog = np.broadcast_to(future, (len(starts), steps + 1, future.shape[2]))
        return response_frame(simulation, starts, exog, n_histories, coverages, names, rng, refits)
