"""Slows the rivals for a change of grip and for slow zones, by what each costs our car in the same place."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from hil.world.events import Events, ZoneSpell, inside
from hil.world.periods import Period
from hil.world.timetable import Timetable


class Delay(NamedTuple):
    """A time in which the track stays as it is. The arrays belong to the legs of a lap."""

    start_s: float
    end_s: float
    slowdown: Floats  # for the grip
    added_s: Floats  # for the slow zones
    least_s: Floats  # that their speed limits allow


def delays(
    events: Events,
    periods: Sequence[Period],
    table: Timetable,
    places_m: Floats,
    our_lap_s: Callable[[float, tuple[ZoneSpell, ...]], Floats],
) -> Iterator[Delay]:
    """None overlaps another or a caution, since each moves the rivals' later times.

    `our_lap_s` gives our time at each of the places, for a share of the grip and some slow zones.
    """
    spans = [(each.start_s, each.end_s) for group in (events.grip, events.slow_zones) for each in group]
    if not (spans and table.entries):
        return
    cautions = [(each.start_s, each.end_s) for each in periods]
    marks = [*table.marks, len(places_m) - 1]
    dry_s = np.diff(our_lap_s(1.0, ())[marks])
    for start_s, end_s in pairwise(sorted({time_s for span in spans + cautions for time_s in span})):
        share, zones = events.grip_share(start_s), events.zones(start_s)
        if (share == 1 and not zones) or any(from_s <= start_s < to_s for from_s, to_s in cautions):
            continue
        free_s, slowed_s = (np.diff(our_lap_s(share, each)[marks]) for each in ((), zones))
        least_s = np.zeros(len(places_m) - 1)
        for zone in (each.zone for each in zones):
            least_s = np.maximum(least_s, inside(zone, places_m[1:]) * np.diff(places_m) / zone.speed_mps)
        yield Delay(start_s, end_s, free_s / dry_s, slowed_s - free_s, np.add.reduceat(least_s, table.marks))


def delay_field(times_s: Floats, table: Timetable, delay: Delay) -> None:
    """Changes `times_s`, indexed [car, marks passed], for each leg that a car starts within the delay."""
    with np.errstate(invalid="ignore"):
        legs_s = np.diff(times_s, append=np.inf).reshape(table.times_s.shape)
    raced = np.isfinite(legs_s) & ~table.in_lane
    legs_s = np.where(raced, legs_s, 0.0)
    slowed_s = np.maximum(legs_s * delay.slowdown + delay.added_s, delay.least_s)
    lost_s = (raced * (slowed_s - legs_s)).reshape(times_s.shape) * (times_s >= delay.start_s)
    lost_s *= times_s + lost_s.cumsum(axis=1) - lost_s < delay.end_s
    times_s[:, 1:] += lost_s.cumsum(axis=1)[:, :-1]
