"""A table of results as text, HTML, LaTeX or a frame."""

import html
import re
import textwrap
from collections.abc import Sequence

import pandas as pd

from sktar._utils.rendering import Row, TableGrid, html_fragment, latex_line


class ResultsTable:
    """The table returned by `results_table`. It prints as text, and as HTML in a notebook.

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

    def to_frame(self) -> pd.DataFrame:
        """Return the values of the table, unrounded and without stars.

        Returns
        -------
        DataFrame
            For models, the rows are indexed by ``section``, ``row`` and ``statistic``, and the
            columns by ``model``, by ``equation`` if any model has several, and by ``regime``.
            Values of a whole model are under "all". The dtype is object, because the regime
            rules are text. For tests, there is one row per test.
        """
        return self._frame.copy()

    def to_text(self) -> str:
        """Return the table as plain text."""
        lines = self._grid().to_text()
        width = max(len(lines[0]), 60)
        lines += [textwrap.fill(note, width, break_on_hyphens=False) for note in self._notes]
        return "\n".join(lines)

    def to_html(self) -> str:
        """Return the table as an HTML fragment."""
        notes = [f"<p>{html.escape(note)}</p>" for note in self._notes]
        return html_fragment([*self._grid().to_html(), *notes])

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """Return the table and its notes as LaTeX, which needs the package booktabs.

        Parameters
        ----------
        caption : str, default=None
            The caption, as plain text. With a caption or a label, the result is a ``table`` float.
        label : str, default=None
            The LaTeX label, for references to the table.

        Returns
        -------
        str
            The LaTeX source.
        """
        if label is not None and not re.fullmatch(r"[\w:./+ -]+", label):
            raise ValueError(f"label may hold letters, digits and ':./+-_' only; got {label!r}.")
        lines = self._grid().to_latex()
        if self._notes:
            notes = "\n".join(map(latex_line, self._notes))
            lines.append(r"\par\smallskip")
            lines.append(rf"\noindent\parbox{{\linewidth}}{{\footnotesize {notes}}}")
        if caption is not None or label is not None:
            opening = [r"\begin{table}", r"\centering", rf"\caption{{{latex_line(caption or '')}}}"]
            if label is not None:
                opening.append(rf"\label{{{label}}}")
            lines = [*opening, r"\smallskip", *lines, r"\end{table}"]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()

    def _grid(self) -> TableGrid:
        n_columns = sum(cell.span for cell in self._head[0])
        return TableGrid(self._head, self._sections, "l" + "c" * (n_columns - 1), ruled=True)
