"""Fuses the links' readings into the state of the car and the race."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from controller.config.cautions import CLOSING_UP
from controller.estimation.sensors.clock import ClockSource, RaceClock
from controller.estimation.sensors.crossings import CrossingHistory
from controller.estimation.sensors.energy import BatteryLimits, Energy
from controller.estimation.sensors.flags import FlagState
from controller.estimation.sensors.place import Place
from controller.model.setup import Setup
from controller.model.signals import (
    ChargerState,
    FeedRecord,
    FeedStanding,
    Fix,
    Flag,
    Input,
    LineCrossing,
    Reading,
    SessionReset,
    SessionStatus,
    Signal,
)
from controller.units import MPS_PER_KMH

_POWER_HEADROOM = 1.5  # over the car's greatest power, for losses and sensor error
_CHARGING = 0.05  # of the charger's peak power: more than any offset of the current sensor
_LONG_OVER_S = 3600.0
_MOVING_MPS = 3.0
_START_WINDOW_S = 5.0  # a car that is first seen this early in the race is taken to be at the line
_NEW_RACE_S = 30.0  # the clock going back this far means that another race has begun
_LISTEN_S = 2.0  # for a flag or a race clock, before a moving car is taken to be racing
_SILENT_S = 1.0  # after this long without one sensor, another stands in
_FLAG_SILENT_S = 5.0
_RACING = 1.2  # times the highest speed under a caution
_NEARLY_FULL = 0.9  # of the highest level: a charger that stops below this has a fault


@dataclass
class SensorEstimate:
    """All that the estimator remembers, so that a restart can go on from a copy."""

    clock: RaceClock = field(default_factory=RaceClock)
    place: Place = field(default_factory=Place)
    energy: Energy = field(default_factory=Energy)
    feed: CrossingHistory = field(default_factory=CrossingHistory)
    flags: FlagState = field(default_factory=FlagState)
    started: bool = False
    in_pit: bool = False
    charging: bool = False  # from the first current of a stop until the car is unplugged or drives off
    full: bool = False  # the charger has stopped by itself
    voltage_v: float | None = None


@dataclass
class SignalRange:
    count: int = 0
    least: float = float("inf")
    most: float = -float("inf")


class SensorFusion:
    def __init__(self, setup: Setup, our_car: str | None) -> None:
        self._circuit, self._our_car = setup.circuit, our_car
        power_w = _POWER_HEADROOM * max(setup.vehicle.max_power_w, setup.pack.peak_power_w)
        self._charging_w = _CHARGING * setup.pack.peak_power_w
        self._nearly_full_j, self._pit_closed_s = _NEARLY_FULL * setup.pack.max_j, setup.cautions.pit_closed_s
        self._racing_mps = (
            _RACING * max(CLOSING_UP * setup.cautions.safety_car_kmh, setup.cautions.yellow_kmh) * MPS_PER_KMH
        )
        self._long_over_s = setup.duration_s + _LONG_OVER_S
        self._limits = BatteryLimits(setup.pack.capacity_j, power_w)
        self.now = SensorEstimate()
        self._first_event_s: float | None = None
        self._first_motion_s: float | None = None
        self.rejected: Counter[str] = Counter()  # by input: decoded well, but implausible or stale
        self.believed: dict[str, SignalRange] = {}
        self.heard_s: dict[str, float] = {}  # by input: when it was last believed, on the events' clock
        self.flags: Counter[Flag] = Counter()  # from the timing feed
        self.last_standings: tuple[FeedStanding, ...] = ()  # before the feed was last reset

    def take(self, inputs: Iterable[Input], time_s: float) -> bool:
        """What has arrived together. True if it told where the car is."""
        before_s = self.now.place.at_s
        self._first_event_s = time_s if self._first_event_s is None else self._first_event_s
        for each in inputs:
            if isinstance(each, Reading):
                self._count(each.signal, each.value, time_s, self._reading(each))
            elif isinstance(each, Fix):
                self._count("gps_speed_mps", each.speed_mps or 0.0, time_s, self._fix(each))
            else:
                self._timing(each, time_s)
        if self.now.place.speed_mps > _MOVING_MPS:  # whatever was last heard of the charger
            self.now.charging = self.now.full = False
        if self.now.flags.caution or self.now.flags.pit_closed:
            self._without_race_control(time_s)
        return self.now.place.at_s != before_s

    def age_s(self, time_s: float, *inputs: str) -> float:
        return time_s - max(self.heard_s.get(name, -float("inf")) for name in inputs)

    def _count(self, name: str, value: float, time_s: float, believed: bool | None) -> None:
        if not believed:
            self.rejected[name] += believed is False
            return
        values = self.believed.setdefault(name, SignalRange())
        values.count, values.least, values.most = (
            values.count + 1,
            min(values.least, value),
            max(values.most, value),
        )
        self.heard_s[name] = time_s

    def _reading(self, reading: Reading) -> bool | None:
        now, value, time_s = self.now, reading.value, reading.time_s
        race_s = self._race_s(time_s)
        match reading.signal:
            case Signal.RACE_TIME:
                return self._clock(ClockSource.CAR, value, time_s)
            case Signal.SPEED:
                return self._speed(value, time_s)
            case Signal.DISTANCE:
                believed = now.place.take_odometer(
                    value, race_s, self.age_s(time_s, Signal.SPEED) > _SILENT_S
                )
                self._watch_for_start(time_s)
                return believed
            case Signal.SOC:
                return now.energy.take_soc(self._limits, value, race_s)
            case Signal.PACK_VOLTAGE:
                now.voltage_v = value
            case Signal.PACK_CURRENT if now.voltage_v is not None:
                if Signal.CHARGER not in self.heard_s:
                    standing, flowing = now.place.speed_mps < 0.5, now.voltage_v * value < -self._charging_w
                    self._charger(standing, flowing)
                return now.energy.take_power(self._limits, now.voltage_v * value, race_s)
            case Signal.IN_PIT:
                now.in_pit = bool(value)
            case Signal.CHARGER:
                self._charger(value != ChargerState.UNPLUGGED, value == ChargerState.CHARGING)
            case Signal.FLAG:
                now.flags.take(Flag(int(value)), race_s)
            case Signal.PIT_CLOSED:
                now.flags.pit_closed = bool(value)
        return True

    def _charger(self, plugged: bool, flowing: bool) -> None:
        now = self.now
        now.charging = plugged and (flowing or now.charging)
        now.full = now.charging and not flowing and (now.energy.energy_j or 0.0) > self._nearly_full_j

    def _without_race_control(self, time_s: float) -> None:
        """What holds where the car or the feed does not say."""
        flags = self.now.flags
        sources = ("timing",) if flags.from_feed else ("timing", Signal.FLAG)
        if self.now.place.speed_mps > self._racing_mps and self._is_silent(time_s, *sources):
            flags.lapse()
        if self._is_silent(time_s, Signal.PIT_CLOSED):
            opens_s = (flags.since_s or 0.0) + self._pit_closed_s
            flags.pit_closed = bool(flags.caution and self._pit_closed_s and self._race_s(time_s) < opens_s)

    def _is_silent(self, time_s: float, *inputs: str) -> bool:
        """Not just after a restart, when nothing has been heard yet."""
        return min(self.age_s(time_s, *inputs), time_s - (self._first_event_s or 0.0)) > _FLAG_SILENT_S

    def _speed(self, speed_mps: float, time_s: float) -> bool:
        moves = self.age_s(time_s, Signal.DISTANCE) > _SILENT_S and (
            Signal.DISTANCE in self.heard_s or self.now.place.odometer_m is None
        )
        believed = self.now.place.take_speed(speed_mps, self._race_s(time_s), moves)
        self._watch_for_start(time_s)
        return believed

    def _fix(self, fix: Fix) -> bool:
        wheels_silent = self.age_s(fix.time_s, Signal.SPEED, Signal.DISTANCE) > _SILENT_S
        if wheels_silent and fix.speed_mps is not None and not self._speed(fix.speed_mps, fix.time_s):
            return False
        anchor = self._circuit.anchor
        if anchor is None or self.now.charging:
            return True
        x_m, y_m = anchor.metres(fix.latitude_deg, fix.longitude_deg)
        return self.now.place.take_fix(self._circuit, x_m, y_m, fix.utc_s, self._race_s(fix.time_s))

    def _timing(self, record: FeedRecord, time_s: float) -> None:
        if isinstance(record, SessionReset):
            self.last_standings, self.now.feed = record.standings or self.last_standings, CrossingHistory()
        elif isinstance(record, SessionStatus):
            self.heard_s["timing"] = time_s
            self.flags[record.flag] += 1
            self._feed_flag(record.flag, time_s)
            if record.race_time_s and record.flag is not Flag.NONE:
                believed = self._clock(ClockSource.TIMING_FEED, record.race_time_s, time_s)
                self._count("timing_clock_s", record.race_time_s, time_s, believed)
        else:
            now_s = self.now.clock.at(time_s)
            believed = self.now.feed.take(
                self._circuit, record, record.race_time_s if now_s is None else now_s
            )
            self._count("crossing_laps", record.laps, time_s, believed)
            if believed and record.car == self._our_car:
                self._count_laps_as_the_feed_does(record)

    def _feed_flag(self, flag: Flag, time_s: float) -> None:
        flags, race_s = self.now.flags, self._race_s(time_s)
        if self.age_s(time_s, Signal.FLAG) > _FLAG_SILENT_S and (
            flags.flag is flags.feed_flag or self._is_silent(time_s, Signal.FLAG)
        ):
            flags.from_feed = False
            flags.take(flag, race_s)
        else:
            flags.take_second(flag, race_s)
        flags.feed_flag = flag

    def _count_laps_as_the_feed_does(self, crossing: LineCrossing) -> None:
        place, length_m = self.now.place, self._circuit.length_m
        if place.at_s is not None and abs(place.at_s - crossing.race_time_s) < _START_WINDOW_S:
            error_m = (
                crossing.laps * length_m
                + place.speed_mps * (place.at_s - crossing.race_time_s)
                - place.distance_m
            )
            place.distance_m += length_m * round(error_m / length_m) if place.located else error_m
            place.located = True

    def _clock(self, source: ClockSource, race_s: float, time_s: float) -> bool:
        clock = self.now.clock
        before, last_s, expected_s = clock.source, clock.race_s, self._race_s(time_s)
        if not clock.read(source, race_s, time_s):
            return False
        if (before is source and clock.race_s < last_s - _NEW_RACE_S) or (
            self.now.started and clock.race_s < -1
        ):
            self.now = SensorEstimate(clock)
        elif before is not clock.source:
            self._shift_times(self._race_s(time_s) - expected_s)
        return True

    def _race_s(self, time_s: float) -> float:
        """Until there is a race clock, the events' own clock serves."""
        race_s = self.now.clock.at(time_s)
        return time_s if race_s is None else race_s

    def _shift_times(self, shift_s: float) -> None:
        """Moves what is remembered onto another clock."""
        for part in (self.now.place, self.now.energy):
            for name, value in vars(part).items():
                if name.endswith(("at_s", "since_s")) and value is not None:
                    setattr(part, name, value + shift_s)
        self.now.place.utc_offsets_s.clear()

    def _watch_for_start(self, time_s: float) -> None:
        if self.now.clock.source is ClockSource.OWN_START and (
            self.now.flags.flag is Flag.NONE or self._race_s(time_s) > self._long_over_s
        ):
            self.now = SensorEstimate(flags=self.now.flags)  # no clock will say so, but that race is over
        now, place = self.now, self.now.place
        if now.started or place.at_s is None or now.flags.flag is Flag.NONE:
            return
        self._first_motion_s = self._first_motion_s or time_s
        moving = place.speed_mps > _MOVING_MPS and time_s >= self._first_motion_s + _LISTEN_S
        if now.clock.source is None and (moving if now.flags.flag is None else now.flags.flag is Flag.GREEN):
            self._clock(ClockSource.OWN_START, 0.0, time_s)
        if now.clock.source is None or place.at_s < 0:
            return
        now.started, length_m = True, self._circuit.length_m
        if place.located:
            place.distance_m -= length_m * round(place.distance_m / length_m)
        elif place.at_s < _START_WINDOW_S:
            place.distance_m, place.located = place.speed_mps * place.at_s, True
