"""Puts each car's rows in the order of its laps, whatever is wrong with their numbers."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from hil.timing.header import HOW_TO_MAP
from hil.timing.notes import Notes
from hil.timing.records import OPENING_LAPS, Record
from hil.timing.spelling import within_half_a_day

_MAX_CLASHES = 0.25  # of a car's rows; with more, they are those of two cars or two races
_FEW_CLASHES = 2
_FORMATION_LAP = 1.25  # of the laps after it; a standing start costs less
_SAME_CROSSING_S = 0.01
_CHAINED_S = 2.0  # the clock may show whole seconds


def in_lap_order(cars: Sequence[list[Record]], notes: Notes) -> list[list[Record]]:
    ordered, mixed = [], []
    for rows in _without_strays(cars, notes):
        _mend_slips(rows, notes)
        laps, clashes = _by_lap(rows, notes)
        if len(clashes) > max(_FEW_CLASHES, _MAX_CLASHES * len(rows)):
            mixed.append((clashes[0], laps[clashes[0].lap]))
        else:
            ordered.append(_with_clashes(laps, clashes, notes))
    for record, first in mixed:
        cause = (
            f"{record.place} differs from the same lap on line {first.line}, and so do many more; the file "
            "may hold two races, or a spreadsheet may have made one number of 01 and 1"
        )
        if len(mixed) > len(ordered):
            raise notes.refusal(record.line, f"{cause}. If another column holds the car, {HOW_TO_MAP}")
        notes.lose(record.line, f"car {record.car}", "the car is left out", cause)
    return ordered


def _without_strays(cars: Sequence[list[Record]], notes: Notes) -> list[list[Record]]:
    """A mistyped car number makes a car of one row, and a hole in the laps of another."""
    if all(len(rows) > 1 for rows in cars):
        return list(cars)
    after_holes: dict[int, list[tuple[Record, list[Record]]]] = {}  # by the lap that is missing
    for rows in (rows for rows in cars if len(rows) > 1):
        laps = {record.lap for record in rows}
        for record in (record for record in rows if record.lap > 1 and record.lap - 1 not in laps):
            after_holes.setdefault(record.lap - 1, []).append((record, rows))
    strays = set()
    for stray in [rows[0] for rows in cars if len(rows) == 1]:
        owner = next((rows for after, rows in after_holes.get(stray.lap, ()) if _ends_at(stray, after)), None)
        if owner:
            notes.warn(
                stray.place, "the car has only this row", f"it is the missing lap of car {owner[0].car}"
            )
            owner.append(replace(stray, car=owner[0].car))
            strays.add(stray.car)
        elif stray.lap > 2 and len(cars) > 1:
            notes.lose(stray.line, stray.place, "the row is left out", "the car has no other lap")
            strays.add(stray.car)
    return [rows for rows in cars if rows[0].car not in strays]


def _ends_at(record: Record, after: Record) -> bool:
    if record.clock_s and after.clock_s and after.stated_s:
        return abs(after.clock_s - after.stated_s - record.clock_s) < _SAME_CROSSING_S
    return after.line == record.line + 1


def _mend_slips(rows: Sequence[Record], notes: Notes) -> None:
    """A row between laps 4 and 6 is lap 5, if no other row is."""
    laps = {record.lap for record in rows}
    for before, record, after in zip(rows, rows[1:], rows[2:], strict=False):
        lap = (before.lap + after.lap) // 2
        if abs(after.lap - before.lap) != 2 or lap in laps:
            continue
        repeated = any(_same(record, other) for other in (before, after))
        if not repeated and _could_follow(record, min(before, after, key=lambda each: each.lap)):
            _renumber(record, lap, notes)
            laps.add(lap)


def _renumber(record: Record, lap: int, notes: Notes) -> None:
    notes.warn(record.place, "the lap number is out of order", f"line {record.line} is taken as lap {lap}")
    record.lap = lap


def _same(one: Record, other: Record) -> bool:
    return replace(one, line=other.line) == other


def _by_lap(rows: Sequence[Record], notes: Notes) -> tuple[dict[int, Record], list[Record]]:
    """The first row of each lap, and the rows that differ from it."""
    laps: dict[int, Record] = {}
    clashes = []
    for record in rows:
        first = laps.setdefault(record.lap, record)
        if first is record:
            continue
        if _same(record, first):
            notes.warn(record.place, "the row is repeated", f"line {record.line} is ignored")
        else:
            clashes.append(record)
    return laps, clashes


def _with_clashes(laps: dict[int, Record], clashes: Sequence[Record], notes: Notes) -> list[Record]:
    """Of two rows with one number, the clock shows whether both are laps, and which."""
    extra: dict[int, list[Record]] = {}
    # The rows after which a lap is missing, by the second in which they end.
    open_ends = {
        round(each.clock_s): each for each in laps.values() if each.clock_s and each.lap + 1 not in laps
    }
    for record in clashes:
        kept = laps[record.lap]
        if _follows(kept, record) or (
            _follows(record, laps.get(record.lap - 1)) and not _follows(kept, laps.get(record.lap - 1))
        ):
            laps[record.lap], kept, record = record, record, kept
        before = open_ends.pop(round((record.clock_s or 0.0) - (record.stated_s or 0.0)), None)
        if before and before is not record and before.lap + 1 not in laps:
            _renumber(record, before.lap + 1, notes)
            laps[record.lap] = record
        elif _follows(record, extra.get(record.lap, [kept])[-1]):
            notes.warn(record.place, "two laps have this number", "the clock shows both, and both count")
            extra.setdefault(record.lap, []).append(record)
        else:
            notes.warn(record.place, "two rows differ", f"line {kept.line} is used, and not {record.line}")
    return [record for lap in sorted(laps) for record in (laps[lap], *extra.get(lap, ()))]


def _follows(record: Record, before: Record | None) -> bool:
    if before is None:
        return False
    if record.clock_s and before.clock_s and record.stated_s:
        step_s = record.clock_s - before.clock_s
        error_s = abs(within_half_a_day(step_s - record.stated_s))
        return error_s <= min(_CHAINED_S, record.stated_s / 2)
    if record.start_s and before.start_s and before.stated_s:
        return abs(within_half_a_day(record.start_s - before.start_s - before.stated_s)) <= _CHAINED_S
    return False


def _could_follow(record: Record, before: Record) -> bool:
    return not (record.clock_s and before.clock_s and record.stated_s) or _follows(record, before)


def settle_lap_zero(cars: Sequence[list[Record]], notes: Notes) -> None:
    """Lap 0 is the crossing that starts a car's race, the formation lap, or the first lap."""
    with_zero = [car for car in cars if car[0].lap == 0]
    ratios = [
        first_s / median(next_s)
        for car in with_zero
        if (first_s := car[0].stated_s)
        if (next_s := [time_s for record in car[1:OPENING_LAPS] if (time_s := record.stated_s)])
    ]
    if len(ratios) > len(cars) / 2 and 0.9 < median(ratios) < _FORMATION_LAP:
        notes.warn("all cars, lap 0", "the lap is at racing pace", "it counts as the first lap")
        for record in (record for car in cars for record in car):
            record.lap += 1
        return
    for car in with_zero:
        while car and car[0].lap == 0:
            zero = car.pop(0)
            if zero.stated_s or not zero.clock_s:
                notes.warn(zero.place, "the row is before the start", "it is dropped")
            if car and car[0].lap == 1 and _could_follow(car[0], zero):
                car[0].start_s = car[0].start_s or zero.clock_s
