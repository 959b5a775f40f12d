"""PrefLib's ballots (soc, soi, toc, toi) as a log: a voter is a user, and the rank is the time.

The current form has `# KEY: value` metadata, which may be missing, and lines like `9: 2,1,{3,4}`:
nine voters put 2 first, then 1, and then 3 and 4 in a tie. The older form gives the number of
alternatives, a line `number,name` for each, a line `voters,sum of counts,distinct rankings`, and
then lines like `9,2,1,{3,4}`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow

from seqsel.base.csr import gather, offsets
from seqsel.base.errors import InputError, NoRows, counted, numbered, quoted
from seqsel.tables.account import BLANK, COMMENT, MARKUP, Account, Reason
from seqsel.tables.advice import Doubt
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.loading.limits import MOST_ROWS
from seqsel.tables.plan import WHOLE_ROW, Kind
from seqsel.tables.sample import SAMPLE_ROWS, Sample
from seqsel.tables.sources.decoding import Text

Ranking = tuple[tuple[str, ...], ...]  # groups of tied ids, the best first

BATCH_ROWS = 1 << 18
EMPTY_BALLOT = Reason("with no voter or no alternative")

_RANKED_TYPES = ("soc", "soi", "toc", "toi")
# These hold plain rows, such as `source,target,weight`, and are read as any separated values are.
_TABLE_TYPES = ("wmd", "tog", "mjg", "wmg", "pwg", "dat", "csv")
_MOST_EVENTS = 1 << 62  # so that sums fit 64 bits; loading has far lower limits
_LINES_JUDGED = 200

_NUMBER = r"[0-9]{1,18}"
_ID = r"[^\s,{}:]+"
_GROUP = rf"(?:{_ID}|\{{\s*(?:{_ID}(?:\s*,\s*{_ID})*\s*)?\}})"
_RANKING = rf"(?:{_GROUP}(?:\s*,\s*{_GROUP})*)?"
_BALLOT = re.compile(rf"({_NUMBER})\s*:\s*({_RANKING})")
_OLDER_BALLOT = re.compile(rf"({_NUMBER})\s*,\s*({_RANKING})")
_OLDER_NAME = re.compile(rf"({_NUMBER})\s*,(.*)")
_OLDER_TOTALS = re.compile(rf"{_NUMBER}\s*,\s*({_NUMBER})\s*,\s*{_NUMBER}")
_METADATA = re.compile(r"#\s*([A-Za-z][A-Za-z0-9 ]*):(.*)")


@dataclass(frozen=True)
class Ballots:
    counts: list[int]  # how many voters gave each ranking
    rankings: list[Ranking]
    names: dict[str, str]  # of the alternatives, by id, as far as the file gives them


class _Line(NamedTuple):
    number: int
    text: str


def is_preflib(head: str) -> bool:
    """`head` is the start of a file, and may end inside a line."""
    lines = [line.strip() for line in head.split("\n") if line.strip()]
    if len(lines) > _LINES_JUDGED:
        lines.pop()
    metadata = _metadata(lines)
    rows = [line for line in lines if not line.startswith("#")]
    if metadata.get("DATA TYPE", "").casefold() in _TABLE_TYPES:
        return False
    is_declared = "NUMBER ALTERNATIVES" in metadata or "NUMBER VOTERS" in metadata
    if is_declared or metadata.get("DATA TYPE", "").casefold() in (*_RANKED_TYPES, "cat"):
        return not rows or re.match(r"\d+\s*:", rows[0]) is not None
    return _is_older_form(rows) or _are_bare_ballots(rows[:_LINES_JUDGED])


def read_ballots(text: Text) -> "BallotReader":
    return BallotReader(_BallotFile(text))


def _metadata(lines: Sequence[str]) -> dict[str, str]:
    found = filter(None, map(_METADATA.fullmatch, lines))
    return {" ".join(pair[1].upper().split()): pair[2].strip() for pair in found}


def _is_older_form(rows: Sequence[str]) -> bool:
    if not rows or not re.fullmatch(_NUMBER, rows[0]):
        return False
    size = int(rows[0])
    names = [_OLDER_NAME.fullmatch(row) for row in rows[1 : size + 1]]
    numbers = [int(name[1]) for name in names if name]
    if not names or numbers not in (list(range(len(names))), list(range(1, len(names) + 1))):
        return False
    if len(rows) <= size + 1:  # the head ends among the names
        return _LINES_JUDGED <= len(names) < size
    return _OLDER_TOTALS.fullmatch(rows[size + 1]) is not None


def _are_bare_ballots(rows: Sequence[str]) -> bool:
    ballots = [ballot for row in rows if (ballot := _BALLOT.fullmatch(row))]
    # One faulty line among ballots is an error to report, and no sign of another format.
    if 2 * len(ballots) <= len(rows) or not all(re.match(r"\d+\s*:", row) for row in rows):
        return False
    if not any("," in ballot[2] for ballot in ballots):
        return False
    if all(re.match(r"\d+\s*:\s", row) for row in rows):
        return True
    # With no space, `12:30,7,4` may be a row that starts with a time of day.
    return not any(re.match(r"\d\d?:[0-5]\d,", row) for row in rows)


def _ranking_of(text: str) -> Ranking:
    if "{" not in text:  # most have no tie, and this is ten times as quick
        return tuple(zip(text.replace(",", " ").split()))
    groups = (tuple(re.findall(_ID, group)) for group in re.findall(rf"\{{[^}}]*\}}|{_ID}", text))
    return tuple(group for group in groups if group)


class _BallotFile:
    """All of a file, parsed and checked against what it declares."""

    def __init__(self, text: Text) -> None:
        self.name = text.name
        self.account = Account()
        self.ballots = Ballots([], [], {})
        self.lines: list[int] = []  # of each ranking
        self.doubts: list[Doubt] = []
        self._comments: list[str] = []
        self._voters = 0
        rows = list(self._rows(text))
        metadata = _metadata(self._comments)
        self._check_type(metadata.get("DATA TYPE", "").casefold())
        if rows and re.fullmatch(_NUMBER, rows[0].text):
            self._read_older_form(rows)
        else:
            self._read_current_form(rows, metadata)
        if not self.lines:
            raise NoRows(f"{self.name}: has no rows of data")

    def _rows(self, text: Text) -> Iterator[_Line]:
        for block in text.blocks():
            lines = block.data.decode().removesuffix("\n").split("\n")
            for number, line in enumerate(map(str.strip, lines), block.line):
                if not line:
                    self.account.skip(BLANK, 1, f"line {number}")
                elif line.startswith("#"):
                    self.account.skip(COMMENT, 1, f"line {number}")
                    self._comments.append(line)
                else:
                    yield _Line(number, line)

    def _check_type(self, data_type: str) -> None:
        if data_type and data_type not in _RANKED_TYPES:
            raise InputError(
                f"{self.name}: PrefLib data of type {quoted(data_type)} holds no rankings; "
                "use a file of type soc, soi, toc or toi, or write a row per event"
            )

    def _read_current_form(self, rows: list[_Line], metadata: dict[str, str]) -> None:
        for key, value in metadata.items():
            if key.startswith("ALTERNATIVE NAME "):
                self.ballots.names[key.split()[-1]] = value
        for row in rows:
            self._add(row, _BALLOT, "9: 2,1,{3,4}")
        self._check_totals(metadata.get("NUMBER VOTERS"), metadata.get("NUMBER ALTERNATIVES"))
        is_declared = metadata.keys() & {"DATA TYPE", "NUMBER VOTERS", "NUMBER ALTERNATIVES"}
        counts = self.ballots.counts
        # PrefLib puts the commonest ranking first, and users' ids would all differ.
        is_sorted = all(first >= second for first, second in pairwise(counts))
        if not is_declared and not is_sorted and len(set(counts)) == len(counts):
            cause = "the number before each colon is taken for a count of voters, not for a user"
            remedy = "if it is, add the line '# DATA TYPE: soi'; if not, make each colon a comma"
            self.doubts.append(Doubt(cause, remedy=remedy))

    def _read_older_form(self, rows: list[_Line]) -> None:
        size = int(rows[0].text)
        if len(rows) < size + 2:
            raise InputError(f"{self.name}: it is cut short before the ballots")
        for row in rows[1 : size + 1]:
            number, name = self._parsed(row, _OLDER_NAME, "1,Plum").groups()
            self.ballots.names[number] = name.strip()
        totals = self._parsed(rows[size + 1], _OLDER_TOTALS, "19,19,4")
        self.account.skip(MARKUP, size + 2, f"line {rows[0].number}")
        for row in rows[size + 2 :]:
            self._add(row, _OLDER_BALLOT, "9,2,1,{3,4}")
        self._check_totals(totals[1], rows[0].text)

    def _parsed(self, row: _Line, form: re.Pattern[str], example: str) -> re.Match[str]:
        if found := form.fullmatch(row.text):
            return found
        raise self._fault(row.number, f"expected a line like {example!r}, not {quoted(row.text)}")

    def _add(self, row: _Line, form: re.Pattern[str], example: str) -> None:
        found = self._parsed(row, form, example)
        count, ranking = int(found[1]), _ranking_of(found[2])
        ids = [alternative for group in ranking for alternative in group]
        if len(set(ids)) < len(ids):
            raise self._fault(row.number, "an alternative is ranked twice")
        self._voters += count
        if self._voters * len(ids) > _MOST_EVENTS:
            raise self._fault(row.number, "the count is too large")
        if not count or not ranking:
            self.account.skip(EMPTY_BALLOT, 1, f"line {row.number}")
            return
        self.account.read += 1
        self.ballots.counts.append(count)
        self.ballots.rankings.append(ranking)
        self.lines.append(row.number)

    def _check_totals(self, voters: str | None, alternatives: str | None) -> None:
        if voters and re.fullmatch(_NUMBER, voters) and int(voters) != self._voters:
            raise InputError(
                f"{self.name}: declares {counted(int(voters), 'voter')}, but its counts add up to "
                f"{self._voters:,}; if it is not cut short, correct the number of voters"
            )
        if not alternatives or not re.fullmatch(_NUMBER, alternatives):
            return
        size = int(alternatives)
        seen = set(self.ballots.names)
        for line, ranking in zip(self.lines, self.ballots.rankings, strict=True):
            seen.update(*ranking)
            if len(seen) > size:
                cause = f"more alternatives than the {size:,} that the file declares"
                raise self._fault(line, cause)

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")


class BallotReader(Reader):
    """A row for each voter and alternative. The counts are expanded only batch by batch."""

    def __init__(self, file: _BallotFile) -> None:
        self.ballots = file.ballots
        self.account = file.account
        self._file = file
        groups = list(chain.from_iterable(self.ballots.rankings))
        group_sizes = np.fromiter(map(len, groups), np.int64)
        first_group = offsets(np.fromiter(map(len, self.ballots.rankings), np.int64))
        group_ranks = np.arange(len(groups)) - first_group[:-1].repeat(np.diff(first_group)) + 1
        self._ids = pyarrow.array(list(chain.from_iterable(groups)), "string")
        self._ranks = group_ranks.repeat(group_sizes)
        lengths = np.diff(offsets(group_sizes)[first_group])
        counts = np.array(self.ballots.counts, np.int64)
        # For each ranking, and one past the last: its first entry, voter and row.
        self._first_entry = offsets(lengths)
        self._first_voter = offsets(counts)
        self._first_row = offsets(counts * lengths)
        self._voters_per_batch = max(1, BATCH_ROWS // int(lengths.max()))
        self.sample = self._sample()

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        if WHOLE_ROW in kinds:
            raise InputError(f"{self._file.name}: ballots need no layout; leave that option out")
        if (rows := int(self._first_row[-1])) > MOST_ROWS:
            cause = f"its counts make {rows:,} events, more than the limit of {MOST_ROWS:,}"
            raise InputError(f"{self._file.name}: {cause}; divide the counts")
        account.read += self._file.account.read
        account.skipped |= deepcopy(self._file.account.skipped)
        for columns in self._expanded(self._voters_per_batch):
            yield {position: columns[position] for position in kinds}

    def place_of(self, rows: Sequence[int]) -> str:
        rankings = np.searchsorted(self._first_row, rows, side="right") - 1
        return numbered("line", sorted({self._file.lines[ranking] for ranking in rankings}))

    def _expanded(self, step: int) -> Iterator[list[pyarrow.Array]]:
        """The user, item and time for `step` voters at a time."""
        total = int(self._first_voter[-1])
        for first in range(0, total, step):
            voters = np.arange(first, min(first + step, total))
            rankings = np.searchsorted(self._first_voter, voters, side="right") - 1
            starts, entries = gather(self._first_entry[rankings], self._first_entry[rankings + 1])
            users = np.repeat(voters + 1, np.diff(starts))
            yield [
                pyarrow.array(users),
                self._ids.take(entries),
                pyarrow.array(self._ranks[entries]),
            ]

    def _sample(self) -> Sample:
        batches = self._expanded(min(self._voters_per_batch, SAMPLE_ROWS))
        rows = (
            row
            for batch in batches
            for row in zip(*(column[:SAMPLE_ROWS].to_pylist() for column in batch), strict=True)
        )
        head = list(islice(rows, SAMPLE_ROWS))
        return Sample(
            name=self._file.name,
            first_place=f"line {self._file.lines[0]}",
            names=["user", "item", "time"],
            columns=[list(map(str, column)) for column in zip(*head, strict=True)],
            row_lengths=[3] * len(head),
            kind="log",
            notes=(f"PrefLib ballots of {counted(int(self._first_voter[-1]), 'voter')}",),
            doubts=tuple(self._file.doubts),
        )
