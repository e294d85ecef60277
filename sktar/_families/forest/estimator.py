"""The threshold tree."""

from collections.abc import Sequence
from typing import Self

import pandas as pd

from sktar._families.forest.base import TreeAverage
from sktar._families.forest.options import TreeOptions
from sktar._families.forest.rules import leaf_frame, node_frame, outline
from sktar._families.forest.table import PresortedData, TrainingData
from sktar._families.forest.tree import fit_tree
from sktar._storage import storable
from sktar._storage.checks import check_length
from sktar._utils.parallel import progress_bar
from sktar._utils.random import generator
from sktar._utils.typing import Data, Ints, Seed


@storable
class ThresholdTreeRegressor(TreeAverage):
    """A threshold regression repeated inside each regime: a tree with linear leaves.

    Each node takes the split that minimises the residual sum of squares of separate regressions
    on its two sides. Each regression is then shrunk towards its parent's. A leaf's predictions
    are clipped to the range of its fitted values, widened at each end by a tenth of that range
    plus half the standard deviation of the response.

    Parameters
    ----------
    threshold_columns : int, str, sequence of them or None, default=None
        The columns that may be split, by name or position; None is all. Unordered categories
        are split one level against the rest.
    regressors : sequence of int or str, or None, default=None
        The regressors in the leaves. None takes all columns but dates, and ``[]`` gives constant
        leaves. Categories and text become dummies.
    max_depth : int or None, default=None
        The maximum number of splits between the root and a leaf. None sets no limit.
    min_samples_leaf : int, float or "auto", default="auto"
        The minimum leaf size, as a number or a fraction of the observations. "auto" requires two
        observations per coefficient, at least five, and a tenth of the node that is split.
    max_features : int, float, "sqrt", "log2" or None, default=None
        The number or fraction of threshold variables that each node draws at random, from those
        with a feasible split. None tries all.
    shrinkage : float or "auto", default="auto"
        The weight of the parent's equation, in observations; 0 gives least squares. "auto"
        estimates it in each node, so that it vanishes as the error variance does.
    criterion : {"bic", "hqic", "aic", "aicc"} or None, default="bic"
        A node is split only if that lowers this information criterion. None always splits.
    missing : {"raise", "drop"}, default="raise"
        Whether NaN in a column that is used raises an error or drops the observation.
    random_state : int, numpy generator or None, default=None
        The seed for the random draws of `max_features`.

    Attributes
    ----------
    nodes_ : DataFrame
        The depth, split and size of each node, and the equations of each leaf.
    feature_importances_ : ndarray of shape (n_columns,)
        Each column's share of the explained sum of squares: the gain from splits on it, plus a
        part of the root regression's in proportion to its squared standardised slope.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of X, if it had any.

    See Also
    --------
    ThresholdForestRegressor : An average of such trees, which usually predicts better.
    sktar.plotting.plot_tree : Draw the tree.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> y = np.where(X[:, 0] <= 24, 1 + X[:, 0], 100 - 2 * X[:, 0])
    >>> print(sktar.ThresholdTreeRegressor().fit(X, y).to_text())
    x0 <= 24.5: leaf 1, n = 25
        y = 1 + 1 x0
    x0 > 24.5: leaf 2, n = 15
        y = 100 - 2 x0
    """

    def __init__(
        self,
        *,
        threshold_columns: int | str | Sequence[int | str] | None = None,
        regressors: Sequence[int | str] | None = None,
        max_depth: int | None = None,
        min_samples_leaf: float | str = "auto",
        max_features: float | str | None = None,
        shrinkage: float | str = "auto",
        criterion: str | None = "bic",
        missing: str = "raise",
        random_state: Seed = None,
    ) -> None:
        self.threshold_columns = threshold_columns
        self.regressors = regressors
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.shrinkage = shrinkage
        self.criterion = criterion
        self.missing = missing
        self.random_state = random_state

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Grow the tree.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The regressors and threshold variables. Unused columns may hold anything.
        y : array-like of shape (n_rows,) or (n_rows, n_responses)
            The responses. They share the splits, which minimise their total residual sum of
            squares, so give them comparable scales.
        sample_weight : array-like of shape (n_rows,), default=None
            Integers count as repeated observations, and zero drops a row. If any is fractional,
            all are relative weights for least squares, and each row is one observation.

        Returns
        -------
        self
            The fitted estimator. If the fit fails, the estimator is left as it was.
        """
        table = TrainingData(self, X, y, sample_weight)
        options = TreeOptions(self, table)
        rng = generator(self.random_state)
        with progress_bar(None, 100, "Tree", percent=True) as report:
            tree = fit_tree(PresortedData(table), options, rng, report=report)
        self._store_fit(X, table.layout, (tree,))
        return self

    def _check_stored(self) -> None:
        super()._check_stored()
        if self.__sklearn_is_fitted__():
            check_length("the list of trees", self._trees, 1)

    def apply(self, X: Data) -> Ints:
        """Return the leaf that each row falls in.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The observations, with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows,)
            The leaves' numbers in `nodes_`; -1 for a row with NaN.
        """
        return self._leaves(X)[:, 0]

    @property
    def nodes_(self) -> pd.DataFrame:
        """The nodes, level by level from the root.

        Each has its ``depth``, its ``parent``, the ``condition`` that leads to it from there, and
        ``n_obs``. Observations whose ``column`` is at most ``threshold`` go to node ``left``,
        and the others to ``right``. For a leaf both are -1, and ``equations`` holds its equations.
        """
        layout, (tree,) = self._fitted()
        return node_frame(tree, layout)

    def to_frame(self) -> pd.DataFrame:
        """Return the rule and the equation of each leaf.

        Returns
        -------
        DataFrame
            One row for each leaf, or for each leaf and response if y had two dimensions. The
            columns are ``rule``, ``n_obs``, the ``lower`` and ``upper`` limits of the leaf's
            predictions, ``intercept``, and the slope of each regressor.
        """
        layout, (tree,) = self._fitted()
        return leaf_frame(tree, layout)

    def to_text(self) -> str:
        """Return the splits as an indented outline, with the equations of each leaf.

        Returns
        -------
        str
            The text, with numbers rounded to five digits.
        """
        layout, (tree,) = self._fitted()
        return outline(tree, layout)
