"""An aarch64 bundle under qemu-user, against what this computer answered during a race."""

import ctypes
from functools import partial

import numpy as np
import pytest

from boxlap.race import Overrides, Race
from codegen.solvers.build import C_SOURCES
from controller.model.driving import SectorSolver
from controller.model.library import CPlan, CRequest, CStint, Status, load_library
from controller.model.track.grid import STAGES
from tests.cars import BUILT_IN, WITHOUT_HEAT
from tests.commands import boxlap, document
from tests.deployment.programs import compiled, output
from tests.races import race

QEMU = ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu")
MOST_CASES = 40  # of each kind


class PlanAnswer(ctypes.Structure):
    _fields_ = (("status", ctypes.c_double), ("plan", CPlan), ("first", CStint))


def recorded_cases(scenario, monkeypatch):
    """Each case as answer.c reads it, with the host's answer."""
    library, plans, sectors = load_library(scenario.setup.library), [], []
    solve_plan, solve_sector = library.bl_plan_solve, SectorSolver.solve

    def plan(maps, request, result, stints, room):
        status = solve_plan(maps, request, result, stints, room)
        unhurried = CRequest.from_buffer_copy(request)
        unhurried.time_limit_s = 600
        plans.append((bytes(unhurried), PlanAnswer(status, result, stints[0])))
        return status

    def sector(solver, road, guess_mps, price_s_per_j, gap_s, not_before_s, heat_price, power_share):
        run = solve_sector(
            solver, road, guess_mps, price_s_per_j, gap_s, not_before_s, heat_price, power_share
        )
        case = np.hstack(
            [price_s_per_j, heat_price, gap_s, not_before_s, power_share, *road.table, guess_mps]
        )
        sectors.append((case.tobytes(), np.array([run.speed_mps, run.elapsed_s, run.used_j])))
        return run

    monkeypatch.setattr(library, "bl_plan_solve", plan)
    monkeypatch.setattr(SectorSolver, "solve", sector)
    race(scenario)
    return [cases[:: len(cases) // MOST_CASES + 1] for cases in (plans, sectors)]


def answers(program, kind, cases):
    assert len(cases) >= 20
    return output(*QEMU, program, kind, input=b"".join(case for case, _ in cases))


@pytest.mark.usefixtures("cross_tools")
@pytest.mark.parametrize("heat", [False, True], ids=["without heat", "with heat"])
def test_aarch64_bundle_gives_the_hosts_answers_and_is_refused_on_the_host(heat, tmp_path, monkeypatch):
    bundle, car = tmp_path / "bundle", BUILT_IN if heat else WITHOUT_HEAT
    assert document("bundle", bundle, "--car", car, "--target", "aarch64")["target"] == "aarch64"
    done = boxlap("run", bundle)
    assert (done.returncode, "another processor: it is for aarch64" in done.stderr) == (2, True)

    program = compiled(bundle, C_SOURCES / "tests/answer.c", "aarch64-linux-gnu-gcc")
    plans, sectors = recorded_cases(Race(overrides=Overrides(car=car)).scenario, monkeypatch)
    assert any(any(host.plan.heat_s_per_j) for _, host in plans) == heat
    # The cone program with heat stops sooner, so rounding shows in its answer: 1e-4 s in an hour.
    close = partial(pytest.approx, abs=1e-6, rel=1e-6 if heat else 0)
    emulated = (PlanAnswer * len(plans)).from_buffer_copy(answers(program, "plan", plans))
    for (_, host), theirs in zip(plans, emulated, strict=True):
        assert (theirs.status, bytes(theirs.plan.counts)) == (host.status, bytes(host.plan.counts))
        for name in ("laps", "stops", "finish_s", "base_charge_s", "in_charge_s", "price"):
            assert getattr(theirs.plan, name) == close(getattr(host.plan, name)), name
        assert theirs.first.leave_s == close(host.first.leave_s)

    rows = np.frombuffer(answers(program, "sector", sectors)).reshape(len(sectors), -1)
    assert set(rows[:, 0]) == {Status.OK}
    errors = np.abs(rows[:, 1:].reshape(-1, 3, STAGES + 1) - [host for _, host in sectors])
    speed_mps, time_s, energy_j = errors.max(axis=(0, 2))
    print(f"{len(plans)} plans, {len(sectors)} runs: {speed_mps:.0e} m/s, {time_s:.0e} s, {energy_j:.0e} J")
    assert speed_mps < 1e-4
    assert time_s < 1e-5
    assert energy_j < 5
