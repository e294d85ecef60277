"""The names `Fit` and `Specification` as the previous "Adding a model" guide used them."""

from dataclasses import dataclass

from sktar._base.least_squares.fit import LeastSquaresFit as Fit
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._search.options import SearchOptions

__all__ = ["Fit", "Specification"]


@dataclass(frozen=True)
class Specification(LeastSquaresSpecification):
    """A least-squares specification whose options are also called `plan`."""

    @property
    def plan(self) -> SearchOptions:
        """The options of the search."""
        return self.options
