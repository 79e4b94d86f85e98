"""When each recorded car passes each place on the lap.

Timing loops are few, so between them a car drives the shape of a typical lap. A lap's passages depend
on that lap and on earlier ones only: editing a later lap changes nothing before it.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from statistics import median

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.config.cautions import Caution
from controller.model.track.circuit import Circuit
from controller.model.track.grid import STAGES, Grid
from hil.timing.model import Entry, Lap, Timing
from hil.world.periods import Period, RecordedPace
from hil.world.starting_grid import launch_s, starts
from hil.world.stoppage import PitExit, stand_at_line

_LAPS_FOR_PACE = 9
_RUNS_ON_S = 1200.0


@dataclass(frozen=True, eq=False)
class Timetable:
    """Rivals are timed at *marks*: the nodes where a mini-sector or the pit lane starts or ends.

    A *leg* runs from one mark to the next. The arrays are indexed [car, lap, mark or leg].
    """

    entries: tuple[Entry, ...]
    marks: tuple[int, ...]
    legs_m: Floats
    shares: Floats  # of a typical lap's time, at each mark
    times_s: Floats
    in_lane: NDArray[np.bool_]
    periods: tuple[Period, ...]  # as recorded

    @classmethod
    def of(
        cls,
        timing: Timing,
        periods: Sequence[Period],
        circuit: Circuit,
        grid: Grid,
        duration_s: float,
        our_slot: int,
        standing: bool = False,
    ) -> "Timetable":
        entries = running_on(timing, duration_s + _RUNS_ON_S)
        marks = sorted({*range(0, len(grid.places) - 1, STAGES), grid.pit_exit_node, grid.pit_entry_node})
        places = grid.places[marks]
        times_s = passages_s(entries, circuit, places, our_slot, launch_s(circuit) if standing else 0.0)
        legs_m, shares = circuit.length_m * np.diff(places, append=1.0), circuit.time_share(places)
        pit_exit = PitExit(shares.item(marks.index(grid.pit_exit_node)), to_pit_exit_s(circuit, grid))
        for red in (period for period in periods if period.caution is Caution.RED):
            entries = stand_at_line(entries, times_s, shares, pit_exit, red)
        in_lane = np.zeros(times_s.shape, dtype=bool)
        for car, entry in enumerate(entries):
            for index, lap in enumerate(entry.laps):
                if lap.pit_out:
                    in_lane[car, index] |= np.less(marks, grid.pit_exit_node)
                if lap.pit_in:
                    in_lane[car, index] |= np.greater_equal(marks, grid.pit_entry_node)
        table = cls(tuple(entries), tuple(marks), legs_m, shares, times_s, in_lane, ())
        return replace(table, periods=tuple(map(table._paced, periods)))

    @cached_property
    def legs_s(self) -> Floats:
        """How long each leg takes; zero for those that are never finished."""
        cars, laps, marks = self.times_s.shape
        with np.errstate(invalid="ignore"):
            legs_s = np.diff(self.times_s.reshape(cars, laps * marks), append=np.inf)
        return np.where(np.isfinite(legs_s), legs_s, 0.0).reshape(self.times_s.shape)

    def _paced(self, period: Period) -> Period:
        middles_s = self.times_s + self.legs_s / 2
        within = (period.start_s < middles_s) & (middles_s < period.end_s) & ~self.in_lane & (self.legs_s > 0)
        if not within.any():
            return period
        laps_s = (self.legs_s / np.diff(self.shares, append=1.0))[within]
        return replace(period, recorded=RecordedPace(*np.percentile(laps_s, [50, 25]).tolist()))


class _Loops:
    """The share of a lap's time at which each timing loop lies, from the quickest lap so far."""

    def __init__(self, timing: Timing, circuit: Circuit) -> None:
        self._stated = circuit.time_share(circuit.timing_loops).tolist()
        self._records: dict[int, list[Lap]] = {}  # by number of loops
        flying = (
            lap for entry in timing.entries for lap in entry.laps[1:] if not (lap.pit_in or lap.pit_out)
        )
        for lap in sorted(flying, key=lambda lap: lap.end_s):
            records = self._records.setdefault(len(lap.splits_s), [])
            if not records or lap.time_s < records[-1].time_s:
                records.append(lap)

    def shares(self, lap: Lap) -> list[float]:
        if len(lap.splits_s) == len(self._stated):
            return list(self._stated)
        records = self._records.get(len(lap.splits_s), [])
        known = bisect_right(records, lap.end_s - lap.time_s, key=lambda record: record.end_s)
        model = records[known - 1] if known else lap
        return [each_s / model.time_s for each_s in accumulate(model.splits_s)]


def to_pit_exit_s(circuit: Circuit, grid: Grid) -> float:
    """From the line, at the pit lane's speed limit."""
    return grid.places.item(grid.pit_exit_node) * circuit.length_m / grid.pit_speed_mps


def running_on(timing: Timing, until_s: float) -> list[Entry]:
    """The entries, with the cars that took the flag going on at their last usual pace."""
    entries, finish_s = [], timing.finish_s if timing.entries else 0.0
    for entry in timing.entries:
        laps = list(entry.laps)
        lap_s = median(lap.time_s for lap in laps[-_LAPS_FOR_PACE:])
        while finish_s <= laps[-1].end_s < until_s:
            laps.append(Lap(len(laps) + 1, lap_s, laps[-1].end_s + lap_s, pit_out=laps[-1].pit_in))
        entries.append(replace(entry, laps=tuple(laps)))
    return entries


def passages_s(
    entries: Sequence[Entry], circuit: Circuit, places: Floats, our_slot: int, launch_s: float = 0.0
) -> Floats:
    """Times indexed [car, lap, place], infinite once a car has retired. The first place is the line.

    `launch_s` of each car's first split is lost in pulling away, before the second place.
    """
    loops = _Loops(Timing("", tuple(entries)), circuit)
    shares = circuit.time_share(places)
    exit_share, entry_share = circuit.time_share([circuit.pit_exit, circuit.pit_entry]).tolist()
    most_laps = max((len(entry.laps) for entry in entries), default=0)
    times_s = np.full((len(entries), most_laps + 2, len(places)), np.inf)
    for car, start_s in enumerate(starts(entries, our_slot).rivals_s):
        laps, clean_s = entries[car].laps, circuit.typical_lap_s
        for index, lap in enumerate(laps):
            at = [0.0, *loops.shares(lap)[:-1], 1.0] if lap.splits_s else [0.0, 1.0]
            when_s = [
                start_s,
                *list(accumulate(lap.splits_s, initial=lap.end_s - lap.time_s))[1:-1],
                lap.end_s,
            ]
            if lap.pit_in or lap.pit_out:
                _move_delay_into_the_pits(at, when_s, lap, clean_s, exit_share, entry_share)
            else:
                clean_s = lap.time_s
            if index == 0:
                when_s[0] += min(launch_s, (when_s[1] - start_s) / 2)
            times_s[car, index] = np.interp(shares, at, when_s)
            times_s[car, index, 0] = start_s
            start_s = lap.end_s
        times_s[car, len(laps), 0] = start_s
    return times_s


def _move_delay_into_the_pits(
    at: list[float], when_s: list[float], lap: Lap, clean_s: float, exit_share: float, entry_share: float
) -> None:
    """Adds the pit exit and entry as knots, so that the car is at racing pace outside the lane."""
    paces_s = np.diff(when_s) / np.diff(at)
    on_track = [
        pace_s
        for k, pace_s in enumerate(paces_s)
        if not (lap.pit_out and at[k] < exit_share) and not (lap.pit_in and at[k + 1] > entry_share)
    ]
    pace_s = min(on_track, default=clean_s)
    if lap.pit_in:
        k = bisect_right(at, entry_share)
        when_s.insert(k, when_s[k - 1] + (entry_share - at[k - 1]) * min(pace_s, paces_s[k - 1]))
        if lap.pit_out and at[k - 1] < exit_share:  # one split holds both stops; the first takes the delay
            when_s[k] = when_s[k + 1] - (at[k] - entry_share) * paces_s[k - 1]
        at.insert(k, entry_share)
    if lap.pit_out:
        k = bisect_right(at, exit_share)
        when_s.insert(k, when_s[k] - (at[k] - exit_share) * min(pace_s, paces_s[k - 1]))
        at.insert(k, exit_share)
