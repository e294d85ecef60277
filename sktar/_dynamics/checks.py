"""What the rows of a fit can vouch for, checked when a prediction or a forecast asks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktar._design.fitted import TrainingData
from sktar._design.lag_checks import follows_own_past
from sktar._design.time_terms import time_term
from sktar._dynamics.system import System
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.warnings import DataWarning, ForecastWarning, warn

#: A direction of the standardised regressors with less than this share of their squares is unseen.
_UNSEEN = 1e-12
#: How far, in standardised units, a row may reach in such a direction.
_SLACK = 1e-3


@dataclass(frozen=True)
class PredictionChecks(TrainingData):
    """Checks of new data against the `system` and `state_columns` of a fit, prepared on use."""

    system: System
    state_columns: Ints

    @cached_property
    def lag_columns(self) -> Ints:
        """The column of X behind each lag, of shape (n_lags, n_series); -1 where X lacks it."""
        count = self.system.n_lags * self.system.n_series
        return self.state_columns[:count].reshape(-1, self.system.n_series)

    def deeper_columns(self, n_lags: int) -> Ints:
        """Return `lag_columns`, continued to `n_lags` lags if that is further back."""
        if n_lags <= self.system.n_lags:
            return self.lag_columns
        return self.terms.roles.state_columns(n_lags, ()).reshape(n_lags, -1)

    @cached_property
    def input_columns(self) -> Ints:
        """The column of X behind each input."""
        return self.state_columns[self.lag_columns.size :]

    @cached_property
    def input_sources(self) -> list[int]:
        """The user's columns that the inputs come from, in their order in X."""
        columns = [j for j in self.input_columns.tolist() if j < self.width]
        encoding = self.sample.encoding
        return sorted(set(columns if encoding is None else map(encoding.source, columns)))

    def check_feedback(self, declared: bool) -> None:
        """Refuse to feed values back into columns that are no lags; `declared` is lag_columns."""
        if self.lag_mismatch is None:
            return
        if self.lag_mismatch.certain:
            raise ValueError(
                f"{self.lag_mismatch.reason} The lags in X are not the earlier values of y, so "
                "the model cannot feed its own values back in, with or without history=; predict "
                "still works. If X holds other columns or its lags in another order, name the "
                "lags with lag_columns. If a scaler or TransformedTargetRegressor changed X or y, "
                "forecast with PipelineForecaster, or fit to unscaled rows from make_lags."
            )
        if not declared:
            warn(
                DataWarning,
                "doubtful_lags",
                f"{self.lag_mismatch.reason} If it is that lag, in rows that do not overlap, say "
                "so with lag_columns. If X or y was transformed, this result is wrong: use "
                "PipelineForecaster.",
            )

    @cached_property
    def _frozen_variable(self) -> str | None:
        """The name of an outside threshold variable that is made of the series' own past."""
        weights = self.system.rule[1 + self.lag_columns.size :]
        roles = self.terms.roles
        for column in self.input_columns[weights != 0]:
            if roles.lags and follows_own_past(self.sample, roles, column):
                return roles.names[column]
        return None

    def check_response(self, inputs: Floats) -> None:
        """Check the inputs of a response, and warn if a shock should move one of them."""
        self.check_inputs(inputs)
        if self._frozen_variable is not None:
            warn(
                ForecastWarning,
                "threshold_variable_fixed",
                f"threshold_column={self._frozen_variable!r} is a function of the series' own "
                "past, but is held fixed, so no shock changes the regime. Let the model compute "
                'it: threshold_variable="mean" for a moving average, or "momentum", "change" or '
                '"absolute".',
            )

    @cached_property
    def _inputs(self) -> Floats:
        """The inputs of the rows fitted."""
        return self.sample.X[:, self.input_columns][self.sample.fitted]

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats, Bools]:
        """The least and the greatest value of each input, and which inputs never fall."""
        rows = self._inputs
        rising = np.asarray((rows[1:] >= rows[:-1]).all(axis=0))
        return rows.min(axis=0), rows.max(axis=0), rising

    def check_inputs(self, inputs: Floats, reached: Bools | None = None) -> None:
        """Warn of future inputs unlike any fitted. `reached` marks the regimes of each step."""
        if self.system.inputs:
            self._check_range(inputs)
            self._check_seen(inputs, reached)

    def _check_range(self, inputs: Floats) -> None:
        """Warn of future inputs that lie further from the fitted range than it is wide."""
        low, high, rising = self._ranges
        width = high - low
        far = ((inputs < low - width) | (inputs > high + width)) & (width > 0)
        # A trend is bound to leave its range, so only its start can be wrong.
        far[1:, rising] = False
        far[:, [time_term(name) is not None for name in self.system.inputs]] = False
        encoding = self.sample.encoding
        for j in np.flatnonzero(far.any(axis=0)):
            if encoding is None or encoding.dates_of(self.input_columns[j]) is None:
                warn(
                    ForecastWarning,
                    "exog_out_of_range",
                    f"exog holds {inputs[far[:, j].argmax(), j]:g} for {self.system.inputs[j]!r}, "
                    f"far outside the range fitted, {low[j]:g} to {high[j]:g}. If a Pipeline "
                    "scaled that column, pass it scaled alike, or use PipelineForecaster.",
                )
                return

    @cached_property
    def _unseen(self) -> tuple[Floats, Floats, Floats] | None:
        """The directions of the inputs that leave each regime's fitted values undetermined.

        Returns
        -------
        centre, scale : ndarray of shape (n_inputs,)
            What standardises the inputs.
        directions : ndarray of shape (n_regimes, 1 + n_inputs, n_directions)
            Weights on a constant and the standardised inputs, which every row of the regime
            sums to zero. All is None if there are no such weights.
        """
        exog = np.isin(self.input_columns, self.terms.roles.exog)
        if not exog.any():
            return None
        coef = self.system.coef[:, 0][:, np.r_[0, -len(exog) : 0]]
        free = np.append(self.terms.intercept or coef[:, 0].any(), exog)
        centre = self._inputs.mean(axis=0) if free[0] else np.zeros(len(exog))
        scale = np.abs(self._inputs - centre).max(axis=0)
        scale[scale == 0] = 1.0
        rows = np.column_stack([np.ones(len(self._inputs)), (self._inputs - centre) / scale])
        states = self.sample.complete()[0].take(self.state_columns, axis=1)
        states[:, (self.state_columns < 0) | np.isnan(states).any(axis=0)] = 0.0
        regimes = self.system.regimes(states)
        # Regimes that share a coefficient have the very same figure, whatever the family.
        owners = ((coef[:, None] == coef) & (coef != 0)).argmax(axis=1)
        owners = np.where(coef != 0, owners, np.arange(len(coef))[:, None])
        keys = (owners * len(free) + np.arange(len(free)))[:, free]
        places = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
        products = np.zeros((places.max() + 1, places.max() + 1))
        for regime, own in enumerate(places):
            members = rows[regimes == regime][:, free]
            products[np.ix_(own, own)] += members.T @ members
        sizes, vectors = np.linalg.eigh(products)
        unseen = vectors[:, sizes <= _UNSEEN * sizes[-1]]
        if not unseen.size:
            return None
        directions = np.zeros((len(coef), len(free), unseen.shape[1]))
        directions[:, free] = unseen[places]
        return centre, scale, directions

    def check_rows(self, states: Floats) -> None:
        """Warn if the prediction of some row needs a coefficient that the fit left open."""
        if self._unseen is not None:
            reached = self.system.regimes(states)[:, None] == np.arange(len(self.system.coef))
            self._check_seen(states[:, self.lag_columns.size :], reached)

    def _check_seen(self, inputs: Floats, reached: Bools | None) -> None:
        """Do so for rows of inputs, given the regimes that each reaches; None is all it can."""
        if self._unseen is None:
            return
        if reached is None and not self.system.self_exciting:
            lags = np.zeros((len(inputs), self.lag_columns.size))
            self.check_rows(np.hstack([lags, inputs]))
            return
        centre, scale, directions = self._unseen
        rows = np.column_stack([np.ones(len(inputs)), (inputs - centre) / scale])
        for regime, weights in enumerate(directions):
            members = rows if reached is None else rows[reached[:, regime]]
            reach = members @ weights
            unknown = np.flatnonzero((np.abs(reach) > _SLACK).any(axis=1))
            if len(unknown):
                involved = np.abs(weights[1:] @ reach[unknown[0]])
                names = np.array(self.system.inputs)[involved > _SLACK * involved.max()].tolist()
                warn(
                    ForecastWarning,
                    "unseen_coefficients",
                    f"The result needs coefficients that regime {regime} never saw: none of its "
                    f"fitted rows had these values of {names}, so the figure is arbitrary. Share "
                    "those terms between the regimes with switching=, or merge rare levels.",
                )
                return
