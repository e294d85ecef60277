"""`Report`, which supplies the text and values that summaries, tables and plots show for a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeAlias

import pandas as pd
from typing_extensions import TypeVar

from sktar._base.formatting import format_response, format_rules
from sktar._design.forms import describe_threshold_variable
from sktar._intervals.covariance import Covariance
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Floats

if TYPE_CHECKING:
    from sktar._base.fit import Fit

FitT = TypeVar("FitT", bound="Fit", default="Fit", covariant=True)
#: A paragraph or a table of a summary.
Block: TypeAlias = str | pd.DataFrame


@dataclass(frozen=True)
class Report(Generic[FitT]):
    """The text and values that summaries, tables and plots show for a fitted model."""

    fit: FitT

    #: A warning for the normal intervals of the coefficients, if they are known to be too narrow.
    caveat: ClassVar[str] = ""
    #: Whether the regression function is continuous, so `coef_table` ends with the thresholds.
    is_continuous: ClassVar[bool] = False
    #: The name of the standard errors of ``robust=True``.
    robust_name: ClassVar[str] = "White's (HC0)"
    #: The name of the bootstrap that `Fit.resample` implements.
    bootstrap_name: ClassVar[str] = "bootstrap"

    @property
    def name(self) -> str:
        """The name of the first response."""
        return self.fit.specification.terms.roles.series[0]

    @property
    def explains_changes(self) -> bool:
        """Whether the response is y[t] - y[t-1]."""
        return self.fit.specification.terms.form != "level"

    @property
    def ties(self) -> Sequence[str]:
        """The regime, "lower" or "upper", of a value equal to each threshold; empty for "lower"."""
        return ()

    def decode(self, values: Floats) -> Floats | pd.Index:
        """Convert encoded values of the threshold variable back to dates or categories."""
        encoding = self.fit.sample.encoding
        columns = self.fit.specification.terms.roles.threshold_columns
        if encoding and columns:
            return encoding.labels(columns[self.fit.variable], values)
        return values

    def variable_name(self) -> str:
        """Return the name or formula of the threshold variable."""
        terms, variable = self.fit.specification.terms, self.fit.variable
        return terms.exog_name(variable) or describe_threshold_variable(
            terms.threshold_variable, terms.delay_of(variable) or 1, self.name, terms.window
        )

    def rules(self, variable: str | None = None) -> list[str]:
        """Describe when each regime applies, optionally with a short name for the `variable`."""
        thresholds = self.decode(self.fit.thresholds)
        return format_rules(variable or self.variable_name(), thresholds, self.ties)

    def regime_columns(self) -> dict[str, Floats]:
        """Return further columns for the summary's table of regimes."""
        return {}

    def regime_rows(self, regime: int, series: int) -> dict[str, float]:
        """Return further rows of ``results_table`` for one regime of one series."""
        return {}

    def intervals(self, level: float, covariance: Covariance) -> list[ThresholdInterval]:
        """Return each threshold's confidence interval; an empty list if the model has none."""
        return []

    def threshold_covariance(self, covariance: Covariance) -> Covariance:
        """Return `covariance`, or the classical one if threshold intervals have no robust form."""
        return covariance

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Return the summary's paragraphs and tables about the thresholds."""
        return []

    def response_name(self) -> str:
        """Return the words that follow "Coefficients of" in the summary."""
        return f"the equations for {format_response(self.name, self.explains_changes)}"

    def equation_regimes(self) -> dict[int | str, list[int]]:
        """Map each equation's label in `coef_table` to the regimes that use the equation."""
        return {regime: [regime] for regime in range(self.fit.n_regimes)}

    def other_coefficients(self, level: float, covariance: Covariance) -> pd.DataFrame | None:
        """Return a table like `coef_table` of any coefficients that are in no equation."""
        return None

    def term_notes(self) -> list[str]:
        """Return sentences that define any model-specific terms in the table of coefficients."""
        return []

    def classical_assumption(self) -> str:
        """Return the assumption of the classical standard errors, as a phrase."""
        return "that the model's likelihood is correct"

    def takes_regimes_as_known(self) -> bool:
        """Return whether the standard errors ignore the sampling error of the thresholds."""
        return self.fit.n_regimes > 1

    def errors_note(self, covariance: Covariance) -> str:
        """Return the sentence that states the type of the standard errors."""
        kind = f"assume {self.classical_assumption()}"
        if covariance.kind == "hc0":
            kind = f"are {self.robust_name}"
        elif covariance.kind == "hac":
            kind = f"are Newey and West's (HAC), with {covariance.lags} lag(s)"
        elif covariance.groups is not None:
            kind = f"are clustered in {covariance.groups.max() + 1} groups"
        known = ", and take the regimes as known" if self.takes_regimes_as_known() else ""
        return f"Standard errors {kind}{known}."

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        """Return the sentences that follow the table of coefficients."""
        notes = [self.errors_note(covariance)]
        if (shared := self.fit.specification.options.shared) and self.fit.n_regimes > 1:
            notes.append(f"Shared by the regimes: {', '.join(sorted(shared))}.")
        return notes

    def measures(self) -> dict[str, float | str]:
        """Return the goodness-of-fit measures in the last rows of ``results_table``."""
        return {"Loss": self.fit.loss, "AIC": self.fit.aic, "BIC": self.fit.bic}

    def fit_notes(self, covariance: Covariance) -> list[str]:
        """Return the sentences that end the summary."""
        return [f"Loss {self.fit.loss:.6g}, AIC {self.fit.aic:.6g}, BIC {self.fit.bic:.6g}."]
