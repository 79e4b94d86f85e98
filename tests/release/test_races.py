"""The controller races as well as the first release's did. races.json is its record: never edit it."""

import json
from pathlib import Path

import pytest

from tests.release.record_races import SHORT, short_race

RECORDED = json.loads(Path(__file__).with_name("races.json").read_text())


@pytest.mark.parametrize("name", SHORT)
def test_a_short_race_has_the_same_decisions_and_goes_as_far(name, tmp_path):
    before, now = RECORDED["short"][name], short_race(name, tmp_path)
    assert (now["decisions"], now["stops"]) == (before["decisions"], before["stops"])
    assert now["laps"] >= before["laps"] * (1 - 2e-4)
