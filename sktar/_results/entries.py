"""The entries that one model contributes to a table of results."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._results.cells import stars_for, value_cell, write_number
from sktar._utils.rendering import Cell

#: The heading of what all regimes share.
ALL = "all"
SECTIONS = ("coefficients", "regimes", "thresholds", "fit")


class Column(NamedTuple):
    """One regime of one equation."""

    response: str
    regime: str


class Entry(NamedTuple):
    """A figure with what goes under it. Without a `column`, it belongs to the whole model.

    `values` are unrounded, for the frame, and `cells` are written; both go by statistic.
    """

    section: str
    row: str
    column: Column | None
    values: dict[str, object]
    cells: dict[str, Cell]


class ModelEntries(NamedTuple):
    """A model's part of a table."""

    columns: list[Column]
    entries: list[Entry]
    notes: list[str]


@dataclass(frozen=True)
class Style:
    """The options of `results_table` that say what to write."""

    level: float
    stars: bool
    intervals: bool
    digits: int

    def plain(self, section: str, row: str, column: Column | None, value: Any) -> Entry:
        """Return a figure that has no error."""
        cells = {"value": value_cell(value, self.digits)}
        return Entry(section, row, column, {"value": value}, cells)

    def coefficient(self, term: Any, column: Column | None, line: pd.Series) -> Entry:
        """Return a line of a ``coef_table``."""
        names = ["coef", "std_error", "pvalue", *(["lower", "upper"] if self.intervals else [])]
        values = {name: line[name] for name in names if name in line}
        error = line["std_error"]
        texts = {name: write_number(value, self.digits, error) for name, value in values.items()}
        stars = stars_for(line["pvalue"]) if self.stars else ""
        cells = {"coef": Cell(texts["coef"], stars=stars, numeric=True)}
        if not np.isnan(error):
            cells["std_error"] = Cell(f"({texts['std_error']})", numeric=True)
        if "lower" in texts and not np.isnan(line["lower"]):
            cells["interval"] = Cell(f"[{texts['lower']}, {texts['upper']}]", numeric=True)
        return Entry("coefficients", str(term), column, values, cells)
