"""The flags so far: how long this race's cautions last, and how fast they are run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from controller.config.cautions import CLOSING_UP, Caution
from controller.estimation.queue import USUAL_GAP, Queue, find_queue
from controller.estimation.rivals import Rivals
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES

_PRIOR_LAPS = 0.25  # what the race file's speed counts for
_SETTLING_S = 30.0  # until then the car is slowing, and its arrivals are badly predicted
_QUANTILES = (1 / 6, 1 / 2, 5 / 6)  # the middles of three equally likely ranges
_STILL_TO_COME = (0.1, 0.35, 0.9)  # of its age: the least that an overdue caution goes on for, at each
_NO_LIMIT = 0.95  # of a lap at the yellow's speed: a field that is quicker than this is not held to it
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Outlook:
    """The caution that is out, as it is expected to go."""

    caution: Caution
    lap_s: float
    may_end_s: tuple[float, ...]  # equally likely, and in order
    to_queue_s: float | None = None  # what the car is likely to gain by closing up; None under a speed limit
    queue: Queue | None = None  # once the feed shows one

    @property
    def ends_s(self) -> float:
        return self.may_end_s[len(self.may_end_s) // 2]

    @property
    def behind_safety_car(self) -> bool:
        return self.queue is not None or self.to_queue_s is not None

    def ending(self, end_s: float) -> "Outlook":
        return replace(self, may_end_s=(end_s,))


@dataclass(frozen=True)
class Record:
    """All cautions of one kind."""

    caution: Caution
    ended: int = 0
    lasted_s: float = 0.0
    driven_m: float = 0.0
    driving_s: float = 0.0
    queues: bool = False  # the cars have been seen to close up to one another


@dataclass(frozen=True)
class Flags:
    caution: Caution | None = None
    pit_closed: bool = False
    since_s: float = 0.0
    told_s: float = 0.0  # when the controller heard of it
    records: tuple[Record, ...] = ()
    passed: tuple[int, float] | None = None  # the last checkpoint under this caution, and when

    def differ(self, seen: Observation) -> bool:
        return (seen.caution, seen.pit_closed) != (self.caution, self.pit_closed)

    def after(self, setup: Setup, seen: Observation) -> "Flags":
        if seen.caution is None and not self.differ(seen):
            return self
        checkpoint = (seen.lap - 1) * setup.grid.sectors + seen.sector
        settled = seen.caution is self.caution and seen.time_s > self.told_s + _SETTLING_S
        stood = seen.sector == 0 and (seen.from_box or seen.caution is Caution.RED)
        passed = (checkpoint, seen.time_s) if settled and not stood else None
        flags = replace(self, caution=seen.caution, pit_closed=seen.pit_closed, passed=passed)
        if seen.caution is not self.caution:
            since_s = seen.caution_since_s if seen.caution else None
            flags = replace(flags, since_s=seen.known_s if since_s is None else since_s, told_s=seen.known_s)
            if self.caution:
                record = self._record(self.caution)
                lasted_s = record.lasted_s + seen.known_s - self.since_s
                flags = flags._with(replace(record, ended=record.ended + 1, lasted_s=lasted_s))
        elif self.caution and passed and self.passed and self.passed[0] + 1 == checkpoint:
            record, places = self._record(self.caution), setup.grid.places[::STAGES]
            length_m = setup.circuit.length_m * float(np.diff(places)[seen.sector - 1])
            driving_s = record.driving_s + max(seen.time_s - self.passed[1], 0.0)
            flags = flags._with(replace(record, driven_m=record.driven_m + length_m, driving_s=driving_s))
        return flags

    def outlook(self, setup: Setup, now_s: float) -> Outlook | None:
        if self.caution is None:
            return None
        record, cautions, length_m = self._record(self.caution), setup.cautions, setup.circuit.length_m
        usual_s = (cautions.expected_s(self.caution) + record.lasted_s) / (1 + record.ended)
        lengths_s = _lengths_s(usual_s, cautions.length_sd, max(now_s - self.since_s, 1.0))
        prior_s = _PRIOR_LAPS * length_m / cautions.speed_mps(self.caution)
        lap_s = (prior_s + record.driving_s) / (_PRIOR_LAPS + record.driven_m / length_m)
        to_queue_s = None
        if self.caution is Caution.SAFETY_CAR or record.queues:
            to_queue_s = max(USUAL_GAP * lap_s - (1 - 1 / CLOSING_UP) * (now_s - self.since_s), 0.0)
        return Outlook(self.caution, lap_s, tuple(self.since_s + each_s for each_s in lengths_s), to_queue_s)

    def having_queued(self, caution: Caution) -> "Flags":
        return self._with(replace(self._record(caution), queues=True))

    def with_queue(self, setup: Setup, outlook: Outlook, rivals: Rivals, now_s: float) -> Outlook:
        if outlook.caution is Caution.RED:
            return outlook
        sectors = setup.grid.sectors
        lines = ((rival, rival.checkpoint - rival.checkpoint % sectors) for rival in rivals)
        laps = [(rival.time_s(line - sectors, now_s), rival.time_s(line, now_s)) for rival, line in lines]
        if not laps and outlook.to_queue_s:  # alone, the car is the head of the queue
            return replace(outlook, to_queue_s=0.0)
        queue = find_queue(laps, self.since_s, now_s, outlook.lap_s)
        # Under a speed limit nobody can close up. But some series call their safety car a full-course yellow.
        limited_s = setup.circuit.length_m / setup.cautions.speed_mps(Caution.YELLOW)
        if queue is None or (outlook.caution is Caution.YELLOW and queue.lap_s > _NO_LIMIT * limited_s):
            return outlook
        return replace(outlook, lap_s=queue.lap_s, queue=queue)

    def opens_s(self, setup: Setup, now_s: float) -> float | None:
        """When race control is expected to open the pit lane; None if it is open."""
        if not self.pit_closed:
            return None
        outlook, closed_s = self.outlook(setup, now_s), setup.cautions.pit_closed_s
        if outlook is None:
            return now_s
        return max(self.since_s + closed_s, now_s) if closed_s else outlook.ends_s

    def _record(self, caution: Caution) -> Record:
        return next((each for each in self.records if each.caution is caution), Record(caution))

    def _with(self, record: Record) -> "Flags":
        others = (each for each in self.records if each.caution is not record.caution)
        return replace(self, records=(*others, record))


def _lengths_s(usual_s: float, sd: float, age_s: float) -> Iterator[float]:
    """Quantiles of a log-normal length with the mean `usual_s`, given that it is over `age_s`."""
    median_s = usual_s * math.exp(-(sd**2) / 2)
    outlived = min(_NORMAL.cdf(math.log(age_s / median_s) / sd), 0.999) if sd else 0.0
    for quantile, share in zip(_QUANTILES, _STILL_TO_COME, strict=True):
        length_s = median_s * math.exp(sd * _NORMAL.inv_cdf(outlived + quantile * (1 - outlived)))
        yield max(length_s, (1 + share) * age_s if age_s > usual_s else age_s)
