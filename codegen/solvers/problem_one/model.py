"""The second-order cone relaxation of Problem 1, for one node of the branch and bound.

Stints that share a convex map share its perspective. So three counts stand for all of the printed binaries,
with no big-M: the current stint's laps, the middle stints, and their laps. Times are in flat-out laps.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
from cvxpygen import cpg

LINES = 5  # under the current stint's time; matches relaxation.c
COUNTS = 3


def _parameter(name: str, *shape: int) -> cp.Parameter:
    # The generator finds the sparsity from these values, so they only need to be distinct and non-zero.
    return cp.Parameter(shape, name=name, value=np.linspace(1.0, 2.0, int(np.prod(shape))).reshape(shape))


def _at_least_squares_over(time: cp.Expression, terms: cp.Expression, over: cp.Expression | float) -> cp.SOC:
    """time >= |terms|^2 / over: a rotated cone."""
    return cp.SOC(time + over, cp.hstack([2 * terms, time - over]))


def relaxation() -> cp.Problem:
    counts = cp.Variable(COUNTS, name="counts")
    current_laps, stints, middle_laps = counts
    current, driving, charging = (cp.Variable(name=name) for name in ("current", "driving", "charging"))
    final_laps, past_knee, saving = (cp.Variable(name=name) for name in ("final_laps", "past_knee", "saving"))
    final = _parameter("final_lap") * final_laps + saving
    stint_terms = _parameter("stint_root", 3, 3) @ cp.hstack([stints, charging, middle_laps])
    constraints = [
        # First, so that its multiplier, the price of time, is d0 in the generated C.
        current + driving + charging + final <= _parameter("time_left"),
        # The lap maps are piecewise affine, and so is the least time for the current stint and its stop.
        current >= _parameter("line_start", LINES) + _parameter("line_lap", LINES) * current_laps,
        _at_least_squares_over(driving, stint_terms, charging),
        charging <= _parameter("full_charge") * stints,
        middle_laps >= _parameter("stint_least") * stints,
        middle_laps <= _parameter("stint_most") * stints,
        # QOCOGEN cannot certify infeasibility, so a node that runs out of time gets negative final laps.
        final_laps <= _parameter("final_most"),
        past_knee >= _parameter("saving_root") * final_laps - _parameter("knee"),
        _at_least_squares_over(saving, past_knee, 1.0),
        counts >= _parameter("low", COUNTS),
        counts <= _parameter("high", COUNTS),
    ]
    return cp.Problem(cp.Minimize(-(current_laps + middle_laps + final_laps)), constraints)


def generate(folder: Path) -> None:
    cpg.generate_code(relaxation(), code_dir=str(folder), solver="QOCOGEN", wrapper=False)
