"""The cars that we meet, by comparing our plan with their predicted times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from operator import sub

from controller.estimation.rival import Rival
from controller.estimation.rivals import Rivals
from controller.tactics.options import LOOK_AHEAD, Encounter

REACH_S = 4.0  # a car that never comes this near makes no difference
CRAWLING_S = 5.0  # a car this much slower over one mini-sector is driven around, whatever was decided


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

    def leads_s(self, rival: Rival, their_checkpoint: int, now_s: float) -> list[float]:
        """How far ahead of a rival we are at each checkpoint."""
        return list(map(sub, rival.times_s(their_checkpoint, len(self.times_s), now_s), self.times_s))


@dataclass(slots=True)
class Car:
    """A rival on its lap nearest to ours."""

    rival: Rival
    checkpoint: int  # its own, at the start of our schedule
    leads_s: list[float]

    @property
    def is_ahead(self) -> bool:
        return self.leads_s[0] <= 0


def cars_around(rivals: Rivals, schedule: Schedule, now_s: float) -> list[Car]:
    """Those that come within reach of a schedule."""
    start_s, sectors, sector, cars = schedule.times_s[0], schedule.sectors, schedule.sector, []
    laps, ours_s = (len(schedule.times_s) - 1) / sectors, schedule.times_s[-1] - start_s
    for rival in rivals:
        # Most cars are far away, so a rough lead at each end of the schedule comes first.
        ahead, lap_s = (sector - rival.checkpoint) % sectors, rival.lap_s
        due_s = rival.next_lap_s[ahead] + rival.shift_s - start_s
        first_s = math.remainder(due_s, lap_s)
        last_s = first_s + laps * lap_s - ours_s
        if (first_s > REACH_S and last_s > REACH_S) or (first_s < -REACH_S and last_s < -REACH_S):
            continue
        if rival.is_racing(now_s) and not rival.is_unplaced:
            checkpoint = rival.checkpoint + ahead + round(-due_s / lap_s) * sectors
            leads_s = schedule.leads_s(rival, checkpoint, now_s)
            if math.isfinite(leads_s[0]):
                cars.append(Car(rival, checkpoint, leads_s))
    return cars


def neighbours(cars: Sequence[Car], schedule: Schedule) -> tuple[Encounter | None, Encounter | None]:
    """The car ahead that holds us up the most, and the first car behind that would get past."""
    ahead = sorted(
        (car for car in cars if car.is_ahead and car.leads_s[1] <= CRAWLING_S),
        key=lambda car: -car.leads_s[1],
    )
    front = _encounter(ahead[0], schedule) if ahead else None
    if front and len(ahead) > 1:
        front = replace(front, next_car_lead_s=ahead[1].leads_s[1])
    behind = (_encounter(car, schedule) for car in cars if not car.is_ahead and car.leads_s[1] < 0)
    return front, min(behind, key=meeting_point, default=None)


def meeting_point(encounter: Encounter) -> float:
    """The share of the mini-sector after which the two cars are level."""
    return encounter.gap_s / (encounter.gap_s + abs(encounter.lead_s) + 1e-9)


def _encounter(car: Car, schedule: Schedule) -> Encounter:
    start_s, *leads_s = car.leads_s[: LOOK_AHEAD + 2]
    gains_s = tuple(later_s - earlier_s for earlier_s, later_s in pairwise(leads_s))
    return Encounter(
        car.rival.name, abs(start_s), leads_s[0], gains_s, lapping=car.checkpoint > schedule.checkpoint
    )
