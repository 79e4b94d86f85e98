"""Laps after the chequered flag, which timing systems record and the race does not count."""

from collections.abc import Sequence

from hil.timing.laps import TOO_QUICK, Crossing
from hil.timing.model import Flag
from hil.timing.notes import Notes
from hil.timing.records import Record

_MAX_LAPS_AFTER_FLAG = 2  # more, and it is the flag that is wrong
_SLOWING_DOWN = 1.15  # of the lap before
_SAME_PACE = 0.03
_FEW_CARS = 0.1
_ENOUGH_CARS = 3


def drop_after_flag(car: list[Record], notes: Notes) -> None:
    """For a file that shows the finish flag."""
    for index, record in enumerate(car):
        if record.flag is not Flag.FINISH:
            continue
        if len(car) - index - 1 > _MAX_LAPS_AFTER_FLAG:
            notes.warn(record.place, "the car races on after the finish flag", "the flag is ignored")
            record.flag = None
            continue
        for phantom in car[index + 1 :]:
            notes.warn(phantom.place, "the lap comes after the finish flag", "it is dropped")
        del car[index + 1 :]
        return


def drop_unfinished(car: list[Record], notes: Notes) -> None:
    """FastF1 adds a row for the lap on which a car stops for good, and sometimes one after the flag."""
    if not car[-1].stated_s and not _reached_the_line(car):
        notes.warn(car.pop().place, "the car's last lap was not completed", "it is dropped")


def _reached_the_line(car: Sequence[Record]) -> bool:
    """The last sector ends at the line. Without it, the clock must show a lap like the one before."""
    last = car[-1]
    if last.clock_s is None:
        return False
    if last.sectors_s and last.sectors_s[-1]:
        return True
    before = car[-2] if len(car) > 1 else last
    if last.pit_in or before.clock_s is None or not (before_s := before.stated_s):
        return False
    return abs((last.clock_s - before.clock_s) / before_s - 1) <= _SAME_PACE


def drop_after_winner(cars: Sequence[list[Crossing]], notes: Notes) -> None:
    """For a file that cannot show the finish flag: each car ends at its first crossing after the winner."""
    _check_leaders(cars, notes)
    winner = _winner(cars)
    finish_s = winner[-1].end_s
    late = [car for car in cars if len(car) > 1 and car[-2].end_s > finish_s]
    # In a table that is cut at a lap number, slower cars run on and no lapped car stops.
    flagged = [
        car for car in cars if 1 < len(car) < len(winner) and car[-2].end_s <= finish_s < car[-1].end_s
    ]
    if flagged and len(late) <= max(1, _FEW_CARS * len(cars)):
        for car in late:
            if len(car) == 2 or car[-3].end_s <= finish_s:
                notes.warn(
                    car.pop().record.place, "the lap starts after the winner finished", "it is dropped"
                )


def _winner(cars: Sequence[list[Crossing]]) -> list[Crossing]:
    return max(cars, key=lambda car: (len(car), -car[-1].end_s))


def _check_leaders(cars: Sequence[list[Crossing]], notes: Notes) -> None:
    """The field finishes after its winner. A last lap before which it finished is suspect."""
    winner = _winner(cars)
    laps = len(winner)
    if laps < 2:
        return
    leaders = [car for car in cars if len(car) == laps]
    lap_before_s = min(car[laps - 2].end_s for car in cars if len(car) >= laps - 1)
    before = sum(lap_before_s <= car[-1].end_s < winner[-1].end_s for car in cars)
    after = sum(car[-1].end_s > winner[-1].end_s for car in cars)
    if before < _ENOUGH_CARS or before <= after:
        return
    if any(1 < len(car) < laps and car[-2].end_s > lap_before_s for car in cars):
        return  # others crossed the line twice since, so no flag fell a lap earlier
    fault = "the lap ends after most of the field has finished"
    if any(_ends_racing(car) for car in leaders):
        notes.warn(winner[-1].record.place, fault, "it is kept, as the file may end before the flag")
        return
    for car in leaders:
        notes.warn(car.pop().record.place, fault, "it is not a racing lap, and is dropped")


def _ends_racing(car: Sequence[Crossing]) -> bool:
    *earlier, last = car
    quickest_s = TOO_QUICK * min(lap.time_s for lap in earlier)
    return not last.record.pit_in and quickest_s < last.time_s < _SLOWING_DOWN * earlier[-1].time_s
