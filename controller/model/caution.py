"""A caution, as it is expected to go."""

from dataclasses import dataclass, replace

from controller.config.cautions import CLOSING_UP, Caution


@dataclass(frozen=True)
class Queue:
    """The cars behind a safety car."""

    head_s: float  # a time at which its first car crosses the line
    length_s: float
    lap_s: float

    def lap_from_s(self, line_s: float) -> float:
        """The lap of a car that starts it at `line_s`: it keeps its place, or closes up to the tail."""
        behind_tail_s = max((line_s - self.head_s) % self.lap_s - self.length_s, 0.0)
        return max(self.lap_s - behind_tail_s, self.lap_s / CLOSING_UP)

    def next_head_s(self, time_s: float) -> float:
        return time_s + (self.head_s - time_s) % self.lap_s


@dataclass(frozen=True)
class CautionForecast:
    caution: Caution
    lap_s: float
    may_end_s: tuple[float, ...]  # equally likely, and in order
    to_queue_s: float | None = None  # what the car is likely to gain by closing up; None under a speed limit
    queue: Queue | None = None  # once the feed shows one

    @property
    def ends_s(self) -> float:
        return self.may_end_s[len(self.may_end_s) // 2]

    @property
    def behind_safety_car(self) -> bool:
        return self.queue is not None or self.to_queue_s is not None

    def ending(self, end_s: float) -> "CautionForecast":
        return replace(self, may_end_s=(end_s,))
