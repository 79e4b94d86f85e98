"""Which laps end in a pit stop, and which only follow the safety car through the pit lane."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hil.timing.laps import Crossing
from hil.timing.model import Flag
from hil.timing.notes import Notes

# Our assumptions. A pit lane takes from 15 s to 55 s at the speed limit.
_SHORT_PASS_S = 30.0
_LONGEST_PASS_S = 60.0
_SHORTER_THAN_A_STOP = 0.8
_SAME_PASS_S = 3.0  # cars in one queue take the same time to within this
_WHOLE_FIELD = 0.8
_SMALLEST_FIELD = 4
_NEUTRALISED = (Flag.SAFETY_CAR, Flag.YELLOW)
_NEUTRALISED_PACE = 1.3  # of the car's best so far, where the file has no flags


@dataclass(frozen=True, slots=True)
class _Visit:
    in_lap: Crossing
    neutralised: bool
    time_s: float | None  # in the pit lane
    same_tyres: bool | None


def mark_in_laps(car: Sequence[Crossing], has_marks: bool, notes: Notes) -> None:
    """An out-lap or a pit time shows that the lap before ended in the pit lane."""
    for before, lap in pairwise(each.record for each in car):
        # A pit time on an in-lap may be of a visit within that lap, as under a red flag.
        if not before.pit_in and (lap.pit_out or (lap.pit_time_s and not lap.pit_in)):
            before.pit_in = True
            if has_marks:
                notes.warn(before.place, "the next lap starts in the pit lane", "this one becomes an in-lap")


def find_passes(cars: Sequence[Sequence[Crossing]], notes: Notes) -> None:
    """Sets `through_pit_lane`, from the stops before and what the field did within the same lap."""
    visits = sorted((visit for car in cars for visit in _visits(car)), key=lambda each: each.in_lap.end_s)
    visits_s = [visit.in_lap.end_s for visit in visits]
    crossings_s = sorted(lap.end_s for car in cars for lap in car)
    stops_s: list[float] = []
    for visit in visits:
        lap = visit.in_lap
        if visit.neutralised:
            company = visits[_around(visits_s, lap)]
            field = _around(crossings_s, lap)
            whole_field = len(company) >= max(_SMALLEST_FIELD, _WHOLE_FIELD * (field.stop - field.start))
            lap.through_pit_lane = _is_pass(visit, company if whole_field else (), stops_s)
            if lap.through_pit_lane:
                fault = "the car passes through the pit lane behind the safety car"
                notes.warn(lap.record.place, fault, "this is not counted as a stop")
            elif whole_field and visit.time_s is None and visit.same_tyres is None:
                fault = "the whole field takes the pit lane behind the safety car"
                notes.warn(lap.record.place, fault, "without a pit time this is counted as a stop")
        if visit.time_s and not lap.through_pit_lane:
            insort(stops_s, visit.time_s)


def _visits(car: Sequence[Crossing]) -> list[_Visit]:
    visits = []
    best_s = car[0].time_s
    for lap, following in pairwise(car):
        best_s = min(best_s, lap.time_s)
        entry, leaving = lap.record, following.record
        if not entry.pit_in:
            continue
        time_s = leaving.pit_time_s
        if entry.pit_entry_s and leaving.pit_exit_s:
            time_s = leaving.pit_exit_s - entry.pit_entry_s
        same_tyres = None
        if entry.tyres and leaving.tyres:
            same_tyres = leaving.tyres == (entry.tyres[0], entry.tyres[1] + 1)
        neutralised = entry.flag in _NEUTRALISED if entry.flag else lap.time_s > _NEUTRALISED_PACE * best_s
        visits.append(_Visit(lap, neutralised, time_s, same_tyres))
    return visits


def _around(times_s: Sequence[float], lap: Crossing) -> slice:
    """One lap's worth of the sorted times, so each running car about once."""
    return slice(
        bisect_left(times_s, lap.end_s - lap.time_s / 2), bisect_right(times_s, lap.end_s + lap.time_s / 2)
    )


def _is_pass(visit: _Visit, field: Sequence[_Visit], stops_s: Sequence[float]) -> bool:
    """`field` is empty unless nearly every car took the pit lane on this lap."""
    if visit.time_s is not None and visit.time_s > _LONGEST_PASS_S:
        return False
    if visit.same_tyres is not None:  # a change of tyres takes too little time to show
        return visit.same_tyres and (visit.in_lap.record.flag is Flag.SAFETY_CAR or bool(field))
    if visit.time_s is None or visit.in_lap.record.pit_entry_s is not None:
        return False
    times_s = [each.time_s for each in field if each.time_s]
    if times_s:
        queue_s = min(times_s) + _SAME_PASS_S
        if visit.time_s <= queue_s and 2 * sum(time_s <= queue_s for time_s in times_s) >= len(times_s):
            return True
    shorter = not stops_s or visit.time_s < _SHORTER_THAN_A_STOP * stops_s[len(stops_s) // 2]
    return visit.in_lap.record.flag is not None and visit.time_s < _SHORT_PASS_S and shorter
