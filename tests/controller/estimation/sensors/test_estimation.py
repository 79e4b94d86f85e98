from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.config.links import Links
from controller.estimation.sensors.clock import ClockSource, RaceClock
from controller.estimation.sensors.crossings import CrossingHistory
from controller.estimation.sensors.energy import BatteryLimits, Energy
from controller.estimation.sensors.fusion import SensorFusion
from controller.estimation.sensors.place import Place
from controller.links.decoders import Decoders
from controller.links.inputs import BatteryMessage, InputEncoder, MotionMessage, StatusMessage
from controller.model.signals import Flag

LIMITS = BatteryLimits(capacity_j=1e8, most_power_w=5e5)


def discharge(report, seconds=200, current_error=0.0, with_current=True):
    """At 100 kW from 80 %, so the true state falls by 0.1 % a second. Gives the errors as shares."""
    energy, errors, rejected = Energy(), [], 0
    for time_s in np.arange(0, seconds, 0.1):
        soc = 0.8 - 1e-3 * time_s
        rejected += energy.take_soc(LIMITS, report(soc, time_s), time_s) is False
        if with_current:
            energy.take_power(LIMITS, 1e5 * (1 + current_error), time_s)
        errors.append(np.nan if energy.energy_j is None else energy.energy_j / 1e8 - soc)
    return np.array(errors), rejected


def test_report_corrects_a_current_sensor_that_reads_high():
    errors, _ = discharge(lambda soc, time_s: soc, current_error=0.04)
    assert np.abs(errors[60:]).max() < 1e-3


def test_report_in_whole_per_cent_is_believed():
    errors, rejected = discharge(lambda soc, time_s: round(soc, 2))
    assert np.abs(errors[60:]).max() < 0.006
    assert rejected <= 1


def test_report_alone_serves_where_there_is_no_current():
    errors, _ = discharge(lambda soc, time_s: soc, with_current=False)
    assert np.abs(errors[60:]).max() < 1e-6


@pytest.mark.parametrize(
    "fault", [lambda soc: 0.75, lambda soc: soc + 0.2, lambda soc: 0.0], ids=["stuck", "jump", "zero"]
)
def test_faulty_report_is_rejected_and_the_current_carries_on(fault):
    errors, rejected = discharge(lambda soc, time_s: fault(soc) if 50 <= time_s < 150 else soc)
    assert np.abs(errors[60:]).max() < 1e-3
    assert 800 < rejected < 1010


def test_report_that_climbs_faster_than_any_charger_is_never_believed():
    errors, _ = discharge(lambda soc, time_s: 0.02 * time_s % 1)
    assert np.isnan(errors).all()


def test_report_that_disagrees_steadily_for_minutes_wins_in_the_end():
    errors, _ = discharge(lambda soc, time_s: soc - (0.3 if time_s > 10 else 0), seconds=400)
    assert (errors[2000], errors[-1]) == pytest.approx((0, -0.3), abs=1e-3)


def drive(
    circuit,
    place,
    wheel_error=0.0,
    start_m=0.0,
    gps=lambda x_m, y_m, time_s: (x_m, y_m),
    odometer=lambda m, time_s: m,
):
    """50 m/s for 200 s. Gives the error at the end."""
    for time_s in np.arange(0, 200, 0.2):
        true_m = start_m + 50 * time_s
        place.take_speed(50.0, time_s, moves=False)
        place.take_odometer(odometer(50 * time_s * (1 + wheel_error), time_s), time_s, gives_speed=False)
        on_lap = true_m / circuit.length_m
        point = (np.interp(on_lap, circuit.places, along, period=1.0) for along in (circuit.x_m, circuit.y_m))
        place.take_fix(circuit, *gps(*point, time_s), 43200 + time_s, time_s)
    return place.distance_m - true_m


def test_gps_holds_a_worn_tyre_true(setup):
    # 2 % of 10 m between fixes, against a gain of 0.05 for each.
    assert drive(setup.circuit, Place(located=True), wheel_error=0.02) == pytest.approx(3.8, abs=0.3)


def test_gps_finds_a_car_that_starts_anywhere(setup):
    place = Place()
    assert drive(setup.circuit, place, start_m=1500) == pytest.approx(0, abs=0.5)
    assert place.located


def test_wild_fixes_are_ignored(setup):
    def wild(x_m, y_m, time_s):
        return (x_m + 300, y_m - 150) if round(time_s * 5) % 7 == 0 else (x_m, y_m)

    assert drive(setup.circuit, Place(located=True), gps=wild) == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    "odometer",
    [lambda m, time_s: m % 6553.6, lambda m, time_s: 1e7 if 99 < time_s < 99.3 else m],
    ids=["wraps", "spikes"],
)
def test_odometer_fault_does_not_move_the_car(setup, odometer):
    nowhere = lambda x_m, y_m, time_s: (1e6, 1e6)  # noqa: E731
    assert drive(setup.circuit, Place(located=True), gps=nowhere, odometer=odometer) == pytest.approx(
        0, abs=1
    )


@given(st.floats(-1e5, 1e5).filter(lambda wild_s: not 98 < wild_s < 107))
def test_one_wild_race_time_is_rejected(wild_s):
    clock = RaceClock()
    clock.read(ClockSource.CAR, 100.0, 5000.0)
    assert not clock.read(ClockSource.CAR, wild_s, 5001.0)
    assert clock.at(5002.0) == 102.0


def test_timing_feed_sets_the_clock_only_while_the_car_does_not():
    clock = RaceClock()
    clock.read(ClockSource.CAR, 100.4, 0.0)
    clock.read(ClockSource.TIMING_FEED, 101.0, 1.0)
    assert clock.at(1.0) == 101.4
    clock.read(ClockSource.TIMING_FEED, 160.0, 60.0)
    assert clock.at(60.0) == 160.0


@pytest.mark.parametrize(("laps", "time_s"), [(8, 200.0), (2, 900.0), (2, 120.0), (1, 200.0)])
def test_crossing_with_a_changed_digit_is_rejected(setup, laps, time_s):
    feed = CrossingHistory()
    assert feed.take(setup.circuit, "7", 1, 100.0, 100.0)
    assert not feed.take(setup.circuit, "7", laps, time_s, 200.0)
    assert feed.take(setup.circuit, "7", 2, 200.0, 200.0)


def test_small_downward_correction_is_believed_within_seconds():
    errors, _ = discharge(lambda soc, time_s: soc - (0.03 if time_s > 50 else 0), seconds=60)
    assert errors[-1] == pytest.approx(-0.03, abs=1e-3)


class Car:
    """Sends no race clock and no charger state."""

    def __init__(self, setup):
        self.estimator, self.encoder = SensorFusion(setup, None), InputEncoder()
        self.decoders = Decoders(Links(), Path("race.toml"))
        self.time_s, self.odometer_m = 1.8e9, 0.0

    def drive(self, seconds, speed_mps, flag, current_a=10.0):
        for _ in range(2 * seconds):
            self.time_s, self.odometer_m = self.time_s + 0.5, self.odometer_m + speed_mps / 2
            inputs = (
                StatusMessage(None, None, flag),
                MotionMessage(None, self.odometer_m, speed_mps),
                BatteryMessage(0.8, 750, current_a),
            )
            for frame in (frame for each in inputs for frame in self.encoder.encode(each, self.time_s)):
                self.estimator.take(self.decoders.decode(frame), self.time_s)
        return self.estimator.now


def test_formation_lap_does_not_start_the_race(setup):
    car = Car(setup)
    assert not car.drive(170, 25.0, Flag.SAFETY_CAR).started
    now = car.drive(10, 25.0, Flag.GREEN)
    assert (now.clock.at(car.time_s), now.place.distance_m) == pytest.approx((10, 250), rel=0.06)


@pytest.mark.parametrize(("pause_s", "flag"), [(90_000, Flag.GREEN), (600, Flag.NONE)])
def test_race_that_is_over_is_forgotten(setup, pause_s, flag):
    car = Car(setup)
    car.drive(100, 25.0, Flag.GREEN)
    car.time_s += pause_s
    car.drive(2, 25.0, flag)
    assert car.drive(10, 25.0, Flag.GREEN).place.distance_m < 320


def test_standing_on_track_is_no_stop_but_real_charging_is(setup):
    car = Car(setup)
    car.drive(60, 25.0, Flag.GREEN)
    assert not car.drive(5, 0.0, Flag.RED, current_a=-0.2).charging
    assert car.drive(5, 0.0, Flag.RED, current_a=-400.0).charging


@pytest.mark.parametrize(("has_gps", "errors_m"), [(False, [400, 0]), (True, [400, 400])])
def test_two_crossings_that_are_out_alike_outvote_the_wheels_but_not_gps(has_gps, errors_m):
    place, found_m = Place(located=True, laps_known=True, speed_mps=40.0), []
    place.distance_m = 400.0
    for laps in (1, 2):
        place.distance_m, place.at_s = place.distance_m + 4000, 100.0 * laps
        place.take_crossing(4000.0, laps, place.at_s, has_gps)
        found_m.append(place.distance_m - 4000 * laps)
    assert found_m == errors_m
