"""Rows that form several series."""

from typing import NamedTuple

import pandas as pd

from sktar._utils.typing import Ints


class Runs(NamedTuple):
    """The fitted rows as several series, one after another.

    Attributes
    ----------
    times : pandas.Index
        The time of each row.
    rows : ndarray
        Its position among the rows given.
    starts : ndarray
        Where each series but the first starts.
    """

    times: pd.Index
    rows: Ints
    starts: Ints
