"""Races out of the ordinary, a Monte Carlo, and a supervisor's log."""

import json
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from boxlap.output import report
from boxlap.race import Overrides, Race
from controller.errors import InputError
from controller.tactics.policy import POLICIES
from hil.montecarlo.compare import compare
from hil.montecarlo.cores import Cores
from hil.montecarlo.draw import draw
from hil.montecarlo.study import Study
from hil.report.answer import answer
from hil.report.logged import read_log
from hil.report.story import Drive, Story
from hil.report.write import write_report
from tests.hil.bench import rig
from tests.hil.report.pages import EVERY_CHART, figures, markup, opened, rows, summary, trace

RIVALS_CHARTS = {"position", "time-gap", "charge-gap", "delay"}


def simulated(folder, text, policy="paper", **changes):
    folder.mkdir()
    (folder / "race.toml").write_text(text)
    race = Race(folder / "race.toml")
    rerun = report.Rerun(draw(replace(race.scenario, **changes), None))
    report.simulated(folder, race, policy, rerun.drive(policy, POLICIES[policy]).result, rerun)
    return folder


@pytest.fixture(scope="module")
def folder(setup, tmp_path_factory):
    return tmp_path_factory.mktemp("stories")


@pytest.fixture(scope="module")
def alone(folder):
    return simulated(folder / "alone", "duration = 60\n[field]\ncars = 0")


@pytest.fixture(scope="module")
def stranded(folder):
    text = "duration = 300\n[field]\ncars = 60\n[start]\nsoc = 0.2"
    return simulated(folder / "stranded", text, "always-overtake", energy_factor=30.0)


@pytest.fixture(scope="module")
def compared(folder):
    race = Race(overrides=Overrides(duration_s=200.0))
    study = Study(race.scenario, POLICIES)
    comparison = compare(study, range(3), Cores(1))
    report.compared(folder / "compared", race, study, comparison)
    return folder / "compared", comparison


@pytest.fixture(scope="module")
def logged(folder, scenario):
    raced = rig.race(rig.with_a_stop(scenario))
    lines = (json.dumps({"kind": kind, **content}, separators=(",", ":")) for kind, content in raced.records)
    (folder / "log.jsonl").write_text("\n".join(lines))
    return read_log(folder / "log.jsonl", scenario.setup, "paper", "BOX"), raced.world.result()


@pytest.fixture(scope="module")
def replayed(folder, setup, logged):
    write_report(Story("replay", "Log", (), (), setup, logged[0].ours, logged[0].cars), folder / "replayed")
    return folder / "replayed"


def test_a_race_alone_says_why_it_has_no_rivals_charts(alone):
    assert EVERY_CHART - set(figures(alone)) == RIVALS_CHARTS
    assert summary(alone)["headline"] == "Finished with 1 lap and no stop."
    assert "Our car raced alone" in markup(alone)
    assert "No decision was called for" in markup(alone)
    assert rows(alone, "stops") == rows(alone, "decisions") == []


def test_a_car_that_stops_on_its_first_lap_is_reported_as_such(stranded):
    said = summary(stranded)
    assert said["headline"].startswith("Did not finish: the car stopped after 0.")
    assert (said["finished"], said["position"]) == (False, 61)
    assert "The car stopped on lap 1" in markup(stranded)
    assert "the baseline itself" in markup(stranded)


def test_a_thirsty_car_is_charted_as_learned(folder):
    thirsty = simulated(folder / "thirsty", "duration = 600\n[field]\ncars = 0", energy_factor=1.1)
    assert trace(figures(thirsty)["learned"], "Consumption")["y"][-1] == pytest.approx(10, abs=2)


def test_a_monte_carlo_shows_every_run_and_one_of_them_in_full(compared):
    folder, comparison = compared
    charts, said = figures(folder), summary(folder)
    for key in ("gains", "distances", "positions"):
        assert {sum(each["y"]) for each in charts[key]["data"]} == {3}
    gap = comparison.policies["lookahead"].over["paper"]
    drawn = trace(charts["mean-gain"], "lookahead over paper")
    assert drawn["x"][0] + drawn["error_x"]["array"][0] == pytest.approx(gap.ci95_s[1], abs=1e-3)
    first = comparison.runs[0].policies[said["policy"]]
    assert (said["laps"], said["gain_s"]) == (first.laps, first.gains_s["always-overtake"])
    assert len(rows(folder, "runs")) == 3 * len(POLICIES)


def test_a_log_tells_the_race_that_the_simulated_car_drove(logged):
    told, truth = logged
    [stop], [true_stop] = told.ours.stops, truth.stops
    assert stop.lap == true_stop.lap
    assert stop.charge_s == pytest.approx(true_stop.charge_s, abs=3)
    assert stop.standing_s == pytest.approx(true_stop.standing_s, abs=3)
    assert (stop.soc_in, stop.soc_out) == pytest.approx((true_stop.soc_in, true_stop.soc_out), abs=0.02)
    lines_s = {each.car: each.lines_s for each in truth.classification}
    assert {each.car for each in told.cars} == set(lines_s)
    for each in told.cars:
        assert each.crossings_s[1] == pytest.approx(lines_s[each.car][1], abs=0.1)


def test_a_replay_leaves_out_what_a_log_cannot_know(replayed):
    assert EVERY_CHART - set(figures(replayed)) == RIVALS_CHARTS - {"position"}
    assert "cannot say how another policy would have fared" in markup(replayed)
    assert summary(replayed)["gain_s"] is None


def test_a_broken_rule_is_told_at_the_top_as_text(setup, logged, tmp_path):
    ours = Drive.of("paper", replace(logged[1], breaches=("it blocked car <i>7",)))
    write_report(Story("simulate", "", (), (), setup, ours), tmp_path)
    assert "Rule broken: it blocked car &lt;i&gt;7." in markup(tmp_path).partition("</header>")[0]


def test_a_log_without_a_race_still_gets_a_page(setup, tmp_path):
    write_report(Story("replay", "a\udcff.log", (), (), setup, None), tmp_path)
    assert set(figures(tmp_path)) == {"map", "speed", "power", "lap-map"}
    assert "there is no race to tell" in markup(tmp_path)


def test_a_page_that_cannot_be_written_is_one_clear_error(setup, tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match=r"report\.html.*cannot be written"):
        write_report(Story("replay", "", (), (), setup, None), tmp_path)
    assert not list(tmp_path.glob(".*"))


def test_odd_races_draw_and_print_without_complaint(browser, alone, stranded, compared, replayed):
    wanted = {
        alone: ("stint-plan", "history"),
        stranded: ("battery", "position", "delay"),
        replayed: ("map",),
    }
    others = [figures(folder)[key] for folder, keys in wanted.items() for key in keys]
    with opened(browser, compared[0]) as page:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("figure:has(.trace)").count() == len(figures(compared[0]))
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        expect(page.locator("#delay .main-svg").first).to_have_attribute("width", "1112", timeout=60_000)
        for each in others:
            page.evaluate("each => void Plotly.newPlot(charts[0], each.data, each.layout)", each)
            assert page.locator("#mean-gain .trace").count() > 0


@pytest.mark.parametrize(
    ("their_lines_s", "words"),
    [
        ((0, 100, 200, 320), "20.0 s ahead of always overtaking at the flag."),
        ((0, 90, 180, 290), "10.0 s behind always overtaking at the flag."),
        ((0, 130, 290), "1 lap ahead of always overtaking at the flag."),
    ],
)
def test_the_headline_gives_the_gap_at_the_flag(setup, logged, their_lines_s, words):
    def raced(policy, lines_s):
        ours = replace(logged[1].standing, laps=len(lines_s) - 1, time_s=lines_s[-1], lines_s=lines_s)
        return Drive.of(policy, replace(logged[1], classification=(ours,)))

    ours, baseline = raced("paper", (0, 100, 200, 300)), raced("always-overtake", their_lines_s)
    story = Story("simulate", "", (), (), setup, ours, logged[0].cars, baseline=baseline)
    assert answer(story).headline.endswith(words)
