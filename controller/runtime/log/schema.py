"""The `state` record of format 2. Times are race times, unless a comment says otherwise.

This is a stored format. A field may be added with a default; any other change needs a new format.
"""

from typing import Any, Literal

from pydantic import BaseModel

from controller.model.orders import OrderKind

FORMAT = 2

FlagName = Literal["none", "green", "yellow", "safety_car", "red", "chequered", "code_60"]
CautionName = Literal["yellow", "safety_car", "red", "code_60"]
ZoneRecord = tuple[float, float, float]  # its start and end in metres from the line, and its speed


class ClockRecord(BaseModel):
    source: Literal["own_start", "timing_feed", "car"] | None
    race_s: float
    read_at_s: float  # when the clock showed that, in seconds since 1970
    shown_s: float = 0.0  # the last reading of the source
    stopped_s: float = 0.0  # how long the car's clock has stood
    is_stopped: bool = False


class SessionRecord(BaseModel):
    """The timing feed's clock."""

    shown_s: float | None = None
    heard_at_s: float = 0.0  # since 1970
    origin_s: float = 0.0  # the time of day less the race time
    behind_s: float = 0.0  # race time less what it shows


class PlaceRecord(BaseModel):
    distance_m: float
    time_s: float | None
    located: bool  # whether the distance counts from the start line
    laps_known: bool  # and from the start of the race
    guessed_m: float = 0.0  # how far out it may be, after a gap in the readings
    speed_mps: float
    speed_time_s: float | None
    odometer_m: float | None
    odometer_time_s: float
    coasted_m: float  # added from the speed since that reading of the odometer


class EnergyRecord(BaseModel):
    offset_j: float | None  # the battery holds this less `drawn_j`
    drawn_j: float  # the integral of the power
    drift_j: float  # how far that may be out
    power_time_s: float | None
    voltage_v: float | None
    reported_soc: float | None
    drawn_at_report_j: float  # when the reported state of charge last changed
    believed_time_s: float | None  # when it was last believed
    rejected_offset_j: float | None  # by the reports that are not believed
    rejected_since_s: float


class ThermometerRecord(BaseModel):
    believed_c: float | None
    believed_time_s: float
    read_c: float | None  # the last reading, believed or not
    read_time_s: float
    trial_c: float | None  # the first of the readings that are not believed yet
    trial_since_s: float
    unchanged_s: float  # how long the reading has stood in a working car
    step_k: float | None  # its least change


class PitRecord(BaseModel):
    in_lane: bool
    charging: bool
    full: bool
    stands_in_box: bool = False


class CrewRecord(BaseModel):
    """As the car reports them, each from 0."""

    driver: int | None = None
    tyre_set: int | None = None
    pack: int | None = None
    pack_since_s: float | None = None
    swapped_at_s: float | None = None
    standing_since_s: float | None = None
    stopped_on_j: float | None = None
    no_current_at_s: float | None = None
    moved_off_at_s: float | None = None


class ButtonRecord(BaseModel):
    """The last order that was heard over CAN, by its numbers there."""

    kind: int = 0
    number: int = 0


class RaceControlRecord(BaseModel):
    started: bool
    flag: FlagName | None
    feed_flag: FlagName | None
    caution: CautionName | None
    caution_from_feed: bool
    caution_since_s: float | None
    pit_closed: bool
    end_s: float | None = None  # the limits by the timing feed
    laps: int | None = None
    final_lap: int | None = None  # ours, once the chequered flag is out
    session_closed: bool = False
    leading: bool = False
    race_id: int | None = None
    reported_flag: FlagName | None = None  # the last of race control's to count
    ordered_flag: FlagName | None = None  # by the crew
    ordered_end_s: float | None = None
    penalty_s: float = 0.0
    slow_zones: dict[int, tuple[ZoneRecord, float]] = {}  # by number, with when each was last heard


class CarRecord(BaseModel):
    """A car in the timing feed."""

    crossings: list[tuple[int, float]]  # laps and time
    reported_laps: int | None  # of the last crossing that the controller was told of
    miscount: int = 0  # the feed's count of its laps, less the true one


class ConditionsRecord(BaseModel):
    caution: CautionName | None
    pit_closed: bool
    full: bool
    end_s: float | None = None
    laps: int | None = None
    penalty_s: float = 0.0
    slow_zones: list[ZoneRecord] = []


class WorkRecord(BaseModel):
    driver: int | None = None
    tyres: bool = False
    swap: bool = False


class TicketRecord(BaseModel):
    """An order from the crew."""

    serial: int
    from_wall: bool
    number: int  # its sender's
    order: OrderKind  # by the name that the wall's API has
    value: float | None
    taken_s: float  # since 1970
    accepted: bool | None
    reason: str


class OrdersRecord(BaseModel):
    count: int = 0
    last_wall_number: int = 0
    waiting: list[TicketRecord] = []
    applied: list[TicketRecord] = []  # in `memory`, and not in `memory_before`
    answered: list[TicketRecord] = []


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
    next_work: WorkRecord = WorkRecord()


class StopRecord(BaseModel):
    """Our latest."""

    next_lap: int
    plugged_in_s: float | None
    leave_s: float | None
    is_final: bool
    next_request_s: float
    deadline_s: float
    power_w: float | None = None  # the most that was asked of the charger
    charge_ends_s: float | None = None  # if the car then stands
    work: WorkRecord = WorkRecord()
    arrived_s: float = 0.0
    unseen_s: float = 0.0  # how long the car may have been charging by `plugged_in_s`


class EstimateRecord(BaseModel):
    clock: ClockRecord
    session: SessionRecord = SessionRecord()
    place: PlaceRecord
    energy: EnergyRecord
    temperatures: dict[Literal["battery", "motor"], ThermometerRecord] = {}
    pit: PitRecord
    crew: CrewRecord = CrewRecord()
    button: ButtonRecord = ButtonRecord()
    race_control: RaceControlRecord
    cars: dict[str, CarRecord]


class RaceStateRecord(BaseModel):
    estimate: EstimateRecord
    car_numbers: dict[str, str] = {}  # by the feed's registration
    rival_stops: dict[str, list[int]]  # the laps of each rival's stops
    commands: CommandsRecord
    stop: StopRecord
    orders: OrdersRecord = OrdersRecord()
    memory: dict[str, Any]  # see memory.py
    memory_before: dict[str, Any] | None  # the last command, while that can be taken back


class StateRecord(BaseModel):
    format: int  # that the record was written in
    race: str  # a fingerprint of the race's length, track and battery
    state: RaceStateRecord
