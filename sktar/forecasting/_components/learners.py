"""What a regressor from outside lets a forecaster know of its noise."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from sktar._utils.typing import Floats, Ints
from sktar._utils.warnings import collect_warnings

#: The stretches of time that are each predicted by a fit to the others.
_FOLDS = 5
#: With fewer rows, the residuals of the fit itself must do.
_LEAST_ROWS = 20


class Learner(NamedTuple):
    """A fitted regressor, with what stands in front of it and behind it.

    Attributes
    ----------
    whole : estimator
        What predicts.
    steps : tuple of transformers
        What turns the rows into those of `last`.
    last : estimator
        The regressor itself.
    targets : tuple of transformers
        What turns the values into its targets.
    """

    whole: Any
    steps: tuple[Any, ...]
    last: Any
    targets: tuple[Any, ...]

    @classmethod
    def of(cls, whole: Any) -> "Learner":
        """Look inside pipelines, searches and regressors of a transformed target."""
        steps, targets, last = [], [], whole
        while True:
            if hasattr(last, "best_estimator_"):
                last = last.best_estimator_
            elif hasattr(last, "named_steps"):
                *before, last = (step for _, step in last.steps)
                steps += [step for step in before if step not in (None, "passthrough")]
            elif hasattr(last, "regressor_") and hasattr(last, "transformer_"):
                targets.append(last.transformer_)
                last = last.regressor_
            else:
                return cls(whole, tuple(steps), last, tuple(targets))

    @property
    def has_regimes(self) -> bool:
        """Whether the regressor sorts rows into regimes, each with noise of its own."""
        return hasattr(self.last, "predict_regime")

    def regimes(self, X: pd.DataFrame) -> Ints:
        """Return the regime of each row; 0 if there are none."""
        if not self.has_regimes:
            return np.zeros(len(X), np.int64)
        for step in self.steps:
            X = step.transform(X)
        return np.asarray(self.last.predict_regime(X))

    def predict(self, X: pd.DataFrame) -> Floats:
        """Predict on the scale where the noise adds."""
        return self.inwards(np.asarray(self.whole.predict(X), float).reshape(len(X)))

    def inwards(self, values: Floats) -> Floats:
        """Move values to the scale of the regressor's own targets."""
        for transformer in self.targets:
            values = np.ravel(transformer.transform(values[:, None]))
        return values

    def outwards(self, values: Floats) -> Floats:
        """Undo `inwards`."""
        for transformer in self.targets[::-1]:
            values = np.ravel(transformer.inverse_transform(values[:, None]))
        return values


def residual_pools(learner: Learner, X: pd.DataFrame, y: pd.Series) -> tuple[Floats, ...]:
    """Return each regime's centred and sorted errors.

    A regime model's are its residuals, as in its own forecasts. Any other regressor may fit its
    rows far better than new ones, so its errors come from stretches that were held out.
    """
    errors = learner.inwards(y.to_numpy()) - learner.predict(X)
    if not learner.has_regimes and len(y) >= _LEAST_ROWS:
        for held in np.array_split(np.arange(len(y)), _FOLDS):
            errors[held] = _held_out(learner, X, y, held, errors[held])
    regimes = learner.regimes(X)
    count = max(getattr(learner.last, "n_regimes_", 1), regimes.max() + 1)
    pools = [errors[regimes == regime] for regime in range(count)]
    return tuple(np.sort(pool - pool.mean()) for pool in (p if len(p) else errors for p in pools))


def _held_out(learner: Learner, X: pd.DataFrame, y: pd.Series, held: Ints, own: Floats) -> Floats:
    """Return the errors of a fit to the other rows; or their `own`, if those cannot carry one."""
    others = np.delete(np.arange(len(y)), held)
    chosen = getattr(learner.whole, "best_estimator_", learner.whole)
    try:
        with collect_warnings():
            fitted = clone(chosen).fit(X.iloc[others], y.iloc[others])
            predicted = learner._replace(whole=fitted).predict(X.iloc[held])
    except ValueError:
        # Such as a category that only the held rows have.
        return own
    return np.asarray(learner.inwards(y.to_numpy()[held]) - predicted)
