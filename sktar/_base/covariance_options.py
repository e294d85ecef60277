"""Translation of the options `robust`, `hac_lags` and `groups` into a `Covariance`."""

import numpy as np

from sktar._base.specification import Specification
from sktar._intervals.covariance import Covariance
from sktar._intervals.positions import row_groups
from sktar._utils.typing import Data


def threshold_covariance(specification: Specification, robust: object) -> Covariance:
    """Return the covariance that `robust` asks of a threshold's interval."""
    return Covariance.from_robust(specification.robust_by_default if robust is None else robust)


def coefficient_covariance(
    specification: Specification, robust: object, hac_lags: int | None, groups: Data
) -> Covariance:
    """Return the covariance that the options of ``coef_table`` ask for."""
    covariance = threshold_covariance(specification, robust)
    if covariance.kind == "hac":
        if groups is not None:
            raise ValueError(
                "Clustered errors already allow for any autocorrelation within a group. Pass "
                "groups or robust='hac', but not both."
            )
        return covariance.over_time(specification.row_times(), hac_lags)
    if hac_lags is not None:
        raise ValueError(f"hac_lags={hac_lags!r} needs robust='hac'.")
    if groups is not None:
        n_leading = _leading_values(specification)
        return covariance.clustered(row_groups(groups, specification.sample, n_leading))
    clusters = specification.clusters if robust is None else None
    return covariance if clusters is None else covariance.clustered(clusters)


def _leading_values(specification: Specification) -> int:
    """Count the values of the series that come before the target of its first row."""
    sample = specification.sample
    if sample.series_index is not None:
        return len(sample.series_index) - len(sample.y)
    n_lags = max(specification.terms.roles.lags, default=0)
    if sample.keep is not None and not sample.keep[0]:
        return n_lags
    # A final fit may gain early rows, whose unused lags reach back before the series began.
    lags = [columns[0] for columns in specification.terms.roles.lags.values()]
    return n_lags - int(np.isnan(sample.X[0, lags]).sum())
