"""The processes that the bench starts, and the faults that it deals them."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from controller.errors import BoxlapError
from controller.runtime.log.reader import last_record
from controller.runtime.worker import FAULTS_VARIABLE

_SHUTDOWN_S = 10.0
# It ends by itself if the bench is gone.
_BUSY = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"


class SupervisorProcess:
    """`boxlap run`: the process monitor, with the supervisor as its child and the worker below that."""

    def __init__(
        self, command: Sequence[str], log: Path, output: Path, secrets: Mapping[str, str] | None = None
    ) -> None:
        """`secrets` go into its environment."""
        self._command, self._log, self._output, self._secrets = command, log, output, secrets or {}
        self._process = self._start()

    def check(self) -> None:
        if self._process.poll() is not None:
            said = self._output.read_text(errors="replace").strip()[-2000:]
            raise BoxlapError(f"the supervisor ended with status {self._process.returncode}:\n{said}")

    def kill_monitor(self) -> None:
        """Nothing else: its children must not outlive it."""
        supervisor = self._pid("start")
        self._process.kill()
        self._process.wait()
        _await_end(supervisor)

    def kill_supervisor(self) -> bool:
        """The process that holds the links. False if there is none just now."""
        pid = self._pid("start")
        killed = _signal(pid, signal.SIGKILL)
        _await_end(pid)
        return killed

    def signal_worker(self, number: signal.Signals) -> bool:
        return _signal(self._pid("worker"), number)

    def restart(self) -> None:
        self._process = self._start()

    def stop(self) -> int:
        """Its exit status."""
        self._process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_SHUTDOWN_S)
        self.close()
        return self._process.returncode

    def close(self) -> None:
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _pid(self, kind: str) -> int | None:
        """From a record of the log, and only while that process is still one of ours."""
        record = last_record(self._log, kind)
        with contextlib.suppress(ProcessLookupError):
            if record and os.getpgid(record["pid"]) == self._process.pid and is_alive(record["pid"]):
                return int(record["pid"])
        return None

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._output.open("ab") as output:
            environment = {**os.environ, **self._secrets, FAULTS_VARIABLE: "1"}
            return subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                process_group=0,
            )


def is_alive(pid: int) -> bool:
    """Not so once it has ended, whether or not its parent has noticed."""
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[0] not in (b"Z", b"X")
    except OSError:
        return False


def _signal(pid: int | None, number: signal.Signals) -> bool:
    if pid is not None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)
            return True
    return False


def _await_end(pid: int | None) -> None:
    give_up_s = time.monotonic() + _SHUTDOWN_S
    while pid is not None and is_alive(pid):
        if time.monotonic() > give_up_s:
            raise BoxlapError(f"the supervisor, process {pid}, has outlived SIGKILL")
        time.sleep(0.001)


class BusyProcessors:
    """One spinning process for each processor."""

    def __init__(self) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []

    def start(self) -> None:
        self._processes = [subprocess.Popen([sys.executable, "-Sc", _BUSY]) for _ in os.sched_getaffinity(0)]

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
        self._processes = []
