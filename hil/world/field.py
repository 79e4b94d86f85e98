"""The rivals, replayed from timing. They ignore us, except that a car held behind us keeps its delay."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.config.cautions import Cautions
from controller.model.messages import Crossing, PitReport, Report
from controller.model.track.grid import STAGES, Grid
from hil.world.delays import Delay, delay_field
from hil.world.periods import Period
from hil.world.slowing import slow_field
from hil.world.timetable import Timetable

Counts = NDArray[np.int_]
# The rivals are slowed for a period this long before it starts: late, so that the delays that we have
# caused are in their times, but before any mini-sector that runs into it.
_SLOWING_NOTICE_S = 90.0


class Neighbour(NamedTuple):
    """A rival's run over the stretch of track that we are about to drive."""

    car: int
    lap: int  # from 0
    entry_s: float
    exit_s: float


class Field:
    def __init__(
        self, table: Timetable, grid: Grid, periods: Sequence[Period | Delay], cautions: Cautions
    ) -> None:
        """The rivals slow down for `periods`, beside those that the timetable holds."""
        self._table, self.entries, self._grid, self._line = table, table.entries, grid, len(grid.places) - 1
        self.places = grid.places[list(table.marks)]
        cars, laps, self._marks = table.times_s.shape
        self._mark = {node: mark for mark, node in enumerate((*table.marks, self._line))}
        self._laps = [len(entry.laps) for entry in self.entries]
        self._to_come, self._cautions = sorted(periods, key=lambda period: -period.start_s), cautions

        # Complex numbers sort by their real part first, so one search finds the place of every car.
        keys = np.empty((cars, laps * self._marks), dtype=complex)
        keys.real, keys.imag = np.arange(cars)[:, None], table.times_s.reshape(keys.shape)
        self._keys, self._query = keys.reshape(-1), np.arange(cars, dtype=complex)
        self._all_s, self._flat_s = self._keys.imag, keys.imag
        self.times_s: Floats = keys.reshape(table.times_s.shape).imag  # [car, lap, mark]
        self._rows = np.arange(cars) * keys.shape[1]
        # Where each car's first passage of a mark is kept, and the offsets from there that a step needs.
        self._first = {node: self._rows + mark for node, mark in self._mark.items()}
        self._lap_before = {node: first - self._marks for node, first in self._first.items()}
        self._before = {node: first + 1 for node, first in self._lap_before.items()}
        self._reported = np.zeros(cars, dtype=int)
        self._next_line = self._rows + self._marks

    def laps_started(self, node: int, time_s: float) -> Counts:
        """How often each car has passed a mark. The line at the end of the lap does not count the start."""
        self.slow_for_periods(time_s)
        self._query.imag = time_s
        laps: Counts = (self._keys.searchsorted(self._query, "right") - self._before[node]) // self._marks
        return laps

    def ahead(self, start: int, end: int, laps: Counts, after_s: float) -> list[Neighbour]:
        """The last runs between two marks that end after a time. `laps` are those started at the first."""
        exits_s = self._all_s[self._lap_before[end] + laps * self._marks]
        return self._runs((exits_s > after_s).nonzero()[0], laps, -1, start, end)

    def behind(self, start: int, end: int, laps: Counts, until_s: float) -> list[Neighbour]:
        """The next runs between two marks that end by a time."""
        exits_s = self._all_s[self._first[end] + laps * self._marks]
        return self._runs((exits_s <= until_s).nonzero()[0], laps, 0, start, end)

    def is_elsewhere(self, car: int, lap: int, start: int, end: int) -> bool:
        """Whether a run goes through the pit lane, or is never finished."""
        if lap >= self._laps[car]:
            return True
        driven, grid = self.entries[car].laps[lap], self._grid
        return (driven.pit_out and start < grid.pit_exit_node) or (
            driven.pit_in and end > grid.pit_entry_node
        )

    def hold(self, rival: Neighbour, end: int, until_s: float) -> None:
        self._flat_s[rival.car, rival.lap * self._marks + self._mark[end] :] += until_s - rival.exit_s

    def slow_for_periods(self, until_s: float) -> None:
        while self._to_come and self._to_come[-1].start_s <= until_s + _SLOWING_NOTICE_S:
            if isinstance(period := self._to_come.pop(), Delay):
                delay_field(self._flat_s, self._table, period)
            else:
                slow_field(self._flat_s, self._table, period, self._cautions)

    def queue_ahead_leaves_s(self, pit_entry_s: float, restart_s: float) -> float:
        """When the last car that was ahead of us, and stood for a red flag, passes the pit exit."""
        self.slow_for_periods(restart_s)
        laps = self.laps_started(self._grid.pit_entry_node, pit_entry_s)
        lines_s, exits_s = (
            self._all_s[self._first[node] + laps * self._marks] for node in (0, self._grid.pit_exit_node)
        )
        return float(exits_s[(lines_s >= restart_s) & np.isfinite(exits_s)].max(initial=-math.inf))

    def has_retired(self, car: int, time_s: float) -> bool:
        return bool(self.times_s[car, self._laps[car], 0] <= time_s)

    def reports(self, until_s: float) -> Iterator[Report]:
        """What an ideal timing feed has shown since the last call."""
        self.slow_for_periods(until_s)
        for car in (self._all_s[self._rows + self._reported] <= until_s).nonzero()[0].tolist():
            entry, index = self.entries[car], self._reported.item(car)
            while (time_s := self._flat_s.item(car, index)) <= until_s:
                lap, mark = divmod(index, self._marks)
                node = self._table.marks[mark]
                if node == self._grid.pit_exit_node and entry.laps[lap].pit_out:
                    yield PitReport(entry.number, time_s, in_pit=False)
                if node % STAGES == 0:
                    yield Crossing(entry.number, time_s, lap * self._grid.sectors + node // STAGES)
                if node == self._grid.pit_entry_node and entry.laps[lap].pit_in:
                    yield PitReport(entry.number, time_s, in_pit=True)
                index += 1
            self._reported[car] = index

    def line_crossings(self, until_s: float) -> list[tuple[float, str, int]]:
        """The laps completed since the last call: when, by whom, and how many."""
        self.slow_for_periods(until_s)
        crossings, row = [], self._flat_s.shape[1]
        for car in (self._all_s[self._next_line] <= until_s).nonzero()[0].tolist():
            index = self._next_line.item(car)
            while (time_s := self._all_s.item(index)) <= until_s:
                crossings.append((time_s, self.entries[car].number, index % row // self._marks))
                index += self._marks
            self._next_line[car] = index
        return sorted(crossings)

    def flag(self, limit_s: float) -> tuple[int, float]:
        """The laps of the leading rival at the time limit, and when a rival first completes one more."""
        if not self.entries:
            return 0, math.inf
        self._query.imag = limit_s
        passed = int((self._keys.searchsorted(self._query, "right") - self._rows).max())
        laps = max((passed - 1) // self._marks, 0)
        return laps, self.first_to_complete_s(laps + 1)

    def first_to_complete_s(self, laps: int) -> float:
        return float(self.times_s[:, laps : laps + 1, 0].min(initial=math.inf))

    def distance_laps(self, car: int, time_s: float) -> float:
        laps = (np.arange(self.times_s.shape[1])[:, None] + self._table.shares).ravel()
        raced = np.isfinite(self._flat_s[car])
        return float(np.interp(time_s, self._flat_s[car, raced], laps[raced]))

    def _runs(self, cars: Counts, laps: Counts, offset: int, start: int, end: int) -> list[Neighbour]:
        runs, time_s, entry, exit_ = [], self._flat_s.item, self._mark[start], self._mark[end]
        for car in cars.tolist():
            lap = laps.item(car) + offset
            if lap >= 0 and not self.is_elsewhere(car, lap, start, end):
                first = lap * self._marks
                runs.append(Neighbour(car, lap, time_s(car, first + entry), time_s(car, first + exit_)))
        return runs
