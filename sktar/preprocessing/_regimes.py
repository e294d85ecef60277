"""The terms of a threshold model, expanded by regime for another estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from sktar._base.estimator import ThresholdEstimator, fit_of, validate_new_data
from sktar._base.formatting import SUPPORTED_MODEL
from sktar._base.least_squares.fit import LeastSquaresFit, least_squares_fit
from sktar._core.paths import SHARP
from sktar._families.setar.estimator import SETARRegressor
from sktar._storage import storable
from sktar._storage.checks import check_array, check_range
from sktar._utils.typing import Data, Floats, Ints
from sktar.preprocessing._base import Transformer

#: In `_terms`, the regime of a term that all regimes share, and the column of an intercept.
_NONE = -1


@storable
class RegimeFeatures(Transformer):
    """Learn the regimes, and give each its own copy of the regressors.

    A linear model after this step, such as ``Ridge``, ``Lasso``, ``QuantileRegressor`` or
    ``PoissonRegressor``, becomes a threshold model with its own penalty or loss. The regimes
    themselves are estimated by least squares.

    Each regime gets an indicator, and the columns of `X` that its fitted equation uses, set
    to zero outside it. A column that all regimes share appears once, and a shared intercept
    is left to the next step. For a smooth transition, the regime weights replace the
    indicators. The columns are in levels, like the target, whatever the estimator's `form`.
    Panel fixed effects are not included: add dummies for them with ``FeatureUnion``.

    Parameters
    ----------
    estimator : estimator with one set of regimes, or None, default=None
        The estimator that finds the regimes; it is cloned. None means ``SETARRegressor()``. Fix
        its `order` to leave the choice of lags to the next step.

    Attributes
    ----------
    estimator_ : regressor
        The fitted clone.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of `X`, if it had any.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.preprocessing import RegimeFeatures
    >>> X, y = sktar.make_lags(np.log10(sktar.datasets.load_lynx()), 2)
    >>> features = RegimeFeatures(sktar.SETARRegressor(order=(1, 2))).fit(X, y)
    >>> list(features.get_feature_names_out())
    ['regime_0', 'regime_0_lag_1', 'regime_1', 'regime_1_lag_1', 'regime_1_lag_2']
    """

    _stored = Transformer._stored | {"fitted_estimator": "estimator_", "terms": "_terms"}

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def fit(self, X: Data, y: Data = None) -> Self:
        """Fit the estimator, and list the terms of its equations.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The lags and any other columns that the estimator needs.
        y : array-like of shape (n_rows,) or (n_rows, n_series)
            The target of each row of `X`.

        Returns
        -------
        self
            The fitted transformer.
        """
        estimator = SETARRegressor() if self.estimator is None else self.estimator
        if not isinstance(estimator, ThresholdEstimator):
            raise TypeError(
                f"estimator must be an {SUPPORTED_MODEL}, or None; got {estimator!r}. Other "
                "regressors, trees and forests among them, go after this step."
            )
        if y is None:
            raise ValueError(
                "RegimeFeatures requires y to be passed, but the target y is None. "
                "make_lags(series, n_lags) builds X and y."
            )
        estimator = clone(estimator).fit(X, y)
        self._record_columns(X)
        self.estimator_ = estimator
        self._terms = _terms(least_squares_fit(fit_of(estimator), "RegimeFeatures"))
        return self

    def transform(self, X: Data) -> Floats:
        """Return the regime indicators and their products with the regressors.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Observations with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows, n_terms)
            The columns that `get_feature_names_out` names. If the estimator has
            ``missing="drop"``, a row that holds NaN is all NaN.
        """
        check_is_fitted(self)
        table = validate_new_data(self.estimator_, X)
        fit = least_squares_fit(fit_of(self.estimator_), "RegimeFeatures")
        system = fit.system
        states = fit.states(table)
        fit.checks.warn_if_unidentified(states[~np.isnan(table).any(axis=1)])
        if system.transition == SHARP:
            weights = system.regimes(states)[:, None] == np.arange(len(system.coef))
        else:
            upper = system.upper_weight(states)
            weights = np.column_stack([1 - upper, upper])
        # _NONE is -1, so it selects the column of ones appended to each matrix.
        ones = np.ones(len(table))
        regimes, columns = self._terms.T
        out = np.column_stack([weights, ones])[:, regimes]
        out *= np.column_stack([table, ones])[:, columns]
        out[np.isnan(table).any(axis=1)] = np.nan
        return out + 0.0  # Adding zero turns -0.0 into 0.0.

    def _check_stored(self) -> None:
        super()._check_stored()
        if hasattr(self, "n_features_in_"):
            fit = fit_of(self.estimator_)
            check_array("terms", self._terms, int, None, 2)
            check_range("terms", self._terms[:, 0], _NONE, fit.n_regimes - 1)
            check_range("terms", self._terms[:, 1], _NONE, fit.sample.X.shape[1] - 1)

    def _names_out(self, names: list[str]) -> list[str]:
        encoding = fit_of(self.estimator_).sample.encoding
        if encoding is not None:
            names = list(encoding.names(names))
        # _NONE is -1, so it selects the empty string appended to each list.
        regimes = [*(f"regime_{j}" for j in range(self.estimator_.n_regimes_)), ""]
        names = [*names, ""]
        return ["_".join(filter(None, [regimes[k], names[j]])) for k, j in self._terms.tolist()]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        if isinstance(self.estimator, ThresholdEstimator):
            tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags


def _terms(fit: LeastSquaresFit) -> Ints:
    """List the output columns as pairs of a regime and a column of X."""
    coef = fit.system.coef
    columns = np.array([_NONE, *fit.state_columns])
    used = (coef != 0).any(axis=1)
    shared = (coef == coef[0]).all(axis=(0, 1)) & (len(coef) > 1)
    # Keep every intercept: one that is zero under least squares may not be under another loss.
    used[:, 0] = True
    terms = [(regime, columns[j]) for regime, j in np.argwhere(used & ~shared)]
    terms += [(_NONE, column) for column in columns[1:][(used[0] & shared)[1:]]]
    return np.array(terms or [(regime, _NONE) for regime in range(len(coef))], np.int64)
