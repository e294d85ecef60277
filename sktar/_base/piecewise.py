"""The models with sharp thresholds and a free linear equation in each regime."""

from dataclasses import dataclass, replace
from typing import Any

from sktar._base.estimator import RegimeRegressor, fit_of
from sktar._base.fit import Fit
from sktar._base.reporting import in_dates, interval_note
from sktar._base.resampling import interval_over_delays
from sktar._base.specification import Specification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.regimes import ManyRegimes, TwoRegimes, nested_options
from sktar._intervals.likelihood import ProfileLikelihood, StepLikelihood, check_robust
from sktar._intervals.result import ThresholdInterval, describe_ends
from sktar._intervals.smoothed import smoothed_interval
from sktar._intervals.subsampling import subsampling_interval
from sktar._storage import record
from sktar._utils.formatting import format_apart
from sktar._utils.validation import check_choice, check_level, is_int


def check_split(fit: Fit, split: Any) -> int:
    """Return the position of an estimated threshold."""
    if fit.n_regimes == 1:
        raise ValueError("The fitted model has one regime, and so no threshold to assess.")
    if not fit.n_estimated:
        raise ValueError(
            "The thresholds were given, not estimated, so they have no sampling error. Refit "
            "with thresholds=None."
        )
    if not is_int(split) or not 0 <= split < fit.n_regimes - 1:
        raise ValueError(
            f"split must be the position of a threshold, from 0 to {fit.n_regimes - 2}; "
            f"got {split!r}."
        )
    return int(split)


class PiecewiseFit(Fit):
    """A fit whose thresholds have Hansen's (1997) likelihood ratio."""

    def likelihood(self, split: Any, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of a threshold."""
        split = check_split(self, split)
        return StepLikelihood(self.regimes(), split, eta)

    @property
    def has_intervals(self) -> bool:
        return self.n_estimated > 0

    def threshold_notes(self, level: float, robust: Any) -> list[Any]:
        """Word the intervals."""
        if self.n_regimes > 1 and not self.n_estimated:
            return ["The thresholds were given, not estimated."]
        robust = self.robust_for_thresholds(robust)
        notes = []
        for split, joint in enumerate(self.intervals(level, robust)):
            own = in_dates(self.interval(split, level, robust), self.dates)
            last = format_apart([own.upper, own.supremum])[0]
            detail = f"Last observed value inside: {last}"
            if joint.delays:
                alone = f"At delay {self.model.delay} alone: {describe_ends(own)}"
                detail = f"{alone}, whose last observed value is {last}"
            notes.append(interval_note(in_dates(joint, self.dates), details=[detail]))
        return notes


@record("PiecewiseSpecification", "sample terms plan")
@dataclass(frozen=True)
class PiecewiseSpecification(Specification):
    """The exact search for free regimes, and Hansen's tests for their number."""

    fit_type = PiecewiseFit

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of fewer regimes against these."""
        search_options = nested_options(self.options, max(self.terms.entries, default=0), options)
        test = TwoRegimes if search_options.n_regimes == 2 else ManyRegimes
        return test(replace(self, options=search_options), options)


class PiecewiseRegressor(RegimeRegressor):
    """A regressor that holds a `PiecewiseFit`."""

    def threshold_interval(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        *,
        split: int = 0,
        method: str = "likelihood_ratio",
        block_size: int | None = None,
        progress: bool | None = None,
        over_delays: bool = False,
        bandwidth: float | None = None,
    ) -> ThresholdInterval:
        """Return a confidence interval for a threshold.

        The orders and the other thresholds stay at their estimates. The interval
        presumes that there is a threshold, so test for linearity first.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.
        robust : bool, "quadratic", "kernel", "plugin" or None, default=None
            Corrects the likelihood ratio for a noise variance that varies, but does not
            jump at the threshold. Hansen's η² is estimated by a quadratic (True) or a kernel
            regression on the threshold variable. The bandwidth of "kernel" is a rule of thumb,
            and that of "plugin" minimises an estimate of the mean squared error. The other
            methods need no correction. None is False, but for a panel True.
        split : int, default=0
            The position of the threshold in ``thresholds_``.
        method : {"likelihood_ratio", "subsampling", "smoothed"}, default="likelihood_ratio"
            Hansen's (1997) set of the thresholds that the likelihood ratio does not reject,
            which follows the fit's `variance`; or a symmetric interval from the estimates
            on blocks of consecutive rows, which assumes nothing of the noise variance;
            or the normal interval of Seo and Linton's smoothed least squares, whose own
            estimate is the result's ``threshold``. That needs a clear jump in the regression.
            A panel takes only the first.
        block_size : int or None, default=None
            The rows in a block. None is n^(3/4).
        progress : bool or None, default=None
            Whether subsampling shows a progress bar; None shows it in a terminal or notebook.
        over_delays : bool, default=False
            Whether to give the joint set over the delays searched. False takes the delay as
            known, and warns if the data do not reject another.
        bandwidth : float or None, default=None
            The width over which "smoothed" spreads the step, in standard deviations of the
            threshold variable. None is ln(n) / √n.

        Returns
        -------
        ThresholdInterval
            With ``lower``, ``upper``, and the disjoint ``intervals`` that they span.

        Examples
        --------
        >>> import numpy as np, sktar
        >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
        >>> lower, upper = model.threshold_interval()
        >>> round(lower, 2), round(upper, 2)
        (2.61, 3.39)
        """
        fit = fit_of(self)
        split = check_split(fit, split)
        level = check_level("level", level)
        robust = fit.robust_or_default(robust)
        check_robust(robust)
        check_choice("method", method, fit.interval_methods)
        if block_size is not None and method != "subsampling":
            raise ValueError(f"block_size={block_size!r} needs method='subsampling'.")
        if bandwidth is not None and method != "smoothed":
            raise ValueError(f"bandwidth={bandwidth!r} needs method='smoothed'.")
        if method == "likelihood_ratio":
            return interval_over_delays(fit, split, level, robust, over_delays)
        if over_delays:
            raise ValueError("over_delays=True needs method='likelihood_ratio'.")
        regimes = fit.regimes()
        if method == "smoothed":
            found = smoothed_interval(regimes, split, fit.sample, level, bandwidth)
        else:
            found = subsampling_interval(regimes, split, fit.sample, level, block_size, progress)
        return in_dates(found, fit.dates)
