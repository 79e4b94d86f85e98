"""Lap times that no car could drive, and that nothing else in their row corrects."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from heapq import nsmallest
from statistics import median

from hil.timing.laps import TOO_QUICK, Crossing
from hil.timing.limits import USUAL_LAP_S
from hil.timing.model import Flag
from hil.timing.notes import Notes
from hil.timing.records import Record, agree
from hil.timing.spelling import DAY_S

# Our assumptions, as shares of a usual lap.
_DOUBLE_TRIGGER = 0.2
_NOT_A_LAP = 0.6
_ALIKE = 0.1
_WHOLE_LAPS = 0.04  # how close a long lap must come to two or three usual ones
_MIN_LAPS_FOR_PACE = 4
_NEIGHBOURS = 15  # crossings on each side that show the field's pace at a time


def check_units(records: Sequence[Record], notes: Notes) -> None:
    """Refuses lap times in another unit than they appear to be in."""
    timed = [record for record in records if record.time_s]
    usual_s = median(record.time_s or 0.0 for record in timed) if timed else None
    if usual_s is not None and not USUAL_LAP_S[0] <= usual_s <= USUAL_LAP_S[1]:
        raise notes.refusal(
            timed[0].line,
            f"the usual lap time reads as {usual_s:g} s, which is not a lap; write times like 1:32.345 "
            "or in seconds, or give the unit, as in the title 'lap time (ms)' or --column lap_time_ms=TITLE",
        )


def blank_placeholders(cars: Sequence[Sequence[Record]], notes: Notes) -> None:
    """Systems write their largest number, or all nines, for a time that they missed."""
    totals_s = sorted(sum(record.time_s or 0.0 for record in car) for car in cars)
    race_s = totals_s[len(cars) // 2] if len(cars) > 2 else DAY_S
    for record in (record for car in cars for record in car):
        time_s = record.time_s
        if time_s and time_s > 500 and _is_placeholder(record, time_s, race_s):
            notes.warn(record.place, "the lap time is absurd", f"{time_s:,.3f} s is taken as blank")
            record.time_s = None
        if sum(filter(None, record.sectors_s)) > DAY_S:
            record.sectors_s = tuple(each if each and each < DAY_S / 2 else None for each in record.sectors_s)


def _is_placeholder(record: Record, time_s: float, race_s: float) -> bool:
    next_ms = round(time_s * 1000) + 1
    all_nines = next_ms % 600_000 == 0 or next_ms in (10**6, 10**7)  # 9:59.999, or 999.999
    outlasts_the_race = time_s > max(race_s, USUAL_LAP_S[1])
    return time_s >= DAY_S or ((all_nines or outlasts_the_race) and not agree(time_s, record.sectors_sum_s))


class FieldPace:
    """How quick the field is, over the race and at a time."""

    def __init__(self, cars: Sequence[Sequence[Crossing]]) -> None:
        laps = sorted((lap for car in cars for lap in car), key=lambda lap: lap.end_s)
        self._cars = len(cars)
        self._ends_s = [lap.end_s for lap in laps]
        self._laps = [(lap.record.car, lap.time_s) for lap in laps]
        self._times_s = sorted(lap.time_s for lap in laps)
        self.quick_s = self._times_s[len(laps) // 4]

    def is_no_lap(self, time_s: float, usual_s: float) -> bool:
        if time_s >= min(_NOT_A_LAP * usual_s, TOO_QUICK * self.quick_s):
            return False
        # Where most of a race is neutralised its racing laps look quick, but every car has them.
        slower, quicker = (bisect_right(self._times_s, time_s * each) for each in (1 + _ALIKE, 1 - _ALIKE))
        return time_s < _DOUBLE_TRIGGER * self.quick_s or slower - quicker < max(self._cars, 3)

    def others_s(self, lap: Crossing, usual_s: float) -> float:
        """What the other cars took for the laps that they ended at about the same time."""
        at = bisect_left(self._ends_s, lap.end_s)
        near = range(max(at - _NEIGHBOURS, 0), min(at + _NEIGHBOURS, len(self._laps)))
        laps = (self._laps[index] for index in near if abs(self._ends_s[index] - lap.end_s) < usual_s / 2)
        return median([time_s for car, time_s in laps if car != lap.record.car] or [usual_s])


def mend_short_laps(car: list[Crossing], field: FieldPace, notes: Notes) -> list[Crossing]:
    """A loop may fire twice, or stamp a crossing at the wrong time."""
    usual_s = median(lap.time_s for lap in car) if len(car) > 2 else field.quick_s
    mended: list[Crossing] = []
    end_s = car[0].end_s - car[0].time_s
    for lap, after in zip(car, [*car[1:], None], strict=True):
        before = mended[-1] if mended else None
        if not field.is_no_lap(lap.time_s, usual_s) or _mend(lap, before, after, usual_s, field, notes):
            mended.append(lap)
    for lap in mended:
        lap.end_s = end_s = round((end_s + lap.time_s) * 1e6) / 1e6
    return mended


def _mend(
    lap: Crossing,
    before: Crossing | None,
    after: Crossing | None,
    usual_s: float,
    field: FieldPace,
    notes: Notes,
) -> bool:
    """False if the lap does not remain."""
    place, fault, took = lap.record.place, "the lap is impossibly quick", f"its {lap.time_s:.3f} s"
    if before and before.time_s < (1 - _ALIKE) * usual_s and _make_laps(1, before, lap, usual_s):
        notes.warn(place, fault, f"{took} join the lap before")
        _join(before, lap, into=before)
        return False
    for first, second in ((before, lap), (lap, after)):
        if first and second and _is_stamped_wrongly(first, second, usual_s):
            _share(first, second, field.others_s(second, usual_s))
            how = f"it shares its time with the next lap: {first.time_s:.3f} s and {second.time_s:.3f} s"
            notes.warn(first.record.place, "the crossing is stamped at the wrong time", how)
            return True
    mistyped = lap.record.clock_s is None and lap.time_s > _DOUBLE_TRIGGER * usual_s
    if mistyped and after and not _make_laps(1, lap, after, usual_s):
        notes.warn(place, fault, f"the car's usual lap of {usual_s:.3f} s replaces {took}")
        lap.time_s, lap.record = usual_s, replace(lap.record, sectors_s=(), sections_s=())
        return True
    notes.warn(place, fault, f"{took} join the next lap" if after else f"{took} are dropped")
    if after:
        _join(lap, after, into=after)
    return False


def _make_laps(count: int, first: Crossing, second: Crossing, usual_s: float) -> bool:
    return abs((first.time_s + second.time_s) / (count * usual_s) - 1) <= _ALIKE


def _is_stamped_wrongly(first: Crossing, second: Crossing, usual_s: float) -> bool:
    if first.record.time_s is None and second.record.time_s is None:
        return first.time_s + second.time_s > 2 * TOO_QUICK * usual_s
    stopped = any(lap.record.pit_in or lap.record.pit_out for lap in (first, second))
    return not stopped and _make_laps(2, first, second, usual_s)


def _join(first: Crossing, second: Crossing, into: Crossing) -> None:
    one, other = first.record, second.record
    into.time_s = round(first.time_s + second.time_s, 6)
    into.record = replace(
        into.record,
        pit_in=other.pit_in or (one.pit_in and into is first),
        pit_out=one.pit_out or other.pit_out or (one.pit_in and into is second),
        flag=other.flag or one.flag,
    )


def _share(first: Crossing, second: Crossing, others_s: float) -> None:
    """Evenly, unless a stop or a stoppage lies in them. That stays in the lap that holds it."""
    both_s = first.time_s + second.time_s
    short_s = round(both_s / 2 if both_s < 2.5 * others_s else others_s, 6)
    long_s = round(both_s - short_s, 6)
    first.time_s, second.time_s = (long_s, short_s) if first.time_s > second.time_s else (short_s, long_s)
    for lap in (first, second):
        lap.record = replace(lap.record, sectors_s=(), sections_s=())


def check_quick_laps(cars: Sequence[Sequence[Crossing]], notes: Notes) -> None:
    # A lap time is proven once one car has gone as quickly twice.
    seconds = [nsmallest(2, (lap.time_s for lap in car))[1] for car in cars if len(car) >= _MIN_LAPS_FOR_PACE]
    proven_s = min(seconds, default=0.0)
    for lap in (lap for car in cars for lap in car if lap.time_s < TOO_QUICK * proven_s):
        times = f"{lap.time_s:.3f} s, where no car is twice under {proven_s:.3f} s"
        notes.warn(lap.record.place, "the lap is impossibly quick", f"it is kept at {times}")


def check_long_laps(car: Sequence[Crossing], field: FieldPace, notes: Notes) -> None:
    """A missed crossing makes one lap of two. It is kept, as a spin or an unmarked stop looks the same."""
    usual_s = median(lap.time_s for lap in car)
    for index, lap in enumerate(car):
        laps, record = round(lap.time_s / usual_s), lap.record
        if laps not in (2, 3) or abs(lap.time_s / (laps * usual_s) - 1) > _WHOLE_LAPS:
            continue
        around = [*car[max(index - 1, 0) : index], *car[index + 1 : index + 2]]
        stopped = record.pit_in or record.pit_out or (index > 0 and car[index - 1].record.pit_in)
        slowed = record.flag in (Flag.YELLOW, Flag.SAFETY_CAR, Flag.RED) or any(
            each.time_s > (1 + _ALIKE) * usual_s for each in around
        )
        if not (stopped or slowed) and field.others_s(lap, usual_s) < TOO_QUICK * lap.time_s:
            fault = f"the lap takes {'twice' if laps == 2 else 'three times'} the usual time, with no stop"
            how = f"{lap.time_s:.3f} s is kept, but if a crossing was missed the car is laps short"
            notes.warn(record.place, fault, how)
