"""The rivals, replayed from timing. They ignore us, except that a car held behind us keeps its delay."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.messages import Crossing, PitReport, Report
from controller.track.circuit import Circuit
from controller.track.grid import STAGES, Grid
from hil.timing.model import Timing
from hil.world.timetable import passages_s, running_on

_RUNS_ON_S = 1200.0


@dataclass(frozen=True, slots=True)
class Neighbour:
    """A rival's run over the stretch of track that we are about to drive."""

    car: int
    lap: int  # from 0
    entry_s: float
    exit_s: float


class Field:
    """Rivals are timed at *marks*: the nodes where a mini-sector or the pit lane starts or ends."""

    def __init__(
        self, timing: Timing, circuit: Circuit, grid: Grid, duration_s: float, our_slot: int
    ) -> None:
        self.entries = running_on(timing, duration_s + _RUNS_ON_S)
        self._grid, self._line = grid, len(grid.places) - 1
        self._marks = sorted({*range(0, self._line, STAGES), grid.pit_exit_node, grid.pit_entry_node})
        self.places = grid.places[self._marks]
        self._shares = circuit.time_share(self.places)
        self.times_s = passages_s(self.entries, circuit, self.places, our_slot)
        self._flat_s = self.times_s.reshape(len(self.entries), self.times_s.shape[1] * len(self._marks))
        self._reported = np.zeros(len(self.entries), dtype=int)

    def laps_started(self, node: int, time_s: float) -> NDArray[np.int_]:
        """How often each car has passed a mark. The line at the end of the lap does not count the start."""
        passed = np.count_nonzero(self.times_s[:, :, self._marks.index(node % self._line)] <= time_s, axis=1)
        return np.asarray(passed - (node == self._line))

    def neighbours(
        self, start: int, end: int, time_s: float
    ) -> tuple[list[Neighbour], list[Neighbour], set[int]]:
        """For the stretch between two marks: each car's last run and its next one, if on track, and the
        cars with a run that goes through the pit lane or is never finished."""
        ahead: list[Neighbour] = []
        behind: list[Neighbour] = []
        elsewhere = set()
        first, last = self._marks.index(start), self._index(0, end)
        for car, laps in enumerate(self.laps_started(start, time_s).tolist()):
            for lap, group in ((laps - 1, ahead), (laps, behind)):
                if lap < 0:
                    continue
                if lap >= len(self.entries[car].laps) or self._in_pit_lane(car, lap, start, end):
                    elsewhere.add(car)
                    continue
                entry_s, exit_s = (self._flat_s.item(car, lap * len(self._marks) + k) for k in (first, last))
                if exit_s > time_s:
                    group.append(Neighbour(car, lap, entry_s, exit_s))
        return ahead, behind, elsewhere

    def hold(self, rival: Neighbour, end: int, until_s: float) -> None:
        self._flat_s[rival.car, self._index(rival.lap, end) :] += until_s - rival.exit_s

    def has_retired(self, car: int, time_s: float) -> bool:
        return bool(self.times_s[car, len(self.entries[car].laps), 0] <= time_s)

    def reports(self, until_s: float) -> Iterator[Report]:
        """What a timing feed has shown since the last call."""
        due = self._flat_s[np.arange(len(self.entries)), self._reported] <= until_s
        for car in np.flatnonzero(due).tolist():
            entry, index = self.entries[car], self._reported.item(car)
            while (time_s := self._flat_s.item(car, index)) <= until_s:
                lap, mark = divmod(index, len(self._marks))
                node = self._marks[mark]
                if node == self._grid.pit_exit_node and entry.laps[lap].pit_out:
                    yield PitReport(entry.number, time_s, in_pit=False)
                if node % STAGES == 0:
                    yield Crossing(entry.number, time_s, lap * self._grid.sectors + node // STAGES)
                if node == self._grid.pit_entry_node and entry.laps[lap].pit_in:
                    yield PitReport(entry.number, time_s, in_pit=True)
                index += 1
            self._reported[car] = index

    def line_crossings(self, until_s: float) -> list[tuple[float, str, int]]:
        """Of those reports, the laps completed: when, by whom, and how many."""
        sectors = self._grid.sectors
        return sorted(
            (each.time_s, each.car, each.checkpoint // sectors)
            for each in self.reports(until_s)
            if isinstance(each, Crossing) and each.checkpoint and each.checkpoint % sectors == 0
        )

    def flag(self, limit_s: float) -> tuple[int, float]:
        """The laps of the leading rival at the time limit, and when a rival first completes one more."""
        if not self.entries:
            return 0, np.inf
        laps = max(int(self.laps_started(self._line, limit_s).max()), 0)
        return laps, float(self.times_s[:, laps + 1, 0].min())

    def distance_laps(self, car: int, time_s: float) -> float:
        laps = (np.arange(self.times_s.shape[1])[:, None] + self._shares).ravel()
        raced = np.isfinite(self._flat_s[car])
        return float(np.interp(time_s, self._flat_s[car, raced], laps[raced]))

    def _index(self, lap: int, node: int) -> int:
        return lap * len(self._marks) + (len(self._marks) if node == self._line else self._marks.index(node))

    def _in_pit_lane(self, car: int, lap: int, start: int, end: int) -> bool:
        driven = self.entries[car].laps[lap]
        grid = self._grid
        return (driven.pit_out and start < grid.pit_exit_node) or (
            driven.pit_in and end > grid.pit_entry_node
        )
