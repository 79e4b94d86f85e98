"""Reads and writes a pyserial port without waiting."""

import contextlib
import os
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import cast

import serial

from controller.errors import InputError
from controller.links.transport import Health

READ_BYTES = 16_384  # in one call: about 750 CAN frames
BACKLOG = 512  # frames or chunks that wait for room; beyond it the oldest are dropped
WRITE_TIMEOUT_S = 0.02  # only for a port without a descriptor


def check_url(url: str, race_file: Path, place: str) -> None:
    """Refuses what no retry could open."""
    try:
        serial.serial_for_url(url, do_not_open=True)
    except ValueError as error:
        raise InputError(
            race_file, f"{error}; give a device, or a URL like socket://host:port", place
        ) from None
    except OSError:  # hwgrep:// looks for its device at once
        return
    scheme, _, rest = url.lower().partition("://")
    if (
        scheme in ("socket", "rfc2217")
        and not rest.partition("?")[0].rstrip("/").rpartition(":")[2].isdigit()
    ):
        raise InputError(race_file, f"needs a port number, as in {scheme}://host:50000", place)


class Port:
    """Avoids `readline`, which never returns on a busy line, and `in_waiting`, which raises OSError."""

    def __init__(self, port: serial.SerialBase, health: Health) -> None:
        self._port, self._health = port, health
        self._backlog: deque[bytes] = deque()
        self._begun = b""  # the rest of an item that is partly on the wire
        self.descriptor: int | None = None
        with contextlib.suppress(OSError, AttributeError):
            self.descriptor = port.fileno() if os.name == "posix" else None
        if self.descriptor is None and not (port.port or "").lower().startswith("rfc2217:"):  # it has none
            port.write_timeout = WRITE_TIMEOUT_S

    def read(self) -> bytes:
        """The port's time-out must be 0."""
        self._drain()
        data = self._port.read(READ_BYTES)
        # What was read before a failure is kept; the next call meets the failure again.
        with contextlib.suppress(OSError):
            while 0 < len(data) < READ_BYTES and (more := self._port.read(READ_BYTES - len(data))):
                data += more
        return data

    def write(self, items: Iterable[bytes]) -> None:
        self._backlog.extend(items)
        self._drain()
        while len(self._backlog) > BACKLOG:
            self._backlog.popleft()
            self._health.unsent += 1

    def write_first(self, data: bytes) -> None:
        """Ahead of the backlog, uncounted and never dropped: for commands to an adapter."""
        self._begun += data
        self._drain()

    def has_room(self, most_bytes: int) -> bool:
        """Whether all has been handed to the driver, and that holds no more than `most_bytes`."""
        self._drain()
        return not self._begun and getattr(self._port, "out_waiting", 0) <= most_bytes

    def abandon(self) -> None:
        self._health.unsent += len(self._backlog)
        self._backlog.clear()

    def discard_unsent(self) -> None:
        self._begun = b""
        with contextlib.suppress(Exception):  # termios has an error of its own
            cast(serial.Serial, self._port).reset_output_buffer()

    def _drain(self) -> None:
        while self._begun or self._backlog:
            data = self._begun + b"".join(self._backlog)
            written = left = self._write_some(data)
            self._begun, left = self._begun[left:], left - len(self._begun)
            while self._backlog and (left > 0 or not self._backlog[0]):
                item = self._backlog.popleft()
                self._begun, left = item[left:], left - len(item)
                self._health.sent += 1
            if written < len(data):
                return

    def _write_some(self, data: bytes) -> int:
        try:
            if self.descriptor is None:
                return self._port.write(data) or 0
            # pyserial's own non-blocking write spins for as long as the far end does not read.
            return os.write(self.descriptor, data)
        except BlockingIOError:
            return 0
