"""Rivals' line crossings from live timing, as the controller's reports."""

from dataclasses import dataclass, field

from controller.model.messages import Crossing
from controller.model.track.circuit import Circuit

_KEPT = 9  # crossings of each car: enough to predict it again after a restart
_QUICKEST = 0.5  # times a typical lap
_AHEAD_OF_CLOCK_S = 10.0
_MOST_CARS = 200


@dataclass
class CrossingHistory:
    crossings: dict[str, list[tuple[int, float]]] = field(default_factory=dict)  # laps and race time
    reported: dict[str, int] = field(default_factory=dict)  # the last of each car's laps to be handed on
    miscounts: dict[str, int] = field(default_factory=dict)  # the feed's count of a car's laps, less ours

    @property
    def most_laps(self) -> int:
        return max((each[-1][0] for each in self.crossings.values()), default=0)

    def take(self, circuit: Circuit, car: str, feed_laps: int, crossed_s: float, now_s: float) -> bool:
        """The protocol has no checksum, so a crossing must fit the car's last one and the clock."""
        known = self.crossings.get(car, [])
        if crossed_s > now_s + _AHEAD_OF_CLOCK_S or (not known and len(self.crossings) >= _MOST_CARS):
            return False
        last_laps, last_s = known[-1] if known else (0, 0.0)
        miscount, most_laps = (
            self.miscounts.get(car, 0),
            (crossed_s - last_s) / circuit.typical_lap_s / _QUICKEST,
        )
        laps = feed_laps - miscount - last_laps
        if known and laps == 1 and 0 < most_laps < 1:  # the loop has seen the car twice
            self.miscounts[car] = miscount + 1
        elif laps < 1 <= most_laps and miscount > 0:  # and the timekeeper has struck that lap out
            self.miscounts[car], laps = max(miscount + laps - 1, 0), min(laps + miscount, 1)
        if not 1 <= laps <= most_laps:
            return False
        self.crossings[car] = [*(known or [(0, 0.0)])[1 - _KEPT :], (last_laps + laps, crossed_s)]
        return True

    def count_on(self) -> None:
        """The feed counts laps from zero again, in the same race."""
        self.miscounts = {car: -each[-1][0] for car, each in self.crossings.items()}

    def rename(self, was: str, car: str) -> None:
        if was in self.crossings:
            self.crossings.setdefault(car, self.crossings.pop(was))
            self.reported.pop(was, None)
            self.miscounts.pop(was, None)

    def news(self, circuit: Circuit, without: str | None) -> tuple[Crossing, ...]:
        """Those since the last call."""
        news = self._reports(circuit, without, reported=False)
        self.reported = {car: crossings[-1][0] for car, crossings in self.crossings.items()}
        return news

    def history(self, circuit: Circuit, without: str | None) -> tuple[Crossing, ...]:
        """Those that have been news, as far as they are kept."""
        return self._reports(circuit, without, reported=True)

    def _reports(self, circuit: Circuit, without: str | None, reported: bool) -> tuple[Crossing, ...]:
        cars = [(car, self.reported.get(car, -1)) for car in self.crossings if car != without]
        reports = (
            Crossing(car, time_s, laps * circuit.sectors)
            for car, last in cars
            for laps, time_s in self.crossings[car]
            if (laps <= last) == reported
        )
        return tuple(sorted(reports, key=lambda report: report.time_s))
