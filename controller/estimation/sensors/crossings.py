"""Rivals' line crossings from live timing, as the controller's reports."""

from dataclasses import dataclass, field

from controller.model.messages import Crossing
from controller.model.signals import LineCrossing
from controller.model.track.circuit import Circuit

_KEPT = 9  # crossings of each car: enough to predict it again after a restart
_QUICKEST = 0.5  # times a typical lap
_AHEAD_OF_CLOCK_S = 10.0
_MOST_CARS = 200


@dataclass
class CrossingHistory:
    crossings: dict[str, list[tuple[int, float]]] = field(default_factory=dict)  # laps and race time
    reported: dict[str, int] = field(default_factory=dict)  # the last of each car's laps to be handed on

    def take(self, circuit: Circuit, crossing: LineCrossing, now_s: float) -> bool:
        """The protocol has no checksum, so a crossing must fit the car's last one and the clock."""
        known = self.crossings.get(crossing.car, [])
        last_laps, last_s = known[-1] if known else (0, 0.0)
        laps, time_s = crossing.laps - last_laps, crossing.race_time_s - last_s
        if laps < 1 or time_s < _QUICKEST * circuit.typical_lap_s * laps:
            return False
        if crossing.race_time_s > now_s + _AHEAD_OF_CLOCK_S or (
            not known and len(self.crossings) >= _MOST_CARS
        ):
            return False
        self.crossings[crossing.car] = [
            *(known or [(0, 0.0)])[1 - _KEPT :],
            (crossing.laps, crossing.race_time_s),
        ]
        return True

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
