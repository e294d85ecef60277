"""The test that a threshold has a given value."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._base.covariance_options import threshold_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.least_squares.fit import least_squares_fit
from sktar._bootstrap.result import HypothesisResult
from sktar._utils.formatting import format_value
from sktar._utils.validation import check_number


def threshold_value_test(
    fitted: Any, value: float, *, robust: bool | str | None = None, split: int = 0
) -> HypothesisResult:
    """Test that a threshold equals a value, by Hansen's (1997) likelihood ratio.

    At the 5% level the test rejects exactly the candidates outside the 95% confidence set of
    ``fitted.threshold_interval``. It assumes that a threshold exists.

    Parameters
    ----------
    fitted : estimator
        A fitted threshold regression or autoregression whose thresholds were estimated.
    value : float
        The threshold under the null hypothesis. It may lie outside the trimmed range.
    robust : bool, "quadratic", "kernel", "plugin" or None, default=None
        Whether to correct for heteroskedasticity with Hansen's η², estimated by a quadratic (True)
        or a kernel regression ("kernel", "plugin"). None uses the estimator's default.
    split : int, default=0
        The index of the threshold in ``thresholds_``. The others are fixed at their estimates.

    Returns
    -------
    HypothesisResult
        The statistic and its asymptotic p-value.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.inference import threshold_value_test
    >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
    >>> threshold_value_test(model, 2.4).pvalue < 0.05
    True
    """
    if not isinstance(fitted, ThresholdEstimator):
        raise TypeError(
            "threshold_value_test needs a fitted estimator with a likelihood ratio for its "
            f"threshold, such as SETARRegressor; got {type(fitted).__name__}. For a pipeline or "
            "a grid search, pass the fitted regressor inside it."
        )
    fit = least_squares_fit(fit_of(fitted), "threshold_value_test")
    if fit.dates is not None:
        value = fit.dates.encode(pd.Series([value]), "value")[0]
    value = check_number("value", value)
    eta = threshold_covariance(fit.specification, robust).eta
    statistic, likelihood = fit.likelihood_ratio(value, split or 0, eta)
    subject = f"threshold {split}" if fit.n_regimes > 2 else "the threshold"
    return HypothesisResult(
        name="Test of a threshold's value",
        statistic=statistic,
        pvalue=float(likelihood.distribution.sf(statistic)),
        null=f"{subject} is {format_value(fit.report.decode(np.array([value]))[0])}",
        alternative=f"{subject} has another value",
        method=f"{likelihood.method}, against {likelihood.distribution_name}",
    )
