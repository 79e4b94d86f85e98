"""The solvers' own process. It holds no race state, so killing it loses nothing."""

import contextlib
import os
import signal
import socket
import struct
import threading
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Self

from controller.core import Controller
from controller.model.messages import Command
from controller.model.setup import Setup
from controller.runtime.forking import fork
from controller.runtime.request import SolveRequest, SolveResult, solve
from controller.tactics.policy import Policy

# With this set, as the bench does, SIGUSR1 makes the worker answer with NaN.
FAULTS_VARIABLE = "BOXLAP_ALLOW_FAULTS"
_LONGEST_SEND = struct.pack("ll", 0, 200_000)  # s and microseconds; a very large field overflows the buffer


class WorkerLostError(Exception):
    """The process has ended."""


class Worker:
    """The supervisor's end. No call waits for the process unless it is given a time to.

    The process is forked, though the supervisor has threads. It takes none of their locks, since it only
    computes, and one that did hang would be replaced like any other.
    """

    def __init__(self, setup: Setup, policy: Policy) -> None:
        self._controller = Controller(setup, policy)  # used only in the copies
        self.pid = self.restarts = 0
        self.idle = self.ready = False
        self._dying: list[int] = []

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._stop()
        for pid in self._dying:
            os.waitpid(pid, 0)

    def fileno(self) -> int:
        return self._connection.fileno()

    def ask(self, request: SolveRequest) -> None:
        """Only while `idle`."""
        self.idle = False
        try:
            self._connection.send(request)
        except OSError:  # it has ended, or does not read
            os.kill(self.pid, signal.SIGKILL)  # for `poll` to find

    def poll(self, wait_s: float = 0.0) -> SolveResult | None:
        """The answer, if it has come. A process that has just started becomes idle here."""
        try:
            if not self._connection.poll(wait_s):
                return None
            reply: SolveResult | None = self._connection.recv()
        except (EOFError, OSError):
            raise WorkerLostError from None
        self.idle = self.ready = True
        return reply

    def restart(self) -> None:
        self._stop()
        self.restarts += 1
        self._start()

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, _LONGEST_SEND)
        self._connection: Connection[SolveRequest, SolveResult | None] = Connection(ours.detach())
        self.idle = self.ready = False
        with Connection(theirs.detach()) as connection:
            self.pid = fork(partial(_serve, connection, self._controller))

    def _stop(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        self._connection.close()
        self._dying = [pid for pid in (*self._dying, self.pid) if not os.waitpid(pid, os.WNOHANG)[0]]


def _serve(connection: "Connection[SolveResult | None, SolveRequest]", controller: Controller) -> None:
    _keep_only(connection.fileno())
    poisoned = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the supervisor's to act on
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if os.environ.get(FAULTS_VARIABLE):
        signal.signal(signal.SIGUSR1, lambda number, frame: poisoned.set())
    with contextlib.suppress(EOFError, OSError):  # the supervisor has gone
        connection.send(None)
        while True:
            given = solve(controller, connection.recv())
            if poisoned.is_set() and isinstance(given.reply, Command):
                nans = given.reply.target_mps * float("nan")
                given = replace(given, reply=replace(given.reply, target_mps=nans))
            connection.send(given)


def _keep_only(descriptor: int) -> None:
    """Lets go of the links, the log and standard output, on which the solvers' libraries may print."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for name in os.listdir("/proc/self/fd"):  # noqa: PTH208
        if int(name) > 2 and int(name) != descriptor:
            with contextlib.suppress(OSError):
                os.close(int(name))
