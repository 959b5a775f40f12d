"""Functional dependence between the sample's columns."""

from collections.abc import Sequence

_EXCEPTIONS = 0.05  # real exports have a few: a product renamed, a session shared
_ENOUGH_REPEATS = 10  # to call a dependence no chance


def determines(keys: Sequence[str], values: Sequence[object]) -> bool:
    """Whether rows with the same key nearly always have the same value, where both are filled."""
    pairs = {(key, value) for key, value in zip(keys, values, strict=True) if key and value}
    return len(pairs) <= (1 + _EXCEPTIONS) * len({key for key, _ in pairs})


def is_attribute_of(keys: Sequence[str], values: Sequence[object]) -> bool:
    """Whether the keys come again often, and always with the same value, as a film and its year."""
    distinct = len(set(keys))
    comes_again = len(keys) - distinct >= _ENOUGH_REPEATS
    return comes_again and len(set(zip(keys, values, strict=True))) == distinct
