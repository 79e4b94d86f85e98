"""The cars that we meet, by comparing our plan with their predicted times."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from operator import sub

from controller.config.tuning import TUNING
from controller.estimation.rival import Rival
from controller.estimation.rivals import Rivals
from controller.tactics.options import Encounter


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
class NearbyCar:
    """A rival on its lap nearest to ours."""

    rival: Rival
    checkpoint: int  # its own, at the start of our schedule
    leads_s: list[float]

    @property
    def is_ahead(self) -> bool:
        return self.leads_s[0] <= 0

    @property
    def lead_s(self) -> float:
        """How far ahead of it we would end the first mini-sector with a clear road."""
        return self.leads_s[1]

    @property
    def lead_sd_s(self) -> float:
        return self.rival.sd_s(self.checkpoint + 1)


def cars_around(rivals: Rivals, schedule: Schedule, now_s: float) -> list[NearbyCar]:
    """Those that come within reach of a schedule."""
    start_s, sectors, sector, cars = schedule.times_s[0], schedule.sectors, schedule.sector, []
    laps, ours_s = (len(schedule.times_s) - 1) / sectors, schedule.times_s[-1] - start_s
    reach_s = TUNING.reach_s
    for rival in rivals:
        # Most cars are far away, so a rough lead at each end of the schedule comes first.
        ahead, lap_s = (sector - rival.checkpoint) % sectors, rival.lap_s
        due_s = rival.next_lap_s[ahead] + rival.shift_s - start_s
        first_s = math.remainder(due_s, lap_s)
        last_s = first_s + laps * lap_s - ours_s
        if (first_s > reach_s and last_s > reach_s) or (first_s < -reach_s and last_s < -reach_s):
            continue
        if rival.is_racing(now_s) and not rival.is_unplaced:
            checkpoint = rival.checkpoint + ahead + round(-due_s / lap_s) * sectors
            leads_s = schedule.leads_s(rival, checkpoint, now_s)
            if math.isfinite(leads_s[0]):
                cars.append(NearbyCar(rival, checkpoint, leads_s))
    return cars


def car_ahead(cars: Iterable[NearbyCar]) -> NearbyCar | None:
    """The one that holds us up the most."""
    ahead = (car for car in cars if car.is_ahead and car.lead_s <= TUNING.crawling_s)
    return max(ahead, key=lambda car: car.lead_s, default=None)


def neighbours(cars: Sequence[NearbyCar], schedule: Schedule) -> tuple[Encounter | None, Encounter | None]:
    """The car ahead, and the first car behind that would get past."""
    ahead = car_ahead(cars)
    front = _encounter(ahead, schedule) if ahead else None
    if front and (beyond := car_ahead(car for car in cars if car is not ahead)):
        front = replace(front, next_car_lead_s=beyond.lead_s)
    behind = (_encounter(car, schedule) for car in cars if not car.is_ahead and car.lead_s < 0)
    return front, min(behind, key=meeting_point, default=None)


def meeting_point(encounter: Encounter) -> float:
    """The share of the mini-sector after which the two cars are level."""
    return encounter.gap_s / (encounter.gap_s + abs(encounter.lead_s) + 1e-9)


def _encounter(car: NearbyCar, schedule: Schedule) -> Encounter:
    start_s, *leads_s = car.leads_s[: TUNING.look_ahead + 2]
    gains_s = tuple(later_s - earlier_s for earlier_s, later_s in pairwise(leads_s))
    return Encounter(
        car.rival.name, abs(start_s), leads_s[0], gains_s, lapping=car.checkpoint > schedule.checkpoint
    )
