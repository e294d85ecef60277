"""The threshold forest."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sktar._families.forest.base import TreeAverage, r_squared
from sktar._families.forest.estimator import ThresholdTreeRegressor
from sktar._families.forest.options import Options, count_of
from sktar._families.forest.table import SortedRows, Table
from sktar._families.forest.tree import Tree, fit_tree
from sktar._storage import FITTED_COLUMNS, storable
from sktar._storage.checks import check_array
from sktar._utils.parallel import check_n_jobs, progress_bar, run_tasks
from sktar._utils.random import entropy_of, generator
from sktar._utils.typing import Bools, Data, Floats, Ints, Seed
from sktar._utils.validation import check_flag, check_int
from sktar._utils.warnings import InferenceWarning, warn

_OUT_OF_BAG = {"oob_prediction": "oob_prediction_", "oob_score_value": "oob_score_"}


@storable
class ThresholdForestRegressor(TreeAverage):
    """The average of threshold trees, each grown on a random part of the rows.

    Parameters
    ----------
    n_estimators : int, default=20
        The number of trees.
    max_samples : float or int, default=0.7
        The share or the number of the rows, or of the `groups`, that each tree draws without
        replacement. Successive trees leave out different ones, until each has had its turn.
    threshold_columns, regressors, max_depth, min_samples_leaf, shrinkage, missing
        As in `ThresholdTreeRegressor`.
    max_features : int, float, "sqrt", "log2" or None, default=0.7
        As in `ThresholdTreeRegressor`.
    criterion : {"bic", "hqic", "aic", "aicc"} or None, default="aic"
        As in `ThresholdTreeRegressor`. An average gains from deeper trees than would serve alone.
    oob_score : bool, default=False
        Whether to predict each row by the trees that did not draw it.
    n_jobs : int or None, default=None
        The workers that grow trees, under the active joblib backend; -1 is all cores. The
        result does not depend on it.
    random_state : int, numpy generator or None, default=None
        The seed for the rows and for `max_features`.

    Attributes
    ----------
    estimators_ : list of ThresholdTreeRegressor
        The trees.
    oob_prediction_ : ndarray of shape (n_rows,) or (n_rows, n_responses)
        With `oob_score`, the out-of-bag prediction of each row of the fit; NaN if it has none.
    oob_score_ : float
        Their R², weighted as the fit was.
    feature_importances_, n_features_in_, feature_names_in_
        As in `ThresholdTreeRegressor`.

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
        X, y, sample_weight
            As in `ThresholdTreeRegressor.fit`. A row is drawn with all of its weight.
        groups : array-like of shape (n_rows,), optional
            A label for each row, such as its series. Rows with the same one are drawn together,
            so an out-of-bag prediction comes from trees that saw none of them.

        Returns
        -------
        self
            The fitted estimator. If the fit fails, the estimator is left as it was.
        """
        n_trees = check_int("n_estimators", self.n_estimators, 1)
        out_of_bag = check_flag("oob_score", self.oob_score)
        n_jobs = check_n_jobs(self.n_jobs)
        table = self._read(X, y, sample_weight)
        draws = Draws.of(table, groups, self.max_samples, self.random_state)
        if out_of_bag and draws.n_drawn == draws.n_units:
            raise ValueError(
                f"oob_score needs rows that are left out, but max_samples={self.max_samples!r} "
                f"draws all {draws.n_units} rows or groups. Lower it, or pass oob_score=False."
            )
        options = Options.of(self, table, draws.n_drawn / draws.n_units)
        work = partial(_fit_member, SortedRows.of(table), options, draws)
        trees = []
        with progress_bar(None, n_trees, "Forest") as report:
            for tree in run_tasks(work, range(n_trees), n_jobs, "threads"):
                trees.append(tree)
                report(1)
        scores = _out_of_bag(table, trees, draws) if out_of_bag else {}
        self._store_fit(X, table.layout, tuple(trees))
        for name in _OUT_OF_BAG.values():
            self.__dict__.pop(name, None)
        self.__dict__.update(scores)
        return self

    def _check_stored(self) -> None:
        super()._check_stored()
        if hasattr(self, "oob_prediction_"):
            layout = self._fitted()[0]
            shape = (None,) if layout.flat else (None, len(layout.responses))
            check_array("oob_prediction", self.oob_prediction_, float, *shape)

    def apply(self, X: Data) -> Ints:
        """Return the leaf that each row falls in, in each tree.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Rows like those of the fit.

        Returns
        -------
        ndarray of shape (n_rows, n_estimators)
            The leaves' numbers; -1 for a row that holds NaN.
        """
        return self._leaves(X)

    @property
    def estimators_(self) -> list[ThresholdTreeRegressor]:
        """The trees, each as a fitted estimator."""
        layout, trees = self._fitted()
        shared = [*ThresholdTreeRegressor().get_params(), *FITTED_COLUMNS.values()]
        state = {name: getattr(self, name) for name in shared if hasattr(self, name)}
        members = [ThresholdTreeRegressor() for _ in trees]
        for member, tree in zip(members, trees, strict=True):
            member.__dict__.update(state, _layout=layout, _trees=(tree,))
        return members


class Draws(NamedTuple):
    """Which rows each tree gets.

    Attributes
    ----------
    units : ndarray of shape (n,)
        For each row with weight, the number of its group, or its own.
    n_units, n_drawn : int
        How many of those there are, and how many a tree draws.
    entropy : int
        The seed.
    """

    units: Ints
    n_units: int
    n_drawn: int
    entropy: int

    @classmethod
    def of(cls, table: Table, groups: Data, max_samples: float, random_state: Seed) -> "Draws":
        """Check the options of these names."""
        units, labels = pd.factorize(_group_numbers(groups, len(table.X))[table.weights > 0])
        n_drawn = count_of("max_samples", max_samples, len(labels))
        if n_drawn > len(labels):
            raise ValueError(
                f"max_samples={max_samples} is more than the {len(labels)} rows or groups that "
                "there are. Pass a share, such as 0.7."
            )
        if isinstance(max_samples, float) and max_samples < 1:
            n_drawn = min(n_drawn, max(len(labels) - 1, 1))
        return cls(units, len(labels), n_drawn, entropy_of(random_state))

    def rows(self, number: int) -> Bools:
        """Mark the rows of a tree. A round of trees leaves out successive parts of one shuffle."""
        n_left = self.n_units - self.n_drawn
        if not n_left:
            return np.ones(len(self.units), bool)
        # Where most are left out, it is those drawn that take turns.
        part = min(n_left, self.n_drawn)
        shuffle, turn = divmod(number, -(-self.n_units // part))
        places = generator(self.entropy, 0, shuffle).permutation(self.n_units)
        in_part = (places - turn * part) % self.n_units < part
        return (~in_part if part == n_left else in_part)[self.units]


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


def _fit_member(data: SortedRows, options: Options, draws: Draws, number: int) -> Tree:
    return fit_tree(data, options, generator(draws.entropy, 1, number), draws.rows(number))


def _out_of_bag(table: Table, trees: list[Tree], draws: Draws) -> dict[str, Floats | float]:
    """Return the fitted attributes that come from the trees that did not draw each row."""
    complete = ~np.isnan(table.weights)
    sums = np.zeros(table.y.shape)
    counts = np.zeros((len(sums), 1))
    for number, tree in enumerate(trees):
        unseen = complete.copy()
        unseen[table.weights > 0] = ~draws.rows(number)
        predicted = np.zeros_like(sums[unseen])
        tree.add_predictions(table.X[unseen], table.layout, predicted)
        sums[unseen] += predicted
        counts[unseen] += 1
    if lacking := np.count_nonzero(counts[complete] == 0):
        needed = -(-draws.n_units // (draws.n_units - draws.n_drawn))
        warn(
            InferenceWarning,
            "no_out_of_bag_rows",
            f"{lacking} row(s) were drawn by every tree, so their oob_prediction_ is NaN. Pass "
            f"n_estimators={max(needed, 2)} or more.",
        )
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    return {
        "oob_prediction_": means[:, 0] if table.layout.flat else means,
        "oob_score_": r_squared(table.y, means, table.weights),
    }
