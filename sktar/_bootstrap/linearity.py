"""The bootstrap linearity test, as a base class that each kind of model specialises."""

from functools import partial
from typing import Any, Final, NamedTuple, Protocol

import numpy as np
import pandas as pd

from sktar._bootstrap.options import BOOTSTRAPS, STATISTICS, LinearityOptions, statistic_from_ratio
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import Samples
from sktar._design.forms import describe_threshold_variable
from sktar._design.regression import Regression, Terms
from sktar._input.sample import Sample
from sktar._search.design import SortedDesign
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._search.solve import linear_fit
from sktar._utils.parallel import Draw, bootstrap_pvalue, exceeds
from sktar._utils.typing import Floats
from sktar._utils.warnings import TEST_THRESHOLD_ON_EDGE, emit_warning


class Alternative(Protocol):
    """The members of `sktar._base.specification.Specification` that a linearity test uses."""

    sample: Final[Sample]  # type: ignore[misc]
    terms: Final[Terms]  # type: ignore[misc]
    options: Final[SearchOptions]  # type: ignore[misc]

    def regression(self) -> Regression:
        """Return the regression on the observed data."""

    def search(self, regression: Regression) -> Solution:
        """Fit the threshold model to a regression, observed or simulated."""

    def null_samples(self, options: LinearityOptions) -> Samples:
        """Return a function that draws bootstrap samples under the null hypothesis."""


class ObservedStatistic(NamedTuple):
    """The test statistic of the observed data, and the threshold variable that maximises it."""

    statistic: float
    variable: int
    thresholds: Floats
    #: The statistic of each threshold variable separately; empty if the test does not give it.
    by_variable: dict[int, Any]
    #: Whether the null model fits exactly, so that there are no residuals to resample.
    exact: bool = False
    #: Whether a threshold is at an end of the range that the trimming allows.
    on_edge: bool = False


#: The arguments `draw`, `chunk` and `prefer` of `sktar._utils.parallel.Replications.run`. `draw`
#: returns a column per replication: the statistic, then that of each threshold variable.
Sampler = tuple[Draw, int, str | None]
_COLUMNS = pd.Index(["statistic", "pvalue"])


class LinearityTest:
    """A bootstrap test that compares the fits of the null and the alternative model.

    This class repeats the alternative's threshold search in each bootstrap sample, which works for
    any model. A subclass overrides `compare`, or `observe` and `evaluate`, with a faster method.
    """

    #: The total number of observations, and the maximum number of samples, to evaluate at a time.
    chunk = (2**11, 8)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        self.alternative = alternative
        self.options = options
        self.regression = alternative.regression()
        self.n = self.regression.n_obs

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic and the alternative's fit; (0, None) if no split is feasible."""
        best = self.alternative.search(regression)
        if not len(best.thresholds):
            return 0.0, None
        ratio = best.estimate.rss.sum() / linear_fit(regression).rss.sum()
        return statistic_from_ratio(self.options.statistic, ratio, self.n), best

    def observe(self) -> ObservedStatistic:
        """Compute the statistic of the observed data."""
        statistic, best = self.compare(self.regression)
        if best is None:
            raise self.infeasible_error()
        on_edge = any(note.code == "threshold_on_edge" for note in best.notes)
        exact = not statistic
        return ObservedStatistic(statistic, best.variable, best.thresholds, {}, exact, on_edge)

    def evaluate(self, regression: Regression) -> Any:
        """Return a bootstrap sample's statistic, then optionally each threshold variable's."""
        return [self.compare(regression)[0]]

    def sampler(self) -> Sampler:
        """Return the function that runs replications, its chunk size and its joblib backend."""
        samples = self.alternative.null_samples(self.options)
        n_obs, max_samples = self.chunk
        return partial(self._retest, samples), min(max(n_obs // self.n, 1), max_samples), None

    def _retest(self, samples: Samples, rng: np.random.Generator, count: int) -> Floats:
        return np.array([self.evaluate(each) for each in samples(rng, count)]).T

    def infeasible_error(self, min_size: Any = "enough") -> ValueError:
        """Return the error for a sample in which no split gives each regime its minimum size."""
        options = self.alternative.options
        values = self.regression.variables
        cause = "without splitting tied values of the threshold variable"
        remedy = "Pass more data, or lower trim, the order or the number of regressors"
        if options.thresholds is not None:
            cause = f"at thresholds={options.thresholds.tolist()}"
            remedy = (
                f"The threshold variable ranges from {values.min():.6g} to {values.max():.6g}; "
                "move the thresholds inwards, or lower the order"
            )
        return ValueError(
            f"There is no model with {options.n_regimes} regimes to test against: the {self.n} "
            f"sample(s) cannot give each regime {min_size} observations {cause}. {remedy}."
            + SortedDesign(self.regression, options).limits_advice
        )

    def title(self) -> str:
        """Return the name of the test."""
        label = f"{self.options.functional}-{STATISTICS[self.options.statistic]}"
        return f"Threshold test ({'robust ' if self.options.robust else ''}{label})"

    def model_name(self) -> str:
        """Return the kind of model under both hypotheses, such as "autoregression of order 2"."""
        if not self.alternative.terms.roles.lags:
            return "regression"
        return f"autoregression of order {max(self.regression.min_orders, default=0)}"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        """Describe the alternative hypothesis; `where` is the estimated thresholds as text."""
        terms, options = self.alternative.terms, self.alternative.options
        names = [terms.roles.names[j] for j in terms.roles.threshold_columns]
        kind = terms.threshold_variable
        names += [describe_threshold_variable(kind, d, window=terms.window) for d in terms.delays]
        found = f"at {where}"
        if options.thresholds is None or len(names) > 1:
            found = f"(the evidence is strongest for {names[observed.variable]} {found})"
        return f"{options.n_regimes} regimes, split on {' or '.join(names)} {found}"

    def run(self) -> LinearityResult:
        """Compute the observed statistic and its bootstrap p-value."""
        options = self.options
        n_boot = options.replications.n_boot
        observed = self.observe()
        by_variable = np.array(list(observed.by_variable.values()))
        if observed.exact:
            zeros = np.zeros((1 + len(by_variable), n_boot))
            draws = _replicate(lambda *_: zeros, by_variable, None, n_boot)
        else:
            draw, chunk, prefer = self.sampler()
            draws = options.replications.run(partial(_replicate, draw, by_variable), chunk, prefer)
        table = None
        if observed.by_variable:
            pvalues = (1 + draws["exceeds"].sum(axis=0)) / (1 + n_boot)
            labels = self.alternative.terms.variable_labels(self.alternative.sample)
            if len(by_variable) < len(labels):
                labels = labels[list(observed.by_variable)]
            table = pd.DataFrame(np.column_stack([by_variable, pvalues]), labels, _COLUMNS.copy())
        statistics = draws["statistic"].copy()
        return self.result(
            observed,
            pvalue=bootstrap_pvalue(observed.statistic, statistics),
            method=f"{BOOTSTRAPS[options.bootstrap]} bootstrap, {n_boot} replications",
            bootstrap_statistics=statistics,
            table=table,
        )

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        """Build the result of the test; `outcome` holds the p-value and how it was obtained."""
        terms = self.alternative.terms
        count = self.options.null_regimes
        null = f"a linear {self.model_name()}"
        if count > 1:
            null = f"a threshold {self.model_name()} with {count} regimes"
        if self.options.order_chosen:
            null += " (the order was chosen by AIC)"
        if observed.on_edge and not observed.exact:
            emit_warning(TEST_THRESHOLD_ON_EDGE)
        where = ", ".join(f"{value:.6g}" for value in observed.thresholds)
        return LinearityResult(
            name=self.title(),
            statistic=float(observed.statistic),
            null=null,
            alternative=self.alternative_name(observed, where),
            thresholds=observed.thresholds.copy(),
            delay=terms.delay_of(observed.variable),
            threshold_column=terms.column_label(self.alternative.sample, observed.variable),
            **outcome,
        )


def _replicate(draw: Draw, observed: Floats, rng: Any, count: int) -> Any:
    """Run `count` replications, and return a structured array of their results.

    "exceeds" tells whether each threshold variable's own statistic reaches its `observed` value.
    """
    draws = draw(rng, count)
    out = np.empty(count, [("statistic", float), ("exceeds", bool, (len(observed),))])
    out["statistic"] = draws[0]
    out["exceeds"] = exceeds(draws[1:].T, observed)
    return out
