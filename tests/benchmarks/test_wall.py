"""The pit wall: how late its page is, how long a what-if takes, and its memory over a day."""

import json
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from boxlap.race import Race
from boxlap.wall.field import Runner
from boxlap.wall.requests import Topic, WhatIf
from boxlap.wall.what_if import NoAnswerError, WhatIfs
from controller.config.cautions import Caution
from controller.links.radio import messages
from controller.runtime.log.reader import read_records
from controller.runtime.radio.planning import planning_message
from controller.tactics.policy import paper
from tests.boxlap.wall.browsing import started, watched
from tests.boxlap.wall.recorded import recorded
from tests.boxlap.wall.rig import KEY, TOKEN, config, eventually
from tests.commands import boxlap
from tests.hil.report.pages import chromium

# For each new state on the page: the real time, and its race time.
NOTE_CHANGES = """() => {
  window.shown = [];
  const note = () => shown.push([Date.now() / 1000, Number(document.body.dataset.timeS)]);
  new MutationObserver(note).observe(document.body, { attributeFilter: ["data-time-s"] });
}"""
QUESTIONS = (
    WhatIf(Topic.BOX),
    WhatIf(Topic.CAUTION),
    WhatIf(Topic.CAUTION, Caution.SAFETY_CAR),
    WhatIf(Topic.CHARGER),
)


@pytest.fixture(scope="module")
def day(setup, tmp_path_factory):
    """A simulated 24 h race with four drivers, tyres and heat."""
    folder = tmp_path_factory.mktemp("day")
    boxlap("init", folder, "--series", "club-24h")
    race = Race(folder / "race.toml")
    return race, recorded(race.scenario, paper)[0]


def test_page_follows_the_car_within_a_second_with_twenty_browsers_open(benchmark, setup, tmp_path):
    def browse():
        version = ""
        while not ended.wait(0.1):
            version = wall.get(f"/api/state?after={version}")["version"]

    ended, options = threading.Event(), ("--duration", "1m", "--wall", 0, "--out", tmp_path, "--json")
    with (
        chromium() as browser,
        started(tmp_path, "hil", *options) as (bench, wall),
        ThreadPoolExecutor(19) as others,
    ):
        with watched(browser, wall.link) as (page, _):
            eventually(lambda: wall.get()["started"])
            page.evaluate(NOTE_CHANGES)
            browsers = [others.submit(browse) for _ in range(19)]
            benchmark.pedantic(page.wait_for_timeout, (55_000,), rounds=1)
            shown = page.evaluate("shown")
        ended.set()
        result = json.loads(bench.communicate()[0])
    assert [each.result() for each in browsers] == [None] * 19
    clocks = [
        each["state"]["estimate"]["clock"] for each in read_records(tmp_path / "supervisor.jsonl", "state")
    ]
    start_s = min(each["read_at_s"] - each["race_s"] for each in clocks if (each["race_s"] or 0) > 0)
    # What the page shows is oldest just before the next state replaces it.
    ages_s = [real_s - start_s - race_s for (_, race_s), (real_s, _) in pairwise(shown) if race_s]
    print(f"\nThe page is {np.median(ages_s):.2f} s behind the car, and {max(ages_s):.2f} s at worst")
    assert result["deadline_misses"] == 0
    assert max(ages_s) < 1.0


def test_what_if_in_a_24_hour_race_takes_under_two_seconds(benchmark, day):
    race, controller = day
    what_ifs, times_s = WhatIfs(race.setup), {each: [] for each in QUESTIONS}
    row = messages.TowerRow(car="1", position=1, laps=0, crossed_s=0.0, lap_s=120.0, next_stop_lap=20)
    steps = list(controller.steps)

    def ask_all():
        for step in steps[:: len(steps) // 25]:
            live = controller.live(*step, [Runner(row, True, 0.0)] * 60)
            for question, taken_s in times_s.items():
                with suppress(NoAnswerError):
                    began_s = time.process_time()
                    what_ifs.answer(question, live)
                    taken_s.append(time.process_time() - began_s)

    benchmark.pedantic(ask_all, rounds=1)
    for question, taken_s in times_s.items():
        name = question.caution if question.topic is Topic.CAUTION else question.topic
        print(
            f"\n{name}: median {np.median(taken_s):.2f} s, worst {max(taken_s):.2f} s of CPU",
            end="",
        )
    assert max(map(max, times_s.values())) < 2.0


def radio_traffic(race, controller, fingerprint):
    """Synthetic: a day's messages at the car's own rates, from the simulated race, with their times."""
    steps = sorted(controller.steps.values(), key=lambda each: each[0].time_s, reverse=True)
    crossings = [(lap.end_s, entry, lap) for entry in race.scenario.timing.entries for lap in entry.laps]
    crossings.sort(key=lambda each: -each[0])
    step = steps.pop()
    for tick in range(2 * 86_400):
        time_s, lap = tick / 2, step[0].lap
        while steps and steps[-1][0].time_s <= time_s:
            step = steps.pop()
        yield (
            time_s,
            messages.State(session="day", clock_s=time_s, valid=True, time_s=time_s, lap=lap, soc=0.5),
        )
        if step[0].lap != lap:
            yield time_s, messages.Lap(lap=lap, time_s=time_s, lap_s=110.0, lap_kwh=2.0, target_kwh=2.0)
        if tick % 10 == 0:
            yield time_s, messages.Status(race=fingerprint, race_id=1, flag="green")
        if tick % 20 == 0:
            yield time_s, planning_message(*step)
        if tick % 600 == 0:
            yield time_s, messages.OrderReply(source="can", number=tick, order="save", accepted=True)
        while crossings and crossings[-1][0] <= time_s:
            _, entry, each = crossings.pop()
            facts = {
                "laps": each.number,
                "crossed_s": each.end_s,
                "last_lap_s": each.time_s,
                "lap_s": each.time_s,
            }
            yield time_s, messages.Tower(cars=(messages.TowerRow(car=entry.number, position=1, **facts),))


def resident_mb(process):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def test_memory_is_flat_over_a_replay_of_24_hours(benchmark, day, tmp_path):
    race, controller = day
    options = race.path, "--listen", 0, "--serve-broker", 0
    secrets = {"BOXLAP_WALL_TOKEN": TOKEN, "BOXLAP_ORDER_KEY": KEY.decode()}
    with started(tmp_path, "wall", *options, **secrets) as (process, wall):
        broker, hours_mb = config(race.setup, wall.broker_port).broker, []
        car = broker.client()
        car.loop_start()
        eventually(lambda: car.is_connected() and wall.get()["links"][0]["ok"])

        def replay():
            for time_s, message in radio_traffic(race, controller, race.runtime_config(paper).fingerprint):
                car.publish(broker.topic(message.topic), messages.encoded(message))
                if message.topic == "state" and time_s % 120 == 119.5:
                    eventually(lambda time_s=time_s: wall.get()["time_s"] == time_s)
                    wall.get("/api/laps?last=20")
                    if time_s % 3600 > 3599:
                        wall.post("/api/what-if", {"what_if": "caution"})
                        hours_mb.append(resident_mb(process))
                        print(f"{hours_mb[-1]:.1f}", end=" ", flush=True)

        print("\nResident after each hour, in MB:")
        benchmark.pedantic(replay, rounds=1)
        laps = len(wall.get("/api/laps")["laps"])
        car.disconnect()
        car.loop_stop()
    assert laps >= max(lap for lap, _ in controller.steps) - 3
    assert hours_mb[-1] < 1.05 * hours_mb[1]
