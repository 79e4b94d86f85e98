"""A race against the supervisor in another process, over real byte streams."""

import select
import signal
import threading
import time
from array import array
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.config.links import MqttSettings
from controller.config.race import RaceFile
from controller.errors import BoxlapError, InputError
from controller.links.events import Link
from controller.links.radio.broker import KEY_VARIABLE, PASSWORD_VARIABLE, Broker
from controller.runtime.log.reader import Record, decisions_in, read_records
from hil.bench.car import BenchCar
from hil.bench.faults import OF_THE_RADIO, OFF_THE_BUS, Fault, Faults, NoisyBus, expected_s
from hil.bench.monitor import BusMonitor, Observed
from hil.bench.processes import BusyProcessors, SupervisorProcess
from hil.bench.relay import Relay
from hil.bench.sensors import TICK_S, Sensors
from hil.bench.wires import Wires
from hil.world.result import Result
from hil.world.scenario import Scenario
from hil.world.world import World

LOG_NAME = "supervisor.jsonl"
_ROLLING_TICKS = 50  # from the race clock's first reading to the start
_READY_REAL_S = 120.0
_MOST_LAG_TICKS = 3
_LAST_WORDS_S, _LAST_WORDS_REAL_S = 2.0, 0.5  # past the flag, for the radio to tell of the last lap
WORKER_SIGNALS = {
    Fault.SOLVER_HANG: signal.SIGSTOP,
    Fault.SOLVER_CRASH: signal.SIGKILL,
    Fault.SOLVER_NAN: signal.SIGUSR1,
}


@dataclass(frozen=True, eq=False)
class Trial:
    scenario: Scenario
    file: RaceFile
    race_file: Path
    command: Sequence[str]  # starts the supervisor, given its log, speed and links as more options
    speed: float = 1.0
    faults: frozenset[Fault] = frozenset()
    seed: int | None = None  # of the faults, and of the outcomes, which without it are the likeliest
    broker: Broker | None = None  # of a pit wall, in place of the race file's `[bench.mqtt]`


@dataclass(frozen=True, eq=False)
class BenchOutcome:
    result: Result
    observed: Observed
    decisions: list[Record]
    troubles: list[str]  # why each of the solver's answers that was not used was not
    latencies_ms: list[float]  # real time from the triggering frame to the solver's whole command
    slipped_s: float  # race time that the bench let go by because it fell behind itself
    exit_status: int
    resumed: list[bool]  # whether each restarted supervisor went on from the log


def run_bench(
    trial: Trial, folder: Path, progress: Callable[[float], None] = lambda share: None
) -> BenchOutcome:
    """The supervisor's log and output go into `folder`."""
    log = folder.resolve() / LOG_NAME
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # or SIGTERM would orphan the supervisor
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _terminated))
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="boxlap-")))
        mqtt, secrets, relay = _radio(trial, stack)
        wires = stack.enter_context(
            closing(Wires.of(trial.file.links, trial.file.bench, trial.race_file, scratch, mqtt))
        )
        command = [*trial.command, "--log", str(log), "--speed", repr(trial.speed)]
        command += ["--links", str(wires.links_file)] if wires.links_file else []
        supervisor = SupervisorProcess(command, log, folder / "supervisor.txt", secrets)
        stack.callback(supervisor.close)
        rig = _Rig(trial, wires, supervisor, stack.enter_context(closing(BusyProcessors())), relay)
        rig.wait_for_the_supervisor()
        rig.race(progress, _LAST_WORDS_REAL_S + _LAST_WORDS_S / trial.speed if mqtt else 0.0)
        exit_status = supervisor.stop()

    # After a restart a mini-sector may have been answered twice; the later answer is the one that stood.
    orders = {
        (each["lap"], each["mini_sector"] - 1): each for each in read_records(log, "order") if "box" in each
    }
    observed = rig.monitor.observed
    return BenchOutcome(
        result=rig.world.result(),
        observed=observed,
        decisions=decisions_in(log),
        troubles=[
            each["trouble"] for each in read_records(log, "order") if each["trouble"] and each["time_s"] > 0
        ],
        latencies_ms=[
            1e3 * latency_s
            for key, answered_s in observed.answered_real_s.items()
            if key in orders
            and key != (1, 0)
            and (latency_s := answered_s - rig.sent_real_s(orders[key]["asked_s"])) > 0
        ],
        slipped_s=rig.slipped_s,
        exit_status=exit_status,
        resumed=[each["resumed"] for each in read_records(log, "start")][1:],
    )


def _radio(trial: Trial, stack: ExitStack) -> tuple[MqttSettings | None, dict[str, str], Relay | None]:
    """The supervisor's settings and secrets, and a relay if a fault is to break its link."""
    stated = trial.file.bench.mqtt
    broker = trial.broker or (Broker.of(stated, trial.race_file) if stated.host else None)
    if broker is None:
        if trial.faults and trial.faults <= OF_THE_RADIO:
            raise InputError(
                "--fault", f"{min(trial.faults)} needs a radio link; add --wall, or [bench.mqtt]"
            )
        return None, {}, None
    ca_file = broker.ca_file and str(broker.ca_file.resolve())
    changes: dict[str, object] = {"key_file": None, "password_file": None, "ca_file": ca_file}
    relay = None
    if trial.faults & OF_THE_RADIO:
        relay = stack.enter_context(closing(Relay(broker.settings.host or "127.0.0.1", broker.settings.port)))
        changes |= {"host": "127.0.0.1", "port": relay.port}
    secrets = {KEY_VARIABLE: (broker.key or b"").decode(), PASSWORD_VARIABLE: broker.password or ""}
    return broker.settings.model_copy(update=changes), secrets, relay


def _terminated(number: int, frame: object) -> None:
    raise SystemExit(128 + number)


class _Rig:
    def __init__(
        self,
        trial: Trial,
        wires: Wires,
        supervisor: SupervisorProcess,
        busy: BusyProcessors,
        relay: Relay | None,
    ) -> None:
        setup, seed = trial.scenario.setup, trial.seed or 0
        self._speed, self._wires, self._supervisor, self._busy = trial.speed, wires, supervisor, busy
        self._relay = relay
        self.world = World(trial.scenario, trial.seed)
        self.monitor = BusMonitor(
            trial.file.deadlines, setup.grid.sectors, trial.file.links.can.output_id_offset
        )
        self._car, self._sensors = (
            BenchCar(self.world, self.monitor),
            Sensors(self.world, wires.our_car, seed),
        )
        self._sensors.answered = self.monitor.replies
        self._faults, self._active = Faults(trial.faults, expected_s(setup), seed), frozenset[Fault]()
        self._signals_due: list[Fault] = []
        self._there, self._back = NoisyBus(f"{seed}/there"), NoisyBus(f"{seed}/back")
        self._sent_real_s = array("d")
        self._next_real_s, self.slipped_s = time.monotonic(), 0.0

    def wait_for_the_supervisor(self) -> None:
        before_s = -_ROLLING_TICKS * TICK_S
        truth, give_up_s, tick = self._car.at(before_s - TICK_S), time.monotonic() + _READY_REAL_S, 0
        while not self.monitor.ready_to_start:
            if time.monotonic() > give_up_s:
                raise BoxlapError(
                    f"the supervisor sent no first command in {_READY_REAL_S:.0f} s; check the wiring"
                )
            self._wires.send(self._sensors.can(tick, None, truth, frozenset()))
            self._listen_until_next_tick(before_s)
            tick += 1
        self.slipped_s = 0.0

    def race(self, progress: Callable[[float], None], linger_real_s: float) -> None:
        tick, duration_s = -_ROLLING_TICKS, expected_s(self.world.scenario.setup)
        raced_real_s = time.monotonic()
        while True:
            self.monitor.parked = self._car.is_done(time_s := tick * TICK_S)
            if not self.monitor.parked:
                raced_real_s = time.monotonic()
            # Past the flag it goes on only until every kill has been dealt and its recovery timed.
            elif time.monotonic() >= raced_real_s + (
                _READY_REAL_S if self._signals_due or self.monitor.awaits_recovery else linger_real_s
            ):
                return
            self._inject(self._faults.active(time_s), time_s)
            truth, active = self._car.at(time_s), self._active
            frames = self._there.carry(self._sensors.can(tick, time_s, truth, active), time_s, active)
            self.monitor.stopped_s = self._sensors.stopped_s
            self._sent_real_s.append(time.monotonic())
            self._wires.send(frames)
            self._wires.write(Link.GPS, self._sensors.gps(tick, time_s, truth, active))
            self._wires.write(Link.TIMING, self._sensors.timing(tick, time_s, truth, active))
            if tick % 100 == 0:
                progress(min(time_s / duration_s, 1.0))
            self._listen_until_next_tick(time_s)
            tick += 1

    def sent_real_s(self, race_s: float) -> float:
        tick = round(race_s / TICK_S) + _ROLLING_TICKS
        return self._sent_real_s[min(max(tick, 0), len(self._sent_real_s) - 1)]

    def _inject(self, active: frozenset[Fault], time_s: float) -> None:
        begun, ended, self._active = active - self._active, self._active - active, active
        self._signals_due += sorted(begun & {*WORKER_SIGNALS, Fault.KILL, Fault.KILL_MONITOR})
        # A signal waits for a process to strike, and for the last kill's recovery to have been timed.
        if (
            self._signals_due
            and not self.monitor.awaits_recovery
            and self._strike(self._signals_due[0], time_s)
        ):
            del self._signals_due[0]
        if OFF_THE_BUS & (active | ended):
            self.monitor.unplugged()
        if Fault.UNPLUG in begun | ended:
            self._wires.plug(Fault.UNPLUG in ended)
        if Fault.BUS_OFF in begun | ended:
            self._wires.set_bus_off(Fault.BUS_OFF in begun)
        if self._relay:
            self._relay.is_cut, self._relay.is_dead = Fault.RADIO_CUT in active, Fault.BROKER_KILL in active
        if Fault.BUSY_CPU in begun | ended:
            (self._busy.start if Fault.BUSY_CPU in begun else self._busy.close)()

    def _strike(self, fault: Fault, time_s: float) -> bool:
        if fault in WORKER_SIGNALS:
            return self._supervisor.signal_worker(WORKER_SIGNALS[fault])
        killed_s = time.monotonic()
        if fault is Fault.KILL_MONITOR:
            self._supervisor.kill_monitor()
            self._supervisor.restart()  # as a service manager does
        elif not self._supervisor.kill_supervisor():
            return False
        self.monitor.listen(self._wires.poll(time_s), time_s)  # its last words are no sign of recovery
        self._back = NoisyBus(f"{time_s}/back")
        self.monitor.killed(fault, killed_s)
        return True

    def _listen_until_next_tick(self, time_s: float) -> None:
        tick_real_s = TICK_S / self._speed
        self._next_real_s += tick_real_s
        # Catching up would send a solve's trigger and its deadline together, and blame the supervisor.
        lag_s = time.monotonic() - self._next_real_s
        if lag_s > _MOST_LAG_TICKS * tick_real_s:
            self._next_real_s += lag_s
            self.slipped_s += lag_s * self._speed
        self._supervisor.check()
        while True:
            self.monitor.listen(self._back.carry(self._wires.poll(time_s), time_s, self._active), time_s)
            left_s = self._next_real_s - time.monotonic()
            if left_s <= 0:
                return
            descriptor = self._wires.can.fileno()
            select.select([] if descriptor is None else [descriptor], [], [], min(left_s, 0.002))
