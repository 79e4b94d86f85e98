"""What happens in a race beside its cautions: changes of grip, slow zones and time penalties."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.config.world import WorldSettings
from controller.model.messages import SlowZone
from controller.units import MPS_PER_KMH


class GripSpell(NamedTuple):
    start_s: float
    end_s: float
    share: float  # of the usual grip


class ZoneSpell(NamedTuple):
    start_s: float
    end_s: float
    zone: SlowZone


class Penalty(NamedTuple):
    at_s: float
    time_s: float


@dataclass(frozen=True)
class Events:
    grip: tuple[GripSpell, ...] = ()
    slow_zones: tuple[ZoneSpell, ...] = ()
    penalties: tuple[Penalty, ...] = ()

    @classmethod
    def stated(cls, world: WorldSettings) -> "Events":
        zones = (
            ZoneSpell(each.start, each.end, SlowZone(each.from_m, each.to_m, each.speed_kmh * MPS_PER_KMH))
            for each in world.slow_zones
        )
        return cls(
            tuple(GripSpell(each.start, each.end, each.share) for each in world.grip),
            tuple(zones),
            tuple(Penalty(each.at, each.time) for each in world.penalties),
        )

    def grip_share(self, time_s: float) -> float:
        return next((each.share for each in self.grip if each.start_s <= time_s < each.end_s), 1.0)

    def zones(self, time_s: float) -> tuple[ZoneSpell, ...]:
        return tuple(each for each in self.slow_zones if each.start_s <= time_s < each.end_s)

    def penalty_s(self, time_s: float) -> float:
        """All that has been given by then."""
        return sum((each.time_s for each in self.penalties if each.at_s <= time_s), 0.0)

    def before(self, time_s: float) -> "Events":
        return Events(
            tuple(each for each in self.grip if each.start_s < time_s),
            tuple(each for each in self.slow_zones if each.start_s < time_s),
            tuple(each for each in self.penalties if each.at_s <= time_s),
        )


def inside(zone: SlowZone, places_m: Floats) -> NDArray[np.bool_]:
    after, before = places_m >= zone.start_m, places_m <= zone.end_m
    return after & before if zone.start_m < zone.end_m else after | before


def limited(speeds_mps: Floats, places_m: Floats, spells: tuple[ZoneSpell, ...]) -> Floats:
    for spell in spells:
        slowed_mps = np.minimum(speeds_mps, spell.zone.speed_mps)
        speeds_mps = np.where(inside(spell.zone, places_m), slowed_mps, speeds_mps)
    return speeds_mps
