"""What the controller is told in a simulated race.

By default that is what the supervisor could tell it in the car: rivals are timed at the line only, and
each mini-sector is decided some seconds before it starts, from a prediction of the car's arrival.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats
from controller.files.race import Deadlines
from controller.messages import Crossing, Observation
from controller.solvers.driving import Run
from controller.supervisor.agenda import FEED_LAG_S
from controller.supervisor.course import Course
from hil.world.world import Driving, World

MOTION_PERIOD_S = 0.1  # between the car's reports of where it is
_SENT_DECIMALS = 2  # of a target speed on the CAN bus


@dataclass(frozen=True, eq=False)
class _Leg:
    checkpoint: int
    target_mps: Floats
    run: Run


class Lookout:
    def __init__(self, world: World, deadlines: Deadlines) -> None:
        self._world, self._course = world, Course(world.scenario.setup, deadlines)
        self._notice_s = deadlines.plan_notice_s
        self._leg: _Leg | None = None

    def drive(self, driving: Driving) -> None:
        checkpoint = (self._world.lap - 1) * self._course.sectors + self._world.sector
        sent = replace(driving, target_mps=driving.target_mps.round(_SENT_DECIMALS))
        self._leg = _Leg(checkpoint, driving.target_mps, self._world.drive(sent))

    def observe(self) -> Observation:
        world, course, leg = self._world, self._course, self._leg
        seen, asked_s = world.truth(), world.time_s - self._notice_s
        if leg is not None and not (seen.from_box and seen.sector == 0):
            run, entered_s = leg.run, seen.time_s - leg.run.time_s
            passed_s = entered_s + course.along(
                leg.checkpoint, run.elapsed_s, course.asked_m(leg.checkpoint + 1)
            )
            asked_s = MOTION_PERIOD_S * math.ceil(passed_s / MOTION_PERIOD_S)
            taken_s = asked_s - entered_s
            asked_m = float(np.interp(taken_s, run.elapsed_s, course.nodes_m(leg.checkpoint)))
            ahead = course.arrival(
                leg.checkpoint, course.run(leg.checkpoint, leg.target_mps), asked_m, taken_s
            )
            since_j = run.energy_j - course.along(leg.checkpoint, run.used_j, asked_m)
            energy_j = seen.energy_j + world.as_reported_j(since_j) - ahead.energy_j
            seen = replace(seen, time_s=asked_s + ahead.time_s, speed_mps=ahead.speed_mps, energy_j=energy_j)
        lines = world.field.line_crossings(asked_s)
        reports = tuple(
            Crossing(car, time_s, each * course.sectors)
            for at_s, car, laps in lines
            for each, time_s in ([(0, 0.0)] if laps == 1 else []) + [(laps, at_s)]
        )
        return replace(seen, reports=reports, reported_until_s=asked_s - FEED_LAG_S)
