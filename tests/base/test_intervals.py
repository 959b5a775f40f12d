import pytest
from scipy import stats

from seqsel.base.intervals import student_factor


@pytest.mark.parametrize("count", [2, 10, 30, 31, 32, 500, 10**6])
def test_the_factor_is_students_quantile(count):
    assert student_factor(count) == pytest.approx(stats.t.ppf(0.975, count - 1), rel=1e-7)
