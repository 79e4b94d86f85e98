import numpy as np
import pytest
from pytest import approx

from controller.model.track.circuit import Circuit


@pytest.fixture
def circuit():
    """A synthetic kilometre: the first half at 50 m/s, the second at 25 m/s."""
    flat = np.zeros(1000)
    speed = np.repeat([50.0, 25.0], 500)
    return Circuit("synthetic", 1000.0, flat, flat, flat, speed, (0.3, 0.7, 1.0), 0.9, 0.1, 16.0)


def test_typical_lap_is_the_sum_of_distance_over_speed(circuit):
    assert circuit.typical_lap_s == approx(10 + 20, abs=0.01)


def test_fast_half_of_the_lap_takes_a_third_of_its_time(circuit):
    assert circuit.time_share([0, 0.5, 0.75, 1]) == approx([0, 1 / 3, 2 / 3, 1], abs=1e-3)
    assert circuit.place_at_share([1 / 6, 2 / 3]) == approx([0.25, 0.75], abs=1e-3)


def test_braking_belongs_to_the_mini_sector_that_holds_it(circuit):
    assert circuit.sector_starts == (0, 0.3, 0.7)
    assert circuit.braking_mps == approx([0, 25, 0])
