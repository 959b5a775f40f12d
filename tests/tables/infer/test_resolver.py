"""The resolver's table of outcomes."""

import pytest

from seqsel.tables.infer.resolver import Candidate, Strength, Subject, resolve

HINT, POSSIBLE, LIKELY, SURE, STATED = Strength
USER = Subject(
    name="the user",
    shown=repr,
    offer=lambda column: {"user": column},
    differs=lambda chosen, other: None if other == "twin" else "could be too",
)


def outcome(**strengths):
    candidates = [Candidate(name, strength, "its name") for name, strength in strengths.items()]
    winner, doubt, is_question = resolve(USER, candidates)
    if is_question:
        return "asks", [offer["user"] for offer in doubt.offers]
    return ("warns" if doubt else "takes"), winner and winner.value


@pytest.mark.parametrize(
    ("strengths", "expected"),
    [
        ({}, ("takes", None)),
        ({"a": SURE, "b": STATED}, ("takes", "b")),
        ({"a": SURE, "b": POSSIBLE}, ("takes", "a")),
        ({"a": LIKELY}, ("takes", "a")),
        ({"a": SURE, "twin": SURE}, ("takes", "a")),
        ({"a": LIKELY, "b": SURE}, ("warns", "b")),
        ({"a": POSSIBLE}, ("warns", "a")),
        ({"a": SURE, "b": SURE, "c": HINT}, ("asks", ["a", "b"])),
        ({"a": HINT}, ("asks", ["a"])),
    ],
)
def test_outcomes(strengths, expected):
    assert outcome(**strengths) == expected


def test_a_preference_turns_a_question_into_a_warning():
    candidates = [Candidate("a", SURE, "its name", 1), Candidate("b c", SURE, "its name", 0)]
    doubt = resolve(USER, candidates).doubt
    cause = "the user is taken to be 'b c', but 'a' could be too"
    assert doubt.text() == f"{cause}; add --user 'b c' or --user a"
    assert doubt.text(as_keywords=True) == f"{cause}; add user='b c' or user='a'"
