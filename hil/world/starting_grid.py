"""When each car crosses the line at the start."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from controller.model.track.circuit import Circuit
from hil.timing.model import Entry

GRID_GAP_S = 0.3  # from car to car at the line
# Our assumptions for a GT3 car that pulls away: its traction, and its power less drag.
_LAUNCH_MPS2, _LAUNCH_W_PER_KG = 8.0, 240.0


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


def launch_s(circuit: Circuit) -> float:
    """What a typical rival loses by starting from rest."""
    step_m, flying_mps = circuit.length_m / len(circuit.places), circuit.typical_speed_mps
    squared, lost_s = 0.0, 0.0
    for before_mps, after_mps in pairwise(flying_mps.tolist()):
        speed_mps = math.sqrt(squared)
        squared += 2 * step_m * _LAUNCH_W_PER_KG / max(speed_mps, _LAUNCH_W_PER_KG / _LAUNCH_MPS2)
        if squared >= after_mps**2:
            break
        lost_s += 2 * step_m / (speed_mps + math.sqrt(squared)) - 2 * step_m / (before_mps + after_mps)
    return lost_s


def _first_split_s(entry: Entry) -> float:
    lap = entry.laps[0]
    return lap.splits_s[0] if lap.splits_s else lap.time_s / 3
