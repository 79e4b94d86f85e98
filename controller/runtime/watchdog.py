"""Tells systemd that the control loop is alive, as in sd_notify(3). Without systemd it does nothing."""

import os
import socket
from collections.abc import Mapping
from contextlib import suppress

_BEATS_PER_TIMEOUT = 4


class Watchdog:
    """No call waits or raises: a service manager that does not listen must not stop control."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        name = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + name[1:] if name.startswith("@") else name
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if name else None
        timeout_us, pid = environment.get("WATCHDOG_USEC", ""), str(os.getpid())
        watched = timeout_us.isdecimal() and int(timeout_us) and environment.get("WATCHDOG_PID", pid) == pid
        self._period_s = int(timeout_us) / 1e6 / _BEATS_PER_TIMEOUT if watched else None
        self._ready, self._next_s = False, float("-inf")

    def beat(self, real_s: float) -> None:
        """Call it after each turn of the loop. What could not be sent is tried again on the next."""
        self._ready = self._ready or self._send(b"READY=1")
        if self._period_s is not None and real_s >= self._next_s and self._send(b"WATCHDOG=1"):
            self._next_s = real_s + self._period_s

    def close(self) -> None:
        self._send(b"STOPPING=1")
        if self._socket:
            self._socket.close()

    def _send(self, message: bytes) -> bool:
        with suppress(OSError):
            return bool(self._socket and self._socket.sendto(message, socket.MSG_DONTWAIT, self._address))
        return False
