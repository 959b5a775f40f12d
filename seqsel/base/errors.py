"""The errors that are shown to users without a traceback, and their wording."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input or usage: the message gives the place, the cause and, where there is one, the remedy."""


class RunError(RuntimeError):
    """A failure that is not the input's fault, such as a lost download or a failed task."""


class NoRows(InputError):
    """An empty table, which is no fault in one part of many."""


class RowError(InputError):
    """A fault in given rows (from 0), which a file reader restates with line numbers."""

    def __init__(self, rows: Sequence[int], cause: str) -> None:
        self.rows, self.cause = [int(row) for row in rows], cause
        super().__init__(f"{numbered('row', [row + 1 for row in self.rows])}: {cause}")


def numbered(noun: str, numbers: Sequence[int]) -> str:
    return f"{noun}{'s' * (len(numbers) > 1)} {' and '.join(map(str, numbers))}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plain(number: float, digits: int = 6) -> str:
    """In plain figures: every whole digit, and decimals up to `digits` in all. Only the extremes get an exponent."""
    if not 1e-12 <= abs(number) < 1e21:
        return f"{number:.{digits}g}"
    text = f"{number:.{max(0, digits - 1 - math.floor(math.log10(abs(number))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def quoted(text: object) -> str:
    """A user's text, short and free of control characters, for a message."""
    text = str(text)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(texts: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(quoted, texts[:most])) + (", ..." if len(texts) > most else "")


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> list[str]:
    """Up to three choices that contain `word` or resemble it, in any letter case."""
    folded = {choice.casefold(): choice for choice in choices}
    word = word.casefold()[:200]
    found = sorted((key for key in folded if len(word) > 2 and word in key), key=len)[:3]
    # difflib is slow, so among very many choices it sees only those that start alike.
    pool = (
        list(folded)
        if len(folded) <= 50_000
        else [key for key in folded if key[:2] == word[:2]][:50_000]
    )
    found += difflib.get_close_matches(word, pool, 3, cutoff)
    return [folded[key] for key in dict.fromkeys(found)][:3]


def unknown(kind: str, word: object, choices: Iterable[str]) -> InputError:
    choices = list(choices)
    close = nearest(str(word), choices) or (
        nearest(str(word), choices, 0.2) if len(choices) > 12 else []
    )
    hint = f"nearest: {listed(close)}" if close else f"choose from {listed(choices, 12)}"
    return InputError(f"unknown {kind} {quoted(word)}; {hint}")


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {quoted(value)}")
    return int(value)


def finite_amount(name: str, value: object) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not 0 <= float(value) < float("inf")
    ):
        raise InputError(f"{name} must be a finite number of at least 0, not {quoted(value)}")
    return float(value)
