"""One call of the controller, with all that it needs, so that any process can answer it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.core import Controller, Memory
from controller.estimation.rivals import Rivals
from controller.model.messages import Charge, Command, Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES


@dataclass(frozen=True)
class SolveRequest:
    observation: Observation
    memory: Memory
    rivals: Rivals  # without the reports in `observation`; answering adds those to it
    in_box: bool = False


@dataclass(frozen=True)
class SolveResult:
    reply: Command | Charge
    memory: Memory


def solve(controller: Controller, request: SolveRequest) -> SolveResult:
    controller.rivals, controller.memory = request.rivals, replace(request.memory)
    reply = (controller.in_box if request.in_box else controller.step)(request.observation)
    return SolveResult(reply, controller.memory)


def is_sound(setup: Setup, given: SolveResult) -> bool:
    """Whether every number in it is finite and possible."""
    reply = given.reply
    if reply.decision and not all(math.isfinite(option.penalty_s) for option in reply.decision.options):
        return False
    if isinstance(reply, Charge):
        # A rule or a red flag can hold the car past a full charge.
        return all(
            0 <= each < math.inf for each in (reply.charge_s, reply.power_w or 0.0, reply.then_stand_s)
        )
    speed_mps = reply.target_mps
    possible = len(speed_mps) == STAGES + 1 and np.all(
        (speed_mps > 0) & (speed_mps < setup.vehicle.top_speed_mps + 1)
    )
    return bool(possible) and math.isfinite(reply.lap_time_s + reply.lap_energy_j)
