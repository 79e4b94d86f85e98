"""The convex relaxation of the plan, for one node of the branch and bound.

It covers plans with at least one stop. Each kind of stint is solved exactly for each number of laps in
plan_stint.c, and enters as lines under those times: a few rows in place of the lap maps, and no slack where
the charge curve tapers. Stints that share a convex map share its perspective, so all stints between the
first stop and the last need two counts. Every time is in flat-out laps.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
from cvxpygen import cpg

LINES = 6  # under each kind of stint; matches BL_LINES
STINT_KINDS = ("current", "middle", "final")
COUNTS = ("current stint's laps", "middle stints", "middle stints' laps", "final stint's laps")


def _scalar(name: str) -> cp.Parameter:
    return cp.Parameter(name=name, value=1.0)


def _vector(name: str, size: int) -> cp.Parameter:
    # The generator finds the sparsity from these values, so they only need to be distinct and non-zero.
    return cp.Parameter(size, name=name, value=np.linspace(1.0, 2.0, size))


def relaxation() -> cp.Problem:
    counts = cp.Variable(len(COUNTS), name="counts")
    current, stints, middle, final = counts
    times, late = cp.Variable(len(STINT_KINDS), name="times"), cp.Variable(name="late")
    line_start, line_lap = (_vector(name, len(STINT_KINDS) * LINES) for name in ("line_start", "line_lap"))

    def above_lines(kind: int, number: cp.Expression | int, laps: cp.Expression) -> cp.Constraint:
        lines = slice(kind * LINES, (kind + 1) * LINES)
        return times[kind] >= line_start[lines] * number + line_lap[lines] * laps

    laps = current + middle + final
    constraints = [
        above_lines(0, 1, current),
        above_lines(1, stints, middle),
        above_lines(2, 1, final),
        middle >= _scalar("stint_least") * stints,
        middle <= _scalar("stint_most") * stints,
        counts >= _vector("low", len(COUNTS)),
        counts <= _vector("high", len(COUNTS)),
        laps >= _scalar("laps_low"),
        laps <= _scalar("laps_high"),
        # The solver cannot certify infeasibility, so running out of time has a price instead.
        cp.sum(times) <= _scalar("time_left") + late,
        late >= _scalar("late_low"),
    ]
    return cp.Problem(cp.Minimize(_scalar("late_weight") * late - _scalar("lap_weight") * laps), constraints)


def generate(folder: Path) -> None:
    cpg.generate_code(relaxation(), code_dir=str(folder), solver="QOCOGEN", wrapper=False)
