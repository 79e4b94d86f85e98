"""Following a speed profile, and optimising one, in the generated C."""

import ctypes
import math
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.model.heat import PerPart
from controller.model.library import CConditions, CHeat, CRoad, CRun, SolverError, Status, load_library
from controller.model.maps.reference import Profile
from controller.model.track.grid import Road
from controller.model.vehicle.parameters import CLEAN_AIR_S, Vehicle

_FREE_HEAT = PerPart()


class Run(NamedTuple):
    """A road as driven. The arrays belong to its nodes, and count from its start."""

    speed_mps: Floats
    elapsed_s: Floats
    used_j: Floats
    road_j: float
    brake_j: float
    powertrain_j: float
    aux_j: float
    gap_s: float  # to the car ahead
    battery_heat_j: float = 0.0
    motor_heat_j: float = 0.0
    heat_by_node_j: Floats = np.zeros((2, 0))  # the battery's, and the motor's

    @property
    def time_s(self) -> float:
        return self.elapsed_s.item(-1)

    @property
    def energy_j(self) -> float:
        return self.used_j.item(-1)

    @property
    def heat_j(self) -> PerPart:
        return PerPart(self.battery_heat_j, self.motor_heat_j)

    @property
    def most_j(self) -> float:
        return self.used_j.item(self.used_j.argmax())

    def added_to(self, planned: "Run", vehicle: Vehicle) -> tuple[float, float]:
        """Time and energy. A wake can lower the end speed, and energy missing from that is not saved."""
        ends_j = vehicle.kinetic_j(planned.speed_mps.item(-1)) - vehicle.kinetic_j(self.speed_mps.item(-1))
        return self.time_s - planned.time_s, self.energy_j - planned.energy_j + ends_j


class _Call:
    """The arguments that both C functions take, for roads of one length. It keeps their memory alive."""

    def __init__(self, stages: int) -> None:
        memory = np.empty((10, stages + 1))
        self._road_table, self._speed_mps, self.outputs = memory[:4, :-1], memory[4], memory[5:]
        start, stride = memory.ctypes.data, memory.strides[0]
        step, curvature, gradient, banking, self.speed, *outputs = range(start, start + 10 * stride, stride)
        self._conditions = CConditions(CRoad(stages, step, curvature), gradient, banking)
        self._road, self._run = self._conditions.road, CRun(*outputs[:3])
        self.conditions, self.run = ctypes.pointer(self._conditions), ctypes.pointer(self._run)
        self.heat = ctypes.pointer(CHeat(*outputs[3:]))

    def fill(self, road: Road, speed_mps: Floats, gap_s: float, power_share: float) -> None:
        self._road_table[:], self._speed_mps[:] = road.table, speed_mps
        self._road.gap_s, self._conditions.power_share = gap_s, power_share

    def result(self, status: int) -> Run:
        if status:
            raise SolverError(Status(status).name.lower())
        run, nodes = self._run, self.outputs.copy()
        return Run(
            nodes[0],
            nodes[1],
            nodes[2],
            run.road_j,
            run.brake_j,
            run.powertrain_j,
            run.aux_j,
            self._road.gap_s,
            nodes.item(3, -1),
            nodes.item(4, -1),
            nodes[3:],
        )


class _Calls(dict[int, _Call]):
    """Making the arguments takes longer than following a mini-sector, so each caller keeps its own."""

    def of(self, road: Road, speed_mps: Floats, gap_s: float, power_share: float) -> _Call:
        stages = len(road.step_m)
        if len(speed_mps) != stages + 1:
            raise ValueError(f"a road of {stages} stages needs {stages + 1} speeds, not {len(speed_mps)}")
        call = self.get(stages) or self.setdefault(stages, _Call(stages))
        call.fill(road, speed_mps, gap_s, power_share)
        return call


class Follower:
    """The vehicle model, driven as near to a target speed as its limits allow. One thread may use it."""

    def __init__(self, library: Path, vehicle: Vehicle) -> None:
        self._library, self.vehicle = load_library(library), vehicle
        self._parameters, self._calls = vehicle.array.ctypes.data, _Calls()

    def follow(
        self,
        road: Road,
        target_mps: Floats,
        entry_mps: float,
        gap_s: float = CLEAN_AIR_S,
        room_j: float = math.inf,
        power_share: float = 1.0,
    ) -> Run:
        """`room_j` is how much more the battery can take. `power_share` derates driving and regenerating."""
        call = self._calls.of(road, target_mps, gap_s, power_share)
        status = self._library.bl_car_follow(
            self._parameters, call.conditions, call.speed, entry_mps, 0.0, room_j, call.run, call.heat
        )
        return call.result(status)

    def profile(
        self, road: Road, target_mps: Floats, entry_mps: float | None = None, power_share: float = 1.0
    ) -> Profile:
        """In clean air, with the heat at every node. Without `entry_mps` it starts at the first target."""
        self.follow(road, target_mps, entry_mps or float(target_mps[0]), power_share=power_share)
        return Profile(*self._calls[len(road.step_m)].outputs.copy())


class SectorSolver:
    """The acados-generated solver."""

    def __init__(self, library: Path, vehicle: Vehicle) -> None:
        self._library, self.vehicle = load_library(library), vehicle
        self._parameters, self._calls = vehicle.array.ctypes.data, _Calls()
        self._solver = self._library.bl_sector_create()
        if not self._solver:
            raise MemoryError("the mini-sector solver could not be made")
        weakref.finalize(self, self._library.bl_sector_free, self._solver)

    def solve(
        self,
        road: Road,
        guess_mps: Floats,
        price_s_per_j: float,
        gap_s: float = CLEAN_AIR_S,
        not_before_s: float = 0.0,
        heat_price: PerPart = _FREE_HEAT,
        power_share: float = 1.0,
    ) -> Run:
        """The least max(time, `not_before_s`) plus priced energy and heat, all in seconds for each joule.

        It runs between the end speeds of the guess, each lowered if the car cannot keep it.
        """
        call = self._calls.of(road, guess_mps, gap_s, power_share)
        status = self._library.bl_car_solve(
            self._solver,
            self._parameters,
            call.conditions,
            call.speed,
            (ctypes.c_double * 3)(price_s_per_j, *heat_price),
            not_before_s,
            call.run,
            call.heat,
            ctypes.c_int(),  # its iterations
        )
        return call.result(status)
