"""Error estimation and one-step simulation for an arbitrary scikit-learn regressor."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import collect_warnings

#: The number of contiguous folds for cross-validated errors.
_FOLDS = 5
#: With fewer observations, in-sample residuals are used instead.
_MIN_OBS = 20


class UnwrappedRegressor(NamedTuple):
    """A fitted estimator, split into its transformers and its final regressor."""

    #: The complete estimator, whose ``predict`` is called.
    estimator: Any
    #: The transformers of X, in order.
    steps: tuple[Any, ...]
    #: The final regressor.
    final: Any
    #: The transformers of the target, in order.
    targets: tuple[Any, ...]

    @classmethod
    def of(cls, estimator: Any) -> "UnwrappedRegressor":
        """Unwrap nested pipelines, parameter searches and transformed-target regressors."""
        steps, targets, final = [], [], estimator
        while True:
            if hasattr(final, "best_estimator_"):
                final = final.best_estimator_
            elif hasattr(final, "named_steps"):
                *before, final = (step for _, step in final.steps)
                steps += [step for step in before if step not in (None, "passthrough")]
            elif hasattr(final, "regressor_") and hasattr(final, "transformer_"):
                targets.append(final.transformer_)
                final = final.regressor_
            else:
                return cls(estimator, tuple(steps), final, tuple(targets))

    @property
    def has_regimes(self) -> bool:
        """Whether the final regressor has regimes, each with its own error distribution."""
        return hasattr(self.final, "predict_regime")

    def regimes(self, X: pd.DataFrame) -> Ints:
        """Return the regime of each observation; all 0 if the regressor has no regimes."""
        if not self.has_regimes:
            return np.zeros(len(X), np.int64)
        for step in self.steps:
            X = step.transform(X)
        return np.asarray(self.final.predict_regime(X))

    def predict(self, X: pd.DataFrame) -> Floats:
        """Predict on the scale of the transformed target, where the errors are additive."""
        return self.transform_target(np.asarray(self.estimator.predict(X), float).reshape(len(X)))

    def transform_target(self, values: Floats) -> Floats:
        """Transform values of the series to the scale of the final regressor's target."""
        for transformer in self.targets:
            values = np.ravel(transformer.transform(values[:, None]))
        return values

    def error_pools(self, X: pd.DataFrame, y: pd.Series) -> tuple[Floats, ...]:
        """Return the centred and sorted prediction errors of each regime, for resampling.

        For a regime model these are its residuals, as in its own forecasts. Any other regressor
        may overfit badly, so its errors are cross-validated.
        """
        errors = self.transform_target(y.to_numpy()) - self.predict(X)
        if not self.has_regimes and len(y) >= _MIN_OBS:
            chosen = getattr(self.estimator, "best_estimator_", self.estimator)
            for test in np.array_split(np.arange(len(y)), _FOLDS):
                train = np.delete(np.arange(len(y)), test)
                try:
                    with collect_warnings():
                        fitted = clone(chosen).fit(X.iloc[train], y.iloc[train])
                        predicted = self._replace(estimator=fitted).predict(X.iloc[test])
                except ValueError:
                    # Keep the residuals if, for example, a category occurs only in this fold.
                    continue
                errors[test] = self.transform_target(y.to_numpy()[test]) - predicted
        regimes = self.regimes(X)
        count = max(getattr(self.final, "n_regimes_", 1), regimes.max() + 1)
        pools = [errors[regimes == regime] for regime in range(count)]
        pools = [pool if len(pool) else errors for pool in pools]
        return tuple(np.sort(pool - pool.mean()) for pool in pools)

    def draw(self, X: pd.DataFrame, pools: tuple[Floats, ...], rng: np.random.Generator) -> Floats:
        """Return the prediction for each row of X plus an error drawn from its regime's pool."""
        count = len(X)
        regimes = self.regimes(X)
        sizes = np.array(list(map(len, pools)))
        # Stratified and centred draws reduce the Monte Carlo error of the mean.
        ranks = (rng.permutation(count) + rng.random(count)) / count * sizes[regimes]
        shocks = np.concatenate(pools)[(sizes.cumsum() - sizes)[regimes] + ranks.astype(np.int64)]
        if count > 1:
            shocks -= shocks.mean()
        with np.errstate(all="ignore"):
            values = self.predict(X) + shocks
            for transformer in self.targets[::-1]:
                values = np.ravel(transformer.inverse_transform(values[:, None]))
        return values
