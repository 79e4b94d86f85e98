import subprocess
import sys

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
    ],
)
def test_bad_input_names_its_argument(race, call, message):
    with pytest.raises(boxlap.InputError, match=message):
        call(race)
