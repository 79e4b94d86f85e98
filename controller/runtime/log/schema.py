"""The `state` record of format 2. Times are race times, unless a comment says otherwise.

This is a stored format. A field may be added with a default; any other change needs a new format.
"""

from typing import Any, Literal

from pydantic import BaseModel

FORMAT = 2

FlagName = Literal["none", "green", "yellow", "safety_car", "red", "chequered"]
CautionName = Literal["yellow", "safety_car", "red"]


class ClockRecord(BaseModel):
    source: Literal["own_start", "timing_feed", "car"] | None
    race_s: float
    read_at_s: float  # when the clock showed that, in seconds since 1970


class PlaceRecord(BaseModel):
    distance_m: float
    time_s: float | None
    located: bool  # whether the distance counts from the start line
    speed_mps: float
    speed_time_s: float | None
    odometer_m: float | None
    odometer_time_s: float
    coasted_m: float  # added from the speed since that reading of the odometer


class BatteryRecord(BaseModel):
    energy_j: float | None
    drawn_j: float  # the integral of the power
    drift_j: float  # how far that may be out
    power_time_s: float | None
    voltage_v: float | None
    reported_soc: float | None
    drawn_at_report_j: float  # when the reported state of charge last changed
    believed_time_s: float | None  # when it was last believed
    rejected_energy_j: float | None  # by the reports that are not believed
    rejected_since_s: float


class PitRecord(BaseModel):
    in_lane: bool
    charging: bool
    full: bool


class RaceControlRecord(BaseModel):
    started: bool
    flag: FlagName | None
    feed_flag: FlagName | None
    caution: CautionName | None
    caution_from_feed: bool
    caution_since_s: float | None
    pit_closed: bool


class CarRecord(BaseModel):
    """A car in the timing feed."""

    crossings: list[tuple[int, float]]  # laps and time
    reported_laps: int | None  # of the last crossing that the controller was told of


class ConditionsRecord(BaseModel):
    caution: CautionName | None
    pit_closed: bool
    full: bool


class CommandsRecord(BaseModel):
    """A checkpoint counts mini-sectors from the start of the race."""

    checkpoint: int  # that the car is in
    entered_s: float | None
    last_checkpoint: int  # that has a command
    last_energy_j: float  # that this command assumed
    last_was_early: bool  # made before its usual place, for a new flag
    conditions: ConditionsRecord  # of the last solve request
    last_caution_s: float | None  # when a request was last made under a caution
    targets_mps: dict[int, list[float]]  # by checkpoint


class StopRecord(BaseModel):
    """Our latest."""

    next_lap: int
    plugged_in_s: float | None
    leave_s: float | None
    is_final: bool
    next_request_s: float
    deadline_s: float


class StateRecord(BaseModel):
    format: int  # that the record was written in
    race: str  # a fingerprint of the race's length, track and battery
    clock: ClockRecord
    place: PlaceRecord
    battery: BatteryRecord
    pit: PitRecord
    race_control: RaceControlRecord
    cars: dict[str, CarRecord]
    rival_stops: dict[str, list[int]]  # the laps of each rival's stops
    commands: CommandsRecord
    stop: StopRecord
    memory: dict[str, Any]  # see memory.py
    memory_before: dict[str, Any] | None  # the last command, while that can be taken back
