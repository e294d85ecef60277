"""Extrapolation and lag checks for predict and forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktar._design.lag_checks import follows_own_past
from sktar._design.time_terms import parse_time_term
from sktar._design.training_data import TrainingData
from sktar._dynamics.system import System
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.warnings import DataWarning, ForecastWarning, warn

#: Eigenvalues of the standardised X'X below this share of the largest are treated as zero.
_RANK_TOLERANCE = 1e-12
#: The largest component, in standardised units, that new data may have in that null space.
_NULL_TOLERANCE = 1e-3


@dataclass(frozen=True)
class PredictionChecks(TrainingData):
    """Checks of new data against the training data and the fitted equations."""

    system: System
    #: The column of X for each lag and exogenous variable of the `system`.
    state_columns: Ints

    @cached_property
    def lag_columns(self) -> Ints:
        """The column of X for each lag, of shape (n_lags, n_series); -1 where X lacks the lag."""
        count = self.system.n_lags * self.system.n_series
        return self.state_columns[:count].reshape(-1, self.system.n_series)

    def lag_columns_up_to(self, n_lags: int) -> Ints:
        """Return the column of X for each lag, up to `n_lags` or the model's last lag if later."""
        if n_lags <= self.system.n_lags:
            return self.lag_columns
        return self.terms.roles.state_columns(n_lags, ()).reshape(n_lags, -1)

    @cached_property
    def exog_columns(self) -> Ints:
        """The column of X for each exogenous variable."""
        return self.state_columns[self.lag_columns.size :]

    @cached_property
    def input_sources(self) -> list[int]:
        """The sorted positions of the exogenous variables in the user's X, before encoding."""
        columns = [j for j in self.exog_columns.tolist() if j < self.width]
        encoding = self.sample.encoding
        return sorted(set(columns if encoding is None else map(encoding.source, columns)))

    def check_lags(self, declared: bool) -> None:
        """Check that the lag columns are lags of y, as multi-step simulation requires.

        A certain mismatch is an error. A likely one is a warning, unless the user `declared` the
        lags with `lag_columns`.
        """
        if self.lag_mismatch is None:
            return
        if self.lag_mismatch.certain:
            raise ValueError(
                f"{self.lag_mismatch.reason} The lags in X are not the earlier values of y, so "
                "the model cannot be iterated forward, with or without history=; predict "
                "still works. If X holds other columns or its lags in another order, name the "
                "lags with lag_columns. If a scaler or TransformedTargetRegressor changed X or y, "
                "forecast with PipelineForecaster, or fit to the unscaled output of make_lags."
            )
        if not declared:
            warn(
                DataWarning,
                "doubtful_lags",
                f"{self.lag_mismatch.reason} If it is that lag and the observations are not "
                "consecutive, confirm it with lag_columns. If X or y was transformed, this result "
                "is wrong: use PipelineForecaster.",
            )

    @cached_property
    def _endogenous_threshold_column(self) -> str | None:
        """The name of the threshold column if it is a function of past values of y; else None."""
        weights = self.system.threshold_coef[1 + self.lag_columns.size :]
        roles = self.terms.roles
        for column in self.exog_columns[weights != 0]:
            if roles.lags and follows_own_past(self.sample, roles, column):
                return roles.names[column]
        return None

    def check_impulse_exog(self, exog: Floats) -> None:
        """Check the exogenous values of an impulse response; warn if one should react to shocks."""
        self.check_inputs(exog)
        if (name := self._endogenous_threshold_column) is not None:
            warn(
                ForecastWarning,
                "threshold_variable_fixed",
                f"threshold_column={name!r} is a function of the series' own past, but is held "
                "fixed, so no shock changes the regime. Let the model compute it: "
                'threshold_variable="mean" for a moving average, or "momentum", "change" or '
                '"absolute".',
            )

    @cached_property
    def _training_exog(self) -> Floats:
        """The exogenous variables of the training observations."""
        return self.sample.X[:, self.exog_columns][self.sample.fitted]

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats, Bools]:
        """The minimum and maximum of each exogenous variable, and whether it is non-decreasing."""
        rows = self._training_exog
        rising = np.asarray((rows[1:] >= rows[:-1]).all(axis=0))
        return rows.min(axis=0), rows.max(axis=0), rising

    def check_inputs(self, exog: Floats, forecast: Floats | None = None) -> None:
        """Warn if future exogenous values need extrapolation or unidentified coefficients.

        Given the result of `forecast_table`, only the regimes that its paths visit are checked.
        """
        if self.system.inputs:
            self._check_range(exog)
            reached = None if forecast is None else forecast[:, 0, -len(self.system.coef) :] > 0
            self._check_identified(exog, reached)

    def _check_range(self, exog: Floats) -> None:
        """Warn if an exogenous value is outside the training range by more than its width."""
        low, high, rising = self._ranges
        width = high - low
        far = ((exog < low - width) | (exog > high + width)) & (width > 0)
        # A trending variable is expected to leave its range, so only its first step is checked.
        far[1:, rising] = False
        far[:, [parse_time_term(name) is not None for name in self.system.inputs]] = False
        encoding = self.sample.encoding
        for j in np.flatnonzero(far.any(axis=0)):
            if encoding is None or encoding.dates_of(self.exog_columns[j]) is None:
                warn(
                    ForecastWarning,
                    "exog_out_of_range",
                    f"exog holds {exog[far[:, j].argmax(), j]:g} for {self.system.inputs[j]!r}, "
                    f"far outside the range fitted, {low[j]:g} to {high[j]:g}. If a Pipeline "
                    "scaled that column, scale exog the same way, or use PipelineForecaster.",
                )
                return

    @cached_property
    def _null_space(self) -> tuple[Floats, Floats, Floats] | None:
        """The null space of the exogenous regressors in each regime; None if they have full rank.

        Returns the centre and scale that standardise the exogenous variables, and a basis of shape
        (n_regimes, 1 + n_exog, n_directions): weights on a constant and the standardised
        variables that give zero for every training observation of the regime.
        """
        is_regressor = np.isin(self.exog_columns, self.terms.roles.exog)
        if not is_regressor.any():
            return None
        exog = self._training_exog
        coef = self.system.coef[:, 0][:, np.r_[0, -len(is_regressor) : 0]]
        free = np.append(self.terms.intercept or coef[:, 0].any(), is_regressor)
        centre = exog.mean(axis=0) if free[0] else np.zeros(len(is_regressor))
        scale = np.abs(exog - centre).max(axis=0)
        scale[scale == 0] = 1.0
        rows = np.column_stack([np.ones(len(exog)), (exog - centre) / scale])
        states = self.sample.complete()[0].take(self.state_columns, axis=1)
        states[:, (self.state_columns < 0) | np.isnan(states).any(axis=0)] = 0.0
        regimes = self.system.regimes(states)
        # In every model family, a coefficient shared by regimes is exactly equal in each of them.
        owners = ((coef[:, None] == coef) & (coef != 0)).argmax(axis=1)
        owners = np.where(coef != 0, owners, np.arange(len(coef))[:, None])
        keys = (owners * len(free) + np.arange(len(free)))[:, free]
        places = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
        products = np.zeros((places.max() + 1, places.max() + 1))
        for regime, own in enumerate(places):
            members = rows[regimes == regime][:, free]
            products[np.ix_(own, own)] += members.T @ members
        eigenvalues, vectors = np.linalg.eigh(products)
        basis = vectors[:, eigenvalues <= _RANK_TOLERANCE * eigenvalues[-1]]
        if not basis.size:
            return None
        directions = np.zeros((len(coef), len(free), basis.shape[1]))
        directions[:, free] = basis[places]
        return centre, scale, directions

    def warn_if_unidentified(self, states: Floats) -> None:
        """Warn if a prediction depends on a coefficient that the training data do not identify."""
        if self._null_space is not None:
            reached = self.system.regimes(states)[:, None] == np.arange(len(self.system.coef))
            self._check_identified(states[:, self.lag_columns.size :], reached)

    def _check_identified(self, exog: Floats, reached: Bools | None) -> None:
        """Warn if `exog` needs an unidentified coefficient in a regime `reached` (None: any)."""
        if self._null_space is None:
            return
        if reached is None and not self.system.self_exciting:
            lags = np.zeros((len(exog), self.lag_columns.size))
            self.warn_if_unidentified(np.hstack([lags, exog]))
            return
        centre, scale, directions = self._null_space
        rows = np.column_stack([np.ones(len(exog)), (exog - centre) / scale])
        for regime, weights in enumerate(directions):
            members = rows if reached is None else rows[reached[:, regime]]
            components = members @ weights
            unknown = np.flatnonzero((np.abs(components) > _NULL_TOLERANCE).any(axis=1))
            if len(unknown):
                loadings = np.abs(weights[1:] @ components[unknown[0]])
                involved = loadings > _NULL_TOLERANCE * loadings.max()
                names = np.array(self.system.inputs)[involved].tolist()
                warn(
                    ForecastWarning,
                    "unseen_coefficients",
                    f"The result is arbitrary, because it needs coefficients that regime {regime} "
                    f"does not identify: none of its observations had these values of {names}. "
                    "Share those terms between the regimes with switching=, or merge rare levels.",
                )
                return
