"""Finds the one interaction of a mini-sector, by comparing our plan with the rivals' predicted times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from controller.interactions.options import LOOK_AHEAD, Encounter
from controller.interactions.rivals import Rival


@dataclass(frozen=True)
class Schedule:
    """When we pass a run of checkpoints with a clear road."""

    checkpoint: int  # the first
    sectors: int  # in a lap
    times_s: tuple[float, ...]

    @classmethod
    def of(cls, checkpoint: int, sectors: int, start_s: float, sector_times_s: Sequence[float]) -> "Schedule":
        return cls(checkpoint, sectors, tuple(accumulate(sector_times_s, initial=start_s)))

    @property
    def sector(self) -> int:
        return self.checkpoint % self.sectors

    def leads_s(self, rival: Rival, their_checkpoint: int, now_s: float, count: int) -> list[float]:
        """How far ahead of a rival we are at each checkpoint."""
        return [
            rival.time_s(their_checkpoint + k, now_s) - ours_s
            for k, ours_s in enumerate(self.times_s[:count])
        ]


def neighbours(
    near: Sequence[Rival], schedule: Schedule, now_s: float
) -> tuple[Encounter | None, Encounter | None]:
    """The car ahead that holds us up the most, and the first car behind that would get past."""
    sector = schedule.sector
    ahead, behind = [], []
    for rival in near:
        passage = rival.last_passage(sector, schedule.times_s[0], now_s)
        if rival.checkpoint <= passage and math.isfinite(rival.time_s(passage, now_s)):
            ahead.append(_encounter(rival, passage, schedule, now_s))
        chaser = passage + schedule.sectors
        if rival.time_s(chaser + 1, now_s) < schedule.times_s[1]:
            behind.append(_encounter(rival, chaser, schedule, now_s))
    ahead.sort(key=lambda each: -each.lead_s)
    if len(ahead) > 1:
        ahead[0] = replace(ahead[0], next_car_lead_s=ahead[1].lead_s)
    return ahead[0] if ahead else None, min(behind, key=meeting_point, default=None)


def meeting_point(encounter: Encounter) -> float:
    """The share of the mini-sector after which the two cars are level."""
    return encounter.gap_s / (encounter.gap_s + abs(encounter.lead_s) + 1e-9)


def _encounter(rival: Rival, their_checkpoint: int, schedule: Schedule, now_s: float) -> Encounter:
    start_s, *leads_s = schedule.leads_s(rival, their_checkpoint, now_s, LOOK_AHEAD + 2)
    gains_s = tuple(later_s - earlier_s for earlier_s, later_s in pairwise(leads_s))
    return Encounter(
        rival.name, abs(start_s), leads_s[0], gains_s, lapping=their_checkpoint > schedule.checkpoint
    )
