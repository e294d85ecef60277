"""The layout of a sample that consists of several series, such as a panel."""

from typing import NamedTuple

import pandas as pd

from sktar._utils.typing import Ints


class SeriesSegments(NamedTuple):
    """The fitted observations, arranged as several series one after another."""

    #: The time of each observation.
    times: pd.Index
    #: The row of each observation in the user's X.
    rows: Ints
    #: The position at which each series but the first starts.
    starts: Ints
