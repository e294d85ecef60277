"""The linearity test: one driver for every family, and what a family may replace in it."""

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
from sktar._utils.warnings import EDGE_IN_TEST, issue


class Alternative(Protocol):
    """What a test reads of a `sktar._base.specification.Specification`."""

    sample: Final[Sample]  # type: ignore[misc]
    terms: Final[Terms]  # type: ignore[misc]
    options: Final[SearchOptions]  # type: ignore[misc]

    def regression(self) -> Regression:
        """Return the observed rows."""

    def search(self, regression: Regression) -> Solution:
        """Fit the alternative to some rows."""

    def null_samples(self, options: LinearityOptions) -> Samples:
        """Return what draws samples under the null."""


class ObservedStatistic(NamedTuple):
    """What the data say against the null.

    Attributes
    ----------
    statistic : float
        The statistic.
    variable, thresholds
        The threshold variable and the thresholds at which the evidence is strongest.
    alone : dict
        By threshold variable, the statistic on it alone; empty if the test has none such.
    exact : bool
        Whether the null fits exactly, which leaves nothing to draw.
    on_edge : bool
        Whether a threshold is the last that the trimming allows.
    """

    statistic: float
    variable: int
    thresholds: Floats
    alone: dict[int, Any]
    exact: bool = False
    on_edge: bool = False


#: The `draw`, `chunk` and `prefer` of `sktar._utils.parallel.Replications.run`. A draw has a column
#: for each replication: the statistic, then those of `ObservedStatistic.alone`.
Sampler = tuple[Draw, int, str | None]


class LinearityTest:
    """Compares the fits of two hypotheses, in the data and in samples drawn under the null.

    As it stands it repeats the alternative's own search in each sample, which suits any
    family. A subclass replaces `compare`, or `observe` and `evaluate`, with something quicker.
    """

    #: The rows, and the most samples, to evaluate at a time.
    chunk = (2**11, 8)

    def __init__(self, alternative: Alternative, options: LinearityOptions) -> None:
        self.alternative = alternative
        self.options = options
        self.regression = alternative.regression()
        self.n = self.regression.n_obs

    def compare(self, regression: Regression) -> tuple[float, Solution | None]:
        """Return the statistic and the alternative's fit; zero and None if it has no room."""
        best = self.alternative.search(regression)
        if not len(best.thresholds):
            return 0.0, None
        share = best.estimate.rss.sum() / linear_fit(regression).rss.sum()
        return statistic_from_ratio(self.options.statistic, share, self.n), best

    def observe(self) -> ObservedStatistic:
        """Test the data."""
        statistic, best = self.compare(self.regression)
        if best is None:
            raise self.infeasible_error()
        on_edge = any(note.code == "threshold_on_edge" for note in best.notes)
        return ObservedStatistic(
            statistic, best.variable, best.thresholds, {}, not statistic, on_edge
        )

    def evaluate(self, regression: Regression) -> Any:
        """Return one sample's statistic, then those of `ObservedStatistic.alone`."""
        return [self.compare(regression)[0]]

    def sampler(self) -> Sampler:
        """Return the replications. By default each sample is tested afresh."""
        samples = self.alternative.null_samples(self.options)
        rows, most = self.chunk
        return (partial(self._retest, samples), min(max(rows // self.n, 1), most), None)

    def _retest(self, samples: Samples, rng: np.random.Generator, count: int) -> Floats:
        return np.array([self.evaluate(each) for each in samples(rng, count)]).T

    def infeasible_error(self, least: Any = "enough") -> ValueError:
        """Return the error for rows that cannot give each regime its `least`."""
        options = self.alternative.options
        values = self.regression.variables
        cause = "without splitting tied values of the threshold variable"
        remedy = "Pass more data, or lower trim, the order or the number of regressors"
        if options.thresholds is not None:
            cause = f"at thresholds={options.thresholds.tolist()}"
            remedy = (
                f"The threshold variable runs from {values.min():.6g} to {values.max():.6g}; "
                "move the thresholds inwards, or lower the order"
            )
        return ValueError(
            f"There is no model with {options.n_regimes} regimes to test against: the {self.n} "
            f"sample(s) cannot give each regime {least} rows {cause}. {remedy}."
            + SortedDesign(self.regression, options).limits_advice
        )

    def title(self) -> str:
        """Name the test."""
        label = f"{self.options.functional}-{STATISTICS[self.options.statistic]}"
        return f"Threshold test ({'robust ' if self.options.robust else ''}{label})"

    def model_name(self) -> str:
        """Word the model that both hypotheses share."""
        if not self.alternative.terms.roles.lags:
            return "regression"
        return f"autoregression of order {max(self.regression.entries, default=0)}"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        """Word the alternative; `where` lists the thresholds of the evidence."""
        terms = self.alternative.terms
        names = [terms.roles.names[j] for j in terms.roles.threshold_columns]
        kind = terms.threshold_variable
        names += [describe_threshold_variable(kind, d, window=terms.window) for d in terms.delays]
        found = f"at {where}"
        if self.alternative.options.thresholds is None or len(names) > 1:
            found = f"(the evidence is strongest for {names[observed.variable]} {found})"
        return (
            f"{self.alternative.options.n_regimes} regimes, split on {' or '.join(names)} {found}"
        )

    def run(self) -> LinearityResult:
        """Test the data, and compare the statistic with its replications."""
        options = self.options
        n_boot = options.replications.n_boot
        observed = self.observe()
        alone = np.array(list(observed.alone.values()))
        if observed.exact:
            draws = _records(lambda *_: np.zeros((1 + len(alone), n_boot)), alone, None, n_boot)
        else:
            draw, chunk, prefer = self.sampler()
            draws = options.replications.run(partial(_records, draw, alone), chunk, prefer)
        table = None
        if observed.alone:
            pvalues = (1 + draws["exceeds"].sum(axis=0)) / (1 + n_boot)
            labels = self.alternative.terms.variable_labels(self.alternative.sample)
            if len(alone) < len(labels):
                labels = labels[list(observed.alone)]
            table = pd.DataFrame(np.column_stack([alone, pvalues]), labels, _COLUMNS.copy())
        statistics = draws["statistic"].copy()
        return self.result(
            observed,
            pvalue=bootstrap_pvalue(observed.statistic, statistics),
            method=f"{BOOTSTRAPS[options.bootstrap]} bootstrap, {n_boot} replications",
            bootstrap_statistics=statistics,
            table=table,
        )

    def result(self, observed: ObservedStatistic, **outcome: Any) -> LinearityResult:
        """Word the evidence; `outcome` holds the p-value and how it was obtained."""
        terms = self.alternative.terms
        count = self.options.null_regimes
        null = f"a linear {self.model_name()}"
        if count > 1:
            null = f"a threshold {self.model_name()} with {count} regimes"
        if self.options.order_chosen:
            null += " (the order was chosen by AIC)"
        if observed.on_edge and not observed.exact:
            issue(EDGE_IN_TEST)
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


_COLUMNS = pd.Index(["statistic", "pvalue"])


def _records(draw: Draw, alone: Floats, rng: Any, count: int) -> Any:
    """Keep each replication's statistic, and for each variable only whether it beat the data's."""
    draws = draw(rng, count)
    out = np.empty(count, [("statistic", float), ("exceeds", bool, (len(alone),))])
    out["statistic"] = draws[0]
    out["exceeds"] = exceeds(draws[1:].T, alone)
    return out
