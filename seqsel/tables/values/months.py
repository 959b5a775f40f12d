"""A column of months' names, as one part of a date."""

_NAMES = "january february march april may june july august september october november december"
_NUMBERS = {
    spelling: str(number)
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3])
}


def month_numbers(texts: list[str]) -> list[str]:
    """Other text stays as it is."""
    return [_NUMBERS.get(text.casefold(), text) for text in texts]
