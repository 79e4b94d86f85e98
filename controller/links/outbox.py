"""Frames on their way to an adapter. They go at a pace that it can take, and never late."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from controller.links.events import Frame
from controller.links.transport import Health

BACKLOG = 512  # beyond it the oldest are dropped
STALE_S = 1.0  # the supervisor repeats whatever still stands, so an older frame can only mislead
BURST = 16  # small adapters queue about 25 frames, and a command has 29


class Outbox:
    def __init__(self, health: Health, frames_per_s: float | None = None) -> None:
        """Without a pace, the adapter must say when it is full."""
        self._health, self._frames_per_s = health, frames_per_s
        self._waiting: deque[tuple[float, Frame]] = deque()
        self._allowed, self._paced_s = float(BURST), -math.inf
        self._refused_since_s: float | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def is_refused(self) -> bool:
        return self._refused_since_s is not None

    def is_blocked(self, now_s: float) -> bool:
        return self._refused_since_s is not None and now_s - self._refused_since_s >= STALE_S

    def add(self, frames: Iterable[Frame], now_s: float) -> None:
        self._waiting.extend((now_s, frame) for frame in frames)

    def drain(self, write: Callable[[Frame], bool], now_s: float, pace_s: float | None = None) -> None:
        """`write` says whether the adapter took the frame. `pace_s` is another clock, to pace by."""
        waiting, pace_s = self._waiting, now_s if pace_s is None else pace_s
        while waiting and now_s - waiting[0][0] > STALE_S:
            self._drop_oldest()
        if self._frames_per_s is not None:
            self._allowed = min(self._allowed + (pace_s - self._paced_s) * self._frames_per_s, BURST)
            self._paced_s = pace_s
        while waiting and self._allowed >= 1:
            if not write(waiting[0][1]):
                self._refused_since_s = now_s if self._refused_since_s is None else self._refused_since_s
                break
            waiting.popleft()
            self._health.sent += 1
            self._refused_since_s = None
            self._allowed -= self._frames_per_s is not None
        while len(waiting) > BACKLOG:
            self._drop_oldest()

    def abandon(self) -> None:
        while self._waiting:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        self._waiting.popleft()
        self._health.unsent += 1
