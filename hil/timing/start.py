"""When each car's first lap began.

The clock less the lap time is a car's wait after the start of the race. A wait is a rolling start, a later
start group, or a first lap that the timekeeper dropped.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from hil.timing.clock import SLOWEST_FIRST_LAP, rounding_s, usual_lap_s
from hil.timing.laps import LEAST_LAP, START_SLACK_S, TOO_QUICK
from hil.timing.layouts import Layout
from hil.timing.model import SAME_GROUP_S
from hil.timing.notes import Notes
from hil.timing.records import AGREE_S, Record, agree

_SAME_SIGNAL_S = 0.01
_QUICKEST_FIRST_LAP = 0.9  # of a usual one
_AMID_THE_FIELD = 0.05  # of a lap, from another car's first crossing


def settle_starts(cars: Sequence[list[Record]], layout: Layout, notes: Notes) -> list[float]:
    """Each car's start on the race clock. A dropped first lap is put back among the car's records."""
    waits_s = [_wait_s(car, layout) for car in cars]
    field = _Grid(cars, waits_s)
    starts_s: list[float | None] = []
    for car, wait_s in zip(cars, waits_s, strict=True):
        if wait_s and field.is_dropped_lap(wait_s, car):
            car.insert(0, Record(car[0].line, car[0].car, 0, clock_s=wait_s))
            starts_s.append(None)
        else:
            starts_s.append(wait_s and field.start_s(wait_s, car[0], notes))
    groups_s = sorted({start_s for start_s in starts_s if start_s and start_s > SAME_GROUP_S})
    settled_s = [
        _likeliest_start_s(car, groups_s) if start_s is None else start_s
        for car, start_s in zip(cars, starts_s, strict=True)
    ]
    for car, start_s in zip(cars, settled_s, strict=True):
        if car[0].lap == 0:
            car[0].time_s = (car[0].clock_s or 0.0) - start_s
            how = f"it is restored as {car[0].time_s:.3f} s, and the laps count one higher than in the file"
            notes.warn(car[1].place, "the clock shows that the first lap was dropped", how)
    return settled_s


def _wait_s(car: Sequence[Record], layout: Layout) -> float | None:
    """None where the car's rows do not say."""
    first = car[0]
    stated_s = first.stated_s
    if first.lap != 1 or first.clock_s is None:
        return None
    if stated_s is None:
        return None if first.start_s is None or layout.timed_from_signal else max(first.start_s, 0.0)
    wait_s = first.clock_s - stated_s
    slack_s = max(AGREE_S, rounding_s(first.clock_s) - AGREE_S, START_SLACK_S * layout.timed_from_signal)
    if wait_s <= slack_s or agree(first.clock_s, first.sectors_sum_s):
        return 0.0
    second = car[1] if len(car) > 1 else first
    if second.stated_s and second is not first and agree(second.clock_s, stated_s + second.stated_s):
        return 0.0  # it is the first reading of the clock that is wrong
    usual_s = usual_lap_s([car])
    too_quick = stated_s < TOO_QUICK * usual_s and first.clock_s < SLOWEST_FIRST_LAP * usual_s
    on_the_grid = (
        first.start_s is not None and abs(first.start_s) <= slack_s and wait_s < LEAST_LAP * stated_s
    )
    return 0.0 if too_quick or on_the_grid else round(wait_s, 6)


def _likeliest_start_s(car: Sequence[Record], groups_s: Sequence[float]) -> float:
    """For a car without a time for its first lap: the last start that leaves time for that lap."""
    timed = next((record for record in car if record.clock_s), None)
    if timed is None or timed.clock_s is None or not (lap_s := usual_lap_s([car])):
        return 0.0
    latest_s = timed.clock_s - (max(timed.lap, 1) - 1 + _QUICKEST_FIRST_LAP) * lap_s
    return max((start_s for start_s in groups_s if start_s <= latest_s), default=0.0)


class _Grid:
    """The whole field's waits and first crossings."""

    def __init__(self, cars: Sequence[Sequence[Record]], waits_s: Sequence[float | None]) -> None:
        self.lap_s = usual_lap_s(cars)
        self._waits_s = sorted(wait_s for wait_s in waits_s if wait_s is not None)
        self._ends_s = sorted(car[0].clock_s for car in cars if car[0].clock_s and car[0].lap == 1)

    def is_dropped_lap(self, wait_s: float, car: Sequence[Record]) -> bool:
        own_s = usual_lap_s([car])
        if wait_s < _QUICKEST_FIRST_LAP * min(own_s, car[0].stated_s or own_s):
            return False
        could_be_one_lap = wait_s <= SLOWEST_FIRST_LAP * max(own_s, self.lap_s)
        if self._is_everyones(wait_s):
            return could_be_one_lap
        if _near(self._waits_s, wait_s, _SAME_SIGNAL_S) > 1:
            return False
        if _near(self._waits_s, wait_s, SAME_GROUP_S) > 1:  # no group is started into passing traffic
            return _near(self._ends_s, wait_s, _AMID_THE_FIELD * own_s) > 0
        # A first lap under a red flag is long, but then other cars ended theirs at the same time.
        return could_be_one_lap or _near(self._ends_s, wait_s, own_s / 2) > 0

    def start_s(self, wait_s: float, first: Record, notes: Notes) -> float:
        if self._is_everyones(wait_s):
            return 0.0  # a stoppage that the lap times leave out
        if wait_s > LEAST_LAP * self.lap_s and _near(self._waits_s, wait_s, SAME_GROUP_S) == 1:
            notes.warn(first.place, "the car starts late and alone", f"it joins after {wait_s:.3f} s")
        return wait_s

    def _is_everyones(self, wait_s: float) -> bool:
        return min(wait_s, self._waits_s[0]) >= _QUICKEST_FIRST_LAP * self.lap_s


def _near(sorted_s: Sequence[float], time_s: float, within_s: float) -> int:
    return bisect_right(sorted_s, time_s + within_s) - bisect_left(sorted_s, time_s - within_s)
