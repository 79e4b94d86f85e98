"""The bench's car, sensors and faults around a supervisor in this process, on an injected clock."""

import os
import signal
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest.mock import patch

import pytest

from controller.config.links import Links, TimingSettings
from controller.config.race import Deadlines
from controller.links.events import Chunk, Link
from controller.links.outbox import Outbox
from controller.links.output_decoder import OutputDecoder
from controller.links.transport import Health
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.supervisor import Supervisor
from controller.runtime.worker import FAULTS_VARIABLE, Worker
from controller.tactics.policy import DEFAULT, POLICIES
from hil.bench.bench import WORKER_SIGNALS
from hil.bench.car import BenchCar
from hil.bench.faults import OFF_THE_BUS, Fault, Faults, NoisyBus, expected_s
from hil.bench.monitor import BusMonitor
from hil.bench.sensors import TICK_S, Sensors
from hil.world.world import World
from tests import races

EPOCH_S = 1.8e9
PATIENCE_S = 60.0
POLICY = POLICIES[DEFAULT]
DOWN_S = 2.0  # after a kill: the longest that is allowed
STRIDE = 5  # ticks to a step, except just before a request or a mini-sector


def config_of(setup):
    return RuntimeConfig(
        setup, POLICY, Deadlines(), Links(timing=TimingSettings(car="BOX")), Path("race.toml")
    )


def lasting(scenario, duration_s, **changes):
    """In the thick of the field."""
    return replace(
        scenario, setup=replace(scenario.setup, duration_s=duration_s, **changes), grid_position=28
    )


def with_a_stop(scenario, duration_s=620.0, **changes):
    """A short race that starts nearly empty."""
    return replace(lasting(scenario, duration_s, **changes), start_j=0.13 * scenario.pack.capacity_j)


def alone(scenario):
    """For comparing two races, since traffic magnifies any difference."""
    return replace(races.against(scenario), live=scenario.live)


@dataclass
class Raced:
    world: World
    monitor: BusMonitor
    supervisor: Supervisor = None
    records: list = field(default_factory=list)
    events: list = field(default_factory=list)
    sent: list = field(default_factory=list)  # the supervisor's frames
    place_errors_m: list = field(default_factory=list)
    energy_errors_j: list = field(default_factory=list)

    def of_kind(self, kind):
        return [content for each, content in self.records if each == kind]

    def outputs(self, kind):
        """Each with its race time."""
        decoder = OutputDecoder()
        decoded = ((frame.time_s - EPOCH_S, decoder.decode(frame)) for frame in self.sent)
        return [(time_s, output) for time_s, output in decoded if isinstance(output, kind)]


class Hangable(Worker):
    """Time stands still during a solve, but not for a process that has been stopped."""

    stopped = None

    def poll(self, wait_s=0.0):
        return super().poll(0.0 if self.pid == self.stopped else wait_s)

    def strike(self, number):
        if not self.ready:
            self.poll(PATIENCE_S)
        self.stopped = self.pid if number is signal.SIGSTOP else self.stopped
        os.kill(self.pid, number)
        if number is signal.SIGKILL:  # or the race would depend on how soon it dies
            os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOWAIT)


class Everything:
    def __contains__(self, item):
        return True


def race(
    scenario,
    faults=(),
    kills_s=(),
    silent=lambda time_s: False,
    solver=True,
    sensors=Sensors,
    stride=STRIDE,
    seed=0,
    exact=True,
    extra=lambda raced, time_s: [],
):
    """After a kill, the supervisor is replaced by one that has only its last state record.

    An `exact` race takes single ticks before each request and mini-sector, as the simulator assumes.
    `extra` is called in each turn that the supervisor is up, and gives it more events.
    """
    setup, config = scenario.setup, config_of(scenario.setup)
    raced = Raced(World(scenario), BusMonitor(config.deadlines, setup.grid.sectors, 0))
    car, sensors = BenchCar(raced.world, raced.monitor), sensors(raced.world, "BOX", seed)
    sensors.answered = raced.monitor.replies
    schedule, there, back = (
        Faults(faults, expected_s(setup), seed),
        NoisyBus(f"{seed}/there"),
        NoisyBus(f"{seed}/back"),
    )
    outbox = Outbox(Health())
    kills_s = sorted([*kills_s, *(start_s for start_s, _ in schedule.windows_s.get(Fault.KILL, ()))])

    def start():
        raced.supervisor = Supervisor(config, worker, PATIENCE_S)
        raced.supervisor.record = lambda kind, **content: raced.records.append((kind, content))
        if not solver:
            raced.supervisor.tables_only_s = Everything()

    with patch.dict(os.environ, {FAULTS_VARIABLE: "1"}), Hangable(setup, POLICY) as worker:
        worker.poll(PATIENCE_S)
        start()
        tick, active, up_s = round(-8 / TICK_S), frozenset(), -1e9
        while not car.is_done(time_s := tick * TICK_S):
            if kills_s and kills_s[0] <= time_s:
                up_s = kills_s.pop(0) + DOWN_S
                worker.restart()
                worker.poll(PATIENCE_S)
                start()
                assert raced.supervisor.resume(raced.of_kind("state")[-1])
            before, active, truth = active, schedule.active(time_s), car.at(time_s)
            for fault in sorted((active - before) & WORKER_SIGNALS.keys()):
                worker.strike(WORKER_SIGNALS[fault])
            frames = there.carry(sensors.can(tick, time_s, truth, active), time_s, active)
            now_s, unplugged = EPOCH_S + time_s, bool(OFF_THE_BUS & active)
            raced.monitor.stopped_s = sensors.stopped_s
            events = [] if unplugged else [replace(frame, time_s=now_s) for frame in frames]
            for link, sensor in ((Link.GPS, sensors.gps), (Link.TIMING, sensors.timing)):
                events += [Chunk(now_s, link, data)] if (data := sensor(tick, time_s, truth, active)) else []
            events += extra(raced, time_s) if time_s >= up_s else []
            sent = [] if time_s < up_s else _turn(raced, [] if silent(time_s) else events, time_s, truth)
            if Fault.BUS_OFF in faults:
                sent = _through(outbox, sent, now_s, Fault.BUS_OFF in active)
            raced.monitor.listen([] if unplugged else back.carry(sent, time_s, active), time_s)
            tick += (
                1
                if exact and _is_near_a_request(raced.supervisor.scheduler.checkpoints, truth)
                else stride - tick % stride
            )
    return raced


def assert_safe(raced):
    observed = raced.monitor.observed
    assert raced.world.result().finished, "the car did not take the flag"
    assert (observed.missed, observed.misplaced) == ([], []), (observed.missed, observed.misplaced)


def assert_like_the_simulator(raced, within_laps=None):
    """Within 0.2 %, unless a distance is given."""
    results, observed = (
        (raced.world.result(), races.race(raced.world.scenario, POLICY)),
        raced.monitor.observed,
    )
    stops, laps = [[stop.lap for stop in each.stops] for each in results], [each.laps for each in results]
    assert_safe(raced)
    assert (observed.invalid, observed.fallbacks) == ([], 0), (observed.invalid, observed.fallbacks)
    assert stops[0] == stops[1], stops
    assert laps[0] == pytest.approx(laps[1], abs=within_laps or 0.002 * laps[1]), laps


def _through(outbox, frames, now_s, refused):
    carried = []
    outbox.add(frames, now_s)
    outbox.drain(lambda frame: not (refused or carried.append(frame)), now_s)
    return carried


def _turn(raced, events, time_s, truth):
    for event in events:
        raced.supervisor.take(event)
    sent, now = raced.supervisor.tick(EPOCH_S + time_s), raced.supervisor.estimator.now
    raced.events += events
    raced.sent += sent
    if now.started and abs(now.place.at_s - time_s) < 1e-3 and raced.supervisor.heartbeat.valid:
        raced.place_errors_m.append(now.place.distance_m - truth.distance_m)
        raced.energy_errors_j.append(now.energy.energy_j - truth.energy_j)
    return sent


def _is_near_a_request(checkpoints, truth):
    coming, reach_m = checkpoints.checkpoint(truth.distance_m) + 1, 1.1 * STRIDE * TICK_S * truth.speed_mps
    places_m = (checkpoints.asked_m(coming), checkpoints.start_m(coming))
    return any(-1 < place_m - truth.distance_m < reach_m for place_m in places_m) and truth.speed_mps > 0
