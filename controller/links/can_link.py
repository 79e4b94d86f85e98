"""A CAN bus, through any of python-can's interfaces."""

import contextlib
import difflib
import logging
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import can
from can.interfaces.slcan import slcanBus

from controller.config.links import CanSettings
from controller.errors import InputError
from controller.links.adapters import JAMMED, READ_FRAMES, Adapter, BusAdapter, SlcanAdapter
from controller.links.background import BackgroundAdapter
from controller.links.events import Frame
from controller.links.outbox import Outbox
from controller.links.port import check_url
from controller.links.transport import Device, Health, Transport

_PROMPT = ("socketcan", "virtual")  # these never wait, and say when they are full
_MOST_FRAMES_PER_S = 1000.0
_BUS_SHARE, _FRAME_BITS = 0.5, 130  # the most of the bus that a burst takes; a frame's length with stuffing
_REOPEN_S = 3.0
_LAST_FRAMES_S = 0.2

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
        if settings.data_bitrate and (
            settings.data_bitrate not in slcanBus._DATA_BITRATES or not settings.bitrate
        ):
            rates = " or ".join(map(str, sorted(filter(None, slcanBus._DATA_BITRATES))))
            raise InputError(
                race_file, f"with slcan it must be {rates}, beside a bitrate", "links.can.data_bitrate"
            )
        if settings.fd and not settings.data_bitrate:
            raise InputError(race_file, "is missing; slcan needs it for CAN FD", "links.can.data_bitrate")


def _open(settings: CanSettings, health: Health) -> Device[Frame, Frame]:
    options: dict[str, Any] = settings.options | ({"bitrate": settings.bitrate} if settings.bitrate else {})
    interface = settings.interface
    adapter: Adapter
    if interface == "slcan":
        adapter = SlcanAdapter(str(settings.channel), health, options, settings.data_bitrate)
        waits = adapter.descriptor() is None
    else:
        if settings.fd or settings.data_bitrate or (settings.fd is None and interface == "socketcan"):
            options = (
                {"fd": True}
                | ({"data_bitrate": settings.data_bitrate} if settings.data_bitrate else {})
                | options
            )
        bus, waits = (
            can.Bus(settings.channel, interface, ignore_config=True, **options),
            interface not in _PROMPT,
        )
        adapter = BusAdapter(bus, health, 1 if waits else READ_FRAMES)
    pace = min(_MOST_FRAMES_PER_S, _BUS_SHARE * (settings.bitrate or math.inf) / _FRAME_BITS)
    outbox = Outbox(health, None if interface in _PROMPT else pace)
    return _CanDevice(
        BackgroundAdapter(adapter, health) if waits else adapter, outbox, health, interface != "socketcan"
    )


class _CanDevice:
    def __init__(self, adapter: Adapter, outbox: Outbox, health: Health, reopens: bool) -> None:
        """`reopens` if opening the adapter again can cure it. The kernel restarts SocketCAN's."""
        self._adapter, self._outbox, self._health, self._reopens = adapter, outbox, health, reopens
        self._opened_s = self._well_s = time.monotonic()
        self._first_poll_s: float | None = None
        self._polled_for_s = self._lead_s = self._refused_lead_s = 0.0

    def receive(self, now_s: float) -> list[Frame]:
        self._first_poll_s = now_s if self._first_poll_s is None else self._first_poll_s
        self._polled_for_s = now_s - self._first_poll_s
        frames = self._adapter.read(now_s)
        self.transmit(())
        return frames

    def transmit(self, items: Sequence[Frame]) -> None:
        real_s = time.monotonic()
        # A bench's clock runs faster than real time. It sets the pace, and times an adapter's refusal.
        # It does not age the frames otherwise, or a moment's wait for the processor would lose a command.
        pace_s = max(self._polled_for_s, real_s - self._opened_s)
        lead_s = pace_s - (real_s - self._opened_s)
        self._refused_lead_s += max(lead_s - self._lead_s, 0.0) * self._outbox.is_refused
        self._lead_s, now_s = lead_s, real_s + self._refused_lead_s
        self._outbox.add(items, now_s)
        self._outbox.drain(self._adapter.write, now_s, pace_s)
        self._health.fault = fault = self._adapter.fault or (JAMMED if self._outbox.is_blocked(now_s) else "")
        if not fault:
            self._well_s = real_s
            return
        self._outbox.abandon()
        if self._reopens and real_s > self._well_s + _REOPEN_S:
            raise ConnectionError(fault)

    def descriptor(self) -> int | None:
        return self._adapter.descriptor()

    def release(self) -> None:
        give_up_s = time.monotonic() + _LAST_FRAMES_S  # a shutdown's may wait behind a command
        with contextlib.suppress(Exception):
            while self._outbox and time.monotonic() < give_up_s:
                self.transmit(())
                time.sleep(0.001)
        self._outbox.abandon()
        self._adapter.release()
