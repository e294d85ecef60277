"""The result classes of hypothesis tests."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from sktar._utils.formatting import format_value
from sktar._utils.summary import Summary
from sktar._utils.typing import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class HypothesisResult:
    """The outcome of a hypothesis test.

    Attributes
    ----------
    name : str
        The name of the test.
    statistic : float
        The test statistic.
    pvalue : float
        The probability, under the null hypothesis, of a statistic at least as extreme.
    null, alternative : str
        The hypotheses, in words.
    method : str
        How the p-value was obtained.
    bootstrap_statistics : ndarray or None
        The statistic of each replication, if the test resamples.
    """

    __module__ = "sktar.inference"

    name: str
    statistic: float
    pvalue: float
    null: str
    alternative: str
    method: str
    bootstrap_statistics: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for value in (getattr(self, each.name) for each in fields(self)):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __str__(self) -> str:
        return self.summary().to_text()

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def _details(self) -> list[str | pd.DataFrame]:
        """Return the text and tables that a subclass adds to the summary."""
        return []

    def summary(self) -> Summary:
        """Describe the test and its outcome.

        Returns
        -------
        Summary
            Prints as text; see also its ``to_html`` and ``to_latex``.
        """
        decision = "rejected" if self.pvalue <= 0.05 else "not rejected"
        conclusion = f"The null is {decision} at the 5% level."
        if self.bootstrap_statistics is not None and len(self.bootstrap_statistics) < 19:
            conclusion = "A test at the 5% level needs at least 19 replications."
        return Summary(
            self.name,
            [
                f"Null: {self.null}\nAlternative: {self.alternative}",
                f"Statistic {format_value(self.statistic)}, p-value {self.pvalue:.4g} "
                f"({self.method}).\n{conclusion}",
                *self._details(),
            ],
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearityResult(HypothesisResult):
    """The outcome of `linearity_test`.

    Attributes
    ----------
    name : str
        The name of the test.
    statistic : float
        The test statistic, over all candidate thresholds and threshold variables.
    pvalue : float
        The probability, under the null hypothesis, of a statistic at least as large.
    null, alternative : str
        The hypotheses, in words.
    method : str
        How the p-value was obtained.
    bootstrap_statistics : ndarray or None
        The statistic of each bootstrap replication; None if the p-value is not bootstrapped.
    thresholds : ndarray
        The thresholds at which the statistic is largest; empty if the test estimates none.
    delay : int or None
        The delay at which the statistic is largest; None if the threshold variable is not a lag.
    threshold_column : int, str or None
        The threshold variable at which the statistic is largest, if it is a column of `X`.
    table : DataFrame or None
        The test on each threshold variable alone, with columns ``statistic`` and
        ``pvalue``. The smallest of these p-values overstates the evidence; `pvalue`
        allows for the search over threshold variables.
    """

    __module__ = "sktar.inference"

    thresholds: Floats = field(default_factory=lambda: np.empty(0))
    delay: int | None = None
    threshold_column: Hashable = None
    table: pd.DataFrame | None = field(default=None, repr=False)

    def _details(self) -> list[str | pd.DataFrame]:
        if self.table is None:
            return []
        return ["Each threshold variable alone (not adjusted for multiple testing):", self.table]
