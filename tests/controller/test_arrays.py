import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.arrays import between

QUARTERS = st.integers(-40, 40).map(lambda quarters: quarters / 4)


@given(QUARTERS, st.lists(st.tuples(QUARTERS, QUARTERS), min_size=1, max_size=8))
def test_between_is_numpys_interpolation_also_outside_and_at_repeated_points(x, points):
    xs, ys = zip(*sorted(points), strict=True)
    assert between(x, xs, ys) == pytest.approx(np.interp(x, xs, ys))
