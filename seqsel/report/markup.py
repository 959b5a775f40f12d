"""Rows of text as a table for a terminal, Markdown, LaTeX or CSV, with every cell escaped."""

import re
import textwrap
import unicodedata
from collections.abc import Container, Sequence

from seqsel.tables.values.escapes import csv_cell, printable

Grid = Sequence[Sequence[str]]  # the first row is the header
TERMINAL_WIDTH = 100
_COLUMN_GAP = "  "

# Markdown's own marks, and the colon and dot by which an address would become a link.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|#~&$!@]|(?<=\w):(?=/)|(?<=www)\.")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+\.[0-9]+")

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
    columns = [_padded([row[at] for row in grid], at in right) for at in range(len(grid[0]))]
    return "\n".join(_COLUMN_GAP.join(row).rstrip() for row in zip(*columns, strict=True))


def _padded(column: list[str], is_right: bool) -> list[str]:
    cells = list(map(printable, column))
    widths = list(map(_width, cells))
    widest = max(widths)
    gaps = (" " * (widest - width) for width in widths)
    return [gap + cell if is_right else cell + gap for cell, gap in zip(cells, gaps, strict=True)]


def markdown_text(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", printable(text))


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
    def escaped(cell: str) -> str:
        # `csv_cell` would take a leading minus for the start of a formula.
        return cell if _NEGATIVE_NUMBER.fullmatch(cell) else csv_cell(cell)

    return "\n".join(",".join(map(escaped, row)) for row in grid)


def terminal_page(title: str, grids: Sequence[Grid], remarks: Sequence[str]) -> str:
    tables = [for_terminal(part) for grid in grids for part in _narrow_parts(grid)]
    return "\n\n".join([_wrapped(title), *tables, "\n".join(map(_wrapped, remarks))])


def markdown_page(title: str, grids: Sequence[Grid], remarks: Sequence[str]) -> str:
    return "\n\n".join(
        [f"**{markdown_text(title)}**", *map(for_markdown, grids), *map(markdown_text, remarks)]
    )


def latex_page(title: str, grid: Grid, remarks: Sequence[str]) -> str:
    caption = rf"\caption{{{latex_text(' '.join([title + '.', *remarks]))}}}"
    body = r"\resizebox{\linewidth}{!}{%" + f"\n{for_latex(grid)}}}"
    return "\n".join(
        [r"% needs \usepackage{graphicx}", r"\begin{table*}", caption, body, r"\end{table*}"]
    )


def _narrow_parts(grid: Grid) -> list[Grid]:
    """As many columns at a time as fit a terminal, each part led by the first."""
    widths = [max(_width(printable(row[at])) for row in grid) for at in range(len(grid[0]))]
    parts = [[0]]
    for column in range(1, len(widths)):
        used = sum(widths[at] + len(_COLUMN_GAP) for at in parts[-1])
        has_data_column = len(parts[-1]) > 1
        if has_data_column and used + widths[column] > TERMINAL_WIDTH:
            parts.append([0])
        parts[-1].append(column)
    return [[[row[at] for at in part] for row in grid] for part in parts]


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), TERMINAL_WIDTH, break_on_hyphens=False)


def _width(text: str) -> int:
    """In a terminal's cells."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    is_wide = unicodedata.east_asian_width(character) in ("W", "F")
    return 2 if is_wide else 1
