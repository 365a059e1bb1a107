"""A table, and its text as CSV, Markdown, LaTeX and HTML. Names stay text in each."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from jaxvrp.formats.tables.csv_files import csv_text
from jaxvrp.formats.text import NUMBER

LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
MARKDOWN = re.compile(r"[\\`*\[\]|$~]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])")


def fixed(value: float, decimals: int = 2) -> str:
    return "" if math.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def significant(value: float, digits: int = 5) -> str:
    return "" if math.isnan(value) else f"{value:.{digits}g}"


def one_line(cell: object) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(cell)).split())


@dataclass(frozen=True)
class Estimate:
    """A cell with a mean over runs and their standard deviation."""

    mean: str
    spread: str
    best: bool  # in its row
    worse: bool  # significantly, than the best

    def __str__(self) -> str:
        return self.mean + f" \u00b1 {self.spread}" * bool(self.spread) + " \u2020" * self.worse

    def latex(self) -> str:
        mean = self.mean.replace("inf", r"\infty")
        mean = rf"\mathbf{{{mean}}}" if self.best else mean
        spread = rf" \pm {self.spread}" * bool(self.spread)
        return f"${mean}{spread}" + r"^\dagger" * self.worse + "$"


def emphasised(cell: object, text: str, form: str) -> str:
    return form.format(text) if isinstance(cell, Estimate) and cell.best else text


def latex_text(cell: object) -> str:
    if isinstance(cell, Estimate):
        return cell.latex()
    return "".join(LATEX.get(character, character) for character in one_line(cell))


def markdown_text(cell: object) -> str:
    text = MARKDOWN.sub(r"\\\g<0>", html.escape(one_line(cell), quote=False))
    return emphasised(cell, text, "**{}**")


def html_text(cell: object) -> str:
    return emphasised(cell, html.escape(str(cell)), "<b>{}</b>")


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        columns = zip(self.header, *self.rows, strict=True)
        return [
            all(NUMBER.fullmatch(str(cell).replace("inf", "0") or "0") for cell in cells[1:])
            for cells in columns
        ]

    def records(self) -> list[dict[str, object]]:
        """Return the rows for JSON; a number that is missing or infinite becomes None."""

        def value(cell: object, numeric: bool) -> object:
            if not numeric or not isinstance(cell, str):
                return cell
            return float(cell) if NUMBER.fullmatch(cell) else None

        kinds = self.numeric
        return [dict(zip(self.header, map(value, row, kinds), strict=True)) for row in self.rows]

    def csv(self) -> str:
        rows = ([str(c) if isinstance(c, Estimate) else c for c in row] for row in self.rows)
        return csv_text([self.header, *rows])

    def markdown(self) -> str:
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        header, *rows = (list(map(markdown_text, row)) for row in (self.header, *self.rows))
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
        parts = (f"### {markdown_text(self.title)}", "\n".join(lines), markdown_text(self.note))
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        header, *rows = (
            " & ".join(map(latex_text, row)) + r" \\" for row in (self.header, *self.rows)
        )
        columns = "".join("r" if numeric else "l" for numeric in self.numeric)
        body = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
        remarks = (f"% {one_line(text)}" for text in (self.title, self.note) if text)
        return "\n".join([*remarks, *body, r"\end{tabular}", ""])

    def html(self) -> str:
        styles = [' class="number"' * numeric for numeric in self.numeric]

        def row(cells: Sequence[object], tag: str) -> str:
            pairs = zip(styles, cells, strict=True)
            return "<tr>" + "".join(f"<{tag}{s}>{html_text(c)}</{tag}>" for s, c in pairs) + "</tr>"

        body = "\n".join([row(self.header, "th"), *(row(cells, "td") for cells in self.rows)])
        note = f"<p>{html.escape(self.note)}</p>" * bool(self.note)
        title = html.escape(self.title)
        return f'<h3>{title}</h3>{note}<div class="scroll"><table>{body}</table></div>'
