"""Temperatures and charging power over the wire, between the bench's car and a supervisor."""

import json
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

from controller.core import Controller
from controller.links.outputs import ChargeOrder, Heartbeat
from controller.runtime.view import _lines
from hil.bench.faults import Fault, Faults
from hil.bench.verdict import BenchLimits, checks
from hil.report.logged import read_log
from hil.report.story import Story
from hil.report.write import write_report
from hil.world.heat import Peak
from tests.hil.bench import rig
from tests.hil.report.pages import figures, rows, trace
from tests.races import WARM

CAP_W = 90e3
DURATION_S = 480.0


def race(scenario, thermal, cap_w=None, **options):
    """Also gives what the controller was told. With a cap, its charge orders are held to that."""
    told, step, in_box = [], Controller.step, Controller.in_box

    def stepped(controller, observation):
        told.append(observation)
        return step(controller, observation)

    def capped(controller, observation):
        told.append(observation)
        return replace(in_box(controller, observation), power_w=cap_w)

    short = replace(rig.alone(rig.with_a_stop(scenario, DURATION_S, thermal=thermal)), thermal=thermal)
    with patch.object(Controller, "step", stepped), patch.object(Controller, "in_box", capped):
        return rig.race(short, solver=False, exact=False, **options), told


@pytest.fixture(scope="module")
def capped(scenario):
    """The supervisor is killed in the stop."""
    return race(scenario, WARM, CAP_W, kills_s=[145.0])


@pytest.fixture(scope="module")
def failing(scenario):
    """With a battery that is derated to a half."""
    battery = replace(WARM.battery, derate_c=(0.0,), derate_share=(0.5,))
    return race(scenario, WARM._replace(battery=battery), faults=[Fault.TEMPERATURE_SENSOR])


def true_at(raced, name, times_s):
    moments = raced.world.result().trace
    return np.interp(times_s, [each.time_s for each in moments], [getattr(each, name) for each in moments])


def test_the_controller_is_told_the_true_temperatures(capped):
    raced, told = capped
    rig.assert_safe(raced)
    asked_s = [each.temperatures_s for each in told[1:] if each.battery_c is not None]
    assert len(asked_s) >= len(told) - 2  # one may fall in the trial after the restart
    measured_c = [each.battery_c for each in told[1:] if each.battery_c is not None]
    assert measured_c == pytest.approx(
        true_at(raced, "battery_c", asked_s), abs=0.15
    )  # the trace is straight through each mini-sector


def test_the_car_charges_at_the_power_that_was_asked_for_also_after_a_restart(capped):
    raced, _ = capped
    stop = raced.world.result().stops[0]
    assert stop.time_s + 10 < 145 < stop.left_s - 5
    assert {order.power_w for _, order in raced.outputs(ChargeOrder)} == {CAP_W}
    charged_j = (stop.soc_out - stop.soc_in) * raced.world.plant.pack.capacity_j
    assert 0 < charged_j - CAP_W * stop.charge_s < 1.5 * 322e3  # the first order takes a moment


@pytest.mark.parametrize("name", ["capped", "failing"])
def test_the_energy_on_leaving_is_predicted_at_the_cap_and_the_derate(name, request):
    raced, told = request.getfixturevalue(name)
    stop, capacity_j = raced.world.result().stops[0], raced.world.plant.pack.capacity_j
    leaving = next(each for each in told if each.from_box and each.plugged_in_s is None)
    assert leaving.time_s - leaving.known_s > 4  # so the full power would be over 0.4 MJ out
    assert leaving.energy_j == pytest.approx(stop.soc_out * capacity_j, abs=1e5)


def test_a_failed_sensor_gives_no_temperature_and_the_outputs_stay_valid(failing):
    raced, told = failing
    rig.assert_safe(raced)
    assert all(beat.valid for time_s, beat in raced.outputs(Heartbeat) if 0 < time_s < DURATION_S)
    for start_s, end_s in Faults([Fault.TEMPERATURE_SENSOR], DURATION_S, 0).windows_s[
        Fault.TEMPERATURE_SENSOR
    ]:
        during = {(each.battery_c, each.motor_c) for each in told if start_s + 12 < each.known_s < end_s - 2}
        assert during == {(None, None)}
        assert next(each for each in told if each.known_s > end_s + 2).battery_c is not None


def test_a_logged_race_charts_what_was_measured_with_its_gaps(failing, tmp_path):
    raced, setup = failing[0], failing[0].world.scenario.setup
    lines = (json.dumps({"kind": kind, **content}, separators=(",", ":")) for kind, content in raced.records)
    (tmp_path / "log.jsonl").write_text("\n".join(lines))
    ours = read_log(tmp_path / "log.jsonl", setup, "paper", "BOX").ours
    write_report(Story("replay", "Log", (), (), setup, ours), tmp_path)
    drawn_c = trace(figures(tmp_path)["battery-heat"], "Raced")["y"]
    assert None in drawn_c
    assert max(filter(None, drawn_c)) == pytest.approx(raced.world.result().max_battery_c, abs=0.5)
    assert [each["battery_c"] == "" for each in rows(tmp_path, "trace")] == [c is None for c in drawn_c]


def test_the_view_shows_each_temperature_against_its_limit(capped):
    raced, writer = capped[0], SimpleNamespace(error="", path="log", lost=0)
    text, is_good = _lines(SimpleNamespace(supervisor=raced.supervisor, writer=writer, links={}))[
        "Battery heat"
    ]
    assert (text.endswith("°C, limit 55 °C"), is_good) == (True, True)
    assert float(text.split()[0]) == pytest.approx(raced.world.plant.temperatures.battery_c, abs=0.1)


def test_the_verdict_fails_a_part_that_went_over_its_limit(capped):
    raced, peaks = capped[0], (Peak("battery", 55.31, 55), Peak("motor", 150.29, 150))
    result = replace(raced.world.result(), peaks=peaks)
    outcome = SimpleNamespace(result=result, observed=raced.monitor.observed, exit_status=0, resumed=[])
    made = checks(SimpleNamespace(scenario=raced.world.scenario, faults={Fault.DROP}), outcome, BenchLimits())
    assert [each.name for each in made if not each.passed] == ["the battery does not overheat"]
