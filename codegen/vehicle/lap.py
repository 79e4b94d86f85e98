"""Minimum-time laps, solved offline with IPOPT."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from codegen.vehicle.model import Setting, Stage, kinetic, limits_that_bind, speed
from controller.arrays import Floats
from controller.errors import BoxlapError
from controller.model.track.grid import Grid, LapKind
from controller.model.vehicle.parameters import CLEAN_AIR_S, CRAWL_MPS, Vehicle
from controller.units import GRAVITY_MPS2, J_PER_KWH

# Flat out, energy still needs a price, or nothing tells regeneration from the friction brakes.
FLAT_OUT_S_PER_J = 0.02 / J_PER_KWH

_MOST_SPARING = 1000  # times the flat-out lap's seconds for each joule
# On a fast oval one lap from the box is too short to regain the speed at the line. An out-lap may fall
# short of it, at a price so high that no other does: so many seconds for so much kinetic energy.
_SHORTFALL_S, _SHORTFALL_KINETIC = 10.0, 0.01
_IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-7, "max_iter": 300, "mu_strategy": "adaptive"}


class LapError(BoxlapError):
    """No lap meets the conditions."""


class BudgetError(LapError):
    """No lap takes so little energy."""


@dataclass(frozen=True, eq=False)
class Lap:
    """Arrays belong to the nodes; time and energy count from the start of the lap."""

    price_s_per_j: float
    speed_mps: Floats
    elapsed_s: Floats
    used_j: Floats
    battery_heat_j: Floats
    motor_heat_j: Floats
    drive_j: float  # drawn while driving, before any regeneration
    variables: Floats

    @property
    def time_s(self) -> float:
        return float(self.elapsed_s[-1])

    @property
    def energy_j(self) -> float:
        return float(self.used_j[-1])


class LapSolver:
    def __init__(self, vehicle: Vehicle, grid: Grid) -> None:
        self._vehicle, self._grid = vehicle, grid
        self._stages = len(grid.road.step_m)
        start, end, forces, road = (
            ca.SX.sym(name, size) for name, size in (("start", 1), ("end", 1), ("forces", 3), ("road", 4))
        )
        step_m, curvature, gradient, banking = ca.vertsplit(road)
        setting = Setting(vehicle, step_m, curvature, CLEAN_AIR_S, gradient, banking)
        stage = Stage(setting, start, end, *ca.vertsplit(forces))
        motion_g = setting.force_g(start, end) - (stage.drive_g - stage.regen_g - stage.brake_g)
        self._limit_count = limits_that_bind(vehicle)
        flows = ca.vertcat(stage.time_s, stage.battery_j, stage.battery_heat_j, stage.motor_heat_j)
        outputs = [ca.vertcat(motion_g, stage.excess_g[: self._limit_count]), flows]
        each = ca.Function("stage", [start, end, forces, road], outputs, {"cse": True})
        nodes, controls = ca.SX.sym("kinetic", self._stages + 1), ca.SX.sym("forces", 3, self._stages)
        limits, flows = each.map(self._stages)(nodes[:-1].T, nodes[1:].T, controls, grid.road.table)
        shortfall = ca.SX.sym("shortfall")
        self._variables, self._shortfall_s = (
            ca.vertcat(nodes, ca.vec(controls), shortfall),
            _SHORTFALL_S * shortfall,
        )
        self._limits = ca.vertcat(ca.vec(limits), nodes[-1] + _SHORTFALL_KINETIC * shortfall - nodes[0])
        self._time_s, self._energy_kwh = ca.sum2(flows[0, :]), ca.sum2(flows[1, :]) / J_PER_KWH
        self._trace = ca.Function("trace", [self._variables], [flows])

    def fastest(self, budget_j: float | None = None) -> Lap:
        """The fastest base lap, flat out or on a budget."""
        flat_out = self.at_price(FLAT_OUT_S_PER_J)
        if budget_j is None or budget_j >= flat_out.energy_j:
            return flat_out
        least_j = self.at_price(_MOST_SPARING * flat_out.time_s / flat_out.energy_j).energy_j
        if budget_j < least_j:
            raise BudgetError(f"a lap takes at least {math.ceil(100 * least_j / J_PER_KWH) / 100:.2f} kWh")
        return self.on_budget(budget_j, flat_out)

    def at_price(
        self,
        price_s_per_j: float,
        kind: LapKind = LapKind.BASE,
        line_speed_mps: float | None = None,
        near: Lap | None = None,
    ) -> Lap:
        """The lap with the least time plus priced energy.

        A base lap ends at the speed it starts with. The others cross the line at `line_speed_mps`, or as
        near to it as they can.
        """
        bounds = self._bounds(kind, line_speed_mps)
        result = self._solve(self._priced, near, p=price_s_per_j * J_PER_KWH, **bounds)
        return self._lap(result, price_s_per_j)

    def on_budget(self, energy_j: float, near: Lap | None = None) -> Lap:
        """The fastest base lap that takes no more than this from the battery."""
        bounds = self._bounds(LapKind.BASE, None)
        bounds["lbg"] = np.append(bounds["lbg"], -np.inf)
        bounds["ubg"] = np.append(bounds["ubg"], energy_j / J_PER_KWH)
        result = self._solve(self._budgeted, near, **bounds)
        return self._lap(result, FLAT_OUT_S_PER_J + float(result["lam_g"][-1]) / J_PER_KWH)

    @cached_property
    def _priced(self) -> Any:
        price = ca.SX.sym("price_s_per_kwh")
        # Dividing keeps the cost of order one at any price.
        cost = (self._time_s + price * self._energy_kwh) / (1 + price / 50) + self._shortfall_s
        return _ipopt({"x": self._variables, "p": price, "f": cost, "g": self._limits})

    @cached_property
    def _budgeted(self) -> Any:
        cost = self._time_s + FLAT_OUT_S_PER_J * J_PER_KWH * self._energy_kwh
        return _ipopt({"x": self._variables, "f": cost, "g": ca.vertcat(self._limits, self._energy_kwh)})

    def _bounds(self, kind: LapKind, line_speed_mps: float | None) -> dict[str, Floats]:
        high = kinetic(self._grid.speed_limit_mps(kind, self._vehicle.top_speed_mps))
        low = np.full_like(high, kinetic(CRAWL_MPS))
        if kind is LapKind.IN:
            low[0] = high[0] = kinetic(line_speed_mps)
        # The last limit is on the kinetic energy that the lap gains.
        least, most = (0.0, 0.0) if kind is LapKind.BASE else (-np.inf, np.inf)
        if kind is LapKind.OUT:
            # Flat out, that speed is the very most that the car can reach; leave the solver some room.
            high[-1] = kinetic(line_speed_mps)
            least = 0.999 * high[-1] - high[0]
        torque_g = self._vehicle.max_force_n / (self._vehicle.mass_kg * GRAVITY_MPS2)
        forces_g, shortfall = (
            np.tile([torque_g, torque_g, np.inf], self._stages),
            np.inf if kind.from_box else 0.0,
        )
        return {
            "lbx": np.r_[low, np.zeros(3 * self._stages + 1)],
            "ubx": np.r_[high, forces_g, shortfall],
            "lbg": np.append(np.tile([0.0, *[-np.inf] * self._limit_count], self._stages), least),
            "ubg": np.append(np.zeros((1 + self._limit_count) * self._stages), most),
        }

    def _solve(self, solver: Any, near: Lap | None, **arguments: Any) -> dict[str, Any]:
        cold = np.r_[np.full(self._stages + 1, kinetic(15.0)), np.full(3 * self._stages, 0.05), 0.0]
        for guess in [near.variables, cold] if near else [cold]:
            result: dict[str, Any] = solver(x0=guess, **arguments)
            if solver.stats()["success"]:
                return result
        raise LapError(f"no lap was found for this car and track (IPOPT: {solver.stats()['return_status']})")

    def _lap(self, result: dict[str, Any], price_s_per_j: float) -> Lap:
        variables = result["x"].full().ravel()
        flows = np.pad(self._trace(variables).full(), ((0, 0), (1, 0)))
        elapsed_s, used_j, battery_heat_j, motor_heat_j = flows.cumsum(axis=1)
        return Lap(
            price_s_per_j=price_s_per_j,
            speed_mps=speed(variables[: self._stages + 1]),
            elapsed_s=elapsed_s,
            used_j=used_j,
            battery_heat_j=battery_heat_j,
            motor_heat_j=motor_heat_j,
            drive_j=float(np.maximum(flows[1], 0).sum()),
            variables=variables,
        )


def _ipopt(problem: dict[str, Any]) -> Any:
    return ca.nlpsol("lap", "ipopt", problem, {"print_time": False, "ipopt": _IPOPT})
