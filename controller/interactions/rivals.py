"""Where the rivals will be, from what the timing feed has reported so far."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import median

import numpy as np

from controller.interactions.stints import odds_of_stopping
from controller.messages import Crossing, PitReport, Report
from controller.track.circuit import Circuit

_RECENT_LAPS = 3
_OFF_PACE = 0.08  # a rival further than this from its usual pace is expected to stay so, as under yellow
_MISSING_S = 5.0  # a rival this overdue has stopped or lost its transponder
_STOP_S = 20.0  # one lap that is this much too long holds a pit stop
_IN_LAP_S = 4.0  # and one that is this much too long may have ended in the pit lane
_UNKNOWN_SCATTER = 0.01  # of the lap time, until a rival has shown its own


class Rival:
    def __init__(self, name: str, typical_s: Sequence[float], first: Crossing) -> None:
        self.name, self.checkpoint, self.in_pit = name, first.checkpoint, False
        self.spacing = 1  # checkpoints from one report to the next: a whole lap if only the line is timed
        self.stops: list[int] = []  # the laps that it ended in the pits
        self.shift_s = 0.0  # what our own progress says must be added to its predicted times
        self._sectors = len(typical_s)
        self._times_s = deque([first.time_s], maxlen=3 * self._sectors)
        self._usual_s = list(typical_s)
        self._recent_s: list[deque[float]] = [deque(maxlen=_RECENT_LAPS) for _ in typical_s]
        self._laps_s: deque[float] = deque(maxlen=2 * _RECENT_LAPS)
        self._pace = 1.0  # its latest time over its usual one
        self._was_in_pit = self._slow_lap = False
        self._predict()

    def observe(self, report: Report, green_since_s: float) -> None:
        if isinstance(report, PitReport):
            self.in_pit, self._was_in_pit = report.in_pit, True
            if report.in_pit:
                self._note_stop(self.checkpoint // self._sectors + 1)
            return
        started_s = self._times_s[-1]
        if report.checkpoint <= self.checkpoint or report.time_s <= started_s:
            return
        sectors = [each % self._sectors for each in range(self.checkpoint, report.checkpoint)]
        usual_s = [self._usual_s[sector] for sector in sectors]
        pace = (report.time_s - started_s) / sum(usual_s)
        in_lap_s = sum(usual_s) + max(_IN_LAP_S, 3 * self._scatter_s)
        self._slow_lap = (
            len(sectors) > 1 and bool(self._laps_s) and in_lap_s < pace * sum(usual_s) and not self._slow_lap
        )
        racing = not self._was_in_pit and started_s >= green_since_s
        for sector, each_s in zip(sectors, usual_s, strict=True):
            self._times_s.append(self._times_s[-1] + pace * each_s)
            if racing:
                self._recent_s[sector].append(pace * each_s)
                self._usual_s[sector] = _usual_s(self._recent_s[sector])
        if racing:
            known = self._recent_s[report.checkpoint % self._sectors]
            self._pace = (
                pace if not known or (abs(pace - 1) > _OFF_PACE and len(sectors) < self._sectors) else 1.0
            )
        self.checkpoint, self.spacing, self._was_in_pit = report.checkpoint, len(sectors), self.in_pit
        if self.checkpoint % self._sectors == 0 and len(self._times_s) > self._sectors:
            self._note_lap(self._times_s[-1 - self._sectors], green_since_s)
        self._predict()

    def time_s(self, checkpoint: int, now_s: float) -> float:
        """When it passed a checkpoint, or will. What has not been reported cannot lie in the past."""
        ahead = checkpoint - self.checkpoint
        if ahead <= 0:
            return self._times_s[ahead - 1] if -ahead < len(self._times_s) else -math.inf
        laps, sectors = divmod(ahead, self._sectors)
        expected_s = self._next_lap_s[sectors] + laps * self.lap_s + self.shift_s
        return expected_s + self._overdue_s(now_s) if ahead >= self.spacing else expected_s

    def doubt_s(self, checkpoint: int) -> float:
        """The standard deviation of a predicted time."""
        return self._scatter_s * math.sqrt(max(checkpoint - self.checkpoint, 0) / self._sectors)

    @property
    def is_unplaced(self) -> bool:
        """Whether its last lap was long enough to have ended in the pits, with no word of it since."""
        return self._slow_lap and not self.shift_s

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
        lap_s, next_s = self.lap_s / self._pace, self.time_s(line + self._sectors, now_s)
        more = max(math.ceil((time_s - next_s) / lap_s), 0) if math.isfinite(next_s) else 0
        return line // self._sectors + 1 + more, next_s + more * lap_s

    def passes_within(self, sector: int, from_s: float, until_s: float, now_s: float) -> bool:
        """A quick test that errs towards yes: whether it starts a mini-sector between two times."""
        sectors = (sector - self.checkpoint - 1) % self._sectors + 1
        next_s = self._next_lap_s[sectors] + self.shift_s
        if next_s > until_s:
            back = self._sectors - sectors
            return back < len(self._times_s) and self._times_s[-1 - back] >= from_s
        late_s = now_s - self._due_s if now_s > self._due_s else 0.0
        return (until_s - next_s) % self.lap_s <= until_s - from_s + late_s

    def _predict(self) -> None:
        first = self.checkpoint % self._sectors
        in_order_s = (self._pace * each_s for each_s in self._usual_s[first:] + self._usual_s[:first])
        self._next_lap_s = list(accumulate(in_order_s, initial=self._times_s[-1]))
        self.lap_s, self.shift_s = self._next_lap_s[-1] - self._next_lap_s[0], 0.0
        laps, sectors = divmod(self.spacing, self._sectors)
        self._due_s = self._next_lap_s[sectors] + laps * self.lap_s
        if len(self._laps_s) < _RECENT_LAPS:
            self._scatter_s = _UNKNOWN_SCATTER * self.lap_s
        elif first == 0:
            self._scatter_s = median(abs(later - earlier) for earlier, later in pairwise(self._laps_s))

    def _overdue_s(self, now_s: float) -> float:
        return max(now_s + 1e-3 - self._due_s - self.shift_s, 0.0)

    def _note_lap(self, started_s: float, green_since_s: float) -> None:
        if started_s < green_since_s:
            return
        self._laps_s.append(self._times_s[-1] - started_s)
        # A feed that times only the line shows a stop as one long lap, which is mostly the out-lap.
        if self.spacing > 1 and len(self._laps_s) >= _RECENT_LAPS:
            before_s, long_s, after_s = list(self._laps_s)[-3:]
            if long_s > max(before_s, after_s) + _STOP_S:
                self._note_stop(self.checkpoint // self._sectors - 2)

    def _note_stop(self, lap: int) -> None:
        if not self.stops or lap > self.stops[-1]:
            self.stops.append(lap)


def _usual_s(recent_s: Sequence[float]) -> float:
    """Their median, unless the last shows that the slow ones are over."""
    usual_s = median(recent_s)
    return recent_s[-1] if usual_s > (1 + _OFF_PACE) * recent_s[-1] else usual_s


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

    def observe(self, reports: Iterable[Report]) -> None:
        for report in reports:
            if report.car in self._cars:
                self._cars[report.car].observe(report, self._green_since_s)
            elif isinstance(report, Crossing):
                self._cars[report.car] = Rival(report.car, self._typical_s, report)

    def neutralised(self, now_s: float) -> None:
        """A caution is out, so no lap that has begun shows a rival's pace."""
        self._green_since_s = now_s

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

    def named(self, name: str) -> Rival | None:
        return self._cars.get(name)

    def racing(self, now_s: float) -> Iterator[Rival]:
        return (rival for rival in self._cars.values() if rival.is_racing(now_s))

    def near(self, sector: int, from_s: float, until_s: float, now_s: float) -> list[Rival]:
        """Those that may start a mini-sector between two times."""
        return [
            rival
            for rival in self._cars.values()
            if rival.passes_within(sector, from_s, until_s, now_s) and rival.is_racing(now_s)
        ]

    def odds_of_stopping(self, rival: Rival, lap: int) -> float:
        first_stops = [] if rival.stops else [each.stops[0] for each in self._cars.values() if each.stops]
        return odds_of_stopping(lap, rival.stops, first_stops)

    def flag_delay_s(self, limit_s: float, our_laps: float, now_s: float) -> float:
        """From the time limit until the leader takes the flag; zero if we will be on the lead lap then."""
        lines = (rival.first_line_after(limit_s, now_s) for rival in self._cars.values())
        lap, time_s = max(lines, key=lambda line: (line[0], -line[1]), default=(0, limit_s))
        return max(time_s - limit_s, 0.0) if lap > math.floor(our_laps) + 1 else 0.0
