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
    """The split indices of the thresholds on one threshold variable, and the objective's value."""

    value: float
    variable: int
    split_indices: tuple[int, ...]


@record("Curve", "variable split first thresholds objective")
class Profile(NamedTuple):
    """The objective as a function of one threshold, with the others held fixed.

    Entry i is for the split with ``first + i`` observations below it. The objective is infinite
    where the split is infeasible.
    """

    variable: int
    split: int
    first: int
    thresholds: Floats
    objective: Floats


def profile_frame(profiles: tuple[Profile, ...], labels: pd.Index) -> pd.DataFrame:
    """Tabulate profiles, one row per feasible threshold; `labels` names the threshold variables."""
    pairs = [(each, np.flatnonzero(np.isfinite(each.objective))) for each in profiles]
    counts = [len(rows) for _, rows in pairs]
    return pd.DataFrame(
        {
            labels.name: labels.take([each.variable for each in profiles]).repeat(counts),
            "split": np.repeat(np.array([each.split for each in profiles], np.int64), counts),
            "threshold": np.concatenate([[], *(p.thresholds[rows] for p, rows in pairs)]),
            "n_low": np.concatenate([np.zeros(0, np.int64), *(p.first + r for p, r in pairs)]),
            "objective": np.concatenate([[], *(p.objective[rows] for p, rows in pairs)]),
        }
    )


@dataclass(frozen=True)
class Solution(Generic[EstimateT]):
    """The result of a search.

    Attributes
    ----------
    variable : int
        The index of the chosen threshold variable.
    thresholds : ndarray of shape (n_regimes - 1,)
        The largest value of that variable in each regime but the last, or those given.
    tolerance : float
        How far above a threshold a value still counts as equal to it.
    estimate : Estimate
        The fit at those thresholds.
    profiles : tuple of Profile
        With two regimes, the objective for every variable; with more, that of each
        threshold of the chosen variable between its neighbours.
    notes : tuple of ThresholdWarning
        The warnings to issue.
    ties : tuple of str or None
        The regime, "lower" or "upper", of a value equal to each threshold. None is "lower".
    details : object
        Any further result that is specific to the model. `sktar.save` must be able to store it.
    """

    variable: int
    thresholds: Floats
    tolerance: float
    estimate: EstimateT
    profiles: tuple[Profile, ...]
    notes: tuple[ThresholdWarning, ...]
    ties: tuple[str, ...] | None = None
    details: object = None
