"""A report of paragraphs and tables that prints as text, HTML or LaTeX."""

import html
import re
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from sktar._utils.formatting import format_value
from sktar._utils.rendering import Cell, TableGrid, escape_latex, html_fragment

_NUMBER = re.compile(r"[-+<>.,e\d]*%?|NaN|-?inf")


class Summary:
    """A report that prints as text, shows as HTML in a notebook, and exports to LaTeX.

    Names from the data are escaped in HTML and LaTeX, so they stay plain text.

    Parameters
    ----------
    title : str
        The heading.
    blocks : iterable of str or DataFrame
        Paragraphs and tables, in order.
    """

    __module__ = "sktar"

    def __init__(self, title: str, blocks: Iterable[str | pd.DataFrame]) -> None:
        self._title = title
        self._blocks = [block if isinstance(block, str) else _table(block) for block in blocks]

    def to_text(self) -> str:
        """Return the report as plain text."""
        parts = [f"{self._title}\n{'=' * len(self._title)}"]
        for block in self._blocks:
            if isinstance(block, str):
                paragraphs = block.split("\n")
                lines = [textwrap.fill(each, 88, break_on_hyphens=False) for each in paragraphs]
            else:
                lines = block.grid().to_text()
            parts.append("\n".join(lines))
        return "\n\n".join(parts)

    def to_html(self) -> str:
        """Return the report as an HTML fragment."""
        parts = [f"<h4>{html.escape(self._title)}</h4>"]
        for block in self._blocks:
            if isinstance(block, str):
                parts.append("<p>" + html.escape(block).replace("\n", "<br>") + "</p>")
            else:
                parts += block.grid().to_html()
        return html_fragment(parts)

    def to_latex(self) -> str:
        """Return the report as a LaTeX fragment that needs no package."""
        parts = [rf"\textbf{{{escape_latex(self._title)}}}"]
        for block in self._blocks:
            if isinstance(block, str):
                parts.append(escape_latex(block).replace("\n", "\\\\\n"))
            else:
                parts.append("\n".join(block.grid().to_latex()))
        return "\n\n".join(parts) + "\n"

    def __repr__(self) -> str:
        return self.to_text()

    def __contains__(self, text: str) -> bool:
        return " ".join(text.split()) in " ".join(self.to_text().split())

    def _repr_html_(self) -> str:
        return self.to_html()


class _Table(NamedTuple):
    """A table's header and rows as text, and each column's alignment, "l" or "r"."""

    rows: list[list[str]]
    sides: str

    def grid(self) -> TableGrid:
        head, *body = ([Cell(text) for text in row] for row in self.rows)
        return TableGrid([head], [body], self.sides)


def _table(frame: pd.DataFrame) -> _Table:
    head = ["" if name is None else str(name) for name in frame.index.names]
    rows = [[*head, *map(str, frame.columns)]]
    for label, *values in frame.itertuples(name=None):
        rows.append([*map(format_value, [*(label if len(head) > 1 else [label]), *values])])
    # Labels and words are aligned left, and numbers right, even those given as text.
    numeric = (all(map(_NUMBER.fullmatch, cells[1:])) for cells in zip(*rows, strict=True))
    sides = ["lr"[j >= len(head) and is_numeric] for j, is_numeric in enumerate(numeric)]
    return _Table(rows, "".join(sides))
