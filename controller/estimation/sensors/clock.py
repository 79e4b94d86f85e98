"""Race time, from the best source that there is."""

from dataclasses import dataclass
from enum import IntEnum

_SLACK_S = 5.0  # frames that were held up arrive in a bunch, and so seem to run ahead
_CONVINCING = 3  # readings in a row that agree with each other
_YIELDS_AFTER_S = 30.0


class ClockSource(IntEnum):
    """From the worst to the best."""

    OWN_START = 1  # counted from the green flag, or from when the car first moved
    TIMING_FEED = 2
    CAR = 3


@dataclass
class RaceClock:
    """Between readings it runs on the time at which events arrive."""

    source: ClockSource | None = None
    race_s: float = 0.0
    read_at_s: float = 0.0
    outlier_offset_s: float = 0.0
    outliers: int = 0

    def at(self, time_s: float) -> float | None:
        return None if self.source is None else self.race_s + time_s - self.read_at_s

    def read(self, source: ClockSource, race_s: float, time_s: float) -> bool:
        """False if the reading is rejected."""
        if self.source is not None and source < self.source and time_s - self.read_at_s < _YIELDS_AFTER_S:
            return True
        expected_s = self.at(time_s)
        if (
            expected_s is not None
            and source is self.source
            and not self.race_s - 1 <= race_s <= expected_s + _SLACK_S
        ):
            agrees = abs(race_s - time_s - self.outlier_offset_s) < _SLACK_S
            self.outliers, self.outlier_offset_s = self.outliers + 1 if agrees else 1, race_s - time_s
            if self.outliers < _CONVINCING:
                return False
        self.source, self.race_s, self.read_at_s, self.outliers = source, race_s, time_s, 0
        return True
