"""Tests on the recursive residuals of an arranged autoregression."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from sktar._bootstrap.result import HypothesisResult
from sktar._core.replay import record
from sktar._families.setar.f_test import autoregression_design, f_test
from sktar._input.series import TimeSeries, read_training_series
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_int, check_optional_int

#: The continuity correction for the maximum of a Brownian motion seen at unit steps: -ζ(1/2)/√(2π).
_OVERSHOOT = 0.5826


@dataclass(frozen=True, kw_only=True, eq=False)
class ArrangedResult(HypothesisResult):
    """The outcome of `tsay_test` or `cusum_test`.

    Attributes
    ----------
    name, statistic, pvalue, null, alternative, method
        The test's name, statistic, p-value and hypotheses, and how the p-value was obtained.
    df : tuple of int
        The two degrees of freedom of Tsay's F; empty for the CUSUM test.
    threshold_values : ndarray of shape (n_predicted,)
        The threshold variable of each predicted observation, in ascending order.
    recursive_residuals : ndarray of shape (n_predicted,)
        The standardised one-step prediction errors, in the units of the series. In a plot
        against `threshold_values`, they start to drift at a threshold.
    """

    __module__ = "sktar.inference"

    df: tuple[int, ...] = ()
    threshold_values: Floats = field(repr=False)
    recursive_residuals: Floats = field(repr=False)


class RecursiveResiduals:
    """The recursive residuals of an arranged autoregression, and the two tests based on them.

    The observations are sorted by y[t-delay], and each is predicted from those before it. The
    arguments `order`, `delay` and `start` are those of `tsay_test`, and are validated here.
    """

    def __init__(self, series: TimeSeries, order: int, delay: int, start: int | None) -> None:
        order = check_int("order", order, 0)
        delay = check_int("delay", delay, 1)
        start = check_optional_int("start", start, order + 1)
        design = autoregression_design(series, order, delay)
        n = design.n
        k = order + 1
        start = max(n // 10 + order, k) if start is None else start
        # Keep tied observations in time order, even if rounding makes their values differ.
        rows = design.order[0]
        rows = rows[np.lexsort((rows, design.allowed[0, :n].cumsum()))]
        rotations = np.empty((n, 3 * k + 1))
        errors = np.empty((n, 1))
        record(design.rows, design.floors, rows, rotations, errors)
        predicted = min(start, n) + np.flatnonzero(rotations[start:, -1] > 0)
        if len(predicted) < k + 2:
            raise ValueError(
                f"y gives {n} sample(s) at order={order} and delay={delay}. The first {start} "
                f"start the recursion, which leaves {len(predicted)} to predict, but the test "
                f"needs {k + 2}. Pass a longer series, or lower the order, delay or start."
            )
        self.order = order
        self.delay = delay
        self.rss_floor = design.rss_floor
        self.regressors = design.rows[rows[predicted], :k]
        self.errors = errors[predicted, 0]
        self.values = design.values[0, predicted]

    def tsay(self) -> ArrangedResult:
        """Run Tsay's F test, which regresses the recursive residuals on the regressors."""
        test = f_test(self.errors, self.regressors[:, :0], self.regressors, self.rss_floor)
        method = f"F distribution with {test.df[0]} and {test.df[1]} degrees of freedom"
        return self._result("Tsay's threshold test", test.statistic, test.pvalue, method, test.df)

    def cusum(self) -> ArrangedResult:
        """Run the CUSUM test on the largest absolute partial sum of the recursive residuals."""
        count = len(self.errors)
        total = self.errors @ self.errors
        statistic, pvalue = 0.0, 1.0
        if total > count * self.rss_floor:
            statistic = float(np.abs(self.errors.cumsum()).max() / np.sqrt(total))
            pvalue = brownian_tail(statistic + _OVERSHOOT / np.sqrt(count))
        method = "largest absolute value of a Brownian motion"
        return self._result("CUSUM threshold test", statistic, pvalue, method, ())

    def _result(
        self, name: str, statistic: float, pvalue: float, method: str, df: tuple[int, ...]
    ) -> ArrangedResult:
        return ArrangedResult(
            name=name,
            statistic=statistic,
            pvalue=pvalue,
            null=f"a linear autoregression of order {self.order}",
            alternative=f"coefficients that change with y[t-{self.delay}]",
            method=method,
            df=df,
            threshold_values=self.values,
            recursive_residuals=self.errors,
        )


def brownian_tail(level: float) -> float:
    """Return the probability that a Brownian motion leaves (-level, level) by time 1."""
    # This series follows from the reflection principle. Terms with an argument beyond 10 vanish.
    terms = np.arange(int(5 / level) + 2)
    return min(1.0, float(4 * ((-1.0) ** terms * ndtr(-(2 * terms + 1) * level)).sum()))


def tsay_test(
    y: Data, order: int, delay: int, *, start: int | None = None, missing: str = "raise"
) -> ArrangedResult:
    """Test a linear autoregression against thresholds in y[t-delay] (Tsay 1989).

    The observations are sorted by y[t-delay], and each is predicted from those before it. Under
    linearity the standardised prediction errors are uncorrelated with the regressors, which an F
    test checks. It needs no threshold estimate and no bootstrap, and assumes a constant variance.

    Parameters
    ----------
    y : array-like of shape (n,)
        The series.
    order : int
        The order of the autoregression, which has an intercept.
    delay : int
        The delay of the threshold variable y[t-delay]. It may exceed the order.
    start : int or None, default=None
        The number of sorted observations that start the recursion and are not predicted. None
        uses a tenth of the observations plus the order.
    missing : {"raise", "drop"}, default="raise"
        Whether observations whose value or lags are NaN raise an error or are dropped.

    Returns
    -------
    ArrangedResult
        The F statistic, its p-value and the recursive residuals.

    See Also
    --------
    linearity_test : Searches the delay, and can allow for heteroskedasticity.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.inference import tsay_test
    >>> result = tsay_test(np.log10(sktar.datasets.load_lynx()), 2, 2, start=40)
    >>> round(result.statistic, 3), result.df
    (8.307, (3, 69))
    """
    return RecursiveResiduals(read_training_series(y, missing), order, delay, start).tsay()


def cusum_test(
    y: Data, order: int, delay: int, *, start: int | None = None, missing: str = "raise"
) -> ArrangedResult:
    """Test linearity by the CUSUM of an arranged autoregression (Petruccelli and Davies 1986).

    The statistic is the largest absolute partial sum of the recursive residuals of
    `tsay_test`, divided by the square root of their sum of squares. The p-value comes from the
    maximum of a Brownian motion, with a continuity correction.

    Parameters
    ----------
    y : array-like of shape (n,)
        The series.
    order : int
        The order of the autoregression, which has an intercept.
    delay : int
        The delay of the threshold variable y[t-delay]. It may exceed the order.
    start : int or None, default=None
        The number of sorted observations that start the recursion and are not predicted. None
        uses a tenth of the observations plus the order.
    missing : {"raise", "drop"}, default="raise"
        Whether observations whose value or lags are NaN raise an error or are dropped.

    Returns
    -------
    ArrangedResult
        The statistic, its p-value and the recursive residuals.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.inference import cusum_test
    >>> cusum_test(np.log10(sktar.datasets.load_lynx()), 2, 2).pvalue < 0.05
    True
    """
    return RecursiveResiduals(read_training_series(y, missing), order, delay, start).cusum()
