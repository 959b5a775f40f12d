"""The sample of a text file."""

from collections.abc import Iterable
from itertools import takewhile

from seqsel.base.errors import NoRows
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.layout import TextLayout
from seqsel.tables.formats.text.rows import NEVER_QUOTED, Row
from seqsel.tables.formats.text.skipping import SkipRules
from seqsel.tables.sample import SAMPLE_ROWS, Sample
from seqsel.tables.values.escapes import unescaped

# A very wide table gets fewer rows.
_MOST_CELLS, _MOST_CHARACTERS = 500_000, 32 << 20
_LEAST_ROWS = 6
_MOST_COMMENTS = 1000


def first_rows(file: TextFile, layout: TextLayout) -> list[Row]:
    rules = SkipRules(file, layout)
    rows = file.rows(layout.separator, layout.first_data_line, layout.names is not None)
    sampled = _enough((row for row in rows if rules.among_data(row) is None), layout.width)
    if not sampled:
        raise NoRows(f"{file.name}: has no rows of data")
    return sampled


def sample_of(file: TextFile, layout: TextLayout, rows: list[Row]) -> Sample:
    padded = [row.cells[: layout.width] + [""] * (layout.width - len(row.cells)) for row in rows]
    encoding = file.text.encoding
    return Sample(
        name=file.name,
        first_place=f"line {rows[0].line}",
        names=layout.names,
        columns=[list(map(unescaped, column)) for column in zip(*padded, strict=True)],
        row_lengths=[row.filled() for row in rows],
        separator=layout.separator,
        comments=_comments_above(file, rows[0].line),
        comma_is_decimal=layout.separator == ";",
        kind=layout.kind,
        declared_rows=layout.declared_rows,
        declared_size=layout.declared_size,
        is_symmetric=layout.is_symmetric,
        decisions=layout.decisions,
        notes=tuple(dict.fromkeys([*layout.notes, encoding] if encoding else layout.notes)),
        doubts=layout.doubts,
    )


def _enough(rows: Iterable[Row], width: int) -> list[Row]:
    taken: list[Row] = []
    cells = characters = 0
    for row in rows:
        taken.append(row)
        cells += max(width, len(row.cells))
        characters += sum(map(len, row.cells))
        is_large = cells > _MOST_CELLS or characters > _MOST_CHARACTERS
        if len(taken) == SAMPLE_ROWS or (is_large and len(taken) >= _LEAST_ROWS):
            break
    return taken


def _comments_above(file: TextFile, line: int) -> tuple[str, ...]:
    comments = []
    for row in takewhile(lambda row: row.line < line, file.rows(NEVER_QUOTED)):
        if row.has_comment_mark():
            comments.append(row.text)
        if len(comments) == _MOST_COMMENTS:
            break
    return tuple(comments)
