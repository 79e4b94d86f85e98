"""Swaps, penalties, slow zones, the crew's buttons and the crew's flag."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.config.rules import Rules
from controller.estimation.sensors.flags import FlagState
from controller.estimation.sensors.fusion import SensorFusion
from controller.model.messages import SlowZone
from controller.model.orders import Order, OrderKind
from controller.model.signals import Flag, Reading, Signal

SWAPS = Rules(charge="swap", swap_time=30, packs=3)


class Car:
    def __init__(self, setup, **signals):
        self.fusion, self.time_s = SensorFusion(setup, None), 0.0
        self._signals = {"speed_mps": 5.0, "pack_voltage_v": 100.0, "pack_current_a": 0.0, **signals}

    def run(self, seconds, **changes):
        self._signals |= changes
        for _ in range(round(10 * seconds)):
            self.time_s += 0.1
            values = {"race_time_s": self.time_s} | {
                key: each for key, each in self._signals.items() if each is not None
            }
            self.fusion.take(
                [Reading(Signal(key), each, self.time_s) for key, each in values.items()], self.time_s
            )
        return self.fusion.now


def soc(setup, now):
    return now.energy.energy_j / setup.pack.capacity_j


def worn(setup, rules, **signals):
    """A car whose sensors have been seen to work, with a hot and nearly empty pack."""
    car = Car(replace(setup, rules=rules), soc=0.101, battery_c=55.0, **signals)
    car.run(3)
    car.run(5, soc=0.1, battery_c=55.5)
    return car


@pytest.mark.parametrize("packs", [(0, 2), (None, None)], ids=["numbered", "unnumbered"])
def test_a_new_packs_level_and_temperature_are_believed(setup, packs):
    car = worn(setup, SWAPS, pack=packs[0])
    gauge_j = car.run(5, speed_mps=0.0).energy.gauge_j(car.time_s)
    now = car.run(3, soc=0.9, battery_c=25.0, pack=packs[1])
    assert (soc(setup, now), now.temperature_c("battery")) == pytest.approx((0.9, 25.0))
    assert now.energy.gauge_j(car.time_s) == gauge_j


@pytest.mark.parametrize(
    ("rules", "pack", "speed_mps"),
    [(SWAPS, 0, 0.0), (SWAPS, None, 5.0), (Rules(), None, 0.0)],
    ids=["the same pack", "moving", "no swaps"],
)
def test_a_jump_that_cannot_be_a_swap_is_still_rejected(setup, rules, pack, speed_mps):
    car = worn(setup, rules, pack=pack)
    car.run(5, speed_mps=speed_mps)
    now = car.run(10, soc=0.9, battery_c=25.0)
    assert (soc(setup, now), now.temperature_c("battery")) == (pytest.approx(0.1, abs=0.001), None)


def test_a_driver_or_a_pack_that_the_race_has_not_is_rejected(setup):
    car = Car(replace(setup, rules=SWAPS), driver=1, pack=3)
    assert (car.run(1).crew.driver, car.fusion.now.crew.pack, car.fusion.rejected["pack"]) == (None, None, 10)


def test_a_penalty_that_comes_during_a_stop_counts_once_the_car_has_left(setup):
    car = Car(setup, penalty_s=5.0)
    car.run(1)
    car.run(1, speed_mps=0.0)
    assert car.run(1, penalty_s=15.0).notices.penalty_s == 5
    assert car.run(1, speed_mps=5.0).notices.penalty_s == 15


def test_a_slow_zone_ends_when_it_is_lifted_or_falls_silent(setup):
    car = Car(setup, slow_zone_start_m=4000.0, slow_zone_end_m=200.0, slow_zone_speed_mps=16.0)
    zones = lambda seconds, **changes: car.run(seconds, **changes).notices.slow_zones(car.time_s)  # noqa: E731
    assert zones(1) == zones(9, slow_zone_speed_mps=None) == (SlowZone(4000, 200, 16),)
    assert zones(2) == ()
    assert zones(1, slow_zone_speed_mps=20.0) == (SlowZone(4000, 200, 20),)
    assert zones(0.1, slow_zone_speed_mps=0.0) == ()


def test_a_button_gives_one_order_however_long_it_is_held_or_bounces(setup):
    car = Car(setup)
    for seconds, order in ((0.2, 1), (0.1, 0), (5, 1), (2, 0), (0.2, 1)):
        car.run(seconds, order=order)
    assert car.fusion.pressed == [Order(0, OrderKind.BOX)] * 2


def test_news_from_race_control_ends_the_crews_flag_but_a_feeds_yellow_does_not():
    flags, shown = FlagState(), []
    flags.take(Flag.GREEN, 0)
    for ordered, reports in (
        (Flag.CODE_60, (Flag.GREEN, Flag.YELLOW, Flag.GREEN)),
        (Flag.GREEN, (Flag.GREEN, Flag.RED)),
    ):
        flags.order(ordered, 1)
        for flag in reports:
            flags.take(flag, 2)
            shown.append(flags.caution)
    assert shown == [Caution.CODE_60, Caution.CODE_60, None, None, Caution.RED]
    flags.order(Flag.GREEN, 3)
    flags.take(Flag.RED, 4)
    assert flags.caution is None
    flags.order(None, 5)
    assert flags.caution is Caution.RED
