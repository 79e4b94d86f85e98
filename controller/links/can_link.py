"""A CAN bus, through any of python-can's interfaces."""

import contextlib
import difflib
import logging
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import can
from can.interfaces.slcan import slcanBus

from controller.config.links import CanSettings
from controller.errors import InputError
from controller.links.counts import Cause
from controller.links.events import Frame
from controller.links.port import BACKLOG, Port, check_url
from controller.links.slcan import SlcanParser, to_slcan
from controller.links.transport import Device, Health, Transport

READ_FRAMES = 750  # in one call

# Each failed attempt would print a warning; the cause is in `Health.error`.
logging.getLogger("can").addHandler(logging.NullHandler())


class CanLink(Transport[Frame, Frame]):
    def __init__(self, settings: CanSettings, race_file: Path = Path("race.toml")) -> None:
        _check(settings, race_file)
        health = Health()
        super().__init__(lambda: _open(settings, health), health)
        if isinstance(self._first_failure, can.CanInterfaceNotImplementedError | ImportError):
            cause = f"{settings.interface} cannot be used on this computer: {self._first_failure}"
            raise InputError(race_file, cause, "links.can.interface")
        if isinstance(self._first_failure, TypeError):
            cause = f"{settings.interface} does not take these settings: {self._first_failure}"
            raise InputError(race_file, cause, "links.can")


def _check(settings: CanSettings, race_file: Path) -> None:
    if settings.interface not in can.VALID_INTERFACES:
        names = sorted(can.VALID_INTERFACES)
        close = difflib.get_close_matches((settings.interface or "").lower(), names, n=1)
        hint = f"did you mean {close[0]}?" if close else f"python-can has {', '.join(names)}"
        cause = f"{settings.interface!r} is not a CAN interface" if settings.interface else "is missing"
        raise InputError(race_file, f"{cause}; {hint}", "links.can.interface")
    # SocketCAN takes an empty channel for every bus on the computer.
    if settings.channel in (None, ""):
        raise InputError(race_file, "is missing", "links.can.channel")
    if settings.interface == "slcan":
        check_url(str(settings.channel).partition("@")[0], race_file, "links.can.channel")
        if settings.bitrate not in (None, *slcanBus._BITRATES):
            rates = ", ".join(map(str, sorted(slcanBus._BITRATES)))
            raise InputError(race_file, f"slcan has {rates}, not {settings.bitrate}", "links.can.bitrate")


def _open(settings: CanSettings, health: Health) -> Device[Frame, Frame]:
    options: dict[str, Any] = settings.options | ({"bitrate": settings.bitrate} if settings.bitrate else {})
    if settings.interface == "slcan":
        return _Slcan(str(settings.channel), health, options)
    return _Bus(can.Bus(settings.channel, settings.interface, ignore_config=True, **options), health)


def to_message(frame: Frame) -> can.Message:
    return can.Message(
        timestamp=frame.time_s,
        arbitration_id=frame.id,
        is_extended_id=frame.extended,
        data=frame.data,
        is_fd=len(frame.data) > 8,
    )


class _Bus:
    def __init__(self, bus: can.BusABC, health: Health) -> None:
        self._bus, self._health = bus, health
        self._backlog: deque[Frame] = deque()

    def receive(self, now_s: float) -> list[Frame]:
        self.transmit(())
        frames = []
        for _ in range(READ_FRAMES):
            message = self._bus.recv(timeout=0)
            if message is None:
                break
            if message.is_error_frame:
                self._health.wire.rejected[Cause.MALFORMED] += 1
            elif message.is_remote_frame or not message.is_rx:  # some adapters echo what was sent
                self._health.wire.ignored += 1
            else:
                frames.append(
                    Frame(now_s, message.arbitration_id, message.is_extended_id, bytes(message.data))
                )
        self._health.wire.accepted += len(frames)
        return frames

    def transmit(self, items: Sequence[Frame]) -> None:
        self._backlog.extend(items)
        # A full queue is no lost bus: SocketCAN's holds 10 frames by default, and a command has 29.
        with contextlib.suppress(can.CanError):
            while self._backlog:
                self._bus.send(to_message(self._backlog[0]), timeout=0)
                self._backlog.popleft()
                self._health.sent += 1
        while len(self._backlog) > BACKLOG:
            self._backlog.popleft()
            self._health.unsent += 1

    def descriptor(self) -> int | None:
        with contextlib.suppress(NotImplementedError, can.CanError, OSError):
            return descriptor if (descriptor := self._bus.fileno()) >= 0 else None
        return None

    def release(self) -> None:
        self._health.unsent += len(self._backlog)
        self._bus.shutdown()


class _Slcan(slcanBus):
    """python-can opens and sets up the adapter. Its own reads take a byte at a time, and its writes wait."""

    def __init__(self, channel: str, health: Health, options: dict[str, Any]) -> None:
        self._health, self._parser = health, SlcanParser(health.wire)
        # python-can's pause of 2 s suits only adapters that reboot when they are opened.
        super().__init__(channel, **{"sleep_after_open": 0, **options, "timeout": 0})

    @cached_property
    def _port(self) -> Port:
        return Port(self.serialPortOrig, self._health)

    def _write(self, string: str) -> None:
        self._port.write_first(string.encode() + self.LINE_TERMINATOR)

    def receive(self, now_s: float) -> list[Frame]:
        return self._parser.feed(self._port.read(), now_s)

    def transmit(self, items: Sequence[Frame]) -> None:
        self._port.write(map(to_slcan, items))

    def descriptor(self) -> int | None:
        return self._port.descriptor

    def release(self) -> None:
        self._port.abandon()
        try:
            self.shutdown()
        finally:
            self.serialPortOrig.close()  # shutdown stops short of this once the adapter is gone
