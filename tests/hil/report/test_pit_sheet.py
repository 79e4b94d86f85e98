"""The paper backup: its lap targets against the plan, and its length in print."""

import re
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pytest

from boxlap.planning import CarState, plan_from
from boxlap.race import Overrides, Race
from controller.config.crew import RaceDriver
from controller.model.ledger import Work
from controller.model.state import ParameterEstimate
from hil.report import pit_sheet
from hil.report.lifts import lifts_of
from hil.report.logged import read_log
from hil.report.planned_lap import PlannedLap
from hil.report.schedule import first_schedule
from hil.report.story import Drive, LapStart, Story
from hil.report.write import write_report
from tests.hil.report.pages import TITLE, markup

PRINTED_WIDTH_PX = 190 / 25.4 * 96
DRIVERS = tuple(RaceDriver(name=f"<i>Driver {letter}, whose name is very long") for letter in "AB")


def on_the_grid(setup, plan):
    start = {1: LapStart(plan, ParameterEstimate(), 0.0)}
    soc = np.full(1, setup.pack.max_j / setup.pack.capacity_j)
    ours = Drive("lookahead", np.zeros(1), np.zeros(1), soc, (), start, ())
    return Story("simulate", TITLE, (), (), setup, ours)


@pytest.fixture(scope="module")
def stories(setup):
    races = {hours: Race(overrides=Overrides(duration_s=3600.0 * hours)) for hours in (1, 24)}
    return {hours: on_the_grid(race.setup, plan_from(race, CarState())) for hours, race in races.items()}


def with_a_crew(story, stints):
    """A synthetic plan of so many stints, with all that a row can hold."""
    plan = story.ours.plans[1]
    longer = (
        {"laps": 33, "phases": (), "leave_j": 2.3e8, "charge_w": 2e5} if stints < 30 else {"charge_w": 2e5}
    )
    repeated = [
        replace(each, **longer, driver=index % 2, work=Work((index + 1) % 2, tyres=True, swap=True))
        for index, each in enumerate(islice(cycle(plan.stints[1:-1]), stints))
    ]
    crewed = replace(plan, stints=tuple(repeated), stops=stints - 1)
    return on_the_grid(replace(story.setup, drivers=DRIVERS), crewed)


@pytest.mark.parametrize("hours", [1, 24])
def test_the_laps_add_up_to_the_planners_finish_and_levels(stories, hours):
    story = stories[hours]
    plan, stints = story.ours.plans[1], first_schedule(story)
    laps = [lap for each in stints for lap in each.laps]
    assert [each.lap for each in laps] == list(range(1, int(plan.total_laps) + 1))
    assert laps[-1].ends_s == pytest.approx(plan.finish_s, abs=2)
    assert laps[-1].end_j == pytest.approx(plan.stints[-1].end_j, rel=0.01)
    assert sum(each.kind.to_box for each in laps) == plan.stops
    assert min(each.energy_j for each in laps) > 0.5 * plan.base_lap_j


@pytest.mark.parametrize(("hours", "stints"), [(1, None), (24, None), (24, 3), (24, 24), (24, 25), (24, 150)])
def test_the_sheet_prints_on_one_a4_page(browser, stories, hours, stints):
    story = with_a_crew(stories[hours], stints) if stints else stories[hours]
    page = browser.new_page(viewport={"width": round(PRINTED_WIDTH_PX), "height": 800})
    page.set_content(pit_sheet.render(story))
    printed = page.pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type /Page\b", printed)) == 1
    assert re.search(rb"/MediaBox \[0 0 59[45][.\d]* 84[12]", printed)
    assert page.evaluate("document.documentElement.scrollWidth") <= PRINTED_WIDTH_PX + 1
    planned = len(story.ours.plans[1].stints)
    assert page.locator("section").first.locator("tbody tr").count() == min(planned, 100)
    assert ("the other 50 stints" in page.inner_text("body")) == (planned == 150)
    assert page.inner_text("h1").startswith(TITLE)
    assert page.locator("i").count() == 0
    page.close()


def test_a_lift_is_named_for_the_corner_that_the_car_slows_for(setup):
    lifts = lifts_of(setup.circuit, PlannedLap.at(setup, setup.usual_pace))
    names = [each.corner.name for each in lifts]
    # The car coasts through Slotemaker, and brakes only for Scheivlak.
    assert {"Tarzan", "Scheivlak", "Hans Ernst, right"} <= set(names)
    assert "Slotemaker, right" not in names
    tarzan = lifts[names.index("Tarzan")]
    assert (tarzan.at_m + tarzan.before_m) % setup.circuit.length_m == pytest.approx(300 + 210 / 2, abs=3)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_log_gets_a_report_and_a_sheet(setup, tmp_path, version):
    log = Path(__file__).parents[2] / "formats" / f"supervisor-{version}.jsonl"
    logged = read_log(log, setup, "lookahead", None)
    write_report(Story("replay", "Log", (), (), setup, logged.ours, logged.cars, logged.cautions), tmp_path)
    assert "The logs follow the car" in markup(tmp_path)
    sheet = (tmp_path / "report-pit-sheet.html").read_text(encoding="utf-8")
    assert ("no plan with lap targets" in sheet, "Lift points" in sheet) == (version == 1, version == 2)
