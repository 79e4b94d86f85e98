"""One car's records become laps without a hole.

A row has up to three witnesses of a lap's length: its lap time, its sectors and the race clock. A lap is
settled from its own row and the laps before it. The next row is heard only when the witnesses disagree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from hil.timing.notes import Notes, car_and_lap
from hil.timing.records import Record

AGREE_S = 0.25  # three sectors and a lap time, each rounded to tenths, differ by up to 0.2 s
MAX_MISSING_LAPS = 10  # in a row; beyond that the file is an extract, not a race with a fault
TOO_QUICK = 0.8  # of a proven lap time
_START_SLACK_S = 1.0  # between the start signal and the start of the clock
_LEAST_LAP = 0.4  # of the car's best so far, which may have been behind the safety car
_SLOWEST_FIRST_LAP = 1.6  # of a usual one; any slower, and it could be two laps


@dataclass(slots=True)
class Crossing:
    """A settled lap, with the row it came from. A lap filled in from the clock has an empty record."""

    record: Record
    time_s: float
    end_s: float
    through_pit_lane: bool = False  # the pit mark of the record is not a stop


@dataclass(frozen=True)
class Start:
    """The field's first laps, against which a car that lacks its own is recognised."""

    usual_lap_s: float
    ends_s: tuple[float, ...]

    @classmethod
    def of(cls, firsts: Sequence[Record]) -> "Start":
        times_s = [time_s for record in firsts if (time_s := record.time_s or record.clock_s)]
        return cls(median(times_s or [0.0]), tuple(record.clock_s for record in firsts if record.clock_s))

    def was_a_lap_before(self, clock_s: float, time_s: float) -> bool:
        before_s = clock_s - time_s
        if before_s < _LEAST_LAP * time_s or abs(before_s - self.usual_lap_s) > abs(
            clock_s - self.usual_lap_s
        ):
            return False
        # A first lap under a red flag is long, but then other cars ended theirs at the same time.
        in_company = any(abs(end_s - before_s) < time_s / 2 for end_s in self.ends_s)
        return in_company or before_s <= _SLOWEST_FIRST_LAP * max(time_s, self.usual_lap_s)


def settle_laps(records: Sequence[Record], start: Start, notes: Notes) -> list[Crossing]:
    car = _Car(start, notes)
    for record, following in zip(records, [*records[1:], None], strict=True):
        car.add(record, following)
    return car.crossings


class _Car:
    def __init__(self, start: Start, notes: Notes) -> None:
        self.crossings: list[Crossing] = []
        self._start = start
        self._notes = notes
        self._end_s = 0.0
        self._best_s: float | None = None
        self._last_lap = 0  # as the file numbers it
        self._untimed: Record | None = None

    def add(self, record: Record, following: Record | None) -> None:
        if not (record.time_s or record.sectors_sum_s or record.clock_s):
            if following is None:
                self._notes.warn(record.place, "the car's last lap has no time", "it is dropped")
            self._untimed = self._untimed or record
            return
        if record.lap > self._last_lap + 1:
            self._fill_hole(record)
        elif not self.crossings:
            self._restore_first_lap(record)
        self._append(record, self._lap_time_s(record, following))
        self._last_lap, self._untimed = record.lap, None

    def _append(self, record: Record, time_s: float) -> None:
        # In whole microseconds, so that a day of sums gathers no error.
        time_s = round(time_s * 1e6) / 1e6
        self._end_s = round((self._end_s + time_s) * 1e6) / 1e6
        if self._best_s is None or time_s < self._best_s:
            self._best_s = time_s
        self.crossings.append(Crossing(record, time_s, self._end_s))

    def _could_be_a_lap(self, time_s: float, stated_s: float | None) -> bool:
        known_s = [each for each in (self._best_s, stated_s) if each]
        return time_s > max(AGREE_S, _LEAST_LAP * min(known_s, default=0.0))

    def _restore_first_lap(self, record: Record) -> None:
        if not (record.clock_s and record.time_s) or _agree(record.clock_s, record.sectors_sum_s):
            return
        if self._start.was_a_lap_before(record.clock_s, record.time_s):
            first_s = record.clock_s - record.time_s
            self._notes.warn(
                record.place,
                "the clock shows that the first lap was dropped",
                f"it is restored as {first_s:.3f} s, and the car's laps count one higher than in the file",
            )
            self._append(Record(record.line, record.car, 0), first_s)

    def _fill_hole(self, record: Record) -> None:
        first, count = self._last_lap + 1, record.lap - self._last_lap - 1
        place = car_and_lap(record.car, first) + (f" to {record.lap - 1}" if count > 1 else "")
        stated_s = record.time_s or record.sectors_sum_s
        if record.clock_s is None:
            raise self._notes.refusal(
                (self._untimed or record).line,
                f"{place} has no time, and no elapsed time gives it; enter the lap time",
            )
        # A row without a time of its own shares the hole with the laps that are missing.
        hole_s = record.clock_s - self._end_s - (stated_s or 0.0)
        each_s = hole_s / (count if stated_s else count + 1)
        if abs(hole_s) <= AGREE_S:
            self._notes.warn(place, "the lap numbers skip, but the clock does not", "the laps are renumbered")
            return
        if count > MAX_MISSING_LAPS:
            raise self._notes.refusal(
                record.line, f"{place} are missing; at most {MAX_MISSING_LAPS} in a row can be filled in"
            )
        if not self._could_be_a_lap(each_s, stated_s):
            raise self._notes.refusal(
                record.line, f"{place} is missing, and the clock leaves {hole_s:.3f} s, which is too little"
            )
        how = f"the clock gives {each_s:.3f} s" + (" each, shared evenly" if hole_s != each_s else "")
        self._notes.warn(place, "the lap is missing", how)
        for lap in range(first, record.lap):
            untimed = self._untimed if self._untimed and self._untimed.lap == lap else None
            self._append(untimed or Record(record.line, record.car, lap), each_s)

    def _lap_time_s(self, record: Record, following: Record | None) -> float:
        if record.clock_s is None:
            return self._without_clock_s(record)
        stated_s, by_clock_s = record.time_s or record.sectors_sum_s, record.clock_s - self._end_s
        if stated_s is None or abs(by_clock_s - stated_s) > _rounding_s(record.clock_s):
            time_s = self._disputed_s(record, stated_s, by_clock_s, following)
        else:
            time_s = stated_s
        if record.time_s is None:
            self._notes.warn(
                record.place, "the lap time is blank", f"the rest of the row gives {time_s:.3f} s"
            )
        return time_s

    def _without_clock_s(self, record: Record) -> float:
        stated_s, sum_s = record.time_s, record.sectors_sum_s
        if stated_s and not (sum_s and self._best_s and stated_s < TOO_QUICK * min(self._best_s, sum_s)):
            return stated_s
        assert sum_s is not None  # `add` passes no row without any time
        fault = "the lap time is impossibly quick" if stated_s else "the lap time is blank"
        self._notes.warn(record.place, fault, f"its sectors give {sum_s:.3f} s")
        return sum_s

    def _disputed_s(
        self, record: Record, stated_s: float | None, by_clock_s: float, following: Record | None
    ) -> float:
        """The clock decides, because gaps between cars rest on it, unless it alone is out of step."""
        slack_s = AGREE_S if self.crossings else _START_SLACK_S
        if stated_s and abs(by_clock_s - stated_s) <= slack_s and by_clock_s > 0:
            return by_clock_s
        possible = self._could_be_a_lap(by_clock_s, stated_s)
        if stated_s and self._only_clock_is_wrong(record, stated_s, possible, following):
            fault = "the elapsed time is out of step with the laps around it"
            self._notes.warn(record.place, fault, f"the lap time of {stated_s:.3f} s is used")
            return stated_s
        if not possible:
            raise self._notes.refusal(
                record.line,
                f"{record.place} ends {by_clock_s:.3f} s after the lap before by the clock, which is "
                "impossible; correct the elapsed time, or split the file if the clock was restarted",
            )
        if record.time_s:
            how = f"{by_clock_s:.3f} s from the clock replaces {record.time_s:.3f} s"
            self._notes.warn(record.place, "the lap time and the clock disagree", how)
        return by_clock_s

    def _only_clock_is_wrong(
        self, record: Record, stated_s: float, clock_possible: bool, following: Record | None
    ) -> bool:
        if following is None:
            return not clock_possible or _agree(record.time_s, record.sectors_sum_s)
        if following.clock_s is None or following.time_s is None:
            return not clock_possible
        back_in_step = _agree(self._end_s + stated_s + following.time_s, following.clock_s)
        return back_in_step and following.lap == record.lap + 1


def _agree(one_s: float | None, other_s: float | None) -> bool:
    return one_s is not None and other_s is not None and abs(one_s - other_s) <= AGREE_S


def _rounding_s(clock_s: float) -> float:
    """How far off a reading may be that shows only whole seconds, or only tenths."""
    milliseconds = round(clock_s * 1000)
    return 1.0 if milliseconds % 1000 == 0 else 0.1 if milliseconds % 100 == 0 else 0.0005
