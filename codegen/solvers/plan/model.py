"""The cone program that sets the energies and charge levels of a few stints in a row, and their laps.

Every variable is a change from the plan in hand, so the numbers are small whatever the car. Times are in
seconds, and energies in equivalent charge time. cone.c sets the parameters.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
from cvxpygen import cpg

STINTS = 4  # matches WINDOW in cone.h
STOPS = STINTS - 1
LINES = 4  # of the charge curve around a level; matches LINES in local.h
ROWS = 6  # for the tightest of a series' limits; matches ROWS in ../plan_series/rows.h
SLACK_PRICE = 100.0  # ten times what a second of energy wins at the most sparing pace


def parameter(name: str, size: int) -> cp.Parameter:
    # The generator finds the sparsity from these values, so they only need to be distinct and non-zero.
    return cp.Parameter(size, name=name, value=np.linspace(1.0, 2.0, size))


def times(name: str, variable: cp.Expression) -> cp.Expression:
    return cp.multiply(parameter(name, variable.size), variable)


def between(name: str, value: cp.Expression, slack: cp.Expression | int = 0) -> list[cp.Constraint]:
    low, high = (parameter(f"{name}_{side}", value.size) for side in ("low", "high"))
    return [value >= low - slack, value <= high + slack]


def above_lines(name: str, time: cp.Expression, level: cp.Expression) -> cp.Constraint:
    each = np.repeat(np.arange(STOPS), LINES)
    return time[each] >= parameter(f"{name}_offset", each.size) + times(f"{name}_slope", level[each])


def row_sums(**variables: cp.Variable) -> cp.Expression:
    """ROWS sums of all the variables, with a parameter for each weight."""
    sums = []
    for name, variable in variables.items():
        weighted = times(f"row_{name}", variable[np.tile(np.arange(variable.size), ROWS)])
        sums.append(np.kron(np.eye(ROWS), np.ones(variable.size)) @ weighted)
    return sum(sums[1:], sums[0])


def program() -> cp.Problem:
    laps = cp.Variable(STINTS, name="laps")
    push = cp.Variable(STINTS, name="push")  # energy beyond what the laps take at the pace in hand
    bend = cp.Variable(STINTS)  # what the lap map's curvature takes back of the time that this wins
    arrive, leave = cp.Variable(STOPS, name="arrive"), cp.Variable(STOPS, name="leave")  # battery levels
    to_arrive, to_leave, stop = (cp.Variable(STOPS) for _ in range(3))  # times on the charger
    slack = cp.Variable(name="slack")  # the solver cannot certify infeasibility, so a clash has a price

    used = times("lap_energy", laps) + push
    driving = times("lap_time", laps) - times("gain", push) + bend
    before_stint = cp.hstack([0, stop])
    stint_ends = np.tril(np.ones((STINTS, STINTS))) @ (before_stint + driving)
    # A stint's time is the perspective of its lap map: bend * share >= (curvature * push)^2.
    share = 1 + times("per_lap", laps)
    constraints = [
        # The first dual is the price of energy.
        cp.hstack([arrive, 0]) <= cp.hstack([0, leave]) - used + parameter("spare", STINTS) + slack,
        cp.SOC(bend + share, cp.vstack([2 * times("curvature", push), bend - share])),
        above_lines("arrive", to_arrive, arrive),
        above_lines("leave", to_leave, leave),
        stop >= to_arrive + to_leave + parameter("charging", STOPS),
        stop >= parameter("standing", STOPS),
        driving <= parameter("driving", STINTS) + slack,
        *between("ends", stint_ends, slack),
        *between("laps", laps),
        *between("push", push),
        *between("arrive", arrive),
        *between("leave", leave),
        row_sums(laps=laps, push=push, bend=bend, stop=stop, arrive=arrive, leave=leave)
        <= parameter("row_room", ROWS) + slack,
        cp.sum(laps) == 0,
        slack >= 0,
    ]
    return cp.Problem(cp.Minimize(stint_ends[-1] + SLACK_PRICE * slack), constraints)


def generate(folder: Path) -> None:
    cpg.generate_code(program(), code_dir=str(folder), solver="QOCOGEN", wrapper=False)
