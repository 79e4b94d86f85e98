"""Slows the rivals for a period that their timetable does not hold. Their stops stay on the same laps."""

import heapq
import math

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import CLOSING_UP, Caution, Cautions
from hil.world.periods import QUEUE_GAP_S, Period
from hil.world.timetable import Timetable

_RESTART_MPS2 = 5.0  # assumed: back up to racing speed
_SAFETY_CAR = -1


def slow_field(times_s: Floats, table: Timetable, period: Period, cautions: Cautions) -> None:
    """Changes `times_s`, indexed [car, marks passed]. Cars leave each leg in the order they came."""
    marks, legs_m = len(table.marks), table.legs_m.tolist()
    start_s, end_s, red = period.start_s, period.end_s, period.caution is Caution.RED
    queue_mps = cautions.speed_mps(period.caution)
    field_mps = queue_mps * (CLOSING_UP if period.caution is Caution.SAFETY_CAR else 1.0)

    # Each event is a car with a share of a leg still to drive: (when, that share, car, the leg's index).
    events: list[tuple[float, float, int, int]] = []
    for car, row_s in enumerate(times_s):
        index = max(int(np.searchsorted(row_s, start_s, side="right")) - 1, 0)
        entry_s, exit_s = row_s[index : index + 2].tolist()
        if math.isfinite(exit_s):
            from_s = max(start_s, entry_s)
            events.append((from_s, (exit_s - from_s) / max(exit_s - entry_s, 1e-9), car, index))
    if events and period.caution is Caution.SAFETY_CAR:
        from_s, share, _, index = min(events, key=lambda event: (-event[3], event[0], event[1]))
        events.append((from_s, share, _SAFETY_CAR, index))
    heapq.heapify(events)

    green_s, last_exit_s = times_s.copy(), [-math.inf] * marks
    while events:
        time_s, share, car, index = heapq.heappop(events)
        lap, leg = divmod(index, marks)
        if car == _SAFETY_CAR:
            if time_s < end_s:
                exit_s = time_s + share * legs_m[leg] / queue_mps
                last_exit_s[leg] = max(last_exit_s[leg], min(exit_s, end_s))
                heapq.heappush(events, (exit_s, 1.0, car, index + 1))
            continue
        racing_s = green_s.item(car, index + 1) - green_s.item(car, index)
        if time_s >= end_s or not math.isfinite(racing_s):
            times_s[car, index + 1 :] += time_s - green_s.item(car, index)
            continue
        if table.in_lane[car, lap, leg]:
            exit_s = max(time_s + share * racing_s, end_s if red and leg == 0 else 0.0)
        else:
            slow_s = max(racing_s, legs_m[leg] / field_mps)
            exit_s = time_s + share * slow_s
            if exit_s > end_s:
                racing_mps = legs_m[leg] / racing_s
                restart_s = max(racing_mps - queue_mps, 0.0) ** 2 / (2 * _RESTART_MPS2 * racing_mps)
                exit_s = end_s + (exit_s - end_s) * racing_s / slow_s + restart_s
            if red and leg == marks - 1:
                exit_s = max(exit_s, end_s + QUEUE_GAP_S)
            exit_s = last_exit_s[leg] = max(exit_s, last_exit_s[leg] + QUEUE_GAP_S)
        times_s[car, index + 1] = exit_s
        heapq.heappush(events, (exit_s, 1.0, car, index + 1))
