"""Race control: which flag is out, whether the pit lane is open, and when the chequered flag falls."""

import math
from collections.abc import Iterable

from controller.config.cautions import Caution
from controller.model.setup import Setup
from hil.world.field import Field
from hil.world.periods import Period
from hil.world.timetable import to_pit_exit_s


class RaceControl:
    def __init__(self, setup: Setup, field: Field, periods: Iterable[Period]) -> None:
        self._setup, self._field = setup, field
        self.periods = tuple(sorted(periods, key=lambda period: period.start_s))

    def period(self, from_s: float, to_s: float) -> Period | None:
        """The latest one that is in force at some time between two."""
        for period in reversed(self.periods):
            if period.start_s <= to_s and from_s < period.end_s:
                return period
        return None

    def pit_closed(self, time_s: float) -> bool:
        """For a caution, beside any hours that the rules give."""
        period = self.period(time_s, time_s)
        return period is not None and time_s < period.start_s + self._setup.cautions.pit_closed_s

    def release_s(self, pit_entry_s: float, time_s: float) -> float:
        """When a car may leave its box. After a red flag it may not jump the queue."""
        release_s, lane_s = time_s, to_pit_exit_s(self._setup.circuit, self._setup.grid)
        for period in self.periods:
            if period.caution is Caution.RED and period.start_s <= time_s and pit_entry_s < period.end_s:
                rejoin_s = self._field.queue_ahead_leaves_s(pit_entry_s, period.end_s)
                latest_s = period.end_s + self._setup.circuit.typical_lap_s  # should that car be stricken
                release_s = max(release_s, period.end_s, min(rejoin_s, latest_s) - lane_s)
        return release_s

    def restarted(self, since_s: float, time_s: float) -> bool:
        """Whether a red flag has ended between two times."""
        period = self.period(since_s, time_s)
        return period is not None and period.caution is Caution.RED and period.end_s <= time_s

    def rivals_flag_s(self, our_laps: int) -> float:
        """When a rival takes the chequered flag, if our car does not take it first.

        `our_laps` are those at the time limit. The flag falls for the first car to complete a lap more than
        the leader had then, so not for a rival that we have lapped.
        """
        laps = max(our_laps, self._field.flag(self._setup.duration_s)[0])
        return min(self._field.first_to_complete_s(laps + 1), self._rivals_home_s())

    def finish_opens_s(self, lap: int) -> float:
        """The earliest time at which ending this lap ends our race."""
        if lap == self._setup.rules.laps:
            return -math.inf
        limit_s = self._setup.duration_s
        laps, rivals_flag_s = self._field.flag(limit_s)
        return min(limit_s if lap > laps else rivals_flag_s, self._rivals_home_s())

    def _rivals_home_s(self) -> float:
        """When a rival wins a race over a number of laps."""
        laps = self._setup.rules.laps
        return self._field.first_to_complete_s(laps) if laps else math.inf
