"""Warnings reach the JSON and the report, and stated periods reach the race."""

import json

import pytest

from boxlap.race import Race
from controller.errors import InputError
from hil.world.periods import Origin
from tests.commands import document

STOPPED = "car,lap,lap time\n" + "".join(
    f"{car},{lap},{(700 if lap == 2 else 100) + 0.3 * car}\n" for car in range(1, 5) for lap in range(1, 4)
)


def race_in(folder, text):
    (folder / "<b>.csv").write_text(STOPPED)
    (folder / "race.toml").write_text(text)
    return folder / "race.toml"


def period(kind, start, end):
    return f'[[field.periods]]\nkind = "{kind}"\nstart = "{start}"\nend = "{end}"\n'


def test_each_warning_is_in_the_json_and_as_text_at_the_top_of_the_report(tmp_path):
    race = race_in(tmp_path, 'timing = "<b>.csv"\n[start]\ngrid_position = 99\n')
    result = document("simulate", race, "--policy", "always-overtake", "--out", tmp_path / "out")
    grid, stoppage, _ = result["warnings"]
    assert "start.grid_position: is 99, but the grid has 5 places" in grid
    assert "inferred a stoppage from 0:02:30 to 0:13:19" in stoppage
    assert (result["position"], result["laps_at_flag"]) == (5, 3)
    for name in ("result.json", "report.json"):
        assert json.loads((tmp_path / "out" / name).read_text())["warnings"] == result["warnings"]
    top = (tmp_path / "out" / "report.html").read_text().partition("</header>")[0]
    assert "&lt;b&gt;.csv: inferred a stoppage" in top


def test_timing_from_another_circuit_is_named_once(tmp_path):
    warnings, path = [], tmp_path / "karts.csv"
    path.write_text("car,lap,lap time\n" + "".join(f"7,{lap},40\n" for lap in range(1, 6)))
    Race(warn=warnings.append).read_timing(path)
    [warning] = warnings
    assert warning.startswith(f"{path} does not seem to be from")


def test_command_with_nothing_to_warn_of_has_an_empty_list(tmp_path):
    assert document("init", tmp_path)["warnings"] == []


def test_with_inference_off_the_race_has_no_periods_and_a_warning(tmp_path):
    warnings = []
    race = Race(race_in(tmp_path, 'timing = "<b>.csv"\n[field]\ninfer = false\n'), warn=warnings.append)
    assert race.scenario.timetable.periods == ()
    assert "field.infer is off" in warnings[-1]


def test_stated_red_flag_stands_in_for_the_inferred_one(tmp_path):
    warnings = []
    path = race_in(tmp_path, 'timing = "<b>.csv"\n' + period("red", "2m30s", "13m20s"))
    [red] = Race(path, warn=warnings.append).scenario.timetable.periods
    assert (red.start_s, red.end_s, red.origin, warnings) == (150, 800, Origin.STATED, [])


def test_stated_caution_slows_a_field_that_does_not_show_it(tmp_path):
    [slowed] = Race(
        race_in(tmp_path, 'duration = "1h"\n' + period("safety_car", "10m", "15m"))
    ).scenario.periods
    assert (slowed.start_s, slowed.end_s) == (600, 900)
    with pytest.raises(InputError, match=r"field.periods\[1\]: the field does not slow down then"):
        _ = Race(race_in(tmp_path, 'timing = "<b>.csv"\n' + period("safety_car", "10s", "1m"))).scenario
