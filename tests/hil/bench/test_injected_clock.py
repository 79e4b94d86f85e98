"""Whole races through the real codecs, estimator and worker, with time injected."""

from dataclasses import replace

import numpy as np
import pytest

from controller.core import Controller
from controller.interactions.decision import Source
from controller.interactions.policy import paper
from hil.bench.faults import Fault
from hil.bench.replay import differences, replay
from hil.world.simulate import race_to_the_end
from hil.world.world import World
from tests.hil.bench import rig
from tests.races import against
from tests.races import race as simulate

LINK_FAULTS = [fault for fault in Fault if not fault.startswith(("solver", "kill", "busy"))]


def assert_safe(raced):
    observed = raced.monitor.observed
    assert raced.world.result().finished
    assert (observed.missed, observed.misplaced) == ([], [])


def test_built_in_hour_has_the_stops_and_the_distance_of_the_simulator(scenario):
    raced, simulated = rig.race(scenario, tick_s=0.1), simulate(scenario)
    result, observed = raced.world.result(), raced.monitor.observed
    assert_safe(raced)
    assert (observed.invalid, observed.fallbacks) == ([], 0)
    assert [stop.lap for stop in result.stops] == [stop.lap for stop in simulated.stops]
    assert result.laps == pytest.approx(simulated.laps, rel=0.002)
    assert np.abs(raced.place_errors_m).max() < 5
    assert np.abs(raced.energy_errors_j).max() < 0.002 * scenario.pack.capacity_j


@pytest.mark.parametrize("fault", LINK_FAULTS)
def test_car_takes_the_flag_with_a_command_or_a_warning_in_each_mini_sector(scenario, fault):
    raced = rig.race(rig.with_a_stop(scenario), [fault])
    assert_safe(raced)
    assert len(raced.world.result().stops) == 1
    assert bool(raced.monitor.observed.invalid) == (fault is Fault.UNPLUG)
    assert np.abs(raced.energy_errors_j).max() < 0.01 * scenario.pack.capacity_j
    assert np.abs(raced.place_errors_m).max() < 30
    estimator = raced.supervisor.estimator
    rejected = {
        Fault.CORRUPT: estimator.can.counts.rejected["checksum"],
        Fault.REPEAT: estimator.can.counts.rejected["counter"],
        Fault.LATE: estimator.can.counts.rejected["counter"],
        Fault.SOC_STUCK: estimator.rejected["soc"],
        Fault.SOC_JUMP: estimator.rejected["soc"],
    }
    assert rejected.get(fault, 1000) > 100


def test_stale_inputs_make_the_outputs_invalid_until_they_are_back(scenario):
    short = replace(scenario, setup=replace(scenario.setup, duration_s=150.0))
    raced = rig.race(short, silent=lambda time_s: 50 <= time_s < 90)
    assert_safe(raced)
    health = [
        (each["time_s"], each["valid"]) for each in raced.of_kind("health") if (each["time_s"] or 0) > 0
    ]
    assert next(time_s for time_s, valid in health if not valid) == pytest.approx(52, abs=0.5)
    assert next(time_s for time_s, valid in health if valid and time_s > 53) == pytest.approx(90, abs=0.5)


def test_restarts_on_track_and_in_the_box_leave_the_race_as_it_was(scenario):
    short = against(rig.with_a_stop(scenario))  # alone, since traffic magnifies any difference
    steady = rig.race(short).world.result()
    stop = steady.stops[0]
    raced = rig.race(
        short, restarts_s=(33, stop.time_s - 8, stop.time_s + 100, stop.time_s + stop.charge_s + 3, 560)
    )
    assert_safe(raced)
    result = raced.world.result()
    assert [(each.lap, each.charge_s) for each in result.stops] == [
        (stop.lap, pytest.approx(stop.charge_s, abs=2))
    ]
    assert result.laps == pytest.approx(steady.laps, rel=0.002)
    assert np.abs(raced.energy_errors_j).max() < 0.01 * scenario.pack.capacity_j


def test_tables_alone_bring_the_car_to_the_flag(scenario):
    raced = rig.race(rig.with_a_stop(scenario), solver=False)
    assert_safe(raced)
    assert raced.monitor.observed.fallbacks == raced.monitor.observed.sectors
    on_tables = race_to_the_end(World(scenario), Controller(scenario.setup, paper, Source.FALLBACK))
    assert on_tables.laps > 0.95 * simulate(scenario).laps


def test_replay_reproduces_the_decisions_and_notices_a_change(scenario):
    short = replace(scenario, setup=replace(scenario.setup, duration_s=400.0), grid_position=28)
    raced, mission = rig.race(short), rig.mission_of(short.setup)

    def replayed(mission):
        records = []
        replay(mission, raced.events, lambda kind, **content: records.append((kind, content)))
        return [content for kind, content in records if kind == "decision"]

    decisions = raced.of_kind("decision")
    assert len(decisions) > 3
    assert differences(decisions, replayed(mission)) == []
    racecraft = short.setup.racecraft.model_copy(update={"off_line_loss_s": 0.21})
    assert differences(decisions, replayed(replace(mission, setup=replace(short.setup, racecraft=racecraft))))
