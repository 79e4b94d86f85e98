"""The timekeeper's session: its clock, which can stop or start again, and how long the race is to be."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from statistics import median_low

from controller.model.signals import SessionStatus

_DAY_S = 86_400
_JITTER_S = 1.5  # the feed's times are whole seconds, each rounded by itself
_CONVINCING = 3  # records in a row; the protocol has no checksum
_RESTART_S = 30.0  # a clock that goes back this far has been started again


class Continuity(Enum):
    FOLLOWS = auto()
    OUTLIER = auto()
    RESTARTED = auto()


@dataclass
class SessionClock:
    """It has stood for as long as the time of day has gained on it, however late its records arrive."""

    shown_s: float | None = None
    heard_at_s: float = 0.0  # on the events' clock
    origin_s: float = 0.0  # the time of day less the race time
    behind_s: float = 0.0  # race time less what it shows
    outliers: int = 0

    def read(self, shown_s: float, time_of_day_s: float, time_s: float, trusted: bool) -> Continuity:
        """A `trusted` restart needs no further records to confirm it."""
        if self.shown_s is None:
            self.set(shown_s, time_of_day_s, time_s, 0.0)
            return Continuity.FOLLOWS
        behind_s = math.remainder(time_of_day_s - shown_s - self.origin_s, _DAY_S)
        most_s = self.behind_s + max(time_s - self.heard_at_s, 0.0) + 2 * _JITTER_S
        if shown_s < self.shown_s - _JITTER_S or not self.behind_s - 2 * _JITTER_S <= behind_s <= most_s:
            self.outliers += 1
            restarted = shown_s < self.shown_s - _RESTART_S
            if self.outliers < _CONVINCING and not (restarted and trusted):
                return Continuity.OUTLIER
            if restarted:
                return Continuity.RESTARTED
            if not -_JITTER_S <= behind_s <= most_s + _RESTART_S:  # one of the two clocks has been set
                self.set(shown_s, time_of_day_s, time_s, self.behind_s)
                return Continuity.FOLLOWS
        stands = shown_s == self.shown_s and self.behind_s > 0
        if stands or abs(behind_s - self.behind_s) > _JITTER_S:
            self.behind_s = max(behind_s, 0.0)
        self.shown_s, self.heard_at_s, self.outliers = shown_s, time_s, 0
        return Continuity.FOLLOWS

    def set(self, shown_s: float, time_of_day_s: float, time_s: float, behind_s: float) -> None:
        self.shown_s, self.heard_at_s, self.outliers = shown_s, time_s, 0
        self.origin_s, self.behind_s = time_of_day_s - shown_s - behind_s, behind_s


@dataclass
class RaceLength:
    """The limits as race control has them. None until the feed has given one."""

    end_s: float | None = None
    laps: int | None = None
    ordered_end_s: float | None = None  # by the crew, in place of `end_s`
    recent_ends_s: list[float] = field(default_factory=list)
    recent_laps: list[int | None] = field(default_factory=list)

    def take(self, status: SessionStatus, race_s: float, stated_s: float) -> None:
        """`race_s` is the race time of the status, and `stated_s` the race file's time limit."""
        if status.to_go_s > 0:
            self._ends_at(race_s + status.to_go_s, stated_s)
        elif self.end_s is not None and status.laps_to_go is None:  # the time is up, perhaps early
            self._ends_at(min(race_s, self.end_s), stated_s)
        if status.laps_to_go is None:
            self._lasts(None)
        elif status.laps_to_go > 0 and status.leader_laps is not None:  # 0 also stands for no limit
            self._lasts(status.leader_laps + status.laps_to_go)

    def _ends_at(self, end_s: float, stated_s: float) -> None:
        self.recent_ends_s = [*self.recent_ends_s[1 - _CONVINCING :], end_s]
        if len(self.recent_ends_s) < _CONVINCING:
            return
        end_s = median_low(self.recent_ends_s)
        if abs(end_s - stated_s) <= _JITTER_S:
            self.end_s = stated_s
        elif self.end_s is None or abs(end_s - self.end_s) > _JITTER_S:
            self.end_s = end_s

    def _lasts(self, laps: int | None) -> None:
        # The count of laps to go and the leader's crossing come in either order, so the sum can flicker.
        self.recent_laps = [*self.recent_laps[1 - _CONVINCING :], laps]
        if self.recent_laps == [laps] * _CONVINCING:
            self.laps = laps
