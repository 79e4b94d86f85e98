"""The order at the end of a race."""

import numpy as np

from hil.world.field import Field
from hil.world.result import Standing


def classify(field: Field, ours: Standing, limit_s: float, flag_s: float | None) -> tuple[Standing, ...]:
    """Most laps first, then the earlier time. Without a flag the race stops dead at the time limit."""
    standings = [ours]
    for car, entry in enumerate(field.entries):
        lines_s = field.times_s[car, 1 : len(entry.laps) + 1, 0]
        if flag_s is None:
            laps, time_s, finished = field.distance_laps(car, limit_s), limit_s, lines_s[-1] >= limit_s
        else:
            last = min(int(np.searchsorted(lines_s, flag_s)), len(lines_s) - 1)
            laps, time_s, finished = last + 1, float(lines_s[last]), lines_s[last] >= flag_s
        raced_s = tuple(field.times_s[car, : int(laps) + 1, 0].tolist())
        standings.append(Standing(entry.number, entry.car_class, laps, time_s, bool(finished), raced_s))
    return tuple(sorted(standings, key=lambda each: (-each.laps, each.time_s)))
