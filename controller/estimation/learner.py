"""Turns the observations into samples, and keeps out those that say nothing about the car."""

from dataclasses import dataclass, field, replace

import numpy as np

from controller.estimation.driving import Sample, Samples, estimate, with_sample
from controller.estimation.learned import Learned
from controller.estimation.traffic import Company, Tally, allowance_j
from controller.model.maps.reference import Profile
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind

_ENTRY_SPEED = 0.1  # a car further than this share from the planned speed is recovering from something
_PACE_STEP = 0.01  # and a larger step in the planned speed has a cost of its own
_JUMP = 0.01  # of the capacity: a sample that is off by this much more than its own energy is a recalibration
_SLOWEST = 1.5  # times the modelled time: beyond it the car has spun or stopped
_PRIOR_CHARGE_S = 2.0  # what the file's charge curve counts for
_EARLIER_STOPS = 0.25  # what they count for at the next, since chargers and temperatures differ
_CHARGING_RANGE = (0.1, 3.0)


@dataclass(frozen=True)
class Leg:
    """The mini-sector being driven."""

    checkpoint: int
    time_s: float
    stored_j: float  # in the battery and in the car's speed
    modelled_s: float  # as planned, in clear air
    modelled_j: float
    clean: bool = True  # it can be a sample
    company: Company | None = None


@dataclass(frozen=True)
class Evidence:
    samples: Samples = ()
    leg: Leg | None = None  # if it can be learned from
    # As the last mini-sector was to end. None if that was disturbed: its end may have been only predicted,
    # and then the disturbance shows in the next.
    exit_mps: float | None = None
    top_j: float = 0.0  # the most that the battery has been seen to hold
    has_rivals: bool = False  # the feed has shown one
    tally: Tally = field(default_factory=Tally)


@dataclass(frozen=True)
class Charger:
    """Time on the charger, and what the file's curve would have taken for the same energy."""

    lap: int = 0  # that follows the last stop
    plugged_in_s: float = 0.0
    time_s: float = 0.0  # of the last reading
    to_full_s: float = 0.0  # by the curve, at that reading
    real_s: float = 0.0
    modelled_s: float = 0.0

    @property
    def rate(self) -> float:
        rate = (self.modelled_s + _PRIOR_CHARGE_S) / (self.real_s + _PRIOR_CHARGE_S)
        return min(max(rate, _CHARGING_RANGE[0]), _CHARGING_RANGE[1])


class Learner:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._sectors, self._kinetic_j = setup, setup.grid.sectors, setup.vehicle.kinetic_j
        lap = setup.maps.reference.profile(LapKind.BASE, setup.usual_pace)
        lost_j = np.diff((lap.used_j - self._kinetic_j(lap.speed_mps))[::STAGES])
        self._shares: list[float] = (lost_j / lost_j.sum()).tolist()
        # Braking in a mini-sector can raise the battery's level by this much.
        used_j = setup.maps.reference.table(LapKind.BASE).used_j
        self._rises_j = [
            float((used_j[:, nodes.start, None] - used_j[:, nodes]).max())
            for nodes in map(setup.grid.nodes, range(self._sectors))
        ]

    def arrive(self, seen: Observation, evidence: Evidence, learned: Learned) -> tuple[Evidence, Learned]:
        """At the start of a mini-sector: takes the one before it as a sample, if it is fit for that."""
        if seen.reports and not evidence.has_rivals:
            # A feed that times only the line shows no rival for a lap, so any saving may have been a tow.
            evidence = Evidence(top_j=evidence.top_j, has_rivals=True)
            learned = Learned(energy=max(learned.energy, 1.0), charging=learned.charging)
        leg, samples = evidence.leg, evidence.samples or ((),) * self._sectors
        left_the_box = seen.from_box and seen.sector == 0
        if leg and leg.checkpoint + 1 == self._checkpoint(seen) and not (seen.caution or left_the_box):
            sample = Sample(
                round(seen.time_s - leg.time_s, 3),
                leg.modelled_s,
                round(leg.stored_j - self._stored_j(seen)),
                leg.modelled_j,
            )
            if self._is_plausible(sample):
                samples = (
                    with_sample(samples, leg.checkpoint % self._sectors, sample) if leg.clean else samples
                )
                tally = self._tallied(evidence, leg, sample, learned)
                evidence = Evidence(
                    samples, None, evidence.exit_mps, evidence.top_j, evidence.has_rivals, tally
                )
        if seen.lap == 1 or (seen.lap == 2 and not evidence.has_rivals):
            # Traffic that is not known yet saves energy and costs time, so only a thirst can be trusted.
            energy = estimate(samples, self._shares, Learned(), in_traffic=False).energy
            learned = replace(learned, energy=max(energy, 1.0))
        elif seen.sector == 0 and (evidence.tally.laps or any(samples)):
            energy, doubt = evidence.tally.belief
            before = replace(learned, energy=energy, energy_doubt=doubt)
            learned = estimate(samples, self._shares, before, evidence.has_rivals)
        return evidence, learned

    def depart(
        self, seen: Observation, evidence: Evidence, lap: Profile, undisturbed: bool, company: Company | None
    ) -> Evidence:
        """The mini-sector is to be driven as in `lap`: if `undisturbed`, all on track and in clear air."""
        top_j, leg = min(max(evidence.top_j, seen.energy_j), self._setup.pack.max_j), None
        nodes = self._setup.grid.nodes(seen.sector)
        entry_mps, exit_mps = lap.speed_mps[nodes][::STAGES].tolist()
        # A full battery refuses what braking gives back, and it may be full below the file's max_soc.
        if seen.energy_j + self._rises_j[seen.sector] > top_j:
            undisturbed, company = False, None
        same_pace = abs((evidence.exit_mps or 0.0) - entry_mps) <= _PACE_STEP * entry_mps
        at_speed = abs(seen.speed_mps - entry_mps) <= _ENTRY_SPEED * entry_mps
        clean, company = undisturbed and same_pace and at_speed, company if at_speed else None
        if clean or company:
            lost_j = lap.energy_j(nodes) + self._kinetic_j(entry_mps) - self._kinetic_j(exit_mps)
            modelled_s = round(lap.time_s(nodes), 3)
            start = self._checkpoint(seen), seen.time_s, self._stored_j(seen)
            leg = Leg(*start, modelled_s, round(lost_j), clean, company)
        planned_mps = exit_mps if undisturbed else None
        return Evidence(evidence.samples, leg, planned_mps, top_j, evidence.has_rivals, evidence.tally)

    def in_box(self, seen: Observation, charger: Charger) -> Charger:
        to_full_s = float(self._setup.pack.time_to_full_s(seen.energy_j))
        if charger.lap != seen.lap:
            plugged_in_s = seen.time_s if seen.plugged_in_s is None else seen.plugged_in_s
            earlier = (_EARLIER_STOPS * charger.real_s, _EARLIER_STOPS * charger.modelled_s)
            return Charger(seen.lap, plugged_in_s, seen.time_s, to_full_s, *earlier)
        read = replace(charger, time_s=seen.time_s, to_full_s=to_full_s)
        if seen.full or to_full_s <= 0:  # since some time that we do not know
            return read
        return replace(
            read,
            real_s=max(charger.real_s + seen.time_s - charger.time_s, 0.0),
            modelled_s=charger.modelled_s + charger.to_full_s - to_full_s,
        )

    def _tallied(self, evidence: Evidence, leg: Leg, sample: Sample, learned: Learned) -> Tally:
        if not (leg.company and evidence.has_rivals):
            return evidence.tally
        sector, added_s = leg.checkpoint % self._sectors, sample.time_s - learned.lap_time * leg.modelled_s
        allowed_j = allowance_j(self._setup.maps.fronts, sector, leg.company, added_s)
        return evidence.tally.add(
            self._shares[sector], sample.lost_j, leg.modelled_j, allowed_j, learned.energy
        )

    def _is_plausible(self, sample: Sample) -> bool:
        most_off_j = sample.modelled_j + _JUMP * self._setup.pack.capacity_j
        return (
            sample.modelled_j > 0
            and abs(sample.lost_j - sample.modelled_j) <= most_off_j
            and sample.modelled_s / _SLOWEST <= sample.time_s <= _SLOWEST * sample.modelled_s
        )

    def _stored_j(self, seen: Observation) -> float:
        return seen.energy_j + self._kinetic_j(seen.speed_mps)

    def _checkpoint(self, seen: Observation) -> int:
        return (seen.lap - 1) * self._sectors + seen.sector
