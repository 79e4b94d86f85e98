"""The record of every change of order between our car and a rival."""

from hil.world.field import Counts, Field
from hil.world.result import Pass
from hil.world.traffic import Cause, Outcome


class PassLog:
    def __init__(self, field: Field) -> None:
        self._field = field
        self.passes: list[Pass] = []
        self.lap, self.sector = 1, 0  # where our car is
        self._cleared: set[int] = set()  # retired cars that we have passed, and so will not meet again

    def on_track(self, start: int, end: int, before: Counts, outcome: Outcome) -> None:
        """`before` are the laps that each car had started at the first mark, when we passed it."""
        field, time_s = self._field, outcome.exit_s
        gained = before - field.laps_started(end, time_s)
        for by_us, passes in ((True, outcome.passed), (False, outcome.passed_by)):
            for rival, cause in passes:
                self._note(time_s, rival.car, by_us, cause)
                gained[rival.car] -= 1 if by_us else -1
        for car in gained.nonzero()[0].tolist():
            laps = before.item(car)
            waits = laps == 0 and gained.item(car) > 0  # for its start group, off the track
            if waits or any(
                lap >= 0 and field.is_elsewhere(car, lap, start, end) for lap in (laps - 1, laps)
            ):
                self._note_places(time_s, car, gained.item(car))
            else:  # it came round again while we waited
                for _ in range(-gained.item(car)):
                    self._note(time_s, car, False, Cause.UNOPPOSED)

    def in_pit_lane(self, start: int, entry_s: float, end: int, exit_s: float) -> None:
        if exit_s > entry_s:
            gained = self._field.laps_started(start, entry_s) - self._field.laps_started(end, exit_s)
            for car in gained.nonzero()[0].tolist():
                self._note_places(exit_s, car, gained.item(car))

    def _note_places(self, time_s: float, car: int, gained: int) -> None:
        if car in self._cleared:
            return
        cause = Cause.PIT
        if gained > 0 and self._field.has_retired(car, time_s):
            cause = Cause.RETIRED
            self._cleared.add(car)
        for _ in range(abs(gained)):
            self._note(time_s, car, gained > 0, cause)

    def _note(self, time_s: float, car: int, by_us: bool, cause: Cause) -> None:
        self.passes.append(Pass(time_s, self.lap, self.sector, self._field.entries[car].number, by_us, cause))
