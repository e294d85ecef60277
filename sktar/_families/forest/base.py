"""The base class of the tree and the forest, which predict the mean over their trees."""

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from sktar._families.forest.table import TreeLayout
from sktar._families.forest.tree import Tree
from sktar._input.numbers import index_of, to_floats
from sktar._input.sample import complete_rows, read_target
from sktar._storage import FITTED_COLUMNS, Storable
from sktar._storage.checks import check_range
from sktar._utils.typing import Data, Floats, Ints


class TreeAverage(Storable, RegressorMixin, BaseEstimator):
    """A regressor that averages one or more trees fitted to the same columns."""

    _stored = FITTED_COLUMNS | {"layout": "_layout", "trees": "_trees"}
    _layout: TreeLayout
    _trees: tuple[Tree, ...]
    missing: str

    def _store_fit(self, X: Data, layout: TreeLayout, trees: tuple[Tree, ...]) -> None:
        validate_data(self, X, skip_check_array=True)
        self.n_features_in_ = layout.encoding.width
        self._layout = layout
        self._trees = trees

    def _fitted(self) -> tuple[TreeLayout, tuple[Tree, ...]]:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._layout, self._trees

    def _check_stored(self) -> None:
        super()._check_stored()
        present = [hasattr(self, name) for name in ("n_features_in_", "_layout", "_trees")]
        if not any(present):
            return
        if not all(present) or not isinstance(self._layout, TreeLayout) or not self._trees:
            raise ValueError(f"its {type(self).__name__} lacks some of its fitted attributes")
        width = self._layout.encoding.width
        check_range("n_columns", [self.n_features_in_], width, width)
        for tree in self._trees:
            if not isinstance(tree, Tree):
                raise ValueError(f"one of its trees is a {type(tree).__name__}, not a Tree")
            tree.check(self._layout)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_trees")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "drop"
        tags.target_tags.multi_output = True
        return tags

    def predict(self, X: Data) -> Floats:
        """Predict the responses for each row of X.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The observations, with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_responses)
            The predictions. With ``missing="drop"``, a row with NaN gives NaN.
        """
        layout, trees = self._fitted()
        table, gaps = layout.read(self, X)
        predicted = np.zeros((len(table), len(layout.responses)))
        for tree in trees:
            tree.add_predictions(table, layout, predicted)
        predicted /= len(trees)
        if gaps is not None:
            predicted[gaps] = np.nan
        return predicted[:, 0] if layout.y_is_1d else predicted

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return the coefficient of determination, averaged over the responses.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The observations, with the same columns as in `fit`.
        y : array-like of shape (n_rows,) or (n_rows, n_responses)
            The observed responses.
        sample_weight : array-like of shape (n_rows,), default=None
            The weight of each observation. None gives equal weights.

        Returns
        -------
        float
            R². With ``missing="drop"``, observations with NaN are left out.
        """
        predicted = self.predict(X)
        target = read_target(y, len(predicted), index_of(X), self.missing, several=True)[0]
        weights = None if sample_weight is None else to_floats(sample_weight, "sample_weight")
        return r_squared(target, predicted, weights)

    def _leaves(self, X: Data) -> Ints:
        """Return the leaf of each row in each tree; -1 for a row with NaN."""
        layout, trees = self._fitted()
        table, gaps = layout.read(self, X)
        leaves = np.column_stack([tree.apply(table) for tree in trees])
        if gaps is not None:
            leaves[gaps] = -1
        return leaves

    @property
    def feature_importances_(self) -> Floats:
        """Each column's share of the explained sum of squares."""
        layout, trees = self._fitted()
        explained = np.sum([tree.explained for tree in trees], axis=0)
        shares = explained[: layout.encoding.width]
        for column, dummies in layout.encoding.dummies().items():
            shares[column] += explained[dummies].sum()
        return shares / shares.sum() if shares.any() else shares


def r_squared(target: Floats, predicted: Floats, weights: Floats | None) -> float:
    """Return R² over the observations without NaN."""
    from sklearn.metrics import r2_score

    rows = complete_rows(predicted, target)
    weights = None if weights is None else weights[rows]
    return float(r2_score(target[rows], predicted[rows], sample_weight=weights))
