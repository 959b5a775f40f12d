"""What a table's first lines show: its separator, its header, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from seqsel.tables.infer.vocabulary import Roles, plain_name
from seqsel.tables.previous.records import COMMENT_MARKS, SPACES, Record, all_records
from seqsel.tables.sources.decoding import Block
from seqsel.tables.values.numbers import looks_like_number
from seqsel.tables.values.times import looks_like_date

_SEPARATORS = ("\t", "::", ";", "|", ",", SPACES)  # the least likely inside a value first
_ROWS_TO_JUDGE, _BYTES_TO_JUDGE = 200, 1_000_000
_MOST_LINES_ABOVE_HEADER = 40


@dataclass(frozen=True)
class Layout:
    separator: str
    names: list[str] | None
    width: int
    sample: list[Record]  # the first rows of data
    skipped: int  # title lines above them
    header: str = ""  # as it is written

    def with_header(self) -> "Layout":
        """The same, with the first row taken as the header."""
        if len(self.sample) < 2:
            return self
        return replace(
            _below_header(self.separator, self.sample, 0, self.sample[0].cells),
            skipped=self.skipped,
        )

    def column(self, position: int) -> list[str]:
        return [
            row.cells[position]
            for row in self.sample
            if position < len(row.cells) and row.cells[position]
        ]


def detect(
    blocks: Callable[[], Iterator[Block]], roles: Roles, separator: str | None = None
) -> Layout:
    """`roles` are the column names by which a header is known."""
    head = b""
    for block in blocks():
        if len(head := head + block.data) >= _BYTES_TO_JUDGE:
            break
    samples = {
        candidate: _sample(blocks(), candidate)
        for candidate in ([separator] if separator else _SEPARATORS)
        if separator or candidate == SPACES or candidate.encode() in head[:_BYTES_TO_JUDGE]
    }
    headers = {
        candidate: _known_header(sample, roles, candidate) for candidate, sample in samples.items()
    }
    if any(headers.values()):
        separator = max(samples, key=lambda candidate: (headers[candidate] or (0,))[0])
    else:
        separator = _steadiest(samples)
    rows, header = samples[separator], headers[separator]
    return (
        _below_header(separator, rows, *header[1:])
        if header
        else _without_known_header(separator, rows, roles)
    )


def _sample(blocks: Iterator[Block], separator: str) -> list[Record]:
    sample, rows, cells = [], 0, 0
    for record in islice(all_records(blocks, separator, None), 100 * _ROWS_TO_JUDGE):
        sample.append(record)
        rows, cells = rows + (not record.is_comment()), cells + len(record.text)
        if rows == _ROWS_TO_JUDGE or (cells > 200_000 and rows > 5):
            break
    return sample


def _usual_width(rows: list[Record]) -> tuple[int, float]:
    """The commonest width, and the share of rows that have it."""
    widths = Counter(row.filled() for row in rows if not row.is_comment())
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    return width, widths[width] / max(1, widths.total())


def _steadiest(samples: dict[str, list[Record]]) -> str:
    scores = {}
    for separator, sample in samples.items():
        rows = [row for row in sample if not row.is_comment()]
        if (
            separator != SPACES
            and rows
            and sum(len(row.cells) > 1 for row in rows) >= len(rows) / 2
        ):
            width, share = _usual_width(rows)
            scores[separator] = (round(share, 1), separator in ("\t", "::"), width)
    best = max(
        scores, key=scores.__getitem__, default=SPACES if SPACES in samples else next(iter(samples))
    )
    if best == "," and SPACES in samples:
        # The commas in `a b 0,75` and in NetworkX's `a b {'weight': 1, 'age': 2}` separate nothing.
        rows = [row for row in samples[SPACES] if not row.is_comment()]
        if all(
            re.fullmatch(r"[^\s,]+\s+[^\s,]+\s+(\d+(,\d+)?%?|\{.*\})", row.text) for row in rows
        ):
            return SPACES
    return best


def _known_header(
    sample: list[Record], roles: Roles, separator: str
) -> tuple[int, int, list[str]] | None:
    """The first row that names two roles: how many it names, its place in `sample`, and its names."""
    rows_above: list[Record] = []
    for place, row in enumerate(sample):
        names, plain = row.cells, [plain_name(cell) for cell in row.cells[:1000]]
        named = sum(not set(usual).isdisjoint(plain) for usual in roles.values())
        surely = sum(not set(usual[:2]).isdisjoint(plain) for usual in roles.values())
        if row.text.startswith(COMMENT_MARKS):
            # SNAP and NumPy write the header as the last comment.
            names = [cell for cell in [names[0].lstrip("#%/ "), *names[1:]] if cell]
            below = sample[place + 1 : place + 2]
            if (
                not below
                or below[0].is_comment()
                or below[0].filled() != len(names)
                or _is_header(below[0], roles)
            ):
                continue
        could_be_data = any(map(looks_like_number, names)) or any(
            r.filled() == row.filled() for r in rows_above
        )
        if named >= 2 and not surely:
            # `u,v` above `v,w` is an edge.
            could_be_data |= any(
                0 < len(set(names) & set(r.cells) - {""}) < len(names) for r in sample[place + 1 :]
            )
        if (
            named >= 2
            and len(set(plain)) > 1
            and (not could_be_data or (surely >= 2 and _fits(row, sample)))
        ):
            if (
                separator != SPACES
                or abs(len(names) - _usual_width(sample[place + 1 :] or [row])[0]) <= 1
            ):
                return named, place, names
        rows_above.append(row)
        if len(rows_above) > _MOST_LINES_ABOVE_HEADER:
            break
    return None


def _is_header(row: Record, roles: Roles) -> bool:
    return not row.text.startswith(COMMENT_MARKS) and _known_header([row], roles, ",") is not None


def _fits(header: Record, sample: list[Record]) -> bool:
    """`source,target,0.5` in a flow network is an edge: its number stands above or below other numbers."""
    return not any(map(looks_like_number, header.cells[:3])) or len(sample) == 1


def _below_header(separator: str, sample: list[Record], place: int, names: list[str]) -> Layout:
    width = Record(0, names, "").filled()
    rows = [row for row in sample[place + 1 :] if not row.is_comment(width)]
    if rows and all(len(row.cells) == len(names) + 1 == row.filled() for row in rows):
        # R's write.table gives its row names no header. A decimal comma looks alike, but is never quoted.
        firsts = {row.cells[0] for row in rows}
        numbered = separator != "," and all(first.isdecimal() for first in firsts)
        if len(firsts) == len(rows) and (
            numbered or firsts <= set(names) or all(row.text.startswith('"') for row in rows)
        ):
            names, width = ["", *names], width + 1
    skipped = sum(not row.is_comment() for row in sample[:place])
    return Layout(separator, names[:width], width, rows, skipped, sample[place].text)


def _without_known_header(separator: str, sample: list[Record], roles: Roles) -> Layout:
    width, share = _usual_width(sample)
    rows = [row for row in sample if not row.is_comment(width)]
    uncommented = [row for row in sample if not row.is_comment()]
    for place, row in enumerate(uncommented[:_MOST_LINES_ABOVE_HEADER]):
        if _heads_matrix(row, uncommented[place + 1 :]):
            return _below_header(separator, uncommented, place, row.cells)
        if row.filled() > 1:
            break
    titles = 0
    while separator != SPACES and width > 1 and rows[titles].filled() == 1:
        titles += 1
    for place in range(titles, min(len(rows) - 1, _MOST_LINES_ABOVE_HEADER)):
        if _heads_columns(rows[place], rows[place + 1 :], roles) and (
            rows[place].filled() == width or place == titles
        ):
            return _below_header(separator, rows, place, rows[place].cells)
        if rows[place].filled() == width or share < 0.6:
            break
    return Layout(separator, None, width, rows[titles:], titles)


def _heads_matrix(first: Record, rows: list[Record]) -> bool:
    """Whether a row holds the labels of columns, above rows that each start with a label of their own."""
    names, labels = first.cells[: first.filled()], [row.cells[0] for row in rows]
    if (
        len(labels) < 2
        or not all(labels)
        or len(set(labels)) < len(labels)
        or len(set(names)) < len(names)
    ):
        return False
    if not all(looks_like_number(cell) for row in rows[:20] for cell in row.cells[1:50] if cell):
        return bool(not names[0] and set(labels) <= set(names))
    if names[0]:  # spaces leave no empty cell in the corner
        return labels == names[: len(labels)] and all(
            len(row.cells) == len(names) + 1 for row in rows
        )
    # Three columns may be an edge list that lacks its first source.
    return len(names) > 3 or set(labels) <= set(names)


def _heads_columns(first: Record, rows: list[Record], roles: Roles) -> bool:
    """Whether a row with unfamiliar names is a header all the same."""
    names = first.cells[: first.filled()]
    below = [
        [row.cells[at] for row in rows[:20] if at < len(row.cells)]
        for at in range(min(len(names), 50))
    ]
    if names[names[0] == "" :] == [str(number) for number in range(len(names) - (names[0] == ""))]:
        # pandas numbers unnamed columns.
        return names[0] == "" or not any(map(looks_like_number, below[0]))
    if not all(names[1:]) or any(_is_value(name) for name in names[:50]):
        return False
    if any(set(names) & set(row.cells) for row in rows) and names[0]:
        return False
    familiar = any(plain_name(name) in usual[:2] for name in names for usual in roles.values())
    return familiar or any(column and all(map(_is_value, column)) for column in below)


def _is_value(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)
