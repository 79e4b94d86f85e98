"""Which laps of a race were raced, and which are held out of the fit."""

import math
from bisect import insort
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hil.timing.model import Entry, Flag, Lap, Timing

HELD_OUT_SHARE = 0.25
# Of a car's quick lap. A prototype stuck behind a GT car loses up to 17 %; a safety car costs 30 % or more.
SLOWEST_RACING_LAP = 1.2

_NEUTRALISED = (Flag.YELLOW, Flag.SAFETY_CAR, Flag.RED)


@dataclass(frozen=True, slots=True)
class Run:
    """One lap of one car."""

    car: str
    lap: Lap
    shows_pace: bool  # a flying lap at racing speed, as far as was known when it ended
    raced: bool  # a place won or lost on it was won or lost on the track


@dataclass(frozen=True)
class Race:
    source: str
    runs: tuple[Run, ...]  # each car's in order
    held_out_after_s: float
    loop_shares: tuple[float, ...]  # of the lap time, at which each timing sector ends; the last is 1


def sort_laps(timing: Timing) -> Race:
    """The held-out laps are the last ones, so that none can set the pace of a training lap."""
    training_laps = math.ceil((1 - HELD_OUT_SHARE) * max(len(entry.laps) for entry in timing.entries))
    held_out_after_s = min(
        entry.laps[training_laps - 1].end_s for entry in timing.entries if len(entry.laps) >= training_laps
    )
    finish_s = timing.finish_s
    runs = tuple(run for entry in timing.entries for run in _runs(entry, held_out_after_s, finish_s))
    training = [run.lap for run in runs if run.raced and run.lap.end_s <= held_out_after_s]
    return Race(timing.source, runs, held_out_after_s, _loop_shares(training))


def _runs(entry: Entry, held_out_after_s: float, finish_s: float) -> Iterator[Run]:
    quick_s = _quick_so_far_s(entry)
    # Laps behind a safety car at the start look quick until the first racing laps have been seen.
    settled_s = [each for lap, each in zip(entry.laps, quick_s, strict=True) if lap.end_s <= held_out_after_s]
    for index, (lap, so_far_s) in enumerate(zip(entry.laps, quick_s, strict=True)):
        # A flag is noted at the end of a lap, so the next lap starts under it.
        neutralised = any(each.flag in _NEUTRALISED for each in entry.laps[max(index - 1, 0) : index + 1])
        shows_pace = _is_flying(lap) and not neutralised and lap.time_s <= SLOWEST_RACING_LAP * so_far_s
        at_speed = not settled_s or lap.time_s <= SLOWEST_RACING_LAP * settled_s[-1]
        retires = lap is entry.laps[-1] and lap.end_s < finish_s
        yield Run(entry.number, lap, shows_pace, shows_pace and at_speed and not retires)


def _is_flying(lap: Lap) -> bool:
    return lap.number > 1 and not (lap.pit_in or lap.pit_out)


def _quick_so_far_s(entry: Entry) -> list[float]:
    """After each lap, the tenth percentile of the flying laps: unlike the best, it outgrows a faulty one."""
    times_s: list[float] = []
    quick_s = []
    for lap in entry.laps:
        if _is_flying(lap):
            insort(times_s, lap.time_s)
        quick_s.append(times_s[len(times_s) // 10] if times_s else math.inf)
    return quick_s


def _loop_shares(laps: list[Lap]) -> tuple[float, ...]:
    counts = Counter(len(lap.splits_s) for lap in laps)
    loops = max(counts, key=counts.__getitem__, default=0)
    if loops < 2:
        return (1.0,)
    splits_s = np.array([lap.splits_s for lap in laps if len(lap.splits_s) == loops])
    shares = np.cumsum(splits_s, axis=1) / splits_s.sum(axis=1, keepdims=True)
    return (*np.median(shares[:, :-1], axis=0).tolist(), 1.0)
