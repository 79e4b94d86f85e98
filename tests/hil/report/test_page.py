"""The report of `simulate`: its files against result.json, and its page in headless Chromium."""

import json
from collections import defaultdict

import numpy as np
import pytest
from playwright.sync_api import expect

from hil.report import colours
from tests.hil.report.pages import (
    CARS,
    CLASSES,
    EVERY_CHART,
    TITLE,
    figures,
    opened,
    rows,
    scroll_to,
    summary,
    trace,
)

HOVER_ON_THE_PICKED_CAR = """chart => Plotly.Fx.hover(
  chart, [{ curveNumber: chart.data.findIndex((each) => each.uid === "picked"), pointNumber: 1 }])"""


@pytest.fixture(scope="module")
def result(simulated):
    return json.loads((simulated / "result.json").read_text())


@pytest.fixture(scope="module")
def page(browser, simulated):
    with opened(browser, simulated) as page:
        assert page.locator("#solve-time svg").count() == 0, "a chart far below is not drawn at first"
        for key in page.locator("figure").evaluate_all("all => all.map(each => each.id)"):
            scroll_to(page, key)
        yield page


def test_files_agree_with_the_result(simulated, result):
    said, field = summary(simulated), rows(simulated, "field")
    assert (said["laps"], said["position"]) == (result["laps"], result["position"])
    assert said["stops"] == len(result["stops"]) > 0
    assert len(rows(simulated, "passes")) == len(result["passes"])
    chosen = [each["option"] for each in rows(simulated, "decisions") if each["chosen"] == "1"]
    assert chosen == [each["action"] for each in result["decisions"]] != []
    last = {each["car"].removeprefix("'"): int(each["position"]) for each in field}
    assert sorted(last, key=last.get) == [each["car"] or "" for each in result["classification"]]
    assert not list(simulated.glob(".*")), "no draft is left"


def test_charts_agree_with_the_result(simulated, result):
    charts, stops = figures(simulated), result["stops"]
    assert trace(charts["delay"], "paper")["y"][-1] == pytest.approx(result["held_s"], abs=1e-3)
    marked = [
        each for each in charts["delay"]["data"] if "open" not in each.get("marker", {}).get("symbol", "open")
    ]
    assert sum(len(each["x"]) for each in marked) == len(result["decisions"])
    assert trace(charts["stint-plan"], "Raced")["base"] == [0, *(each["lap"] for each in stops)]
    assert max(trace(charts["battery"], "Raced")["y"]) == pytest.approx(100 * result["max_soc"], abs=1)
    assert [each["name"] for each in charts["position"]["layout"]["shapes"]] == ["FCY"]
    gap, gain = (trace(charts["time-gap"], name) for name in ("On the road", "At the time limit"))
    assert gap["y"][gap["x"].index(min(gap["x"], key=lambda x: abs(x - gain["x"][0])))] == pytest.approx(
        summary(simulated)["gain_s"], abs=1.0
    )


def test_names_stay_text_in_the_csv(simulated):
    field = rows(simulated, "field")
    assert {each["car"] for each in field} == {"", *(f"'{car}" if car[0] == "=" else car for car in CARS)}
    assert {each["class"] for each in field} == {"", CLASSES[0], f"'{CLASSES[1]}"}
    assert '\n"01",' in (simulated / "report-field.csv").read_text(encoding="utf-8")


def test_page_opens_with_the_answer(page, simulated, result):
    laps, position, stops, gain = page.locator(".tiles .value").all_inner_texts()
    assert (float(laps), int(position[:-2])) == (result["laps_at_flag"], result["position"])
    assert int(stops) == len(result["stops"])
    gain_s = float(gain.removesuffix(" s").replace("\N{MINUS SIGN}", "-"))
    assert gain_s == pytest.approx(summary(simulated)["flag_gap_s"], abs=0.05)


def test_every_chart_is_drawn_with_units(page, simulated):
    assert set(figures(simulated)) >= EVERY_CHART
    for key in figures(simulated):
        assert page.locator(f"#{key} .trace path").count() > 0, key
        titles = page.locator(f"#{key} .xtitle, #{key} .ytitle").all_text_contents()
        assert titles or key == "map", key
        assert all("(" in each or each == "Mini-sector" for each in titles), key


def test_names_stay_text_in_the_page(page):
    assert page.locator("h1").inner_text() == TITLE
    assert page.title().startswith(TITLE)
    assert set(page.locator("#position .legendtext").all_text_contents()) >= set(CLASSES)
    assert set(page.locator("#field td").all_text_contents()) >= {*CARS, *CLASSES}
    assert set(page.locator("#decision-list bdi").all_text_contents()) <= set(CARS)
    assert page.locator("main a, main b").count() == 0


@pytest.mark.parametrize("car", ["<b>7</b>", "%{x}", "a\"&amp;'"])
def test_a_picked_car_keeps_its_name_in_the_hover_label(page, car):
    page.select_option("#picked-car", label=f"Car {car}")
    page.locator("#position .chart").evaluate(HOVER_ON_THE_PICKED_CAR)
    name = f"Car {car} ({CLASSES[CARS.index(car) % 2]})"
    expect(page.locator("#position .hovertext")).to_contain_text(name, timeout=60_000)


def test_decisions_are_paged_and_filtered(page, result):
    made, listed = result["decisions"], page.locator("#decision-list")
    assert listed.locator("output").inner_text() == f"1 to 10 of {len(made)}"
    listed.get_by_role("button", name="Later").click()
    assert (
        f"lap {made[10]['lap']} · mini-sector {made[10]['mini_sector']}"
        in listed.locator("li").first.inner_text()
    )
    car = made[-1]["rival"]
    listed.locator("[name=car]").select_option(value=car)
    assert set(listed.locator("bdi").all_text_contents()) == {car}
    assert listed.locator("output").inner_text().endswith(f"of {sum(each['rival'] == car for each in made)}")
    listed.locator("[name=car]").select_option(index=0)


def test_page_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.evaluate("Promise.all(charts.map(Plotly.Plots.resize))")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_lap_table_adds_up_to_the_race(simulated, result):
    laps, field = rows(simulated, "laps"), rows(simulated, "field")
    lines_s = [float(each["time_s"]) for each in field if each["ours"] == "1"]
    assert [float(each["time_s"]) for each in laps] == pytest.approx(np.diff(lines_s), abs=1e-3)
    assert [int(each["lap"]) for each in laps if each["kind"].endswith("in")] == [
        each["lap"] for each in result["stops"]
    ]
    charged = sum(each["soc_out"] - each["soc_in"] for each in result["stops"])
    used = 0.3 + charged - float(laps[-1]["soc"])
    assert sum(float(each["kwh"]) for each in laps) == pytest.approx(29.2 * used, abs=1e-3)
    assert all(each["target_s"] == "" for each in laps if each["caution"] or each["kind"] != "base")
    assert any(each["target_s"] for each in laps)


def test_the_baseline_and_the_lifts_keep_their_colours_to_themselves(simulated):
    named = defaultdict(set)
    for each in (each for chart in figures(simulated).values() for each in chart["data"]):
        named[str(each.get("line", each.get("marker", {})).get("color"))].add(each.get("name"))
    assert named[colours.BASELINE] == {"Baseline", "always-overtake"}
    assert named[colours.LIFT] == {"Lift point", "Off the throttle"}
    assert "Raced" not in set().union(*(names for colour, names in named.items() if colour != colours.OURS))
