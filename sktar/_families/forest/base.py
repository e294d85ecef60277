"""What a tree and a forest share: each predicts the mean of the trees that it holds."""

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from sktar._families.forest.table import Layout, Table
from sktar._families.forest.tree import Tree
from sktar._input.numbers import index_of, to_floats
from sktar._input.sample import complete_rows, read_target
from sktar._storage import FITTED_COLUMNS, Storable
from sktar._storage.checks import check_range
from sktar._utils.typing import Data, Floats, Ints
from sktar._utils.validation import check_choice


class TreeAverage(Storable, RegressorMixin, BaseEstimator):
    """A regressor that holds one or more trees on the same columns."""

    _stored = FITTED_COLUMNS | {"layout": "_layout", "trees": "_trees"}
    _layout: Layout
    _trees: tuple[Tree, ...]
    missing: str

    def _read(self, X: Data, y: Data, sample_weight: Data) -> Table:
        check_choice("missing", self.missing, ("raise", "drop"))
        return Table.read(self, X, y, sample_weight)

    def _store_fit(self, X: Data, layout: Layout, trees: tuple[Tree, ...]) -> None:
        validate_data(self, X, skip_check_array=True)
        self.n_features_in_ = layout.encoding.width
        self._layout = layout
        self._trees = trees

    def _fitted(self) -> tuple[Layout, tuple[Tree, ...]]:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._layout, self._trees

    def _check_stored(self) -> None:
        super()._check_stored()
        held = [hasattr(self, name) for name in ("n_features_in_", "_layout", "_trees")]
        if not any(held):
            return
        if not all(held) or not isinstance(self._layout, Layout) or not self._trees:
            raise ValueError(f"its {type(self).__name__} holds only a part of a fit")
        width = self._layout.encoding.width
        check_range("n_columns", [self.n_features_in_], width, width)
        for tree in self._trees:
            if not isinstance(tree, Tree):
                raise ValueError(f"its trees hold a {type(tree).__name__}")
            tree.check(self._layout)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_trees")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "drop"
        tags.target_tags.multi_output = True
        return tags

    def predict(self, X: Data) -> Floats:
        """Predict the responses of some rows.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Rows like those of the fit.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_responses)
            The predictions. With ``missing="drop"``, a row that holds NaN gives NaN.
        """
        layout, trees = self._fitted()
        table, gaps = layout.read(self, X)
        predicted = np.zeros((len(table), len(layout.responses)))
        for tree in trees:
            tree.add_predictions(table, layout, predicted)
        predicted /= len(trees)
        if gaps is not None:
            predicted[gaps] = np.nan
        return predicted[:, 0] if layout.flat else predicted

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return the coefficient of determination, averaged over the responses.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Rows like those of the fit.
        y : array-like of shape (n_rows,) or (n_rows, n_responses)
            Their responses.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row.

        Returns
        -------
        float
            R². With ``missing="drop"``, rows that hold NaN are left out.
        """
        predicted = self.predict(X)
        target = read_target(y, len(predicted), index_of(X), self.missing, several=True)[0]
        weights = None if sample_weight is None else to_floats(sample_weight, "sample_weight")
        return r_squared(target, predicted, weights)

    def _leaves(self, X: Data) -> Ints:
        """Return the leaf of each row in each tree; -1 for a row that holds NaN."""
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
    """Return R² on the rows that hold no NaN."""
    from sklearn.metrics import r2_score

    rows = complete_rows(predicted, target)
    weights = None if weights is None else weights[rows]
    return float(r2_score(target[rows], predicted[rows], sample_weight=weights))
