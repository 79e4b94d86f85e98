"""All that the controller is given before the start."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import Cautions
from controller.config.crew import RaceDriver, Tyres
from controller.config.race import PlannerLimits, Racecraft
from controller.config.rules import Charging, Rules
from controller.model.heat import ThermalParts
from controller.model.maps.maps import Maps
from controller.model.odds import Odds
from controller.model.track.circuit import Circuit
from controller.model.track.grid import STAGES, Grid, LapKind
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import BRAKING_MPS, CRAWL_MPS, Vehicle


@dataclass(frozen=True, eq=False)
class Setup:
    duration_s: float
    vehicle: Vehicle
    pack: Pack
    circuit: Circuit
    grid: Grid
    maps: Maps
    odds: Odds
    rules: Rules
    cautions: Cautions
    racecraft: Racecraft
    limits: PlannerLimits
    library: Path  # libboxlap
    as_published: bool = False  # the paper's method, with none of our additions: Problem 1 plans
    thermal: ThermalParts = ThermalParts()  # noqa: RUF009 (it is a tuple)
    standing_start: bool = False
    drivers: tuple[RaceDriver, ...] = ()
    tyres: Tyres | None = None

    @property
    def start_mps(self) -> float:
        return CRAWL_MPS if self.standing_start else self.rolling_start_mps

    @property
    def rolling_start_mps(self) -> float:
        return float(self.maps.reference.profile(LapKind.BASE, self.usual_pace).speed_mps[0])

    @cached_property
    def usual_pace(self) -> float:
        """At which a joule wins as much time on track as it costs in the box; or that lasts the race."""
        reference, rules, pack = self.maps.reference, self.rules, self.pack
        base, usable_j = reference.table(LapKind.BASE), pack.max_j - self.maps.floor_j
        if rules.charge is Charging.SWAP:
            lane_s = reference.table(LapKind.OUT_IN).elapsed_s.item(0, -1) - base.elapsed_s.item(0, -1)
            return reference.pace_at_price((lane_s + (rules.swap_time or 0.0)) / usable_j)
        if rules.charge is Charging.NONE:
            laps = np.minimum(self.duration_s / base.elapsed_s[:, -1], rules.laps or np.inf)
            return reference.pace_within(laps * base.used_j[:, -1], usable_j)
        return reference.pace_at_price(1 / pack.peak_power_w)

    @cached_property
    def usual_lap_s(self) -> float:
        return self.maps.reference.profile(LapKind.BASE, self.usual_pace).elapsed_s.item(-1)

    @cached_property
    def lane_s(self) -> float:
        """From the pit entry to the box."""
        elapsed_s = self.maps.reference.profile(LapKind.IN, self.usual_pace).elapsed_s
        return float(elapsed_s[-1] - elapsed_s[self.grid.pit_entry_node])

    @cached_property
    def lane_loss_s(self) -> float:
        """What the pit lane costs a stop, beside the time standing."""
        through = self.maps.reference.profile(LapKind.OUT_IN, self.usual_pace)
        return through.elapsed_s.item(-1) - self.usual_lap_s

    @cached_property
    def climbs_j(self) -> list[float]:
        """The potential energy that each mini-sector adds."""
        return [self.vehicle.potential_j(road.height_m.item(-1)) for road in self.grid.roads]

    @cached_property
    def usual_losses_j(self) -> Floats:
        """What each mini-sector takes from the battery and puts into neither speed nor height."""
        lap = self.maps.reference.profile(LapKind.BASE, self.usual_pace)
        return np.diff((lap.used_j - self.vehicle.kinetic_j(lap.speed_mps))[::STAGES]) - self.climbs_j

    @cached_property
    def last_call(self) -> int:
        """The last mini-sector at whose start the car can still be called in, or left out."""
        entry, reference = self.grid.pit_entry_node, self.maps.reference
        base_mps, in_mps = (reference.table(kind).speed_mps[0, :entry] for kind in (LapKind.BASE, LapKind.IN))
        return int(np.flatnonzero(in_mps > base_mps - BRAKING_MPS).max(initial=0)) // STAGES
