"""Every line of a messy file is accounted for, and both parsers agree at any block size."""

import math
import random
from collections import Counter

import pytest

from seqsel import InputError
from seqsel.tables import account as reasons
from seqsel.tables.account import Account
from seqsel.tables.formats.text import file, reader, rows
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.layout import TextLayout
from seqsel.tables.formats.text.reader import TextReader
from seqsel.tables.formats.text.skipping import AROUND_MARKDOWN
from seqsel.tables.plan import Kind
from seqsel.tables.sources import decoding
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.streams import source_of_bytes

NAMES = ["from", "to", "note"]
SEPARATORS = [",", ";", "\t", "|", " ", "::", "¦", " -> ", ", ", "^", "||"]
PLAIN = ["a", "007", "é", "à", "C#", "#12", "%x", "x" * 40, "from", "it's", '12"', "{1}", "a/b"]
QUOTED = ['say "a"', "two\nlines", "a\n\n# b", "# c", "a b", "\n".join("abcdefghijklmnopq" * 2)]
# The least block for Arrow, the size of a block, and of its pieces.
WAYS = [(math.inf, 1 << 20, 1 << 20), (0, 1 << 20, 1 << 20), (0, 1 << 20, 1), (0, 9, 9), (0, 70, 9)]


class MessyFile:
    """Writes a table of three columns, and remembers what each line is."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.separator = rng.choice(SEPARATORS)
        self.mess = rng.choice([0, 0.05, 0.3])
        self.lines, self.rows, self.row_lines, self.skipped = [], [], [], Counter()
        is_fenced = rng.random() < 0.2
        if is_fenced:
            self.add("Look:", AROUND_MARKDOWN)
            self.add("```csv", reasons.MARKUP)
        if rng.random() < 0.3:
            self.add("Report", reasons.ABOVE_THE_TABLE)
            self.add(self.separator.join("xyz"), reasons.ABOVE_LIKE_DATA)
        self.add(self.separator.join(NAMES), reasons.HEADER)
        self.header_line = len(self.lines)
        for _ in range(rng.randint(1, 25)):
            self.add_row()
            if rng.random() < self.mess:
                self.add(*rng.choice(self.noise()))
        if is_fenced:
            self.add("```", reasons.MARKUP)
            self.add("Thanks", AROUND_MARKDOWN)

    def add(self, text, reason=None):
        self.lines += text.split("\n")
        if reason:
            self.skipped[reason] += 1

    def add_row(self):
        cells = [self.cell() for _ in NAMES]
        if not any(value for value, _ in cells):
            cells[0] = ("a", "a")
        self.rows.append([value for value, _ in cells])
        self.row_lines.append(len(self.lines) + 1)
        self.add(self.separator.join(written for _, written in cells))

    def cell(self):
        """Its value, and how it is written."""
        rng, can_quote = self.rng, self.separator != "::"
        value = written = rng.choice(PLAIN if self.separator == " " else [*PLAIN, ""])
        if can_quote and rng.random() < 0.2:
            value = rng.choice([value, f"a{self.separator}b", *QUOTED])
            written = '"' + value.replace('"', '""') + '"'
        elif rng.random() < self.mess:
            value, written = "=1+1", "'=1+1"
        if rng.random() < self.mess:
            written = rng.choice([f" {written}", f"{written}  "])
        return value, written

    def noise(self):
        join = self.separator.join
        lines = [
            ("", reasons.BLANK),
            (join(["", "", ""]), reasons.BLANK),
            ('# a "remark', reasons.COMMENT),
            ("  //remark", reasons.COMMENT),
            (join(NAMES), reasons.REPEATED_HEADER),
        ]
        if self.separator != " ":
            lines.append((join(["# remark", "shaped", "alike"]), reasons.COMMENT_LIKE_DATA))
        if self.separator != "::":
            lines.append((join(f'"{name}"' for name in NAMES), reasons.REPEATED_HEADER))
        return lines

    def content(self):
        line_end = self.rng.choice(["\n", "\r\n", "\r"])
        last = line_end if self.rng.random() < 0.5 or not self.lines[-1] else ""
        return (line_end.join(self.lines) + last).encode(self.rng.choice(["utf-8", "utf-16"]))


def read(content, separator, header_line, wanted, way, monkeypatch):
    least, block_bytes, piece_bytes = way
    monkeypatch.setattr(reader, "BULK_FROM_BYTES", least)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(file, "_BYTES_KEPT", block_bytes)
    monkeypatch.setattr(rows, "PIECE_BYTES", piece_bytes)
    layout = TextLayout(
        separator=separator,
        names=NAMES,
        width=len(NAMES),
        header_line=header_line,
        first_data_line=header_line + 1,
    )
    table = TextReader(TextFile(Text(source_of_bytes("messy", content))), layout)
    account, cells = Account(), []
    for batch in table.batches(dict.fromkeys(wanted, Kind.TEXT), account):
        cells += map(list, zip(*(batch[at].to_pylist() for at in wanted), strict=True))
    return cells, account, table.place_of([0, len(cells) - 1])


@pytest.mark.parametrize("seed", range(150))
def test_the_rows_are_those_written_and_every_other_line_has_its_reason(seed, monkeypatch):
    messy = MessyFile(seed)
    content = messy.content()
    wanted = messy.rng.sample(range(3), messy.rng.randint(1, 3))
    first, *others = (
        read(content, messy.separator, messy.header_line, wanted, way, monkeypatch) for way in WAYS
    )
    cells, account, place = first
    assert cells == [[row[at] for at in wanted] for row in messy.rows]
    assert account.total == len(messy.lines)
    assert {reason: lines.count for reason, lines in account.skipped.items()} == messy.skipped
    assert place.endswith(f" {messy.row_lines[-1]}")
    assert all(other == first for other in others)


SCRAPS = [
    *("a", "b", "a", "b", "", "", "from", "to", "note", '"a"', '""', '"', '"', " ", "\t", "\n"),
    *("#", "%", "%sym ", "/", "'", "-", ":", "\xa0", "\x1f", "\ufeff", "{}", "{'weight': 2}"),
]


@pytest.mark.parametrize("seed", range(150))
def test_both_parsers_make_the_same_of_any_scraps(seed, monkeypatch):
    rng = random.Random(seed)
    separator = rng.choice(SEPARATORS)

    def line():
        cells = ["".join(rng.choices(SCRAPS, k=rng.choice([1, 1, 2, 3]))) for _ in NAMES]
        return separator.join(cell if rng.random() < 0.6 else "c" for cell in cells)

    def outcome(content, wanted, way):
        try:
            return read(content, separator, 1, wanted, way, monkeypatch)
        except InputError as error:
            return str(error)

    for _ in range(6):
        lines = [separator.join(NAMES), separator.join("xyz"), line(), line()]
        content, wanted = "\n".join(lines).encode(), rng.sample(range(3), rng.randint(1, 3))
        first, *others = (outcome(content, wanted, way) for way in WAYS)
        assert all(other == first for other in others), content
