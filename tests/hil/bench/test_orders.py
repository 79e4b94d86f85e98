"""The crew's orders, by radio and over CAN, on the injected clock."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from boxlap.race import Overrides, Race
from controller.config.cautions import Caution
from controller.links.outputs import Acknowledgement, DriverCue
from controller.links.radio.messages import Standing
from controller.model.orders import Order, OrderKind
from controller.runtime.log.writer import LogWriter
from hil.bench.faults import Fault
from hil.bench.recording import export
from hil.bench.replay import replay
from hil.logs.merge import merge
from hil.logs.read import open_log
from hil.world.periods import Period
from hil.world.scenario import TimedOrder
from tests.cars import WITHOUT_HEAT
from tests.hil.bench import rig
from tests.hil.bench.wall import Wall

BOX = OrderKind.BOX


@cache
def oval(duration_s=90.0):
    """Alone, with energy to spare. A lap takes about 25 s."""
    race = Race(overrides=Overrides(car=WITHOUT_HEAT, track=Path(__file__).with_name("oval.toml")))
    scenario = rig.alone(rig.lasting(race.scenario, duration_s))
    return replace(scenario, start_j=0.6 * scenario.pack.capacity_j)


@pytest.fixture(scope="module")
def last_call_s():
    """When the car, left alone, starts the last mini-sector of lap 2 from which it can be called in."""
    raced, setup = rig.race(oval()), oval().setup
    assert raced.world.result().stops == ()
    starts = {(each["lap"], each["mini_sector"] - 1): each["time_s"] for each in raced.of_kind("order")}
    return starts[2, setup.last_call]


def stops(raced):
    rig.assert_safe(raced)
    return [each.lap for each in raced.world.result().stops]


def pressing(*orders, scenario=None):
    timed = (TimedOrder(at_s, Order(number, *order)) for number, (at_s, *order) in enumerate(orders, 1))
    return replace(scenario or oval(), orders=tuple(timed))


@pytest.mark.parametrize(("before_s", "lap"), [(6.0, 2), (1.3, 2), (0.2, 3)])
def test_box_works_on_this_lap_until_the_last_calls_deadline(last_call_s, before_s, lap):
    wall = Wall((last_call_s - before_s, BOX))
    raced = rig.race(oval(), extra=wall)
    assert stops(raced) == [lap]
    assert (wall.replies[1].accepted, "too late" in wall.replies[1].reason) == (True, lap == 3)
    assert lap in {each.box_lap for each in wall.of(Standing)}
    assert Acknowledgement(1, BOX, True, True) in {each for _, each in raced.outputs(Acknowledgement)}


def test_box_for_a_car_that_is_already_coming_in_is_no_second_stop(last_call_s):
    wall = Wall((last_call_s - 6, BOX), (last_call_s + 2, BOX), (last_call_s + 4, OrderKind.STAY_OUT))
    assert stops(rig.race(oval(), extra=wall)) == [2]
    assert [(each.accepted, "already" in each.reason) for _, each in sorted(wall.replies.items())] == [
        (True, False),
        (True, True),
        (False, True),
    ]


def test_a_button_on_a_noisy_bus_gives_one_order_and_gets_its_reply(last_call_s):
    noise = [Fault.DROP, Fault.REPEAT, Fault.CORRUPT]
    raced = rig.race(pressing((last_call_s - 6, BOX), (70, OrderKind.CHARGE_TO, 7.0)), noise)
    assert stops(raced) == [2]
    assert [each["order"] for each in raced.of_kind("crew_order")] == [BOX, OrderKind.CHARGE_TO]
    assert raced.monitor.replies == {1: True, 2: False}


@pytest.mark.parametrize("killed_after_s", [-0.6, 0.05, 4.0, 7.5, 16.0])
def test_an_order_outlasts_a_kill_and_is_carried_out_once(last_call_s, killed_after_s):
    wall, at_s = Wall((last_call_s - 7, BOX)), last_call_s - 7
    raced = rig.race(oval(), extra=wall, kills_s=[at_s + killed_after_s])
    assert stops(raced) == [2]
    assert (len(raced.of_kind("crew_order")), wall.replies[1].accepted) == (1, True)


def test_an_order_is_applied_once_when_its_request_is_asked_again_or_the_solver_fails():
    """An order that the charger is out counts from when it is applied, so a second time would show."""
    flagged = replace(oval(), periods=(Period(Caution.YELLOW, 21.0, 26.0),))
    for options in ({"solver": False}, {"faults": [Fault.SOLVER_HANG]}):
        raced = rig.race(pressing((20, OrderKind.CHARGER_OUT, 500.0), scenario=flagged), **options)
        assert [(each["number"], each["accepted"]) for each in raced.of_kind("reply")] == [(1, True)]
        assert 520 < raced.supervisor.progress.memory.orders.charger_out_until_s < 535


def test_orders_work_on_the_grid_and_in_the_box():
    scenario = oval(130.0)
    plain = rig.race(pressing((-4, OrderKind.CHARGE_TO, 0.75), (5, BOX), scenario=scenario))
    [stop] = plain.world.result().stops
    assert stop.soc_out == pytest.approx(0.75, abs=0.01)
    orders = (-4, OrderKind.CHARGE_TO, 0.75), (5, BOX), (stop.time_s + 12, OrderKind.CHARGE_TO, 0.66)
    [stop] = rig.race(pressing(*orders, scenario=scenario)).world.result().stops
    assert stop.soc_out == pytest.approx(0.66, abs=0.01)


def test_the_supervisor_sets_the_flag_and_the_end_and_keeps_them_over_a_restart():
    orders = [
        (10, OrderKind.FLAG, 6),
        (12, OrderKind.RACE_END, 400),
        (14, OrderKind.RACE_END, 5),
        (16, OrderKind.FLAG, 9),
    ]
    wall = Wall(*orders, (50, OrderKind.AUTO))
    raced = rig.race(oval(80.0), extra=wall, kills_s=[30])
    assert [each.accepted for _, each in sorted(wall.replies.items())] == [True, True, False, False, True]
    shown = [time_s for time_s, cue in raced.outputs(DriverCue) if cue.caution is Caution.CODE_60]
    assert (shown[0], shown[-1]) == pytest.approx((10, 50), abs=0.6)
    ends_s = {
        round(each["state"]["estimate"]["place"]["time_s"]): each["state"]["memory"]["history"]["end"][
            "limit_s"
        ]
        for each in raced.of_kind("state")[1:]
    }
    assert {end_s for time_s, end_s in ends_s.items() if 20 < time_s < 49} == {400}
    assert ends_s[max(ends_s)] == 80


def test_an_order_that_cannot_be_planned_for_is_refused_and_never_carried_out():
    wall = Wall((20, BOX))
    quiet = lambda raced, time_s: [raced.supervisor.take(each) for each in wall(raced, time_s)][:0]  # noqa: E731
    raced = rig.race(oval(170.0), extra=quiet, silent=lambda time_s: 15 < time_s < 150)
    assert (stops(raced), wall.replies[1].reason) == ([], "the car could not plan in time")


def test_a_log_and_its_recordings_replay_to_the_same_commands(last_call_s, tmp_path):
    wall = Wall((last_call_s - 5, BOX), (70, OrderKind.FLAG, 2), (80, OrderKind.FLAG, 0))
    raced = rig.race(pressing((10, OrderKind.SAVE, 0.2), scenario=oval()), extra=wall)
    writer = LogWriter(tmp_path / "log.jsonl")
    writer.write_events(raced.events)
    writer.close()
    export(tmp_path / "log.jsonl", tmp_path)
    assert [each.data for each in open_log(tmp_path / "orders.log")] == [
        each.data for each in raced.events if getattr(each, "link", "") == "orders"
    ]
    records = []
    replay(
        rig.config_of(oval().setup),
        merge([open_log(tmp_path / "log.jsonl")]),
        lambda kind, **content: records.append((kind, content)),
    )
    for kind in ("order", "reply"):
        assert [content for each, content in records if each == kind] == raced.of_kind(kind)
    assert len(raced.of_kind("reply")) == 4
