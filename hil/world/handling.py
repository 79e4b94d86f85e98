"""What the track's grip, the tyres and the driver make of the speeds that the controller asks for."""

from functools import cache, cached_property

import numpy as np

from controller.arrays import Floats
from controller.model.driving import Run
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind, Road
from controller.model.vehicle.parameters import CLEAN_AIR_S, CRAWL_MPS
from controller.units import GRAVITY_MPS2
from hil.world.crew import Crew
from hil.world.events import ZoneSpell, limited
from hil.world.plant import Plant

_TRIED_GRIP = 0.9  # at which the cost of grip is measured
_LEAST_TYRE_GRIP = 0.7  # of a new set's
_GRIP_STEPS = 500  # the plant keeps a model of the car for each


class Handling:
    def __init__(self, setup: Setup, plant: Plant, crew: Crew) -> None:
        self._setup, self._plant, self._crew = setup, plant, crew
        self.places_m = setup.grid.places * setup.circuit.length_m
        self._shares: list[float] = setup.circuit.time_share(setup.grid.places[::STAGES]).tolist()
        self._most_exit_mps = cache(self._work_out_most_exit_mps)
        self._full_grip_speed = 1.0  # that the car would have here with all its grip, over what it has

    def targets(self, lap: int, sector: int, target_mps: Floats, track_grip: float, in_zone: bool) -> Floats:
        """The speeds that the driver aims for in a mini-sector. It sets the plant for that.

        Worn tyres have less grip, by about as much as costs their `wear_s`. The times are then scaled, so
        that the lap takes just that much longer. On a wet track they only cost that time.
        """
        plant, road, lost_s = self._plant, self._setup.grid.roads[sector], self._crew.tyre_loss_s(lap)
        plant.grip_share, plant.time_factor = 1.0, self._crew.pace
        if lost_s or track_grip < 1:
            full = plant.try_out(road, target_mps, CLEAN_AIR_S, self._full_grip_speed * plant.speed_mps)
            plant.grip_share = track_grip if track_grip < 1 else self._tyre_grip(lost_s)
            target_mps = target_mps.copy()
            target_mps[-1] = min(target_mps[-1], self._most_exit_mps(sector, plant.grip_share))
            chasing = plant.try_out(road, target_mps, CLEAN_AIR_S)
            target_mps = self._on_the_same_throttle(road, target_mps, full, chasing)
            run = plant.try_out(road, target_mps, CLEAN_AIR_S)
            lost_s *= self._shares[sector + 1] - self._shares[sector]
            plant.time_factor *= ((run if track_grip < 1 else full).time_s + lost_s) / run.time_s
            self._full_grip_speed = full.speed_mps.item(-1) / run.speed_mps.item(-1)
        else:
            self._full_grip_speed = 1.0
        if in_zone:  # a quick driver has the same speed limit
            plant.time_factor = max(plant.time_factor, 1.0)
        return target_mps

    def usual_lap_s(self, grip_share: float, zones: tuple[ZoneSpell, ...] = ()) -> Floats:
        """The time at each node of a flying lap at the usual pace."""
        setup, road = self._setup, self._setup.grid.road

        def flying(share: float, target_mps: Floats) -> Run:
            follow = self._plant.follower(share).follow
            return follow(road, target_mps, follow(road, target_mps, target_mps.item(0)).speed_mps.item(-1))

        usual_mps = setup.maps.reference.profile(LapKind.BASE, setup.usual_pace).speed_mps
        target_mps = limited(usual_mps, self.places_m, zones)
        full, chasing = flying(1.0, target_mps), flying(grip_share, target_mps)
        return flying(grip_share, self._on_the_same_throttle(road, target_mps, full, chasing)).elapsed_s

    def _on_the_same_throttle(self, road: Road, target_mps: Floats, full: Run, chasing: Run) -> Floats:
        """A driver who is slower through a corner does not win the speed back with more power after it.

        `full` is the run with all the grip. `chasing` has less, and uses all the power that it needs.
        """
        car, squared = self._plant.vehicle, full.speed_mps**2
        coasting_mps2 = car.drag_kg_m * squared[1:] / car.mass_kg + car.rolling_resistance * GRAVITY_MPS2
        gained = np.append(0.0, np.maximum(np.diff(squared), -2 * road.step_m * coasting_mps2).cumsum())
        kept = np.maximum(gained + np.minimum.accumulate(chasing.speed_mps**2 - gained), CRAWL_MPS**2)
        # Where even `full` falls short of the target, the driver is flat out, and a tow still helps.
        return np.asarray(
            np.minimum(np.sqrt(kept) + np.maximum(target_mps - full.speed_mps, 0.0), target_mps)
        )

    def _work_out_most_exit_mps(self, sector: int, grip_share: float) -> float:
        """From which the car can still brake for what comes in the next mini-sector."""
        grid, top_mps = self._setup.grid, self._plant.vehicle.top_speed_mps
        after = (sector + 1) % grid.sectors
        flat_out_mps = self._setup.maps.reference.profile(LapKind.BASE, 0).speed_mps[grid.nodes(after)]
        return (
            self._plant.follower(grip_share)
            .follow(grid.roads[after], flat_out_mps, top_mps)
            .speed_mps.item(0)
        )

    def _tyre_grip(self, lost_s: float) -> float:
        share = 1 - (1 - _TRIED_GRIP) * lost_s / max(self._tried_loss_s, 1e-3)
        return round(max(share, _LEAST_TYRE_GRIP) * _GRIP_STEPS) / _GRIP_STEPS

    @cached_property
    def _tried_loss_s(self) -> float:
        return self.usual_lap_s(_TRIED_GRIP).item(-1) - self.usual_lap_s(1.0).item(-1)
