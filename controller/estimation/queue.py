"""The queue behind a safety car, from the rivals' crossings of the line."""

from collections.abc import Sequence
from statistics import median

from controller.config.tuning import TUNING
from controller.model.caution import Queue

_LEAST_CARS = 4  # fewer may be close together by chance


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
    places_s = sorted(end_s % lap_s for _, end_s in last_laps if now_s - end_s < TUNING.most_error * lap_s)
    cars = len(places_s)
    if cars < _LEAST_CARS:
        return None

    def place_s(index: int) -> float:
        return places_s[index % cars] + lap_s * (index // cars)

    most = round(TUNING.queue_cars * cars) - 1
    head = min(range(cars), key=lambda first: place_s(first + most) - place_s(first))
    tail = head + most
    while tail - head < cars - 1 and place_s(head) - place_s(head - 1) < TUNING.queue_gap_s:
        head -= 1
    while tail - head < cars - 1 and place_s(tail + 1) - place_s(tail) < TUNING.queue_gap_s:
        tail += 1
    length_s = place_s(tail) - place_s(head)
    last_head_s = now_s - (now_s - place_s(head)) % lap_s
    if length_s > TUNING.queue_length * lap_s:
        return None
    return Queue(last_head_s, length_s, (lap_s + usual_s) / 2)
