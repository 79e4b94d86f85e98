"""The branch and bound when no cone solve converges: the generated solver is swapped for one that fails."""

import ctypes
import subprocess

import numpy as np
import pytest

from codegen.solvers.build import C_SOURCES
from controller.model.library import CCharging, CCorrections, CPlan, CRequest, CRules, Status, load_library
from controller.strategy.c_inputs import c_maps

SOURCES = C_SOURCES.parent / "solvers" / "problem_one"
# Its price would rule out the best plan, if it were believed.
FAILING = """#include "parts.h"
int p1_relax(const p1_problem *problem, const p1_range *range, int near, double time_s, p1_relaxed *relaxed) {
    *relaxed = (p1_relaxed){{1e9, -1e9, 1e9}, -1};
    return 0;
}
"""


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failing")
    (folder / "failing.c").write_text(FAILING)
    sources = [folder / "failing.c", *(each for each in SOURCES.glob("*.c") if each.name != "relaxation.c")]
    options = ["-shared", "-fPIC", "-O1", f"-I{SOURCES}", f"-I{C_SOURCES}", "-o", folder / "failing.so"]
    subprocess.run(["cc", *options, *sources, "-lm"], check=True)
    return ctypes.CDLL(str(folder / "failing.so")).bl_problem_one_solve


def solved(solve, maps, hours):
    request = CRequest(
        rules=CRules(charging=CCharging.FITTED),
        corrections=CCorrections(1, 1, 1, 0),
        time_left_s=3600 * hours,
        available_s=0.7 * maps.curve_level_s[-1],
        node_limit=1000,
        time_limit_s=60,
    )
    plan = CPlan()
    return Status(solve(ctypes.byref(maps), ctypes.byref(request), ctypes.byref(plan), None, 0)), plan


def test_failed_solves_cost_nodes_and_never_the_optimum(setup, failing):
    maps, working = c_maps(setup), load_library(setup.library).bl_plan_solve
    for hours in np.linspace(0.6, 1.5, 10):
        (_, best), (status, plan) = (solved(solve, maps, hours) for solve in (working, failing))
        assert (status, plan.laps) == (Status.OK, pytest.approx(best.laps, abs=1e-5))
        assert plan.unconverged_nodes == plan.nodes > 2 * best.nodes


def test_without_the_cone_program_a_day_is_beyond_the_node_limit(setup, failing):
    maps = c_maps(setup)
    (_, best), (status, plan) = (
        solved(solve, maps, 24) for solve in (load_library(setup.library).bl_plan_solve, failing)
    )
    assert (status, plan.nodes, best.nodes < 10) == (Status.LIMIT, 1000, True)
    assert plan.laps - 1e-5 <= best.laps <= plan.laps + plan.gap_laps
