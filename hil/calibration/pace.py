"""Each car's way through a timing sector, and the time that its earlier laps predicted for it."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from hil.calibration.laps import Race, Run

RECENT_LAPS = 5
FEWEST_LAPS = 2
CLEAR_AIR_LAPS = 10  # an older time belongs to other tyres, fuel or weather
CLEAR_AIR_GAPS = 2.0  # times the minimum gap, to the car in front at the end of the sector
# A car whose latest time is further than this from its prediction has no known pace, as when rain comes.
STEADY = 0.05


@dataclass(frozen=True, slots=True)
class _Time:
    lap: int
    time_s: float
    in_clear_air: bool


@dataclass(frozen=True, slots=True)
class Passage:
    run: Run
    entry_s: float
    exit_s: float
    predicted_s: float  # with a clear road


def passages(race: Race, first: int, last: int, min_gap_s: float) -> list[Passage]:
    """The raced passages from one loop to a later one, in order of entry.

    Loops count from 0, the finish line at the start of the lap.
    """
    timed = list(_timed(race, first, last))
    exits_s = np.array([exit_s for _, _, exit_s in timed])
    order = np.argsort(exits_s, kind="stable")
    clear = np.empty(len(timed), bool)
    clear[order] = np.diff(exits_s[order], prepend=-np.inf) >= CLEAR_AIR_GAPS * min_gap_s
    history: dict[str, deque[_Time]] = defaultdict(lambda: deque(maxlen=CLEAR_AIR_LAPS))
    found = []
    for (run, entry_s, exit_s), in_clear_air in zip(timed, clear.tolist(), strict=True):
        earlier = history[run.car]
        if run.raced and (predicted_s := _clear_road_s(earlier, run.lap.number)):
            found.append(Passage(run, entry_s, exit_s, predicted_s))
        if run.shows_pace:
            earlier.append(_Time(run.lap.number, exit_s - entry_s, in_clear_air))
    return sorted(found, key=lambda passage: passage.entry_s)


def _timed(race: Race, first: int, last: int) -> Iterator[tuple[Run, float, float]]:
    loops = len(race.loop_shares)
    for run in race.runs:
        lap = run.lap
        start_s = lap.end_s - lap.time_s
        if (first, last) == (0, loops):
            yield run, start_s, lap.end_s
        elif len(lap.splits_s) == loops:
            yield run, start_s + sum(lap.splits_s[:first]), start_s + sum(lap.splits_s[:last])


def _clear_road_s(earlier: deque[_Time], lap: int) -> float | None:
    """The second best recent time, since traffic only slows a car; or its time in clear air, if quicker.

    A car that has been held up for laps on end shows its pace only in those older times.
    """
    usable = [each for each in earlier if lap - each.lap <= CLEAR_AIR_LAPS]
    if len(usable) < FEWEST_LAPS:
        return None
    second_best_s = sorted(each.time_s for each in usable[-RECENT_LAPS:])[1]
    clear_s = [each.time_s for each in usable if each.in_clear_air][-RECENT_LAPS:]
    predicted_s = min(second_best_s, median(clear_s or [second_best_s]))
    return predicted_s if abs(usable[-1].time_s / predicted_s - 1) <= STEADY else None
