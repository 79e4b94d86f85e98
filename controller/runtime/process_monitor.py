"""Keeps a supervisor running. All is loaded here and no link is open, so a copy can start at once."""

import os
import select
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from controller.runtime.forking import adopt_orphans, fork, say
from controller.runtime.watchdog import Watchdog

_PULSE_S = 0.05


@dataclass(frozen=True)
class Patience:
    """Real seconds."""

    hung_s: float = 2.0  # between two turns of the control loop
    links_s: float = 10.0  # for opening or closing them
    between_starts_s: float = 0.5  # so that a supervisor that keeps crashing leaves the processor to others


class Switch:
    """Takes no lock, since one signal's handler can interrupt another's."""

    on = False


class Pulse:
    """One supervisor's side of the process monitor."""

    def __init__(self, restarts: int, stop: Switch, pipe: int) -> None:
        self.restarts, self._stop, self._pipe, self._pulse_s = restarts, stop, pipe, 0.0

    def goes_on(self) -> bool:
        """Call it after each turn of the loop. False once a signal has asked for a stop."""
        if (now_s := time.monotonic()) >= self._pulse_s:
            self._pulse_s = now_s + _PULSE_S
            with suppress(OSError):
                os.write(self._pipe, b".")
        return not self._stop.on


def monitor(supervise: Callable[[Pulse], None], patience: Patience) -> int:
    """Runs `supervise` in a child, and again whenever that dies or hangs. Gives the exit status.

    It ends on SIGINT, SIGTERM or SIGHUP, when a child returns, or when one fails before any has got going.
    """
    adopt_orphans()
    with _stop_signals() as stop, closing(Watchdog()) as watchdog:
        restarts, got_going = 0, False
        while True:
            started_s, (listening, pulse) = time.monotonic(), os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            pid = fork(partial(supervise, Pulse(restarts, stop, pulse)))
            os.close(pulse)
            got_going |= _watch(pid, listening, stop, watchdog, patience)
            os.close(listening)
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            if status == 0 or (status > 0 and not got_going):
                return status
            cause = f"exit status {status}" if status > 0 else signal.strsignal(-status)
            say(f"warning: the supervisor ended ({cause}){'' if stop.on else '; starting it again'}")
            time.sleep(max(started_s + patience.between_starts_s - time.monotonic(), 0.0))
            if stop.on:
                return 1
            restarts += 1


def _watch(pid: int, listening: int, stop: Switch, watchdog: Watchdog, patience: Patience) -> bool:
    """Until the child has ended or has been killed for hanging. True if its loop ever turned."""
    turned, silent_s = False, 0.0
    while silent_s < (patience.hung_s if turned and not stop.on else patience.links_s):
        if stop.on:
            os.kill(pid, signal.SIGTERM)
        _bury_orphans(pid)
        if not select.select([listening], [], [], 2 * _PULSE_S)[0]:
            silent_s += 2 * _PULSE_S  # not the clock's time, which also runs while the whole computer stalls
        elif os.read(listening, 4096):
            turned, silent_s = True, 0.0
            watchdog.beat(time.monotonic())
        else:
            return turned
    os.kill(pid, signal.SIGKILL)
    return turned


def _bury_orphans(supervisor: int) -> None:
    """The workers of supervisors that were killed."""
    while (ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)) and (
        ended.si_pid != supervisor
    ):
        os.waitpid(ended.si_pid, 0)


@contextmanager
def _stop_signals() -> Iterator[Switch]:
    """A child inherits the handlers, and a switch of its own."""
    stop = Switch()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(number, lambda number, frame: setattr(stop, "on", True)) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
