"""Fuses the links' readings into the state of the car and the race."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from controller.config.cautions import CLOSING_UP
from controller.estimation.sensors.clock import ClockSource
from controller.estimation.sensors.energy import BatteryLimits
from controller.estimation.sensors.estimate import START_WINDOW_S, SensorEstimate
from controller.estimation.sensors.session import Continuity
from controller.estimation.sensors.temperature import TemperatureLimits, Thermometer
from controller.estimation.sensors.timekeeping import Timekeeping
from controller.model.orders import Order
from controller.model.setup import Setup
from controller.model.signals import (
    PARTS,
    ChargerState,
    FeedRecord,
    FeedStanding,
    Fix,
    Flag,
    Input,
    LineCrossing,
    Reading,
    Renumbering,
    SessionReset,
    SessionStatus,
    Signal,
)
from controller.units import MPS_PER_KMH

GPS = "gps_speed_mps"  # the name of its input

_POWER_HEADROOM = 1.5  # over the car's greatest power, for losses and sensor error
CHARGING_SHARE = 0.05  # of the charger's peak power: more than any offset of the current sensor
_LONG_OVER_S = 3600.0
_MOVING_MPS = 3.0
_NEW_RACE_S = 30.0  # the clock going back this far means that another race has begun
_LISTEN_S = 2.0  # for a flag or a race clock, before a moving car is taken to be racing
_SILENT_S = 1.0  # after this long without one sensor, another stands in
_FLAG_SILENT_S = 5.0
_RACING = 1.2  # times the highest speed under a caution
_NEARLY_FULL = 0.9  # of the highest level: a charger that stops below this has a fault


@dataclass
class SignalRange:
    count: int = 0
    least: float = float("inf")
    most: float = -float("inf")


class SensorFusion:
    def __init__(self, setup: Setup, our_car: str | None) -> None:
        self._setup, self._circuit, self._timekeeping = setup, setup.circuit, Timekeeping(setup, our_car)
        power_w = _POWER_HEADROOM * max(setup.vehicle.max_power_w, setup.pack.peak_power_w)
        self._charging_w = CHARGING_SHARE * setup.pack.peak_power_w
        self._nearly_full_j, self._pit_closed_s = _NEARLY_FULL * setup.pack.max_j, setup.cautions.pit_closed_s
        limits_kmh = setup.cautions.yellow_kmh, setup.cautions.code_60_kmh
        self._racing_mps = (
            _RACING * max(CLOSING_UP * setup.cautions.safety_car_kmh, *limits_kmh) * MPS_PER_KMH
        )
        self._duration_s = setup.duration_s
        self._limits = BatteryLimits(setup.pack.capacity_j, power_w)
        self._heat_limits = {
            name: TemperatureLimits.of(name, part) for name, part in setup.thermal._asdict().items()
        }
        self.now = SensorEstimate()
        self._first_event_s: float | None = None
        self._first_motion_s: float | None = None
        self._was_reset = False  # the feed, since it last showed a running session
        self.rejected: Counter[str] = Counter()  # by input: decoded well, but implausible or stale
        self.believed: dict[str, SignalRange] = {}
        self.heard_s: dict[str, float] = {}  # by input: when it was last believed, on the events' clock
        self.flags: Counter[Flag] = Counter()  # from the timing feed
        self.last_standings: tuple[FeedStanding, ...] = ()  # before the feed was last reset
        self.pressed: list[Order] = []  # over CAN, for the supervisor to take away

    def take(self, inputs: Iterable[Input], time_s: float) -> bool:
        """What has arrived together. True if it told where the car is."""
        before = self.now.place.at_s, self.now.place.is_known
        self._first_event_s = time_s if self._first_event_s is None else self._first_event_s
        for each in inputs:
            if isinstance(each, Reading):
                self._count(each.signal, each.value, time_s, self._reading(each))
            elif isinstance(each, Fix):
                self._count(GPS, each.speed_mps or 0.0, time_s, self._fix(each))
            else:
                self._timing(each, time_s)
        if self.now.place.speed_mps > _MOVING_MPS:  # whatever was last heard of the charger
            self.now.charging = self.now.full = False
        if self.now.flags.caution or self.now.flags.pit_closed:
            self._without_race_control(time_s)
        moved = (self.now.place.at_s, self.now.place.is_known) != before
        if moved:
            self._watch_for_a_stop(time_s)
        return moved

    def order_flag(self, flag: Flag | None, time_s: float) -> None:
        """The crew's; None goes back to race control's."""
        now = self.now
        if flag is Flag.CHEQUERED:
            self._timekeeping.take_chequered_flag(now, time_s)
        elif (
            Flag.CHEQUERED not in (now.flags.flag, now.flags.feed_flag)
            and now.flags.ordered is Flag.CHEQUERED
        ):
            now.final_lap = None
        now.flags.order(flag, now.race_s(time_s))

    def age_s(self, time_s: float, *inputs: str) -> float:
        return time_s - max(self.heard_s.get(name, -float("inf")) for name in inputs)

    def may_have_missed_the_start(self, time_s: float) -> bool:
        """The race clock runs, and the flag that says otherwise is an old one."""
        now = self.now
        held = (
            not now.started and now.flags.flag is Flag.NONE and (now.clock.at(time_s) or 0.0) > START_WINDOW_S
        )
        return held and self.age_s(time_s, Signal.FLAG, "timing") > _LISTEN_S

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
        race_s = self.now.race_s(time_s)
        match reading.signal:
            case Signal.RACE_TIME:
                # A timer that shows zero has not been started.
                waits = value == 0 and now.clock.source is not ClockSource.CAR
                return waits or self._clock(ClockSource.CAR, value, time_s)
            case Signal.SPEED:
                return self._speed(value, time_s)
            case Signal.DISTANCE:
                gives_speed = self.age_s(time_s, Signal.SPEED) > _SILENT_S
                silent_s = time_s - self.heard_s.get(Signal.DISTANCE, time_s)
                believed = now.place.take_odometer(value, race_s, gives_speed, silent_s)
                self._watch_for_start(time_s)
                return believed
            case Signal.SOC:
                return self._soc(value, race_s)
            case Signal.PACK_VOLTAGE:
                now.voltage_v = value
            case Signal.PACK_CURRENT if now.voltage_v is not None:
                if Signal.CHARGER not in self.heard_s:
                    standing, flowing = now.place.speed_mps < 0.5, now.voltage_v * value < -self._charging_w
                    self._charger(standing, flowing, race_s)
                return now.energy.take_power(self._limits, now.voltage_v * value, race_s)
            case Signal.IN_PIT:
                now.in_pit = bool(value)
            case Signal.CHARGER:
                self._charger(value != ChargerState.UNPLUGGED, value == ChargerState.CHARGING, race_s)
            case Signal.FLAG:
                self._car_flag(Flag(int(value)), time_s)
            case Signal.PIT_CLOSED:
                now.flags.pit_closed = bool(value)
            case Signal.BATTERY_TEMPERATURE | Signal.MOTOR_TEMPERATURE:
                part, working = PARTS[reading.signal], now.place.speed_mps > _MOVING_MPS or now.charging
                thermometer = now.thermometers.setdefault(part, Thermometer())
                return thermometer.take(self._heat_limits[part], value, race_s, working)
            case Signal.DRIVER | Signal.TYRE_SET | Signal.PACK:
                believed = now.crew.take(self._setup, reading.signal, value, race_s)
                if now.crew.pack_since_s == race_s:
                    now.thermometers.pop("battery", None)
                return believed
            case Signal.PENALTY if now.crew.standing_since_s is None:
                now.notices.penalty_s = value
            case Signal.ZONE | Signal.ZONE_START | Signal.ZONE_END | Signal.ZONE_SPEED:
                return now.notices.take_zone(reading.signal, value, self._circuit.length_m, race_s)
            case Signal.ORDER_NUMBER | Signal.ORDER_VALUE | Signal.ORDER:
                self.pressed += filter(None, [now.button.take(reading.signal, value, time_s)])
        return True

    def _soc(self, soc: float, race_s: float) -> bool | None:
        now = self.now
        if now.crew.may_have_swapped(self._setup, race_s):
            if swapped := now.energy.take_swap(self._limits, soc, race_s):
                now.crew.swapped_at_s = race_s
                now.thermometers.pop("battery", None)
            if swapped is not None:
                return swapped or None
        return now.energy.take_soc(self._limits, soc, race_s)

    def _watch_for_a_stop(self, time_s: float) -> None:
        now = self.now
        now.crew.take_speed(now.place.speed_mps, now.energy.energy_j, now.race_s(time_s))
        if now.crew.standing_since_s is None:
            now.stands_in_box = False
        elif now.in_pit and not self._setup.rules.plugs_in:
            self._locate_at_the_box()

    def _locate_at_the_box(self) -> None:
        place, length_m = self.now.place, self._circuit.length_m
        if self.now.started and not place.is_known and place.laps_known:
            place.locate(length_m, -math.remainder(place.distance_m, length_m))  # the box is at the line

    def _charger(self, plugged: bool, flowing: bool, race_s: float) -> None:
        now = self.now
        now.charging = plugged and (flowing or now.charging)
        if now.charging:
            self._locate_at_the_box()
        else:
            now.crew.no_current_at_s = race_s
        now.full = now.charging and not flowing and (now.energy.energy_j or 0.0) > self._nearly_full_j

    def _without_race_control(self, time_s: float) -> None:
        """What holds where the car or the feed does not say."""
        flags = self.now.flags
        sources = ("timing_flag",) if flags.from_feed else ("timing_flag", Signal.FLAG)
        if self.now.place.speed_mps > self._racing_mps and self._is_silent(time_s, *sources):
            flags.lapse()
        if self._is_silent(time_s, Signal.PIT_CLOSED):
            opens_s = (flags.since_s or 0.0) + self._pit_closed_s
            flags.pit_closed = bool(
                flags.caution and self._pit_closed_s and self.now.race_s(time_s) < opens_s
            )

    def _is_silent(self, time_s: float, *inputs: str) -> bool:
        """Not just after a restart, when nothing has been heard yet."""
        return min(self.age_s(time_s, *inputs), time_s - (self._first_event_s or 0.0)) > _FLAG_SILENT_S

    def _speed(self, speed_mps: float, time_s: float) -> bool:
        moves = self.age_s(time_s, Signal.DISTANCE) > _SILENT_S and (
            Signal.DISTANCE in self.heard_s or self.now.place.odometer_m is None
        )
        believed = self.now.place.take_speed(speed_mps, self.now.race_s(time_s), moves)
        self._watch_for_start(time_s)
        return believed

    def _fix(self, fix: Fix) -> bool:
        wheels_silent = self.age_s(fix.time_s, Signal.SPEED, Signal.DISTANCE) > _SILENT_S
        if wheels_silent and fix.speed_mps is not None and not self._speed(fix.speed_mps, fix.time_s):
            return False
        anchor = self._circuit.anchor
        if anchor is None or self.now.in_box:
            return True
        x_m, y_m = anchor.metres(fix.latitude_deg, fix.longitude_deg)
        place = self.now.place
        believed = place.take_fix(self._circuit, x_m, y_m, fix.utc_s, self.now.race_s(fix.time_s))
        if self.now.started and not place.laps_known and place.distance_m < 0:
            place.distance_m %= self._circuit.length_m
        return believed

    def _timing(self, record: FeedRecord, time_s: float) -> None:
        match record:
            case SessionReset(standings):  # a refresh may follow, so the next status decides
                self._was_reset = True
                if any(each.race_time_s for each in standings) or not self.last_standings:
                    self.last_standings = standings
                if not self.now.started:
                    self._timekeeping.forget_session(self.now)
            case SessionStatus():
                self.heard_s["timing"] = time_s
                self.flags[record.flag] += 1
                if record.race_time_s is None:
                    self._between_sessions(record, time_s)
                else:
                    self._in_session(record, record.race_time_s, time_s)
            case LineCrossing():
                has_gps = self._circuit.anchor is not None and self.age_s(time_s, GPS) < _FLAG_SILENT_S
                believed = self._timekeeping.take_crossing(self.now, record, time_s, has_gps)
                self._count("crossing_laps", record.laps, time_s, believed)
            case Renumbering(was, car):
                self.now.feed.rename(was, car)

    def _between_sessions(self, status: SessionStatus, time_s: float) -> None:
        """A blank flag alone ends nothing: it also shows while the timing system is started again."""
        now = self.now
        if not now.started:
            self._timekeeping.forget_session(now)
            self._feed_flag(Flag.NONE, time_s)
        elif now.clock.source is not ClockSource.CAR and not self._timekeeping.is_racing(now):
            now.session_closed |= bool(self._was_reset or status.to_go_s or status.laps_to_go)

    def _in_session(self, status: SessionStatus, shown_s: float, time_s: float) -> None:
        session, trusted = self.now.session, self._was_reset or self.now.session_closed
        continuity = session.read(shown_s, status.time_of_day_s, time_s, trusted)
        if continuity is Continuity.RESTARTED:
            behind_s = 0.0
            if self._timekeeping.survives_restart(self.now, status, time_s):
                behind_s = self.now.race_s(time_s) - shown_s
                self.now.feed.count_on()
            elif self.now.started:
                self.now = self.now.next_race(time_s)
            self.now.session.set(shown_s, status.time_of_day_s, time_s, behind_s)
        believed, self._was_reset = continuity is not Continuity.OUTLIER, False
        if believed:
            self.now.session_closed, feed_s = False, shown_s + self.now.session.behind_s
            believed = not shown_s or self._clock(ClockSource.TIMING_FEED, feed_s, time_s)
            self._timekeeping.take_limits(self.now, status, feed_s, time_s)
        if shown_s:
            self._count("timing_clock_s", shown_s, time_s, believed)
        self.heard_s["timing_flag"] = time_s
        if self._timekeeping.times_our_race:
            self._watch_for_finish(status.flag, self.now.flags.feed_flag, time_s)
        self._feed_flag(status.flag, time_s)

    def _car_flag(self, flag: Flag, time_s: float) -> None:
        now = self.now
        if now.clock.source is ClockSource.OWN_START:  # no clock will say that this race is over
            now.session_closed |= flag is Flag.NONE
            if now.session_closed and (now.final_lap is None or flag is Flag.GREEN):
                self.now = now.next_race(time_s)
        self._watch_for_finish(flag, self.now.flags.flag, time_s)
        self.now.flags.take(flag, self.now.race_s(time_s))

    def _watch_for_finish(self, flag: Flag, before: Flag | None, time_s: float) -> None:
        if flag is Flag.CHEQUERED:
            self._timekeeping.take_chequered_flag(self.now, time_s)
        elif flag is Flag.GREEN and before not in (None, Flag.GREEN):
            self._timekeeping.take_green_flag(self.now, time_s)

    def _feed_flag(self, flag: Flag, time_s: float) -> None:
        flags, race_s = self.now.flags, self.now.race_s(time_s)
        if self.age_s(time_s, Signal.FLAG) > _FLAG_SILENT_S and (
            flags.flag is flags.feed_flag or self._is_silent(time_s, Signal.FLAG)
        ):
            flags.from_feed = False
            flags.take(flag, race_s)
        else:
            flags.take_second(flag, race_s)
        flags.feed_flag = flag

    def _clock(self, source: ClockSource, shown_s: float, time_s: float) -> bool:
        now, clock = self.now, self.now.clock
        before, last_s, expected_s = clock.source, clock.race_s, now.race_s(time_s)
        if not clock.read(source, shown_s, time_s):
            return False
        if clock.source is not source:
            return True
        if before is not source:
            now.shift_times(clock.race_s - expected_s)
        elif clock.race_s < last_s - 1:  # it has been set back
            now.shift_times(clock.race_s - last_s)
        went_back = clock.race_s < last_s - _NEW_RACE_S
        if now.started and (shown_s < -1 or (went_back and (before is source or shown_s < START_WINDOW_S))):
            self.now = now.next_race(time_s)
            return not shown_s or self._clock(source, shown_s, time_s)
        return True

    def _watch_for_start(self, time_s: float) -> None:
        now = self.now
        long_over = now.race_s(time_s) > now.end_s(self._duration_s) + _LONG_OVER_S
        # The slowing-down lap gets no commands for the next grid.
        parked = now.session_closed and now.place.speed_mps < _MOVING_MPS
        if parked or (long_over and now.clock.source is ClockSource.OWN_START):
            self.now = now.next_race(time_s)
            self.now.flags.flag = Flag.NONE if parked else now.flags.flag
        now, place = self.now, self.now.place
        if now.started or place.at_s is None or now.flags.flag is Flag.NONE:
            return
        self._first_motion_s = self._first_motion_s or time_s
        moving = place.speed_mps > _MOVING_MPS and time_s >= self._first_motion_s + _LISTEN_S
        if now.clock.source is None and (moving if now.flags.flag is None else now.flags.flag is Flag.GREEN):
            self._clock(ClockSource.OWN_START, 0.0, time_s)
        if now.clock.source is None or place.at_s < 0:
            return
        now.start(self._circuit)
