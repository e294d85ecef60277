"""The base class of estimators that follow the previous release's "Adding a model" guide."""

import inspect
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from sktar._base.estimator import Unsupported
from sktar._base.least_squares.estimator import LeastSquaresRegressor
from sktar._design.lag_options import LagOptions, TermOptions
from sktar._design.regression import Terms
from sktar._input.sample import Sample
from sktar._search.options import SearchOptions, search_options
from sktar._utils.typing import Data


class RegimeRegressor(LeastSquaresRegressor):
    """A regressor whose parameters have the meaning of their namesakes in `SETARRegressor`."""

    if not TYPE_CHECKING:
        threshold_interval = Unsupported("threshold_interval")

    def _parameters(self, names: Collection[str]) -> dict[str, Any]:
        return {name: value for name, value in self.get_params(False).items() if name in names}

    def _lag_options(self) -> LagOptions | None:
        given = self._parameters(LagOptions._fields)
        return LagOptions.check(**given) if "order" in given else None

    def _term_options(self) -> TermOptions:
        return TermOptions(**self._parameters(TermOptions._fields))

    def _read_terms(self, X: Data, y: Data) -> tuple[Sample, Terms]:
        return self._read_autoregression(X, y, self._lag_options() or LagOptions(0))

    def _plan(self, terms: Terms, **fixed: Any) -> SearchOptions:
        given = self._parameters([*inspect.signature(search_options).parameters, "switching"])
        if "switching" in given:
            given["shared"] = terms.shared(given.pop("switching"))
        given["order"] = (self._lag_options() or LagOptions(0)).order
        # With an empty sample, thresholds are read as numbers and not as dates.
        empty = Sample(np.empty((0, 0)), np.empty(0), None, None, None, None)
        return search_options(empty, terms, **given | fixed)
