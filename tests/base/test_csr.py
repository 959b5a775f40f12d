import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqsel.base.csr import csr_from_entries
from seqsel.base.jit import interpreted


@pytest.mark.parametrize("is_interpreted", [True, False])
@given(entries=st.lists(st.tuples(st.integers(0, 4), st.integers(0, 9), st.floats(0, 1))))
def test_entries_keep_their_order_within_a_row(is_interpreted, entries):
    rows, items = (np.array([entry[at] for entry in entries], np.int32) for at in (0, 1))
    weights = np.array([weight for *_, weight in entries])
    with interpreted(is_interpreted):
        matrix = csr_from_entries(rows, items, weights, 6)
    for row in range(6):
        expected = [(item, weight) for at, item, weight in entries if at == row]
        assert list(zip(*matrix.row(row), strict=True)) == expected
