"""The base class of the transformers, which handles column names and storage."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sktar._input.sample import read_table_as_fitted
from sktar._storage import FITTED_COLUMNS, Storable
from sktar._storage.checks import check_fields
from sktar._utils.typing import Data, Floats


class Transformer(Storable, TransformerMixin, BaseEstimator, ABC):
    """A transformer of tables whose output columns have names."""

    _stored = FITTED_COLUMNS

    @abstractmethod
    def _names_out(self, names: list[str]) -> list[str]:
        """Return the names of the output columns, given those of the input columns."""

    def _check_stored(self) -> None:
        held = [name for name, source in self._stored.items() if hasattr(self, source)]
        if held:
            required = [name for name in self._stored if name != "column_names"]
            check_fields(self._storage_tag, held, required)
        super()._check_stored()

    def _record_columns(self, X: Data) -> None:
        """Record the number and names of the columns. Call it after all validation in `fit`."""
        validate_data(self, X if hasattr(X, "shape") else np.asarray(X), skip_check_array=True)

    def _read_fitted(self, X: Data, missing: str) -> Floats:
        """Check that X has the columns seen in `fit`, and return it as a float array."""
        check_is_fitted(self)
        return read_table_as_fitted(self, X, missing)[0]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output columns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input columns: by default those seen in the fit, or else
            ``x0``, ``x1``, ....

        Returns
        -------
        ndarray of str objects
            The names of the columns that `transform` returns.
        """
        # The mixin's method is scikit-learn's public way to check and default these names.
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array(self._names_out(list(names)), dtype=object)
