"""The options of a confidence interval for a threshold."""

from typing import NamedTuple

from sktar._intervals.covariance import Covariance


class IntervalOptions(NamedTuple):
    """The arguments of ``threshold_interval``, with `robust` translated to a `Covariance`."""

    level: float
    covariance: Covariance
    split: int | None = None
    method: str | None = None
    over_delays: bool = False
    block_size: int | None = None
    bandwidth: float | None = None
    progress: bool | None = None
