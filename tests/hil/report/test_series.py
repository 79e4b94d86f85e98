"""The report of a race with drivers, tyres, a swap and a class, whose stops are scripted."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from controller.model.ledger import Work
from hil.report.answer import answer
from hil.report.laps import driven_laps
from hil.report.logged import read_log
from hil.report.sheets import sheets
from hil.report.story import Drive, Story, cars_in
from hil.report.write import write_report
from hil.world.events import Events, GripSpell
from hil.world.result import Attempt, Standing
from tests.hil.bench import rig
from tests.hil.report.pages import figures, markup, rows, trace
from tests.hil.world.scripted import crew, leave, scripted, series


@pytest.fixture(scope="module")
def story(scenario):
    race = series(
        scenario,
        drivers=crew(),
        tyres={"wear_s": 0.1, "start_laps": 5},
        events=Events(grip=(GripSpell(10.0, 20.0, 0.9),)),
        charge="swap",
        swap_time=40,
    )
    result = scripted(race, {2: leave(work=Work(driver=1, tyres=True, swap=True), then_stand_s=50)})
    return Story("simulate", "", (), (), race.setup, Drive.of("paper", result), cars_in(result))


def test_each_lap_has_its_driver_and_the_age_of_its_tyres(story):
    laps = driven_laps(story)
    assert [each.driver[-1] for each in laps] == list("AABB")
    assert [each.tyre_age for each in laps] == [5, 6, 0, 1]


def test_a_stop_shows_its_work_and_its_time_standing(story, tmp_path):
    write_report(story, tmp_path)
    assert trace(figures(tmp_path)["stint-plan"], "Raced")["text"] == [
        "2 laps, Driver A<br>stop 50 s: battery, driver, tyres",
        "2 laps, Driver B",
    ]
    [stop] = rows(tmp_path, "stops")
    assert (float(stop["standing_s"]), stop["driver"], stop["swap"]) == (50, "Driver B", "1")
    assert float(stop["lost_s"]) > 50
    assert "Charging (s)" not in markup(tmp_path)
    assert "<td>Low grip</td>" in markup(tmp_path)


def test_a_race_by_laps_gives_its_finish_time_and_its_place_in_class(story):
    ours = replace(story.result.standing, car_class="EV", time_s=451.26)
    order = (Standing("1", "GT", 4, 400.0, True), ours, Standing("2", "EV", 4, 460.0, True))
    result = replace(story.result, classification=order)
    said = answer(replace(story, ours=Drive.of("paper", result), cars=cars_in(result)))
    assert said.headline == "Finished 2nd of 3 (1st in class) with 4 laps in 0:07:31.3 and 1 stop."
    assert (said.tiles[0].name, said.tiles[0].value) == ("Finish time", "0:07:31.3")


def test_an_attempt_has_the_odds_of_its_own_lead_and_not_those_from_level(story, tmp_path):
    tried = (Attempt(30.0, 1, 2, "7", 2.0, 0.9, True), Attempt(130.0, 2, 2, "8", 0.5, 0.4, False))
    raced = replace(story, ours=Drive.of("paper", replace(story.result, attempts=tried)))
    write_report(raced, tmp_path)
    assert float(rows(tmp_path, "mini-sectors")[2]["attempt_odds"]) == pytest.approx(0.65)
    assert trace(figures(tmp_path)["attempts"], "Passed")["y"] == [90]


def test_the_manual_names_each_csv_file_with_its_columns(story):
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text().partition("## Report files")[2]
    listed = [
        re.findall(r"`([\w-]+)`", line) for line in page.splitlines() if re.match(r"\| `[\w-]+` ", line)
    ]
    written = {name: sheet.columns.split() for name, sheet in sheets(story).items()}
    assert {name: columns for name, *columns in listed} == written


def test_a_log_tells_a_change_of_driver_that_had_no_charger(scenario, tmp_path):
    rules = {"charge": "none", "driver_change_laps": (1, 1), "driver_change_time": 30}
    race = series(scenario, laps=2, drivers=crew(), **rules)
    raced = rig.race(race)
    lines = (json.dumps({"kind": kind, **content}, separators=(",", ":")) for kind, content in raced.records)
    (tmp_path / "log.jsonl").write_text("\n".join(lines))
    [told] = read_log(tmp_path / "log.jsonl", race.setup, "paper", "BOX").ours.stops
    assert (told.lap, told.driver, told.charge_s) == (1, "Driver B", 0)
    assert told.standing_s == pytest.approx(raced.world.result().stops[0].standing_s, abs=3)
