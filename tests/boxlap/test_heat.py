"""A plant that heats up, under a controller that is told nothing of heat: what the user is shown."""

import json
import re
from dataclasses import replace

import pytest

import boxlap
from controller.config.store import BUILTIN
from tests import commands
from tests.hil.report.pages import figures, markup, rows, summary, trace

BATTERY = "[battery.thermal]\nheat_capacity_kj_k = 200\ncooling_w_k = 200\nmax_c = 30\n"
START = boxlap.Observation(0.6, 1, 0, 60.0, 95e6)


@pytest.fixture(scope="module")
def race(setup, tmp_path_factory):
    folder = tmp_path_factory.mktemp("heat")
    car = re.split(r"\n\[\w+\.thermal\]", (BUILTIN / "car.toml").read_text())[0]
    (folder / "car.toml").write_text(car)
    (folder / "plant.toml").write_text(f"{car}\n{BATTERY}")
    files = 'car = "car.toml"\nplant = "plant.toml"'
    (folder / "race.toml").write_text(f"duration = 500\n{files}\n[field]\ncars = 0\n[start]\nsoc = 0.3")
    return folder / "race.toml"


def test_an_overheated_battery_shows_in_the_text_the_json_and_the_report(race, tmp_path):
    printed = commands.boxlap("simulate", race, "--policy", "always-overtake", "--out", tmp_path).stdout
    result = json.loads((tmp_path / "result.json").read_text())
    peak_c = result["max_battery_c"]
    assert (result["max_motor_c"], result["overheated"]) == (None, ["battery"])
    told = f"Overheated: the battery reached {peak_c:.1f} °C, {peak_c - 30:.1f} K over its limit of 30 °C"
    assert told in printed
    assert told in markup(tmp_path).partition("</header>")[0]
    assert summary(tmp_path)["alerts"] == [f"{told}."]

    charts, traced = figures(tmp_path), rows(tmp_path, "trace")
    assert "motor-heat" not in charts
    assert max(trace(charts["battery-heat"], "Raced")["y"]) == pytest.approx(peak_c, abs=0.1)
    assert charts["battery-heat"]["layout"]["shapes"][0]["y0"] == 30
    assert max(float(each["battery_c"]) for each in traced) == pytest.approx(peak_c, abs=0.1)
    assert {each["motor_c"] for each in traced} == {""}


def test_a_study_counts_the_runs_that_overheated(race, tmp_path):
    study = "compare", race, "--runs", 2, "--jobs", 1, "--policy", "always-overtake", "--out", tmp_path
    assert re.search(r"always-overtake +\d\d\.\d +2 of 2", commands.boxlap(*study).stdout)
    score = json.loads((tmp_path / "result.json").read_text())["policies"]["always-overtake"]
    peaks_c = [float(each["max_battery_c"]) for each in rows(tmp_path, "runs")]
    assert (score["runs_overheated"], score["max_battery_c"]) == (2, pytest.approx(max(peaks_c)))
    assert summary(tmp_path)["alerts"] == ["With always-overtake, the car overheated in 2 of 2 races."]


def test_a_program_gets_the_temperatures_beside_the_trace(race):
    result = boxlap.simulate(boxlap.Race(race))
    assert (len(result.battery_c), result.battery_c[0], result.motor_c) == (len(result.trace), 25, ())
    assert max(result.battery_c) == pytest.approx(result.max_battery_c, abs=0.1)
    assert len(result.trace[0]) == 4


def test_a_program_can_shorten_the_race(race):
    def laps(**changes):
        controller = boxlap.make_controller(boxlap.Race(race))
        controller.step(replace(START, battery_c=30.0, **changes))
        return controller.memory.orders.plan.laps

    assert laps(race_end_s=250.0) == pytest.approx(laps() / 2, abs=0.5)
    assert laps(race_laps=2) == 2


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("battery_c", 303.0),
        ("motor_c", float("nan")),
        ("motor_c", "80"),
        ("race_end_s", 0),
        ("race_laps", 2.5),
    ],
)
def test_an_impossible_observation_is_refused_by_name(race, name, value):
    with pytest.raises(boxlap.InputError, match=name):
        boxlap.make_controller(boxlap.Race(race)).step(replace(START, **{name: value}))
