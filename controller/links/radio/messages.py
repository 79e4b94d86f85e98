"""The topics, and the JSON object that each carries. A key whose value is unknown is left out.

This is a published format. A key may be added; any other change needs a new `PROTOCOL`.
Times are race times, and places are metres from the line.
"""

import json
import math
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from controller.model.messages import Observation
from controller.model.orders import OrderKind

PROTOCOL = 1
ORDERS_TOPIC = "orders"  # see signing.py
MOST_BYTES = 65_536  # of any message
MOST_LAPS = 5000  # that the car keeps

_DIGITS = 8  # significant: hundredths of a second in the longest race


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Message(Part):
    topic: ClassVar[str]  # after the prefix of `links.mqtt.topic` and a slash


class State(Message):
    """Twice a second."""

    topic = "state"
    session: str  # new each time that the supervisor starts
    clock_s: float  # since then; an order quotes both
    valid: bool  # the outputs
    time_s: float | None = None  # None until the start
    lap: int = 1  # in the box, the lap to come
    mini_sector: int = 1
    place_m: float = 0.0
    speed_mps: float = 0.0
    soc: float | None = None
    energy_over_kwh: float | None = None  # used so far on this lap, less its target to here
    time_over_s: float | None = None  # the same for its time
    target_mps: float | None = None
    lift: bool = False
    lift_in_m: float | None = None  # to the next of `Status.lift_points_m`
    box: bool = False  # this lap
    in_pit: bool = False
    stop_left_s: float | None = None  # only in the box: until the car may leave
    stop_is_final: bool | None = None  # until it is, that time is the plan's


class Alert(Part):
    name: str  # for a program
    text: str


class Status(Message):
    """When it changes, and every few seconds."""

    topic = "status"
    protocol: int = PROTOCOL
    race: str  # the fingerprint of the car's race file
    race_id: int | None = None  # from the start on; it outlasts a restart
    speed: float = 1.0  # times real time, on a bench
    car: str | None = None  # our number in the timing feed
    position: int | None = None
    class_position: int | None = None
    flag: str = "none"  # a `Flag`'s name in lower case, as the car acts on it
    pit_closed: bool = False
    slow_zones: tuple[tuple[float, float, float], ...] = ()  # start_m, end_m, speed_mps
    penalty_s: float = 0.0  # still to serve
    end_s: float | None = None  # the time limit
    race_laps: int | None = None
    finished: bool = False
    energy_kwh: float | None = None
    lap_target_kwh: float | None = None
    lap_target_s: float | None = None
    lift_points_m: tuple[float, ...] = ()  # of this lap
    margin_kwh: float | None = None  # above the reserve at the next stop, or at the flag if none is left
    battery_c: float | None = None
    motor_c: float | None = None
    driver: int | None = None  # by place in the race file, from 0
    drivers_s: tuple[int, ...] = ()  # each one's time at the wheel
    tyre_set: int | None = None  # from 0
    tyre_laps: int | None = None
    pack: int | None = None
    advice: str = "follow_plan"  # or an `Action`, "wait_for_flag", "save", "charge", "stand"
    rival: str | None = None
    why: str = ""
    costs_s: dict[str, float] | None = None  # of each action that was open against that rival
    can_ok: bool = False
    gps_ok: bool = False
    timing_ok: bool = False
    solver_ok: bool = False
    fallback: bool = False
    deadline_misses: int = 0
    refused_orders: int = 0  # forged, repeated, late or oversized
    alerts: tuple[Alert, ...] = ()


class StintRow(Part):
    """A stint and the stop after it. The first of a plan is the rest of the present one."""

    last_lap: int
    laps: float
    ends_s: float
    lap_kwh: float
    lap_s: float
    end_soc: float
    driver: int | None = None
    # None in the last stint.
    standing_s: float | None = None
    charge_s: float | None = None
    lost_s: float | None = None
    leave_soc: float | None = None
    tyres: bool | None = None  # True if they are changed
    swap: bool | None = None


class PlanPage(Message):
    """A long plan comes in pages: this one replaces the stints from `first_stint` on, counted from 0."""

    topic = "plan"
    lap: int  # that it was made for
    status: str
    race_laps: float  # in the whole race
    finish_s: float
    stops: int  # still to make
    box_lap: int | None = None
    flag_margin_kwh: float  # above the reserve at the flag
    runs_dry: bool = False
    broken: tuple[str, ...] = ()  # rules
    stint_count: int
    first_stint: int = 0
    stints: tuple[StintRow, ...]


class TowerRow(Part):
    """A car at its last crossing of the line. Cars rank by most `laps`, then least `crossed_s`.

    On the first lap both are zero, and `position` is the place on the grid.
    """

    car: str
    car_class: str | None = None
    position: int
    laps: int
    crossed_s: float
    gap_s: float | None = None  # since the first car completed that lap
    last_lap_s: float | None = None
    lap_s: float  # expected of the lap that it is on
    stops: int = 0
    last_stop_lap: int | None = None
    next_stop_lap: int | None = None  # expected


class Tower(Message):
    """Some of the cars, ours among them: each row replaces that car's last."""

    topic = "tower"
    cars: tuple[TowerRow, ...]


class Lap(Message):
    """One of ours, from line to line. A stop counts in the lap that follows it."""

    topic = "laps"
    lap: int
    time_s: float  # at its end
    lap_s: float | None = None  # None if its start was not seen
    lap_kwh: float | None = None  # without any charging
    target_s: float | None = None
    target_kwh: float | None = None
    soc: float | None = None
    battery_c: float | None = None
    motor_c: float | None = None
    position: int | None = None
    driver: int | None = None
    flag: str = "green"
    box: bool = False  # it ended there


class OrderReply(Message):
    """A later reply to the same order replaces the earlier."""

    topic = "replies"
    source: Literal["wall", "can"]
    number: int  # the sender's
    order: OrderKind
    value: float | None = None
    accepted: bool
    reason: str = ""
    time_s: float | None = None


class Standing(Message):
    """The orders in force."""

    topic = "standing"
    last_number: int = 0  # the highest that the car has taken from a wall; the next must be above it
    box_lap: int | None = None
    stay_out_lap: int | None = None
    charge_to_soc: float | None = None
    reserve_kwh: float | None = None
    push: float | None = None  # shares of a lap's energy
    save: float | None = None
    no_overtaking: bool | None = None
    charger_out_until_s: float | None = None
    next_driver: int | None = None
    flag: str | None = None
    race_end_s: float | None = None


class Planning(Message):
    """Where what-ifs start, for a wall with the car's version of Boxlap. See runtime/radio/planning.py."""

    topic = "planning"
    observation: Observation  # the controller's last, without its reports and orders
    in_box: bool = False
    memory: str  # the controller's after it, as the log stores it: JSON, deflated, in base 64


class Resend(Message):
    """From a wall. It is not signed: the car sends no faster for it."""

    topic = "resend"
    laps: tuple[tuple[int, int], ...] = Field(default=(), max_length=20)  # runs, by first and last
    everything: bool = False  # but the laps


FROM_THE_CAR: dict[str, type[Message]] = {
    each.topic: each for each in (State, Status, PlanPage, Tower, Lap, OrderReply, Standing, Planning)
}


def encoded(message: Message) -> bytes:
    return as_json(message.model_dump(exclude_none=True, exclude_defaults=isinstance(message, Planning)))


def as_json(content: object) -> bytes:
    return json.dumps(_shortened(content), separators=(",", ":")).encode()


def decoded(topic: str, payload: bytes) -> Message:
    """A message of the car's, by its topic without the prefix. Raises ValueError if it is not one."""
    if topic not in FROM_THE_CAR:
        raise ValueError(f"the car has no topic {topic!r:.60}")
    if len(payload) > MOST_BYTES:
        raise ValueError(f"a message has at most {MOST_BYTES} bytes, not {len(payload)}")
    return FROM_THE_CAR[topic].model_validate_json(payload)


def _shortened(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else str(value)  # JSON has no infinity
    if isinstance(value, dict):
        return {key: _shortened(each) for key, each in value.items()}
    return [_shortened(each) for each in value] if isinstance(value, list | tuple) else value
