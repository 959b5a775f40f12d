"""Users' text stays text in a CSV and on a terminal."""

import re
import unicodedata

_LIKE_FORMULA = re.compile(r"'*([=+\-@\s]|[＝＋－＠])")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n{]|^[#%/]|::')


def csv_cell(text: str) -> str:
    """A leading apostrophe keeps spreadsheets from running the text. `unescaped` takes it off."""
    if _LIKE_FORMULA.match(text):
        text = "'" + text
    # Quoted, it stays one cell whichever separator the reader expects, and is no comment.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unescaped(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _LIKE_FORMULA.match(cell) else cell


def printable(text: str) -> str:
    """Control characters, such as a terminal's escapes and direction overrides, are spelt out."""
    if text.isprintable():
        return text
    harmless = "\u200c\u200d"  # joiners are part of ordinary spelling in some scripts
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") and letter not in harmless
        else letter
        for letter in text
    )
