"""What the car tells the wall, and how much, on the injected clock."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.links.radio.messages import Lap, Planning, PlanPage, State, Status, Tower
from controller.links.radio.signing import signed
from controller.model.orders import OrderKind
from controller.runtime.log.writer import LogWriter
from controller.runtime.radio.planning import memory_of
from controller.runtime.radio.radio import logged_laps
from controller.runtime.radio.station import Station
from tests import races
from tests.hil.bench import rig
from tests.hil.bench.test_orders import oval
from tests.hil.bench.wall import BROKER, Wall

CUT_S, GREEDY_S = (60, 180), 200
FORGERIES = 50  # in each turn


def pestering(wall, time_s):
    """Towards the end it asks for everything all the time, and forges orders."""
    if time_s < GREEDY_S:
        return []
    forged = signed(b"a key that the car has not", wall.last(State), 1, OrderKind.BOX)
    return [
        ("resend", b'{"everything": true, "laps": [[1, 5000]]}'),
        ("resend", b"\xff"),
        *[("orders", forged)] * FORGERIES,
    ]


@pytest.fixture(scope="module")
def heard():
    """Sixty synthetic cars on laps of half a minute."""
    field = [races.rival(str(100 + car), [26.0 + 0.05 * car] * 12) for car in range(59)]
    scenario = replace(races.against(oval(260.0), *field), live=oval().live)
    wall = Wall(is_up=lambda time_s: not CUT_S[0] <= time_s < CUT_S[1], also=pestering)
    return rig.race(scenario, extra=wall, solver=False), wall


def test_no_ten_seconds_hold_more_than_20_kbit_a_second(heard):
    packets = heard[1].packets
    sizes = np.array([len("boxlap/" + topic) + len(payload) + 7 for _, topic, payload in packets])
    bits, times_s = 8 * (sizes + 52 * np.ceil(sizes / 1400)), np.array([each[0] for each in packets])
    assert (
        12_000
        < max(bits[(start_s <= times_s) & (times_s < start_s + 10)].sum() for start_s in times_s) / 10
        < 20_000
    )


def test_states_keep_coming_twice_a_second_while_the_rest_waits(heard):
    times_s = [time_s for time_s, each in heard[1].heard if isinstance(each, State) and time_s > CUT_S[1]]
    assert np.diff(times_s).max() < 1


def test_laps_of_the_drop_out_come_unasked_and_agree_with_the_world(heard):
    raced, wall = heard
    lines_s = next(each for each in raced.world.result().classification if each.car is None).lines_s
    laps = {each.lap: each for time_s, each in wall.heard if isinstance(each, Lap) and time_s < CUT_S[1] + 10}
    assert sorted(laps) == [lap for lap, line_s in enumerate(lines_s) if lap and line_s < CUT_S[1] + 9]
    trace = raced.world.result().trace
    for number, lap in laps.items():
        before, after = (next(each for each in trace if each.laps >= done) for done in (number - 1, number))
        used_kwh = (before.soc - after.soc) * raced.world.scenario.pack.capacity_j / 3.6e6
        assert (lap.time_s, lap.lap_kwh) == (
            pytest.approx(lines_s[number], abs=0.2),
            pytest.approx(used_kwh, abs=0.04),
        )


def test_the_tower_has_every_car_soon_after_the_drop_out(heard):
    towers = (
        each for time_s, each in heard[1].heard if isinstance(each, Tower) and CUT_S[1] < time_s < GREEDY_S
    )
    rows = {row.car: row for each in towers for row in each.cars}
    assert len(rows) == 60
    slowest = rows["158"]
    assert (slowest.position, slowest.lap_s) == (60, pytest.approx(26 + 0.05 * 58, abs=0.2))
    assert slowest.laps >= math.floor(CUT_S[1] / slowest.lap_s) - 1


def test_the_wall_can_take_up_the_controllers_state(heard):
    wall = heard[1]
    planning = next(each for each in wall.of(Planning) if each.observation.lap == 2)
    plan = next(each for each in wall.of(PlanPage) if each.lap == 2)
    assert memory_of(planning).lap == 2
    assert plan.stints[-1].last_lap == plan.lap - 1 + memory_of(planning).target.plan.total_laps


def test_a_flood_of_forgeries_is_counted_in_few_records_and_does_nothing(heard):
    raced, wall = heard
    refusals, seconds = raced.of_kind("refusal"), raced.world.time_s - GREEDY_S
    assert sum(each["count"] for each in refusals) > 0.8 * wall.last(Status).refused_orders > 1000
    assert len(refusals) <= 21 * (math.ceil(seconds / 10) + 1)
    assert (raced.of_kind("crew_order"), [each.name for each in wall.last(Status).alerts][-1]) == (
        [],
        "refused",
    )


def test_a_restarted_car_has_its_laps_from_the_log_and_a_new_session(heard, tmp_path):
    raced, wall = heard
    writer, records = LogWriter(tmp_path / "log"), raced.of_kind("lap")
    for record in (records[0] | {"race_id": 1, "lap": 99}, *records):
        writer.write("lap", **record)
    writer.close()
    laps = logged_laps(tmp_path / "log", records[0]["race_id"])
    assert [each.lap for each in laps] == list(range(1, len(records) + 1))
    order = signed(BROKER.key, wall.last(State), 1, OrderKind.BOX)
    assert Station(raced.supervisor, BROKER).receive([("orders", order)], rig.EPOCH_S) == []
