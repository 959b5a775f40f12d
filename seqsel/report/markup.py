"""Rows of text as a table for a terminal, Markdown, LaTeX or CSV. Cells stay text in all of them."""

import re
import unicodedata
from collections.abc import Container, Sequence

from seqsel.tables.escapes import csv_cell, printable

Grid = Sequence[Sequence[str]]  # the first row is the header

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "[": "{[}",
    "]": "{]}",
    **{special: "\\" + special for special in "&%$#_{}"},
}


def for_terminal(grid: Grid, right: Container[int] = ()) -> str:
    """`right` holds the columns to align to the right."""
    rows = [[printable(cell) for cell in row] for row in grid]
    widths = [max(_width(row[at]) for row in rows) for at in range(len(rows[0]))]

    def padded(cell: str, at: int) -> str:
        gap = " " * (widths[at] - _width(cell))
        return gap + cell if at in right else cell + gap

    return "\n".join("  ".join(padded(cell, at) for at, cell in enumerate(row)).rstrip() for row in rows)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|#~&$!@]|(?<=\w):(?=/)|(?<=www)\.", r"\\\g<0>", printable(text))


def for_markdown(grid: Grid) -> str:
    rows = [[markdown_text(cell) for cell in row] for row in grid]
    rows.insert(1, ["---"] * len(rows[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in printable(text))


def for_latex(grid: Grid) -> str:
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in grid)
    opening = r"\begin{tabular}{l" + "c" * (len(grid[0]) - 1) + "}"
    return "\n".join([opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"])


def for_csv(grid: Grid) -> str:
    return "\n".join(",".join(map(csv_cell, row)) for row in grid)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
