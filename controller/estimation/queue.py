"""The queue behind a safety car, from the rivals' crossings of the line."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from controller.config.cautions import CLOSING_UP

USUAL_GAP = 0.35  # of a lap, from a car to the tail of the queue: half of the track that a queue leaves empty
_LEAST_CARS = 4
_MOST_OF_THEM = 0.7  # of the cars are in a queue,
_LONGEST = 0.6  # and it takes up no more than this share of the lap
_IN_TOUCH_S = 5.0  # a car this near to one in the queue is in it too
_RUNNING_LAPS = 1.5  # a car that has not crossed the line for longer is not going round


@dataclass(frozen=True)
class Queue:
    head_s: float  # a time at which its first car crosses the line
    length_s: float
    lap_s: float

    def lap_from_s(self, line_s: float) -> float:
        """The lap of a car that starts it at `line_s`: it keeps its place, or closes up to the tail."""
        behind_tail_s = max((line_s - self.head_s) % self.lap_s - self.length_s, 0.0)
        return max(self.lap_s - behind_tail_s, self.lap_s / CLOSING_UP)

    def next_head_s(self, time_s: float) -> float:
        return time_s + (self.head_s - time_s) % self.lap_s


def find_queue(
    last_laps: Sequence[tuple[float, float]], since_s: float, now_s: float, usual_s: float
) -> Queue | None:
    """`last_laps` are when each rival's last lap started and ended. The caution is out since `since_s`.

    A queue's pace varies from lap to lap, so its next lap is expected halfway from its last to `usual_s`.
    """
    slow_s = [end_s - start_s for start_s, end_s in last_laps if start_s >= since_s]
    if len(slow_s) < _LEAST_CARS:
        return None
    lap_s = median(slow_s)
    places_s = sorted(end_s % lap_s for _, end_s in last_laps if now_s - end_s < _RUNNING_LAPS * lap_s)
    cars = len(places_s)
    if cars < _LEAST_CARS:
        return None

    def place_s(index: int) -> float:
        return places_s[index % cars] + lap_s * (index // cars)

    most = round(_MOST_OF_THEM * cars) - 1
    head = min(range(cars), key=lambda first: place_s(first + most) - place_s(first))
    tail = head + most
    while tail - head < cars - 1 and place_s(head) - place_s(head - 1) < _IN_TOUCH_S:
        head -= 1
    while tail - head < cars - 1 and place_s(tail + 1) - place_s(tail) < _IN_TOUCH_S:
        tail += 1
    length_s = place_s(tail) - place_s(head)
    last_head_s = now_s - (now_s - place_s(head)) % lap_s
    return Queue(last_head_s, length_s, (lap_s + usual_s) / 2) if length_s <= _LONGEST * lap_s else None
