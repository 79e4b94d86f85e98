"""The sensor model: what the controller is told in a simulated race.

By default that is what the supervisor could tell it in the car: rivals are timed at the line only, and
each mini-sector is decided some seconds before it starts, from a prediction of the car's arrival.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, between
from controller.config.race import Deadlines
from controller.model.driving import Run
from controller.model.messages import Crossing, Observation
from controller.runtime.checkpoints import Checkpoints
from controller.runtime.scheduler import FEED_LAG_S
from hil.world.scenario import Driving
from hil.world.world import World

MOTION_PERIOD_S = 0.1  # between the car's reports of where it is
_STEPS_PER_MPS = 100  # of a target speed on the CAN bus


class _Driven(NamedTuple):
    checkpoint: int
    target_mps: Floats
    run: Run


class SensorModel:
    def __init__(self, world: World, deadlines: Deadlines) -> None:
        self._world, self._course = world, Checkpoints(world.scenario.setup, deadlines)
        self._notice_s = deadlines.plan_notice_s
        self._driven: _Driven | None = None

    def drive(self, driving: Driving) -> None:
        world, target_mps = self._world, driving.target_mps
        checkpoint = (world.lap - 1) * self._course.sectors + world.sector
        sent_mps = np.rint(target_mps * _STEPS_PER_MPS) / _STEPS_PER_MPS
        self._driven = _Driven(checkpoint, target_mps, world.drive(Driving(sent_mps, *driving[1:])))

    def observe(self) -> Observation:
        world, course, driven = self._world, self._course, self._driven
        time_s, speed_mps, energy_j = world.time_s, world.plant.speed_mps, world.plant.energy_j
        asked_s, ahead_j, temperatures = time_s - self._notice_s, 0.0, None
        # The supervisor asks again at the end of a red flag, with the car at the line.
        restarts = (
            driven is not None
            and world.sector == 0
            and world.control.restarted(time_s - driven.run.time_s, time_s)
        )
        if driven is not None and not (restarts or (world.from_box and world.sector == 0)):
            checkpoint, run = driven.checkpoint, driven.run
            entered_s, nodes_m = time_s - run.time_s, course.nodes_m(checkpoint)
            passed_s = entered_s + between(course.asked_m(checkpoint + 1), nodes_m, run.elapsed_s)
            asked_s = MOTION_PERIOD_S * math.ceil(passed_s / MOTION_PERIOD_S)
            asked_m = between(asked_s - entered_s, run.elapsed_s, nodes_m)
            ahead = course.arrival(
                checkpoint, course.run(checkpoint, driven.target_mps), asked_m, asked_s - entered_s
            )
            temperatures = world.plant.temperatures_at(asked_s - entered_s)
            energy_j += run.energy_j - between(asked_m, nodes_m, run.used_j)
            time_s, speed_mps, ahead_j = asked_s + ahead.time_s, ahead.speed_mps, ahead.energy_j
        reports = []
        for at_s, car, laps in world.field.line_crossings(asked_s):
            if laps == 1:
                reports.append(Crossing(car, 0.0, 0))
            reports.append(Crossing(car, at_s, laps * course.sectors))
        observation = world.observation(
            time_s,
            speed_mps,
            world.as_reported_j(energy_j) - ahead_j,
            flags_s=world.time_s if world.in_box or restarts else asked_s,
            reports=tuple(reports),
            reported_until_s=asked_s - FEED_LAG_S,
            temperatures=temperatures,
        )
        return (
            replace(observation, temperatures_s=asked_s)
            if temperatures and any(temperatures)
            else observation
        )
