"""CAN adapters behind one interface, in which no call waits."""

import contextlib
import time
from functools import cached_property
from typing import Any, Protocol

import can
from can.interfaces.slcan import slcanBus

from controller.links.counts import Rejection
from controller.links.events import Frame
from controller.links.port import Port
from controller.links.slcan import REFUSAL, SlcanParser, to_slcan
from controller.links.transport import Health

READ_FRAMES = 750  # in one call

BUS_OFF = "the adapter is bus-off; check the bit rate, the wiring and the termination"
JAMMED = "the adapter takes no frames; it may be bus-off, or alone on the bus"
REFUSING = "the adapter refuses what it is sent; check the bit rate, and that it is not listen-only"

_ERROR_BUS_OFF, _ERROR_RESTARTED = 0x40, 0x100  # in an error frame's id; see linux/can/error.h
_SETUP_REFUSALS = 4  # python-can closes a closed slcan channel and opens an open one, and those are refused
_REFUSALS_OVER_S = 1.0
_UNSENT_BYTES = 512  # in the serial driver, where they cannot be taken back


class Adapter(Protocol):
    """Any exception means that it is lost."""

    @property
    def fault(self) -> str:
        """Why nothing gets through, though it is open."""

    def read(self, now_s: float) -> list[Frame]: ...
    def write(self, frame: Frame) -> bool: ...
    def descriptor(self) -> int | None: ...
    def release(self) -> None: ...


def to_message(frame: Frame) -> can.Message:
    return can.Message(
        timestamp=frame.time_s,
        arbitration_id=frame.id,
        is_extended_id=frame.extended,
        data=frame.data,
        is_fd=len(frame.data) > 8,
    )


class BusAdapter:
    """Any of python-can's buses. Whether a call waits is up to its driver; see background.py."""

    def __init__(self, bus: can.BusABC, health: Health, most_frames: int = READ_FRAMES) -> None:
        self._bus, self._health, self._most_frames = bus, health, most_frames
        self.fault = BUS_OFF if health.fault == BUS_OFF else ""  # opening it again proves nothing
        self._sent_ids: set[int] = set()
        self._was_refused = False

    def read(self, now_s: float) -> list[Frame]:
        frames = []
        for _ in range(self._most_frames):
            if (message := self._bus.recv(timeout=0)) is None:
                break
            if message.is_error_frame:
                self._take_error(message.arbitration_id)
            # Drivers mark both an echo and another local process's frame as sent, so the id decides.
            elif message.is_remote_frame or (not message.is_rx and message.arbitration_id in self._sent_ids):
                self._health.wire.ignored += 1
            else:
                self.fault = "" if message.is_rx else self.fault
                frames.append(
                    Frame(now_s, message.arbitration_id, message.is_extended_id, bytes(message.data))
                )
        self._health.wire.accepted += len(frames)
        return frames

    def write(self, frame: Frame) -> bool:
        self._sent_ids.add(frame.id)
        try:
            self._bus.send(to_message(frame), timeout=0)
        except can.CanError:  # a full queue is no lost bus: SocketCAN's holds 10 frames by default
            self._was_refused = True
            return False
        # In bus-off a driver may also take frames and drop them, so only a change is a sign of life.
        self.fault, self._was_refused = "" if self._was_refused else self.fault, False
        return True

    def descriptor(self) -> int | None:
        with contextlib.suppress(NotImplementedError, can.CanError, OSError):
            return descriptor if (descriptor := self._bus.fileno()) >= 0 else None
        return None

    def release(self) -> None:
        with contextlib.suppress(Exception):
            self._bus.flush_tx_buffer()
        self._bus.shutdown()

    def _take_error(self, classes: int) -> None:
        self._health.wire.rejected[Rejection.MALFORMED] += 1
        if classes & (_ERROR_BUS_OFF | _ERROR_RESTARTED):
            self.fault, self._was_refused = BUS_OFF if classes & _ERROR_BUS_OFF else "", False


class SlcanAdapter(slcanBus):
    """python-can opens and sets up the adapter. Its own reads take a byte at a time, and its writes wait."""

    def __init__(
        self, channel: str, health: Health, options: dict[str, Any], data_bitrate: int | None
    ) -> None:
        self._health, self._parser = health, SlcanParser(health.wire)
        self.fault = REFUSING if health.fault == REFUSING else ""
        self._lines = self._refusals = 0  # since `_counted_s`
        self._counted_s = time.monotonic()
        # python-can's pause of 2 s suits only adapters that reboot when they are opened.
        super().__init__(channel, **{"sleep_after_open": 0, **options, "timeout": 0})
        if data_bitrate:
            self.set_bitrate(options["bitrate"], data_bitrate)

    @cached_property
    def _port(self) -> Port:
        return Port(self.serialPortOrig, self._health)

    def _write(self, string: str) -> None:
        self._lines += 1
        self._port.write_first(string.encode() + self.LINE_TERMINATOR)

    def read(self, now_s: float) -> list[Frame]:
        data = self._port.read()
        self._refusals += data.count(REFUSAL)
        # Many adapters confirm nothing, so it is the share of refusals that tells.
        if self._refusals > _SETUP_REFUSALS and 2 * self._refusals > self._lines:
            self.fault = REFUSING
        if time.monotonic() > self._counted_s + _REFUSALS_OVER_S and self._lines > _SETUP_REFUSALS:
            self.fault = self.fault if 2 * self._refusals > self._lines else ""
            self._lines, self._refusals, self._counted_s = 0, 0, time.monotonic()
        return self._parser.feed(data, now_s)

    def write(self, frame: Frame) -> bool:
        if not self._port.has_room(_UNSENT_BYTES):
            return False
        self._lines += 1
        self._port.write_first(to_slcan(frame))
        return True

    def descriptor(self) -> int | None:
        return self._port.descriptor

    def release(self) -> None:
        with contextlib.suppress(OSError):
            if not self._port.has_room(_UNSENT_BYTES):
                self._port.discard_unsent()
        try:
            self.shutdown()
        finally:
            self.serialPortOrig.close()  # shutdown stops short of this once the adapter is gone
