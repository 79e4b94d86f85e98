"""When each car crosses the line at the start."""

from collections.abc import Sequence
from typing import NamedTuple

from hil.timing.model import Entry

GRID_GAP_S = 0.3  # from car to car at the line, in a rolling start


class Starts(NamedTuple):
    ours_s: float
    rivals_s: list[float]  # in the order of the entries


def starts(entries: Sequence[Entry], our_slot: int) -> Starts:
    """A recorded start is kept. Cars that share one file past in the order of their first split.

    Our car follows the one in the slot ahead, so it starts with that car's group.
    """
    grid: list[int | None] = [
        *sorted(range(len(entries)), key=lambda car: (entries[car].start_s, _first_split_s(entries[car])))
    ]
    grid.insert(our_slot, None)
    head_s, head_slot = min((entry.start_s for entry in entries), default=0.0), 0  # of the queue
    ours_s, rivals_s = 0.0, [0.0] * len(entries)
    for slot, car in enumerate(grid):
        start_s = head_s + (slot - head_slot) * GRID_GAP_S
        if car is None:
            ours_s = start_s
            continue
        entry = entries[car]
        if entry.start_s > start_s:
            start_s, head_s, head_slot = entry.start_s, entry.start_s, slot
        rivals_s[car] = min(start_s, entry.start_s + 0.6 * _first_split_s(entry))
    return Starts(ours_s, rivals_s)


def _first_split_s(entry: Entry) -> float:
    lap = entry.laps[0]
    return lap.splits_s[0] if lap.splits_s else lap.time_s / 3
