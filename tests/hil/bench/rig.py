"""The bench's car, sensors and faults around a supervisor in this process, on an injected clock."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from controller.files.links import Links, TimingSettings
from controller.files.race import Deadlines
from controller.interactions.policy import paper
from controller.links.events import Chunk, Link
from controller.supervisor.core import Supervisor
from controller.supervisor.mission import Mission
from controller.supervisor.worker import Worker
from hil.bench.car import Car
from hil.bench.faults import Fault, Faults, NoisyBus
from hil.bench.monitor import Monitor
from hil.bench.sensors import Sensors
from hil.world.world import World

EPOCH_S = 1.8e9
PATIENCE_S = 60.0


def mission_of(setup):
    return Mission(setup, paper, Deadlines(), Links(timing=TimingSettings(car="BOX")), Path("race.toml"))


def with_a_stop(scenario, duration_s=620.0):
    """A short race that starts nearly empty."""
    setup = replace(scenario.setup, duration_s=duration_s)
    return replace(scenario, setup=setup, start_j=0.13 * scenario.pack.capacity_j, grid_position=28)


@dataclass
class Raced:
    world: World
    monitor: Monitor
    supervisor: Supervisor = None
    records: list = field(default_factory=list)
    events: list = field(default_factory=list)
    place_errors_m: list = field(default_factory=list)
    energy_errors_j: list = field(default_factory=list)

    def of_kind(self, kind):
        return [content for each, content in self.records if each == kind]


def race(scenario, faults=(), restarts_s=(), silent=lambda time_s: False, solver=True, tick_s=0.25):
    """`restarts_s` are when the supervisor is replaced by one that has only its last state record."""
    setup, mission = scenario.setup, mission_of(scenario.setup)
    raced = Raced(World(scenario), Monitor(mission.deadlines, setup.grid.sectors, 0))
    car, sensors = Car(raced.world, raced.monitor), Sensors(raced.world, "BOX", 0, tick_s)
    schedule, there, back = Faults(faults, setup.duration_s, 0), NoisyBus("there"), NoisyBus("back")

    def start(worker):
        raced.supervisor = Supervisor(mission, worker, PATIENCE_S)
        raced.supervisor.record = lambda kind, **content: raced.records.append((kind, content))
        if not solver:
            raced.supervisor.tables_only_s = Everything()

    with Worker(setup, paper) as worker:
        worker.poll(PATIENCE_S)
        start(worker)
        tick = round(-8 / tick_s)
        while not car.is_done(time_s := tick * tick_s):
            if any(time_s - tick_s < each_s <= time_s for each_s in restarts_s):
                start(worker)
                assert raced.supervisor.resume(raced.of_kind("state")[-1])
            active, truth, now_s = schedule.active(time_s), car.at(time_s), EPOCH_S + time_s
            frames = there.carry(sensors.can(tick, time_s, truth, active), time_s, active)
            unplugged = Fault.UNPLUG in active or silent(time_s)
            events = [] if unplugged else [replace(frame, time_s=now_s) for frame in frames]
            for link, sensor in ((Link.GPS, sensors.gps), (Link.TIMING, sensors.timing)):
                data = sensor(tick, time_s, truth, active)
                events += [Chunk(now_s, link, data)] if data and not silent(time_s) else []
            for event in events:
                raced.supervisor.take(event)
            raced.events += events
            answers = back.carry(raced.supervisor.tick(now_s), time_s, active)
            raced.monitor.listen([] if Fault.UNPLUG in active else answers, time_s)
            now = raced.supervisor.estimator.now
            if now.started and now.place.at_s == time_s and raced.supervisor.heartbeat.valid:
                raced.place_errors_m.append(now.place.distance_m - truth.distance_m)
                raced.energy_errors_j.append(now.energy.energy_j - truth.energy_j)
            tick += 1
    return raced


class Everything:
    def __contains__(self, item):
        return True
