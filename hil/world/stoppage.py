"""A red flag in a recorded race: when it fell and ended, and where the cars stood."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import CLOSING_UP
from hil.timing.model import Entry, Lap
from hil.world.field_pace import racing_lap_s, racing_splits_s, splits_of
from hil.world.periods import QUEUE_GAP_S, Period

_STOPPED_LAP = 2.0  # times a racing lap
_GRID_SPLIT = 1.3  # times a racing split: after a restart, one that holds a wait on the grid or in the queue
_IN_LAP = 1.5  # assumed: times a racing lap, on the way to the line under the red flag
_PIT_LANE_S = 20.0  # assumed: from the line to the pit exit
_LEFT_BEHIND_LAPS = 3.0  # a car that crosses the line this long after the restart did not take part in it


@dataclass(frozen=True)
class Stoppage:
    start_s: float
    end_s: float
    racing_s: float  # when the field is racing again, after any lap behind the safety car or standing start


@dataclass(frozen=True)
class PitExit:
    """Cars that stood beyond the line restart down the pit lane."""

    share: float  # of a typical lap's time
    after_s: float  # from the line


def stoppage_at(entries: Sequence[Entry], time_s: float) -> Stoppage | None:
    """The one in which most of the field stands at a time, if it does."""
    racing = [(entry, _lap_at(entry, time_s)) for entry in entries if time_s < entry.laps[-1].end_s]
    stopped = [
        (entry, lap) for entry, lap in racing if entry.laps[lap].time_s > _STOPPED_LAP * racing_lap_s(entry)
    ]
    if 2 * len(stopped) <= len(racing):
        return None
    lap_s = median(racing_lap_s(entry) for entry, _ in stopped)
    beyond_line = 2 * sum(index > 0 and _stood_early(entry.laps[index]) for entry, index in stopped) > len(
        stopped
    )

    # The flag fell after the last car began the lap on which it drove in, and before the first one ended it.
    # Halfway between the two, a car anywhere near the field stops on the same lap as the field.
    in_laps = [(entry, entry.laps[max(index - beyond_line, 0)]) for entry, index in stopped]
    began_s = [lap.end_s - lap.time_s for _, lap in in_laps]
    arrived_s = [
        lap.end_s if beyond_line else lap.end_s - lap.time_s + racing_lap_s(entry) for entry, lap in in_laps
    ]
    first_s = _earliest_s(arrived_s, lap_s)
    start_s = (max((each_s for each_s in began_s if each_s < first_s), default=first_s) + first_s) / 2

    crossed_s = _earliest_s([entry.laps[index].end_s for entry, index in stopped], lap_s)
    end_s = crossed_s - (CLOSING_UP * lap_s + _PIT_LANE_S if beyond_line else QUEUE_GAP_S)
    if end_s <= start_s:
        return None
    launched_s = [each_s for entry, index in stopped if (each_s := _launched_s(entry, index + 1))]
    if 2 * len(launched_s) > len(stopped):
        return Stoppage(start_s, end_s, float(np.percentile(launched_s, 90)))
    return Stoppage(start_s, end_s, crossed_s if beyond_line else end_s)


def stand_at_line(
    entries: Sequence[Entry], times_s: Floats, shares: Floats, pit_exit: PitExit, red: Period
) -> list[Entry]:
    """Moves each car's standing time to just before the line, which is where our car stands.

    Timing shows only one long lap. Changes `times_s`, indexed [car, lap, mark], and gives the entries
    without the pit stops that were this stoppage.
    """
    middle_s, changed = (red.start_s + red.end_s) / 2, list(entries)
    beyond_line: list[tuple[float, int, int]] = []
    for car, entry in enumerate(entries):
        if middle_s >= entry.laps[-1].end_s:
            continue
        index, lap_s = _lap_at(entry, middle_s), racing_lap_s(entry)
        began_s, crossed_s = times_s[car, index : index + 2, 0].tolist()
        if crossed_s - began_s < _STOPPED_LAP * lap_s or crossed_s > red.end_s + _LEFT_BEHIND_LAPS * lap_s:
            continue
        if index and crossed_s > red.end_s + lap_s / 2 and began_s > red.start_s:
            beyond_line.append((crossed_s, car, index))
            changed[car] = _without_stop(entry, index - 1)
        else:
            driven_s = began_s + shares * lap_s
            driven_s += (_IN_LAP - 1) * np.maximum(driven_s - max(red.start_s, began_s), 0.0)
            times_s[car, index] = np.minimum(times_s[car, index], driven_s)
            changed[car] = _without_stop(entry, index)
    for place, (crossed_s, car, index) in enumerate(sorted(beyond_line)):
        left_s = red.end_s + QUEUE_GAP_S + min(place * QUEUE_GAP_S, crossed_s - min(beyond_line)[0])
        out_s = min(left_s + pit_exit.after_s, (left_s + crossed_s) / 2)
        times_s[car, index] = np.interp(shares, (0.0, pit_exit.share, 1.0), (left_s, out_s, crossed_s))
    return changed


def _lap_at(entry: Entry, time_s: float) -> int:
    return bisect_right(entry.laps, time_s, key=lambda lap: lap.end_s)


def _stood_early(lap: Lap) -> bool:
    return lap.pit_out or (bool(lap.splits_s) and max(lap.splits_s) > lap.splits_s[-1])


def _earliest_s(times_s: Sequence[float], lap_s: float) -> float:
    """Of those within a lap of the middle one: a car that was already in its garage does not count."""
    middle_s = median(times_s)
    return min(each_s for each_s in times_s if each_s > middle_s - lap_s)


def _launched_s(entry: Entry, index: int) -> float | None:
    """If a lap starts slowly, when its last slow split ends."""
    if index >= len(entry.laps):
        return None
    lap = entry.laps[index]
    splits_s, racing_s = splits_of(lap, racing_splits_s(entry))
    slow = int(np.cumprod(splits_s > _GRID_SPLIT * racing_s).sum())
    return lap.end_s - lap.time_s + sum(splits_s[:slow]) if slow else None


def _without_stop(entry: Entry, index: int) -> Entry:
    """Without the stop at the end of a lap."""
    laps = list(entry.laps)
    laps[index] = replace(laps[index], pit_in=False)
    laps[index + 1 : index + 2] = [replace(lap, pit_out=False) for lap in laps[index + 1 : index + 2]]
    return replace(entry, laps=tuple(laps))
