"""The supervisor on real links and a real clock."""

import fcntl
import gc
import os
import select
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from controller.errors import InputError
from controller.links.can_link import CanLink
from controller.links.events import Event, Link
from controller.links.serial_link import SerialLink
from controller.links.transport import Health
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.forking import say
from controller.runtime.log.reader import check_log, last_record
from controller.runtime.log.writer import LogWriter
from controller.runtime.process_monitor import Patience, Pulse, monitor
from controller.runtime.supervisor import HEARTBEAT_S, Supervisor
from controller.runtime.worker import Worker

_LONGEST_WAIT_S = 0.005  # real time; some CAN interfaces have no descriptor to wait on
_MOST_WARNINGS = 50  # few enough to fit a pipe that nobody reads
_TICK_S = 1e-6  # logs keep microseconds


class EventClock:
    """Seconds since 1970, running `speed` times as fast since `origin_s`. It never steps."""

    def __init__(self, speed: float, origin_s: float) -> None:
        self.speed, self.origin_s = speed, origin_s
        self._offset_s, self._last_s = time.time() - time.monotonic(), 0.0

    def now_s(self) -> float:
        """Each call gives a later time than the last, so the times alone give the order of events."""
        now_s = self.origin_s + self.speed * (time.monotonic() + self._offset_s - self.origin_s)
        self._last_s = round(max(now_s, self._last_s + 2 * _TICK_S), 6)
        return self._last_s


class LiveLink(Protocol):
    health: Health

    def poll(self, now_s: float) -> Sequence[Event]: ...
    def fileno(self) -> int | None: ...
    def close(self) -> None: ...


@dataclass(frozen=True, eq=False)
class Running:
    """What a view may look at."""

    supervisor: Supervisor
    links: dict[str, LiveLink]
    writer: LogWriter
    resumed: bool
    restarts: int  # of the supervisor, by its process monitor
    link_warnings: list[str] = field(default_factory=list)


Watch = Callable[[Running], AbstractContextManager[None]]
OpenRadio = Callable[[Supervisor], LiveLink]


def run_live(config: RuntimeConfig, log: Path, speed: float, fresh: bool, watch: Watch) -> int:
    """Runs until SIGINT, SIGTERM or SIGHUP, and gives the exit status.

    Each supervisor's process enters `watch` once all is open, and leaves it once all is closed.
    """
    if config.links.can.interface is None:
        raise InputError(
            config.links_file, "is missing, and says which adapter to use", "links.can.interface"
        )
    check_log(log)
    radio = _radio(config, log, speed) if config.links.mqtt.host else None
    with _only_writer(log):
        from_byte = log.stat().st_size if fresh and log.exists() else 0
        # The process monitor never runs it, so each of its children finds it as new.
        supervisor = Supervisor(config, Worker(config.setup, config.policy))
        return monitor(
            lambda pulse: _supervise(supervisor, log, from_byte, speed, watch, radio, pulse), Patience()
        )


def _radio(config: RuntimeConfig, log: Path, speed: float) -> OpenRadio:
    """Only a car with a radio loads its code, and it does so once for all restarts."""
    from controller.links.radio.broker import KEY_VARIABLE, Broker
    from controller.runtime.radio.radio import Radio, logged_laps

    broker = Broker.of(config.links.mqtt, config.links_file)
    if broker.key is None:
        say(f"warning: without links.mqtt.key_file or {KEY_VARIABLE}, the car takes no order by radio")

    def opened(supervisor: Supervisor) -> LiveLink:
        now = supervisor.estimator.now
        return Radio(supervisor, broker, speed, logged_laps(log, now.race_id) if now.started else ())

    return opened


def _supervise(
    supervisor: Supervisor,
    log: Path,
    from_byte: int,
    speed: float,
    watch: Watch,
    radio: OpenRadio | None,
    pulse: Pulse,
) -> None:
    config, before = supervisor.config, last_record(log, "state", from_byte)
    resumed = before is not None and supervisor.resume(before)
    header = last_record(log, "start") if before else None
    clock = EventClock(speed, header["origin_s"] if header and header.get("speed") == speed else time.time())
    with ExitStack() as watching, ExitStack() as stack:
        stack.enter_context(supervisor.dispatcher.worker)
        writer = LogWriter(
            log,
            race=config.fingerprint,
            speed=speed,
            origin_s=clock.origin_s,
            pid=os.getpid(),
            resumed=resumed,
        )
        supervisor.record = stack.enter_context(closing(writer)).write
        supervisor.receipt = writer.receipt
        can = stack.enter_context(closing(CanLink(config.links.can, config.links_file)))
        links: dict[str, LiveLink] = {"can": can}
        for link, settings in ((Link.GPS, config.links.gps), (Link.TIMING, config.links.timing)):
            if settings.port:
                links[link] = stack.enter_context(closing(SerialLink(link, settings, config.links_file)))
        if radio:
            links["mqtt"] = stack.enter_context(closing(radio(supervisor)))
        running = Running(supervisor, links, writer, resumed, pulse.restarts)
        watching.enter_context(watch(running))
        gc.enable()
        _loop(running, can, clock, pulse)
        can.send(*supervisor.farewell(clock.now_s()))
        writer.write("stop", time_s=clock.now_s())


def _loop(running: Running, can: CanLink, clock: EventClock, pulse: Pulse) -> None:
    supervisor, worker, pid = running.supervisor, running.supervisor.dispatcher.worker, 0
    errors = dict.fromkeys(running.links, "")
    wait_s = min(_LONGEST_WAIT_S, HEARTBEAT_S / clock.speed / 2)
    while True:
        events: list[Event] = [event for link in running.links.values() for event in link.poll(clock.now_s())]
        if events:
            running.writer.write_events(events)
        for event in events:
            supervisor.take(event)
        if frames := supervisor.tick(clock.now_s()):
            can.send(*frames)
        _note_links(running, errors)
        if worker.pid != pid:
            pid = worker.pid
            running.writer.write("worker", pid=pid)
        if not pulse.goes_on():
            return
        descriptors = [link.fileno() for link in running.links.values()]
        descriptors += [worker.fileno()] if supervisor.dispatcher.is_open else []
        with suppress(OSError, ValueError):  # a link was lost in between
            select.select([each for each in descriptors if each is not None], [], [], wait_s)


def _note_links(running: Running, errors: dict[str, str]) -> None:
    """Logs each change in a link's state, and warns of each cause once."""
    for name, link in running.links.items():
        if (error := link.health.error) == errors[name]:
            continue
        errors[name] = error
        running.writer.write("link", link=name, error=error or None)
        warning, said = f"the {name} link is down, and will be retried: {error}", running.link_warnings
        if error and warning not in said and len(said) < _MOST_WARNINGS:
            said.append(warning)
            say(f"warning: {warning}")


@contextmanager
def _only_writer(log: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            fcntl.flock(stack.enter_context(log.open("ab")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(log, "another supervisor is writing this log") from None
        except OSError:
            pass  # a full or read-only disk does not stop control
        yield
