"""From the car to Boxlap: frames to readings, and for the bench the other way."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from controller.config.links import CanSettings
from controller.links.counts import Counts, Rejection
from controller.links.events import Frame
from controller.links.team import Tap, check_output_ids, load_team
from controller.links.wire import BODY_BYTES, BOXLAP, CAR, MessageLayout, Receiver, Sender, addresses, layouts
from controller.model.messages import SlowZone
from controller.model.orders import Order
from controller.model.signals import ORDER_KINDS, PLAUSIBLE, ChargerState, Flag, Reading, Signal

# An Odometer frame's stamp wraps every 131 s of race time. It is completed from a Motion frame that
# arrived at most this long before, which holds on a bench up to 130 times real speed.
STAMP_REACH_S = 0.5

# Our signals in boxlap.dbc, with the DBC's units in one of ours.
_SIGNALS = {
    "Motion": ((Signal.RACE_TIME, "RaceTime", 1), (Signal.SPEED, "Speed", 1)),
    "Odometer": ((Signal.DISTANCE, "Distance", 1),),
    "Battery": (
        (Signal.PACK_VOLTAGE, "PackVoltage", 1),
        (Signal.PACK_CURRENT, "PackCurrent", 1),
        (Signal.SOC, "StateOfCharge", 100),  # last, so that it meets a current integrated up to its own time
    ),
    "Status": (
        (Signal.IN_PIT, "InPitLane", 1),
        (Signal.CHARGER, "Charger", 1),
        (Signal.FLAG, "Flag", 1),
        (Signal.PIT_CLOSED, "PitClosed", 1),
    ),
    "Temperatures": (
        (Signal.BATTERY_TEMPERATURE, "BatteryTemperature", 1),
        (Signal.MOTOR_TEMPERATURE, "MotorTemperature", 1),
    ),
    "Crew": ((Signal.DRIVER, "Driver", 1), (Signal.TYRE_SET, "TyreSet", 1), (Signal.PACK, "Pack", 1)),
    "Penalties": ((Signal.PENALTY, "PenaltyTime", 1),),
    "SlowZone": (
        (Signal.ZONE, "Zone", 1),
        (Signal.ZONE_START, "ZoneStart", 1),
        (Signal.ZONE_END, "ZoneEnd", 1),
        (Signal.ZONE_SPEED, "ZoneSpeed", 1),
    ),
    "Order": (
        (Signal.ORDER_NUMBER, "Number", 1),
        (Signal.ORDER_VALUE, "Value", 1),
        (Signal.ORDER, "Kind", 1),
    ),
}


@dataclass(frozen=True, slots=True)
class MotionMessage:
    """Here and below, None and NaN are sent as "not available"."""

    race_time_s: float | None
    distance_m: float | None
    speed_mps: float | None


@dataclass(frozen=True, slots=True)
class BatteryMessage:
    soc: float | None
    voltage_v: float | None
    current_a: float | None  # positive when discharging


@dataclass(frozen=True, slots=True)
class StatusMessage:
    in_pit: bool | None
    charger: ChargerState | None
    flag: Flag | None
    pit_closed: bool | None = None


@dataclass(frozen=True, slots=True)
class TemperaturesMessage:
    battery_c: float | None
    motor_c: float | None


@dataclass(frozen=True, slots=True)
class CrewMessage:
    driver: int | None
    tyre_set: int | None
    pack: int | None


@dataclass(frozen=True, slots=True)
class PenaltiesMessage:
    penalty_s: float | None


@dataclass(frozen=True, slots=True)
class ZoneMessage:
    number: int
    zone: SlowZone | None  # None lifts it


InputMessage = (
    MotionMessage
    | BatteryMessage
    | StatusMessage
    | TemperaturesMessage
    | CrewMessage
    | PenaltiesMessage
    | ZoneMessage
    | Order
)


class InputEncoder:
    """The car's end. Values out of range are clamped."""

    def __init__(self) -> None:
        self._sender = Sender()

    def encode(self, message: InputMessage, time_s: float) -> list[Frame]:
        frames: dict[str, dict[str, float | None]]
        match message:
            case MotionMessage(race_time_s, distance_m, speed_mps):
                stamp = layouts()["Motion"].fields["RaceTime"].raw(race_time_s) % _stamp_period()
                frames = {
                    "Motion": {"RaceTime": race_time_s, "Speed": speed_mps},
                    "Odometer": {"Distance": distance_m, "Stamp": stamp},
                }
            case BatteryMessage(soc, voltage_v, current_a):
                percent = None if soc is None else 100 * soc
                frames = {
                    "Battery": {"StateOfCharge": percent, "PackVoltage": voltage_v, "PackCurrent": current_a}
                }
            case StatusMessage(in_pit, charger, flag, pit_closed):
                frames = {
                    "Status": {"InPitLane": in_pit, "Charger": charger, "Flag": flag, "PitClosed": pit_closed}
                }
            case TemperaturesMessage(battery_c, motor_c):
                frames = {"Temperatures": {"BatteryTemperature": battery_c, "MotorTemperature": motor_c}}
            case CrewMessage(driver, tyre_set, pack):
                frames = {"Crew": {"Driver": driver, "TyreSet": tyre_set, "Pack": pack}}
            case PenaltiesMessage(penalty_s):
                frames = {"Penalties": {"PenaltyTime": penalty_s}}
            case ZoneMessage(number, zone):
                zone = zone or SlowZone(0.0, 0.0, 0.0)
                ends = {"ZoneStart": math.floor(zone.start_m), "ZoneEnd": math.ceil(zone.end_m)}
                frames = {"SlowZone": {"Zone": number, **ends, "ZoneSpeed": zone.speed_mps}}
            case Order(number, kind, value):
                frames = {"Order": {"Number": number % 256, "Kind": ORDER_KINDS.index(kind), "Value": value}}
        ours = layouts()
        return [
            self._sender.frame(ours[name], ours[name].pack(each), time_s) for name, each in frames.items()
        ]


class InputDecoder:
    """Reads our input frames or, if the settings name a DBC, the team's.

    From our frames, a speed or a distance comes straight after the race time at which it was measured,
    where that is known. A frame is counted as accepted if nothing in it was rejected.
    """

    def __init__(
        self,
        settings: CanSettings | None = None,
        race_file: Path = Path("race.toml"),
        extras: Collection[str] = (),
    ) -> None:
        settings = settings or CanSettings()
        self.counts = Counts()
        self.implausible: Counter[Signal] = Counter()
        team = load_team(settings, race_file)
        ours = {} if team else addresses(CAR)
        taken = team.messages if team else {address: layout.name for address, layout in ours.items()}
        check_output_ids(taken, settings.output_id_offset, race_file, extras)
        self.warnings = team.warnings if team else ()
        self._taps = team.taps if team else {}
        self.signals = frozenset(tap.signal for taps in self._taps.values() for tap in taps) or frozenset(
            Signal
        )
        self._receiver = Receiver(ours, [*taken, *addresses(BOXLAP, settings.output_id_offset)], self.counts)
        self._clock = (0, -math.inf)  # the last raw race time, and when it arrived

    def decode(self, frame: Frame) -> list[Reading]:
        if taps := self._taps.get((frame.id, frame.extended)):
            return self._theirs(taps, frame)
        layout = self._receiver.check(frame)
        return [] if layout is None else self._ours(layout, frame)

    def _ours(self, layout: MessageLayout, frame: Frame) -> list[Reading]:
        raw = layout.raw(frame.data[:BODY_BYTES])
        readings, sound = [], True
        if layout.name == "Motion":
            known = raw["RaceTime"] != layout.fields["RaceTime"].missing
            self._clock = (raw["RaceTime"], frame.time_s if known else -math.inf)
        elif layout.name == "Odometer" and frame.time_s - self._clock[1] <= STAMP_REACH_S:
            race_time_s, (low, high) = self._stamped_s(raw["Stamp"]), PLAUSIBLE[Signal.RACE_TIME]
            if low <= race_time_s <= high:
                readings.append(Reading(Signal.RACE_TIME, race_time_s, frame.time_s))
        for signal, name, per_unit in _SIGNALS[layout.name]:
            field = layout.fields[name]
            if raw[name] == field.missing:
                continue
            value, (low, high) = field.value(raw[name]) / per_unit, PLAUSIBLE[signal]
            if low <= value <= high:
                readings.append(Reading(signal, value, frame.time_s))
            else:
                sound = False
                self._reject(signal, Rejection.OUT_OF_RANGE)
        self.counts.accepted += sound
        return readings

    def _stamped_s(self, stamp: int) -> float:
        period, clock = _stamp_period(), self._clock[0]
        ahead = (stamp - clock + period // 2) % period - period // 2
        return layouts()["Motion"].fields["RaceTime"].value(clock + ahead)

    def _theirs(self, taps: tuple[Tap, ...], frame: Frame) -> list[Reading]:
        readings, sound = [], True
        for tap in taps:
            value = tap.read(frame.data)
            if isinstance(value, Rejection):
                sound = False
                self._reject(tap.signal, value)
            elif value is not None:
                readings.append(Reading(tap.signal, value, frame.time_s))
        self.counts.accepted += sound
        return readings

    def _reject(self, signal: Signal, cause: Rejection) -> None:
        self.counts.rejected[cause] += 1
        self.implausible[signal] += 1


def _stamp_period() -> int:
    return layouts()["Odometer"].fields["Stamp"].highest + 1
