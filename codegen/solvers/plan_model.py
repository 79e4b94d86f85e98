"""The convex relaxation of the plan, for one node of the branch and bound.

It covers plans with at least one stop. Stints that share a convex map share its perspective, so all
stints between the first stop and the last need two counts. The current stint and its stop are solved
exactly for each number of laps in plan_value.c, and enter as lines under those times: a few rows in
place of two lap maps, and no slack where the charge curve tapers. Every time, equivalent charge times
included, is in typical laps.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
from cvxpygen import cpg

WHOLE_LAP_CUTS = 4  # matches BL_CUTS
CURRENT_STINT_LINES = 4  # matches BL_LINES
COUNTS = ("current stint's laps", "middle stints", "middle stints' laps", "final stint's laps")


def _scalar(name: str) -> cp.Parameter:
    return cp.Parameter(name=name, value=1.0)


def _vector(name: str, size: int) -> cp.Parameter:
    # The generator finds the sparsity from these values, so they only need to be distinct and non-zero.
    return cp.Parameter(size, name=name, value=np.linspace(1.0, 2.0, size))


def _middle_stints(stints: cp.Expression, laps: cp.Expression, time: cp.Variable) -> list[cp.Constraint]:
    """`time` covers the driving and the charging after it.

    The stint map is split into its tangent plane at the usual stint and its rise above that plane. Only
    the rise needs a cone, which then stays of order one in a race of any length.
    """
    charge, rise = cp.Variable(name="middle_charge"), cp.Variable(name="middle_rise")
    point = cp.hstack([stints, charge, laps])
    root = cp.Parameter((3, 3), name="rise_root", value=np.arange(1.0, 10.0).reshape(3, 3))
    share = _scalar("charge_scale") * charge
    return [
        cp.SOC(rise + share, cp.hstack([2 * root @ point, rise - share])),  # rise * share >= |root point|^2
        time >= _vector("tangent", 3) @ point + rise,
        charge <= _scalar("full_charge") * stints,
        laps >= _scalar("stint_least") * stints,
        laps <= _scalar("stint_most") * stints,
        # The cone lets stints share laps in fractions; these lines join the costs of whole-lap stints.
        time >= _vector("cut_stint", WHOLE_LAP_CUTS) * stints + _vector("cut_lap", WHOLE_LAP_CUTS) * laps,
    ]


def relaxation() -> cp.Problem:
    counts = cp.Variable(len(COUNTS), name="counts")
    current, stints, middle, final = counts
    current_time, middle_time, past_knee, saving_time, late = (
        cp.Variable(name=name) for name in ("current_time", "middle_time", "past_knee", "saving_time", "late")
    )
    laps = current + middle + final
    time = current_time + middle_time + _scalar("final_lap") * final + saving_time
    line_start, line_lap = (_vector(name, CURRENT_STINT_LINES) for name in ("line_start", "line_lap"))
    constraints = [
        current_time >= line_start + line_lap * current,
        *_middle_stints(stints, middle, middle_time),
        past_knee >= _scalar("final_saving_root") * final - _scalar("final_knee_root"),
        cp.SOC(saving_time + 1, cp.hstack([2 * past_knee, saving_time - 1])),  # saving_time >= past_knee^2
        counts >= _vector("low", len(COUNTS)),
        counts <= _vector("high", len(COUNTS)),
        laps >= _scalar("laps_low"),
        laps <= _scalar("laps_high"),
        # The solver cannot certify infeasibility, so running out of time has a price instead.
        time <= _scalar("time_left") + late,
        late >= _scalar("late_low"),
    ]
    return cp.Problem(cp.Minimize(_scalar("late_weight") * late - _scalar("lap_weight") * laps), constraints)


def generate(folder: Path) -> None:
    cpg.generate_code(relaxation(), code_dir=str(folder), solver="QOCOGEN", wrapper=False)
