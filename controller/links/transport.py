"""A link that never raises, never waits for its device, and reconnects by itself."""

import contextlib
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from controller.links.counts import Counts

RETRY_S = 0.2
PATIENCE_S = 1.0  # for the first opening and the last closing, which are outside the control loop

In = TypeVar("In")
Out = TypeVar("Out")
In_co = TypeVar("In_co", covariant=True)
Out_contra = TypeVar("Out_contra", contravariant=True)


@dataclass(slots=True)
class Health:
    connected: bool = False
    losses: int = 0  # of an open device
    sent: int = 0  # frames or chunks
    unsent: int = 0  # dropped, because the link was down or full
    error: str = ""  # why it is down
    fault: str = ""  # the device's own word on why nothing gets through, though it is open
    wire: Counts = field(default_factory=Counts)  # slcan lines; error and remote frames


class Device(Protocol[In_co, Out_contra]):
    """An open port or bus. Any exception means that it is lost."""

    def receive(self, now_s: float) -> Sequence[In_co]: ...
    def transmit(self, items: Sequence[Out_contra]) -> None: ...
    def descriptor(self) -> int | None: ...
    def release(self) -> None: ...


class _Attempt(threading.Thread, Generic[In, Out]):
    """Closes a lost device and opens it again, in a thread: pyserial's socket:// alone can take 5 s."""

    def __init__(self, opener: Callable[[], Device[In, Out]], lost: Device[In, Out] | None) -> None:
        super().__init__(name="link opener", daemon=True)
        self._opener, self._lost = opener, lost
        self.device: Device[In, Out] | None = None
        self.failure: Exception | None = None
        self.start()

    def run(self) -> None:
        _release(self._lost)
        try:
            self.device = self._opener()
        except Exception as error:  # each driver has exceptions of its own
            self.failure = error.with_traceback(None)


def _release(device: Device[In, Out] | None) -> None:
    if device is not None:
        with contextlib.suppress(Exception):
            device.release()


class Transport(Generic[In, Out]):
    """Call `poll` often: it also reconnects, and sends what the device had no room for."""

    def __init__(self, opener: Callable[[], Device[In, Out]], health: Health) -> None:
        self.health = health
        self._opener = opener
        self._device: Device[In, Out] | None = None
        self._attempt: _Attempt[In, Out] | None = _Attempt(opener, None)
        self._retry_at_s = -math.inf
        self._closed = False
        self._attempt.join(PATIENCE_S)
        self._first_failure = self._attempt.failure
        self._reconnect(-math.inf)

    def poll(self, now_s: float) -> list[In]:
        """What has arrived, stamped with `now_s`. A flood is left for the next call."""
        if self._device is None:
            self._reconnect(now_s)
        if self._device is None:
            return []
        try:
            arrived = list(self._device.receive(now_s))
        except Exception as error:
            self._lose(error)
            return []
        self._show(self.health.fault)
        return arrived

    def send(self, *items: Out) -> None:
        if self._device is None:
            self.health.unsent += len(items)
            return
        try:
            self._device.transmit(items)
            self._show(self.health.fault)
        except Exception as error:
            self._lose(error)

    def fileno(self) -> int | None:
        """To wait on for input. It changes on reconnecting, so ask again before each wait."""
        return None if self._device is None else self._device.descriptor()

    def close(self) -> None:
        device, attempt = self._device, self._attempt
        self._device, self._attempt, self._closed, self.health.connected = None, None, True, False

        def finish() -> None:
            _release(device)
            if attempt:
                attempt.join()
                _release(attempt.device)

        closer = threading.Thread(target=finish, name="link closer", daemon=True)
        closer.start()
        closer.join(PATIENCE_S)

    def _reconnect(self, now_s: float) -> None:
        attempt = self._attempt
        if attempt is None:
            if not self._closed and now_s >= self._retry_at_s:
                self._attempt = _Attempt(self._opener, None)
        elif not attempt.is_alive():
            self._device, self._attempt, self._retry_at_s = attempt.device, None, now_s + RETRY_S
            self._show(self.health.fault if attempt.failure is None else _describe(attempt.failure))

    def _lose(self, error: Exception) -> None:
        self._device, self._attempt = None, _Attempt(self._opener, self._device)
        self._show(_describe(error))

    def _show(self, error: str) -> None:
        self.health.losses += self.health.connected and bool(error)
        self.health.connected, self.health.error = not error, error


def _describe(error: Exception) -> str:
    return str(error) or type(error).__name__
