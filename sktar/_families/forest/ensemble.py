"""The threshold forest."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from sktar._families.forest.base import TreeAverage, r_squared
from sktar._families.forest.estimator import ThresholdTreeRegressor
from sktar._families.forest.options import TreeOptions, check_count
from sktar._families.forest.table import PresortedData, TrainingData
from sktar._families.forest.tree import Tree, fit_tree
from sktar._storage import FITTED_COLUMNS, storable
from sktar._storage.checks import check_array
from sktar._utils.parallel import check_n_jobs, progress_bar, run_tasks
from sktar._utils.random import generator, seed_from
from sktar._utils.typing import Bools, Data, Floats, Ints, Seed
from sktar._utils.validation import check_flag, check_int
from sktar._utils.warnings import InferenceWarning, warn

_OUT_OF_BAG = {"oob_prediction": "oob_prediction_", "oob_score_value": "oob_score_"}


@storable
class ThresholdForestRegressor(TreeAverage):
    """The average of threshold trees, each grown on a random subsample of the observations.

    Parameters
    ----------
    n_estimators : int, default=20
        The number of trees.
    max_samples : float or int, default=0.7
        The fraction or number of observations, or of `groups`, that each tree draws without
        replacement. Successive trees leave out different ones, until all have been left out.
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
    max_features : int, float, "sqrt", "log2" or None, default=0.7
        The number or fraction of threshold variables that each node draws at random, from those
        with a feasible split. None tries all.
    shrinkage : float or "auto", default="auto"
        The weight of the parent's equation, in observations; 0 gives least squares. "auto"
        estimates it in each node, so that it vanishes as the error variance does.
    criterion : {"bic", "hqic", "aic", "aicc"} or None, default="aic"
        A node is split only if that lowers this information criterion. None always splits.
        The default penalty is light, because an average benefits from deeper trees.
    missing : {"raise", "drop"}, default="raise"
        Whether NaN in a column that is used raises an error or drops the observation.
    oob_score : bool, default=False
        Whether to predict each observation from the trees that were grown without it.
    n_jobs : int or None, default=None
        The number of workers that grow trees, under the active joblib backend; -1 is all cores.
        The result does not depend on it.
    random_state : int, numpy generator or None, default=None
        The seed for the subsamples and for the random draws of `max_features`.

    Attributes
    ----------
    estimators_ : list of ThresholdTreeRegressor
        The trees.
    oob_prediction_ : ndarray of shape (n_rows,) or (n_rows, n_responses)
        With `oob_score`, the out-of-bag prediction of each observation; NaN if it has none.
    oob_score_ : float
        With `oob_score`, the R² of the out-of-bag predictions, weighted by `sample_weight`.
    feature_importances_ : ndarray of shape (n_columns,)
        Each column's share of the sum of squares explained by all the trees.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_columns,)
        The column names of X, if it had any.

    Examples
    --------
    >>> import sktar
    >>> from sklearn.datasets import make_friedman1
    >>> X, y = make_friedman1(1000, random_state=0)
    >>> forest = sktar.ThresholdForestRegressor(oob_score=True, random_state=0).fit(X, y)
    >>> forest.oob_score_ > 0.95
    True
    """

    _stored = TreeAverage._stored | _OUT_OF_BAG

    def __init__(
        self,
        n_estimators: int = 20,
        *,
        max_samples: float = 0.7,
        threshold_columns: int | str | Sequence[int | str] | None = None,
        regressors: Sequence[int | str] | None = None,
        max_depth: int | None = None,
        min_samples_leaf: float | str = "auto",
        max_features: float | str | None = 0.7,
        shrinkage: float | str = "auto",
        criterion: str | None = "aic",
        missing: str = "raise",
        oob_score: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.max_samples = max_samples
        self.threshold_columns = threshold_columns
        self.regressors = regressors
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.shrinkage = shrinkage
        self.criterion = criterion
        self.missing = missing
        self.oob_score = oob_score
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Data, y: Data, sample_weight: Data = None, groups: Data = None) -> Self:
        """Grow the trees.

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
            A tree draws a row with all of its weight.
        groups : array-like of shape (n_rows,), default=None
            A label for each row, such as its series. Rows with the same label are drawn together,
            so an out-of-bag prediction comes from trees grown without the whole group.

        Returns
        -------
        self
            The fitted estimator. If the fit fails, the estimator is left as it was.
        """
        n_trees = check_int("n_estimators", self.n_estimators, 1)
        out_of_bag = check_flag("oob_score", self.oob_score)
        n_jobs = check_n_jobs(self.n_jobs)
        table = TrainingData(self, X, y, sample_weight)
        subsamples = Subsamples(table, groups, self.max_samples, self.random_state)
        if out_of_bag and subsamples.n_drawn == subsamples.n_units:
            raise ValueError(
                f"oob_score needs out-of-bag data, but max_samples={self.max_samples!r} draws all "
                f"{subsamples.n_units} observations or groups. Lower it, or pass oob_score=False."
            )
        options = TreeOptions(self, table, subsamples.n_drawn / subsamples.n_units)
        work = partial(subsamples.fit_tree, PresortedData(table), options)
        trees = []
        with progress_bar(None, n_trees, "Forest") as report:
            for tree in run_tasks(work, range(n_trees), n_jobs, "threads"):
                trees.append(tree)
                report(1)
        scores = _out_of_bag(table, trees, subsamples) if out_of_bag else {}
        self._store_fit(X, table.layout, tuple(trees))
        for name in _OUT_OF_BAG.values():
            self.__dict__.pop(name, None)
        self.__dict__.update(scores)
        return self

    def _check_stored(self) -> None:
        super()._check_stored()
        if hasattr(self, "oob_prediction_"):
            layout = self._fitted()[0]
            shape = (None,) if layout.y_is_1d else (None, len(layout.responses))
            check_array("oob_prediction", self.oob_prediction_, float, *shape)

    def apply(self, X: Data) -> Ints:
        """Return the leaf that each row falls in, in each tree.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            The observations, with the same columns as in `fit`.

        Returns
        -------
        ndarray of shape (n_rows, n_estimators)
            The leaves' numbers; -1 for a row with NaN.
        """
        return self._leaves(X)

    @property
    def estimators_(self) -> list[ThresholdTreeRegressor]:
        """The trees, each as a fitted estimator."""
        layout, trees = self._fitted()
        shared = [*ThresholdTreeRegressor().get_params(), *FITTED_COLUMNS.values()]
        state = {name: getattr(self, name) for name in shared if hasattr(self, name)}
        estimators = [ThresholdTreeRegressor() for _ in trees]
        for estimator, tree in zip(estimators, trees, strict=True):
            estimator.__dict__.update(state, _layout=layout, _trees=(tree,))
        return estimators


class Subsamples:
    """The observations that each tree of a forest is grown on.

    Each tree draws `n_drawn` of the `n_units` sampling units, which are groups or single
    observations. `units` holds the unit of each observation that has positive weight.
    """

    def __init__(
        self, table: TrainingData, groups: Data, max_samples: float, random_state: Seed
    ) -> None:
        self.units, labels = pd.factorize(_group_numbers(groups, len(table.X))[table.weights > 0])
        self.n_units = len(labels)
        self.n_drawn = check_count("max_samples", max_samples, self.n_units)
        if self.n_drawn > self.n_units:
            raise ValueError(
                f"max_samples={max_samples} is more than the {self.n_units} observations or groups "
                "available. Pass a fraction, such as 0.7."
            )
        if isinstance(max_samples, float) and max_samples < 1:
            self.n_drawn = min(self.n_drawn, max(self.n_units - 1, 1))
        self.entropy = seed_from(random_state)

    def mask(self, number: int) -> Bools:
        """Mark the observations that the tree with this `number` is grown on."""
        n_omitted = self.n_units - self.n_drawn
        if not n_omitted:
            return np.ones(len(self.units), bool)
        # Successive trees omit successive parts of a permutation, or draw them if most is omitted.
        part = min(n_omitted, self.n_drawn)
        shuffle, turn = divmod(number, -(-self.n_units // part))
        places = generator(self.entropy, 0, shuffle).permutation(self.n_units)
        in_part = (places - turn * part) % self.n_units < part
        return (~in_part if part == n_omitted else in_part)[self.units]

    def fit_tree(self, data: PresortedData, options: TreeOptions, number: int) -> Tree:
        """Fit the forest's tree with this `number`, on its subsample and with its own seed."""
        return fit_tree(data, options, generator(self.entropy, 1, number), self.mask(number))


def _group_numbers(groups: Data, n_obs: int) -> Ints:
    if groups is None:
        return np.arange(n_obs)
    labels = groups if isinstance(groups, (pd.Series, pd.Index)) else np.asarray(groups)
    if labels.shape != (n_obs,):
        raise ValueError(
            f"groups has shape {labels.shape}, but X has {n_obs} row(s). Pass one label for "
            "each row."
        )
    numbers = pd.factorize(labels)[0]
    if numbers.min() < 0:
        raise ValueError(f"groups has no label at position {numbers.argmin()}. Give each row one.")
    return numbers


def _out_of_bag(
    table: TrainingData, trees: list[Tree], subsamples: Subsamples
) -> dict[str, Floats | float]:
    """Return the out-of-bag predictions and their R², keyed by the name of the fitted attribute."""
    complete = ~np.isnan(table.weights)
    sums = np.zeros(table.y.shape)
    counts = np.zeros((len(sums), 1))
    for number, tree in enumerate(trees):
        unseen = complete.copy()
        unseen[table.weights > 0] = ~subsamples.mask(number)
        predicted = np.zeros_like(sums[unseen])
        tree.add_predictions(table.X[unseen], table.layout, predicted)
        sums[unseen] += predicted
        counts[unseen] += 1
    if lacking := np.count_nonzero(counts[complete] == 0):
        needed = -(-subsamples.n_units // (subsamples.n_units - subsamples.n_drawn))
        warn(
            InferenceWarning,
            "no_out_of_bag_rows",
            f"{lacking} observation(s) were drawn by every tree, so their oob_prediction_ is NaN. "
            f"Pass n_estimators={max(needed, 2)} or more.",
        )
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    return {
        "oob_prediction_": means[:, 0] if table.layout.y_is_1d else means,
        "oob_score_": r_squared(table.y, means, table.weights),
    }
