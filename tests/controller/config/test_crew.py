"""The race file's drivers, and the rules that contradict each other on their face."""

import pytest

from controller.config.race import RaceFile
from controller.config.schema import validate
from controller.errors import InputError

TWO = [{"name": "A"}, {"name": "B"}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"drivers": [{"name": f"Driver {k}"} for k in range(9)]}, "up to 8 drivers, not 9"),
        ({"drivers": [{"name": " "}]}, "a name on one line"),
        ({"drivers": [{"name": "A\x1b[2J"}]}, "a name on one line"),
        ({"drivers": [{"name": "A"}, {"name": "A "}]}, "two drivers are called 'A'"),
        ({"drivers": [{"name": "A", "min_time": "2h", "max_time": "1h"}]}, "more than max_time"),
        ({"rules": {"driver_change_laps": [3, 4]}}, "needs two"),
        ({"drivers": TWO, "rules": {"driver_change_laps": [4, 3]}}, "may not come before the first"),
        ({"drivers": TWO, "rules": {"driver_change_laps": [3, 4], "max_stops": 0}}, "clashes with max_stops"),
        ({"rules": {"min_stops": 2, "max_stops": 1}}, "min_stops = 2 and max_stops = 1 clash"),
        ({"rules": {"charge": "swap"}}, "needs swap_time"),
        ({"rules": {"packs": 3}}, 'needs charge = "swap"'),
        ({"rules": {"charge": "none", "max_charge_kwh": 3}}, 'max_charge_kwh and charge = "none" clash'),
    ],
)
def test_a_contradiction_is_refused_with_its_keys(content, cause):
    with pytest.raises(InputError, match=cause):
        validate(content, RaceFile, "race.toml")
