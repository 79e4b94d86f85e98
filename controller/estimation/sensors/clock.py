"""Race time, from the best source that there is. It runs on while the official clock is stopped."""

from dataclasses import dataclass
from enum import IntEnum

_SLACK_S = 5.0  # frames that were held up arrive in a bunch, and so seem to run ahead
_CONVINCING = 3  # readings in a row that agree with each other
_YIELDS_AFTER_S = 30.0
_SAME_SAMPLE_S = 0.5  # two of our own frames carry each time
_STOPPED_S = 2.0  # longer than a clock in whole seconds shows one value
_SLEW_S = 0.05  # for each reading: a feed that runs late has been held up, so it sets the clock back slowly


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
    shown_s: float = 0.0  # the last reading
    stopped_s: float = 0.0  # how long the car's clock has stood, in all
    is_stopped: bool = False
    repeats: int = 0
    outlier_offset_s: float = 0.0
    outliers: int = 0

    def at(self, time_s: float) -> float | None:
        return None if self.source is None else self.race_s + time_s - self.read_at_s

    def read(self, source: ClockSource, shown_s: float, time_s: float) -> bool:
        """False if the reading is rejected."""
        expected_s = self.at(time_s)
        if self.source is not None and source < self.source and time_s - self.read_at_s < _YIELDS_AFTER_S:
            return True
        if expected_s is None or source is not self.source:
            self._set(source, shown_s, time_s)
        elif source is ClockSource.CAR and shown_s == self.shown_s > 0:
            self._run_on(expected_s, time_s)
        elif self.shown_s - 1 <= shown_s <= expected_s - self._least_behind_s() + _SLACK_S:
            if self.is_stopped:  # it goes on from where it stood or, if it had only hung, from the true time
                self.stopped_s = behind_s if (behind_s := expected_s - shown_s) > _STOPPED_S else 0.0
            self._set(source, shown_s, time_s)
            if source is ClockSource.TIMING_FEED:
                self.race_s = max(shown_s, expected_s - _SLEW_S)
        elif self._convinces(shown_s - time_s):
            self._set(source, shown_s, time_s)
        else:
            return False
        return True

    def _least_behind_s(self) -> float:
        return self.stopped_s if self.source is ClockSource.CAR and not self.is_stopped else 0.0

    def _set(self, source: ClockSource, shown_s: float, time_s: float) -> None:
        self.source, self.shown_s, self.read_at_s = source, shown_s, time_s
        self.is_stopped, self.repeats, self.outliers = False, 0, 0
        self.race_s = shown_s + self._least_behind_s()

    def _run_on(self, expected_s: float, time_s: float) -> None:
        self.repeats += 1
        if self.repeats > 1 or time_s - self.read_at_s > _SAME_SAMPLE_S:
            self.race_s = expected_s
        self.read_at_s, self.outliers = time_s, 0
        behind_s = self.race_s - self.shown_s
        if self.is_stopped or (self.repeats >= _CONVINCING and behind_s > self.stopped_s + _STOPPED_S):
            self.is_stopped, self.stopped_s = True, behind_s

    def _convinces(self, offset_s: float) -> bool:
        agrees = abs(offset_s - self.outlier_offset_s) < _SLACK_S
        self.outliers, self.outlier_offset_s = self.outliers + 1 if agrees else 1, offset_s
        return self.outliers >= _CONVINCING
