"""The test of linearity, or of fewer regimes, against a threshold model."""

from typing import Any

from sktar._base.estimator import ThresholdEstimator, fit_of, lag_options, specify
from sktar._base.reporting import WITH_REGIMES
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import LinearityResult
from sktar._utils.parallel import Replications, no_inner_bars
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

    A threshold has no meaning under the null hypothesis, so the statistic is taken over
    every candidate threshold and delay, and its p-value comes from a bootstrap that
    repeats that whole search (Hansen 1996, 1997).

    Parameters
    ----------
    estimator : estimator
        The alternative. Only its parameters are read, so it need not be fitted. Both
        hypotheses take one order: its `order`, the largest of several, or its `max_lag`.
        Without either, AIC chooses it under the null, unless both `robust` and `bootstrap`
        are given; then it is the largest that a fit would try.
    X, y : array-like, optional
        As for the estimator's ``fit``: a series, or rows and their targets. A fitted
        estimator defaults to its own.
    null_regimes : int, default=1
        The number of regimes under the null. The alternative has the estimator's
        ``n_regimes``, or with "auto" one more than the null.
    statistic : {"wald", "lr", "lm"} or None, default=None
        With sums of squares S0 under the null and S1 under the alternative: n (S0/S1 - 1),
        n ln(S0/S1) or n (1 - S1/S0). None is "wald", or "lm" if `robust`.
    functional : {"sup", "avg", "exp"}, default="sup"
        The largest statistic over the candidates, their mean, or the logarithm of the
        mean of exp(statistic / 2). Against three or more regimes there is only "sup".
    robust : bool or None, default=None
        Put White's covariance into the statistic; None is False. The work of the "wald"
        form grows with the square of the rows. Against three or more regimes there is none.
    bootstrap : {"fixed_wild", "fixed", "residual", "wild"} or None, default=None
        None is "fixed_wild", which keeps the regressors and gives the null's residuals
        random signs. It allows for skewed, heavy-tailed and heteroskedastic noise. "fixed"
        draws Gaussian errors instead, unless `robust`. The other two rebuild the series
        from the fitted null, with resampled or randomly signed residuals; they are slower.
        In a panel both wild ones give each entity one sign, and "residual" is Hansen's (1999)
        resampling of whole entities.
    n_boot : int, default=1000
        The number of replications.
    random_state : int, Generator, RandomState or None, default=None
        The seed. The result does not depend on `n_jobs` or the joblib backend.
    n_jobs : int or None, default=None
        The number of workers.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    LinearityResult
        The statistic, its p-value, the replications, and where the evidence is strongest.

    Notes
    -----
    The options are described for `SETARRegressor` and `ThresholdRegressor`. The other
    estimators refuse, by name, those that do not apply to them.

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
            f"be an {WITH_REGIMES}, as in linearity_test(SETARRegressor(order=2), y). For a "
            "pipeline, pass its last step and the transformed rows. To judge a tree, a forest or "
            "a forecaster, compare it with a linear model by model_selection.backtest."
        )
    if X is None and y is None:
        alternative = fit_of(estimator).searched.specification
    else:
        alternative = specify(estimator, X, y)
    lags = lag_options(estimator)
    order_open = lags is not None and lags.order is None and lags.max_lag is None
    choose_order = order_open and (robust is None or bootstrap is None)
    with no_inner_bars(replications.progress is False):
        return alternative.linearity_result(options, choose_order)
