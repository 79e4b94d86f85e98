"""Both pages in headless Chromium. Limits on real time are wide, since the machine may be busy."""

import json
from contextlib import closing

import pytest

from controller.links.radio.messages import Alert, Lap, OrderReply, Standing, Status, Tower, TowerRow
from tests.boxlap.wall.browsing import OVAL, PHONE, fits_its_width, shows, started, watched
from tests.boxlap.wall.rig import RACE, TOKEN, ScriptedCar, config, eventually, served
from tests.hil.report.pages import chromium

MARKUP = "<img src=//outside.example/x onerror=alert(1)>"
PATIENT = "[deadlines]\nstale_s = 10\nbattery_stale_s = 10\n"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def test_page_follows_a_bench_race_and_a_click_on_box_brings_the_car_in(setup, browser, tmp_path):
    race = tmp_path / "race.toml"
    race.write_text(f'duration = 150\ntrack = "{OVAL}"\n[field]\ncars = 6\n{PATIENT}')
    with started(tmp_path, "hil", race, "--wall", 0, "--speed", 6, "--json") as (bench, wall):
        with watched(browser, wall.link) as (page, troubles):
            shows(page, "#when", "No stop")
            page.locator("#tower tbody tr").nth(6).wait_for()
            assert "token" not in page.url
            page.click("#box")
            shows(page, "#order-list", "acknowledged")
            page.locator("#energy .driven").first.wait_for()
            page.click("text=Slow charger")
            shows(page, "#what-if tbody", "Charger at 70")
            eventually(lambda: any(lap["box"] for lap in wall.get("/api/laps")["laps"]))
            shows(page, "#lap", str(wall.get()["lap"] + 1))
            assert page.locator("#map .car").count() >= 7
            assert troubles == []
        result = json.loads(bench.communicate()[0])
    assert (result["finished"], len(result["stops"])) == (True, 1)


def test_names_stay_text_and_old_data_looks_old(setup, browser):
    rows = [
        TowerRow(car=car, car_class=MARKUP, position=1, laps=1, crossed_s=99, lap_s=99)
        for car in (MARKUP, "us")
    ]
    status = Status(
        race=RACE,
        flag=MARKUP,
        advice="overtake",
        rival=MARKUP,
        why=MARKUP,
        alerts=[Alert(name="x", text=MARKUP)],
    )
    reply = OrderReply(source="can", number=1, order="box", accepted=False, reason=MARKUP)
    with (
        served(config(setup)) as wall,
        closing(ScriptedCar(wall.broker, time_s=120.0, lap=2, soc=0.5, lift=True, box=True)) as car,
    ):
        car.messages = [status, Standing(), Tower(cars=rows), Lap(lap=1, time_s=99, flag=MARKUP), reply]
        with (
            watched(browser, f"{wall.url}/", PHONE) as (page, troubles),
            watched(browser, f"{wall.url}/driver", PHONE) as (dash, more),
        ):
            car.send(*car.messages)
            for selector in ("#tower", "#advice", "#alerts", "#order-list"):
                shows(page, selector, MARKUP)
            for selector, text in (
                ("#pedal", "LIFT"),
                ("#box", "BOX"),
                ("#fight", "ATTACK"),
                ("#fight", MARKUP),
            ):
                shows(dash, selector, text)
            assert page.locator("img").count() == dash.locator("img").count() == 0
            assert fits_its_width(page)
            assert fits_its_width(dash)

            page.click("#box")
            shows(page, "#order-error", "token")
            page.fill("#token", TOKEN)
            page.press("#token", "Enter")
            page.select_option("#other-kind", "Charge to")
            page.fill("#other-value", "62,5")
            page.click("#other button")
            assert eventually(lambda: car.orders) == [("charge_to", 0.625)]

            car.is_silent = True
            shows(page, "#age", "No word from the car: this is")
            shows(dash, "#pedal", "NO DATA")
            assert float(page.evaluate("getComputedStyle(document.querySelector('#answers')).opacity")) < 0.5
            assert troubles + more == []


def test_on_another_address_a_browser_signs_in_once(setup, browser):
    with (
        served(config(setup), page_is_local=False) as wall,
        closing(ScriptedCar(wall.broker, time_s=120.0, lap=7)),
        watched(browser, f"{wall.url}/") as (page, _),
    ):
        page.fill("#token", TOKEN)
        page.press("#token", "Enter")
        shows(page, "#lap", "7")
        page.click("text=Stay out")
        shows(page, "#order-list", "acknowledged")
        page.goto(f"{wall.url}/driver")
        shows(page, "#lap", "L7")
