"""The test of linearity, or of fewer regimes, against a threshold model."""

from typing import Any

from sktar._base.estimator import ThresholdEstimator, fit_of, lag_options, specify
from sktar._base.formatting import SUPPORTED_MODEL
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import LinearityResult
from sktar._utils.parallel import Replications, suppress_progress_bars
from sktar._utils.typing import Data, Seed


def linearity_test(
    estimator: Any,
    X: Data = None,
    y: Data = None,
    *,
    null_regimes: int = 1,
    statistic: str | None = None,
    functional: str = "sup",
    robust: bool | None = None,
    bootstrap: str | None = None,
    n_boot: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LinearityResult:
    """Test a linear model, or one with fewer regimes, against an estimator's model.

    The threshold is not identified under the null hypothesis, so the statistic is computed over
    all candidate thresholds and delays. Its p-value comes from a bootstrap that repeats this
    search (Hansen 1996, 1997).

    Parameters
    ----------
    estimator : estimator
        The alternative model. Only its parameters are used, so it need not be fitted. Both
        hypotheses have the same order: its `order` (the largest, if several) or its `max_lag`.
        If neither is set, AIC selects the order under the null; but if both `robust` and
        `bootstrap` are given, the order is the largest that ``fit`` would try.
    X : array-like of shape (n,) or (n_samples, n_features), default=None
        The series, or with `y` the regressors. None uses the training data of a fitted estimator.
    y : array-like of shape (n_samples,), default=None
        The target of each observation. None if `X` is a series.
    null_regimes : int, default=1
        The number of regimes under the null. The alternative has the estimator's
        ``n_regimes``, or with "auto" one more than the null.
    statistic : {"wald", "lr", "lm"} or None, default=None
        With sums of squares S0 under the null and S1 under the alternative: n (S0/S1 - 1),
        n ln(S0/S1) or n (1 - S1/S0). None means "wald", or "lm" if `robust`.
    functional : {"sup", "avg", "exp"}, default="sup"
        The largest statistic over the candidates, their mean, or the logarithm of the
        mean of exp(statistic / 2). Only "sup" is available against three or more regimes.
    robust : bool or None, default=None
        Whether the statistic uses White's covariance; None means False. The cost of the robust
        "wald" is quadratic in the sample size. Not available against three or more regimes.
    bootstrap : {"fixed_wild", "fixed", "residual", "wild"} or None, default=None
        None means "fixed_wild", which fixes the regressors and gives the null residuals random
        signs. It allows for skewed, heavy-tailed and heteroskedastic errors. "fixed" draws
        Gaussian errors instead, unless `robust`. The slower "residual" and "wild" simulate the
        series from the fitted null, with resampled or randomly signed residuals. In a panel,
        both wild bootstraps draw one sign per entity, and "residual" resamples whole entities
        (Hansen 1999).
    n_boot : int, default=1000
        The number of bootstrap replications.
    random_state : int, Generator, RandomState or None, default=None
        The seed. The result does not depend on `n_jobs` or the joblib backend.
    n_jobs : int or None, default=None
        The number of parallel jobs.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    LinearityResult
        The statistic, its p-value, the bootstrap replications, and the best threshold and delay.

    Notes
    -----
    The options are described for `SETARRegressor` and `ThresholdRegressor`. The other
    estimators raise an error that names any option that they do not support.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.inference import linearity_test
    >>> y = np.log10(sktar.datasets.load_lynx())
    >>> result = linearity_test(sktar.SETARRegressor(order=2), y, random_state=0)
    >>> round(result.statistic, 2), result.delay, result.pvalue < 0.01
    (36.95, 2, True)
    """
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    options = LinearityOptions.check(
        replications, null_regimes, statistic, functional, robust, bootstrap
    )
    if not isinstance(estimator, ThresholdEstimator):
        raise TypeError(
            f"linearity_test has no test for {type(estimator).__name__}. The first argument must "
            f"be an {SUPPORTED_MODEL}, as in linearity_test(SETARRegressor(order=2), y). For a "
            "pipeline, pass its last step and the transformed data. To evaluate a tree, a forest "
            "or a forecaster, compare it with a linear model by model_selection.backtest."
        )
    if X is None and y is None:
        alternative = fit_of(estimator).searched.specification
    else:
        alternative = specify(estimator, X, y)
    lags = lag_options(estimator)
    order_unset = lags is not None and lags.order is None and lags.max_lag is None
    choose_order = order_unset and (robust is None or bootstrap is None)
    with suppress_progress_bars(replications.progress is False):
        return alternative.linearity_result(options, choose_order)
