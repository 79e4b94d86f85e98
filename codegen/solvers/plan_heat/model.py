"""The planner's cone program with heat: it also sets the time of each stop, and keeps the temperatures.

It spans the whole race: the current stint, the next, one that stands for all others, and the final one. Each
is driven in phases, with a pace for each. As in ../plan/model.py, every variable is a change from the plan in
hand. A temperature is scaled so that a unit of it is worth about a second. phases.c and stops.c set the
parameters.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
from cvxpygen import cpg

from codegen.solvers.plan.model import STINTS, STOPS, above_lines, between, parameter, times

PHASES = (5, 3, 3, 3)  # of each stint; matches BL_PHASES and LATER_PHASES
REPEATED = 2  # the stint that stands for several, each with the stop before it
_STINT_OF = np.repeat(np.arange(STINTS), PHASES)
_LAST = np.cumsum(PHASES) - 1
_FIRST = _LAST + 1 - PHASES
_SUM_BY_STINT = np.eye(STINTS)[:, _STINT_OF]
_TO_LAST_PHASE = np.eye(len(_STINT_OF))[:, _LAST]


def _before_stops(name: str, ends: cp.Expression) -> tuple[cp.Expression, cp.Constraint]:
    """What each stop starts from. A repeated stint's stop follows the stint before once, and then itself."""
    mixed = cp.Variable()
    before = cp.hstack([mixed if stop == REPEATED - 1 else ends[stop] for stop in range(STOPS)])
    return before, mixed == cp.sum(times(name, ends[REPEATED - 1 : REPEATED + 1]))


def _above_square(square: cp.Expression, share: cp.Expression, root: cp.Expression) -> cp.Constraint:
    """The rotated cone square * share >= root^2."""
    return cp.SOC(square + share, cp.vstack([2 * root, square - share]))


def program() -> cp.Problem:
    laps = cp.Variable(STINTS, name="laps")  # of each stint's last phase
    push, bend = cp.Variable(len(_STINT_OF), name="push"), cp.Variable(len(_STINT_OF))
    arrive, leave, stop = (cp.Variable(STOPS, name=name) for name in ("arrive", "leave", "stop"))
    to_arrive, to_leave = cp.Variable(STOPS), cp.Variable(STOPS)
    derating = cp.Variable(STOPS)  # what the battery's temperature adds to them
    strain = cp.Variable(STOPS)  # the heat that charging E in t makes beyond its tangent: k E^2 / t is convex
    cycle = cp.Variable(STINTS)  # the time of a stint and the stop before it
    slack = cp.Variable(name="slack")
    level, level_row = _before_stops("level_mix", arrive)

    def temperatures(part: str) -> tuple[cp.Constraint, cp.Expression, list[cp.Constraint]]:
        """The row whose dual is the price of heat, the temperature before each stop, and the other rows."""
        start, end = cp.Variable(STINTS), cp.Variable(len(_STINT_OF))
        before = cp.hstack([start[i] if p in _FIRST else end[p - 1] for p, i in enumerate(_STINT_OF)])
        arriving, mix = _before_stops(f"{part}_mix", end[_LAST])
        leaving = times(f"{part}_stop_decay", arriving) + times(f"{part}_by_stop", stop)
        if part == "battery":
            leaving += times("by_arrive", level) + times("by_leave", leave) + strain
        driven = times(f"{part}_by_push", push) + times(f"{part}_by_bend", bend)
        rows = [
            mix,
            start[1:] == leaving,
            end == times(f"{part}_decay", before) + driven + _TO_LAST_PHASE @ times(f"{part}_by_laps", laps),
            end + times(f"{part}_lift", push) <= parameter(f"{part}_room", end.size) + slack,
            start + times(f"{part}_start_lift", push[_FIRST])
            <= parameter(f"{part}_start_room", STINTS) + slack,
        ]
        return start[0] == 0, arriving, rows

    battery_now, battery, battery_rows = temperatures("battery")
    motor_now, _, motor_rows = temperatures("motor")
    used = times("lap_energy", laps) + _SUM_BY_STINT @ push
    driving = times("lap_time", laps) + _SUM_BY_STINT @ (bend - times("gain", push))
    stint_ends = np.tril(np.ones((STINTS, STINTS))) @ times("repeats", cycle)
    hurry = times("strain_arrive", level) + times("strain_leave", leave) - times("strain_stop", stop)
    peak = times("peak_decay", battery) + times("peak_by_stop", stop) + strain
    constraints = [
        # The first duals are the prices of energy and heat, and two of the charger's power.
        cp.hstack([arrive, 0]) <= cp.hstack([0, leave]) - used + parameter("spare", STINTS) + slack,
        battery_now,
        motor_now,
        stop >= to_arrive + to_leave + derating + parameter("charging", STOPS),
        stop >= times("cool_arrive", level) + times("cool_leave", leave) + parameter("cool_charging", STOPS),
        derating >= times("warmer", battery),
        derating >= times("cooler", battery),
        *battery_rows,
        *motor_rows,
        level_row,
        _above_square(bend, 1 + _TO_LAST_PHASE @ times("per_lap", laps), times("curvature", push)),
        _above_square(strain, 1 + times("per_second", stop), hurry),
        peak + times("peak_by_arrive", level) + times("peak_by_leave", leave)
        <= parameter("peak_room", STOPS) + slack,
        above_lines("arrive", to_arrive, level),
        above_lines("leave", to_leave, leave),
        cycle == cp.hstack([0, stop]) + driving,
        driving <= parameter("driving", STINTS) + slack,
        *between("ends", stint_ends, slack),
        *between("laps", laps),
        *between("push", push),
        *between("arrive", arrive),
        *between("leave", leave),
        *between("stop", stop),
        cp.sum(laps) == 0,
        slack >= 0,
    ]
    return cp.Problem(cp.Minimize(stint_ends[-1] + parameter("slack_price", 1)[0] * slack), constraints)


def generate(folder: Path) -> None:
    cpg.generate_code(program(), code_dir=str(folder), solver="QOCOGEN", wrapper=False)
