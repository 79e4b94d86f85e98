"""The mini-sector problem for IPOPT and Fatrop, from the same vehicle model as the acados solver's."""

import math
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, SupportsFloat

import casadi as ca
import numpy as np

from codegen.benchmark.measure import MissingPeerError, Solve
from codegen.benchmark.recording import SectorCase
from codegen.cache import cached_folder, digest
from codegen.vehicle.model import Expression, Setting, Stage, kinetic, limits_that_bind
from controller.arrays import Floats
from controller.model.driving import Follower, Run
from controller.model.track.grid import STAGES
from controller.model.vehicle.parameters import CRAWL_MPS, Vehicle
from controller.units import GRAVITY_MPS2, J_PER_KWH

# The quickest of the settings tried that match our accuracy: within a millisecond of the least cost.
_SHARED = {"print_level": 0, "tol": 5e-5, "mu_init": 1e-4, "max_iter": 200}
SETTINGS: dict[str, dict[str, Any]] = {
    "ipopt": {
        **_SHARED,
        "sb": "yes",
        "warm_start_init_point": "yes",
        "fast_step_computation": "yes",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
    },
    "fatrop": _SHARED,
}


class NlpPeer:
    """It starts from our solver's guess, and from the multipliers of its last solve on the same road."""

    def __init__(self, name: str, car: Vehicle, follower: Follower) -> None:
        self._name, self._car, self._follower = name, car, follower
        self._solvers: dict[bool, tuple[Any, _Problem]] = {}
        self._multipliers: dict[tuple[bytes, bool], dict[str, Any]] = {}

    def prepare(self, case: SectorCase, guess: Run, ends_mps: Floats) -> Solve:
        behind = case.not_before_s > 0
        if behind not in self._solvers:
            problem = _problem(self._car, behind)
            self._solvers[behind] = _solver(self._name, problem), problem
        solver, problem = self._solvers[behind]
        prices_s_per_kwh, road = J_PER_KWH * np.r_[case.price_s_per_j, case.heat_price], case.road
        lowest = problem.lowest.copy()
        if behind:
            lowest[-1] = case.not_before_s
        given = {
            "x0": _start(self._car, case, guess, behind),
            "p": np.r_[
                road.table.T.ravel(), case.gap_s, case.power_share, prices_s_per_kwh, kinetic(ends_mps)
            ],
            "lbx": lowest,
            "ubx": problem.highest,
            "lbg": np.where(problem.is_equality, 0.0, -np.inf),
            "ubg": 0.0,
        }
        key = (road.curvature_1pm.tobytes(), behind)
        arguments = {name: ca.DM(each) for name, each in given.items()} | self._multipliers.get(key, {})

        def solve() -> SupportsFloat:
            result = solver(**arguments)
            if not solver.stats()["success"]:
                return math.nan
            self._multipliers[key] = {"lam_x0": result["lam_x"], "lam_g0": result["lam_g"]}
            return _DrivenCost(self._follower, case, result["x"])

        return solve


@dataclass(frozen=True, eq=False)
class _DrivenCost:
    """What the car makes of a peer's speeds, which is how our solver's are costed.

    The car brakes on its motors first. The problem may use the friction brakes instead, and does where heat
    costs far more than energy, so its own optimum is then less than any solver's speeds can give.
    """

    follower: Follower
    case: SectorCase
    solution: Expression

    def __float__(self) -> float:
        case, unknowns = self.case, self.solution.full().ravel()
        speed_mps = np.sqrt(unknowns[:: len(unknowns) // STAGES] / kinetic(1.0))
        run = self.follower.follow(
            case.road, speed_mps, speed_mps[0], gap_s=case.gap_s, power_share=case.power_share
        )
        return float(case.cost_s(run))


@dataclass(frozen=True, eq=False)
class _Problem:
    parts: dict[str, Expression]
    lowest: Floats
    highest: Floats
    is_equality: list[bool]


def _problem(car: Vehicle, behind: bool) -> _Problem:
    """Ordered stage by stage, as Fatrop needs. Time is a state only behind a car; its start is the wait."""
    states = 1 + behind
    width = states + 3
    x, p = ca.MX.sym("x", width * STAGES + states), ca.MX.sym("p", 4 * STAGES + 7)
    road, shared, first, last = p[: 4 * STAGES], p[4 * STAGES : -2], p[-2], p[-1]
    table = ca.reshape(x[: width * STAGES], width, STAGES)
    following = ca.horzcat(table[:states, 1:], x[-states:])
    ends, excess, costs_s = _stage(car, behind).map(STAGES)(table, ca.reshape(road, 4, STAGES), shared)
    rows = ca.vec(ca.vertcat(following - ends, excess))
    stage_equality = [True] * states + [False] * limits_that_bind(car)
    height = len(stage_equality)
    limits = ca.vertcat(rows[:height], x[0] - first, rows[height:], x[-states] - last)

    torque_g = car.max_force_n / (car.mass_kg * GRAVITY_MPS2)
    lowest = np.resize([kinetic(CRAWL_MPS), *[-np.inf] * behind, 0, 0, 0], x.numel())
    highest = np.resize(
        [kinetic(car.top_speed_mps), *[np.inf] * behind, torque_g, torque_g, np.inf], x.numel()
    )
    lowest[[0, -states]], highest[[0, -states]] = -np.inf, np.inf
    if behind:
        lowest[1] = 0.0
    return _Problem(
        {"x": x, "p": p, "f": ca.sum2(costs_s) + (x[1] if behind else 0), "g": limits},
        lowest,
        highest,
        [*stage_equality, True, *stage_equality * (STAGES - 1), True],
    )


def _stage(car: Vehicle, behind: bool) -> Any:
    x = ca.SX.sym("x", 4 + behind)
    road, shared = given = ca.SX.sym("road", 4), ca.SX.sym("shared", 5)
    gap_s, power_share, prices_s_per_kwh = shared[0], shared[1], shared[2:]
    step_m, curvature, gradient, banking = ca.vertsplit(road)
    stage = Stage.under(Setting(car, step_m, curvature, gap_s, gradient, banking, power_share), x[0], x[-3:])
    end = ca.vertcat(stage.end, x[1] + stage.time_s) if behind else stage.end
    priced_j = ca.vertcat(stage.battery_j, stage.battery_heat_j, stage.motor_heat_j)
    cost_s = stage.time_s + ca.dot(prices_s_per_kwh, priced_j) / J_PER_KWH
    return ca.Function(
        "stage", [x, *given], [end, stage.excess_g[: limits_that_bind(car)], cost_s], {"cse": True}
    )


def _solver(name: str, problem: _Problem) -> Any:
    """With its functions compiled, as ours are."""
    if not ca.has_nlpsol(name):
        raise MissingPeerError(f"this casadi has no {name}")
    options = {"print_time": False, "calc_lam_p": False, "show_eval_warnings": False, name: SETTINGS[name]}
    if name == "fatrop":
        options |= {"structure_detection": "auto", "equality": problem.is_equality}
    interpreted, code = ca.nlpsol(name, name, problem.parts, options), ca.CodeGenerator("peer.c")
    code.add(interpreted.oracle())
    for function in interpreted.get_function():
        code.add(interpreted.get_function(function))
    source = code.dump()
    folder = cached_folder("peers", digest([source.encode()]), lambda folder: _compile(source, folder))
    return ca.nlpsol(name, name, str(folder / "peer.so"), options)


def _compile(source: str, folder: Path) -> None:
    command = [
        *os.environ.get("CC", "cc").split(),
        "-O2",
        "-fno-math-errno",
        "-fPIC",
        "-shared",
        "-x",
        "c",
        "-",
    ]
    try:
        subprocess.run(
            [*command, "-o", folder / "peer.so", "-lm"],
            input=source.encode(),
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        raise MissingPeerError(f"its functions could not be compiled with `{command[0]}`") from None


def _start(car: Vehicle, case: SectorCase, guess: Run, behind: bool) -> Floats:
    nodes = kinetic(guess.speed_mps)
    step_m, curvature, gradient, banking = map(ca.DM, case.road.table)
    setting = Setting(car, step_m, curvature, case.gap_s, gradient, banking, case.power_share)
    stages = Stage.between(setting, ca.DM(nodes[:-1]), ca.DM(nodes[1:]), 1)
    forces_g = np.column_stack([each.full() for each in (stages.drive_g, stages.regen_g, stages.brake_g)])
    wait_s = max(case.not_before_s - guess.time_s, 0.0)
    states = np.column_stack([nodes, wait_s + guess.elapsed_s][: 1 + behind])
    return np.append(np.hstack([states[:-1], forces_g]), states[-1])
