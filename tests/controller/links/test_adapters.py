"""Drivers and adapters that misbehave, each played by a pty or a stand-in of our own."""

import errno
import os
import socket
import struct
import threading
import time
from collections import deque
from contextlib import closing

import can
import pytest
from can.interfaces.socketcan import constants, socketcan

from controller.config.links import CanSettings
from controller.errors import InputError
from controller.links.can_link import CanLink
from controller.links.events import Frame
from controller.links.outbox import Outbox
from controller.links.transport import Health
from tests.controller.links.ptys import poll_until

COMMAND = [Frame(0.0, 0x5B5, False, bytes([n] * 8)) for n in range(29)]
HEARTBEAT = Frame(0.0, 0x5B0, False, bytes(8))
BUS_OFF, RESTARTED = 0x20000040, 0x20000100


class Kernel:
    """Stands in for SocketCAN's socket, under python-can's own driver."""

    def __init__(self):
        self.near, self.far = socket.socketpair()
        self.waiting, self.wire, self.room, self.options = deque(), [], 10**6, []
        self.fileno = self.near.fileno

    def arrive(self, can_id, flags=0):
        self.waiting.append((struct.pack("=IB3x8s", can_id, 8, bytes(8)), flags))
        self.far.send(b".")

    def recvmsg(self, *sizes):
        self.near.recv(1)
        frame, flags = self.waiting.popleft()
        return (
            frame,
            [(socket.SOL_SOCKET, constants.SO_TIMESTAMPNS, struct.pack("@ll", 1, 0))],
            flags,
            ("can0",),
        )

    def send(self, frame):
        if self.room <= 0:
            raise OSError(errno.ENOBUFS, os.strerror(errno.ENOBUFS))
        self.room -= 1
        self.wire.append(frame)
        return len(frame)

    def setsockopt(self, *option):
        self.options.append(option[:2])

    def bind(self, address):
        pass

    def close(self):
        self.near.close()
        self.far.close()


@pytest.fixture
def kernel(monkeypatch):
    stand_in = Kernel()
    monkeypatch.setattr(socketcan, "create_socket", lambda: stand_in)
    return stand_in


@pytest.fixture
def link(kernel):
    with closing(CanLink(CanSettings(interface="socketcan", channel="can0"))) as opened:
        poll_until(opened, lambda _: opened.health.connected)
        yield opened


def test_frames_from_another_local_process_count_and_echoes_do_not(kernel, link):
    link.send(HEARTBEAT)
    for can_id in (*[0x100] * 100, HEARTBEAT.id):
        kernel.arrive(can_id, socket.MSG_DONTROUTE)
    assert (len(link.poll(0.0)), link.health.wire.ignored) == (100, 1)


def test_socketcan_takes_fd_frames(kernel, link):
    assert (constants.SOL_CAN_RAW, constants.CAN_RAW_FD_FRAMES) in kernel.options


def test_command_goes_whole_through_a_queue_of_ten(kernel, link):
    kernel.room = 10
    link.send(*COMMAND)
    for _ in range(2):
        kernel.room = 10
        link.poll(0.0)
    assert [frame[8] for frame in kernel.wire] == list(range(29))
    assert link.health.connected


@pytest.mark.parametrize("says_so", [True, False])
def test_bus_off_shows_as_down_and_its_command_is_never_sent(kernel, link, says_so):
    kernel.room = 0
    if says_so:
        kernel.arrive(BUS_OFF)
    link.send(*COMMAND)
    for beat in range(150):
        link.poll(beat / 5)
        link.send(HEARTBEAT)
    assert (link.health.connected, link.health.losses) == (False, 1)
    assert "bus-off" in link.health.error
    kernel.room = 10**6
    link.poll(30.0)
    link.send(HEARTBEAT)
    assert (len(kernel.wire), link.health.connected, link.health.error) == (1, True, "")


@pytest.mark.parametrize("sign_of_life", [RESTARTED, 0x100])
def test_bus_off_stands_while_the_kernel_drops_frames_in_silence(kernel, link, sign_of_life):
    kernel.arrive(BUS_OFF)
    link.poll(0.0)
    link.send(HEARTBEAT)
    assert not link.health.connected
    kernel.arrive(sign_of_life)
    link.poll(0.1)
    assert link.health.connected


@pytest.mark.parametrize("bitrate", [500_000, None])
def test_slcan_adapter_that_refuses_everything_shows_an_error_until_it_stops(plug, bitrate):
    with closing(CanLink(CanSettings(interface="slcan", channel=str(plug.path), bitrate=bitrate))) as link:

        def answer(reply):
            link.send(HEARTBEAT)
            plug.write(reply * plug.read().count(b"\r"))
            return link.health.error

        poll_until(link, lambda _: "refuses" in answer(b"\a"))
        assert not link.health.connected
        poll_until(link, lambda _: not answer(b"z\r"))


def test_refusals_that_every_slcan_setup_draws_are_no_fault(plug):
    with closing(CanLink(CanSettings(interface="slcan", channel=str(plug.path), bitrate=500_000))) as link:
        plug.write(b"\a\r\a\r\at1230\r")
        poll_until(link, len)
        assert (link.health.connected, link.health.losses) == (True, 0)


def test_slcan_is_asked_for_can_fd(plug):
    settings = CanSettings(interface="slcan", channel=str(plug.path), bitrate=500_000, data_bitrate=2_000_000)
    with closing(CanLink(settings)) as link:
        heard = bytearray()
        poll_until(link, lambda _: heard.extend(plug.read()) or b"Y2\rO\r" in heard)
    with pytest.raises(InputError, match="data_bitrate: with slcan it must be 2000000 or 5000000"):
        CanLink(settings.model_copy(update={"data_bitrate": 3_000_000}))


@pytest.mark.parametrize(
    ("interface", "frame", "beat"),
    [
        ("seeedstudio", b"\xaa\xc8\x00\x01" + bytes(8) + b"\x55", b"\xaa\xc8\xb0\x05"),
        ("serial", b"\xaa" + struct.pack("<IBI", 0, 8, 0x100) + bytes(8) + b"\xbb", b"\x08\xb0\x05\x00"),
    ],
)
def test_drivers_that_ignore_a_timeout_carry_every_frame_and_heartbeat(plug, interface, frame, beat):
    """With a minute as their own time-out, a single read in the loop would outlast the test."""
    with closing(
        CanLink(CanSettings(interface=interface, channel=str(plug.path), options={"timeout": 60}))
    ) as link:
        poll_until(link, lambda _: link.health.connected)
        heard = bytearray()
        for count in range(1, 76):
            plug.write(frame)
            assert [each.id for each in poll_until(link, len)] == [0x100]
            link.send(HEARTBEAT)
            poll_until(link, lambda _, count=count: heard.extend(plug.read()) or heard.count(beat) == count)


def test_driver_that_hangs_in_sending_shows_as_down(monkeypatch):
    released = threading.Event()

    class Hanging:
        def __init__(self, *arguments, **options):
            self.shutdown = released.set

        def recv(self, timeout):
            time.sleep(0.01)

        def send(self, message, timeout):
            released.wait()

    monkeypatch.setattr(can, "Bus", Hanging)
    with closing(CanLink(CanSettings(interface="kvaser", channel=0))) as link:
        poll_until(link, lambda _: link.send(HEARTBEAT) or "takes no frames" in link.health.error)
        assert not link.health.connected


def test_two_commands_at_once_never_overfill_a_queue_of_25():
    """The adapter empties its queue at 125 kbit/s, and the loop turns every 5 ms."""
    outbox, taken, queued = Outbox(Health(), frames_per_s=1000.0), [], 0.0
    outbox.add(COMMAND * 2, 0.0)
    for turn in range(12):
        before = len(taken)
        outbox.drain(lambda frame: not taken.append(frame), turn * 0.005)
        queued = max(queued - 0.005 * 125_000 / 130, 0) + len(taken) - before
        assert queued <= 25
    assert taken == COMMAND * 2
