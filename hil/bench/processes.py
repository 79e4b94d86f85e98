"""The processes that the bench starts, and the faults that it deals them."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from controller.errors import BoxlapError
from controller.supervisor.journal import last_record
from controller.supervisor.worker import FAULTS_VARIABLE

_SHUTDOWN_S = 10.0
# It ends by itself if the bench is gone.
_BUSY = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"


class SupervisorProcess:
    def __init__(self, command: Sequence[str], log: Path, output: Path) -> None:
        self._command, self._log, self._output = command, log, output
        self._process = self._start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def check(self) -> None:
        if self._process.poll() is not None:
            said = self._output.read_text(errors="replace").strip()[-2000:]
            raise BoxlapError(f"the supervisor ended with status {self._process.returncode}:\n{said}")

    def kill(self) -> None:
        """With its worker, as a service manager does."""
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def restart(self) -> None:
        self._process = self._start()

    def worker_pid(self) -> int | None:
        """From the log, and only while that process is still the supervisor's."""
        record = last_record(self._log, "worker")
        with contextlib.suppress(ProcessLookupError):
            if record and os.getpgid(record["pid"]) == self._process.pid:
                return int(record["pid"])
        return None

    def signal_worker(self, number: signal.Signals) -> None:
        if pid := self.worker_pid():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def stop(self) -> int:
        """Its exit status."""
        self._process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_SHUTDOWN_S)
        self.kill()
        return self._process.returncode

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._output.open("ab") as output:
            environment = {**os.environ, FAULTS_VARIABLE: "1"}
            return subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                process_group=0,
            )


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
