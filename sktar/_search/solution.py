"""What a search finds: partitions, profiles of the objective, and the solution."""

from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from sktar._search.estimate import Estimate, LeastSquaresEstimate
from sktar._storage import record
from sktar._utils.typing import Floats
from sktar._utils.warnings import ThresholdWarning

EstimateT = TypeVar("EstimateT", bound=Estimate, default=LeastSquaresEstimate, covariant=True)


class Partition(NamedTuple):
    """Cuts in the rows sorted by one threshold variable, and the objective there."""

    value: float
    variable: int
    split_indices: tuple[int, ...]


@record("Curve", "variable split first thresholds objective")
class Profile(NamedTuple):
    """The objective along one threshold, with the others held fixed.

    Entry i is for the cut with ``first + i`` rows below it; the objective is infinite
    where no cut may fall.
    """

    variable: int
    split: int
    first: int
    thresholds: Floats
    objective: Floats


def profile_frame(profiles: tuple[Profile, ...], labels: pd.Index) -> pd.DataFrame:
    """Lay curves out with a row per candidate; `labels` name the variables."""
    valid = [np.flatnonzero(np.isfinite(curve.objective)) for curve in profiles]
    pairs = list(zip(profiles, valid, strict=True))
    counts = [len(rows) for rows in valid]
    return pd.DataFrame(
        {
            labels.name: labels.take([curve.variable for curve in profiles]).repeat(counts),
            "split": np.repeat(np.array([curve.split for curve in profiles], np.int64), counts),
            "threshold": np.concatenate([[], *(c.thresholds[rows] for c, rows in pairs)]),
            "n_low": np.concatenate([np.zeros(0, np.int64), *(c.first + r for c, r in pairs)]),
            "objective": np.concatenate([[], *(c.objective[rows] for c, rows in pairs)]),
        }
    )


@dataclass(frozen=True)
class Solution(Generic[EstimateT]):
    """The result of a search.

    Attributes
    ----------
    variable : int
        The row of the chosen threshold variable.
    thresholds : ndarray of shape (n_regimes - 1,)
        The largest value of that variable in each regime but the last, or those given.
    tolerance : float
        How far above a threshold a value still counts as equal to it.
    estimate : Estimate
        The fit at those thresholds.
    profiles : tuple of Curve
        With two regimes, the objective for every variable; with more, that of each
        threshold of the chosen variable between its neighbours.
    notes : tuple of ThresholdWarning
        What the user should be warned of.
    ties : tuple of str or None
        The regime, "lower" or "upper", of a value equal to each threshold. None is "lower".
    details : object
        Whatever else a family's search finds. It must be storable.
    """

    variable: int
    thresholds: Floats
    tolerance: float
    estimate: EstimateT
    profiles: tuple[Profile, ...]
    notes: tuple[ThresholdWarning, ...]
    ties: tuple[str, ...] | None = None
    details: object = None
