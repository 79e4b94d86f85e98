"""A battery that warms by 0.05 K a second, read twice a second by a sensor that fails."""

import pytest

from controller.estimation.sensors.temperature import TemperatureLimits, Thermometer
from tests.races import WARM

LIMITS = TemperatureLimits.of("battery", WARM.battery)


def true_c(time_s):
    return 30 + 0.05 * time_s


def believed(sensor, until_s=300, working=True):
    thermometer, told = Thermometer(), {}
    for time_s in (tick / 2 for tick in range(2 * until_s + 1)):
        if (read_c := sensor(time_s)) is not None:
            thermometer.take(LIMITS, read_c, time_s, working)
        told[time_s] = thermometer.celsius(time_s)
    return told


@pytest.mark.parametrize("digits", [0, 1, 2])
def test_a_sound_sensor_is_believed_at_any_resolution(digits):
    told = believed(lambda time_s: round(true_c(time_s), digits))
    assert all(each == round(true_c(time_s), digits) for time_s, each in told.items() if time_s >= 2)


@pytest.mark.parametrize(
    ("failed", "noticed_s"),
    [
        (lambda time_s: None, 5),
        (lambda time_s: 0.0, 0),
        (lambda time_s: 127.0, 0),
        (lambda time_s: 20.0 + 0.2 * (time_s % 1), 0),
        (lambda time_s: true_c(time_s) - 10, 0),
        (lambda time_s: true_c(time_s) + 40 * (time_s % 1) + 10, 0),
        (lambda time_s: true_c(99.5), 10),
    ],
    ids=["silent", "zero", "top", "noisy fault value", "offset", "jumping", "frozen"],
)
def test_a_failed_sensor_gives_nothing_until_it_recovers(failed, noticed_s):
    told = believed(lambda time_s: failed(time_s) if 100 <= time_s < 220 else true_c(time_s))
    assert {each for time_s, each in told.items() if 100 + noticed_s <= time_s < 220} == {None}
    assert (told[99.5], told[222]) == (true_c(99.5), true_c(222))


def test_a_fault_value_is_not_believed_from_the_start_nor_after_a_silence():
    assert set(believed(lambda time_s: 0.0).values()) == {None}
    told = believed(lambda time_s: true_c(time_s) if time_s < 50 else None if 60 < time_s < 200 else 15.0)
    assert {each for time_s, each in told.items() if time_s >= 50} == {None}


def test_a_cold_car_is_believed_once_its_reading_moves():
    assert believed(lambda time_s: true_c(time_s) - 35)[60] == pytest.approx(-2)


def test_a_parked_car_may_keep_its_temperature():
    assert believed(lambda time_s: 41.0, working=False)[300] == 41


def test_a_reading_that_jumped_and_then_ran_smoothly_is_believed_in_the_end():
    told = believed(lambda time_s: true_c(time_s) + 10 * (time_s >= 50), until_s=360)
    assert (told[340], told[360]) == (None, true_c(360) + 10)
