"""The entries that one model contributes to a table of results."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._results.cells import format_number, stars_for
from sktar._utils.rendering import Cell

#: The column heading for values that are common to all regimes.
ALL = "all"
SECTIONS = ("coefficients", "regimes", "thresholds", "fit")


class Column(NamedTuple):
    """A column of the table: one regime of one equation."""

    response: str
    regime: str


class Entry(NamedTuple):
    """One value of the table, with any standard error and interval printed below it.

    `values` (unrounded) and `cells` (formatted) are keyed by statistic. If `column` is None, the
    entry belongs to the whole model.
    """

    section: str
    row: str
    column: Column | None
    values: dict[str, object]
    cells: dict[str, Cell]


class ModelEntries(NamedTuple):
    """The columns, entries and notes that one model contributes to a table."""

    columns: list[Column]
    entries: list[Entry]
    notes: list[str]


@dataclass(frozen=True)
class Style:
    """The formatting options of `results_table`."""

    level: float
    stars: bool
    intervals: bool
    digits: int

    def plain(self, section: str, row: str, column: Column | None, value: Any) -> Entry:
        """Return the entry for an integer, float or string that has no standard error."""
        is_exact = isinstance(value, (str, int, np.integer))
        text = str(value) if is_exact else format_number(value, self.digits)
        cell = Cell(text, numeric=not isinstance(value, str))
        return Entry(section, row, column, {"value": value}, {"value": cell})

    def coefficient(self, term: Any, column: Column | None, line: pd.Series) -> Entry:
        """Return the entry for one row of a ``coef_table``."""
        names = ["coef", "std_error", "pvalue", *(["lower", "upper"] if self.intervals else [])]
        values = {name: line[name] for name in names if name in line}
        error = line["std_error"]
        texts = {name: format_number(value, self.digits, error) for name, value in values.items()}
        stars = stars_for(line["pvalue"]) if self.stars else ""
        cells = {"coef": Cell(texts["coef"], stars=stars, numeric=True)}
        if not np.isnan(error):
            cells["std_error"] = Cell(f"({texts['std_error']})", numeric=True)
        if "lower" in texts and not np.isnan(line["lower"]):
            cells["interval"] = Cell(f"[{texts['lower']}, {texts['upper']}]", numeric=True)
        return Entry("coefficients", str(term), column, values, cells)
