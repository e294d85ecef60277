"""The methods `coef_table`, `summary` and `profile_` of a fitted estimator."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from sktar._base.covariance_options import coefficient_covariance
from sktar._base.fit import Fit
from sktar._base.specification import InfiniteLossError, Specification
from sktar._intervals.covariance import Covariance
from sktar._search.solution import profile_frame
from sktar._time.calendar import is_time_index
from sktar._utils.formatting import format_label, format_pvalue, format_value
from sktar._utils.parallel import Replications, check_n_boot_for_level
from sktar._utils.summary import Summary
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_choice, check_level
from sktar._utils.warnings import InferenceWarning, collect_warnings, warn


class ResultsMixin(ABC):
    """Provides `coef_table`, `summary` and `profile_` for any estimator that has a `Fit`."""

    @abstractmethod
    def _fitted(self) -> Fit:
        """Return the fit, or raise NotFittedError."""

    def coef_table(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        threshold_level: float | None = None,
        *,
        hac_lags: int | None = None,
        groups: Data = None,
        method: str | None = None,
        n_boot: int = 199,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return the coefficients with their standard errors and confidence intervals.

        Normal intervals treat the delay, the orders and any threshold at which the regression
        function may jump as known. The bootstrap treats only the number of regimes as known.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of ``lower`` and ``upper``.
        robust : bool, "hac", "quadratic", "kernel", "plugin" or None, default=None
            False gives classical standard errors, with a common or per-regime variance as fitted.
            "hac" gives Newey and West's, and any other value White's. None means False, unless
            the estimator documents another default. For `threshold_level`, the value also selects
            the estimator of Hansen's η²: a quadratic (True, "hac") or a kernel regression.
        threshold_level : float or None, default=None
            None treats the thresholds as known, which makes the intervals too short when the
            threshold effect is weak. Otherwise each interval is the union over all thresholds in
            the likelihood-ratio confidence set of this level, if the model has one. Hansen (1997,
            section 4.2) recommends 0.8.
        hac_lags : int or None, default=None
            The number of lags for ``robust="hac"``, with Bartlett weights. None means
            4 (n / 100)^(2/9), rounded down. Lags are counted in time periods, including gaps.
        groups : array-like, Series or None, default=None
            Labels by which to cluster the standard errors. A Series is matched by its index, if
            the data had one. Anything else is matched by position, with a label for each row of
            X, each fitted observation, or each value of the series in time order.
        method : {"normal", "bootstrap"} or None, default=None
            "bootstrap" repeats the whole search on resampled responses and gives percentile
            intervals. For least squares it is a wild bootstrap, with one sign per cluster if the
            model clusters by default. None means "normal", with a warning if the model's normal
            intervals are known to be too narrow.
        n_boot : int, default=199
            The number of bootstrap replications. Each costs one fit.
        random_state : int, Generator, RandomState or None, default=None
            The seed of the bootstrap.
        n_jobs : int or None, default=None
            The number of parallel jobs for the bootstrap. The result does not depend on it.
        progress : bool or None, default=None
            Whether to show a progress bar. None shows one in a terminal or notebook.

        Returns
        -------
        DataFrame
            Columns ``coef``, ``std_error``, ``z``, ``pvalue``, ``lower`` and ``upper``, indexed
            by regime and term, or for several series by regime, equation and term. A shared term
            appears in every regime that has it. An aliased coefficient has NaN in all columns
            but ``coef``.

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
                f"threshold_level={threshold_level} applies only to normal intervals; the "
                "bootstrap already allows for the estimated threshold. Pass one or the other."
            )
        covariance = coefficient_covariance(fit.specification, robust, hac_lags, groups)
        if method == "bootstrap" and (robust == "hac" or groups is not None):
            raise ValueError(
                "method='bootstrap' resamples each observation independently, so it supports "
                "neither robust='hac' nor groups. Pass method='normal', and threshold_level=0.8 "
                "to allow for the estimated threshold."
            )
        table = fit.coef_table(level, covariance, threshold_level)
        if method == "bootstrap":
            replications = Replications.check(n_boot, random_state, n_jobs, progress)
            return _bootstrap_table(fit, table, level, replications)
        if method is None and threshold_level is None and fit.n_regimes > 1 and fit.report.caveat:
            warn(InferenceWarning, "narrow_intervals", fit.report.caveat)
        return table

    def summary(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        *,
        hac_lags: int | None = None,
        groups: Data = None,
    ) -> Summary:
        """Describe the fitted model: regimes, thresholds, coefficients and criteria.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals.
        robust : bool, str or None, default=None
            True makes standard errors and intervals robust to heteroskedasticity, and "hac" to
            autocorrelation too. "quadratic", "kernel" and "plugin" act like True and select the
            estimator of Hansen's η². None means False, unless the estimator documents otherwise.
        hac_lags : int or None, default=None
            The number of lags for ``robust="hac"``. None means 4 (n / 100)^(2/9), rounded down.
        groups : array-like, Series or None, default=None
            A label for each observation, by which to cluster the standard errors.

        Returns
        -------
        Summary
            It prints as text, and has the methods ``to_html`` and ``to_latex``.
        """
        fit = self._fitted()
        level = check_level("level", level)
        covariance = coefficient_covariance(fit.specification, robust, hac_lags, groups)
        return _build_summary(type(self).__name__, fit, level, covariance)

    @property
    def profile_(self) -> pd.DataFrame:
        """The objective function at every candidate threshold, as a DataFrame."""
        fit = self._fitted()
        return profile_frame(fit.profiles, fit.specification.terms.variable_labels(fit.sample))


def _bootstrap_table(
    fit: Fit, table: pd.DataFrame, level: float, replications: Replications
) -> pd.DataFrame:
    """Return a `coef_table` with its standard errors, tests and intervals from a bootstrap."""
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
    fit: Fit, specification: Specification, labels: list[Hashable], rng: Generator, count: int
) -> Floats:
    """Refit on `count` bootstrap samples, and return a row of coefficients for each.

    A term that a refit omits is 0. The row is NaN if the refit fails or has fewer regimes.
    """
    out = np.full((count, len(labels)), np.nan)
    for row, y in zip(out, fit.resample(rng, count), strict=True):
        with collect_warnings(), suppress(InfiniteLossError):
            refit = specification.with_responses(y).fit()
            if refit.n_regimes == fit.n_regimes:
                estimates = refit.estimates()
                row[:] = [estimates.get(label, 0.0) for label in labels]
    return out


def _build_summary(title: str, fit: Fit, level: float, covariance: Covariance) -> Summary:
    """Describe the regimes, the thresholds, the coefficients and the criteria of a fit."""
    report = fit.report
    table = fit.coef_table(level, covariance)
    n = fit.counts.sum()
    shares = [f"{count / n:.1%}" for count in fit.counts]
    regimes = {"rule": report.rules(), "rows": fit.counts, "share": shares}
    notes = [*report.term_notes(), *report.coefficient_notes(covariance)]
    if report.caveat and fit.n_regimes > 1:
        notes.append(report.caveat)
    if table["std_error"].isna().any():
        notes.append("NaN marks a coefficient that is not identified by the data.")
    count = "1 regime" if fit.n_regimes == 1 else f"{fit.n_regimes} regimes"
    title = f"{title}: {count}, {n} rows"
    if (index := fit.sample.complete_index()) is not None and is_time_index(index):
        title += f", {format_label(index.min())} to {format_label(index.max())}"
    return Summary(
        title,
        [
            pd.DataFrame(regimes | report.regime_columns()).rename_axis("regime"),
            *report.threshold_notes(level, covariance),
            f"Coefficients of {report.response_name()}:",
            _coefficient_block(table, level),
            "\n".join([*notes, *report.fit_notes(covariance)]),
        ],
    )


def _coefficient_block(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """Round and label a ``coef_table`` for a summary."""
    percent = f"{100 * level:g}%"
    block = table.rename(columns={"lower": f"lower {percent}", "upper": f"upper {percent}"})
    block["z"] = [format_value(z) if np.isnan(z) else f"{z:.2f}" for z in table["z"]]
    block["pvalue"] = [format_pvalue(p) for p in table["pvalue"]]
    return block.rename(columns={"std_error": "std error", "pvalue": "p-value"})
