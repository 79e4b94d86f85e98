import subprocess
import sys
from dataclasses import replace

import pytest

import boxlap
from tests.commands import document


@pytest.fixture(scope="module")
def race():
    return boxlap.load_race(duration="5m")


def test_every_public_name_exists_and_no_other_is_offered():
    assert all(getattr(boxlap, name) for name in boxlap.__all__)
    assert not hasattr(boxlap, "Study")


def test_import_loads_no_numerical_library():
    code = "import boxlap, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_results_are_those_of_the_command_line(race):
    result, printed = boxlap.simulate(race, seed=3), document("simulate", "--duration", "5m", "--seed", 3)
    assert (result.laps, result.position) == (pytest.approx(printed["laps"]), printed["position"])
    planned = document("plan", "--duration", "5m", "--elapsed", "1m", "--soc", 0.2)
    assert boxlap.plan(race, elapsed_s=60, soc=0.2).laps == pytest.approx(planned["laps"])


def test_own_policy_makes_the_decisions(race):
    def last_open(choice):
        return [*choice.penalties_s][-1]

    decisions = boxlap.simulate(race, boxlap.Policy(last_open, looks_ahead=True)).decisions
    assert decisions
    assert all(each.action is last_open(each) for each in decisions)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda race: boxlap.load_race("missing.toml"), "missing.toml"),
        (lambda race: boxlap.load_race(duration="soon"), "^duration: "),
        (lambda race: boxlap.plan(race, soc=float("nan")), "^soc: must be from 0 to 1"),
        (lambda race: boxlap.plan(race, elapsed_s=-1), "^elapsed_s: must be zero or more"),
        (lambda race: boxlap.plan(race, elapsed_s=301), "^elapsed_s: 0:05:01 is past the end"),
        (lambda race: boxlap.simulate(race, "fast"), "^policy: 'fast' is not a policy"),
        (lambda race: boxlap.simulate(race, min), r"boxlap.Policy\(function\)"),
        (lambda race: boxlap.compare(race, runs=0), "^runs: must be at least 1"),
        (lambda race: boxlap.compare(race, []), "^policies: "),
        (lambda race: boxlap.compare(race, runs=2.0), "^runs: must be an integer"),
        (lambda race: boxlap.compare(race, boxlap.Policy(min)), "^policies: .* needs a name"),
        (lambda race: boxlap.compare(race, ["paper", boxlap.Policy(min)]), "^policies: .* needs a name"),
        (lambda race: boxlap.plan(race, laps_done=1.0), "^laps_done: must be an integer"),
        (lambda race: boxlap.plan(race, stops_made=1.0), "^stops_made: must be an integer"),
        (lambda race: boxlap.plan(race, stops_made=2**40), "^stops_made: must be from 0 to"),
    ],
)
def test_bad_input_names_its_argument(race, call, message):
    with pytest.raises(boxlap.InputError, match=message):
        call(race)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"energy_j": float("nan")}, "^energy_j: must be a finite number"),
        ({"time_s": float("inf")}, "^time_s: must be a finite number"),
        ({"speed_mps": -1.0}, "^speed_mps: must be zero or more"),
        ({"caution": "blue"}, "^caution: must be None or one of full_course_yellow"),
        ({"caution_since_s": float("nan")}, "^caution_since_s: must be a finite number"),
        ({"lap": 0}, "^lap: must be at least 1"),
        ({"sector": 9}, "^sector: must be from 0 to 8"),
        ({"reports": (boxlap.Crossing("7", float("nan"), 0),)}, r"^reports\[0\].time_s: "),
    ],
)
def test_impossible_observation_is_refused_and_the_controller_goes_on(race, change, message):
    controller, seen = boxlap.make_controller(race), boxlap.Observation(0.0, 1, 0, 60.0, 95e6)
    for call in (controller.step, controller.in_box):
        with pytest.raises(boxlap.InputError, match=message):
            call(replace(seen, **change))
    assert controller.step(seen).source is boxlap.Source.SOLVER
