"""Whole races through the real codecs, estimator and worker, with time injected."""

import json
from dataclasses import replace

import numpy as np
import pytest

from controller.config.cautions import Caution
from controller.core import Controller
from controller.model.decision import Source
from controller.runtime.supervisor import Supervisor
from controller.runtime.worker import Worker
from hil.bench.faults import OFF_THE_BUS, Fault
from hil.bench.replay import differences, replay
from hil.bench.sensors import Sensors
from hil.world.periods import Period
from hil.world.simulate import race_to_the_end
from hil.world.world import World
from tests.hil.bench import rig
from tests.hil.bench.rig import POLICY, assert_safe
from tests.races import race as simulate

LINK_FAULTS = [
    fault for fault in Fault if not fault.startswith(("solver", "kill", "busy", "radio", "broker"))
]


def test_built_in_hour_has_the_stops_and_the_distance_of_the_simulator(scenario):
    raced = rig.race(scenario)
    rig.assert_like_the_simulator(raced)
    assert np.abs(raced.place_errors_m).max() < 5
    assert np.abs(raced.energy_errors_j).max() < 0.002 * scenario.pack.capacity_j


@pytest.mark.parametrize("fault", LINK_FAULTS)
def test_car_takes_the_flag_with_a_command_or_a_warning_in_each_mini_sector(scenario, fault):
    # A late frame is overtaken only by one that is sent within its delay.
    raced = rig.race(rig.with_a_stop(scenario), [fault], stride=2 if fault is Fault.LATE else rig.STRIDE)
    assert_safe(raced)
    assert len(raced.world.result().stops) == 1
    assert bool(raced.monitor.observed.invalid) == (fault in OFF_THE_BUS)
    assert np.abs(raced.energy_errors_j).max() < 0.01 * scenario.pack.capacity_j
    assert np.abs(raced.place_errors_m).max() < 30
    estimator = raced.supervisor.estimator
    rejected = {
        Fault.CORRUPT: raced.supervisor.decoders.can.counts.rejected["checksum"],
        Fault.REPEAT: raced.supervisor.decoders.can.counts.rejected["counter"],
        Fault.LATE: raced.supervisor.decoders.can.counts.rejected["counter"],
        Fault.SOC_STUCK: estimator.rejected["soc"],
        Fault.SOC_JUMP: estimator.rejected["soc"],
    }
    assert rejected.get(fault, 1000) > 100


def test_deadlines_are_kept_through_all_faults_at_once(scenario):
    """All but those that only real time can show: a busy processor, and a process monitor's cold start."""
    raced = rig.race(rig.with_a_stop(scenario), set(Fault) - {Fault.BUSY_CPU, Fault.KILL_MONITOR})
    assert_safe(raced)
    assert raced.monitor.observed.invalid


@pytest.mark.parametrize(
    ("fault", "trouble"),
    [(Fault.SOLVER_HANG, "late"), (Fault.SOLVER_NAN, "unsound"), (Fault.SOLVER_CRASH, None)],
)
def test_failing_solver_costs_no_deadline_and_is_replaced(scenario, fault, trouble):
    raced = rig.race(rig.lasting(scenario, 100.0), [fault])
    assert_safe(raced)
    assert raced.monitor.observed.invalid == []
    assert raced.supervisor.dispatcher.worker.restarts == 3
    assert trouble in {order["trouble"] for order in raced.of_kind("order")}
    assert raced.of_kind("order")[-1]["source"] is Source.SOLVER


def test_stale_inputs_make_the_outputs_invalid_until_they_are_back(scenario):
    short = rig.lasting(scenario, 150.0)
    raced = rig.race(short, silent=lambda time_s: 50 <= time_s < 90)
    assert_safe(raced)
    health = [
        (each["time_s"], each["valid"]) for each in raced.of_kind("health") if (each["time_s"] or 0) > 0
    ]
    assert next(time_s for time_s, valid in health if not valid) == pytest.approx(52, abs=0.5)
    assert next(time_s for time_s, valid in health if valid and time_s > 53) == pytest.approx(90, abs=0.5)


def test_car_that_leaves_its_box_unheard_keeps_its_place_without_gps(scenario):
    class Sparse(Sensors):
        """No fix, and no word that the charger is off."""

        def gps(self, *arguments):
            return b""

        def _status(self, time_s, truth):
            return replace(super()._status(time_s, truth), charger=truth.charger or None)

    short = rig.alone(rig.with_a_stop(scenario, 450.0))
    [stop] = simulate(short, POLICY).stops
    raced = rig.race(short, silent=lambda time_s: -3 < time_s - stop.left_s < 15, sensors=Sparse)
    assert_safe(raced)
    assert np.abs(raced.place_errors_m).max() < 30


def test_restarts_on_track_and_in_the_box_leave_the_race_as_it_was(scenario):
    short = rig.alone(rig.with_a_stop(scenario))
    steady = rig.race(short).world.result()
    stop = steady.stops[0]
    raced = rig.race(
        short,
        kills_s=(33, stop.time_s - 8, stop.time_s + stop.charge_s / 2, stop.time_s + stop.charge_s + 3, 560),
    )
    assert_safe(raced)
    result = raced.world.result()
    assert [(each.lap, each.charge_s) for each in result.stops] == [
        (stop.lap, pytest.approx(stop.charge_s, abs=2))
    ]
    assert result.laps == pytest.approx(steady.laps, rel=0.002)
    assert np.abs(raced.energy_errors_j).max() < 0.01 * scenario.pack.capacity_j


def test_restart_keeps_what_was_learned_of_the_car_and_the_rivals(scenario):
    short = replace(rig.with_a_stop(scenario), periods=(Period(Caution.YELLOW, 480.0, 520.0),))
    raced = rig.race(short)
    before, after = raced.supervisor, Supervisor(rig.config_of(short.setup), Worker(short.setup, POLICY))
    assert after.resume(json.loads(json.dumps(raced.of_kind("state")[-1])))
    assert after.progress.memory == before.progress.memory_before
    assert after.scheduler.rivals.stops() == before.scheduler.rivals.stops()
    now_s = short.setup.duration_s
    flags_s = [
        {
            rival.name: rival.first_line_after(now_s + 100, now_s)[1]
            for rival in each.scheduler.rivals.racing(now_s)
        }
        for each in (before, after)
    ]
    assert len(flags_s[0]) > 20
    assert flags_s[1] == pytest.approx(
        flags_s[0], abs=3
    )  # a lap just before the yellow may count in only one


def test_tables_alone_bring_the_car_to_the_flag(scenario):
    raced = rig.race(rig.with_a_stop(scenario), solver=False)
    assert_safe(raced)
    assert raced.monitor.observed.fallbacks == raced.monitor.observed.sectors
    on_tables = race_to_the_end(World(scenario), Controller(scenario.setup, POLICY, Source.FALLBACK))
    assert on_tables.laps > 0.95 * simulate(scenario, POLICY).laps


def test_replay_reproduces_the_decisions_and_notices_a_change(scenario):
    short = replace(rig.lasting(scenario, 400.0), periods=(Period(Caution.YELLOW, 200.0, 230.0),))
    raced, config = rig.race(short), rig.config_of(short.setup)

    def replayed(config):
        records = []
        replay(config, raced.events, lambda kind, **content: records.append((kind, content)))
        return [content for kind, content in records if kind == "decision"]

    decisions = raced.of_kind("decision")
    assert len(decisions) > 3
    assert differences(decisions, replayed(config)) == []
    racecraft = short.setup.racecraft.model_copy(update={"off_line_loss_s": 0.21})
    assert differences(decisions, replayed(replace(config, setup=replace(short.setup, racecraft=racecraft))))
