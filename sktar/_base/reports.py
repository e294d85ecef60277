"""The methods `coef_table` and `summary`, which every regressor has."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._base.fit import Fit
from sktar._base.reporting import summarise
from sktar._base.resampling import bootstrap_table
from sktar._intervals.dependence import Dependence, allowing_for
from sktar._intervals.likelihood import check_robust
from sktar._intervals.positions import row_groups
from sktar._utils.parallel import Replications
from sktar._utils.summary import Summary
from sktar._utils.typing import Seed
from sktar._utils.validation import check_choice, check_level
from sktar._utils.warnings import InferenceWarning, warn


def dependence_of(fit: Fit, robust: Any, hac_lags: Any, groups: Any) -> Dependence | None:
    """Check the options for errors that allow for correlated rows."""
    check_robust(fit.robust_or_default(robust))
    if robust == "hac":
        if groups is not None:
            raise ValueError(
                "Clustered errors already allow for any autocorrelation within a group. Pass "
                "groups or robust='hac', but not both."
            )
        return Dependence.over_time(fit.specification.row_times(), hac_lags)
    if hac_lags is not None:
        raise ValueError(f"hac_lags={hac_lags!r} needs robust='hac'.")
    if groups is not None:
        return Dependence(row_groups(groups, fit.sample, _leading_values(fit)), clustered=True)
    clusters = fit.specification.clusters if robust is None else None
    return None if clusters is None else Dependence(clusters, clustered=True)


def _leading_values(fit: Fit) -> int:
    """Count the values of the series that come before the target of its first row."""
    sample = fit.sample
    if sample.series_index is not None:
        return len(sample.series_index) - len(sample.y)
    n_lags = max(fit.specification.terms.roles.lags, default=0)
    if sample.keep is not None and not sample.keep[0]:
        return n_lags
    # A final fit may gain early rows, whose unused lags reach back before the series began.
    lags = [columns[0] for columns in fit.specification.terms.roles.lags.values()]
    return n_lags - int(np.isnan(sample.X[0, lags]).sum())


def coef_table(
    self: Any,
    level: float = 0.95,
    robust: bool | str | None = None,
    threshold_level: float | None = None,
    *,
    hac_lags: int | None = None,
    groups: Any = None,
    method: str | None = None,
    n_boot: int = 199,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return the coefficients with their standard errors and intervals.

    Normal intervals take as known the delay, the orders, any cointegrating relation, and
    a threshold at which the conditional mean may jump. The bootstrap takes as known only
    the number of regimes.

    Parameters
    ----------
    level : float, default=0.95
        The confidence level of ``lower`` and ``upper``.
    robust : bool, "hac", "quadratic", "kernel", "plugin" or None, default=None
        None gives ordinary errors, as False does; but for a panel, errors clustered by entity.
        For a kink regression it is True, and True gives HC3.
        "hac" gives Newey and West's errors, which allow for autocorrelation too. Any other
        value but False gives White's (HC0). The set of `threshold_level` is corrected as
        in ``threshold_interval``. Ordinary errors follow the fit's `variance`.
    threshold_level : float or None, default=None
        None takes the thresholds as known, which makes the intervals too short when
        the threshold effect is weak. A level widens each to the union of the intervals
        at the thresholds in the likelihood-ratio set of that level. Hansen (1997)
        recommends 0.8. Smooth transitions have no such set.
    hac_lags : int or None, default=None
        The lags of ``robust="hac"``, with Bartlett's weights. None is 4 (n / 100)^(2/9),
        rounded down. They are counted on the rows' calendar, so gaps keep their length.
    groups : array-like, Series or None, default=None
        Gives errors that are clustered by these labels. A Series is matched by its index,
        if the data had one. Anything else is matched by position, and has a label for each
        row of X, each row fitted, or each value of the series from the oldest on.
    method : {"normal", "bootstrap"} or None, default=None
        "bootstrap" repeats the whole search on the responses plus their residuals with
        random signs, and gives percentile intervals. It allows for heteroskedasticity,
        and in a panel, where each entity has one sign, for correlation within entities.
        None is "normal", with a warning for the band and smooth-transition models, whose
        normal intervals are too narrow.
    n_boot : int, default=199
        The replications of the bootstrap. Each costs a fit.
    random_state, n_jobs, progress
        The seed, the workers and the progress bar, as in ``linearity_test``.

    Returns
    -------
    DataFrame
        Columns ``coef``, ``std_error``, ``z``, ``pvalue``, ``lower`` and ``upper``,
        indexed by regime and term, and for several series by regime, equation and term.
        A shared term appears in every regime that has it. Where collinear columns leave a
        coefficient undetermined, all but ``coef`` is NaN.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
    >>> table = model.coef_table(robust=True, threshold_level=0.8)
    >>> table.loc[1].index.tolist()
    ['intercept', 'lag_1', 'lag_2']
    """
    fit = self._fitted()
    level = check_level("level", level)
    if threshold_level is not None:
        threshold_level = check_level("threshold_level", threshold_level)
    if method is not None:
        check_choice("method", method, ("normal", "bootstrap"))
    if method == "bootstrap" and threshold_level is not None:
        raise ValueError(
            f"threshold_level={threshold_level} widens normal intervals, and the bootstrap "
            "allows for the threshold already. Pass one or the other."
        )
    dependence = dependence_of(fit, robust, hac_lags, groups)
    if method == "bootstrap" and (robust == "hac" or groups is not None):
        raise ValueError(
            "method='bootstrap' draws each row's sign on its own, so it allows for neither "
            "robust='hac' nor groups. Pass method='normal', and threshold_level=0.8 to allow "
            "for the threshold."
        )
    eta = check_robust(fit.robust_or_default(robust))
    with allowing_for(dependence):
        table = fit.coef_table(level, eta, threshold_level)
    if method == "bootstrap":
        replications = Replications.check(n_boot, random_state, n_jobs, progress)
        return bootstrap_table(fit, table, level, replications)
    if method is None and threshold_level is None and fit.n_regimes > 1 and fit.narrow_note:
        warn(InferenceWarning, "narrow_intervals", fit.narrow_note)
    return table


def summary(
    self: Any,
    level: float = 0.95,
    robust: bool | str | None = None,
    *,
    hac_lags: int | None = None,
    groups: Any = None,
) -> Summary:
    """Describe the fitted model: regimes, thresholds, coefficients and criteria.

    Parameters
    ----------
    level : float, default=0.95
        The confidence level of the intervals.
    robust : bool, str or None, default=None
        Whether errors and intervals allow for heteroskedasticity, as in `coef_table`.
    hac_lags, groups
        The options of HAC and clustered errors, as in `coef_table`.

    Returns
    -------
    Summary
        Prints as text; see also its ``to_html`` and ``to_latex``.
    """
    fit = self._fitted()
    table = self.coef_table(level, robust, hac_lags=hac_lags, groups=groups, method="normal")
    dependence = dependence_of(fit, robust, hac_lags, groups)
    robust = fit.robust_or_default(robust)
    return summarise(type(self).__name__, fit, table, level, robust, dependence)
