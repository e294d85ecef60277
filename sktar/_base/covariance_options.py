"""Convert the arguments `robust`, `hac_lags` and `groups` to a `Covariance`."""

import numpy as np

from sktar._base.specification import Specification
from sktar._intervals.covariance import Covariance
from sktar._intervals.times_and_groups import row_groups
from sktar._utils.typing import Data


def threshold_covariance(specification: Specification, robust: object) -> Covariance:
    """Return the `Covariance` that `robust` selects for the confidence interval of a threshold."""
    return Covariance.from_robust(specification.robust_by_default if robust is None else robust)


def coefficient_covariance(
    specification: Specification, robust: object, hac_lags: int | None, groups: Data
) -> Covariance:
    """Return the `Covariance` that the arguments of ``coef_table`` select."""
    covariance = threshold_covariance(specification, robust)
    if covariance.kind == "hac":
        if groups is not None:
            raise ValueError(
                "Clustered standard errors already allow for autocorrelation within a group. Pass "
                "groups or robust='hac', but not both."
            )
        return covariance.over_time(specification.row_times(), hac_lags)
    if hac_lags is not None:
        raise ValueError(f"hac_lags={hac_lags!r} needs robust='hac'.")
    if groups is not None:
        n_presample = _presample_length(specification)
        return covariance.clustered(row_groups(groups, specification.sample, n_presample))
    clusters = specification.clusters if robust is None else None
    return covariance if clusters is None else covariance.clustered(clusters)


def _presample_length(specification: Specification) -> int:
    """Return the number of values of the series that precede the first target."""
    sample = specification.sample
    if sample.series_index is not None:
        return len(sample.series_index) - len(sample.y)
    n_lags = max(specification.terms.roles.lags, default=0)
    if sample.keep is not None and not sample.keep[0]:
        return n_lags
    # The final fit may add early observations, whose unused lags precede the series and are NaN.
    lags = [columns[0] for columns in specification.terms.roles.lags.values()]
    return n_lags - int(np.isnan(sample.X[0, lags]).sum())
