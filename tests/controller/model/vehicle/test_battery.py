import pytest
from hypothesis import given
from hypothesis import strategies as st


def test_built_in_car_charges_from_10_to_80_percent_in_the_published_time(setup):
    low_s, high_s = setup.pack.time_to_full_s([0.1 * setup.pack.capacity_j, 0.8 * setup.pack.capacity_j])
    assert low_s - high_s == pytest.approx(236, abs=0.5)


@given(st.floats(0, 0.95), st.floats(0, 200), st.floats(0, 200))
def test_charging_in_two_parts_is_charging_once(setup, soc, first_s, second_s):
    pack, start_j = setup.pack, soc * setup.pack.capacity_j
    once_j = pack.after_charging_j(start_j, first_s + second_s)
    twice_j = pack.after_charging_j(pack.after_charging_j(start_j, first_s), second_s)
    assert twice_j == pytest.approx(once_j, rel=1e-6, abs=1e-3)  # near empty, rounding is all that is left
    assert start_j - 1e-3 <= once_j <= min(pack.max_j, start_j + 322e3 * (first_s + second_s) + 1e-3)
