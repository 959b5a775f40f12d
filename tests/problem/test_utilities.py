"""Each shortcut that a utility offers agrees with folding its weights from scratch."""

from functools import partial, reduce
from itertools import combinations_with_replacement

import numpy as np
import pytest

from seqsel.problem.utilities import (
    UTILITIES,
    Utility,
    can_uncombine,
    combine,
    has_uncombine,
    keeps_only_heaviest,
    marginal,
    uncombine,
    utility_of,
    worth,
)

pytestmark = pytest.mark.parametrize("utility", UTILITIES.values(), ids=UTILITIES)

WEIGHTS = (0.0, 0.1, 0.5, 0.9, 1 - 1e-7, 1.0, 2.0, 7.5)


def folded(utility, weights):
    return reduce(partial(combine, utility.code), weights, 0.0)


def heads(utility, weights=WEIGHTS):
    """The weights of every head with one to four active edges."""
    allowed = [weight for weight in weights if weight <= utility.largest_weight]
    for degree in range(1, 5):
        yield from combinations_with_replacement(allowed, degree)


def removals(utility):
    """Each weight of each head, with the head's other weights."""
    for head in heads(utility):
        for index, weight in enumerate(head):
            yield weight, head[:index] + head[index + 1 :]


def test_a_code_leads_back_to_its_utility(utility):
    assert utility_of(utility.code) is utility


def test_folding_ignores_order_and_grouping(utility):
    for head in heads(utility):
        halves = folded(utility, head[:2]), folded(utility, head[2:])
        assert folded(utility, head[::-1]) == pytest.approx(folded(utility, head))
        assert combine(utility.code, *halves) == pytest.approx(folded(utility, head))


def test_marginal_is_the_change_in_worth_and_diminishes(utility):
    code = utility.code
    for weight, others in removals(utility):
        state = folded(utility, others)
        gain = marginal(code, state, weight)
        change = worth(code, combine(code, state, weight)) - worth(code, state)
        assert gain == pytest.approx(change, abs=1e-12)
        assert 0 <= gain <= marginal(code, folded(utility, others[1:]), weight) + 1e-12


def test_uncombine_inverts_combine_wherever_it_claims_to(utility):
    code = utility.code
    for weight, others in removals(utility):
        state = folded(utility, (weight, *others))
        holds_heavier = weight < max(others, default=0.0)
        if can_uncombine(code, state, weight) or (has_uncombine(code) and holds_heavier):
            expected = folded(utility, others)
            assert uncombine(code, state, weight) == pytest.approx(expected, abs=1e-8)


def test_an_unknown_code_claims_no_shortcut(utility):
    code = utility.code + len(UTILITIES)
    assert not has_uncombine(code)
    assert not can_uncombine(code, 1.0, 0.5)
    assert not keeps_only_heaviest(code)
    assert not Utility(code).keeps_whole_values


def test_keeps_only_heaviest_means_that_the_state_is_the_largest_weight(utility):
    if keeps_only_heaviest(utility.code):
        assert all(folded(utility, head) == max(head) for head in heads(utility))


def test_keeps_whole_values_means_that_whole_weights_give_whole_values(utility):
    if utility.keeps_whole_values:
        for head in heads(utility, (0.0, 1.0, 2.0, 7.0)):
            assert worth(utility.code, folded(utility, head)).is_integer()


@pytest.mark.parametrize("is_vectorised", [True, False])
def test_fold_groups_folds_each_group_like_a_head(utility, is_vectorised):
    all_heads = list(heads(utility))
    groups = np.repeat(np.arange(len(all_heads)), [len(head) for head in all_heads])
    weights = np.concatenate(all_heads)
    shuffled = np.random.default_rng(0).permutation(len(groups))
    folding = utility if is_vectorised else Utility(utility.code)
    states = folding.fold_groups(groups[shuffled], weights[shuffled])
    assert states.tolist() == pytest.approx([folded(utility, head) for head in all_heads])
