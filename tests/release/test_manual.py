"""The programs of the first release's manual still run. Never edit them: users have them as they are.

The expected figures are those that the release gave. The margins leave room for a better strategy.
"""

import io
import re
import shutil
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest

import boxlap
from tests.cars import WITHOUT_HEAT
from tests.commands import document
from tests.deployment.programs import compiled, output

PROGRAMS = Path(__file__).parent / "programs"
SECTORS_S = [7.691, 9.132, 20.024, 11.769, 5.952, 14.943, 9.225, 9.555, 16.486]


@pytest.fixture(scope="module")
def ran():
    """What the Python programs leave behind. Each goes on from the one before."""
    names = {"__name__": "__main__"}
    with redirect_stdout(io.StringIO()) as printed:
        for program in ("first_race", "own_policy", "stepping"):
            exec((PROGRAMS / f"{program}.py.txt").read_text(), names)
    return SimpleNamespace(**names, lines=printed.getvalue().splitlines())


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release") / "car"
    document("bundle", folder)
    return folder


def test_first_program_plans_races_and_compares(ran):
    assert ran.lines[0].startswith("optimal [(")
    assert (ran.plan.stops, ran.plan.total_laps) == (1, 5)
    assert ran.result.finished
    assert ran.result.laps == pytest.approx(5.992, rel=0.02)
    assert ran.lines[1] == f"{ran.result.laps} {ran.result.position} {len(ran.result.decisions)}"
    score = ran.compared.policies["lookahead"]
    assert [run.seed for run in ran.compared.runs] == [0, 1, 2, 3]
    gains_s = [run.policies["lookahead"].gains_s["always-overtake"] for run in ran.compared.runs]
    assert score.gain_s == pytest.approx(sum(gains_s) / 4)
    assert score.gain_ci95_s[0] < score.gain_s < score.gain_ci95_s[1]


def test_own_policy_is_compared_and_keeps_to_its_odds(ran):
    assert 0 < abs(float(ran.lines[3])) < 30
    decisions = boxlap.simulate(ran.race, ran.policies["careful"], seed=1).decisions
    assert any(option.facts.get("odds", 1) <= 1 / 3 for each in decisions for option in each.options)
    assert all(each.action is ran.careful(each) for each in decisions)


def test_stepped_controller_answers_the_car_ahead(ran):
    command = ran.command
    assert command.target_mps.shape == (51,)
    assert (command.decision.rival, command.decision.interaction) == ("7", "attack")
    assert ran.lines[4].endswith("False stay_behind")


def test_stepped_controller_gives_the_releases_speeds_for_the_releases_car():
    """Today's built-in car has heat, whose price makes it gather speed more gently."""
    names = {"boxlap": boxlap, "race": boxlap.load_race(duration="10m", car=WITHOUT_HEAT)}
    exec((PROGRAMS / "stepping.py.txt").read_text(), names)
    assert names["command"].target_mps[:3] == pytest.approx([60.0, 60.35, 60.70], abs=0.01)


def test_c_example_plans_the_hour_and_solves_a_lap(bundle):
    said = output(compiled(bundle, Path(shutil.copy(PROGRAMS / "example.c", bundle)))).decode()
    laps, stops = re.search(r"plan: (\S+) laps, (\d+) stops", said).groups()
    assert (float(laps), int(stops)) == (pytest.approx(30.0, rel=0.005), 2)
    assert "first stop: after" in said
    solved_s = [float(each) for each in re.findall(r"(\S+) s, \S+ kWh \(solver\)", said)]
    assert solved_s == pytest.approx(SECTORS_S, rel=0.02)


def test_c_snippets_plan_a_stint_that_fits_the_battery_and_solve_a_mini_sector(bundle):
    lines = output(compiled(bundle, PROGRAMS / "snippets.c")).decode().splitlines()
    said = {name: float(value) for name, value in map(str.split, lines)}
    assert (said["planned"], said["solved"], said["stops"]) == (1, 1, 2)
    assert said["laps"] == pytest.approx(30.0, rel=0.005)
    # First stints of 12 and 13 laps are all but equal, so the budgets are held against the battery.
    pack = boxlap.load_race().pack
    stint_j = (said["laps_to_stop"] - 1) * said["base_lap_j"] + said["in_lap_j"]
    assert stint_j == pytest.approx(pack.max_j - pack.min_j, rel=0.02)
    # The car arrives nearly empty, and leaves before the charge curve has fallen far.
    assert (said["leave_j"] - pack.min_j) / said["charge_s"] == pytest.approx(pack.peak_power_w, rel=0.1)
    assert said["price_s_per_j"] == pytest.approx(3.7e-6, rel=0.2)
    assert [said["sector_s"], said["reference_s"]] == pytest.approx([SECTORS_S[0]] * 2, rel=0.02)
