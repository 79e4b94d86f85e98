"""Race control: which flag is out, whether the pit lane is open, and when the chequered flag falls."""

import math
from collections.abc import Iterable

from controller.config.cautions import Caution
from controller.model.setup import Setup
from hil.world.field import Field
from hil.world.periods import Period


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

    def pit_exit_opens_s(self, time_s: float) -> float:
        period = self.period(time_s, time_s)
        return period.end_s if period and period.caution is Caution.RED else time_s

    def restarted(self, since_s: float, time_s: float) -> bool:
        """Whether a red flag has ended between two times."""
        period = self.period(since_s, time_s)
        return period is not None and period.caution is Caution.RED and period.end_s <= time_s

    def rivals_flag_s(self) -> float:
        """When a rival takes the chequered flag, if our car does not take it first."""
        return min(self._field.flag(self._setup.duration_s)[1], self._rivals_home_s())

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
