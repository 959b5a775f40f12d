"""Numbers as people and spreadsheets write them: `0,75`, `75%`, `1,234.5`, `1 234`."""

import re
from collections.abc import Sequence

from seqsel.base.errors import RowError, quoted

_PLAIN = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?|inf(inity)?|nan)", re.IGNORECASE | re.ASCII
)
_SPACE_IN_GROUPS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(\D|$))")
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (",.", ".,")
}


def looks_like_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(re.sub(r"[.,](?=\d)", "", _bare(text))))


def plain_numbers(texts: Sequence[str], role: str, comma_is_decimal: bool = False) -> list[str]:
    """Each text as Python spells its number. The whole column settles what a comma means."""
    bare = [_bare(text) for text in texts]
    has_decimal_comma = _has_decimal_comma(bare, role, comma_is_decimal)
    decimal, grouping = (",", ".") if has_decimal_comma else (".", ",")
    numbers = []
    for row, (text, number) in enumerate(zip(texts, bare, strict=True)):
        if grouping in number and _GROUPED[grouping].fullmatch(number):
            number = number.replace(grouping, "")
        elif grouping in number and decimal in number:
            number = ""
        number = number.replace(",", ".")
        if text.endswith("%"):
            number += "e-2"
        if not _PLAIN.fullmatch(number):
            raise RowError(
                [row],
                f"the {role} {quoted(text)} is not a number" if text else f"the {role} is empty",
            )
        numbers.append(number)
    return numbers


def _bare(text: str) -> str:
    if text[-1:].isdigit() and _PLAIN.fullmatch(text):
        return text
    without_unit = _CURRENCY.sub("", text.removesuffix("%").strip())
    return _SPACE_IN_GROUPS.sub("", without_unit).replace("−", "-")


def _has_decimal_comma(bare: list[str], role: str, default: bool) -> bool:
    """`1,234` and `1.234` could be either, unless another number shows the convention."""
    if not any("," in number or number.count(".") > 1 for number in bare):
        return False
    shown, doubtful = set(), []
    for row, number in enumerate(bare):
        marks = [character for character in number if character in ",."]
        if not marks or not looks_like_number(number):
            continue
        if len(marks) == 1 and _GROUPED[marks[0]].fullmatch(number):
            doubtful.append(row)
        else:
            only_groups = len(marks) > 1 and len(set(marks)) == 1
            shown.add((marks[-1] == ",") != only_groups)
    if doubtful and (len(shown) == 2 or not (shown or default)):
        cause = f"the {role} {quoted(bare[doubtful[0]])} could have decimals or thousands"
        raise RowError(doubtful[:1], f"{cause}; write numbers with a decimal point and no grouping")
    return True in shown or (default and not shown)
