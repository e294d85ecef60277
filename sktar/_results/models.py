"""The table of fitted models, with the models side by side."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import pandas as pd

from sktar._results.entries import ALL, SECTIONS, Column, Entry, ModelEntries
from sktar._results.table import ResultsTable
from sktar._utils.rendering import Cell

#: The entries of one row of the table, by model and column.
_Row = dict[tuple[str, Column | None], Entry]


def table_of_models(reports: dict[str, ModelEntries], legend: list[str]) -> ResultsTable:
    """Build the table from the entries of each named model; `legend` is the first note."""
    rows: dict[str, dict[str, _Row]] = {
        section: {label: {} for label in _labels(section, reports)} for section in SECTIONS
    }
    for name, report in reports.items():
        for entry in report.entries:
            rows[entry.section][entry.row][name, entry.column] = entry
    sections = [
        [line for label, row in section.items() for line in _lines(label, row, reports)]
        for section in rows.values()
    ]
    notes = [" ".join(legend), *_notes(reports)]
    return ResultsTable(_head(reports), sections, notes, _frame(rows, reports))


def _labels(section: str, reports: dict[str, ModelEntries]) -> list[str]:
    """Merge the models' row labels for one section, keeping each model's own order."""
    labels: list[str] = []
    for report in reports.values():
        own = dict.fromkeys(entry.row for entry in report.entries if entry.section == section)
        place = 0 if own.keys() & labels else len(labels)
        for label in own:
            if label not in labels:
                labels.insert(place, label)
            place = labels.index(label) + 1
    return labels


def _head(reports: dict[str, ModelEntries]) -> list[list[Cell]]:
    """Return the header rows: model names, responses and, if there are several, regimes."""
    models, responses, regimes = [Cell()], [Cell()], [Cell()]
    for name, report in reports.items():
        models.append(Cell(name, len(report.columns)))
        for response, group in groupby(report.columns, lambda column: column.response):
            headings = [column.regime for column in group]
            responses.append(Cell(response, len(headings)))
            regimes += map(Cell, headings) if len(headings) > 1 else [Cell()]
    return [row for row in (models, responses, regimes) if any(cell.text for cell in row)]


def _lines(label: str, row: _Row, reports: dict[str, ModelEntries]) -> Iterable[list[Cell]]:
    """Yield the printed lines of one row: its values, then any standard errors and intervals."""
    used = {statistic for entry in row.values() for statistic in entry.cells}
    for statistic in ("coef", "value", "std_error", "interval"):
        if statistic not in used:
            continue
        line = [Cell(label if statistic in ("coef", "value") else "")]
        for name, report in reports.items():
            whole = (name, None) in row
            for column in [None] if whole else report.columns:
                entry = row.get((name, column))
                cell = entry.cells.get(statistic, Cell()) if entry else Cell()
                line.append(cell._replace(span=len(report.columns) if whole else 1))
        yield line


def _notes(reports: dict[str, ModelEntries]) -> list[str]:
    """Return the notes common to all models once, then the other notes of each under its name."""
    first, *others = reports.values()
    # A note may refer to the one before it, so only the leading common notes are merged.
    n_common = 0
    for note in first.notes:
        if any(other.notes[n_common : n_common + 1] != [note] for other in others):
            break
        n_common += 1
    notes = [" ".join(first.notes[:n_common])] if n_common else []
    for name, report in reports.items():
        if own := report.notes[n_common:]:
            notes.append(f"{name}: {' '.join(own)}")
    return notes


def _frame(rows: dict[str, dict[str, _Row]], reports: dict[str, ModelEntries]) -> pd.DataFrame:
    """Return the unrounded values of the table as a frame."""
    whole = {}
    columns: list[tuple[str, ...]] = []
    for name, report in reports.items():
        responses = {column.response for column in report.columns}
        whole[name] = Column(responses.pop() if len(responses) == 1 else ALL, ALL)
        columns += [(name, *column) for column in dict.fromkeys([*report.columns, whole[name]])]
    by_row: dict[tuple[str, str, str], dict[Any, Any]] = {}
    for section, labelled in rows.items():
        for label, row in labelled.items():
            for (name, column), entry in row.items():
                for statistic, value in entry.values.items():
                    line = by_row.setdefault((section, label, statistic), {})
                    line[name, *(column or whole[name])] = value
    frame = pd.DataFrame(
        [[line.get(column, float("nan")) for column in columns] for line in by_row.values()],
        pd.MultiIndex.from_tuples(by_row, names=["section", "row", "statistic"]),
        pd.MultiIndex.from_tuples(columns, names=["model", "equation", "regime"]),
        dtype=object,
    )
    several = len({column[:2] for column in columns}) > len(reports)
    return frame if several else frame.droplevel("equation", axis=1)
