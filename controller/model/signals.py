"""What the links report: the car's signals, GPS fixes and live timing.

To add one, follow `pit_closed`:
- Name it in `Signal` and `PLAUSIBLE`, and in `SignalSources` in config/links.py.
- Give its units or states in links/team.py. To carry it in our own frames, add it to boxlap.dbc and
  links/inputs.py.
- Keep its readings in estimation/sensors/fusion.py, and fill a field of `Observation` in
  runtime/scheduler.py.
- Send it from the bench, in hil/bench/sensors.py.
"""

import datetime
from dataclasses import dataclass
from enum import IntEnum, StrEnum

from controller.config.cautions import Caution
from controller.config.crew import MOST_DRIVERS
from controller.model.orders import OrderKind


class Signal(StrEnum):
    """The values are the keys of `[links.can.signals]`."""

    RACE_TIME = "race_time_s"
    SPEED = "speed_mps"
    DISTANCE = "distance_m"
    SOC = "soc"  # from 0 to 1
    PACK_VOLTAGE = "pack_voltage_v"
    PACK_CURRENT = "pack_current_a"  # positive when discharging
    IN_PIT = "in_pit"
    CHARGER = "charger"
    FLAG = "flag"
    PIT_CLOSED = "pit_closed"  # by race control
    BATTERY_TEMPERATURE = "battery_c"
    MOTOR_TEMPERATURE = "motor_c"
    DRIVER = "driver"  # these three count from 0
    TYRE_SET = "tyre_set"
    PACK = "pack"
    PENALTY = "penalty_s"  # all that race control has given so far
    # In each of these groups the last completes a report, so it is read last.
    ZONE = "slow_zone"  # which of several
    ZONE_START = "slow_zone_start_m"
    ZONE_END = "slow_zone_end_m"
    ZONE_SPEED = "slow_zone_speed_mps"  # 0 lifts it
    ORDER_NUMBER = "order_number"
    ORDER_VALUE = "order_value"
    ORDER = "order"  # by its place in ORDER_KINDS


PARTS = {Signal.BATTERY_TEMPERATURE: "battery", Signal.MOTOR_TEMPERATURE: "motor"}


class ChargerState(IntEnum):
    UNPLUGGED = 0
    PLUGGED = 1
    CHARGING = 2


class Flag(IntEnum):
    NONE = 0  # before the start
    GREEN = 1
    YELLOW = 2
    SAFETY_CAR = 3
    RED = 4
    CHEQUERED = 5
    CODE_60 = 6


CAUTIONS = {
    Flag.YELLOW: Caution.YELLOW,
    Flag.SAFETY_CAR: Caution.SAFETY_CAR,
    Flag.RED: Caution.RED,
    Flag.CODE_60: Caution.CODE_60,
}
ORDER_KINDS = (None, *OrderKind)  # by their numbers on CAN, so a new kind goes at the end


@dataclass(frozen=True, slots=True)
class Reading:
    signal: Signal
    value: float  # SI, but °C; 0 or 1 for IN_PIT and PIT_CLOSED; the number of a ChargerState or a Flag
    time_s: float  # the frame's


@dataclass(frozen=True, slots=True)
class Fix:
    """From GPS."""

    time_s: float  # when it arrived
    utc_s: float  # since midnight
    latitude_deg: float
    longitude_deg: float
    speed_mps: float | None = None
    course_deg: float | None = None
    date: datetime.date | None = None


@dataclass(frozen=True, slots=True)
class SessionStatus:
    """Race control's clock and flag, once a second."""

    race_time_s: float | None  # whole seconds; None while no session runs
    flag: Flag
    time_of_day_s: float = 0.0  # local
    to_go_s: float = 0.0
    laps_to_go: int | None = None
    leader_laps: int | None = None  # completed; None while the feed has not said who leads


@dataclass(frozen=True, slots=True)
class LineCrossing:
    car: str
    laps: int  # completed; 0 when the car crosses the line to start its first
    race_time_s: float
    position: int


@dataclass(frozen=True, slots=True)
class FeedStanding:
    position: int
    car: str
    laps: int
    race_time_s: float | None  # of its last crossing


@dataclass(frozen=True, slots=True)
class SessionReset:
    """The timing system has cleared its tables."""

    standings: tuple[FeedStanding, ...] = ()  # as they were


@dataclass(frozen=True, slots=True)
class Renumbering:
    """The feed has given the number of a car that it has already reported under another name."""

    was: str
    car: str


FeedRecord = SessionStatus | LineCrossing | SessionReset | Renumbering
Input = Reading | Fix | FeedRecord


# What any racing car could report. A team narrows these to its own car in the race file.
PLAUSIBLE = {
    Signal.RACE_TIME: (-3600.0, 72 * 3600.0),
    Signal.SPEED: (0.0, 125.0),
    Signal.DISTANCE: (0.0, 2e9),  # a road car's odometer counts its whole life
    Signal.SOC: (0.0, 1.0),
    Signal.PACK_VOLTAGE: (1.0, 1500.0),
    Signal.PACK_CURRENT: (-3000.0, 3000.0),
    Signal.IN_PIT: (0.0, 1.0),
    Signal.CHARGER: (0.0, float(max(ChargerState))),
    Signal.FLAG: (0.0, float(max(Flag))),
    Signal.PIT_CLOSED: (0.0, 1.0),
    Signal.BATTERY_TEMPERATURE: (-35.0, 150.0),  # a broken wire commonly reads -40
    Signal.MOTOR_TEMPERATURE: (-35.0, 250.0),
    Signal.DRIVER: (0.0, MOST_DRIVERS - 1.0),
    Signal.TYRE_SET: (0.0, 16_000.0),
    Signal.PACK: (0.0, 16_000.0),
    Signal.PENALTY: (0.0, 36_000.0),
    Signal.ZONE: (0.0, 7.0),
    Signal.ZONE_START: (0.0, 65_535.0),
    Signal.ZONE_END: (0.0, 65_535.0),
    Signal.ZONE_SPEED: (0.0, 125.0),
    Signal.ORDER_NUMBER: (0.0, 2.0**32),
    Signal.ORDER_VALUE: (0.0, 72 * 3600.0),
    Signal.ORDER: (0.0, len(ORDER_KINDS) - 1.0),
}
