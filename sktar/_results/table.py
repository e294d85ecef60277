"""A table of results as text, HTML, LaTeX or a frame."""

import html
import re
import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd

from sktar._results.cells import Cell
from sktar._utils.summary import escape_latex, html_fragment

Row = Sequence[Cell]

_GAP = 2
_RULE = "border-top:1px solid"
_ONE_NUMBER = re.compile(r"(\(?[-<]? ?\d+)([.\de+-]*\)?\**)")
#: A hyphen that starts a number, unlike one in a date or a name.
_MINUS = re.compile(r"(?<!\w)-(?=\d)|(?<=\de)-")
#: In LaTeX's default encoding these are right only as mathematics.
_RELATIONS = {"<=": r"$\leq$", ">=": r"$\geq$", "<": "$<$", ">": "$>$"}


class ResultsTable:
    """What `results_table` returns. It prints as text, and shows as HTML in a notebook.

    Names from the data are escaped in HTML and LaTeX, so they stay plain text.

    Examples
    --------
    >>> import sktar
    >>> table = sktar.results_table(sktar.SETARRegressor(1).fit(sktar.datasets.load_lynx()))
    >>> "toprule" in table.to_latex()
    True
    """

    __module__ = "sktar"

    def __init__(
        self,
        head: Sequence[Row],
        sections: Sequence[Sequence[Row]],
        notes: Sequence[str],
        frame: pd.DataFrame,
    ) -> None:
        self._head = head
        self._sections = [section for section in sections if section]
        self._notes = notes
        self._frame = frame
        self._n_columns = sum(cell.span for cell in head[0])

    def to_frame(self) -> pd.DataFrame:
        """Return the figures of the table, unrounded and without stars.

        Returns
        -------
        DataFrame
            For models, the rows are indexed by ``section``, ``row`` and ``statistic``, and the
            columns by ``model``, by ``equation`` if any model has several, and by ``regime``.
            What belongs to a whole model is under "all". As rules are text, the dtype is object.
            For tests, there is a row for each.
        """
        return self._frame.copy()

    def to_text(self) -> str:
        """Return the table as plain text."""
        blocks = [self._head, *_on_their_points(self._sections)]
        widths = _widths([row for block in blocks for row in block], self._n_columns)
        total = sum(widths) + _GAP * (len(widths) - 1)
        texts = ["\n".join(_text_row(row, widths) for row in block) for block in blocks]
        notes = [
            textwrap.fill(note, max(total, 60), break_on_hyphens=False) for note in self._notes
        ]
        return "\n".join(["=" * total, f"\n{'-' * total}\n".join(texts), "=" * total, *notes])

    def to_html(self) -> str:
        """Return the table as an HTML fragment."""
        parts = [f'<table style="border-collapse:collapse;{_RULE};border-bottom:1px solid">']
        parts += ["<thead>", *(_html_row(row, "th") for row in self._head), "</thead>"]
        for section in self._sections:
            rows = (_html_row(row, "td") for row in section)
            parts += [f'<tbody style="{_RULE}">', *rows, "</tbody>"]
        notes = [f"<p>{html.escape(note)}</p>" for note in self._notes]
        return html_fragment([*parts, "</table>", *notes])

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """Return the table and its notes as LaTeX, which needs the package booktabs.

        Parameters
        ----------
        caption : str, optional
            Plain text. With this or a `label`, the result is a floating ``table``.
        label : str, optional
            The key to refer to it by.

        Returns
        -------
        str
            The LaTeX source.
        """
        if label is not None and not re.fullmatch(r"[\w:./+ -]+", label):
            raise ValueError(f"label may hold letters, digits and ':./+-_' only; got {label!r}.")
        sides = "l" + "c" * (self._n_columns - 1)
        lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule"]
        for row in self._head:
            lines += [_latex_row(row), *_rules_under(row)]
        for section in self._sections:
            lines += [r"\midrule", *map(_latex_row, section)]
        lines += [r"\bottomrule", r"\end{tabular}"]
        if self._notes:
            notes = "\n".join(map(_latex_text, self._notes))
            lines += [
                r"\par\smallskip",
                rf"\noindent\parbox{{\linewidth}}{{\footnotesize {notes}}}",
            ]
        if caption is not None or label is not None:
            opening = [
                r"\begin{table}",
                r"\centering",
                rf"\caption{{{_latex_text(caption or '')}}}",
            ]
            if label is not None:
                opening.append(rf"\label{{{label}}}")
            lines = [*opening, r"\smallskip", *lines, r"\end{table}"]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()


def _placed(row: Row) -> Iterator[tuple[int, Cell]]:
    """Yield each cell with its first column."""
    start = 0
    for cell in row:
        yield start, cell
        start += cell.span


def _room(widths: list[int], start: int, cell: Cell) -> int:
    return sum(widths[start : start + cell.span]) + _GAP * (cell.span - 1)


def _widths(rows: list[Row], n_columns: int) -> list[int]:
    """Return widths that hold every cell; one over several columns widens them evenly."""
    widths = [0] * n_columns
    cells = [each for row in rows for each in _placed(row)]
    for start, cell in sorted(cells, key=lambda each: each[1].span):
        for extra in range(len(cell.text + cell.stars) - _room(widths, start, cell)):
            widths[start + extra % cell.span] += 1
    return widths


def _on_their_points(sections: Sequence[Sequence[Row]]) -> list[list[list[Cell]]]:
    """Pad the numbers of each column and section, so that their decimal points line up."""
    padded = []
    for section in sections:
        rows = [list(row) for row in section]
        columns: dict[tuple[int, int], list[tuple[list[Cell], int, str, str]]] = {}
        for row in rows:
            for place, (start, cell) in enumerate(_placed(row)):
                if cell.numeric and (parts := _ONE_NUMBER.fullmatch(cell.text + cell.stars)):
                    columns.setdefault((start, cell.span), []).append(
                        (row, place, parts[1], parts[2])
                    )
        for (_, span), numbers in columns.items():
            before = max(len(whole) for _, _, whole, _ in numbers)
            after = max(len(rest) for _, _, _, rest in numbers)
            for row, place, whole, rest in numbers:
                row[place] = Cell(whole.rjust(before) + rest.ljust(after), span)
        padded.append(rows)
    return padded


def _text_row(row: Row, widths: list[int]) -> str:
    texts = []
    for start, cell in _placed(row):
        side = "^" if start else "<"
        texts.append(f"{cell.text + cell.stars:{side}{_room(widths, start, cell)}}")
    return (" " * _GAP).join(texts).rstrip()


def _html_row(row: Row, tag: str) -> str:
    cells = []
    for start, cell in _placed(row):
        side = "center" if start else "left"
        span = f' colspan="{cell.span}"' if cell.span > 1 else ""
        text = html.escape(cell.text) + (f"<sup>{cell.stars}</sup>" if cell.stars else "")
        cells.append(f'<{tag}{span} style="text-align:{side};padding:0 0.6em">{text}</{tag}>')
    return f"<tr>{''.join(cells)}</tr>"


def _latex_text(text: str) -> str:
    # A blank line would end the paragraph, which a cell or a caption may not.
    pieces = re.split("(<=|>=|<|>)", " ".join(text.split()))
    return "".join(_RELATIONS.get(piece) or escape_latex(piece) for piece in pieces)


def _latex_row(row: Row) -> str:
    cells = []
    for cell in row:
        text = _latex_text(cell.text)
        if cell.numeric:
            text = _MINUS.sub("$-$", text)
        if cell.stars:
            text += f"$^{{{cell.stars}}}$"
        cells.append(rf"\multicolumn{{{cell.span}}}{{c}}{{{text}}}" if cell.span > 1 else text)
    return " & ".join(cells) + r" \\"


def _rules_under(row: Row) -> list[str]:
    """Underline the headings that gather several columns."""
    spans = [(start + 1, start + cell.span) for start, cell in _placed(row) if cell.span > 1]
    rules = " ".join(rf"\cmidrule(lr){{{first}-{last}}}" for first, last in spans)
    return [rules] if rules else []
