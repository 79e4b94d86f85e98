"""The convex relaxation of the plan, for one node of the branch and bound.

It covers plans with at least one stop. Laps that share a convex map share its perspective, so the
current stint needs one count and one budget, and all stints between the first stop and the last
need two counts. Every time, equivalent charge times included, is in typical laps.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
from cvxpygen import cpg

from controller.maps.fits import LAP_PIECES

WHOLE_LAP_CUTS = 4  # matches BL_CUTS
COUNTS = ("current stint's laps", "middle stints", "middle stints' laps", "final stint's laps")


def _scalar(name: str) -> cp.Parameter:
    return cp.Parameter(name=name, value=1.0)


def _vector(name: str, size: int) -> cp.Parameter:
    # The generator finds the sparsity from these values, so they only need to be distinct and non-zero.
    return cp.Parameter(size, name=name, value=np.linspace(1.0, 2.0, size))


def _lap_map(
    name: str, laps: cp.Expression | float, charge: cp.Variable, time: cp.Variable
) -> list[cp.Constraint]:
    slope, intercept = _vector(f"{name}_slope", LAP_PIECES), _vector(f"{name}_intercept", LAP_PIECES)
    return [time >= slope * charge + intercept * laps, charge >= _scalar(f"{name}_least") * laps]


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
    base_charge, in_charge, base_time, in_time, middle_time, past_knee, saving_time, late = (
        cp.Variable(name=name)
        for name in (
            *("base_charge", "in_charge", "base_time", "in_time"),
            *("middle_time", "past_knee", "saving_time", "late"),
        )
    )
    used = base_charge + in_charge
    laps = current + middle + final
    final_time = _scalar("final_lap") * final + saving_time
    time = base_time + in_time + _scalar("stop_slope") * used + middle_time + final_time
    constraints = [
        *_lap_map("base", current - 1, base_charge, base_time),
        *_lap_map("in", 1.0, in_charge, in_time),
        used <= _scalar("available"),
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
