"""The whole field, as the timing feed has reported it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from controller.config.tuning import TUNING
from controller.estimation.rival import Rival
from controller.estimation.rival_stops import stop_probability
from controller.model.messages import Crossing, Report
from controller.model.track.circuit import Circuit


class Rivals:
    def __init__(self, typical_s: Sequence[float]) -> None:
        """`typical_s` are a typical car's mini-sector times, used until a rival has shown its own."""
        self._typical_s = typical_s
        self._cars: dict[str, Rival] = {}
        self._green_since_s = -math.inf

    @classmethod
    def on(cls, circuit: Circuit) -> "Rivals":
        return cls(
            (circuit.typical_lap_s * np.diff(circuit.time_share([0.0, *circuit.sector_ends]))).tolist()
        )

    def __iter__(self) -> Iterator[Rival]:
        return iter(self._cars.values())

    def __len__(self) -> int:
        return len(self._cars)

    def observe(self, reports: Iterable[Report]) -> None:
        for report in reports:
            if report.car in self._cars:
                self._cars[report.car].observe(report, self._green_since_s)
            elif isinstance(report, Crossing):
                self._cars[report.car] = Rival(report.car, self._typical_s, report)

    def neutralised(self, now_s: float) -> None:
        """A caution is out, so no lap that has begun shows a rival's pace."""
        self._green_since_s = now_s

    def slowdowns(self) -> list[float]:
        """Of the cars that are still running, from the least."""
        timed_s = [(rival, rival.next_lap_s[0]) for rival in self]
        latest_s = max((time_s for _, time_s in timed_s), default=0.0)
        return sorted(rival.slowdown for rival, time_s in timed_s if time_s > latest_s - 2 * rival.lap_s)

    def stops(self) -> dict[str, list[int]]:
        return {name: list(rival.stops) for name, rival in self._cars.items() if rival.stops}

    def recall_stops(self, stops: Mapping[str, Sequence[int]]) -> None:
        """Those from before the crossings that a restart still has."""
        for name in stops.keys() & self._cars.keys():
            self._cars[name].stops = sorted({*stops[name], *self._cars[name].stops})

    def shifts_s(self) -> dict[str, tuple[int, float]]:
        return {
            name: (rival.checkpoint, rival.shift_s) for name, rival in self._cars.items() if rival.shift_s
        }

    def restore_shifts(self, shifts_s: Mapping[str, tuple[int, float]]) -> None:
        """Each holds until that rival's next report. They are kept apart, since a step may be taken back."""
        for rival in self:
            rival.shift_s = 0.0
        for name, (checkpoint, shift_s) in shifts_s.items():
            if (shifted := self.named(name)) and shifted.checkpoint == checkpoint:
                shifted.shift_s = shift_s

    def any_near(self, sector: int, time_s: float) -> bool:
        """Whether a rival is within reach as we start a mini-sector at `time_s`."""
        return not all(rival.is_far(sector, time_s, TUNING.reach_s) for rival in self)

    def named(self, name: str) -> Rival | None:
        return self._cars.get(name)

    def racing(self, now_s: float) -> Iterator[Rival]:
        return (rival for rival in self._cars.values() if rival.is_racing(now_s))

    def stop_probabilities(self, laps: Iterable[tuple[Rival, int]]) -> list[float]:
        """That each of some rivals ends a lap in the pits."""
        firsts = tuple([each.stops[0] for each in self if each.stops])
        return [
            stop_probability(lap, tuple(rival.stops), () if rival.stops else firsts) for rival, lap in laps
        ]

    def flag_delay_s(self, limit_s: float, our_laps: float, now_s: float) -> float:
        """From the time limit until the leader takes the flag; zero if we will be on the lead lap then."""
        lines = (rival.first_line_after(limit_s, now_s) for rival in self._cars.values())
        lap, time_s = max(lines, key=lambda line: (line[0], -line[1]), default=(0, limit_s))
        return max(time_s - limit_s, 0.0) if lap - 1 > our_laps else 0.0
