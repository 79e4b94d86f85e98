"""The solvers' own process. It holds no race state, so killing it loses nothing.

Run as `python -m controller.supervisor.worker DESCRIPTOR`. What crosses the socket is never stored.
"""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from controller.core import Controller
from controller.interactions.policy import Policy
from controller.messages import Command
from controller.setup import Setup
from controller.supervisor.question import Answer, Question, answer

# With this set, as the bench does, SIGUSR1 makes the worker answer with NaN.
FAULTS_VARIABLE = "BOXLAP_ALLOW_FAULTS"
_PACKAGES = Path(__file__).resolve().parents[2]


class WorkerLostError(Exception):
    """The process has ended."""


class Worker:
    """The supervisor's end. No call waits for the process unless it is given a time to."""

    def __init__(self, setup: Setup, policy: Policy) -> None:
        self._greeting = (setup, policy)
        self.restarts = 0
        self._dying: list[subprocess.Popen[bytes]] = []
        self._start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def fileno(self) -> int:
        return self._connection.fileno()

    def ask(self, question: Question) -> None:
        """Only while `idle`."""
        self.idle = False
        with contextlib.suppress(OSError):  # `poll` finds that it has ended
            self._connection.send(question)

    def poll(self, wait_s: float = 0.0) -> Answer | None:
        """The answer, if it has come. A process that has just started becomes idle here."""
        try:
            if not self._connection.poll(wait_s):
                return None
            reply: Answer | None = self._connection.recv()
        except (EOFError, OSError):
            raise WorkerLostError from None
        self.idle = self.ready = True
        return reply

    def restart(self) -> None:
        self._stop()
        self.restarts += 1
        self._start()

    def close(self) -> None:
        self._stop()
        for process in self._dying:
            process.wait()

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                cwd=_PACKAGES,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
        self._connection: Connection[object, Answer | None] = Connection(ours.detach())
        self.idle = self.ready = False
        # The maps are larger than the socket's buffer, so sending them waits for the process to start.
        self._greeter = threading.Thread(target=self._greet, args=(self._connection,), daemon=True)
        self._greeter.start()

    def _greet(self, connection: "Connection[object, Answer | None]") -> None:
        with contextlib.suppress(OSError):
            connection.send(self._greeting)

    def _stop(self) -> None:
        self._process.kill()
        self._greeter.join()
        self._connection.close()
        self._dying = [process for process in (*self._dying, self._process) if process.poll() is None]


def serve(connection: "Connection[Answer | None, Any]") -> None:
    poisoned = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the supervisor's to act on
    if os.environ.get(FAULTS_VARIABLE):
        signal.signal(signal.SIGUSR1, lambda number, frame: poisoned.set())
    setup, policy = connection.recv()
    controller = Controller(setup, policy)
    connection.send(None)
    while True:
        given = answer(controller, setup, connection.recv())
        if poisoned.is_set() and isinstance(given.reply, Command):
            given = replace(
                given, reply=replace(given.reply, target_mps=given.reply.target_mps * float("nan"))
            )
        connection.send(given)


if __name__ == "__main__":
    with contextlib.suppress(EOFError, OSError):  # the supervisor has gone
        serve(Connection(int(sys.argv[1])))
