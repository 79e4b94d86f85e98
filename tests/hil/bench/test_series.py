"""Each ready series on the bench, cut short, and the rules that only some of them have."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import boxlap
from boxlap.race import Race
from controller.links.inputs import CrewMessage
from controller.links.outputs import StopWork
from controller.links.radio.messages import PlanPage, State, Status
from controller.model.messages import SlowZone
from hil.bench.monitor import Observed
from hil.bench.sensors import Sensors
from hil.bench.verdict import BenchLimits, checks
from hil.world.events import Events, Penalty, ZoneSpell
from tests import races
from tests.hil.bench import rig
from tests.hil.bench.wall import Wall

SERIES = Path(boxlap.__file__).with_name("series")


def changed(table, **keys):
    return table.model_copy(update=keys)


@cache
def short(name):
    """With the ready race's car, track, field and kinds of rule, and a stop within a few laps."""
    scenario = Race(SERIES / name / "race.toml").scenario
    setup, full_j = scenario.setup, scenario.pack.max_j
    rules, drivers = setup.rules, setup.drivers
    match name:
        case "formula-student":
            rules = changed(rules, laps=4, driver_change_laps=(2, 2), driver_change_time=40.0)
            return replace(scenario, setup=replace(setup, rules=rules), start_j=0.25 * full_j)
        case "formula-e":
            rules = changed(rules, laps=5, pit_window=(100.0, 250.0))
            return replace(scenario, setup=replace(setup, rules=rules), start_j=0.15 * full_j)
        case "kart-swap":
            drivers = tuple(changed(each, min_time=100.0) for each in drivers)
            setup = replace(setup, duration_s=420.0, drivers=drivers)
            return replace(scenario, setup=setup, start_j=0.2 * full_j)
    drivers = tuple(changed(each, min_time=200.0) for each in drivers[:2])
    tyres = changed(setup.tyres, wear_s=0.4, start_laps=150)
    setup = replace(setup, duration_s=800.0, drivers=drivers, tyres=tyres)
    return replace(scenario, setup=setup, start_j=0.17 * full_j)


def clean(raced):
    rig.assert_safe(raced)
    result = raced.world.result()
    assert result.breaches == ()
    return result


def assert_drivers_times_agree(raced):
    """The controller's count against the world's, up to the last stop."""
    history, result = raced.supervisor.progress.memory.history, raced.world.result()
    counted_s = [each.driven_s for each in history.ledger.drivers]
    counted_s[history.ledger.driver] += raced.world.time_s - history.stint_began_s
    assert counted_s == pytest.approx(list(dict(result.drivers).values()), abs=2)


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("formula-student", (True, False, False)),
        ("formula-e", (False, False, False)),
        ("kart-swap", (True, False, True)),
        ("club-24h", (True, True, False)),
    ],
)
def test_each_series_passes_a_bench_race(name, work):
    wall = Wall()
    raced = rig.race(short(name), extra=wall, exact=False)
    [stop] = clean(raced).stops
    assert (stop.driver_change, stop.tyres, stop.swap) == work
    assert (raced.monitor.observed.invalid, raced.monitor.observed.fallbacks) == ([], 0)
    assert raced.supervisor.progress.memory.history.stops_made == 1
    assert abs(raced.energy_errors_j[-1]) < 0.005 * raced.world.scenario.pack.capacity_j
    countdown = [each.time_s + each.stop_left_s for each in wall.of(State) if each.stop_is_final]
    assert countdown[0] == pytest.approx(stop.left_s, abs=1)
    assert any(
        each.stints[0].standing_s == pytest.approx(stop.standing_s, rel=0.2) for each in wall.of(PlanPage)
    )
    if stop.driver_change:
        assert_drivers_times_agree(raced)
        assert wall.last(Status).drivers_s == pytest.approx(
            list(dict(raced.world.result().drivers).values()), abs=8
        )
        told = [each for time_s, each in raced.outputs(StopWork) if stop.time_s - 20 < time_s < stop.left_s]
        assert {(each.lap, each.work.driver, each.work.tyres, each.work.swap) for each in told} == {
            (stop.lap, 1, *work[1:])
        }


class CarThatReportsNoWork(Sensors):
    def _of_the_series(self, time_s):
        return (each for each in super()._of_the_series(time_s) if not isinstance(each, CrewMessage))


@pytest.mark.parametrize("sensors", [Sensors, CarThatReportsNoWork])
def test_drivers_times_and_the_new_pack_outlast_kills(sensors):
    scenario = rig.alone(short("kart-swap"))
    [stop] = races.race(scenario, rig.POLICY).stops
    kills_s = (40, stop.time_s - 1, stop.time_s + 20, stop.left_s - 1, stop.left_s + 30)
    raced = rig.race(scenario, kills_s=kills_s, sensors=sensors, exact=False)
    assert [(each.driver_change, each.swap) for each in clean(raced).stops] == [(True, True)]
    assert_drivers_times_agree(raced)
    assert raced.supervisor.progress.memory.history.ledger.pack == raced.world.crew.pack
    assert np.abs(raced.energy_errors_j[-100:]).max() < 0.005 * scenario.pack.capacity_j


def test_a_penalty_is_served_before_the_work_and_a_slow_zone_is_kept():
    scenario = rig.alone(short("formula-student"))
    zone = ZoneSpell(10.0, 200.0, SlowZone(300.0, 500.0, 8.0))
    raced = rig.race(replace(scenario, events=Events(slow_zones=(zone,), penalties=(Penalty(30.0, 12.0),))))
    result = clean(raced)
    [stop] = result.stops
    assert (stop.penalty_s, result.unserved_s) == (12, 0)
    told_s = [
        each.standing_s for time_s, each in raced.outputs(StopWork) if stop.time_s - 20 < time_s < stop.left_s
    ]
    assert [stop.standing_s, min(told_s), max(told_s)] == pytest.approx([12 + 40] * 3, abs=2)
    assert raced.supervisor.progress.memory.history.ledger.served_s == 12
    assert len(result.zone_runs) >= 2


def test_the_verdict_fails_a_broken_rule_of_a_series():
    result = SimpleNamespace(
        finished=True, min_soc=0.1, max_soc=0.5, trace=[SimpleNamespace(laps=4)], peaks=()
    )
    outcome = SimpleNamespace(result=result, observed=Observed(), exit_status=0, resumed=[])
    for failed in ([], ["no change of driver"]):
        result.breaches = tuple(failed)
        made = checks(SimpleNamespace(scenario=short("formula-student"), faults=()), outcome, BenchLimits())
        assert [each.found for each in made if not each.passed] == failed
