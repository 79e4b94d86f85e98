"""`import boxlap` keeps what the first release offered. python_names.json is its record: never edit it."""

import json
from pathlib import Path

import pytest

import boxlap
from tests.release.python_names import describe, offered, reachable

RELEASED = json.loads(Path(__file__).with_name("python_names.json").read_text())
# These gave the simulator's and the supervisor's own objects, and the manual never showed them.
INTERNAL = {"Race": ("recorded(", "scenario(", "mission(", "read_timing(")}
# These defaults follow the race's `as_published`. Without it they are as released, which the last test shows.
BY_THE_RACE = {
    'policy="lookahead"': "policy=null",
    'policies=["always-overtake", "paper", "lookahead"]': "policies=null",
}


@pytest.fixture(scope="module")
def today():
    return {each.__name__: each for each in reachable(offered().values())} | offered()


@pytest.mark.parametrize("name", RELEASED)
def test_released_parameters_keep_their_order_and_members_stay(name, today):
    released, found = RELEASED[name], describe(today[name])
    before, after = released.get("parameters", []), found.get("parameters", [])
    assert after[: len(before)] == [BY_THE_RACE.get(each, each) for each in before]
    assert all("=" in added for added in after[len(before) :])
    # A field whose default is a function is listed as a method too.
    left_out = (*INTERNAL.get(name, ()), "progress(", "warn(")
    kept = {each for each in released.get("members", []) if not each.startswith(left_out)}
    assert kept <= set(found.get("members", []))


def test_the_default_policies_are_as_released():
    race = boxlap.load_race(duration="4m")
    by_default, named = boxlap.simulate(race), boxlap.simulate(race, "lookahead")
    assert (
        [each.penalties_s for each in by_default.decisions]
        == [each.penalties_s for each in named.decisions]
        != []
    )
    assert list(boxlap.compare(race).policies) == ["always-overtake", "paper", "lookahead"]
