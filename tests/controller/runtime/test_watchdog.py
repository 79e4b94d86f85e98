import os
import socket
from contextlib import closing, suppress

import pytest

from controller.runtime.watchdog import Watchdog


@pytest.fixture
def manager(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("notify")
        listener.setblocking(False)
        yield listener


def heard(manager):
    messages = []
    with suppress(BlockingIOError):
        while True:
            messages.append(manager.recv(100).decode())
    return messages


def test_it_is_ready_once_and_then_beats_well_inside_the_timeout(manager):
    environment = {"NOTIFY_SOCKET": "notify", "WATCHDOG_USEC": "1000000", "WATCHDOG_PID": str(os.getpid())}
    with closing(Watchdog(environment)) as watchdog:
        assert heard(manager) == []
        for turn in range(128):
            watchdog.beat(turn / 128)
    assert heard(manager) == ["READY=1", *["WATCHDOG=1"] * 4, "STOPPING=1"]


@pytest.mark.parametrize(
    "more",
    [{}, {"WATCHDOG_USEC": "soon"}, {"WATCHDOG_USEC": "0"}, {"WATCHDOG_USEC": "9", "WATCHDOG_PID": "0"}],
)
def test_it_does_not_beat_unless_this_process_is_watched(manager, more):
    with closing(Watchdog({"NOTIFY_SOCKET": "notify", **more})) as watchdog:
        watchdog.beat(0.0)
    assert heard(manager) == ["READY=1", "STOPPING=1"]


def test_manager_that_does_not_read_never_holds_up_the_loop(manager):
    with closing(Watchdog({"NOTIFY_SOCKET": "notify", "WATCHDOG_USEC": "1000000"})) as watchdog:
        for second in range(5000):
            watchdog.beat(second)
        assert len(heard(manager)) < 5000
        watchdog.beat(5000)
        assert heard(manager) == ["WATCHDOG=1"]
