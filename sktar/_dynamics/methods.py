"""The public methods that run a model forward, for models and estimators alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._dynamics.bounds import check_bounds, warn_if_outside
from sktar._dynamics.checks import PredictionChecks
from sktar._dynamics.ensemble import Ensemble
from sktar._dynamics.forecast import (
    MAX_STEPS,
    check_levels,
    forecast_frame,
    forecast_table,
    regime_shares,
)
from sktar._dynamics.impulse import ShockDesign, check_shocked, check_shocks, response_frame
from sktar._dynamics.simulation import Simulator
from sktar._dynamics.starts import BURN_IN, future_labels, windows_of
from sktar._input.future import read_inputs
from sktar._input.history import History, read_history
from sktar._utils.parallel import check_n_boot, check_resolution
from sktar._utils.random import generator
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import (
    check_choice,
    check_flag,
    check_int,
    check_optional_int,
    check_size,
)


class Dynamics:
    """Forecasts, simulation and impulse responses.

    A subclass gives `_simulator`. One that holds data also overrides the private methods.
    """

    @property
    def _simulator(self) -> Simulator:
        raise NotImplementedError

    def _series_names(self) -> tuple[Any, ...] | None:
        """Name the series; None if there is one, whose results then have no axis for it."""
        raise NotImplementedError

    def _feedback_checks(self) -> PredictionChecks | None:
        """Check that simulated values may be fed back. Return what the sample, if any, covers."""
        return None

    def _refits(self, n_boot: int, rng: np.random.Generator) -> Ensemble:
        """Fit the model again to resampled responses."""
        raise ValueError(
            f"estimation_error=True refits a model to its data, and a {type(self).__name__} holds "
            "none. Call this method on the fitted estimator instead of its model_."
        )

    def _own_history(self, n_lags: int = 0) -> History | None:
        """Return the end of the sample, if there is one: the model's lags, or `n_lags` if more."""
        return None

    def _own_starts(
        self, steps: int = 1, exog: Data = None, n_lags: int = 0
    ) -> tuple[Floats, Floats] | None:
        """Return the past at each row of the sample, if any, and inputs for the steps after it."""
        return None

    def _history(self, history: Data, n_lags: int = 0) -> History | None:
        """Return the series to continue; `n_lags` is how far back any refits read."""
        if history is None:
            return self._own_history(n_lags)
        past = read_history(history, self._simulator.system.n_lags, self._series_names())
        if len(past.values) < n_lags:
            raise ValueError(
                f"history has {len(past.values)} value(s), but the refits of estimation_error=True "
                f"search the orders and delays again, and read {n_lags} lag(s). Pass a longer one."
            )
        return past

    def _inputs(
        self, exog: Data, steps: int, dates: pd.Index | None = None, history: Data = None
    ) -> Floats:
        return read_inputs(exog, self._simulator.system.inputs, steps, dates)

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

        The mean of the first step is exact, unless a path meets one of the `bounds`. A forecast
        that explodes, or lies far outside the values fitted, gives a warning.

        Parameters
        ----------
        steps : int
            How far ahead; at most 1e6.
        history : array-like of shape (n,) or (n, n_series), optional
            The series to continue, oldest first or dated. An estimator defaults to the one
            it was fitted to, up to its last observed value; a model has no default.
        exog : array-like of shape (steps, n_inputs) or mapping, optional
            The exogenous regressors and the outside threshold variable at each step.
            Named columns are found by name and dated rows by date. Unnamed columns are in
            their order in an estimator's `X`, or in a model's `input_names`.
        levels : float or sequence of float, default=(0.8, 0.95)
            The coverage of each equal-tailed interval.
        method : {"bootstrap", "gaussian", "skeleton"} or None, default=None
            Shocks are drawn from the residuals of the regime that a path is in, or from a
            normal law with that regime's variance, or are all zero. None is "bootstrap",
            or "gaussian" for a model that has no residuals.
        n_paths : int, default=2000
            The number of paths: at most 1e6, with at most 1e8 values in all.
        bounds : (low, high), mapping or None, default=None
            A range that the series cannot leave; None leaves a side open. A simulated value
            past an end is set to it before it is fed back. Several series share one pair, or
            a mapping gives some of them their own, by name.
        estimation_error : bool, default=False
            Whether the intervals, the median and the regime probabilities allow for the error
            of the estimates. The paths are then shared among refits to resampled residuals,
            each of which repeats the search. The mean stays as it is. It needs an estimator.
        n_boot : int, default=100
            The refits of `estimation_error`.
        random_state : int, Generator, RandomState or None
            The seed.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, ..., ``prob_regime_0``,
            .... The index continues that of the history, or counts steps from 1. Several
            series add a last index level, ``series``. A skeleton has no median or bounds;
            its one path stands under ``mean``, though past the first step it is not the mean.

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
        checks = self._feedback_checks()
        past = self._history(history)
        if past is None and simulator.system.n_lags:
            raise ValueError(
                f"A model holds no data to continue. Pass history=, with at least the last "
                f"{simulator.system.n_lags} value(s) of the series, oldest first."
            )
        past = past or History(np.empty((0, simulator.system.n_series)))
        dates = future_labels(past, steps)
        start = simulator.start(past, steps)
        inputs = self._inputs(exog, steps, dates, history)
        rng = generator(random_state)
        warn_if_outside(simulator.latest(past.values), limits)
        refits = None
        if estimation_error:
            # A stream of their own leaves the mean as it is without them.
            refits = self._refits(min(check_n_boot(n_boot), n_paths), rng.spawn(1)[0])
            refits = refits.within(limits)
            past = self._history(history, refits.system.n_lags) or past
            start = max(start, refits.start(past, steps), key=len)
        bounded = simulator.within(limits)
        table = forecast_table(bounded, start, inputs, coverages, method, n_paths, rng, refits)
        if checks is not None:
            checks.check_inputs(inputs, regime_shares(table, simulator.system) > 0)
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
        """Draw a series from the model.

        Parameters
        ----------
        n : int
            The length.
        random_state : int, Generator, RandomState or None
            The seed.
        burn_in : int or None, default=None
            The steps that are discarded first, during which `exog` stays at its first
            row. None is 200, or 0 if `history` is given.
        history : array-like of shape (n_past,) or (n_past, n_series), optional
            The series to start from. An estimator defaults to the end of its sample, and
            a model to zeros.
        exog : array-like of shape (n, n_inputs) or mapping, optional
            As for `forecast`, but its rows go by position.
        method : {"gaussian", "bootstrap", "skeleton"}, default="gaussian"
            As for `forecast`.
        n_paths : int or None, default=None
            A number of independent series, to return along a last axis.
        bounds : (low, high), mapping or None, default=None
            As for `forecast`.

        Returns
        -------
        ndarray of shape (n,) or (n, n_series), then n_paths if that is given
            The values.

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
        checks = self._feedback_checks()
        inputs = self._inputs(exog, n, None, history)
        if checks is not None:
            checks.check_inputs(inputs)
        inputs = np.concatenate([inputs[:1].repeat(burn_in, axis=0), inputs])
        # A burn-in forgets its start, so any row of the sample will do if its end is unknown.
        try:
            past = self._history(history) or History(np.zeros((system.n_lags, system.n_series)))
            start = simulator.start(past, n + burn_in)
        except ValueError:
            own = self._own_starts() if history is None and burn_in else None
            if own is None:
                raise
            start = own[0][-1]
        paths = simulator.paths(method, generator(random_state), start, inputs, count)[burn_in:]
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

        A response is the expected path after a given shock at step 0, less the expected
        path after a random one, from the same history. By default the bands show how it
        varies over the histories of a regime, and are not confidence intervals. With
        `estimation_error` they are confidence bands of the regime's mean response instead.

        Parameters
        ----------
        steps : int, default=20
            The steps after the shock.
        shocks : float or sequence of float, default=(-1.0, 1.0)
            The signed sizes of the shock.
        units : {"sigma", "data"}, default="sigma"
            Whether sizes count the starting regime's standard deviations, or the units
            of the shocked series.
        shocked : name or list of names, optional
            Which of several series to shock, one at a time; all by default. Shocks are
            orthogonalised by the Cholesky factor of the starting regime's covariance, so
            on impact each moves its own series and those in later columns.
        history : array-like of shape (n,) or (n, n_series), optional
            A series, each of whose runs of `n_lags` values is a history. An estimator
            defaults to the rows of its fit, and a model to a simulated series.
        exog : array-like of shape (steps + 1, n_inputs) or mapping, optional
            The inputs from step 0 on, for every history. By default each row of an
            estimator's fit holds its own inputs fixed.
        levels : float or sequence of float, default=(0.8, 0.95)
            The share of the histories that each band holds, or its confidence level.
        method : {"bootstrap", "gaussian", "skeleton"} or None, default=None
            The law of all other shocks, as for `forecast`.
        n_histories : int, default=200
            The most histories for each regime; more are sampled at random.
        n_paths : int, default=500
            The paths for each history and shock.
        cumulative : bool, default=False
            Whether to sum each history's response from step 0 on, before the mean and the
            bands are taken. For a model of growth rates that is the response of the level.
        estimation_error : bool, default=False
            Whether the median and the bands are those of the mean response over refits, as in
            `forecast`. Each refit responds to the same histories. The mean stays as it is.
        n_boot : int, default=199
            The refits of `estimation_error`.
        random_state : int, Generator, RandomState or None
            The seed.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``median``, ``lower_80``, ``upper_80``, ..., indexed by
            (``regime``, ``shock``, ``step``), or for several series by (``shocked``,
            ``regime``, ``shock``, ``step``, ``series``). The regime is that of step 0; one
            that no history leads to is left out.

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
        experiment = ShockDesign(
            self._simulator,
            check_shocks(shocks),
            check_shocked(shocked, names),
            check_choice("units", units, ("sigma", "data")),
            method,
            1 if method == "skeleton" else n_paths,
            check_flag("cumulative", cumulative),
        )
        n_histories = check_int("n_histories", n_histories, 1)
        self._simulator.check_size(steps + 1, experiment.n_arms * experiment.n_paths)
        rng = generator(random_state)
        checks = self._feedback_checks()
        refits = None
        if check_flag("estimation_error", estimation_error):
            check_resolution(check_n_boot(n_boot), max(coverages, default=0.0))
            refits = self._refits(n_boot, rng.spawn(1)[0])
        n_lags = max(each.system.n_lags for each in (self._simulator, refits) if each)
        own = self._own_starts(steps + 1, exog, n_lags) if history is None else None
        if own is None:
            inputs = self._inputs(exog, steps + 1, None, history)[None]
            past = self._history(history, n_lags)
            starts = windows_of(self._simulator, past, inputs[0, :1], rng, n_lags)
        else:
            starts, inputs = own
        if checks is not None:
            checks.check_response(np.concatenate(inputs))
        inputs = np.broadcast_to(inputs, (len(starts), steps + 1, inputs.shape[2]))
        return response_frame(
            experiment, starts, inputs, n_histories, coverages, names, rng, refits
        )
