"""What a race's timing holds, in a few figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from hil.timing.model import SAME_GROUP_S, Entry, Flag, Lap, Timing

# As in qualifying, a lap within 107 % of the best is at racing speed.
_RACING_PACE = 1.07
_RACING_FLAGS = (None, Flag.GREEN, Flag.FINISH)


@dataclass(frozen=True)
class ClassSummary:
    name: str  # empty where the file has no classes
    cars: int
    best_lap_s: float
    typical_lap_s: float  # the median lap at racing speed


@dataclass(frozen=True)
class StartGroup:
    start_s: float  # of its first car
    cars: tuple[str, ...]


@dataclass(frozen=True)
class Summary:
    timing_format: str
    cars: int
    lap_rows: int  # after repairs
    most_laps: int
    pit_stops: int  # after which the car went out again
    duration_s: float  # until the winner took the flag
    loops: int  # timed parts of a lap; 1 where there are only lap times
    classes: tuple[ClassSummary, ...]  # the quickest first
    warnings: tuple[str, ...]
    order: tuple[str, ...]  # the cars' numbers: by laps, and then by who ended the last of them first
    start_groups: tuple[StartGroup, ...]
    unused_columns: tuple[str, ...]


def summarise(timing: Timing) -> Summary:
    entries = timing.entries
    classes: dict[str, list[Entry]] = {}
    for entry in entries:
        classes.setdefault(entry.car_class, []).append(entry)
    summaries = (_class_summary(name, cars) for name, cars in classes.items())
    return Summary(
        timing_format=timing.format.value if timing.format else "synthetic",
        cars=len(entries),
        lap_rows=sum(len(entry.laps) for entry in entries),
        most_laps=max(len(entry.laps) for entry in entries),
        pit_stops=sum(lap.pit_in for entry in entries for lap in entry.laps[:-1]),
        duration_s=timing.finish_s,
        loops=max(len(lap.splits_s) or 1 for entry in entries for lap in entry.laps),
        classes=tuple(sorted(summaries, key=lambda each: (each.typical_lap_s, each.name))),
        warnings=timing.warnings,
        order=tuple(each.number for each in sorted(entries, key=lambda e: (-len(e.laps), e.laps[-1].end_s))),
        start_groups=_start_groups(entries),
        unused_columns=timing.unused_columns,
    )


def _start_groups(entries: Sequence[Entry]) -> tuple[StartGroup, ...]:
    groups: list[list[Entry]] = []
    for entry in sorted(entries, key=lambda each: each.start_s):
        if not groups or entry.start_s - groups[-1][-1].start_s > SAME_GROUP_S:
            groups.append([])
        groups[-1].append(entry)
    return tuple(StartGroup(group[0].start_s, tuple(each.number for each in group)) for group in groups)


def racing_laps(entries: Sequence[Entry]) -> list[Lap]:
    """Flying laps at racing speed, or the nearest to that among the laps there are. Never empty."""
    laps = [lap for entry in entries for lap in entry.laps]
    flying = [
        lap
        for lap in laps
        if lap.number > 1 and not (lap.pit_in or lap.pit_out) and lap.flag in _RACING_FLAGS
    ] or laps
    # The tenth percentile stands for the best, so that a few faulty laps cannot set the pace.
    quick_s = sorted(lap.time_s for lap in flying)[len(flying) // 10]
    return [lap for lap in flying if lap.time_s <= _RACING_PACE * quick_s]


def _class_summary(name: str, entries: Sequence[Entry]) -> ClassSummary:
    best_s = min(lap.time_s for entry in entries for lap in entry.laps)
    return ClassSummary(name, len(entries), best_s, median(lap.time_s for lap in racing_laps(entries)))
