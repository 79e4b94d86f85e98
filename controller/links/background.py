"""Keeps a driver that waits out of the control loop."""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable

from controller.links.adapters import JAMMED, READ_FRAMES, Adapter
from controller.links.events import Frame
from controller.links.outbox import BURST, STALE_S
from controller.links.transport import PATIENCE_S, Health

_NAP_S = 0.001
_KEPT_FRAMES = 20 * READ_FRAMES  # for a loop that has stalled


class BackgroundAdapter:
    """Gives another adapter a thread for each direction, since many drivers wait whatever they are told."""

    def __init__(self, adapter: Adapter, health: Health) -> None:
        self._is_jammed = health.fault == JAMMED
        self._adapter, self._released = adapter, threading.Event()
        self._failure: Exception | None = None
        self._arrived: deque[Frame] = deque(maxlen=_KEPT_FRAMES)
        self._leaving: deque[tuple[float, Frame]] = deque()  # with when each was handed over
        self._has_work = threading.Event()
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._threads = [
            threading.Thread(target=self._repeat, args=[job], name="CAN driver", daemon=True)
            for job in (self._read_some, self._write_one)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def fault(self) -> str:
        return self._adapter.fault or (JAMMED if self._is_jammed else "")

    def read(self, now_s: float) -> list[Frame]:
        with contextlib.suppress(BlockingIOError):
            os.eventfd_read(self._bell)
        if self._failure and not self._arrived:
            raise self._failure
        frames = [self._arrived.popleft() for _ in range(min(len(self._arrived), READ_FRAMES))]
        return [Frame(now_s, each.id, each.extended, each.data) for each in frames]

    def write(self, frame: Frame) -> bool:
        with contextlib.suppress(IndexError):
            if len(self._leaving) >= BURST or time.monotonic() - self._leaving[0][0] > STALE_S / 4:
                return False
        self._leaving.append((time.monotonic(), frame))
        self._has_work.set()
        return True

    def descriptor(self) -> int | None:
        return self._bell

    def release(self) -> None:
        give_up_s = time.monotonic() + STALE_S / 4
        while self._leaving and time.monotonic() < give_up_s:  # the last frames of a shutdown
            time.sleep(_NAP_S)
        self._released.set()
        self._has_work.set()
        for thread in self._threads:
            thread.join(PATIENCE_S / 4)
        try:
            self._adapter.release()
        finally:
            os.close(self._bell)

    def _repeat(self, job: Callable[[], None]) -> None:
        try:
            while not self._released.is_set():
                job()
        except Exception as error:  # each driver has exceptions of its own
            self._failure = error

    def _read_some(self) -> None:
        frames = self._adapter.read(0.0)
        if not frames:
            time.sleep(_NAP_S)
        elif not self._released.is_set():
            was_empty = not self._arrived
            self._arrived.extend(frames)
            if was_empty:
                os.eventfd_write(self._bell, 1)

    def _write_one(self) -> None:
        if not self._leaving:
            self._has_work.wait()
            self._has_work.clear()
        elif time.monotonic() - self._leaving[0][0] > STALE_S:
            self._leaving.popleft()
            self._is_jammed = True
        elif self._adapter.write(self._leaving[0][1]):
            self._leaving.popleft()
            self._is_jammed = False
        else:
            time.sleep(_NAP_S)
