"""Render a grid of cells as text, HTML or LaTeX, and escape the text in it."""

import html
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

_GAP = 2
_RULE = "border-top:1px solid"
_ONE_NUMBER = re.compile(r"(\(?[-<]? ?\d+)([.\de+-]*\)?\**)")
#: A hyphen that starts a number, unlike one in a date or a name.
_MINUS = re.compile(r"(?<!\w)-(?=\d)|(?<=\de)-")
#: LaTeX's default font encoding prints these signs correctly only in math mode.
_RELATIONS = {"<=": r"$\leq$", ">=": r"$\geq$", "<": "$<$", ">": "$>$"}
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


class Cell(NamedTuple):
    """A table cell that covers `span` columns. If `numeric`, its hyphens are minus signs."""

    text: str = ""
    span: int = 1
    stars: str = ""
    numeric: bool = False


Row = Sequence[Cell]


class TableGrid(NamedTuple):
    """A table: header rows, sections of body rows, and each column's alignment (l, c or r).

    A `ruled` table has a horizontal line around each section, and needs booktabs in LaTeX.
    """

    head: Sequence[Row]
    sections: Sequence[Sequence[Row]]
    sides: str
    ruled: bool = False

    def to_text(self) -> list[str]:
        """Return the lines of plain text."""
        blocks = [self.head, *map(_align_decimal_points, self.sections)]
        widths = _column_widths(chain(*blocks), len(self.sides))
        total = _span_width(widths, 0, len(widths))
        lines: list[str] = []
        for block in blocks:
            if self.ruled:
                lines.append(("-" if lines else "=") * total)
            lines += [self._text_row(row, widths) for row in block]
        return [*lines, "=" * total] if self.ruled else lines

    def to_html(self) -> list[str]:
        """Return the lines of an HTML table."""
        head = [self._html_row(row, "th") for row in self.head]
        sections = [[self._html_row(row, "td") for row in section] for section in self.sections]
        if not self.ruled:
            return ["<table>", *head, *chain(*sections), "</table>"]
        begin = f'<table style="border-collapse:collapse;{_RULE};border-bottom:1px solid">'
        bodies = ([f'<tbody style="{_RULE}">', *rows, "</tbody>"] for rows in sections)
        return [begin, "<thead>", *head, "</thead>", *chain(*bodies), "</table>"]

    def to_latex(self) -> list[str]:
        """Return the lines of a LaTeX ``tabular``."""
        lines = []
        for row in self.head:
            lines += [self._latex_row(row), *_rules_under(row)]
        for section in self.sections:
            lines += [r"\midrule" if self.ruled else r"\hline", *map(self._latex_row, section)]
        if self.ruled:
            lines = [r"\toprule", *lines, r"\bottomrule"]
        return [rf"\begin{{tabular}}{{{self.sides}}}", *lines, r"\end{tabular}"]

    def _text_row(self, row: Row, widths: list[int]) -> str:
        texts = []
        for start, cell in _with_columns(row):
            side = {"l": "<", "c": "^", "r": ">"}[self.sides[start]]
            texts.append(f"{cell.text + cell.stars:{side}{_span_width(widths, start, cell.span)}}")
        return (" " * _GAP).join(texts).rstrip()

    def _html_row(self, row: Row, tag: str) -> str:
        cells = []
        for start, cell in _with_columns(row):
            side = {"l": "left", "c": "center", "r": "right"}[self.sides[start]]
            style = f' style="text-align:{side};padding:0 0.6em"' if self.ruled else ""
            span = f' colspan="{cell.span}"' if cell.span > 1 else ""
            text = html.escape(cell.text) + (f"<sup>{cell.stars}</sup>" if cell.stars else "")
            cells.append(f"<{tag}{span}{style}>{text}</{tag}>")
        return f"<tr>{''.join(cells)}</tr>"

    def _latex_row(self, row: Row) -> str:
        cells = []
        for cell in row:
            text = latex_line(cell.text) if self.ruled else escape_latex(cell.text)
            if cell.numeric:
                text = _MINUS.sub("$-$", text)
            if cell.stars:
                text += f"$^{{{cell.stars}}}$"
            cells.append(rf"\multicolumn{{{cell.span}}}{{c}}{{{text}}}" if cell.span > 1 else text)
        return " & ".join(cells) + r" \\"


def html_fragment(parts: Iterable[str]) -> str:
    """Wrap lines of HTML in a div that stops notebooks from rendering $...$ as mathematics."""
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def escape_latex(text: str) -> str:
    """Escape the characters that have a special meaning in LaTeX."""
    return "".join(_LATEX.get(character, character) for character in text)


def latex_line(text: str) -> str:
    """Escape a text for LaTeX on one line, with its inequality signs set as mathematics."""
    # Collapse whitespace, since a blank line is not allowed in a cell or a caption.
    pieces = re.split("(<=|>=|<|>)", " ".join(text.split()))
    return "".join(_RELATIONS.get(piece) or escape_latex(piece) for piece in pieces)


def _with_columns(row: Row) -> Iterable[tuple[int, Cell]]:
    """Pair each cell with the first column that it covers."""
    return zip(accumulate((cell.span for cell in row), initial=0), row, strict=False)


def _span_width(widths: list[int], start: int, span: int) -> int:
    return sum(widths[start : start + span]) + _GAP * (span - 1)


def _column_widths(rows: Iterable[Row], n_columns: int) -> list[int]:
    """Return widths that hold every cell. A cell over several columns widens them evenly."""
    widths = [0] * n_columns
    for start, cell in sorted(chain(*map(_with_columns, rows)), key=lambda each: each[1].span):
        for extra in range(len(cell.text + cell.stars) - _span_width(widths, start, cell.span)):
            widths[start + extra % cell.span] += 1
    return widths


def _align_decimal_points(section: Sequence[Row]) -> Sequence[Row]:
    """Pad the numbers of each column, so that their decimal points line up."""
    rows = [list(row) for row in section]
    columns = defaultdict(list)
    for row in rows:
        for place, (start, cell) in enumerate(_with_columns(row)):
            if cell.numeric and (parts := _ONE_NUMBER.fullmatch(cell.text + cell.stars)):
                columns[start, cell.span].append((row, place, parts[1], parts[2]))
    for (_, span), numbers in columns.items():
        before = max(len(whole) for _, _, whole, _ in numbers)
        after = max(len(rest) for _, _, _, rest in numbers)
        for row, place, whole, rest in numbers:
            row[place] = Cell(whole.rjust(before) + rest.ljust(after), span)
    return rows


def _rules_under(row: Row) -> list[str]:
    """Underline the headings that span several columns."""
    spans = [(start + 1, start + cell.span) for start, cell in _with_columns(row) if cell.span > 1]
    rules = " ".join(rf"\cmidrule(lr){{{first}-{last}}}" for first, last in spans)
    return [rules] if rules else []
