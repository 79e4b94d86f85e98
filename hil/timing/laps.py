"""One car's records become laps without a hole.

A row has up to three witnesses of a lap's length: its lap time, its sectors and the race clock. A lap is
settled from its own row and the laps before it. The next row is heard only when the witnesses disagree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from hil.timing.clock import rounding_s, usual_lap_s
from hil.timing.layouts import Layout
from hil.timing.model import Flag
from hil.timing.notes import Notes, car_and_lap
from hil.timing.records import AGREE_S, OPENING_LAPS, Record, agree
from hil.timing.spelling import DAY_S

MAX_MISSING_LAPS = 10  # in a row; beyond that the file is an extract, not a race with a fault
TOO_QUICK = 0.8  # of a proven lap time
LEAST_LAP = 0.4  # of the car's usual lap, which may have been behind the safety car
START_SLACK_S = 1.0  # between the start signal and the start of the clock
_SHORTEST_STOP_S = 15.0  # what the pit lane alone costs


@dataclass(slots=True)
class Crossing:
    """A settled lap, with the row it came from. A lap that was filled in has an empty record."""

    record: Record
    time_s: float
    end_s: float
    through_pit_lane: bool = False  # the pit mark of the record is not a stop


def settle_laps(
    records: Sequence[Record], start_s: float, field_lap_s: float, layout: Layout, notes: Notes
) -> list[Crossing]:
    car = _Car(start_s, usual_lap_s([records]) or field_lap_s, layout, notes)
    for record, following in zip(records, [*records[1:], None], strict=True):
        if not car.add(record, following):
            break
    return car.crossings


class _Car:
    def __init__(self, start_s: float, opening_lap_s: float, layout: Layout, notes: Notes) -> None:
        self.crossings: list[Crossing] = []
        self._opening_lap_s, self._layout, self._notes = opening_lap_s, layout, notes
        self._end_s = start_s
        self._shift_s = 0.0  # by which this car's readings of the clock have come to be ahead
        self._last_lap = 0  # as the file numbers it
        self._untimed: dict[int, Record] = {}

    def add(self, record: Record, following: Record | None) -> bool:
        """False if the car cannot be followed any further."""
        if not record.stated_s and not self._clock_can_time(record, following):
            if following is None:
                self._notes.warn(record.place, "the car's last lap has no time", "it is dropped")
            self._untimed[record.lap] = record
            return True
        if record.lap > self._last_lap + 1 and not self._fill_hole(record):
            return False
        self._append(record, self._lap_time_s(record, following))
        self._last_lap = record.lap
        return True

    def _append(self, record: Record, time_s: float) -> None:
        # In whole microseconds, so that a day of sums gathers no error.
        time_s = max(round(time_s * 1e6), 1) / 1e6
        self._end_s = round((self._end_s + time_s) * 1e6) / 1e6
        self.crossings.append(Crossing(record, time_s, self._end_s))

    def _by_clock_s(self, clock_s: float) -> float:
        return clock_s - self._shift_s - self._end_s

    def _usual_s(self) -> float:
        recent_s = [lap.time_s for lap in self.crossings[-OPENING_LAPS:]]
        return median(recent_s) if len(recent_s) > 2 else self._opening_lap_s

    def _could_be_a_lap(self, time_s: float, stated_s: float | None) -> bool:
        least_s = LEAST_LAP * min(self._opening_lap_s, self._usual_s(), stated_s or DAY_S)
        return max(AGREE_S, least_s) < time_s < DAY_S

    def _clock_can_time(self, record: Record, following: Record | None) -> bool:
        if record.clock_s is None or not 0 < self._by_clock_s(record.clock_s) < DAY_S:
            return False
        return not (following and following.clock_s and self._end_s < following.clock_s <= record.clock_s)

    def _fill_hole(self, record: Record) -> bool:
        first, count = self._last_lap + 1, record.lap - self._last_lap - 1
        place = car_and_lap(record.car, first) + (f" to {record.lap - 1}" if count > 1 else "")
        each_s, how = self._usual_s(), "the car's usual lap of {:.3f} s stands in"
        if record.clock_s is not None and abs(self._by_clock_s(record.clock_s)) < DAY_S:
            # A row without a time of its own shares the hole with the laps that are missing.
            hole_s = self._by_clock_s(record.clock_s) - (record.stated_s or 0.0)
            sharing = 0 if record.stated_s else 1
            if not self._could_be_a_lap(hole_s / (count + sharing), record.stated_s):
                count = min(count, round(hole_s / (each_s or DAY_S)) - sharing)
            if count < 1:
                self._notes.warn(
                    place, "the lap numbers skip, but the clock does not", "the laps are renumbered"
                )
                return True
            each_s = hole_s / (count + sharing)
            how = "the clock gives {:.3f} s" + (" each, shared evenly" if count + sharing > 1 else "")
        if count > MAX_MISSING_LAPS or not each_s:
            cause = f"{place} are missing; at most {MAX_MISSING_LAPS} in a row can be filled in"
            self._notes.lose(record.line, place, "the car is left out from here on", cause)
            return False
        fault = "the lap time is blank" if first in self._untimed else "the lap is missing"
        self._notes.warn(place, fault, how.format(each_s))
        for lap in range(first, first + count):
            self._append(self._untimed.get(lap) or Record(record.line, record.car, lap), each_s)
        return True

    def _lap_time_s(self, record: Record, following: Record | None) -> float:
        if record.clock_s is None:
            return self._without_clock_s(record)
        stated_s = record.stated_s
        if self._shift_s and agree(record.clock_s - self._end_s, stated_s):
            self._shift_s = 0.0
        time_s = self._by_clock_s(record.clock_s)
        if stated_s:
            in_step = abs(time_s - stated_s) <= max(rounding_s(record.clock_s), self._layout.clock_error_s)
            time_s = stated_s if in_step else self._disputed_s(record, stated_s, time_s, following)
        if record.time_s is None:
            self._notes.warn(
                record.place, "the lap time is blank", f"the rest of the row gives {time_s:.3f} s"
            )
        return time_s

    def _without_clock_s(self, record: Record) -> float:
        stated_s, sum_s = record.time_s, record.sectors_sum_s
        if stated_s and not (sum_s and stated_s < TOO_QUICK * min(self._opening_lap_s, sum_s)):
            return stated_s
        assert sum_s is not None  # `add` passes no row without any time
        fault = "the lap time is impossibly quick" if stated_s else "the lap time is blank"
        self._notes.warn(record.place, fault, f"its sectors give {sum_s:.3f} s")
        return sum_s

    def _disputed_s(
        self, record: Record, stated_s: float, by_clock_s: float, following: Record | None
    ) -> float:
        """The clock decides, because gaps between cars rest on it, unless the other witnesses outvote it."""
        error_s = by_clock_s - stated_s
        if abs(error_s) <= (AGREE_S if self.crossings else START_SLACK_S) and by_clock_s > 0:
            return by_clock_s
        used = f"the lap time of {stated_s:.3f} s is used"
        if self._back_in_step(record, stated_s, following):
            self._notes.warn(record.place, "the elapsed time is out of step with the laps around it", used)
            return stated_s
        confirmed = agree(record.time_s, record.sectors_sum_s)
        outvoted = confirmed and (following is None or not self._could_be_standing(record, error_s))
        if outvoted or not self._could_be_a_lap(by_clock_s, stated_s):
            self._shift_s += error_s
            self._notes.warn(record.place, "the clock jumps", f"{used}, and not {by_clock_s:.3f} s")
            return stated_s
        if record.time_s:
            how = f"{by_clock_s:.3f} s from the clock replaces {record.time_s:.3f} s"
            self._notes.warn(record.place, "the lap time and the clock disagree", how)
        return by_clock_s

    def _back_in_step(self, record: Record, stated_s: float, following: Record | None) -> bool:
        if following is None or following.clock_s is None or following.time_s is None:
            return False
        both_s = self._by_clock_s(following.clock_s)
        return following.lap == record.lap + 1 and agree(stated_s + following.time_s, both_s)

    def _could_be_standing(self, record: Record, extra_s: float) -> bool:
        """Some systems leave a stop or a stoppage out of both the lap time and the sectors."""
        laps = (record, *(lap.record for lap in self.crossings[-1:]))
        held = record.pit_out or any(lap.pit_in or lap.flag is Flag.RED for lap in laps)
        return extra_s > (_SHORTEST_STOP_S if held else TOO_QUICK * self._opening_lap_s)
