"""The table of hypothesis tests, with one row per test."""

from typing import Any

import pandas as pd

from sktar._bootstrap.result import HypothesisResult
from sktar._results.cells import STARS_NOTE, format_number, stars_for
from sktar._results.entries import Style
from sktar._results.table import ResultsTable
from sktar._utils.formatting import format_value
from sktar._utils.rendering import Cell

_TEXT_FIELDS = ("null", "alternative", "method")


def is_test(item: Any) -> bool:
    """Tell whether `item` is a test result, or a frame with one test per row."""
    if isinstance(item, pd.DataFrame):
        return {"statistic", "pvalue"} <= set(item.columns)
    return isinstance(item, HypothesisResult)


def table_of_tests(results: list[tuple[str | None, Any]], style: Style) -> ResultsTable:
    """Build a table with one row per test from (name, result) pairs; a name may be None."""
    records = []
    for name, result in results:
        own = _records(result)
        for record in own if name is not None else ():
            record["test"] = name if len(own) == 1 else f"{name}: {record['test']}"
        records += own
    if not records:
        raise ValueError("The frame of tests has no rows. Pass one with a row for each test.")
    frame = pd.DataFrame(records)
    others = [name for name in frame if name not in ("test", *_TEXT_FIELDS, "statistic", "pvalue")]
    numbered = len(records) > 1 and "null" in frame
    rows = []
    for position, record in enumerate(records, 1):
        row = [Cell(f"({position}) {record['test']}" if numbered else record["test"])]
        values = [record.get(name) for name in others]
        row += [Cell(_text(value), numeric=not isinstance(value, str)) for value in values]
        row.append(Cell(format_number(record["statistic"], style.digits), numeric=True))
        rows.append([*row, _pvalue_cell(record["pvalue"], style)])
    notes = [STARS_NOTE] if style.stars else []
    headings = {"null": "Null", "method": "p-value"}
    notes += [_note(heading, frame[field]) for field, heading in headings.items() if field in frame]
    head = [Cell(str(name)) for name in ("test", *others, "statistic", "p-value")]
    return ResultsTable([head], [rows], notes, frame.set_index("test"))


def _note(heading: str, texts: pd.Series) -> str:
    """Return a footnote that gives each distinct text once, with the rows that it applies to."""
    sentences = []
    for text, group in texts.groupby(texts, sort=False):
        numbers = ", ".join(f"({row + 1})" for row in group.index)
        which = "" if len(group) == len(texts) else f" of {numbers}"
        sentences.append(f"{heading}{which}: {text}.")
    return " ".join(sentences)


def _records(result: Any) -> list[dict[str, Any]]:
    """Return one record per test in `result`, including any tests nested in it."""
    if isinstance(result, pd.DataFrame):
        labels = (label if isinstance(label, tuple) else (label,) for label in result.index)
        names = [", ".join(filter(None, map(_text, label))) for label in labels]
        records: Any = result.to_dict("records")
        return [{"test": name} | record for name, record in zip(names, records, strict=True)]
    parts = [part for part in vars(result).values() if isinstance(part, HypothesisResult)]
    if all(part.statistic != result.statistic for part in parts):
        parts.insert(0, result)
    fields = ("statistic", "pvalue", *_TEXT_FIELDS)
    return [{"test": part.name} | {name: getattr(part, name) for name in fields} for part in parts]


def _text(value: Any) -> str:
    return "" if pd.isna(value) else format_value(value)


def _pvalue_cell(pvalue: float, style: Style) -> Cell:
    digits = max(style.digits, 3)
    minimum = 10.0**-digits
    text = f"<{minimum:.{digits}f}" if pvalue < minimum else f"{pvalue:.{digits}f}"
    stars = stars_for(pvalue) if style.stars else ""
    return Cell("NaN" if pd.isna(pvalue) else text, stars=stars, numeric=True)
