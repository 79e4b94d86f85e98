"""A synthetic car at one speed, three rivals, and an RMonitor feed that our own encoder has no part in."""

from collections import Counter
from dataclasses import dataclass, field, replace
from unittest.mock import patch

from controller.config.links import Links, TimingSettings
from controller.links.events import Chunk, Link
from controller.links.inputs import BatteryMessage, InputEncoder, MotionMessage
from controller.runtime.supervisor import Supervisor
from controller.runtime.worker import Worker
from tests.hil.bench.rig import EPOCH_S, Everything, config_of

LAP_S, RACE_S, NOON_S, POWER_W = 100.0, 520, 43_200, 80e3
CARS = {"12": (0.0, LAP_S), "3": (-0.6, 100.3), "4": (1.0, 99.5), "5": (30.0, 101.0)}  # offset and lap time
OURS = "12"


def hms(seconds, digits=0):
    width = 2 + digits + bool(digits)
    return f"{int(seconds // 3600):02}:{int(seconds // 60 % 60):02}:{seconds % 60:0{width}.{digits}f}"


class Timekeeper:
    """Makes no mistake. Each test overrides what it needs; `now` is the true race time."""

    first_s, last_s = -10, 490
    car_has_a_clock = False

    def key(self, car):
        return car

    def clock_s(self, now):
        return max(now, 0)

    def flag(self, now):
        return "Green " if now >= 0 else "      "

    def to_go_s(self, now):
        return max(RACE_S - self.clock_s(now), 0)

    def laps_to_go(self, now):
        return 9999

    def counted(self, car, laps, at_s):
        """The crossings that the loop gives for a true one."""
        return [(laps, at_s)]

    def extra(self, now):
        return []

    def lines(self, now):
        yield from self.extra(now)
        times = ",".join(f'"{hms(each)}"' for each in (self.to_go_s(now), NOON_S + now, self.clock_s(now)))
        yield f'$F,{self.laps_to_go(now)},{times},"{self.flag(now)}"'
        for place, (car, (first_s, lap_s)) in enumerate(CARS.items(), 1):
            for true_laps in range(1, 9):
                for laps, at_s in self.counted(car, true_laps, first_s + true_laps * lap_s):
                    if now - 1 < at_s <= now:
                        yield f'$G,{place},"{self.key(car)}",{laps},"{hms(self.clock_s(at_s), 3)}"'


@dataclass
class Heard:
    supervisor: Supervisor = None
    records: list = field(default_factory=list)  # true time, kind and content
    observations: list = field(default_factory=list)  # with the true time
    soc_error: float = 0.0  # the worst
    place_error_m: float = 0.0

    def of_kind(self, kind):
        return [(now, content) for now, each, content in self.records if each == kind]

    @property
    def commands_by_lap(self):
        return Counter(
            lap for lap, _ in {(each["lap"], each["mini_sector"]) for _, each in self.of_kind("order")}
        )

    @property
    def validity(self):
        """When it changed, and to what."""
        changes = [(None, False)]
        for now, beat in self.of_kind("health"):
            changes += [(now, beat["valid"])] if beat["valid"] != changes[-1][1] else []
        return changes[1:]

    @property
    def rivals(self):
        return {report.car for _, each in self.observations for report in each.reports}


def race(setup, keeper, wheel_error=0.0, restart_s=None, silent=range(0), odometer=True):
    """The tables answer, as no test here is about the solver."""
    setup, heard, encoder = replace(setup, duration_s=float(RACE_S)), Heard(), InputEncoder()
    config = replace(config_of(setup), links=Links(timing=TimingSettings(car=OURS)))
    speed_mps, capacity_j, now = setup.circuit.length_m / LAP_S, setup.pack.capacity_j, 0.0

    def start():
        heard.supervisor = supervisor = Supervisor(config, Worker(setup, config.policy))
        supervisor.record = lambda kind, **content: heard.records.append((now, kind, content))
        supervisor.tables_only_s, ask = Everything(), supervisor.dispatcher.ask

        def noted(request, *more):
            heard.observations.append((now, request.observation))
            return ask(request, *more)

        supervisor.dispatcher.ask = noted

    with patch.object(Worker, "poll", return_value=None), patch.object(Worker, "restart"):
        start()
        for half in range(2 * keeper.first_s, 2 * keeper.last_s):
            now, raced_s = half / 2, max(half / 2, 0)
            if now == restart_s:
                start()
                assert heard.supervisor.resume(heard.of_kind("state")[-1][1])
            soc, read_mps = 0.95 - POWER_W * raced_s / capacity_j, (1 + wheel_error) * speed_mps
            clock_s = keeper.clock_s(now) if keeper.car_has_a_clock else None
            inputs = (
                BatteryMessage(round(soc, 2), 800.0, POWER_W / 800 * (now > 0)),
                MotionMessage(clock_s, read_mps * raced_s if odometer else None, read_mps * (now >= 0)),
            )
            text = "" if half % 2 else "".join(f"{line}\r\n" for line in keeper.lines(half // 2))
            frames = [frame for each in inputs for frame in encoder.encode(each, EPOCH_S + now)]
            for event in [
                Chunk(EPOCH_S + now, Link.TIMING, text.encode()),
                *frames * (int(now) not in silent),
            ]:
                heard.supervisor.take(event)
            heard.supervisor.tick(EPOCH_S + now)
            estimate = heard.supervisor.estimator.now
            if now > 0 and heard.supervisor.heartbeat.valid and int(now) not in silent:
                heard.soc_error = max(heard.soc_error, abs(estimate.energy.energy_j / capacity_j - soc))
                heard.place_error_m = max(
                    heard.place_error_m, abs(estimate.place.distance_m - speed_mps * now)
                )
    return heard
