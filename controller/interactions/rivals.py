"""Where the rivals will be, from what the timing feed has reported so far."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

import numpy as np

from controller.messages import Crossing, PitReport, Report
from controller.track.circuit import Circuit

_RECENT_LAPS = 3
_OFF_PACE = 0.08  # a rival further than this from its usual pace is expected to stay so, as under yellow
_MISSING_S = 5.0  # a rival this overdue has stopped or lost its transponder


class Rival:
    def __init__(self, name: str, typical_s: Sequence[float], first: Crossing) -> None:
        self.name, self.checkpoint, self.in_pit = name, first.checkpoint, False
        self.spacing = 1  # checkpoints from one report to the next: a whole lap if only the line is timed
        self._sectors = len(typical_s)
        self._times_s = deque([first.time_s], maxlen=3 * self._sectors)
        self._usual_s = list(typical_s)
        self._recent_s: list[deque[float]] = [deque(maxlen=_RECENT_LAPS) for _ in typical_s]
        self._pace = 1.0  # its latest time over its usual one
        self._was_in_pit = False

    def observe(self, report: Report) -> None:
        if isinstance(report, PitReport):
            self.in_pit, self._was_in_pit = report.in_pit, True
            return
        started_s = self._times_s[-1]
        if report.checkpoint <= self.checkpoint or report.time_s <= started_s:
            return
        sectors = [each % self._sectors for each in range(self.checkpoint, report.checkpoint)]
        usual_s = [self._usual_s[sector] for sector in sectors]
        pace = (report.time_s - started_s) / sum(usual_s)
        for sector, each_s in zip(sectors, usual_s, strict=True):
            self._times_s.append(self._times_s[-1] + pace * each_s)
            if not self._was_in_pit:
                self._recent_s[sector].append(pace * each_s)
                self._usual_s[sector] = median(self._recent_s[sector])
        if not self._was_in_pit:
            known = self._recent_s[report.checkpoint % self._sectors]
            self._pace = (
                pace if not known or (abs(pace - 1) > _OFF_PACE and len(sectors) < self._sectors) else 1.0
            )
        self.checkpoint, self.spacing, self._was_in_pit = report.checkpoint, len(sectors), self.in_pit

    def time_s(self, checkpoint: int, now_s: float) -> float:
        """When it passed a checkpoint, or will. What has not been reported cannot lie in the past."""
        if checkpoint <= self.checkpoint:
            back = self.checkpoint - checkpoint
            return self._times_s[-1 - back] if back < len(self._times_s) else -math.inf
        due = checkpoint >= self.checkpoint + self.spacing
        return self._expected_s(checkpoint) + (self._overdue_s(now_s) if due else 0.0)

    def is_racing(self, now_s: float) -> bool:
        return not self.in_pit and self._overdue_s(now_s) < _MISSING_S * math.sqrt(self.spacing)

    def last_passage(self, sector: int, time_s: float, now_s: float) -> int:
        """Its last checkpoint at the start of a mini-sector by `time_s`, which may lie in the future."""
        checkpoint = self.checkpoint - (self.checkpoint - sector) % self._sectors
        while self.time_s(checkpoint + self._sectors, now_s) <= time_s:
            checkpoint += self._sectors
        return checkpoint

    def first_line_after(self, time_s: float, now_s: float) -> tuple[int, float]:
        """The lap that it completes next after `time_s`, and when."""
        line = self.checkpoint - self.checkpoint % self._sectors
        while self.time_s(line, now_s) > time_s:
            line -= self._sectors
        lap_s, next_s = sum(self._usual_s), self.time_s(line + self._sectors, now_s)
        more = max(math.ceil((time_s - next_s) / lap_s), 0) if math.isfinite(next_s) else 0
        return line // self._sectors + 1 + more, next_s + more * lap_s

    def _expected_s(self, checkpoint: int) -> float:
        usual_s = sum(self._usual_s[each % self._sectors] for each in range(self.checkpoint, checkpoint))
        return self._times_s[-1] + self._pace * usual_s

    def _overdue_s(self, now_s: float) -> float:
        return max(now_s + 1e-3 - self._expected_s(self.checkpoint + self.spacing), 0.0)


class Rivals:
    def __init__(self, typical_s: Sequence[float]) -> None:
        """`typical_s` are a typical car's mini-sector times, used until a rival has shown its own."""
        self._typical_s = typical_s
        self._cars: dict[str, Rival] = {}

    @classmethod
    def on(cls, circuit: Circuit) -> "Rivals":
        return cls(
            (circuit.typical_lap_s * np.diff(circuit.time_share([0.0, *circuit.sector_ends]))).tolist()
        )

    def observe(self, reports: Iterable[Report]) -> None:
        for report in reports:
            if report.car in self._cars:
                self._cars[report.car].observe(report)
            elif isinstance(report, Crossing):
                self._cars[report.car] = Rival(report.car, self._typical_s, report)

    def racing(self, now_s: float) -> Iterator[Rival]:
        return (rival for rival in self._cars.values() if rival.is_racing(now_s))

    def near(self, sector: int, now_s: float) -> Iterator[Rival]:
        """Those that may be in a mini-sector, or in the one before it."""
        sectors = len(self._typical_s)
        for rival in self._cars.values():
            if (sector - rival.checkpoint) % sectors <= rival.spacing and rival.is_racing(now_s):
                yield rival

    def flag_delay_s(self, limit_s: float, our_laps: float, now_s: float) -> float:
        """From the time limit until the leader takes the flag; zero if we will be on the lead lap then."""
        lines = (rival.first_line_after(limit_s, now_s) for rival in self._cars.values())
        lap, time_s = max(lines, key=lambda line: (line[0], -line[1]), default=(0, limit_s))
        return max(time_s - limit_s, 0.0) if lap > math.floor(our_laps) + 1 else 0.0
