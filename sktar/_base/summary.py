"""The summary of a fit."""

import numpy as np
import pandas as pd

from sktar._base.fit import Fit
from sktar._input.sample import Sample
from sktar._intervals.covariance import Covariance
from sktar._time.calendar import is_calendar
from sktar._utils.formatting import format_pvalue, format_value, show_label
from sktar._utils.summary import Summary


def fit_summary(title: str, fit: Fit, level: float, covariance: Covariance) -> Summary:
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
        notes.append("NaN marks a coefficient that the data do not determine.")
    count = "1 regime" if fit.n_regimes == 1 else f"{fit.n_regimes} regimes"
    return Summary(
        f"{title}: {count}, {n} rows{_period(fit.sample)}",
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


def _period(sample: Sample) -> str:
    """Word the dates of the rows fitted, if they have any."""
    index = sample.complete_index()
    if index is None or not is_calendar(index):
        return ""
    return f", {show_label(index.min())} to {show_label(index.max())}"
