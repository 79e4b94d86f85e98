"""A lap's times from loop to loop, made to add up to the lap."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from hil.timing.laps import Crossing
from hil.timing.notes import Notes
from hil.timing.records import AGREE_S, OPENING_LAPS, Record, agree

MAX_SCALED_S = 1.0  # a larger error is in one sector, and scaling would spread it over the others
_EXACT_S = 1e-9


@dataclass(frozen=True)
class Loops:
    """The sector and section columns that are in use. A header may list loops that a circuit lacks."""

    sectors: tuple[int, ...]
    sections: tuple[int, ...]

    @classmethod
    def of(cls, cars: Sequence[Sequence[Record]]) -> "Loops":
        """From the opening laps alone, so that the end of a race cannot change how its start is read."""
        opening = [record for car in cars for record in car[:OPENING_LAPS]]
        sectors = _filled([record.sectors_s for record in opening], 0.0)
        sections = tuple(  # in their order round the lap, wherever their columns stand
            sorted(
                _filled([record.sections_s for record in opening], 0.5),
                key=lambda index: median(filter(None, (record.sections_s[index] for record in opening))),
            )
        )
        return cls(sectors, sections if len(sections) > len(sectors) else ())


def keep_loops(cars: Sequence[Sequence[Record]]) -> None:
    """Leaves each record with only the columns in use."""
    loops, sample = Loops.of(cars), cars[0][0]
    if len(loops.sectors) == len(sample.sectors_s) and not sample.sections_s:
        return
    for record in (record for car in cars for record in car):
        record.sectors_s = tuple(record.sectors_s[index] for index in loops.sectors)
        record.sections_s = tuple(record.sections_s[index] for index in loops.sections)


def separate_sectors(cars: Sequence[Sequence[Record]]) -> None:
    """Some tables give the time at each loop since the line, or on the clock, not since the loop before."""
    opening = [each for car in cars for each in car[:OPENING_LAPS] if each.time_s and each.sectors_sum_s]
    running = [record for record in opening if _is_running(record)]
    if 2 * len(running) <= len(opening):
        return
    on_clock = 2 * sum(_ends_on_clock(record) for record in running) > len(running)
    lacks_line = not on_clock and 2 * sum(agree(each.sectors_s[-1], each.time_s) for each in running) < len(
        running
    )
    for record in (record for car in cars for record in car):
        line_s: float | None = 0.0
        if on_clock:
            line_s = record.clock_s - record.time_s if record.clock_s and record.time_s else None
        passed_s = (line_s, *record.sectors_s, *([record.time_s] if lacks_line else []))
        record.sectors_s = tuple(each if each and each > 0 else None for each in _between_s(passed_s))


def _is_running(record: Record) -> bool:
    passed_s = [each or 0.0 for each in record.sectors_s]
    time_s = record.time_s or 0.0
    rises = all(before < after for before, after in pairwise(passed_s))
    ends_in_time = passed_s[-1] <= time_s + AGREE_S or agree(passed_s[-1], record.clock_s)
    return rises and ends_in_time and sum(passed_s) > time_s + MAX_SCALED_S


def _ends_on_clock(record: Record) -> bool:
    return agree(record.sectors_s[-1], record.clock_s) and not agree(record.clock_s, record.time_s)


def _between_s(passed_s: Sequence[float | None]) -> list[float | None]:
    return [None if start is None or end is None else end - start for start, end in pairwise(passed_s)]


def splits_s(lap: Crossing, notes: Notes) -> tuple[float, ...]:
    """The finest loops of the file; empty if they cannot all be known."""
    record = lap.record
    sectors_s = _fitted(record.sectors_s, lap, "sectors", notes)
    if not record.sections_s:
        return sectors_s
    return _fitted(_between_s((0.0, *record.sections_s)), lap, "sections", notes)


def _filled(rows: Sequence[Sequence[float | None]], share: float) -> tuple[int, ...]:
    counts = [sum(cell is not None for cell in column) for column in zip(*rows, strict=True)]
    used = tuple(index for index, count in enumerate(counts) if count > share * len(rows))
    return used if len(used) > 1 else ()


def _fitted(parts_s: Sequence[float | None], lap: Crossing, name: str, notes: Notes) -> tuple[float, ...]:
    known_s = tuple([part_s for part_s in parts_s if part_s is not None])
    missing = len(parts_s) - len(known_s)
    if not known_s or missing > 1:
        return ()
    sum_s = sum(known_s)
    rest_s = lap.time_s - sum_s
    if not missing and abs(rest_s) < _EXACT_S and min(known_s) > 0:
        return known_s
    place = lap.record.place
    if min(known_s) <= 0 or (rest_s <= AGREE_S if missing else abs(rest_s) > MAX_SCALED_S):
        how = f"they make {sum_s:.3f} s of {lap.time_s:.3f} s, and are dropped"
        notes.warn(place, f"the {name} do not fit the lap", how)
        return ()
    if missing:
        # The first sector of a race starts on the grid, not at a loop, and FastF1 never has it.
        if lap.record.lap > 1 or parts_s[0] is not None:
            notes.warn(place, f"one of the {name} is blank", f"the lap time gives {rest_s:.3f} s")
        return tuple(round(rest_s, 6) if part_s is None else part_s for part_s in parts_s)
    if abs(rest_s) > AGREE_S:
        how = f"they make {sum_s:.3f} s, and are scaled to {lap.time_s:.3f} s"
        notes.warn(place, f"the {name} do not add up to the lap", how)
    return tuple(round(part_s * lap.time_s / sum_s, 9) for part_s in known_s)
