"""Where a lap is cut into mini-sectors, and the rules that cuts and the pit lane must meet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.model.track.circuit import Circuit

SECTORS = 9
MIN_SECTORS = 3
MAX_SECTORS = 20
MIN_SECTOR_M = 10.0  # of a stated mini-sector
MIN_TIME_SHARE = 0.04  # of a mini-sector that we cut
LONG_SECTOR = 2.25  # times the mean duration; a zone inside one this long is cut before harder ones
MIN_BRAKING_MPS = 3.0  # a smaller fall in speed is a lift, not a braking zone

EARLIEST_PIT_ENTRY = 0.7
LATEST_PIT_EXIT = 0.3
PIT_APPROACH_M = 100.0  # between the decision to stop and the pit entry
MAX_PIT_APPROACH = 0.05  # of the lap; binds below 2 km

_ROUNDING = 1e-9


@dataclass(frozen=True)
class BrakingZone:
    start: float  # after `end` if the zone lies across the finish line
    end: float
    drop_mps: float


def braking_zones(circuit: Circuit) -> list[BrakingZone]:
    """Each unbroken fall of the typical speed, in the order of their ends."""
    speed = circuit.typical_speed_mps
    falling = np.roll(speed, -1) < speed - _ROUNDING
    starts = np.flatnonzero(falling & ~np.roll(falling, 1))
    zones = []
    for end in np.flatnonzero(~falling & np.roll(falling, 1)):
        start = starts[np.searchsorted(starts, end) - 1]
        if (drop_mps := float(speed[start] - speed[end])) >= MIN_BRAKING_MPS:
            zones.append(BrakingZone(float(circuit.places[start]), float(circuit.places[end]), drop_mps))
    return zones


def latest_cut(circuit: Circuit) -> float:
    """The last place where the last mini-sector may start and leave room to choose the pit lane."""
    return circuit.pit_entry - min(PIT_APPROACH_M / circuit.length_m, MAX_PIT_APPROACH)


def cut_sectors(
    circuit: Circuit, count: int = SECTORS, required: Sequence[float] = (), weights: Floats | None = None
) -> tuple[float, ...]:
    """Mini-sector ends at the ends of the hardest braking zones, with long stretches split evenly in time.

    Every place in `required` is a cut, even if that makes more than `count`, except those after
    `latest_cut`, where no cut can be. `weights` says how often cars meet, in even bins round the lap;
    a zone where they meet as often as on average counts double.
    """
    if not MIN_SECTORS <= count <= MAX_SECTORS:
        raise ValueError(f"a lap has from {MIN_SECTORS} to {MAX_SECTORS} mini-sectors, not {count}")
    latest = latest_cut(circuit)
    cuts = {float(place) for place in required if 0 < place <= latest}
    zones = [zone for zone in braking_zones(circuit) if zone.end <= latest]
    ends = np.array([zone.end for zone in sorted(zones, key=lambda each: -_importance(each, weights))])
    shares = circuit.time_share(ends)
    while len(cuts) < count - 1:
        bounds = circuit.time_share([0.0, *sorted(cuts), 1.0])
        free = np.abs(shares[:, None] - bounds).min(axis=1) >= MIN_TIME_SHARE
        if not free.any():
            break
        in_long = free & (np.diff(bounds)[np.searchsorted(bounds, shares) - 1] > LONG_SECTOR / count)
        cuts.add(float(ends[np.argmax(in_long if in_long.any() else free)]))
    return (*sorted([*cuts, *_splits(circuit, sorted(cuts), count)]), 1.0)


def with_sectors(circuit: Circuit, ends: Sequence[float], source: Path | str) -> Circuit:
    """The circuit with other mini-sectors, checked. The last end, 1, may be left out."""
    changed = replace(circuit, sector_ends=ends_of_lap(ends, source, "sector_ends"))
    check_pit_lane(changed, source)
    check_sectors(changed, source)
    return changed


def ends_of_lap(places: Sequence[float], source: Path | str, key: str) -> tuple[float, ...]:
    """Rising shares of the lap that end with 1."""
    for before, place in pairwise([0.0, *places]):
        if not 0 < place <= 1:
            raise InputError(source, f"{place:g} is not a share of the lap, above 0 and at most 1", key)
        if place <= before:
            raise InputError(source, f"must rise, but {place:.4g} follows {before:.4g}", key)
    return (*(float(place) for place in places if place < 1), 1.0)


def check_pit_lane(circuit: Circuit, source: Path | str) -> None:
    """The box is at the finish line, so the lane starts shortly before it and ends shortly after."""
    if not EARLIEST_PIT_ENTRY <= circuit.pit_entry < 1:
        cause = f"must be from {_spell(circuit, EARLIEST_PIT_ENTRY)} to just before the finish line"
        raise InputError(source, f"{cause}, not at {_spell(circuit, circuit.pit_entry)}", "pit_entry")
    if not 0 < circuit.pit_exit <= LATEST_PIT_EXIT:
        cause = f"must be from just after the finish line to {_spell(circuit, LATEST_PIT_EXIT)}"
        raise InputError(source, f"{cause}, not at {_spell(circuit, circuit.pit_exit)}", "pit_exit")


def check_sectors(circuit: Circuit, source: Path | str) -> None:
    lengths_m = circuit.length_m * np.diff([0.0, *circuit.sector_ends])
    if not MIN_SECTORS <= circuit.sectors <= MAX_SECTORS:
        cause = f"a lap has from {MIN_SECTORS} to {MAX_SECTORS} mini-sectors, not {circuit.sectors}"
    elif circuit.sector_starts[-1] > latest_cut(circuit) + _ROUNDING:
        cause = (
            f"the last mini-sector starts at {_spell(circuit, circuit.sector_starts[-1])}; it must start by "
            f"{_spell(circuit, latest_cut(circuit))}, to leave room for the pit entry at "
            f"{_spell(circuit, circuit.pit_entry)}"
        )
    elif lengths_m.min() < MIN_SECTOR_M:
        cause = (
            f"mini-sector {np.argmin(lengths_m) + 1} is {lengths_m.min():.1f} m long; "
            f"the least is {MIN_SECTOR_M:g} m"
        )
    else:
        return
    raise InputError(source, cause, "sector_ends")


def _importance(zone: BrakingZone, weights: Floats | None) -> float:
    if weights is None or not np.any(weights):
        return zone.drop_mps
    places = zone.start + np.linspace(0.0, (zone.end - zone.start) % 1.0, 50)
    meetings = weights[(places * len(weights)).astype(int) % len(weights)]
    return zone.drop_mps * float(1 + np.mean(meetings) / np.mean(weights))


def _splits(circuit: Circuit, cuts: Sequence[float], count: int) -> list[float]:
    """The further cuts that make `count` mini-sectors and keep the longest of them short."""
    bounds = circuit.time_share([0.0, *cuts, 1.0])
    latest = float(circuit.time_share(latest_cut(circuit)))

    def split(stretch: int, parts: int) -> Floats:
        start, end = bounds[stretch : stretch + 2]
        last_cut = min(end - (end - start) / parts, latest)
        return np.linspace(start, last_cut, parts)

    parts = [1] * (len(bounds) - 1)
    for _ in range(count - len(parts)):
        after_split = [np.diff(split(stretch, now + 1))[0] for stretch, now in enumerate(parts)]
        parts[int(np.argmax(after_split))] += 1
    shares = np.concatenate([split(stretch, now)[1:] for stretch, now in enumerate(parts)])
    return [float(place) for place in circuit.place_at_share(shares)]


def _spell(circuit: Circuit, place: float) -> str:
    return f"{place:.4g} of the lap ({place * circuit.length_m:,.0f} m)"
