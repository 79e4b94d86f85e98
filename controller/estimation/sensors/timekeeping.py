"""What the timing feed's records mean for our race."""

from controller.estimation.sensors.clock import ClockSource
from controller.estimation.sensors.crossings import CrossingHistory
from controller.estimation.sensors.estimate import SensorEstimate
from controller.estimation.sensors.session import SessionClock
from controller.model.setup import Setup
from controller.model.signals import LineCrossing, SessionStatus

_LATENCY_S = 10.0  # a feed that is further behind our clock counts from another start
_ROUNDING_S = 2.0
_OTHER_SESSION_S = 60.0  # a feed that is this far ahead of our clock is not timing our race
_SAME_END_S = 60.0
_REBOOT_S = 120.0  # the longest gap after which a clock that starts again may belong to the same race
_NEAR_THE_LINE = 0.1  # of a lap
_FRESH_S = 5.0  # an older crossing says little about where the car is
_FLAG_LAG_S = 3.0  # from the winner's crossing until the flag is heard


class Timekeeping:
    """Each method works on the estimate that it is given. Times are on the events' clock."""

    def __init__(self, setup: Setup, our_car: str | None) -> None:
        self._setup, self._our_car, self._length_m = setup, our_car, setup.circuit.length_m
        self._skew_s = 0.0  # our race time less the feed's, where no delay explains it

    @property
    def times_our_race(self) -> bool:
        return self._skew_s > -_OTHER_SESSION_S

    def is_racing(self, now: SensorEstimate) -> bool:
        """Whether our car is in the middle of this session, and has not just been switched on during it."""
        place = now.place
        return place.laps_known and place.distance_m > self._length_m / 2 and now.final_lap is None

    def survives_restart(self, now: SensorEstimate, status: SessionStatus, time_s: float) -> bool:
        """Whether a clock that starts again is the timekeeper's mishap, and no new race."""
        if not now.started or now.clock.source is ClockSource.CAR:
            return now.started
        same_end = abs(now.race_s(time_s) + status.to_go_s - now.end_s(self._setup.duration_s)) < _SAME_END_S
        mid_lap = _NEAR_THE_LINE < now.place.distance_m / self._length_m % 1 < 1 - _NEAR_THE_LINE
        return self.is_racing(now) and (same_end or (mid_lap and time_s - now.session.heard_at_s < _REBOOT_S))

    def forget_session(self, now: SensorEstimate) -> None:
        now.feed, now.session, self._skew_s = CrossingHistory(), SessionClock(), 0.0

    def take_limits(self, now: SensorEstimate, status: SessionStatus, feed_s: float, time_s: float) -> None:
        """`feed_s` is the race time by the feed."""
        clock, skew_s = now.clock, 0.0
        if clock.source is ClockSource.CAR:
            unheard_s = now.session.behind_s - clock.stopped_s
            if unheard_s > _ROUNDING_S and abs(now.race_s(time_s) + unheard_s - feed_s) < _ROUNDING_S:
                # The car's clock has stood with the timekeeper's, partly while the bus was silent.
                clock.race_s, clock.stopped_s = clock.race_s + unheard_s, now.session.behind_s
            skew_s = now.race_s(time_s) - feed_s
        self._skew_s = 0.0 if -_ROUNDING_S < skew_s < _LATENCY_S else skew_s
        if now.started and self.times_our_race:
            now.length.take(status, feed_s + self._skew_s, self._setup.duration_s)

    def take_crossing(
        self, now: SensorEstimate, crossing: LineCrossing, time_s: float, has_gps: bool
    ) -> bool:
        """False if it is rejected."""
        crossed_s, place = crossing.race_time_s + now.session.behind_s + min(self._skew_s, 0.0), now.place
        now_s = crossed_s if now.clock.source is None else now.race_s(time_s)
        if not self.times_our_race or not now.feed.take(
            self._setup.circuit, crossing.car, crossing.laps, crossed_s, now_s
        ):
            return False
        if crossing.car == self._our_car and now.started:
            now.leading = crossing.position == 1
            if place.at_s is not None and abs(place.at_s - crossed_s) < _FRESH_S:
                place.take_crossing(self._length_m, crossing.laps, crossed_s, has_gps)
        return True

    def take_chequered_flag(self, now: SensorEstimate, time_s: float) -> None:
        """Our race ends at our next crossing, unless it was the last one that brought the flag out."""
        if now.final_lap is not None or not now.started:
            return
        laps, past_m = divmod(max(now.place.distance_m, 0.0), self._length_m)
        since_s = past_m / max(now.place.speed_mps, 1.0)
        if now.in_pit and now.crew.standing_since_s is not None:  # in its box, which counts as past the line
            laps = round(now.place.distance_m / self._length_m)
            since_s = now.race_s(time_s) - now.crew.standing_since_s
        won = now.leading and since_s < _FLAG_LAG_S and self._is_due(now, now.race_s(time_s) - since_s)
        now.final_lap = int(laps) + (not won)

    def take_green_flag(self, now: SensorEstimate, time_s: float) -> None:
        """A chequered flag that is taken back before the race has run its length was a slip."""
        if now.final_lap is not None and not self._is_due(now, now.race_s(time_s)):
            now.final_lap = None

    def _is_due(self, now: SensorEstimate, race_s: float) -> bool:
        limit = now.length.laps or self._setup.rules.laps
        laps = max(now.feed.most_laps, int(now.place.distance_m / self._length_m))
        return race_s >= now.end_s(self._setup.duration_s) or bool(limit and laps >= limit)
