"""Bootstrap intervals for coefficients, which repeat the threshold search in each replication."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd

from sktar._base.fit import Fit
from sktar._base.specification import Specification
from sktar._utils.parallel import Replications, check_n_boot_for_level
from sktar._utils.typing import Floats
from sktar._utils.warnings import collect_warnings


def bootstrap_table(
    fit: Fit, table: pd.DataFrame, level: float, replications: Replications
) -> pd.DataFrame:
    """Replace the standard errors, tests and intervals of a table with bootstrap ones."""
    check_n_boot_for_level(replications.n_boot, level)
    draw = partial(_replicate, fit.searched, fit.bootstrap_specification(), list(table.index))
    draws = replications.run(draw, 4, None)
    draws = draws[~np.isnan(draws).any(axis=1)]
    if 2 * len(draws) <= replications.n_boot:
        raise ValueError(
            f"Only {len(draws)} of {replications.n_boot} bootstrap replications could be fitted "
            f"with {fit.n_regimes} regimes. Lower trim or the order, or pass method='normal'."
        )
    errors = draws.std(axis=0, ddof=1)
    tails = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    result = table.assign(
        std_error=errors,
        z=table["coef"] / np.where(errors > 0, errors, np.nan),
        pvalue=np.minimum(2 * (1 + tails) / (1 + len(draws)), 1.0),
        lower=np.minimum(lower, table["coef"]),
        upper=np.maximum(upper, table["coef"]),
    )
    # Keep the NaN of coefficients that are not identified or have no test.
    return result.where(table.notna())


def _replicate(
    fit: Fit,
    specification: Specification,
    labels: list[Hashable],
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """Return each replication's coefficients: 0 for an omitted term, NaN if it lost a regime."""
    out = np.full((count, len(labels)), np.nan)
    for row, y in zip(out, fit.resample(rng, count), strict=True):
        with collect_warnings():
            refit = specification.with_responses(y).fit()
        if refit.n_regimes == fit.n_regimes:
            estimates = refit.estimates()
            row[:] = [estimates.get(label, 0.0) for label in labels]
    return out
