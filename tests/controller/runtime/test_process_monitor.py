"""The process monitor as a process, around stand-ins for the supervisor that need no race."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from hil.bench.processes import is_alive

PROGRAM = """
import os, sys, time
from controller.errors import InputError
from controller.runtime.forking import fork
from controller.runtime.process_monitor import Patience, monitor

def supervise(pulse):
    if "refused" in sys.argv:
        raise InputError("links.toml", "is wrong")
    pulse.goes_on()
    print(pulse.restarts, os.getpid(), fork(idle), time.monotonic(), flush=True)
    if "crashing" in sys.argv:
        raise RuntimeError
    while pulse.goes_on():
        time.sleep(0.01)

def idle():
    os.closerange(0, 100)
    time.sleep(600)

sys.exit(monitor(supervise, Patience(hung_s=float(sys.argv[1]), between_starts_s=0.2)))
"""


@contextmanager
def process_monitor(*words, hung_s=60):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PROGRAM, str(hung_s), *words], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def next_shift(process):
    """The restarts so far, the supervisor's and its worker's process ids, and the time."""
    *numbers, time_s = process.stdout.readline().split()
    return *map(int, numbers), float(time_s)


def assert_end(*pids):
    give_up_s = time.monotonic() + 30
    while any(map(is_alive, pids)):
        assert time.monotonic() < give_up_s
        time.sleep(0.01)


@pytest.mark.parametrize(("number", "hung_s"), [(signal.SIGKILL, 60), (signal.SIGSTOP, 0.5)])
def test_supervisor_that_dies_or_hangs_is_replaced_and_leaves_no_worker(number, hung_s):
    with process_monitor(hung_s=hung_s) as process:
        _, supervisor, worker, _ = next_shift(process)
        os.kill(supervisor, number)
        assert next_shift(process)[0] == 1
        assert_end(supervisor, worker)


def test_no_child_outlives_a_killed_process_monitor():
    with process_monitor() as process:
        _, supervisor, worker, _ = next_shift(process)
        os.kill(supervisor, signal.SIGSTOP)  # so that it can do nothing about it itself
        process.kill()
        assert_end(supervisor, worker)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("target", ["process_monitor", "supervisor"])
def test_signal_to_either_process_stops_both_cleanly(number, target):
    with process_monitor() as process:
        supervisor = next_shift(process)[1]
        os.kill(process.pid if target == "process_monitor" else supervisor, number)
        assert (process.wait(30), process.stdout.read(), process.stderr.read()) == (0, "", "")


def test_crash_loop_goes_on_at_a_limited_rate_until_it_is_stopped():
    with process_monitor("crashing") as process:
        times_s = [next_shift(process)[3] for _ in range(6)]
        process.terminate()
        assert process.wait(30) == 1
        assert "RuntimeError" in process.stderr.read()
    assert times_s[-1] - times_s[0] > 0.5  # five pauses of 0.2 s, less any delay in the first start


def test_input_that_the_first_supervisor_refuses_ends_the_process_monitor_with_one_message():
    with process_monitor("refused") as process:
        assert (process.wait(30), process.stderr.read()) == (2, "error: links.toml: is wrong\n")
