"""Our car's consumption and lap time against its model, from the mini-sectors that say something of them.

Laps in traffic give a first estimate of consumption. Laps in clear air refine it.

What is learned in traffic rests on the car file's slipstream, so in a dense pack little of it is believed.
One factor scales consumption at every pace. A battery that is full below `max_soc` is noticed at each stop,
but not planned for.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from controller.config.tuning import TUNING
from controller.estimation.clear_air import (
    Sample,
    SectorSamples,
    refine,
    usual_slack,
    usual_time,
    with_sample,
)
from controller.estimation.grip import Grip, GripEstimator, SectorRun
from controller.estimation.traffic import TrafficCondition, TrafficSums, allowance_j
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.state import ParameterEstimate
from controller.model.track.grid import STAGES, LapKind


@dataclass(frozen=True)
class CommandedDrive:
    """A mini-sector under green and all on track, as it began."""

    checkpoint: int
    time_s: float
    speed_mps: float
    energy_j: float
    kind: LapKind
    pace: float
    traffic: TrafficCondition
    # What heat adds to the reference drive.
    added_s: float = 0.0
    added_j: float = 0.0
    gauge_j: float | None = None  # as in its observation
    crew: float = 1.0  # what the driver and the tyres are known to multiply its time by


@dataclass(frozen=True)
class Samples:
    clear_air: SectorSamples = ()
    in_traffic: TrafficSums = field(default_factory=TrafficSums)
    # The planned speed at the end of the last mini-sector, if that was in clear air. An arrival is only
    # predicted, so a disturbance shows in the mini-sector after it.
    exit_mps: float | None = None
    top_j: float = 0.0  # the most that the battery has been seen to hold
    has_rivals: bool = False  # the feed has shown one
    # Over all drives: what the meter has counted, and what the battery's reports have taken off beside it.
    metered_j: float = 0.0
    unmetered_j: float = 0.0
    grip: Grip = field(default_factory=Grip)  # while it is low, it alone gives the estimates
    near_zone: bool = False  # a slow zone was to touch the mini-sector that was commanded last


class ParameterEstimator:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._sectors, self._kinetic_j = setup, setup.grid.sectors, setup.vehicle.kinetic_j
        self._shares: list[float] = (setup.usual_losses_j / setup.usual_losses_j.sum()).tolist()
        self._bounds_m: list[float] = (setup.circuit.length_m * setup.grid.places[::STAGES]).tolist()
        self._grip = GripEstimator(self._sectors)
        # Braking in a mini-sector can raise the battery's level by this much.
        used_j = setup.maps.reference.table(LapKind.BASE).used_j
        self._rises_j = [
            float((used_j[:, nodes.start, None] - used_j[:, nodes]).max())
            for nodes in map(setup.grid.nodes, range(self._sectors))
        ]

    def update(
        self,
        observation: Observation,
        drive: CommandedDrive | None,
        samples: Samples,
        estimate: ParameterEstimate,
        slowdowns: Callable[[], list[float]] = list,
    ) -> tuple[Samples, ParameterEstimate]:
        """`drive` is the mini-sector that was commanded last."""
        if observation.reports and not samples.has_rivals:
            # A feed that times only the line shows no rival for a lap, so any saving may have been a tow.
            samples, drive = Samples(top_j=samples.top_j, has_rivals=True), None
            estimate = ParameterEstimate(max(estimate.consumption, 1.0), charging=estimate.charging)
        telling = drive is not None and self._is_telling(observation, drive, samples)
        sample = self._sample(observation, drive) if drive and telling else None
        if drive and sample and not _is_early(observation, samples):
            samples, estimate = self._with_grip(drive, sample, samples, estimate, slowdowns)
        samples = self._with_drive(observation, drive, sample, samples, estimate)
        if samples.unmetered_j or estimate.gauge > 1:
            estimate = replace(estimate, gauge=self._gauge(samples))

        if samples.grip.dry:
            return samples, estimate
        if _is_early(observation, samples):
            # Traffic that is not known yet saves energy and costs time, so only more consumption is believed.
            first = refine(ParameterEstimate(), samples.clear_air, self._shares, in_traffic=False)
            estimate = replace(estimate, consumption=max(first.consumption, 1.0))
        elif observation.sector == 0 and (samples.in_traffic.laps or any(samples.clear_air)):
            consumption, consumption_sd = samples.in_traffic.estimate
            prior = replace(estimate, consumption=consumption, consumption_sd=consumption_sd)
            estimate = refine(prior, samples.clear_air, self._shares, samples.has_rivals)
        return samples, estimate

    def _is_telling(self, observation: Observation, drive: CommandedDrive, samples: Samples) -> bool:
        sector = drive.checkpoint % self._sectors
        # A full battery refuses what braking gives back, and it may be full below the file's max_soc.
        has_room = drive.energy_j + self._rises_j[sector] <= samples.top_j
        return has_room and not (samples.near_zone or self._near_a_zone(observation, sector))

    def _near_a_zone(self, observation: Observation, sector: int) -> bool:
        length_m, reach_m = self._setup.circuit.length_m, TUNING.zone_reach_m
        from_m, to_m = self._bounds_m[sector] - reach_m, self._bounds_m[sector + 1] + reach_m
        return any(
            (zone.start_m - from_m) % length_m <= to_m - from_m
            or (from_m - zone.start_m) % length_m <= (zone.end_m - zone.start_m) % length_m
            for zone in observation.slow_zones
        )

    def _with_grip(
        self,
        drive: CommandedDrive,
        sample: Sample,
        samples: Samples,
        estimate: ParameterEstimate,
        slowdowns: Callable[[], list[float]],
    ) -> tuple[Samples, ParameterEstimate]:
        sector, before, traffic = drive.checkpoint % self._sectors, samples.grip, drive.traffic
        if before.times:
            usual = before.times[sector]
        else:
            usual = (
                usual_time(samples.clear_air[sector]) if samples.clear_air else None
            ) or estimate.lap_time
        time_s, modelled_j = round(sample.time_s - traffic.added_s, 3), sample.modelled_j
        if not traffic.is_clear:
            modelled_j += round(
                allowance_j(self._setup.maps.curves, sector, drive.pace, traffic, traffic.added_s)
            )
        excess = round(time_s / (usual * sample.modelled_s) - 1, 4)
        run = SectorRun(
            sector, time_s, sample.modelled_s, sample.lost_j, modelled_j, excess, traffic.is_clear
        )
        grip, found = self._grip.update(
            before, run, estimate, lambda: usual_slack(samples.clear_air), slowdowns
        )
        if found.lap_time < estimate.lap_time and not before.dry:  # the samples so far were of a wet track
            samples = replace(samples, clear_air=(), in_traffic=TrafficSums())
        return replace(samples, grip=grip), found

    def _with_drive(
        self,
        observation: Observation,
        drive: CommandedDrive | None,
        sample: Sample | None,
        samples: Samples,
        estimate: ParameterEstimate,
    ) -> Samples:
        clear_air, in_traffic = samples.clear_air or ((),) * self._sectors, samples.in_traffic
        top_j, exit_mps = min(max(samples.top_j, observation.energy_j), self._setup.pack.max_j), None
        if drive and sample and not samples.grip.dry:
            sector = drive.checkpoint % self._sectors
            lap = self._setup.maps.reference.profile(drive.kind, drive.pace)
            entry_mps = lap.speed_mps.item(sector * STAGES)
            if abs(drive.speed_mps - entry_mps) <= TUNING.off_pace * entry_mps:
                if drive.traffic.is_clear:
                    exit_mps = lap.speed_mps.item((sector + 1) * STAGES)
                    if abs((samples.exit_mps or 0.0) - entry_mps) <= TUNING.steady * entry_mps:
                        clear_air = with_sample(clear_air, sector, sample)
                if samples.has_rivals:
                    added_s = sample.time_s - estimate.lap_time * sample.modelled_s
                    allowed_j = allowance_j(
                        self._setup.maps.curves, sector, drive.pace, drive.traffic, added_s
                    )
                    in_traffic = in_traffic.add(self._shares[sector], sample, allowed_j, estimate.consumption)
        metered_j, unmetered_j = samples.metered_j, samples.unmetered_j
        if drive and observation.gauge_j is not None and not observation.from_box:
            reported_j = _reported_j(observation, drive)
            metered_j += drive.energy_j - observation.energy_j + reported_j
            unmetered_j -= reported_j
        kept = clear_air, in_traffic, exit_mps, top_j, samples.has_rivals, metered_j, unmetered_j
        return Samples(*kept, samples.grip, self._near_a_zone(observation, observation.sector))

    def _gauge(self, samples: Samples) -> float:
        """A state of charge can stand still and then drop, so only a long run says that the battery is small.

        One that falls too slowly is not believed.
        """
        telling_j = TUNING.gauge_run * self._setup.pack.capacity_j
        excess = samples.unmetered_j * samples.metered_j / (samples.metered_j**2 + telling_j**2)
        return min(1 + max(excess, 0.0), TUNING.most_error)

    def _sample(self, observation: Observation, drive: CommandedDrive) -> Sample | None:
        """None if the drive was cut short, or if the car spun or its battery recalibrated."""
        if observation.caution or observation.checkpoint(self._sectors) != drive.checkpoint + 1:
            return None
        lap, kinetic_j = self._setup.maps.reference.profile(drive.kind, drive.pace), self._kinetic_j
        sector = drive.checkpoint % self._sectors
        nodes, climb_j = self._setup.grid.nodes(sector), self._setup.climbs_j[sector]
        entry_mps, exit_mps = lap.speed_mps[nodes][::STAGES].tolist()
        slowed_j = kinetic_j(drive.speed_mps) - kinetic_j(observation.speed_mps)
        sample = Sample(
            time_s=round(observation.time_s - drive.time_s, 3),
            modelled_s=round(drive.crew * (lap.time_s(nodes) + drive.added_s), 3),
            lost_j=round(
                drive.energy_j - observation.energy_j + _reported_j(observation, drive) + slowed_j - climb_j
            ),
            modelled_j=round(
                lap.energy_j(nodes) + drive.added_j + kinetic_j(entry_mps) - kinetic_j(exit_mps) - climb_j
            ),
        )
        most_off_j = sample.modelled_j + TUNING.battery_jump * self._setup.pack.capacity_j
        plausible = (
            sample.modelled_j > 0
            and abs(sample.lost_j - sample.modelled_j) <= most_off_j
            and 1 / TUNING.most_error <= sample.time_s / sample.modelled_s <= TUNING.most_error
        )
        return sample if plausible else None


def _is_early(observation: Observation, samples: Samples) -> bool:
    """Whether there may be rivals that the feed has yet to show."""
    return observation.lap == 1 or (observation.lap == 2 and not samples.has_rivals)


def _reported_j(observation: Observation, drive: CommandedDrive) -> float:
    """What the battery's own reports have added to its level during a drive. It is no consumption."""
    return (
        0.0 if observation.gauge_j is None or drive.gauge_j is None else observation.gauge_j - drive.gauge_j
    )
