import pytest

from seqsel.base.errors import InputError, finite_amount


@pytest.mark.parametrize("amount", [10**400, float("inf"), float("nan"), -1, True, "3"])
def test_an_amount_is_a_finite_number(amount):
    with pytest.raises(InputError, match="the budget must be a finite number"):
        finite_amount("the budget", amount)
